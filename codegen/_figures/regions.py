"""The outline of a region that is known on a grid, with each crossing found by bisection."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from .._spectrum.arrays import Flags, Reals
from .data import Outline

Corner = tuple[int, int]  # by y and x
_BISECTIONS = 6  # they leave a hundredth of a sample, which is less than a line is wide


def outline(x: Reals, y: Reals, inside: Flags, holds: Callable[[float, float], bool]) -> Outline:
    """By marching squares: each cell keeps its corners inside, and the crossings of its sides."""

    def place(corner: Corner) -> Reals:
        return np.array([x[corner[1]], y[corner[0]]])

    @cache
    def crossing(inner: Corner, outer: Corner) -> Reals:
        good, bad = place(inner), place(outer)
        for _ in range(_BISECTIONS):
            middle = (good + bad) / 2
            if holds(*middle.tolist()):
                good = middle
            else:
                bad = middle
        return (good + bad) / 2

    pieces, edges = [], []
    for m, n in np.ndindex(len(y) - 1, len(x) - 1):
        corners = [(m, n), (m, n + 1), (m + 1, n + 1), (m + 1, n)]
        points, exits = [], []
        for here, ahead in zip(corners, [*corners[1:], corners[0]], strict=True):
            if inside[here]:
                points.append(place(here))
            if inside[here] and not inside[ahead]:
                exits.append(len(points))
                points.append(crossing(here, ahead))
            elif inside[ahead] and not inside[here]:
                points.append(crossing(ahead, here))
        if points:
            pieces.append(np.array(points))
            edges += [np.array([points[at], points[(at + 1) % len(points)]]) for at in exits]
    return Outline(pieces, edges)
