"""The places of the modes: settled where waves are long, and followed along a ray from there.

`strides` has the rule for each stride. A root is taken as its offset: the rate iω itself, or μ - 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from . import strides
from .arrays import Complexes, Flags, Indices, Reals
from .pairing import paired
from .strides import START, precedes

_PERIOD = 4 * math.pi  # of the roots as a set on one axis, since offsets may be half cells
_FARTHEST = 8 * math.pi  # on several axes a ray never repeats, so its walk ends here
_MOST_NODES = 1600  # of one ray

# From rows of angles, and flags for those that need bounds of their own: the offsets and errors.
Solver = Callable[[Reals, Flags], tuple[Complexes, Reals]]


def labelled(offsets: Complexes, noise: Reals, physical: int, aims: Complexes | None) -> Indices:
    """For each row, the physical roots in the order of any exact `aims`, and then the others."""
    if aims is None:
        smallest = np.argsort(abs(offsets), axis=1, kind="stable")[:, :physical]
        first = _rising(offsets, noise, smallest)
    else:
        first = paired(aims, offsets)
    is_spurious = np.ones(offsets.shape, bool)
    np.put_along_axis(is_spurious, first, False, axis=1)
    others = np.nonzero(is_spurious)[1].reshape(len(offsets), -1)
    return np.hstack([first, _rising(offsets, noise, others)])


def _rising(offsets: Complexes, noise: Reals, among: Indices) -> Indices:
    """Some roots of each row, sorted by how many of them precede each."""
    own = np.take_along_axis(offsets, among, axis=1)
    own_noise = np.take_along_axis(noise, among, axis=1)
    noise_of_pairs = own_noise[:, None] + own_noise[..., None]
    is_before = precedes(own[:, None], own[..., None], noise_of_pairs, strides.STEEP)
    order = np.argsort(is_before.sum(axis=2), axis=1, kind="stable")
    return np.take_along_axis(among, order, axis=1)


class Rays:
    """The modes at nodes along some rays from k = 0, close enough for a guess in between.

    Each ray chooses its own strides, and is walked as far as it is asked. So a result does not
    depend on the other points of a call.
    """

    def __init__(
        self, solve: Solver, directions: Reals, start: Complexes, physical: int, longest: float
    ) -> None:
        """`start` has the modes in their places at START. No stride is over the `longest`."""
        self._solve = solve
        self._directions = directions
        self._physical = physical
        self._longest = longest
        is_physical = np.arange(start.shape[1]) < physical
        self._are_alike = is_physical[:, None] == is_physical
        self._is_periodic = directions.shape[1] == 1
        self._end = START + _PERIOD if self._is_periodic else _FARTHEST
        count = len(directions)
        self._progress = strides.Progress(
            length=np.full(count, START),
            last_stride=np.full(count, START),
            wanted_stride=np.full(count, strides.FIRST_STRIDE),
            meeting=np.zeros(count),
            edge=math.pi / abs(directions).max(axis=1),
            nodes=np.ones(count),
        )
        self._lengths = [np.full(count, START)]
        self._nodes = [start]
        self._velocities = np.zeros_like(start)

    def guess(self, rays: Indices, lengths: Reals) -> Complexes:
        """Roughly the modes of each point, which lies on one of the rays past START."""
        reach = np.zeros(len(self._directions))
        np.maximum.at(reach, rays, np.minimum(lengths, self._end))
        while (is_short := self._progress.length < reach).any():
            self._advance(np.flatnonzero(is_short))
        if not self._is_periodic:
            return self._interpolated(rays, lengths)
        turns = np.floor((lengths - START) / _PERIOD)
        guess = self._interpolated(rays, lengths - turns * _PERIOD)
        # After each period, the modes go on as one another.
        for count in np.unique(turns[turns > 0]):
            successors = _repeated(paired(self._nodes[-1], self._nodes[0]), int(count))
            rows = turns == count
            guess[rows] = np.take_along_axis(guess[rows], successors[rays[rows]], axis=1)
        return guess

    def _interpolated(self, rays: Indices, lengths: Reals) -> Complexes:
        """On the straight line between the nodes on either side."""
        known = np.array(self._lengths)
        nodes = np.array(self._nodes)
        lengths = np.minimum(lengths, self._end)
        after = (known[:, rays] < lengths).sum(axis=0).clip(1, len(known) - 1)
        low = known[after - 1, rays]
        high = known[after, rays]
        share = np.divide(lengths - low, high - low, out=np.zeros(len(rays)), where=high > low)
        earlier = nodes[after - 1, rays]
        return earlier + share[:, None] * (nodes[after, rays] - earlier)

    def _advance(self, rays: Indices) -> None:
        """Try one stride on each of some rays."""
        walk = strides.Progress._make(field[rays] for field in self._progress)
        stride = strides.plan_stride(walk, _MOST_NODES, self._end)
        target = np.minimum(walk.length + stride.size, self._end)
        old = self._nodes[-1][rays]
        guess = old + self._velocities[rays] * (target - walk.length)[:, None]

        new, noise = self._solve(self._directions[rays] * target[:, None], stride.is_close_up)
        order = paired(guess, new)
        new = np.take_along_axis(new, order, axis=1)
        new = np.where(np.isfinite(new), new, guess)  # a pole is stepped over
        noise = np.take_along_axis(noise, order, axis=1)

        met = strides.meet(stride, old, guess, new, noise, self._physical)
        longest = np.minimum(strides.OF_THE_LENGTH * walk.length, self._longest)
        self._progress.wanted_stride[rays] = np.minimum(met.growth * stride.size, longest)
        meeting = target + met.ahead * stride.size
        self._progress.meeting[rays] = np.where(meeting < np.inf, meeting, walk.meeting)
        # Neither a common start nor a lack of nodes may turn a physical mode into a spurious one.
        may_swap = self._are_alike & (met.have_met | met.have_parted)
        may_swap |= met.have_met & ~stride.is_spread[:, None, None]
        for row, *pair in np.argwhere(np.triu(may_swap & met.stands[:, None, None], 1)):
            if strides.are_reversed(guess[row, pair], new[row, pair], noise[row, pair]):
                new[row, pair] = new[row, pair[::-1]]
        if met.stands.any():
            self._record(rays[met.stands], target[met.stands], new[met.stands])

    def _record(self, rays: Indices, lengths: Reals, offsets: Complexes) -> None:
        """A new node on some rays. The others repeat their last one."""
        progress = self._progress
        nodes = self._nodes[-1].copy()
        progress.last_stride[rays] = lengths - progress.length[rays]
        progress.length[rays] = lengths
        progress.nodes[rays] += 1
        self._velocities[rays] = (offsets - nodes[rays]) / progress.last_stride[rays, None]
        nodes[rays] = offsets
        self._lengths.append(progress.length.copy())
        self._nodes.append(nodes)


def _repeated(permutations: Indices, count: int) -> Indices:
    """Each row applied that many times, by squaring."""
    if count == 1:
        return permutations
    half = _repeated(permutations, count // 2)
    twice = np.take_along_axis(half, half, axis=1)
    if count % 2:
        return np.take_along_axis(permutations, twice, axis=1)
    return twice
