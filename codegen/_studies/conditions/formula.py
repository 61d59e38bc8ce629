"""The condition as a person would write it: in named groups, in full, and solved for the step."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from codegen._algebra.axes import CELL_SIZES, DT
from codegen._formulas.branches import at_defaults
from codegen._formulas.derivation import Derivation
from codegen._studies.conditions.cells import OutOfReach
from codegen._studies.conditions.clauses import Description, Literal, describe, is_sufficient
from codegen._studies.conditions.region import Region
from codegen.errors import LimitError

Chain = tuple[sp.Expr, ...]  # a ≤ b ≤ c
Line = tuple[Chain, ...]  # it holds if any of them does, so never if there are none
_KINDS = {-1: ("nu", "the Courant number"), -2: ("r", "the diffusion number")}


@dataclass(frozen=True)
class Group:
    symbol: sp.Symbol
    value: sp.Expr
    kind: str


@dataclass(frozen=True)
class Formula:
    """All the `lines` must hold. With an `obstacle`, they are only necessary."""

    obstacle: str
    lines: Sequence[Line] = ()
    groups: Sequence[Group] = ()
    decimals: dict[sp.Float, sp.Expr] = field(default_factory=dict)  # each with its polynomial

    def _in_full(self, value: sp.Expr) -> sp.Expr:
        return value.xreplace({group.symbol: group.value for group in self.groups})

    def booleans(self, in_full: bool = True) -> list[Boolean]:
        written = self._in_full if in_full else sp.sympify
        return [
            sp.Or(
                *(
                    sp.And(*(sp.Le(written(a), written(b)) for a, b in itertools.pairwise(c)))
                    for c in line
                )
            )
            for line in self.lines
        ]

    def solved(self) -> tuple[sp.Expr, list[sp.Expr]] | None:
        """The largest step, and what must not be negative besides. None if it has no such form."""
        bounds, besides = [], []
        if self.obstacle or any(len(line) > 1 for line in self.lines):
            return None
        for low, high in (
            pair for line in self.lines for c in line for pair in itertools.pairwise(c)
        ):
            if (found := _bound(self._in_full(high - low))) is None:
                return None
            besides += [found[0]] * (not found[1])
            bounds += [found[0]] * found[1]
        # A parameter that must not be negative needs no guard against that.
        signs = {one: sp.Dummy(nonnegative=True) for one in besides if one.is_Symbol}
        meanings = {dummy: one for one, dummy in signs.items()}
        bounds = [bound.xreplace(signs).xreplace(meanings) for bound in bounds]
        if () in self.lines:
            return sp.S.Zero, []
        return (
            sp.Min(*bounds, evaluate=False) if bounds[1:] else next(iter(bounds), sp.oo)
        ), besides


@lru_cache(maxsize=64)
def formula(derivation: Derivation) -> Formula:
    """The longest and the shortest waves come first, since they often decide."""
    if derivation.obstacle:
        return Formula(derivation.obstacle)
    if _grows_by_itself(derivation):
        return Formula("its equation grows, so |mu| <= 1 is not what makes a step stable")
    try:
        region = Region(derivation)
    except OutOfReach as reason:
        return Formula(str(reason))
    except LimitError:
        return Formula("its conditions on the roots are too long")
    found, obstacle = Description([], False, []), ""
    with suppress(OutOfReach):
        found = describe(region, at_ends=True)
    if found.clauses != [()] and not is_sufficient(region, found):
        try:
            whole = describe(region, at_ends=False)
            found = whole if whole.is_whole else found
            obstacle = "no few short inequalities describe its stable region" * (not whole.is_whole)
        except OutOfReach as reason:
            obstacle = str(reason)
    return _written(derivation, region, found, obstacle)


def _grows_by_itself(derivation: Derivation) -> bool:
    """At the defaults: the pde at some k; or with no pde, the scheme at k = 0 as Δt → 0."""
    relation = derivation.exact or (derivation.space if derivation.symbol.has_step else None)
    for factor in relation.factors if relation else ():
        parts = [part.field.expression(part.num) for part in reversed(factor)]
        for k in (0.0, *np.geomspace(1e-2, 1e2, 17 * bool(derivation.exact))):
            numbers = np.array([at_defaults(derivation, part, k) for part in parts])
            omega = np.roots(numbers) if np.isfinite(numbers).all() else np.zeros(0)
            if (omega.imag < -1e-6 * abs(omega).max(initial=0)).any():
                return True
    return False


def _written(derivation: Derivation, region: Region, found: Description, obstacle: str) -> Formula:
    names, values = region.groups.names, region.groups.expressions
    values = [abs(v) if n in found.unsigned else v for n, v in zip(names, values, strict=True)]
    literals = [literal for clause in found.clauses for literal in clause]
    used = [any(literal.poly.degrees()[n] > 0 for literal in literals) for n in range(len(names))]
    groups = sorted(
        _named(
            [v for v, is_used in zip(values, used, strict=True) if is_used], {*derivation.known}
        ),
        key=lambda group: group.symbol.name if group.kind else "~",
    )
    by_value = {group.value: group.symbol for group in groups}
    symbols, decimals = [by_value.get(value, value) for value in values], {}

    def chain(literal: Literal) -> Chain:
        terms = [
            sp.Rational(int(c.p), int(c.q))
            * sp.Mul(*(s ** int(e) for s, e in zip(symbols, powers, strict=False)))
            for powers, c in literal.poly.terms()
        ]
        if literal.root is not None:
            if (root := literal.exact_root()).is_Float:
                decimals[root] = sp.Add(*terms)
            return (root, symbols[literal.variable])[:: literal.side]
        signed = [literal.side * term for term in terms]
        low, high = (
            sp.Add(*(t * side for t in signed if t.as_coeff_Mul()[0] * side > 0))
            for side in (-1, 1)
        )
        return low, high

    lines = [tuple(map(chain, clause)) for clause in found.clauses]
    return Formula(obstacle, _chained(lines), [g for g in groups if g.symbol != g.value], decimals)


def _named(values: Sequence[sp.Expr], taken: set[str]) -> Iterator[Group]:
    kinds = []
    for value in values:
        powers = value.as_powers_dict()
        sizes = [size for size in CELL_SIZES if size in powers]
        is_usual = powers.get(DT) == 1 and len(sizes) == 1
        name, kind = _KINDS.get(powers[sizes[0]], ("sigma", "")) if is_usual else ("sigma", "")
        kinds.append((name, kind, sizes[0].name[1] if kind else ""))
    for value, (name, kind, axis) in zip(values, kinds, strict=True):
        if value.is_Symbol or (isinstance(value, sp.Abs) and value.args[0].is_Symbol):
            yield Group(value, value, "")
            continue
        has_axes = len({other[2] for other in kinds if other[0] == name}) > 1
        name += str(len(taken & {f"{name}{n}" for n in range(9)}) + 1) * (
            kinds.count((name, kind, axis)) > 1
        )
        spellings = (
            f"{name}_{axis}" if has_axes else name,
            *"C" * (name == "nu"),
            *(f"{name}{n}" for n in range(2, 40)),
        )
        taken.add(name := next(one for one in spellings if one not in taken))
        yield Group(sp.Symbol(name, real=True), value, kind + f" along {axis}" * has_axes)


def _chained(lines: Sequence[Line]) -> list[Line]:
    """a ≤ 2r and r ≤ 1/2 as a ≤ 2r ≤ 1."""
    for one, other in itertools.permutations((line for line in lines if len(line) == 1), 2):
        (first,), (second,) = one, other
        ratio = first[-1] / second[0] if not second[0].is_number else sp.S.Zero
        if ratio.is_Rational and ratio > 0 and (ratio == 1 or not second[-1].is_Float):
            rest = [line for line in lines if line is not one and line is not other]
            return _chained([((*first, *(ratio * side for side in second[1:])),), *rest])
    return list(lines)


def _bound(margin: sp.Expr) -> tuple[sp.Expr, bool] | None:
    """margin ≥ 0 as Δt ≤ a bound; or, with False, as a margin that is free of Δt."""
    if not sp.expand(margin).is_polynomial(DT):
        return None
    (*_, (low, rest)) = terms = [(n, c) for (n,), c in sp.Poly(sp.expand(margin), DT).terms()]
    if len(terms) == 1:
        return sp.numer(sp.together(rest)) if sp.denom(
            sp.together(rest)
        ).is_positive else rest, False
    if not rest.is_nonnegative:
        return None
    if len(terms) == 2:
        steepness = sp.factor_terms(-terms[0][1] / rest)
        steepness = steepness if steepness.is_nonnegative else sp.Max(0, steepness)
        return sp.factor_terms(steepness ** sp.Rational(-1, terms[0][0] - low)), True
    if [n - low for n, _ in terms] == [2, 1, 0] and terms[0][1].is_nonpositive:
        (_, a), (_, b), _ = terms
        root = sp.sqrt(sp.factor_terms(sp.expand(b * b - 4 * a * rest)))
        # Of the two forms of the positive root, that in which nothing cancels.
        return sp.factor_terms(
            (b + root) / (-2 * a) if b.is_positive else 2 * rest / (root - b)
        ), True
    return None
