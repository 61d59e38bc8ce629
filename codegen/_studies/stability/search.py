"""The limit by a search. This is von Neumann's analysis, done by numbers.

1. Try rising steps, about every time scale of the scheme and on towards Δt → ∞, until a wave grows.
   Then scan the steps below that one for resonances, so that the first is found before a later one.
2. Lower the step for as long as that wave, or one near it, still grows.
3. Look everywhere under that step, also for growth far below rounding. If a wave grows, go to 2.

`search` is this loop. `PeriodicWaves` has its three stages for a periodic grid with any number of
axes, and `ends.search` has them for a line. Doubles propose and balls decide. No size of a growth
or of a step is compared with a fixed number, so the result is the same in any units.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ..._spectrum.arrays import Reals
from ..._spectrum.growth import Growth
from ...errors import CheckError
from ..climbing import climb
from .descent import SMALLEST_STEP, Descent, Onset
from .excess import Excess
from .gauges import ACCURACY, FAINT, SIGN_ONLY, as_needed, in_balls, in_doubles
from .intervals import OFF_ROUND, rounded
from .refinement import Unresolved
from .resonances import Resonances

_ABOUT_A_TIME = range(-3, 7)  # the octaves about each time scale that are all tried
_BETWEEN_TIMES = 8  # octaves from one step to the next, elsewhere
_TOWARDS_INFINITY = (12, 32, 128)  # octaves past the slowest time
_TINY = 2.0**-20  # of a step: one at which the lowest power of Δt in a growth rules
_FAR_BELOW = 2.0**-8  # of an onset: growth there shows that only rounding kept it above 0
_MOST_ROUNDS = 40  # each round finds a new family of growing waves, and a scheme has few
_DIGITS = 10  # the rest is the error of the bisection


class Limit(NamedTuple):
    """The largest step up to which no wave grows, and the waves that were seen to set it."""

    dt: float
    waves: list[Reals]
    confirmed_at: float | None = None  # a step at which a search saw the first of them grow
    resolved_up_to: float = math.inf  # past this step, not every collision of roots was examined


class Growing(NamedTuple):
    """A wave that grows at a step."""

    wave: Reals
    dt: float


class Stages(Protocol):
    """The three stages of a search."""

    def first_growth(self) -> Growing | None:
        """At the first of some rising steps at which there is any."""

    def lowest_onset(self, growing: Growing) -> Onset:
        """The least step at which that wave, or one near it, grows."""

    def growth_under(self, onset: Onset) -> Growing | None:
        """Of any other wave, at a smaller step."""


def search(stages: Stages) -> Limit:
    """The limit is 0 if every small step grows, and infinite if no step does."""
    growing = stages.first_growth()
    if growing is None:
        return Limit(math.inf, [])
    for _ in range(_MOST_ROUNDS):
        onset = stages.lowest_onset(growing)
        if not onset.stable:
            return Limit(0.0, [onset.wave], onset.unstable)
        growing = stages.growth_under(onset)
        if growing is None and onset.is_least:
            return Limit(rounded(onset.stable, _DIGITS), [onset.wave], onset.unstable)
        growing = growing or Growing(onset.wave, onset.unstable)
    raise CheckError(
        f"the search for the stability limit did not converge. It is below dt = {growing.dt:.7g}."
    )


def periodic_limit(excess: Excess, own_step: float | None = None) -> Limit:
    """Return the limit. The user's `own_step` is searched as closely as the limit itself is.

    With no Δt in the scheme there is only one step to try, so the limit is 0 or infinite.
    """
    stages = PeriodicWaves(excess, own_step)
    if excess.growth.has_step:
        limit = search(stages)
    elif growing := stages.growth_at([1.0]):
        limit = Limit(0.0, [growing.wave])
    else:
        limit = Limit(math.inf, [])
    return limit._replace(resolved_up_to=stages.resolved_up_to)


class PeriodicWaves:
    """The `Stages` for the waves of a periodic grid.

    Attributes:
        resolved_up_to: The least step so far at which the roots turned too fast to be followed.
    """

    def __init__(self, excess: Excess, own_step: float | None = None) -> None:
        self._excess = excess
        self._own_steps = [own_step] if own_step else []
        self._fastest_time = excess.times[0]
        self._slowest_time = excess.times[-1]
        self.resolved_up_to = math.inf

    def first_growth(self) -> Growing | None:
        """A glance at many steps. Before a scheme is called stable, a close look at a few."""
        excess = self._excess
        # The scan allows every mode the growth of a band, so only these steps tell them apart.
        steps = rising_steps(excess, 4 if excess.band else 1)
        fastest = OFF_ROUND * self._fastest_time
        slowest = OFF_ROUND * self._slowest_time
        vast_steps = [slowest * 2.0**octaves for octaves in _TOWARDS_INFINITY]
        # Roots that are algebraic in Δt come to rest past the slowest time. A rotation never does.
        last_scanned = slowest * 2.0 ** _ABOUT_A_TIME[-1]
        if excess.growth.problem.derivation.symbol.oscillates_with_step:
            last_scanned = slowest / FAINT
        for dt in itertools.chain(steps, vast_steps):
            if peak := excess.survey.glance(excess.at(dt)):
                return self._first_resonance(min(dt, last_scanned)) or Growing(peak.place, dt)
        close_steps = [_TINY * fastest, fastest, 8 * slowest, *self._own_steps, vast_steps[-1]]
        return self._first_resonance(last_scanned) or self.growth_at(close_steps)

    def _first_resonance(self, end: float) -> Growing | None:
        """Return the first growth that a scan of the time steps up to an end finds."""
        start = OFF_ROUND * self._fastest_time * 2.0**-_BETWEEN_TIMES
        dt, wave, resolved = Resonances(self._excess).first(start, end)
        self.resolved_up_to = min(resolved, self.resolved_up_to)
        return None if wave is None else Growing(wave, dt)

    def lowest_onset(self, growing: Growing) -> Onset:
        """The least step at which a wave near a growing one grows, as confirmed in balls.

        If the growth keeps to a power of the step, no step is small enough. That is a weak
        instability, like that of Heun's method for an undamped wave.
        """
        wave, dt = growing
        tiny = _TINY * min(dt, self._fastest_time)
        smallest = SMALLEST_STEP * self._fastest_time
        if self._grows(wave, tiny):
            if self._grows(wave, smallest):
                return Onset(wave, 0.0, smallest)
            dt = tiny
        for read in (in_doubles, as_needed, in_balls):  # from the cheapest to the surest
            if read(self._excess.at(dt), wave[None])[0] <= 0:
                continue
            onset = Descent(self._excess, read).lowest_onset(wave, dt)
            for unstable in (onset.unstable * (1 + ACCURACY), onset.unstable):
                if self._grows(onset.wave, unstable):
                    stable = 0.0 if self._grows_far_below(onset) else onset.stable
                    return onset._replace(stable=stable, unstable=unstable)
        name = self._excess.growth.problem.model.name
        raise CheckError(f"a growth of {name} near dt = {dt:g} could not be confirmed.")

    def growth_under(self, onset: Onset) -> Growing | None:
        """Return the lowest growth at a tiny step, just under an onset, or in between."""
        limit = onset.stable
        just_under = limit * (1 - ACCURACY)
        steps = [_TINY * min(limit, self._fastest_time), limit / 4, just_under]
        steps += [dt for dt in self._own_steps if dt < just_under]
        if not onset.is_least:  # these overtake a descent that crawls
            steps += (limit * (1 - 2.0 ** -(2 ** np.arange(1, 5)))).tolist()
        return self.growth_at(sorted(steps), [onset.wave])

    def _grows_far_below(self, onset: Onset) -> bool:
        """Return whether a wavenumber between two doubles grows far below the least onset.

        Where the damping vanishes at an angle such as π/3, the onset falls to 0 there. No double
        is that angle, so the descent ends at a tiny onset, and more digits must show the rest.
        """
        dt = onset.stable * _FAR_BELOW
        if not 0 < dt < self._fastest_time * _FAR_BELOW**2:
            return False
        growth = self._excess.growth
        beside = Excess(Growth(growth.problem, growth.values, onset.wave), self._excess.allowed)
        offsets = np.zeros((1, len(onset.wave)))
        radius = np.spacing(abs(onset.wave).max(keepdims=True))
        if in_balls(beside.at(dt), offsets)[0] > 0:  # it is the growth of the equation itself
            return False
        (peak,) = climb(partial(in_balls, beside.at(dt)), offsets, radius, SIGN_ONLY, goal=0)
        return peak.value > 0

    def _grows(self, wave: Reals, dt: float) -> bool:
        """In balls."""
        return self._excess.at(dt).precise(wave) > 0

    def growth_at(self, steps: Iterable[float], hints: Sequence[Reals] = ()) -> Growing | None:
        """Return a wave that grows at one of some time steps, however faintly or narrowly."""
        for dt in steps:
            try:
                if peak := self._excess.survey.growing(self._excess.at(dt), hints):
                    return Growing(peak.place, dt)
            except Unresolved:
                self.resolved_up_to = min(dt, self.resolved_up_to)
        return None


def rising_steps(excess: Excess, per_octave: int) -> list[float]:
    """Close together about each time scale, and far apart between those."""
    octaves = {round(math.log2(time)) for time in excess.times}
    near = {octave + n for octave in octaves for n in _ABOUT_A_TIME}
    between = range(min(octaves) - _BETWEEN_TIMES, max(octaves), _BETWEEN_TIMES)
    close = {octave + n / per_octave for octave in near for n in range(per_octave)}
    return [OFF_ROUND * 2.0**octave for octave in sorted({*close, *between})]
