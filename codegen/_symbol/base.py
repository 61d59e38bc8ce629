"""The constant base state: the auxiliaries' values, and the check that it is steady."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from codegen._algebra.field import is_zero
from codegen._language.model import Model
from codegen._language.syntax import Equation, Grid, Name, Node, walk
from codegen._symbol.linearise import Lineariser


def base_state(
    model: Model, known: Mapping[str, sp.Expr], equations: Sequence[Equation], fields: Sequence[str]
) -> dict[str, sp.Expr]:
    def function(node: Node) -> str | None:
        if isinstance(node, Grid):
            return model.functions[node.lattice]
        return node.name if isinstance(node, Name) and node.name in fields else None

    base: dict[str, sp.Expr] = {}
    at_base = Lineariser(model, known, base)
    for name in fields:
        if name in model.base:
            base[name] = at_base.value(model.base[name])
        elif name in model.unknowns:
            base[name] = sp.S.Zero
    while missing := [name for name in fields if name not in base]:
        for equation in equations:
            defined, needs = function(equation.left), {function(n) for n in walk(equation.right)}
            if defined in missing and defined not in base and needs - {None} <= base.keys():
                base[defined] = at_base.value(equation.right)
        if not any(name in base for name in missing):
            # What nothing fixes, such as a potential, is 0 like any other absent value.
            base.update(
                _implicit(model, known, base, equations, missing) or {missing[0]: sp.S.Zero}
            )
    for equation in equations:
        residual = at_base.value(equation.residual)
        if not is_zero(residual):
            raise equation.at.error(
                f"the base state is not steady: the two sides differ by {str(residual)[:200]} "
                "there. Give values under [base] that satisfy this equation."
            )
    return base


def _implicit(
    model: Model,
    known: Mapping[str, sp.Expr],
    base: Mapping[str, sp.Expr],
    equations: Sequence[Equation],
    missing: Sequence[str],
) -> dict[str, sp.Expr]:
    """The values that the equations which are linear in the missing ones determine."""
    symbols = [sp.Dummy(name, real=True) for name in missing]
    trial = Lineariser(model, known, {**base, **dict(zip(missing, symbols, strict=True))})
    linear = []
    for equation in equations:
        residual = trial.value(equation.residual)
        slopes = [residual.diff(symbol) for symbol in symbols]
        if not any(s.has(*symbols) for s in slopes) and not all(map(is_zero, slopes)):
            linear.append([*slopes, -residual.subs(dict.fromkeys(symbols, 0))])
    if not linear:
        return {}
    rows, pivots = sp.Matrix(linear).rref(iszerofunc=is_zero, simplify=False)
    return {
        missing[column]: rows[row, -1]
        for row, column in enumerate(pivots)
        if column < len(missing) and all(map(is_zero, rows[row, column + 1 : -1]))
    }
