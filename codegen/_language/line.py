"""What takes a scheme past the periodic grid: its ends, its cells, and coefficients that vary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction

from .source import Spot
from .syntax import Equation, Letters, Node, index

ENDS = ("left", "right")


@dataclass(frozen=True)
class Column:
    """The values of a coefficient at one point after another, from a list or from a file."""

    values: tuple[float, ...]
    at: Spot = field(compare=False, repr=False)  # where it ends
    start: Fraction = Fraction()  # its first point, which is 0 or 1/2
    blank: Spot | None = field(default=None, compare=False, repr=False)  # a row that was left out


@dataclass(frozen=True)
class Line:
    """The first axis of a scheme. In its `equations`, each formula of a coefficient is put in.

    The offsets in the lines of an end count from its point, which is 0 or N.
    """

    equations: tuple[Equation, ...]
    ends: dict[str, tuple[Equation, ...]]
    columns: dict[str, Column]
    cells: int | None = None  # with none, each end is that of a half line
    span: tuple[Node, Node] | None = None  # of x
    has_interior: bool = True  # whether the coefficients become constant away from the ends
    typed: tuple[Equation, ...] = ()  # for display: the equations with coefficients by name,
    formulas: dict[str, Node] = field(default_factory=dict)  # and what those stand for

    @property
    def expressions(self) -> list[Node]:
        """Those of its equations, and of the lines of its ends."""
        lines = (*self.equations, *(line for lines in self.ends.values() for line in lines))
        return [line.residual for line in lines]

    def rewritten(self, change: Callable[[Node], Node]) -> Line:
        """With `change` applied to each part of each of those."""
        ends = {e: tuple(one.rewritten(change) for one in some) for e, some in self.ends.items()}
        return replace(
            self, equations=tuple(e.rewritten(change) for e in self.equations), ends=ends
        )


def at_an_end(name: str, end: str, cells: Fraction, letters: Letters, has_level: bool) -> str:
    """A value as a boundary line writes it, such as u[-1] or u[n, N+1/2]."""
    space = [str(cells) if end == "left" else index("N", cells), *letters.space[1:]]
    level = [letters.time] * has_level
    return f"{name}[{', '.join(level + space if letters.time_first else space + level)}]"
