"""What kind of instability it is when every small step grows: weak or strong."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from .excess import Excess
from .limits import Finding
from .search import periodic_limit
from .witness import Fastest, fastest_growth

PRACTICAL_GROWTH = 1e-6  # a step: a factor of e in a million steps
_USEFUL = 1e-3  # of the time of a wave; a strong instability has a practical limit far below this
_SMALLER = 64  # times, for a step that shows the power of Δt in a growth
_SAME_WEAK_WAVE = 0.05  # angles this near count as one wave
_SAME_STRONG_WAVE = 0.2  # the peak of a strong instability moves more with the step
_HALVINGS = 60  # of a step, at most


@dataclass(frozen=True)
class Instability:
    """`probe` is a step at which the growth is still that of the cause."""

    probe: float
    practical_dt: float | None = None  # only if it is weak
    vanishes: bool = False  # whether the growth per unit time does, with Δt

    @property
    def visible_step(self) -> float:
        """The probe, unless that is so small that a weak growth is far below rounding."""
        if self.practical_dt and self.probe < self.practical_dt / 2 < math.inf:
            return self.practical_dt / 2
        return self.probe


def instability(finding: Finding, usual: float) -> Instability:
    """It is weak if its growth per unit time vanishes with Δt, or if useful steps hardly grow.

    `usual` is the probe, unless something other than the cause grows there.
    """
    growth = finding.growth
    if finding.own.is_ill_posed:
        return Instability(usual)
    practical = periodic_limit(Excess(growth, PRACTICAL_GROWTH, finding.own.rate)).dt
    if not practical:  # even the smallest step grows by more, so no step is nearer the cause
        return Instability(usual)
    fastest = partial(fastest_growth, growth, hints=finding.limit.waves)
    # The slowest mode is the measure, so that a stiff one beside it changes nothing.
    time = max(growth.times_of(growth.domain.anywhere), default=growth.fastest_time)
    small = min(practical, time) / 2
    cause = fastest(small)
    smaller = fastest(small / _SMALLER)
    vanishes = not finding.own.rate and smaller.rate <= cause.rate / math.sqrt(_SMALLER)
    if vanishes or practical > _USEFUL * time:
        expected = _extrapolated(smaller, cause, usual / small)
        if _are_alike(fastest(usual), expected, _SAME_WEAK_WAVE):
            return Instability(usual, practical, vanishes)
        return Instability(min(practical / 2, usual), practical, vanishes)
    for probe in _halvings(usual, small):
        if _are_alike(fastest(probe), cause, _SAME_STRONG_WAVE):
            return Instability(probe)
    return Instability(min(small, usual))


def _extrapolated(smaller: Fastest, cause: Fastest, times: float) -> Fastest:
    """The cause at so many times its step, by the power of Δt that the two growths show."""
    if not (cause.rate and smaller.rate):
        return cause
    power = math.log(cause.rate / smaller.rate, _SMALLER)
    with np.errstate(over="ignore"):
        return cause._replace(rate=cause.rate * np.power(times, power))


def _halvings(step: float, least: float) -> Iterator[float]:
    """From a step that may be far too large."""
    yield step
    while (step := min(step / 2, least * 2.0**_HALVINGS)) > least:
        yield step


def _are_alike(one: Fastest, other: Fastest, distance: float) -> bool:
    """Whether two growths are of about the same wave, and within a factor of 2."""
    if one.wave is None or other.wave is None:
        return False
    is_same_wave = abs(abs(one.wave) - abs(other.wave)).max() < distance
    return bool(is_same_wave and other.rate / 2 <= one.rate <= 2 * other.rate)
