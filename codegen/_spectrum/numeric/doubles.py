"""Eigenvalues in doubles with their errors, and the pairing of one set of roots with another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complexfloating[Any, Any]]
Reals = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
ROUNDING = 2.0**-48  # of a matrix entry, with room for the sums that made it


@dataclass
class Estimates:
    """Roots on the last axis, each with a bound on its error. Slopes are derivatives in k."""

    roots: Complexes
    noise: Reals
    slopes: Complexes
    slope_noise: Reals

    def chosen(self, order: Indices) -> Estimates:
        return Estimates(*(np.take_along_axis(part, order, -1) for part in vars(self).values()))


def _finite(matrices: Complexes) -> tuple[Complexes, Reals]:
    """LAPACK refuses a whole batch for one NaN. The second result puts those back in."""
    is_finite = np.isfinite(matrices.view(float)).all(axis=(-2, -1))
    if not is_finite.all():
        matrices = np.where(is_finite[:, None, None], matrices, 0)
    return matrices, np.where(is_finite, 0, np.nan)[:, None]


def eigenvalues(matrices: Complexes) -> Complexes:
    matrices, missing = _finite(matrices)
    return np.linalg.eigvals(matrices) + missing


def estimates(matrices: Complexes, blur: Reals | float, slopes: Complexes | None) -> Estimates:
    """`blur` is the error of each entry beyond its own rounding. The bound is of first order."""
    matrices, missing = _finite(matrices)
    roots, right = np.linalg.eig(matrices)
    with np.errstate(all="ignore"):
        left = _inverses(right)
        residual = abs(matrices @ right - right * roots[:, None, :])
        residual += (ROUNDING * abs(matrices) + blur) @ abs(right)
        noise = np.einsum("pmn,pnm->pm", abs(left), residual)
        noise = np.where(np.isnan(noise), np.inf, noise)
        if slopes is None:
            return Estimates(roots + missing, noise, roots * 0, noise * 0)
        turned = left @ slopes @ right
        # Where two roots cross, their vectors mix, and so do their slopes.
        mixing = np.fmin((noise[:, None] + noise[..., None]) / distances(roots), 1)
        coupling = np.sqrt(abs(turned * turned.swapaxes(1, 2))) * ~np.eye(
            roots.shape[1], dtype=bool
        )
    return Estimates(
        roots + missing, noise, np.einsum("pnn->pn", turned), (mixing * coupling).sum(2)
    )


def _inverses(matrices: Complexes) -> Complexes:
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:  # a defective matrix may have exactly parallel vectors
        return np.linalg.inv(matrices + _ripple(matrices))


def _ripple(matrices: Complexes) -> Reals:
    size = matrices.shape[-1]
    return 1e-15 * np.sin(np.arange(size * size) ** 2.0).reshape(size, size)


def distances(roots: Complexes) -> Reals:
    """Between each root and each other one; infinite from itself."""
    apart = abs(roots[..., None] - roots[..., None, :])
    np.einsum("...nn->...n", apart)[...] = np.inf
    return apart


def paired(aims: Complexes, found: Complexes) -> Indices:
    """For each aim its own root, so that no swap lowers the sum of the squared misses."""
    misses = np.nan_to_num(abs(aims[:, :, None] - found[:, None, :]), copy=False, nan=1e300)
    chosen = misses.argmin(axis=2)
    ranked = np.sort(chosen, axis=1)
    for row in np.flatnonzero((ranked[:, 1:] == ranked[:, :-1]).any(axis=1)):
        chosen[row] = _shared_out(aims[row], found[row], misses[row], chosen[row])
    return chosen


def _shared_out(aims: Complexes, found: Complexes, misses: Reals, nearest: Indices) -> Indices:
    chosen = nearest.copy()
    contested = np.bincount(nearest)[nearest] > 1
    misses[:, nearest[~contested]] = misses[~contested] = np.inf
    for _ in range(contested.sum()):
        aim, root = divmod(int(misses.argmin()), len(found))
        chosen[aim], misses[aim], misses[:, root] = root, np.inf, np.inf
    for _ in range(4 * len(aims)):
        taken = found[chosen]
        gain = ((aims[:, None] - aims) * (taken[:, None] - taken).conj()).real
        one, other = divmod(int(np.nan_to_num(gain).argmin()), len(aims))
        if not gain[one, other] < 0:
            break
        chosen[[one, other]] = chosen[[other, one]]
    return chosen
