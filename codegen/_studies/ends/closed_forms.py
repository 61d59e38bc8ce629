"""Formulas for an end with one boundary line, beside an interior with two waves at each frequency.

Let B(κ) be that line, applied to the wave κʲ. An incident wave κ and its partner κ' meet it if
their amplitudes have the ratio R = -B(κ)/B(κ'). A normal mode is a κ with B(κ) = 0.
"""

from __future__ import annotations

import math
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
_SMALL_COURANT, _RESOLVED = 0.1, 0.5  # a step and a kΔx at which waves travel as they should
_MOST_FUNCTIONS, _MOST_OPERATIONS = 6, 250  # past these a formula is slow to find, and of no use


class EndForms(NamedTuple):
    """The interior's `relation` is a quadratic in κ. `line` is B(κ), and `partner` is κ'."""

    relation: sp.Expr
    line: sp.Expr
    partner: sp.Expr


@lru_cache(maxsize=16)
def end_forms(problem: LineProblem, end: str) -> EndForms | None:
    """None if the end is not of that kind."""
    lines = [line for line in problem.lines[end] if not line.written.is_implied]
    model, interior = problem.model, problem.interior
    if len(lines) != 1 or problem.parts or len(interior) > _MOST_FUNCTIONS or model.is_complex:
        return None
    names = [*model.unknowns, *model.auxiliaries]

    def row(equation: Owned) -> list[sp.Expr]:
        entries = dict.fromkeys(names, sp.S.Zero)
        for slot, slope in equation.slopes.items():
            across = sp.Mul(
                *(w ** int(2 * n) for w, n in zip(ACROSS, slot.space[1:], strict=False))
            )
            depth = math.floor(inwards(end) * slot.space[0])
            entries[slot.function] += slope * KAPPA**depth * Z ** level(slot) * across
        return list(entries.values())

    matrix = sp.Matrix([row(equation) for equation in interior])
    if sp.count_ops(matrix) > _MOST_OPERATIONS:
        return None
    _, factors = sp.factor_list(sp.numer(sp.together(matrix.det(method="berkowitz"))))
    relation = sp.Mul(*(f**n for f, n in factors if f.has(KAPPA) and f != KAPPA))
    if sp.degree(relation, KAPPA) != 2:
        return None
    highest, _, lowest = sp.Poly(relation, KAPPA).all_coeffs()
    for left_out in range(len(names)):  # each row of cofactors is a null vector
        vector = [matrix.cofactor(left_out, n, "berkowitz") for n in range(len(names))]
        if sp.cancel(vector[0]) != 0:
            line = sp.factor(
                sum(a * b for a, b in zip(row(lines[0]), vector, strict=True)) / vector[0]
            )
            forms = EndForms(relation, line, sp.factor(lowest / (highest * KAPPA)))
            return forms if line != 0 and sp.count_ops(line) <= _MOST_OPERATIONS else None
    return None


@lru_cache(maxsize=16)
def reflection_formula(problem: LineProblem, end: str) -> sp.Expr | None:
    """R, in κ and z. None if it has no such form, or at the defaults no wave runs into the end."""
    forms, model = end_forms(problem, end), problem.model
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


def critical_rates(forms: EndForms, z: sp.Expr) -> list[sp.Expr]:
    """The values of 1/Δt at which an end on one axis has a mode with that z."""
    rate = sp.Dummy(positive=True)
    line, relation = (
        sp.numer(sp.together(one.xreplace({Z: z}).xreplace({DT: 1 / rate})))
        for one in (forms.line, forms.relation)
    )
    if not (line.has(KAPPA) and relation.is_polynomial(rate) and line.is_polynomial(rate)):
        return []
    found = []
    for factor, _ in sp.factor_list(sp.resultant(line, relation, KAPPA))[1]:
        polynomial = sp.Poly(factor, rate)
        is_even = not any(polynomial.all_coeffs()[1::2])
        if 0 < polynomial.degree() <= (4 if is_even else 2):
            found += [sp.factor(root) for root in sp.roots(polynomial) if root != 0]
    return found
