"""What all the tables and displays of one document share: its measures, labels and names."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._rendering import render
from ..math.setter import Glossary, natural_width
from ..math.tree import Formula

_LONGEST = 2500  # ems; past this a formula is of no use on paper, and strains TeX's memory


@dataclass(frozen=True)
class Measures:
    """In ems. A display leaves room for its number, and a table is set in \\small."""

    display: float
    table: float
    height: float
    shrinking: float  # how many times that height fits at 9 pt, which is the last resort
    spans_columns: bool = False


# The narrowest and shortest that the article class gives from 10 to 12 pt, and the report's own.
ARTICLE, TWO_COLUMNS = Measures(29.5, 33.5, 49.5, 1.18), Measures(18.0, 43.0, 49.5, 1.18, True)
REPORT = Measures(43.0, 52.0, 76.0, 1.0)


class Page:
    """`prefix` starts every label. With `defines_once`, a display repeats no earlier definition."""

    def __init__(
        self,
        measures: Measures,
        templates: Path | None,
        taken: Collection[str],
        prefix: str = "",
        defines_once: bool = False,
    ) -> None:
        self.measures, self.templates, self.prefix = measures, templates, prefix
        self.glossary, self.defines_once = Glossary(taken), defines_once
        self.defined: set[str] = set()
        self.bare: list[tuple[str, str]] = []  # each table and display alone, with its name

    def render(self, name: str, /, **context: Any) -> str:
        wide = self.measures.spans_columns
        return render(f"latex/{name}.tex.j2", self.templates, wide=wide, **context)


def is_printable(formula: Formula) -> bool:
    return natural_width(formula) < _LONGEST
