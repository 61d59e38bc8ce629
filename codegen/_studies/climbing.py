"""Directions and grids on any number of axes, and the way from a point of those to a peak."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .._spectrum.arrays import Indices, Reals

Function = Callable[[Reals], Reals]  # from a row for each point to a value for each
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_MOST_MOVES = 120  # a climb only proposes a point, so it need not reach the top of a thin ridge
_FIRST_TURN = 0.1  # radians: about the spacing of `directions`
_WIDER = 1.5  # the radius of a pattern after a gain
_NARROWER = 1 / 4  # and after none
_GAIN = 1 / 16  # of the flatness: a smaller rise is not worth a move


class Peak(NamedTuple):
    """The highest value that was found, and where."""

    value: float
    place: Reals


def highest(values: Reals, places: Reals) -> Peak:
    """The first of the highest."""
    return Peak(float(values.max()), places[values.argmax()])


def distinct_highest(values: Reals) -> Indices:
    """Return the indices of the values, highest first. Mirror images tie, and count once."""
    with np.errstate(over="ignore"):
        return np.unique(np.float32(-values), return_index=True)[1]


def tensor(lines: Sequence[Reals]) -> Reals:
    """A row for each choice of one value from each line."""
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))


@cache
def axes_and_diagonals(dimensions: int, both_ways: bool) -> Reals:
    """Vectors of zeros and ±1, with the axes first."""
    vectors = np.array(
        [v for v in itertools.product((1.0, 0.0, -1.0), repeat=dimensions) if any(v)]
    )
    vectors = vectors[np.argsort(abs(vectors).sum(axis=1), kind="stable")]
    return vectors if both_ways else _one_way(vectors)


@cache
def directions(dimensions: int, both_ways: bool) -> Reals:
    """Unit vectors all round, with the axes and the diagonals first and exact."""
    others: Reals = np.empty((0, dimensions))
    if dimensions == 2:
        turns = np.pi / 24 * np.array([n for n in range(48) if n % 6])
        others = np.stack([np.cos(turns), np.sin(turns)], axis=1)
    elif dimensions == 3:  # a Fibonacci spiral
        z = np.linspace(-1, 1, 201)[1::2]
        turns = _GOLDEN_ANGLE * np.arange(1, 101)
        others = np.stack([np.cos(turns), np.sin(turns), z / np.sqrt(1 - z * z)], axis=1)
    others = others if both_ways else _one_way(others)
    every = np.vstack([axes_and_diagonals(dimensions, both_ways), others])
    return every / np.linalg.norm(every, axis=1, keepdims=True)


def _one_way(vectors: Reals) -> Reals:
    """Those whose first part that is not 0 is positive."""
    return vectors[vectors[np.arange(len(vectors)), (vectors != 0).argmax(axis=1)] > 0]


def humps(values: Reals, axes: Sequence[int]) -> Indices:
    """The flat places of the local maxima along some axes of a grid. A plain has none."""
    neighbours = []
    for axis in axes:
        last = values.shape[axis] - 1
        for shift in (-1, 1):
            neighbours.append(values.take((np.arange(last + 1) + shift).clip(0, last), axis))
    is_top = values >= np.max(neighbours, axis=0)
    return np.flatnonzero(is_top & (values > np.min(neighbours, axis=0)))


def turning_pattern(dimensions: int, move: int) -> Reals:
    """Unit moves along the axes, and along others that differ at each move.

    So no oblique ridge stops a search for long.
    """
    moves = np.eye(dimensions)
    if dimensions > 1:
        moves = np.vstack([moves, _rotation(dimensions, move % 64)])
    return np.vstack([moves, -moves])


@cache
def _rotation(dimensions: int, seed: int) -> Reals:
    """A random one, which is the same at each run."""
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(dimensions, dimensions)))[0]


def climb(
    function: Function, starts: Reals, radii: Reals, flatness: float, goal: float = math.inf
) -> list[Peak]:
    """The peak near each start, by the pattern search of Hooke and Jeeves from all of them at once.

    A search ends when the values around it differ from its own by under `flatness` of that, so the
    size of the values does not matter. All end once one is above the `goal`.
    """
    dimensions = starts.shape[1]
    places = starts.astype(float)
    heights = np.array(function(starts), float)
    finest = np.spacing(np.maximum(abs(places).max(axis=1), radii))
    radii = np.array(radii, float)
    rows = np.arange(len(starts))  # those that are still climbing
    for move in range(_MOST_MOVES):
        if not len(rows) or heights.max() > goal:
            break
        trials = places[rows, None] + radii[rows, None, None] * turning_pattern(dimensions, move)
        around = np.reshape(function(trials.reshape(-1, dimensions)), trials.shape[:2])
        margin = flatness * abs(heights[rows])
        with np.errstate(invalid="ignore"):
            is_uneven = abs(around - heights[rows, None]).max(axis=1) > margin
            gains = around.max(axis=1) > heights[rows] + _GAIN * margin
        places[rows[gains]] = trials[gains, around[gains].argmax(axis=1)]
        heights[rows[gains]] = around[gains].max(axis=1)
        radii[rows] *= np.where(gains, _WIDER, _NARROWER)
        rows = rows[is_uneven & (radii[rows] > finest[rows])]
    return [Peak(float(height), place) for height, place in zip(heights, places, strict=True)]


def climb_on_sphere(
    function: Function, start: Reals, flatness: float, goal: float = math.inf
) -> Peak:
    """The same over unit vectors, from one of them."""
    if len(start) == 1:
        return Peak(float(function(start[None])[0]), start)
    tangents = np.linalg.svd(start[None])[2][1:]

    def unit(offsets: Reals) -> Reals:
        vectors = start + offsets @ tangents
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

    origin = np.zeros((1, len(tangents)))
    radius = np.array([_FIRST_TURN])
    (peak,) = climb(lambda offsets: function(unit(offsets)), origin, radius, flatness, goal)
    return Peak(peak.value, unit(peak.place))
