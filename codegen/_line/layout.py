"""The values on a stretch of the line, each with the one equation that gives it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._language import limits
from .._language.model import Model
from .._spectrum.arrays import Flags, Indices
from .._symbol.linearise import Slot
from .owners import Owned, value_name

_MARGIN = 2 * limits.STENCIL_WIDTH  # cells beyond each end, in which ghost values may lie


@dataclass(frozen=True)
class Stretch:
    """The points from `first` to `last`. A side that is none of the `ends` is cut off.

    A ring has no `last` point of its own, since that is its first.
    """

    first: int
    last: int
    ends: tuple[str, ...]
    is_ring: bool = False


class Placed(NamedTuple):
    """One equation at some `points`. A value's number is that of its row; beyond a cut it is -1."""

    equation: Owned
    points: Indices
    rows: Indices
    columns: dict[Slot, Indices]


class Layout:
    """Raises SchemeError if a boundary line is missing, or is one too many.

    Attributes:
        placed: The equations.
        functions: For each value, the number of its function in `names`.
        positions: And where it stands, in cells from the first point.
        is_given: And whether a boundary line gives it.
        is_defined: And whether it is an auxiliary with a definition.
    """

    def __init__(
        self,
        model: Model,
        interior: Sequence[Owned],
        lines: Mapping[str, Sequence[Owned]],
        stretch: Stretch,
    ) -> None:
        self._model, self.stretch = model, stretch
        self._length = stretch.last - stretch.first
        self._cells = np.arange(-_MARGIN, self._length + _MARGIN + 1)
        order = (*model.unknowns, *model.auxiliaries)
        self._own = {
            one.function: one for one in sorted(interior, key=lambda o: order.index(o.function))
        }
        self._lines = self._by_cell({end: lines.get(end, ()) for end in stretch.ends})
        self._holds = {
            name: self._inside(name) & (not one.is_definition) for name, one in self._own.items()
        }
        self._add_what_is_read()
        self.names = list(self._own)
        present = np.array([self._holds[name] for name in self.names]).T
        self._numbers = np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)
        cells, self.functions = np.nonzero(present)
        halves = np.array([float(one.home % 1) for one in self._own.values()])
        self.positions = self._cells[cells] + halves[self.functions]
        self.placed = [self._placed(one, cells) for one, cells in self._equations()]
        self.is_given, self.is_defined = np.zeros((2, len(cells)), bool)
        for placed in self.placed:
            self.is_given[placed.rows] = placed.equation not in self._own.values()
            self.is_defined[placed.rows] = placed.equation.is_definition

    def _by_cell(self, lines: Mapping[str, Sequence[Owned]]) -> dict[tuple[str, int], Owned]:
        found: dict[tuple[str, int], Owned] = {}
        for end, some in lines.items():
            for line in some:
                own, name = self._own.get(line.function), self._name(end, line)
                if own is None or (line.home - own.home) % 1:
                    raise line.written.at.error(f"the scheme has no value {name}. Check its index.")
                key = line.function, math.floor(line.home) + self._length * (end == "right")
                if key in found or (abs(line.home) > self._length and len(lines) > 1):
                    raise line.written.at.error(f"the grid has too few cells to hold {name}.")
                found[key] = line
        return found

    def _name(self, end: str, line: Owned) -> str:
        return value_name(self._model, end, line.function, line.home)

    def _inside(self, function: str) -> Flags:
        is_short = self.stretch.is_ring or bool(self._own[function].home % 1)
        return (self._cells >= 0) & (self._cells <= self._length - is_short)

    def _equations(self) -> list[tuple[Owned, Indices]]:
        """Each with the cells of the values that it gives."""
        found = []
        for name, equation in self._own.items():
            given = [cell for function, cell in self._lines if function == name]
            cells = self._cells[self._holds[name]]
            found.append((equation, cells[~np.isin(cells, given)]))
        for (name, cell), line in self._lines.items():
            if self._holds[name][cell + _MARGIN]:
                found.append((line, np.array([cell])))
        return found

    def _read(self, equation: Owned, cells: Indices, slot: Slot) -> tuple[Indices, Flags]:
        """The cells of the values that a slot reads, and which of them lie beyond a cut."""
        if (slot.space[0] - self._own[slot.function].home) % 1:
            raise equation.written.at.error(
                f"this reads '{slot.function}' between the points at which its equation holds."
            )
        read = cells - math.floor(equation.home) + math.floor(slot.space[0])
        if self.stretch.is_ring:
            return read % self._length, np.zeros(len(read), bool)
        is_outside, ends = ~self._inside(slot.function)[read + _MARGIN], self.stretch.ends
        return read, is_outside & np.where(read < 0, "left" not in ends, "right" not in ends)

    def _add_what_is_read(self) -> None:
        """Ghost values and definitions hold only where something reads them."""
        count = -1
        while count < (count := sum(int(holds.sum()) for holds in self._holds.values())):
            for equation, cells in self._equations():
                for slot in equation.slopes:
                    read, is_cut = self._read(equation, cells, slot)
                    holds = self._holds[slot.function]
                    new = read[~is_cut & ~holds[read + _MARGIN]]
                    if not self._own[slot.function].is_definition:
                        self._require_lines(equation, slot.function, new)
                    holds[new + _MARGIN] = True
        for (name, cell), line in self._lines.items():
            if not (self._holds[name][cell + _MARGIN] or line.written.is_implied):
                raise line.written.at.error(
                    f"no equation reads {self._value(name, cell)}, so this line is one too many. "
                    "Remove it, or correct its index."
                )

    def _require_lines(self, reader: Owned, function: str, cells: Indices) -> None:
        for cell in cells.tolist():
            if (function, cell) not in self._lines:
                raise reader.written.at.error(
                    f"this reads {self._value(function, cell)}, which no boundary line gives. Add "
                    f"one for it to boundary.{self._end_of(cell)}, or one for the value that "
                    "reads it."
                )

    def _end_of(self, cell: int) -> str:
        return "left" if 2 * cell < self._length else "right"

    def _value(self, function: str, cell: int) -> str:
        end = self._end_of(cell)
        position = cell - self._length * (end == "right") + self._own[function].home % 1
        return value_name(self._model, end, function, Fraction(position))

    def _placed(self, equation: Owned, cells: Indices) -> Placed:
        columns = {}
        for slot in equation.slopes:
            read, is_cut = self._read(equation, cells, slot)
            numbers = self._numbers[read + _MARGIN, self.names.index(slot.function)]
            columns[slot] = np.where(is_cut, -1, numbers)
        rows = self._numbers[cells + _MARGIN, self.names.index(equation.function)]
        points = self.stretch.first + cells - math.floor(equation.home)
        return Placed(equation, points, rows, columns)

    def depths(self, end: str) -> Indices:
        """For each value, the number of its cell as counted from an end."""
        inwards = self.positions if end == "left" else self._length - self.positions
        return np.floor(inwards).astype(np.intp)
