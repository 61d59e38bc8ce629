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
from ..._language import evaluation
from ..._line.problem import LineProblem
from ..._spectrum.validity import Undefined
from ..conditions.formula import Formula, formula
from ..conditions.numbers import Decimals
from ..conditions.reach import reach
from ..stability.limits import SAME_LIMIT
from .closed_forms import critical_rates, end_forms
from .limits import LineLimits, line_limits

_POINTS, _SPREAD = 8, 1.5  # parameters are drawn with this deviation in their logarithm


@lru_cache(maxsize=16)
def line_formula(problem: LineProblem) -> Formula:
    """For parameters with the signs of their defaults, which are its `calm` lines."""
    if problem.line.cells or not problem.interior_spectrum:
        return Formula("the limit of a finite grid is an eigenvalue of its whole matrix")
    derivation = problem.interior_spectrum.derivation
    interior, model = formula(derivation), problem.model
    if interior.obstacle or not all(interior.lines):
        return interior
    is_simple = derivation.symbol.has_step and model.dimensions == 1
    if not (is_simple and all(end_forms(problem, end) for end in problem.lines)):
        return replace(interior, obstacle="the limits of its ends have no closed form")
    samples = list(_samples(problem))
    lines = list(interior.lines)
    for end in problem.lines:
        if all(found.limits.get(end, 0) == found.limits["interior"] for _, found in samples):
            continue
        rate = next((one for one in _rates(problem, end) if _agrees(one, end, samples)), None)
        if rate is None:
            return replace(interior, obstacle=f"the limit of its {end} end has no closed form")
        lines.append(((DT * rate, sp.S.One),))
    signs = []
    for name, default in model.parameters.items():
        if name not in model.positive:
            symbol = derivation.known[name]
            signs.append(((symbol, sp.S.Zero),) if default < 0 else ((sp.S.Zero, symbol),))
    return replace(interior, lines=lines, calm=[*interior.calm, *signs])


Samples = list[tuple[dict[sp.Expr, float], LineLimits]]


def _samples(problem: LineProblem) -> Iterator[tuple[dict[sp.Expr, float], LineLimits]]:
    model, draw = problem.model, random.Random(5)
    known = problem.frozen.derivation.known
    usual = {**dict.fromkeys(model.cell_sizes, 1.0), **model.parameters}
    for n in range(_POINTS):
        point = {k: (v or 1) * math.exp(draw.gauss(0, _SPREAD * bool(n))) for k, v in usual.items()}
        if evaluation.is_assumed(model, point):
            try:
                found = line_limits(problem, point)
                _ = found.limits
            except Undefined:
                continue
            yield {known[name]: value for name, value in point.items()}, found


def _rates(problem: LineProblem, end: str) -> list[sp.Expr]:
    forms, derivation = end_forms(problem, end), problem.frozen.derivation
    assert forms is not None
    if problem.model.discrete:
        return critical_rates(forms, sp.S.NegativeOne)
    found, numbers = reach(derivation, -1), Decimals()
    if not (found and found.end):
        return []
    length = numbers.exact(found.end)
    return [rate.xreplace(numbers.values) for rate in critical_rates(forms, -length / DT)]


def _agrees(rate: sp.Expr, end: str, samples: Samples) -> bool:
    rate = without_floats(rate)
    for point, found in samples:
        value = approximate(rate, point)
        limit = min(1 / value.real if value.real > 0 else math.inf, found.limits["interior"])
        if value.imag or not math.isclose(limit, found.limits.get(end, 0), rel_tol=SAME_LIMIT):
            return False
    return True
