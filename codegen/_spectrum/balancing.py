"""Units for the unknowns in which the rows and the columns of a matrix have like sizes.

The change is D⁻¹AD with D diagonal, so the eigenvalues stay. Its entries are powers of two, so
nothing is rounded. This is Osborne's iteration, in the maximum norm.
"""

from __future__ import annotations

import numpy as np

from .arrays import Indices, Reals

_MOST_SWEEPS = 100  # only a matrix that some values make triangular goes on for ever


def balancing_shifts(log_sizes: Reals) -> Indices:
    """The power of two by which to multiply each entry, given log₂ of its size.

    The matrices lie on the last two axes.
    """
    size = log_sizes.shape[-1]
    off_diagonal = np.where(np.eye(size, dtype=bool), -np.inf, log_sizes)
    shifts = np.zeros(log_sizes.shape)
    for _ in range(_MOST_SWEEPS):
        current = off_diagonal + shifts
        with np.errstate(invalid="ignore"):
            imbalance = current.max(axis=-1) - current.max(axis=-2)
        # Half of it would balance one unknown alone. All move at once, so each goes half as far.
        moves = np.trunc(np.where(np.isfinite(imbalance), imbalance, 0) / 4)
        if not moves.any():
            break
        shifts += moves[..., None, :] - moves[..., :, None]
    return shifts.astype(np.intp)
