"""A formula from the user's own notes, proved or shown to fail."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from .._algebra.axes import DX
from .._algebra.rational import Rational
from .._algebra.tidy import readable
from .._formulas.prover import Prover
from .._formulas.symbolic import Symbolic
from .._language.parser import Context, parse_equations
from .._language.source import Spot, Text
from .._language.values import check_sizes
from ..errors import InputError
from .accuracy import taylor


@dataclass(frozen=True)
class Proof:
    """Whether an identity holds, which is also its truth value. `Scheme.prove` makes it.

    Attributes:
        holds: Whether the two sides are proved equal, for all wavenumbers, steps and parameters.
        difference: The left side minus the right.
        leading: The first term of its Taylor series in Δx. None if it is 0 or has no such series.

    Example:
        >>> import dispgen
        >>> dispgen.load("upwind").prove("F_qq = 1j*a*k").leading
        a*dx*k**2/2
    """

    holds: bool
    difference: sp.Expr
    leading: sp.Expr | None

    def __bool__(self) -> bool:
        return self.holds


def prove(symbolic: Symbolic, identity: str) -> Proof:
    """Lines before the last may define names for it."""
    model = symbolic.derivation.model
    if not isinstance(identity, str):
        raise InputError(f"an identity is text such as 'a = b', not {type(identity).__name__}.")
    text = Text(identity.replace(";", "\n"), Spot("identity"))
    lines = parse_equations(text, Context(model.letters.steps, model.axes))
    claims = model.claims.adding(lines, model.claim_names, inherited=False)
    if len(new := claims.own[len(model.claims.own) :]) != 1:
        raise InputError(f"give one identity to prove, as LEFT = RIGHT. This has {len(new)}.")
    check_sizes(claims.definitions, [new[0].residual])
    return outcome(Prover(symbolic, claims).difference(new[0]))


def outcome(difference: Rational) -> Proof:
    """The result for the difference of the two sides."""
    if not difference:
        return Proof(True, sp.S.Zero, None)
    try:
        ((power, coefficient),) = taylor.leading_terms(difference, 1).coefficients.items()
    except InputError:
        return Proof(False, readable(difference), None)
    return Proof(False, readable(difference), coefficient * DX**power)
