"""Eigenvalues to as many digits as are needed, at little more than the cost of LAPACK.

In a large matrix, LAPACK finds them all roughly. Those that the caller needs better are taken in
clusters, and Newton's method refines each cluster's invariant subspace: residuals in FLINT's
precision, and corrections in doubles. What is left is a small matrix for the cluster alone. It is
shifted and scaled, so that doubles can tell its eigenvalues apart, and treated in the same way.

The errors here are estimates. `enclosure` proves what a verdict rests on.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import flint
import numpy as np

from .._process import precision
from .arrays import Complexes, Indices, Reals
from .balancing import balancing_shifts
from .eigenvalues import ROUNDING, estimates
from .pairing import paired

_LOST_BITS = 24  # of the working precision, to rounding
_STAGES = (128, 400)  # bits; most roots settle long before the last digit
_SMALL = 9  # up to this size, FLINT's own QR algorithm is the quicker
_APART = 8  # a cluster lies this many of its own radii from all other roots
_NARROWEST_GAP = 1e-7  # doubles split a double root by up to this share of the matrix
_WIDEST_SPLIT = 1e-4  # and a fourfold one by this
_LONGEST_CHAIN = 4  # of a defective eigenvalue that keeps all its digits
_CONTOUR_NODES = 24  # the error of a contour integral falls as _APART^(-nodes/2)
_OFF_THE_AXES = 0.3  # of the spacing of those nodes, since roots often lie on an axis
_BESIDE_A_ROOT = 1e-6  # of its gap: the shift of inverse iteration for a lone root
_HUGE_EXPONENT = 10**6  # a smaller or larger power of two tells the balancing nothing more


class Root(NamedTuple):
    """An exact number near an eigenvalue, and how near."""

    value: flint.acb
    error: flint.arb


Test = Callable[[Root], bool]


def never(_: Root) -> bool:
    """The test that asks for all the digits that the precision gives."""
    return False


def roots_of(matrix: flint.acb_mat, is_settled: Test) -> list[Root]:
    """The eigenvalues of a matrix of balls: each good enough for `is_settled`, if it can be."""
    if matrix.nrows() <= 2:
        return [Root(z.mid(), z.rad()) for z in _in_closed_form(matrix)]
    matrix = balanced(matrix)
    entries = matrix.entries()
    floor = _largest(entries) * flint.arb(2) ** (_LOST_BITS - flint.ctx.prec)
    floor += matrix.nrows() * max(entry.rad() for entry in entries)
    return _refined(matrix.mid(), is_settled, floor.mid())


def _in_closed_form(matrix: flint.acb_mat) -> list[flint.acb]:
    """The eigenvalues of a matrix of size 1 or 2."""
    if matrix.nrows() == 1:
        return matrix.entries()
    a, b, c, d = matrix.entries()
    half_gap = (a - d) / 2
    square = half_gap * half_gap + b * c
    # A ball across the cut of the square root would hold both signs.
    root = (-square).sqrt() * 1j if square.real.mid() < 0 else square.sqrt()
    return [(a + d) / 2 - root, (a + d) / 2 + root]


def balanced(matrix: flint.acb_mat) -> flint.acb_mat:
    """The same matrix in the units of `balancing`."""
    size = matrix.nrows()
    entries = matrix.entries()
    log_sizes = np.reshape([_log_size(entry) for entry in entries], (size, size))
    shifts = balancing_shifts(log_sizes).ravel().tolist()
    if not any(shifts):
        return matrix
    scales = {shift: flint.arb(2) ** shift for shift in set(shifts)}
    return flint.acb_mat(size, size, [z * scales[n] for z, n in zip(entries, shifts, strict=True)])


def _log_size(entry: flint.acb) -> float:
    """About log₂ of its modulus, which may be past the range of a double."""
    mantissa, exponent = entry.abs_upper().man_exp()
    if not mantissa:
        return -math.inf
    return max(-_HUGE_EXPONENT, min(int(exponent) + mantissa.bit_length(), _HUGE_EXPONENT))


def _refined(matrix: flint.acb_mat, is_settled: Test, floor: flint.arb) -> list[Root]:
    """`floor` is the error of the entries, below which no root can be known."""
    size = matrix.nrows()
    centre = (matrix.trace() / size).mid()
    centred = (matrix - centre).mid()
    scale = _largest(centred.entries())
    if size == 1 or not scale > floor:
        return [Root(centre, floor)] * size
    unit = (centred * (1 / scale).mid()).mid()
    if size <= _SMALL:
        return _by_flint(unit, centre, scale, floor)
    rough = _doubles(unit)
    by_lapack = estimates(rough[None], np.zeros((1, size, size)))
    values = by_lapack.roots[0]
    noise = np.minimum(by_lapack.noise[0], 1) + ROUNDING
    roots = [
        Root((centre + scale * flint.acb(z)).mid(), scale * error + floor)
        for z, error in zip(values.tolist(), noise.tolist(), strict=True)
    ]
    for bits in _stages(scale, floor, is_settled):
        wanted = [n for n, root in enumerate(roots) if not is_settled(root)]
        if not wanted:
            break
        clusters = _clusters(values, noise, wanted)
        with precision(bits):
            blocks = _restricted(unit, rough, values, clusters)
        if blocks is None:
            return _by_flint(unit, centre, scale, floor)
        block_floor = floor + scale * flint.arb(2) ** (_LOST_BITS - bits)
        for members, block in zip(clusters, blocks, strict=True):
            better = _refined((block * scale + centre).mid(), is_settled, block_floor)
            rounded = np.array([[complex((root.value - centre) / scale) for root in better]])
            for member, n in zip(members, paired(values[None, members], rounded)[0], strict=True):
                roots[member] = better[n]
    return roots


def _stages(scale: flint.arb, floor: flint.arb, is_settled: Test) -> list[int]:
    """The precisions to work in, up to the most that the errors of the entries make useful."""
    useful = flint.ctx.prec
    if floor > 0:
        known_bits = int(float((scale / floor).log()) / math.log(2))
        useful = max(64, min(useful, known_bits + _LOST_BITS))
    if is_settled is never:
        return [useful]
    return [*(bits for bits in _STAGES if 2 * bits < useful), useful]


def _largest(entries: Sequence[flint.acb]) -> flint.arb:
    """A bound on their moduli."""
    return max(z.abs_upper() for z in entries)


def _doubles(matrix: flint.acb_mat) -> Complexes:
    """The midpoints of its entries, rounded."""
    return np.array(list(map(complex, matrix.entries()))).reshape(matrix.nrows(), -1)


def _clusters(values: Complexes, noise: Reals, wanted: Sequence[int]) -> list[Indices]:
    """Disjoint sets of roots that hold the wanted ones, each well apart from all other roots."""
    clusters: list[set[int]] = []
    for n in wanted:
        if any(n in members for members in clusters):
            continue
        apart = abs(values - values[n])
        order = np.argsort(apart)
        radii = apart[order] + np.maximum.accumulate(np.minimum(noise[order], _WIDEST_SPLIT))
        gaps = np.flatnonzero(apart[order][1:] > _APART * radii[:-1] + _NARROWEST_GAP) + 1
        for end in (*gaps, len(values)):
            members = set(order[:end].tolist())
            if all(other <= members or other.isdisjoint(members) for other in clusters):
                clusters = [*(other for other in clusters if not other <= members), members]
                break
    return [np.array(sorted(members)) for members in clusters]


class _Subspace:
    """One cluster in doubles: a basis, the matrix on it, and the inverse for Newton's method."""

    def __init__(self, rough: Complexes, values: Complexes, members: Indices) -> None:
        centre = values[members].mean()
        gap = abs(np.delete(values, members) - centre).min()
        shifted = rough - centre * np.eye(len(rough))
        self.basis = _basis(shifted, gap, len(members))
        self.block = self.basis.conj().T @ rough @ self.basis
        self._offset = self.block - centre * np.eye(len(members))
        bordered = [[shifted, -self.basis], [self.basis.conj().T, np.zeros_like(self.block)]]
        self._inverse = np.linalg.inv(np.block(bordered))[:, : len(rough)]

    def correction(self, residual: Complexes) -> tuple[Complexes, Complexes]:
        """To the basis and to the block. They solve a Sylvester equation, by iteration."""
        size = len(residual)
        step = self._inverse @ -residual
        for _ in range(16 if len(self.block) > 1 else 1):
            step = self._inverse @ (step[:size] @ self._offset - residual)
        return step[:size], step[size:]


