"""The limit on one axis at one set of parameters, with no tolerance on |μ| anywhere.

The Schur-Cohn conditions are polynomials in Δt and t = tan(θ/2) with rational coefficients. Along
one angle, their first change of sign is the onset. At one step, their negative intervals are the
unstable bands. We go back and forth between the two until no band is left under the least onset.
An unstable island in the plane of t and Δt could still lie below that, so Bernstein subdivision
then proves that there is none, or else gives an angle that crosses it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import flint
import numpy as np

from ..._algebra import crossings
from ..._algebra.bernstein import Undecided, negative_abscissa
from ..._algebra.rational import Poly
from ..._formulas.derivation import Derivation
from ...errors import CheckError
from ..schur_cohn import Specialisation, angle_of, conditions, half_cell_mixed
from .intervals import rounded
from .search import Limit

Tangent: TypeAlias = flint.fmpq | float  # a float only for 0 and for infinity
EXACT_DIGITS = 13  # of a limit, since onsets that differ by less tie
_MARGIN = flint.fmpq(1, 2**40)  # of the limit: onsets this near to it tie
_SEEDS = [flint.fmpq(n, 16 - n) for n in range(1, 16)] + [flint.fmpq(1, 4**n) for n in range(3, 9)]
_MOST_ROUNDS = 200  # each round at least halves the distance to the limit


class _Condition:
    """The part of a condition that changes sign, for angles of one sign."""

    def __init__(self, poly: Poly, side: int, is_mixed: bool) -> None:
        self._side = side
        self._is_mixed = is_mixed
        number, factors = poly.factor_squarefree()
        odd = poly.context().constant(1 if number > 0 else -1)
        odd *= math.prod(factor for factor, power in factors if power % 2)
        odd /= odd.term_content()
        t, dt = (poly.context().variable_to_index(name) for name in ("s", "dt"))
        table = [[0] * (int(odd.degrees()[t]) + 1) for _ in range(int(odd.degrees()[dt]) + 1)]
        for exponents, coefficient in odd.terms():
            table[exponents[dt]][exponents[t]] = coefficient
        self._by_step = [flint.fmpq_poly(row) for row in table]  # each a polynomial in t
        self._by_angle = [flint.fmpq_poly(list(column)) for column in zip(*table, strict=True)]

    def angle(self, t: Tangent) -> float:
        """The θ that a t stands for."""
        return self._side * angle_of(float(t), self._is_mixed)

    def along_step(self, t: Tangent) -> flint.fmpq_poly:
        """At t = 0 and t = ∞, the leading term of the expansion there."""
        if not t:
            return self._by_angle[0]
        if t is math.inf:
            return self._by_angle[-1]
        return flint.fmpq_poly([row(t) for row in self._by_step])

    def failures(self, dt: flint.fmpq | None) -> list[flint.fmpq]:
        """A t in each band that is unstable at this step, or with None, at all large ones."""
        if dt is None:
            return crossings.negative_points(self._by_step[-1])
        return crossings.negative_points(flint.fmpq_poly([row(dt) for row in self._by_angle]))

    def island(self, level: flint.fmpq | None) -> flint.fmpq | None:
        """Return a t that is unstable at some step below a level, if any is. Raises Undecided."""
        stride = 1 if any(self._by_angle[1::2]) else 2
        powers = range(len(self._by_step))
        table = [[poly[n] for n in powers] for poly in self._by_angle[::stride]]
        found = negative_abscissa(flint.fmpq_mat(table), level)
        if found is None or stride == 1:
            return found
        return flint.fmpq(*math.sqrt(found).as_integer_ratio())

    def instant_failures(self) -> Iterator[Tangent]:
        """Each t at which every small step is unstable."""
        lowest, *higher = self._by_step
        yield from crossings.negative_points(lowest)
        yield from (t for t in (0, math.inf) if crossings.starts_negative(self.along_step(t)))
        # Where the lowest power of Δt only touches zero, the next one decides.
        touching = lowest.gcd(lowest.derivative())
        touching //= touching.gcd(touching.derivative())
        for row in higher:
            if touching.degree() < 1:
                break
            shared = touching.gcd(row)
            yield from (t for t in crossings.positive_roots(touching // shared) if row(t) < 0)
            touching = shared


class _Onset(NamedTuple):
    """The first step at which a condition fails along one angle."""

    dt: flint.fmpq
    angle: float


def exact_limit(derivation: Derivation, values: Mapping[str, float]) -> tuple[Limit, bool]:
    """Return the least onset that exact arithmetic finds, and whether it proves no other is lower.

    The coefficients of the scheme must be rational in Δt.
    """
    tests = _conditions(derivation, values)
    at_once = [np.array([test.angle(t)]) for test in tests for t in test.instant_failures()]
    if at_once:
        return Limit(0.0, at_once), True
    onsets = _Onsets()
    for t, test in itertools.product((math.inf, 0, *_SEEDS), tests):
        onsets.add(test, t)
    clear = flint.fmpq(0)  # a step under the least onset at which no band is unstable
    for _ in range(_MOST_ROUNDS):
        # Just under the least so far, every unstable band is found, however narrow.
        level = onsets.times(1 - _MARGIN)
        if onsets.lower_from(tests, level):
            # Along a thin resonance that gains little, so bisection sets the pace.
            if not clear < onsets.least:
                clear = flint.fmpq(0)
            middle = crossings.shortened((clear + onsets.least) / 2)
            if not onsets.lower_from(tests, middle):
                clear = middle
            continue
        try:
            if not onsets.lower_from_islands(tests, level):
                return onsets.limit(), True
        except Undecided:
            return onsets.limit(), False
    raise CheckError(f"the exact stability limit of {derivation.model.name} did not converge.")


class _Onsets:
    """Those that were not above the `least` one when they were met. That is None for infinity."""

    def __init__(self) -> None:
        self.least: flint.fmpq | None = None
        self._met: list[_Onset] = []

    def times(self, factor: flint.fmpq) -> flint.fmpq | None:
        """A short fraction near that multiple of the least."""
        return None if self.least is None else crossings.shortened(self.least * factor)

    def add(self, test: _Condition, t: Tangent) -> None:
        """That of one condition along one angle."""
        first = next(crossings.positive_roots(test.along_step(t), self.times(1 + _MARGIN)), None)
        if first is not None:
            self._met.append(_Onset(first, test.angle(t)))
            self.least = min(first, self.least or first)

    def lower_from(self, tests: Sequence[_Condition], dt: flint.fmpq | None) -> bool:
        """Add an onset for each band that is unstable at a step. Return whether the least fell."""
        before = self.least
        for test in tests:
            for t in test.failures(dt):
                self.add(test, crossings.shortened(t))
        return bool(self.least != before)

    def lower_from_islands(self, tests: Sequence[_Condition], dt: flint.fmpq | None) -> bool:
        """Add the onset of an unstable island below a step, if there is one. Raises Undecided."""
        before = self.least
        for test in tests:
            if (t := test.island(dt)) is not None:
                self.add(test, t)
                if self.least == before:  # the island is thinner than doubles can name
                    raise Undecided
                return True
        return False

    def limit(self) -> Limit:
        """The least, with all the angles that tie for it."""
        if self.least is None:
            return Limit(math.inf, [])
        highest = self.least * (1 + _MARGIN)
        tied = dict.fromkeys(onset.angle for onset in self._met if onset.dt <= highest)
        return Limit(rounded(float(self.least), EXACT_DIGITS), [np.array([a]) for a in tied])


def _conditions(derivation: Derivation, values: Mapping[str, float]) -> list[_Condition]:
    """Those of Schur and Cohn at these values, for each sign of the angle that differs."""
    point = Specialisation(derivation, values)
    is_mixed = half_cell_mixed(derivation)
    sides = derivation.sides
    return [_Condition(poly, side, is_mixed) for side in sides for poly in conditions(point, side)]


def growing_angles(derivation: Derivation, values: Mapping[str, float]) -> list[float]:
    """An angle in each band that grows. The values include dt."""
    return [test.angle(t) for test in _conditions(derivation, values) for t in test.failures(None)]
