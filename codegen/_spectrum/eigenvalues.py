"""Eigenvalues in doubles, from LAPACK, each with a bound on its error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Complexes, Indices, Reals
from .balancing import balancing_shifts

ROUNDING = 2.0**-48  # of a matrix entry: one rounding, with room for the sums that made it


class Estimates(NamedTuple):
    """Roots on the last axis, each with a bound on its error. Slopes are derivatives in k."""

    roots: Complexes
    noise: Reals
    slopes: Complexes
    slope_noise: Reals

    @staticmethod
    def without_slopes(roots: Complexes, noise: Reals) -> Estimates:
        """With zeros in their place."""
        return Estimates(roots, noise, np.zeros_like(roots), np.zeros_like(noise))

    @staticmethod
    def joined(parts: Sequence[Estimates], axis: int) -> Estimates:
        """Along the points, which are axis 0, or along the roots."""
        return Estimates(*(np.concatenate(field, axis) for field in zip(*parts, strict=True)))

    def chosen(self, order: Indices) -> Estimates:
        """The roots at these places, for each point."""
        return Estimates(*(np.take_along_axis(field, order, -1) for field in self))


def eigenvalues(matrices: Complexes) -> Complexes:
    """With no bounds. LAPACK balances for itself. A matrix that is not finite gives NaN."""
    if matrices.shape[-1] == 1:
        return matrices[:, 0]
    matrices, missing = _finite(matrices)
    return np.linalg.eigvals(matrices) + missing


def polynomial_roots(coefficients: Complexes) -> Complexes:
    """Eigenvalues of companion matrices. Powers rise along the first axis; roots take the last."""
    degree = len(coefficients) - 1
    with np.errstate(all="ignore"):
        top_rows = np.moveaxis(-coefficients[-2::-1] / coefficients[-1], 0, -1)
    companions = np.zeros((coefficients[0].size, degree, degree), complex) + np.eye(degree, k=-1)
    companions[:, 0] = top_rows.reshape(-1, degree)
    return eigenvalues(companions).reshape(top_rows.shape)


def estimates(matrices: Complexes, errors: Reals, slopes: Complexes | None = None) -> Estimates:
    """`errors` bounds that of each entry, and `slopes` are the derivatives of the matrices.

    To first order, a change E moves an eigenvalue by yEx, with y and x its left and right vectors.
    LAPACK's own error enters through its residual.
    """
    if matrices.shape[-1] == 1:
        alone = Estimates.without_slopes(matrices[:, 0], errors[:, 0])
        return alone if slopes is None else alone._replace(slopes=slopes[:, 0])
    with np.errstate(all="ignore"):
        scales = np.exp2(balancing_shifts(np.log2(abs(matrices) + errors)))
        matrices, missing = _finite(matrices * scales)
        roots, right = np.linalg.eig(matrices)
        left = _inverses(right)
        residual = abs(matrices @ right - right * roots[:, None, :])
        residual += (ROUNDING * abs(matrices) + errors * scales) @ abs(right)
        noise = np.einsum("pmn,pnm->pm", abs(left), residual)
        noise[np.isnan(noise)] = np.inf
        if slopes is None:
            return Estimates.without_slopes(roots + missing, noise)
        in_modes = left @ (slopes * scales) @ right
        # Where two roots cross, their vectors mix, and so do their slopes.
        mixing = np.fmin((noise[:, None] + noise[..., None]) / distances(roots), 1)
        coupling = np.sqrt(abs(in_modes * in_modes.swapaxes(1, 2)))
        slope_noise = (mixing * coupling).sum(axis=2)
    return Estimates(roots + missing, noise, np.einsum("pnn->pn", in_modes), slope_noise)


def distances(roots: Complexes) -> Reals:
    """Between each root and each other one; infinite from itself."""
    apart = abs(roots[..., None] - roots[..., None, :])
    np.einsum("...nn->...n", apart)[...] = np.inf
    return apart


def _finite(matrices: Complexes) -> tuple[Complexes, Reals]:
    """LAPACK refuses a whole batch for one NaN. Adding the second result puts those back in."""
    is_finite = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    if not is_finite.all():
        matrices = np.where(is_finite[:, None, None], matrices, 0)
    return matrices, np.where(is_finite, 0, np.nan)[:, None]


def _inverses(vectors: Complexes) -> Complexes:
    """A defective matrix may have exactly parallel vectors, which a rounding error then parts."""
    try:
        return np.linalg.inv(vectors)
    except np.linalg.LinAlgError:
        size = vectors.shape[-1]
        ripple = ROUNDING * np.sin(np.arange(size * size) ** 2.0).reshape(size, size)
        is_singular = np.linalg.slogdet(vectors).sign == 0
        return np.linalg.inv(np.where(is_singular[:, None, None], vectors + ripple, vectors))
