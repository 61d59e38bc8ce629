"""The limit of a scheme with ends as a formula.

A real mode of an end turns unstable where its μ passes -1. Algebra gives the steps at which that
can happen, and `stability` at seeded points picks the one that sets the limit. So the formula is
checked, and not proved.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator
from contextlib import suppress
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
from .limits import LineLimits

_POINTS = 8  # at which a formula is checked
_SPREADS = (1.5, 5.0, 15.0)  # parameters are drawn about 1 with these deviations in their logarithm
_DRAWS = 40  # for each
_UNDERCUT = 2  # a candidate is checked where it is about so many times under the interior's limit
Point = dict[str, float]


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
    samples = _samples(problem, interior)
    if len(samples) < _POINTS:
        return replace(interior, obstacle="too few values of its parameters could be checked")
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


def _samples(problem: LineProblem, interior: Formula) -> Samples:
    """Return the limits at seeded points, which owe nothing to the size of the defaults.

    Some are drawn at random. Others are where each candidate formula most undercuts the interior's
    limit, so that no term is dropped because it happened to be small.
    """
    model = problem.model
    derivation = problem.frozen.derivation
    draw = random.Random(5)
    signs = dict.fromkeys(model.cell_sizes, 1) | {
        name: -1 if default < 0 else 1 for name, default in model.parameters.items()
    }

    def drawn(spread: float) -> list[Point]:
        points = (
            {name: sign * math.exp(draw.gauss(0, spread)) for name, sign in signs.items()}
            for _ in range(_DRAWS)
        )
        return [point for point in points if evaluation.is_assumed(model, point)]

    def in_symbols(point: Point) -> dict[sp.Expr, float]:
        return {derivation.known[name]: value for name, value in point.items()}

    def limits_at(points: Iterable[Point]) -> Iterator[tuple[dict[sp.Expr, float], LineLimits]]:
        for point in points:
            with suppress(Undefined):
                limits = LineLimits(problem, point)
                if limits.limits["interior"] and not limits.rate:
                    yield in_symbols(point), limits

    points = [point for spread in _SPREADS for point in drawn(spread)]
    samples = list(itertools.islice(limits_at(points), _POINTS))
    bounds = [interior.largest_step(derivation, point) or 0.0 for point in points]
    for rate in (rate for end in problem.lines for rate in _rates(problem, end)):
        rates = (approximate(without_floats(rate), in_symbols(point)) for point in points)
        excess = [r.real * bound * (not r.imag) for r, bound in zip(rates, bounds, strict=True)]
        undercutting = [n for n, ratio in enumerate(excess) if ratio > 1 + SAME_LIMIT]
        undercutting.sort(key=lambda n: abs(math.log(min(excess[n], 1e300) / _UNDERCUT)))
        samples += itertools.islice(limits_at(points[n] for n in undercutting), 2)
    return samples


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
