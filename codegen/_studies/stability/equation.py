"""What the equation itself does: it does not grow, it grows at a bounded rate, or it is ill-posed.

With a pde, its symbol says so. With none, the scheme says so as its steps shrink.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._spectrum.growth import Growth
from ..climbing import Peak
from .gauges import RateGauge
from .survey import Survey

_VAST = 2.0**32  # a scale that differs by this factor or more shows only the leading term of a law
SAME_RATE = 0.03  # a rate that a finer mesh changes by a smaller share has converged
FINER = 4  # times, for each of two finer grids


@dataclass(frozen=True)
class OwnGrowth:
    """`rate` is the largest Re λ of the waves that the grid carries, or 0.

    An equation `is_ill_posed` if that has no bound as k → ∞.
    """

    rate: float = 0.0
    is_ill_posed: bool = False


def own_growth(growth: Growth) -> OwnGrowth:
    """That of the pde, or with no pde, that which a source term causes."""
    if not growth.has_step:
        return OwnGrowth()
    if not growth.problem.pde:
        return OwnGrowth(_source_rate(growth))
    fastest = _fastest_wave(growth, "exact")
    return OwnGrowth(fastest.value if fastest else 0.0, _is_ill_posed(growth))


def grows_on_some_grid(growth: Growth) -> bool:
    """Whether the equation grows, if only in waves that are too short for these cells."""
    problem = growth.problem
    view = "exact" if problem.pde else "space"
    if not problem.has_view(view):
        return _rate_at_rest(growth) > 0
    return any(_fastest_wave(refined(growth, times), view) for times in (1, _VAST))


def rate_gauge(growth: Growth, view: str) -> RateGauge:
    """On the box. For the pde, that stands for all the waves that the grid carries."""
    reach = growth.problem.unknowns_per_axis if view == "exact" else 1
    return RateGauge(growth, view, reach)


def rate_survey(growth: Growth, view: str) -> Survey:
    """Where to look for a rate that grows."""
    stretch = growth.sizes / growth.sizes.max()
    return Survey(growth.domain, growth.problem.count(view), stretches=[stretch])


def _fastest_wave(growth: Growth, view: str) -> Peak | None:
    """That with the largest Re λ, if that is above 0."""
    return rate_survey(growth, view).worst(rate_gauge(growth, view))


def _is_ill_posed(growth: Growth) -> bool:
    """Whether in some direction the rate of very short waves still rises with k (Petrovsky)."""
    gauge = RateGauge(growth, "exact")
    origin = np.zeros(growth.domain.axes)
    for peak in rate_survey(growth, "exact").around(gauge, origin, _VAST**2, climbs=1):
        if peak.value > 0:
            short, shorter = (gauge.precise(peak.place * s) for s in (1, _VAST))
            if shorter >= 2 * short > 0:
                return True
    return False


def _source_rate(growth: Growth) -> float:
    """Growth that is there as Δt → 0, and stays as the grid is refined.

    That of a faulty difference rises or dies away with Δx. Where there is no Δx to refine or no
    limit Δt → 0, and where a faulty difference is faster, only growth at k = 0 counts.
    """
    problem = growth.problem
    if not problem.derivation.symbol.has_cell_size:
        return _rate_at_rest(growth)
    if not problem.has_view("space"):
        return _lasting_rate_at_rest(growth)
    own = _fastest_wave(growth, "space")
    if own is None:
        return 0.0

    def rate_on(times: float) -> float:
        fastest = _fastest_wave(refined(growth, times), "space")
        return fastest.value if fastest else 0.0

    return own.value if persists(rate_on) else _lasting_rate_at_rest(growth)


def persists(rate_on: Callable[[float], float]) -> bool:
    """Return whether a growth rate converges, and not to 0, as the mesh is refined.

    This is the test of permitted growth on every domain. `rate_on` gives the rate on a mesh that is
    so many times finer.
    """
    if not (fine := rate_on(FINER)) > 0:
        return False
    finer = rate_on(FINER**2)
    if not fine / 2 < finer < 2 * fine:
        return False
    # A rate that rises as ln N changes as much at each refinement.
    return abs(finer - fine) <= max(SAME_RATE * finer, abs(fine - rate_on(1)) / 2)


def _lasting_rate_at_rest(growth: Growth) -> float:
    """Return the growth rate at k = 0, or 0 if it changes with Δx, as a spurious mode's does."""
    rate = _rate_at_rest(growth)
    if rate > 0 and rate / 2 < _rate_at_rest(refined(growth, FINER)) < 2 * rate:
        return rate
    return 0.0


def refined(growth: Growth, times: float) -> Growth:
    """On cells that are so many times smaller."""
    names = growth.problem.model.cell_sizes
    return growth.with_values({name: growth.values[name] / times for name in names})


def _rate_at_rest(growth: Growth) -> float:
    """(|μ| - 1)/Δt at k = 0, if that has a limit as Δt → 0."""
    origin = np.zeros(growth.domain.axes)
    steps = growth.fastest_time / _VAST**3, growth.fastest_time / _VAST**4
    small, smaller = (float(growth.in_balls(origin, dt).low.max()) / dt for dt in steps)
    return smaller if small / 2 < smaller < 2 * small else 0.0
