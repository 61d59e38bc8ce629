"""The identities of a scheme file: in which case each holds, and the error if one holds in none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from .._formulas.derivation import Derivation
from .._formulas.prover import Prover, holds
from .._formulas.symbolic import Symbolic
from .._language.model import Model
from .._language.syntax import Number
from ..errors import SchemeError
from .proof import outcome

_LONGEST_MESSAGE = 2000  # characters of a formula; nobody reads more


def check_identities(derivation: Derivation, derive: Callable[[Model], Derivation]) -> None:
    """Each of the file's own must hold in general, or else in the still case."""
    model = derivation.model
    general = Prover(Symbolic(derivation), model.claims)
    still = None
    for claim in model.claims.own:
        if not (difference := general.difference(claim)):
            continue
        if model.still_names and still is None:
            still = _still_prover(model, derive)
        if still and holds(still, claim):
            continue
        proof = outcome(difference)
        shown = str(proof.difference)[:_LONGEST_MESSAGE]
        message = f"this identity is false: left minus right is {shown}."
        if proof.leading is not None:
            message += f" Its leading term is {proof.leading}."
        raise claim.at.error(message)


def _still_prover(model: Model, derive: Callable[[Model], Derivation]) -> Prover | None:
    """The file's own still case, whatever has been set or assumed since."""
    zeros = {name: (Number(model.at, Fraction()), 0.0) for name in model.still_names}
    free = {name: value for name, value in model.parameters.items() if name not in zeros}
    still = replace(model, parameters=free, fixed=model.fixed | zeros, assume=())
    try:
        return Prover(Symbolic(derive(still)), model.claims)
    except SchemeError:
        return None
