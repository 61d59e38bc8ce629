"""The modified equation: the pde whose solutions the scheme's long waves follow exactly."""

from __future__ import annotations

import math
from fractions import Fraction

import sympy as sp

from codegen._algebra.axes import DT
from codegen._algebra.rational import Rational
from codegen._algebra.series import Expansion, Series
from codegen._algebra.tidy import tidy
from codegen._formulas.derivation import Derivation
from codegen.errors import InputError

Counts = tuple[int, ...]  # of the derivatives in t, and along each axis
Terms = dict[Counts, sp.Expr]


def derivative_name(field: str, counts: Counts) -> str:
    """Such as q_txx."""
    letters = "".join(letter * count for letter, count in zip("txyz", counts, strict=False))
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
    parts = ((counts, term.simplest()) for counts, term in by_derivatives(value).items())
    return {(in_time, *counts): tidy(term) for counts, term in parts if term}


def modified_equation(derivation: Derivation, order: int) -> tuple[int, Terms]:
    """r and c in ∂ₜʳ q = Σ c[m, n] ∂ₜᵐ ∂ₓⁿ q. r is 1, or 2 for a wave equation."""
    expand = Expansion(derivation.field, {"k": 1}, order + 1)
    levels = [expand(part) for part in derivation.full.multiplied_out()]
    field, rank = expand.field, derivation.physical
    dt = field(DT)
    if len(levels) == 2 and not (levels[0].vanishes() or levels[1].vanishes()):
        mu = -levels[0] / levels[1]
        rate = Series([term * n for n, term in enumerate(mu.terms)]) / mu  # ε d(log μ)/dε
        terms = {(0,) * (1 + len(field.axes)): sp.log(tidy(mu.terms[0])) / DT}
        for n, term in enumerate(rate.terms[1:], 1):
            terms |= _terms(0, term / (n * dt))
        return 1, {key: term for key, term in terms.items() if term != 0}

    # With μ = exp(Δt ∂ₜ), each power of k has a series in ∂ₜ.
    length = rank * (order + 2)
    growths = [
        [(dt * age) ** m * Fraction(1, math.factorial(m)) for m in range(length)]
        for age in range(len(levels))
    ]
    by_power = [
        sum(
            (
                Series(growth) * level.terms[n]
                for growth, level in zip(growths, levels, strict=True)
            ),
            Series([field(0)] * length),
        )
        for n in range(order + 1)
    ]
    if by_power[0].valuation() != rank:
        raise InputError(
            "this scheme has no modified equation in closed form: that needs one root, "
            "or physical modes that all stand still at k = 0. Set source terms to 0 with --set."
        )
    found = (
        _terms(m, -term) for parts in _prepared(by_power, rank) for m, term in enumerate(parts)
    )
    return rank, {counts: term for terms in found for counts, term in terms.items()}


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
