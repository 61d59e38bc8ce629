"""The modes of one family in their places, as frequencies that keep their digits.

LAPACK's error is a share of the largest root. Where that would be too much of what is asked for,
as it is for the frequency of a long wave, the point is redone in high precision.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import flint
import numpy as np

from codegen._spectrum.numeric import doubles, following, rays
from codegen._spectrum.numeric.doubles import Complexes, Indices, Reals
from codegen._spectrum.numeric.family import Family
from codegen._spectrum.numeric.following import START, Path
from codegen._spectrum.numeric.precise import precision
from codegen._spectrum.numeric.refinement import Root, never

_ACCURACY = {"mu": 1e-11, "omega": 1e-9, "damping": 1e-7, "slope": 1e-9}
_CROWDED = 1e-4  # roots this near each other may be sensitive
_BITS = 320
_NOTHING = 2.0**-240  # a smaller share of ω is taken as 0, as the exact engine does
_NUDGE = 80  # bits; a slope is a difference quotient over this share of k


@dataclass
class Modes:
    """By point and by mode. An offset is iω or μ - 1, and a slope is dω/dk."""

    roots: Complexes
    offsets: Complexes
    noise: Reals
    omega: Complexes
    slopes: Complexes

    def put(self, row: int, other: Modes) -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[row] = theirs[0]

    def chosen(self, order: Indices) -> Modes:
        return Modes(*(np.take_along_axis(part, order, -1) for part in vars(self).values()))


class Branches:
    """`exact` is the same for the pde. `paths` keeps a path under a key, for equal families."""

    def __init__(
        self, family: Family, exact: Branches | None, paths: Callable[[Any, Callable[[], Any]], Any]
    ) -> None:
        self.family, self._exact, self._paths = family, exact, paths
        self._dx, self._dt = family.values["dx"], family.values["dt"]
        self._unit = family.scale or 1.0
        self._stride = np.pi / 8 / max(1.0, float(family.modes.scheme.recurrence.width) / 4)

    def at(self, k: Reals, demand: str, axis: int = 0) -> Modes:
        """`demand` is what must be accurate: "mu", "omega", "damping", or "slope" along an axis."""
        family, angles = self.family, k * self.family.sizes
        is_followed = (np.linalg.norm(angles, axis=1) > START) & (family.view != "exact")
        modes, doubtful = self._in_doubles(k, demand, axis)
        doubtful |= ~is_followed & (family.view != "exact")
        for row in np.flatnonzero(doubtful).tolist():
            modes.put(row, self.precisely(k[row], demand, not is_followed[row], axis))
        order = np.zeros(modes.roots.shape, np.intp)
        if is_followed.any() and family.count > 1:
            guess = self._guess(angles[is_followed])
            order[is_followed] = doubles.paired(guess, modes.offsets[is_followed])
        if (rows := ~is_followed).any():
            order[rows] = self._labels(k[rows], modes.offsets[rows], modes.noise[rows])
        return modes.chosen(order)

    def _guess(self, angles: Reals) -> Complexes:
        """Roughly the offsets, each in its place."""
        family = self.family

        def start(angles: Reals) -> Complexes:
            modes = self._in_doubles(k := angles / family.sizes, "damping", 0)[0]
            return modes.chosen(self._labels(k, modes.offsets, modes.noise)).offsets

        def roots(angles: Reals) -> Complexes:
            return family.rough(angles / family.sizes) - family.in_mu

        if angles.shape[1] > 1:
            return rays.guesses(angles, start, roots, self._stride / 2)
        guess = np.empty((len(angles), family.count), complex)
        for side in (1, -1):
            if (rows := angles[:, 0] * side > 0).any():
                guess[rows] = self._path(side).guess(abs(angles[rows, 0])) * self._unit
        return guess

    def _in_doubles(self, k: Reals, demand: str, axis: int) -> tuple[Modes, Any]:
        """The modes, and the points at which they are not good enough."""
        family = self.family
        if demand in ("damping", "slope") or family.view == "exact" or self._nature[1]:
            found = family.estimated(k, axis if demand == "slope" else None)
        else:
            roots = family.rough(k)
            size = np.maximum(abs(roots).max(axis=1, keepdims=True), family.scale)
            noise = np.broadcast_to(doubles.ROUNDING * size, roots.shape).copy()
            found = doubles.Estimates(roots, noise, roots * 0, noise * 0)
            if (rows := doubles.distances(roots).min(axis=(1, 2)) < _CROWDED * size[:, 0]).any():
                closer = family.estimated(k[rows])
                roots[rows], noise[rows] = closer.roots, closer.noise
        roots, noise, offsets = found.roots, found.noise.copy(), found.roots - family.in_mu
        if standing := (0 if family.view == "exact" and k.shape[1] == 1 else self._nature[0]):
            nearest = np.argsort(abs(offsets), axis=1)[:, :standing]
            for array, value in (
                (offsets, 0),
                (roots, family.in_mu),
                (noise, 0),
                (found.slopes, 0),
            ):
                np.put_along_axis(array, nearest, value, axis=1)
        with np.errstate(all="ignore"):
            omega, slopes = roots / 1j, found.slopes / 1j
            if family.in_mu and demand != "mu":
                omega = logarithm(roots, offsets) / (1j * self._dt)
                slopes = slopes / (roots * self._dt)
            sizes = np.maximum(abs(roots).max(axis=1, keepdims=True), family.scale)
            if demand != "mu":
                sizes = np.minimum(abs(offsets), abs(roots))
            if demand == "damping":
                sizes = np.minimum(abs(abs(roots) - 1), sizes) if family.in_mu else abs(roots.real)
            doubtful = noise > _ACCURACY[demand] * sizes
            if demand == "slope":
                speeds = abs(found.slopes) + abs(offsets / np.linalg.norm(k, axis=1, keepdims=True))
                doubtful |= (found.slope_noise > _ACCURACY[demand] * speeds) & (noise > 0)
        is_finite = np.isfinite(roots).all(axis=1)
        return Modes(roots, offsets, noise, omega, slopes), doubtful.any(axis=1) & is_finite

    def precise_roots(self, k: Iterable[Any], is_settled: Callable[[Root], bool]) -> list[Root]:
        family = self.family
        try:
            return family.modes.roots(family.view, family.point(k), is_settled)
        except ZeroDivisionError:
            return [Root(flint.acb("nan", "nan"), flint.arb(0))] * family.count

    def bits(self, k: Reals) -> int:
        """Long waves need more, since their roots are powers of kΔx."""
        angle = float(abs(k).max()) * (self._dx if self.family.view != "exact" else 1)
        return _BITS + 4 * max(0, -math.frexp(angle)[1])

    def precisely(self, k: Reals, demand: str, for_labels: bool, axis: int = 0) -> Modes:
        in_mu, accuracy = self.family.in_mu, _ACCURACY["mu" if for_labels else demand]

        def is_settled(root: Root) -> bool:
            z = root.value
            size = min(abs(z - in_mu).mid(), abs(z).mid())
            if demand == "damping":
                size = min(size, abs(abs(z) - 1 if in_mu else z.real).mid())
            return bool(root.error < size * accuracy)

        with precision(self.bits(k) + 2 * _NUDGE * (demand == "slope")):
            roots = self.precise_roots(k.tolist(), never if demand == "slope" else is_settled)
            values = [_cleaned(root, in_mu) for root in roots]
            omega = [self.frequency(z) for z in values]
            slopes = [0j] * len(omega)
            if demand == "slope":
                step = flint.arb(max(k.tolist(), key=abs) or 1) * flint.arb(2) ** -_NUDGE
                nudged = [part + step * (n == axis) for n, part in enumerate(k.tolist())]
                moved = [root.value for root in self.precise_roots(nudged, never)]
                slopes = [self._slope(root.value, moved, step) for root in roots]
            columns = values, [z - in_mu for z in values], [r.error for r in roots], omega, slopes
            arrays = [np.array([list(map(complex, column))]) for column in columns]
        return Modes(arrays[0], arrays[1], arrays[2].real, arrays[3], arrays[4])

    def frequency(self, root: Any) -> Any:
        """ω of a root in high precision, with a part that is only rounding set to 0."""
        if self.family.in_mu and root.is_zero():
            return flint.acb(0, "inf")
        omega = (root.log() / self._dt if self.family.in_mu else root).mid() * flint.acb(0, -1)
        least = abs(omega) * _NOTHING
        return flint.acb(*(0 if abs(part) < least else part for part in (omega.real, omega.imag)))

    def _slope(self, root: Any, moved: list[Any], step: Any) -> Any:
        nearest = min(moved, key=lambda z: abs(z - root).mid())
        change = (nearest / root).log() / self._dt if self.family.in_mu else nearest - root
        return (change / step).mid() * flint.acb(0, -1)

    @cached_property
    def _nature(self) -> tuple[int, bool]:
        """How many modes stand still at every k, and whether the roots are sensitive."""

        def make() -> tuple[int, bool]:
            found = self.family.estimated(k := self.family.any_k)
            size = max(abs(found.roots).max(), self.family.scale)
            standing = 0
            if (abs(found.roots - self.family.in_mu) <= found.noise).any():
                standing = int((self.precisely(k[0], "omega", False).offsets == 0).sum())
            return standing, bool(found.noise.max() > 1e-12 * size)

        return self._paths((self._key, "nature"), make)

    @cached_property
    def _key(self) -> Any:
        """Families that differ only in their units share a path, as two grids often do."""
        family, exact = self.family, self._exact
        scheme_unit = self._unit if not family.in_mu else 1 / self._dt
        parts = [family.probe / (1 if family.modes.model.discrete else scheme_unit)]
        parts += [exact.family.probe / scheme_unit] if exact else []
        parts += [family.levels] if family.in_mu and not family.modes.model.discrete else []
        mantissas, powers = np.frexp(np.concatenate([part.ravel() for part in parts]).view(float))
        return family.view, np.ldexp(mantissas.round(9), powers).tobytes()

    def _path(self, side: int) -> Path:
        family, unit = self.family, self._unit

        def roots(angle: float) -> tuple[Complexes, Reals]:
            found = family.estimated(np.array([[side * angle / self._dx]]))
            return (found.roots[0] - family.in_mu) / unit, np.minimum(found.noise[0] / unit, 1e-4)

        def make() -> Path:
            k = np.array([side * START / self._dx])
            start = self.precisely(k, "omega", True)
            order = self._labels(k[None], start.offsets, start.noise)[0]
            return Path(roots, start.offsets[0, order] / unit, family.modes.physical, self._stride)

        return self._paths((self._key, side), make)

    def _labels(self, k: Reals, offsets: Complexes, noise: Reals) -> Indices:
        if offsets.shape[1] == 1:
            return np.zeros(offsets.shape, np.intp)
        aims: Any = [None] * len(k)
        if self._exact:
            aims = 1j * self._exact.at(k, "omega").omega
            aims = np.expm1(aims * self._dt) if self.family.in_mu else aims
        physical = self.family.modes.physical
        points = zip(offsets, noise, aims, strict=True)
        return np.array([following.labelled(z, error, physical, aim) for z, error, aim in points])


def _cleaned(root: Root, in_mu: bool) -> Any:
    """0 or 1 where a root is that to within its error, and on the real axis likewise."""
    z, error = root
    for centre in range(1 + in_mu):
        if abs(z - centre) <= error:
            return flint.acb(centre)
    if not in_mu and abs(z.real) <= error:
        return flint.acb(0, z.imag)
    return flint.acb(z.real) if abs(z.imag) <= error else z


def logarithm(mu: Complexes, offset: Complexes) -> Complexes:
    """ln μ, from μ - 1 where that is small."""
    excess = offset.real * (2 + offset.real) + offset.imag**2
    size = np.where(abs(excess) < 0.5, np.log1p(excess) / 2, np.log(abs(mu)))
    turned = np.empty_like(mu)
    turned.real, turned.imag = size, np.angle(mu)
    return turned
