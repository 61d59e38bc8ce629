"""The largest stable step as a plain C function, for the user's own solver."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce

import sympy as sp

from ..._algebra.precise import without_floats
from ..._formulas.derivation import Derivation
from ..._language.model import Model
from ..._rendering import render
from ..lowering.kernels import Domain, new_lowering
from ..lowering.program import if_less
from .scalars import Statements, c_name


def max_dt(
    derivation: Derivation,
    name: str,
    bound: sp.Expr,
    besides: Sequence[sp.Expr],
    scope: Sequence[sp.Expr],
    keep: str = "",
) -> dict[str, str]:
    """Its `prototype` and its `source`.

    It gives 0 where one of `besides` is negative, and NaN where one of `scope` is. With
    `keep`, it is the limit of that property.
    """
    model = derivation.model
    names, given = (*model.arguments, *model.parameters), (*model.cell_sizes, *model.parameters)
    lowering = new_lowering(derivation, names)
    value = lowering.program.node("infinity")
    if bound != sp.oo:
        # A division by a speed of -0.0 gives minus infinity, where there is no bound.
        first, *others = (
            abs(lowering.expression(without_floats(part))) for part in sp.Min.make_args(bound)
        )
        value = reduce(partial(lowering.program.apply, "min"), others, first)
    for margin in besides:
        value = if_less(lowering.expression(margin), 0, 0, value)
    margins = Domain.of(derivation.symbol, lowering).margins
    margins += [(lowering.expression(without_floats(margin)), False) for margin in scope]
    wanted = [*(margin for margin, _ in margins), value]
    code = Statements(lowering.program, list(map(c_name, names)), wanted)
    code.define(lowering.program.needed(one.number for one in wanted))
    tests = [f"isfinite({c_name(n)})" for n in given]
    tests += [f"{c_name(n)} > 0" for n in given if n in (*model.cell_sizes, *model.positive)]
    tests += [f"({code[margin]}) {'>' if strict else '>='} 0" for margin, strict in margins]
    prototype = ", ".join(f"double {'p_' * (n in model.parameters)}{n}" for n in given)
    kind = f"step that keeps {keep}" if keep else "stable step"
    boundaries = _boundaries(model) if keep and model.line else ""
    source = render(
        "c/max_dt.c.j2",
        name=name,
        kind=kind,
        boundaries=boundaries,
        signature=", ".join(f"double {c_name(n)}" for n in given),
        formula=" and ".join([f"dt <= {bound}", *(f"{margin} >= 0" for margin in besides)]),
        scope=" and ".join(f"{margin} >= 0" for margin in scope),
        lines=code.lines,
        tests=tests,
        result=code[value],
    )
    found = {"name": name, "prototype": f"double {name}({prototype});", "source": source}
    about = f"The largest {kind}: 0 if none does, and NaN for a bad argument."
    if boundaries:
        about += f"\n * {boundaries}"
    return found | {"about": about} if keep else found


def _boundaries(model: Model) -> str:
    """Return the sentence which says that a limit includes the boundaries, and for which values."""
    fixed = ", ".join(f"{name} = {value!r}" for name, (_, value) in model.fixed.items())
    ending = f", for {fixed}." if fixed else "."
    return f"It includes the boundary conditions as well as the interior scheme{ending}"
