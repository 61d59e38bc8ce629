"""From a wave and a step that grow, down to the least step at which some wave near it grows.

Each wave has its onset: the step at which it begins to grow. The limit is the least onset. A wave
nearby has a lower one just if it grows at the present onset, so the search needs only signs, and
the size of the growth does not matter.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._spectrum.arrays import Reals
from ..._spectrum.domain import nearest_corner, smallness
from ..climbing import turning_pattern
from .excess import Excess
from .gauges import Reading
from .survey import folded

# Growth that has kept to a power of the step for this long has no scale left at which to end.
SMALLEST_STEP = 2.0**-256  # of the fastest time
_LONGEST_WAVE = 128  # binary digits; the same for an onset that keeps to a power of the angle
FINEST = 2e-11  # the share of itself to which an onset is found
_COARSEST = 2.0**-5  # and to which it is found while the wave is still far from the worst
_FLAT = 1e-8  # waves whose onsets differ by a smaller share set the same limit
_FIRST_STRIDE, _LONGEST_STRIDE, _SHORTEST_STRIDE = 1 / 8, 16.0, 2.0**-52
_MOST_MOVES = 600
_BESIDE_A_CUSP = 2.0**-44, 2.0**-32  # shares of an angle, over which no smooth onset changes


class Onset(NamedTuple):
    """A wave begins to grow between two steps. If `stable` is 0, it has no such beginning."""

    wave: Reals
    stable: float
    unstable: float


class Descent:
    """`read` says how far doubles are trusted."""

    def __init__(self, excess: Excess, read: Reading) -> None:
        self._excess, self._read = excess, read
        self._floor = SMALLEST_STEP * excess.times[0]

    def lowest_onset(self, wave: Reals, dt: float) -> Onset:
        """A pattern search. After a gain it strides out, and else it looks nearer and sharper."""
        stride, tolerance, drift = _FIRST_STRIDE, _COARSEST, np.zeros(len(wave))
        best = self._onset(wave, dt, tolerance)
        for move in range(_MOST_MOVES):
            if not best.stable:
                break
            moves = stride * _pattern(best.wave, drift, move)
            trials = _moved(best.wave, moves)
            chosen = self._fastest(trials, best.stable)
            if chosen is not None:
                better = self._onset(trials[chosen], best.stable, tolerance)
                gain = math.log(best.unstable / better.unstable)
                best, drift = better, drift / 2 + moves[chosen]
                stride = min(2 * stride, _LONGEST_STRIDE)
                tolerance = min(max(gain / 16, FINEST), _COARSEST)
                if smallness(best.wave) >= _LONGEST_WAVE and tolerance == _COARSEST:
                    return best._replace(stable=0.0)
            elif tolerance > FINEST or not self._is_settled(best, trials, stride):
                stride, tolerance = stride / 4, max(tolerance / 16, FINEST)
                best = self._narrowed(best, tolerance)
            elif (other := self._on_another_scale(best)) is not None:
                stride, tolerance = _FIRST_STRIDE, _COARSEST
                best = self._onset(other, best.stable, tolerance)
            else:
                return best._replace(stable=0.0) if self._is_a_cusp(best) else best
        return self._narrowed(best, FINEST) if best.stable else best

    def _grows(self, wave: Reals, dt: float) -> bool:
        return self._fastest(wave[None], dt) is not None

    def _fastest(self, waves: Reals, dt: float) -> int | None:
        """The place of the wave that grows fastest, if any grows."""
        values = self._read(self._excess.at(dt), waves)
        return int(values.argmax()) if values.max() > 0 else None

    def _onset(self, wave: Reals, unstable: float, tolerance: float) -> Onset:
        """Lower a step that grows by ever larger factors, until the growth ends."""
        ratio = 1 + tolerance
        while unstable > self._floor:
            lower = max(unstable / ratio, self._floor)
            if not self._grows(wave, lower):
                return self._narrowed(Onset(wave, lower, unstable), tolerance)
            unstable, ratio = lower, min(ratio**4, 2.0**64)
        return Onset(wave, 0.0, unstable)

    def _narrowed(self, onset: Onset, tolerance: float) -> Onset:
        """By bisection."""
        wave, stable, unstable = onset
        while unstable > stable * (1 + 1.01 * tolerance):
            middle = stable * math.sqrt(unstable / stable)
            if self._grows(wave, middle):
                unstable = middle
            else:
                stable = middle
        return Onset(wave, stable, unstable)

    def _is_settled(self, best: Onset, trials: Reals, stride: float) -> bool:
        """Whether all the waves around have the same onset, or can no longer be told from it."""
        if stride < _SHORTEST_STRIDE:
            return True
        return bool(self._read(self._excess.at(best.unstable * (1 + _FLAT)), trials).min() > 0)

    def _on_another_scale(self, best: Onset) -> Reals | None:
        """A wave with a lower onset that differs in one angle, by any factor and in its sign.

        Beside an axis the onset hardly varies, so the pattern alone would not leave it.
        """
        axes = len(best.wave)
        if axes == 1:
            return None
        offset = abs(best.wave - nearest_corner(best.wave)).max() or 1.0
        offsets = np.outer(
            [1, -1], offset * 4.0 ** -np.array([0, 1, 2, 3, 5, 8, 12, 16, 20])
        ).ravel()
        trials = np.tile(best.wave, (axes, len(offsets), 1))
        for axis, corner in enumerate(nearest_corner(best.wave)):
            trials[axis, :, axis] = corner + offsets
        trials = folded(trials.reshape(-1, axes))
        chosen = self._fastest(trials, best.stable * (1 - _FLAT))
        return None if chosen is None else trials[chosen]

    def _is_a_cusp(self, best: Onset) -> bool:
        """Whether the onset rises as a power of the distance, right from the nearest waves.

        It is then 0 at an angle that doubles cannot hold, where the damping vanishes.
        """
        for move in turning_pattern(len(best.wave), 0):
            near, far = (folded(best.wave * (1 + share * move)) for share in _BESIDE_A_CUSP)
            if not self._grows(near, 1.5 * best.unstable):
                near_onset = _first_step(lambda dt, near=near: self._grows(near, dt), best.unstable)
                far_onset = _first_step(lambda dt, far=far: self._grows(far, dt), best.unstable)
                if near_onset < far_onset < math.inf:
                    return True
        return False


def _first_step(grows: Callable[..., bool], start: float) -> float:
    """The first of the doublings of a step at which a wave grows."""
    steps = (start * 2.0**octave for octave in range(_LONGEST_WAVE))
    return next(filter(grows, steps), math.inf)


def _pattern(wave: Reals, drift: Reals, move: int) -> Reals:
    """On several axes also straight to and from the corner, and on along the last few moves."""
    moves = turning_pattern(len(wave), move)
    if len(wave) == 1:
        return moves
    inwards = np.where(abs(wave) < math.pi / 2, -1.0, 1.0)
    onwards = [drift / abs(drift).max()] if drift.any() else []
    return np.vstack([moves, inwards, -inwards, *onwards])


def _moved(wave: Reals, moves: Reals) -> Reals:
    """A move is in ln tan(θ/2) of each angle, so it scales the distance from 0 or from π."""
    moved = 2 * np.arctan(np.tan(wave / 2) * np.exp(moves))
    return np.where((moves == 0) | (abs(wave) == math.pi), wave, moved)
