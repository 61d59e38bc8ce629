"""A command's result, as JSON or as text for people."""

from __future__ import annotations

import errno
import json
import math
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TextIO

from ..errors import ToolError


@dataclass(frozen=True)
class Output:
    data: Mapping[str, Any]
    text: str
    is_source: bool = False  # the text is meant for a file, so notes must stay out of it
    status: int = 0

    def show(self, as_json: bool, notes: Sequence[str]) -> None:
        if as_json:
            shown = json.dumps(_plain({**self.data, "notes": notes}), allow_nan=False)
        elif self.is_source:
            shown = self.text.rstrip()
            tell(*map(noted, notes))
        else:
            shown = blocks(self.text.rstrip(), *map(noted, notes))
        to_standard_output(shown + "\n")


def noted(sentence: str) -> str:
    return f"Note: {sentence}"


def to_standard_output(text: str) -> None:
    try:
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "replace").decode(encoding))
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):  # a reader such as head has seen enough
            raise ToolError(f"cannot write to standard output: {error.strerror}.") from None


def tell(*lines: str) -> None:
    """Print to standard error, if that can be done."""
    try:
        for line in lines if sys.stderr else ():
            print(line, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO | None) -> None:
    """Python would try the failed write again as it exits, and complain of it."""
    if stream:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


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
    if isinstance(value, list | tuple):
        return f"({', '.join(cell(part, digits) for part in value)})"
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


def convention(sign: int) -> str:
    return f"A mode is exp(i({'omega t + k x' if sign > 0 else 'k x - omega t'}))."