def _basis(shifted: Complexes, gap: float, count: int) -> Complexes:
    """Of the invariant subspace of the `count` eigenvalues near 0."""
    identity = np.eye(len(shifted))
    if count == 1:
        resolvent = np.linalg.inv(shifted - gap * _BESIDE_A_ROOT * identity)
        vector = resolvent @ resolvent[:, [abs(resolvent).sum(axis=0).argmax()]]
        return vector / np.linalg.norm(vector)
    # A contour integral projects on the subspace, even where the eigenvectors are parallel.
    turns = (np.arange(_CONTOUR_NODES) + _OFF_THE_AXES) / _CONTOUR_NODES
    nodes = np.exp(2j * np.pi * turns) * gap / math.sqrt(_APART)
    projector = np.tensordot(nodes, np.linalg.inv(nodes[:, None, None] * identity - shifted), 1)
    return np.linalg.svd(projector)[0][:, :count]


def _restricted(
    matrix: flint.acb_mat, rough: Complexes, values: Complexes, clusters: Sequence[Indices]
) -> list[flint.acb_mat] | None:
    """The matrix on the invariant subspace of each cluster. None if Newton's method stalls."""
    if len(clusters[0]) == len(values):
        return None
    try:
        spaces = [_Subspace(rough, values, members) for members in clusters]
    except np.linalg.LinAlgError:
        return None
    ends = np.cumsum([0, *map(len, clusters)]).tolist()
    spans = [slice(low, high) for low, high in itertools.pairwise(ends)]
    basis, blocks = _side_by_side([(space.basis, space.block) for space in spaces], spans)
    good_bits = 0  # the residual is about 2 to the minus this
    while good_bits < flint.ctx.prec - _LOST_BITS // 2:
        magnifier = flint.arb(2) ** good_bits
        residual = _doubles(((matrix * basis - basis * blocks) * magnifier).mid())
        size = abs(residual).max()
        if good_bits and not size < 1 / 8:
            if good_bits > flint.ctx.prec - _LOST_BITS:
                break  # only rounding is left
            return None
        steps = [space.correction(residual[:, s]) for space, s in zip(spaces, spans, strict=True)]
        basis_step, blocks_step = _side_by_side(steps, spans)
        basis = (basis + basis_step / magnifier).mid()
        blocks = (blocks + blocks_step / magnifier).mid()
        good_bits += max(1, -int(np.log2(size))) if size else 500  # 0 is under 2^-1000
    rows = blocks.tolist()
    return [flint.acb_mat([row[span] for row in rows[span]]) for span in spans]


