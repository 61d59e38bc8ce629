"""The syntax tree of an expression."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from operator import add

from .._locks import cached_property
from .source import Spot

FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "abs", "min", "max")
DERIVATIVES = ("ddt", "ddx", "ddy", "ddz")
IMPLICIT = "implicit"
RESERVED = frozenset(("j", "n", "k", "dx", "dt", "pi", *FUNCTIONS, "ddt", "ddx"))

HYPERBOLIC = ("tanh", "sinh", "cosh")  # these come with a grid, ends or coefficients
POINT, COORDINATE, LAST = "@j", "@x", "@N"  # no file can give a coefficient these names

Offset = tuple[Fraction, ...]  # in cells, with one entry for each axis
Lattice = tuple[str, Fraction, tuple[bool, ...]]


@dataclass(frozen=True)
class Node:
    """Equality and repr ignore the place, so that repr is a canonical key."""

    at: Spot = field(compare=False, repr=False)


@dataclass(frozen=True)
class Number(Node):
    value: Fraction
    imaginary: bool = False
    rounding: Fraction = Fraction()  # how far from a long decimal the intended number may lie
    last_place: Fraction = field(default=Fraction(), compare=False)  # its unit, as it was typed
    typed: Fraction | None = field(default=None, compare=False)  # if `value` is the intended one


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Letters:
    """The author's own letters for the indices, their order, and other names for dx and dt."""

    time: str = "n"
    space: tuple[str, ...] = ("j",)  # one for each axis; "" for one that has no index
    time_first: bool = True
    steps: tuple[tuple[str, str], ...] = ()  # the author's name, and ours
    is_slice: bool = False  # its two axes are x and z

    @property
    def origin(self) -> Offset:
        return (Fraction(),) * len(self.space)

    def bracket(self, time: Fraction | None, space: Offset) -> str:
        """Such as [n+1, j-1/2]."""
        level = [] if time is None else [index(self.time, time)]
        cells = list(filter(None, map(index, self.space, space)))
        indices = level + cells if self.time_first else cells + level
        return f"[{', '.join(indices)}]" if indices else ""


def index(letter: str, offset: Fraction) -> str:
    return f"{letter}{'+' * (offset > 0)}{offset or ''}"


@dataclass(frozen=True)
class Grid(Node):
    """name[n + time, j + space]. `time` is None in a method-of-lines scheme."""

    name: str
    time: Fraction | None
    space: Offset
    letters: Letters = field(default=Letters(), compare=False, repr=False)

    @cached_property
    def lattice(self) -> Lattice:
        """The name, the fraction of a step at which it sits, and along which axes at half cells."""
        half_cells = tuple(cells.denominator == 2 for cells in self.space)
        return self.name, (self.time or Fraction()) % 1, half_cells

    def __str__(self) -> str:
        return self.name + self.letters.bracket(self.time, self.space)


@dataclass(frozen=True)
class Known(Node):
    """A coefficient, the number of the point or its x, so many cells along the first axis."""

    name: str
    offset: Fraction = Fraction()
    letter: str = field(default="", compare=False)  # of that axis, if there are others

    def moved(self, cells: Fraction) -> Known:
        return self if self.name == LAST else replace(self, offset=self.offset + cells)


@dataclass(frozen=True)
class Operation(Node):
    """`op` is a function name, or one of + * (any number of operands), ^, neg, inv, < and <=."""

    op: str
    args: tuple[Node, ...]


@dataclass(frozen=True)
class Equation:
    left: Node
    right: Node
    is_implied: bool = False  # a boundary line that was not typed, and need not be read

    @property
    def at(self) -> Spot:
        return self.left.at

    def rewritten(self, change: Callable[[Node], Node]) -> Equation:
        return replace(self, left=rewritten(self.left, change), right=rewritten(self.right, change))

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


def node_count(node: Node) -> int:
    return sum(1 for _ in walk(node))


def grids(node: Node) -> list[Grid]:
    return [part for part in walk(node) if isinstance(part, Grid)]


def names(node: Node) -> list[Name]:
    return [part for part in walk(node) if isinstance(part, Name)]


def knowns(node: Node) -> list[Known]:
    return [part for part in walk(node) if isinstance(part, Known)]


def calls(node: Node, *ops: str) -> list[Operation]:
    return [part for part in walk(node) if isinstance(part, Operation) and part.op in ops]


def rewritten(node: Node, change: Callable[[Node], Node]) -> Node:
    """With `change` applied to each part, from the inside out."""
    if isinstance(node, Operation):
        node = replace(node, args=tuple(rewritten(arg, change) for arg in node.args))
    return change(node)


def shifted(node: Node, time: Fraction, space: Offset) -> Node:
    def move(part: Node) -> Node:
        if isinstance(part, Known):
            return part.moved(space[0])
        if not isinstance(part, Grid):
            return part
        level = None if part.time is None else part.time + time
        return replace(part, time=level, space=tuple(map(add, part.space, space)))

    return rewritten(node, move)
