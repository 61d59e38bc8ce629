"""A recurrence as a few matrix products, ready for arithmetic of any kind.

The places come in groups: first the state with the free places, and then one group for each layer
of definitions. A stage gives the next group, or at the end the closing equations, as a sum of
matrices times earlier groups. Each matrix entry is a sum of terms

    number * factor * wave,

where the factor holds the parameters and the steps, and the wave belongs to an offset. A scheme has
few factors and few offsets, however many numbers it has.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from .._language.syntax import Offset
from .recurrence import Equation, Recurrence

_MOST_SUMMANDS = 32  # a product is multiplied out only this far, or its terms would be too many
Multiples = dict[sp.Expr, sp.Expr]  # real factors, each with the number that multiplies it


class Term(NamedTuple):
    """One summand of one entry of a matrix."""

    row: int
    column: int
    offset: Offset
    number: sp.Expr
    factor: sp.Expr


@dataclass(frozen=True, eq=False)
class Weights:
    """The matrix by which a stage multiplies one group of places."""

    group: int
    shape: tuple[int, int]
    terms: list[Term]


class Stages:
    """All the stages of a recurrence, with the closing equations last."""

    def __init__(self, recurrence: Recurrence) -> None:
        self.recurrence = recurrence
        self.state_size = len(recurrence.state)
        self.groups = [[*recurrence.state, *recurrence.free], *map(list, recurrence.layers)]
        self._homes = {
            place: (group, column)
            for group, places in enumerate(self.groups)
            for column, place in enumerate(places)
        }
        layers = [[_solved(terms) for terms in layer.values()] for layer in recurrence.layers]
        self.stages = [self._weights(equations) for equations in (*layers, recurrence.closing)]
        self.later = [self._homes[place][1] for place in recurrence.later]
        """Where each place of the state, one level later, stands in the first group."""

        terms = [term for stage in self.stages for weights in stage for term in weights.terms]
        self.factors = list(dict.fromkeys(term.factor for term in terms))
        self.offsets = list(dict.fromkeys(term.offset for term in terms))
        self.symbols = sorted(sp.Tuple(*self.factors).free_symbols, key=str)

    def _weights(self, equations: Sequence[Equation]) -> list[Weights]:
        by_group: dict[int, list[Term]] = {}
        for row, equation in enumerate(equations):
            for place, offset, slope in equation:
                group, column = self._homes[place]
                for factor, number in multiples(slope).items():
                    by_group.setdefault(group, []).append(Term(row, column, offset, number, factor))
        return [
            Weights(group, (len(equations), len(self.groups[group])), terms)
            for group, terms in (by_group or {0: []}).items()
        ]


def _solved(definition: Equation) -> Equation:
    """The right side of a definition, once it is solved for its own place, which comes first."""
    (_, _, pivot), *others = definition
    return [(place, offset, -slope / pivot) for place, offset, slope in others]


@lru_cache(maxsize=1 << 14)
def multiples(value: sp.Expr) -> Multiples:
    """A coefficient as a sum of numbers times real factors."""
    if not value.free_symbols:
        return {sp.S.One: value}
    found: Multiples = {}
    for factor, number in _summands(value):
        found[factor] = found.get(factor, sp.S.Zero) + number
    return found


def _summands(value: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    if value.is_Add:
        return [pair for part in value.args for pair in multiples(part).items()]
    if value.is_Mul and sp.prod(len(multiples(part)) for part in value.args) <= _MOST_SUMMANDS:
        choices = itertools.product(*(multiples(part).items() for part in value.args))
        return [
            (sp.Mul(*(factor for factor, _ in choice)), sp.Mul(*(number for _, number in choice)))
            for choice in choices
        ]
    if value.has(sp.I):
        real, imaginary = _real_and_imaginary(value)
        return [(real, sp.S.One), (imaginary, sp.I)]
    return [(value, sp.S.One)]


def _real_and_imaginary(value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Roots and functions have real arguments here, which SymPy cannot always tell."""
    atoms = (atom for atom in value.atoms(sp.Function, sp.Pow) if not atom.has(sp.I))
    stand_ins = {atom: sp.Dummy(real=True) for atom in atoms}
    meanings = {dummy: atom for atom, dummy in stand_ins.items()}
    real, imaginary = value.xreplace(stand_ins).as_real_imag()
    return real.xreplace(meanings), imaginary.xreplace(meanings)
