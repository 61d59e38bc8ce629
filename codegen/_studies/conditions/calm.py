"""The parameters at which the equation itself is calm: no Re λ is above 0, at any wavenumber.

Only there is |μ| ≤ 1 what makes a step stable. The map μ = (1 + λ)/(1 - λ) takes the left half
plane to the unit disc, so the Schur-Cohn test decides this too, with k in place of tan(θ/2).
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from ..._algebra import complexes
from ..._algebra.field import Field
from ..._algebra.rational import Poly, Rational, horner
from ..._algebra.regimes import Regime
from ..._algebra.series import leading
from ..._formulas.derivation import Derivation
from ..._spectrum.arrays import Flags, Reals
from ...errors import InputError
from ..schur_cohn import Specialisation, conditions_of
from .cells import QUICK, Effort, OutOfReach
from .clauses import describe
from .region import (
    Branch,
    Region,
    all_regimes,
    assumed_cuts,
    groups_of,
    switches,
)
from .writing import Line, written

_CLEARLY = 1e-12  # of its sides: by how much an inequality must hold, for rounding not to matter
_TERMS_OF_A_CONDITION = 8  # the terms of a relation, times this for each root, bound their number


@lru_cache(maxsize=64)
def calm_lines(derivation: Derivation, effort: Effort) -> tuple[Line, ...]:
    """Inequalities in the parameters that all hold just where it is calm. Raises OutOfReach."""
    field = derivation.field
    relations = _equation(derivation)
    if any(len(p.num) * _TERMS_OF_A_CONDITION ** p.degree("x") > effort.terms for p in relations):
        raise OutOfReach("its equation is too long to tell where that grows")
    has_branches = any(poly.generators & set(field.piecewise) for poly in relations)
    regimes = all_regimes(field) if has_branches else [{}]
    angles = [axis.s for axis in field.axes]
    branches = [Branch.of(r, _conditions(derivation, relations, r), angles) for r in regimes]
    products = [product for branch in branches for product in branch.products]
    if all(_is_never_negative(field, product) for product in products):
        return ()
    cuts = assumed_cuts(derivation)
    if has_branches:
        cuts = [*switches(field), *cuts]
    groups = groups_of([*_with_their_signs(field, products), *cuts], angles)
    region = Region(derivation, groups, cuts, branches, effort)
    description = describe(region, at_ends=False)
    if not description.is_whole:
        raise OutOfReach("no few short inequalities tell where its equation grows")
    return tuple(written(derivation, region, description).in_full())


def _with_their_signs(field: Field, products: Sequence[Sequence[Poly]]) -> list[Rational]:
    """The factors, and 1 + p for each parameter p that may be negative, which makes it a group."""
    factors = [field(factor) for product in products for factor in product[1:]]
    signed = {name for factor in factors for name in factor.generators if _is_signed(field, name)}
    return [field(1), *factors, *(1 + field.gen(name) for name in sorted(signed))]


def is_proved_calm(derivation: Derivation, values: Mapping[str, float | Reals]) -> Flags:
    """At each point. False means only that it is not proved."""
    test = _compiled(derivation)
    if test is None:
        return np.array(False)
    with np.errstate(all="ignore"):
        lines = test(*(np.asarray(values[name]) for name in derivation.model.parameters))
    holds = np.array(True)
    for line in lines:
        some_holds = np.array(False)
        for low, high in line:
            some_holds = some_holds | (high - low >= _CLEARLY * (abs(high) + abs(low)))
        holds = holds & some_holds
    return holds


@lru_cache(maxsize=64)
def _compiled(derivation: Derivation) -> Callable[..., list[list[list[Reals]]]] | None:
    """The two sides of each inequality of each line, as a function of the parameters."""
    if derivation.obstacle or not has_known_equation(derivation):
        return None
    try:
        lines = calm_lines(derivation, QUICK)
    except OutOfReach:
        return None
    symbols = [derivation.known[name] for name in derivation.model.parameters]
    sides = [[list(chain) for chain in line] for line in lines]
    return sp.lambdify(symbols, sides, "numpy", dummify=True)


def has_known_equation(derivation: Derivation) -> bool:
    """Return whether there is a pde, or else a limit of the scheme that stands for one."""
    if derivation.exact or not derivation.symbol.has_step:
        return True
    if derivation.obstacle:
        return False
    return derivation.space.degree >= derivation.physical and not derivation.space.holds_step


def _equation(derivation: Derivation) -> list[Rational]:
    """The factors of its relation, as polynomials in x = ω and the wavenumbers."""
    x = derivation.field.gen("x")
    if not derivation.symbol.has_step:
        return []
    if derivation.exact:
        return [horner(factor, x) for factor in derivation.exact.factors]
    factors = [horner(factor, x) for factor in derivation.space.factors]
    if not has_known_equation(derivation):
        at_rest = (complexes.at_rest(factor).reduced().numerator for factor in factors)
        return [poly for poly in at_rest if poly.generators.isdisjoint(_steps(derivation.field))]
    limits = [_as_cells_shrink(factor) for factor in factors]
    return [poly for poly in limits if _can_have_a_source(poly)]


def _steps(field: Field) -> list[str]:
    """The generators of Δt and of the cell sizes."""
    return ["dt", *(axis.d for axis in field.axes)]


def _as_cells_shrink(factor: Rational) -> Rational:
    """Its leading term. Raises OutOfReach if that is not a polynomial of the same field."""
    try:
        ((_, series),) = leading([factor], {"dx": 1}, 1)
    except InputError:
        raise OutOfReach("it has no limit as the cells shrink, to tell where that grows") from None
    limit = series.terms[0].reduced().numerator
    if limit.field is not factor.field:
        raise OutOfReach("its limit as the cells shrink holds new constants")
    return limit.substitute(dict.fromkeys(_steps(factor.field), 1)).numerator


def _can_have_a_source(poly: Rational) -> bool:
    """If ω goes as one power of k, any growth has no bound: it is that of a faulty difference."""
    ring = poly.field.ring
    waves = [ring.variable_to_index(axis.k) for axis in poly.field.axes]
    frequency = ring.variable_to_index("x")
    powers = np.array([[m[frequency], sum(m[k] for k in waves)] for m in poly.num.monoms()], int)
    gaps = powers - powers[0]
    return bool(np.linalg.matrix_rank(gaps) > 1 or not gaps[:, 1].any())


def _conditions(
    derivation: Derivation, relations: Sequence[Rational], regime: Regime
) -> Iterator[Poly]:
    """Those of Schur and Cohn for the mapped relations, with each sign of each wavenumber."""
    field = derivation.field
    point = Specialisation(derivation, {})
    mu = field.gen("x")
    i = field.gen("i")
    for relation in relations:
        in_mu = relation.substitute({**regime, "x": -i * (mu - 1) / (mu + 1)}).numerator
        for sides in itertools.product((1, -1), repeat=len(field.axes)):
            waves = {a.k: side * field.gen(a.s) for a, side in zip(field.axes, sides, strict=True)}
            yield from conditions_of(field(point.reduce(in_mu.substitute(waves).num)), point)


def _is_signed(field: Field, generator: str) -> bool:
    """Whether a generator may be negative."""
    is_angle = any(generator == axis.s for axis in field.axes)
    return not (is_angle or field.meanings[generator].is_nonnegative)


def _is_never_negative(field: Field, product: Sequence[Poly]) -> bool:
    """Plainly so: no factor has a negative term, or an odd power of what may be negative."""
    signed = [n for n, name in enumerate(field.gens) if _is_signed(field, name)]
    terms = (term for factor in product for term in factor.terms())
    return all(number > 0 and not any(powers[n] % 2 for n in signed) for powers, number in terms)
