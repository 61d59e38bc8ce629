"""Roots in closed form, for the relations whose branches can be told apart beforehand."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..._algebra import complexes
from ..._algebra.rational import Rational
from ..._formulas.relation import Relation
from .polynomials import TINY, Lowering
from .program import RARE, Complex, Value, if_less

_LARGEST = 3000  # terms; past this, separating real and imaginary parts costs more than it saves


@dataclass(frozen=True)
class Quadratic:
    """The roots are mean ∓ √square."""

    mean: Rational
    product: Rational
    square: tuple[Rational, Rational]

    @staticmethod
    def of(relation: Relation) -> Quadratic | None:
        if relation.in_mu or relation.degree != 2:
            return None
        low, middle, top = relation.multiplied_out()
        if max(low.size, middle.size) * top.size > _LARGEST**2 // 100:
            return None
        mean, product = (-middle / (2 * top)).reduced(), (low / top).reduced()
        return Quadratic(mean, product, complexes.parts((mean * mean - product).reduced()))

    @property
    def is_real(self) -> bool:
        return not self.square[1]

    @property
    def avoids_cut(self) -> bool:
        return complexes.never_negative(self.square[0])

    def roots(self, lowering: Lowering, smooth: bool) -> list[Complex]:
        """By rising real part; if `smooth`, only for long waves, and analytic from there on."""
        mean, root = lowering.complex(self.mean), self._root(lowering, smooth)
        low, high = mean - root, mean + root
        if not (mean.re and root.re) and not (mean.im and root.im):
            return [low, high]
        # Where one root is much the smaller, the sum has cancelled: divide the product instead.
        low_norm, high_norm = low.norm(), high.norm()
        small = lowering.complex(self.product) / high.where_less(low_norm, high_norm, low)
        return [
            small.where_less(low_norm * 64, high_norm, low, RARE),
            small.where_less(high_norm * 64, low_norm, high, RARE),
        ]

    def _root(self, lowering: Lowering, smooth: bool) -> Complex:
        zero = lowering.program.value(0)
        present = [complexes.circular_factors(part) for part in self.square if part]
        if not present:
            return Complex(zero, zero)
        shared = [
            (factor, int(min((_exponent(factor, found) for _, found in present), key=abs) / 2))
            for factor, _ in present[0][1]
        ]
        shared = [
            (f, e) for f, e in shared if e and all(_exponent(f, fs) * e > 0 for _, fs in present)
        ]
        inside = [
            lowering.product(number, [(f, e - 2 * _exponent(f, shared)) for f, e in found])
            for number, found in present
        ]
        outside = lowering.product(self.mean.field(1), shared)
        if smooth and self.is_real:
            signs = (_long_wave_sign(lowering, f) for f, e in shared if e % 2)
            outside = outside * math.prod(signs, start=zero + 1)
        else:
            outside = abs(outside)
        if self.is_real and self.avoids_cut:
            return Complex(inside[0].sqrt() * outside, zero)
        re, im = (inside.pop(0) if part else zero for part in self.square)
        return _principal_root(re, im, self.avoids_cut) * outside


def _exponent(factor: Rational, found: complexes.Factors) -> int:
    return next((exponent for other, exponent in found if other == factor), 0)


def _long_wave_sign(lowering: Lowering, factor: Rational) -> Value:
    one = lowering.program.value(1)
    if factor == factor.field.gen("s"):
        return lowering.real(factor.field.gen("k")).sign()
    start = factor.substitute({"s": 0, "c": 1})
    if start and (sign := complexes.evident_sign(start)) and "k" not in start.generators:
        return one * sign
    return lowering.real(start or factor).sign()


def _principal_root(re: Value, im: Value, right_half: bool) -> Complex:
    program = re.program
    if im:
        larger = (((re * re + im * im).sqrt() + abs(re)) * 0.5).sqrt()
        smaller = im * 0.5 / program.apply("max", larger, TINY)
    else:
        larger, smaller = abs(re).sqrt(), im
    if right_half:
        return Complex(larger, smaller)
    upright = if_less(im, 0, -larger, larger) if im else larger
    return Complex(abs(smaller), upright).where_less(re, 0, Complex(larger, smaller))
