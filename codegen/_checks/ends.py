"""The limit and the reflection of a scheme on a line, against runs of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from .._language.evaluation import describe
from .._line.layout import Layout
from .._line.outermost import any_state
from .._line.problem import LineAt, LineProblem
from .._line.states import Step
from .._notes import note
from .._spectrum.arrays import Complexes, Flags, Reals
from .._spectrum.validity import Undefined
from .._studies.ends.limits import LARGE_TRANSIENT, LineLimits, line_limits
from .._studies.ends.reflection import End, Incident, Wave
from ..errors import CheckError
from .limit import refuted
from .line_run import LineRun

_BESIDE = 0.003  # the share of a limit at which each side of it is run
_STEPS, _MOST_STEPS = 2000, 20_000
_LONG, _NEAR = 6000, 100  # cells of a stretch that stands for a half line, and those watched
_POLYNOMIAL = math.log(16)  # in the second half of a run, a stable state grows by less
_FOLDS = 20  # of e, by which a mode must outgrow the others
_ANGLE, _ACROSS = math.pi / 4, 0.2  # of the packet, along the line and on each other axis
_WIDTH, _REACH = 20, 7  # cells of its Gaussian, and the widths that it has on each side
_WATCHED, _CLEAR = 8, 40  # cells that are recorded, and those between them and the end's own
_TRAVELS, _GONE = 0.999, 1e-9  # the least decay of a wave that is followed, and what may be left
_SAME_WEIGHT = 1e-8  # of the largest in its equation
_TOLERANCE = 1e-5  # of the incident wave


def check_line(
    problem: LineProblem, values: Mapping[str, float]
) -> tuple[float | None, float | None]:
    """The limit that runs have confirmed, and the worst error of a reflection."""
    found = line_limits(problem, {name: v for name, v in values.items() if name != "dt"})
    dt = values.get("dt", min(found.limit / 2, found.line.time))
    _check_weights(found.line, dt or found.line.time)
    ends = problem.lines if problem.interior_spectrum and 0 < dt <= found.limit else ()
    errors = [reflection_error(problem, {**values, "dt": dt}, end) for end in ends]
    return check_line_limit(found), max((e for e in errors if e is not None), default=None)


def _check_weights(line: LineAt, dt: float) -> None:
    """Those of the analysis against those of a run, whatever the verdict."""
    problem = line.problem
    run, across = LineRun(problem, line.values, line.time), (_ACROSS,) * (line.model.dimensions - 1)
    beside = (problem.beside(end, line.layer(end)) for end in problem.lines)
    for layout in [problem.grid()] if problem.line.cells else beside:
        own, other = (one.entries(layout, dt, across, balanced=False) for one in (line, run.line))
        largest = np.zeros(len(own.units))
        np.maximum.at(largest, own.rows, abs(own.weights))
        if (is_wrong := abs(own.weights - other.weights) > _SAME_WEIGHT * largest[own.rows]).any():
            point = layout.positions[own.rows[is_wrong][0]]
            raise CheckError(
                f"{problem.model.name}: a weight at the point {point:g} is not that of its "
                f"equation as written, at {describe(line.values)}."
            )


def check_line_limit(found: LineLimits) -> float | None:
    """Gives the limit that was confirmed. Raises CheckError if a run contradicts it."""
    problem, limit, values = found.line.problem, found.limit, found.line.values
    if found.rate or not 0 < limit < math.inf or not found.interior.growth.has_step:
        return None
    run = LineRun(problem, values, found.line.time)

    def growth(name: str, dt: float, across: tuple[float, ...], steps: int) -> float:
        layout = problem.grid() if name == "grid" else problem.beside(name, _LONG)
        step = run.step(layout, dt, across)
        return _late_growth(step, _watched(step, layout, name, found.line.layer), steps)

    contradiction = partial(refuted, problem.model, limit, values)
    under = limit * (1 - _BESIDE)
    for name, look in found.looks.items():
        if growth(name, under, look.worst, _STEPS) > _POLYNOMIAL:
            raise contradiction("a run with its ends grows", under)
    name = "grid" if "grid" in found.looks else found.set_by
    if name == "interior" or found.transient > LARGE_TRANSIENT:
        return limit  # the periodic check has run just over it
    over = limit * (1 + _BESIDE)
    over = over if name == "grid" else min(over, (limit + found.limits["interior"]) / 2)
    mode = found.looks[name].mode(over)
    if mode is None:
        raise contradiction("no mode grows", over)
    rate = math.log(abs(mode.mu))
    if mode.is_marginal or rate * _MOST_STEPS < _FOLDS:
        note("Past the limit, the growth is too slow for a run to confirm it.")
        return None
    steps = max(_STEPS, math.ceil(_FOLDS / rate))
    if growth(name, over, mode.across, steps) < rate * steps / 4:
        raise contradiction("in a run its mode does not grow", over)
    return limit


def _watched(step: Step, layout: Layout, name: str, layer: Callable[[str], int]) -> Flags:
    """On a half line, the values that the cut at the far side does not reach."""
    if name == "grid":
        return np.ones(step.size, bool)
    return np.resize(layout.depths(name)[step.states.values], step.size) < _NEAR + layer(name)


def _late_growth(step: Step, is_watched: Flags, steps: int) -> float:
    """ln of the largest size in the last quarter of a run, over that in its first half."""
    state, level, sizes = any_state(step.size) * is_watched, 0.0, []
    for _ in range(steps):
        state = step(state)
        if not (size := float(abs(state).max())):
            return -math.inf
        state, level = state / size, level + math.log(size)
        sizes.append(level + math.log(abs(state[is_watched]).max() or np.finfo(float).tiny))
    return max(sizes[-steps // 4 :]) - max(sizes[: steps // 2])


def reflection_error(problem: LineProblem, values: Mapping[str, float], end: str) -> float | None:
    """That of the analysis against a wave packet. None if no packet can measure it."""
    at_the_end, model = End(problem, values, end), problem.model
    angles = zip(model.wavenumbers, model.cell_sizes, (_ANGLE, _ACROSS, _ACROSS), strict=False)
    k = {name: angle / at_the_end.values[size] for name, size, angle in angles}
    try:
        incident = at_the_end.incident(k)
        waves = [wave for wave in at_the_end.waves(incident) if wave.decay > _TRAVELS]
    except Undefined:  # as for heat, or at an inflow
        return None
    measured = _Packet(at_the_end, incident).ratios(waves) if waves else None
    if measured is None:
        note(f"Waves fade too fast for a packet to measure the reflection of the {end} end.")
        return None
    error = float(abs(measured - [wave.coefficient for wave in waves]).max())
    if not error <= _TOLERANCE * max(1, *(wave.size for wave in waves)):
        raise CheckError(
            f"{model.name}: the {end} end reflects {waves[0].coefficient:.7g}, but a packet "
            f"measures {measured[0]:.7g}, at {describe({**k, **values})}."
        )
    return error


class _Packet:
    """A Gaussian of the incident wave, which runs into the end and comes back.

    Summed over the run with the weights μ⁻ⁿ, the values between its start and the end are those of
    the one frequency μ. They are split into the waves by least squares.
    """

    def __init__(self, end: End, incident: Incident) -> None:
        problem, dt = end.line.problem, end.values["dt"]
        layout = problem.beside(end.end, _LONG)
        self._end, self._incident = end, incident
        self._step = step = LineRun(problem, end.values, dt).step(layout, dt, incident.across)
        states = step.states
        self._depths = np.resize(layout.depths(end.end)[states.values], step.size)
        functions = np.resize(layout.functions[states.values], step.size)
        ages = np.resize(states.ages, step.size) * step.size + np.arange(step.size) // states.size
        self._kinds = np.unique(np.array([functions, ages]), axis=1, return_inverse=True)[1].ravel()
        self._start = end.line.layer(end.end) + _CLEAR
        is_watched = (self._depths >= self._start) & (self._depths < self._start + _WATCHED)
        first = self._kinds[is_watched & (functions == 0)][:1]
        self._watched = np.flatnonzero(is_watched & np.isin(self._kinds, first))

    def _wave(self) -> Complexes:
        """The incident wave as a state, from the response of the step to each kind of entry."""
        phases, middle = (
            self._incident.kappa**self._depths,
            np.flatnonzero(self._depths == _NEAR * 9),
        )
        kinds = self._kinds[middle]
        columns = [self._step(phases * (self._kinds == kind))[middle] for kind in kinds]
        roots, vectors = np.linalg.eig(np.transpose(columns) / phases[middle[0]])
        amplitudes = np.zeros(self._kinds.max() + 1, complex)
        amplitudes[kinds] = vectors[:, abs(roots - self._incident.mu).argmin()]
        return phases * amplitudes[self._kinds]

    def ratios(self, waves: list[Wave]) -> Complexes | None:
        """Their coefficients. None if the packet has not passed in the longest run."""
        centre = self._start + _WATCHED + _REACH * _WIDTH
        state = self._wave() * np.exp(-(((self._depths - centre) / _WIDTH) ** 2) / 2)
        total, is_near = np.zeros(len(self._watched), complex), self._depths < centre
        for _ in range(_MOST_STEPS):
            state = self._step(state) / self._incident.mu
            total += state[self._watched]
            if abs(state[is_near]).max() < _GONE * abs(total).max():
                break
        else:
            return None
        sign = 1 if self._end.end == "left" else -1
        angles: Reals = sign * self._end.values["dx"] * np.array([wave.k for wave in waves])
        kappas = np.append(
            [wave.decay for wave in waves] * np.exp(1j * angles), self._incident.kappa
        )
        fit, *_ = np.linalg.lstsq(kappas ** self._depths[self._watched, None], total)
        return np.asarray(fit[:-1] / fit[-1])
