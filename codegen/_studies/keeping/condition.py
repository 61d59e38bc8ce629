"""The formula for when no weight of an explicit step is negative, or they add up to at most 1."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from ..._algebra import matrix
from ..._algebra.axes import DT
from ..._algebra.field import Field
from ..._algebra.rational import Rational
from ..._formulas.derivation import Derivation
from ..._line.layout import Layout, Placed
from ..._line.owners import level
from ..._line.problem import LineProblem
from ..._symbol.linearise import Slot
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
    """Those that are not plainly ruled out."""
    return [sign for sign in (1, -1) if not is_never_negative(-polynomial * sign)]


def _odd_part(value: Rational) -> Rational:
    """A polynomial with its sign wherever it is not 0, without the factors that have one sign."""
    product, factors = (value.numerator * value.denominator).factors()
    for factor, power in factors:
        if power % 2 and not is_never_negative(factor):
            product = -product if is_never_negative(-factor) else product * factor
    return product


def _with_the_ends(derivation: Derivation, line: LineProblem, rows: list[Row]) -> list[Row]:
    """The rows of the interior and those beside each end, in one field. Raises OutOfReach."""
    if line.parts or line.model.dimensions > 1:
        raise OutOfReach
    slopes = [s for some in line.lines.values() for one in some for s in one.slopes.values()]
    field = derivation.field.extended(slopes)
    interior = [list(map(field.adopt, row)) for row in rows]
    return interior + [row for end in line.lines for row in _beside(derivation, line, end, field)]


def _beside(derivation: Derivation, line: LineProblem, end: str, field: Field) -> Iterator[Row]:
    """The weights of the unknowns in the half of a stretch that its far end cannot reach."""
    stepper = derivation.stepper
    stages = len(stepper.levels[0]) if stepper else 1
    layout = line.beside(end, 2 * stages * line.reach)
    if len(layout.functions) > _MOST_VALUES:
        raise OutOfReach
    state, step = _solved_for_the_new(layout, field)
    if stepper:
        levels = [list(map(field.adopt, one)) for one in stepper.levels]
        step = step_matrix(levels, [[field(DT) * w for w in row] for row in step], matrix.solve)
    depths = layout.depths(end)
    for value, row in zip(state, step, strict=False):
        is_unknown = layout.names[layout.functions[value]] in line.model.unknowns
        if is_unknown and 2 * depths[value] < depths.max():
            yield row


def _solved_for_the_new(layout: Layout, field: Field) -> tuple[list[int], list[Row]]:
    """The values of the state, and the new copy of each in terms of the old ones.

    For a method of lines, the new copy is the rate. Raises OutOfReach for a multistep scheme.
    """
    count = len(layout.functions)
    equations: list[Row] = []
    state: list[int] = []
    for placed in layout.placed:
        ages = {slot: placed.equation.top - level(slot) for slot in placed.columns}
        if not set(ages.values()) <= {0, 1}:
            raise OutOfReach
        if any(ages.values()):
            state += placed.rows.tolist()
        else:  # a definition holds for the old values too
            equations += _rows(placed, dict.fromkeys(ages, 1), count, field)
        equations += _rows(placed, ages, count, field)
    old = [count + value for value in state]
    solved = [place for place in range(2 * count) if place not in old]
    left, right = ([[row[n] for n in some] for row in equations] for some in (solved, old))
    solution = matrix.solve(left, right)
    return state, [[-weight for weight in solution[value]] for value in state]


def _rows(placed: Placed, ages: Mapping[Slot, int], count: int, field: Field) -> Iterator[Row]:
    """One equation at each of its points, on `count` new values and then as many old ones."""
    for point in range(len(placed.rows)):
        row = [field(0)] * (2 * count)
        for slot, columns in placed.columns.items():
            if columns[point] >= 0:
                row[columns[point] + count * ages[slot]] += field(placed.equation.slopes[slot])
        yield row
