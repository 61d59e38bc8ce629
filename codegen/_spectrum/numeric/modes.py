"""How many modes a large scheme has, and their values in high precision at one point.

A view is "exact" (the pde), "space" (a method of lines as Δt → 0) or "full". A root of the first
two is iω, and a root of the last is μ.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import flint
import numpy as np

from codegen._algebra.precise import Evaluator
from codegen._algebra.rational import horner
from codegen._algebra.tidy import tidy
from codegen._formulas.derivation import Derivation
from codegen._formulas.points import usable_points
from codegen._spectrum.numeric.precise import Point, PreciseMatrix, precision
from codegen._spectrum.numeric.refinement import LOST_BITS, Root, Test, eigenvalues, largest, never
from codegen._symbol.recurrence import Recurrence
from codegen.errors import InputError

ANY_ANGLE = 0.9317  # a kΔx at which nothing special happens
ANY_ANGLES = ANY_ANGLE, 0.5741, -0.3373  # the same for each axis
_BITS = 512
_GUARD_BITS = 64  # for what cancels on the way to the matrix


class PreciseModes:
    """Construction finds the mistakes in a scheme that only numbers show, such as a singularity."""

    def __init__(self, derivation: Derivation) -> None:
        self.derivation, symbol = derivation, derivation.symbol
        self.model, stepper = symbol.model, derivation.stepper
        self.scheme = PreciseMatrix(Recurrence(derivation.modal), symbol.known)
        self.pde = PreciseMatrix(Recurrence(symbol.pde), symbol.known) if symbol.pde else None
        self._levels = [[tidy(part) for part in row] for row in stepper.levels] if stepper else []
        self.one_step = bool(stepper and stepper.one_step)
        point = next(usable_points(derivation, {}, 0))
        self._anywhere = self._at_any_angle(point)
        with precision(_BITS):
            matrices = [_regular(m, self._anywhere) for m in (self.scheme, self.pde) if m]
            self.counts = {"space" if stepper else "full": matrices[0].nrows()}
            if not stepper and matrices[0].nrows():
                roots = eigenvalues(matrices[0], lambda root: abs(root.value) > 1e3 * root.error)
                self.counts["full"] = sum(bool(abs(root.value) > 1e-12) for root in roots)
        self.counts |= {"exact": self.pde.recurrence.degree} if self.pde else {}
        symbol.check_modes(next(iter(self.counts.values())), self.counts.get("exact"))
        self.counts.setdefault("full", self.counts.get("space", 0) * (len(self._levels) - 1))

    def _at_any_angle(self, point: Point, share: float = 1.0) -> dict[str, Any]:
        axes = zip(self.model.wavenumbers, self.model.cell_sizes, ANY_ANGLES, strict=False)
        return {**point, **{k: share * angle / point[size] for k, size, angle in axes}}

    @cached_property
    def physical(self) -> int:
        """How many modes are physical: the pde's, or else those with μ → 1 as the steps shrink."""
        if known := self.counts.get("exact") or self.counts.get("space"):
            return known
        resting = self._near_one(2.0**-100)
        return resting or min(self.counts["full"], len(self.model.unknowns))

    @cached_property
    def in_space(self) -> int:
        """How many modes keep a finite frequency as Δt → 0."""
        return self.counts.get("space") or self._near_one(1.0)

    def _near_one(self, share: float) -> int:
        point = self._at_any_angle(self._anywhere, share) | {"dt": self._anywhere["dt"] * 2.0**-100}
        with precision(_BITS):
            try:
                roots = self.roots("full", point, lambda root: root.error < 1e-7)
            except ZeroDivisionError:
                return 0
            return sum(bool(abs(root.value - 1) < 1e-6) for root in roots)

    def roots(self, view: str, point: Point, is_settled: Test) -> list[Root]:
        """At FLINT's current precision. Raises ZeroDivisionError at a pole."""
        if view == "full" and self._levels:
            levels, dt = self.levels(point), flint.arb(point["dt"])

            def steps_are_settled(rate: Root) -> bool:
                return self.one_step and all(map(is_settled, stepped(levels, rate, dt)))

            rates = self.roots("space", point, steps_are_settled)
            return [mu for rate in rates for mu in stepped(levels, rate, dt)]
        matrix = self.pde if view == "exact" else self.scheme
        assert matrix is not None
        with precision(flint.ctx.prec + _GUARD_BITS):
            entries = matrix(point)
            sizes = [largest(entries.entries())]
            # Near a multiple of π all entries may cancel, and then do not show their own errors.
            axes = zip(self.model.wavenumbers, self.model.cell_sizes, strict=True)
            if view == "space" and any(
                abs(flint.arb(point[k] * point[d]).sin()) < 0.01 for k, d in axes
            ):
                usual = matrix(self._at_any_angle(point))
                sizes.append(largest(usual.entries()) * flint.arb(2) ** -_GUARD_BITS)
        floor = max(sizes) * flint.arb(2) ** (LOST_BITS - flint.ctx.prec)
        found, count = eigenvalues(entries, is_settled, floor), self.counts[view]
        # Spare eigenvalues are 0, and so are the modes of a pde that its state leaves out.
        found = sorted(found, key=lambda root: abs(root.value).mid())[-count:]
        return found + [Root(flint.acb(0), flint.arb(0))] * (count - len(found))

    def levels(self, point: Point) -> list[list[Any]]:
        """The integrator's polynomial: by rising powers of μ, and within those, of z."""
        known = self.derivation.known
        evaluate = Evaluator({known[name]: point[name] for name in self.model.parameters})
        return [[evaluate(part) for part in level] for level in self._levels]

    def refuse_singular(self) -> InputError:
        return InputError(f"{self.model.name} is singular, or is not finite, for these parameters.")


