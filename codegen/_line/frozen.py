"""A scheme with the coefficients of one point as parameters, and their values along the line."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from .._language import evaluation
from .._language.claims import Claims
from .._language.line import Column, Line
from .._language.model import Model
from .._language.syntax import (
    LAST,
    POINT,
    Equation,
    Known,
    Name,
    Node,
    Number,
    Operation,
    grids,
    knowns,
    names,
)
from .._spectrum.arrays import Indices, Reals
from .nonuniform import with_base_values

HALF_LINE = 2**40  # the N of a line with no grid, on which the two ends never feel each other


class Frozen:
    """Each largest part of an equation that varies, and holds no unknown and no Δt, is a parameter.

    The base values of the `nonuniform` functions are such parts too. So the scheme is linearised
    first and frozen afterwards, which keeps the slope of a bed.

    Attributes:
        model: The scheme in those parameters. It is the given one if nothing varies.
        parts: What each parameter stands for.
        ends: The boundary lines, likewise.
    """

    def __init__(self, model: Model, nonuniform: Collection[str] = ()) -> None:
        assert model.line is not None
        self._written = model
        self._nonuniform = nonuniform
        self._names: dict[Node, str] = {}
        self._stepped = model.holding(["dt"])
        equations = tuple(map(self._line, model.line.equations))
        self.ends = {end: tuple(map(self._line, some)) for end, some in model.line.ends.items()}
        self.parts = {name: node for node, name in self._names.items()}
        self.model = model
        if self.parts or nonuniform:
            defaults = {name: 1 + n / 7 for n, name in enumerate(self.parts)}  # no two are equal
            self.model = replace(
                model,
                equations=equations,
                parameters=model.parameters | defaults,
                base=model.base | dict.fromkeys(nonuniform, Number(model.at, Fraction())),
                is_frozen=bool(nonuniform),
                pde=() if nonuniform else model.pde,
                pde_fields=() if nonuniform else model.pde_fields,
                line=None,
                terms={},
                claims=Claims(),
            )

    def _line(self, equation: Equation) -> Equation:
        left, right = (
            self._named(with_base_values(self._written, side, self._nonuniform))
            for side in (equation.left, equation.right)
        )
        return replace(equation, left=left, right=right)

    def _named(self, node: Node) -> Node:
        if not knowns(node):
            return node
        if not grids(node) and not any(name.name in self._stepped for name in names(node)):
            return Name(node.at, self._names.setdefault(node, f"_varying{len(self._names)}"))
        assert isinstance(node, Operation)
        if node.op in ("<", "<="):
            raise node.at.error("where(...) chooses by the point, and not by the step.")
        args = tuple(map(self._named, node.args))
        if node.op != "where":
            return replace(node, args=args)
        holds, one, other = args
        fails = Operation(
            node.at, "+", (Number(node.at, Fraction(1)), replace(node, op="neg", args=(holds,)))
        )
        sides = (Operation(node.at, "*", side) for side in ((holds, one), (fails, other)))
        return Operation(node.at, "+", tuple(sides))


def known_values(line: Line, known: Known, points: Indices, outside: float | None = None) -> Reals:
    """Return the number of the point, or a column, in the equations of some points.

    A ring wraps round. To read past a column is an error, unless a value is given for `outside`.
    """
    last = line.cells or HALF_LINE
    if known.name == LAST:
        return np.full(len(points), float(last))
    places = points + float(known.offset)
    if not line.ends:
        places %= last
    if known.name == POINT:
        return places
    column = line.columns[known.name]
    _check_length(line, known.name, column)
    if not line.cells:
        places = np.minimum(places, len(column.values) - 1 + float(column.start))
    rows = np.round(places - float(column.start)).astype(np.intp)
    is_outside = (rows < 0) | (rows >= len(column.values))
    if outside is not None:
        return np.where(is_outside, outside, _as_array(column).take(rows, mode="clip"))
    if is_outside.any():
        place = Fraction(float(places[is_outside][0]))
        raise known.at.error(f"this reads {known.name}[{place}], which is not among its values.")
    return _as_array(column)[rows]


@lru_cache(maxsize=8)
def _as_array(column: Column) -> Reals:
    return np.array(column.values)


def _check_length(line: Line, name: str, column: Column) -> None:
    needed = line.cells and line.cells + bool(line.ends and not column.start)
    if column.blank and len(column.values) != needed:  # only the count can show it to be harmless
        raise column.blank.error(f"row {column.blank.line} has a gap. Give each point a value.")
    if needed is None:
        if "right" in line.ends:
            raise column.at.error(f"the values of '{name}' count from the left. Give grid.cells.")
        return
    if len(column.values) != needed:
        end = f"row {column.at.line}" if not column.at.text and column.at.line else "this list"
        raise column.at.error(
            f"'{name}' has {len(column.values)} values up to the end of {end}, and needs {needed}: "
            f"one for each point from {column.start} to {column.start + needed - 1}."
        )


def along_the_line(model: Model, node: Node, values: Mapping[str, float], points: Indices) -> Reals:
    """An expression with no unknown, at some points. It is NaN where it is not real."""
    line = model.line
    assert line is not None

    def special(known: Node) -> Reals:
        assert isinstance(known, Known)
        return known_values(line, known, points)

    with np.errstate(all="ignore"):
        found = evaluation.evaluate(node, evaluation.with_constants(model, values), special)
    return np.where(np.imag(found) == 0, np.real(found), np.nan)
