"""Real algebraic numbers, as people write them: in short radicals, and else as decimals."""

from __future__ import annotations

import math
from typing import NamedTuple

import flint
import sympy as sp

from ..._algebra.crossings import real_roots
from ..._algebra.rational import Rational

_SHORT_RADICAL = 12  # operations
_SAME_ROOT = 1e-12  # of a root, which is known to the digits of a double
UNKNOWN = sp.Symbol("z")


class Algebraic(NamedTuple):
    """The root of an irreducible polynomial that lies within a rounding of a fraction."""

    poly: flint.fmpq_poly
    near: flint.fmpq

    @staticmethod
    def rational(value: flint.fmpq | int) -> Algebraic:
        """That very fraction."""
        return Algebraic(flint.fmpq_poly([-value, 1]), flint.fmpq(value))

    @staticmethod
    def roots(poly: flint.fmpq_poly) -> list[Algebraic]:
        """The real ones, rising."""
        numbers = []
        for factor in (flint.fmpq_poly(factor) for factor, _ in poly.factor()[1]):
            if factor.degree() == 1:
                numbers.append(Algebraic.rational(-factor[0] / factor[1]))
            else:
                numbers += [Algebraic(factor, root) for root in real_roots(factor)]
        return sorted(numbers, key=lambda root: root.near)

    @property
    def polynomial(self) -> sp.Expr:
        """In the unknown z."""
        parts = (sp.Rational(int(c.p), int(c.q)) for c in self.poly.coeffs())
        return sp.Add(*(part * UNKNOWN**power for power, part in enumerate(parts)))

    @property
    def written(self) -> sp.Expr:
        """In radicals if they are short, and else as a decimal."""
        near = float(self.near)
        if sum(map(bool, self.poly.coeffs())) < 4:  # more terms never give short radicals
            for root in sp.roots(self.polynomial, cubics=False, quartics=False):
                is_this_one = abs(complex(root) - near) <= _SAME_ROOT * abs(near)
                if is_this_one and sp.count_ops(root) <= _SHORT_RADICAL:
                    return root
        return sp.Float(near, 15)


class Decimals:
    """Exact algebra cannot hold a decimal, so a positive symbol stands in for the size of each."""

    def __init__(self) -> None:
        self._stand_ins: dict[sp.Float, sp.Symbol] = {}
        self.polynomials: dict[sp.Float, sp.Expr] = {}

    def exact(self, number: Algebraic) -> sp.Expr:
        """With no decimal in it."""
        value = number.written
        if not value.is_Float:
            return value
        sign = 1 if value > 0 else -1
        self.polynomials[abs(value)] = number.polynomial.xreplace({UNKNOWN: sign * UNKNOWN})
        return sign * self._stand_ins.setdefault(abs(value), sp.Dummy(positive=True))

    @property
    def values(self) -> dict[sp.Symbol, sp.Float]:
        """What each of the symbols stands for."""
        return {symbol: value for value, symbol in self._stand_ins.items()}


def rounded_up(bound: sp.Rational, digits: int = 3) -> sp.Expr:
    """Return a decimal that is no smaller than a positive bound, unless that is a whole number."""
    if bound.is_Integer:
        return bound
    unit = sp.Integer(10) ** (math.floor(math.log10(bound)) + 1 - digits)
    return sp.Float(sp.ceiling(bound / unit) * unit, 15)


def plus_multiple(start: Rational, weight: Rational | int, factor: sp.Expr) -> Rational:
    """start + weight * factor, in a field that holds the factor too."""
    field = start.field.extended([factor])
    return field.adopt(start) + field.adopt(start.field(weight)) * field(factor)
