"""The closed form of a reflection as a plain C function."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from ..._formulas.derivation import Derivation
from ..._rendering import render
from ..lowering.kernels import new_lowering
from .package import c_prefix
from .scalars import Statements, c_name


class Term(NamedTuple):
    """A real `weight`, times z to a `power`, times exp(iθ/2) of each axis to one of `halves`."""

    weight: sp.Expr
    power: int
    halves: Sequence[int]


def reflection(
    derivation: Derivation, end: str, sums: Sequence[Sequence[Term]], modes: int, physical: int
) -> dict[str, str]:
    """Its `name`, `prototype` and `source`. It is the first of two sums over the second."""
    model = derivation.model
    names, prefix = (*model.arguments, *model.parameters), c_prefix(model.name)
    lowering = new_lowering(derivation, names)
    terms = [(side, term) for side, some in enumerate(sums) for term in some]
    weights = [lowering.expression(term.weight) for _, term in terms]
    code = Statements(lowering.program, list(map(c_name, names)), weights)
    code.define(lowering.program.needed(weight.number for weight in weights))
    name = f"{prefix}_reflection_{end}"
    source = render(
        "c/reflection.c.j2",
        name=name,
        prefix=prefix,
        end=end,
        arguments=list(map(c_name, names)),
        axes=[
            tuple(map(c_name, one)) for one in zip(model.wavenumbers, model.cell_sizes, strict=True)
        ],
        modes=modes,
        physical=physical,
        is_rate=not model.discrete,
        sign=model.sign,
        lines=code.lines,
        terms=[(side, code[w], term) for (side, term), w in zip(terms, weights, strict=True)],
    )
    given = ", ".join(f"double {'p_' * (n in model.parameters)}{n}" for n in names)
    about = (
        f"The coefficient of reflection at the {end} end, to about 1e-15/(k dx) of the incident "
        "wave:\n * 2 doubles. It is NaN if no physical wave runs into that end."
    )
    prototype = f"int {name}({given}, double *out);"
    return {"name": name, "about": about, "prototype": prototype, "source": source}
