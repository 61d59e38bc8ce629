"""The parts of an interval in which a test holds, from samples and bisection."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from .ranges import OFF_CENTRE, Interval
from .search import OFF_ROUND

_OCTAVES = np.array([-10, -8, -6, *np.arange(-4, 5, 0.5), 6, 8, 12])  # about a scale
_EVEN = 40  # samples of a finite interval
_INSIDE = 1e-6  # of an end of the interval

Test = Callable[[float], bool]


def bisected(is_past: Test, before: float, past: float, share: float) -> tuple[float, float]:
    """Two values on either side of an edge, that far apart as a share of their size."""
    floor = share * abs(past - before) / 1000  # an edge at 0 has no digits of its own
    while abs(past - before) > max(share * abs(before), floor):
        middle = (before + past) / 2
        before, past = (before, middle) if is_past(middle) else (middle, past)
    return before, past


def holding_parts(
    holds: Test, interval: Interval, scale: float, share: float = 1e-7, more: Iterable[float] = ()
) -> list[Interval]:
    """Each edge is found to that share of itself. `more` are further samples."""
    low, high = interval
    sizes = scale * OFF_ROUND * 2.0**_OCTAVES
    samples = [*sizes, *-sizes, *more, low + _INSIDE * abs(low), high - _INSIDE * abs(high)]
    if math.isfinite(high - low):
        samples += [*(low + (high - low) * (np.arange(_EVEN) + OFF_CENTRE) / _EVEN)]
    inside = sorted({float(value) for value in samples if low < value < high})
    if not inside:
        return []
    verdicts, edges, digits = list(map(holds, inside)), [low], round(-math.log10(share)) - 1
    for (before, held), (past, holds_there) in itertools.pairwise(
        zip(inside, verdicts, strict=True)
    ):
        if held != holds_there:
            ends = bisected(partial(_differs, holds, held), before, past, share)
            edges.append(0.0 if ends[0] <= 0 <= ends[1] else float(f"{sum(ends) / 2:.{digits}e}"))
    return list(itertools.pairwise([*edges, high]))[0 if verdicts[0] else 1 :: 2]


def _differs(holds: Test, held: bool, value: float) -> bool:
    return holds(value) != held
