"""The intervals of one parameter, or of the step, in which a scheme is stable."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ... import _progress
from ..._language import evaluation
from ..._spectrum.spectrum import Spectrum
from .edges import possible_edges
from .search import OFF_ROUND
from .trial import Look, Trial

Interval = tuple[float, float]
_NEAR = 10  # octaves on each side of a scale, which are sampled closely
_FAR = (14, 18, 24, 32)  # and some beyond
_IN_A_SPAN = 32  # samples, times those in an octave
OFF_CENTRE = 0.4863  # keeps a sample from the middle, where a scheme may be special
_EDGE = 1e-9, 1e-7  # the share of itself to which an edge is found, on one axis and on several
_JUST_INSIDE = 1e-5  # of an edge: where growth below rounding would have moved it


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
    model, (low, high) = spectrum.model, span
    if name in (*model.steps, *model.positive):
        low = max(low, 0.0)
    line = _Line(spectrum, values, name, allowed)
    edges = possible_edges(spectrum.derivation, values, name) if line.trial.is_exact else None
    if edges is not None:
        cuts = [low, *(edge for edge in edges if low < edge < high), high]
        cells = [cell for cell in itertools.pairwise(cuts) if line.is_stable(_inside(*cell))]
        if not line.trial.has_searched:
            return Ranges(_joined(cells), True, line.has_undefined)
    samples = line.samples(low, high)
    found = line.searched(samples, low, high)
    if line.has_one_step and not line.trial.is_exact:  # so far in doubles alone
        line.trial.look = Look.BELOW_ROUNDING
        if not all(map(line.is_stable, _to_confirm(found, samples))):
            found = line.searched(samples, low, high)
    return Ranges(found, False, line.has_undefined)


class _Line:
    """The values with one of them varied."""

    def __init__(
        self, spectrum: Spectrum, values: Mapping[str, float], name: str, allowed: float
    ) -> None:
        self._spectrum, self._values, self._name = spectrum, values, name
        self.trial = Trial(spectrum, allowed, Look.AT_THE_PEAKS)
        self.has_one_step, self.has_undefined = name == "dt" or "dt" in values, False
        self._is_on_one_axis = spectrum.model.dimensions == 1
        self._scales = [abs(values.get(name, values["dx"])) or 1.0]
        if name == "dt":
            self._scales = spectrum.growth(values).times

    def is_stable(self, value: float) -> bool:
        """A value that the scheme's own assumptions rule out needs no word."""
        values = {**self._values, self._name: value}
        if not evaluation.is_assumed(self._spectrum.model, values):
            return False
        is_stable = self.trial.is_stable(values)
        self.has_undefined |= is_stable is None
        return bool(is_stable)

    def samples(self, low: float, high: float) -> list[float]:
        """Rising. There are more of them where each costs less."""
        per_octave = 2 if self._is_on_one_axis else 1
        if self.trial.is_exact and self.has_one_step:
            per_octave = 8
        near = np.arange(-_NEAR * per_octave, _NEAR * per_octave + 1) / per_octave
        centres = np.round(np.log2(np.divide(self._scales, self._scales[0])))
        octaves = [*np.add.outer(centres, near).ravel(), *(centres[-1] + _FAR), *np.negative(_FAR)]
        sizes = self._scales[0] * OFF_ROUND * 2.0 ** np.unique(octaves)
        found = [*sizes, *-sizes]
        for end, inwards in ((low, 1), (high, -1)):
            if math.isfinite(end) and end:
                found.append(end + inwards * _EDGE[0] * abs(end))
        if math.isfinite(high - low):
            count = _IN_A_SPAN * per_octave
            found += [*(low + (high - low) * (np.arange(count) + OFF_CENTRE) / count)]
        inside = sorted({float(value) for value in found if low < value < high})
        return inside or [_inside(low, high)]

    def searched(self, samples: list[float], low: float, high: float) -> list[Interval]:
        """The intervals, with an edge wherever the verdict changes between two samples."""
        counted = _progress.counted(f"values of {self._name}", samples)
        verdicts = [self.is_stable(value) for value in counted]
        edges = [
            self._edge(samples[n - 1], samples[n], verdicts[n])
            for n in range(1, len(samples))
            if verdicts[n] != verdicts[n - 1]
        ]
        first_stable = 0 if verdicts[0] else 1
        return list(itertools.pairwise([low, *edges, high]))[first_stable::2]

    def _edge(self, low: float, high: float, is_high_stable: bool) -> float:
        """By bisection. Between the two samples nearest to 0, it is 0."""
        if low < 0 < high and high - low < 4 * self._scales[0] * 2.0 ** -_FAR[-1]:
            return 0.0
        share = _EDGE[0] if self._is_on_one_axis else _EDGE[1]
        at_zero = share * (high - low) / 1000  # an edge at 0 has no digits of its own
        while high - low > max(share * abs(low), at_zero):
            middle = (low + high) / 2
            if self.is_stable(middle) == is_high_stable:
                high = middle
            else:
                low = middle
        return 0.0 if low <= 0 <= high else float(f"{(low + high) / 2:.8g}")


def _to_confirm(intervals: Sequence[Interval], samples: Sequence[float]) -> Iterator[float]:
    """The middle of each interval, and a value at each of its ends."""
    for low, high in intervals:
        inside = [value for value in samples if low < value < high]
        yield inside[len(inside) // 2]
        for end, nearest in ((low, inside[0]), (high, inside[-1])):
            is_an_edge = math.isfinite(end) and abs(nearest - end) > _JUST_INSIDE * abs(end) > 0
            yield end + math.copysign(_JUST_INSIDE * end, nearest - end) if is_an_edge else nearest


def _inside(low: float, high: float) -> float:
    if math.isfinite(high - low):
        return low + OFF_CENTRE * (high - low)
    if math.isfinite(low):
        return low + OFF_ROUND * (abs(low) or 1)
    return -_inside(-high, -low) if math.isfinite(high) else OFF_ROUND


def _joined(cells: Sequence[Interval]) -> list[Interval]:
    """With those that touch made one."""
    found: list[Interval] = []
    for low, high in cells:
        if found and found[-1][1] == low:
            low, _ = found.pop()
        found.append((low, high))
    return found
