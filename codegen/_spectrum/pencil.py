"""One set of linear equations, and the eigenvalues of its matrix in either arithmetic."""

from __future__ import annotations

from collections.abc import Mapping

import flint
import numpy as np

from codegen._spectrum.arrays import Complexes, Indices, Reals
from codegen._spectrum.balls import BallMatrix, NoValue, Point
from codegen._spectrum.doubles import DoubleMatrix
from codegen._spectrum.eigenvalues import Estimates, eigenvalues, estimates
from codegen._spectrum.refinement import Root, Test, roots_of
from codegen._spectrum.structure import structure
from codegen._symbol.recurrence import Recurrence
from codegen._symbol.stages import Stages
from codegen._symbol.symbol import Operator


class Pencil:
    """Its roots are the μ of a fully discrete scheme, and else the rates λ = iω."""

    def __init__(self, operator: Operator) -> None:
        self.recurrence = Recurrence(operator)
        self.stages = Stages(self.recurrence)
        self.size = self.stages.state_size
        self.in_doubles, self.in_balls = DoubleMatrix(self.stages), BallMatrix(self.stages)
        self.nonzero_roots, self._blocks = 0, list[Indices]()
        try:
            if self.size:
                found = structure(self.stages)
                self.nonzero_roots, self._blocks = found.nonzero_roots, found.blocks
        except NoValue:
            raise self.recurrence.singular() from None

    def rough_roots(self, values: Mapping[str, float], k: Reals) -> Complexes:
        """With no bounds, which would cost more than the roots."""
        matrices = self.in_doubles(values, k).values
        return np.hstack([eigenvalues(_part(matrices, block)) for block in self._blocks])

    def estimated_roots(
        self, values: Mapping[str, float], k: Reals, slopes_along: int | None = None
    ) -> Estimates:
        """With bounds on their errors, and if asked for, their derivatives along one axis."""
        matrices, errors, slopes = self.in_doubles(values, k, True, slopes_along)
        assert errors is not None
        parts = []
        for block in self._blocks:
            own_slopes = None if slopes is None else _part(slopes, block)
            parts.append(estimates(_part(matrices, block), _part(errors, block), own_slopes))
        return Estimates.joined(parts, axis=1)

    def precise_roots(self, point: Point, is_settled: Test) -> list[Root]:
        """At the current precision. Raises NoValue."""
        matrix = self.in_balls(point)
        if len(self._blocks) == 1:
            return roots_of(matrix, is_settled)
        rows, roots = matrix.tolist(), []
        for block in self._blocks:
            part = flint.acb_mat([[rows[m][n] for n in block] for m in block])
            roots += roots_of(part, is_settled)
        return roots


def _part(matrices: np.ndarray, block: Indices) -> np.ndarray:
    if len(block) == matrices.shape[1]:
        return matrices
    return matrices[:, block[:, None], block]
