"""Maths markup in lines of a given width, broken where a typesetter would break it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from .setter import AFTER_COMMA, TIMES
from .widths import width

INDENT = 1.0  # ems, of each line after the first
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_OPENERS, _CLOSERS = ("{", r"\left", r"\begin"), ("}", r"\right", r"\end")
# What a break costs, beside 100 for each line and 25 for each bracket that is still open.
_COSTS = {"=": 0, "+": 5, "-": 5, AFTER_COMMA: 10, TIMES: 20, r"\cdot": 20}


@dataclass(frozen=True)
class _Piece:
    """What lies between two places where a line may break."""

    joint: str  # the operator in front of it
    markup: str
    depth: int

    def text(self, starts_line: bool) -> str:
        is_product = self.joint in (TIMES, r"\cdot")
        if starts_line and is_product:
            return rf"\times {self.markup}"
        return (
            f"{self.joint} {self.markup}"
            if self.joint in ("=", "+", "-", r"\cdot")
            else self.markup
        )


def _pieces(markup: str) -> Iterator[_Piece]:
    """TeX cannot break inside a group, a matrix or a pair of \\left and \\right."""
    joint, tokens, hidden, brackets, depth = "", [""], 0, 0, 0
    for token in _TOKEN.findall(markup):
        hidden += (token in _OPENERS) - (token in _CLOSERS)
        brackets += (token == r"\Bigl") - (token == r"\Bigr")
        before = "".join(tokens).strip()
        is_sign = token in "+-" and (not before or before.endswith(("(", ",", "^", "_", r"\Bigl|")))
        if token in _COSTS and not hidden and before and not is_sign:
            yield _Piece(joint, before, depth)
            joint, tokens, depth = token, [""], brackets
        else:
            tokens.append(token)
    yield _Piece(joint, "".join(tokens).strip(), depth)


def broken(markup: str, limit: float) -> list[str]:
    """As few lines as will do, of even length. Each after the first starts with its operator."""
    if width(markup) <= limit:
        return [" ".join(markup.replace(TIMES, "").replace(AFTER_COMMA, "").split())]
    pieces = list(_pieces(markup))
    widths = [width(piece.text(False)) for piece in pieces]
    best = [(0.0, 0)]  # for each count of pieces: the cost, and the last break
    for end in range(1, len(pieces) + 1):
        choices: list[tuple[float, int]] = []
        for start in reversed(range(end)):
            first = pieces[start]
            length = width(first.text(True)) + sum(widths[start + 1 : end]) + INDENT * bool(start)
            if length > limit and choices:
                break
            cost = 100 + 25 * first.depth + _COSTS.get(first.joint, 0)
            slack = 20 * (max(limit - length, 0) / limit) ** 2 if limit < math.inf else 0
            choices.append((best[start][0] + cost + slack, start))
        best.append(min(choices))
    lines, end = [], len(pieces)
    while end:
        start = best[end][1]
        line = " ".join(p.text(p is pieces[start]) for p in pieces[start:end])
        lines.append(line.removesuffix(r" \,"))
        end = start
    return lines[::-1]


def stacked(lines: list[str], position: str = "") -> str:
    """The lines as one piece of maths. With the position "[t]", its first line is the baseline."""
    if len(lines) == 1:
        return lines[0]
    rows = r" \\ &\quad ".join(lines)
    return rf"\begin{{aligned}}{position} &{rows} \end{{aligned}}"
