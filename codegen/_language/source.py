"""Places in a scheme file, and the errors that point at them."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import SchemeError

_CONTEXT = 60


@dataclass(frozen=True)
class Spot:
    """A column in one line of text. Line 0 means that the text came from no file."""

    file: str
    line: int = 0
    text: str = ""
    column: int = 0

    def error(self, message: str, kind: type[SchemeError] = SchemeError) -> SchemeError:
        head = f"{self.file}:{self.line}: {message}" if self.line else f"{self.file}: {message}"
        if not self.text.strip():
            return kind(head)
        start = max(0, self.column - _CONTEXT)
        shown = "".join(
            c if c.isprintable() else " " for c in self.text[start : self.column + _CONTEXT]
        )
        return kind(f"{head}\n    {shown}\n    {' ' * (self.column - start)}^")


@dataclass(frozen=True)
class Source:
    """The lines of one file. tomllib keeps no positions, so they are found by search."""

    file: str
    lines: tuple[str, ...] = ()
    is_builtin: bool = False

    def key(self, *path: str) -> Spot:
        """The place of a dotted key, or of as much of it as is found."""
        spot, start = Spot(self.file), 0
        for depth, part in enumerate(path):
            pattern = rf"""(?:^|[\[{{,.])\s*["']?({re.escape(part)})["']?\s*[=.\]]"""
            for flags in (0, re.IGNORECASE):
                hit = self._search(re.compile(pattern, flags), start if depth else 0)
                if hit:
                    spot, start = hit, hit.line - 1
                    break
        return spot

    def _search(self, pattern: re.Pattern[str], start: int) -> Spot | None:
        for number in range(start, len(self.lines)):
            if found := pattern.search(self.lines[number]):
                return Spot(self.file, number + 1, self.lines[number], found.start(1))
        return None


@dataclass(frozen=True)
class Text:
    """A string value and the key that holds it."""

    value: str
    key: Spot
    source: Source | None = None

    def lines(self) -> list[tuple[str, Spot]]:
        """Each line of the value, with the place where it starts."""
        raw = self.source.lines if self.source else ()
        row, located = max(self.key.line - 1, 0), []
        for index, line in enumerate(self.value.split("\n")):
            spot = Spot(self.key.file, row + 1 if raw else 0, line)
            # A value starts on its key's line or the next, and then runs line by line.
            for number in range(row, min(row + 3, len(raw))) if line.strip() else ():
                after = self.key.column + 1 if number == self.key.line - 1 else 0
                if (column := raw[number].find(line, after)) >= 0:
                    spot, row = Spot(self.key.file, number + 1, raw[number], column), number
                    break
            located.append((line, spot))
            row += 1 if line.strip() or index or row >= self.key.line else 0
        return located


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest match, or lists the choices."""
    choices = sorted(set(known))
    folded = {choice.lower(): choice for choice in choices if choice != name}
    if near := difflib.get_close_matches(name.lower()[:100], folded, n=1, cutoff=0.5):
        return f"Did you mean '{folded[near[0]]}'?"
    return f"Known: {', '.join(choices[:40])}." if choices else "There are none."
