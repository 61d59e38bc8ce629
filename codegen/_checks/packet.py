"""The reflection at a boundary, against a wave packet in an independent simulation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from .._language.evaluation import describe
from .._line.problem import LineProblem
from .._notes import note
from .._spectrum.arrays import Complexes
from .._spectrum.validity import Undefined
from .._studies.ends.reflection import End, Incident, Wave
from ..errors import CheckError
from .simulation.domain import Domain, Inconclusive
from .simulation.stepping import simulation
from .simulation.system import AMPLITUDE

# No power of either wave's κ is 1, so a wrong phase cannot cancel.
_ANGLES = (0.7, 1.1)
_ACROSS = 0.2  # the phase angle on each other axis
_WIDTH = 20  # cells of the packet's Gaussian
_REACH = 7  # widths that it has on each side
_WATCHED = 8  # cells that are recorded
_CLEAR = 40  # cells between those and the boundary's own
_BEYOND = 1200  # cells past them, from whose far side nothing returns in time
_MOST_STEPS = 8000
_TRAVELS = 0.999  # the least decay a cell of a wave that is followed
_GONE = 1e-9  # of the record: what may be left of the packet
_TOLERANCE = 1e-5  # of the incident wave


def reflection_errors(
    problem: LineProblem, values: Mapping[str, float], end: str
) -> Iterator[tuple[float, str]]:
    """Yield the error for each packet that can measure one, with a sentence on its run."""
    at_the_end, model = End(problem, values, end), problem.model
    for angle in _ANGLES:
        angles = zip(model.wavenumbers, model.cell_sizes, (angle, _ACROSS, _ACROSS), strict=False)
        k = {name: own / at_the_end.values[size] for name, size, own in angles}
        try:
            incident = at_the_end.incident(k)
            waves = [wave for wave in at_the_end.waves(incident) if wave.decay > _TRAVELS]
        except Undefined:  # as for heat, or at an inflow
            continue
        try:
            measured = _Packet(at_the_end, incident).coefficients(waves)
        except Inconclusive as reason:
            note(
                f"The reflection at the {end} boundary is not checked at k dx = {angle}: {reason}."
            )
            continue
        error = float(abs(measured - [wave.coefficient for wave in waves]).max())
        if not error <= _TOLERANCE * max(1, *(wave.size for wave in waves)):
            raise CheckError(
                f"{model.name}: the {end} end reflects {waves[0].coefficient:.7g}, but a packet "
                f"measures {measured[0]:.7g}, at {describe({**k, **values})}."
            )
        run = f"A wave packet with k dx = {angle} at the {end} boundary"
        yield error, f"{run}: a reflection coefficient of modulus {abs(measured[0]):.4g}."


class _Packet:
    """A Gaussian of the incident wave, which runs into the boundary and comes back.

    Summed over the run with the weights μ⁻ⁿ, the values between its start and the boundary are
    those of the one frequency μ. They are split into the waves by least squares.
    """

    def __init__(self, end: End, incident: Incident) -> None:
        self._end = end
        self._incident = incident
        self._start = end.line.layer(end.end) + _CLEAR
        self._domain = Domain(end.line.model, end.values, end.end, self._start + _BEYOND)
        self._run = simulation(self._domain, end.values["dt"], incident.across)
        self._depths = np.floor(self._domain.depths()).astype(int)

    def _wave(self) -> Complexes:
        """Return the incident wave as a state, from the step's response to each kind of entry."""
        run, functions = self._run, self._domain.functions
        phases = self._incident.kappa**self._depths
        is_sampled = run.is_free & (self._depths == self._start + _BEYOND // 2)
        levels, values = np.nonzero(is_sampled)
        kinds = np.zeros((*run.is_free.shape, len(levels)), complex)
        for n, (level, value) in enumerate(zip(levels, values, strict=True)):
            kinds[level, :, n] = phases * (functions == functions[value])
        kinds = run.started(AMPLITUDE * kinds)
        matrix = run.step(kinds)[is_sampled] / (AMPLITUDE * phases[values[0]])
        roots, vectors = np.linalg.eig(matrix)
        return np.asarray(kinds @ vectors[:, [abs(roots - self._incident.mu).argmin()]])

    def coefficients(self, waves: list[Wave]) -> Complexes:
        """Return the reflection coefficient of each of some waves. Raises Inconclusive."""
        if not waves:
            raise Inconclusive("no wave returns that travels far enough to be measured")
        if self._incident.speed * _MOST_STEPS < 4 * _REACH * _WIDTH:
            raise Inconclusive("the wave is too slow for a run of it")
        depths, model = self._depths, self._domain.model
        is_first = self._domain.functions == model.unknowns[0]
        watched = np.flatnonzero(is_first & (abs(depths - self._start) <= _WATCHED // 2))
        centre = self._start + _WATCHED + _REACH * _WIDTH
        state = self._wave() * np.exp(-(((depths - centre) / _WIDTH) ** 2) / 2)[:, None]
        record = np.zeros(len(watched), complex)
        is_near = is_first & (depths < centre)
        start = abs(state[0, is_first]).max()
        for _ in range(_MOST_STEPS):
            state = self._run.step(state) / self._incident.mu
            record += state[0, watched, 0]
            if abs(state[0, is_first]).max() > start / _TOLERANCE:
                raise Inconclusive("other waves outgrow the packet")
            if abs(state[0, is_near]).max() < _GONE * abs(record).max():
                break
        else:
            raise Inconclusive("the packet has not passed in the longest run")
        inwards = 1 if self._end.end == "left" else -1
        angles = inwards * self._end.values["dx"] * np.array([wave.k for wave in waves])
        kappas = np.append([w.decay for w in waves] * np.exp(1j * angles), self._incident.kappa)
        fit, *_ = np.linalg.lstsq(kappas ** depths[watched, None], record)
        return np.asarray(fit[:-1] / fit[-1])
