"""The normal modes of one end: solutions μⁿ κʲ that decay away from it, and meet its lines.

The values are grouped in blocks, so that the equations read A₋ y[k-1] + A₀ y[k] + A₊ y[k+1] = 0.
Far from the end these matrices are constant, and the solutions that decay are y[k+1] = R y[k]. The
blocks are then eliminated towards the end. What is left is singular just at a normal mode, and its
determinant is that of Kreiss and Lopatinskii (Gustafsson, Kreiss and Sundström, 1972).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._spectrum.arrays import Complexes, Indices
from .._spectrum.validity import Undefined
from .weights import Entries

_MOST_DOUBLINGS = 48  # the decay of a wave over 2^48 blocks would be below rounding
_CONVERGED = 1e-17  # of the diagonal block
_RESIDUAL = 1e-12  # of the largest weight: R is found again if it misses its equation by more
_FAR_DOUBLINGS = 7  # past so many, only the wave that decays most slowly is left of a mode


class Block(NamedTuple):
    """A₋, A₀ and A₊, each with a matrix for every level."""

    outer: Complexes
    own: Complexes
    inner: Complexes


class Tail(NamedTuple):
    """How near to singular the end is, and the slowest wave of its mode with its share of that."""

    smallest: float
    kappa: complex  # from each cell to the next one inwards
    share: float


class HalfLine:
    """`entries` are those of a stretch at that end, long enough to reach the constant interior.

    Attributes:
        blocks: From the end inwards. The last is the first of the interior.
        members: The values of each block, and of the two after the last.
        width: The cells of a block, but for the first.
        levels: The powers of z.
    """

    def __init__(self, entries: Entries, end: str, reach: int) -> None:
        self.entries, layout = entries, entries.layout
        self.depths = depths = layout.depths(end)
        rows, columns = entries.rows, entries.columns
        is_line = layout.is_given[rows]
        self.width = max(1, int(abs(depths[rows] - depths[columns])[~is_line].max()))
        self.head = 1 + int(np.hstack([depths[rows[is_line]], depths[columns[is_line]], 0]).max())
        numbers = np.maximum((depths - self.head) // self.width + 1, 0)
        self.levels = np.arange(entries.levels.min(), entries.levels.max() + 1)
        usable = (int(depths.max()) - 2 * reach - self.head) // self.width
        order = np.lexsort((layout.functions, depths))
        self.members = [order[numbers[order] == n] for n in range(usable + 1)]
        self.blocks = [self._block(n) for n in range(usable - 1)]
        while len(self.blocks) > 2 and all(map(np.array_equal, *self.blocks[-2:])):
            self.blocks.pop()
        self.per_cell = len(self.members[len(self.blocks)]) // self.width

    def _block(self, number: int) -> Block:
        outer = self.members[number - 1] if number else self.members[0][:0]
        own, inner = self.members[number : number + 2]
        return Block(*(self.matrices(own, columns) for columns in (outer, own, inner)))

    def matrices(self, rows: Indices, columns: Indices) -> Complexes:
        """The part of the equations of some values that reads some values, for every level."""
        entries, places = self.entries, np.full((2, len(self.depths)), -1)
        places[0, rows], places[1, columns] = np.arange(len(rows)), np.arange(len(columns))
        own = places[0, entries.rows], places[1, entries.columns]
        is_in = (own[0] >= 0) & (own[1] >= 0)
        found = np.zeros((len(self.levels), len(rows), len(columns)), entries.weights.dtype)
        where = entries.levels[is_in] - self.levels[0], own[0][is_in], own[1][is_in]
        np.add.at(found, where, entries.weights[is_in])
        return found

    def at(self, matrices: Complexes, z: Complexes) -> Complexes:
        """The value of a matrix polynomial at each z."""
        return np.tensordot(z[:, None] ** self.levels, matrices, 1)

    def _eliminated(self, z: Complexes) -> tuple[list[Complexes], list[Complexes]]:
        """From the end inwards: the matrix that is left of each block, and its R to the next."""
        outer, own, inner = (self.at(part, z) for part in self.blocks[-1])
        left = [_far_block(outer, own, inner)]
        ratios = []
        for block in reversed(self.blocks[:-1]):
            ratios.append(-np.linalg.solve(left[-1], outer))
            outer, own, inner = (self.at(part, z) for part in block)
            left.append(own + inner @ ratios[-1])
        return left[::-1], ratios[::-1]

    def log_determinant(self, z: Complexes) -> Complexes:
        """Over that of as many cells of the interior, which has no zeros and most of the turns."""
        *near, far = (np.linalg.slogdet(matrix) for matrix in self._eliminated(z)[0])
        count = round(sum(map(len, self.members[: len(near)])) / len(self.members[len(near)]))
        with np.errstate(all="ignore"):
            logs = [size + 1j * np.angle(sign) for sign, size in (*near, far)]
            return np.asarray(sum(logs[:-1]) - count * logs[-1])

    def tail(self, z: complex) -> Tail:
        """Of the solution that comes nearest to being a mode at z."""
        left, ratios = self._eliminated(np.array([z]))
        own = self.at(abs(self.blocks[0].own), np.array([abs(z)]))[0]
        _, sizes, vectors = np.linalg.svd(left[0][0] / own.max(axis=1, keepdims=True))
        mode, largest = vectors[-1].conj(), 1.0
        for (ratio,) in ratios:
            mode = ratio @ mode
            size = float(np.linalg.norm(mode)) or 1.0
            mode = mode / size  # over a deep layer it would underflow
            largest = max(largest / size, 1.0)
        ratio = -np.linalg.solve(left[-1], self.at(self.blocks[-1].outer, np.array([z])))[0]
        radius = abs(np.linalg.eigvals(ratio)).max()
        if not radius or not mode.any():
            return Tail(sizes[-1], 0j, 0.0)
        far = np.linalg.matrix_power(ratio / radius, 2**_FAR_DOUBLINGS) @ mode
        if not far.any():
            return Tail(sizes[-1], 0j, 0.0)
        onwards = np.concatenate([far, ratio @ far])[self.per_cell :][: len(far)]
        kappa = complex(np.vdot(far, onwards) / np.vdot(far, far))
        return Tail(sizes[-1], kappa, float(np.linalg.norm(far)) / largest)


def _far_block(outer: Complexes, own: Complexes, inner: Complexes) -> Complexes:
    """A₀ + A₊R for each z. The quick way loses digits where A₀ is small, as it is for leapfrog."""
    with np.errstate(all="ignore"):
        found = _cyclic_reduction(outer, own, inner)
        ratios = -np.linalg.solve(found, outer)
        misses = abs(own + inner @ ratios - found).max(axis=(1, 2))
    sizes = abs(np.concatenate([outer, own, inner], axis=2)).max(axis=(1, 2))
    for n in np.flatnonzero(~(misses <= _RESIDUAL * sizes)):
        found[n] = own[n] + inner[n] @ _decaying_ratio(outer[n], own[n], inner[n])
    return found


def companion_pencil(blocks: Sequence[Complexes]) -> tuple[Complexes, Complexes]:
    """L and M, such that L y = κ M y just where Σ κⁿ blocks[n] is singular."""
    *lower, top = blocks
    size = len(top)
    left = np.eye(size * len(lower), k=size, dtype=complex)
    left[-size:] = -np.hstack(lower)
    right = np.eye(len(left), dtype=complex)
    right[-size:, -size:] = top
    return left, right


def _decaying_ratio(outer: Complexes, own: Complexes, inner: Complexes) -> Complexes:
    """R, from the Schur form of the companion pencil with the roots inside the circle first."""
    from scipy.linalg import ordqz  # SciPy is slow to import

    size = len(own)
    left, right = companion_pencil([outer, own, inner])
    with np.errstate(all="ignore"):
        _, _, tops, bottoms, _, basis = ordqz(left, right, sort="iuc", output="complex")
    if (abs(tops) < abs(bottoms)).sum() != size:
        raise Undefined(
            "the waves of the interior do not part into those that decay from the end and those "
            "that grow. If weights are rounded decimals, give them as fractions."
        )
    return np.linalg.solve(basis[:size, :size].T, basis[size:, :size].T).T


def _cyclic_reduction(outer: Complexes, own: Complexes, inner: Complexes) -> Complexes:
    """Each pass eliminates every second block (Bini and Meini, 2009)."""
    found, active, size = own.astype(complex), np.arange(len(own)), own.shape[-1]
    for _ in range(_MOST_DOUBLINGS):
        try:
            solved = np.linalg.solve(own, np.concatenate([outer, inner], axis=2))
        except np.linalg.LinAlgError:
            break
        from_outer, from_inner = outer @ solved, inner @ solved
        change = from_inner[..., :size]
        found[active] -= change
        goes_on = abs(change).max(axis=(1, 2)) > _CONVERGED * abs(own).max(axis=(1, 2))
        if not goes_on.any():
            return found
        own = (own - change - from_outer[..., size:])[goes_on]
        outer, inner = -from_outer[goes_on, :, :size], -from_inner[goes_on, :, size:]
        active = active[goes_on]
    found[active] = np.nan
    return found
