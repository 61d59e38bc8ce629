"""Margins in the steps and the parameters, as inequalities that a person would write."""

from __future__ import annotations

import math
from typing import NamedTuple

import flint
import sympy as sp

from ..._algebra.axes import CELL_SIZES, DT
from ..._algebra.precise import without_floats
from ..._algebra.rational import Rational
from .extremes import can_vanish_in_a_region
from .numbers import Algebraic, rounded_up
from .squares import completed_squares
from .writing import NEVER, Line, is_a_difference, reads_as_negative

_MOST_TERMS = 40  # of a margin; a longer one is never short enough to show, even when factored
_ROOT_DIGITS = 5  # of a bound that is found as a root, and rounded up


class Necessary(NamedTuple):
    """A line that every stable step meets.

    If it `is_generic`, it may fail at special values that fill no region, such as a speed of 0.
    """

    line: Line
    is_generic: bool = False


def at_most(low: sp.Expr, high: sp.Expr, is_generic: bool = False) -> Necessary:
    """Return low ≤ high. If one side is an exact number, the other has no rational factor."""
    low = _without_a_minus(low)
    if _is_an_exact_bound(high) and not low.is_number:
        scale = abs(low.as_coeff_Mul(rational=True)[0])
    elif _is_an_exact_bound(low) and not high.is_number:
        scale = abs(high.as_coeff_Mul(rational=True)[0])
    else:
        scale = sp.S.One
    low /= scale
    high /= scale
    if _is_an_exact_bound(high) and high > 0 and _is_a_square(low):
        return at_most(sp.sqrt(low), sp.sqrt(high), is_generic)
    return Necessary(((low, high),), is_generic)


