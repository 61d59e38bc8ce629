"""SymPy expressions evaluated in FLINT's complex numbers, far faster than by `evalf`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import flint
import sympy as sp

from .._process import precision

Number = Any  # flint.acb
_METHODS = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos", sp.tan: "tan"}


class Evaluator:
    """Works at FLINT's current precision, and keeps every subexpression that it has met."""

    def __init__(self, values: Mapping[sp.Expr, Any]) -> None:
        self._known = {symbol: flint.acb(value) for symbol, value in values.items()}
        self._known |= {sp.I: flint.acb(0, 1), sp.pi: flint.acb.pi(), sp.E: flint.acb(1).exp()}

    def __call__(self, expression: sp.Expr) -> Number:
        if expression not in self._known:
            value = self._apply(expression, [self(arg) for arg in expression.args])
            self._known[expression] = self._kept(value)
        return self._known[expression]

    @staticmethod
    def _kept(value: Number) -> Number:
        """Without its error ball, a value on a branch cut stays on one side of it."""
        return value.mid() if value.is_finite() else value

    @staticmethod
    def _apply(expression: sp.Expr, args: list[Number]) -> Number:
        if expression.is_Rational:
            return flint.acb(expression.p) / expression.q
        if expression.is_Add:
            return sum(args)
        if expression.is_Mul:
            # FLINT takes 0 times a pole for 0.
            return math.prod(args) if all(z.is_finite() for z in args) else flint.acb("nan")
        if expression.is_Pow:
            power = expression.exp
            if power.is_Rational and power.q <= 2:
                return (args[0] if power.q == 1 else args[0].sqrt()) ** power.p
            return args[0] ** args[1]
        if isinstance(expression, sp.Max | sp.Min):
            choose = flint.arb.max if isinstance(expression, sp.Max) else flint.arb.min
            return flint.acb(reduce(choose, (arg.real for arg in args)))
        if isinstance(expression, sp.Abs):
            return flint.acb(abs(args[0]))
        if isinstance(expression, sp.sign):
            return flint.acb(args[0].real.sgn())
        if expression.func not in _METHODS:
            return flint.acb("nan")
        return getattr(args[0], _METHODS[expression.func])()


class Encloser(Evaluator):
    """Gives balls that are sure to hold the true values."""

    @staticmethod
    def _kept(value: Number) -> Number:
        return value


def approximate(expression: sp.Expr, values: Mapping[sp.Expr, float], bits: int = 400) -> complex:
    with precision(bits):
        number = Evaluator(values)(expression)
        return complex(number) if number.is_finite() else complex("inf")


def without_floats(expression: sp.Expr) -> sp.Expr:
    """With each float as the fraction that it is exactly."""
    floats = expression.atoms(sp.Float)
    return expression.xreplace({number: sp.Rational(number) for number in floats})
