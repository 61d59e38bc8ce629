"""A formula with its order of terms settled, but not yet its line breaks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Sum:
    terms: tuple[tuple[str, Formula], ...]  # each with its sign, such as "+" or "-"


@dataclass(frozen=True)
class Product:
    above: tuple[Formula, ...]
    below: tuple[Formula, ...] = ()


@dataclass(frozen=True)
class Power:
    base: Formula
    exponent: str


@dataclass(frozen=True)
class Root:
    radicand: Formula


@dataclass(frozen=True)
class Call:
    """`function` is an operator such as \\max, or "|" for the absolute value."""

    function: str
    arguments: tuple[Formula, ...]
    bare: bool = False  # with no brackets, as in sin θ


@dataclass(frozen=True)
class Named:
    """A symbol whose definition must be printed with it. Without a symbol, one is chosen."""

    symbol: str | None
    definition: Formula


@dataclass(frozen=True)
class Using:
    """A formula that holds the symbols of these definitions."""

    formula: Formula
    definitions: tuple[Named, ...]


@dataclass(frozen=True)
class Matrix:
    rows: tuple[tuple[Formula, ...], ...]


Formula = str | Sum | Product | Power | Root | Call | Named | Using | Matrix


def signed(formula: Formula) -> tuple[str, Formula]:
    """A lone negative term as its sign and the rest."""
    if isinstance(formula, Sum) and len(formula.terms) == 1:
        return formula.terms[0]
    return "+", formula


def terms_of(formula: Formula) -> tuple[tuple[str, Formula], ...]:
    return formula.terms if isinstance(formula, Sum) else (("+", formula),)


def added(*formulas: Formula) -> Formula:
    """One sum of all the terms, in this order."""
    terms = [term for formula in formulas if formula != "0" for term in terms_of(formula)]
    if len(terms) == 1 and terms[0][0] == "+":
        return terms[0][1]
    return Sum(tuple(terms)) if terms else "0"


def by_powers(coefficients: Sequence[Formula], variable: str, one: str = "1") -> list[Formula]:
    """The terms of a polynomial, rising. `one` stands for the zeroth power."""
    higher = (Power(variable, str(n)) for n in range(2, len(coefficients)))
    powers: list[Formula] = [one, variable, *higher]
    return [c if p == "1" else times(c, p) for c, p in zip(coefficients, powers, strict=False)]


def times(coefficient: Formula, *factors: Formula) -> Formula:
    """The coefficient, and the factors after it, clear of its fraction bar."""
    sign, rest = signed(coefficient)
    if not factors or rest == "0":
        return coefficient
    product = Product((*([] if rest == "1" else [rest]), *factors))
    return product if sign == "+" else Sum(((sign, product),))
