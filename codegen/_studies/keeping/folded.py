"""The weights of an implicit step N/D on several axes, on a periodic grid that outlasts their tail.

That grid is a sample. The tail is argued where D is an M-matrix, whose inverse has no negative
weight, and N - cD has none for some c. Then N/D = c + (N - cD)/D has none off its centre.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._spectrum.arrays import Complexes, Reals
from ..._spectrum.validity import Undefined
from .faults import Halves, Signs, Stencil

_CELLS = {2: (16, 64, 256), 3: (16, 48)}  # along each axis, tried in turn
_ROUNDING = 1e-14  # of the largest value of the symbol


def _symbol(stencil: Stencil, cells: int) -> Complexes:
    """With its lowest offsets moved to 0."""
    offsets = np.array(list(stencil))
    weights = np.zeros((cells,) * offsets.shape[1])
    places = (offsets - offsets.min(axis=0)) // 2 % cells
    np.add.at(weights, tuple(places.T), [float(weight) for weight in stencil.values()])
    return np.fft.rfftn(weights)


def signs(top: Stencil, factors: Sequence[tuple[Stencil, int]], bottom: Stencil) -> Signs:
    """`bottom` is the product of those powers. Raises Undefined at a pole."""
    low = np.min(list(top), axis=0) - np.min(list(bottom), axis=0)
    for cells in _CELLS[len(low)]:
        with np.errstate(all="ignore"):
            symbol = _symbol(top, cells)
            for factor, order in factors:
                symbol = symbol / _symbol(factor, cells) ** order
        if not np.isfinite(symbol).all():
            raise Undefined("the step is singular for one wave.")
        axes = tuple(range(len(low)))
        noise = _ROUNDING * abs(symbol).max()
        weights: Reals = np.fft.irfftn(symbol, (cells,) * len(low), axes)
        weights = np.roll(weights, tuple(low // 2 + cells // 2), axes)  # the centre in the middle
        if max(abs(weights.take(0, axis)).max() for axis in axes) < noise:
            break
    if weights.min() >= -noise:
        return Signs(None, float, _is_an_m_matrix_step(top, bottom))
    place = np.array(np.unravel_index(weights.argmin(), weights.shape)) - cells // 2
    deficit = -float(weights[weights < -noise].sum())
    return Signs(tuple((2 * place + low % 2).tolist()), lambda: deficit)


def _is_an_m_matrix_step(top: Stencil, bottom: Stencil) -> bool:
    """Whether the argument at the top of this file holds."""
    centre: Halves = max(bottom, key=lambda offset: abs(float(bottom[offset])))
    above, below = ({k: float(w / bottom[centre]) for k, w in one.items()} for one in (top, bottom))
    others = {offset: weight for offset, weight in below.items() if offset != centre}
    if any(weight > 0 for weight in others.values()) or sum(below.values()) <= 0:
        return False
    least = max((above.get(offset, 0) / weight for offset, weight in others.items()), default=0)
    is_outside_positive = all(weight >= 0 for k, weight in above.items() if k not in below)
    return is_outside_positive and above.get(centre, 0) >= least
