"""The stable region among the groups: the factors of its boundary, and a test of a point."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import flint
import sympy as sp

from codegen._algebra.axes import DT
from codegen._algebra.complexes import wave_span
from codegen._algebra.field import Field
from codegen._algebra.precise import approximate
from codegen._algebra.rational import Poly, Rational, horner
from codegen._algebra.regimes import Regime, regimes
from codegen._algebra.signs import Signs
from codegen._formulas.derivation import Derivation
from codegen._studies.conditions import cells
from codegen._studies.conditions.cells import OutOfReach, Point
from codegen._studies.conditions.certificate import keeps_its_sign
from codegen._studies.conditions.groups import Groups, scalars
from codegen._studies.conditions.neutral import stand_ins
from codegen._studies.stability.conditions import Specialisation, conditions

_MOST_REGIMES = 16
_CONDITION_TERMS = 200_000  # if nothing cancelled


@dataclass(frozen=True)
class _Branch:
    """One choice for each min, max and abs. It is stable where each product is positive."""

    regime: Regime
    products: list[list[Poly]]


class Region:
    def __init__(self, derivation: Derivation) -> None:
        self._derivation, self._field = derivation, derivation.field
        self._angles = [axis.s for axis in self._field.axes]
        self._margins = derivation.symbol.assumed.margins
        found = [regime for regime, _ in itertools.islice(_regimes(self._field), _MOST_REGIMES + 1)]
        if len(found) > _MOST_REGIMES:
            raise OutOfReach("it has too many branches of min, max and abs")
        relations = [poly for regime in found for poly in self._relations(regime)]
        assumed = Field(self._margins)
        self._cuts = [
            *_switches(self._field, []),
            *_switches(assumed, [assumed(margin) for margin in self._margins]),
        ]
        weights = (
            [derivation.stepper.polynomial(self._field.gen("x"), self._field.gen("y")).numerator]
            if derivation.stepper
            else []
        )
        every = [*relations, *weights, *self._cuts]
        for poly in every:
            if atoms := poly.generators & poly.field.atoms.keys():
                raise OutOfReach(
                    f"it holds {poly.field.atoms[min(atoms)]}, which is no power of a parameter"
                )
        self.groups = Groups(every, self._angles)
        self._stand_ins = stand_ins(derivation)
        for poly in relations if self._stand_ins is None else ():
            self._check_size(poly)
        self._branches = [_Branch(regime, self._products(regime)) for regime in found]

    def _relations(self, regime: Regime) -> Iterator[Rational]:
        """The factors of the relation: in μ, or for a method of lines in ωΔt."""
        d, x = self._derivation, self._field.gen("x")
        for factor in (d.space if d.stepper else d.full).factors:
            poly = horner(factor, x / self._field(DT) if d.stepper else x).substitute(regime)
            yield poly.reduced().numerator

    def _check_size(self, poly: Rational) -> None:
        stepper, roots = self._derivation.stepper, poly.degree("x")
        stages = max(map(len, stepper.levels)) - 1 if stepper else 1
        roots *= len(stepper.levels) - 1 if stepper else 1
        waves = [
            (high - low) // 2 for low, high in (wave_span(poly, a.w) for a in self._field.axes)
        ]
        degrees = (*waves, *self.groups.degrees(poly))
        if math.prod(roots * stages * n + 1 for n in degrees) * roots**2 > _CONDITION_TERMS:
            raise OutOfReach("its conditions on the roots are too long")

    def _products(self, regime: Regime) -> list[list[Poly]]:
        """Each condition as its factors of odd multiplicity, after the rest as one term."""
        point, found = Specialisation(self._derivation, {}), {}
        point.branches = regime
        others = [(1, -1)] * (len(self._angles) - 1)
        for sides in itertools.product(self._derivation.sides, *others):
            for condition in conditions(point, *sides, polys=self._stand_ins):
                number, parts = condition.factor()
                odd = [
                    cells.in_highest_powers(part, self._angles)
                    for part, count in parts
                    if count % 2
                ]
                product = [self._field.ring.constant(1 if number > 0 else -1), *odd]
                found[str(product)] = product
        return list(found.values())

    @cached_property
    def _factors(self) -> list[Poly]:
        """Those that may change their sign."""
        every = (part for branch in self._branches for one in branch.products for part in one)
        found = (self.groups.converted(self._field, factor) for factor in cells.factors(every))
        return [
            poly for poly in found if self.groups.signed or len({c > 0 for c in poly.coeffs()}) > 1
        ]

    def is_stable_below(self, bounds: Mapping[str, Any]) -> bool:
        """Whether it is proved stable wherever the groups, all positive, are under these bounds."""
        if self.groups.signed or self._cuts:
            return False
        inside = {name: bounds.get(name, flint.fmpq(1)) * 3 / 7 for name in self.groups.names}
        return all(keeps_its_sign(poly, bounds) for poly in self._factors) and bool(
            self.is_stable(inside, False)
        )

    def boundary(self, at_ends: bool) -> list[Poly]:
        """In the groups. With `at_ends`, only for the longest and the shortest waves."""
        found = [self.groups.converted(cut.field, cut.num) for cut in self._cuts]
        budget = cells.Budget()
        for factor in self._factors:
            polys = [factor]
            for angle in reversed(self._angles):
                polys = (
                    self._corners(polys, angle)
                    if at_ends
                    else cells.projected(polys, angle, budget)
                )
            found += polys
        return cells.factors(found)

    @staticmethod
    def _corners(polys: Sequence[Poly], angle: str) -> list[Poly]:
        return [end for poly in polys for end in cells.ends(poly, angle)]

    def is_stable(self, point: Point, at_ends: bool) -> bool | None:
        """Exactly, at a point inside a cell. None if no parameters that are allowed lie there."""
        values = self.groups.realised(point)
        if values is None or any(approximate(m, values, 64).real < 0 for m in self._margins):
            return None
        numbers = {
            name: flint.fmpq(*float(values[symbol] ** float(power)).as_integer_ratio())
            for name, (symbol, power) in scalars(self._field).items()
        }
        branch = next(one for one in self._branches if self._is_taken(one.regime, values))
        products = ([part.subs(numbers) for part in one] for one in branch.products)
        return all(map(self._holds_at_ends if at_ends else self._holds, products))

    def _is_taken(self, regime: Regime, values: Mapping[sp.Symbol, float]) -> bool:
        field = self._field
        for name, branch in regime.items():
            value = field.expression(branch.num) / field.expression(branch.den)
            own, other = (approximate(one, values, 100) for one in (field.atoms[name], value))
            if abs(own - other) > 1e-15 * abs(own):
                return False
        return True

    def _holds(self, product: Sequence[Poly]) -> bool:
        """A product is positive at all angles only if no factor changes its sign."""
        sign = 1
        for part in product:
            seen = {number > 0 for number in part.coeffs()}
            if len(seen) > 1:
                points = cells.samples(cells.factors([part]), self._angles)
                seen = {part.subs(point).leading_coefficient() > 0 for point in points}
            if len(seen) > 1:
                return False
            sign *= 1 if seen.pop() else -1
        return sign > 0

    def _holds_at_ends(self, product: Sequence[Poly]) -> bool:
        polys: list[Poly] = [math.prod(product)]
        for angle in reversed(self._angles):
            polys = self._corners(polys, angle)
        return all(poly.leading_coefficient() > 0 for poly in polys)


def _regimes(field: Field) -> Iterator[tuple[Regime, Signs]]:
    return regimes(field, field.piecewise, Signs())


def _switches(field: Field, values: Sequence[Rational]) -> Iterator[Rational]:
    """The polynomials at whose zeros a branch changes, or one of the values changes its sign."""
    gaps = list(values)
    for atom in (field.atoms[name] for name in sorted(field.piecewise)):
        sides = atom.args if len(atom.args) > 1 else (*atom.args, sp.S.Zero)
        gaps += [field(one) - field(other) for one, other in itertools.combinations(sides, 2)]
    for regime, _ in _regimes(field):
        resolved = (gap.substitute(regime).reduced() for gap in gaps)
        yield from (part for gap in resolved if gap for part in (gap.numerator, gap.denominator))
