"""The base state of a bounded domain, point by point.

The unknowns take the values of `base`. Auxiliary variables follow from their own equations, and
on a finite grid so does each value that a boundary condition gives. All time levels are one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr, splu

from .._language import evaluation, limits
from .._language.model import Model, written_name
from .._language.syntax import Equation, Grid, Known, Node, calls, grids
from .._spectrum.arrays import Indices, Reals
from .._spectrum.validity import Undefined
from .frozen import known_values
from .layout import Stretch
from .owners import Owned

JITTER = 1e-12  # relative; it is far above rounding error, and far below any real difference
_ANY_TINY_SIZE = 1e-30  # of a function that is 0, so that a jitter or a nudge moves it too
_MARGIN = 2 * limits.STENCIL_WIDTH  # cells beyond each boundary, in which ghost values may lie
_NUDGE = 1e-7  # of a value, for the difference quotients that steer Newton's method
_CONVERGED = 1e-7  # of a function's size: after such a correction, the error is about its square
_MOST_NEWTON_STEPS = 40
Value = tuple[str, Fraction]  # a function, and its offset in an equation


class Residual(NamedTuple):
    """The most by which the two sides of the equation for a function differ, and where."""

    function: str
    end: str | None  # if it is a boundary condition
    size: float
    point: float


class _Instances(NamedTuple):
    """One equation at some cells, each of which holds the value that it gives there."""

    written: Equation
    value: Value
    cells: Indices
    end: str | None = None


class BaseState:
    """At given parameters and steps. Raises Undefined if an auxiliary cannot be solved for.

    A `jitter` moves every given number by that share, which shows what rounding error can do.
    """

    def __init__(
        self,
        model: Model,
        interior: Sequence[Owned],
        conditions: Mapping[str, Sequence[Owned]],
        stretch: Stretch,
        values: Mapping[str, float],
        jitter: float = 0.0,
    ) -> None:
        self._model = model
        self._stretch = stretch
        self._length = stretch.last - stretch.first
        self._known = evaluation.with_constants(model, values)
        self._jitter = jitter
        self._cells = np.arange(-_MARGIN, self._length + _MARGIN + 1)
        if stretch.is_ring:
            self._cells = np.arange(self._length)
        self._giving: list[_Instances] = []
        self._advancing: list[_Instances] = []
        self._sort_equations(interior, conditions)
        with np.errstate(all="ignore"):
            self._values = {one.function: self._from_the_file(one) for one in interior}
            self._substitute()
            if not all(map(self._is_explicit, self._giving)):
                self._solve()
                self._substitute()
                self._solve()  # with the equations that had no value before
                self._mark_the_unsolved()

    def at(self, function: str, offset: Fraction, points: Indices) -> Reals:
        """Return the values of a function at an offset from some points."""
        return self._values[function][self._places(offset, points - self._stretch.first)]

    def residuals(self) -> list[Residual]:
        """Return the residual of each equation that the base state was not solved from."""
        found = []
        for one in self._advancing:
            with np.errstate(all="ignore"):
                sizes = np.nan_to_num(abs(self._evaluated(one, one.written.residual)))
            point = one.cells[sizes.argmax()] + float(one.value[1] % 1)
            found.append(
                Residual(written_name(one.value[0]), one.end, float(sizes.max()), float(point))
            )
        return found

    def residual_changes(self, other: BaseState) -> list[float]:
        """Return for each of those equations how far its residual is from that of another state."""
        changes = []
        for one in self._advancing:
            with np.errstate(all="ignore"):
                own, others = (s._evaluated(one, one.written.residual) for s in (self, other))
                changes.append(float(np.nan_to_num(abs(own - others)).max()))
        return changes

    def _sort_equations(
        self, interior: Sequence[Owned], conditions: Mapping[str, Sequence[Owned]]
    ) -> None:
        """Part the equations that give a base value from those that it should merely satisfy."""
        model = self._model
        assert model.line is not None
        taken: dict[str, list[int]] = {one.function: [] for one in interior}
        for end in self._stretch.ends:
            for one in conditions.get(end, ()):
                cell = math.floor(one.home) + self._length * (end == "right")
                taken[one.function].append(cell)
                levels = {grid.time for grid in grids(one.written.residual)}
                is_algebraic = len(levels) == 1 and not calls(one.written.residual, "ddt")
                is_solved = is_algebraic and model.line.cells
                gives = is_solved or one.function in model.auxiliaries
                instances = _Instances(one.written, (one.function, one.home), np.array([cell]), end)
                (self._giving if gives else self._advancing).append(instances)
        for one in interior:
            value = self._own_value(one)
            is_held = ~np.isin(self._cells, taken[one.function])
            if not one.is_definition:
                is_held &= self._is_inside(value)
            is_given = one.function in model.unknowns or one.function in model.base
            gives = one.is_definition or not is_given
            if is_held.any():
                instances = _Instances(one.written, value, self._cells[is_held])
                (self._giving if gives else self._advancing).append(instances)

    def _own_value(self, equation: Owned) -> Value:
        """Return the value that an equation gives, also where nothing linear depends on it."""
        left = equation.written.left
        is_alone = isinstance(left, Grid) and self._value_of(left)[0] == equation.function
        return self._value_of(grids(left)[0]) if is_alone else (equation.function, equation.home)

    def _is_inside(self, value: Value) -> np.ndarray:
        """Return which cells lie in the domain. Past a cut, it goes on into the margin."""
        ends = self._stretch.ends
        beyond = 0 if self._stretch.is_ring else _MARGIN // 2
        first = 0 if "left" in ends else -beyond
        last = self._length - bool(value[1] % 1) if "right" in ends else self._length + beyond
        return (self._cells >= first) & (self._cells <= last)

    def _value_of(self, grid: Grid) -> Value:
        return self._model.functions.get(grid.lattice, grid.name), grid.space[0]

    def _places(self, offset: Fraction, points: Indices) -> Indices:
        cells = points + math.floor(offset)
        if self._stretch.is_ring:
            return cells % self._length
        return (cells + _MARGIN).clip(0, len(self._cells) - 1)

    def _coefficient(self, points: Indices, known: Node) -> Reals:
        assert isinstance(known, Known) and self._model.line is not None
        values = known_values(self._model.line, known, self._stretch.first + points, np.nan)
        if known.name.startswith("@"):  # the number of a point is exact
            return values
        return values * (1 + self._jitter * _scatter(points + float(known.offset)))

    def _from_the_file(self, equation: Owned) -> Reals:
        """Return the values that `base` gives, or else 0."""
        points = self._cells
        half = self._own_value(equation)[1] % 1

        def coefficient(known: Node) -> Reals:
            assert isinstance(known, Known)
            return self._coefficient(points, known.moved(half))

        values: Reals = np.zeros(len(points))
        if node := self._model.base.get(equation.function):
            values = values + evaluation.evaluate(node, self._known, coefficient)
            values = self._real_unless_complex(values)
        if equation.function in self._model.auxiliaries and not node:
            return values
        size = abs(values[np.isfinite(values)]).max(initial=0) or _ANY_TINY_SIZE
        return values + self._jitter * size * _scatter(points + float(half))

    def _evaluated(
        self, one: _Instances, node: Node, nudged: Value | None = None, change: Reals | float = 0.0
    ) -> Reals:
        """Return an expression of one equation at its cells, with one of its values changed."""
        points = one.cells - math.floor(one.value[1])

        def special(part: Node) -> Reals | float:
            if isinstance(part, Known):
                return self._coefficient(points, part)
            if not isinstance(part, Grid):  # ddt
                return 0.0
            function, offset = value = self._value_of(part)
            found = self._values[function][self._places(offset, points)]
            if value == nudged:
                return found + change
            return found

        found = evaluation.evaluate(node, self._known, special) + np.zeros(len(points))
        return self._real_unless_complex(found)

    def _real_unless_complex(self, values: Reals) -> Reals:
        """Return NaN for a value that is not real, in a scheme that is."""
        if self._model.is_complex:
            return values
        return np.where(np.imag(values) == 0, np.real(values), np.nan)

    def _store(self, function: str, places: Indices, values: Reals) -> None:
        if np.iscomplexobj(values):
            self._values[function] = self._values[function].astype(complex)
        self._values[function][places] = values

    def _substitute(self) -> None:
        """Evaluate the explicit definitions in turn, until the longest chain has been followed."""
        explicit = [one for one in self._giving if self._is_explicit(one)]
        for _ in range(len(explicit) + 1):
            has_changed = False
            for one in explicit:
                function, places = one.value[0], self._places(Fraction(), one.cells)
                new = self._evaluated(one, one.written.right)
                has_changed |= not np.array_equal(new, self._values[function][places], True)
                self._store(function, places, new)
            if not has_changed:
                return

    def _is_explicit(self, one: _Instances) -> bool:
        left = one.written.left
        is_alone = isinstance(left, Grid) and self._value_of(left) == one.value
        return is_alone and one.value not in map(self._value_of, grids(one.written.right))

    def _solve(self) -> None:
        """Solve all those equations together by Newton's method, unless they hold already."""
        rows = []
        for one in self._giving:
            is_finite = np.isfinite(self._evaluated(one, one.written.residual))
            rows.append(one._replace(cells=one.cells[is_finite]))
        for _ in range(_MOST_NEWTON_STEPS):
            misses = [self._evaluated(one, one.written.residual) for one in rows]
            if not any(miss.any() for miss in misses):
                return
            if not all(np.isfinite(miss).all() for miss in misses):
                break
            step = _solved(self._jacobian(rows, misses), np.concatenate(misses))
            if self._corrected(rows, step):
                return
        raise Undefined(
            "the base state of the auxiliary variables could not be solved for. Give their values "
            "under [base]."
        )

    def _mark_the_unsolved(self) -> None:
        for one in self._giving:
            is_finite = np.isfinite(self._evaluated(one, one.written.residual))
            self._values[one.value[0]][self._places(Fraction(), one.cells[~is_finite])] = np.nan

    def _jacobian(self, rows: Sequence[_Instances], misses: Sequence[Reals]) -> sparse.csc_array:
        starts = np.cumsum([0, *(len(one.cells) for one in rows)])
        numbers = {function: np.full(len(self._cells), -1) for function in self._values}
        for one, start in zip(rows, starts, strict=False):
            places = self._places(Fraction(), one.cells)
            numbers[one.value[0]][places] = start + np.arange(len(places))
        entries = []
        for one, miss, start in zip(rows, misses, starts, strict=False):
            points = one.cells - math.floor(one.value[1])
            for value in dict.fromkeys(map(self._value_of, grids(one.written.residual))):
                places = self._places(value[1], points)
                slopes = self._slopes(one, value, miss)
                columns = numbers[value[0]][places]
                is_free = columns >= 0
                entries.append((slopes[is_free], start + np.flatnonzero(is_free), columns[is_free]))
        slopes, row_numbers, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_array((slopes, (row_numbers, columns)), (starts[-1], starts[-1]))

    def _slopes(self, one: _Instances, value: Value, miss: Reals) -> Reals:
        """Return a difference quotient. A function that is still far off gets a larger nudge."""
        change = _NUDGE * (self._size(value[0]) or _ANY_TINY_SIZE)
        while True:
            response = np.nan_to_num(
                self._evaluated(one, one.written.residual, value, change) - miss
            )
            is_clear = abs(response).max(initial=0) >= _NUDGE * abs(miss).max(initial=0)
            if is_clear or value[0] != one.value[0] or change > 1 / _ANY_TINY_SIZE:
                return response / change
            change /= _NUDGE**0.5

    def _size(self, function: str) -> float:
        values = self._values[function]
        return float(abs(values[np.isfinite(values)]).max(initial=0))

    def _corrected(self, rows: Sequence[_Instances], step: Reals) -> bool:
        """Take a step of Newton's method, and return whether it was within rounding error."""
        is_converged = True
        parts = np.split(step, np.cumsum([len(one.cells) for one in rows]))
        for one, part in zip(rows, parts, strict=False):
            function, places = one.value[0], self._places(Fraction(), one.cells)
            self._store(function, places, self._values[function][places] - part)
            if not self._is_explicit(one):
                is_converged &= abs(part).max(initial=0) <= _CONVERGED * self._size(function)
        return is_converged


def _scatter(places: Reals) -> Reals:
    """Return numbers from -1 to 1 that look random, and are the same at each call."""
    return np.sin(1e3 * places**2 + 1)


def _solved(matrix: sparse.csc_array, right: Reals) -> Reals:
    """Return the solution, or the least one where a value is free, as that of a potential is."""
    try:
        return np.asarray(splu(matrix.astype(right.dtype)).solve(right))
    except RuntimeError:
        return np.asarray(lsqr(matrix, right, atol=_CONVERGED**2, btol=_CONVERGED**2)[0])
