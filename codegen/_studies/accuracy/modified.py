"""The modified equation: the pde whose solutions the scheme's long waves follow exactly."""

from __future__ import annotations

import math
from fractions import Fraction

import sympy as sp

from codegen._algebra.field import DT, K
from codegen._algebra.rational import Rational
from codegen._algebra.series import Expansion, Series
from codegen._algebra.tidy import tidy
from codegen._formulas.derivation import Derivation
from codegen.errors import InputError

Terms = dict[tuple[int, int], sp.Expr]  # by the number of t and of x derivatives


def modified_equation(derivation: Derivation, order: int) -> tuple[int, Terms]:
    """r and c in ∂ₜʳ q = Σ c[m, n] ∂ₜᵐ ∂ₓⁿ q. r is 1, or 2 for a wave equation."""
    expand = Expansion(derivation.field, {"k": 1}, order + 1)
    levels = [expand(part) for part in derivation.full.multiplied_out()]
    field, rank = expand.field, derivation.physical
    ik, dt = field(sp.I * K), field(DT)
    if len(levels) == 2 and not (levels[0].vanishes() or levels[1].vanishes()):
        mu = -levels[0] / levels[1]
        rate = Series([term * n for n, term in enumerate(mu.terms)]) / mu  # ε d(log μ)/dε
        terms = {
            (0, n): tidy((t / (ik**n * n * dt)).simplest()) for n, t in enumerate(rate.terms) if n
        }
        terms = {(0, 0): sp.log(tidy(mu.terms[0])) / DT, **terms}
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
    terms = {
        (m, n): tidy((-term / ik**n).simplest())
        for n, parts in enumerate(_prepared(by_power, rank), 1)
        for m, term in enumerate(parts)
    }
    return rank, {key: term for key, term in terms.items() if term != 0}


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
