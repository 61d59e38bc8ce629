"""The condition that the structure of a scheme gives, with no general elimination."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from ..._algebra.axes import CELL_SIZES, DT
from ..._algebra.rational import Rational
from ..._formulas.derivation import Derivation
from .cells import Effort, OutOfReach
from .clauses import describe
from .extremes import is_never_negative, least_values
from .ftcs import ftcs_condition
from .margins import structural_margins
from .numbers import Decimals
from .region import Branch, Region, assumed_cuts, groups_of
from .writing import Line, Terms, Written, as_power_of_a_group, named_groups, written


def structured(derivation: Derivation, effort: Effort) -> Written:
    """Raises OutOfReach if the scheme has no such structure."""
    numbers = Decimals()
    try:
        margins = structural_margins(derivation, effort, numbers)
    except OutOfReach:
        return ftcs_condition(derivation)
    least = [one for margin in margins for one in least_values(margin, numbers)]
    return written_margins(derivation, least, effort, numbers)


def written_margins(
    derivation: Derivation, margins: Sequence[Rational], effort: Effort, numbers: Decimals
) -> Written:
    """That none of some polynomials in the steps and the parameters is negative."""
    if any(is_never_negative(-margin) for margin in margins):
        return Written([()], [])
    distinct = _without_the_plainly_implied(margins)
    if len(distinct) > 1:
        with suppress(OutOfReach):
            return _without_the_implied(derivation, list(distinct.values()), effort)
    return _one_line_each(derivation, list(distinct), numbers)


def _without_the_plainly_implied(margins: Sequence[Rational]) -> dict[sp.Expr, Rational]:
    """Each by its expanded form, so that equal ones count once."""
    distinct = {sp.expand(one.field.expression(one.num)): one for one in margins}
    for form, margin in list(distinct.items()):
        if any(_plainly_implies(other, margin) for own, other in distinct.items() if own != form):
            del distinct[form]
    return distinct


def _one_line_each(
    derivation: Derivation, margins: Sequence[sp.Expr], numbers: Decimals
) -> Written:
    """In the groups that their terms make."""
    every = [_in_groups(margin, numbers) for margin in margins]
    used = dict.fromkeys(group for terms in every for _, group, _ in terms if group != 1)
    groups = named_groups(derivation, list(used))
    symbols = {group.value: group.symbol for group in groups}
    lines = [_line([(n, symbols.get(g, g), p) for n, g, p in terms], numbers) for terms in every]
    shown = sp.Tuple(*(side for (chain,) in lines for side in chain)).atoms(sp.Float)
    decimals = {value: poly for value, poly in numbers.polynomials.items() if value in shown}
    return Written(lines, [group for group in groups if group.symbol != group.value], decimals)


def _plainly_implies(one: Rational, other: Rational) -> bool:
    """Whether, as shares of their values at Δt = 0, the other is never the smaller."""
    if one.field is not other.field:
        return False
    first, second = (margin.substitute({"dt": 0}) for margin in (one, other))
    if not (first and second and is_never_negative(first) and is_never_negative(second)):
        return False
    return is_never_negative((other * first - one * second).reduced())


def _without_the_implied(
    derivation: Derivation, margins: Sequence[Rational], effort: Effort
) -> Written:
    """By a test in each cell of their boundary. Raises OutOfReach if the groups are too many."""
    field = derivation.field
    cuts = assumed_cuts(derivation)
    if any(margin.field is not field for margin in margins):
        raise OutOfReach
    angles = [axis.s for axis in field.axes]
    contents = (field(margin.num.term_content()) for margin in margins)
    signs = [1 + field.gen(name) for one in contents for name in sorted(one.generators)]
    terms = ([field.ring.term(1, powers) for powers in one.num.monoms()] for one in margins)
    ratios = [field(a + b) for own in terms for a, b in itertools.combinations(own, 2)]
    groups = groups_of([*margins, *ratios, *signs, *cuts], angles)
    branch = Branch.of({}, (margin.num for margin in margins), angles)
    region = Region(derivation, groups, cuts, [branch], effort)
    description = describe(region, at_ends=False)
    if not description.is_whole:
        raise OutOfReach
    return written(derivation, region, description)


def _in_groups(margin: sp.Expr, numbers: Decimals) -> Terms:
    """Over a term with no Δt, and with like powers of the steps gathered."""
    first = min(sp.Add.make_args(margin), key=lambda term: term.as_coeff_exponent(DT)[1])
    symbols = margin.free_symbols - numbers.values.keys()
    unit = sp.Mul(*(part for part in sp.Mul.make_args(first) if part.is_positive))
    unit = unit.as_independent(*symbols, as_Add=False)[1]
    by_steps: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(margin):
        weight, steps = (term / unit).as_independent(DT, *CELL_SIZES, as_Add=False)
        by_steps[steps] = by_steps.get(steps, sp.S.Zero) + weight
    terms: Terms = []
    for steps, weight in by_steps.items():
        has_one_sign = weight.is_nonnegative or weight.is_nonpositive
        parts = [weight] if has_one_sign else sp.Add.make_args(weight)
        terms += [as_power_of_a_group(sp.factor_terms(part), steps, symbols) for part in parts]
    return terms


def _line(terms: Terms, numbers: Decimals) -> Line:
    """With each term on the side where it is positive, and whole numbers where that can be."""
    weights = [number for number, group, _ in terms if group != 1]
    irrational = {number.as_coeff_Mul()[1] for number in weights}
    scale = 1 / irrational.pop() if len(irrational) == 1 else sp.S.One
    fractions = [(number * scale).as_coeff_Mul()[0] for number, _, _ in terms]
    scale *= sp.Rational(math.lcm(*(f.q for f in fractions)), math.gcd(*(f.p for f in fractions)))
    low = sp.S.Zero
    high = sp.S.Zero
    for number, group, power in terms:
        value = (number * scale).xreplace(numbers.values)
        if value < 0:
            low -= value * group**power
        else:
            high += value * group**power
    return ((low, high),)
