"""The axes of space, and the names of their wavenumbers and cell sizes.

A scheme's axes are their letters: "x", "xy", "xz" or "xyz".
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..errors import InputError

AXES = "xyz"
GRID_NAMES = ("k", *(kind + axis for kind in "kd" for axis in AXES))


def wavenumbers(axes: str) -> tuple[str, ...]:
    return ("k",) if axes == "x" else tuple(f"k{axis}" for axis in axes)


def cell_sizes(axes: str) -> tuple[str, ...]:
    return tuple(f"d{axis}" for axis in axes)


def with_cell_sizes(axes: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """dy and dz are dx unless they are given."""
    usual = dict.fromkeys(cell_sizes(axes), values["dx"]) if "dx" in values else {}
    return {**values, **{name: size for name, size in usual.items() if name not in values}}


def with_idle_size(axes: str, idle: Sequence[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """Where nothing varies along x, dx need not be given: it is the next cell size, or else 1."""
    if "x" not in idle or "dx" in values:
        return dict(values)
    given = [values[name] for name in cell_sizes(axes) if name in values]
    if given or len(idle) == len(axes):
        return {"dx": next(iter(given), 1.0), **values}
    return dict(values)


def refuse_other_axes(axes: str, given: Collection[str]) -> None:
    own = (*wavenumbers(axes), *cell_sizes(axes))
    for name in (name for name in given if name in GRID_NAMES and name not in own):
        count = ("one dimension", "two dimensions", "three dimensions")[len(axes) - 1]
        raise InputError(
            f"this scheme has {count}, so it takes no {name}. It has {', '.join(own)}."
        )
