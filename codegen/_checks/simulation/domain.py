"""The grid points of a simulation, and the equation that holds at each.

The scheme's equations hold from the point 0 to N. A boundary condition gives a ghost value, or
takes the place of the equation at its point. A defined auxiliary exists wherever it is read.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._language import evaluation, pairing
from ..._language.model import Model
from ..._language.syntax import LAST, POINT, Equation, Grid, Known, Node, Offset, Operation

Integers = NDArray[np.intp]
_FAR_POINT = 2**40  # the N of a half line, so that nothing near its left boundary reaches its right


class Inconclusive(Exception):
    """The simulation cannot be set up. The message says why."""


class Read(NamedTuple):
    """A value in an equation. In a method of lines, the level 1 stands for its rate."""

    function: str
    level: int
    offset: Offset


@dataclass(eq=False)
class Rule:
    """An equation that gives the value `own`, with the points at which it holds."""

    equation: Equation
    reads: list[Read]
    own: Read
    points: Integers
    is_definition: bool = False
    is_boundary: bool = False

    @property
    def has_one_level(self) -> bool:
        """Whether it ties values at the same time, and so holds at every time."""
        return len({read.level for read in self.reads}) == 1


class Domain:
    """A finite grid; or so many `cells` beside one `end`, with the base state held beyond them.

    Attributes:
        values: The parameters and the mesh sizes, with the Δx of any span.
        rules: The equations, which give one value at each of their points, in this order.
        functions: The name of the function of each value.
        positions: The place of each value, in cells from the first point.
    """

    def __init__(
        self,
        model: Model,
        values: Mapping[str, float],
        end: str | None = None,
        cells: int = 0,
        first_point: int | None = None,
    ) -> None:
        assert model.line is not None
        self.model = model
        self.end = end
        self._line = line = model.line
        self.cells = cells if end else line.cells or 0
        usual_first_point = _FAR_POINT - cells if end == "right" else 0
        self._first_point = usual_first_point if first_point is None else first_point
        self._is_ring = not line.ends
        self.values = dict(values) | self._size_from_span(values)
        interior = self._interior_rules()
        conditions = [rule for name in ([end] if end else line.ends) for rule in self._at(name)]
        self.rules = self._placed(interior, conditions)
        self.size = sum(len(rule.points) for rule in self.rules)
        self.functions = np.concatenate([[r.own.function] * len(r.points) for r in self.rules])
        self.positions = np.concatenate([r.points + float(r.own.offset[0]) for r in self.rules])
        names, kinds = np.unique(self.functions, return_inverse=True)
        self._numbers_of = {name: np.flatnonzero(kinds == n) for n, name in enumerate(names)}

    def _size_from_span(self, values: Mapping[str, float]) -> dict[str, float]:
        if not self._line.span:
            return {}
        known = evaluation.with_constants(self.model, {"dx": math.nan, **values})
        start, stop = (evaluation.evaluate(node, known) for node in self._line.span)
        return {"dx": float(stop - start) / (self._line.cells or 0)}

    def read(self, grid: Grid, is_rate: bool) -> Read:
        """Return the value that a grid function stands for. A half level counts as the next."""
        function = self.model.functions.get(grid.lattice, grid.name)
        return Read(function, math.ceil(grid.time or 0) + is_rate, grid.space)

    def _reads(self, node: Node, is_rate: bool = False) -> Iterator[Read]:
        if isinstance(node, Grid):
            yield self.read(node, is_rate)
        elif isinstance(node, Operation):
            for arg in node.args:
                yield from self._reads(arg, is_rate or node.op == "ddt")

    def _alone_on_the_left(self, equation: Equation) -> Read | None:
        side = equation.left
        while isinstance(side, Operation) and side.op in ("ddt", "neg"):
            side = side.args[0]
        return next(self._reads(equation.left)) if isinstance(side, Grid) else None

    def _interior_rules(self) -> list[Rule]:
        """Match each equation with a function of its own, at the newest level of that."""
        equations = self._line.equations
        reads = [sorted(set(self._reads(equation.residual))) for equation in equations]
        lefts = [self._alone_on_the_left(equation) for equation in equations]
        latest = [{read.function: read.level for read in some} for some in reads]
        if (found := pairing.offsets(latest)) is None:
            raise Inconclusive("it cannot tell which equation advances which function")
        shifts, newest = found
        order = sorted(range(len(equations)), key=lambda n: lefts[n] is None)
        choices = []
        for n in order:
            solvable = [f for f, level in latest[n].items() if level + shifts[n] == newest[f]]
            choices.append(sorted(solvable, key=lambda f: f not in (lefts[n] or ())[:1]))
        rules = []
        for function, place in pairing.matching(choices).items():
            n = order[place]
            own = [read for read in reads[n] if read[:2] == (function, latest[n][function])]
            left = lefts[n]
            centre = left if left and left in own else self._middle(own)
            rules.append(Rule(equations[n], reads[n], centre, np.zeros(0, np.intp)))
        halves = {(read.function, read.offset[0] % 1) for some in reads for read in some}
        if len(halves) > len(rules):
            raise Inconclusive("a function is read at both whole and half points")
        self._mark_definitions(rules)
        return rules

    def _middle(self, reads: Sequence[Read]) -> Read:
        """Of two middle values, a box scheme gives the one away from its boundary condition."""
        along = list({read.offset[0]: read for read in reads}.values())
        on_the_left = {rule.own.function for rule in self._at("left")}
        if len(along) % 2 == 0 and along[0].function not in on_the_left:
            return along[len(along) // 2 - 1]
        return along[len(along) // 2]

    def _mark_definitions(self, rules: Sequence[Rule]) -> None:
        needs = {}
        for rule in rules:
            functions = [read.function for read in rule.reads]
            is_explicit = isinstance(rule.equation.left, Grid) or rule.has_one_level
            own = rule.own.function
            if own in self.model.auxiliaries and is_explicit and functions.count(own) == 1:
                needs[own] = set(functions) - {own}
        defined = pairing.without_cycles(needs)
        for rule in rules:
            rule.is_definition = rule.own.function in defined

    def _at(self, end: str) -> list[Rule]:
        """Return the boundary conditions of one end, each with the value that it gives."""
        outwards = 1 if end == "right" else -1
        equations = self._line.ends.get(end, ())
        lefts = [self._alone_on_the_left(equation) for equation in equations]
        taken = {(left.function, left.offset[0]) for left in lefts if left}
        rules = []
        for equation, left in zip(equations, lefts, strict=True):
            reads = sorted(set(self._reads(equation.residual)))
            outermost = sorted(reads, key=lambda read: (-outwards * read.offset[0], -read.level))
            free = [read for read in outermost if (read.function, read.offset[0]) not in taken]
            rule = Rule(equation, reads, left or (free or outermost)[0], np.zeros(0, np.intp))
            is_ghost_free = bool(free) and outwards * free[0].offset[0] > 0
            if rule.has_one_level and is_ghost_free and outwards * rule.own.offset[0] <= 0:
                rule.own = free[0]
            same = (r for r in reads if (r.function, r.offset[0]) == (rule.own[0], rule.own[2][0]))
            rule.own = max(same, key=lambda read: read.level)
            taken.add((rule.own.function, rule.own.offset[0]))
            rule.points = np.array([self.cells * (end == "right")])
            rule.is_boundary = True
            rules.append(rule)
        return rules

    def _placed(self, interior: Sequence[Rule], conditions: Sequence[Rule]) -> list[Rule]:
        """Give each of the scheme's equations the points at which it holds."""
        given = {rule.own.function: np.zeros(0, np.intp) for rule in interior}
        for rule in conditions:
            cells = self._cells_of(rule.own, rule.points)
            given[rule.own.function] = np.append(given[rule.own.function], cells)

        def place(rule: Rule, cells: Integers) -> None:
            rule.points = np.setdiff1d(cells, given[rule.own.function]) - _whole(rule.own)

        for rule in interior:
            if not rule.is_definition:
                has_last = not self._is_ring and not rule.own.offset[0] % 1
                place(rule, np.arange(self.cells + has_last))
        every = [*interior, *conditions]
        readers: dict[str, list[tuple[Rule, Read]]] = {function: [] for function in given}
        for rule in every:
            for read in rule.reads:
                if rule.is_boundary or read.function != rule.own.function:
                    readers[read.function].append((rule, read))
        later = {
            rule: [reader for reader, _ in readers[rule.own.function]]
            for rule in interior
            if rule.is_definition
        }
        for rule in filter(later.__contains__, TopologicalSorter(later).static_order()):
            wanted = [self._cells_of(r, one.points) for one, r in readers[rule.own.function]]
            place(rule, np.concatenate([np.zeros(0, np.intp), *wanted]))
        return [rule for rule in every if len(rule.points)]

    def _cells_of(self, read: Read, points: Integers) -> Integers:
        cells = points + _whole(read)
        return cells % self.cells if self._is_ring else cells

    def numbers(self, read: Read, points: Integers) -> Integers:
        """Return the numbers of some values. One that no equation gives has the number `size`."""
        if read.function not in self._numbers_of:
            return np.full(len(points), self.size)
        own = self._numbers_of[read.function]
        cells = np.floor(self.positions[own]).astype(np.intp)
        order = np.argsort(cells)
        wanted = self._cells_of(read, points)
        found = order.take(np.searchsorted(cells, wanted, sorter=order), mode="clip")
        return np.where(cells[found] == wanted, own[found], self.size)

    def coefficient(self, known: Known, points: Integers, shift: Fraction) -> NDArray[np.floating]:
        """Return j, N or a column of data, as the equations of some points read it."""
        if known.name == LAST:
            return np.full(len(points), float(self._line.cells or _FAR_POINT))
        places = self._first_point + points + float(known.offset + shift)
        if self._is_ring:
            places %= self.cells
        if known.name == POINT:
            return places
        column = self._line.columns[known.name]
        stations = float(column.start) + np.arange(len(column.values))
        beyond = np.nan if self._line.cells else None  # a half line keeps the last value
        return np.interp(places, stations, column.values, np.nan, beyond)

    def depths(self) -> NDArray[np.floating]:
        """Return the distance of each value from the `end`, in cells."""
        return self.cells - self.positions if self.end == "right" else self.positions


def _whole(read: Read) -> int:
    return math.floor(read.offset[0])
