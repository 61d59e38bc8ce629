"""The rule by which modes are followed along a ray from k = 0.

A stride guesses each root on the straight line through its last two nodes. It stands if no two
roots stray from their guesses by much of the gap between them. At a branch point the shortest
stride is forced through, and the two modes that come out of it are put in order.

Where two physical modes are heading for each other, the strides close in, until the two turn away
or their gap is only rounding. So they cross only where they truly meet. A spurious mode gets no
such look: in DG the physical wave passes over a narrow gap, and must keep its place there.

templates/c/strides.c is the same rule for the C of both engines, and a test compares the numbers.
Lengths are those of the vector kΔx. A root is taken as its offset: the rate iω itself, or μ - 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Complexes, Flags, Reals
from .pairing import differences

START = 2.0**-10  # modes get their places here, where they are near those of the pde
FIRST_STRIDE = 2.0**-16  # it has no slope to guess by
SHORT = 2.0**-14  # the shortest stride, as a share of the distance from the last meeting
CLOSE_UP = 2.0**-16  # of the length: only a walk that has closed in takes shorter strides
SHORTEST = 2.0**-40  # of the length: over less than this, a gap changes only by rounding
OF_THE_GAP = 0.2  # how far two roots may stray; well under a half, so neither takes the other
OF_THE_MOVE = 2.0**-11  # outside the box a wave passes over a gap this narrow, as it does in DG
OF_A_FORCED_MOVE = 2.0**-9  # more, since a node that near a crossing may have the two swapped
MOST_CLOSING = 4  # the factor by which one stride may narrow a gap
STRAIGHT = 2.0**-6  # of their move: two roots that stray by more may be nearing a branch point
CLOSING_IN = 0.6  # of the way to a meeting: this narrows a gap by less than that factor
HIT = 2.0**-10  # of any other miss: a root this near to a guess is on that line
AIMED_STRAIN = 0.4  # so that most strides stand
LEAST_GROWTH = 0.2  # of one stride over the last; the law for the strain holds only so far
MOST_GROWTH = 16
OF_THE_LENGTH = 8  # the longest stride, since long waves vary on the scale of k itself
RESERVE = 0.125  # of the nodes: the last ones are spread evenly over what is left of a ray
FOR_CLOSING_IN = 0.5  # of the nodes: each crossing takes about thirty
OVER_NOISE = 100  # times its noise, for a gap between two roots to count
TIE = 1e-13  # of ω; a smaller difference in Re ω does not order two modes
STEEP = 1e-6  # at START, one that is at least this share of the difference in Im ω always does


class Progress(NamedTuple):
    """How far the walk on each of some rays has come."""

    length: Reals
    last_stride: Reals
    wanted_stride: Reals
    meeting: Reals  # the length of the last one that it closed in on; at first, of k = 0
    edge: Reals  # the length at which the ray leaves the box
    nodes: Reals  # how many it has used


class Stride(NamedTuple):
    """The one that each ray tries next."""

    size: Reals
    of_the_move: Reals  # two roots that stray by less than this share of their move have crossed
    is_forced: Flags  # it is the shortest that is allowed, and stands whatever happens
    may_close_in: Flags  # it is inside the box, with nodes to spare
    is_close_up: Flags  # it is so short that the rounding of each root counts
    is_spread: Flags  # only a lack of nodes has made it this long


class Encounters(NamedTuple):
    """How the roots of each ray have fared over a stride. The flags are for each two of them."""

    stands: Flags
    growth: Reals  # the next stride over this one
    ahead: Reals  # in such strides, the next meeting to close in on; infinite if there is none
    have_met: Flags  # so that either may be either
    have_parted: Flags  # after a stretch in which they were one


def plan_stride(walk: Progress, most_nodes: int, end: float) -> Stride:
    """For a walk that has so many nodes to reach the length `end`."""
    spare = most_nodes - walk.nodes
    is_inside = walk.length + walk.wanted_stride <= walk.edge
    may_close_in = is_inside & (walk.nodes < FOR_CLOSING_IN * most_nodes)
    is_spread = spare <= RESERVE * most_nodes
    scale = abs(walk.length - np.where(may_close_in, walk.meeting, 0))
    shortest = np.maximum(SHORT * scale, SHORTEST * walk.length)
    shortest = np.where(is_spread, (end + 1 - walk.length) / spare, shortest)
    is_forced = walk.wanted_stride <= shortest
    size = np.maximum(walk.wanted_stride, shortest)
    is_close_up = np.minimum(size, walk.last_stride) < CLOSE_UP * walk.length
    of_the_move = np.select([is_forced, ~is_inside], [OF_A_FORCED_MOVE, OF_THE_MOVE])
    # The error of a straight line grows with the stride that gave its slope.
    of_the_move *= 1 + walk.last_stride / size
    return Stride(size, of_the_move, is_forced, may_close_in, is_close_up, is_spread)


@np.errstate(all="ignore")
def meet(
    stride: Stride, old: Complexes, guess: Complexes, new: Complexes, noise: Reals, physical: int
) -> Encounters:
    """From the roots before a stride, as guessed, and after it with their errors."""
    before = differences(old)
    after = differences(new)
    move = after - before
    old_gap = _size(before)
    new_gap = _size(after)
    stray = _size(after - differences(guess))
    blur = OVER_NOISE * (noise[:, :, None] + noise[:, None, :])
    # In strides from the old node: where their straight lines come nearest.
    nearest = -(before * move.conj()).real / abs(move) ** 2
    closest = _size(before + np.fmax(nearest, 0).clip(max=1) * move)
    allowed = OF_THE_GAP * closest + stride.of_the_move[:, None, None] * _size(move)
    strains = stray / (allowed + blur)

    # The bounds of a close-up are wide enough to hide the sharp turn at a branch point.
    is_close_up = stride.is_close_up[:, None, None]
    have_met = (strains > 1) | (is_close_up & (stray > allowed + OF_THE_GAP * _size(move)))
    have_parted = ~is_close_up & (old_gap <= blur) & (blur < new_gap)

    # A stride that closes most of a gap may have passed a crossing, and found the mirror image of
    # its guess. This strain halves it.
    has_closed = MOST_CLOSING * (new_gap + blur) < old_gap
    strain = np.fmax(strains, np.where(has_closed, 4 * AIMED_STRAIN, 0)).max(axis=(1, 2))
    stands = stride.is_forced | (strain <= 1)
    growth = np.sqrt(AIMED_STRAIN / strain).clip(LEAST_GROWTH, MOST_GROWTH)  # strain ∝ stride²

    will_meet = MOST_CLOSING * (_size(before + nearest * move) + blur) < new_gap
    will_meet &= (nearest > 1) & (stray < STRAIGHT * _size(move))
    ahead = np.where(will_meet, nearest - 1, np.inf)[:, :physical, :physical].min(axis=(1, 2))
    closes_in = stands & stride.may_close_in & (CLOSING_IN * ahead <= growth)
    growth = np.where(closes_in, CLOSING_IN * ahead, growth)
    return Encounters(stands, growth, np.where(closes_in, ahead, np.inf), have_met, have_parted)


def _size(z: Complexes) -> Reals:
    """A cheap stand-in for the modulus, as in the C."""
    return abs(z.real) + abs(z.imag)


def are_reversed(guess: Complexes, new: Complexes, noise: Reals) -> bool:
    """Whether two modes that have met must change places.

    A root that has kept to its line took no part in the meeting of others, and stays on that line.
    Else either may be either, and they are put in order.
    """
    as_they_are = _size(new - guess).min()
    if_swapped = _size(new[::-1] - guess).min()
    if if_swapped < HIT * as_they_are:
        return True
    if as_they_are < HIT * if_swapped:
        return False
    return bool(precedes(new[1], new[0], noise.sum()))


def precedes(one: Complexes, other: Complexes, noise: Reals, steep: float = 1) -> Flags:
    """By Re ω; and by Im ω where the real parts differ only by rounding, and by `steep` as much."""
    apart = (one - other) / 1j
    rounding = TIE * (abs(one) + abs(other)) + OVER_NOISE * noise
    differs = abs(apart.real) > np.minimum(steep * abs(apart.imag), rounding)
    return np.where(differs, apart.real < 0, apart.imag < 0)
