"""The amplification matrix of a fully discrete scheme, on the smallest stacked state."""

from __future__ import annotations

from fractions import Fraction

from codegen._algebra import matrix
from codegen._algebra.field import Field
from codegen._algebra.rational import Rational, cleared, common_denominator, horner
from codegen._formulas.system import amplitude
from codegen._symbol.linearise import Slot
from codegen._symbol.recurrence import Recurrence

Component = tuple[int, int]  # a function's column, and how many steps back it lies


def stacked(rows: matrix.Matrix, modes: int) -> tuple[list[Component], matrix.Matrix]:
    """The state and the step matrix for equations that are polynomials in x = μ."""
    field = rows[0][0].field
    history = _solvable_for_newest([_by_age(row) for row in rows])
    size = len(history)
    state = [
        (column, age)
        for age in range(max(map(len, history)) - 1)
        for column in range(size)
        if any(level[column] for row in history for level in row[age + 1 :])
    ]
    older = [
        [-row[age + 1][column] if age + 1 < len(row) else field(0) for column, age in state]
        for row in history
    ]
    newest = matrix.solve([row[0] for row in history], older)
    step = [
        [field(int(other == (column, age - 1))) for other in state] if age else newest[column]
        for column, age in state
    ]
    while len(state) > modes:
        state, step = _without_padding(state, step)
    return state, [[entry.reduced() for entry in row] for row in step]


def unrolled(field: Field, recurrence: Recurrence) -> matrix.Matrix:
    """The step matrix on the state of a recurrence, which needs no determinant."""
    state, zero = recurrence.state, field(0)
    rows = {place: [field(int(other == place)) for other in state] for place in state}
    for block in (block for layer in recurrence.layers for block in layer):
        left = [[zero] * len(block.places) for _ in block.places]
        right = [[zero] * len(state) for _ in block.places]
        for n, terms in enumerate(block.equations):
            for place, offset, slope in terms:
                weight = field(slope) * amplitude(field, Slot("", Fraction(), offset), "discrete")
                if place in rows:
                    right[n] = [a - weight * b for a, b in zip(right[n], rows[place], strict=True)]
                else:
                    left[n][block.places.index(place)] += weight
        rows |= zip(block.places, matrix.solve(left, right), strict=True)
    return [[entry.reduced() for entry in rows[place]] for place in recurrence.later]


def _by_age(row: list[Rational]) -> matrix.Matrix:
    """The coefficients of each level of an equation, newest first."""
    scale, zero = common_denominator(row), row[0] * 0
    columns = [(entry * scale).coefficients("x") for entry in row]
    while not any(column[0] for column in columns if column):
        columns = [column[1:] for column in columns]
    depth = max(map(len, columns))
    return [[c[n] if n < len(c) else zero for c in columns] for n in reversed(range(depth))]


def _solvable_for_newest(history: list[matrix.Matrix]) -> list[matrix.Matrix]:
    """Combine equations until their newest level is regular."""
    while dependent := matrix.null_space(matrix.transposed([row[0] for row in history])):
        weights = dependent[0]
        used = [n for n, weight in enumerate(weights) if not weight.vanishes()]
        target = max(used, key=lambda n: len(history[n]))
        x, depth = weights[0].field.gen("x"), len(history[target])
        combined = [
            sum(
                (
                    horner([level[column] for level in history[n][:0:-1]], x)
                    * x ** (depth - len(history[n]))
                    * weights[n]
                    for n in used
                ),
                x * 0,
            )
            for column in range(len(history))
        ]
        history[target] = _by_age([entry.reduced() for entry in combined])
    return history


def _without_padding(
    state: list[Component], step: matrix.Matrix
) -> tuple[list[Component], matrix.Matrix]:
    """Drop one component that, after any step, follows from the others."""
    weights = cleared(matrix.null_space(matrix.transposed(step))[0])
    used = [n for n, weight in enumerate(weights) if not weight.vanishes()]
    # Dividing by a weight that vanishes at θ = 0 would put a pole into the matrix.
    drop = max(used, key=lambda n: (not weights[n].substitute({"w": 1}).vanishes(), n))
    keep = [n for n in range(len(state)) if n != drop]
    smaller = [
        [step[m][n] - step[m][drop] * weights[n] / weights[drop] for n in keep] for m in keep
    ]
    return [state[n] for n in keep], smaller
