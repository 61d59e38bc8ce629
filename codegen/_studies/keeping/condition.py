"""The formula for when no weight of an explicit step is negative, or they add up to at most 1."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

from ..._algebra import matrix
from ..._algebra.axes import DT
from ..._algebra.field import Field
from ..._algebra.rational import Rational
from ..._formulas.derivation import Derivation
from ..._line.owners import level
from ..._line.problem import LineProblem
from ..._time.stepping import step_matrix
from ...errors import LimitError
from ..conditions.cells import THOROUGH, OutOfReach
from ..conditions.extremes import is_never_negative
from ..conditions.formula import Formula
from ..conditions.numbers import Decimals
from ..conditions.structured import written_margins
from ..conditions.writing import chained
from .faults import POSITIVE
from .periodic import entries

Row = list[Rational]  # the weights in one new value
_MOST_SIGNS = 6  # weights of either sign in one row, since each doubles the inequalities
_MOST_VALUES = 80  # beside an end


@lru_cache(maxsize=16)
def keeping_formula(derivation: Derivation, keep: str, line: LineProblem | None = None) -> Formula:
    """With a `line`, that of its interior and of its ends together."""
    every = entries(derivation)
    if any(len(entry.bottom) > 1 for entry in every):
        return Formula("an implicit step has infinitely many weights")
    if line and line.line.cells:
        return Formula("each point of a finite grid has weights of its own")
    rows: list[Row] = [[] for _ in derivation.state]
    for entry in every:
        (divisor,) = entry.bottom.values()
        rows[entry.row] += [weight.value / divisor.value for weight in entry.top.values()]
    obstacle = ""
    try:
        if line:
            rows = _with_the_ends(derivation, line, rows)
    except (OutOfReach, LimitError, ZeroDivisionError):
        obstacle = "the weights beside its ends have no closed form"
    try:
        margins = [_odd_part(one) for row in rows for one in _margins(row, keep)]
        margins = [one for one in margins if not is_never_negative(one)]
        text = written_margins(derivation, margins, THOROUGH, Decimals())
    except (OutOfReach, LimitError):
        return Formula("its weights are too many")
    return Formula(obstacle, chained(text.lines), text.groups, text.decimals)


def _margins(row: Row, keep: str) -> Iterator[Rational]:
    """What must not be negative. If the weights add up to 1, the two properties are one."""
    weights = [weight.reduced() for weight in row if weight]
    if keep == POSITIVE or not weights or sum(weights, -weights[0].field(1)).vanishes():
        yield from weights
        return
    signs = [_possible_signs(_odd_part(weight)) for weight in weights]
    if math.prod(map(len, signs)) > 2**_MOST_SIGNS:
        raise OutOfReach
    for chosen in itertools.product(*signs):
        sizes = (weight * sign for weight, sign in zip(weights, chosen, strict=True))
        if margin := (1 - sum(sizes, weights[0].field(0))).reduced():
            yield margin


def _possible_signs(polynomial: Rational) -> Sequence[int]:
    return [sign for sign in (1, -1) if not is_never_negative(-polynomial * sign)]


def _odd_part(value: Rational) -> Rational:
    """A polynomial with its sign wherever it is not 0, without the factors that have one sign."""
    found, factors = (value.numerator * value.denominator).factors()
    for factor, power in factors:
        if power % 2 and not is_never_negative(factor):
            found = -found if is_never_negative(-factor) else found * factor
    return found


def _with_the_ends(derivation: Derivation, line: LineProblem, rows: list[Row]) -> list[Row]:
    if line.parts or line.model.dimensions > 1:
        raise OutOfReach
    slopes = [s for some in line.lines.values() for one in some for s in one.slopes.values()]
    field = derivation.field.extended(slopes)
    found = [list(map(field.adopt, row)) for row in rows]
    return found + [row for end in line.lines for row in _beside(derivation, line, end, field)]


def _beside(derivation: Derivation, line: LineProblem, end: str, field: Field) -> Iterator[Row]:
    """Each value has an old and a new copy; for a method of lines, the new one is its rate."""
    stepper = derivation.stepper
    stages = len(stepper.levels[0]) if stepper else 1
    layout = line.beside(end, 2 * stages * line.reach)
    count = len(layout.functions)
    if count > _MOST_VALUES:
        raise OutOfReach
    equations, state = [], []
    for placed in layout.placed:
        ages = {slot: placed.equation.top - level(slot) for slot in placed.columns}
        if not set(ages.values()) <= {0, 1}:
            raise OutOfReach
        advances = any(ages.values())
        state += placed.rows.tolist() * advances
        for n, older in itertools.product(range(len(placed.rows)), (0,) if advances else (0, 1)):
            equation = [field(0)] * (2 * count)
            for slot, columns in placed.columns.items():
                if columns[n] >= 0:
                    place = columns[n] + count * (ages[slot] + older)
                    equation[place] += field(placed.equation.slopes[slot])
            equations.append(equation)
    old = [count + value for value in state]
    solved = [place for place in range(2 * count) if place not in old]
    left, right = ([[row[n] for n in some] for row in equations] for some in (solved, old))
    solution = matrix.solve(left, right)
    step = [[-weight for weight in solution[value]] for value in state]
    if stepper:
        levels = [list(map(field.adopt, one)) for one in stepper.levels]
        step = step_matrix(levels, [[field(DT) * w for w in row] for row in step], matrix.solve)
    depths = layout.depths(end)
    for value, row in zip(state, step, strict=False):
        is_unknown = layout.names[layout.functions[value]] in line.model.unknowns
        if is_unknown and 2 * depths[value] < depths.max():
            yield row
