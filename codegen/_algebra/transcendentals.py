"""Exponentials, logarithms and circular functions, written in as few of them as will do.

exp(-a) and exp(a/2) are both powers of one number, and cos a and sin 2a are rational functions of
tan(a/2). Written so, an identity between them becomes plain algebra.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import sympy as sp

_LARGEST_MULTIPLE = 64
Multiples = dict[sp.Expr, sp.Rational]  # a sum, as the rational multiple of each of its terms


def in_common_terms(
    atoms: Iterable[sp.Expr],
) -> tuple[dict[sp.Expr, sp.Expr], dict[sp.Dummy, sp.Expr]]:
    """Each atom as a rational function of some new symbols, and what those symbols stand for."""
    atoms = list(atoms)
    symbols: dict[sp.Expr, sp.Dummy] = {}

    def symbol(meaning: sp.Expr) -> sp.Dummy:
        return symbols.setdefault(meaning, sp.Dummy(real=True))

    forms = {}
    for atom in (atom for atom in atoms if isinstance(atom, sp.log)):
        apart = sp.expand_log(atom.func(sp.factor(atom.args[0])), factor=True)
        forms[atom] = apart.replace(
            lambda part: isinstance(part, sp.log), lambda part: _logs(part, symbol)
        )
    exponents = {atom: power for atom in atoms if (power := _exponent(atom)) is not None}
    for atom, counts in _in_units(exponents).items():
        forms[atom] = sp.Mul(*(symbol(sp.exp(unit)) ** count for unit, count in counts.items()))
    angles = {atom: atom.args[0] for atom in atoms if isinstance(atom, sp.sin | sp.cos | sp.tan)}
    for atom, counts in _in_units(angles).items():
        # exp(iu) is (1 + it)²/(1 + t²), with t = tan(u/2).
        turn, length = sp.S.One, sp.S.One
        for unit, count in counts.items():
            t = symbol(sp.tan(unit / 2))
            turn *= (1 + sp.I * sp.sign(count) * t) ** (2 * abs(count))
            length *= (1 + t**2) ** abs(count)
        cos, sin = sp.expand(turn).as_real_imag()
        forms[atom] = {sp.cos: cos / length, sp.sin: sin / length, sp.tan: sin / cos}[atom.func]
    return forms, {dummy: meaning for meaning, dummy in symbols.items()}


def _logs(logarithm: sp.Expr, symbol: Callable[[sp.Expr], sp.Dummy]) -> sp.Expr:
    if not logarithm.args[0].is_Rational:
        return symbol(logarithm)
    factors = sp.factorrat(logarithm.args[0], limit=1000)
    return sp.Add(*(power * symbol(sp.log(factor)) for factor, power in factors.items()))


def _exponent(atom: sp.Expr) -> sp.Expr | None:
    """x, if the atom is exp(x) and no root."""
    if atom is sp.E or isinstance(atom, sp.exp):
        return atom.as_base_exp()[1]
    if atom.is_Pow and not atom.exp.is_Rational and atom.base.is_positive:
        return atom.exp * sp.expand_log(sp.log(atom.base), factor=True)
    return None


def _in_units(arguments: dict[sp.Expr, sp.Expr]) -> dict[sp.Expr, dict[sp.Expr, int]]:
    """Each argument as whole multiples of some shared units. Empty if those would be too many."""
    sums: dict[sp.Expr, Multiples] = {
        atom: dict(sp.expand(argument).as_coefficients_dict())
        for atom, argument in arguments.items()
    }
    units: Multiples = {}
    for multiples in sums.values():
        for term, multiple in multiples.items():
            units[term] = sp.gcd(units.get(term, multiple), multiple)
    counts = {
        atom: {term * units[term]: int(multiple / units[term]) for term, multiple in parts.items()}
        for atom, parts in sums.items()
    }
    return {
        atom: parts
        for atom, parts in counts.items()
        if math.prod(abs(count) + 1 for count in parts.values()) <= _LARGEST_MULTIPLE
    }
