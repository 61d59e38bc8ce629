"""Tables: each a plain tabular that holds its own notes, in one float if that fits a page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..math.breaking import INDENT, broken, stacked
from ..math.notation import sentence
from ..math.setter import Setter, natural_width
from ..math.tree import Formula
from ..math.widths import height, text_width, width
from .page import Page, is_printable

_GAP, _TIGHT_GAP = 1.3, 0.9  # ems between columns, and the same where a cell would have to break
_LINE_START = INDENT + 1.3  # a broken line has an indent and an operator
_RULES = 1.4  # ems


@dataclass(frozen=True)
class Text:
    """A cell of LaTeX text, as opposed to a formula. Its lines are parted by \\\\."""

    markup: str


@dataclass(frozen=True)
class Missing:
    """A result that cannot be made. A table shows a dash, and gives the reason below."""

    reason: str


Cell = Text | Missing | Formula
Group = Sequence[Sequence[Cell]]  # rows that belong together
_TOO_LONG = Missing("too long to print. The commands show, series and errors give it in full.")


def table(
    page: Page,
    name: str,
    caption: str,
    header: Sequence[str],
    groups: Sequence[Group],
    least_labels: int = 1,
    qualifier: str = "",
) -> str:
    """Return one float labelled tab:name, or several where one would be taller than the page.

    The `qualifier` ends the caption. A bare form has no caption, and so has it as a note.
    """
    if not any(groups):
        return ""
    caption = f"{caption} {qualifier}" if qualifier else caption
    layout = _layout(page, header, groups)
    captioned = _height_under(page, caption)
    parts = layout.paginated(groups, captioned * page.measures.shrinking)
    # Release 1.0.0 split tables sooner, and the labels of those parts must still lead somewhere.
    last = max(least_labels, math.ceil(sum(part.height for part in parts) / 20))
    spare = range(len(parts) + 1, last + 1)
    floats = []
    for number, part in enumerate(parts, 1):
        own = name + f"-{number}" * (number > 1)
        labels = [own, *(f"{name}-{n}" for n in spare if part is parts[-1])]
        page.bare.append((own, part.markup(qualifier)))
        floats.append(
            page.render(
                "table",
                labels=[f"tab:{page.prefix}{label}" for label in labels],
                caption=caption + " Continued." * (number > 1),
                tabular=part.markup(),
                tall=part.height > captioned,
            )
        )
    return "\n".join(floats).rstrip()


def tabular(page: Page, header: Sequence[str], groups: Sequence[Group]) -> str:
    """The same with no float, and in one piece."""
    return _Tabular(_layout(page, header, groups), groups).markup()


def is_whole(page: Page, caption: str, header: Sequence[str], groups: Sequence[Group]) -> bool:
    """Whether it would fit one float."""
    trial = Page(page.measures, page.templates, ())  # which uses up none of the page's names
    height = _Tabular(_layout(trial, header, groups), groups).height
    return height <= _height_under(page, caption) * page.measures.shrinking


def _height_under(page: Page, caption: str) -> float:
    lines = math.ceil(text_width(f"Table 00: {caption}") / page.measures.table)
    return max(page.measures.height - 1.35 * lines - 1.3, page.measures.height / 2)


def _layout(page: Page, header: Sequence[str], groups: Sequence[Group]) -> _Layout:
    titles = [Text(title) for title in header]
    rows = [titles, *(row for group in groups for row in group)]
    needs = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    gap = _GAP if natural_span(rows) <= page.measures.table else _TIGHT_GAP
    room = page.measures.table - gap * (len(header) - 1)
    return _Layout(page, titles, gap, _shares(needs, room))


@dataclass(frozen=True)
class _Layout:
    page: Page
    titles: Sequence[Text]
    gap: float
    shares: Sequence[float]  # the width of each column

    def paginated(self, groups: Sequence[Group], room: float) -> list[_Tabular]:
        """On as few pages as will do, filled evenly."""
        whole = _Tabular(self, groups)
        if whole.height <= room:
            return [whole]
        units = [unit for group in groups for unit in self._units(group, room)]
        heights = [_Tabular(self, [unit]).height - _Tabular(self, []).height for unit in units]
        free = room - _Tabular(self, []).height
        fewest = len(_runs(heights, free))
        evenest = min(
            (runs for n in range(20) if len(runs := _runs(heights, free * (1 - n / 40))) == fewest),
            key=lambda runs: max(sum(heights[run]) for run in runs),
        )
        return [_Tabular(self, units[run]) for run in evenest]

    def _units(self, group: Group, room: float) -> list[Group]:
        """The group, or else its rows apart, without any formula that would overrun a page."""
        if _Tabular(self, [group]).height <= room:
            return [group]
        if len(group) > 1:
            return [unit for row in group for unit in self._units([row], room)]
        longest = max(group[0], key=_width)
        if longest is _TOO_LONG or isinstance(longest, Text):
            return [group]
        return self._units([[_TOO_LONG if cell is longest else cell for cell in group[0]]], room)


class _Tabular:
    """Some groups of rows, set. Its notes define every name and explain every dash in them."""

    def __init__(self, layout: _Layout, groups: Sequence[Group]) -> None:
        self.layout, self.groups, self.height = layout, groups, _RULES
        self._setter, self._marks = Setter(layout.page.glossary), dict[Missing, str]()
        self._wrapped: set[int] = set()  # the columns whose text runs over several lines
        self.header = self._row(layout.titles)
        self.cells = [[self._row(row) for row in group] for group in groups]
        self.height += 0.5 * sum(len(group) > 1 for group in groups)
        self.span = max(sum(layout.shares) + layout.gap * (len(layout.shares) - 1), 20)
        self.notes = self._definitions()
        self.reasons = [
            rf"\textsuperscript{{{m}}}{sentence(c.reason)}" for c, m in self._marks.items()
        ]
        self.height += sum(1.2 * math.ceil(text_width(r) / self.span) + 0.5 for r in self.reasons)

    def _row(self, row: Sequence[Cell]) -> list[str]:
        cells = [self._cell(cell, column) for column, cell in enumerate(row)]
        self.height += 0.48 + max(tall for _, tall in cells)
        return [markup for markup, _ in cells]

    def _cell(self, cell: Cell, column: int) -> tuple[str, float]:
        """Its markup and its height."""
        share = self.layout.shares[column]
        if isinstance(cell, Text):
            if (count := math.ceil(_width(cell) / share - 1e-9) if cell.markup else 1) > 1:
                self._wrapped.add(column)
            if r"\\" in cell.markup:
                return rf"\shortstack[l]{{{cell.markup}}}", 2.4
            return cell.markup, 1.2 * count
        if isinstance(cell, Missing) or not is_printable(cell):
            missing = cell if isinstance(cell, Missing) else _TOO_LONG
            mark = self._marks.setdefault(missing, chr(ord("a") + len(self._marks) % 26))
            return rf"--\textsuperscript{{{mark}}}", 1.2
        limit = share - _LINE_START if _width(cell) > share else math.inf
        return _maths(broken(self._setter(cell, limit), share))

    def _definitions(self) -> list[str]:
        """The rows of a sentence: short definitions share one."""
        limit, rows, used = self.layout.page.measures.table - 3, list[list[str]](), math.inf
        heights: list[float] = []
        for symbol, value in self._setter.definitions(limit - _LINE_START - 2):
            markup, tall = _maths(broken(f"{symbol} = {value}", limit))
            length = width(f"{symbol} = {value}") + 1
            if used + length > min(limit, self.span):
                rows, heights, used = [*rows, []], [*heights, 0], 0
            rows[-1].append(markup)
            heights[-1], used = max(heights[-1], tall), used + length
        self.height += sum(heights) + 0.5 * len(heights)
        return [r",\enspace ".join(row) for row in rows]

    def markup(self, qualifier: str = "") -> str:
        """Return the tabular, with any `qualifier` as its last note."""
        shares = self.layout.shares
        return self.layout.page.render(
            "tabular",
            columns=[
                f"{share:.1f}" if n in self._wrapped else "" for n, share in enumerate(shares)
            ],
            gap=self.layout.gap if self.layout.gap != _GAP else None,
            header=self.header,
            groups=self.cells,
            notes=self.notes,
            reasons=[*self.reasons, qualifier] if qualifier else self.reasons,
            span=f"{0.9 * self.span:.1f}",
        ).rstrip()


def _runs(heights: Sequence[float], room: float) -> list[slice]:
    """Each as long as fits."""
    starts = [0]
    for n in range(1, len(heights)):
        if sum(heights[starts[-1] : n + 1]) > room:
            starts.append(n)
    return [slice(*ends) for ends in pairwise([*starts, len(heights)])]


def natural_span(rows: Sequence[Sequence[Cell]]) -> float:
    """The width of a table with nothing broken."""
    return sum(max(map(_width, column)) + _GAP for column in zip(*rows, strict=True)) - _GAP


def _maths(lines: list[str]) -> tuple[str, float]:
    tall = sum(map(height, lines)) + 0.35 * (len(lines) - 1)
    return rf"$\displaystyle {stacked(lines, '[t]')}$", tall


def _width(cell: Cell) -> float:
    if isinstance(cell, Text):
        return max(map(text_width, cell.markup.split(r"\\")))
    return natural_width(cell) if not isinstance(cell, Missing) and is_printable(cell) else 1.2


def _shares(needs: Sequence[float], room: float) -> list[float]:
    """Narrow columns get what they need; the others share the rest, the needier getting more."""
    shares, pending = list(needs), sorted(range(len(needs)), key=needs.__getitem__)
    while pending and needs[pending[0]] <= room / len(pending):
        room -= needs[pending.pop(0)]
    if sum(needs[column] for column in pending) <= room:
        return shares
    for place, column in enumerate(pending):
        weights = [min(needs[n], 40) ** 0.5 for n in pending[place:]]
        shares[column] = min(needs[column], room * weights[0] / sum(weights))
        room -= shares[column]
    return shares
