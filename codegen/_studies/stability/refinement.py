"""Adaptive refinement of a grid, in search of a root that grows in a thin band.

Each interval that the rule of `collisions` puts in doubt is subdivided, until none is left. That
finds the crest of each unstable ridge where it crosses a grid line. Ever finer grids about the
closest approaches then follow the crest between the lines.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._spectrum.arrays import Complexes, Flags, Indices, Reals
from ..._spectrum.pairing import partners
from ..._spectrum.strides import OVER_NOISE
from ..climbing import tensor
from .approaches import Approaches, closest_on_lines, most_dangerous
from .collisions import SAFETY, Roots, possible_meetings

_MOST_SAMPLES = 2**18  # of one search; roots that still have not settled turn too fast to follow
_ZOOMS = 8  # each has a third of the spacing, so the error in the height of a crest falls by 4e7
_PROBES = 16  # points of a grid at which the rate of turning is measured
_NUDGE = 2.0**-20  # of the spacing, for that: the sample limit allows fewer turns than its inverse
_SAMPLES_A_CALL = 256  # a call has a fixed cost, so a few intervals are each cut into more parts

RootFunction = Callable[[Reals, bool], Roots]
"""It takes a row for each point, and whether the noise must be a true bound or may be a guess."""


class _Intervals(NamedTuple):
    """Intervals that must be subdivided, each with the number of its grid."""

    starts: Reals
    ends: Reals
    meetings: Complexes  # where the roots lie that put each interval in doubt
    grids: Indices

    def chosen(self, flags: Flags) -> _Intervals:
        """Return those with a flag."""
        return _Intervals._make(field[flags] for field in self)


class _Refinement(NamedTuple):
    """The result of refining some grids: any point that grows, and the closest approaches."""

    growing: Reals | None
    approaches: Approaches


class Unresolved(Exception):
    """The roots turn too fast for all their collisions to be examined.

    Attributes:
        growing: Any point that was seen to grow, though a lower one may have been missed.
    """

    def __init__(self, growing: Reals | None = None) -> None:
        self.growing = growing


class CollisionSearch:
    """A search for a point at which a root grows. Its methods may raise Unresolved.

    A point has the phase angles of a Fourier mode, and may end with a time step or a parameter.
    """

    def __init__(self, roots_at: RootFunction, grows: Callable[[Reals], bool], size: float) -> None:
        """`grows` confirms a point that doubles propose. `size` is that of an ordinary root."""
        self._roots_at = roots_at
        self._grows = grows
        self._size = size
        self._samples_left = _MOST_SAMPLES

    def on_grid(self, lines: Sequence[Reals]) -> Reals | None:
        """Return any growing point that is found from the tensor grid of some lines."""
        return self._from_grid(lines, range(len(lines)), is_lowest=False)

    def lowest_on_grid(self, lines: Sequence[Reals]) -> Reals | None:
        """Return the growing point with the least last coordinate, refining only along that."""
        return self._from_grid(lines, [len(lines) - 1], is_lowest=True)

    def on_lines(self, points: Reals) -> Reals | None:
        """Return any growing point on some lines, which are given by line and then by sample."""
        return self._refined(points, [0], is_lowest=False).growing

    def _from_grid(
        self, lines: Sequence[Reals], along: Sequence[int], is_lowest: bool
    ) -> Reals | None:
        """Refine a grid, and then ever finer ones that follow each of its closest approaches."""
        axes = len(lines)
        lines = self._without_aliasing(lines, along)
        grid = tensor(lines).reshape(1, *map(len, lines), axes)
        growing, approaches = self._refined(grid, along, is_lowest)
        if growing is not None or sum(len(line) > 1 for line in lines) < 2:
            return growing
        spacings = _spacings(approaches.points, lines)
        offsets = tensor([np.arange(-2.0, 3.0)] * axes).reshape(*[5] * axes, axes)
        for zoom in range(_ZOOMS):
            reach = self._size / SAFETY / 3**zoom  # how far a root moves over one spacing, at most
            chosen = most_dangerous(approaches, spacings, reach, is_resolved=zoom > 0)
            if growing is not None or not len(chosen):
                break
            by_grid = (len(chosen), *[1] * axes, axes)
            spacings = spacings[chosen] / 3
            grids = approaches.points[chosen].reshape(by_grid) + spacings.reshape(by_grid) * offsets
            growing, approaches = self._refined(grids, along, is_lowest)
            spacings = spacings[approaches.grids]
        return growing

    def _without_aliasing(self, lines: Sequence[Reals], along: Sequence[int]) -> list[Reals]:
        """Return the lines with samples added, so that no root turns by nearly π between two.

        Samples cannot show whole turns between them, so difference quotients give the rate. That is
        infinite at a branch point, which the upper quartile leaves out.
        """
        draw = np.random.default_rng(0)
        probes = np.transpose([draw.uniform(line[0], line[-1], _PROBES) for line in lines])
        nudges = _NUDGE * _spacings(probes, lines) * np.eye(len(lines))[along, None]
        values, _, noise = self._sampled(np.array([probes, *(probes + nudges)]), is_bounded=True)
        parts = np.ones(len(lines), int)
        for axis, moved in zip(along, values[1:], strict=True):
            with np.errstate(all="ignore"):
                moves = abs(partners(values[0], moved) - values[0])
                turns = moves / np.maximum(abs(values[0]), self._size) / _NUDGE
            turns[~(moves > OVER_NOISE * noise[0])] = 0
            fastest = np.fmin(turns.max(axis=1), _MOST_SAMPLES)
            parts[axis] = max(1, math.ceil(np.quantile(fastest, 0.75) / SAFETY))
        counts = [int(part) * (len(line) - 1) + 1 for part, line in zip(parts, lines, strict=True)]
        self._samples_left -= math.prod(counts)
        if self._samples_left < 0:
            raise Unresolved
        return list(map(_resampled, lines, counts))

    def _refined(self, grids: Reals, along: Sequence[int], is_lowest: bool) -> _Refinement:
        """Refine some grids, which lie along the first axis, until no interval is in doubt."""
        no_points = np.empty((0, grids.shape[-1]))
        approaches = [Approaches(no_points, np.empty(0), np.empty(0, complex), np.empty(0, int))]
        roots = self._sampled(grids, is_bounded=False)
        growing = self._confirmed(grids, roots, is_lowest)
        if growing is not None and not is_lowest:
            return _Refinement(growing, approaches[0])
        intervals = self._grid_intervals(grids, roots, along)
        width = 1.0
        while width > np.finfo(float).eps:  # past that, an interval holds no other double
            if growing is not None:
                intervals = intervals.chosen(is_lowest & (intervals.starts[:, -1] < growing[-1]))
            if not len(intervals.starts):
                break
            parts = int(np.clip(_SAMPLES_A_CALL // len(intervals.starts), 4, 16))
            self._samples_left -= parts * len(intervals.starts)
            if self._samples_left < 0:
                raise Unresolved(growing)
            points = np.linspace(intervals.starts, intervals.ends, parts + 1, axis=1)
            roots = self._sampled(points, is_bounded=True)
            lower = self._confirmed(points, roots, is_lowest)
            if growing is None or (lower is not None and lower[-1] < growing[-1]):
                growing = lower
            children, is_resolved = self._in_doubt(points, roots, intervals.grids)
            resolved = Roots._make(field[is_resolved] for field in roots)
            _, _, meetings, numbers = intervals.chosen(is_resolved)
            approaches.append(closest_on_lines(points[is_resolved], resolved, meetings, numbers))
            intervals = children
            width /= parts
        return _Refinement(growing, Approaches.joined(approaches))

    def _sampled(self, points: Reals, is_bounded: bool) -> Roots:
        """Return the roots at points of any shape. Those that seem to grow always get bounds."""
        rows = points.reshape(-1, points.shape[-1])
        roots = self._roots_at(rows, is_bounded)
        suspects = np.flatnonzero((roots.growth > roots.noise).any(axis=1))
        if len(suspects) and not is_bounded:
            for field, bounded in zip(roots, self._roots_at(rows[suspects], True), strict=True):
                field[suspects] = bounded
        # Bounds of first order can be far too small in a cluster, as of two roots at 0.
        floor = np.finfo(float).eps * abs(roots.values).max(axis=1, keepdims=True)
        roots = roots._replace(noise=np.fmax(roots.noise, floor))
        return Roots._make(field.reshape(*points.shape[:-1], -1) for field in roots)

    def _confirmed(self, points: Reals, roots: Roots, is_lowest: bool) -> Reals | None:
        """Return the lowest or else the fastest of some points at which growth is confirmed."""
        with np.errstate(all="ignore"):
            growth = np.fmax.reduce(roots.growth - roots.noise, axis=-1)
            clarity = np.fmax.reduce(roots.growth / roots.noise, axis=-1)
        suspects = points[growth > 0]
        clarity = clarity[growth > 0]
        order = np.argsort(suspects[:, -1] if is_lowest else -growth[growth > 0], kind="stable")
        # A point that is refuted shows how far the error bounds fall short on these lines.
        refuted = 0.0
        for index in order.tolist():
            if clarity[index] > SAFETY * refuted:
                if self._grows(suspects[index]):
                    return suspects[index]
                refuted = clarity[index]
        return None

    def _grid_intervals(self, grids: Reals, roots: Roots, along: Sequence[int]) -> _Intervals:
        """Return the intervals of some grids that are in doubt, along each of some axes."""
        numbers = np.indices(grids.shape[:-1])[0, ..., None]
        by_axis = []
        for axis in along:
            points, own, *fields = (_as_lines(f, axis + 1) for f in (grids, numbers, *roots))
            by_axis.append(self._in_doubt(points, Roots(*fields), own[:, 0, 0])[0])
        return _Intervals(*map(np.concatenate, zip(*by_axis, strict=True)))

    def _in_doubt(self, points: Reals, roots: Roots, grids: Indices) -> tuple[_Intervals, Flags]:
        """Return the intervals of some lines that are in doubt, and the lines that have none."""
        meetings = possible_meetings(roots, self._size)
        is_in_doubt = ~np.isnan(meetings)
        line, place = np.nonzero(is_in_doubt)
        ends = points[line, place], points[line, place + 1]
        intervals = _Intervals(*ends, meetings[line, place], grids[line])
        return intervals, is_in_doubt.sum(axis=1) == 0


def _resampled(line: Reals, count: int) -> Reals:
    """Return so many samples of a line, evenly spaced between its present ones."""
    return np.interp(np.linspace(0, len(line) - 1, count), range(len(line)), line)


def _as_lines(field: np.ndarray, axis: int) -> np.ndarray:
    """Return a field on some grids by line, by sample along that axis, and by its own last axis."""
    moved = np.moveaxis(field, axis, -2)
    return moved.reshape(-1, *moved.shape[-2:])


def _spacings(points: Reals, lines: Sequence[Reals]) -> Reals:
    """Return the spacing of a grid along each axis, at each of some points."""
    spacings = np.zeros_like(points)
    for axis, line in enumerate(lines):
        if len(line) > 1:
            spacings[:, axis] = np.interp(points[:, axis], line, np.gradient(line))
    return spacings
