"""A look for a mode that grows at a given step, in doubles, over the waves across the line."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._line.weights import LineAt
from ..._spectrum.arrays import Reals
from ..stability.band import band_allowance

Across = tuple[float, ...]  # the angles on the other axes
ROUNDING = 1e-8  # a step: doubles split a double root on the unit circle by up to this much
# Beside μ = 1 the modes of the pde crowd, as a + bt does, and a triple root is split by this much.
CROWDED = 2e-5
_STEPS = {2: 8, 3: 3}  # of the angles from 0 to π, by the axes of the scheme
_LONG_WAVE = 0.05  # one more angle, since long waves can behave unlike k = 0
_LARGEST_ALLOWANCE = 1e130  # its square must not overflow
_NOTCH = 2e-4  # of 1 + cos(arg μ): a wave is this near to μ = -1 only within 5e-5 of its limit
_NEARBY = 1 / np.array([2, 6, 20, 80])  # of the spacing, for the angles beside the worst one


@dataclass(frozen=True)
class Mode:
    """One that grows; or with |μ| = 1, one that sends waves into the interior for ever."""

    dt: float
    mu: complex
    across: Across
    kappa: complex  # from each cell to the next one inwards; on a grid, of its strongest wave
    position: float | None = None  # on a grid: the point at which it is largest
    is_marginal: bool = False


class Permitted(NamedTuple):
    """The growth rate of the equations, and whether their fast waves grow as well as slow modes."""

    rate: float = 0.0
    is_broadband: bool = False
    small_step: float = math.nan  # at which that growth was found


def allowance(angles: Reals, dt: float, permitted: Permitted, margin: float = 1) -> Reals:
    """Return the |μ| - 1 that rounding error and the equations account for, by the angle of μ.

    A sawtooth in time, with μ = -1, is never the equations' own.
    """
    rounding = margin * (ROUNDING + CROWDED / (1 + (angles / CROWDED) ** 2))
    own = min(band_allowance(permitted.rate, dt), _LARGEST_ALLOWANCE)
    width = _NOTCH if permitted.is_broadband else 1
    return rounding + own * np.clip((1 + np.cos(angles)) / width, 0, 1)


class Look:
    """Every mode may grow by `allowed`, and besides as is `permitted`.

    Attributes:
        is_marginal: Whether the last mode that was found has |μ| = 1.
        waves: The tangential Fourier modes that are sampled.
    """

    def __init__(self, line: LineAt, allowed: float, permitted: Permitted) -> None:
        self.line = line
        self._allowed = allowed
        self._permitted = permitted
        self.waves = _waves_across(line.model.dimensions, line.problem.is_real)
        self.worst = self.waves[0]
        self.is_marginal = False

    def allowance(self, angles: Reals, dt: float, margin: float = 1) -> Reals:
        """The |μ| - 1 that counts as no growth, by the angle of μ. `margin` widens rounding."""
        return self._allowed + allowance(angles, dt, self._permitted, margin)

    def anywhere(self, dt: float, nearby: bool = False, margin: float = 1) -> bool:
        """Whether any wave grows. `nearby` also tries some close to the worst one so far."""
        waves = [self.worst, *self.waves]
        if nearby:
            waves += _beside(self.worst)
        for across in dict.fromkeys(waves):
            if self.grows(dt, across, margin, is_thorough=True):
                self.worst = across
                return True
        return False

    def again(self, dt: float, margin: float = 1) -> bool:
        """Whether the worst wave so far grows."""
        return self.grows(dt, self.worst, margin, is_thorough=False)

    def grows(self, dt: float, across: Across, margin: float, is_thorough: bool) -> bool:
        """Whether one wave does."""
        raise NotImplementedError

    def mode(self, dt: float) -> Mode | None:
        """The fastest of the worst wave, if it grows."""
        raise NotImplementedError

    def sample_fastest_wave(self, dt: float) -> None:
        """Add the tangential wave that grows fastest at a small step, where that is cheap."""

    def growing_rates(self, dt: float, across: Across) -> list[complex]:
        """Return the exponents λ of the fastest modes exp(λt) that grow at a small step."""
        raise NotImplementedError

    def rate_near(self, guess: complex, dt: float, across: Across) -> float:
        """Return Re λ of the mode nearest to an exponent, or 0 if none is found there."""
        raise NotImplementedError


def _beside(wave: Across) -> list[Across]:
    """Ever nearer to it on each side, along each axis."""
    spacing = math.pi / _STEPS.get(len(wave) + 1, 1)
    moves = itertools.product(_NEARBY, np.eye(len(wave)), (1, -1))
    return [tuple((wave + side * spacing * share * axis).tolist()) for share, axis, side in moves]


def _waves_across(axes: int, is_mirrored: bool) -> list[Across]:
    """The shortest come first, since they often decide."""
    if axes == 1:
        return [()]
    steps = _STEPS[axes]
    whole = [math.pi * n / steps for n in range(steps, -steps, -1)]
    first = [angle for angle in whole if angle >= 0 or not is_mirrored]
    return [*itertools.product(first, *[whole] * (axes - 2)), (_LONG_WAVE,) * (axes - 1)]
