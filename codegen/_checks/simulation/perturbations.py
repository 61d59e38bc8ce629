"""The change f(b + d) - f(b) of an expression, for a perturbation d of a base state b.

Each operation has a formula for its change that subtracts no nearly equal numbers. The equations
stay nonlinear, and yet a perturbation of 1e-60 keeps all its digits in double precision.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..._language import evaluation
from ..._language.syntax import Grid, Known, Node, Operation, grids

Array = Any  # of real or complex numbers, or one number
Change = Callable[[Sequence[Array]], Array]  # from the perturbation of each value that is read


class Perturbed(NamedTuple):
    """The value of an expression at the base state, and its change. A constant has none."""

    base: Array
    change: Change | None = None


def _log1p(x: Array) -> Array:
    """NumPy's own loses the real part of a tiny complex number."""
    return 2 * np.arctanh(x / (2 + x))


_CHANGES: dict[str, Callable[[Array, Array], Array]] = {
    "neg": lambda _, d: -d,
    "inv": lambda b, d: -d / b / (b + d),
    "exp": lambda b, d: np.exp(b) * np.expm1(d),
    "log": lambda b, d: _log1p(d / b),
    "sin": lambda b, d: 2 * np.cos(b + d / 2) * np.sin(d / 2),
    "cos": lambda b, d: -2 * np.sin(b + d / 2) * np.sin(d / 2),
    "tan": lambda b, d: np.sin(d) / (np.cos(b) * np.cos(b + d)),
    "sinh": lambda b, d: 2 * np.cosh(b + d / 2) * np.sinh(d / 2),
    "cosh": lambda b, d: 2 * np.sinh(b + d / 2) * np.sinh(d / 2),
    "tanh": lambda b, d: np.sinh(d) / (np.cosh(b) * np.cosh(b + d)),
}


def perturbed(
    node: Node,
    known: Mapping[str, Array],
    coefficient: Callable[[Known], Array],
    value: Callable[[Grid, bool], Perturbed],
    is_rate: bool = False,
) -> Perturbed:
    """Return an expression. `value` gives a grid function, or under ddt the rate of one."""

    def of_a_coefficient(part: Node) -> Array:
        if isinstance(part, Known):
            return coefficient(part)
        return 0.0  # ddt of a constant

    if isinstance(node, Grid):
        return value(node, is_rate)
    if not (isinstance(node, Operation) and grids(node)):
        return Perturbed(evaluation.evaluate(node, known, of_a_coefficient))
    is_rate |= node.op == "ddt"
    args = [perturbed(arg, known, coefficient, value, is_rate) for arg in node.args]
    match node.op:
        case "ddt":
            return Perturbed(0.0, args[0].change)
        case "+":
            return reduce(_sum, args)
        case "*":  # with the constant factors gathered first
            return reduce(_product, sorted(args, key=lambda arg: arg.change is not None))
        case "^":
            return _power(*args)
        case "sqrt":
            return _power(args[0], Perturbed(0.5))
        case "abs":
            return _larger(args[0], _applied("neg", args[0]))
        case "max":
            return reduce(_larger, args)
        case "min":
            return _applied("neg", reduce(_larger, (_applied("neg", arg) for arg in args)))
        case "where":
            return _chosen(*args)
    return _applied(node.op, args[0])


def _change_of(expression: Perturbed) -> Change:
    return expression.change or (lambda _: 0.0)


def _applied(op: str, argument: Perturbed) -> Perturbed:
    base, change = argument
    function = {"neg": np.negative, "inv": np.reciprocal}.get(op) or getattr(np, op)
    if change is None:
        return Perturbed(function(base))
    formula = _CHANGES[op]
    return Perturbed(function(base), lambda read: formula(base, change(read)))


def _sum(one: Perturbed, other: Perturbed) -> Perturbed:
    first, second = one.change, other.change
    if first is None or second is None:
        return Perturbed(one.base + other.base, first or second)
    return Perturbed(one.base + other.base, lambda read: first(read) + second(read))


def _product(one: Perturbed, other: Perturbed) -> Perturbed:
    base = one.base * other.base
    first, second = one.change, _change_of(other)
    if first is None:
        return Perturbed(base, other.change and (lambda read: one.base * second(read)))

    def change(read: Sequence[Array]) -> Array:
        moved = second(read)
        return one.base * moved + first(read) * (other.base + moved)

    return Perturbed(base, change)


def _power(argument: Perturbed, exponent: Perturbed) -> Perturbed:
    if exponent.change:
        return _applied("exp", _product(_applied("log", argument), exponent))
    base, n = argument.base, exponent.base
    power, inner = np.power(base, n), _change_of(argument)

    def change(read: Sequence[Array]) -> Array:
        moved = inner(read)
        # A base of 0 has no relative change. The modulus keeps a fractional power real.
        at_zero = moved if np.all(n == 1) else abs(moved) ** n
        return np.where(base == 0, at_zero, power * np.expm1(n * _log1p(moved / base)))

    return Perturbed(power, change)


def _larger(one: Perturbed, other: Perturbed) -> Perturbed:
    lead = np.real(one.base - other.base)
    first, second = _change_of(one), _change_of(other)

    def change(read: Sequence[Array]) -> Array:
        own, others = first(read) + np.minimum(lead, 0), second(read) - np.maximum(lead, 0)
        return np.where(np.real(own) >= np.real(others), own, others)

    return Perturbed(np.where(lead >= 0, one.base, other.base), change)


def _chosen(holds: Perturbed, one: Perturbed, other: Perturbed) -> Perturbed:
    first, second = _change_of(one), _change_of(other)
    base = np.where(holds.base, one.base, other.base)
    return Perturbed(base, lambda read: np.where(holds.base, first(read), second(read)))
