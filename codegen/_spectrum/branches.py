"""The modes of one family in their places, as frequencies that keep their digits.

LAPACK's error is a share of the largest root. Where that would be too much of what is asked for,
as it is for the frequency of a long wave, the point is redone in high precision.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import flint
import numpy as np

from .._locks import Lock, cached_property
from .._process import precision
from .arrays import Complexes, Flags, Indices, Reals
from .eigenvalues import ROUNDING, Estimates, distances
from .family import Family
from .following import Rays, labelled
from .pairing import paired
from .refinement import Root, never
from .strides import START

Accuracy = Mapping[str, float]  # for each demand: "mu", "omega", "error", "damping" or "slope"
NUMERIC_ACCURACY = {"mu": 1e-11, "omega": 1e-9, "error": 1e-9, "damping": 1e-7, "slope": 1e-9}
EXACT_ACCURACY = {"mu": 1e-13, "omega": 1e-13, "error": 1e-13, "damping": 1e-13, "slope": 1e-11}
"""Those that the manual gives for each engine."""

_CROWDED = 1e-4  # roots this near each other may be sensitive
_SLOW = 2.0**-7  # of the roots: 11 digits of those are 9 of an offset of this size
_SENSITIVE = 1e-12  # with more noise than this share, roots need their bounds everywhere
_MOST_NOISE = 1e-4  # of the roots: the follower can work with no more
_BITS = 320
_NOTHING = 2.0**-240  # a smaller share of ω is taken as 0, as the exact engine does
_NUDGE = 80  # bits; a slope is a difference quotient over this share of k
_SAME_DIGITS = 9  # families that agree this far have the same path, for a guess
_REMEMBERED = 32
_SHELF = 2.0**20  # in the unit of the roots: far from them all
_Kept = TypeVar("_Kept")


class Modes(NamedTuple):
    """By point and by mode. An offset is iω or μ - 1, and a slope is dω/dk."""

    roots: Complexes
    offsets: Complexes
    noise: Reals
    omega: Complexes
    slopes: Complexes

    def chosen(self, order: Indices) -> Modes:
        """The modes at these places, for each point."""
        return Modes._make(np.take_along_axis(field, order, -1) for field in self)


class _Nature(NamedTuple):
    """What an ordinary wave shows of a whole family."""

    standing: int  # how many modes stand still at every k
    vanishing: int  # how many have μ = 0 at every k
    noise: float  # the largest error of a root in doubles, as a share of the roots


class Memory:
    """What the last few families have worked out, for others that are the same but for units."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Any] = {}
        self.lock = Lock(if_abandoned=self._known.clear)

    def kept(self, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        """What `make` gives, made only if the key is new."""
        with self.lock:
            self._known[key] = self._known.pop(key) if key in self._known else make()
            if len(self._known) > _REMEMBERED:
                del self._known[next(iter(self._known))]
            return self._known[key]


class Branches:
    """`exact` is the same for the pde. A `guide` gives rough offsets in their places."""

    def __init__(
        self,
        family: Family,
        exact: Branches | None,
        accuracy: Accuracy,
        memory: Memory,
        guide: Callable[[Reals], Complexes] | None = None,
    ) -> None:
        self.family = family
        self._exact = exact
        self._accuracy = accuracy
        self._memory = memory
        self._guide = guide
        self._dt = family.values["dt"]

    def at(self, k: Reals, demand: str, axis: int = 0) -> Modes:
        """`demand` is what must be accurate. "slope" is along an axis; "error" is a bounded ω."""
        estimates = self._in_doubles(k, demand, axis)
        is_doubtful = self._is_doubtful(estimates, k, demand)
        if self.family.view == "exact":  # its modes are sorted at every wave
            is_followed = np.zeros(len(k), bool)
        else:
            is_followed = np.linalg.norm(k * self.family.sizes, axis=1) > START
            is_doubtful |= (
                ~is_followed
            )  # the order of long waves may hang on digits that doubles lack
        modes = self._as_frequencies(estimates, demand)
        for row in np.flatnonzero(is_doubtful).tolist():
            better = self._precisely(k[row], demand, axis, for_labels=not is_followed[row])
            for field, own in zip(modes, better, strict=True):
                field[row] = own[0]
        if self.family.count == 1:
            return modes
        return modes.chosen(self._places(k, modes, is_followed))

    def unordered_roots(self, k: Reals) -> Complexes:
        """Return the roots to the accuracy of μ, in no order."""
        estimates = self._in_doubles(k, "mu", axis=0)
        roots = estimates.roots
        for row in np.flatnonzero(self._is_doubtful(estimates, k, "mu")):
            roots[row] = self._precisely(k[row], "mu").roots[0]
        return roots

    def _places(self, k: Reals, modes: Modes, is_followed: Flags) -> Indices:
        """From a guess along its ray for a wave that is followed, and else from the labels."""
        order = np.empty(modes.roots.shape, np.intp)
        if is_followed.any():
            guess = self._guess(k[is_followed])
            order[is_followed] = paired(guess, self._shelved(modes.offsets[is_followed]))
        if (rows := ~is_followed).any():
            order[rows] = self._labels(k[rows], modes.offsets[rows], modes.noise[rows])
        return order

    @property
    def settled(self) -> int:
        """How many modes stand still or vanish at every k, as high precision shows."""
        return self._nature.standing + self._nature.vanishing

    @cached_property
    def _unit(self) -> float:
        """The size of the roots, of which rounding takes a share even where they are small."""
        if self.family.in_mu:
            return 1.0
        return float(np.nan_to_num(abs(self.family.rough(self.family.any_k))).max()) or 1.0

    @cached_property
    def _key(self) -> Hashable:
        """Families that differ only in their units share a path, as two grids often do."""
        family = self.family
        exact = self._exact
        time = self._dt if family.in_mu else 1 / self._unit
        is_a_step = family.problem.model.discrete and (family.in_mu or family.is_truncated)
        parts = [family.probe if is_a_step else family.probe * time]
        if exact:
            parts.append(exact.family.probe * time)
        if family.in_mu and not is_a_step:
            parts.append(family.levels)
        mantissas, powers = np.frexp(np.concatenate([part.ravel() for part in parts]).view(float))
        return family.view, (np.ldexp(mantissas.round(_SAME_DIGITS), powers) + 0.0).tobytes()

    @cached_property
    def _nature(self) -> _Nature:
        """Only families with the very same values share it, since a rate of 1e-25 is not 0."""
        family = self.family
        values = dict(self.family.values)
        if family.problem.has_rays and not family.in_mu:
            del values["dt"]
        return self._memory.kept((family.view, *values.items()), self._new_nature)

    def _new_nature(self) -> _Nature:
        """A root that doubles cannot tell from 0 or 1 is looked at in high precision."""
        family = self.family
        roots, noise, *_ = family.estimated(family.any_k)
        standing = vanishing = 0
        if (np.minimum(abs(roots - family.at_rest), abs(roots)) <= noise).any():
            precise = self._precisely(family.any_k[0], "omega")
            standing = int((precise.offsets == 0).sum())
            if family.in_mu:
                vanishing = int((precise.roots == 0).sum())
        size = max(abs(roots).max(), self._unit)
        return _Nature(standing, vanishing, float(np.fmin(noise.max() / size, _MOST_NOISE)))

    def _in_doubles(self, k: Reals, demand: str, axis: int) -> Estimates:
        """The roots in no order. Those that stand still get their exact value."""
        family = self.family
        is_plain = self._accuracy[demand] > _SENSITIVE and demand in ("mu", "omega")
        if is_plain and family.view != "exact" and self._nature.noise <= _SENSITIVE:
            estimates = self._bounded_where_crowded(k, demand)
        else:
            estimates = family.estimated(k, axis if demand == "slope" else None)
        if self._nature.standing:
            nearest = np.argsort(abs(estimates.roots - family.at_rest), axis=1)
            for field, value in zip(estimates, (family.at_rest, 0, 0, 0), strict=True):
                np.put_along_axis(field, nearest[:, : self._nature.standing], value, axis=1)
        return estimates

    def _bounded_where_crowded(self, k: Reals, demand: str) -> Estimates:
        """Bounds cost more than roots, so roots that are well apart get those of rounding alone."""
        family = self.family
        roots = family.rough(k)
        size = np.maximum(abs(roots).max(axis=1, keepdims=True), self._unit)
        noise = ROUNDING * size * np.ones(roots.shape)
        is_crowded = distances(roots).min(axis=(1, 2)) < _CROWDED * size[:, 0]
        if demand == "omega":
            is_slow = np.minimum(abs(roots), abs(roots - family.at_rest)) < _SLOW * size
            is_crowded |= is_slow.sum(axis=1) > self.settled
        if is_crowded.any():
            roots[is_crowded], noise[is_crowded], *_ = family.estimated(k[is_crowded])
        return Estimates.without_slopes(roots, noise)

    @np.errstate(all="ignore")
    def _is_doubtful(self, estimates: Estimates, k: Reals, demand: str) -> Flags:
        """The points at which an error is too large a share of what is asked for."""
        accuracy = self._accuracy[demand]
        roots, noise, slopes, slope_noise = estimates
        offsets = roots - self.family.at_rest
        sizes = np.minimum(abs(offsets), abs(roots))
        if demand == "mu":
            sizes = np.maximum(abs(roots).max(axis=1, keepdims=True), self._unit)
        elif demand == "damping":
            growth = abs(roots) - 1 if self.family.in_mu else roots.real
            sizes = np.minimum(abs(growth), sizes)
        is_good = noise <= accuracy * sizes
        if demand == "slope":
            speeds = abs(slopes) + abs(offsets) / np.linalg.norm(k, axis=1)[:, None]
            is_good &= (slope_noise <= accuracy * speeds) | (noise == 0)
        return ~is_good.all(axis=1)

    @np.errstate(all="ignore")
    def _as_frequencies(self, estimates: Estimates, demand: str) -> Modes:
        """ω is λ/i, or ln μ/(iΔt)."""
        roots = estimates.roots.copy()
        offsets = roots - self.family.at_rest
        omega = roots / 1j
        slopes = estimates.slopes / 1j
        if self.family.in_mu and demand != "mu":
            omega = logarithm(roots, offsets) / (1j * self._dt)
            slopes = slopes / (roots * self._dt)
        return Modes(roots, offsets, estimates.noise.copy(), omega, slopes)

    def bits(self, k: Reals) -> int:
        """Long waves need more, since their roots are powers of kΔx."""
        angle = float(abs(k * self.family.sizes).max())
        return _BITS + 64 * math.ceil(max(0, -math.frexp(angle)[1]) / 16)

    def _precisely(self, k: Reals, demand: str, axis: int = 0, for_labels: bool = False) -> Modes:
        """At one point. Labels need each root to the digits of μ, whatever else is asked."""
        family = self.family
        accuracy = self._accuracy[demand]
        if for_labels:
            accuracy = min(accuracy, self._accuracy["mu"])

        def is_settled(root: Root) -> bool:
            z = root.value
            size = min(abs(z - family.at_rest).mid(), abs(z).mid())
            if demand == "damping":
                size = min(size, abs(abs(z) - 1 if family.in_mu else z.real).mid())
            return bool(root.error < size * accuracy)

        bits = self.bits(k)
        if demand == "slope":
            bits += 2 * _NUDGE
        with precision(bits):
            if demand == "slope":
                roots = family.precise(k.tolist(), never)
                slopes = self._slopes(k, axis, roots)
            else:
                roots = family.precise(k.tolist(), is_settled)
                slopes = [0] * len(roots)
            values = [_cleaned(root, family.in_mu) for root in roots]
            return Modes(
                roots=_row(values),
                offsets=_row([z - family.at_rest for z in values]),
                noise=_row([root.error for root in roots]).real,
                omega=_row([self.frequency(z) for z in values]),
                slopes=_row(slopes),
            )

    def frequency(self, root: flint.acb) -> flint.acb:
        """ω of a root in high precision, with a part that is only rounding set to 0."""
        if self.family.in_mu and root.is_zero():
            return flint.acb(0, "inf")
        rate = root.log() / self._dt if self.family.in_mu else root
        omega = rate.mid() * -1j
        least = abs(omega) * _NOTHING
        return flint.acb(*(0 if abs(part) < least else part for part in (omega.real, omega.imag)))

    def _slopes(self, k: Reals, axis: int, roots: list[Root]) -> list[flint.acb]:
        """dω/dk of each root, by a difference quotient."""
        step = flint.arb(float(abs(k).max()) or 1) * flint.arb(2) ** -_NUDGE
        if k[axis] < 0:
            step = -step  # away from k = 0, where the modes change places
        nudged = k.tolist()
        nudged[axis] += step
        moved = [root.value for root in self.family.precise(nudged, never)]
        slopes = []
        for root, _ in roots:
            nearest = min(moved, key=lambda z: abs(z - root).mid())
            change = (nearest / root).log() / self._dt if self.family.in_mu else nearest - root
            slopes.append((change / step).mid() * -1j)
        return slopes

    def _shelved(self, offsets: Complexes) -> Complexes:
        """Modes that stand still or vanish at every k are put aside, so none takes their places."""
        shelved = offsets.copy()
        nature = self._nature
        for offset, count, side in ((0, nature.standing, 1), (-1, nature.vanishing, -1)):
            if count:
                nearest = np.argsort(abs(offsets - offset), axis=1, kind="stable")[:, :count]
                np.put_along_axis(shelved, nearest, side * _SHELF * self._unit, axis=1)
        return shelved

    def _guess(self, k: Reals) -> Complexes:
        """Roughly the offsets, each in its place. NumPy takes over where the guide has none."""
        if not self._guide:
            return self._guess_from_rays(k)
        guess = self._shelved(self._guide(k))
        if (is_missing := np.isnan(guess).any(axis=1)).any():
            guess[is_missing] = self._guess_from_rays(k[is_missing])
        return guess

    def _guess_from_rays(self, k: Reals) -> Complexes:
        """The two rays of one axis are kept."""
        angles = k * self.family.sizes
        lengths = np.linalg.norm(angles, axis=1)
        if angles.shape[1] > 1:
            unit_vectors = (angles / lengths[:, None]).round(12)
            directions, ray_of = np.unique(unit_vectors, axis=0, return_inverse=True)
            return self._rays(directions).guess(ray_of.ravel(), lengths) * self._unit
        both_ways = np.array([[1.0], [-1.0]])
        with self._memory.lock:  # a guess may walk them on
            rays = self._memory.kept((self._key, self.settled), lambda: self._rays(both_ways))
            return rays.guess((angles[:, 0] < 0).astype(np.intp), lengths) * self._unit

    def _rays(self, directions: Reals) -> Rays:
        """From the labels at START. The two rays of one axis can afford high precision there."""
        family = self.family
        k = directions * START / family.sizes
        if directions.shape[1] == 1:
            starts = [self._precisely(one, "omega", for_labels=True) for one in k]
            offsets = np.vstack([start.offsets for start in starts])
            noise = np.vstack([start.noise for start in starts])
        else:
            roots, noise, *_ = family.estimated(k)
            offsets = roots - family.at_rest
        start = np.take_along_axis(offsets, self._labels(k, offsets, noise), axis=1)
        start = self._shelved(start) / self._unit
        problem = family.problem
        return Rays(self._on_the_way, directions, start, problem.physical, problem.longest_stride)

    def _on_the_way(self, angles: Reals, is_close_up: Flags) -> tuple[Complexes, Reals]:
        """The offsets and their errors for a follower. Only a close-up needs bounds of its own."""
        family = self.family
        roots = family.rough(angles / family.sizes)
        if family.is_truncated:  # its error is large, but varies smoothly
            noise = np.full(roots.shape, math.sqrt(ROUNDING))
        else:
            usual = max(self._nature.noise, ROUNDING)
            noise = np.full(roots.shape, usual)
            if is_close_up.any():
                roots[is_close_up], bounds, *_ = family.estimated(
                    angles[is_close_up] / family.sizes
                )
                noise[is_close_up] = np.fmin(bounds / self._unit, _MOST_NOISE).clip(usual)
        return self._shelved(roots - family.at_rest) / self._unit, noise

    def _labels(self, k: Reals, offsets: Complexes, noise: Reals) -> Indices:
        """The places at long waves. With a pde, each physical mode aims at its exact offset."""
        aims = None
        if self._exact:
            aims = 1j * self._exact.at(k, "omega").omega
            if self.family.in_mu:
                with np.errstate(all="ignore"):
                    aims = np.expm1(aims * self._dt)
        return labelled(offsets, noise, self.family.problem.physical, aims)


def _row(numbers: list[flint.acb]) -> Complexes:
    """In doubles, as the results of one point."""
    return np.array([list(map(complex, numbers))])


def _cleaned(root: Root, in_mu: bool) -> flint.acb:
    """0 or 1 where a root is that to within its error, and on an axis likewise."""
    z, error = root
    if abs(z) <= error:
        return flint.acb(0)
    if in_mu and abs(z - 1) <= error:
        return flint.acb(1)
    if not in_mu and abs(z.real) <= error:
        return flint.acb(0, z.imag)
    return flint.acb(z.real) if abs(z.imag) <= error else z


def logarithm(mu: Complexes, offset: Complexes) -> Complexes:
    """ln μ, from μ - 1 where that is small."""
    excess = offset.real * (2 + offset.real) + offset.imag**2  # |μ|² - 1
    result = np.empty_like(mu)
    result.real = np.where(abs(excess) < 0.5, np.log1p(excess) / 2, np.log(abs(mu)))
    result.imag = np.angle(mu)
    return result
