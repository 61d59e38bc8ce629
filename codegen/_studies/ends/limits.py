"""The limit of a scheme on a line: that of its interior, of each end, or of its whole grid."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ..._line.problem import LineAt, LineProblem
from ..._locks import cached_property
from ..._spectrum.arrays import Complexes
from ..._spectrum.validity import Undefined
from ..stability.band import LARGEST_EXPONENT
from ..stability.limits import PAST_THE_LIMIT, SAME_LIMIT, Finding, find_limit
from ..stability.search import Limit
from ..stability.witness import fastest_growth
from .look import Look, Mode
from .normal_modes import NormalModes
from .search import UNDER, line_limit, steps_up_to
from .whole_grid import WholeGrid

LARGE_TRANSIENT = 1000
_BETWEEN = (0.5, 0.9)  # shares of the way from the frozen limit to that of the eigenvalues
_FINER = 4  # times, for a grid that tells a mode of the pde from an instability
_SAME_RATE = 0.25  # on that grid, the pde's own rate changes by less
_FOR_A_TRANSIENT = 2  # times the frozen limit: the largest step at which powers are followed
_EVEN_STEPS = (14, 5, 3)  # by the axes, since each further one costs a row of waves
_BEYOND = 2.0 ** np.array([0.01, 0.1, 0.5, 1, 2, 4, 8, 12])  # times the frozen limit
_FROZEN_POINTS = (9, 3, 2)  # that are tried along a grid, by the axes, besides the extreme ones


class LineLimits:
    """For |μ| ≤ 1 + `allowed`. Each part is found when it is first asked for.

    Attributes:
        interior: The finding with constant coefficients; or the lowest one with frozen ones.
        rate: The fastest growth of the equation itself, which is at least the given one.
    """

    def __init__(
        self, problem: LineProblem, values: Mapping[str, float], allowed: float, rate: float
    ) -> None:
        self.line = LineAt(problem, values)
        self._problem = problem
        self._allowed = allowed
        findings = self._frozen_findings()
        self.interior = min(findings, key=lambda finding: finding.limit.dt)
        self.rate = max(rate, *(finding.own.rate for finding in findings))
        self.line.time = min(finding.growth.fastest_time for finding in findings)
        self._count = _EVEN_STEPS[problem.model.dimensions - 1]

    def _frozen_findings(self) -> list[Finding]:
        """The limit of the periodic grid: once, or with the coefficients of each of some points."""
        problem = self._problem
        if problem.interior_spectrum:
            return [find_limit(problem.interior_spectrum, self.line.values, self._allowed)]
        findings = []
        for coefficients in self._frozen_coefficients():
            frozen = problem.frozen.model.parameters | self.line.values | coefficients
            with suppress(Undefined):
                findings.append(find_limit(problem.frozen, frozen, self._allowed))
        if not findings:
            raise Undefined("the scheme is singular with the coefficients of any one point.")
        return findings

    def _frozen_coefficients(self) -> list[dict[str, float]]:
        """At some even points of the interior, and where one is least or greatest."""
        problem = self._problem
        axes = problem.model.dimensions
        layout = problem.grid()
        self.line.entries(layout, 1.0, (0.0,) * (axes - 1))  # shows any pole
        placed = (one for one in layout.placed if one.equation in problem.interior)
        stretches = [one.points for one in placed if len(one.points)]
        points = np.arange(max(map(min, stretches)), min(map(max, stretches)) + 1)
        varying = self.line.coefficients(points, self.line.varying_in(problem.interior))
        places = np.linspace(0, len(points) - 1, _FROZEN_POINTS[axes - 1]).astype(int).tolist()
        for column in varying.values():
            places += [int(np.argmin(column)), int(np.argmax(column))]
        rows = dict.fromkeys(tuple(float(one[n]) for one in varying.values()) for n in places)
        return [dict(zip(varying, row, strict=True)) for row in rows]

    @cached_property
    def looks(self) -> dict[str, Look]:
        """At the grid, or else at each end."""
        if self._problem.line.cells:
            return {"grid": WholeGrid(self.line, self._suggested, self._allowed, self.rate)}
        ends = self._problem.lines
        return {end: NormalModes(self.line, end, self._allowed, self.rate) for end in ends}

    def _suggested(self, dt: float) -> Complexes:
        """The roots of the wave that sets the frozen limit, in the units of the grid's matrix."""
        growth = self.interior.growth
        waves = self.interior.limit.waves
        if not waves:
            return np.zeros(0, complex)
        k = waves[0][None] / growth.sizes
        (roots,) = growth.problem.scheme.rough_roots(growth.values | {"dt": dt}, k)
        roots = roots[np.isfinite(roots)]
        return roots if self.line.model.discrete else roots * self.line.time

    @cached_property
    def onsets(self) -> dict[str, Limit]:
        """An end is searched only up to the limit of the interior, past which it has no modes."""
        limit = self.interior.limit.dt
        has_grid = "grid" in self.looks
        if not (limit or has_grid):
            return {}
        if not self.interior.growth.has_step:
            return {name: _of_the_one_step(look) for name, look in self.looks.items()}
        times = [self.line.time, *self.interior.growth.times]
        if not has_grid:
            steps = steps_up_to(limit, times, self._count)
        elif 0 < limit < math.inf:
            steps = [*steps_up_to(limit, times, 3), *(limit * _BEYOND).tolist()]
        else:
            steps = steps_up_to(math.inf, times, self._count)
        return {name: line_limit(look, steps) for name, look in self.looks.items()}

    @cached_property
    def limits(self) -> dict[str, float]:
        """By name. An end that is stable as far as the interior is has the limit of that."""
        limit = self.interior.limit.dt
        most = math.inf if "grid" in self.looks else limit
        return {"interior": limit} | {name: min(one.dt, most) for name, one in self.onsets.items()}

    @cached_property
    def transient(self) -> float:
        """How many times more the powers of a step can grow past the frozen limit than under it."""
        look = self.looks.get("grid")
        frozen = self.limits["interior"]
        if not isinstance(look, WholeGrid) or self.limits["grid"] <= frozen * (1 + SAME_LIMIT):
            return 1.0
        waves = self.interior.limit.waves
        across = look.worst
        if waves:
            across = tuple(self.interior.growth.domain.kdx(waves[0])[1:].tolist())
        top = min(self.limits["grid"], _FOR_A_TRANSIENT * (frozen or self.line.time))
        usual = look.transient(_BETWEEN[-1] * frozen, across) if frozen else 1.0
        return max(look.transient(frozen + s * (top - frozen), across) for s in _BETWEEN) / usual

    @cached_property
    def set_by(self) -> str:
        """The interior, in a tie."""
        limits = self.limits
        if "grid" in limits:
            is_tie = math.isclose(limits["grid"], limits["interior"], rel_tol=SAME_LIMIT)
            return "interior" if is_tie or self.transient > LARGE_TRANSIENT else "grid"
        least = min(limits, key=limits.__getitem__)
        return least if limits[least] < limits["interior"] * UNDER else "interior"

    @property
    def limit(self) -> float:
        """The largest step."""
        return self.limits[self.set_by]

    @cached_property
    def mode(self) -> Mode | None:
        """The one that sets the limit, just past it. None if the interior does."""
        name = self.set_by
        if "grid" in self.looks and self.transient <= LARGE_TRANSIENT:
            name = "grid"  # in a tie too
        if name == "interior" or self.limits[name] == math.inf:
            return None
        onset = self.onsets[name]
        just_past = onset.dt * PAST_THE_LIMIT
        if name != "grid":
            just_past = min(just_past, self.limits["interior"] * UNDER)
        steps = filter(None, [just_past, onset.confirmed_at])
        return next(filter(None, map(self.looks[name].mode, steps)), None)

    def is_stable(self, dt: float) -> bool:
        """At one step, at which the interior must be stable unless there is a grid."""
        return not any(look.anywhere(dt) for look in self.looks.values())

    @property
    def has_all_eigenvalues(self) -> bool:
        """False for a large grid."""
        look = self.looks.get("grid")
        return not isinstance(look, WholeGrid) or look.is_dense

    def interior_growth(self, dt: float) -> float:
        """The largest |μ| - 1 of its waves."""
        fastest = fastest_growth(self.interior.growth, dt, self.interior.limit.waves)
        return math.expm1(min(fastest.rate * dt, LARGEST_EXPONENT))

    def growth(self, dt: float) -> float:
        """The largest |μ| - 1 that the ends or the grid add at one step, as for `is_stable`."""
        modes = (look.mode(dt) for look in self.looks.values() if look.anywhere(dt))
        return max((abs(one.mu) - 1 for one in modes if one and not one.is_marginal), default=0.0)


