"""Syntax trees to formulas, in the order and form in which they were written."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from ..._language.syntax import (
    COORDINATE,
    DERIVATIVES,
    LAST,
    POINT,
    Grid,
    Known,
    Name,
    Node,
    Number,
    Operation,
    index,
)
from .notation import Notation, scripted, symbol
from .setter import Setter, natural_width, slashed
from .tree import Call, Formula, Power, Product, Root, Sum, signed

_CALLS = {"abs": "|", "where": r"\operatorname{where}"}
_CALLS |= {name: rf"\partial_{name[-1]}" for name in DERIVATIVES}
_SHORT = 6


def written(node: Node, notation: Notation, terms: Mapping[str, str] | None = None) -> Formula:
    def convert(part: Node) -> Formula:
        return written(part, notation, terms)

    if isinstance(node, Number):
        digits = _decimal(node.value if node.typed is None else node.typed)
        return (
            Product((*[digits] * (digits != "1"), notation.own("i"))) if node.imaginary else digits
        )
    if isinstance(node, Name):
        return (terms or {}).get(node.name) or notation[node.name]
    if isinstance(node, Grid):
        letters = map(_index_symbol, node.letters.space)
        cells = ", ".join(filter(None, map(index, letters, node.space)))
        level = "" if node.time is None else index(symbol(node.letters.time), node.time)
        return scripted(notation[node.name], cells, level)
    if isinstance(node, Known):
        return _known(node, notation)
    assert isinstance(node, Operation)
    if node.op in ("*", "inv"):
        return _product(node.args if node.op == "*" else (node,), convert)
    args = [convert(arg) for arg in node.args]
    match node.op:
        case "+":
            return Sum(tuple(map(signed, args)))
        case "neg":
            return Sum((("-", args[0]),))
        case "<" | "<=":
            return (" < " if node.op == "<" else r" \le ").join(map(Setter(), args))
        case "sqrt":
            return Root(args[0])
        case "sin" | "cos" | "tan":
            is_short = not isinstance(args[0], Sum | Call) and natural_width(args[0]) <= _SHORT / 2
            return Call(f"\\{node.op}", tuple(args), is_short)
        case "^" if _is_circular(args[0]) and isinstance(args[1], str) and args[1].isdigit():
            assert isinstance(args[0], Call)
            return replace(args[0], function=f"{args[0].function}^{{{args[1]}}}")
        case "^" if natural_width(args[1]) <= _SHORT:
            return Power(args[0], slashed(args[1]))
        case "exp" if natural_width(args[0]) <= _SHORT:
            return Power(notation.own("e"), slashed(args[0]))
        case "^":
            return Call(r"\exp", (Product((args[1], Call(r"\log", (args[0],)))),))
        case op if op in DERIVATIVES and isinstance(args[0], str):
            return Product((_CALLS[node.op], args[0]))
    return Call(_CALLS.get(node.op, f"\\{node.op}"), tuple(args))


def _index_symbol(letter: str) -> str:
    """In a boundary line, a number stands in its place."""
    return letter if re.fullmatch(r"[-\d/]+", letter) else symbol(letter)


def _known(node: Known, notation: Notation) -> Formula:
    """The point, or a coefficient there. In the lines of the left end, the point is 0."""
    if node.name == LAST:
        return "N"
    point = (
        str(node.offset)
        if node.letter == "0"
        else index(node.letter or notation.point, node.offset)
    )
    if node.name != POINT:
        return scripted("x" if node.name == COORDINATE else notation[node.name], point)
    return f"({point})" if node.offset else point


def _product(factors: tuple[Node, ...], convert: Callable[[Node], Formula]) -> Formula:
    above: list[Formula] = []
    below: list[Formula] = []
    negative = False
    for factor in factors:
        inverse = isinstance(factor, Operation) and factor.op == "inv"
        sign, formula = signed(
            convert(factor.args[0] if isinstance(factor, Operation) and inverse else factor)
        )
        negative ^= sign == "-"
        flat = isinstance(formula, Product) and not formula.below
        (below if inverse else above).extend(
            formula.above if isinstance(formula, Product) and flat else [formula]
        )
    above = [factor for factor in above if factor != "1"] or ["1"]
    product = Product(_unambiguous(above), _unambiguous(below))
    return Sum((("-", product),)) if negative else product


def _is_circular(formula: Formula) -> bool:
    return isinstance(formula, Call) and formula.function in (r"\sin", r"\cos", r"\tan")


def _unambiguous(factors: list[Formula]) -> tuple[Formula, ...]:
    """sin θ needs brackets if what follows it could be read as part of the angle."""
    return tuple(
        replace(factor, bare=False)
        if isinstance(factor, Call) and following is not None and not isinstance(following, Call)
        else factor
        for factor, following in zip(factors, [*factors[1:], None], strict=False)
    )


def _decimal(value: Fraction) -> str:
    if 10**400 % value.denominator:
        return rf"\tfrac{{{value.numerator}}}{{{value.denominator}}}"
    number = (Decimal(value.numerator) / value.denominator).normalize()
    if abs(number.adjusted()) < 7:
        return f"{number:f}"
    mantissa, _, exponent = f"{number:e}".partition("e")
    return f"{mantissa} \\cdot " * (mantissa != "1") + f"10^{{{int(exponent)}}}"
