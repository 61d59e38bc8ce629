"""Adaptive refinement of a grid wherever a root could leave the unit disc between two samples.

In a neutral or weakly damped scheme, |μ| is flat beside a thin unstable band, so it has no maximum
to climb. But a simple root of a neutral scheme leaves the unit circle only by colliding with
another (a Krein collision), and the distance between two roots is a smooth signal. One rule
therefore serves every wavenumber axis and the time step:

    Subdivide an interval for as long as two roots near the unit circle could meet inside it, or the
    modulus of one could reach 1, judged by how far the roots move from sample to sample.

That finds the crest of each unstable ridge where it crosses a grid line. Ever finer grids about the
closest approaches then follow the crest between the lines. The same rule serves the eigenvalues λ
of an equation, with the imaginary axis in place of the unit circle.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._spectrum.arrays import Complexes, Flags, Indices, Reals
from ..._spectrum.pairing import paired, partners
from ..._spectrum.strides import OVER_NOISE
from ..climbing import distinct_highest, tensor

_SAFETY = 2  # between two samples, a root may move this many times as far as the samples show
_MOST_SAMPLES = 2**18  # of one search; roots that still have not settled turn too fast to follow
_ENTRIES_AT_ONCE = 2**17  # pairs of roots in one array, which then stays in the cache
_MOST_APPROACHES = 16  # that are followed between the grid lines, the most dangerous first
_ZOOMS = 8  # each has a third of the spacing, so the error in the height of a crest falls by 4e7
_PROBES = 16  # points of a grid at which the rate of turning is measured
_NUDGE = 2.0**-20  # of the spacing, for that: the sample limit allows fewer turns than its inverse
_GAP_WEIGHT = 2.0**-10  # it is small, so that the gap ranks only approaches that are equally damped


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


RootFunction = Callable[[Reals, bool], Roots]
"""It takes a row for each point, and whether the noise must be a true bound or may be a guess."""


class _Approaches(NamedTuple):
    """Points at which roots come closest to instability, each with the number of its grid."""

    points: Reals
    danger: Reals  # the growth of those roots, less a small share of the gap between them
    meetings: Complexes  # where those roots lie
    grids: Indices

    @staticmethod
    def joined(parts: Sequence[_Approaches]) -> _Approaches:
        """Return all of them in one, with the most dangerous first."""
        whole = _Approaches(*map(np.concatenate, zip(*parts, strict=True)))
        return whole.chosen(np.argsort(-whole.danger, kind="stable"))

    def chosen(self, rows: Indices | Flags) -> _Approaches:
        """Return those at some indices, or those with a flag."""
        return _Approaches._make(field[rows] for field in self)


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
    approaches: _Approaches


class Unresolved(Exception):
    """The roots turn too fast for all their collisions to be examined. None was seen to grow."""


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
            chosen = _most_dangerous(approaches, spacings, self._size / _SAFETY / 3**zoom, zoom > 0)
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
            parts[axis] = max(1, math.ceil(np.quantile(turns.max(axis=1), 0.75) / _SAFETY))
        counts = [int(part) * (len(line) - 1) + 1 for part, line in zip(parts, lines, strict=True)]
        self._samples_left -= math.prod(counts)
        if self._samples_left < 0:
            raise Unresolved
        return list(map(_resampled, lines, counts))

    def _refined(self, grids: Reals, along: Sequence[int], is_lowest: bool) -> _Refinement:
        """Refine some grids, which lie along the first axis, until no interval is in doubt."""
        no_points = np.empty((0, grids.shape[-1]))
        approaches = [_Approaches(no_points, np.empty(0), np.empty(0, complex), np.empty(0, int))]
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
            # A call has a fixed cost, so a few intervals are cut into more parts than many are.
            parts = int(np.clip(256 // len(intervals.starts), 4, 16))
            self._samples_left -= parts * len(intervals.starts)
            if self._samples_left < 0:
                if growing is None:
                    raise Unresolved
                break
            points = np.linspace(intervals.starts, intervals.ends, parts + 1, axis=1)
            roots = self._sampled(points, is_bounded=True)
            lower = self._confirmed(points, roots, is_lowest)
            if growing is None or (lower is not None and lower[-1] < growing[-1]):
                growing = lower
            children, is_resolved = self._in_doubt(points, roots, intervals.grids)
            approaches.append(_closest_on_lines(points, roots, intervals, is_resolved))
            intervals = children
            width /= parts
        return _Refinement(growing, _Approaches.joined(approaches))

    def _sampled(self, points: Reals, is_bounded: bool) -> Roots:
        """Return the roots at points of any shape. Those that seem to grow always get bounds."""
        rows = points.reshape(-1, points.shape[-1])
        roots = self._roots_at(rows, is_bounded)
        suspects = np.flatnonzero((roots.growth > roots.noise).any(axis=1))
        if len(suspects) and not is_bounded:
            for field, bounded in zip(roots, self._roots_at(rows[suspects], True), strict=True):
                field[suspects] = bounded
        return Roots._make(field.reshape(*points.shape[:-1], -1) for field in roots)

    def _confirmed(self, points: Reals, roots: Roots, is_lowest: bool) -> Reals | None:
        """Return the lowest or else the fastest of some points at which growth is confirmed."""
        with np.errstate(invalid="ignore"):
            growth = np.fmax.reduce(roots.growth - roots.noise, axis=-1)
        suspects = points[growth > 0]
        order = np.argsort(suspects[:, -1] if is_lowest else -growth[growth > 0], kind="stable")
        return next(filter(self._grows, suspects[order]), None)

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
        lines, samples, count = roots.values.shape
        at_once = max(1, _ENTRIES_AT_ONCE // (samples * count**2))
        pieces = (Roots(*(f[n : n + at_once] for f in roots)) for n in range(0, lines, at_once))
        meetings = np.concatenate([_meetings(_tracked(piece), self._size) for piece in pieces])
        is_in_doubt = ~np.isnan(meetings)
        line, place = np.nonzero(is_in_doubt)
        starts = points[line, place]
        ends = points[line, place + 1]
        return _Intervals(starts, ends, meetings[line, place], grids[line]), ~is_in_doubt.any(
            axis=1
        )


def _resampled(line: Reals, count: int) -> Reals:
    """Return so many samples of a line, evenly spaced between its present ones."""
    return np.interp(np.linspace(0, len(line) - 1, count), range(len(line)), line)


def _as_lines(field: np.ndarray, axis: int) -> np.ndarray:
    """Return a field on some grids by line, by sample along that axis, and by its own last axis."""
    moved = np.moveaxis(field, axis, -2)
    return moved.reshape(-1, *moved.shape[-2:])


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

    # A root that moves by much of its size may have met any other on its way.
    move = _largest_nearby(abs(np.diff(values, axis=1)), growth.shape[1] - 1)
    could_turn = (_SAFETY * move > size + blur) & (highest + move > 0)

    # A lone root could rise past its samples by a share of the second difference of its growth.
    bend = 2 * growth[:, 1:-1] - growth[:, :-2] - growth[:, 2:]
    rise = _largest_nearby(bend, growth.shape[1] - 1) / _SAFETY
    could_peak = (rise > blur) & (highest + rise > 0)

    # Two roots that collide part radially, by no more than the gap that they have closed.
    one, other = np.triu_indices(values.shape[2], 1)
    differences = values[..., one] - values[..., other]
    gaps = abs(differences)
    wider_gap = np.maximum(gaps[:, :-1], gaps[:, 1:])
    motion = _largest_nearby(abs(np.diff(differences, axis=1)), gaps.shape[1] - 1)
    pair_growth = np.maximum(highest[..., one], highest[..., other])
    could_meet = gaps[:, :-1] + gaps[:, 1:] < _SAFETY * motion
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


@np.errstate(all="ignore")
def _closest_on_lines(
    points: Reals, roots: Roots, intervals: _Intervals, is_resolved: Flags
) -> _Approaches:
    """Return the closest approach inside each resolved line, of the roots that put it in doubt.

    Roots that cross on the unit circle to within rounding have no growth to follow.
    """
    values, growth, noise = (field[is_resolved] for field in roots)
    distances = abs(values - intervals.meetings[is_resolved, None, None])
    nearest = np.argsort(distances, axis=2)[..., :2]
    values, growth, noise = (np.take_along_axis(f, nearest, 2) for f in (values, growth, noise))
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
    approaches = _Approaches(
        points[is_resolved][best], danger[best], values[best][:, 0], intervals.grids[is_resolved]
    )
    return approaches.chosen(is_inside & has_room[best])


def _spacings(points: Reals, lines: Sequence[Reals]) -> Reals:
    """Return the spacing of a grid along each axis, at each of some points."""
    spacings = np.zeros_like(points)
    for axis, line in enumerate(lines):
        if len(line) > 1:
            spacings[:, axis] = np.interp(points[:, axis], line, np.gradient(line))
    return spacings


def _most_dangerous(
    approaches: _Approaches, spacings: Reals, reach: float, is_resolved: bool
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
        is_chosen &= (danger + _SAFETY**2 * fall > 0) | (fall == 0)
    chosen = np.flatnonzero(is_chosen)
    return chosen[distinct_highest(danger[chosen])[:_MOST_APPROACHES]]
