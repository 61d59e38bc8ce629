"""Syntax trees to SymPy: the value at a constant state, and the first derivatives there."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from .._algebra.axes import DT, WAVENUMBERS, axes
from .._algebra.field import factored, is_zero
from .._algebra.precise import approximate
from .._language import limits
from .._language.model import Model
from .._language.source import Spot
from .._language.syntax import (
    DERIVATIVES,
    HYPERBOLIC,
    Grid,
    Name,
    Node,
    Number,
    Offset,
    Operation,
    grids,
)
from ..errors import LimitError, SchemeError


class Slot(NamedTuple):
    """One perturbation. In a pde, and under ddt, the offsets count derivatives."""

    function: str
    time: Fraction
    space: Offset


# A Spot stands for the one-sided slope of a kink. It is harmless if a zero multiplies it.
Gradient = dict[Slot | Spot, sp.Expr]
Jet = tuple[sp.Expr, Gradient]
_SMOOTH = {name: getattr(sp, name) for name in ("exp", "log", "sin", "cos", "tan", *HYPERBOLIC)}
# What SymPy may turn those into, such as cot for tan(π/2 - b), in the functions that we have.
_OTHER_FUNCTIONS = {
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sinh: lambda x: (sp.exp(x) - sp.exp(-x)) / 2,
    sp.cosh: lambda x: (sp.exp(x) + sp.exp(-x)) / 2,
    sp.tanh: lambda x: (sp.exp(2 * x) - 1) / (sp.exp(2 * x) + 1),
    sp.coth: lambda x: (sp.exp(2 * x) + 1) / (sp.exp(2 * x) - 1),
}
_KINK = (
    "this has a kink at the base state, so the scheme has no linearisation there. "
    "Move [base] off the kink, or write out the branch that you want to analyse. For a limiter, "
    "--amplitude (in Python, amplitude=) gives the approximate response to a wave of that size."
)


def scalars(model: Model) -> dict[str, sp.Expr]:
    """The meaning of every name that is neither a grid function nor a term."""
    known: dict[str, sp.Expr] = {"pi": sp.pi, "dt": DT}
    known |= {s.name: s for axis in axes(model.axes) for s in (axis.wavenumber, axis.step)}
    for name in model.parameters:
        positive = {"positive": True} if name in model.positive else {}
        known[name] = sp.Symbol(name, real=True, **positive)
    definitions = {**{name: node for name, (node, _) in model.fixed.items()}, **model.constants}
    for name, node in definitions.items():
        known[name] = Lineariser(model, known).value(node)
    return known


class Lineariser:
    def __init__(
        self, model: Model, known: Mapping[str, sp.Expr], base: Mapping[str, sp.Expr] | None = None
    ) -> None:
        self.model, self.known, self.base = model, known, {} if base is None else base
        self._slopes = True

    def value(self, node: Node) -> sp.Expr:
        self._slopes = False
        return self._jet(node)[0]

    def one_sided_gradient(self, node: Node) -> Gradient:
        self._slopes = True
        slopes = self._jet(node)[1].items()
        return {key: slope for key, slope in slopes if not self._is_zero(slope, node)}

    def gradient(self, node: Node) -> dict[Slot, sp.Expr]:
        return smooth(self.one_sided_gradient(node))

    @staticmethod
    def _is_zero(value: sp.Expr, node: Node) -> bool:
        try:
            return is_zero(value)
        except ZeroDivisionError:
            raise node.at.error("this divides by zero at the base state.") from None
        except SchemeError as error:
            raise node.at.error(str(error), type(error)) from None

    def _jet(self, node: Node) -> Jet:
        if isinstance(node, Number):
            return sp.Rational(node.value) * (sp.I if node.imaginary else 1), {}
        if isinstance(node, Name):
            if node.name in self.known:
                return self.known[node.name], {}
            return self._perturbed(Slot(node.name, Fraction(), self.model.origin))
        if isinstance(node, Grid):
            function = self.model.functions.get(node.lattice, node.name)
            return self._perturbed(Slot(function, node.time or Fraction(), node.space))
        assert isinstance(node, Operation)
        value, gradient = self._apply(node, [self._jet(arg) for arg in node.args])
        if node.op not in ("+", "neg") and _too_large(value):
            raise node.at.error(
                "at the base state, this value is past the limit on size or on magnitude.",
                LimitError,
            )
        if node.op not in ("+", "*", "neg"):
            if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
                raise node.at.error("this is not finite at the base state. Check [base].")
            self._is_zero(value, node)  # refuses what the algebra cannot hold, at its place
        return value, gradient

    def _perturbed(self, slot: Slot) -> Jet:
        return self.base[slot.function], {slot: sp.S.One} if self._slopes else {}

    def _apply(self, node: Operation, jets: list[Jet]) -> Jet:
        values, (first, slopes) = [value for value, _ in jets], jets[0]
        match node.op:
            case "+":
                return sp.Add(*values), _combine(*((1, g) for _, g in jets))
            case "implicit":
                return jets[0]
            case "neg":
                return -first, _combine((-1, slopes))
            case "*":
                return self._at_rest(node, sp.Mul(*values)), _combine(
                    *(
                        (sp.Mul(*values[:n], *values[n + 1 :]), g)
                        for n, (_, g) in enumerate(jets)
                        if g
                    )
                )
            case op if op in DERIVATIVES:
                return sp.S.Zero, {self._derivative(key, node.op): s for key, s in slopes.items()}
            case "inv":
                return self._power(node, jets[0], (sp.S.NegativeOne, {}))
            case "sqrt":
                return self._power(node, jets[0], (sp.S.Half, {}))
            case "^":
                return self._power(node, jets[0], jets[1])
            case "abs":
                if not slopes:
                    return sp.Abs(first), {}
                mirror = (-first, _combine((-1, slopes)))
                return sp.Abs(first), self._larger(node, jets[0], mirror)
            case "max" | "min":
                return self._extreme(node, jets)
        variable = sp.Dummy()
        slope = _SMOOTH[node.op](variable).diff(variable).subs(variable, first) if slopes else 0
        return _in_own_functions(_SMOOTH[node.op](first)), _combine(
            (_in_own_functions(slope), slopes)
        )

    def _at_rest(self, node: Operation, product: sp.Expr) -> sp.Expr:
        """A constant state is the wave with k = 0, so a multiplier of it takes its value there."""
        if not (self.model.in_k and product.has(*WAVENUMBERS) and grids(node)):
            return product
        length = sp.Dummy(positive=True)
        product = sp.limit(product.xreplace(dict.fromkeys(WAVENUMBERS, length)), length, 0)
        if product.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds, sp.Limit):
            raise node.at.error("this is not finite at the base state, where k = 0. Check [base].")
        return product

    def _derivative(self, key: Slot | Spot, op: str) -> Slot | Spot:
        if isinstance(key, Spot):
            return key
        counts = zip((key.time, *key.space), self.model.derivatives, strict=True)
        time, *space = (count + (op == derivative) for count, derivative in counts)
        return Slot(key.function, time, tuple(space))

    def _power(self, node: Operation, base: Jet, exponent: Jet) -> Jet:
        (x, dx), (n, dn) = base, exponent
        if n.is_Rational and n.q > limits.EXPONENT**2:
            raise node.at.error(
                "this exponent has digits past the limit. Write a fraction.", LimitError
            )
        if n.is_number and abs(n) > (4 * limits.MAGNITUDE if x.is_number else limits.EXPONENT):
            raise node.at.error(
                f"this exponent is past the limit of {limits.EXPONENT}.", LimitError
            )
        if not (n.is_Integer and n > 0) and self._is_zero(x, node):
            if not n.is_positive or dn:
                raise node.at.error("this divides by zero at the base state. Check [base].")
            if not dx or (n - 1).is_positive:
                return sp.S.Zero, _combine((0, dx))
            if (2 * n - 1).is_nonnegative and all(is_zero(slope) for slope in dx.values()):
                return sp.S.Zero, {node.at: sp.S.One}
            raise node.at.error("this root has an infinite slope at the base state. Check [base].")
        x = x if n.is_Integer else factored(x)
        value = _in_own_functions(x**n)
        by_exponent = [(value * sp.log(x), dn)] if dn else []
        return value, _combine((n * x ** (n - 1) if dx and n else 0, dx), *by_exponent)

    def _extreme(self, node: Operation, jets: list[Jet]) -> Jet:
        if any(value.has(sp.I) or value.is_real is False for value, _ in jets):
            raise node.at.error(f"{node.op} takes real arguments only.")
        pick, result = sp.Max if node.op == "max" else sp.Min, jets[0]
        for jet in jets[1:]:
            slopes = self._larger(node, result, jet) if result[1] or jet[1] else {}
            if node.op == "min":
                slopes = _combine((1, result[1]), (1, jet[1]), (-1, slopes))
            result = pick(result[0], jet[0]), slopes
        return result

    def _larger(self, node: Operation, one: Jet, other: Jet) -> Gradient:
        difference = _combine((1, one[1]), (-1, other[1]))
        if all(is_zero(slope) for slope in difference.values()):
            return one[1]
        # A complex perturbation has no order, so min, max and abs are not smooth in it.
        if self.model.is_complex or self._is_zero(one[0] - other[0], node):
            return {**one[1], **other[1], node.at: sp.S.One}
        side = sp.sign(one[0] - other[0])
        return _combine(((1 + side) / 2, one[1]), ((1 - side) / 2, other[1]))


def _too_large(value: sp.Expr) -> bool:
    """A chain of auxiliaries can grow without bound, though each line is small."""
    if _size(value) > limits.BASE_VALUE_SIZE:
        return True
    return (
        not value.is_Atom
        and value.is_number
        and abs(approximate(value, {})) > 10.0**limits.MAGNITUDE
        and not value.has(sp.zoo, sp.nan)
    )


@lru_cache(maxsize=4096)
def _size(value: sp.Expr) -> float:
    if value.is_Rational:
        return 1 + (value.p.bit_length() + value.q.bit_length()) / 8
    if value.is_Pow and value.exp.is_Rational:
        return _size(value.base) * max(1, abs(float(value.exp)))
    return 1 + sum(map(_size, value.args))


def smooth(gradient: Gradient) -> dict[Slot, sp.Expr]:
    for key in gradient:
        if isinstance(key, Spot):
            raise key.error(_KINK)
    return {key: slope for key, slope in gradient.items() if isinstance(key, Slot)}


def _combine(*weighted: tuple[sp.Expr | int, Gradient]) -> Gradient:
    total: Gradient = {}
    for weight, gradient in weighted:
        for key, slope in gradient.items():
            total[key] = total.get(key, sp.S.Zero) + weight * slope
    return total


def _in_own_functions(value: sp.Expr | int) -> sp.Expr:
    """With exp(ia) as cos a + i sin a too, since the algebra takes its atoms to be real."""
    real = sp.S(value).replace(
        lambda part: isinstance(part, sp.exp | sp.sin | sp.cos | sp.tan) and part.has(sp.I),
        sp.expand_complex,
    )
    return real.replace(
        lambda part: part.func in _OTHER_FUNCTIONS,
        lambda part: _OTHER_FUNCTIONS[part.func](*part.args),
    )
