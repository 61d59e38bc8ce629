"""Which index of a grid function is time, and which axis each of the others is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..errors import LimitError
from . import limits
from .axes import AXES
from .source import Spot
from .syntax import Grid, Letters

Index = tuple[str, Fraction]
_USUAL = ("ijklm", AXES)  # several letters of one of these name the axes in that order


@dataclass(frozen=True)
class Indexing:
    """The letters that a file has declared. An axis with none takes the usual rule."""

    time: str = ""
    space: tuple[str, ...] = ()
    lacks_x: bool = False  # two indices in space are those of y and z

    @property
    def form(self) -> str:
        n, j = self.time or "n", self.space[0] if self.space else "j"
        return (
            f"An index is {j}, or {n} and {j}, plus a whole or half number, or in time a fraction: "
            f"q[{j}-1], q[{n}+1, {j}+1/2]."
        )

    def is_time(self, letter: str) -> bool:
        return letter == self.time if self.time else letter in {"n", "t"} - {*self.space}

    def grid(self, at: Spot, name: str, indices: Sequence[Index], is_argument: bool) -> Grid:
        """The argument of an operator needs an index only for each axis that is shifted."""
        times = [index for index in indices if self.is_time(index[0])]
        spaces = [index for index in indices if not self.is_time(index[0])]
        spaces = spaces or [("", Fraction())]
        written = [letter for letter, _ in spaces]
        if len(spaces) > len(AXES):
            raise at.error(
                f"'{name}' has {len(spaces)} indices in space. There are at most 3 axes."
            )
        if any(cells.denominator > 2 for _, cells in spaces) or any(
            level.denominator > limits.SUBSTEPS for _, level in times
        ):
            raise at.error(f"cannot use this index. {self.form}")
        orders = [self.space] if self.space else [tuple(letters) for letters in _USUAL]
        order = next((o for o in orders if set(written) <= set(o)), written * (len(written) == 1))
        if not order or len(times) > 1 or len(set(written)) < len(written):
            raise at.error(f"wrong indices on '{name}'. {self._advice(indices)}")
        letters, cells = zip(*sorted(spaces, key=lambda index: order.index(index[0])), strict=True)
        if self.lacks_x and not is_argument:
            letters, cells = ("", *letters), (Fraction(), *cells)
        level_letter, level = times[0] if times else ("n", None)
        own = Letters(level_letter, letters, not times or times[0] is indices[0])
        return checked_offsets(Grid(at, name, level, cells, own))

    def _advice(self, indices: Sequence[Index]) -> str:
        letters = list(dict.fromkeys(letter for letter, _ in indices))
        spaces = [letter for letter in letters if not self.is_time(letter)]
        if len(indices) == len(letters) == 2 and not self.time and len(spaces) != 1:
            x, t = letters
            return f'If {t} is time, add indices = {{ t = "{t}", x = "{x}" }}.'
        if len(spaces) > 1 and not self.space:
            named = ", ".join(
                f'{axis} = "{letter}"' for axis, letter in zip(AXES, spaces, strict=False)
            )
            return f"Name the axes: indices = {{ {named} }}."
        return self.form


def checked_offsets(grid: Grid) -> Grid:
    axes = [(grid.time or Fraction(), limits.TIME_OFFSET, f"time levels, {grid.letters.time}")]
    for cells, letter in zip(grid.space, grid.letters.space, strict=True):
        axes.append((cells, limits.SPACE_OFFSET, f"stencil width, {letter}"))
    for offset, limit, what in axes:
        if abs(offset) > limit:
            raise grid.at.error(f"this offset is past the limit on {what} ± {limit}.", LimitError)
    return grid
