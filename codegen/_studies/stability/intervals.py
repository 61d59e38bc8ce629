"""The parts of an interval in which a test holds, from samples and bisection."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ... import _progress
from ..._language.model import Model
from ..bisection import Test, bisected

Interval = tuple[float, float]

EVERYWHERE = -math.inf, math.inf

# A scheme may be special at a round Courant number, or in the middle of a range.
OFF_ROUND = 1.0137
OFF_CENTRE = 0.4863
_AT_ZERO = 2.0**-30  # of the scale: an edge this near to 0 is 0
_FEW_OCTAVES = (-10, -8, -6, *(half / 2 for half in range(-8, 10)), 6, 8, 12)


@dataclass(frozen=True)
class Sampler:
    """Tries the values of one name. The defaults are for a test that is costly.

    Attributes:
        scale: The size of a usual value.
        octaves: The powers of two of that which are tried, with either sign.
        even: How many more values are spread over a finite span.
        digits: To how many an edge is found.
    """

    name: str
    scale: float
    octaves: Sequence[float] = _FEW_OCTAVES
    even: int = 40
    digits: int = 7

    def values(self, span: Interval, more: Iterable[float] = ()) -> list[float]:
        """Those that are tried in a span, rising. There is one just inside each of its ends."""
        low, high = span
        sizes = self.scale * OFF_ROUND * 2.0 ** np.array(self.octaves)
        margin = 10.0 ** (1 - self.digits)
        values = [*sizes, *-sizes, *more, low + margin * abs(low), high - margin * abs(high)]
        if math.isfinite(high - low):
            values += [*(low + (high - low) * (np.arange(self.even) + OFF_CENTRE) / self.even)]
        return sorted({float(value) for value in values if low < value < high})

    def holding_parts(
        self, holds: Test, span: Interval, more: Iterable[float] = (), surely: Test | None = None
    ) -> list[Interval]:
        """Return the intervals, with an edge wherever the test changes between two of the values.

        If a quick test `holds` at too many values, a costly one says where it `surely` does. That
        one confirms the ends of each interval.
        """
        values = self.values(span, more) or [inside(span)]
        results = [holds(value) for value in _progress.counted(f"values of {self.name}", values)]
        surely = surely or holds
        while (edges := self._edges(holds, surely, values, results)) is None:
            # The quick test has proved blind here, so no more edges are sought beside its errors.
            while wrong := [n for n in _ends_of_runs(results) if not surely(values[n])]:
                for place in wrong:
                    results[place] = False
        parts = list(itertools.pairwise([span[0], *edges, span[1]]))
        return parts[::2] if results[0] else parts[1::2]

    def _edges(
        self, holds: Test, surely: Test, values: Sequence[float], results: list[bool]
    ) -> list[float] | None:
        """Return the edges between the results; or else correct one of those, and return None."""
        if surely is not holds:
            for place in (0, -1):
                if results[place] and not surely(values[place]):
                    results[place] = False
                    return None
        edges = []
        for place in np.flatnonzero(np.diff(results)).tolist():
            failing, holding = (place + 1, place) if results[place] else (place, place + 1)
            edge = self._edge(holds, surely, values[failing], values[holding])
            if edge is None:
                results[holding] = False
                return None
            edges.append(edge)
        return edges

    def _edge(self, holds: Test, surely: Test, failing: float, holding: float) -> float | None:
        """Return the edge between two values, or None if the test fails at both after all.

        The quick test gets a second try, since it learns from where the costly one has failed.
        """
        share = 10.0 ** -(self.digits + 1)
        for test in (holds, holds, surely):
            if test is not holds and not surely(holding):
                return None
            ends = bisected(test, failing, holding, share, _AT_ZERO * self.scale)
            is_at_zero = min(ends) <= 0 <= max(ends)
            margin = min(100 * share * abs(ends[1]), abs(holding - ends[1]))
            failing = holding if is_at_zero else ends[1] + math.copysign(margin, holding - failing)
            if test is surely or surely(failing):
                break
        return 0.0 if is_at_zero else rounded(sum(ends) / 2, self.digits)


def _ends_of_runs(results: Sequence[bool]) -> list[int]:
    """Return the indices of the true results that do not lie between two other true ones."""
    padded = [False, *results, False]
    return [n for n, holds in enumerate(results) if holds and not (padded[n] and padded[n + 2])]


def rounded(value: float, digits: int) -> float:
    """To so many significant digits, so that a limit of 1/2 prints as 0.5."""
    return float(f"{value:.{digits}g}")


def inside(span: Interval) -> float:
    """A value in it at which nothing special happens."""
    low, high = span
    if math.isfinite(high - low):
        return low + OFF_CENTRE * (high - low)
    if math.isfinite(low):
        return low + OFF_ROUND * (abs(low) or 1)
    if math.isfinite(high):
        return high - OFF_ROUND * (abs(high) or 1)
    return OFF_ROUND


def allowed_part(model: Model, name: str, span: Interval) -> Interval:
    """The values in the span that this step or parameter may take."""
    if model.is_positive(name):
        return max(span[0], 0.0), span[1]
    return span
