"""The syntax tree of an expression."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from operator import add

from codegen._language.source import Spot

FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "abs", "min", "max")
DERIVATIVES = ("ddt", "ddx")
INDICES = ("j",)  # the letter of each axis
RESERVED = frozenset(("j", "n", "k", "dx", "dt", "pi", *FUNCTIONS, *DERIVATIVES))

Offset = tuple[Fraction, ...]  # in cells, with one entry for each axis
Lattice = tuple[str, bool, tuple[bool, ...]]
ORIGIN: Offset = (Fraction(),) * len(INDICES)


@dataclass(frozen=True)
class Node:
    """Equality and repr ignore the place, so that repr is a canonical key."""

    at: Spot = field(compare=False, repr=False)


@dataclass(frozen=True)
class Number(Node):
    value: Fraction
    imaginary: bool = False


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Grid(Node):
    """name[n + time, j + space]. `time` is None in a method-of-lines scheme."""

    name: str
    time: Fraction | None
    space: Offset
    index: str = field(default="j", compare=False, repr=False)

    @cached_property
    def lattice(self) -> Lattice:
        """The name, whether it sits at half levels, and along which axes at half cells."""
        half_cells = tuple(cells.denominator == 2 for cells in self.space)
        return self.name, (self.time or Fraction()).denominator == 2, half_cells

    def __str__(self) -> str:
        axes = (("n", self.time), *zip(INDICES, self.space, strict=True))
        parts = (f"{a}{'+' * (d > 0)}{d or ''}" for a, d in axes if d is not None)
        return f"{self.name}[{', '.join(parts)}]"


@dataclass(frozen=True)
class Operation(Node):
    """`op` is a function name, or one of + * (any number of operands), ^, neg and inv."""

    op: str
    args: tuple[Node, ...]


@dataclass(frozen=True)
class Equation:
    left: Node
    right: Node

    @property
    def at(self) -> Spot:
        return self.left.at

    @property
    def residual(self) -> Node:
        return Operation(self.at, "+", (self.left, Operation(self.at, "neg", (self.right,))))


@dataclass(frozen=True)
class Inequality:
    left: Node
    relation: str  # < > <= or >=
    right: Node
    text: str = field(compare=False)  # as it was written, for messages

    @property
    def is_strict(self) -> bool:
        return "=" not in self.relation

    @property
    def margin(self) -> Node:
        """The larger side minus the smaller."""
        sides = (self.left, self.right) if ">" in self.relation else (self.right, self.left)
        return Equation(*sides).residual


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        yield (current := pending.pop())
        if isinstance(current, Operation):
            pending.extend(reversed(current.args))


def grids(node: Node) -> list[Grid]:
    return [part for part in walk(node) if isinstance(part, Grid)]


def names(node: Node) -> list[Name]:
    return [part for part in walk(node) if isinstance(part, Name)]


def calls(node: Node, *ops: str) -> list[Operation]:
    return [part for part in walk(node) if isinstance(part, Operation) and part.op in ops]


def shifted(node: Node, time: Fraction, space: Offset) -> Node:
    if isinstance(node, Grid):
        level = None if node.time is None else node.time + time
        return replace(node, time=level, space=tuple(map(add, node.space, space)))
    if isinstance(node, Operation):
        return replace(node, args=tuple(shifted(arg, time, space) for arg in node.args))
    return node
