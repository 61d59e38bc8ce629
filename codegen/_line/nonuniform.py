"""Which functions have a base value that varies, and equations in which that value is explicit."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from .._language.model import Model
from .._language.syntax import Equation, Grid, Known, Node, Operation, grids, knowns

BASE_OF = "@base "  # starts the name of the coefficient that stands for a function's base value
_LINEAR = ("+", "neg", "ddt", "where")


def functions_in(model: Model, node: Node) -> set[str]:
    """Return the functions that an expression reads."""
    return {model.functions.get(grid.lattice, grid.name) for grid in grids(node)}


def nonuniform_functions(model: Model, disturbed: Iterable[str] = ()) -> set[str]:
    """Return the functions whose base value may differ from point to point.

    They are those that `base` varies, those that a boundary condition has `disturbed`, and each
    auxiliary that follows from those or from a coefficient, through a chain of any length.
    """
    assert model.line is not None
    found = {*disturbed, *(name for name, node in model.base.items() if knowns(node))}
    auxiliaries = set(model.auxiliaries)
    while True:
        count = len(found)
        for equation in model.line.equations:
            if knowns(equation.residual) or found & functions_in(model, equation.residual):
                left = functions_in(model, equation.left)
                is_alone = isinstance(equation.left, Grid) and left <= auxiliaries
                found |= left if is_alone else auxiliaries & _undefined(model, equation)
        if len(found) == count:
            return found


def _undefined(model: Model, equation: Equation) -> set[str]:
    """Return the functions of an equation that stand alone on the left of none."""
    assert model.line is not None
    lefts = (one.left for one in model.line.equations if isinstance(one.left, Grid))
    return functions_in(model, equation.residual).difference(
        *(functions_in(model, n) for n in lefts)
    )


def with_base_values(model: Model, node: Node, functions: Collection[str]) -> Node:
    """Return an expression in which these functions are a departure plus a base value.

    That is done only where the expression is not linear in them, since only there does the base
    value enter the linearisation.
    """

    def change(part: Node, is_linear: bool) -> Node:
        if isinstance(part, Grid):
            function = model.functions.get(part.lattice, part.name)
            if is_linear or function not in functions:
                return part
            return Operation(
                part.at, "+", (part, Known(part.at, BASE_OF + function, part.space[0]))
            )
        if not isinstance(part, Operation):
            return part
        is_multiple = part.op == "*" and sum(bool(grids(arg)) for arg in part.args) == 1
        is_linear &= is_multiple or part.op in _LINEAR
        return replace(part, args=tuple(change(arg, is_linear) for arg in part.args))

    return change(node, True)


def is_linear(model: Model) -> bool:
    """Return whether the equations and the boundary conditions are all linear."""
    assert model.line is not None
    functions = {*model.unknowns, *model.auxiliaries}
    return all(with_base_values(model, n, functions) == n for n in model.line.expressions)
