"""Exact values to real operations, in forms that do not cancel for long or short waves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce

import sympy as sp

from ..._algebra import complexes
from ..._algebra.axes import Axis
from ..._algebra.rational import Rational
from ...errors import SchemeError
from .program import SINCOS, Complex, Program, Value

# Horner's rule takes the fastest-changing variable outermost, so the rest can be hoisted.
_OUTERMOST = ("y", "x", "cz", "sz", "cy", "sy", "c", "s", "kz", "ky", "k", "dx", "dt")
_FUNCTIONS = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos", sp.tan: "tan"}
TINY = 2.0**-1000  # keeps 0/0 at 0
_EXACT_SPLIT_SIZE = 4000


class Lowering:
    """`symbols` gives the arguments; `bound` gives generators such as x their values."""

    def __init__(
        self,
        program: Program,
        symbols: Mapping[sp.Expr, Value],
        bound: Mapping[str, Value] | None = None,
    ) -> None:
        self.program, self.symbols, self.bound = program, symbols, dict(bound or {})
        self._done: dict[tuple[object, str], Value] = {}

    def binding(self, **values: Value) -> Lowering:
        return Lowering(self.program, self.symbols, self.bound | values)

    def complex(self, value: Rational) -> Complex:
        """Each part is accurate on its own, unless separating them would swell the algebra."""
        if len(value.num) * len(value.den) <= _EXACT_SPLIT_SIZE:
            return Complex(*map(self.real, complexes.parts(value)))
        centre = complexes.middle(value.denominator)
        return self.centred(value.numerator, centre) / self.centred(value.denominator, centre)

    def centred(self, poly: Rational, centre: Sequence[int]) -> Complex:
        return Complex(*map(self.real, complexes.circular(poly, centre)))

    def real(self, value: Rational) -> Value:
        if not value:
            return self.program.value(0)
        key = (value.field, repr(value))
        if key not in self._done:
            self._done[key] = self.product(*complexes.circular_factors(value))
        return self._done[key]

    def product(self, number: Rational, factors: Iterable[tuple[Rational, int]]) -> Value:
        scale, values = _fraction(number), []
        for factor, exponent in factors:
            largest = max(abs(Fraction(str(c))) for c in factor.num.coeffs())
            if largest > 2**53:  # integers past the range of a double come from long decimals
                factor, scale = factor / largest, scale * largest**exponent
            values.append(self._power(factor, exponent))
        # What does not depend on k is multiplied first, outside the loop.
        waves = self.program.waves
        values.sort(key=lambda value: (value.inputs & waves, value.inputs.bit_count(), value.index))
        hoisted = math.prod(
            (v for v in values if not v.inputs & waves), start=self.program.value(1)
        )
        moving = math.prod((v for v in values if v.inputs & waves), start=self.program.value(1))
        return hoisted * scale * moving

    def _power(self, factor: Rational, exponent: int) -> Value:
        if len(factor.num) > 1:
            key = (factor.field, f"sum {factor!r}")
            if key not in self._done:
                self._done[key] = self._sum(factor)
            return self._done[key] ** exponent
        (name,) = factor.generators
        if name in self.bound:
            return self.bound[name] ** exponent
        for axis in factor.field.axes:
            if name in (axis.s, axis.c):
                angle = self.symbols[axis.wavenumber] * (self.symbols[axis.step] * Fraction(1, 2))
                return self.program.call(SINCOS, [angle])[name == axis.c] ** exponent
        meaning = factor.field.meanings[name]
        if meaning.is_Pow and meaning.exp.is_Rational:
            whole, rest = divmod(exponent, meaning.exp.q)
            return self.expression(meaning.base) ** whole * self.expression(meaning) ** rest
        return self.expression(meaning) ** exponent

    def _sum(self, poly: Rational) -> Value:
        field, present = poly.field, poly.generators
        name = next(n for n in (*_OUTERMOST, *reversed(field.gens)) if n in present)
        parts = poly.coefficients(name)
        waving = [axis for axis in field.axes if present & {axis.s, axis.c}]
        is_linear_in_cosine = bool(waving) and name == waving[-1].c and len(parts) == 2
        if is_linear_in_cosine and (len(waving) == 1 or _has_half_angles(poly, waving[-1])):
            return self._with_cosine(parts[0], parts[1] * field.gen(name))
        if not waving or name != waving[-1].s:
            return self._horner(parts, field.gen(name))
        sine = self._power(field.gen(name), 1)
        even, odd = (self._in_sine_squared(parts[start::2], waving[-1]) for start in (0, 1))
        return even + sine * odd

    def _with_cosine(self, plain: Rational, odd: Rational) -> Value:
        """A sum such as 1 - c. Where its parts differ in sign, it is (a² - b²)/(a - b)."""
        field = plain.field
        difference = plain.num**2 - odd.num**2
        for axis in field.axes:
            difference %= field.gens[axis.c] ** 2 + field.gens[axis.s] ** 2 - 1
        squares = self.real(field(difference).reduced())
        a, b = self.real(plain), self.real(odd)
        size, alike = abs(a) + abs(b), self.program.apply("max", a.sign() * b.sign(), 0)
        return a.sign() * (
            alike * size + (1 - alike) * squares / self.program.apply("max", size, TINY)
        )

    def _horner(self, parts: Sequence[Rational], variable: Rational, step: int = 1) -> Value:
        total, above = self.program.value(0), len(parts) - 1
        for power in reversed(range(len(parts))):
            if parts[power] or not power:
                total = total * self._power(variable, step * (above - power)) + self.real(
                    parts[power]
                )
                above = power
        return total

    def _in_sine_squared(self, parts: list[Rational], axis: Axis) -> Value:
        while parts and not parts[-1]:
            parts = parts[:-1]
        if not parts:
            return self.program.value(0)
        s, c = parts[0].field.gen(axis.s), parts[0].field.gen(axis.c)
        signs = {complexes.evident_sign(part) for part in parts if part}
        if len(parts) == 1 or signs in ({1}, {-1}):
            return self._horner(parts, s, 2)
        # Powers of s² with mixed signs cancel near θ = π; the basis s²ⁿ c²ᵐ does not.
        total = self.program.value(0)
        for power, weight in enumerate(reversed(complexes.bernstein(parts))):
            total = total * self._power(s, 2) + self.real(weight) * self._power(c, 2 * power)
        return total

    def expression(self, expression: sp.Expr) -> Value:
        """An atom, which is real and is evaluated as it stands."""
        program = self.program
        if expression in self.symbols:
            return self.symbols[expression]
        if expression.is_Rational:
            return program.value(Fraction(expression.p, expression.q))
        if expression in (sp.pi, sp.E):
            return program.node("pi") if expression == sp.pi else program.apply("exp", 1)
        args = [self.expression(arg) for arg in expression.args]
        if expression.is_Add:
            return sum(args, program.value(0))
        if expression.is_Mul:
            return math.prod(args, start=program.value(1))
        if expression.is_Pow:
            power = expression.exp
            if power.is_Rational and power.q <= 2:
                return (args[0] if power.q == 1 else args[0].sqrt()) ** power.p
            return program.apply("pow", *args)
        if isinstance(expression, sp.Max | sp.Min):
            op = "max" if isinstance(expression, sp.Max) else "min"
            return reduce(lambda a, b: program.apply(op, a, b), args)
        if isinstance(expression, sp.Abs | sp.sign):
            return abs(args[0]) if isinstance(expression, sp.Abs) else args[0].sign()
        if expression.func not in _FUNCTIONS:
            raise SchemeError(f"cannot compile {expression}. Write it with real functions.")
        return program.apply(_FUNCTIONS[expression.func], *args)


def _has_half_angles(poly: Rational, axis: Axis) -> bool:
    """Return whether it mixes whole and half angles along an axis, as 1 - cos(θ/2) does."""
    sine, cosine = (poly.field.ring.variable_to_index(name) for name in (axis.s, axis.c))
    return len({(powers[sine] + powers[cosine]) % 2 for powers in poly.num.monoms()}) > 1


def _fraction(number: Rational) -> Fraction:
    value = number.num.leading_coefficient()
    return Fraction(int(value.p), int(value.q))
