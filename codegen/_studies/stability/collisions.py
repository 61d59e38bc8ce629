"""The rule for where a root could leave the unit disc between two samples.

In a neutral or weakly damped scheme, |μ| is flat beside a thin unstable band, so it has no maximum
to climb. But a simple root of a neutral scheme leaves the unit circle only by colliding with
another (a Krein collision), and the distance between two roots is a smooth signal. One rule
therefore serves every wavenumber axis and the time step:

    An interval is in doubt if two roots near the unit circle could meet inside it, or the modulus
    of one could reach 1, judged by how far the roots move from sample to sample.

It also serves the eigenvalues λ of an equation, with the imaginary axis in place of the circle.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._spectrum.arrays import Complexes, Reals
from ..._spectrum.pairing import paired
from ..._spectrum.strides import OVER_NOISE

SAFETY = 2  # between two samples, a root may move this many times as far as the samples show
_ENTRIES_AT_ONCE = 2**17  # pairs of roots in one array, which then stays in the cache


class Roots(NamedTuple):
    """The roots at some points, on the last axis and in no order.

    Attributes:
        values: The amplification factors μ, or the eigenvalues λ.
        growth: How far each lies outside the stable region. It is negative inside.
        noise: A bound on the rounding error of each.
    """

    values: Complexes
    growth: Reals
    noise: Reals


def possible_meetings(roots: Roots, size: float) -> Complexes:
    """Return for each interval of some lines where its roots put it in doubt, or else NaN.

    The roots are given by line and then by sample. `size` is the modulus of an ordinary root.
    """
    lines, samples, count = roots.values.shape
    at_once = max(1, _ENTRIES_AT_ONCE // (samples * count**2))
    meetings = []
    for start in range(0, lines, at_once):
        piece = Roots._make(field[start : start + at_once] for field in roots)
        meetings.append(_meetings(_tracked(piece), size))
    return np.concatenate(meetings)


def _tracked(roots: Roots) -> Roots:
    """Return the roots on some lines, ordered so that each moves least from sample to sample.

    Two roots that cross may then seem to bounce, which leaves the distance between them the same.
    """
    lines, samples, count = roots.values.shape
    if count == 1:
        return roots
    before = roots.values[:, :-1].reshape(-1, count)
    after = roots.values[:, 1:].reshape(-1, count)
    successors = paired(before, after).reshape(lines, samples - 1, count)
    order = np.empty(roots.values.shape, np.intp)
    order[:, 0] = np.arange(count)
    each_line = np.arange(lines)[:, None]
    for sample in range(samples - 1):
        order[:, sample + 1] = successors[each_line, sample, order[:, sample]]
    return Roots._make(np.take_along_axis(field, order, axis=2) for field in roots)


@np.errstate(all="ignore")
def _meetings(roots: Roots, size: float) -> Complexes:
    """Return for each interval where a root could become unstable inside it, or NaN if none could.

    Of several such places, it is the one nearest to instability.
    """
    values, growth, noise = roots
    highest = np.maximum(growth[:, :-1], growth[:, 1:])
    blur = OVER_NOISE * np.minimum(noise[:, :-1], noise[:, 1:])
    errors = SAFETY * (noise[:, :-1] + noise[:, 1:])  # one noisy sample must not pass for motion

    # A root that moves by much of its size may have met any other on its way.
    move = _largest_nearby(abs(np.diff(values, axis=1)) - errors, growth.shape[1] - 1)
    could_turn = (SAFETY * move > size + blur) & (highest + move > 0)

    # A lone root could rise past its samples by a share of the second difference of its growth.
    bend = 2 * growth[:, 1:-1] - growth[:, :-2] - growth[:, 2:]
    bend -= SAFETY * (2 * noise[:, 1:-1] + noise[:, :-2] + noise[:, 2:])
    rise = _largest_nearby(bend, growth.shape[1] - 1) / SAFETY
    could_peak = (rise > blur) & (highest + rise > 0)

    # Two roots that collide part radially, by no more than the gap that they have closed.
    one, other = np.triu_indices(values.shape[2], 1)
    differences = values[..., one] - values[..., other]
    gaps = abs(differences)
    wider_gap = np.maximum(gaps[:, :-1], gaps[:, 1:])
    changes = abs(np.diff(differences, axis=1))
    changes -= errors[..., one] + errors[..., other]
    motion = _largest_nearby(changes, gaps.shape[1] - 1)
    pair_growth = np.maximum(highest[..., one], highest[..., other])
    could_meet = gaps[:, :-1] + gaps[:, 1:] < SAFETY * motion
    could_meet &= pair_growth + wider_gap > 0
    could_meet &= wider_gap > blur[..., one] + blur[..., other]

    is_possible = np.concatenate([could_turn | could_peak, could_meet], axis=2)
    nearness = np.where(is_possible, np.concatenate([highest, pair_growth], axis=2), -np.inf)
    first_root = np.concatenate([np.arange(values.shape[2]), one])[nearness.argmax(axis=2)]
    middles = (values[:, :-1] + values[:, 1:]) / 2
    places = np.take_along_axis(middles, first_root[..., None], axis=2)[..., 0]
    return np.where(is_possible.any(axis=2), places, np.nan)


def _largest_nearby(sizes: Reals, intervals: int) -> Reals:
    """Return for each interval of a line the largest of the sizes that touch it.

    The sizes lie along the second axis, and belong to the intervals or to the inner samples.
    """
    largest = np.zeros((len(sizes), intervals, sizes.shape[2]))
    inner = intervals - 1
    if sizes.shape[1] == intervals:
        largest[:] = sizes
    np.fmax(largest[:, :-1], sizes[:, -inner:], out=largest[:, :-1])
    np.fmax(largest[:, 1:], sizes[:, :inner], out=largest[:, 1:])
    return largest
