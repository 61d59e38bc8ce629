"""The limit of a scheme with ends as a formula.

A real mode of an end turns unstable where its μ passes -1. Algebra gives the steps at which that
can happen, and `stability` at seeded points picks the one that sets the limit. So the formula is
checked, and not proved.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from ..._algebra.axes import DT
from ..._algebra.precise import approximate, without_floats
from ..._formulas.derivation import Derivation
from ..._language import evaluation
from ..._language.model import Model
from ..._line.problem import LineProblem
from ..._spectrum.validity import Undefined
from ..conditions.formula import NEVER, Formula, formula
from ..conditions.numbers import Decimals
from ..conditions.reach import reach
from ..conditions.writing import Line
from ..stability.limits import SAME_LIMIT
from .closed_forms import critical_rates, end_forms
from .limits import LineLimits, line_limits

_POINTS = 8  # at which a formula is checked
_SPREAD = 1.5  # parameters are drawn with this deviation in their logarithm


@lru_cache(maxsize=16)
def line_formula(problem: LineProblem) -> Formula:
    """For parameters with the signs of their defaults, which are its `calm` lines."""
    if problem.line.cells or not problem.interior_spectrum:
        return Formula("the limit of a finite grid is an eigenvalue of its whole matrix")
    derivation = problem.interior_spectrum.derivation
    interior = formula(derivation)
    if interior.obstacle or NEVER in interior.lines:
        return interior
    is_simple = derivation.symbol.has_step and problem.model.dimensions == 1
    if not (is_simple and all(end_forms(problem, end) for end in problem.lines)):
        return replace(interior, obstacle="the limits of its ends have no closed form")
    samples = list(_samples(problem))
    lines = list(interior.lines)
    for end in problem.lines:
        if all(one.limits.get(end, 0) == one.limits["interior"] for _, one in samples):
            continue
        rate = next((one for one in _rates(problem, end) if _agrees(one, end, samples)), None)
        if rate is None:
            return replace(interior, obstacle=f"the limit of its {end} end has no closed form")
        lines.append(((DT * rate, sp.S.One),))
    return replace(
        interior, lines=lines, calm=[*interior.calm, *_signs_of_defaults(problem.model, derivation)]
    )


def _signs_of_defaults(model: Model, derivation: Derivation) -> Iterator[Line]:
    """That each parameter which may have either sign has that of its default."""
    for name, default in model.parameters.items():
        if name not in model.positive:
            rising = sp.S.Zero, derivation.known[name]
            yield (rising[::-1] if default < 0 else rising,)


Samples = list[tuple[dict[sp.Expr, float], LineLimits]]


def _samples(problem: LineProblem) -> Iterator[tuple[dict[sp.Expr, float], LineLimits]]:
    """The limits at the defaults and at seeded points about them that have a meaning."""
    model = problem.model
    draw = random.Random(5)
    known = problem.frozen.derivation.known
    usual = {**dict.fromkeys(model.cell_sizes, 1.0), **model.parameters}
    for spread in [0.0] + [_SPREAD] * (_POINTS - 1):
        point = {name: (v or 1) * math.exp(draw.gauss(0, spread)) for name, v in usual.items()}
        if not evaluation.is_assumed(model, point):
            continue
        try:
            limits = line_limits(problem, point)
            _ = limits.limits
        except Undefined:
            continue
        yield {known[name]: value for name, value in point.items()}, limits


def _rates(problem: LineProblem, end: str) -> list[sp.Expr]:
    """The formulas for 1/Δt at which a real mode of the end reaches the edge of stability."""
    forms = end_forms(problem, end)
    derivation = problem.frozen.derivation
    assert forms is not None
    if problem.model.discrete:
        return critical_rates(forms, sp.S.NegativeOne)
    real_axis = reach(derivation, -1)
    numbers = Decimals()
    if not (real_axis and real_axis.end):
        return []
    length = numbers.exact(real_axis.end)
    return [rate.xreplace(numbers.values) for rate in critical_rates(forms, -length / DT)]


def _agrees(rate: sp.Expr, end: str, samples: Samples) -> bool:
    """Whether a formula for 1/Δt gives the limit of that end at every sample."""
    rate = without_floats(rate)
    for point, searched in samples:
        value = approximate(rate, point)
        limit = min(1 / value.real if value.real > 0 else math.inf, searched.limits["interior"])
        if value.imag or not math.isclose(limit, searched.limits.get(end, 0), rel_tol=SAME_LIMIT):
            return False
    return True
