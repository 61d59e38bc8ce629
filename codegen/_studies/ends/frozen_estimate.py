"""The von Neumann limit of the interior, with any coefficients frozen at their local values.

Frozen coefficients often grow where the scheme does not, as a term in 1/r does. The estimate lets
that growth pass, so that it shows the CFL limit. It grants nothing to the grid itself.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ..._line.base_state import JITTER
from ..._line.weights import LineAt
from ..._spectrum.arrays import Reals
from ..._spectrum.growth import Growth
from ..._spectrum.validity import Undefined
from ..bisection import bisected
from ..climbing import tensor
from ..stability.equation import OwnGrowth, persists, refined
from ..stability.excess import Excess
from ..stability.intervals import OFF_ROUND, rounded
from ..stability.limits import Finding, find_limit, growth_of_the_equation
from ..stability.search import Limit
from .look import Permitted, allowance

_EVEN_POINTS = (9, 3, 2)  # that are tried along a grid, by the axes, besides the extreme ones
_NO_STEP = 1e-30  # for the base state of a stage, which the step moves unless that state is steady
_WAVE_STEPS = (128, 12, 6)  # of the angles from 0 to π, by the axes
_OCTAVES = (*range(-8, 8), 12, 20)  # from the fastest time: the steps that are tried
_DIGITS = 7


def frozen_finding(line: LineAt, allowed: float) -> tuple[Finding, float]:
    """Return the lowest limit of some points of a grid, and the fastest time scale of them all.

    A constant interior has only one. The points are ranked by a quick estimate.
    """
    problem = line.problem
    if problem.interior_spectrum:
        finding = find_limit(problem.interior_spectrum, line.values, allowed)
        return finding, finding.growth.fastest_time
    estimates = []
    for coefficients in _frozen_coefficients(line):
        frozen = problem.frozen.model.parameters | line.values | coefficients
        with suppress(Undefined):
            estimates.append(_estimate(problem.frozen.growth(frozen), allowed))
    if not estimates:
        raise Undefined("the scheme is singular with the coefficients of any one point.")
    lowest = min(estimates, key=lambda finding: finding.limit.dt)
    if not lowest.own.rate:
        lowest = find_limit(problem.frozen, lowest.growth.values, allowed)
    return lowest, min(finding.growth.fastest_time for finding in estimates)


def _estimate(growth: Growth, allowed: float) -> Finding:
    """Return the limit of some Fourier modes in double precision, with any source allowed for."""
    waves = tensor(growth.domain.lines(_WAVE_STEPS[growth.domain.axes - 1]))

    def excess(dt: float, rate: float) -> Reals:
        mu = growth.factors(waves, dt, False).roots
        beyond = (
            abs(mu) - 1 - allowed - allowance(np.angle(mu), dt, Permitted(rate, is_broadband=True))
        )
        return np.fmax.reduce(beyond, axis=1, initial=-np.inf)

    steps = [OFF_ROUND * growth.fastest_time * 2.0**octave for octave in _OCTAVES]
    if not growth.has_step:
        is_stable = excess(1.0, 0.0).max() <= 0
        return Finding(
            Limit(math.inf if is_stable else 0.0, []), Excess(growth), OwnGrowth(), False
        )
    own = OwnGrowth()
    if excess(steps[0], 0.0).max() > 0 or excess(steps[4], 0.0).max() > 0:
        own = _source(growth, waves)

    def grows(dt: float) -> bool:
        return bool(excess(dt, own.rate).max() > 0)

    limit = Limit(math.inf, [])
    if (unstable := next(filter(grows, steps), None)) is not None:
        stable = 0.0
        if place := steps.index(unstable):
            stable, unstable = bisected(grows, steps[place - 1], unstable, 10.0 ** -(_DIGITS + 1))
        limit = Limit(rounded(stable, _DIGITS), [waves[excess(unstable, own.rate).argmax()]])
    return Finding(limit, Excess(growth), own, is_exact=False)


def _source(growth: Growth, waves: Reals) -> OwnGrowth:
    """Return the growth of the frozen equations. For a method of lines, these waves are enough."""
    if not growth.problem.has_rays:
        return growth_of_the_equation(growth, by_formula=False)

    def rate_on(times: float) -> float:
        rates = refined(growth, times).rates_in_doubles("space", np.vstack([waves, waves / times]))
        return float(np.fmax.reduce(rates.low, axis=None, initial=0))

    return OwnGrowth(rate_on(1) if persists(rate_on) else 0.0)


def _frozen_coefficients(line: LineAt) -> list[dict[str, float]]:
    """Return those of some even points of the interior, and of where one is least or greatest."""
    problem = line.problem
    axes = problem.model.dimensions
    layout = problem.grid()
    line.entries(layout, _NO_STEP, (0.0,) * (axes - 1))  # shows any pole
    placed = (one for one in layout.placed if one.equation in problem.interior)
    stretches = [one.points for one in placed if len(one.points)]
    points = np.arange(max(map(min, stretches)), min(map(max, stretches)) + 1)
    jitter = JITTER * problem.has_kinks  # whether a kink matters is judged on the whole grid
    varying = line.coefficients(layout, _NO_STEP, points, line.varying_in(problem.interior), jitter)
    places = np.linspace(0, len(points) - 1, _EVEN_POINTS[axes - 1]).astype(int).tolist()
    for column in varying.values():
        places += [int(np.argmin(column)), int(np.argmax(column))]
    rows = dict.fromkeys(tuple(float(one[n]) for one in varying.values()) for n in places)
    return [dict(zip(varying, row, strict=True)) for row in rows]
