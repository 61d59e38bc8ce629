"""Operators that a file defines, such as D0(f) = (f[j+1] - f[j-1])/(2*dx), written out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from codegen._language import limits
from codegen._language.indices import checked_offsets
from codegen._language.parser import Context, Parser
from codegen._language.syntax import (
    RESERVED,
    Grid,
    Name,
    Node,
    Operation,
    grids,
    rewritten,
    shifted,
    walk,
)
from codegen._language.tokens import Token
from codegen.errors import LimitError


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

    def written_out(self, node: Node, within: tuple[str, ...] = ()) -> Node:
        """`within` names the operators whose definitions this stands in."""
        return rewritten(node, lambda part: self._applied(part, within)) if self._defined else node

    def _applied(self, call: Node, within: tuple[str, ...]) -> Node:
        if not (isinstance(call, Operation) and call.op in self._defined):
            return call
        if call.op in within:
            cycle = " -> ".join((*within, call.op))
            raise call.at.error(f"these operators go round in a cycle: {cycle}.")
        operator = self._defined[call.op]
        given = dict(zip(operator.arguments, call.args, strict=True))
        uses = sum(isinstance(p, Grid | Name) and p.name in given for p in walk(operator.body))
        if (
            uses * sum(1 for _ in walk(call)) > limits.EXPRESSION_SIZE
            or len(within) > limits.NESTING
        ):
            raise call.at.error(
                f"written out, this is past the limit of {limits.EXPRESSION_SIZE} operations.",
                LimitError,
            )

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

        return self.written_out(rewritten(operator.body, put_in), (*within, call.op))


def _moved_like(argument: Grid, node: Node) -> Node:
    """With several axes, the letter of an index says which one it shifts."""
    if not isinstance(node, Grid):
        return node
    space = argument.space
    if len(node.space) > 1 or len(space) > 1:
        cells = dict(zip(argument.letters.space, space, strict=True))
        if stray := cells.keys() - {"", *node.letters.space}:
            raise argument.at.error(f"this shifts {min(stray)}, and {node} has no such index.")
        space = tuple(cells.get(letter, Fraction()) for letter in node.letters.space)
    return shifted(node, argument.time or Fraction(), space)
