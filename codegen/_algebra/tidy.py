"""Rational functions as a person writes them: factored, in sines and cosines of θ."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Any

import sympy as sp

from .axes import CELL_SIZES, DT, WAVENUMBERS, Axis, axes
from .complexes import circular, conjugate, middle, wave_span
from .precise import approximate
from .rational import Rational, horner

_HALVES = [(a.theta, sp.sin(a.theta / 2), sp.cos(a.theta / 2)) for a in (*axes("x"), *axes("xyz"))]
_SPLIT_SIZE = 250  # terms; a longer value is not going to read well either way


def tidy(value: Rational) -> sp.Expr:
    key, known = repr(value), value.field.tidied
    if key not in known:
        known[key] = _by_axes(value.reduced())
    return known[key]


def _waving(value: Rational) -> list[Axis]:
    """The axes along which it has a stencil."""
    generators = value.generators
    return [axis for axis in value.field.axes if axis.w in generators]


def _axis(values: Sequence[Rational]) -> Axis:
    return next((axis for value in values for axis in _waving(value)), values[0].field.axes[0])


def _by_axes(value: Rational) -> sp.Expr:
    """The factors of each axis alone as in one dimension, times those that mix the axes."""
    if len(_waving(value)) < 2:
        return _factored(value, _axis([value]))
    field, result = value.field, sp.S.One
    # Over exp(iθ) where that suffices, or a difference of squares would come apart.
    for poly, sign in ((value.numerator, 1), (value.denominator, -1)):
        for factor, exponent in _mixed_factors(poly):
            centred = factor / field.wave(middle(factor))
            value = value / centred ** (sign * exponent)
            number, rest = _facing_up(*_mixed(centred).as_content_primitive())
            result = _times(_times(result, number ** (sign * exponent)), rest ** (sign * exponent))
    number, factors = value.factors()
    parts = dict.fromkeys(field.axes, field(1)) | {field.axes[0]: number}
    for factor, exponent in factors:
        parts[_axis([factor])] *= factor**exponent
    result = reduce(_times, (_factored(part, axis) for axis, part in parts.items()), result)
    return min(result, _over_own_steps(result), key=_operations)


def _over_own_steps(product: sp.Expr) -> sp.Expr:
    """(aΔy² + bΔx²)/(Δx²Δy²) as a/Δx² + b/Δy²."""
    powers = product.as_powers_dict()
    sums = [base for base, power in powers.items() if base.is_Add and power == 1]
    steps = sp.Mul(*(size ** min(powers.get(size, 0), 0) for size in CELL_SIZES))
    if len(sums) != 1:
        return product
    return _times(product / sums[0] / steps, sp.Add(*(term * steps for term in sums[0].args)))


def _mixed_factors(poly: Rational) -> list[tuple[Rational, int]]:
    field, whole = poly.field, {}
    poly = poly / field(poly.num.term_content())
    for axis in _waving(poly):
        if not any((parts := poly.coefficients(axis.w))[1::2]):
            poly = horner(parts[::2], field.gen(axis.w))
            whole[axis.w] = field.gen(axis.w) ** 2
    return [(f.substitute(whole), e) for f, e in poly.factors()[1] if len(_waving(f)) > 1]


def _mixed(centred: Rational) -> sp.Expr:
    """A sum over several axes: by powers of the half-angle sines, or else by distinct stencils."""
    field, forms = centred.field, []
    places = [field.ring.variable_to_index(n) for axis in field.axes for n in (axis.s, axis.c)]
    parts = circular(centred.numerator, middle(centred.denominator))
    terms = []
    for unit, part in zip((1, sp.I), parts, strict=True):
        for wave, weight in _grouped(part, places).items():
            shape = field.expression(field.ring.term(1, wave))
            terms.append(_times(tidy(weight) * unit, _merge_half_angles(shape)))
    forms.append(sp.Add(*terms))
    places = [field.ring.variable_to_index(axis.w) for axis in field.axes]
    others = [n for n in range(len(field.gens)) if n not in places]
    weights: dict[str, tuple[Rational, Rational]] = {}
    for monomial, stencil in _grouped(centred.numerator, others).items():
        scale = stencil.num.leading_coefficient()
        shape = stencil / scale / centred.denominator
        weight = weights.get(repr(shape), (field(0), shape))[0] + field.ring.term(scale, monomial)
        weights[repr(shape)] = weight, shape
    if len(weights) > 1 and centred.size < _SPLIT_SIZE:
        forms.append(
            sp.Add(*(_times(tidy(weight), tidy(shape)) for weight, shape in weights.values()))
        )
    return min(forms, key=_operations)


def _grouped(poly: Rational, places: Sequence[int]) -> dict[tuple[int, ...], Rational]:
    """The coefficient of each monomial in some of the generators."""
    groups: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
    for powers, number in poly.num.terms():
        key = tuple(int(e) * (n in places) for n, e in enumerate(powers))
        groups.setdefault(key, {})[tuple(int(e) - k for e, k in zip(powers, key, strict=True))] = (
            number
        )
    return {key: poly.field(poly.field.ring.from_dict(terms)) for key, terms in groups.items()}


def _factored(value: Rational, axis: Axis) -> sp.Expr:
    if not value:
        return sp.S.Zero
    factors: list[tuple[Rational, int]] = []
    result, phase = sp.S.One, 0  # the phase counts quarters of θ
    for poly, sign in ((value.numerator, 1), (value.denominator, -1)):
        low, number, found = _wave_factors(poly, axis.w)
        result *= number**sign
        phase += sign * (2 * low + sum(f.degree(axis.w) * e for f, e in found))
        factors += [(f, sign * e) for f, e in found]
    for factor, exponent in factors:
        parts = factor.coefficients(axis.w)
        shift = 0
        # A lopsided factor may be centred half a cell off, if that leaves no phase outside.
        if exponent == 1 and abs(phase) == 2 and len(parts) % 4 == 3 and not _symmetry(parts):
            shift, phase = phase, 0
        number, rest = _facing_up(*_centred(factor, shift, axis).as_content_primitive())
        result = _times(_times(result, number**exponent), rest**exponent)
    return _times(_merge_half_angles(result), sp.exp(sp.I * axis.theta * phase / 4))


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
    for half_cells in (0, 1, -1) if len(_waving(value)) == 1 else (0,):
        centred = value / value.field.gen((axis := _axis([value])).w) ** half_cells
        parts = [((centred + conjugate(centred) * sign) / 2).canonical() for sign in (1, -1)]
        if sum(part.size for part in parts) <= 4 * value.size + 20:
            splits.append(sp.Add(*map(tidy, parts)) * sp.exp(sp.I * axis.theta * half_cells / 2))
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
    value = approximate(rest, sample | dict.fromkeys(WAVENUMBERS, 2.0**-10) | {DT: 2.0**-6}, 100)
    if all(sp.I in sp.Mul.make_args(term) for term in rest.args):
        return _facing_up(number * sp.I, sp.Add(*(term * -sp.I for term in rest.args)))
    return (-number, -rest) if value.real < 0 else (number, rest)


def square_root(value: sp.Expr) -> sp.Expr:
    """One of the two roots of a tidy value, with squares of functions of k taken outside."""
    outside, inside = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(value):
        base, exponent = factor.as_base_exp()
        if exponent.is_Integer and base.has(*WAVENUMBERS, *CELL_SIZES):
            half = int(exponent / 2)
            outside, factor = outside * base**half, base ** (exponent - 2 * half)
        inside = _times(inside, factor)
    return _merge_half_angles(outside * sp.sqrt(inside))


def _times(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """A product in which a number is not multiplied into a bracket."""
    (a, left), (b, right) = left.as_coeff_Mul(), right.as_coeff_Mul()
    number, rest = a * b, left * right
    return sp.Mul(number, rest, evaluate=False) if rest.is_Add and number != 1 else number * rest


def _wave_factors(poly: Rational, name: str) -> tuple[int, sp.Expr, list[tuple[Rational, int]]]:
    """The lowest power of w, a number and factors, split over exp(iθ) where that suffices."""
    w, low = poly.field.gen(name), wave_span(poly, name)[0]
    parts = poly.coefficients(name)[low:]
    step = 1 if any(parts[1::2]) else 2
    number, found = horner(parts[::step], w).factors()
    return (
        low,
        poly.field.expression(number.num),
        [(f.substitute({name: w**step}), e) for f, e in found],
    )


def _symmetry(parts: list[Rational]) -> int:
    pairs = list(zip(parts, reversed(parts), strict=True))
    return next((sign for sign in (1, -1) if all(a == b * sign for a, b in pairs)), 0)


def _centred(factor: Rational, shift: int, axis: Axis) -> sp.Expr:
    """An irreducible factor, divided by the power of w at its middle and times exp(i shift θ/4)."""
    field, parts = factor.field, factor.coefficients(axis.w)
    if len(parts) == 1:
        return field.expression(factor.num)
    padding = [field(0)] * abs(shift)
    parts = padding + parts if shift > 0 else parts + padding
    if not _symmetry(parts):
        pairs = list(zip(parts, reversed(parts), strict=True))
        halves = ([(a + b * sign) / 2 for a, b in pairs] for sign in (1, -1))
        return sp.Add(*(_symmetric(half, axis) for half in halves))
    by_angle = _by_angle(parts, axis)
    if factor.generators == {axis.w} or factor.size > _SPLIT_SIZE:
        return by_angle
    return min(_by_parameter(parts, axis), by_angle, key=_operations)


def _symmetric(parts: list[Rational], axis: Axis) -> sp.Expr:
    """Coefficients of w with a mirror symmetry, about their middle."""
    w, span = parts[0].field.gen(axis.w), len(parts) - 1
    value = tidy(horner(parts, w) / w ** (span // 2))
    return value * sp.exp(-sp.I * axis.theta / 4) if span % 2 else value


def _by_angle(parts: list[Rational], axis: Axis) -> sp.Expr:
    span, even = len(parts) - 1, _symmetry(parts) == 1
    terms = []
    for power in range((span + 1) // 2, span + 1):
        angle = axis.theta * (2 * power - span) / 4
        wave = 2 * sp.cos(angle) if even else 2 * sp.sin(angle)
        terms.append(tidy(parts[power]) * (wave if angle else 1))
    return sp.Add(*terms) * (1 if even else sp.I)


def _by_parameter(parts: list[Rational], axis: Axis) -> sp.Expr:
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
            _times(tidy(weight), _symmetric([field(number) for number in shape], axis) / unit)
            for shape, weight in weights.items()
        )
    )


def _merge_half_angles(value: sp.Expr) -> sp.Expr:
    powers = value.as_powers_dict()
    for theta, sine, cosine in _HALVES:
        if powers.get(sine, 0) * powers.get(cosine, 0) > 0:
            shared = min(powers[sine], powers[cosine], key=abs)
            value = _times(value, (sp.sin(theta) / (2 * sine * cosine)) ** shared)
    return value
