"""A method of lines with real frequencies needs only its integrator's reach along that axis."""

from __future__ import annotations

from ..._algebra import complexes, crossings
from ..._algebra.axes import DT
from ..._algebra.rational import Rational
from ..._formulas.derivation import Derivation
from ..._formulas.relation import Coefficients
from ..schur_cohn import Specialisation, region_conditions
from . import cells


def _reach(derivation: Derivation) -> Rational | None:
    """The L for which a step is stable just if (ωΔt)² ≤ L, if that is a fraction."""
    field, squares = derivation.field, set()
    for condition in region_conditions(Specialisation(derivation, {}), on_axis=True):
        has_parameters = field(condition).generators - {"c"}
        if has_parameters or crossings.starts_negative(cells.univariate(condition)):
            return None
        odd = (cells.univariate(factor) for factor, count in condition.factor()[1] if count % 2)
        for poly in odd:
            if not crossings.real_roots(poly, only_positive=True):
                continue
            if poly.degree() == 1:
                squares.add((poly[0] / poly[1]) ** 2)
            elif poly.degree() == 2 and not poly[1]:
                squares.add(-poly[0] / poly[2])
            else:
                return None
    return field(squares.pop()) if len(squares) == 1 else None


def _real_square(factor: Coefficients) -> Rational | None:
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
    field, x, found = derivation.field, derivation.field.gen("x"), []
    if not derivation.stepper or field.atoms or (reach := _reach(derivation)) is None:
        return None
    for square in map(_real_square, derivation.space.factors):
        if square is None:
            return None
        y = square * field(DT) ** 2 / reach
        found.append((x * x - (2 - 4 * y) * x + 1).reduced().numerator)
    return found
