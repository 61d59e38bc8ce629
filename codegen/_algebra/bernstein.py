"""Whether a polynomial in two positive variables is ever negative, by Bernstein subdivision.

Each variable runs over (0, ∞), which x = s/(1 - s) maps to the unit interval. The coefficients then
have the signs of the Bernstein coefficients. If none is negative, the polynomial is positive, and a
corner coefficient has the sign of the value at that corner. Any other box is cut in half.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import flint

_MOST_BOXES = 1000  # a polynomial that all but touches 0 along a curve would need millions
_HALF = flint.fmpq(1, 2)


class Undecided(Exception):
    """The subdivision has found neither a proof nor a negative value."""


class _Box(NamedTuple):
    """The coefficients on a box, with a row for each power of x and a column for each of y."""

    coefficients: flint.fmpz_mat
    start: flint.fmpq  # of the interval of s that x runs over
    width: flint.fmpq
    cuts: int


def negative_abscissa(table: flint.fmpq_mat, top: flint.fmpq | None) -> flint.fmpq | None:
    """Return an x > 0 at which a polynomial is negative for some 0 < y ≤ top, if there is one.

    The table holds the coefficient of xᵐyⁿ in row m and column n. With no top, y has no bound. The
    polynomial must not be negative in the limits x → 0 and x → ∞. Raises Undecided.
    """
    if top is not None:
        table = table * _onto_the_half_line(table.ncols() - 1, top)
    pending = deque([_Box(table.numer_denom()[0], flint.fmpq(0), flint.fmpq(1), 0)])
    for _ in range(_MOST_BOXES):
        if not pending:
            return None
        box = pending.popleft()
        if min(box.coefficients.entries()) >= 0:
            continue
        for row, s in ((0, box.start), (box.coefficients.nrows() - 1, box.start + box.width)):
            corners = box.coefficients[row, 0], box.coefficients[row, box.coefficients.ncols() - 1]
            if min(corners) < 0 and 0 < s < 1:
                return s / (1 - s)
        pending += _halves(box)
    raise Undecided


def _halves(box: _Box) -> Iterator[_Box]:
    """Yield the two halves of a box, which is cut across x and y in turn."""
    coefficients, start, width, cuts = box
    if cuts % 2:
        for half in _halving(coefficients.ncols() - 1):
            yield _Box(coefficients * half, start, width, cuts + 1)
        return
    for shift, half in enumerate(_halving(coefficients.nrows() - 1)):
        halved = width * _HALF
        yield _Box(half.transpose() * coefficients, start + shift * halved, halved, cuts + 1)


@cache
def _halving(degree: int) -> list[flint.fmpz_mat]:
    """Return the matrices that take a row of coefficients to those on each half of its interval."""
    powers = range(degree + 1)
    upper = [[math.comb(old, new) << new for new in powers] for old in powers]
    lower = [row[::-1] for row in upper[::-1]]
    return [flint.fmpz_mat(lower), flint.fmpz_mat(upper)]


def _onto_the_half_line(degree: int, top: flint.fmpq) -> flint.fmpq_mat:
    """Return the matrix from the coefficients in y to those in z, for y = top z/(1 + z)."""
    rows = [
        [0] * old + [top**old * math.comb(degree - old, n) for n in range(degree - old + 1)]
        for old in range(degree + 1)
    ]
    return flint.fmpq_mat(rows)
