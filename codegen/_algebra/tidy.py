"""Rational functions as a person writes them: factored, in sines and cosines of θ."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp

from codegen._algebra.complexes import conjugate, wave_span
from codegen._algebra.field import DT, DX, THETA, K
from codegen._algebra.precise import approximate
from codegen._algebra.rational import Rational, horner

_HALF_SINE, _HALF_COSINE = sp.sin(THETA / 2), sp.cos(THETA / 2)
_SPLIT_SIZE = 250  # terms; a longer value is not going to read well either way


def tidy(value: Rational) -> sp.Expr:
    key, known = repr(value), value.field.tidied
    if key not in known:
        known[key] = _factored(value.reduced())
    return known[key]


def _factored(value: Rational) -> sp.Expr:
    if not value:
        return sp.S.Zero
    factors: list[tuple[Rational, int]] = []
    result, phase = sp.S.One, 0  # the phase counts quarters of θ
    for poly, sign in ((value.numerator, 1), (value.denominator, -1)):
        low, number, found = _wave_factors(poly)
        result *= number**sign
        phase += sign * (2 * low + sum(f.degree("w") * e for f, e in found))
        factors += [(f, sign * e) for f, e in found]
    for factor, exponent in factors:
        parts = factor.coefficients("w")
        shift = 0
        # A lopsided factor may be centred half a cell off, if that leaves no phase outside.
        if exponent == 1 and abs(phase) == 2 and len(parts) % 4 == 3 and not _symmetry(parts):
            shift, phase = phase, 0
        number, rest = _facing_up(*_centred(factor, shift).as_content_primitive())
        result = _times(_times(result, number**exponent), rest**exponent)
    return _times(_merge_half_angles(result), sp.exp(sp.I * THETA * phase / 4))


def readable(value: Rational) -> sp.Expr:
    """As one product, or as real part plus imaginary part where that is shorter."""
    key, known = f"readable {value!r}", value.field.tidied
    if key not in known:
        known[key] = _shorter_form(value)
    return known[key]


def _shorter_form(value: Rational) -> sp.Expr:
    whole = tidy(value)
    if not any(part.has(sp.I) for part in whole.atoms(sp.Add)) or value.size > _SPLIT_SIZE:
        return whole
    splits = []
    # A value at a cell face is split about that face.
    for half_cells in (0, 1, -1) if "w" in value.generators else (0,):
        centred = value / value.field.gen("w") ** half_cells
        parts = [((centred + conjugate(centred) * sign) / 2).canonical() for sign in (1, -1)]
        if sum(part.size for part in parts) <= 4 * value.size + 20:
            splits.append(sp.Add(*map(tidy, parts)) * sp.exp(sp.I * THETA * half_cells / 2))
    apart = min(splits, key=_operations, default=whole)
    return apart if _operations(apart) <= 1.2 * _operations(whole) else whole


@lru_cache(maxsize=1 << 14)
def _operations(value: sp.Expr) -> int:
    """As a reader counts them: a - b/c has two. SymPy's count_ops builds expressions, slowly."""
    if value.is_Rational:
        return int(value.q != 1)
    if value.is_Pow and value.exp == -1:
        return _operations(value.base)
    parts = [part for part in value.args if not (value.is_Mul and part == -1)]
    own = len(parts) - 1 if value.is_Add or value.is_Mul else bool(parts)
    unit_fraction = value.is_Mul and parts[0].is_Rational and abs(parts[0].p) == 1
    return int(own - unit_fraction + sum(map(_operations, parts)))


