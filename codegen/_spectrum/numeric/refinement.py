"""Eigenvalues to as many digits as are needed, at little more than the cost of LAPACK.

LAPACK finds them all roughly. Those that the caller needs better are taken in clusters, and
Newton's method refines each cluster's invariant subspace: residuals in FLINT's precision, and
corrections in doubles. What is left is a small matrix for the cluster alone. It is shifted and
scaled, so that doubles can tell its eigenvalues apart, and treated in the same way.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import flint
import numpy as np

from codegen._spectrum.numeric import doubles
from codegen._spectrum.numeric.doubles import Complexes, Indices, Reals

Matrix = Any  # flint.acb_mat
LOST_BITS = 24  # of the working precision, to rounding
_STAGES = (128, 400)  # bits
_APART = 8  # a cluster lies this many of its own radii from all other roots
_LONGEST_CHAIN = 4  # of a defective eigenvalue that keeps all its digits


class Root(NamedTuple):
    value: Any  # flint.acb
    error: Any  # flint.arb


Test = Callable[[Root], bool]


def never(_: Root) -> bool:
    return False


def eigenvalues(matrix: Matrix, is_settled: Test, floor: Any = None) -> list[Root]:
    """Each is good enough for `is_settled`, or else as good as FLINT's precision allows."""
    size, entries = matrix.nrows(), matrix.entries()
    if floor is None:
        floor = largest(entries) * flint.arb(2) ** (LOST_BITS - flint.ctx.prec)
    centre = (matrix.trace() / size).mid()
    centred = (matrix - centre).mid()
    if size == 1 or not (scale := largest(centred.entries())) > floor:
        return [Root(centre, floor)] * size
    unit = (centred * (1 / scale).mid()).mid()
    rough = _doubles(unit)
    found = doubles.estimates(rough[None], 2.0**-1000, None)
    values, noise = found.roots[0], np.minimum(found.noise[0], 1) + doubles.ROUNDING
    roots = [
        Root((centre + scale * flint.acb(z)).mid(), scale * error + floor)
        for z, error in zip(values.tolist(), noise.tolist(), strict=True)
    ]
    useful = flint.ctx.prec if floor == 0 else min(flint.ctx.prec, _bits(scale / floor) + LOST_BITS)
    wanted = list(range(size))
    # Most roots settle long before the last digit, and the first digits are the cheapest.
    for bits in (*(n for n in _STAGES if 2 * n < useful and is_settled is not never), useful):
        if not (wanted := [n for n in wanted if not is_settled(roots[n])]):
            break
        clusters = _clusters(values, noise, wanted)
        with flint.ctx.workprec(max(bits, 64)):
            small = _restricted(unit, rough, values, clusters) if len(clusters[0]) < size else None
        if small is None:
            return _by_flint(unit, centre, scale, floor)
        left = floor + scale * flint.arb(2) ** (LOST_BITS - bits)
        for members, block in zip(clusters, small, strict=True):
            refined = eigenvalues((block * scale + centre).mid(), is_settled, left)
            rounded = np.array([[complex((root.value - centre) / scale) for root in refined]])
            for member, n in zip(
                members, doubles.paired(values[None, members], rounded)[0], strict=True
            ):
                roots[member] = refined[n]
    return roots


def _bits(ratio: Any) -> int:
    return int(float(ratio.log()) / np.log(2))


def largest(entries: Sequence[Any]) -> Any:
    return max(z.abs_upper() for z in entries)


def _doubles(matrix: Matrix) -> Complexes:
    return np.array(list(map(complex, matrix.entries()))).reshape(matrix.nrows(), -1)


def _clusters(values: Complexes, noise: Reals, wanted: Sequence[int]) -> list[Indices]:
    """Disjoint sets of roots that hold the wanted ones, the largest first."""
    found: list[Indices] = []
    for n in wanted:
        if any(n in members for members in found):
            continue
        order = np.argsort(apart := abs(values - values[n]))
        radii = apart[order] + np.maximum.accumulate(np.minimum(noise[order], 1e-4))
        ends = np.flatnonzero(apart[order][1:] > _APART * radii[:-1] + 1e-7) + 1
        for members in (order[:end] for end in (*ends, len(values))):
            inside = [np.isin(other, members) for other in found]
            if all(marks.all() or not marks.any() for marks in inside):
                found = [*(o for o, m in zip(found, inside, strict=True) if not m.any()), members]
                break
    return sorted(found, key=len, reverse=True)


