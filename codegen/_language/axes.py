"""The axes of space, and the names of their wavenumbers and cell sizes."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from ..errors import InputError

AXES = "xyz"
GRID_NAMES = ("k", *(kind + axis for kind in "kd" for axis in AXES))


def wavenumbers(dimensions: int) -> tuple[str, ...]:
    return ("k",) if dimensions == 1 else tuple(f"k{axis}" for axis in AXES[:dimensions])


def cell_sizes(dimensions: int) -> tuple[str, ...]:
    return tuple(f"d{axis}" for axis in AXES[:dimensions])


def with_cell_sizes(dimensions: int, values: Mapping[str, Any]) -> dict[str, Any]:
    """dy and dz are dx unless they are given."""
    usual = dict.fromkeys(cell_sizes(dimensions), values["dx"]) if "dx" in values else {}
    return {**values, **{name: size for name, size in usual.items() if name not in values}}


def refuse_other_axes(dimensions: int, given: Collection[str]) -> None:
    own = (*wavenumbers(dimensions), *cell_sizes(dimensions))
    for name in (name for name in given if name in GRID_NAMES and name not in own):
        count = ("one dimension", "two dimensions", "three dimensions")[dimensions - 1]
        raise InputError(
            f"this scheme has {count}, so it takes no {name}. It has {', '.join(own)}."
        )
