"""Necessary conditions for the roots of one polynomial, which holds no wavenumber, to be stable.

Each is an inequality that is not strict, and follows from the position of the roots alone. So it
holds also where a stage of the Schur-Cohn or Routh-Hurwitz test degenerates.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from ..._algebra import complexes
from ..._algebra.field import Field
from ..._algebra.rational import Rational, horner
from ..._formulas.derivation import Derivation
from ..._formulas.relation import Coefficients
from ...errors import LimitError
from .cells import OutOfReach
from .corners import monic_factors
from .inequalities import Necessary, at_most, modulus, not_negative, readable, square_root
from .margins import routh_hurwitz
from .numbers import Decimals, rounded_up
from .reach import bounding_radius, reach

_MOST_TERMS = 20_000  # of a product of coefficients, if nothing cancelled
_MOST_DEGREE = 4  # in z of a polynomial and an integrator together, for the exact test to be short


def of_amplification_factors(monic: Coefficients) -> Iterator[Necessary]:
    """Yield conditions for no root μ to lie outside the unit circle."""
    while len(monic) > 2 and not any(monic[1::2]):
        monic = monic[::2]  # μ² lies in the unit disc just if μ does
    if len(monic) == 5 and (in_radicals := _of_two_oscillators(monic)):
        yield from in_radicals
        return
    margins = _real_margins(monic) if _is_real(monic) else _schur_cohn(monic)
    with suppress(OutOfReach, LimitError):
        for margin in margins:
            yield from not_negative(margin)


def _is_real(coefficients: Coefficients) -> bool:
    """Return whether no coefficient has an imaginary part."""
    return not any("i" in part.generators for part in coefficients)


def _size(coefficients: Coefficients) -> int:
    """Return the number of terms in the longest coefficient."""
    return max(part.size for part in coefficients)


def _real_margins(monic: Coefficients) -> Iterator[Rational]:
    """Yield the bounds on the sum and the product of the roots, then those of Routh and Hurwitz."""
    degree = len(monic) - 1
    for sign in (1, -1):
        yield 1 + monic[0] * sign
        yield degree + monic[-2] * sign
        yield horner(monic, monic[0].field(sign)) * sign**degree
    if _size(monic) ** (degree - 1) <= _MOST_TERMS:
        yield from routh_hurwitz(monic)


def _schur_cohn(parts: Coefficients) -> Iterator[Rational]:
    """Yield the margins of the Schur-Cohn test.

    No common factor is divided out between the stages, since the later margins must vanish with it.
    """
    while len(parts) > 1 and _size(parts) ** 2 <= _MOST_TERMS:
        mirrored = [complexes.conjugate(part) for part in reversed(parts)]
        pairs = zip(parts[1:], mirrored[1:], strict=True)
        lower = [(mirrored[0] * own - parts[0] * image).reduced() for own, image in pairs]
        if lower[-1]:
            yield lower[-1]
        elif any(lower):  # the product of the roots is on the circle, so each root must be
            rest = next(filter(None, lower))
            yield -rest * complexes.conjugate(rest)
            return
        else:
            lower = [part * power for power, part in enumerate(parts[1:], 1)]
        parts = lower


def _of_two_oscillators(monic: Coefficients) -> list[Necessary]:
    """Return the conditions of a quartic in radicals, or nothing if it has no such form.

    A three-level scheme for waves gives a quadratic in y = 2 - μ - 1/μ, whose roots must lie in
    [0, 4]. A leapfrog step gives one in y = (μ - 1/μ)/2i, whose roots must lie in [-1, 1].
    """
    constant, linear, middle, cubic, one = monic
    if constant != 1:
        return []
    if linear == cubic:
        in_y = [2 + 2 * cubic + middle, -4 - cubic, one]
        interval = sp.S.Zero, sp.Integer(4)
    elif linear == -cubic:
        in_y = [-(middle + 2) / 4, (-one.field.gen("i") * cubic / 2).reduced(), one]
        interval = sp.S.NegativeOne, sp.S.One
    else:
        return []
    if not _is_real(in_y) or _real_roots(in_y) is None:
        return []
    return list(_within(in_y, *interval))


def _real_roots(monic: Coefficients) -> tuple[Rational, sp.Expr] | None:
    """Return the mean of the roots, and their distance from it. None unless all are proved real."""
    if len(monic) == 2:
        return -monic[0], sp.S.Zero
    if len(monic) > 3 or _size(monic) ** 2 > _MOST_TERMS:
        return None
    mean = -monic[1] / 2
    spread = square_root(mean**2 - monic[0])
    return None if spread is None else (mean, spread)


def _within(monic: Coefficients, low: sp.Expr, high: sp.Expr) -> Iterator[Necessary]:
    """Yield conditions for no real root of a real polynomial to lie outside an interval.

    Unless the roots have a closed form, only an odd number of them past an end is ruled out.
    """
    field = monic[0].field
    degree = len(monic) - 1
    roots = _real_roots(monic)
    if roots and high and high == -low and high.is_finite:
        yield at_most(sp.factor_terms(modulus(roots[0]) + roots[1]), high)
        return
    for sign, end in ((1, high), (-1, low)):
        if not end.is_finite:
            continue
        if roots and end:
            yield at_most(sp.factor_terms(readable(roots[0] * sign) + roots[1]), end * sign)
            continue
        yield from not_negative(horner(monic, field(end)) * sign**degree)
        if roots:
            yield from not_negative(-roots[0] * sign)


class StabilityRegion:
    """The extent of the stability region of an integrator in the plane of z = λΔt."""

    def __init__(self, derivation: Derivation, numbers: Decimals) -> None:
        assert derivation.stepper is not None
        self._levels = derivation.stepper.levels
        rays = [reach(derivation, ray) for ray in (-1, 1, derivation.field.gen("i"))]
        self._is_known_on_the_axes = all(ray is not None for ray in rays)
        ends = [numbers.exact(ray.end) if ray and ray.end else sp.oo for ray in rays]
        self._left, self._right, self._imaginary = ends
        self._radius = bounding_radius(derivation)
        self._fields: dict[Field, Field] = {}

    def of_eigenvalues(self, monic: Coefficients) -> Iterator[Necessary]:
        """Yield conditions for each root z of a polynomial to lie in the stability region."""
        monic = self._adopted(monic)
        with suppress(OutOfReach, LimitError):
            is_on_an_axis = False
            for factor, low, high in self._along_the_axes(monic):
                yield from _within(factor, low, high)
                is_on_an_axis |= _real_roots(factor) is not None
            if not (is_on_an_axis and self._is_known_on_the_axes):
                yield from self._by_the_radius(monic)
                yield from self._by_the_amplification_factors(monic)

    def _adopted(self, monic: Coefficients) -> Coefficients:
        """Return the polynomial in a field that holds the ends of the stability intervals too."""
        own = monic[0].field
        if own not in self._fields:
            ends = self._left, self._right, self._imaginary
            self._fields[own] = own.extended([end for end in ends if end.is_finite])
        return [self._fields[own].adopt(part) for part in monic]

    def _along_the_axes(
        self, monic: Coefficients
    ) -> Iterator[tuple[Coefficients, sp.Expr, sp.Expr]]:
        """Yield real polynomials in z, ωΔt or its square, with the interval for a real root."""
        field = monic[0].field
        in_omega = horner(monic, field.gen("i") * field.gen("x"))
        for factor in filter(_is_real, monic_factors(in_omega)):
            if len(factor) > 2 and not any(factor[1::2]):
                yield factor[::2], -(self._right**2), self._imaginary**2
            else:
                yield factor, -self._imaginary, self._imaginary
        if _is_real(monic) and (len(monic) == 2 or any(monic[1::2])):
            yield monic, -self._left, self._right

    def _by_the_radius(self, monic: Coefficients) -> Iterator[Necessary]:
        """Yield bounds on the product of the roots, their sum and the sum of their squares."""
        if self._radius is None or _size(monic) ** 2 > _MOST_TERMS:
            return
        degree = len(monic) - 1
        total = -monic[-2]
        bounds = [(monic[0], self._radius**degree), (total, degree * self._radius)]
        if degree > 1:
            bounds.append((total**2 - 2 * monic[-3], degree * self._radius**2))
        for value, bound in bounds:
            real, imaginary = complexes.split(value.canonical())
            if real and imaginary:
                yield at_most(readable(real) ** 2 + readable(imaginary) ** 2, rounded_up(bound**2))
            elif real or imaginary:
                yield at_most(modulus(real + imaginary), rounded_up(bound))

    def _by_the_amplification_factors(self, monic: Coefficients) -> Iterator[Necessary]:
        """Yield the conditions of the polynomial in μ, if the integrator leaves that short."""
        field = monic[0].field
        degree = (len(monic) - 1) * (max(map(len, self._levels)) - 1)
        if degree > _MOST_DEGREE or _size(monic) ** degree > _MOST_TERMS:
            return
        z = field.gen("y")
        levels = [horner([field.adopt(part) for part in level], z) for level in self._levels]
        step = horner(levels, field.gen("x"))
        in_mu = field(horner(monic, z).num.resultant(step.num, "y"))
        for factor in monic_factors(in_mu):
            yield from of_amplification_factors(factor)
