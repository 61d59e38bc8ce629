"""The step at which a scheme begins to act, found from the scheme itself and so free of units."""

from __future__ import annotations

import math
from collections.abc import Callable

import flint

from .._process import precision
from .balls import NoValue

_OCTAVES = 330  # on each side of 1, which is 100 decades
_MOVED = 1 / 8  # in a sum over the roots
_EARLIER = (4.7, 3.4, 2.2)  # octaves, which are uneven so that whole turns cannot hide at them all
_PRECISIONS = (128, 1024, 8192)  # a step of 2^-330 may cancel to a high power


def fastest_time(matrix_of: Callable[[float], flint.acb_mat]) -> float | None:
    """The least power of two at which the roots of a step have moved, by bisection.

    The sums of the roots and of their squares show that. They are traces, so they cost no
    eigenvalues. None if the roots never move, or move however small the step is.

    The roots of an exact rotation come back to where they began, which can mislead a bisection. So
    it starts again if they have already moved at one of a few smaller steps.
    """
    at_rest = _traces(matrix_of, -_OCTAVES)

    def has_moved(exponent: float) -> bool:
        traces = _traces(matrix_of, exponent)
        if traces is None or at_rest is None:
            return True
        return any(not abs(new - old) < _MOVED for new, old in zip(traces, at_rest, strict=True))

    moved = _OCTAVES
    while True:
        still = -_OCTAVES
        while moved - still > 1:
            middle = (still + moved) // 2
            if has_moved(middle):
                moved = middle
            else:
                still = middle
        if still == -_OCTAVES:
            return None
        earlier = next(filter(has_moved, (moved - octaves for octaves in _EARLIER)), None)
        if earlier is None:
            return 2.0**moved if moved < _OCTAVES else None
        moved = math.ceil(earlier)


def _traces(matrix_of: Callable[[float], flint.acb_mat], exponent: float) -> list[flint.acb] | None:
    """Those of the matrix and of its square, at Δt = 2^exponent. None if they have no value."""
    for bits in _PRECISIONS:
        with precision(bits):
            try:
                matrix = matrix_of(2.0**exponent)
            except NoValue:
                continue
            pairs = zip(matrix.entries(), matrix.transpose().entries(), strict=True)
            traces = [matrix.trace(), sum((one * other for one, other in pairs), flint.acb(0))]
            if all(z.rad() < (1 + z.abs_lower()) * _MOVED**4 for z in traces):
                return traces
    return None
