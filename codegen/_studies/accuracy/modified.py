"""The modified equation: the pde whose solutions the scheme's long waves follow exactly.

It is that of Warming and Hyett, found here from the characteristic polynomial.
"""

from __future__ import annotations

import math
from fractions import Fraction

import sympy as sp

from ..._algebra.axes import DT
from ..._algebra.rational import Rational
from ..._algebra.series import Expansion, Series
from ..._algebra.tidy import tidy
from ..._formulas.derivation import Derivation
from ...errors import InputError

Counts = tuple[int, ...]  # of the derivatives in t, and along each axis
Terms = dict[Counts, sp.Expr]


def derivative_name(field: str, counts: Counts, axes: str) -> str:
    """Such as q_txx."""
    letters = "".join(letter * count for letter, count in zip("t" + axes, counts, strict=False))
    return f"{field}_{letters}".removesuffix("_")


def by_derivatives(poly: Rational) -> dict[Counts, Rational]:
    """A polynomial in the wavenumbers as one in ∂ₓ = ik, and likewise on the other axes."""
    table: dict[Counts, Rational] = {(): poly}
    for axis in poly.field.axes:
        table = {
            (*counts, n): term / poly.field.gen("i") ** n
            for counts, part in table.items()
            for n, term in reversed(list(enumerate(part.coefficients(axis.k))))
            if term
        }
    return table


def _terms(in_time: int, value: Rational) -> Terms:
    """A polynomial in the wavenumbers as terms with that many derivatives in time."""
    parts = ((counts, term.simplest()) for counts, term in by_derivatives(value).items())
    return {(in_time, *counts): tidy(term) for counts, term in parts if term}


def modified_equation(derivation: Derivation, order: int) -> tuple[int, Terms]:
    """r and c in ∂ₜʳ q = Σ c[m, n] ∂ₜᵐ ∂ₓⁿ q. r is 1, or 2 for a wave equation."""
    expand = Expansion(derivation.field, {"k": 1}, order + 1)
    levels = [expand(part) for part in derivation.full.multiplied_out()]
    if len(levels) == 2 and not (levels[0].vanishes() or levels[1].vanishes()):
        return 1, _of_one_root(-levels[0] / levels[1])
    rank = derivation.physical
    by_power = _in_time_derivatives(levels, length=rank * (order + 2))
    if by_power[0].valuation() != rank:
        raise InputError(
            "this scheme has no modified equation in closed form: that needs one root, "
            "or physical modes that all stand still at k = 0. Set source terms to 0 with --set."
        )
    terms: Terms = {}
    for parts in _prepared(by_power, rank):
        for in_time, term in enumerate(parts):
            terms |= _terms(in_time, -term)
    return rank, terms


def _of_one_root(mu: Series) -> Terms:
    """∂ₜ = ln μ / Δt. With k scaled by ε, the series of ε d(ln μ)/dε needs no logarithm."""
    field = mu.terms[0].field
    rate = Series([term * n for n, term in enumerate(mu.terms)]) / mu
    terms = {(0,) * (1 + len(field.axes)): sp.log(tidy(mu.terms[0])) / DT}
    for n, term in enumerate(rate.terms[1:], 1):
        terms |= _terms(0, term / (n * field(DT)))
    return {counts: term for counts, term in terms.items() if term != 0}


def _in_time_derivatives(levels: list[Series], length: int) -> list[Series]:
    """With μ = exp(Δt ∂ₜ), the relation has a series in ∂ₜ for each power of k."""
    field = levels[0].terms[0].field
    by_power = [Series([field(0)] * length) for _ in levels[0].terms]
    for age, level in enumerate(levels):
        time = field(DT) * age
        shift = Series([time**m * Fraction(1, math.factorial(m)) for m in range(length)])
        by_power = [total + shift * term for total, term in zip(by_power, level.terms, strict=True)]
    return by_power


def _prepared(by_power: list[Series], rank: int) -> list[list[Rational]]:
    """Weierstrass preparation: the monic factor of that degree whose roots vanish with k."""
    units = [Series(by_power[0].terms[rank:])]
    lower: list[list[Rational]] = []
    padding = [by_power[0].terms[0] * 0] * len(by_power[0].terms)
    for rest in by_power[1:]:
        for parts, unit in zip(lower, reversed(units[1:]), strict=True):
            rest = rest - Series(parts + padding) * unit
        lower.append((Series(rest.terms[:rank]) / units[0]).terms)
        units.append(Series((rest - Series(lower[-1] + padding) * units[0]).terms[rank:]))
    return lower
