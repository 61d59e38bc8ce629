"""Truncated power series in a small parameter ε, with exact coefficients."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp

from ..errors import InputError
from .axes import DT
from .field import Field
from .rational import Rational

_EPSILON = sp.Dummy("epsilon", positive=True)
_DEEPEST = 200  # the order up to which a first term is sought
_LENGTHS_APART = 4  # few distinct lengths, so that expansions are met again


class Series:
    """Σ terms[n] εⁿ. A result is as long as the shorter operand."""

    def __init__(self, terms: Sequence[Any]) -> None:
        self.terms = [t.canonical() if isinstance(t, Rational) and t else t for t in terms]

    def __add__(self, other: Any) -> Series:
        if not isinstance(other, Series):
            return Series([self.terms[0] + other, *self.terms[1:]])
        return Series([a + b for a, b in zip(self.terms, other.terms, strict=False)])

    def __mul__(self, other: Any) -> Series:
        """The Cauchy product, cut at the length of the shorter series."""
        if not isinstance(other, Series):
            return Series([term * other for term in self.terms])
        length = min(len(self.terms), len(other.terms))
        terms = [self.terms[0] * 0] * length
        rights = [(n, right) for n, right in enumerate(other.terms) if right]
        for m, left in enumerate(self.terms):
            if not left:
                continue
            for n, right in rights:
                if m + n < length:
                    terms[m + n] = terms[m + n] + left * right
        return Series(terms)

    def __neg__(self) -> Series:
        return self * -1

    def __sub__(self, other: Any) -> Series:
        return self + -other

    def __truediv__(self, other: Series) -> Series:
        scale = 1 / other.terms[0]
        quotient: list[Any] = []
        for n, term in enumerate(self.terms[: len(other.terms)]):
            rest = term - convolution(quotient, other.terms[1:], n - 1) if n else term
            quotient.append((rest * scale).canonical())
        return Series(quotient)

    def __rtruediv__(self, other: Any) -> Series:
        return (self * 0 + other) / self

    def __bool__(self) -> bool:
        return any(self.terms)

    @property
    def size(self) -> int:
        """As a pivot: that of its first term."""
        return self.terms[0].size

    def vanishes(self) -> bool:
        """As a pivot: whether the series has no inverse."""
        return bool(self.terms[0].vanishes())

    def delayed(self, powers: int) -> Series:
        """Times ε^powers."""
        return Series(([self.terms[0] * 0] * powers + self.terms)[: len(self.terms)])

    def valuation(self) -> int | None:
        """The lowest power that it has. None if all its terms are 0."""
        return next((n for n, term in enumerate(self.terms) if not term.vanishes()), None)


def convolution(left: Sequence[Any], right: Sequence[Any], n: int) -> Any:
    """The coefficient of εⁿ in the product of two series."""
    total = left[0] * 0
    for m in range(max(0, n - len(right) + 1), min(n + 1, len(left))):
        if left[m] and right[n - m]:
            total = total + left[m] * right[n - m]
    return total


class Expansion:
    """Expands the elements of a field as k, dx and dt shrink like given powers of ε.

    The wavenumbers of all axes shrink together, and so do the cell sizes.

    With `frequency`, the generator x is exp(i y dt), for a frequency y that stays as it is.
    """

    def __init__(
        self, field: Field, weights: Mapping[str, int], length: int, frequency: bool = False
    ) -> None:
        """`weights` gives the power of ε for k, dx and dt, and `length` the terms to keep."""
        self.weights = weights
        self.length = length
        self.frequency = frequency
        symbols = [
            ("dt", DT),
            *(p for a in field.axes for p in (("k", a.wavenumber), ("dx", a.step))),
        ]
        scaled = {s: s * _EPSILON ** weights[name] for name, s in symbols if name in weights}
        self._angles = {axis.w: axis.theta for axis in field.axes}
        moving = {
            name: _taylor(meaning, scaled, length)
            for name, meaning in field.meanings.items()
            if (name in field.atoms or meaning.as_base_exp()[0] in scaled) and meaning.has(*scaled)
        }
        self._done: dict[str, Series] = {}
        self.field = field.extended(term for terms in moving.values() for term in terms)
        self._moving = {name: Series([self.field(t) for t in ts]) for name, ts in moving.items()}

    def __call__(self, poly: Rational) -> Series:
        if (key := repr(poly)) not in self._done:
            frequency = ["x"] if self.frequency else []
            self._done[key] = self._expand(poly, [*self._angles, *frequency, *self._moving])
        return self._done[key]

    def _expand(self, poly: Rational, names: list[str]) -> Series:
        """A polynomial in the first of some generators, whose coefficients hold the others."""
        field = self.field
        total = Series([field(0)] * self.length)
        if not names:
            return total + field.adopt(poly)
        power = total + 1
        for exponent, part in enumerate(poly.coefficients(names[0])):
            if names[0] not in self._moving:
                power = self._exponential(names[0], exponent) if part else power
            elif exponent:
                power = power * self._moving[names[0]]
            if part:
                total = total + power * self._expand(part, names[1:])
        return total

    def _exponential(self, name: str, exponent: int) -> Series:
        """The series of a power of exp(ikΔx/2), or of exp(iωΔt)."""
        field = self.field
        if not exponent:
            return Series([field(0)] * self.length) + 1
        if name in self._angles:
            rate = field(sp.I * self._angles[name] * exponent / 2)
            weight = self.weights.get("k", 0) + self.weights.get("dx", 0)
        else:
            rate = field(sp.I * DT * exponent) * field.gen("y")
            weight = self.weights["dt"]
        terms = [field(1)] + [field(0)] * (self.length - 1)
        for n in range(1, (self.length - 1) // weight + 1):
            terms[n * weight] = terms[(n - 1) * weight] * rate * Fraction(1, n)
        return Series(terms)


@lru_cache(maxsize=64)
def _expansion(
    field: Field, weights: tuple[tuple[str, int], ...], length: int, frequency: bool
) -> Expansion:
    """One for each setting, so that what it has expanded is met again."""
    return Expansion(field, dict(weights), length, frequency)


def leading(
    polys: Sequence[Rational], weights: Mapping[str, int], count: int, frequency: bool = False
) -> list[tuple[int, Series]]:
    """For each polynomial, its valuation and `count` terms from there on."""
    length = _rounded_up(count + 2)
    while length < _DEEPEST:
        expansion = _expansion(polys[0].field, tuple(weights.items()), length, frequency)
        series = [expansion(poly) for poly in polys]
        starts = [one.valuation() for one in series]
        known = [length + 2 if start is None else start for start in starts]
        if max(known) + count <= length:
            return [(v, Series(s.terms[v : v + count])) for v, s in zip(known, series, strict=True)]
        length = _rounded_up(max(known) + count)
    raise InputError(f"no term of this series is non-zero below order {_DEEPEST}.")


def _rounded_up(length: int) -> int:
    """To the next length that is used."""
    return math.ceil(length / _LENGTHS_APART) * _LENGTHS_APART


def laurent(value: Rational, weights: Mapping[str, int], order: int) -> dict[int, Rational]:
    """The non-zero coefficients of ε, through the given power."""
    if value.vanishes():
        return {}
    parts = [value.numerator, value.denominator]
    start = valuation(value, weights)
    if start > order:
        return {}
    (_, top), (_, bottom) = leading(parts, weights, order - start + 1)
    terms = ((n, term.simplest()) for n, term in enumerate((top / bottom).terms, start))
    return {n: term for n, term in terms if term}


def valuation(value: Rational, weights: Mapping[str, int]) -> int:
    """The power of ε in its leading term."""
    (top, _), (bottom, _) = leading([value.numerator, value.denominator], weights, 1)
    return top - bottom


def _taylor(atom: sp.Expr, scaled: Mapping[sp.Expr, sp.Expr], length: int) -> list[sp.Expr]:
    """The coefficients of a function that is no polynomial. Raises InputError if it has none."""
    moved = atom.xreplace(scaled)
    if moved.has(_EPSILON) and isinstance(moved, sp.Max | sp.Min):
        for power in range(1, 5):
            if not any((arg / _EPSILON**power).expand().has(_EPSILON) for arg in moved.args):
                moved = atom * _EPSILON**power
                break
    try:
        if not moved.is_polynomial(_EPSILON):
            moved = moved.series(_EPSILON, 0, length).removeO()
        terms = sp.Poly(moved, _EPSILON).all_coeffs()[::-1]
    except (sp.PolynomialError, sp.PoleError, NotImplementedError, ValueError, TypeError):
        terms = None
    if terms is None or any(term.has(sp.Subs, sp.Derivative, sp.Heaviside) for term in terms):
        raise InputError(f"{atom} has no power series as the steps tend to 0.")
    return [*terms, *[sp.S.Zero] * length][:length]