def _is_a_square(product: sp.Expr) -> bool:
    """Return whether a product has only even powers of positive factors."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return all(base.is_positive and exponent.is_even for base, exponent in powers)


def _is_an_exact_bound(side: sp.Expr) -> bool:
    """Return whether a side is a number other than 0, and no decimal."""
    return bool(side.is_number and side != 0 and not side.has(sp.Float))


def _without_a_minus(product: sp.Expr) -> sp.Expr:
    """Return a product with its leading minus sign moved into a difference, if it has one."""
    factors = list(sp.Mul.make_args(product))
    place = next((n for n, factor in enumerate(factors) if is_a_difference(factor)), None)
    if place is None or not reads_as_negative(product):
        return product
    factors[place] = -factors[place]
    return -sp.Mul(*factors)


def solved_for_its_group(condition: Necessary) -> Necessary:
    """Return a polynomial inequality in one group as a bound on that group, if it is just that."""
    if len(condition.line) != 1:
        return condition
    ((low, high),) = condition.line
    weights = without_floats(high - low).as_coefficients_dict()
    constant = weights.pop(sp.S.One, sp.S.Zero)
    if len(weights) < 2 or constant <= 0:
        return condition
    group = min(weights, key=lambda term: term.as_coeff_exponent(DT)[1])
    if group.as_coeff_exponent(DT)[1] <= 0:
        return condition
    by_power = {0: constant}
    for term, weight in weights.items():
        power = term.as_coeff_exponent(DT)[1] / group.as_coeff_exponent(DT)[1]
        if not power.is_Integer or term != group**power:
            return condition
        by_power[int(power)] = weight
    rising = (by_power.get(power, sp.S.Zero) for power in range(max(by_power) + 1))
    poly = flint.fmpq_poly([flint.fmpq(weight.p, weight.q) for weight in rising])
    roots = [root for root in Algebraic.roots(poly) if root.near > 0]
    if len(roots) != 1 or poly[poly.degree()] > 0:
        return condition
    bound = roots[0].written
    if sp.Tuple(low, high, bound).has(sp.Float):
        bound = rounded_up(sp.Rational(str(roots[0].near)), _ROOT_DIGITS)
    return condition._replace(line=((group, bound),))


def not_negative(margin: Rational) -> list[Necessary]:
    """Return margin ≥ 0 without its factors of evident sign. Nothing if it is plain, or long."""
    margin = margin.reduced()
    if not margin or margin.size > _MOST_TERMS**2:
        return []
    field = margin.field
    number, factors = margin.factors()
    sign = 1 if number.num.leading_coefficient() > 0 else -1
    kept = []
    is_generic = False
    for factor, power in factors:
        if len(factor.num) > _MOST_TERMS:
            return []
        value = field.expression(factor.num)
        own = _evident_sign(factor) if power % 2 else 1
        can_vanish = power > 0 and not (value.is_positive or value.is_negative)
        if not own or (can_vanish and can_vanish_in_a_region(factor)):
            kept.append(factor if power % 2 else factor**2)
        else:
            sign *= own
            is_generic |= can_vanish
    if not kept:
        return [] if sign > 0 else [Necessary(NEVER, is_generic)]
    product = math.prod(kept, start=field(sign)).reduced()
    sides = _by_modulus(product, kept) if len(kept) == 2 else None
    if sides is None and len(product.num) > _MOST_TERMS:
        return []
    return [at_most(*(sides or _sides(product)), is_generic)]


def _evident_sign(poly: Rational) -> int:
    """Return 1 if a polynomial is evidently never negative, -1 if never positive, and else 0."""
    value = poly.field.expression(poly.num)
    if value.is_nonnegative or completed_squares(poly):
        return 1
    return -1 if value.is_nonpositive or completed_squares(-poly) else 0


def _by_modulus(product: Rational, factors: list[Rational]) -> tuple[sp.Expr, sp.Expr] | None:
    """Return (c - d)(c + d) ≥ 0 as |d|/c ≤ 1, if c is its positive part with no Δt."""
    field = product.field
    starts = [factor.substitute({"dt": 0}) for factor in factors]
    if not all(starts) or not field.expression(product.substitute({"dt": 0}).num).is_positive:
        return None
    one, other = (factor / start - 1 for factor, start in zip(factors, starts, strict=True))
    return None if one + other else (modulus(one), sp.S.One)


def _sides(poly: Rational) -> tuple[sp.Expr, sp.Expr]:
    """Return poly ≥ 0 by powers of Δt, and divided by its lowest term if that is positive."""
    field = poly.field
    step = field.gen("dt")
    parts = [part * step**power for power, part in enumerate(poly.coefficients("dt")) if part]
    lowest = field.expression(parts[0].num)
    if len(parts) == 1:
        terms = sp.Add.make_args(lowest)
    elif lowest.is_positive or lowest.is_negative:
        unit = parts[0] if lowest.is_positive else -parts[0]
        terms = [readable(part / unit) for part in parts]
    else:
        unit = _largest_cell_powers(poly)
        terms = [readable(part / unit) for part in parts]
    low = [-term for term in terms if reads_as_negative(term)]
    high = [term for term in terms if not reads_as_negative(term)]
    if not low and len(high) == 2 and high[0].is_number:  # 0 ≤ 1 + a reads better as -a ≤ 1
        return -high[1], high[0]
    return sp.Add(*low), sp.Add(*high)


def _largest_cell_powers(poly: Rational) -> Rational:
    """Return the product of the highest power of each mesh size in a polynomial."""
    field = poly.field
    powers = (field.gen(axis.d) ** poly.degree(axis.d) for axis in field.axes)
    return math.prod(powers, start=field(1))


def readable(value: Rational) -> sp.Expr:
    """Return a value in factors, with the mesh sizes in denominators, as in 1/Δx² + 1/Δy²."""
    if not value:
        return sp.S.Zero
    field = value.field
    number, factors = value.reduced().factors()
    parts = [field.expression(number.num)]
    for factor, power in factors:
        scale = field.expression(_largest_cell_powers(factor).num)
        parts += [scale**power, _collected(field.expression(factor.num), scale) ** power]
    return sp.Mul(*parts)


def _collected(total: sp.Expr, scale: sp.Expr) -> sp.Expr:
    """Return a sum over a scale, with like powers of the steps gathered where that is shorter."""
    terms = [term / scale for term in sp.Add.make_args(total)]
    by_steps: dict[sp.Expr, sp.Expr] = {}
    for term in terms:
        weight, steps = term.as_independent(DT, *CELL_SIZES, as_Add=False)
        by_steps[steps] = by_steps.get(steps, sp.S.Zero) + weight
    gathered = sp.Add(*(sp.factor_terms(weight) * steps for steps, weight in by_steps.items()))
    return min(sp.Add(*terms), gathered, key=sp.count_ops)


def modulus(value: Rational) -> sp.Expr:
    """Return the absolute value, with the factors of known sign outside the bars."""
    return sp.Mul(*map(sp.Abs, sp.Mul.make_args(readable(value))))


def square_root(value: Rational) -> sp.Expr | None:
    """Return the square root of a value. None unless that is proved never to be negative."""
    if value.size > _MOST_TERMS**2:
        return None
    field = value.field
    number, factors = value.reduced().factors()
    outside = field(1)
    inside = [field.expression(number.num)]
    for factor, power in factors:
        outside *= factor ** (power // 2)
        if power % 2 == 0:
            continue
        sign = _evident_sign(factor)
        if not sign:
            return None
        inside += [sp.Integer(sign), *_as_squares(factor * sign)]
    if math.prod(part for part in inside if part.is_number) < 0:
        return None
    positive = sp.Mul(*(part for part in inside if part.is_number or not part.is_Add))
    sums = sp.Mul(*(part for part in inside if part.is_Add and not part.is_number))
    return modulus(outside) * sp.sqrt(positive) * sp.sqrt(sums)


def _as_squares(poly: Rational) -> tuple[sp.Expr, sp.Expr]:
    """Return a scale and a sum whose product is a polynomial that is evidently not negative."""
    field = poly.field
    scale = _largest_cell_powers(poly)
    unit = field.expression(scale.num)
    total = field.expression(poly.num)
    squares = None if total.is_nonnegative else completed_squares(poly)
    if squares is None:
        return unit, _collected(total, unit)
    completed = [readable(weight * base**2 / scale) for weight, base in squares if base != 1]
    rest = sum((weight for weight, base in squares if base == 1), field(0))
    return unit, sp.Add(*completed, _collected(field.expression(rest.num), unit))
