"""Nonlinear equations on a periodic grid, solved near a constant state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import flint
import numpy as np

from .mesh import Transform, Values, amplitude, each, fourier, largest

Residual = Callable[[Values], Values]  # from one row a function to one row an equation
_MOST_STEPS = 12


class Unsettled(Exception):
    """An iteration did not settle, or met a value that is not finite."""


def as_array(matrix: Any) -> Values:
    return np.array(matrix.entries(), object).reshape(matrix.nrows(), matrix.ncols())


def product(left: Values, right: Values) -> Values:
    return as_array((flint.acb_mat(left.tolist()) * flint.acb_mat(right.tolist())).mid())


def pseudo_inverse(values: Values) -> Values:
    """With Tikhonov's damping, far above the error of a measured slope and far below a true one."""
    matrix = flint.acb_mat(values.tolist())
    mirror, size = matrix.conjugate().transpose(), largest(values)
    if not size.is_finite():
        raise Unsettled
    normal = mirror * matrix + (size**2 * amplitude() if size > 0 else 1)  # on the diagonal
    return as_array(normal.solve(mirror, algorithm="approx").mid())


class Chord:
    """Newton's method with the slopes at a constant state, which a Fourier transform inverts.

    The slopes only steer: the result is whatever makes the equations, as written, hold.
    """

    def __init__(self, residual: Residual, rest: Values, transform: Transform) -> None:
        self.rest, (self._forward, self._back, probe) = rest, transform
        at_rest, slopes = residual(rest), []
        for row in range(len(rest)):
            probed = rest.copy()
            probed[row] += probe * amplitude()
            slopes.append((residual(probed) - at_rest) / amplitude())
        self._is_real = _is_real(np.array(slopes))
        blocks = np.array([product(column, self._forward) for column in slopes]).T
        self._inverses = [pseudo_inverse(block) for block in blocks]

    def correction(self, misses: Values) -> Values:
        spectrum = product(misses, self._forward).T
        steps = np.array([inverse @ m for inverse, m in zip(self._inverses, spectrum, strict=True)])
        step = product(steps.T, self._back)
        return (
            each(lambda z: flint.acb(z.real), step) if self._is_real and _is_real(misses) else step
        )

    def solve(self, residual: Residual) -> Values:
        """Goes on until the error is far below the departure from the constant state."""
        values, enough = self.rest, None
        for _ in range(_MOST_STEPS):
            step = self.correction(residual(values))
            values, size = each(lambda z: z, values - step), largest(step)
            if enough is None:
                enough = abs(size * amplitude().sqrt() + amplitude() ** 2)
            if size < enough:
                return values
        raise Unsettled


def _is_real(values: Values) -> bool:
    return all(z.imag.mid() == 0 for z in values.flat)


def constants(residual: Residual, count: int) -> Values:
    """Values at a single point that make the residual vanish, by Newton's method from 0 or 1."""
    for start in (0, 1):
        values = np.full((count, 1), flint.acb(start), object)
        try:
            for _ in range(100):
                step = Chord(residual, values, fourier(1)).correction(residual(values))
                values = each(lambda z: z, values - step)
                if largest(step) < abs(amplitude() ** 2) * (1 + largest(values)):
                    return values
        except Unsettled:
            continue
    raise Unsettled
