"""Real and imaginary parts, as rational functions of s = sin(θ/2) and c = cos(θ/2)."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .rational import Rational, horner

Factors = list[tuple[Rational, int]]


def conjugate(value: Rational) -> Rational:
    field = value.field
    mirrored = {axis.w: 1 / field.gen(axis.w) for axis in field.axes}
    return value.substitute({"i": -field.gen("i"), **mirrored})


def at_rest(value: Rational) -> Rational:
    """At k = 0."""
    return value.substitute({axis.w: 1 for axis in value.field.axes})


def wave_span(poly: Rational, w: str = "w") -> tuple[int, int]:
    """The lowest and highest power of w in a polynomial that is not zero."""
    return poly.field(poly.num.term_content()).degree(w), poly.degree(w)


def middle(poly: Rational) -> list[int]:
    """On each axis, the power of w at the middle of a stencil, rounded down."""
    return [sum(wave_span(poly, axis.w)) // 2 for axis in poly.field.axes]


def stencil(value: Rational) -> dict[tuple[int, ...], Rational] | None:
    """Its real weights by offset, if it is a finite sum over whole cells; else None."""
    field = value.field
    weights = {tuple[int, ...](): value}
    for axis in field.axes:
        low, high = wave_span(value.denominator, axis.w)
        if low != high:
            return None
        weights = {
            (*offset, power - low): weight
            for offset, rest in weights.items()
            for power, weight in enumerate((rest * field.gen(axis.w) ** low).coefficients(axis.w))
            if weight
        }
    if "i" in value.generators or any(half % 2 for offset in weights for half in offset):
        return None
    return {tuple(half // 2 for half in offset): weight for offset, weight in weights.items()}


def split(poly: Rational) -> tuple[Rational, Rational]:
    """The parts without and with the generator i."""
    zero = poly.field(0)
    real, imaginary, *_ = (*poly.reduced().coefficients("i"), zero, zero)
    return real, imaginary


def circular(poly: Rational, centres: Sequence[int]) -> tuple[Rational, Rational]:
    """The real and imaginary part of poly / w^centre, each of degree at most 1 in each c."""
    field = poly.field
    for axis, centre in zip(field.axes, centres, strict=True):
        i, s, c = (field.gens[name] for name in ("i", axis.s, axis.c))
        coefficients = poly.coefficients(axis.w)
        waves, total = [field.ring.constant(1)], field.ring.constant(0)
        while len(waves) <= max(centre, len(coefficients) - centre):
            waves.append(waves[-1] * (c + i * s) % (i * i + 1) % (c * c + s * s - 1))
        for power, coefficient in enumerate(coefficients, -centre):
            if coefficient:
                wave = waves[abs(power)]
                total += coefficient.num * (wave if power >= 0 else 2 * (wave % i) - wave)
        poly = field(total)
    return split(poly)


def parts(value: Rational) -> tuple[Rational, Rational]:
    """Cancellation is exact here, so that what is left can be evaluated accurately."""
    mirror, i = conjugate(value), value.field.gen("i")
    return _in_half_angles((value + mirror) / 2), _in_half_angles((mirror - value) * i / 2)


def _in_half_angles(real: Rational) -> Rational:
    real = real.canonical()
    top, bottom = real.numerator, real.denominator
    for axis in real.field.axes:
        if sum(wave_span(bottom, axis.w)) % 2:
            mirror = horner(bottom.coefficients(axis.w)[::-1], real.field.gen(axis.w))
            top, bottom = top * mirror, bottom * mirror
    (a, b), (c, d) = circular(top, middle(bottom)), circular(bottom, middle(bottom))
    return a / c if c else b / d


def circular_factors(value: Rational) -> tuple[Rational, Factors]:
    """Factors, with (1 - s)(1 + s) as c², which keeps its digits near θ = π."""
    number, found = value.factors()
    for axis in value.field.axes:
        s, c = value.field.gen(axis.s), value.field.gen(axis.c)
        powers = [next((e for f, e in found if f == s + sign), 0) for sign in (-1, 1)]
        if powers[0] == powers[1] != 0:
            own = sum(e for f, e in found if f == c) + 2 * powers[0]
            rest = [(f, e) for f, e in found if f not in (s - 1, s + 1, c)]
            number, found = number * (-1) ** abs(powers[0]), [(c, own), *rest]
    return number, found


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
    pieces, angular = [poly], {name for a in field.axes for name in (a.k, a.s, a.c)}
    for axis in field.axes:
        pieces = [
            part
            for piece in pieces
            for powers in [piece.coefficients(axis.s)]
            for part in ([piece] if any(powers[1::2]) else bernstein(powers[::2]))
        ]
    signs = [
        1 if name in angular or m.is_nonnegative or m.is_Pow else -bool(m.is_nonpositive)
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
    mirrors = ({name: -field.gen(name) for name in (axis.s, axis.k)} for axis in field.axes)
    if any(factor.substitute(mirror) != factor for mirror in mirrors for factor in odd):
        return False
    return math.prod(map(evident_sign, [number, *odd])) == 1
