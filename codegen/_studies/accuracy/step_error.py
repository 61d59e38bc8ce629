"""The error of one step from exact data: E - exp(-Δt F_exact), entry by entry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from ..._algebra import matrix
from ..._algebra.axes import DT
from ..._algebra.rational import Rational
from ..._algebra.series import Series, leading
from ..._formulas.derivation import Derivation
from ..._time.stepping import step_matrix
from ...errors import InputError


def step_error(
    derivation: Derivation, order: int, step_power: int = 1
) -> list[list[list[Rational]]]:
    """For each entry, its terms of order 0 to `order`. Earlier levels hold the exact solution."""
    unknowns = derivation.model.unknowns
    state = derivation.state
    if {name for name, _ in state} != set(unknowns) and derivation.F_exact is not None:
        raise InputError("the one-step error needs a state that is made of the unknowns alone.")
    step, exact = _as_series(derivation, step_power, order + 1)

    @cache
    def flow(level: Fraction) -> matrix.Matrix:
        """exp(-level Δt F_exact)."""
        return matrix.polynomial([level**n / math.factorial(n) for n in range(order + 1)], exact)

    stepped = matrix.product(step, [flow(level)[unknowns.index(name)] for name, level in state])
    errors = []
    for row, unknown in enumerate(unknowns):
        newest = next(n for n, (name, _) in enumerate(state) if name == unknown)
        _, level = state[newest]
        pairs = zip(stepped[newest], flow(level + 1)[row], strict=True)
        errors.append([[term.simplest() for term in (mine - aim).terms] for mine, aim in pairs])
    return errors


def _as_series(
    derivation: Derivation, step_power: int, count: int
) -> tuple[matrix.Matrix, matrix.Matrix]:
    """The amplification matrix, and -Δt F_exact."""
    if derivation.F_exact is None:
        raise InputError("the one-step error needs a pde of first order in the scheme's unknowns.")

    def times_the_step(flux: matrix.Matrix) -> matrix.Matrix:
        return [[-derivation.field(DT) * entry for entry in row] for row in flux]

    own = times_the_step(derivation.F) if derivation.F else derivation.stack[1]
    both = own, times_the_step(derivation.F_exact)
    series = iter(_expand([e for rows in both for row in rows for e in row], step_power, count))
    step, exact = ([[next(series) for _ in row] for row in rows] for rows in both)
    if derivation.stepper:
        field = exact[0][0].terms[0].field
        levels = [[field.adopt(part) for part in level] for level in derivation.stepper.levels]
        step = step_matrix(levels, step, matrix.solve)
    return step, exact


def _expand(values: Sequence[Rational], step_power: int, count: int) -> list[Series]:
    """Each as a series in one field, as Δx and Δt shrink together."""
    present = [value for value in values if not value.vanishes()]
    parts = [part for value in present for part in (value.numerator, value.denominator)]
    (_, one), *series = leading([values[0].field(1), *parts], {"dx": 1, "dt": step_power}, count)
    pairs = zip(series[::2], series[1::2], strict=True)
    expanded = []
    for value in values:
        if value not in present:
            expanded.append(one * 0)
            continue
        (above, top), (below, bottom) = next(pairs)
        if above < below:
            raise InputError("one step has no limit as dx and dt tend to 0, so it has no series.")
        expanded.append((top / bottom).delayed(above - below))
    return expanded
