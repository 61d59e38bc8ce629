"""The stability condition as a formula: in named groups, in full, and solved for the step."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from ..._algebra.axes import DT
from ..._algebra.precise import approximate, without_floats
from ..._formulas.derivation import Derivation
from ...errors import LimitError
from .calm import calm_lines, has_known_equation
from .cells import THOROUGH, Effort, OutOfReach
from .clauses import Description, describe, is_sufficient
from .region import Region
from .stable import stable_region
from .structured import structured
from .writing import NEVER, Group, Line, Written, chained, written


class Solved(NamedTuple):
    """A step is stable if it is at most the `bound`, and nothing in `besides` is negative."""

    bound: sp.Expr
    besides: list[sp.Expr]


@dataclass(frozen=True)
class Formula:
    """All the `lines` must hold. With an `obstacle`, they are only necessary.

    It says nothing where one of the `calm` lines fails, since the equation itself grows there.
    Without `is_scope_known`, no inequalities tell where that is.
    """

    obstacle: str
    lines: Sequence[Line] = ()
    groups: Sequence[Group] = ()
    decimals: dict[sp.Float, sp.Expr] = field(default_factory=dict)  # each with its polynomial
    calm: Sequence[Line] = ()
    is_scope_known: bool = True
    is_generic: bool = False  # whether a necessary condition may fail at special values
    why_none: str = ""  # why there is not even a necessary condition

    def in_full(self, value: sp.Expr) -> sp.Expr:
        """With each group written out in the steps and the parameters."""
        return value.xreplace({group.symbol: group.value for group in self.groups})

    def booleans(self, in_full: bool = True) -> list[Boolean]:
        """One for each line: in the steps and the parameters, or else in the groups."""
        meanings = {group.symbol: group.value for group in self.groups if in_full}
        return [_boolean(line, meanings) for line in self.lines]

    @property
    def scope(self) -> Boolean:
        """The parameters that it is for."""
        return sp.And(*(_boolean(line, {}) for line in self.calm))

    @property
    def scope_margins(self) -> list[sp.Expr]:
        """The same as values that must not be negative."""
        return [sp.Max(*(high - low for low, high in line)) for line in self.calm]

    def solved(self) -> Solved | None:
        """For the step. None if it has no such form."""
        if self.obstacle or any(len(line) > 1 for line in self.lines):
            return None
        if NEVER in self.lines:
            return Solved(sp.S.Zero, [])
        bounds = []
        besides = []
        for (chain,) in self.lines:
            for low, high in itertools.pairwise(chain):
                part = _solved(self.in_full(high - low))
                if part is None:
                    return None
                if part.bound != sp.oo:
                    bounds.append(part.bound)
                besides += part.besides
        # A parameter that must not be negative needs no guard against that.
        signs = {one: sp.Dummy(nonnegative=True) for one in besides if one.is_Symbol}
        meanings = {dummy: one for one, dummy in signs.items()}
        bounds = [bound.xreplace(signs).xreplace(meanings) for bound in bounds]
        if len(bounds) > 1:
            return Solved(sp.Min(*bounds, evaluate=False), besides)
        return Solved(bounds[0] if bounds else sp.oo, besides)

    def largest_step(self, derivation: Derivation, point: Mapping[str, float]) -> float | None:
        """At one point. None if it is not solved for the step, and NaN outside its scope."""
        solved = self.solved()
        if solved is None:
            return None
        values = {derivation.known[name]: value for name, value in point.items()}
        if any(approximate(margin, values).real < 0 for margin in self.scope_margins):
            return math.nan
        if any(approximate(margin, values).real < 0 for margin in solved.besides):
            return 0.0
        exact = without_floats(solved.bound)
        # A bound that divides by 0 is infinite, and so no bound.
        parts = exact.args if isinstance(exact, sp.Min) else (exact,)
        return min(approximate(part, values).real for part in parts)


def _boolean(line: Line, meanings: Mapping[sp.Symbol, sp.Expr]) -> Boolean:
    """A line in SymPy: any one of its chains of inequalities."""
    chains = ([_gathered(side.xreplace(meanings)) for side in chain] for chain in line)
    return sp.Or(*(sp.And(*itertools.starmap(sp.Le, itertools.pairwise(c))) for c in chains))


def _gathered(total: sp.Expr) -> sp.Expr:
    """With the factors that all its terms share taken out, so that 1/Δx² + 1/Δy² stays whole."""
    terms = [term.as_powers_dict() for term in sp.Add.make_args(total)]
    shared = (b**e for b, e in terms[0].items() if all(term.get(b) == e for term in terms))
    common = sp.Mul(*(factor for factor in shared if factor.free_symbols))
    rest = sp.Add(*(term / common for term in sp.Add.make_args(total)))
    content, rest = rest.as_content_primitive() if rest.is_Add else (sp.S.One, rest)
    return content * common * rest


@lru_cache(maxsize=64)
def formula(derivation: Derivation, effort: Effort = THOROUGH) -> Formula:
    """The proved condition; or else why there is none, with whatever is known to be necessary."""
    if derivation.obstacle:
        return Formula(derivation.obstacle)
    try:
        text, obstacle = _proved(derivation, effort)
        calm = calm_lines(derivation, effort)
    except OutOfReach as reason:
        return Formula(str(reason))
    except LimitError:
        return Formula("its equation is too long to tell where that grows")
    if NEVER in calm:
        return Formula("its equation grows, so |mu| <= 1 is not what makes a step stable")
    # A factor such as exp(-gΔt) can hide the limit Δt → 0, and with it a source.
    is_scope_known = has_known_equation(derivation) or derivation.field.polynomial_in_step
    return Formula(obstacle, chained(text.lines), text.groups, text.decimals, calm, is_scope_known)


def _proved(derivation: Derivation, effort: Effort) -> tuple[Written, str]:
    """With any obstacle. On one axis the general elimination is quick, and its form the tidier."""
    is_on_one_axis = derivation.model.dimensions == 1
    with suppress(OutOfReach, LimitError):
        if not is_on_one_axis:
            return structured(derivation, effort), ""
    try:
        region = stable_region(derivation, effort)
        description, obstacle = _described(region)
        text = written(derivation, region, description)
    except OutOfReach as reason:
        text = Written([], [])
        obstacle = str(reason)
    except LimitError:
        text = Written([], [])
        obstacle = "its conditions on the roots are too long"
    with suppress(OutOfReach, LimitError):
        if obstacle and is_on_one_axis:
            return structured(derivation, effort), ""
    if obstacle and not text.lines:
        raise OutOfReach(obstacle)
    return text, obstacle


def _described(region: Region) -> tuple[Description, str]:
    """With any obstacle. The longest and the shortest waves come first, since they often decide."""
    necessary = Description([], False, [])
    with suppress(OutOfReach):
        necessary = describe(region, at_ends=True)
    try:
        if necessary.clauses == [()] or is_sufficient(region, necessary):
            return necessary, ""
        whole = describe(region, at_ends=False)
    except OutOfReach as reason:
        return necessary, str(reason)
    if whole.is_whole:
        return whole, ""
    return necessary, "no few short inequalities describe its stable region"


def _solved(margin: sp.Expr) -> Solved | None:
    """margin ≥ 0, for a margin with one power of Δt, or two, or three in a row."""
    by_power: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(margin, deep=False)):
        coefficient, power = term.as_coeff_exponent(DT)
        if coefficient.has(DT):  # Δt may be common to the terms of a denominator
            coefficient, power = sp.factor_terms(term).as_coeff_exponent(DT)
        if coefficient.has(DT) or not power.is_Integer:
            return None
        by_power[power] = by_power.get(power, sp.S.Zero) + coefficient
    falling = sorted(by_power, reverse=True)
    powers = [power - falling[-1] for power in falling]
    *higher, lowest = (by_power[power] for power in falling)
    if not higher:
        top, bottom = sp.fraction(sp.together(lowest))
        return Solved(sp.oo, [top if bottom.is_positive else lowest])
    if not lowest.is_nonnegative:
        return None
    if len(higher) == 1:
        steepness = _gathered(-higher[0]) / lowest
        if not steepness.is_nonnegative:
            steepness = sp.Max(0, steepness)
        return Solved(steepness ** sp.Rational(-1, powers[0]), [])
    if powers == [2, 1, 0] and higher[0].is_nonpositive:
        a, b = higher
        root = sp.sqrt(sp.factor_terms(sp.expand(b * b - 4 * a * lowest)))
        # Of the two forms of the positive root, that in which nothing cancels.
        bound = (b + root) / (-2 * a) if b.is_positive else 2 * lowest / (root - b)
        return Solved(sp.factor_terms(bound), [])
    return None
