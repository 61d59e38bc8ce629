"""The modes that continue the growth of an equation, and so are no fault of the scheme.

A mode of one wave has growth of its own if the pde grows at that wavenumber, or if it grows as
Δt → 0 near a wavenumber where the pde does. A finite step widens that band. So a mode is in the
band too if an unbroken line of growing waves joins it to one with growth of its own.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from codegen._spectrum.arrays import Flags, Indices, Reals
from codegen._spectrum.growth import Bounds, Growth
from codegen._studies.climbing import tensor
from codegen._studies.stability.equation import rate_gauge, rate_survey
from codegen._studies.stability.gauges import as_needed
from codegen._studies.stability.survey import folded

_LINE = 16  # waves on the way to the band
_LEAP = 0.5  # of its size: a root that moves this far from one of them to the next is another root
_MOVED = 0.5  # of its length: how far a grid may move a wavevector
_LARGEST_EXPONENT = 700  # past this, exp overflows


class Band:
    """`rate` is σ, the fastest growth of the equation."""

    def __init__(self, growth: Growth, rate: float) -> None:
        self._growth, self._problem, self.rate = growth, growth.problem, rate

    def allowance(self, dt: float) -> float:
        """2σΔt a step. Over a long step even the true solution grows by more, so then more."""
        exponent = 1.25 * self.rate * dt
        if exponent > _LARGEST_EXPONENT:
            return math.inf
        return max(2 * self.rate * dt, math.expm1(exponent))

    def members(self, angles: Reals, dt: float, found: Bounds, in_balls: bool) -> Indices:
        """How many of the growing roots that were `found` at each wave are in the band."""
        possible = np.minimum(_count(found), self._most_modes)
        counts = np.zeros(len(angles), np.intp)
        rows = np.flatnonzero(possible)
        if len(rows):
            counts[rows] = self._own(angles[rows], in_balls)
        aims = [self._nearest_seeds, *([self._on_the_nearest_ring] if angles.shape[1] > 1 else [])]
        for aim in aims:
            rows = np.flatnonzero(counts < possible)
            if len(rows):
                joined = self._joined(angles[rows], aim(angles[rows]), dt, in_balls)
                counts[rows] = np.maximum(counts[rows], joined)
        return np.minimum(counts, possible)

    def _joined(self, starts: Reals, ends: Reals, dt: float, in_balls: bool) -> Indices:
        """How many roots grow all along a line, up to where as many have growth of their own."""
        shares = np.linspace(0, 1, _LINE + 1)[:, None, None]
        waves = ((1 - shares) * starts + shares * ends).reshape(-1, starts.shape[1])
        found, shape = self._roots("full", waves, dt, in_balls), (_LINE + 1, len(starts))
        counts, own = _count(found).reshape(shape), self._own(waves, in_balls).reshape(shape)
        roots, grows = found.roots.reshape(*shape, -1), (found.low > 0).reshape(*shape, -1)
        fastest = roots[:-1, :, :1]
        goes_on = (grows[1:] & (abs(roots[1:] - fastest) <= _LEAP * abs(fastest))).any(axis=2)
        unbroken = np.minimum.accumulate(np.vstack([counts[:1], counts[1:] * goes_on]))[:-1]
        # The step may have moved the whole of a narrow band off the waves where it began.
        has_moved = (counts[1:] == 0) & (abs(fastest[..., 0] - 1) <= _LEAP)
        return (np.minimum(unbroken, own[1:]) * (goes_on | has_moved)).max(axis=0)

    @cached_property
    def _most_modes(self) -> int:
        """With growth of their own at any one wave."""
        return max(1, int(self._own(folded(self._seeds), in_balls=False).max()))

    def _own(self, angles: Reals, in_balls: bool) -> Indices:
        """How many modes of each wave have growth of their own."""
        if self._problem.has_view("space"):
            counts = _count(self._roots("space", angles, 0.0, in_balls))
        else:  # only k = 0 is known to grow as Δt → 0
            counts = np.where(angles.any(axis=1), 0, 1)
        if not self._problem.pde:
            return counts
        return np.maximum(counts * self._is_near_a_seed(angles), self._in_pde(angles, in_balls))

    def _in_pde(self, angles: Reals, in_balls: bool) -> Indices:
        """With several unknowns a cell, one angle stands for several wavenumbers."""
        count = self._problem.unknowns_per_axis
        turns = 2 * math.pi * np.arange(-(count // 2), count // 2 + 1)
        counts = np.zeros(len(angles), np.intp)
        for turn in tensor([turns] * angles.shape[1]):
            is_carried = (abs(angles + turn) <= count * math.pi).all(axis=1)
            if is_carried.any():
                found = self._roots("exact", angles[is_carried] + turn, 0.0, in_balls)
                counts[is_carried] += _count(found)
        return counts

    def _roots(self, view: str, angles: Reals, dt: float, in_balls: bool) -> Bounds:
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

    @cached_property
    def _seeds(self) -> Reals:
        """Waves at which the equation grows. Those of the pde may lie outside the box."""
        growth, axes = self._growth, self._growth.domain.axes
        view = "exact" if self._problem.pde else "space"
        if not self._problem.has_view(view):
            return np.zeros((1, axes))
        gauge, survey = rate_gauge(growth, view), rate_survey(growth, view)
        fastest, tops = survey.worst(gauge), survey.tops(gauge)
        seeds = [survey.waves[gauge.rough(survey.waves) > 0], tops[as_needed(gauge, tops) > 0]]
        seeds.append(fastest.place[None] if fastest else np.zeros((1, axes)))
        waves = np.vstack(seeds) * (self._problem.unknowns_per_axis if view == "exact" else 1)
        return np.vstack([waves, -waves]) if growth.domain.is_mirrored else waves

    def _distances(self, angles: Reals) -> Reals:
        return np.linalg.norm(angles[:, None] - folded(self._seeds), axis=2)

    def _is_near_a_seed(self, angles: Reals) -> Flags:
        lengths = np.linalg.norm(self._seeds, axis=1)
        reach = _MOVED * np.maximum(np.linalg.norm(angles, axis=1)[:, None], lengths)
        return (self._distances(angles) <= reach).any(axis=1)

    def _nearest_seeds(self, angles: Reals) -> Reals:
        return folded(self._seeds)[self._distances(angles).argmin(axis=1)]

    def _on_the_nearest_ring(self, angles: Reals) -> Reals:
        """Each wave with the length of its nearest seed, since a band is often a thin ring."""
        lengths = np.linalg.norm(angles, axis=1, keepdims=True)
        wanted = np.linalg.norm(self._nearest_seeds(angles), axis=1, keepdims=True)
        return (angles * wanted / np.where(lengths > 0, lengths, 1)).clip(-math.pi, math.pi)


def _count(found: Bounds) -> Indices:
    """How many roots of each wave surely grow."""
    return np.asarray((found.low > 0).sum(axis=1))
