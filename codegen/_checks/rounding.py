"""The scheme that rounded decimals stand for, against the scheme as it was typed.

The two may differ only by about as much as the last places of those decimals can change it.
"""

from __future__ import annotations

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .. import _pipeline
from .._formulas.points import usable_points
from .._language.model import Model
from .._language.syntax import Node, Number
from .._notes import collecting
from .._process import precision
from .._rounding.decimals import with_shared_rounding
from .._spectrum.arrays import Complexes
from .._spectrum.domain import exact_point
from .._spectrum.problem import eigenproblem
from .._spectrum.refinement import never
from ..errors import CheckError

_TRIALS = 3
_MOST_UNITS = 100  # times the effect of the last places; what is allowed is some tens at worst
_FLOOR = 1e-7  # published tables of integrators solve their conditions to about 1e-9
_DOUBLES = 1e-11  # printed doubles carry the errors of the arithmetic that made them
_BITS = 256


def check_rounding(model: Model) -> None:
    """Raises CheckError if a decimal moved too far."""
    with collecting():  # its note belongs to the results that rest on it
        intended = _pipeline.intended(model, model.parameters)
    if intended is model:
        return
    values = next(usable_points(_pipeline.derive(model), {}, 6))
    values["dt"] = eigenproblem(_pipeline.derive(model)).fastest_time(values) * 4
    typed = _polynomial(model, values)

    def distance(other: Model) -> float:
        return float(abs(np.polysub(_polynomial(other, values), typed)).max() / abs(typed).max())

    effect = max(distance(_jittered(model, seed)) for seed in range(_TRIALS))
    has_table = model.integrator is not None and any(map(_is_long, model.integrator.entries))
    if (moved := distance(intended)) > _MOST_UNITS * effect + (_FLOOR if has_table else _DOUBLES):
        raise CheckError(
            f"{model.name}: the scheme that its decimals are taken for differs from it by "
            f"{moved:.0e}, where their last places account for {effect:.0e}."
        )


def _is_long(entry: Node) -> bool:
    return not isinstance(entry, Number) or entry.value.denominator > 1000


def _jittered(model: Model, seed: int) -> Model:
    """With each rounded decimal moved by up to a unit of its last place. Equal ones move alike."""

    def change(node: Node) -> Node:
        if not (isinstance(node, Number) and node.rounding):
            return node
        share = Fraction(random.Random(f"{seed} {node.value}").randint(-1000, 1000), 1000)
        return replace(node, value=node.value + share * node.last_place)

    return replace(with_shared_rounding(model).rewritten(change), engine="numeric")


def _polynomial(model: Model, values: dict[str, float]) -> Complexes:
    """That whose roots are the μ of an ordinary wave, reversed, so that a root 0 is no matter."""
    problem = eigenproblem(_pipeline.derive(model, with_terms=False))
    with precision(_BITS):
        roots = problem.roots("full", exact_point(model, values, problem.domain.anywhere), never)
        return np.poly([complex(root.value) for root in roots])[::-1]
