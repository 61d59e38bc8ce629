"""The limit of a scheme with ends as a formula.

A real mode of an end turns unstable where its μ passes -1. Algebra gives the steps at which that
can happen. Each one that undercuts the interior is kept, and `stability` at seeded points checks
the result. So the formula is checked, and not proved.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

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
from ..stability.limits import SAME_LIMIT, find_limit
from .closed_forms import Crossing, crossings, end_forms
from .limits import LineLimits

_POINTS = 8  # at which a formula is checked
_SPREADS = (1.5, 5.0, 15.0)  # parameters are drawn about 1 with these deviations in their logarithm
_DRAWS = 40  # for each
_UNDERCUT = 0.5  # a candidate is checked where it is about this share of the interior's limit


class _Point(NamedTuple):
    """Some parameters by name and by symbol, with the limit of the interior there."""

    values: dict[str, float]
    symbols: dict[sp.Expr, float]
    interior: float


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
    points = _points(problem, interior)
    candidates = {end: _candidates(problem, end) for end in problem.lines}
    samples = _samples(problem, points, itertools.chain(*candidates.values()))
    if len(samples) < _POINTS:
        return replace(interior, obstacle="too few values of its parameters could be checked")
    lines = list(interior.lines)
    for end, some in candidates.items():
        binding = [one for one in some if any(_binds(one, point) for point in points)]
        if not all(_agrees(binding, point, limits.limits[end]) for point, limits in samples):
            return replace(interior, obstacle=f"the limit of its {end} end has no closed form")
        lines += [_line(one, points) for one in binding]
    return replace(
        interior, lines=lines, calm=[*interior.calm, *_signs_of_defaults(problem.model, derivation)]
    )


def _signs_of_defaults(model: Model, derivation: Derivation) -> Iterator[Line]:
    """That each parameter which may have either sign has that of its default."""
    for name, default in model.parameters.items():
        if name not in model.positive:
            rising = sp.S.Zero, derivation.known[name]
            yield (rising[::-1] if default < 0 else rising,)


def _points(problem: LineProblem, interior: Formula) -> list[_Point]:
    """Return seeded points over many decades, which owe nothing to the size of the defaults."""
    model = problem.model
    derivation = problem.frozen.derivation
    draw = random.Random(5)
    signs = dict.fromkeys(model.cell_sizes, 1)
    signs |= {name: -1 if default < 0 else 1 for name, default in model.parameters.items()}
    points = []
    for spread, _ in itertools.product(_SPREADS, range(_DRAWS)):
        values = {name: sign * math.exp(draw.gauss(0, spread)) for name, sign in signs.items()}
        if evaluation.is_assumed(model, values):
            symbols = {derivation.known[name]: value for name, value in values.items()}
            limit = interior.largest_step(derivation, values)
            if limit is None:
                limit = find_limit(problem.frozen, values).limit.dt
            if limit > 0:
                points.append(_Point(values, symbols, limit))
    return points


def _step(candidate: Crossing, point: _Point) -> float:
    """Return the time step of a crossing, which is infinite if it is not real and positive."""
    rate = approximate(without_floats(candidate.rate), point.symbols)
    return 1 / rate.real if rate.real > 0 and not rate.imag else math.inf


def _undercuts(candidate: Crossing, point: _Point) -> bool:
    return _step(candidate, point) * (1 + SAME_LIMIT) < point.interior


def _decays(candidate: Crossing, point: _Point) -> bool:
    return abs(approximate(without_floats(candidate.kappa), point.symbols)) < 1


def _binds(candidate: Crossing, point: _Point) -> bool:
    return _undercuts(candidate, point) and _decays(candidate, point)


def _line(candidate: Crossing, points: Sequence[_Point]) -> Line:
    """Return that the step is under that of a crossing, or else that its κ is no normal mode."""
    under = DT * candidate.rate, sp.S.One
    if all(_decays(candidate, point) for point in points if _undercuts(candidate, point)):
        return (under,)
    return under, (sp.S.One, sp.Abs(candidate.kappa, evaluate=False))


def _samples(
    problem: LineProblem, points: Sequence[_Point], candidates: Iterable[Crossing]
) -> list[tuple[_Point, LineLimits]]:
    """Return the limits at the first points, and at some where each candidate would matter."""

    def with_limits(some: Iterable[_Point]) -> Iterator[tuple[_Point, LineLimits]]:
        for point in some:
            with suppress(Undefined):
                limits = LineLimits(problem, point.values)
                if limits.limits["interior"] and not limits.rate:
                    yield point, limits

    samples = list(itertools.islice(with_limits(points), _POINTS))
    for candidate, decays in itertools.product(candidates, (True, False)):
        chosen = [p for p in points if _undercuts(candidate, p) and _decays(candidate, p) == decays]
        chosen.sort(key=lambda p: abs(_step(candidate, p) / p.interior - _UNDERCUT))
        samples += itertools.islice(with_limits(chosen), 1)
    return samples


def _candidates(problem: LineProblem, end: str) -> list[Crossing]:
    """Return where a real solution at the end reaches the edge of stability."""
    forms = end_forms(problem, end)
    assert forms is not None
    if problem.model.discrete:
        return crossings(forms, sp.S.NegativeOne)
    real_axis = reach(problem.frozen.derivation, -1)
    numbers = Decimals()
    if not (real_axis and real_axis.end):
        return []
    found = crossings(forms, -numbers.exact(real_axis.end) / DT)
    return [Crossing._make(part.xreplace(numbers.values) for part in one) for one in found]


def _agrees(candidates: Iterable[Crossing], point: _Point, searched: float) -> bool:
    """Return whether some crossings give the limit that the search has found for their end."""
    steps = (_step(candidate, point) for candidate in candidates if _decays(candidate, point))
    return math.isclose(min([point.interior, *steps]), searched, rel_tol=2 * SAME_LIMIT)
