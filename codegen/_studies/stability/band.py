"""The modes that continue the growth of an equation, and so are no fault of the scheme.

A mode of one wave has growth of its own if it grows as Δt → 0, near a wavenumber where the equation
grows, and does not pause as the step rises. A finite step widens that band. So a mode is in the
band too if an unbroken line of growing waves joins it to one with growth of its own. Modes are told
apart by their rank in growth.
"""

from __future__ import annotations

import itertools
import math
from functools import cache

import numpy as np

from ..._locks import cached_property
from ..._spectrum.arrays import Complexes, Flags, Indices, Reals
from ..._spectrum.growth import Bounds, Growth
from ..climbing import tensor
from .equation import rate_gauge, rate_survey
from .gauges import BLURRED, FAINT, as_needed
from .survey import folded

_GRID_STEPS = (64, 16, 6)  # from 0 to π, of the grid on which the band is mapped, by axes
_STEPS_AN_OCTAVE = 4  # at which it is mapped
_EARLIER = (0.95, 0.8, 0.5)  # shares of a step, at which a growth must not have paused
_LINE = 8  # waves on the way from one that is off the grid to the band
_LEAP = 0.5  # of its size: a root that moves this far from one of them to the next is another root
_MOVED = 0.7  # of its length: how far a grid may move a wavevector, and a sample lie from it
_LONGEST = 2.0**-56  # the samples end here, so all longer waves are near the last of them
_NUDGE = 2.0**-20  # of its length: the move of a wave for a difference quotient
_STRIDES = np.array([0, *2.0 ** np.arange(-18, 1)])  # of that length, along a leg of an ascent
_MOST_LEGS = 12
_WORTH_A_LEG = 1.05  # an ascent goes on while its growth rises by this factor
_WAVES_AT_ONCE = 256  # against all the others, so that memory stays flat
LARGEST_EXPONENT = 700  # past this, exp overflows
_OVER_A_LONG_STEP = 1.25  # times the equation's rate: room for the error of an implicit method


def band_allowance(rate: float, dt: float) -> float:
    """The |μ| - 1 of a mode in the band: 2σΔt, or more where the true solution grows by more."""
    exponent = _OVER_A_LONG_STEP * rate * dt
    if exponent > LARGEST_EXPONENT:
        return math.inf
    return max(2 * rate * dt, math.expm1(exponent))