def _of_the_one_step(look: Look) -> Limit:
    """For a scheme with no Δt in it."""
    return Limit(0.0 if look.anywhere(1.0) else math.inf, [], confirmed_at=1.0)


def line_limits(
    problem: LineProblem, values: Mapping[str, float], allowed: float = 0.0
) -> LineLimits:
    """An end may feed the pde, as a wall that gains heat does, and that is no fault of the scheme.

    The rate of such a mode stays as the cells shrink. That of an instability rises with 1/Δx.
    """
    strict = LineLimits(problem, values, allowed, 0.0)
    if problem.line.cells or not problem.frozen.derivation.symbol.has_cell_size:
        return strict
    rate = _lasting_rate(strict)
    if not rate:
        return strict
    sizes = {name: strict.line.values[name] / _FINER for name in problem.model.cell_sizes}
    finer = LineLimits(problem, {**values, **sizes}, allowed, 0.0)
    if math.isclose(rate, _lasting_rate(finer), rel_tol=_SAME_RATE):
        return LineLimits(problem, values, allowed, rate)
    return strict


def _lasting_rate(limits: LineLimits) -> float:
    """ln|μ| / Δt of a mode that grows at every small step, or else 0."""
    if limits.limit or not limits.mode or limits.mode.is_marginal:
        return 0.0
    return math.log(abs(limits.mode.mu)) / limits.mode.dt
