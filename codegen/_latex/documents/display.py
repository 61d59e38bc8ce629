"""Displayed formulas: numbered, labelled, aligned and punctuated."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from ..math.breaking import INDENT, broken
from ..math.notation import scripted
from ..math.presenter import Line
from ..math.setter import Setter, natural_width
from ..math.tree import Formula, Matrix
from ..math.widths import width
from .page import Page, is_printable

_OPERATOR = 1.3  # ems, of the sign that starts a line
_NAME = 2.2  # ems, kept for a name that is being defined
_LETTERS = 26  # subequations can number no more


@dataclass(frozen=True)
class _Row:
    left: str
    right: list[str]  # its lines
    key: str  # or several, parted by spaces

    def flush_left(self) -> _Row:
        return _Row("", [f"{self.left} {self.right[0]}".strip(), *self.right[1:]], self.key)


def display(
    page: Page, name: str, lines: Iterable[Line] | Mapping[str, Line], end: str = "."
) -> str:
    """Equalities, and then the definitions of the names in them. `end` is the last punctuation.

    The label is eq:name. Each of several rows has one too, ending in its key or else its number.
    A row that stands for several keys, parted by spaces, has the first. The others label the whole.
    """
    keyed = lines if isinstance(lines, Mapping) else {str(n): x for n, x in enumerate(lines, 1)}
    if not keyed:
        return ""
    setter, limit = Setter(page.glossary), page.measures.display
    column = max(natural_width(line[0]) for line in keyed.values())
    rights = (sum(natural_width(side) + _OPERATOR for side in line[1:]) for line in keyed.values())
    if column > 0.3 * limit and column + max(rights) > limit:
        column = 0  # too little room is left for the right sides, so whole rows are set flush left
    rows = [_row(setter, key, line, column, limit) for key, line in keyed.items()]
    defined = setter.definitions(limit - _NAME - _OPERATOR - INDENT)
    where = [
        _Row(symbol, broken(f"= {value}", limit - _NAME), f"where{n}")
        for n, (symbol, value) in enumerate(defined, 1)
    ]
    together = [*rows, *where]
    widest = max(width(line) + INDENT * bool(n) for r in together for n, line in enumerate(r.right))
    if where and (not column or max(width(row.left) for row in together) + widest > limit):
        together = [row.flush_left() for row in together]
    page.bare.append((name, _set(page, f"{name}-bare", together, ".")))
    if page.defines_once:
        where = [row for row in where if str((row.left, row.right)) not in page.defined]
        page.defined |= {str((row.left, row.right)) for row in (*rows, *where)}
    if not where:
        return _set(page, name, rows, end)
    return "\n".join(
        [_set(page, name, rows, ","), "where", _set(page, f"{name}-where", where, end)]
    )


def statements(page: Page, name: str, lines: Sequence[str], qualifiers: Sequence[str] = ()) -> str:
    """Return a display of finished lines that are no equalities, flush left.

    The `qualifiers` are further lines of the bare form, in place of the prose that it lacks.
    """
    if not lines:
        return ""
    limit = page.measures.display
    numbered = enumerate([*lines, *qualifiers], 1)
    rows = [_Row("", broken(line, limit), str(n)) for n, line in numbered]
    page.bare.append((name, _set(page, f"{name}-bare", rows, ".")))
    return _set(page, name, rows[: len(lines)], ".")


def _row(setter: Setter, key: str, line: Line, column: float, limit: float) -> _Row:
    """`column` is the width for left sides. With none, they go with the right ones."""
    room = limit - max(column, _NAME * bool(column))
    widths = [math.inf if column else room, *[room] * len(line[1:])]
    left, *right = (
        setter(side, given - _OPERATOR - INDENT)
        if is_printable(side)
        else r"\text{too long to print}"
        for side, given in zip(line, widths, strict=True)
    )
    rest = "".join(f"= {side} " for side in right).strip()
    if column:
        return _Row(left, broken(rest, room), key)
    return _Row("", broken(f"{left} {rest}", room), key)


def _set(page: Page, name: str, rows: Sequence[_Row], end: str) -> str:
    label = f"eq:{page.prefix}{name}"
    keys = [row.key.split() or [""] for row in rows]
    grouped = sum(map(len, keys)) > 1 and len(rows) <= _LETTERS
    labels = [f"{label}-{first}" for first, *_ in keys]
    return page.render(
        "display",
        label=label,
        grouped=grouped,
        others=[f"{label}-{key}" for _, *rest in keys for key in rest],
        rows=list(zip(rows, labels if grouped else [label, *labels[1:]], strict=True)),
        end=end,
    ).rstrip()


def _numbered(name: str, row: int, column: int) -> str:
    return scripted(name, f"{row + 1},{column + 1}")


def fits(matrix: Matrix, limit: float) -> bool:
    return natural_width(matrix) <= limit and len(matrix.rows) <= 10


def matrix_lines(
    page: Page,
    name: str,
    rows: Sequence[Sequence[Formula]],
    entry: Callable[[str, int, int], str] = _numbered,
) -> list[Line]:
    """In brackets if it fits on a line, if need be with its long entries given below."""
    cells = {(m, n): one for m, row in enumerate(rows) for n, one in enumerate(row)}
    if len(cells) == 1:
        return [(name, cells[0, 0])]
    long = {at: entry(name, *at) for at, one in cells.items() if natural_width(one) > 2}
    for named in ({}, long) if len(long) < len(cells) else ({},):
        shown = Matrix(
            tuple(
                tuple(named.get((m, n), one) for n, one in enumerate(row))
                for m, row in enumerate(rows)
            )
        )
        if fits(shown, page.measures.display - 3.5):
            return [(name, shown), *((symbol, cells[at]) for at, symbol in named.items())]
    return [(entry(name, *at), one) for at, one in cells.items()]