def _facing_up(number: sp.Expr, rest: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A sum takes the sign that makes it positive for long waves and small steps: 5 - cos θ."""
    if not rest.is_Add:
        return number, rest
    sample = {s: 1.0 if s.is_positive else 0.125 for s in rest.free_symbols}
    value = approximate(rest, sample | {K: 2.0**-10, DX: 1.0, DT: 2.0**-6}, 100)
    if all(sp.I in sp.Mul.make_args(term) for term in rest.args):
        return _facing_up(number * sp.I, sp.Add(*(term * -sp.I for term in rest.args)))
    return (-number, -rest) if value.real < 0 else (number, rest)


def square_root(value: sp.Expr) -> sp.Expr:
    """One of the two roots of a tidy value, with squares of functions of k taken outside."""
    outside, inside = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(value):
        base, exponent = factor.as_base_exp()
        if exponent.is_Integer and base.has(*THETA.free_symbols):
            half = int(exponent / 2)
            outside, factor = outside * base**half, base ** (exponent - 2 * half)
        inside = _times(inside, factor)
    return _merge_half_angles(outside * sp.sqrt(inside))


def _times(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """A product in which a number is not multiplied into a bracket."""
    (a, left), (b, right) = left.as_coeff_Mul(), right.as_coeff_Mul()
    number, rest = a * b, left * right
    return sp.Mul(number, rest, evaluate=False) if rest.is_Add and number != 1 else number * rest


def _wave_factors(poly: Rational) -> tuple[int, sp.Expr, list[tuple[Rational, int]]]:
    """The lowest power of w, a number and factors, split over exp(iθ) where that suffices."""
    w, low = poly.field.gen("w"), wave_span(poly)[0]
    parts = poly.coefficients("w")[low:]
    step = 1 if any(parts[1::2]) else 2
    number, found = horner(parts[::step], w).factors()
    return (
        low,
        poly.field.expression(number.num),
        [(f.substitute({"w": w**step}), e) for f, e in found],
    )


def _symmetry(parts: list[Rational]) -> int:
    pairs = list(zip(parts, reversed(parts), strict=True))
    return next((sign for sign in (1, -1) if all(a == b * sign for a, b in pairs)), 0)


def _centred(factor: Rational, shift: int) -> sp.Expr:
    """An irreducible factor, divided by the power of w at its middle and times exp(i shift θ/4)."""
    field, parts = factor.field, factor.coefficients("w")
    if len(parts) == 1:
        return field.expression(factor.num)
    padding = [field(0)] * abs(shift)
    parts = padding + parts if shift > 0 else parts + padding
    if not _symmetry(parts):
        pairs = list(zip(parts, reversed(parts), strict=True))
        halves = ([(a + b * sign) / 2 for a, b in pairs] for sign in (1, -1))
        return sp.Add(*(_symmetric(half) for half in halves))
    by_angle = _by_angle(parts)
    if factor.generators == {"w"} or factor.size > _SPLIT_SIZE:
        return by_angle
    return min(_by_parameter(parts), by_angle, key=_operations)


def _symmetric(parts: list[Rational]) -> sp.Expr:
    """Coefficients of w with a mirror symmetry, about their middle."""
    w, span = parts[0].field.gen("w"), len(parts) - 1
    value = tidy(horner(parts, w) / w ** (span // 2))
    return value * sp.exp(-sp.I * THETA / 4) if span % 2 else value


def _by_angle(parts: list[Rational]) -> sp.Expr:
    span, even = len(parts) - 1, _symmetry(parts) == 1
    terms = []
    for power in range((span + 1) // 2, span + 1):
        angle = THETA * (2 * power - span) / 4
        wave = 2 * sp.cos(angle) if even else 2 * sp.sin(angle)
        terms.append(tidy(parts[power]) * (wave if angle else 1))
    return sp.Add(*terms) * (1 if even else sp.I)


def _by_parameter(parts: list[Rational]) -> sp.Expr:
    """One term for each distinct stencil, as in 3Δx² + 4H² sin²(θ/2)."""
    field = parts[0].field
    stencils: dict[tuple[int, ...], list[Any]] = {}
    for power, part in enumerate(parts):
        for exponents, number in part.num.terms():
            stencils.setdefault(exponents, [0] * len(parts))[power] = number
    weights: dict[tuple[Any, ...], Rational] = {}
    for exponents, stencil in stencils.items():
        scale = next(number for number in stencil if number)
        shape = tuple(number / scale for number in stencil)
        weights[shape] = field(field.ring.term(scale, exponents)) + weights.get(shape, 0)
    unit = 1 if _symmetry(parts) == 1 else sp.I
    return unit * sp.Add(
        *(
            _times(tidy(weight), _symmetric([field(number) for number in shape]) / unit)
            for shape, weight in weights.items()
        )
    )


def _merge_half_angles(value: sp.Expr) -> sp.Expr:
    powers = value.as_powers_dict()
    sines, cosines = powers.get(_HALF_SINE, 0), powers.get(_HALF_COSINE, 0)
    if sines * cosines <= 0:
        return value
    shared = min(sines, cosines, key=abs)
    return _times(value, (sp.sin(THETA) / (2 * _HALF_SINE * _HALF_COSINE)) ** shared)
