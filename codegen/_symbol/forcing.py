"""Terms with no grid function in them, which leave no steady state and no mark on a small wave."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction

from .._language.syntax import Equation, Grid, Name, Node, Number, Operation, walk


class Forcing:
    """`fields` are the names that vary though they have no index, as those of a pde do."""

    def __init__(self, fields: Collection[str]) -> None:
        self._fields = fields
        self.reached: set[str] = set()  # the functions that stand where a forcing could

    def _varies(self, node: Node) -> bool:
        parts = walk(node)
        return any(
            isinstance(p, Grid) or (isinstance(p, Name) and p.name in self._fields) for p in parts
        )

    def _without(self, node: Node) -> Node:
        if not self._varies(node):
            return Number(node.at, Fraction())
        if isinstance(node, Grid | Name):
            self.reached.add(node.name)
        if isinstance(node, Operation) and node.op in ("+", "neg"):
            return replace(node, args=tuple(map(self._without, node.args)))
        if (
            isinstance(node, Operation)
            and node.op == "*"
            and sum(map(self._varies, node.args)) == 1
        ):
            args = (self._without(arg) if self._varies(arg) else arg for arg in node.args)
            return replace(node, args=tuple(args))
        return node

    def removed(self, equations: Sequence[Equation], chosen: Collection[int]) -> list[Equation]:
        return [
            Equation(self._without(one.left), self._without(one.right)) if n in chosen else one
            for n, one in enumerate(equations)
        ]
