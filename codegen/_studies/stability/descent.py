"""From a wave and a step that grow, down to the least step at which some wave near it grows.

Each wave has its onset: the step at which it begins to grow. The limit is the least onset. A wave
nearby has a lower one just if it grows at the present onset, so the search needs only signs, and
the size of the growth does not matter. In a resonance the unstable window of a nearby wave may lie
wholly below the present onset, so there the time steps below it are scanned too.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._spectrum.arrays import Reals
from ..._spectrum.domain import smallness
from ..bisection import bisected
from ..climbing import turning_pattern
from .excess import Excess
from .gauges import ACCURACY, Reading, as_needed, in_doubles
from .resonances import Resonances

# Growth that has kept to a power of the step for this long has no scale left at which to end.
SMALLEST_STEP = 2.0**-256  # of the fastest time
_LONGEST_WAVE = 128  # binary digits; the same for an onset that keeps to a power of the angle
_FINEST = 2e-11  # the share of itself to which an onset is found
_COARSEST = 2.0**-5  # and to which it is found while the wave is still far from the worst
_SHARPER = 16  # times as sharply as the last gain, an onset must be known to show the next
_FIRST_STRIDE = 1 / 8  # in ln tan(θ/2): about the spacing of a survey
_LONGEST_STRIDE = 16.0  # so that a few strides reach the longest waves
_MOST_MOVES = 200  # a descent that takes more is crawling along a thin band
_SOON_AFTER = 8.0 ** -np.arange(1, 8, 2)  # shares of an onset, past which a thin window has closed


class Onset(NamedTuple):
    """A wave begins to grow between two steps. If `stable` is 0, it has no such beginning."""

    wave: Reals
    stable: float
    unstable: float
    is_least: bool = True  # among the waves near it; false if the descent has run out of moves


class Descent:
    """The pattern search of Hooke and Jeeves, on the onset. `read` says how far doubles count."""

    def __init__(self, excess: Excess, read: Reading) -> None:
        self._excess = excess
        self._read = read
        self._floor = SMALLEST_STEP * excess.times[0]

    def lowest_onset(self, wave: Reals, dt: float) -> Onset:
        """After a gain the search strides out, and else it looks nearer and sharper."""
        stride = _FIRST_STRIDE
        tolerance = _COARSEST
        drift = np.zeros(len(wave))  # the last few moves, with the latest counting most
        best = self._onset(wave, dt, tolerance)
        if best.stable and not self._excess.growth.problem.model.has_space:
            return self._narrowed(best, _FINEST)
        is_thin = self._is_thin(best)
        for count in range(_MOST_MOVES):
            if not best.stable:
                return best
            moves = stride * _pattern(best.wave, drift, count)
            trials = _moved(best.wave, moves)
            chosen, dt = self._with_lower_onset(trials, best, stride, is_thin)
            if chosen is not None:
                better = self._onset(trials[chosen], dt, tolerance)
                gain = math.log(best.unstable / better.unstable)
                best = better
                is_thin = is_thin or self._is_thin(best)
                drift = drift / 2 + moves[chosen]
                stride = min(2 * stride, _LONGEST_STRIDE)
                tolerance = min(max(gain / _SHARPER, _FINEST), _COARSEST)
                is_still_falling = tolerance == _COARSEST
                if is_still_falling and smallness(best.wave) >= _LONGEST_WAVE:
                    return best._replace(stable=0.0)
            elif self._read is in_doubles and self._is_blurred(best, tolerance):
                return Descent(self._excess, as_needed).lowest_onset(best.wave, best.unstable)
            elif tolerance > _FINEST or not self._is_settled(best, trials, stride):
                stride /= 4
                tolerance = max(tolerance / _SHARPER, _FINEST)
                best = self._narrowed(best, tolerance)
            else:
                return best
        return self._narrowed(best, _FINEST)._replace(is_least=False) if best.stable else best

    def _with_lower_onset(
        self, trials: Reals, best: Onset, stride: float, is_thin: bool
    ) -> tuple[int | None, float]:
        """Return the index of a wave that grows below an onset, if any does, and that time step."""
        if not is_thin:
            return self._fastest(trials, best.stable), best.stable
        # Gains below the accuracy would only crawl along a thin window.
        top = best.stable * (1 - ACCURACY)
        if (chosen := self._fastest(trials, top)) is not None:
            return chosen, top
        dt, wave, _ = Resonances(self._excess).just_below(trials, top, 1 + _SHARPER * stride)
        if wave is None:
            return None, top
        return int(abs(trials - wave).sum(axis=1).argmin()), dt

    def _is_thin(self, onset: Onset) -> bool:
        """Return whether a wave is stable again at some step soon after its onset."""
        steps = onset.unstable * (1 + _SOON_AFTER)
        return bool(onset.stable) and not all(self._grows(onset.wave, dt) for dt in steps.tolist())

    def _is_blurred(self, best: Onset, tolerance: float) -> bool:
        """Return whether rounding hides an onset, so that further moves would only chase noise."""
        below = self._excess.at(best.stable / (1 + tolerance))
        return bool(below.bounds(best.wave[None])[1][0] > 0)

    def _grows(self, wave: Reals, dt: float) -> bool:
        """As far as the reading shows."""
        return self._fastest(wave[None], dt) is not None

    def _fastest(self, waves: Reals, dt: float) -> int | None:
        """The place of the wave that grows fastest, if any grows."""
        growth = self._read(self._excess.at(dt), waves)
        return int(growth.argmax()) if growth.max() > 0 else None

    def _onset(self, wave: Reals, unstable: float, tolerance: float) -> Onset:
        """Lower a step that grows by ever larger factors, until the growth ends."""
        drop = 1 + tolerance
        while unstable > self._floor:
            lower = max(unstable / drop, self._floor)
            if not self._grows(wave, lower):
                return self._narrowed(Onset(wave, lower, unstable), tolerance)
            unstable = lower
            drop *= drop
        return Onset(wave, 0.0, unstable)

    def _narrowed(self, onset: Onset, tolerance: float) -> Onset:
        """A little more than the tolerance will do, so a first drop is not halved for rounding."""
        grows = partial(self._grows, onset.wave)
        share = tolerance + tolerance / 100
        return Onset(onset.wave, *bisected(grows, onset.stable, onset.unstable, share))

    def _is_settled(self, best: Onset, trials: Reals, stride: float) -> bool:
        """Whether all the waves around have the same onset, or can no longer be told from it."""
        if stride < np.finfo(float).eps:
            return True
        just_past = self._excess.at(best.unstable * (1 + ACCURACY))
        return bool(self._read(just_past, trials).min() > 0)


def _pattern(wave: Reals, drift: Reals, count: int) -> Reals:
    """On several axes also straight to and from the corner, and on along the last few moves."""
    moves = turning_pattern(len(wave), count)
    if len(wave) == 1:
        return moves
    inwards = np.where(abs(wave) < math.pi / 2, -1.0, 1.0)
    moves = np.vstack([moves, inwards, -inwards])
    if drift.any():
        moves = np.vstack([moves, drift / abs(drift).max()])
    return moves


def _moved(wave: Reals, moves: Reals) -> Reals:
    """A move is in ln tan(θ/2) of each angle, so it scales the distance from 0 or from π."""
    moved = 2 * np.arctan(np.tan(wave / 2) * np.exp(moves))
    return np.where((moves == 0) | (abs(wave) == math.pi), wave, moved)