def _side_by_side(
    parts: Sequence[tuple[Complexes, Complexes]], spans: Sequence[slice]
) -> tuple[flint.acb_mat, flint.acb_mat]:
    """The bases of all clusters as one matrix, and their blocks on the diagonal of another."""
    bases = np.hstack([basis for basis, _ in parts])
    blocks = np.zeros((spans[-1].stop, spans[-1].stop), complex)
    for span, (_, block) in zip(spans, parts, strict=True):
        blocks[span, span] = block
    return flint.acb_mat(bases.tolist()), flint.acb_mat(blocks.tolist())


def _by_flint(
    unit: flint.acb_mat, centre: flint.acb, scale: flint.arb, floor: flint.arb
) -> list[Root]:
    """The QR algorithm in full precision: for small matrices, and where Newton's method stalls.

    Rounding splits an m-fold defective eigenvalue by its m-th root, but leaves their mean.
    """
    values = [z.mid() for z in unit.eig(algorithm="approx")]
    roots = []
    for value in values:
        nearest = sorted(values, key=lambda other: abs(other - value).mid())
        apart = [abs(other - value) for other in nearest]
        count = max(
            m
            for m in range(1, len(values) + 1)
            if not apart[m - 1] ** min(m, _LONGEST_CHAIN) > floor / scale
        )
        # Near a Jordan chain, a root is as sensitive as its gaps to the others are small.
        gaps = math.prod(gap.min(1) for gap in apart[count : count + _LONGEST_CHAIN - 1])
        mean = sum(nearest[:count]) / count
        error = floor / gaps + scale * apart[count - 1]
        roots.append(Root((centre + scale * mean).mid(), error.mid()))
    return roots
