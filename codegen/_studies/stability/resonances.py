"""The first resonance along the time step, or along a parameter, for a grid of Fourier modes.

A resonance is an unstable window that may be far too thin for any sample to land in. It opens where
two roots collide, so the search for collisions finds it, with the time step as the refined axis.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._spectrum.arrays import Reals
from ..._spectrum.family import Varied
from .collisions import Roots
from .excess import Excess
from .gauges import FAINT
from .refinement import CollisionSearch, Unresolved
from .survey import SMALL_MATRIX, clipped

# Of one stretch of the axis. They are so close that a gap which only rises is never in doubt.
_SAMPLES = 2.0 ** np.linspace(0, 2, 9)


class Scan(NamedTuple):
    """The result of a scan, which ends at the first growth.

    Attributes:
        value: The time step or the value of the parameter at which it ended.
        wave: The phase angles of a Fourier mode that grows there, if any does.
        resolved_up_to: The modulus of the value past which not every collision was examined.
    """

    value: float
    wave: Reals | None = None
    resolved_up_to: float = math.inf


class Resonances:
    """Scans of the time step; or, at a given time step, of the parameter with this `name`."""

    def __init__(self, excess: Excess, name: str = "dt", dt: float = math.nan) -> None:
        self._excess = excess
        self._name = name
        self._dt = dt

    def first(self, start: float, end: float) -> Scan:
        """Return the first growth on the way from one value to a larger one of the same sign.

        The roots of an exact rotation collide without end. Past the last collision that it can
        afford, the scan tries short windows ever farther out. If one of those grows, it bisects
        between them, which finds the first growth if the resonances only get stronger.
        """
        scan = self._contiguous(start, end)
        clear = scan.resolved_up_to
        if clear == math.inf:
            return scan
        sign = math.copysign(1, start)
        width = clear / len(_SAMPLES)
        growing = scan
        while clear + width < abs(growing.value) and clear < width / FAINT:
            farthest = clear * _SAMPLES[-1] ** 2
            size = min(farthest, math.sqrt(clear) * math.sqrt(abs(growing.value) - width))
            window = self._contiguous(sign * size, sign * (size + width))
            if window.wave is None:
                clear = size + width
            else:
                growing = window
        return growing._replace(resolved_up_to=scan.resolved_up_to)

    def _contiguous(self, start: float, end: float) -> Scan:
        """Return the first growth between two values, with every collision on the way examined."""
        sign = math.copysign(1, start)
        search = self._search(sign)
        angles = self._angles()
        size = abs(start)
        resolved = math.inf
        while size < min(abs(end), resolved):
            last = min(size * _SAMPLES[-1], abs(end))
            sizes = np.geomspace(size, last, len(_SAMPLES))
            try:
                point = search.lowest_on_grid([*angles, sizes])
            except Unresolved as failure:
                point = failure.growing
                resolved = size
            if point is not None:
                return Scan(sign * float(point[-1]), clipped(point[:-1]), resolved)
            size = last
        return Scan(end, None, resolved)

    def just_below(self, waves: Reals, dt: float, ratio: float) -> Scan:
        """Return any growth of some Fourier modes at the time steps from dt/ratio up to dt."""
        points = np.empty((len(waves), len(_SAMPLES), waves.shape[1] + 1))
        points[..., :-1] = waves[:, None]
        points[..., -1] = np.geomspace(dt / min(ratio, _SAMPLES[-1]), dt, len(_SAMPLES))
        with suppress(Unresolved):  # the scan from small time steps has reported that
            if (point := self._search(1).on_lines(points)) is not None:
                return Scan(float(point[-1]), point[:-1])
        return Scan(dt)

    def _angles(self) -> list[Reals]:
        """Return the lines of a grid of Fourier modes, which is coarser for a larger matrix."""
        problem = self._excess.growth.problem
        domain = problem.domain
        if not problem.model.has_space:
            return [np.zeros(1)] * domain.axes
        steps = self._excess.survey.steps // min(domain.axes, 2)
        if problem.count("full") > SMALL_MATRIX // domain.axes:
            steps = max(steps // 2, 2)
        return domain.lines(steps)

    def _search(self, sign: float) -> CollisionSearch:
        """Return a search among points whose last coordinate is the modulus of the varied value."""
        excess = self._excess

        def roots_at(points: Reals, is_bounded: bool) -> Roots:
            varied = Varied(self._name, sign * points[:, -1])
            return excess.roots(clipped(points[:, :-1]), self._dt, is_bounded, varied)

        def grows(point: Reals) -> bool:
            value = sign * float(point[-1])
            if self._name == "dt":
                return excess.at(value).precise(clipped(point[:-1])) > 0
            other = Excess(excess.growth.with_values({self._name: value}), excess.allowed)
            return other.at(self._dt).precise(clipped(point[:-1])) > 0

        return CollisionSearch(roots_at, grows, 1.0)
