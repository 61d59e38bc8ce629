"""Where a polynomial with rational coefficients changes sign on the positive axis, exactly."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TypeAlias

import flint

Number: TypeAlias = flint.fmpq
Polynomial: TypeAlias = flint.fmpq_poly
_PRECISION = flint.fmpq(1, 2**52)  # that of a double
_TWO = flint.fmpq(2)


def starts_negative(poly: Polynomial) -> bool:
    """Whether it is negative just above 0."""
    return next((c < 0 for c in poly.coeffs() if c), False)


def positive_roots(poly: Polynomial, below: Number | None = None) -> Iterator[Number]:
    """The positive roots of odd multiplicity, rising, by Descartes' rule and bisection."""
    parts = list(itertools.dropwhile(lambda c: not c, poly.numer().coeffs()))
    if not _variations(parts):
        return
    poly = flint.fmpq_poly(parts)
    low, high = _TWO ** -_root_bound(parts[::-1]), _TWO ** _root_bound(parts)
    if below is not None and below < high:
        high = _off_root(poly, below)
    pending = [(low, high)] if low < high else []
    while pending:
        a, b = pending.pop()
        inside = poly(flint.fmpq_poly([a, b - a])).numer().coeffs()
        count = _variations(flint.fmpz_poly(inside[::-1])(flint.fmpz_poly([1, 1])).coeffs())
        if count > 1 and b - a > a * _PRECISION:
            middle = _off_root(poly, between(a, b))
            pending += [(middle, b), (a, middle)]
        elif count % 2:
            yield _bisect(poly, a, b)


def real_roots(poly: Polynomial, only_positive: bool = False) -> list[Number]:
    """Those of any multiplicity, rising, without 0."""
    if poly.degree() < 1:
        return []
    simple = poly // poly.gcd(poly.derivative())
    mirrored = [] if only_positive else positive_roots(simple(flint.fmpq_poly([0, -1])))
    return [*sorted(-root for root in mirrored), *positive_roots(simple)]


def negative_points(poly: Polynomial) -> list[Number]:
    """One point in each interval on which the polynomial is negative."""
    roots = list(positive_roots(poly))
    if not roots:
        return [flint.fmpq(1)] if starts_negative(poly) else []
    inner = [between(a, b) for a, b in itertools.pairwise(roots)]
    return [roots[0] / 2, *inner, roots[-1] * 2][not starts_negative(poly) :: 2]


def between(a: Number, b: Number) -> Number:
    """Halfway, on a log scale while the two are far apart."""
    octaves = (b / a).floor().bit_length()
    return a * _TWO ** (octaves // 2) if octaves > 2 else (a + b) / 2


def _bisect(poly: Polynomial, a: Number, b: Number) -> Number:
    negative = poly(a) < 0
    while b - a > a * _PRECISION:
        middle = between(a, b)
        a, b = (middle, b) if (poly(middle) < 0) == negative else (a, middle)
    return shortened((a + b) / 2)


def shortened(x: Number) -> Number:
    """Rounded to a double if one can hold it, so that later arithmetic stays cheap."""
    return flint.fmpq(*float(x).as_integer_ratio()) if _TWO**-900 < x < _TWO**900 else x


def _off_root(poly: Polynomial, x: Number) -> Number:
    while not poly(x):
        x *= 1 + _PRECISION / 16
    return x


def _variations(parts: list[flint.fmpz]) -> int:
    signs = [c > 0 for c in parts if c]
    return sum(a != b for a, b in itertools.pairwise(signs))


def _root_bound(parts: list[flint.fmpz]) -> int:
    """log2 of Fujiwara's bound on the moduli of the roots."""
    top = parts[-1].bit_length()
    return 3 + max((c.bit_length() - top) // n for n, c in enumerate(parts[-2::-1], 1) if c)
