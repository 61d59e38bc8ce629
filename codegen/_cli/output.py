"""A command's result, as JSON or as text for people."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Output:
    data: Mapping[str, Any]
    text: str

    def show(self, as_json: bool) -> None:
        shown = json.dumps(_plain(self.data), allow_nan=False) if as_json else self.text.rstrip()
        encoding = sys.stdout.encoding or "utf-8"
        print(shown.encode(encoding, "replace").decode(encoding), flush=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def cell(value: Any, digits: int = 10) -> str:
    if isinstance(value, complex):
        sign = "-" if value.imag < 0 else "+"
        return f"{value.real + 0.0:.{digits}g} {sign} {abs(value.imag):.{digits}g}i"
    if isinstance(value, float):
        return f"{value + 0.0:.{digits}g}"
    return "-" if value is None else str(value)


def table(rows: Iterable[Sequence[Any]], digits: int = 10) -> str:
    cells = [[cell(value, digits) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def blocks(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))
