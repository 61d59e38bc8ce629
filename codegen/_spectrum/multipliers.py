"""Functions of the wavenumber in doubles, each with a running bound on its error.

In cos(ckΔt) with a vast step, rounding the argument changes the value wholly. The bound says so,
and balls then take over.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from .._algebra.precise import approximate
from .arrays import Reals

_ROUNDING = 2.0**-52  # of each operation, with room for the library's functions
_FUNCTIONS: dict[type, Callable[..., Reals]] = {
    sp.exp: np.exp,
    sp.log: np.log,
    sp.sin: np.sin,
    sp.cos: np.cos,
    sp.tan: np.tan,
    sp.Abs: np.abs,
    sp.sign: np.sign,
    sp.Heaviside: np.heaviside,
    sp.Max: lambda *values: reduce(np.maximum, values),
    sp.Min: lambda *values: reduce(np.minimum, values),
}


class Bounded(NamedTuple):
    """The true value lies within `error` of `value`."""

    value: Reals
    error: Reals


class Multipliers:
    """At given parameters and steps, and with an array for each wavenumber."""

    def __init__(self, values: Mapping[str, float], waves: Mapping[str, Reals]) -> None:
        self._values = values
        self._waves = waves
        self._known: dict[sp.Expr, Bounded] = {}

    def __call__(self, expression: sp.Expr) -> Bounded:
        if expression not in self._known:
            value, error = self._inherited(expression)
            self._known[expression] = Bounded(value, error + _ROUNDING * abs(value))
        return self._known[expression]

    def _inherited(self, expression: sp.Expr) -> Bounded:
        """With the error that comes from those of its arguments."""
        symbols = expression.free_symbols
        if all(symbol.name not in self._waves for symbol in symbols):
            number = approximate(expression, {s: self._values[s.name] for s in symbols})
            return Bounded(np.array(np.nan if number.imag else number.real), np.zeros(()))
        if expression.is_Symbol:
            return Bounded(self._waves[expression.name], np.zeros(()))
        args = [self(arg) for arg in expression.args]
        if expression.is_Add:
            return reduce(_sum, args)
        if expression.is_Mul:
            return reduce(_product, args)
        if expression.is_Pow and expression.exp.is_Integer:
            return _applied(lambda base: base ** float(expression.exp), args[:1])
        return _applied(np.power if expression.is_Pow else _FUNCTIONS[expression.func], args)


def _sum(one: Bounded, other: Bounded) -> Bounded:
    """The errors add, with one more rounding."""
    value = one.value + other.value
    return Bounded(value, one.error + other.error + _ROUNDING * abs(value))


def _product(one: Bounded, other: Bounded) -> Bounded:
    """The errors follow the product rule, with one more rounding."""
    value = one.value * other.value
    error = one.error * (abs(other.value) + other.error) + abs(one.value) * other.error
    return Bounded(value, error + _ROUNDING * abs(value))


def _applied(function: Callable[..., Reals], args: list[Bounded]) -> Bounded:
    """Each argument is moved each way by its error, which for a sine may be many turns."""
    values = [arg.value for arg in args]
    value = function(*values)
    if function in (np.sin, np.cos):
        return Bounded(value, args[0].error)
    error = np.zeros_like(value)
    for place, arg in enumerate(args):
        ends = arg.value - 2 * arg.error, arg.value + 2 * arg.error
        moved = (function(*values[:place], end, *values[place + 1 :]) for end in ends)
        error = error + reduce(np.fmax, (abs(other - value) for other in moved))
    return Bounded(value, error)
