"""The lowest step at which a look finds growth, in the three stages of the periodic search.

1. Try rising steps until a mode grows.
2. Lower the step for as long as that wave still grows.
3. Look everywhere just under that step. If a mode grows, go to 2.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..stability.intervals import bisected
from ..stability.ranges import OFF_CENTRE
from ..stability.search import OFF_ROUND

FINEST = 2e-9  # the share of itself to which a limit is found
UNDER = 1 - 1e-6  # of a limit: a step at which nothing may grow
_FIRST = 1.02  # a limit is first found to this factor, which is enough to tell a weak instability
_PAST, _CLEARLY = 1.05, 10  # so far past a true limit, growth is this many times its rounding
_RAISED = 2e-8, 1e-4  # shares of a limit by which that is worth taking out
_LOWER, _MOST_LOWERINGS = 16, 24
_MOST_ROUNDS = 12
_LONGEST = 12  # octaves past the slowest time, up to which a step with no limit is tried


class Searchable(Protocol):
    """What a search asks of a look."""

    is_marginal: bool

    def anywhere(self, dt: float, nearby: bool = False) -> bool:
        """Whether anything fails."""

    def again(self, dt: float, margin: float = 1) -> bool:
        """Whether what last failed fails here, by `margin` times its rounding."""


class Onset(NamedTuple):
    """A limit, and a step at which its mode was seen to grow. With none, both are infinite."""

    dt: float
    seen_at: float


def steps_up_to(limit: float, times: Sequence[float], count: int) -> list[float]:
    """So many even ones under a limit, and a few smaller; or with none, some about each time."""
    if limit < math.inf:
        shares = [2.0**-10, 2.0**-6, *((n + OFF_CENTRE) / count for n in range(count)), UNDER]
        return [limit * share for share in shares]
    low, high = math.log2(times[0]), math.log2(times[-1])
    octaves = [low - 8, *np.linspace(low - 3, high + 5, count), high + _LONGEST]
    return [OFF_ROUND * 2.0**octave for octave in octaves]


def lowest_step(look: Searchable, steps: Sequence[float]) -> Onset:
    """The limit is 0 if the growth only sinks into rounding, as a power of the step does."""
    place = next((n for n, dt in enumerate(steps) if look.anywhere(dt)), None)
    if place is None:
        if not look.anywhere(steps[-1], nearby=True):
            return Onset(math.inf, math.inf)
        place = len(steps) - 1
    seen_at = unstable = steps[place]
    if look.is_marginal and not place:
        return Onset(
            0.0, next((dt for dt in steps[len(steps) // 2 :: -1] if look.again(dt)), seen_at)
        )
    below = steps[place - 1] if place else unstable / _LOWER
    for _ in range(_MOST_ROUNDS):
        lowered = (below / _LOWER**n for n in range(_MOST_LOWERINGS))
        stable = next((dt for dt in lowered if not look.again(dt)), 0.0)
        if stable:
            stable, unstable = bisected(look.again, stable, unstable, _FIRST - 1)
        if not stable or (
            _PAST * unstable < steps[-1] and not look.again(_PAST * unstable, _CLEARLY)
        ):
            visible = (dt for dt in steps[len(steps) // 2 :: -1] if dt > seen_at)
            return Onset(0.0, next((dt for dt in visible if look.again(dt)), seen_at))
        stable, unstable = bisected(look.again, stable, unstable, FINEST)
        if not look.anywhere(stable * UNDER, nearby=True):
            break
        unstable, below = stable * UNDER, stable / _FIRST
    return Onset(float(f"{_without_rounding(look, stable):.8g}"), unstable)


def _without_rounding(look: Searchable, limit: float) -> float:
    """Allowing for rounding raises a limit. Twice the allowance shows by how much."""
    stable, unstable = limit * (1 + _RAISED[0]), limit * (1 + _RAISED[1])
    if look.again(stable, 2) or not look.again(unstable, 2):
        return limit
    return 2 * limit - bisected(lambda dt: look.again(dt, 2), stable, unstable, FINEST)[0]
