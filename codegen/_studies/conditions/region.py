"""A region among the groups where some products are positive at all angles.

It has the factors of its boundary, and an exact test of a point.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import flint
import sympy as sp

from ..._algebra.field import Field
from ..._algebra.precise import approximate
from ..._algebra.rational import Poly, Rational
from ..._algebra.regimes import Regime, regimes
from ..._algebra.signs import Signs
from ..._formulas.derivation import Derivation
from ..._locks import cached_property
from . import cells
from .cells import Effort, OutOfReach, Point
from .certificate import keeps_its_sign
from .groups import Groups, scalars

_MOST_REGIMES = 16
_SAME_BRANCH = 1e-15  # two values of an atom that differ by a smaller share are the same double


@dataclass(frozen=True)
class Branch:
    """One choice for each min, max and abs. It is stable where each product is positive."""

    regime: Regime
    products: list[list[Poly]]

    @staticmethod
    def of(regime: Regime, conditions: Iterable[Poly], angles: Sequence[str]) -> Branch:
        """Each condition becomes its sign, and its factors of odd multiplicity."""
        products = {}
        known = list[Poly]()
        for condition in conditions:
            number, factors = cells.factored(condition, known)
            odd = [cells.in_highest_powers(part, angles) for part, count in factors if count % 2]
            product = [condition.context().constant(1 if number > 0 else -1), *odd]
            products[str(product)] = product
        return Branch(regime, list(products.values()))


def all_regimes(field: Field) -> list[Regime]:
    """Each choice of branches that can hold. Raises OutOfReach if there are too many."""
    every = (regime for regime, _ in regimes(field, field.piecewise, Signs()))
    possible = list(itertools.islice(every, _MOST_REGIMES + 1))
    if len(possible) > _MOST_REGIMES:
        raise OutOfReach("it has too many branches of min, max and abs")
    return possible


def assumed_cuts(derivation: Derivation) -> list[Rational]:
    """The polynomials at whose zeros an assumption begins to hold."""
    margins = derivation.symbol.assumed.margins
    field = Field(margins)
    return list(switches(field, [field(margin) for margin in margins]))


def switches(field: Field, values: Sequence[Rational] = ()) -> Iterator[Rational]:
    """The polynomials at whose zeros a branch changes, or one of the values changes its sign."""
    gaps = list(values)
    for atom in (field.atoms[name] for name in sorted(field.piecewise)):
        sides = atom.args if len(atom.args) > 1 else (*atom.args, sp.S.Zero)
        gaps += [field(one) - field(other) for one, other in itertools.combinations(sides, 2)]
    for regime, _ in regimes(field, field.piecewise, Signs()):
        resolved = (gap.substitute(regime).reduced() for gap in gaps)
        yield from (part for gap in resolved if gap for part in (gap.numerator, gap.denominator))


def groups_of(polys: Sequence[Rational], angles: Sequence[str]) -> Groups:
    """Raises OutOfReach unless all their generators are powers of the parameters and the steps."""
    for poly in polys:
        if atoms := poly.generators & poly.field.atoms.keys():
            atom = poly.field.atoms[min(atoms)]
            raise OutOfReach(f"it holds {atom}, which is no power of a parameter")
    return Groups(polys, angles)


class Region:
    """The `cuts` are where a branch or an assumption changes."""

    def __init__(
        self,
        derivation: Derivation,
        groups: Groups,
        cuts: Sequence[Rational],
        branches: Sequence[Branch],
        effort: Effort,
    ) -> None:
        self.groups = groups
        self.effort = effort
        self._cuts = cuts
        self._branches = branches
        self._field = derivation.field
        self._margins = derivation.symbol.assumed.margins
        self._angles = [axis.s for axis in self._field.axes]
        self._budget = cells.Budget(effort)  # for the tests of all its points together

    @cached_property
    def _factors(self) -> list[Poly]:
        """Those that may change their sign."""
        every = (part for branch in self._branches for one in branch.products for part in one)
        in_groups = (self.groups.converted(self._field, factor) for factor in cells.factors(every))
        return [
            poly
            for poly in in_groups
            if self.groups.signed or len({c > 0 for c in poly.coeffs()}) > 1
        ]

    def is_stable_below(self, bounds: Point) -> bool:
        """Whether it is proved stable wherever the groups, all positive, are under these bounds."""
        if self.groups.signed or self._cuts:
            return False
        inside = {name: bounds.get(name, flint.fmpq(1)) * 3 / 7 for name in self.groups.names}
        return all(keeps_its_sign(poly, bounds) for poly in self._factors) and bool(
            self.is_stable(inside, False)
        )

    def boundary(self, at_ends: bool) -> list[Poly]:
        """In the groups. With `at_ends`, only for the longest and the shortest waves."""
        cuts = [self.groups.converted(cut.field, cut.num) for cut in self._cuts]
        budget = cells.Budget(self.effort)
        sets = [[factor] for factor in self._factors]
        for angle in reversed(self._angles):
            if at_ends:
                sets = [self._corners(polys, angle) for polys in sets]
            else:
                sets = cells.projected(sets, angle, budget)
        return cells.factors(itertools.chain(cuts, *sets))

    @staticmethod
    def _corners(polys: Sequence[Poly], angle: str) -> list[Poly]:
        """Their leading terms as that angle tends to 0, and to π."""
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
        products = [[part.subs(numbers) for part in one] for one in branch.products]
        if not all(map(self._holds_at_ends, products)):  # this is cheap, and settles most cells
            return False
        return at_ends or all(map(self._holds, products))

    def _is_taken(self, regime: Regime, values: Mapping[sp.Symbol, float]) -> bool:
        """Whether each min, max and abs takes the branch of this regime at the values."""
        field = self._field
        for name, branch in regime.items():
            value = field.expression(branch.num) / field.expression(branch.den)
            own, other = (approximate(one, values, 100) for one in (field.atoms[name], value))
            if abs(own - other) > _SAME_BRANCH * abs(own):
                return False
        return True

    def _holds(self, product: Sequence[Poly]) -> bool:
        """A product is positive at all angles only if no factor changes its sign."""
        sign = 1
        for part in product:
            seen = {number > 0 for number in part.coeffs()}
            if len(seen) > 1:
                points = cells.samples(cells.factors([part]), self._angles, self._budget)
                seen = {part.subs(point).leading_coefficient() > 0 for point in points}
            if len(seen) > 1:
                return False
            sign *= 1 if seen.pop() else -1
        return sign > 0

    def _holds_at_ends(self, product: Sequence[Poly]) -> bool:
        """Whether a product is positive for the longest and the shortest waves."""
        polys: list[Poly] = [math.prod(product)]
        for angle in reversed(self._angles):
            polys = self._corners(polys, angle)
        return all(poly.leading_coefficient() > 0 for poly in polys)
