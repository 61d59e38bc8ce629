"""The matrix of a recurrence in FLINT's numbers, straight from the SymPy coefficients."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import flint
import sympy as sp

from codegen._algebra.precise import Evaluator
from codegen._language.axes import cell_sizes, wavenumbers
from codegen._language.syntax import Offset
from codegen._spectrum.numeric.blas import single_threaded
from codegen._symbol.recurrence import Equation, Recurrence

Matrix = Any  # flint.acb_mat
Point = Mapping[str, Any]  # k, dx, dt and the parameters, as floats or as flint.arb
Weights = dict[tuple[int, Offset], Matrix]  # by the group of places that they multiply
_STATE, _FREE = 0, 1  # the first two groups; each layer is one more
_lock = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """FLINT has one precision for the whole process, so threads take turns."""
    with _lock, single_threaded(), flint.ctx.workprec(bits):
        yield


class PreciseMatrix:
    """Gives the state one level later: the amplification matrix, or else -F."""

    def __init__(self, recurrence: Recurrence, known: Mapping[str, sp.Expr]) -> None:
        self.recurrence, self._known = recurrence, known
        self._groups = [recurrence.state, recurrence.free, *map(list, recurrence.layers)]
        self._homes = {
            p: (g, n) for g, group in enumerate(self._groups) for n, p in enumerate(group)
        }
        symbols = {s for slope in recurrence.operator.slopes for s in slope.free_symbols}
        self._names = sorted(symbol.name for symbol in symbols)
        self._weights = lru_cache(maxsize=4)(self._weights_at)

    def __call__(self, point: Point) -> Matrix:
        """Raises ZeroDivisionError where the equations are singular, or have no finite value."""
        values = tuple(flint.arb(point[name]).mid().man_exp() for name in self._names)
        *layers, closing = self._weights(values, flint.ctx.prec)
        # For each group of places: its rows in the state, and in the free places.
        rows: list[list[Matrix]] = [[1, None], [None, 1]]
        for weights in layers:
            rows.append(self._total(weights, rows, point))
        of_state, of_free = self._total(closing, rows, point)
        state = len(self.recurrence.state)
        solved = [[0] * state] * len(self.recurrence.free)
        if of_state is not None:
            solved = of_free.solve(-of_state, algorithm="approx").mid().tolist()
        homes = (self._homes[place] for place in self.recurrence.later)
        later = [solved[n] if group else [int(m == n) for m in range(state)] for group, n in homes]
        matrix = flint.acb_mat(later)
        if not all(z.is_finite() for z in matrix.entries()):
            raise ZeroDivisionError
        return matrix

    def _total(self, weights: Weights, rows: Sequence[list[Matrix]], point: Point) -> list[Matrix]:
        by_group: dict[int, Matrix] = {}
        for (group, offset), matrix in weights.items():
            wave, count = flint.acb(1), len(offset)
            for k, size, cells in zip(wavenumbers(count), cell_sizes(count), offset, strict=True):
                if cells and self.recurrence.operator.in_derivatives:
                    wave *= flint.acb(0, point[k]) ** int(cells)
                elif cells:
                    wave *= (flint.acb(0, point[k]) * point[size] * float(cells)).exp()
            by_group[group] = _sum(by_group.get(group), matrix * wave.mid())
        total = [None, None]
        for group, matrix in by_group.items():
            for side in (_STATE, _FREE):
                if rows[group][side] is not None:
                    total[side] = _sum(total[side], matrix * rows[group][side])
        return total

    def _weights_at(self, values: Sequence[tuple[Any, Any]], bits: int) -> list[Weights]:
        numbers = (flint.arb(mantissa) * flint.arb(2) ** power for mantissa, power in values)
        evaluate = Evaluator(dict(zip(map(self._known.get, self._names), numbers, strict=True)))
        layers = [
            self._by_offset(
                evaluate, [(-1 / evaluate(own[2]), rest) for own, *rest in layer.values()]
            )
            for layer in self.recurrence.layers
        ]
        return [*layers, self._by_offset(evaluate, [(1, eq) for eq in self.recurrence.closing])]

    def _by_offset(self, evaluate: Evaluator, equations: Sequence[tuple[Any, Equation]]) -> Weights:
        weights: Weights = {}
        for row, (scale, terms) in enumerate(equations):
            for place, offset, slope in terms:
                group, column = self._homes[place]
                if (group, offset) not in weights:
                    weights[group, offset] = flint.acb_mat(len(equations), len(self._groups[group]))
                weights[group, offset][row, column] += (evaluate(slope) * scale).mid()
        return weights


def _sum(total: Matrix | None, matrix: Matrix) -> Matrix:
    return (matrix if total is None else total + matrix).mid()
