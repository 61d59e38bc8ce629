"""Nonlinear equations on a periodic grid, solved near a constant state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.errors import CheckError

Grids = NDArray[Any]  # one row for each function, one column for each point
_PROBE = 1e-6


def scales(state: Grids) -> Grids:
    """The size of each function of a constant state; 1 for one that is zero but for rounding."""
    sizes = abs(state[:, 0])
    return np.where(sizes > 1e-8 * sizes.max(initial=1e-4), sizes, 1)


def responses(residual: Callable[[Grids], Grids], state: Grids) -> Grids:
    """By differences: how each equation, at each point, answers to each function at point 0."""

    def slopes(row: int, size: float) -> Grids:
        probe = np.zeros_like(state)
        probe[row, 0] = size
        return (residual(state + probe) - residual(state - probe)) / (2 * size)

    sizes = list(enumerate(_PROBE * scales(state)))
    one, other = (
        np.stack([slopes(row, size * f) for row, size in sizes], axis=1) for f in (1, 3.7)
    )
    # Rounding and higher orders change with the probe. A true slope, however small, does not.
    return np.where(abs(one - other) > 0.1 * abs(one), 0, one)


def _balance(sizes: Grids) -> tuple[Grids, Grids]:
    """Scales for the rows and the columns that take the units out of a matrix, by Sinkhorn."""
    columns = np.ones(sizes.shape[1])
    for _ in range(200):
        rows = 1 / np.where((sums := sizes @ columns) > 0, sums, np.inf)
        columns = 1 / np.where((sums := rows @ sizes) > 0, sums, np.inf)
        columns /= columns.max() or 1
    return 1 / np.where((sums := sizes @ columns) > 0, sums, np.inf), columns


class Chord:
    """Newton's method with the slopes at the constant state, which an FFT inverts.

    The slopes only steer: the result is whatever makes the equations, as written, hold.
    """

    def __init__(self, residual: Callable[[Grids], Grids], state: Grids) -> None:
        blocks = np.fft.fft(responses(residual, state).astype(complex)).transpose(2, 0, 1)
        if not np.isfinite(blocks).all():
            raise CheckError("the equations are not finite near the base state.")
        rows, columns = _balance(abs(blocks).mean(axis=0))
        balanced = blocks * rows[:, None] * columns
        self._inverse = columns[:, None] * np.linalg.pinv(balanced, 1e-9) * rows

    def solve(self, residual: Callable[[Grids], Grids], guess: Grids) -> Grids:
        """NaN if the iteration does not settle."""
        last = first = np.inf
        for attempt in range(50):
            misses = residual(guess).astype(complex)
            step = np.fft.ifft(np.einsum("pfe,ep->fp", self._inverse, np.fft.fft(misses)))
            guess = guess - (step if np.iscomplexobj(guess) else step.real)
            size = abs(step).max()
            first = first if attempt else size
            if (attempt > 2 and not size < last / 2) or size <= 1e-16 * abs(guess).max():
                break  # rounding has taken over
            last = size
        return guess if size <= 1e-3 * first + 1e-13 * abs(guess).max() else guess * np.nan


def constants(residual: Callable[[Grids], Grids], count: int, dtype: type) -> Grids:
    """Values, the same at every point, that make the residual vanish."""
    if not count:
        return np.zeros((0, 1), dtype)
    for start in (0, 1):
        values: Grids = np.full((count, 1), start, dtype)
        for _ in range(60):
            misses, slopes = residual(values), responses(residual, values)[..., 0]
            if not (np.isfinite(misses).all() and np.isfinite(slopes).all()):
                break
            step = np.linalg.lstsq(slopes.astype(complex), misses.astype(complex), rcond=1e-13)[0]
            values = values - (step if np.iscomplexobj(values) else step.real)
            if np.all(abs(step) <= 1e-13 * abs(values).max()):
                return values
    raise CheckError("the run found no base values for the auxiliaries. Give them under [base].")
