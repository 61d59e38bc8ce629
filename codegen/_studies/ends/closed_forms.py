"""Formulas for an end with one boundary line, beside an interior with two waves at each frequency.

Let B(κ) be that line, applied to the wave κʲ. An incident wave κ and its partner κ' meet it if
their amplitudes have the ratio R = -B(κ)/B(κ'). A normal mode is a κ with B(κ) = 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from ..._algebra.axes import DT
from ..._language import evaluation
from ..._line.owners import Owned, level
from ..._line.problem import LineProblem
from ..._spectrum.validity import Undefined
from .reflection import End, inwards

KAPPA, Z = sp.Dummy("kappa"), sp.Dummy("z")  # z is μ, or the rate λ of a method of lines
ACROSS = sp.Dummy("eta"), sp.Dummy("zeta")  # exp(iθ/2) on the other axes
_SMALL_COURANT = 0.1  # a step at which waves travel as they should
_RESOLVED = 0.5  # and such a kΔx
_MOST_FUNCTIONS = 6  # past these two, a formula is slow to find and of no use
_MOST_OPERATIONS = 250


class EndForms(NamedTuple):
    """The interior's `relation` is a quadratic in κ. `line` is B(κ), and `partner` is κ'."""

    relation: sp.Expr
    line: sp.Expr
    partner: sp.Expr


@lru_cache(maxsize=16)
def end_forms(problem: LineProblem, end: str) -> EndForms | None:
    """None if the end is not of that kind."""
    model = problem.model
    lines = [line for line in problem.lines[end] if not line.written.is_implied]
    if len(lines) != 1 or problem.parts or model.is_complex:
        return None
    if len(problem.interior) > _MOST_FUNCTIONS:
        return None
    names = [*model.unknowns, *model.auxiliaries]
    matrix = sp.Matrix([_on_a_wave(equation, names, end) for equation in problem.interior])
    if sp.count_ops(matrix) > _MOST_OPERATIONS:
        return None
    relation = _relation(matrix)
    if sp.degree(relation, KAPPA) != 2:
        return None
    line = _on_the_null_vector(_on_a_wave(lines[0], names, end), matrix)
    if line == 0 or sp.count_ops(line) > _MOST_OPERATIONS:
        return None
    highest, _, lowest = sp.Poly(relation, KAPPA).all_coeffs()
    return EndForms(relation, line, sp.factor(lowest / (highest * KAPPA)))


def _on_a_wave(equation: Owned, names: Sequence[str], end: str) -> list[sp.Expr]:
    """The coefficient of each function in an equation, for the wave κʲ zⁿ."""
    entries = dict.fromkeys(names, sp.S.Zero)
    for slot, slope in equation.slopes.items():
        along, *others = slot.space
        across = sp.Mul(*(w ** int(2 * n) for w, n in zip(ACROSS, others, strict=False)))
        depth = math.floor(inwards(end) * along)
        entries[slot.function] += slope * KAPPA**depth * Z ** level(slot) * across
    return list(entries.values())


def _relation(matrix: sp.Matrix) -> sp.Expr:
    """The factors of its determinant that have a root κ other than 0."""
    _, factors = sp.factor_list(sp.numer(sp.together(matrix.det(method="berkowitz"))))
    return sp.Mul(*(f**n for f, n in factors if f.has(KAPPA) and f != KAPPA))


def _on_the_null_vector(row: Sequence[sp.Expr], matrix: sp.Matrix) -> sp.Expr:
    """A row times the wave whose first unknown is 1. It is 0 if the wave has no such part."""
    for left_out in range(matrix.rows):  # each row of cofactors is a null vector
        vector = [matrix.cofactor(left_out, n, "berkowitz") for n in range(matrix.cols)]
        if sp.cancel(vector[0]) != 0:
            return sp.factor(sum(a * b for a, b in zip(row, vector, strict=True)) / vector[0])
    return sp.S.Zero


@lru_cache(maxsize=16)
def reflection_formula(problem: LineProblem, end: str) -> sp.Expr | None:
    """R, in κ and z. None if it has no such form, or at the defaults no wave runs into the end."""
    forms = end_forms(problem, end)
    model = problem.model
    if forms is None:
        return None
    values = {"dx": 1.0, **model.parameters}
    values["dt"] = float(evaluation.usual_step(model, values, _SMALL_COURANT))
    try:
        End(problem, values, end).incident(dict.fromkeys(model.wavenumbers, _RESOLVED))
    except Undefined:
        return None
    return sp.factor(-forms.line / forms.line.xreplace({KAPPA: forms.partner}))


def as_sums(formula: sp.Expr, end: str, axes: int) -> list[list[tuple[sp.Expr, int, list[int]]]]:
    """Its numerator and denominator as terms: a weight, and powers of z and of each exp(iθ/2)."""
    polynomials = (sp.Poly(part, Z, KAPPA, *ACROSS[: axes - 1]) for part in sp.fraction(formula))
    return [
        [(weight, z, [2 * inwards(end) * along, *rest]) for (z, along, *rest), weight in p.terms()]
        for p in polynomials
    ]


class Crossing(NamedTuple):
    """The 1/Δt at which an end has a solution κʲ with some real z, and that κ.

    It is a normal mode only where |κ| < 1.
    """

    rate: sp.Expr
    kappa: sp.Expr


def crossings(forms: EndForms, z: sp.Expr) -> list[Crossing]:
    """Return those of an end on one axis that have a closed form."""
    rate = sp.Dummy(positive=True)
    line, relation = (
        sp.numer(sp.together(one.xreplace({Z: z}).xreplace({DT: 1 / rate})))
        for one in (forms.line, forms.relation)
    )
    if not (line.has(KAPPA) and relation.is_polynomial(rate) and line.is_polynomial(rate)):
        return []
    linear = sp.Poly(sp.prem(line, relation, KAPPA), KAPPA)
    if linear.degree() != 1:
        return []
    slope, constant = linear.all_coeffs()
    rates = []
    for factor, _ in sp.factor_list(sp.resultant(line, relation, KAPPA))[1]:
        polynomial = sp.Poly(factor, rate)
        is_even = not any(polynomial.all_coeffs()[1::2])
        if 0 < polynomial.degree() <= (4 if is_even else 2):
            rates += [sp.factor(root) for root in sp.roots(polynomial) if root != 0]
    kappas = (sp.factor((-constant / slope).xreplace({rate: root})) for root in rates)
    return list(map(Crossing, rates, kappas))
