"""What kind of instability it is when every small step grows: weak or strong."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .excess import Excess
from .limits import Finding
from .search import periodic_limit
from .witness import Fastest, fastest_growth

PRACTICAL_GROWTH = 1e-6  # a step: a factor of e in a million steps
_USEFUL = 1e-3  # of the time of a wave; a strong instability has a practical limit far below this
_SMALLER = 64  # times, for a step that shows the power of Δt in a growth
_SAME_WAVE = 0.05, 0.2  # angles this near count as one wave, in a weak and in a strong instability
_HALVINGS = 60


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
    """`usual` is the probe, if it can be."""
    growth, own = finding.growth, finding.own
    if own.is_ill_posed:
        return Instability(usual)
    practical = periodic_limit(Excess(growth, PRACTICAL_GROWTH, own.rate)).dt
    if not practical:  # even the smallest step grows by more, so no step is nearer the cause
        return Instability(usual)

    def fastest(dt: float) -> Fastest:
        return fastest_growth(growth, dt, finding.limit.waves)

    # The slowest mode is the measure, so that a stiff one beside it changes nothing.
    time = max(growth.times_of(growth.domain.anywhere), default=growth.fastest_time)
    small = min(practical, time) / 2
    cause, smaller = fastest(small), fastest(small / _SMALLER)
    vanishes = not own.rate and smaller.rate <= cause.rate / math.sqrt(_SMALLER)
    if vanishes or practical > _USEFUL * time:
        power = math.log(cause.rate / smaller.rate, _SMALLER) if cause.rate and smaller.rate else 0
        with np.errstate(over="ignore"):
            expected = cause._replace(rate=cause.rate * np.power(usual / small, power))
        is_the_cause = _are_alike(fastest(usual), expected, _SAME_WAVE[0])
        return Instability(
            usual if is_the_cause else min(practical / 2, usual), practical, vanishes
        )
    for probe in _halvings(usual, small):
        if _are_alike(fastest(probe), cause, _SAME_WAVE[1]):
            return Instability(probe)
    return Instability(min(small, usual))


def _halvings(step: float, least: float) -> Iterator[float]:
    """From a step that may be far too large."""
    yield step
    while (step := min(step / 2, least * 2.0**_HALVINGS)) > least:
        yield step


def _are_alike(one: Fastest, other: Fastest, distance: float) -> bool:
    if one.wave is None or other.wave is None:
        return False
    is_same_wave = abs(abs(one.wave) - abs(other.wave)).max() < distance
    return bool(is_same_wave and other.rate / 2 <= one.rate <= 2 * other.rate)
