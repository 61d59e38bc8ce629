"""The constant base state: the auxiliaries' values, and the check that it is steady."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import sympy as sp

from .._algebra.field import is_zero
from .._language.model import Model
from .._language.syntax import Equation, Grid, Name, Node, walk
from .._notes import note
from ..errors import SchemeError
from .forcing import Forcing
from .linearise import Lineariser


class Unsteady(SchemeError):
    """The base state does not satisfy the equations, at least not for all parameters."""


def steady_state(
    model: Model, known: Mapping[str, sp.Expr], equations: Sequence[Equation], fields: Sequence[str]
) -> tuple[dict[str, sp.Expr], list[Equation]]:
    """The value of each function; and the equations, without any forcing that keeps it moving."""
    base = _base_state(model, known, equations, fields)
    if model.is_frozen or not (moving := _unsteady(model, known, equations, base)):
        return base, list(equations)
    forcing = Forcing(fields if equations is model.pde else ())
    unforced = forcing.removed(equations, moving)
    defining = [
        n
        for n, equation in enumerate(equations)
        if isinstance(equation.left, Grid | Name) and equation.left.name in forcing.reached
    ]
    # The forcing may also stand in the definition of a right side.
    for trial in (unforced, forcing.removed(unforced, defining)):
        rest = _base_state(model, known, trial, fields)
        if not _unsteady(model, known, trial, rest) and _is_harmless(
            model, known, (base, rest), equations, moving
        ):
            if equations is not model.pde:
                note(f"The forcing in {model.name} has no effect on small waves, and is left out.")
            return rest, trial
    number, residual = next(iter(moving.items()))
    raise equations[number].at.error(
        f"the base state is not steady: the two sides differ by {str(residual)[:200]} "
        "there. Give values under [base] that satisfy this equation, or give its parameters "
        "values with --set.",
        Unsteady,
    )


def _unsteady(
    model: Model,
    known: Mapping[str, sp.Expr],
    equations: Sequence[Equation],
    base: Mapping[str, sp.Expr],
) -> dict[int, sp.Expr]:
    """What is left of each equation that the base state does not satisfy."""
    residuals = (Lineariser(model, known, base).value(one.residual) for one in equations)
    return {n: residual for n, residual in enumerate(residuals) if not is_zero(residual)}


def _is_harmless(
    model: Model,
    known: Mapping[str, sp.Expr],
    bases: Sequence[Mapping[str, sp.Expr]],
    equations: Sequence[Equation],
    moving: Collection[int],
) -> bool:
    """Whether the slopes are the same without it, and it balances no nonlinear source."""
    for equation in equations:
        one, other = (
            Lineariser(model, known, b).one_sided_gradient(equation.residual) for b in bases
        )
        if one.keys() != other.keys() or not all(is_zero(one[key] - other[key]) for key in one):
            return False
    drift = sp.Dummy(real=True)
    drifted = Lineariser(model, known, {name: value + drift for name, value in bases[0].items()})
    try:
        return all(is_zero(drifted.value(equations[n].residual).diff(drift, 2)) for n in moving)
    except SchemeError:  # a kink or a pole, which is nonlinear too
        return False


def _base_state(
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
