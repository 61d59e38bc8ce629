"""The error of one step from exact data: E - exp(-Δt F_exact), entry by entry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from codegen._algebra import matrix
from codegen._algebra.axes import DT
from codegen._algebra.rational import Rational
from codegen._algebra.series import Series, leading
from codegen._formulas.derivation import Derivation
from codegen._time.stepping import step_matrix
from codegen.errors import InputError


def step_error(
    derivation: Derivation, order: int, step_power: int = 1
) -> list[list[list[Rational]]]:
    """For each entry, its terms of order 0 to `order`. Earlier levels hold the exact solution."""
    d, unknowns, state = derivation, derivation.model.unknowns, derivation.state
    if d.F_exact is None:
        raise InputError("the one-step error needs a pde of first order in the scheme's unknowns.")
    if {name for name, _ in state} != set(unknowns):
        raise InputError("the one-step error needs a state that is made of the unknowns alone.")
    dt = d.field(DT)
    given = [[-dt * entry for entry in row] for row in d.F] if d.F else d.stack[1]
    flat = [
        entry for row in (*given, *([-dt * e for e in row] for row in d.F_exact)) for entry in row
    ]
    series = iter(_expand(flat, step_power, order + 1))
    step, exact = ([[next(series) for _ in row] for row in rows] for rows in (given, d.F_exact))
    if d.stepper:
        field = exact[0][0].terms[0].field
        levels = [[field.adopt(part) for part in level] for level in d.stepper.levels]
        step = step_matrix(levels, step, matrix.solve)

    flows: dict[Fraction, matrix.Matrix] = {}

    def exact_row(name: str, level: Fraction) -> list[Series]:
        if level not in flows:
            flows[level] = matrix.polynomial(
                [level**n / math.factorial(n) for n in range(order + 1)], exact
            )
        return flows[level][unknowns.index(name)]

    stepped = matrix.product(step, [exact_row(name, level) for name, level in state])
    newest = [
        next(n for n, (name, _) in enumerate(state) if name == unknown) for unknown in unknowns
    ]
    return [
        [
            [term.simplest() for term in (mine - theirs).terms]
            for mine, theirs in zip(
                stepped[n], exact_row(state[n][0], state[n][1] + 1), strict=True
            )
        ]
        for n in newest
    ]


def _expand(values: Sequence[Rational], step_power: int, count: int) -> list[Series]:
    present = [value for value in values if not value.vanishes()]
    parts = [part for value in present for part in (value.numerator, value.denominator)]
    found = leading([values[0].field(1), *parts], {"dx": 1, "dt": step_power}, count)
    zero, pairs, expanded = found[0][1] * 0, iter(zip(found[1::2], found[2::2], strict=True)), []
    for value in values:
        if value not in present:
            expanded.append(zero)
            continue
        (above, top), (below, bottom) = next(pairs)
        if above < below:
            raise InputError("one step has no limit as dx and dt tend to 0, so it has no series.")
        expanded.append((top / bottom).delayed(above - below))
    return expanded
