"""Dense linear algebra on lists of rows, for any exact element type."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add, mul
from typing import Any

from .rational import Rational, common_denominator, multiply

Matrix = list[list[Any]]
_MOST_FOR_MINORS = 8  # rows; the number of minors doubles with each
_CALL_WORK = 1000  # products of terms that take as long as the calls for one entry


def product(left: Matrix, right: Matrix) -> Matrix:
    columns = list(zip(*right, strict=True))
    return [
        [reduce(add, (a * b for a, b in zip(row, column, strict=True))) for column in columns]
        for row in left
    ]


def polynomial(coefficients: Sequence[Any], matrix: Matrix) -> Matrix:
    """Σ coefficients[n] matrix^n."""
    size, zero = len(matrix), matrix[0][0] * 0
    total = [[zero] * size for _ in range(size)]
    for step, coefficient in enumerate(reversed(coefficients)):
        total = product(total, matrix) if step else total
        for n in range(size):
            total[n][n] = total[n][n] + coefficient
    return total


def sweep(rows: Matrix, pivot: int, column: int) -> list[Any]:
    """Scale a row to 1 in a column, and clear that column in all others. Gives the new entries."""
    scale = 1 / rows[pivot][column]
    scaled = {n: entry * scale for n, entry in enumerate(rows[pivot]) if entry}
    changed = []
    for number, row in enumerate(rows):
        if weight := row[column]:
            for n, entry in scaled.items():
                row[n] = entry if number == pivot else row[n] - weight * entry
                changed.append(row[n])
    return changed


def echelon(rows: Matrix, columns: int) -> tuple[Matrix, list[int]]:
    """The reduced row echelon form in the first columns, and the pivot column of each row."""
    rows = [list(row) for row in rows]
    pivots: list[int] = []
    for column in range(columns):
        top = len(pivots)
        usable = [n for n in range(top, len(rows)) if not rows[n][column].vanishes()]
        if usable:
            best = min(usable, key=lambda n: rows[n][column].size)
            rows[top], rows[best] = rows[best], rows[top]
            sweep(rows, top, column)
            pivots.append(column)
    return rows, pivots


def solve(left: Matrix, right: Matrix) -> Matrix:
    """left⁻¹ right. Raises ZeroDivisionError if left is singular."""
    size = len(left)
    rows, pivots = echelon([a + b for a, b in zip(left, right, strict=True)], size)
    if len(pivots) < size:
        raise ZeroDivisionError
    return [row[size:] for row in rows]


def null_space(matrix: Matrix) -> Matrix:
    """A basis, in which the last non-zero entry of each vector is 1."""
    size, zero = len(matrix[0]), matrix[0][0] * 0
    rows, pivots = echelon(matrix, size)
    basis = []
    for free in (column for column in range(size) if column not in pivots):
        vector = [zero] * size
        vector[free] = zero + 1
        for row, pivot in zip(rows, pivots, strict=False):
            vector[pivot] = -row[free]
        basis.append(vector)
    return basis


def transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def determinant(matrix: Sequence[Sequence[Rational]]) -> Rational:
    """By minors, which needs no division, so that nothing swells on the way."""
    field = matrix[0][0].field
    if len(matrix) > _MOST_FOR_MINORS:
        return by_elimination(matrix)
    minors = {0: field.ring.constant(1)}  # by the set of columns used, as bits
    divisor = field(1)
    for row in matrix:
        scale = common_denominator(row)
        row, divisor = [entry * scale for entry in row], divisor * scale
        wider: dict[int, Any] = {}
        for used, minor in minors.items():
            for column, entry in enumerate(row):
                if entry and not used >> column & 1:
                    term = multiply(minor, entry.num) * (-1) ** (used >> column).bit_count()
                    wider[used | 1 << column] = wider.get(used | 1 << column, 0) + term
        minors = wider
    return field(next(iter(minors.values()), 0)) / divisor


def by_elimination(
    matrix: Sequence[Sequence[Rational]], spend: Callable[[int], None] | None = None
) -> Rational:
    """Return the determinant by Bareiss's method, in which each division is exact.

    `spend` is told the work of each stage beforehand, in products of terms, and may raise.
    """
    field, scales = matrix[0][0].field, [common_denominator(row) for row in matrix]
    rows = [
        [(entry * scale).num for entry in row] for row, scale in zip(matrix, scales, strict=True)
    ]
    sign, pivot = 1, field.ring.constant(1)
    while rows:
        if (place := next((n for n, row in enumerate(rows) if row[0] != 0), None)) is None:
            return field(0)
        sign, top = sign * (-1) ** place, rows.pop(place)
        if spend:
            terms = sum(len(entry) for row in rows for entry in row)
            spend(terms * max(map(len, top)) + _CALL_WORK * len(rows) ** 2)
        rows = [
            [
                (multiply(a, top[0]) - multiply(b, row[0])) / pivot
                for a, b in zip(row[1:], top[1:], strict=True)
            ]
            for row in rows
        ]
        pivot = top[0]
    return field(pivot * sign) / reduce(mul, scales)
