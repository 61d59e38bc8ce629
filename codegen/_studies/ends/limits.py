"""The limit of a scheme on a line: that of its interior, of each end, or of its whole grid."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from functools import cache

import numpy as np

from ..._line.problem import LineProblem
from ..._line.weights import LineAt
from ..._locks import cached_property
from ..._spectrum.arrays import Complexes
from ..stability.band import LARGEST_EXPONENT
from ..stability.limits import PAST_THE_LIMIT, SAME_LIMIT, Finding
from ..stability.search import Limit
from ..stability.witness import fastest_growth
from .frozen_estimate import frozen_finding
from .look import CROWDED, Look, Mode, Permitted
from .normal_modes import NormalModes
from .own_growth import BoundedGrowth, bounded_growth
from .search import UNDER, line_limit, steps_up_to
from .whole_grid import WholeGrid

LARGE_TRANSIENT = 1000
_BETWEEN = (0.5, 0.9)  # shares of the way from the frozen limit to that of the eigenvalues
_FOR_A_TRANSIENT = 2  # times the frozen limit: the largest step at which powers are followed
_EVEN_STEPS = (14, 5, 3)  # by the axes, since each further one costs a row of waves
_BEYOND = 2.0 ** np.array([0.01, 0.1, 0.5, 1, 2, 4, 8, 12])  # times the frozen limit
_SMALL_STEP = 1 / 64  # of the fastest time: its modes are nearly those of the semi-discrete scheme


class LineLimits:
    """For |μ| ≤ 1 + `allowed`. Each part is found when it is first asked for.

    Of a half line, it may be for only some of the `ends`.
    """

    def __init__(
        self,
        problem: LineProblem,
        values: Mapping[str, float],
        allowed: float = 0.0,
        ends: Collection[str] | None = None,
    ) -> None:
        self._ends = problem.lines if ends is None else ends
        self.line = LineAt(problem, values)
        self._problem = problem
        self._allowed = allowed
        self._has_grid = bool(problem.line.cells)
        self.has_step = problem.frozen.derivation.symbol.has_step
        if self.has_step:
            self.line.time = self._frozen[1]
        self._transient_up_to = cache(self._new_transient_up_to)

    @cached_property
    def _frozen(self) -> tuple[Finding, float]:
        return frozen_finding(self.line, self._allowed)

    @property
    def interior(self) -> Finding:
        """The finding with constant coefficients; or the lowest one with frozen ones."""
        return self._frozen[0]

    @property
    def _rate_of_the_pde(self) -> float:
        """The growth rate of a constant interior. Frozen coefficients are no evidence of one."""
        if not (self.has_step and self._problem.interior_spectrum):
            return 0.0
        return self.interior.own.rate

    @cached_property
    def _first_looks(self) -> dict[str, Look]:
        """With no growth permitted, but that of the interior beside an end."""
        rate = 0.0 if self._has_grid else self._rate_of_the_pde
        return self._new_looks(self.line, Permitted(rate, is_broadband=True))

    def _new_looks(self, line: LineAt, permitted: Permitted) -> dict[str, Look]:
        if self._has_grid:
            return {"grid": WholeGrid(line, self._suggested, self._allowed, permitted)}
        return {end: NormalModes(line, end, self._allowed, permitted) for end in self._ends}

    @cached_property
    def small_step_growth(self) -> BoundedGrowth:
        """The growth of the grid, or of the ends, that no time step cures."""
        if not self.has_step or not (self._has_grid or self.interior.limit.dt):
            return BoundedGrowth()
        if self.interior.own.is_ill_posed:
            return BoundedGrowth()
        on_mesh = self._on_mesh if self._problem.has_cell_size else None
        return bounded_growth(self._first_looks, self._small_step, self._rate_of_the_pde, on_mesh)

    @property
    def _small_step(self) -> float:
        return _SMALL_STEP * min(self.line.time, self.interior.limit.dt or math.inf)

    def _on_mesh(self, name: str, times: float) -> tuple[Look, float]:
        """Return a look on a mesh that is so many times finer, with a small step for it."""
        problem = self._problem
        if cells := problem.line.cells:
            problem = problem.on_mesh(round(cells * times))
            times = round(cells * times) / cells
        values = dict(self.line.values)
        values |= {size: values[size] / times for size in problem.model.cell_sizes}
        if not cells:
            finer = LineLimits(problem, values, self._allowed)
            return finer._first_looks[name], finer._small_step
        line = LineAt(problem, values)
        line.time = self.line.time
        return self._new_looks(line, Permitted())[name], self._small_step / times**2

    @cached_property
    def rate(self) -> float:
        """The fastest growth of the equations themselves."""
        of_the_interior = 0.0 if self._has_grid else self._rate_of_the_pde
        return max(self.small_step_growth.own, of_the_interior)

    @cached_property
    def looks(self) -> dict[str, Look]:
        """At the grid, or else at each end."""
        growth = self.small_step_growth
        if not growth.own:
            return self._first_looks
        return self._new_looks(
            self.line, Permitted(self.rate, growth.is_broadband, self._small_step)
        )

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
    def _steps(self) -> list[float]:
        """The rising steps from which the search starts."""
        limit = self.interior.limit.dt
        times = [self.line.time, *self.interior.growth.times]
        count = _EVEN_STEPS[self._problem.model.dimensions - 1]
        if not self._has_grid:
            return steps_up_to(limit, times, count)
        if 0 < limit < math.inf:
            return [*steps_up_to(limit, times, 3), *(limit * _BEYOND).tolist()]
        return steps_up_to(math.inf, times, count)

    @cached_property
    def onsets(self) -> dict[str, Limit]:
        """An end is searched only up to the limit of the interior, past which it has no modes."""
        if not (self.interior.limit.dt or self._has_grid):
            return {}
        if not self.has_step:
            return {name: _of_the_one_step(look) for name, look in self.looks.items()}
        return {
            name: line_limit(look, self._steps, self._usable) for name, look in self.looks.items()
        }

    def _usable(self, limit: float) -> float:
        """Where the frozen limit stands, the eigenvalues past it are too ill-conditioned."""
        is_far_from_normal = self._transient_up_to(limit) > LARGE_TRANSIENT
        return (self.interior.limit.dt or limit) if is_far_from_normal else limit

    @cached_property
    def limits(self) -> dict[str, float]:
        """By name. An end that is stable as far as the interior is has the limit of that."""
        limit = self.interior.limit.dt
        most = math.inf if self._has_grid else limit
        return {"interior": limit} | {name: min(one.dt, most) for name, one in self.onsets.items()}

    @property
    def meaningful_limits(self) -> dict[str, float]:
        """The same, without a frozen estimate of 0 that the grid has shown to mean nothing."""
        if self.limits["interior"] or self._problem.interior_spectrum or self.set_by == "interior":
            return self.limits
        return {"grid": self.limits["grid"]}

    @cached_property
    def transient(self) -> float:
        """How many times more the powers of a step can grow past the frozen limit than under it."""
        if not self._has_grid:
            return 1.0
        return self._transient_up_to(self.limits["grid"])

    def _new_transient_up_to(self, limit: float) -> float:
        look = self.looks.get("grid")
        frozen = self.interior.limit.dt
        if not isinstance(look, WholeGrid) or limit <= frozen * (1 + SAME_LIMIT):
            return 1.0
        waves = self.interior.limit.waves
        across = look.worst
        if waves:
            across = tuple(self.interior.growth.domain.kdx(waves[0])[1:].tolist())
        if not self.has_step:
            return look.transient(1.0, across)
        top = min(limit, _FOR_A_TRANSIENT * (frozen or self.line.time))
        usual = look.transient(_BETWEEN[-1] * frozen, across) if frozen else 1.0
        return max(look.transient(frozen + s * (top - frozen), across) for s in _BETWEEN) / usual

    @cached_property
    def set_by(self) -> str:
        """The interior, in a tie."""
        limits = self.limits
        if "grid" in limits:
            is_tie = math.isclose(limits["grid"], limits["interior"], rel_tol=SAME_LIMIT)
            is_tie &= bool(limits["grid"] or self._problem.interior_spectrum)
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
        if self._has_grid and self.transient <= LARGE_TRANSIENT:
            name = "grid"  # in a tie too
        if name == "interior" or self.limits[name] == math.inf:
            return None
        onset = self.onsets[name]
        just_past = onset.dt * PAST_THE_LIMIT
        if name != "grid":
            just_past = min(just_past, self.limits["interior"] * UNDER)
        steps = filter(None, [just_past, onset.confirmed_at])
        return next(filter(None, map(self.looks[name].mode, steps)), None)

    def has_no_growing_mode(self, dt: float, margin: float = 1) -> bool:
        """At one step, at which the interior must be stable unless there is a grid."""
        return not any(look.anywhere(dt, margin=margin) for look in self.looks.values())

    def is_far_from_normal(self, dt: float) -> bool:
        """Return whether the eigenvalues of a grid say nothing at this step."""
        return self._has_grid and dt > self.interior.limit.dt and self.transient > LARGE_TRANSIENT

    def has_stable_steps(self) -> bool:
        """Return whether the limit is above 0. Two stable steps show that without a search."""
        if self.interior.limit.dt and self.has_step:
            steps = self._steps[0], self._small_step / _SMALL_STEP / 2
            if all(map(self.has_no_growing_mode, steps)):
                return True
        return self.limit > 0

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
        """The largest |μ| - 1 of the ends or the grid at one step, with the equations' own."""
        slow = self.rate * dt if self.rate * dt < 2 * CROWDED else 0.0  # which a look passes over
        modes = (look.mode(dt) for look in self._first_looks.values() if look.anywhere(dt))
        return max((abs(one.mu) - 1 for one in modes if one and not one.is_marginal), default=slow)


def _of_the_one_step(look: Look) -> Limit:
    """For a scheme with no Δt in it."""
    return Limit(0.0 if look.anywhere(1.0) else math.inf, [], confirmed_at=1.0)
