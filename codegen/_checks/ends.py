"""The verdict on a bounded domain, against runs of an independent simulation."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _progress
from .._language.evaluation import describe
from .._notes import note
from .._studies.ends.limits import LARGE_TRANSIENT, LineLimits
from .._studies.stability.band import band_allowance
from ..errors import CheckError
from .simulation.domain import Domain, Inconclusive
from .simulation.stepping import simulation
from .simulation.system import AMPLITUDE
from .stencils import check_weights

Angles = tuple[float, ...]

_BESIDE = 0.003  # the share of a limit at which each side of it is run
_STEPS = 1000  # of a run in which nothing should grow
_MOST_STEPS = 16_000
_MOST_VALUES = 50_000  # of a grid, past which a run takes minutes
_HALF_LINE = 1500  # cells that stand for one: no wave returns from their far side in such a run
_WATCHED = 100  # cells of those
_POLYNOMIAL = math.log(16)  # in the second half of a run, a stable state grows by less
_FOLDS = 30  # of e, by which a mode must grow to stand out from random data
_FEWEST_FOLDS = 6  # and by which it must grow for its rate to be measured roughly
_SAME_RATE = 0.25  # a rate that is measured over so many folds is good to this share
_SAME_SIZE = 1e-9  # of the two values of Δx
_LARGE_STEPS = (1.0, 30.0, 1000.0)  # times the time scale, for a scheme with no limit


class LineCheck(NamedTuple):
    """The limit, if runs on both sides have confirmed it, and a sentence for each run."""

    max_dt: float | None
    runs: list[str]


def check_line_limit(limits: LineLimits, of_the_interior: float | None) -> LineCheck:
    """Return what runs have confirmed. Raises CheckError if one contradicts the verdict.

    The limit `of_the_interior` is one that periodic runs have confirmed already.
    """
    checker = _Checker(limits)
    try:
        is_confirmed = checker.check(of_the_interior)
    except Inconclusive as reason:
        note(f"The verdict with the boundaries is not checked by a simulation: {reason}.")
        is_confirmed = False
    return LineCheck(limits.limit if is_confirmed else None, checker.runs)


class _Checker:
    """The analysis says which steps to run and what to expect, and has no other part in a run."""

    def __init__(self, limits: LineLimits) -> None:
        self._model = limits.line.model
        self._limits = limits
        self._values = limits.line.values
        self.runs: list[str] = []

    def check(self, of_the_interior: float | None) -> bool:
        """Return whether runs on both sides of a finite limit have confirmed it."""
        limits = self._limits
        limit = limits.limit
        line = limits.line
        for name, layout in line.layouts().items():
            check_weights(line, layout, self._domain(name), min(line.time, limit or math.inf))
        self._check_own_growth()
        if not limit:
            self._check_instability()
            return False
        if limit == math.inf:
            for name in limits.looks:
                for dt in self._large_steps(name):
                    self._check_no_growth(name, dt)
            return False
        is_bounded = [self._check_no_growth(name, limit * (1 - _BESIDE)) for name in limits.looks]
        name = "grid" if "grid" in limits.looks else limits.set_by
        if name == "interior" or limits.transient > LARGE_TRANSIENT:
            if of_the_interior is None:
                note(
                    "No run checked a step over the limit. It is that of the interior, past which "
                    "a disturbance may grow for only a while."
                )
            return all(is_bounded) and of_the_interior is not None
        over = limit * (1 + _BESIDE)
        if name != "grid":
            over = min(over, (limit + limits.limits["interior"]) / 2)
        return self._check_growth(name, over) and all(is_bounded)

    def _domain(self, name: str) -> Domain:
        """Return the grid, or a stretch beside an end, with a check of its mesh size."""
        if name == "grid":
            domain = Domain(self._model, self._values)
        else:
            cells = _HALF_LINE + self._limits.line.layer(name)
            domain = Domain(self._model, self._values, name, cells)
        if not math.isclose(domain.values["dx"], self._values["dx"], rel_tol=_SAME_SIZE):
            raise CheckError(
                f"{self._model.name}: the analysis has dx = {self._values['dx']!r}, but the span "
                f"and the cells of the grid give {domain.values['dx']!r}."
            )
        if domain.size > _MOST_VALUES:
            raise Inconclusive(f"it has over {_MOST_VALUES} values. Give fewer --cells")
        return domain

    def _log_sizes(
        self, name: str, dt: float, angles: Angles, towards: complex = 0
    ) -> Iterator[float]:
        """Yield the logarithm of the size of a random perturbation after each step.

        With a point of the unit circle to go `towards`, each step is averaged with that times the
        old state. This filter damps every mode whose μ lies in another direction.
        """
        domain = self._domain(name)
        run = simulation(domain, dt, angles)
        is_watched = np.ones(domain.size, bool)
        if domain.end:
            is_watched = domain.depths() < _WATCHED + domain.cells - _HALF_LINE
        noise = np.random.default_rng(0).standard_normal(run.is_free.shape) * is_watched
        state = run.started(AMPLITUDE * noise[..., None])
        if not state.any():
            raise Inconclusive("it has no initial data to perturb")
        level = 0.0
        while True:
            state = (run.step(state) + towards * state) / 2 if towards else run.step(state)
            sizes = abs(state[..., 0]) / AMPLITUDE
            if not np.isfinite(largest := sizes.max()):
                raise Inconclusive(f"a run at dt = {dt:.7g} gave a value that is not finite")
            yield level + math.log(max(sizes[:, is_watched].max(), np.finfo(float).tiny))
            if largest:
                state /= largest
                level += math.log(largest)

    def _describe(self, name: str, dt: float, angles: Angles, steps: int) -> str:
        where = "on the grid" if name == "grid" else f"at the {name} boundary"
        step = f" of dt = {dt:.7g}" * self._limits.has_step
        wave = f", with the tangential phase angle {', '.join(f'{a:.4g}' for a in angles)}"
        return f"{steps} steps{step} {where}{wave * bool(angles)}"

    def _refuted(self, finding: str, dt: float) -> CheckError:
        limit = self._limits.limit
        claim = {0.0: "every step is given as unstable", math.inf: "every step is given as stable"}
        return CheckError(
            f"{self._model.name}: {claim.get(limit, f'the limit is given as dt = {limit:.7g}')}, "
            f"but {finding}, at {describe({**self._values, 'dt': dt})}."
        )

    def _check_no_growth(self, name: str, dt: float) -> bool:
        """Return whether runs show no growth. One that grows goes on, as that may pass."""
        worst = self._limits.looks[name].worst
        permitted = math.log1p(band_allowance(self._limits.rate, dt))
        if permitted == math.inf:
            return False
        for angles in dict.fromkeys([worst, (0.0,) * len(worst), (math.pi,) * len(worst)]):
            run = self._log_sizes(name, dt, angles)
            sizes: list[float] = []
            with _progress.stage(f"running {self._model.name} at dt = {dt:.4g}"):
                while len(sizes) < _MOST_STEPS:
                    sizes += itertools.islice(run, len(sizes) or _STEPS)
                    excess = np.array(sizes) - permitted * np.arange(len(sizes))
                    if _late_growth(excess) <= _POLYNOMIAL:
                        break
                else:
                    if self._may_be_convective(name, dt, _late_growth(sizes) / len(sizes)):
                        note("A run grows, but a source may amplify waves on their way out.")
                        return False
                    raise self._refuted("a run with its boundaries grows", dt)
            beyond = " beyond that of the equations" * bool(permitted)
            self.runs.append(f"{self._describe(name, dt, angles, len(sizes))}: no growth{beyond}.")
        return True

    def _may_be_convective(self, name: str, dt: float, per_step: float) -> bool:
        """Return whether a source could explain growth that has not yet had time to leave."""
        is_long = self._domain(name).cells > _STEPS
        return is_long and per_step < self._limits.interior.own.rate * dt

    def _measured(
        self, name: str, dt: float, angles: Angles, steps: int, towards: complex = 0
    ) -> float:
        """Return ln|μ| in the second half of a run."""
        with _progress.stage(f"running {self._model.name} at dt = {dt:.4g}"):
            sizes = list(itertools.islice(self._log_sizes(name, dt, angles, towards), steps))
        per_step = _late_growth(sizes) / (steps - steps // 2)
        if towards:
            return math.log(max(2 * math.exp(per_step) - 1, np.finfo(float).tiny))
        return per_step

    def _check_growth(self, name: str, dt: float) -> bool:
        """Return whether a run grows as the analysis says, at a step that it calls unstable."""
        limits = self._limits
        mode = limits.looks[name].mode(dt)
        angles = mode.across if mode else limits.looks[name].worst
        if mode is None:
            raise self._refuted("no mode grows", dt)
        expected = math.log(abs(mode.mu))
        if mode.is_marginal:
            note("No run can confirm a failure of Kreiss's condition, since no mode grows.")
            return False
        if expected * _MOST_STEPS < _FOLDS:
            note(f"The instability is too slow for a run of {_MOST_STEPS} steps to confirm it.")
            return False
        # The equations' own growth may be the faster, and must not pass for the instability.
        towards = mode.mu / abs(mode.mu) if limits.rate else 0
        # A mode that random data hardly holds gets a longer run.
        for folds in (_FOLDS, 4 * _FOLDS):
            steps = max(_WATCHED, math.ceil(folds * (1 + abs(towards)) / expected))
            measured = self._measured(name, dt, angles, steps, towards)
            if abs(measured - expected) <= _SAME_RATE * expected:
                break
        else:
            if limits.rate and measured > expected:
                note("Over the limit, the equations' own growth hides the instability from a run.")
                return False
            is_transient = name == "grid" and dt > limits.limits["interior"]
            if measured < expected or not is_transient:
                growth = f"{math.expm1(measured):.3g} a step, and not by {abs(mode.mu) - 1:.3g}"
                raise self._refuted(f"a run grows by {growth}", dt)
        described = self._describe(name, dt, angles, steps)
        self.runs.append(f"{described}: growth by {math.expm1(measured):.3g} a step.")
        return True

    def _check_instability(self) -> None:
        limits = self._limits
        name = "grid" if "grid" in limits.looks else limits.set_by
        if limits.mode is None:
            note("The interior is unstable, so no run with the boundaries was made.")
            return
        interior = limits.limits["interior"]
        dt = (interior if 0 < interior < math.inf else limits.line.time) / 2
        if not limits.has_step or limits.looks[name].mode(dt) is None:
            dt = limits.mode.dt
        self._check_growth(name, dt)

    def _check_own_growth(self) -> None:
        """Growth that is permitted must be there, at a step that adds none."""
        limits = self._limits
        growth = limits.small_step_growth
        name = "grid" if "grid" in limits.looks else growth.name
        if not (limits.rate and limits.limit and name):
            return
        dt = min(limits.limit * (1 - _SAME_RATE), _SAME_RATE / limits.rate)
        steps = min(math.ceil(_FOLDS / (limits.rate * dt)), _MOST_STEPS)
        if limits.rate * dt * steps < _FEWEST_FOLDS:
            note("The growth of the equations themselves is too slow for a run to confirm it.")
            return
        angles = growth.across or limits.looks[name].worst
        rate = self._measured(name, dt, angles, steps) / dt
        if rate < _SAME_RATE * limits.rate:
            raise CheckError(
                f"{self._model.name}: the equations are given a growth rate of {limits.rate:.6g}, "
                f"but a run has {rate:.3g}, at {describe({**self._values, 'dt': dt})}."
            )
        described = self._describe(name, dt, angles, steps)
        self.runs.append(f"{described}: the permitted growth, at a rate of {rate:.3g}.")

    def _large_steps(self, name: str) -> list[float]:
        """Return some steps from the first at which one step of the simulation changes much.

        The time scale of the analysis would be no guide, if that had lost a term.
        """
        if not self._limits.has_step:
            return [1.0]
        domain = self._domain(name)
        angles = self._limits.looks[name].worst
        time = self._limits.line.time

        def stepped(dt: float) -> np.ndarray:
            run = simulation(domain, dt, angles)
            noise = np.random.default_rng(0).standard_normal((*run.is_free.shape, 1))
            return np.asarray(run.step(run.started(AMPLITUDE * noise))[run.is_free])

        at_rest = stepped(time / _LARGE_STEPS[-1])
        for dt in (time * 16.0 ** np.arange(20)).tolist():
            if abs(stepped(dt) - at_rest).max() > _SAME_RATE * abs(at_rest).max():
                return [factor * dt for factor in _LARGE_STEPS]
        return [factor * time for factor in _LARGE_STEPS]


def _late_growth(log_sizes: list[float] | np.ndarray) -> float:
    """Return ln of the largest size in the last quarter of a run, over that in its second."""
    steps = len(log_sizes)
    return float(max(log_sizes[-steps // 4 :]) - max(log_sizes[steps // 4 : steps // 2]))
