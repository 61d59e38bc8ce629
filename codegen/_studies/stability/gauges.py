"""Growth as a function of the wave alone, and three ways to read it, from the cheap to the sure."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..._spectrum.arrays import Reals
from ..._spectrum.growth import Growth
from .collisions import Roots

# Rounding splits a double root by about 1e-8 of its size, so a neutral root may show that much.
# A bound wider than this share of the roots means that doubles have lost sight of them.
BLURRED = 1e-6
FAINT = 1e-12  # of the roots: less growth or decay than this is no guide in doubles
SIGN_ONLY = 2.0**-12  # a growth that is known to this share of itself has a sure sign
ACCURACY = 1e-8  # of a searched limit, so onsets or growths that differ by a smaller share tie


class Gauge(Protocol):
    """Positive where a wave grows. An array of angles has a row for each wave."""

    @property
    def is_neutral(self) -> bool:
        """Whether no mode is damped in space. Such modes grow by meeting, which doubles see."""

    @property
    def size(self) -> float:
        """That of the roots of an ordinary wave, of which rounding takes a share."""

    def rough(self, angles: Reals) -> Reals:
        """A guide to where growth is likely, with no promise even of its sign."""

    def bounds(self, angles: Reals) -> tuple[Reals, Reals]:
        """Below and above the growth, from doubles."""

    def precise(self, wave: Reals) -> float:
        """From balls."""

    def roots(self, angles: Reals, is_bounded: bool) -> Roots:
        """Return all the roots in double precision, for the search for collisions."""


Reading = Callable[[Gauge, Reals], Reals]


def in_doubles(gauge: Gauge, angles: Reals) -> Reals:
    """Only the growth that rounding cannot account for."""
    return gauge.bounds(angles)[0]


def as_needed(gauge: Gauge, angles: Reals) -> Reals:
    """From doubles where they leave no doubt, and else from balls."""
    low, high = gauge.bounds(angles)
    values = np.where(high <= 0, high, low)
    with np.errstate(invalid="ignore"):
        is_clear = (high <= 0) | (high - low < SIGN_ONLY * low)
    values[~is_clear] = in_balls(gauge, angles[~is_clear])
    return values


def in_balls(gauge: Gauge, angles: Reals) -> Reals:
    """With no trust in doubles."""
    return np.array([gauge.precise(wave) for wave in angles], float)


def past_the_neutral(falling: Reals, neutral: int, rounding: Reals | float) -> Reals:
    """The fastest growth of each row; or if there is none, that of the roots that are not neutral.

    A mode that is neutral everywhere would otherwise hide how near the others are to growing.
    """
    if neutral >= falling.shape[1]:
        return falling[:, 0]
    return np.where(abs(falling[:, 0]) <= rounding, falling[:, neutral], falling[:, 0])


def sure_if_neutral(low: Reals, high: Reals, size: Reals | float) -> tuple[Reals, Reals]:
    """Bounds for neutral modes, which do not grow unless doubles see it or have lost sight."""
    is_neutral = (low <= 0) & (high - low <= BLURRED * size)
    return low, np.where(is_neutral, np.minimum(high, 0), high)


class RateGauge:
    """The largest Re λ of the pde ("exact") or of the scheme as Δt → 0 ("space").

    Its angles are multiplied by `reach`, so that the box can stand for a larger one.
    """

    def __init__(self, growth: Growth, view: str, reach: float = 1.0) -> None:
        self._growth = growth
        self._view = view
        self._reach = reach
        self._neutral = growth.neutral_roots(view)
        self.is_neutral = self._neutral == growth.problem.count(view)
        usual = growth.rates_in_doubles(view, growth.domain.anywhere[None]).roots
        self.size = float(np.nan_to_num(abs(usual)).max())

    def rough(self, angles: Reals) -> Reals:
        """A rate that is within its error of 0 counts as 0."""
        roots, low, high = self._growth.rates_in_doubles(self._view, self._reach * angles)
        is_rounding = (low <= 0) & (high >= 0)
        rates = np.where(np.isfinite(high), np.where(is_rounding, 0, roots.real), -math.inf)
        return past_the_neutral(rates, self._neutral, 0)

    def bounds(self, angles: Reals) -> tuple[Reals, Reals]:
        """Those of the mode that may grow fastest."""
        roots, low, high = self._growth.rates_in_doubles(self._view, self._reach * angles)
        low = low.max(axis=1)
        high = high.max(axis=1)
        if self.is_neutral:
            return sure_if_neutral(low, high, abs(roots).max(axis=1))
        return low, high

    def precise(self, wave: Reals) -> float:
        """A neutral mode has exactly 0."""
        rates = self._growth.rates_in_balls(self._view, self._reach * wave).low
        return float(past_the_neutral(rates, self._neutral, 0)[0])

    def roots(self, angles: Reals, is_bounded: bool) -> Roots:
        """Return the eigenvalues λ, whose growth is their real part. They always have bounds."""
        rates, _, high = self._growth.rates_in_doubles(self._view, self._reach * angles)
        return Roots(rates, rates.real.copy(), high - rates.real)
