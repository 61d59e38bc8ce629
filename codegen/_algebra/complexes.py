"""Real and imaginary parts, as rational functions of s = sin(θ/2) and c = cos(θ/2)."""

from __future__ import annotations

import math

from codegen._algebra.rational import Rational, horner

Factors = list[tuple[Rational, int]]


def conjugate(value: Rational) -> Rational:
    field = value.field
    return value.substitute({"i": -field.gen("i"), "w": 1 / field.gen("w")})


def wave_span(poly: Rational) -> tuple[int, int]:
    """The lowest and highest power of w in a polynomial that is not zero."""
    return poly.field(poly.num.term_content()).degree("w"), poly.degree("w")


def split(poly: Rational) -> tuple[Rational, Rational]:
    """The parts without and with the generator i."""
    zero = poly.field(0)
    real, imaginary, *_ = (*poly.reduced().coefficients("i"), zero, zero)
    return real, imaginary


def circular(poly: Rational, centre: int) -> tuple[Rational, Rational]:
    """The real and imaginary part of poly / w^centre, each of degree at most 1 in c."""
    field = poly.field
    i, s, c = (field.gens[name] for name in "isc")
    coefficients = poly.coefficients("w")
    waves, total = [field.ring.constant(1)], field.ring.constant(0)
    while len(waves) <= max(centre, len(coefficients) - centre):
        waves.append(waves[-1] * (c + i * s) % (i * i + 1) % (c * c + s * s - 1))
    for power, coefficient in enumerate(coefficients, -centre):
        if coefficient:
            wave = waves[abs(power)]
            total += coefficient.num * (wave if power >= 0 else 2 * (wave % i) - wave)
    return split(field(total))


def parts(value: Rational) -> tuple[Rational, Rational]:
    """Cancellation is exact here, so that what is left can be evaluated accurately."""
    mirror, i = conjugate(value), value.field.gen("i")
    return _in_half_angles((value + mirror) / 2), _in_half_angles((mirror - value) * i / 2)


def _in_half_angles(real: Rational) -> Rational:
    real = real.canonical()
    top, bottom = real.numerator, real.denominator
    if sum(wave_span(bottom)) % 2:
        mirror = horner(bottom.coefficients("w")[::-1], real.field.gen("w"))
        top, bottom = top * mirror, bottom * mirror
    centre = sum(wave_span(bottom)) // 2
    (a, b), (c, d) = circular(top, centre), circular(bottom, centre)
    return a / c if c else b / d


def circular_factors(value: Rational) -> tuple[Rational, Factors]:
    """Factors, with (1 - s)(1 + s) as c², which keeps its digits near θ = π."""
    number, found = value.factors()
    s, c = value.field.gen("s"), value.field.gen("c")
    powers = [next((e for f, e in found if f == s + sign), 0) for sign in (-1, 1)]
    if powers[0] != powers[1] or not powers[0]:
        return number, found
    own = sum(e for f, e in found if f == c) + 2 * powers[0]
    rest = [(f, e) for f, e in found if f not in (s - 1, s + 1, c)]
    return number * (-1) ** abs(powers[0]), [(c, own), *rest]


def bernstein(coefficients: list[Rational]) -> list[Rational]:
    """b such that Σ a[n] Sⁿ = Σ b[n] Sⁿ (1 - S)^(degree - n)."""
    degree = len(coefficients) - 1
    return [
        sum(
            (coefficients[m] * math.comb(degree - m, n - m) for m in range(n + 1)),
            coefficients[0] * 0,
        )
        for n in range(degree + 1)
    ]


def evident_sign(poly: Rational) -> int:
    """±1 if a polynomial keeps that sign for 0 < θ < π and all parameters, on its face; else 0."""
    field = poly.field
    powers = poly.coefficients("s")
    pieces = [poly] if any(powers[1::2]) else bernstein(powers[::2])
    signs = [
        1 if name in ("k", "s", "c") or m.is_nonnegative or m.is_Pow else -bool(m.is_nonpositive)
        for name, m in field.meanings.items()
    ]
    seen = {
        (1 if coefficient > 0 else -1)
        * math.prod(sign for sign, e in zip(signs, exponents, strict=True) if e % 2)
        for piece in pieces
        for exponents, coefficient in piece.num.terms()
    }
    return seen.pop() if len(seen) == 1 else 0


def never_negative(value: Rational) -> bool:
    """On its face, for all parameters and for -π < θ < π."""
    if not value:
        return True
    number, factors = circular_factors(value)
    odd = [factor for factor, exponent in factors if exponent % 2]
    field = value.field
    mirrored = {"s": -field.gen("s"), "k": -field.gen("k")}
    if any(factor.substitute(mirrored) != factor for factor in odd):
        return False
    return math.prod(map(evident_sign, [number, *odd])) == 1
