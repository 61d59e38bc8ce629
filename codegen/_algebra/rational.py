"""One element of a Field: a quotient of polynomials in lowest terms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

from .._language import limits
from ..errors import LimitError

Poly = Any  # flint.fmpq_mpoly
_PRODUCT_WORK = 100 * limits.POLYNOMIAL_TERMS


def multiply(left: Poly, right: Poly) -> Poly:
    """A product that refuses to grow past the limit, before it takes the memory."""
    if len(left) * len(right) <= _PRODUCT_WORK:
        product = left * right
        if len(product) <= limits.POLYNOMIAL_TERMS:
            return product
    raise _too_large()


def _power(poly: Poly, exponent: int) -> Poly:
    """Refused beforehand if it may pass the limit."""
    if len(poly) < 2:
        return poly**exponent
    choices = math.comb(len(poly) - 1 + exponent, exponent)
    monomials = math.prod(int(degree) * exponent + 1 for degree in poly.degrees())
    if min(choices, monomials) > 5 * limits.POLYNOMIAL_TERMS and exponent > 2:
        raise _too_large()
    return reduce(multiply, [poly] * exponent, poly**0)


def _too_large() -> LimitError:
    """The error, with what the user can do about it."""
    return LimitError(
        f"the algebra is past the limit of {limits.POLYNOMIAL_TERMS} terms in one polynomial. "
        "Give some parameters values with --set, or ask for a lower order."
    )


class Rational:
    """Arithmetic treats i and the atoms as free; `reduced` applies their relations."""

    __slots__ = ("den", "field", "num")

    def __init__(self, field: Any, num: Poly, den: Poly = None, coprime: bool = False) -> None:
        """In lowest terms, with a monic denominator. `coprime` spares the gcd."""
        if den is None:
            den = field.ring.constant(1)
        elif not den.is_one():
            if den.is_zero():
                raise ZeroDivisionError
            if not coprime and not (common := num.gcd(den)).is_one():
                num = num / common
                den = den / common
            if (lead := den.leading_coefficient()) != 1:
                num = num / lead
                den = den / lead
        self.field = field
        self.num = num
        self.den = den

    def __add__(self, other: Any) -> Rational:
        """Over the least common denominator. With coprime ones, the sum is in lowest terms."""
        other = self.field(other)
        if not self or not other:
            return self or other
        if self.den == other.den:
            return Rational(self.field, self.num + other.num, self.den)
        common = self.den.gcd(other.den)
        mine = self.den / common
        theirs = other.den / common
        total = multiply(self.num, theirs) + multiply(other.num, mine)
        return Rational(self.field, total, multiply(self.den, theirs), common.is_one())

    def __mul__(self, other: Any) -> Rational:
        other = self.field(other)
        if not self or not other:
            return other if self else self
        if self.den.is_one() and other.den.is_one():
            return Rational(self.field, multiply(self.num, other.num))
        one = self.num.gcd(other.den)
        two = other.num.gcd(self.den)
        num = multiply(self.num / one, other.num / two)
        return Rational(self.field, num, multiply(self.den / two, other.den / one), True)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Rational:
        return Rational(self.field, -self.num, self.den, True)

    def __sub__(self, other: Any) -> Rational:
        return self + -self.field(other)

    def __rsub__(self, other: Any) -> Rational:
        return -self + other

    def __truediv__(self, other: Any) -> Rational:
        other = self.field(other)
        return self * Rational(self.field, other.den, other.num, True)

    def __rtruediv__(self, other: Any) -> Rational:
        return self.field(other) / self

    def __pow__(self, exponent: int) -> Rational:
        num, den = (self.num, self.den) if exponent >= 0 else (self.den, self.num)
        return Rational(self.field, _power(num, abs(exponent)), _power(den, abs(exponent)), True)

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __eq__(self, other: Any) -> bool:
        other = self.field(other)
        return bool(self.num == other.num and self.den == other.den)

    def __repr__(self) -> str:
        return f"({self.num})/({self.den})"

    @property
    def size(self) -> int:
        """The number of its terms, above and below."""
        return len(self.num) + len(self.den)

    @property
    def numerator(self) -> Rational:
        """As an element of the field."""
        return Rational(self.field, self.num)

    @property
    def denominator(self) -> Rational:
        """As an element of the field. Its leading coefficient is 1."""
        return Rational(self.field, self.den)

    @property
    def generators(self) -> set[str]:
        """The names of those that it holds."""
        degrees = zip(self.field.gens, self.num.degrees(), self.den.degrees(), strict=True)
        return {name for name, top, bottom in degrees if top > 0 or bottom > 0}

    def degree(self, name: str) -> int:
        """The degree of the numerator."""
        return int(self.num.degrees()[self.field.ring.variable_to_index(name)])

    def coefficients(self, name: str) -> list[Rational]:
        """By rising powers of a generator that the denominator does not hold."""
        parts = []
        rest = self.num
        variable = self.field.gens[name]
        while not rest.is_zero():
            rest, lowest = divmod(rest, variable)
            parts.append(Rational(self.field, lowest, self.den))
        return parts

    def substitute(self, values: Mapping[str, Any]) -> Rational:
        """Replace generators, one after another."""
        result = self
        for name, value in values.items():
            if name in result.generators:
                top, bottom = (
                    horner(part.coefficients(name), self.field(value))
                    for part in (result.numerator, result.denominator)
                )
                result = top / bottom
        return result

    def reduced(self) -> Rational:
        """With i² = -1 and the like applied."""
        result = self
        if not self:
            return result
        for name, order, value, rule in self.field.relations:
            if rule is not None:
                num = result.num % rule
                den = result.den % rule
                if num != result.num or den != result.den:
                    result = Rational(self.field, num, den)
            elif max(result.degree(name), result.denominator.degree(name)) >= order:
                top, bottom = (
                    _lower_powers(part, name, order, value)
                    for part in (result.numerator, result.denominator)
                )
                result = top / bottom
        return result

    def canonical(self) -> Rational:
        """Reduced, and with no i in the denominator."""
        result = self.reduced()
        if result.den.is_one() or result.den.derivative("i").is_zero():
            return result
        mirror = result.denominator.substitute({"i": -self.field.gen("i")})
        return (result.numerator * mirror).reduced() / (result.denominator * mirror).reduced()

    def simplest(self) -> Rational:
        """Canonical; 0 if it is zero; and free of min, max and abs if all their branches agree."""
        return self.field.simplest(self)

    def vanishes(self) -> bool:
        """Whether it is 0 once the relations and the branches are allowed for."""
        return not self or not self.numerator.simplest()

    def factors(self) -> tuple[Rational, list[tuple[Rational, int]]]:
        """A number, and the irreducible factors with their exponents, in a fixed order."""
        top, above = self.num.factor()
        bottom, below = self.den.factor()
        powers = [(f, int(e)) for f, e in above] + [(f, -int(e)) for f, e in below]
        powers.sort(key=lambda pair: (len(pair[0]), str(pair[0])))
        return self.field(top / bottom), [(self.field(f), e) for f, e in powers]


def horner(coefficients: Sequence[Any], variable: Any) -> Any:
    """Σ coefficients[n] variable^n, for any type with + and *."""
    total = coefficients[-1] if coefficients else variable * 0
    for coefficient in reversed(coefficients[:-1]):
        total = total * variable + coefficient
    return total


def common_denominator(values: Sequence[Rational]) -> Rational:
    """The least one."""
    multiple = values[0].den
    for value in values[1:]:
        multiple = multiply(multiple, value.den / multiple.gcd(value.den))
    return values[0].field(multiple)


def cleared(values: Iterable[Rational]) -> list[Rational]:
    """Polynomials in the same ratio as the values, with no common factor."""
    values = list(values)
    common = reduce(lambda a, b: a.gcd(b), (value.num for value in values))
    if common.is_zero():
        return values
    scale = common_denominator(values) / common
    return [value * scale for value in values]


def _lower_powers(poly: Rational, name: str, order: int, value: Rational) -> Rational:
    """With `value` put in for that power of a generator, as often as it goes."""
    parts = poly.coefficients(name)
    return horner([horner(parts[n::order], value) for n in range(order)], poly.field.gen(name))
