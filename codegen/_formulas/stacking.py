"""The amplification matrix of a fully discrete scheme, on the smallest stacked state."""

from __future__ import annotations

from fractions import Fraction

from .._algebra import matrix
from .._algebra.complexes import at_rest
from .._algebra.field import Field
from .._algebra.rational import Rational, cleared, common_denominator, horner
from .._symbol.linearise import Slot
from .._symbol.recurrence import Equation, Recurrence
from .system import amplitude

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
    size, columns = len(recurrence.state), [*recurrence.state, *recurrence.free]
    rows = {place: [field(int(other == place)) for other in columns] for place in columns}

    def total(terms: Equation) -> list[Rational]:
        weights = [
            field(s)
            * amplitude(field, Slot("", Fraction(), at), recurrence.operator.in_derivatives)
            for _, at, s in terms
        ]
        used = [rows[place] for place, _, _ in terms] or [[field(0)] * len(columns)]
        return matrix.product([weights or [field(0)]], used)[0]

    for layer in recurrence.layers:
        for place, (own, *others) in layer.items():
            rows[place] = [-entry / field(own[2]) for entry in total(others)]
    closed = [total(terms) for terms in recurrence.closing]
    free = matrix.solve([row[size:] for row in closed], [[-e for e in r[:size]] for r in closed])
    rows |= zip(recurrence.free, free, strict=True)
    return [[entry.reduced() for entry in rows[place][:size]] for place in recurrence.later]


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
    drop = max(used, key=lambda n: (not at_rest(weights[n]).vanishes(), n))
    keep = [n for n in range(len(state)) if n != drop]
    smaller = [
        [step[m][n] - step[m][drop] * weights[n] / weights[drop] for n in keep] for m in keep
    ]
    return [state[n] for n in keep], smaller
