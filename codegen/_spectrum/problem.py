"""The eigenvalue problems of a scheme: how many roots each view has, and those at one point.

A view is "exact" (the pde), "space" (the scheme as Δt → 0) or "full". A root of the first two is a
rate λ = iω, and a root of the last is μ.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

import flint
import numpy as np
import sympy as sp

from .._algebra.precise import Encloser
from .._algebra.tidy import tidy
from .._c.lowering.systems import TabledScheme
from .._formulas import companion
from .._formulas.derivation import Derivation
from .._formulas.points import usable_points
from .._locks import cached_property
from .._process import precision
from ..errors import SchemeError
from .balls import NoValue, Point, ball
from .domain import ANY_ANGLES, Domain, exact_point
from .integrator import BallLevels, precise_steps, step_matrix
from .pencil import Pencil
from .refinement import Root, Test, never
from .timescales import fastest_time

_BITS = 640  # resolves a fourfold root at the distance 2^-(2 _OCTAVES) from 1
_OCTAVES = 64  # a step that has shrunk this far is small for every law in which it takes part
_SHARP = 2**10  # times its error, for a distance from 1 to be compared with another
# Times the digits of a tiny step, which roots lose as many times over as they crowd.
_FOR_A_TINY_STEP = (3, 6)
_STILL = 2.0**-64  # of the fastest rate: one that is 0 to within more is only unresolved
_AT_ALL = 1 / 8  # a power of the step: even a root of an eightfold cluster tends to 1 this fast
_IN_PROPORTION = 7 / 8  # and this is the first power, with room for a constant factor
_LEVEL_BITS = 128  # the integrator's weights are rounded once, whatever cancels in them


class Eigenproblem:
    """Construction finds the mistakes in a scheme that only numbers show, such as a singularity."""

    def __init__(self, derivation: Derivation) -> None:
        self.derivation = derivation
        self.model = derivation.model
        symbol = derivation.symbol
        stepper = derivation.stepper
        sides = symbol.sides if derivation.obstacle else derivation.sides
        self._usual = next(usable_points(derivation, {}, 0))
        self.scheme = self._scheme()
        self.domain = Domain(self.scheme.periods, is_mirrored=len(sides) == 1)
        self.pde = self._pde()
        self._levels = [[tidy(part) for part in row] for row in stepper.levels] if stepper else []
        self._fastest_time = lru_cache(maxsize=16)(self._new_fastest_time)
        self._rough_levels = lru_cache(maxsize=16)(self._new_rough_levels)
        carried = self.scheme.size if stepper else self.scheme.nonzero_roots
        symbol.check_modes(carried, self.pde.recurrence.degree if self.pde else None)

    def _scheme(self) -> Pencil:
        """Equations that cannot be solved for their newest level give way to their polynomial."""
        derivation = self.derivation
        try:
            return self._regular(Pencil(derivation.modal))
        except SchemeError:
            if derivation.obstacle:
                raise
        relation = derivation.space if derivation.stepper else derivation.full
        return Pencil(companion.of_relation(self.model, relation))

    def _pde(self) -> Pencil | None:
        """Its equations, if the scheme has one."""
        operator = self.derivation.symbol.pde
        return self._regular(Pencil(operator)) if operator else None

    def _regular(self, pencil: Pencil) -> Pencil:
        """The same pencil. Raises SchemeError if it is singular at an ordinary wave."""
        try:
            with precision(_BITS):
                if pencil.size:
                    kdx = np.array(ANY_ANGLES[: self.model.dimensions])
                    pencil.in_balls(exact_point(self.model, self._usual, kdx))
        except NoValue:
            raise pencil.recurrence.singular() from None
        return pencil

    @property
    def has_rays(self) -> bool:
        """Whether one set of rates serves every step, each moving along a ray z = λΔt."""
        return not (self.model.discrete or self.derivation.symbol.holds_step)

    @property
    def is_companion(self) -> bool:
        """Whether the matrix is made from a polynomial, and so has only its roots in common."""
        return self.scheme.recurrence.operator is not self.derivation.symbol.scheme

    @property
    def longest_stride(self) -> float:
        """In kΔx, for following the modes. The wider the stencil, the faster they vary with k."""
        return math.pi / 8 / max(1.0, float(self.scheme.recurrence.width) / 4)

    @cached_property
    def tables(self) -> TabledScheme:
        """All that the C needs to find the modes and their places."""
        powers = max(map(len, self._levels), default=0)
        return TabledScheme(
            self.scheme.tables,
            self.pde.tables if self.pde else None,
            [level + [sp.S.Zero] * (powers - len(level)) for level in self._levels],
            *self.counts,
            self.model.sign,
            self.longest_stride,
        )

    @property
    def counts(self) -> tuple[int, int]:
        """Of all the modes, and of the physical ones."""
        return self.count("full"), self.physical

    def count(self, view: str) -> int:
        """How many roots a view has. Spare eigenvalues of its matrix are 0, and are left out."""
        derivation = self.derivation
        if view == "exact":
            return self.pde.recurrence.degree if self.pde else 0
        if view == "space":
            return self._modes_in_space
        if not derivation.obstacle and (self.model.discrete or self.domain.axes == 1):
            return derivation.modes
        if derivation.stepper:
            return self.scheme.size * (len(self._levels) - 1)
        return self.scheme.nonzero_roots

    def has_view(self, view: str) -> bool:
        """A scheme has no limit Δt → 0 unless all its physical modes keep a finite frequency."""
        if view == "space" and self.model.discrete:
            return self.derivation.symbol.has_step and self.count(view) >= self.physical
        return view != "exact" or self.pde is not None

    def pencil(self, view: str) -> Pencil | None:
        """The equations behind a view. None for a limit Δt → 0 that has no polynomial."""
        if view == "exact":
            return self.pde
        return self._limit if view == "space" and self.model.discrete else self.scheme

    @cached_property
    def _limit(self) -> Pencil | None:
        """A fully discrete scheme as Δt → 0, from the limit of its polynomial."""
        derivation = self.derivation
        if derivation.obstacle or not derivation.space.degree:
            return None
        return Pencil(companion.of_relation(self.model, derivation.space))

    @cached_property
    def physical(self) -> int:
        """How many modes are physical: the pde's, or else those with μ → 1 as the steps shrink."""
        if self.pde:
            return self.count("exact")
        if not self.derivation.obstacle:
            return self.derivation.physical
        if self.derivation.stepper:
            return self.scheme.size
        resting = self._roots_that_tend_to_one(as_fast_as=_AT_ALL, with_longer_waves=True)
        return resting or min(self.count("full"), len(self.model.unknowns))

    @property
    def unknowns_per_axis(self) -> int:
        """How many unknowns a cell has along one axis, for each field of the pde."""
        per_field = self.count("space") // self.physical if self.pde else 1
        return max(1, round(per_field ** (1 / self.domain.axes)))

    @cached_property
    def _modes_in_space(self) -> int:
        """How many keep a finite frequency as Δt → 0."""
        if pencil := self.pencil("space"):
            return pencil.size
        return self._roots_that_tend_to_one(as_fast_as=_IN_PROPORTION, with_longer_waves=False)

    def _roots_that_tend_to_one(self, as_fast_as: float, with_longer_waves: bool) -> int:
        """Those whose distance from 1 falls at least like that power of the step.

        The law decides and not the distance, which for a slow decay is as small as one likes.
        """

        def distances(shrink: float) -> list[flint.arb]:
            values = self._usual | {"dt": self.fastest_time(self._usual) * shrink}
            angles = self.domain.anywhere * (shrink if with_longer_waves else 1)
            roots = self.roots("full", exact_point(self.model, values, angles), _is_apart_from_one)
            return sorted(map(_distance_from_one, roots))

        with precision(_BITS):
            try:
                before = distances(2.0**-_OCTAVES)
                after = distances(2.0 ** (-2 * _OCTAVES))
            except NoValue:
                return 0
            fall = 2.0 ** (-_OCTAVES * as_fast_as)
            return sum(not new > old * fall for old, new in zip(before, after, strict=True))

    def roots(self, view: str, point: Point, is_settled: Test) -> list[Root]:
        """In no order, at the current precision. Raises NoValue."""
        pencil = self.pencil(view)
        if pencil is None:
            return self._rates_of_a_tiny_step(point, is_settled)
        if view == "full" and self._levels:
            roots = self._stepped_roots(point, is_settled)
        else:
            roots = pencil.precise_roots(point, is_settled)
        # The modes of a pde that its state leaves out are 0.
        roots += [Root(flint.acb(0), flint.arb(0))] * (self.count(view) - len(roots))
        if len(roots) > self.count(view):
            roots = sorted(roots, key=lambda root: abs(root.value).mid())[-self.count(view) :]
        return roots

    def _stepped_roots(self, point: Point, is_settled: Test) -> list[Root]:
        """The μ that the integrator makes of each rate. A rate is good enough once those are."""
        levels = self.levels(point)
        dt = ball(point["dt"])

        def steps_are_settled(rate: Root) -> bool:
            try:
                return all(map(is_settled, precise_steps(levels, rate, dt)))
            except NoValue:  # so rough a rate may still reach a pole
                return False

        is_worth_testing = len(levels) == 2 and is_settled is not never
        rates = self.scheme.precise_roots(point, steps_are_settled if is_worth_testing else never)
        return [mu for rate in rates for mu in precise_steps(levels, rate, dt)]

    def _rates_of_a_tiny_step(self, point: Point, is_settled: Test) -> list[Root]:
        """(μ - 1)/Δt, at a step so small that it errs only past the current precision."""
        bits = flint.ctx.prec
        names = (*self.model.cell_sizes, *self.model.parameters)
        time = ball(self.fastest_time({name: float(point[name]) for name in names}))
        dt = time * flint.arb(2) ** -bits
        waves = {k: ball(point[k]).mid() for k in self.model.wavenumbers}  # exact at any precision

        def rate(mu: Root) -> Root:
            truncation = _SHARP * dt / time**2
            return Root(((mu.value - 1) / dt).mid(), mu.error / dt + truncation)

        def is_good_enough(mu: Root) -> bool:
            is_spurious = abs(mu.value - 1) > _SHARP * (mu.error + (dt / time).sqrt())
            return bool(is_spurious) or is_settled(rate(mu))

        for times in _FOR_A_TINY_STEP:
            with precision(times * bits):
                roots = self.roots("full", {**point, **waves, "dt": dt}, is_good_enough)
                roots.sort(key=lambda mu: abs(mu.value - 1).mid())
                rates = list(map(rate, roots[: self.count("space")]))
            if all(
                _is_apart_from_one(mu) or one.error * time < _STILL
                for mu, one in zip(roots, rates, strict=False)
            ):
                break
        return rates

    def step(self, point: Point) -> flint.acb_mat:
        """The amplification matrix in balls. Raises NoValue."""
        matrix = self.scheme.in_balls(point)
        if self.model.discrete:
            return matrix
        return step_matrix(self.levels(point), matrix * ball(point["dt"]))

    def levels(self, point: Point) -> BallLevels:
        """The integrator's polynomial: by rising powers of μ, and within those, of z."""
        known = self.derivation.known
        enclose = Encloser({known[name]: ball(point[name]) for name in self.model.parameters})
        return [[enclose(part) for part in level] for level in self._levels]

    def rough_levels(self, values: Mapping[str, float]) -> np.ndarray:
        """The same in doubles, padded to one length."""
        return self._rough_levels(tuple(values[name] for name in self.model.parameters))

    def _new_rough_levels(self, parameters: tuple[float, ...]) -> np.ndarray:
        """For these values of the parameters, in their order."""
        values = dict(zip(self.model.parameters, parameters, strict=True))
        with precision(_LEVEL_BITS):
            levels = [list(map(complex, level)) for level in self.levels(values)]
        width = max(map(len, levels))
        return np.array([level + [0j] * (width - len(level)) for level in levels])

    def fastest_time(self, values: Mapping[str, float]) -> float:
        """A step at which the fastest modes have begun to move."""
        names = (*self.model.cell_sizes, *self.model.parameters)
        return self._fastest_time(tuple((name, values[name]) for name in names))

    def _new_fastest_time(self, pairs: tuple[tuple[str, float], ...]) -> float:
        """A scheme whose roots never move has no time of its own, so any will do."""
        values = dict(pairs)

        def change_in_a_step(dt: float) -> flint.acb_mat:
            point = exact_point(self.model, values | {"dt": dt}, self.domain.anywhere)
            matrix = self.scheme.in_balls(point)
            return matrix if self.model.discrete else matrix * ball(point["dt"])

        if not self.derivation.symbol.has_step:
            return 1.0
        return fastest_time(change_in_a_step) or values["dx"]


def _is_apart_from_one(mu: Root) -> bool:
    """Whether its distance from 1 is known well enough to be compared with another."""
    return bool(abs(mu.value - 1) > _SHARP * mu.error)


def _distance_from_one(mu: Root) -> flint.arb:
    """It is 0 unless it is known."""
    return abs(mu.value - 1).mid() if _is_apart_from_one(mu) else flint.arb(0)


eigenproblem: Callable[[Derivation], Eigenproblem] = lru_cache(maxsize=64)(Eigenproblem)
