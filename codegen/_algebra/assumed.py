"""Inequalities in the parameters, and the branches of min, max and abs that they settle."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from .field import Field
from .rational import Rational
from .regimes import PIECEWISE, Regime, regimes
from .signs import Signs


class Assumed:
    """Each margin is an expression that is positive, or at least not negative."""

    def __init__(self, margins: Sequence[sp.Expr]) -> None:
        self.margins = list(margins)
        self._branches: dict[sp.Expr, sp.Expr] = {}

    @property
    def can_hold(self) -> bool:
        """False only if the margins are proved to contradict each other."""
        return next(self._regimes(Field(self.margins)), None) is not None

    def resolve(self, expression: sp.Expr) -> sp.Expr:
        """Each min, max, abs or sign that has one branch left becomes that branch."""
        if not self.margins:
            return expression
        return expression.replace(lambda part: isinstance(part, PIECEWISE), self._branch)

    def _branch(self, atom: sp.Expr) -> sp.Expr:
        if atom not in self._branches:
            field = Field([atom, *self.margins])
            choices, possible = atom.args, list(self._regimes(field))
            if isinstance(atom, sp.Abs | sp.sign):
                positive = atom.args[0] if isinstance(atom, sp.Abs) else sp.S.One
                choices = (positive, -positive)
            gaps = {choice: field(choice) - field(atom) for choice in choices}
            sure = (
                choice
                for choice, gap in gaps.items()
                if not any(gap.substitute(regime).canonical() for regime in possible)
            )
            self._branches[atom] = next(sure, atom)
        return self._branches[atom]

    def _regimes(self, field: Field) -> Iterator[Regime]:
        for regime, region in regimes(field, field.piecewise, Signs()):
            values = [field(margin).substitute(regime) for margin in self.margins]
            if _can_all_hold(region, values):
                yield regime


def _can_all_hold(region: Signs, values: Sequence[Rational]) -> bool:
    """Depth first, since one part of the region in which no value is negative will do."""
    if not values:
        return True
    parts = (part for sign, part in region.cases(values[0]) if sign >= 0)
    return any(_can_all_hold(part, values[1:]) for part in parts)
