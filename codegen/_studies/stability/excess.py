"""By how much one step makes a wave grow more than it may."""

from __future__ import annotations

import math

import numpy as np

from ..._locks import cached_property
from ..._spectrum.arrays import Indices, Reals
from ..._spectrum.family import Varied
from ..._spectrum.growth import Bounds, Growth
from .band import Band
from .collisions import Roots
from .gauges import (
    BLURRED,
    FAINT,
    Gauge,
    past_the_neutral,
    sure_if_neutral,
)
from .survey import SMALL_MATRIX, Survey


class Excess:
    """Every mode may have |μ| ≤ 1 + `allowed`. A `rate` of the equation lets its band grow too."""

    def __init__(self, growth: Growth, allowed: float = 0.0, rate: float = 0.0) -> None:
        self.growth = growth
        self.allowed = allowed
        self.band = Band(growth, rate) if rate else None

    def at(self, dt: float) -> Gauge:
        """As a function of the wave."""
        return _StepGauge(self, dt)

    def roots(
        self, angles: Reals, dt: float, is_bounded: bool, varied: Varied | None = None
    ) -> Roots:
        """Return the amplification factors, each with its growth beyond what any root may have."""
        mu, noise, _, _ = self.growth.factors(angles, dt, is_bounded, varied)
        growth = abs(mu) - 1 - self.allowed
        if self.band:
            steps = varied.values if varied and varied.name == "dt" else np.array([dt])
            growth -= np.array([[self.band.allowance(step)] for step in steps.tolist()])
        return Roots(mu, growth, noise if is_bounded else np.full(mu.shape, FAINT))

    @cached_property
    def times(self) -> list[float]:
        """The time scales of the scheme, and that of the equation's growth, rising."""
        if self.band is None:
            return self.growth.times
        return sorted([*self.growth.times, 1 / self.band.rate])

    @cached_property
    def survey(self) -> Survey:
        """The samples of the Brillouin zone."""
        problem = self.growth.problem
        width = float(problem.scheme.recurrence.width)
        return Survey(problem.domain, problem.scheme.size, width, self._stretches())

    def _stretches(self) -> list[Reals]:
        """Long waves move at a rate that goes as the angle, or as its square if they diffuse."""
        growth = self.growth
        if growth.domain.axes == 1 or not growth.has_step:
            return []
        along_axes = (growth.times_of(wave) for wave in np.diag(growth.domain.anywhere))
        times = np.array([min(own, default=math.nan) for own in along_axes])
        stretch = np.nan_to_num(times / np.fmax.reduce(times), nan=1.0)
        return [stretch, np.sqrt(stretch)]


class _StepGauge:
    """A `Gauge` of one step: the largest |μ| - 1 of a wave, less what is allowed."""

    size = 1.0

    def __init__(self, excess: Excess, dt: float) -> None:
        self._excess = excess
        self._growth = excess.growth
        self._dt = dt
        self._allowed = excess.allowed
        self._band = excess.band
        # With rays, the rates say which modes are neutral, whatever the integrator does to them.
        self._view = "space" if excess.growth.problem.has_rays else "full"

    @cached_property
    def _neutral(self) -> int:
        """How many modes neither grow nor decay at an ordinary wave."""
        return self._growth.neutral_roots(self._view)

    @property
    def is_neutral(self) -> bool:
        """Whether all do."""
        return self._neutral == self._growth.problem.count(self._view)

    def rough(self, angles: Reals) -> Reals:
        """With no bounds, unless they are needed to tell the modes of a band."""
        if self._band:
            roots = self._growth.in_doubles(angles, self._dt)
            falling = self._less_allowance(roots.low, self._members(angles, roots, in_balls=False))
        else:
            falling = self._growth.roughly(angles, self._dt)
        growth = past_the_neutral(np.nan_to_num(falling, nan=-math.inf), self._neutral, BLURRED)
        return np.where(abs(growth) < FAINT, 0, growth) - self._allowed

    def bounds(self, angles: Reals) -> tuple[Reals, Reals]:
        """The lower one counts each mode that may be in a band, and the upper only sure ones."""
        roots = self._growth.in_doubles(angles, self._dt)
        sure = possible = self._members(angles, roots, in_balls=False)
        if self._band:
            possible = np.maximum(sure, self._band.doubtful_members(angles))
        low = self._less_allowance(roots.low, possible)[:, 0]
        high = self._less_allowance(roots.high, sure)[:, 0]
        if not self._allowed and (high > 0).any() and self.is_neutral:
            return sure_if_neutral(low, high, self.size)
        return low - self._allowed, high - self._allowed

    def precise(self, wave: Reals) -> float:
        """For a large matrix, doubles first say which roots need no more digits."""
        problem = self._growth.problem
        if problem.scheme.size > SMALL_MATRIX and not (problem.has_rays or self._band):
            if growth := self._growth.plain_growth(wave, self._dt):
                return growth - self._allowed
            if self.is_neutral and self.bounds(wave[None])[1][0] <= 0:
                return -self._allowed
        roots = self._growth.in_balls(wave, self._dt)
        falling = self._less_allowance(roots.low, self._members(wave[None], roots, in_balls=True))
        return float(past_the_neutral(falling, self._neutral, 0)[0]) - self._allowed

    def roots(self, angles: Reals, is_bounded: bool) -> Roots:
        """Return the amplification factors at this time step."""
        return self._excess.roots(angles, self._dt, is_bounded)

    def _members(self, angles: Reals, roots: Bounds, in_balls: bool) -> Indices:
        """How many roots of each wave continue the growth of the equation."""
        if self._band is None:
            return np.zeros(len(angles), np.intp)
        return self._band.members(angles, self._dt, roots, in_balls)

    def _less_allowance(self, growth: Reals, members: Indices) -> Reals:
        """Falling along each row, once the band's allowance is taken from its fastest roots."""
        if self._band:
            allowance = self._band.allowance(self._dt)
            within = growth - allowance if allowance < math.inf else -1.0
            growth = np.where(np.arange(growth.shape[1]) < members[:, None], within, growth)
        return -np.sort(-growth, axis=1)