class Band:
    """`rate` is σ, the fastest growth of the equation."""

    def __init__(self, growth: Growth, rate: float) -> None:
        self._growth = growth
        self._problem = growth.problem
        self.rate = rate
        # Where the scheme has no limit as Δt → 0, the pde stands in for that.
        self._view = next(filter(self._problem.has_view, ("space", "exact")), None)
        self._known_waves = cache(self._new_known_waves)

    def allowance(self, dt: float) -> float:
        """The |μ| - 1 that its modes may have."""
        return band_allowance(self.rate, dt)

    def members(self, angles: Reals, dt: float, roots: Bounds, in_balls: bool) -> Indices:
        """How many of the growing `roots` of each wave are in the band."""
        possible = np.minimum(_count(roots), len(self._anchors))
        # A root that grows by more than the allowance is at fault whether it is in the band or not.
        counts = np.where(roots.low[:, 0] > self.allowance(dt), possible, 0)
        rows = np.flatnonzero(counts < possible)
        if len(rows):
            counts[rows] = self._own(angles[rows], dt, in_balls)
        in_balls &= self.allowance(dt) < BLURRED  # else doubles see the band itself well enough
        # The straight line to the band is tried first, and then that from the top of a patch.
        for rank, climbs in itertools.product(range(len(self._anchors)), (False, True)):
            rows = np.flatnonzero((counts == rank) & (counts < possible))
            if len(rows):
                starts = self._uphill(angles[rows], dt, rank) if climbs else angles[rows]
                counts[rows] += self._is_joined(starts, dt, rank, in_balls)
        return np.minimum(counts, possible)

    def doubtful_members(self, angles: Reals) -> Indices:
        """How many modes of each wave may have growth of their own, where doubles cannot tell.

        That is so where only a small step gives the rates.
        """
        if self._view is None or self._problem.pencil(self._view):
            return np.zeros(len(angles), np.intp)
        rates = self._growth.rates_in_doubles(self._view, angles)
        is_in_doubt = ((rates.low <= 0) & (rates.high > 0)).any(axis=1)
        return np.where(is_in_doubt, (rates.high > 0).sum(axis=1), 0)

    def _is_joined(self, starts: Reals, dt: float, rank: int, in_balls: bool) -> Flags:
        """Whether the mode of a rank grows all along the line to the nearest wave of the band."""
        known = self._known_waves(math.floor(_STEPS_AN_OCTAVE * math.log2(dt)), rank)
        is_mapped = len(known) > 0
        if not is_mapped:
            known = self._anchors[rank]
        shares = np.linspace(0, 1, _LINE + 1)[:, None, None]
        lines = (1 - shares) * starts + shares * known[_nearest(starts, known)]
        waves = lines.reshape(-1, starts.shape[1])
        shape = lines.shape[:2]  # by the place along a line, and then by its start

        bounds = self._roots("full", waves, dt, in_balls)
        roots = bounds.roots[:, rank].reshape(shape)
        grows = bounds.low[:, rank].reshape(shape) > 0
        is_linked = grows[1:] & _is_the_same(roots[:-1], roots[1:])
        is_unbroken = np.logical_and.accumulate(np.vstack([np.ones_like(grows[0]), is_linked]))
        arrives = is_unbroken[-1] & is_mapped
        if arrives.all():
            return arrives
        has_own = self._own(waves, dt, in_balls).reshape(shape) > rank
        # The step may have moved the whole of a narrow band off the waves where it began.
        has_moved = is_unbroken[:-1] & ~grows[1:] & has_own[1:] & _is_the_same(1, roots[:-1])
        return arrives | (is_unbroken & has_own).any(axis=0) | has_moved.any(axis=0)

    def _new_known_waves(self, exponent: int, rank: int) -> Reals:
        """Of the band at a step just below: the anchors, and what joins them on an even grid."""
        axes = self._growth.domain.axes
        shape = (2 * _GRID_STEPS[axes - 1],) * axes
        dt = 2.0 ** (exponent / _STEPS_AN_OCTAVE)
        bounds = self._growth.in_doubles(self._grid, dt)
        grows = bounds.low[:, rank].reshape(shape) > 0
        has_own = self._own(self._grid, dt, in_balls=False).reshape(shape) > rank
        in_band = _flooded(grows & has_own, grows, bounds.roots[:, rank].reshape(shape))
        anchors = self._anchors[rank]
        anchors = anchors[self._own(anchors, dt, in_balls=False) > rank]
        return np.vstack([anchors, self._grid[in_band.ravel()]])

    @cached_property
    def _grid(self) -> Reals:
        """A row for each wave of the even grid on which the band is mapped."""
        axes = self._growth.domain.axes
        steps = _GRID_STEPS[axes - 1]
        return tensor([np.arange(1 - steps, steps + 1) / steps * math.pi] * axes)

    def _uphill(self, angles: Reals, dt: float, rank: int) -> Reals:
        """Where the growth of that rank leads, by steepest ascent. It never leaves its patch.

        From the edge of a band, which may be a horn or a thin ring, this leads well inside it.
        """
        axes = angles.shape[1]

        def growth(waves: Reals) -> Reals:
            flat = folded(waves.reshape(-1, axes))
            return self._growth.roughly(flat, dt)[:, rank].reshape(waves.shape[:-1])

        places = angles.copy()
        climbing = np.arange(len(angles))
        nudges = _NUDGE * np.vstack([np.zeros(axes), np.eye(axes)])
        for _ in range(_MOST_LEGS):
            starts = places[climbing, None]
            lengths = np.linalg.norm(starts, axis=2, keepdims=True)
            near = growth(starts + lengths * nudges)
            slopes = np.nan_to_num(near[:, 1:] - near[:, :1])
            steepness = np.linalg.norm(slopes, axis=1, keepdims=True)
            towards = slopes / np.where(steepness > 0, steepness, 1)

            legs = starts + _STRIDES[:, None] * (lengths * towards[:, None])
            heights = growth(legs)
            rises = np.logical_and.accumulate(heights[:, 1:] > heights[:, :-1] - FAINT, axis=1)
            tops = np.arange(len(climbing)), rises.sum(axis=1)
            places[climbing] = folded(legs[tops])
            climbing = climbing[heights[tops] > _WORTH_A_LEG * heights[:, 0]]
            if not len(climbing):
                break
        return places

    def _own(self, angles: Reals, dt: float, in_balls: bool) -> Indices:
        """How many modes of each wave have growth of their own, and have kept it up to a step."""
        counts = self._own_at_first(angles, in_balls)
        for share in _EARLIER:
            rows = np.flatnonzero(counts)
            if len(rows):
                earlier = self._roots("full", angles[rows], share * dt, in_balls)
                counts[rows] = np.minimum(counts[rows], (earlier.high > 0).sum(axis=1))
        return counts

    def _own_at_first(self, angles: Reals, in_balls: bool) -> Indices:
        """As Δt → 0."""
        if self._view is None:  # only k = 0 is known to grow as Δt → 0
            return np.where(angles.any(axis=1), 0, 1)
        counts = _count(self._roots(self._view, angles, 0.0, in_balls))
        rows = np.flatnonzero(counts)
        if self._problem.pde and len(rows):
            counts[rows[~self._is_near_the_pde(angles[rows])]] = 0
        return counts

    def _roots(self, view: str, angles: Reals, dt: float, in_balls: bool) -> Bounds:
        """Those of a step, or the rates of another view, in either arithmetic."""
        growth = self._growth
        if not in_balls:
            if view == "full":
                return growth.in_doubles(angles, dt)
            return growth.rates_in_doubles(view, angles)
        size = self._problem.count(view)
        rows = [
            growth.in_balls(wave, dt) if view == "full" else growth.rates_in_balls(view, wave)
            for wave in angles
        ]
        fields = zip(*rows, strict=True)
        return Bounds._make(np.array([np.resize(row, size) for row in one]) for one in fields)

    def _growing_waves(self, view: str) -> Reals:
        """Some at which a rate grows, with the peaks among them, and their mirror images."""
        gauge = rate_gauge(self._growth, view)
        survey = rate_survey(self._growth, view)
        fastest = survey.worst(gauge)
        tops = survey.tops(gauge)
        waves = np.vstack(
            [
                fastest.place if fastest else np.zeros(tops.shape[1]),
                tops[as_needed(gauge, tops) > 0],
                survey.waves[gauge.rough(survey.waves) > 0],
            ]
        )
        return np.vstack([waves, -waves]) if self._growth.domain.is_mirrored else waves

    @cached_property
    def _waves_of_the_pde(self) -> Reals:
        """With several unknowns a cell, they may lie outside the box."""
        return self._growing_waves("exact") * self._problem.unknowns_per_axis

    def _is_near_the_pde(self, angles: Reals) -> Flags:
        """Whether the grid could have moved a growing wave of the pde to each of these."""
        waves = self._waves_of_the_pde[_nearest(angles, folded(self._waves_of_the_pde))]
        lengths = np.maximum(np.linalg.norm(angles, axis=1), np.linalg.norm(waves, axis=1))
        return np.linalg.norm(angles - folded(waves), axis=1) <= _MOVED * lengths + _LONGEST

    @cached_property
    def _anchors(self) -> list[Reals]:
        """For each rank, some waves at which that mode has growth of its own."""
        if self._view is None:
            return [np.zeros((1, self._growth.domain.axes))]
        waves = self._growing_waves(self._view)
        counts = self._own_at_first(waves, in_balls=False)
        counts[0] = self._own_at_first(waves[:1], in_balls=True)[0]  # the fastest may be faint
        return [waves[counts > rank] for rank in range(counts.max())]


