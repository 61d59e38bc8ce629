"""Operators that a file defines, such as D0(f) = (f[j+1] - f[j-1])/(2*dx), written out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from ..errors import LimitError
from . import limits
from .indices import checked_offsets
from .parser import Context, Parser
from .syntax import (
    RESERVED,
    Grid,
    Known,
    Name,
    Node,
    Operation,
    grids,
    node_count,
    rewritten,
    shifted,
    walk,
)
from .tokens import Token
from .values import too_deep

_DEEPEST = 6 * limits.NESTING  # operations: what so many brackets can hold
_MOST_WORK = 1_000_000  # operations that are copied on the way, in a whole file


def heading(line: Sequence[Token]) -> tuple[Token, list[str]] | None:
    """The name and the arguments, if a line defines an operator."""
    kinds = "".join("n" if token.kind == "name" else token.kind for token in line).partition("=")[0]
    count = kinds.count("n") - 1
    if count < 1 or kinds != f"n({','.join('n' * count)})" or line[0].text in RESERVED:
        return None
    arguments = [token.text for token in line[2 : 2 * count + 1 : 2]]
    return (line[0], arguments) if RESERVED.isdisjoint(arguments) else None


@dataclass(frozen=True)
class _Operator:
    arguments: list[str]
    body: Node


class Operators:
    def __init__(self, lines: Sequence[list[Token]], context: Context) -> None:
        self._defined: dict[str, _Operator] = {}
        self._size = self._work = 0  # of the present expression, and of all so far
        for line in lines:
            name, arguments = heading(line) or (line[0], [])
            if name.text in self._defined or len(set(arguments)) < len(arguments):
                raise name.at.error(f"'{name.text}' or an argument is defined twice. Rename one.")
            parser = Parser(line[2 * len(arguments) + 3 :], context, arguments)
            body = parser.sum()
            parser.expect("end")
            used = {part.name for part in walk(body) if isinstance(part, Grid | Name)}
            if not used.issuperset(arguments):
                raise name.at.error(
                    f"the operator '{name.text}' does not use its argument. For a grid function, "
                    f"write {name.text}[{', '.join(arguments)}]."
                )
            self._defined[name.text] = _Operator(arguments, body)

    def written_out(self, node: Node) -> Node:
        """With every call of an operator replaced by its definition."""
        if not self._defined:
            return node
        self._size = node_count(node)
        return self._written_out(node, ())

    def _written_out(self, node: Node, within: tuple[str, ...]) -> Node:
        """`within` names the operators whose definitions this stands in."""
        return rewritten(node, lambda part: self._applied(part, within))

    def _count(self, call: Operation, within: tuple[str, ...]) -> None:
        """Refuse a call before it is written out, by the running totals that it would make."""
        operator = self._defined[call.op]
        sizes = dict(zip(operator.arguments, map(node_count, call.args), strict=True))
        parts = walk(operator.body)
        size = sum(sizes.get(p.name, 1) if isinstance(p, Grid | Name) else 1 for p in parts)
        self._size += size - 1 - sum(sizes.values())
        self._work += size
        if len(within) > limits.NESTING or _depth(operator.body) + _depth(call) > _DEEPEST:
            raise too_deep(call.at)
        if self._size > limits.EXPRESSION_SIZE or self._work > _MOST_WORK:
            limit = limits.EXPRESSION_SIZE if self._work <= _MOST_WORK else f"{_MOST_WORK} in all"
            raise call.at.error(
                f"written out, the operations are past the limit of {limit}.", LimitError
            )

    def _applied(self, call: Node, within: tuple[str, ...]) -> Node:
        if not (isinstance(call, Operation) and call.op in self._defined):
            return call
        if call.op in within:
            cycle = " -> ".join((*within, call.op))
            raise call.at.error(f"these operators go round in a cycle: {cycle}.")
        self._count(call, within)
        operator = self._defined[call.op]
        given = dict(zip(operator.arguments, call.args, strict=True))

        def put_in(part: Node) -> Node:
            if not (isinstance(part, Grid | Name) and part.name in given):
                return part
            if isinstance(part, Name):
                return given[part.name]
            moved = rewritten(given[part.name], partial(_moved_like, part))
            for grid in map(checked_offsets, grids(moved)):
                if part.time and grid.time is None:
                    raise call.at.error(f"{call.op} shifts in time, and {grid} has no time level.")
            return moved

        return self._written_out(rewritten(operator.body, put_in), (*within, call.op))


def _depth(node: Node) -> int:
    level, depth = [node], 0
    while level := [arg for part in level if isinstance(part, Operation) for arg in part.args]:
        depth += 1
    return depth


def _moved_like(argument: Grid, node: Node) -> Node:
    """With several axes, the letter of an index says which one it shifts."""
    if isinstance(node, Known):
        along = zip(argument.letters.space, argument.space, strict=True)
        return node.moved(next((n for own, n in along if node.letter in ("", own)), Fraction()))
    if not isinstance(node, Grid):
        return node
    space = argument.space
    if len(node.space) > 1 or len(space) > 1:
        cells = dict(zip(argument.letters.space, space, strict=True))
        if stray := cells.keys() - {"", *node.letters.space}:
            raise argument.at.error(f"this shifts {min(stray)}, and {node} has no such index.")
        space = tuple(cells.get(letter, Fraction()) for letter in node.letters.space)
    return shifted(node, argument.time or Fraction(), space)
