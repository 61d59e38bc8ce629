"""Closed forms on several axes, for modes whose order is the same in every direction.

Those are the copies of one root; or the copies of a pair of waves, with copies of their mean
between them. Yee's scheme has two such pairs, and two modes that stand still.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from ..._algebra import complexes
from ..._algebra.axes import DT
from ..._algebra.rational import Rational
from ..._formulas.relation import Coefficients, Relation
from .modes import Root, Solver
from .polynomials import Lowering
from .program import LOG, Complex, if_less
from .quadratic import Quadratic


@dataclass(frozen=True)
class Symmetric:
    relation: Relation
    singles: list[Coefficients]
    pairs: list[Coefficients]

    @staticmethod
    def of(relation: Relation) -> Symmetric | None:
        singles, pairs = ([f for f in relation.factors if len(f) == n] for n in (2, 3))
        if len(singles) + len(pairs) < len(relation.factors):
            return None
        if any(factor != group[0] for group in (singles, pairs) for factor in group):
            return None
        if pairs:
            low, middle, top = pairs[0]
            centre = (-middle / (2 * top)).reduced()
            if relation.in_mu:
                is_simple = (low - top).vanishes() and not complexes.parts(centre)[1]
                centre = centre.field(1)
            else:
                waves = Quadratic.of(Relation(False, pairs[:1]))
                is_simple = waves is not None and waves.is_real
            if not is_simple or any(not (a + b * centre).vanishes() for a, b in singles):
                return None
        return Symmetric(relation, singles, pairs)

    def roots(self, lowering: Lowering, demand: str) -> list[Root]:
        between: list[Root] = []
        if self.singles:
            single = Relation(self.relation.in_mu, self.singles[:1])
            between = Solver("", single, 1, None, None, True).roots(lowering, demand)
        if not self.pairs:
            return between * len(self.singles)
        if self.relation.in_mu:
            _, middle, top = self.pairs[0]
            first, last = _reciprocal_roots(lowering, complexes.parts(-middle / (2 * top))[0])
        else:
            waves, zero = Quadratic.of(Relation(False, self.pairs[:1])), lowering.program.value(0)
            assert waves is not None
            first, last = (Root(zero, z, zero) for z in waves.roots(lowering, smooth=False))
        return [first] * len(self.pairs) + between * len(self.singles) + [last] * len(self.pairs)


def _reciprocal_roots(lowering: Lowering, mean: Rational) -> tuple[Root, Root]:
    """Of μ² - 2bμ + 1 with a real b: on the unit circle, or else real and falling."""
    program, dt = lowering.program, lowering.symbols[DT]
    zero, b = program.value(0), lowering.real(mean)
    square = lowering.real(1 - mean) * lowering.real(1 + mean)
    root = abs(square).sqrt()
    along, across = if_less(square, 0, root, 0), if_less(square, 0, 0, root)
    size = abs(b) + along
    outer = size * b.sign()
    inner = if_less(square, 0, 1 / outer, b)
    (log,) = program.call(LOG, (if_less(square, 0, size * size, 1), 2 * along * size))
    omega = Complex(Complex(b, across).angle() * (1 / dt), log * b.sign() * (Fraction(1, 2) / dt))
    return (
        Root(zero, Complex(if_less(b, 0, inner, outer), -across), zero, omega=-omega),
        Root(zero, Complex(if_less(b, 0, outer, inner), across), zero, omega=omega),
    )
