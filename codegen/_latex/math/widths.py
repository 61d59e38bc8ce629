"""The size of maths markup in ems, estimated on the safe side for Computer Modern."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_MATRIX = re.compile(r"\\begin\{pmatrix\}(.*?)\\end\{pmatrix\}")
_NARROW = dict.fromkeys("ijlt", 0.38) | dict.fromkeys("()[]|", 0.4) | dict.fromkeys(".!'", 0.3)
_COMMANDS = {
    **dict.fromkeys((r"\left", r"\right", r"\,"), 0.17),
    **dict.fromkeys((r"\Bigl", r"\Bigr", r"\;", r"\ "), 0.34),
    **dict.fromkeys((r"\sin", r"\cos", r"\tan", r"\exp", r"\log"), 1.7),
    **dict.fromkeys((r"\max", r"\min"), 2.0),
    **dict.fromkeys((r"\pm", r"\mp", r"\cdot", r"\times"), 1.25),
    **dict.fromkeys((r"\allowbreak", r"\mathcal", r"\mathrm", r"\mathit", r"\operatorname"), 0.0),
    **dict.fromkeys((r"\text", r"\bar", r"\hat", r"\tilde", r"\mathbf", r"\boldsymbol"), 0.05),
    r"\Delta": 0.84,
    r"\sqrt": 1.0,
    r"\quad": 1.0,
    r"\cdots": 1.4,
}
_SCRIPT = 0.8


@lru_cache(maxsize=4096)
def width(markup: str) -> float:
    if matrix := _MATRIX.search(markup):
        rows = [row.split("&") for row in re.split(r"\\\\(?:\[2ex\])?", matrix[1])]
        columns = sum(max(map(width, column)) + 1 for column in zip(*rows, strict=True))
        return columns + 1 + width(markup.replace(matrix[0], "{}", 1))
    return _group(iter(_TOKEN.findall(re.sub(r"\\\*|\\displaystyle", "", markup))))


def height(markup: str) -> float:
    """Of one line in display style, from its top to its bottom."""
    if r"\frac" not in markup:
        return 1.45 if re.search(r"\\tfrac|\\sqrt|\\left|\\Big", markup) else 1.25
    tall_parts = 0.35 * (r"\tfrac" in markup) + 0.2 * ("^" in markup or r"\sqrt" in markup)
    enclosed = re.search(r"\\(left.|sqrt\{)[^()]*\\frac", markup)
    return 2.15 + tall_parts + 0.3 * bool(enclosed)


def text_width(markup: str) -> float:
    """Of text, with maths between dollar signs."""
    pieces = re.split(r"(?<!\\)\$", markup)
    letters = re.sub(r"\\allowbreak|[{}]", "", "".join(pieces[::2]))
    letters = re.sub(r"\\[A-Za-z]+|\\.", "n", letters)
    plain = sum(
        0.85 if c.isupper() or c in "mw" else 0.36 if c in "ijlft-., " else 0.54 for c in letters
    )
    return plain + sum(map(width, pieces[1::2]))


def _group(tokens: Iterator[str]) -> float:
    total = script = 0.0
    for token in tokens:
        if token == "}":
            break
        if token in "^_":  # the two scripts of one symbol stand above each other
            script = max(script, _SCRIPT * _item(next(tokens, ""), tokens) + 0.05)
        else:
            total, script = total + script + _item(token, tokens), 0.0
    return total + script


def _item(token: str, tokens: Iterator[str]) -> float:
    if token == "{":
        return _group(tokens)
    if token in (r"\frac", r"\dfrac", r"\tfrac"):
        widest = max(_item(next(tokens, ""), tokens) for _ in range(2))
        return widest * (_SCRIPT if token == r"\tfrac" else 1) + 0.25
    if token.startswith("\\"):
        return _COMMANDS.get(token, 0.85 if token[1].isupper() else 0.67)
    if token in "+-=<>":
        return 1.28
    if token in "MW":
        return 1.2
    if token in "mw":
        return 0.9
    return _NARROW.get(token, 0.92 if token.isupper() else 0.5 if token.isdigit() else 0.57)
