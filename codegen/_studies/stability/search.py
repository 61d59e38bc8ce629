"""The limit by a search, on any number of axes. This is von Neumann's analysis, done by numbers.

1. Try rising steps, about every time scale of the scheme and on towards Δt → ∞, until a wave grows.
2. Lower the step for as long as that wave, or one near it, still grows.
3. Look everywhere under that step, also for growth far below rounding. If a wave grows, go to 2.

Doubles propose and balls decide. No size of a growth or of a step is compared with a fixed number,
so the result is the same in any units.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from ..._spectrum.arrays import Reals
from ...errors import CheckError
from .descent import SMALLEST_STEP, Descent, Onset
from .excess import Excess
from .gauges import as_needed, in_balls, in_doubles

OFF_ROUND = 1.0137  # keeps the steps from round Courant numbers, where a scheme may be special
_ABOUT_A_TIME = range(-3, 7)  # the octaves about each time scale that are all tried
_BETWEEN_TIMES = 8  # octaves from one step to the next, elsewhere
_TOWARDS_INFINITY = (12, 32, 128)  # octaves past the slowest time
_TINY = 2.0**-20  # of a step: one at which the lowest power of Δt in a growth rules
_MARGIN = 1e-8  # the share of a limit by which it is checked from each side
_LEAD = 1.02  # a little past a limit, every wave that is near its onset makes a hump
_MOST_ROUNDS = 40
_DIGITS = 10


class Limit(NamedTuple):
    """The largest step up to which no wave grows, and the waves that were seen to set it."""

    dt: float
    waves: list[Reals]
    confirmed_at: float | None = None  # a step at which a search saw the first of them grow


class _Growing(NamedTuple):
    wave: Reals
    dt: float


def search(excess: Excess) -> Limit:
    """0 if small steps grow, and infinite if none does. With no Δt in the scheme, one of those."""
    if not excess.growth.has_step:
        peak = excess.survey.growing(excess.at(1.0))
        return Limit(0.0, [peak.place]) if peak else Limit(math.inf, [])
    growing = _first_growth(excess) or _growth_at_any_step(excess)
    if growing is None:
        return Limit(math.inf, [])
    for _ in range(_MOST_ROUNDS):
        onset = lowest_onset(excess, growing.wave, growing.dt)
        growing = _growth_under(excess, onset) if onset.stable else None
        if growing is None:
            return Limit(float(f"{onset.stable:.{_DIGITS}g}"), [onset.wave], onset.unstable)
    raise CheckError(f"the search for the limit of {excess.growth.problem.model.name} has no end.")


def lowest_onset(excess: Excess, wave: Reals, dt: float) -> Onset:
    """The least step at which a wave near a growing one grows, as confirmed in balls.

    If the growth keeps to a power of the step, no step is small enough. That is a weak
    instability, like that of Heun's method for an undamped wave.
    """
    tiny, smallest = _TINY * min(dt, excess.times[0]), SMALLEST_STEP * excess.times[0]
    if excess.at(tiny).precise(wave) > 0:
        if excess.at(smallest).precise(wave) > 0:
            return Onset(wave, 0.0, smallest)
        dt = tiny
    for read in (in_doubles, as_needed, in_balls):
        if read(excess.at(dt), wave[None])[0] > 0:
            onset = Descent(excess, read).lowest_onset(wave, dt)
            for unstable in (onset.unstable * (1 + _MARGIN), onset.unstable):
                if excess.at(unstable).precise(onset.wave) > 0:
                    return onset._replace(unstable=unstable)
    name = excess.growth.problem.model.name
    raise CheckError(f"a growth of {name} near dt = {dt:g} could not be confirmed.")


def rising_steps(excess: Excess, per_octave: int) -> list[float]:
    """Close together about each time scale, and far apart between those."""
    octaves = {round(math.log2(time)) for time in excess.times}
    near = {octave + n for octave in octaves for n in _ABOUT_A_TIME}
    between = range(min(octaves) - _BETWEEN_TIMES, max(octaves), _BETWEEN_TIMES)
    close = {octave + n / per_octave for octave in near for n in range(per_octave)}
    return [OFF_ROUND * 2.0**octave for octave in sorted({*close, *between})]


def _towards_infinity(excess: Excess) -> list[float]:
    return [OFF_ROUND * excess.times[-1] * 2.0**octaves for octaves in _TOWARDS_INFINITY]


def _first_growth(excess: Excess) -> _Growing | None:
    steps: Iterable[float] = rising_steps(excess, 2 if excess.growth.problem.has_rays else 1)
    if excess.band:  # an implicit method may overdo the equation's growth only about its pole
        steps = excess.band.with_steps_between(rising_steps(excess, 4))
    for dt in itertools.chain(steps, _towards_infinity(excess)):
        if peak := excess.survey.glance(excess.at(dt)):
            return _Growing(peak.place, dt)
    return None


def _growth_at_any_step(excess: Excess) -> _Growing | None:
    """Before a scheme is called stable for every step."""
    fastest, slowest = OFF_ROUND * excess.times[0], OFF_ROUND * excess.times[-1]
    for dt in dict.fromkeys((_TINY * fastest, fastest, 8 * slowest, _towards_infinity(excess)[-1])):
        if peak := excess.survey.growing(excess.at(dt)):
            return _Growing(peak.place, dt)
    return None


def _growth_under(excess: Excess, onset: Onset) -> _Growing | None:
    """Just under a limit, at a tiny step, and at one in between."""
    limit, hints = onset.stable, [onset.wave]
    just_under = limit * (1 - _MARGIN)
    if peak := excess.survey.growing(excess.at(just_under), hints, excess.at(limit * _LEAD)):
        return _Growing(peak.place, just_under)
    for dt in (_TINY * min(limit, excess.times[0]), limit / 4):
        if peak := excess.survey.growing(excess.at(dt), hints):
            return _Growing(peak.place, dt)
    return None
