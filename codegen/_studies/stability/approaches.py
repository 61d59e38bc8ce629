"""The closest approaches to instability on a refined grid, and which of them to follow.

A thin unstable ridge may rise above |μ| = 1 only between two grid lines. Where it crosses those
lines it leaves a closest approach, from which a finer grid can follow its crest.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._spectrum.arrays import Complexes, Flags, Indices, Reals
from ..._spectrum.strides import OVER_NOISE
from ..climbing import distinct_highest
from .collisions import SAFETY, Roots

_MOST_APPROACHES = 16  # that are followed between the grid lines, the most dangerous first
_GAP_WEIGHT = 2.0**-10  # it is small, so that the gap ranks only approaches that are equally damped


class Approaches(NamedTuple):
    """Points at which roots come closest to instability, each with the number of its grid."""

    points: Reals
    danger: Reals  # the growth of those roots, less a small share of the gap between them
    meetings: Complexes  # where those roots lie
    grids: Indices

    @staticmethod
    def joined(parts: Sequence[Approaches]) -> Approaches:
        """Return all of them in one, with the most dangerous first."""
        whole = Approaches(*map(np.concatenate, zip(*parts, strict=True)))
        return whole.chosen(np.argsort(-whole.danger, kind="stable"))

    def chosen(self, rows: Indices | Flags) -> Approaches:
        """Return those at some indices, or those with a flag."""
        return Approaches._make(field[rows] for field in self)


@np.errstate(all="ignore")
def closest_on_lines(
    points: Reals, roots: Roots, meetings: Complexes, grids: Indices
) -> Approaches:
    """Return the closest approach inside each line, of the roots at its meeting.

    Roots that cross on the unit circle to within rounding have no growth to follow.
    """
    distances = abs(roots.values - meetings[:, None, None])
    nearest = np.argsort(distances, axis=2)[..., :2]
    values, growth, noise = (np.take_along_axis(f, nearest, 2) for f in roots)
    gaps = abs(values[..., 0] - values[..., -1])
    growth = np.where(abs(growth) > noise, growth, 0)
    danger = np.nan_to_num(growth.max(axis=2) - _GAP_WEIGHT * gaps, nan=-np.inf)
    # Where their growth has no peak inside the line, the gap between them may have a minimum.
    ends = 0, points.shape[1] - 1
    peaks = danger.argmax(axis=1)
    places = np.where(np.isin(peaks, ends), gaps.argmin(axis=1), peaks)
    best = np.arange(len(places)), places
    is_inside = ~np.isin(places, ends)
    has_room = (growth.max(axis=2) < 0) | (gaps > OVER_NOISE * noise.sum(axis=2))
    approaches = Approaches(points[best], danger[best], values[best][:, 0], grids)
    return approaches.chosen(is_inside & has_room[best])


def most_dangerous(
    approaches: Approaches, spacings: Reals, reach: float, is_resolved: bool
) -> Indices:
    """Return the indices of the approaches that have no more dangerous neighbour on their ridge.

    Such a neighbour lies within their spacings, and its roots lie within a reach of theirs.
    On a grid that resolves the crests, those that are too level to reach growth are left out.
    """
    count = 4 * _MOST_APPROACHES**2  # enough for the neighbours and mirror images of those
    points = approaches.points[:count]
    danger = approaches.danger[:count]
    # A neighbour on the next grid line is one spacing away, which rounding must not decide.
    is_beside = (abs(points[:, None] - points) <= 1.25 * spacings[:count]).all(axis=2)
    meetings = approaches.meetings[:count]
    is_beside &= abs(meetings[:, None] - meetings) <= reach
    is_chosen = ~np.tril(is_beside, -1).any(axis=1)
    if is_resolved:
        fall = danger - np.where(is_beside, danger, np.inf).min(axis=1, initial=np.inf)
        is_chosen &= (danger + SAFETY**2 * fall > 0) | (fall == 0)
    chosen = np.flatnonzero(is_chosen)
    return chosen[distinct_highest(danger[chosen])[:_MOST_APPROACHES]]