class _Subspace:
    """One cluster in doubles: a basis, the matrix on it, and the inverse for Newton's method."""

    def __init__(self, rough: Complexes, values: Complexes, members: Indices) -> None:
        count, identity, centre = len(members), np.eye(len(rough)), values[members[0]]
        gap = abs(np.delete(values, members) - centre).min()
        # A contour integral projects on the subspace, even where the eigenvectors are parallel.
        turns = np.exp(2j * np.pi * (np.arange(24 if count > 1 else 1) + 0.3) / 24)
        nodes = turns * gap * (_APART**-0.5 if count > 1 else 1e-6)
        resolvents = np.linalg.inv((centre + nodes)[:, None, None] * identity - rough)
        projector = np.tensordot(nodes, resolvents, 1)
        if count > 1:
            self.basis = np.linalg.svd(projector)[0][:, :count]
        else:
            column = projector @ projector[:, [abs(projector).sum(axis=0).argmax()]]
            self.basis = column / np.linalg.norm(column)
        self.block = self.basis.conj().T @ rough @ self.basis
        self._offset = self.block - centre * np.eye(count)
        bordered = [[rough - centre * identity, -self.basis], [self.basis.conj().T, self.block * 0]]
        self._inverse = np.linalg.inv(np.block(bordered))[:, : len(rough)]

    def correction(self, residual: Complexes) -> tuple[Complexes, Complexes]:
        """To the basis and to the block."""
        size, step = len(residual), self._inverse @ -residual
        for _ in range(16 if len(self.block) > 1 else 1):
            step = self._inverse @ (step[:size] @ self._offset - residual)
        return step[:size], step[size:]


def _restricted(
    matrix: Matrix, rough: Complexes, values: Complexes, clusters: Sequence[Indices]
) -> list[Matrix] | None:
    """The matrix on the invariant subspace of each cluster. None if Newton's method stalls."""
    try:
        spaces = [_Subspace(rough, values, members) for members in clusters]
    except np.linalg.LinAlgError:
        return None
    ends = np.cumsum([0, *map(len, clusters)]).tolist()
    spans = [slice(low, high) for low, high in zip(ends, ends[1:], strict=False)]

    def joined(parts: Sequence[tuple[Complexes, Complexes]]) -> tuple[Matrix, Matrix]:
        blocks = np.zeros((ends[-1], ends[-1]), complex)
        for span, (_, block) in zip(spans, parts, strict=True):
            blocks[span, span] = block
        return flint.acb_mat(np.hstack([p[0] for p in parts]).tolist()), flint.acb_mat(
            blocks.tolist()
        )

    basis, blocks = joined([(space.basis, space.block) for space in spaces])
    lowered = 0  # the residual is about 2^-lowered
    while lowered < flint.ctx.prec - LOST_BITS // 2:
        unit = flint.arb(2) ** lowered
        residual = _doubles(((matrix * basis - basis * blocks) * unit).mid())
        if not (size := abs(residual).max()) < 2.0**-3 and lowered:
            if lowered > flint.ctx.prec - LOST_BITS:
                break  # only rounding is left
            return None
        steps = joined([s.correction(residual[:, n]) for s, n in zip(spaces, spans, strict=True)])
        basis, blocks = (basis + steps[0] / unit).mid(), (blocks + steps[1] / unit).mid()
        lowered += max(1, -int(np.log2(size))) if size else 500
    rows = blocks.tolist()
    return [flint.acb_mat([row[span] for row in rows[span]]) for span in spans]


def _by_flint(unit: Matrix, centre: Any, scale: Any, floor: Any) -> list[Root]:
    """The QR algorithm in full precision, for what Newton's method cannot take apart."""
    values = [z.mid() for z in unit.eig(algorithm="approx")]
    # Rounding splits a defective eigenvalue by its own root, but leaves the mean of the parts.
    reach = (floor / scale) ** (1 / flint.arb(min(len(values), _LONGEST_CHAIN)))
    groups = ([other for other in values if abs(other - z) < reach] or [z] for z in values)
    gaps = (
        min((abs(other - z).mid() for other in values if abs(other - z) > reach), default=1)
        for z in values
    )
    return [
        Root((centre + scale * sum(group) / len(group)).mid(), floor / min(gap, flint.arb(1)))
        for group, gap in zip(groups, gaps, strict=True)
    ]
