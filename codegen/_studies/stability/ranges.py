"""The intervals of one parameter, or of the step, in which a scheme is stable."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._language import evaluation
from ..._spectrum.spectrum import Spectrum
from .edges import possible_edges
from .intervals import Interval, Sampler, allowed_part, inside
from .trial import Look, Trial

_NEAR = 10  # octaves on each side of a scale, which are sampled closely
_FAR = np.array([14, 18, 24, 32])  # and some beyond
_IN_A_SPAN = 32  # samples, times those in an octave
_CONFIRMED_DIGITS = 6  # of an edge: growth below rounding must not move it by more


@dataclass(frozen=True)
class Ranges:
    """The stable intervals, rising."""

    intervals: list[Interval]
    is_complete: bool  # else a search found them, and may have stepped over a narrow one
    has_undefined: bool  # whether some values were met at which the scheme has no meaning


def stable_ranges(
    spectrum: Spectrum, values: Mapping[str, float], name: str, span: Interval, allowed: float = 0.0
) -> Ranges:
    """Without a dt among the values, stable means stable for small steps.

    A single stable or unstable point, such as a speed of 0, makes no interval and breaks none.
    """
    span = allowed_part(spectrum.model, name, span)
    varied = _Varied(spectrum, values, name, allowed)
    intervals = varied.proved(span)
    if intervals is not None:
        return Ranges(intervals, True, varied.has_undefined)
    return Ranges(varied.searched(span), False, varied.has_undefined)


class _Varied:
    """The values, with one of them varied."""

    def __init__(
        self, spectrum: Spectrum, values: Mapping[str, float], name: str, allowed: float
    ) -> None:
        self._spectrum = spectrum
        self._values = values
        self._name = name
        self._trial = Trial(spectrum, allowed, Look.AT_THE_PEAKS)
        self._has_one_step = "dt" in {name, *values}
        self.has_undefined = False

    def is_stable(self, value: float) -> bool:
        """A value that the scheme's own assumptions rule out needs no word."""
        values = {**self._values, self._name: value}
        if not evaluation.is_assumed(self._spectrum.model, values):
            return False
        is_stable = self._trial.is_stable(values)
        self.has_undefined |= is_stable is None
        return bool(is_stable)

    def proved(self, span: Interval) -> list[Interval] | None:
        """From one exact test between each two possible edges. None where there is no such test."""
        if not self._trial.is_exact:
            return None
        edges = possible_edges(self._spectrum.derivation, self._values, self._name)
        if edges is None:
            return None
        low, high = span
        cuts = [low, *(edge for edge in edges if low < edge < high), high]
        stable = [cell for cell in itertools.pairwise(cuts) if self.is_stable(inside(cell))]
        return None if self._trial.has_searched else _joined(stable)

    def searched(self, span: Interval) -> list[Interval]:
        """First in doubles. If balls do not confirm that, again with those."""
        sampler = self._sampler()
        intervals = sampler.holding_parts(self.is_stable, span)
        if self._trial.is_exact or not self._has_one_step:
            return intervals
        self._trial.look = Look.BELOW_ROUNDING
        if all(map(self.is_stable, _to_confirm(intervals, sampler))):
            return intervals
        return sampler.holding_parts(self.is_stable, span)

    def _sampler(self) -> Sampler:
        """About the present value, or about each time scale. Cheap tests get more samples."""
        if self._name == "dt":
            scales = self._spectrum.growth(self._values).times
        else:
            scales = [abs(self._values.get(self._name, self._values["dx"])) or 1.0]
        per_octave = 1
        digits = 7
        if self._spectrum.model.dimensions == 1:
            per_octave = 8 if self._trial.is_exact and self._has_one_step else 2
            digits = 8
        near = np.arange(-_NEAR * per_octave, _NEAR * per_octave + 1) / per_octave
        centres = np.round(np.log2(np.divide(scales, scales[0])))
        octaves = [*np.add.outer(centres, near).ravel(), *(centres[-1] + _FAR), *-_FAR]
        return Sampler(self._name, scales[0], octaves, _IN_A_SPAN * per_octave, digits)


def _to_confirm(intervals: Sequence[Interval], sampler: Sampler) -> Iterator[float]:
    """The middle of each interval, and a value at each of its ends."""
    coarser = replace(sampler, digits=_CONFIRMED_DIGITS)
    for interval in intervals:
        values = coarser.values(interval) or [inside(interval)]
        yield from (values[len(values) // 2], values[0], values[-1])


def _joined(cells: Sequence[Interval]) -> list[Interval]:
    """With those that touch made one."""
    joined: list[Interval] = []
    for low, high in cells:
        if joined and joined[-1][1] == low:
            low, _ = joined.pop()
        joined.append((low, high))
    return joined
