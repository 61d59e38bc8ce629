"""An explicit Runge-Kutta method as convex combinations of Euler steps (Shu and Osher, 1988)."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

_LARGEST_DENOMINATOR = 1000  # past this, the weights are decimals, and no help to a reader


class ShuOsher(NamedTuple):
    """Stage m is `starts[m]` times qⁿ, plus `weights[m][n]` times an Euler step from each stage n.

    Stage 0 is qⁿ, and the last is qⁿ⁺¹. Each Euler step has the length Δt/`substeps`.
    """

    substeps: int
    starts: list[sp.Rational]
    weights: list[list[sp.Rational]]


def shu_osher(table: sp.Matrix) -> ShuOsher | None:
    """`table` is A with b under it. None unless the weights are simple and not negative.

    With K the table made square, the weights for r substeps are rK(I + rK)⁻¹. The usual form of a
    method has the largest r that leaves none negative.
    """
    square = table.row_join(sp.zeros(table.rows, 1))
    is_explicit = square.is_lower and not any(square.diagonal())
    if not (is_explicit and all(entry.is_Rational for entry in square)):
        return None
    for substeps in range(table.cols, 0, -1):
        weights = substeps * square * (sp.eye(table.rows) + substeps * square).inv()
        starts = [1 - sp.Add(*row) for row in weights.tolist()]
        if all(one >= 0 and one.q <= _LARGEST_DENOMINATOR for one in (*starts, *weights)):
            return ShuOsher(substeps, starts, weights.tolist())
    return None
