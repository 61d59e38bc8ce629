"""On several axes, the modes are followed along the ray from k = 0, for many rays at once.

Every ray stops at the same distances, so a result does not depend on the other points of a call.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from codegen._spectrum.numeric.doubles import Complexes, Indices, Reals
from codegen._spectrum.numeric.following import START

_FIRST = START * np.array([1, 1.03, 1.15, 1.4, 2, 3, 5, 9, 16, 32, 64, 128])
_FARTHEST = 8 * math.pi


def guesses(
    angles: Reals,
    start: Callable[[Reals], Complexes],
    roots: Callable[[Reals], Complexes],
    stride: float,
) -> Complexes:
    """Roughly the modes at some vectors of angles, each in its place.

    `start` gives them in their places at long waves, and `roots` in no order anywhere.
    """
    lengths = np.linalg.norm(angles, axis=1)
    rays, ray_of = np.unique((angles / lengths[:, None]).round(12), axis=0, return_inverse=True)
    ray_of, lengths, reach = ray_of.ravel(), np.minimum(lengths, _FARTHEST), np.zeros(len(rays))
    np.maximum.at(reach, ray_of, lengths)
    stops = [*_FIRST, *np.arange(_FIRST[-1] + stride, _FARTHEST + 2 * stride, stride)]
    nodes = [start(rays * START)]
    found = np.empty((len(angles), nodes[0].shape[1]), complex)
    for n, stop in enumerate(stops[1:], 1):
        known = stops[n - len(nodes) : n]
        here = (known[-1] * (n > 1) < lengths) & (lengths <= stop)
        found[here] = _continued(known, [z[ray_of[here]] for z in nodes], lengths[here, None])
        if not (going := reach > stop).any():
            break
        guess, new = _continued(known, [z[going] for z in nodes], stop), nodes[-1].copy()
        candidates = roots(rays[going] * stop)
        chosen = np.take_along_axis(candidates, _nearest_first(guess, candidates), 1)
        new[going] = np.where(np.isfinite(chosen), chosen, guess)  # a pole is stepped over
        nodes = [*nodes[-2:], new]
    return found


def _continued(stops: Sequence[float], nodes: Sequence[Complexes], to: Reals | float) -> Complexes:
    """The polynomial through the last few nodes."""
    weights = (math.prod((to - b) / (a - b) for b in stops if b != a) for a in stops)
    return np.sum([weight * node for weight, node in zip(weights, nodes, strict=True)], axis=0)


def _nearest_first(aims: Complexes, found: Complexes) -> Indices:
    """For each aim its own root: the closest pair of each row, then the closest of the rest."""
    misses = np.nan_to_num(abs(aims[:, :, None] - found[:, None, :]), nan=1e300, posinf=1e300)
    chosen, rows = np.empty(aims.shape, np.intp), np.arange(len(aims))
    for _ in range(aims.shape[1]):
        aim, root = np.divmod(misses.reshape(len(aims), -1).argmin(axis=1), found.shape[1])
        chosen[rows, aim] = root
        misses[rows, aim] = misses[rows, :, root] = np.inf
    return chosen
