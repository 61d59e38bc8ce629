"""From a wave and a step that grow, down to the least step at which some wave near it grows.

Each wave has its onset: the step at which it begins to grow. The limit is the least onset. A wave
nearby has a lower one just if it grows at the present onset, so the search needs only signs, and
the size of the growth does not matter.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._spectrum.arrays import Reals
from ..._spectrum.domain import nearest_corner, smallness
from ..bisection import bisected
from ..climbing import turning_pattern
from .excess import Excess
from .gauges import Reading
from .survey import folded

# Growth that has kept to a power of the step for this long has no scale left at which to end.
SMALLEST_STEP = 2.0**-256  # of the fastest time
_LONGEST_WAVE = 128  # binary digits; the same for an onset that keeps to a power of the angle
_LARGEST_DROP = 2.0**64  # the factor by which a step is lowered at once, at most
_FINEST = 2e-11  # the share of itself to which an onset is found
_COARSEST = 2.0**-5  # and to which it is found while the wave is still far from the worst
_SHARPER = 16  # times as sharply as the last gain, an onset must be known to show the next
_FLAT = 1e-8  # waves whose onsets differ by a smaller share set the same limit
_FIRST_STRIDE = 1 / 8  # in ln tan(θ/2): about the spacing of a survey
_LONGEST_STRIDE = 16.0  # so that a few strides reach the longest waves
_SHORTEST_STRIDE = 2.0**-52  # waves this near are one double
_MOST_MOVES = 600
_BESIDE_A_CUSP = 2.0**-44, 2.0**-32  # shares of an angle, over which no smooth onset changes
_CLEAR_RISE = 1.5  # of an onset: no rounding changes it by this factor
_OTHER_SCALES = 4.0 ** -np.array([0, 1, 2, 3, 5, 8, 12, 16, 20])  # of one angle over the others


class Onset(NamedTuple):
    """A wave begins to grow between two steps. If `stable` is 0, it has no such beginning."""

    wave: Reals
    stable: float
    unstable: float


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
        for count in range(_MOST_MOVES):
            if not best.stable:
                return best
            moves = stride * _pattern(best.wave, drift, count)
            trials = _moved(best.wave, moves)
            chosen = self._fastest(trials, best.stable)
            if chosen is not None:
                better = self._onset(trials[chosen], best.stable, tolerance)
                gain = math.log(best.unstable / better.unstable)
                best = better
                drift = drift / 2 + moves[chosen]
                stride = min(2 * stride, _LONGEST_STRIDE)
                tolerance = min(max(gain / _SHARPER, _FINEST), _COARSEST)
                is_still_falling = tolerance == _COARSEST
                if is_still_falling and smallness(best.wave) >= _LONGEST_WAVE:
                    return best._replace(stable=0.0)
            elif tolerance > _FINEST or not self._is_settled(best, trials, stride):
                stride /= 4
                tolerance = max(tolerance / _SHARPER, _FINEST)
                best = self._narrowed(best, tolerance)
            elif (other := self._on_another_scale(best)) is not None:
                stride = _FIRST_STRIDE
                tolerance = _COARSEST
                best = self._onset(other, best.stable, tolerance)
            elif self._is_a_cusp(best):
                return best._replace(stable=0.0)
            else:
                return best
        return self._narrowed(best, _FINEST) if best.stable else best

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
            drop = min(drop**4, _LARGEST_DROP)
        return Onset(wave, 0.0, unstable)

    def _narrowed(self, onset: Onset, tolerance: float) -> Onset:
        """A little more than the tolerance will do, so a first drop is not halved for rounding."""
        grows = partial(self._grows, onset.wave)
        share = tolerance + tolerance / 100
        return Onset(onset.wave, *bisected(grows, onset.stable, onset.unstable, share))

    def _is_settled(self, best: Onset, trials: Reals, stride: float) -> bool:
        """Whether all the waves around have the same onset, or can no longer be told from it."""
        if stride < _SHORTEST_STRIDE:
            return True
        just_past = self._excess.at(best.unstable * (1 + _FLAT))
        return bool(self._read(just_past, trials).min() > 0)

    def _on_another_scale(self, best: Onset) -> Reals | None:
        """A wave with a lower onset that differs in one angle, by any factor and in its sign.

        Beside an axis the onset hardly varies, so the pattern alone would not leave it.
        """
        axes = len(best.wave)
        if axes == 1:
            return None
        corner = nearest_corner(best.wave)
        distance = abs(best.wave - corner).max() or 1.0
        offsets = np.outer([1, -1], distance * _OTHER_SCALES).ravel()
        trials = np.tile(best.wave, (axes, len(offsets), 1))
        for axis in range(axes):
            trials[axis, :, axis] = corner[axis] + offsets
        trials = folded(trials.reshape(-1, axes))
        chosen = self._fastest(trials, best.stable * (1 - _FLAT))
        return None if chosen is None else trials[chosen]

    def _is_a_cusp(self, best: Onset) -> bool:
        """Whether the onset rises as a power of the distance, right from the nearest waves.

        It is then 0 at an angle that doubles cannot hold, where the damping vanishes.
        """
        for move in turning_pattern(len(best.wave), 0):
            near, far = (folded(best.wave * (1 + share * move)) for share in _BESIDE_A_CUSP)
            if self._grows(near, _CLEAR_RISE * best.unstable):
                continue
            if self._rough_onset(near, best) < self._rough_onset(far, best) < math.inf:
                return True
        return False

    def _rough_onset(self, wave: Reals, best: Onset) -> float:
        """The first of the doublings of the best onset at which a wave grows."""
        steps = best.unstable * 2.0 ** np.arange(_LONGEST_WAVE)
        return next(filter(partial(self._grows, wave), steps.tolist()), math.inf)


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
