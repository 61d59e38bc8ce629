"""Directions and grids on several axes, and the way from a point of those to the nearest peak."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Function = Callable[[Reals], Any]  # from a row for each point to a value for each
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_MOST_MOVES = 120


def tensor(lines: Sequence[Reals]) -> Reals:
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))


@cache
def directions(dimensions: int, both_ways: bool) -> Reals:
    """Unit vectors all round, with the axes and the diagonals first and exact."""
    special = np.array([v for v in itertools.product((1, 0, -1), repeat=dimensions) if any(v)])
    special = special[np.argsort(abs(special).sum(axis=1), kind="stable")]
    if dimensions == 2:
        turns = np.pi / 24 * np.array([n for n in range(48) if n % 6])
        others = np.stack([np.cos(turns), np.sin(turns)], axis=1)
    else:  # a Fibonacci spiral
        z, turns = np.linspace(-1, 1, 201)[1::2], _GOLDEN_ANGLE * np.arange(1, 101)
        others = np.stack([np.cos(turns), np.sin(turns), z / np.sqrt(1 - z * z)], axis=1)
    every = np.vstack([special, others])
    leads = every[np.arange(len(every)), (every != 0).argmax(axis=1)]
    every = every[both_ways | (leads > 0)]
    return every / np.linalg.norm(every, axis=1, keepdims=True)


def humps(values: Reals, count: int) -> NDArray[np.intp]:
    """The flat places of the highest local maxima on a grid; and of the very highest point."""
    padded, centre = np.pad(values, 1, mode="edge"), [slice(1, -1)] * values.ndim
    sides = [
        padded[(*centre[:axis], side, *centre[axis + 1 :])]
        for axis in range(values.ndim)
        for side in (slice(None, -2), slice(2, None))
    ]
    found = np.flatnonzero((values >= np.max(sides, 0)) & (values - np.min(sides, 0) > 1e-10))
    return np.union1d(found[np.argsort(-values.ravel()[found])][:count], values.argmax())


def climb(function: Function, starts: Reals, radius: float, finest: float) -> tuple[float, Reals]:
    """The highest peak near some points, by a pattern search from all of them at once.

    The pattern turns at each move, so that no oblique ridge stops it.
    """
    places, values = starts.astype(float), np.array(function(starts), float)
    radii, (count, dimensions) = np.full(len(starts), radius), starts.shape
    draw, rows = np.random.default_rng(0), np.arange(count)
    for move in range(_MOST_MOVES):
        if not len(rows := rows[radii[rows] > finest]):
            break
        turned = np.linalg.qr(draw.normal(size=(dimensions, dimensions)))[0]
        steps = np.vstack([np.eye(dimensions), *[turned] * (dimensions > 1)])
        trials = places[rows, None] + radii[rows, None, None] * np.vstack([steps, -steps])
        found = np.reshape(function(trials.reshape(-1, dimensions)), trials.shape[:2])
        gains, best = found.max(axis=1) > values[rows], found.argmax(axis=1)
        places[rows[gains]] = trials[gains, best[gains]]
        values[rows[gains]] = found.max(axis=1)[gains]
        radii[rows[~gains]] /= 3
        if move % 8 == 7:  # what is far behind by now will not catch up
            rows = rows[values[rows] >= np.sort(values)[-min(count, 3)]]
    return float(values.max()), places[values.argmax()]


def climb_on_sphere(function: Function, start: Reals, finest: float) -> tuple[float, Reals]:
    """The same over unit vectors."""
    tangents = np.linalg.svd(start[None])[2][1:]

    def unit(offsets: Reals) -> Reals:
        vectors = start + offsets @ tangents
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

    value, offset = climb(lambda u: function(unit(u)), np.zeros((1, len(tangents))), 0.1, finest)
    return value, unit(offset)
