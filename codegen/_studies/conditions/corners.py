"""The characteristic polynomial at the corners of the Brillouin zone, where it is short.

Centred differences vanish at every corner, so the wavenumbers with kΔx = ±π/2 are taken too. A
scheme for the numeric engine has no characteristic polynomial in general, but its equations often
give one at these wavenumbers.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from ..._algebra import matrix
from ..._algebra.axes import DT, Axis
from ..._algebra.field import Field
from ..._algebra.rational import Rational, horner
from ..._formulas.derivation import Derivation
from ..._formulas.relation import Coefficients
from ..._formulas.system import System
from ..._symbol import cost
from ..._symbol.linearise import Slot
from ..._symbol.rows import Row
from ...errors import LimitError, SchemeError
from ..schur_cohn import characteristic_factors
from .cells import THOROUGH, Budget, OutOfReach

Angles = tuple[sp.Expr, ...]  # kΔx along each axis
_MOST_TERMS = 20_000  # of a polynomial that is factored, which then takes under a second
_MOST_WORK = 6 * 10**7  # products of terms in all the determinants, which take a few seconds
_ENTRY_WORK = 2000  # products of terms that take as long as a sweep over one entry of a matrix


def corner_factors(derivation: Derivation) -> tuple[list[Coefficients], bool]:
    """Return the distinct monic factors, and whether any polynomial was too long to be found.

    They are in μ, or for a method of lines in z = λΔt.
    """
    budget = Budget(THOROUGH._replace(resultants=_MOST_WORK))
    field = derivation.field if derivation.obstacle else derivation.field.extended([sp.sqrt(2)])
    factors: dict[str, Coefficients] = {}
    is_incomplete = False
    for angles in _wavenumbers(derivation):
        try:
            if derivation.obstacle:
                polys = _from_the_equations(derivation, angles, budget)
            else:
                polys = _from_the_relation(derivation, field, angles)
            for factor in itertools.chain(*map(monic_factors, polys)):
                factors[str((factor, factor[0].field.meanings))] = factor
        except (OutOfReach, LimitError):
            is_incomplete = True
    return list(factors.values()), is_incomplete


def monic_factors(poly: Rational) -> list[Coefficients]:
    """Return the distinct irreducible factors of a polynomial in x, each divided by its lead."""
    if poly.size > _MOST_TERMS:
        raise OutOfReach
    parts = poly.reduced().numerator.coefficients("x")
    while parts and parts[-1].vanishes():
        parts.pop()
    if len(parts) < 2:
        return []
    # A complex lead would hide the factors, since i is a free generator to the factoring.
    whole = horner(_monic(parts), poly.field.gen("x")).numerator
    factors = (factor for factor, _ in whole.factors()[1] if factor.degree("x") > 0)
    return [_monic(factor.coefficients("x")) for factor in factors]


def _monic(parts: Coefficients) -> Coefficients:
    """Return the coefficients divided by the last one."""
    return [(part / parts[-1]).canonical() for part in parts]


def _wavenumbers(derivation: Derivation) -> list[Angles]:
    """Return the wavenumbers to try, with the corners first."""
    symbol = derivation.symbol
    is_periodic = not (symbol.scheme.in_derivatives or symbol.scheme.has_multipliers)
    own = (sp.S.Zero, sp.pi, sp.pi / 2, -sp.pi / 2) if is_periodic else (sp.S.Zero, sp.pi, -sp.pi)
    kept: list[Angles] = []
    for angles in itertools.product(own, repeat=len(derivation.field.axes)):
        mirrored = tuple(-angle if -angle in own else angle for angle in angles)
        if len(symbol.sides) > 1 or mirrored not in kept:
            kept.append(angles)
    return sorted(kept, key=lambda angles: sum(abs(angle) == sp.pi / 2 for angle in angles))


def _phase(angle: sp.Expr) -> sp.Expr:
    """Return exp(i angle) in radicals."""
    return sp.cos(angle) + sp.I * sp.sin(angle)


def _from_the_relation(derivation: Derivation, field: Field, angles: Angles) -> list[Rational]:
    """Return the factors of the dispersion relation at one wavenumber, as polynomials in x."""
    variable = field.gen("x")
    if derivation.stepper:
        variable = -field.gen("i") * variable / field(DT)  # z = iωΔt
    polys = []
    for factor in characteristic_factors(derivation):
        if sum(part.size for part in factor) > _MOST_TERMS:
            raise OutOfReach
        poly = horner([field.adopt(part) for part in factor], variable).numerator
        for axis, angle in zip(field.axes, angles, strict=True):
            powers = enumerate(poly.coefficients(axis.w))
            terms = (part * field(_phase(power * angle / 2)) for power, part in powers if part)
            poly = sum(terms, field(0)).reduced()
        polys.append(poly)
    return polys


def _from_the_equations(derivation: Derivation, angles: Angles, budget: Budget) -> list[Rational]:
    """Return the determinant of the equations at one wavenumber, or nothing if it has none."""
    operator = derivation.modal
    budget.spend(_ENTRY_WORK * len(operator.rows) ** 2 * (len(operator.auxiliaries) + 1))
    axes = derivation.field.axes
    rows = [_row_at(row, axes, angles, operator.in_derivatives) for row in operator.rows]
    operator = replace(operator, rows=rows, in_derivatives=False)
    if any(slope.has(sp.nan, sp.zoo) for slope in operator.slopes):
        return []
    if operator.auxiliaries and not cost.has_small_matrix(operator):
        raise OutOfReach
    try:
        field = derivation.field.extended(operator.slopes)
        system = System(field, operator)
    except LimitError:
        raise
    except SchemeError:  # singular here, as a Poisson equation is at k = 0
        return []
    entries = [[entry.reduced() for entry in row] for row in system.reduced]
    determinant = matrix.by_elimination(entries, budget.spend) * system.pivots
    if derivation.stepper:
        determinant = determinant.substitute({"x": field.gen("x") / field(DT)})
    return [determinant.numerator]


def _row_at(row: Row, axes: Sequence[Axis], angles: Angles, in_derivatives: bool) -> Row:
    """Return an equation for the amplitudes of one Fourier mode, with no offsets left in it."""
    pairs = zip(axes, angles, strict=True)
    wavenumbers = {axis.wavenumber: angle / axis.step for axis, angle in pairs}
    slopes: dict[Slot, sp.Expr] = {}
    for slot, slope in row.slopes.items():
        if in_derivatives:
            orders = zip(wavenumbers.values(), slot.space, strict=True)
            symbol = math.prod((sp.I * k) ** int(order) for k, order in orders)
        else:
            offsets = zip(angles, slot.space, strict=True)
            symbol = _phase(sp.Add(*(angle * sp.Rational(cells) for angle, cells in offsets)))
        place = slot._replace(space=tuple(0 * cells for cells in slot.space))
        slopes[place] = slopes.get(place, sp.S.Zero) + slope.xreplace(wavenumbers) * symbol
    return replace(row, slopes={slot: slope for slot, slope in slopes.items() if slope != 0})
