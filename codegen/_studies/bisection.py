"""The place where a test turns from false to true, by bisection."""

from __future__ import annotations

import math
from collections.abc import Callable

Test = Callable[[float], bool]


def bisected(
    is_past: Test, before: float, past: float, share: float, at_zero: float = 0.0
) -> tuple[float, float]:
    """Two values on either side of that place, at most this share of their size apart.

    The middle is the geometric mean, so the two may start many decades apart. A place at 0 has no
    size, so two values on either side of 0 are brought within `at_zero` of each other instead.
    """
    while True:
        if min(before, past) <= 0 <= max(before, past):
            middle = (before + past) / 2
            width = at_zero
        else:
            middle = before * math.sqrt(past / before)
            width = share * abs(before)
        if abs(past - before) <= width:
            return before, past
        if is_past(middle):
            past = middle
        else:
            before = middle
