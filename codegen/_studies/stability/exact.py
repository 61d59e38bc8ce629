"""The step limit at one point of parameter space, with no tolerance on |μ| anywhere."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import flint

from codegen._algebra.rational import Poly
from codegen._formulas.derivation import Derivation
from codegen._studies.stability import signs
from codegen._studies.stability.conditions import (
    Specialisation,
    angle_of,
    conditions,
    half_cell_mixed,
)
from codegen._studies.stability.signs import Number, Polynomial

_MARGIN = flint.fmpq(1, 2**40)
_SEEDS = [flint.fmpq(n, 16 - n) for n in range(1, 16)] + [flint.fmpq(1, 4**n) for n in range(3, 9)]
_ROUNDS = 200
_SCANNED_OCTAVES = 40


@dataclass(frozen=True)
class Limit:
    dt: float
    angles: list[Any]  # every kΔx that was seen to set it; on several axes, a vector


class _Condition:
    """The part of a condition that changes sign, as a polynomial in t and in dt."""

    def __init__(self, poly: Poly, side: int) -> None:
        number, factors = poly.factor_squarefree()
        odd = math.prod(
            (f for f, e in factors if e % 2), start=poly * 0 + (1 if number > 0 else -1)
        )
        odd /= odd.term_content()
        t, dt = (poly.context().variable_to_index(name) for name in ("s", "dt"))
        table = [[0] * (int(odd.degrees()[t]) + 1) for _ in range(int(odd.degrees()[dt]) + 1)]
        for exponents, coefficient in odd.terms():
            table[exponents[dt]][exponents[t]] = coefficient
        self.side = side
        self.by_step = [flint.fmpq_poly(row) for row in table]
        self.by_angle = [flint.fmpq_poly(list(column)) for column in zip(*table, strict=True)]

    def along_step(self, t: Any) -> Polynomial:
        """At t = 0 and t = ∞, the leading term of the expansion there."""
        if t is math.inf or not t:
            return self.by_angle[-1 if t else 0]
        return flint.fmpq_poly([row(t) for row in self.by_step])

    def failures(self, dt: Number | None) -> list[Number]:
        """A t in each band that is unstable at this step, or at all large ones."""
        poly = self.by_step[-1] if dt is None else flint.fmpq_poly([c(dt) for c in self.by_angle])
        return signs.negative_points(poly)

    def instant_failures(self) -> Iterator[Any]:
        """Each t at which every small step is unstable."""
        yield from signs.negative_points(self.by_step[0])
        yield from (t for t in (0, math.inf) if signs.starts_negative(self.along_step(t)))
        # Where the lowest power of dt only touches zero, the next one decides.
        touching = self.by_step[0].gcd(self.by_step[0].derivative())
        touching //= touching.gcd(touching.derivative())
        for row in self.by_step[1:] if touching.degree() > 0 else ():
            shared = touching.gcd(row)
            yield from (t for t in signs.crossings(touching // shared) if row(t) < 0)
            touching = shared


def exact_limit(derivation: Derivation, values: Mapping[str, float]) -> Limit:
    if not derivation.field.polynomial_in_step:
        return _scanned(derivation, values)
    found, mixed = _conditions(derivation, values), half_cell_mixed(derivation)
    if at_once := [c.side * angle_of(float(t), mixed) for c in found for t in c.instant_failures()]:
        return Limit(0.0, at_once)
    best: Number = None
    seen = []
    trials = [(c, t) for t in (math.inf, 0, *_SEEDS) for c in found]
    for attempt in range(_ROUNDS):
        before = best
        for condition, t in trials:
            bound = None if best is None else signs.shortened(best * (1 + _MARGIN))
            if (first := next(signs.crossings(condition.along_step(t), bound), None)) is not None:
                seen.append((first, condition.side * angle_of(float(t), mixed)))
                best = first if best is None else min(best, first)
        if attempt and best == before:
            break
        # Just under the best so far, every unstable band is found, however narrow.
        level = None if best is None else signs.shortened(best * (1 - _MARGIN))
        trials = [(c, signs.shortened(t)) for c in found for t in c.failures(level)]
    if best is None:
        return Limit(math.inf, [])
    return Limit(float(best), [angle for first, angle in seen if first <= best * (1 + _MARGIN)])


def _conditions(derivation: Derivation, values: Mapping[str, float]) -> list[_Condition]:
    point = Specialisation(derivation, values)
    return [_Condition(poly, side) for side in derivation.sides for poly in conditions(point, side)]


def growing_angles(derivation: Derivation, values: Mapping[str, float]) -> list[float]:
    """An angle in each band that grows. The values include dt."""
    found, mixed = _conditions(derivation, values), half_cell_mixed(derivation)
    return [c.side * angle_of(float(t), mixed) for c in found for t in c.failures(None)]


def _scanned(derivation: Derivation, values: Mapping[str, float]) -> Limit:
    """Where Δt sits inside a function such as exp: still exact in θ, but a search in Δt."""

    def failures(dt: float) -> list[float]:
        return growing_angles(derivation, {**values, "dt": dt})

    good = 0.0
    for octave in range(-_SCANNED_OCTAVES, _SCANNED_OCTAVES):
        if angles := failures(bad := values["dx"] * 2.0**octave):
            break
        good = bad
    else:
        return Limit(math.inf, [])
    while good and bad - good > 1e-12 * good:
        if found := failures(middle := (good + bad) / 2):
            bad, angles = middle, found
        else:
            good = middle
    return Limit(good, angles)
