"""The least value of a function of θ, for many points of parameter space at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Rows = NDArray[np.intp]
Function = Callable[[Rows, Reals], Reals]  # of the numbers of points and of angles, which broadcast
_GOLDEN = (3 - 5**0.5) / 2


def _angle_grid(steps: int) -> Reals:
    """Even steps up to π, and halving ones towards 0."""
    even = np.linspace(0, np.pi, steps + 1)[1:]
    return np.concatenate([even[0] * 0.5 ** np.arange(8, 0, -1), even])


def _least(function: Function, count: int, grid: Reals, rounds: int) -> tuple[Reals, Reals]:
    """The minimum and its angle. Every dip among the samples is refined, not just the deepest."""
    rows = np.arange(count)
    samples = function(rows[:, None], grid[None, :])
    best = np.argmin(samples, axis=1)
    values, angles = samples[rows, best], grid[best]

    # The function may fall again beyond the last sample but one, so the end is a neighbour twice.
    padded, places = np.hstack([samples, samples[:, -2:-1]]), np.append(grid, grid[-1])
    left, middle, right = padded[:, :-2], padded[:, 1:-1], padded[:, 2:]
    with np.errstate(invalid="ignore"):
        dips = (middle <= np.minimum(left, right)) & (
            np.maximum(left, right) - middle > 1e-9 * abs(middle)
        )
    rows, at = np.nonzero(dips)
    low, x, high, fx = places[at], places[at + 1], places[at + 2], middle[rows, at]
    for _ in range(rounds if len(rows) else 0):
        upper = abs(high - x) > abs(x - low)
        trial = x + _GOLDEN * (np.where(upper, high, low) - x)
        found = function(rows, trial)
        better = found < fx
        dropped = np.where(better, x, trial)
        low, high = (
            np.where(better == upper, dropped, low),
            np.where(better == upper, high, dropped),
        )
        x, fx = np.where(better, trial, x), np.where(better, found, fx)
    np.minimum.at(values, rows, fx)
    won = fx <= values[rows]
    angles[rows[won]] = x[won]
    return values, angles


def least_on_sides(function: Function, count: int, sides: tuple[int, ...]) -> tuple[Reals, Reals]:
    """A few points can afford a finer search than a map."""
    steps, rounds = (512, 30) if count < 10 else (32, 16)
    found = np.array([_least(function, count, side * _angle_grid(steps), rounds) for side in sides])
    values, angles = found[np.argmin(found[:, 0], axis=0), :, np.arange(count)].T
    return values, angles
