"""A scheme that steps from later to earlier times, as one that steps forwards in τ = -t."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from .document import Document
from .syntax import Equation, Grid, Node, Operation, rewritten

REMARK = (
    "The scheme marches backward, so every result is in the time -t: ddt changes its sign, and "
    "the level that a step finds is called n+1."
)


def is_backward(document: Document) -> bool:
    """What the key `march` says."""
    entry = document.keys.get("march")
    word = entry.text().value.strip().lower().removesuffix("s") if entry else "forward"
    if entry and word not in ("forward", "backward"):
        raise entry.wrong('"forward" or "backward"')
    return word == "backward"


def reflected(node: Node, middle: Fraction = Fraction()) -> Node:
    """With time reflected about the level n + `middle`."""

    def change(part: Node) -> Node:
        if isinstance(part, Grid) and part.time is not None:
            return replace(part, time=2 * middle - part.time)
        if isinstance(part, Operation) and part.op == "ddt":
            return Operation(part.at, "neg", (part,))
        return part

    return rewritten(node, change)


def reflected_equation(equation: Equation) -> Equation:
    """The levels n and n+1 change places."""
    half = Fraction(1, 2)
    return Equation(reflected(equation.left, half), reflected(equation.right, half))
