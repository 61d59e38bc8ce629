"""The places of the modes: settled where waves are long, and followed along a ray from there.

This is the method of templates/c/label.c and follow.c, so that both engines give the same places.
Everything here takes a root as its offset: the rate iω itself, or μ - 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .arrays import Complexes, Flags, Indices, Reals
from .pairing import differences, paired

START = 2.0**-10  # the length of the vector kΔx at which modes get their places
_PERIOD = 4 * math.pi  # of the roots as a set on one axis, since offsets may be half cells
_FARTHEST = 8 * math.pi  # on several axes a ray never repeats, so its walk ends here
_MOST_NODES, _RESERVE = 800, 200  # the last nodes are spread evenly over what is left of a ray
_SHORTEST = 2.0**-14  # the shortest stride, as a share of the distance from k = 0
_OF_THE_GAP = 0.2  # how far two roots may stray from their straight lines
_OF_THE_MOVE = 2.0**-11  # two that stray by less than this share of their move have crossed
_OF_THE_SHORTEST_MOVE = 2.0**-9  # more, since a node that near a crossing may have them swapped
_MOST_CLOSING = 4  # the factor by which one stride may narrow a gap
_HALVING = 1.6  # the strain at which a stride is tried again at half its length
_OVER_NOISE = 100  # times its noise, for a gap between two roots to count
_ROUNDING = 1e-13  # of ω; a smaller difference in Re ω does not order two modes
_STEEP = 1e-6  # but one that is at least this share of the difference in Im ω does


def precedes(one: Complexes, other: Complexes, noise: Reals | float) -> Flags:
    """By Re ω; and by Im ω where the real parts differ only by rounding."""
    real, imaginary = (one - other).imag, (other - one).real
    rounding = _ROUNDING * (abs(one) + abs(other)) + _OVER_NOISE * noise
    differs = abs(real) > np.minimum(_STEEP * abs(imaginary), rounding)
    return np.where(differs, real < 0, imaginary < 0)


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
    own, own_noise = (np.take_along_axis(field, among, axis=1) for field in (offsets, noise))
    is_before = precedes(own[:, None], own[..., None], own_noise[:, None] + own_noise[..., None])
    order = np.argsort(is_before.sum(axis=2), axis=1, kind="stable")
    return np.take_along_axis(among, order, axis=1)


class Rays:
    """The modes at nodes along some rays from k = 0, close enough for a guess in between.

    Each ray chooses its own strides, and is walked as far as it is asked. So a result does not
    depend on the other points of a call.
    """

    def __init__(
        self,
        offsets_at: Callable[[Reals], Complexes],
        directions: Reals,
        start: Complexes,
        *,
        physical: int,
        noise: float,
        longest_stride: float,
    ) -> None:
        """`offsets_at` takes rows of angles, and `start` has the modes in their places at START."""
        self._offsets_at, self._directions = offsets_at, directions
        self._noise, self._longest_stride = noise, longest_stride
        is_physical = np.arange(start.shape[1]) < physical
        self._are_alike = is_physical[:, None] == is_physical
        self._is_periodic = directions.shape[1] == 1
        self._end = START + _PERIOD if self._is_periodic else _FARTHEST
        count = len(directions)
        self._lengths, self._nodes = [np.full(count, START)], [start]
        self._velocities = np.zeros_like(start)
        self._strides, self._node_counts = np.full(count, START / 64), np.ones(count, int)
        self._last_strides = np.full(count, START)

    def guess(self, rays: Indices, lengths: Reals) -> Complexes:
        """Roughly the modes of each point, which lies on one of the rays past START."""
        reach = np.zeros(len(self._directions))
        np.maximum.at(reach, rays, np.minimum(lengths, self._end))
        while (is_short := self._lengths[-1] < reach).any():
            self._advance(np.flatnonzero(is_short))
        known, nodes = np.array(self._lengths), np.array(self._nodes)
        turns = np.floor((lengths - START) / _PERIOD) * self._is_periodic
        within = np.minimum(lengths - turns * _PERIOD, self._end)
        after = (known[:, rays] < within).sum(axis=0).clip(1, len(known) - 1)
        low, high = known[after - 1, rays], known[after, rays]
        share = np.divide(within - low, high - low, out=np.zeros(len(rays)), where=high > low)
        guess = nodes[after - 1, rays]
        guess += share[:, None] * (nodes[after, rays] - guess)
        # After each period, the modes go on as one another.
        for count in np.unique(turns[turns > 0]):
            successors = _repeated(paired(nodes[-1], nodes[0]), int(count))
            rows = turns == count
            guess[rows] = np.take_along_axis(guess[rows], successors[rays[rows]], axis=1)
        return guess

    def _advance(self, rays: Indices) -> None:
        """Try one stride on each ray. It stands if no two roots stray by much of their gap."""
        length, here = self._lengths[-1][rays], self._nodes[-1][rays]
        spare = _MOST_NODES - self._node_counts[rays]
        shortest = np.where(spare > _RESERVE, _SHORTEST * length, (self._end + 1 - length) / spare)
        is_forced = self._strides[rays] <= shortest
        stride = np.maximum(self._strides[rays], shortest)
        target = np.minimum(length + stride, self._end)
        guess = here + self._velocities[rays] * (target - length)[:, None]
        found = self._offsets_at(self._directions[rays] * target[:, None])
        found = np.take_along_axis(found, paired(guess, found), axis=1)
        found = np.where(np.isfinite(found), found, guess)  # a pole is stepped over

        # Inside the box a crossing is believed only at the shortest stride. Past it, a gap that
        # is narrow is one that a wave passes over, as in DG.
        is_outside = target * abs(self._directions[rays]).max(axis=1) > math.pi
        of_the_move = np.where(is_forced, _OF_THE_SHORTEST_MOVE, _OF_THE_MOVE * is_outside)
        # The error of a straight line grows with the stride that gave its slope.
        of_the_move *= 1 + self._last_strides[rays] / stride
        strain = self._strain(here, guess, found, of_the_move)
        worst = strain.max(axis=(1, 2))
        worst = np.where(self._closes_a_gap(here, found), np.maximum(worst, _HALVING), worst)
        stands = is_forced | (worst <= 1)
        have_parted = self._coincide(here) & ~self._coincide(found) & self._are_alike
        # Strides that only a lack of nodes has forced must not move a mode to the other kind.
        have_met = have_parted | (strain > 1) & (
            self._are_alike | (spare > _RESERVE)[:, None, None]
        )
        self._untangle(found, have_met & stands[:, None, None])

        growth = np.clip(np.sqrt(0.4 / (worst + 1e-9)), 0.2, 16)  # the strain goes as stride²
        longest = np.minimum(8 * length, self._longest_stride)
        self._strides[rays] = np.minimum(growth * stride, longest)
        if stands.any():
            self._record(rays[stands], target[stands], found[stands])

    def _coincide(self, offsets: Complexes) -> Flags:
        return abs(differences(offsets)) <= 2 * _OVER_NOISE * self._noise

    def _closes_a_gap(self, here: Complexes, found: Complexes) -> Flags:
        """Such a stride may have passed a crossing, and found the mirror image of its guess."""
        left = abs(differences(found)) + 2 * _OVER_NOISE * self._noise
        return np.any(_MOST_CLOSING * left < abs(differences(here)), axis=(1, 2))

    def _strain(
        self, here: Complexes, guess: Complexes, found: Complexes, of_the_move: Reals
    ) -> Reals:
        """For each two roots, how far they have strayed over how far they may."""
        before, after = differences(here), differences(found)
        move = after - before
        with np.errstate(all="ignore"):
            share = np.fmax(-(before * move.conj()).real / abs(move) ** 2, 0).clip(max=1)
            closest_approach = abs(before + share * move)
            allowed = _OF_THE_GAP * closest_approach + 2 * _OVER_NOISE * self._noise
            allowed += of_the_move[:, None, None] * abs(move)
            return np.fmax(abs(after - differences(guess)) / allowed, 0)

    def _untangle(self, found: Complexes, have_met: Flags) -> None:
        """Where two modes have met, either may be either: put them in order."""
        for row, m, n in np.argwhere(np.triu(have_met, 1)):
            if precedes(found[row, n], found[row, m], 2 * self._noise):
                found[row, [m, n]] = found[row, [n, m]]

    def _record(self, rays: Indices, lengths: Reals, offsets: Complexes) -> None:
        """The other rays repeat their last node."""
        all_lengths, nodes = self._lengths[-1].copy(), self._nodes[-1].copy()
        self._last_strides[rays] = lengths - all_lengths[rays]
        self._velocities[rays] = (offsets - nodes[rays]) / self._last_strides[rays, None]
        all_lengths[rays], nodes[rays] = lengths, offsets
        self._lengths.append(all_lengths)
        self._nodes.append(nodes)
        self._node_counts[rays] += 1


def _repeated(permutations: Indices, count: int) -> Indices:
    """Each row applied that many times, by squaring."""
    if count == 1:
        return permutations
    half = _repeated(permutations, count // 2)
    twice = np.take_along_axis(half, half, axis=1)
    return np.take_along_axis(permutations, twice, axis=1) if count % 2 else twice
