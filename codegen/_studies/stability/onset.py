"""The step at which growth sets in, at one wavevector or as that tends to a point."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

from codegen._studies.stability.growth import Angle, Growth

LADDER = (2.0**-16, 2.0**-32, 2.0**-64)  # distances from a point where a mode is neutral
_SMALLEST = 2.0**-44  # of the unit; a scheme that grows at this step grows at every small one


def crossing(excess: Callable[[float], float], bad: float, unit: float) -> float:
    """The step at which growth sets in below one that grows; 0 if all small ones do."""
    share, smallest = 1e-6, unit * _SMALLEST
    while excess(good := max(bad / (1 + share), smallest)) > 0:
        if good == smallest:
            return 0.0
        bad, share = good, min(share * 1e3, 1) if share < 1 else (1 + share) ** 2
    while bad - good > 2e-10 * good:
        middle = math.sqrt(good * bad)
        good, bad = (good, middle) if excess(middle) > 0 else (middle, bad)
    return good


def steps_under(limit: float, unit: float) -> Sequence[float]:
    """A tiny step, a middling one, and one just under a limit."""
    top = [limit / 4, limit * (1 - 1e-7)] if limit < math.inf else [unit, unit * 2.0**16]
    return [min(limit, unit) * 2.0**-20, *top]


def hidden(growth: Growth, angle: Angle, limit: float) -> float:
    """The least of some steps under a limit at which an angle grows after all, or else 0."""
    steps = steps_under(limit, growth.unit)
    return next((dt for dt in steps if growth.exactly(angle, dt) > 0), 0.0)


def down_the_ladder(growth: Growth, angle_at: Callable[[float], Angle], limit: float) -> float:
    """The limit as a distance tends to 0, or infinity if it is not the lesser."""
    if not hidden(growth, angle_at(LADDER[1]), limit * (1 + 3e-7)):
        return math.inf
    found = [math.inf]
    for angle in map(angle_at, LADDER):
        bad = hidden(growth, angle, limit * (1 + 3e-7))
        step = crossing(partial(growth.exactly, angle), bad, growth.unit) if bad else math.inf
        if not step or abs(step - found[-1]) < 1e-4 * step < math.inf:
            return step
        found.append(step)
    return found[-1] * (found[-1] > 0.7 * found[-2]) if found[-1] < math.inf else math.inf
