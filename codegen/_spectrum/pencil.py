"""One set of linear equations, and the eigenvalues of its matrix in either arithmetic."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from contextlib import suppress

import flint
import numpy as np

from .._c.lowering.systems import System
from .._c.running import compiler
from .._c.running.numeric import UnorderedRoots
from .._c.running.runtime import WORTH_COMPILING
from .._language.axes import cell_sizes
from .._locks import cached_property
from .._symbol.recurrence import Recurrence
from .._symbol.stages import Stages
from .._symbol.symbol import Operator
from ..errors import ToolError
from .arrays import Complexes, Indices, Reals
from .balls import BallMatrix, NoValue, Point
from .doubles import DoubleMatrix
from .eigenvalues import Estimates, eigenvalues, estimates
from .refinement import Root, Test, roots_of
from .structure import structure


class Pencil:
    """Its roots are the μ of a fully discrete scheme, and else the rates λ = iω."""

    def __init__(self, operator: Operator) -> None:
        self.recurrence = Recurrence(operator)
        self.stages = Stages(self.recurrence)
        self.size = self.stages.state_size
        self.in_doubles = DoubleMatrix(self.stages)
        self.in_balls = BallMatrix(self.stages)
        self._varying: dict[str, Pencil] = {}
        self.nonzero_roots = 0
        self.periods = (1,) * len(operator.axes)
        self._blocks = list[Indices]()
        try:
            if self.size:
                pattern = structure(self.stages)
                self.nonzero_roots = pattern.nonzero_roots
                self.periods = pattern.periods
                self._blocks = pattern.blocks
        except NoValue:
            raise self.recurrence.singular() from None

    @cached_property
    def tables(self) -> System:
        """The same equations for the C."""
        return System(self.stages, self._blocks)

    @cached_property
    def quickest(self) -> Pencil | CompiledPencil:
        """For a search, which must not fail for want of a compiler that works."""
        if self.recurrence.operator.has_multipliers:  # tables hold no function of k
            return self
        if max(map(len, self._blocks), default=0) >= WORTH_COMPILING and compiler.is_present():
            with suppress(ToolError):
                return CompiledPencil(self)
        return self

    def varying(self, name: str) -> Pencil:
        """Return the same equations, with one step or parameter that varies from point to point."""
        if name not in self._varying:
            other = copy.copy(self)
            other.in_doubles = DoubleMatrix(self.stages, name)
            self._varying[name] = other  # only now, since other threads take it at once
        return self._varying[name]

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
        rows = matrix.tolist()
        roots = []
        for block in self._blocks:
            part = flint.acb_mat([[rows[m][n] for n in block] for m in block])
            roots += roots_of(part, is_settled)
        return roots


class CompiledPencil:
    """The roots in doubles of a pencil, from the C. LAPACK takes over where that stalls."""

    def __init__(self, pencil: Pencil) -> None:
        self._pencil = pencil
        self._roots = UnorderedRoots(pencil.tables)

    def rough_roots(self, values: Mapping[str, float], k: Reals) -> Complexes:
        """With no bounds."""
        roots = self._by_the_c(values, k, None)
        if (is_missing := np.isnan(roots.real).any(axis=1)).any():
            roots[is_missing] = self._pencil.rough_roots(values, k[is_missing])
        return roots

    def estimated_roots(
        self, values: Mapping[str, float], k: Reals, slopes_along: int | None = None
    ) -> Estimates:
        """With bounds on their errors. Derivatives are left to NumPy."""
        if slopes_along is not None:
            return self._pencil.estimated_roots(values, k, slopes_along)
        noise = np.empty((len(k), self._pencil.size))
        roots = self._by_the_c(values, k, noise)
        if (is_missing := np.isnan(roots.real).any(axis=1)).any():
            by_lapack = self._pencil.estimated_roots(values, k[is_missing])
            roots[is_missing] = by_lapack.roots
            noise[is_missing] = by_lapack.noise
        return Estimates.without_slopes(roots, noise)

    def _by_the_c(self, values: Mapping[str, float], k: Reals, noise: Reals | None) -> Complexes:
        """They are NaN where the C has stalled. Any `noise` takes their bounds."""
        axes = self._pencil.recurrence.operator.axes
        sizes = np.array([values[name] for name in cell_sizes(axes)], float)
        return self._roots(sizes, self._pencil.in_doubles.factors(values), k, noise)


def _part(matrices: np.ndarray, block: Indices) -> np.ndarray:
    """The rows and the columns of one block."""
    if len(block) == matrices.shape[1]:
        return matrices
    return matrices[:, block[:, None], block]
