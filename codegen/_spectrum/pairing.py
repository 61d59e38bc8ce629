"""Which of some roots belongs to which of some aims."""

from __future__ import annotations

import numpy as np

from .arrays import Complexes, Indices, Reals

_FAR = 1e300  # the miss of a root that has no value; infinity marks one that is taken


def paired(aims: Complexes, roots: Complexes) -> Indices:
    """For each aim of each row its own root, so that no swap lowers the sum of squared misses."""
    misses = np.fmin(abs(aims[:, :, None] - roots[:, None, :]), _FAR)
    chosen = misses.argmin(axis=2)
    ranked = np.sort(chosen, axis=1)
    contested = (ranked[:, 1:] == ranked[:, :-1]).any(axis=1)
    if contested.any():
        greedy = _nearest_first(misses[contested])
        chosen[contested] = _improved(aims[contested], roots[contested], greedy)
    return chosen


def partners(aims: Complexes, roots: Complexes) -> Complexes:
    """The roots themselves, in the order of their aims."""
    return np.take_along_axis(roots, paired(aims, roots), axis=1)


def _nearest_first(misses: Reals) -> Indices:
    """The closest pair of each row, then the closest of the rest, and so on."""
    count, aim_count, root_count = misses.shape
    chosen = np.empty((count, aim_count), np.intp)
    rows = np.arange(count)
    for _ in range(aim_count):
        aim, root = np.divmod(misses.reshape(count, -1).argmin(axis=1), root_count)
        chosen[rows, aim] = root
        misses[rows, aim] = np.inf
        misses[rows, :, root] = np.inf
    return chosen


def _improved(aims: Complexes, roots: Complexes, chosen: Indices) -> Indices:
    """Swap two roots for as long as they lie the other way round from their aims."""
    aim_count = aims.shape[1]
    rows = np.arange(len(aims))
    for _ in range(4 * aim_count):
        taken = np.take_along_axis(roots[rows], chosen[rows], axis=1)
        with np.errstate(all="ignore"):
            alignment = (differences(aims[rows]) * differences(taken).conj()).real
        alignment = np.fmin(alignment, 0).reshape(len(rows), -1)
        is_crossed = alignment.min(axis=1) < 0
        rows = rows[is_crossed]
        if not len(rows):
            break
        one, other = np.divmod(alignment[is_crossed].argmin(axis=1), aim_count)
        chosen[rows, one], chosen[rows, other] = chosen[rows, other], chosen[rows, one]
    return chosen


def differences(roots: Complexes) -> Complexes:
    """Each root less each other one, on two last axes."""
    return roots[..., :, None] - roots[..., None, :]
