"""The stages of `stability.search` for the modes of an end or of a grid, which are in doubles."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..bisection import bisected
from ..stability.descent import Onset
from ..stability.intervals import OFF_CENTRE, OFF_ROUND, rounded
from ..stability.search import Growing, Limit, search
from .look import Look

UNDER = 1 - 1e-6  # of a limit: a step at which nothing may grow
_FINEST = 2e-9  # the share of itself to which a limit is found
_DIGITS = 8  # that this leaves
_ROUGHLY = 0.02  # a limit is first found to this share, which is enough to tell a weak instability
_PAST = 1.05  # so far past a true limit, growth is well above rounding:
_CLEARLY = 10  # by this factor
_LEAST_RAISE = 2e-8  # of a limit: the allowance for rounding raises it by less than its error
_MOST_RAISE = 1e-4  # and past this, the raise is no longer in proportion to that allowance
_LOWER = 16  # the factor from one step to the next, on the way down
_MOST_LOWERINGS = 24  # growth that is still there at 1e-29 of a step has no end
_SMALL_SHARES = (2.0**-10, 2.0**-6)  # of a limit, for growth that larger steps would damp
_LONGEST = 12  # octaves past the slowest time, up to which a step with no limit is tried


def steps_up_to(limit: float, times: Sequence[float], count: int) -> list[float]:
    """So many even ones under a limit, and a few smaller; or with none, some about each time."""
    if limit < math.inf:
        even = [(n + OFF_CENTRE) / count for n in range(count)]
        return [limit * share for share in (*_SMALL_SHARES, *even, UNDER)]
    fastest = math.log2(times[0])
    slowest = math.log2(times[-1])
    octaves = [fastest - 8, *np.linspace(fastest - 3, slowest + 5, count), slowest + _LONGEST]
    return [OFF_ROUND * 2.0**octave for octave in octaves]


def line_limit(look: Look, steps: Sequence[float], usable: Callable[[float], float]) -> Limit:
    """Return the lowest step at which a look finds growth, starting from some rising ones.

    For a limit, `usable` gives the step up to which that must be confirmed.
    """
    limit = search(_LineModes(look, steps, usable))
    if not 0 < limit.dt < math.inf:
        return limit
    return limit._replace(dt=rounded(_without_rounding(look, limit.dt), _DIGITS))


class _LineModes:
    """The look remembers which wave across the line grew last."""

    def __init__(
        self, look: Look, steps: Sequence[float], usable: Callable[[float], float]
    ) -> None:
        self._look = look
        self._usable = usable
        self._steps = steps
        self._first_seen = math.inf
        self._below = steps[0] / _LOWER  # a step at which the present mode may well be stable

    def first_growth(self) -> Growing | None:
        """Before all steps are called stable, the last one gets a closer look."""
        for dt in self._steps:
            is_last = dt == self._steps[-1]
            if self._look.anywhere(dt) or (is_last and self._look.anywhere(dt, nearby=True)):
                self._first_seen = dt
                return Growing(np.array(self._look.worst), dt)
            self._below = dt
        return None

    def lowest_onset(self, growing: Growing) -> Onset:
        """There is none if the growth only sinks into rounding, as a power of the step does."""
        look = self._look
        if look.is_marginal and growing.dt == self._steps[0]:
            return self._at_every_step(growing)
        lowered = (self._below / _LOWER**n for n in range(_MOST_LOWERINGS))
        stable = next((dt for dt in lowered if not look.again(dt)), None)
        if stable is None:
            return self._at_every_step(growing)
        stable, unstable = bisected(look.again, stable, growing.dt, _ROUGHLY)
        past = _PAST * unstable
        if past < self._steps[-1] and not look.again(past, _CLEARLY):
            return self._at_every_step(growing)
        return Onset(growing.wave, *bisected(look.again, stable, unstable, _FINEST))

    def growth_under(self, onset: Onset) -> Growing | None:
        """Of all waves across the line, with some close to the worst one."""
        just_under = self._usable(onset.stable) * UNDER
        if not self._look.anywhere(just_under, nearby=True):
            return None
        self._below = just_under / (1 + _ROUGHLY)
        return Growing(np.array(self._look.worst), just_under)

    def _at_every_step(self, growing: Growing) -> Onset:
        """With the first step at which it was seen, since other modes may grow at a larger one."""
        return Onset(growing.wave, 0.0, min(self._first_seen, growing.dt))


def _without_rounding(look: Look, limit: float) -> float:
    """Allowing for rounding raises a limit. Twice the allowance shows by how much."""
    grows_by_twice = partial(look.again, margin=2)
    stable = limit * (1 + _LEAST_RAISE)
    unstable = limit * (1 + _MOST_RAISE)
    if grows_by_twice(stable) or not grows_by_twice(unstable):
        return limit
    twice_raised, _ = bisected(grows_by_twice, stable, unstable, _FINEST)
    return 2 * limit - twice_raised