def _flooded(seeds: Flags, grows: Flags, roots: Complexes) -> Flags:
    """The points of a periodic grid that one growing mode joins to some seeds."""
    moves = itertools.product((1, -1), range(seeds.ndim))
    links = {move: grows & _is_the_same(roots, np.roll(roots, *move)) for move in moves}
    reached = seeds.copy()
    count = 0
    while count < reached.sum():
        count = reached.sum()
        for move, is_linked in links.items():
            reached |= is_linked & np.roll(reached, *move)
    return reached


def _is_the_same(root: Complexes | int, other: Complexes) -> Flags:
    """Whether the roots of two waves side by side can be those of one mode."""
    return abs(other - root) <= _LEAP * np.abs(root)


def _nearest(angles: Reals, among: Reals) -> Indices:
    """The place of the nearest of some waves, for each of others."""
    places = np.empty(len(angles), np.intp)
    squares = (among * among).sum(axis=1)
    for start in range(0, len(angles), _WAVES_AT_ONCE):
        rows = slice(start, start + _WAVES_AT_ONCE)
        places[rows] = (squares - 2 * angles[rows] @ among.T).argmin(axis=1)
    return places


def _count(found: Bounds) -> Indices:
    """How many roots of each wave surely grow."""
    return np.asarray((found.low > 0).sum(axis=1))
