"""The physical modes past kΔx = π, which a cell with several unknowns still carries."""

from __future__ import annotations

import numpy as np

from .._spectrum.arrays import Complexes, Indices, Reals
from .._spectrum.pairing import paired

_LOST = 0.6  # a mode that misses its frequency by this share has no wave left to pass on
_CLEARLY = 2  # times nearer to the exact frequency, for a branch to take a wave over


def carriers(omega: Complexes, exact: Complexes, angles: Reals) -> Indices:
    """Which mode carries each exact one, at each of some angles that run outwards from 0.

    A mode keeps to its branch. Past π, that branch may end at a gap in the spectrum, as it does in
    DG with a central flux. The wave then goes on in the branch that is clearly nearer to it.
    """
    chosen = np.tile(np.arange(exact.shape[1]), (len(angles), 1))
    nearest = paired(exact, omega)
    for row in np.flatnonzero(abs(angles) > np.pi):
        kept, best = (abs(omega[row, modes] - exact[row]) for modes in (chosen[row], nearest[row]))
        jumps = (_CLEARLY * best < kept) & (kept < _LOST * abs(exact[row]))
        chosen[row:] = np.where(jumps, nearest[row], chosen[row])
    return chosen
