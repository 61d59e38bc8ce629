"""Necessary conditions for stability, for a scheme whose whole condition has no proved formula."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from ..._algebra.field import Field
from ..._formulas.derivation import Derivation
from ..._formulas.relation import Coefficients
from ...errors import LimitError
from .calm import calm_lines, has_known_equation
from .cells import THOROUGH, OutOfReach
from .corners import corner_factors
from .formula import Formula, formula
from .inequalities import Necessary, at_most, not_negative, solved_for_its_group
from .numbers import UNKNOWN, Decimals
from .root_bounds import StabilityRegion, of_amplification_factors
from .selection import length, selected
from .writing import NEVER, Line

_LONGEST = 60  # operations in one inequality, which then fills about two lines of text
_CORNERS = "at the corners of the Brillouin zone and at k dx = pi/2"


@lru_cache(maxsize=64)
def formula_or_necessary(derivation: Derivation) -> Formula:
    """Return the proved condition, or else necessary conditions, or else why there are none."""
    found = formula(derivation)
    if not found.obstacle:
        return found
    calm = _scope(derivation)
    if calm is not None and NEVER in calm:
        return Formula(found.obstacle, why_none="the equation itself grows")
    result = Formula(found.obstacle, calm=calm or (), is_scope_known=calm is not None)
    numbers = Decimals()
    factors, is_incomplete = corner_factors(derivation)
    distinct = dict.fromkeys(_at_the_corners(derivation, factors, numbers))
    every = [solved_for_its_group(_with_decimals(one, numbers)) for one in distinct]
    short = [one for one in every if length(one.line) <= _LONGEST]
    candidates = [*_by_moduli(derivation, short), *_from_the_proof(derivation.field, found)]
    chosen = selected(derivation, _without_positive_factors(candidates), result.calm)
    lines = [one.line for one in chosen]
    if NEVER in lines and calm is not None:
        return replace(result, obstacle="", lines=[NEVER])
    if NEVER in lines:
        why = "some Fourier mode grows at every time step, which the equation itself may cause"
        return replace(result, why_none=why)
    if not lines and (is_incomplete or len(short) < len(every)):
        return replace(result, why_none=f"the conditions {_CORNERS} are too long")
    if not lines:
        return replace(result, why_none=f"no short inequality restricts the modes {_CORNERS}")
    shown = sp.Tuple(*lines).atoms(sp.Float)
    unknowns = {group.symbol: UNKNOWN for group in found.groups}
    inherited = {value: poly.xreplace(unknowns) for value, poly in found.decimals.items()}
    polynomials = numbers.polynomials | inherited
    decimals = {value: poly for value, poly in polynomials.items() if value in shown}
    is_generic = any(one.is_generic for one in chosen)
    return replace(result, lines=lines, decimals=decimals, is_generic=is_generic)


def _scope(derivation: Derivation) -> Sequence[Line] | None:
    """Return the inequalities under which the equation does not grow. None if they are unknown."""
    if not has_known_equation(derivation):
        return None
    with suppress(OutOfReach, LimitError):
        return calm_lines(derivation, THOROUGH)
    return None


def _at_the_corners(
    derivation: Derivation, factors: Sequence[Coefficients], numbers: Decimals
) -> Iterator[Necessary]:
    """Yield the conditions of each factor of the characteristic polynomial."""
    conditions_of = of_amplification_factors
    if derivation.stepper:
        conditions_of = StabilityRegion(derivation, numbers).of_eigenvalues
    for factor in factors:
        yield from conditions_of(factor)


def _from_the_proof(field: Field, found: Formula) -> Iterator[Necessary]:
    """Yield what an unfinished proof has shown to be necessary, which covers long waves too."""
    for line in found.lines:
        pairs = (pair for chain in line for pair in itertools.pairwise(map(found.in_full, chain)))
        inequalities = [_rewritten(field, *pair) for pair in pairs]
        if len(line) == 1:
            yield from (Necessary(one, is_generic=True) for one in inequalities)
        else:
            yield Necessary(tuple(itertools.chain(*inequalities)), is_generic=True)


def _rewritten(field: Field, low: sp.Expr, high: sp.Expr) -> Line:
    """Return low ≤ high in the form of the other conditions, if it has one."""
    margin = high - low
    forms = [] if margin.has(sp.Float) else not_negative(field.extended([margin])(margin))
    return forms[0].line if forms else ((low, high),)


def _with_decimals(condition: Necessary, numbers: Decimals) -> Necessary:
    """Return a condition with each stand-in for an algebraic number replaced by its decimal."""
    return condition._replace(line=_replaced(condition.line, numbers.values))


def _by_moduli(derivation: Derivation, conditions: Sequence[Necessary]) -> list[Necessary]:
    """Return the conditions, with a pair that differs only by the sign of a parameter in ±|a|.

    One of the two then often implies the other, as |a| + |b| ≤ 1 implies ||a| - |b|| ≤ 1.
    """
    conditions = list(conditions)
    for name in derivation.model.parameters:
        symbol = derivation.known[name]
        if symbol.is_positive:
            continue
        by_margin = {_margins(one.line): one for one in conditions}
        conditions = []
        for one in by_margin.values():
            image = by_margin.get(_margins(_replaced(one.line, {symbol: -symbol})))
            if image is None or image is one:
                conditions.append(one)
                continue
            line = _replaced(one.line, {symbol: abs(symbol)})
            conditions.append(Necessary(line, one.is_generic or image.is_generic))
    return conditions


def _without_positive_factors(conditions: Sequence[Necessary]) -> list[Necessary]:
    """Return the conditions without a common factor p, where one of them demands p ≥ 0."""
    pairs = [one.line[0] for one in conditions if len(one.line) == 1]
    positive = [high for low, high in pairs if low.is_number and low >= 0 and high.is_Symbol]
    divided = []
    for one in conditions:
        for symbol in dict.fromkeys(positive) if len(one.line) == 1 else ():
            sides = [sp.factor_terms(side) for side in one.line[0]]
            if all(symbol in side.as_powers_dict() for side in sides):
                one = at_most(sides[0] / symbol, sides[1] / symbol, is_generic=True)
        divided.append(one)
    return divided


def _replaced(line: Line, values: Mapping[sp.Symbol, sp.Expr]) -> Line:
    """Return a line with values in place of some symbols."""
    return tuple(tuple(side.xreplace(values) for side in chain) for chain in line)


def _margins(line: Line) -> frozenset[tuple[sp.Expr, ...]]:
    """Return the expanded margins of a line, by which two forms of it are seen to be the same."""
    chains = (itertools.pairwise(chain) for chain in line)
    return frozenset(tuple(sp.expand(high - low) for low, high in pairs) for pairs in chains)
