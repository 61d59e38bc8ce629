"""A method of lines with real frequencies needs only its integrator's reach along that axis."""

from __future__ import annotations

import sympy as sp

from ..._algebra import complexes
from ..._algebra.axes import DT
from ..._algebra.rational import Rational
from ..._formulas.derivation import Derivation
from ..._formulas.relation import Coefficients
from ..schur_cohn import characteristic_factors
from .reach import reach


def _squared_reach(derivation: Derivation) -> Rational | None:
    """The L for which a step is stable just if (ωΔt)² ≤ L, if that is a fraction above 0."""
    ray = reach(derivation, derivation.field.gen("i"))
    square = ray.end.written**2 if ray and ray.end else sp.S.Zero
    return derivation.field(square) if square.is_Rational and square else None


def real_square(factor: Coefficients) -> Rational | None:
    """ω² of a factor, if it has one value and ω is real."""
    *lower, top = factor
    value = -lower[0] / top
    if len(lower) == 1:
        _, imaginary = complexes.parts(value)
        return None if imaginary else (value * value).canonical()
    if len(lower) > 2 or lower[1]:
        return None
    real, imaginary = complexes.parts(value.canonical())
    return value.canonical() if not imaginary and complexes.never_negative(real) else None


def stand_ins(derivation: Derivation) -> list[Rational] | None:
    """Short polynomials in μ that are stable just where the scheme is. None if there are none.

    The roots of μ² - (2 - 4y)μ + 1 are on the unit circle just if 0 ≤ y ≤ 1.
    """
    field = derivation.field
    x = derivation.field.gen("x")
    polys = []
    if not derivation.stepper or field.atoms or (limit := _squared_reach(derivation)) is None:
        return None
    for square in map(real_square, characteristic_factors(derivation)):
        if square is None:
            return None
        y = square * field(DT) ** 2 / limit
        polys.append((x * x - (2 - 4 * y) * x + 1).reduced().numerator)
    return polys
