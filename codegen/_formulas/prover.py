"""Equations between terms, proved exactly or shown to fail."""

from __future__ import annotations

import sympy as sp

from .._algebra.rational import Rational
from .._algebra.tidy import readable
from .._language.claims import EXACT, POLYNOMIAL, Claims
from .._language.syntax import FUNCTIONS, Equation, Node, calls, names
from .._symbol.linearise import Lineariser
from ..errors import SchemeError
from .symbolic import Symbolic


class Prover:
    """Gives the names in some claims their values in one derivation."""

    def __init__(self, symbolic: Symbolic, claims: Claims) -> None:
        self.symbolic, self.derivation, self.claims = symbolic, symbolic.derivation, claims
        self._values: dict[str, sp.Expr] = {}

    def difference(self, equation: Equation) -> Rational:
        """Left minus right, which is 0 only if that is proved."""
        value = self.value(equation.residual)
        try:
            return self.derivation.field.extended([value])(value).simplest()
        except ZeroDivisionError:
            raise equation.at.error("this divides by zero.") from None

    def value(self, node: Node) -> sp.Expr:
        # Terms go in last, since each operation on the way would multiply them out.
        # Inside a function, they must be there to show whether its argument is real.
        d, used = (
            self.derivation,
            {name.name for name in names(node)} - self.derivation.known.keys(),
        )
        inside = {name.name for call in calls(node, *FUNCTIONS) for name in names(call)}
        stand_ins = {name: sp.Dummy(name) for name in sorted(used - inside)}
        known = d.known | {name: self._named(name) for name in used & inside} | stand_ins
        value = Lineariser(d.model, known).value(node)
        value = value.xreplace({dummy: self._named(name) for name, dummy in stand_ins.items()})
        if value.has(sp.zoo, sp.nan):
            raise node.at.error("this divides by zero.")
        return d.symbol.assumed.resolve(value)

    def _named(self, name: str) -> sp.Expr:
        if name not in self._values:
            self._values[name] = self._meaning(name)
        return self._values[name]

    def _meaning(self, name: str) -> sp.Expr:
        symbolic, exact = self.symbolic, self.derivation.exact_terms
        if name in self.claims.definitions:
            return self.value(self.claims.definitions[name])
        if name in symbolic.terms:
            return symbolic.terms[name]
        if name in self.derivation.model.matrix_terms():
            return readable(self.derivation.entry(name))
        if name in self.derivation.model.terms:
            raise self.derivation.no_closed_form("its terms")
        if name == POLYNOMIAL:
            return symbolic.characteristic_polynomial
        if not name.endswith(EXACT):
            return symbolic.variable
        if (term := name.removesuffix(EXACT)) not in exact:
            raise SchemeError(
                f"{term} has no exact value: that needs a pde of first order in time."
            )
        return exact[term]


def holds(prover: Prover, claim: Equation) -> bool:
    """A claim that has no value here, as where it divides by zero, does not hold."""
    try:
        return not prover.difference(claim)
    except SchemeError:
        return False
