"""Tables and displayed formulas, laid out to fit LaTeX's standard page at any font size."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from codegen._emit.rendering import render
from codegen._results.presenter import Line
from codegen._typeset.notation import scripted
from codegen._typeset.setter import Glossary, Setter, natural_width
from codegen._typeset.tree import Formula, Matrix, Named
from codegen._typeset.widths import text_width, width

# In ems: the narrowest and shortest that the article class gives from 10 to 12 pt.
_TABLE, _WIDE_TABLE, _DISPLAY, _COLUMN_DISPLAY, _HEIGHT = 35.5, 42.5, 29.0, 15.5, 44.0
_GAP = 1.3  # between columns
_LINE_END = 2.4  # a broken line has an indent and a trailing operator
_TALLEST_CELL = 6  # lines; a longer formula is named and given after the table
_LONGEST = 2500  # ems; past this a formula is of no use on paper, and strains TeX's memory


@dataclass(frozen=True)
class Text:
    """A cell of LaTeX text, as opposed to a formula."""

    markup: str


Cell = Text | Formula
Group = Sequence[Sequence[Cell]]  # rows that belong together


class Page:
    def __init__(self, wide: bool, templates: Path | None, taken: Collection[str]) -> None:
        self.wide, self.templates, self.glossary = wide, templates, Glossary(taken)
        self.display_width = _COLUMN_DISPLAY if wide else _DISPLAY

    def render(self, name: str, /, **context: Any) -> str:
        return render(f"latex/{name}.tex.j2", self.templates, wide=self.wide, **context)

    def display(self, lines: Iterable[Line]) -> str:
        """Equalities, one below another, and then the definitions of the names in them."""
        setter, limit = Setter(self.glossary), self.display_width
        rows = [" = ".join(setter(_printable(side), limit) for side in line) for line in lines]
        return self._display(rows, list(setter.definitions(limit))) if rows else ""

    def _display(self, rows: list[str], definitions: list[str]) -> str:
        return self.render("display", rows=rows, definitions=definitions).rstrip()

    def matrix(self, name: str, rows: Sequence[Sequence[Formula]]) -> list[Line]:
        """In brackets if it fits on a line, and else entry by entry."""
        needed = sum(max(map(natural_width, column)) + 1 for column in zip(*rows, strict=True))
        if needed + width(name) + 2 <= self.display_width and len(rows) <= 10:
            return [(name, Matrix(tuple(map(tuple, rows))))]
        return [
            (scripted(name, f"{m},{n}" if len(rows) > 9 else f"{m}{n}"), entry)
            for m, row in enumerate(rows, 1)
            for n, entry in enumerate(row, 1)
        ]

    def table(
        self, label: str, caption: str, header: Sequence[str], groups: Sequence[Group]
    ) -> str:
        """One float, or several where it would be taller than the page."""
        if not any(groups):
            return ""
        rows = [[Text(title) for title in header], *(row for group in groups for row in group)]
        needs = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        room = (_WIDE_TABLE if self.wide else _TABLE) - _GAP * (len(header) - 1)
        shares = _shares(needs, room)
        broken = [share < need for share, need in zip(shares, needs, strict=True)]
        free = sum(share for share, breaks in zip(shares, broken, strict=True) if breaks)
        taken = room - free + _GAP * (len(header) - 1)
        columns = [
            {"taken": f"{taken:.1f}", "percent": int(100 * share / free)} if breaks else None
            for share, breaks in zip(shares, broken, strict=True)
        ]
        limits = [
            share - _LINE_END if b else math.inf for share, b in zip(shares, broken, strict=True)
        ]
        floats = []
        for number, part in enumerate(_paginated(groups, shares), 1):
            setter = Setter(self.glossary)
            cells = [
                [
                    [self._cell(setter, *pair) for pair in zip(row, limits, strict=True)]
                    for row in group
                ]
                for group in part
            ]
            notes = list(setter.definitions(self.display_width))
            inside = sum(_lines(width(note), room) for note in notes) <= 3
            floats.append(
                self.render(
                    "table",
                    label=f"tab:{label}" + f"-{number}" * (number > 1),
                    caption=caption + " Continued." * (number > 1),
                    header=header,
                    columns=columns,
                    groups=cells,
                    notes=notes if inside else [],
                    after="" if inside else self._display(notes, []),
                )
            )
        return "\n".join(floats).rstrip()

    @staticmethod
    def _cell(setter: Setter, cell: Cell, limit: float) -> str:
        if isinstance(cell, Text):
            return cell.markup
        cell = _printable(cell)
        if _lines(natural_width(cell), limit) > _TALLEST_CELL:
            cell = Named(None, cell)
        return rf"$\displaystyle {setter(cell, limit)}$"


def _printable(formula: Formula) -> Formula:
    return formula if natural_width(formula) < _LONGEST else r"\text{too long to print}"


def _width(cell: Cell) -> float:
    return text_width(cell.markup) if isinstance(cell, Text) else natural_width(cell)


def _shares(needs: Sequence[float], room: float) -> list[float]:
    """Narrow columns get what they need; the others share the rest, the needier getting more."""
    shares, pending = list(needs), sorted(range(len(needs)), key=needs.__getitem__)
    while pending and needs[pending[0]] <= room / len(pending):
        room -= needs[pending.pop(0)]
    for place, column in enumerate(pending):
        weights = [min(needs[n], 40) ** 0.5 for n in pending[place:]]
        shares[column] = min(needs[column], room * weights[0] / sum(weights))
        room -= shares[column]
    return shares


def _lines(length: float, room: float) -> int:
    return 1 if length <= room else math.ceil(length / (0.8 * room))


def _paginated(groups: Sequence[Group], shares: Sequence[float]) -> list[list[Group]]:
    def height(row: Sequence[Cell]) -> float:
        return 0.5 + max(
            min(_lines(_width(cell), share), _TALLEST_CELL)
            * (1.3 if isinstance(cell, Text) else 2.7)
            for cell, share in zip(row, shares, strict=True)
        )

    pages: list[list[Group]] = [[]]
    used = 0.0
    for whole in groups:
        for group in [whole] if sum(map(height, whole)) <= _HEIGHT else [[row] for row in whole]:
            if pages[-1] and used + sum(map(height, group)) > _HEIGHT:
                pages, used = [*pages, []], 0.0
            pages[-1].append(group)
            used += sum(map(height, group))
    return pages
