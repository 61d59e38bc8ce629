"""The least value of a function of θ, for many points of parameter space at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._spectrum.arrays import Indices, Reals

Function = Callable[[Indices, Reals], Reals]  # of rows and of angles, which broadcast
_GOLDEN = (3 - 5**0.5) / 2
_STEPS = 32  # even ones, of the angle from 0 to π
_HALVINGS = 8  # of the first of those, towards 0
_ROUNDS = 16  # of a golden section search, which leave an error of 1e-8 in a smooth minimum
_DIP = 1e-9  # of its value: a shallower one may be only rounding


def least_on_sides(function: Function, count: int, sides: tuple[int, ...]) -> tuple[Reals, Reals]:
    """For each point the minimum and its angle, over angles of the given signs."""
    even = np.linspace(0, np.pi, _STEPS + 1)[1:]
    grid = np.concatenate([even[0] * 0.5 ** np.arange(_HALVINGS, 0, -1), even])
    by_side = np.array([_least(function, count, side * grid) for side in sides])
    best_side = np.argmin(by_side[:, 0], axis=0)
    values, angles = by_side[best_side, :, np.arange(count)].T
    return values, angles


def _least(function: Function, count: int, grid: Reals) -> tuple[Reals, Reals]:
    """Every dip among the samples is refined, not just the deepest."""
    samples = function(np.arange(count)[:, None], grid[None, :])
    values = samples.min(axis=1)
    angles = grid[samples.argmin(axis=1)]

    # The function may fall again beyond the last sample but one, so the end is a neighbour twice.
    padded = np.hstack([samples, samples[:, -2:-1]])
    places = np.append(grid, grid[-1])
    left = padded[:, :-2]
    middle = padded[:, 1:-1]
    right = padded[:, 2:]
    with np.errstate(invalid="ignore"):
        is_deep = np.maximum(left, right) - middle > _DIP * abs(middle)
    rows, at = np.nonzero(is_deep & (middle <= np.minimum(left, right)))
    if len(rows):
        bracket = places[at], places[at + 1], places[at + 2]
        bottoms, depths = _golden_section(function, rows, bracket, middle[rows, at])
        np.minimum.at(values, rows, depths)
        is_deepest = depths <= values[rows]
        angles[rows[is_deepest]] = bottoms[is_deepest]
    return values, angles


def _golden_section(
    function: Function, rows: Indices, bracket: tuple[Reals, Reals, Reals], least: Reals
) -> tuple[Reals, Reals]:
    """Each bracket has its least value so far between two higher ones."""
    low, best, high = bracket
    for _ in range(_ROUNDS):
        is_upper = abs(high - best) > abs(best - low)
        trial = best + _GOLDEN * (np.where(is_upper, high, low) - best)
        value = function(rows, trial)
        is_better = value < least
        dropped = np.where(is_better, best, trial)
        low = np.where(is_better == is_upper, dropped, low)
        high = np.where(is_better == is_upper, high, dropped)
        best = np.where(is_better, trial, best)
        least = np.where(is_better, value, least)
    return best, least
