"""A method of lines with real frequencies needs only its integrator's reach along that axis."""

from __future__ import annotations

import math

from codegen._algebra import complexes, crossings
from codegen._algebra.axes import DT
from codegen._algebra.rational import Rational
from codegen._formulas.derivation import Derivation
from codegen._studies.conditions import cells
from codegen._studies.schur_cohn import Specialisation, region_conditions


def _reach(derivation: Derivation) -> Rational | None:
    """The L for which a step is stable just if (ωΔt)² ≤ L, if that is a fraction."""
    field, found = derivation.field, set()
    for condition in region_conditions(Specialisation(derivation, {}), on_axis=True):
        if field(condition).generators - {"c"} or crossings.starts_negative(
            cells.univariate(condition)
        ):
            return None
        for factor, count in condition.factor()[1]:
            if count % 2 and crossings.real_roots(poly := cells.univariate(factor), True):
                if poly.degree() > 2 or (poly.degree() == 2 and poly[1]):
                    return None
                found.add(-poly[0] / poly[2] if poly.degree() == 2 else (poly[0] / poly[1]) ** 2)
    return field(found.pop()) if len(found) == 1 else None


def stand_ins(derivation: Derivation) -> list[Rational] | None:
    """Short polynomials in μ that are stable just where the scheme is. None if there are none.

    The roots of μ² - (2 - 4y)μ + 1 are on the unit circle just if 0 ≤ y ≤ 1.
    """
    field, x, found = derivation.field, derivation.field.gen("x"), []
    if not derivation.stepper or field.atoms or (reach := _reach(derivation)) is None:
        return None
    for *lower, top in derivation.space.factors:
        if len(lower) > 2 or (len(lower) == 2 and lower[1]):
            return None
        square = math.prod([-lower[0] / top] * (3 - len(lower)), start=field(1)).canonical()
        real, imaginary = complexes.parts(square)
        is_real = (
            not complexes.parts(lower[0] / top)[1]
            if len(lower) == 1
            else complexes.never_negative(real)
        )
        if imaginary or not is_real:
            return None
        found.append(
            (x * x - (2 - 4 * square * field(DT) ** 2 / reach) * x + 1).reduced().numerator
        )
    return found
