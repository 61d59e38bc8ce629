"""Equations whose modes are the roots of given polynomials: those of companion matrices."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction

import sympy as sp

from .._algebra.axes import DX
from .._algebra.rational import Rational, horner
from .._language.model import Model
from .._language.syntax import Offset
from .._symbol.linearise import Slot
from .._symbol.rows import Row
from .._symbol.symbol import Operator
from .relation import Relation

Slopes = dict[Slot, sp.Expr]


def of_relation(model: Model, relation: Relation) -> Operator:
    """With an uncoupled set of equations for each factor."""
    field = relation.factors[0][0].field
    variable = field.gen("x") if relation.in_mu else -field.gen("i") * field.gen("x")
    polynomials = [horner(factor, variable).reduced().numerator for factor in relation.factors]
    return of_polynomials(model, polynomials, relation.in_mu)


def of_polynomials(model: Model, polynomials: Sequence[Rational], in_mu: bool) -> Operator:
    """Their variable x is μ, which gives a fully discrete scheme, or else iω."""
    names: list[str] = []
    equations: list[Slopes] = []
    for polynomial in polynomials:
        count = 1 if in_mu else polynomial.degree("x")
        own = [f"y{len(names) + n}" for n in range(count)]
        names += own
        if in_mu:
            equations.append(_recurrence(polynomial, own[0]))
        else:
            equations += _first_order_system(polynomial, own, model.origin)
    rows = [Row(slopes, None, model.at) for slopes in equations]
    return Operator("discrete" if in_mu else "lines", rows, names, [], model.axes)


def _recurrence(polynomial: Rational, name: str) -> Slopes:
    """The coefficient of each power of μ multiplies that time level."""
    slopes: Slopes = {}
    for level, coefficient in enumerate(polynomial.coefficients("x")):
        slopes |= _stencil(coefficient, name, level, sp.S.One)
    return slopes


def _first_order_system(polynomial: Rational, names: Sequence[str], origin: Offset) -> list[Slopes]:
    """Each unknown is Δx times the rate of the one before, which keeps the entries near 1/Δx."""
    *lower, top = polynomial.coefficients("x")
    unit = DX if "dx" in polynomial.generators else sp.S.One
    chain = [
        {Slot(name, Fraction(1), origin): unit, Slot(after, Fraction(), origin): sp.S.NegativeOne}
        for name, after in itertools.pairwise(names)
    ]
    last = _stencil(top, names[-1], 1, unit ** (1 - len(names)))
    for power, coefficient in enumerate(lower):
        last |= _stencil(coefficient, names[power], 0, unit**-power)
    return [*chain, last]


def _stencil(coefficient: Rational, name: str, level: int, scale: sp.Expr) -> Slopes:
    """A polynomial in exp(iθ/2) of each axis, as the weights of one function by offset."""
    field = coefficient.field
    weights: dict[Offset, Rational] = {(): coefficient}
    for axis in field.axes:
        weights = {
            (*offset, Fraction(half_cells, 2)): weight
            for offset, rest in weights.items()
            for half_cells, weight in enumerate(rest.coefficients(axis.w))
            if weight
        }
    return {
        Slot(name, Fraction(level), offset): sp.expand(field.expression(weight.num) * scale)
        for offset, weight in weights.items()
    }
