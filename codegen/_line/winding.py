"""The zeros of an analytic function outside a closed curve, by the argument principle."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._spectrum.arrays import Complexes, Reals
from ..errors import CheckError

Logarithm = Callable[[Complexes], Complexes]
_SMOOTH = 0.7  # of the logarithm: a larger change between two samples may hide a turn
_PARTS = 8  # into which such an interval is cut
_MOST_SAMPLES = 20_000
_MOST_SECANTS, _SETTLED = 40, 1e-13


class Contour(NamedTuple):
    """Samples round the origin, by rising angles, and the logarithm of a function at them."""

    angles: Reals
    points: Complexes
    logs: Complexes
    is_half: bool  # it runs from 0 to π, and the function is real on the real axis

    @property
    def zeros_outside(self) -> int:
        """The function must have no pole outside, and tend to a constant other than 0."""
        turns = _changes(self.logs).imag.sum() / (np.pi if self.is_half else 2 * np.pi)
        return -round(float(turns))

    def dips(self, width: float) -> Reals:
        """The angles at which its size has a minimum so sharp that the samples are this close."""
        sizes = np.pad(self.logs.real, 1, constant_values=np.inf)
        gaps = np.pad(np.diff(self.angles), 1, mode="edge")
        is_least = (sizes[1:-1] <= sizes[:-2]) & (sizes[1:-1] < sizes[2:])
        return self.angles[is_least & (np.minimum(gaps[:-1], gaps[1:]) <= width)]


def _changes(logs: Complexes) -> Complexes:
    change = np.diff(logs)
    return change.real + 1j * ((change.imag + np.pi) % (2 * np.pi) - np.pi)


def sampled(
    logarithm: Logarithm, radius: Callable[[Reals], Reals], angles: Reals, is_half: bool
) -> Contour:
    """With samples added until the function is smooth between them, or they are as close together
    as the curve is to the unit circle, on or in which all its singularities lie.

    Raises CheckError if that takes too many samples.
    """
    if not is_half:
        angles = np.concatenate([-angles[:0:-1], angles])

    def points(some: Reals) -> Complexes:
        return radius(some) * np.exp(1j * some)

    logs = logarithm(points(angles))
    while True:
        is_rough = ~(abs(_changes(logs)) < _SMOOTH)
        # Two zeros between two samples make a whole turn, and show only in the sizes beside them.
        is_rough = np.convolve(is_rough, [1, 1, 1], "same") > 0
        gaps = np.diff(angles)
        is_rough &= gaps > np.log(radius(angles[:-1] + gaps / 2)) / 4
        if not is_rough.any():
            return Contour(angles, points(angles), logs, is_half)
        if len(angles) > _MOST_SAMPLES:
            raise CheckError(
                "the boundary determinant is still not resolved by "
                f"{len(angles)} samples, so its normal modes cannot be counted."
            )
        new = (angles[:-1, None] + gaps[:, None] * np.arange(1, _PARTS) / _PARTS)[is_rough].ravel()
        order = np.argsort(np.concatenate([angles, new]))
        angles = np.concatenate([angles, new])[order]
        logs = np.concatenate([logs, logarithm(points(new))])[order]


def polished(logarithm: Logarithm, start: complex) -> complex | None:
    """A zero outside the unit circle near a point, by the secant method. None if it finds none."""
    old, new = start, start * (1 + (abs(start) - 1) / abs(start) / 64)
    old_log, new_log = logarithm(np.array([old, new])).tolist()
    for _ in range(_MOST_SECANTS):
        with np.errstate(all="ignore"):
            move = complex((new - old) / np.expm1(old_log - new_log))
        if not abs(new + move) > 1:
            return None
        if abs(move) < _SETTLED * abs(new) or new_log.real == -np.inf:
            return new + move
        old, old_log, new = new, new_log, new + move
        (new_log,) = logarithm(np.array([new])).tolist()
    return None