@lru_cache(maxsize=64)
def precise_modes(derivation: Derivation) -> PreciseModes:
    return PreciseModes(derivation)


def _regular(matrix: PreciseMatrix, point: Point) -> Any:
    """Rounding hides a singular system behind huge entries, which then depend on the precision."""
    try:
        with precision(_BITS // 2):
            rough = matrix(point)
        fine = matrix(point)
    except ZeroDivisionError:
        raise matrix.recurrence.singular() from None
    sizes = [[abs(complex(z)) for z in one.entries()] for one in (fine, fine - rough)]
    if not np.max(sizes[1], initial=0) <= 1e-30 * np.max(sizes[0], initial=0) + 1e-60:
        raise matrix.recurrence.singular()
    return fine


def stepped(levels: Sequence[Sequence[Any]], rate: Root, dt: Any) -> list[Root]:
    """The μ of each level of an integrator, for one eigenvalue of -F."""
    z, shift = rate.value * dt, rate.error * dt
    *lower, top = (horner(level, z).mid() for level in levels)
    rounding = flint.arb(2) ** (8 - flint.ctx.prec)
    if len(lower) == 1:
        mu, moved = -lower[0] / top, -horner(levels[0], z + shift) / horner(levels[1], z + shift)
        return [Root(mu.mid(), (abs(moved - mu) + rounding * (1 + abs(mu))).mid())]
    rows = [[-part / top for part in reversed(lower)], *np.eye(len(lower))[:-1].tolist()]
    roots = eigenvalues(flint.acb_mat(rows).mid(), never)
    return [Root(mu.value, mu.error + 64 * shift * (1 + abs(mu.value)).mid()) for mu in roots]


def step_matrix(levels: Sequence[Sequence[Any]], z: Any) -> Any:
    """The amplification matrix on (qⁿ, qⁿ⁻¹, ...), for z = -ΔtF."""
    size = z.nrows()
    *older, newest = (horner([z * 0 + part for part in level], z).mid() for level in levels)
    blocks = [newest.solve(-block, algorithm="approx").tolist() for block in reversed(older)]
    width = size * len(older)
    top = [[entry for block in blocks for entry in block[n]] for n in range(size)]
    return flint.acb_mat(top + [[int(m == n) for m in range(width)] for n in range(width - size)])
