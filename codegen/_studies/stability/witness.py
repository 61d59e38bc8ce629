"""The waves behind a verdict: the one that sets the limit, the fastest, and one that proves it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._spectrum.arrays import Reals
from ..._spectrum.domain import Domain, nearest_corner
from ..._spectrum.growth import Growth
from .excess import Excess
from .gauges import Gauge
from .limits import PAST_THE_LIMIT, SAME_LIMIT, Finding

BESIDE = 1e-3  # a wave this far from a corner stands in for the limit of waves towards it
_ALL_BUT_THERE = 2.0**-24  # and one this far has their onset


@dataclass(frozen=True)
class Witness:
    """One wave and one step whose growth is proved in ball arithmetic.

    The mode of an end or of a grid is found in doubles instead.

    Attributes:
        kdx: Its kΔx, which on several axes is a list.
        dt: The step. It is 1 for a scheme with no dt in it.
        growth_per_step: The largest |μ| - 1 of that wave.
        decay: For the mode of an end, the factor by which it shrinks from cell to cell.
        position: For the mode of a grid, the point at which it is largest.

    Example:
        >>> import dispgen
        >>> witness = dispgen.load("upwind").stability(dx=1).witness
        >>> witness.dt, round(witness.growth_per_step, 12)
        (1.001, 0.002)
    """

    kdx: float | list[float]
    dt: float
    growth_per_step: float
    decay: float | None = None
    position: float | None = None


class Critical(NamedTuple):
    """Where a limit is set: at some `angles`, or as waves tend to those along a `direction`."""

    angles: Reals
    direction: Reals | None = None

    @property
    def wave(self) -> Reals:
        """One at which the critical mode stands out."""
        if self.direction is not None:
            return self.angles + BESIDE * self.direction
        return self.angles


def for_users(angles: Reals) -> float | list[float]:
    """A number on one axis, and else a list."""
    return float(angles[0]) if len(angles) == 1 else angles.tolist()


def critical_wave(finding: Finding) -> Critical:
    """For a limit between 0 and infinity. Of waves that tie, it is the one that grows fastest."""
    excess = finding.excess
    dt = finding.limit.dt
    waves = finding.limit.waves
    past = excess.at(dt * PAST_THE_LIMIT)
    if finding.is_exact and excess.growth.domain.axes == 1:
        tied = [Critical(wave, None if wave.any() else np.copysign(1, wave)) for wave in waves]
        if len(tied) == 1:
            return tied[0]
        return max(tied, key=lambda one: past.precise(one.wave))
    at_the_limit = excess.at(dt * (1 + SAME_LIMIT))
    fastest = excess.survey.worst(past, waves, is_thorough=False)
    if fastest is not None and at_the_limit.precise(fastest.place) > 0:
        return _plainest(excess.growth.domain, at_the_limit, fastest.place, is_the_fastest=True)
    return _plainest(excess.growth.domain, at_the_limit, waves[0], is_the_fastest=False)


def _plainest(domain: Domain, at_the_limit: Gauge, wave: Reals, is_the_fastest: bool) -> Critical:
    """Multiples of π/2 near a wave, or waves that tend to its corner, if they set the limit too."""
    quarters = np.round(wave / (math.pi / 2)) * (math.pi / 2)
    rounded = np.where(abs(wave - quarters) < BESIDE, quarters, wave)
    if at_the_limit.precise(rounded) > 0:
        return Critical(domain.usual_form(rounded))
    corner = nearest_corner(wave)
    offset = wave - corner
    is_a_peak_of_its_own = is_the_fastest and abs(offset).max() > BESIDE
    if offset.any() and not is_a_peak_of_its_own:
        direction = offset / np.linalg.norm(offset)
        if at_the_limit.precise(corner + _ALL_BUT_THERE * direction) > 0:
            return Critical(abs(corner), domain.usual_form(direction))
    return Critical(domain.usual_form(wave))


class Fastest(NamedTuple):
    """The wave that grows fastest in one step, and its ln|μ| / Δt. With no growth, it is None."""

    wave: Reals | None
    rate: float


def fastest_growth(growth: Growth, dt: float, hints: Sequence[Reals] = ()) -> Fastest:
    """With no allowance for the equation's own growth."""
    excess = Excess(growth)
    peak = excess.survey.worst(excess.at(dt), hints)
    if peak is None:
        return Fastest(None, 0.0)
    return Fastest(growth.domain.usual_form(peak.place), math.log1p(peak.value) / dt)


def find_witness(excess: Excess, steps: Iterable[float], hints: Sequence[Reals]) -> Witness | None:
    """The wave that most exceeds what it may, at the first of the steps at which one does."""
    for dt in steps:
        peak = excess.survey.worst(excess.at(dt), hints, is_thorough=False)
        if peak is not None:
            wave = excess.growth.domain.usual_form(peak.place)
            if growth_per_step := excess.growth.proved(wave, dt):
                return Witness(for_users(excess.growth.domain.kdx(wave)), dt, growth_per_step)
    return None
