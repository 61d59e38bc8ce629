"""Tables and displayed formulas, laid out to fit LaTeX's standard page at any font size."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from codegen._emit.rendering import render
from codegen._results.presenter import Line
from codegen._typeset.notation import scripted, sentence
from codegen._typeset.setter import Glossary, Setter, natural_width
from codegen._typeset.tree import Formula, Matrix, Named
from codegen._typeset.widths import text_width, width

# In ems: the narrowest and shortest that the article class gives from 10 to 12 pt.
_TABLE, _WIDE_TABLE, _DISPLAY, _COLUMN_DISPLAY, _HEIGHT = 35.5, 42.5, 29.0, 15.5, 45.0
_GAP = 1.5  # between columns, with a little to spare
_LINE_END = 2.4  # a broken line has an indent and a trailing operator
_TALLEST_CELL = 6  # lines; a longer formula is named and given after the table
_LONGEST = 2500  # ems; past this a formula is of no use on paper, and strains TeX's memory


@dataclass(frozen=True)
class Text:
    """A cell of LaTeX text, as opposed to a formula."""

    markup: str


@dataclass(frozen=True)
class Missing:
    """A result that cannot be made. A table shows a dash, and gives the reason below."""

    reason: str


Cell = Text | Missing | Formula
Group = Sequence[Sequence[Cell]]  # rows that belong together


def _numbered(name: str, row: int, column: int) -> str:
    return scripted(name, f"{row + 1},{column + 1}")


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

    def matrix(
        self,
        name: str,
        rows: Sequence[Sequence[Formula]],
        entry: Callable[[str, int, int], str] = _numbered,
    ) -> list[Line]:
        """In brackets if it fits on a line, if need be with its long entries given below."""
        cells = {(m, n): one for m, row in enumerate(rows) for n, one in enumerate(row)}
        long = {at: entry(name, *at) for at, one in cells.items() if natural_width(one) > 2}
        for named in ({}, long) if len(long) < len(cells) else ({},):
            shown = tuple(
                tuple(named.get((m, n), one) for n, one in enumerate(row))
                for m, row in enumerate(rows)
            )
            needed = sum(max(map(natural_width, column)) + 1 for column in zip(*shown, strict=True))
            if needed + 1 <= self.display_width and len(rows) <= 10:
                return [
                    (name, Matrix(shown)),
                    *((symbol, cells[at]) for at, symbol in named.items()),
                ]
        return [(entry(name, *at), one) for at, one in cells.items()]

    def table(
        self, label: str, caption: str, header: Sequence[str], groups: Sequence[Group]
    ) -> str:
        """One float, or several where it would be taller than the page."""
        if not any(groups):
            return ""
        missing = (c for group in groups for row in group for c in row if isinstance(c, Missing))
        marks = {c: chr(ord("a") + n % 26) for n, c in enumerate(dict.fromkeys(missing))}
        dashes: dict[Cell, Cell] = {
            c: Text(rf"--\textsuperscript{{{m}}}") for c, m in marks.items()
        }
        reasons = [rf"\textsuperscript{{{m}}}{sentence(c.reason)}" for c, m in marks.items()]
        groups = [[[dashes.get(cell, cell) for cell in row] for row in group] for group in groups]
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
        for number, part in enumerate(
            _paginated(groups, shares, _HEIGHT - min(1.5 * text_width(caption) / _TABLE, 20)), 1
        ):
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
                    reasons=reasons,
                    after="" if inside else self._display(notes, []),
                )
            )
        return "\n".join(floats).rstrip()

    @staticmethod
    def _cell(setter: Setter, cell: Cell, limit: float) -> str:
        if isinstance(cell, Text):
            return cell.markup
        assert not isinstance(cell, Missing)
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


def _height(row: Sequence[Cell], shares: Sequence[float]) -> float:
    def of(cell: Cell, share: float) -> float:
        tall = not isinstance(cell, Text | Missing) and r"\frac" in Setter()(cell)
        lines = _lines(_width(cell), share)
        return (lines if lines <= _TALLEST_CELL else 1) * (2.5 if tall else 1.3)

    return 0.5 + max(map(of, row, shares))


def _paginated(groups: Sequence[Group], shares: Sequence[float], room: float) -> list[list[Group]]:
    """On as few pages as will do, filled evenly."""

    def height(group: Group) -> float:
        return sum(_height(row, shares) for row in group)

    parts = [part for g in groups for part in ([g] if height(g) <= room else [[row] for row in g])]
    total = sum(map(height, parts))
    even = total / math.ceil(total / room)
    pages: list[list[Group]] = [[]]
    used = 0.0
    for part in parts:
        if used >= even or used + height(part) > room:
            pages, used = [*pages, []], 0.0
        pages[-1].append(part)
        used += height(part)
    return pages
