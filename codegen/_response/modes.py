"""The modes of the describing function, in their places. The physical ones come first."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._algebra.field import Field
from .._algebra.tidy import tidy
from .._language import pairing
from .._language.model import Model
from .._language.syntax import calls
from .._spectrum.arrays import Complexes
from .._spectrum.eigenvalues import eigenvalues, polynomial_roots
from .._spectrum.integrator import rough_step_matrices, rough_steps
from .._spectrum.multipliers import Multipliers
from .._spectrum.pairing import paired, partners
from .._symbol.linearise import Lineariser, scalars
from .._symbol.recurrence import one_rate_each
from .._time.stepping import Stepper
from .describing import Describing, Point

_RAY = np.arange(1, 8) / 8  # shares of k, along which several modes are followed
_FEW_PHASES = 64  # are enough for that


class Modes:
    """Each method takes a point with arrays, and gives a row for each of their entries.

    Attributes:
        roots: How many the equations have, before any integrator.
        count: And after it.
        exact: The frequencies of the pde at a point. Until it is set, there is no pde.
    """

    def __init__(self, model: Model) -> None:
        self._model, self.describing = model, Describing(model)
        self.exact: Callable[[Point], Complexes] | None = None
        self.roots = self.count = len(model.unknowns)
        if model.integrator:
            value = Lineariser(model, scalars(model)).value
            field = Field(list(map(value, model.integrator.entries)))
            stepper = Stepper(field, model.integrator, lambda node: field(value(node)))
            self._integrator = [list(map(tidy, level)) for level in stepper.levels]
            self.count *= len(stepper.levels) - 1
            equations = self.describing.program.equations
            self._has_rate = np.array([bool(calls(one.residual, "ddt")) for one in equations])
            if self._has_rate.sum() != self.roots:
                raise model.at.error(one_rate_each(model.unknowns))
        else:
            self._lowest, highest = -self._degree(-1), self._degree(1)
            self.roots = self.count = highest - self._lowest

    def _degree(self, sign: int) -> int:
        """That of the determinant in μ, or in its inverse, by the structure of the equations."""
        rows = []
        for reads in self.describing.program.reads:
            rising = sorted((sign * (leaf.level or 0), leaf.function) for leaf in reads)
            rows.append({function: level for level, function in rising})
        if (found := pairing.offsets(rows)) is None:
            raise self._model.at.error("the equations cannot be solved for their functions.")
        shifts, newest = found
        return sum(newest.values()) - sum(shifts)

    def flux(self, point: Point, *phases: int) -> Complexes:
        """F, with the auxiliaries eliminated."""
        (explicit, mass), size = self.describing.matrices(point, *phases), self.roots
        others = explicit[:, ~self._has_rate]
        auxiliaries = -_solved(others[..., size:], others[..., :size])
        unit = np.broadcast_to(np.eye(size), (len(mass), size, size))
        every = np.concatenate([unit, auxiliaries], axis=1)
        return _solved(mass[:, self._has_rate] @ every, explicit[:, self._has_rate] @ every)

    def _unordered(self, point: Point, *phases: int) -> Complexes:
        """λΔt of a method of lines, and else μ, from the determinant at the roots of unity."""
        if self._model.integrator:
            return eigenvalues(-self.flux(point, *phases)) * point["dt"][:, None]
        circle = np.exp(2j * np.pi * np.arange(self.roots + 1) / (self.roots + 1))
        powers = circle[:, None] ** np.array(self.describing.levels)
        with np.errstate(all="ignore"):
            matrices = np.tensordot(powers, self.describing.matrices(point, *phases), 1)
            values = np.linalg.det(matrices) / circle[:, None] ** self._lowest
            return polynomial_roots(np.fft.fft(values, axis=0))

    def in_places(self, point: Point) -> Complexes:
        """The same, ordered for a long wave and followed from there."""
        found = self._unordered(point)
        if self.roots == 1:
            return found
        trail: list[Complexes] = []
        for share in _RAY:
            nearer = {**point, **{k: share * point[k] for k in self._model.wavenumbers}}
            roots = self._unordered(nearer, _FEW_PHASES)
            trail.append(partners(_next(trail), roots) if trail else self._ordered(nearer, roots))
        return partners(_next(trail), found)

    def _ordered(self, point: Point, roots: Complexes) -> Complexes:
        """As the modes of the pde are. The others go by their distance from rest, then by speed."""
        at_rest = float(self._model.discrete)
        physical = self.roots if self._model.integrator else len(self._model.unknowns)
        ranks = abs(roots - at_rest).argsort(axis=1).argsort(axis=1)
        keys = [roots.imag * np.sign(point[self._model.wavenumbers[0]])[:, None], ranks >= physical]
        if self.exact:
            aims = 1j * self.exact(point) * point["dt"][:, None]
            chosen = paired(np.exp(aims) if at_rest else aims, roots)
            keys.append(np.full(roots.shape, self.roots))
            np.put_along_axis(keys[-1], chosen, np.arange(aims.shape[1]), axis=1)
        return np.take_along_axis(roots, np.lexsort(keys, axis=1), axis=1)

    def _integrators(self, point: Point) -> Complexes:
        """By point, level and power of z."""
        evaluate, width = Multipliers({}, point), max(map(len, self._integrator))
        found = np.zeros((len(point["dt"]), len(self._integrator), width), complex)
        for n, level in enumerate(self._integrator):
            for power, part in enumerate(level):
                found[:, n, power] = evaluate(part).value
        return found

    def mu(self, point: Point) -> Complexes:
        """Of each rate, the root nearest to exp(λΔt) is the principal one."""
        roots = self.in_places(point)
        if not self._model.integrator:
            return roots
        steps = np.array(list(map(rough_steps, self._integrators(point), roots)))
        order = abs(steps - np.exp(roots)[..., None]).argsort(axis=2)
        return np.take_along_axis(steps, order, axis=2).swapaxes(1, 2).reshape(len(roots), -1)

    def amplification(self, point: Point) -> Complexes:
        """Of a method of lines."""
        z = -self.flux(point) * point["dt"][:, None, None]
        return np.concatenate(list(map(rough_step_matrices, self._integrators(point), z[:, None])))


def _solved(left: Complexes, right: Complexes) -> Complexes:
    """NaN where it is singular."""
    with np.errstate(all="ignore"):
        is_regular = np.isfinite(np.linalg.slogdet(left)[1])[:, None, None]
    found = np.linalg.solve(np.where(is_regular, left, np.eye(left.shape[1])), right)
    return np.where(is_regular, found, np.nan)


def _next(trail: list[Complexes]) -> Complexes:
    return 2 * trail[-1] - trail[-2] if trail[1:] else trail[-1]
