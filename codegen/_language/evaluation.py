"""Syntax trees evaluated on NumPy arrays. This shares nothing with the analysis."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from .._arrays import real_array
from ..errors import InputError
from . import axes
from .model import Model
from .source import suggestion
from .syntax import HYPERBOLIC, Grid, Known, Name, Node, Number, Operation
from .tokens import plain_name

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: reduce(np.add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "^": np.emath.power,
    "neg": np.negative,
    "inv": np.reciprocal,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "sqrt": np.emath.sqrt,
    **{name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "abs", *HYPERBOLIC)},
    "<": np.less,
    "<=": np.less_equal,
    "where": np.where,
}


def evaluate(
    node: Node, values: Mapping[str, Any], special: Callable[[Node], Any] | None = None
) -> Any:
    """`special` gives the values of grid functions, of coefficients that vary and of ddt(...)."""
    if isinstance(node, Number):
        return float(node.value) * (1j if node.imaginary else 1.0)
    if isinstance(node, Name):
        return values[node.name]
    if isinstance(node, Operation) and node.op in _OPERATIONS:
        return _OPERATIONS[node.op](*(evaluate(arg, values, special) for arg in node.args))
    assert special is not None and isinstance(node, Grid | Known | Operation)
    return special(node)


def checked_values(model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults overlaid with the given parameters and steps, as arrays of doubles."""
    values = {name: np.asarray(value) for name, value in model.parameters.items()}
    for written, value in given.items():
        name = plain_name(written)
        if name not in (*model.parameters, *model.arguments):
            axes.refuse_other_axes(model.axes, {name} - model.fixed.keys())
            state = "is not a parameter."
            if name in model.fixed:
                state = "was fixed when the scheme was loaded."
            raise InputError(f"'{name}' {state} {suggestion(name, model.parameters)}")
        values[name] = real_array(name, value).astype(float)
        if model.is_positive(name):
            check_positive({name: values[name]})
        elif not np.isfinite(values[name]).all():
            raise InputError(f"{name} must be finite.")
    return values


def number(name: str, value: Any) -> float:
    """One real value. Raises InputError for an array."""
    if (array := real_array(name, value)).ndim:
        raise InputError(f"{name} must be a single number here, not an array.")
    return float(array)


def checked_numbers(model: Model, given: Mapping[str, Any]) -> dict[str, float]:
    """As `checked_values`, for one point."""
    return {name: number(name, value) for name, value in checked_values(model, given).items()}


def with_constants(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """With π, the fixed parameters and the file's constants. What is not given is NaN."""
    known = {
        "pi": np.pi,
        **dict.fromkeys(("dt", *model.wavenumbers), np.nan),
        **{name: v for name, (_, v) in model.fixed.items()},
        **axes.with_cell_sizes(model.axes, values),
    }
    with np.errstate(all="ignore"):
        for name, node in model.constants.items():
            known[name] = evaluate(node, known)
    return known


def speed(model: Model, values: Mapping[str, Any]) -> Any:
    """NaN if the scheme names none."""
    if model.speed is None:
        return np.nan
    with np.errstate(all="ignore"):
        return np.abs(evaluate(model.speed, with_constants(model, values)))


def check_positive(values: Mapping[str, Any]) -> None:
    """Raises InputError unless all are finite and above 0."""
    for name, value in values.items():
        if not np.all(((array := real_array(name, value)) > 0) & (array < np.inf)):
            raise InputError(f"{name} must be finite and positive.")


def step_for(model: Model, values: Mapping[str, Any], courant: Any) -> Any:
    """The Δt of a Courant number."""
    fastest = speed(model, values)
    if not np.all(np.isfinite(fastest) & (fastest > 0)):
        raise InputError("a Courant number needs a positive 'speed' in the scheme file. Give dt.")
    check_positive({"the Courant number": courant})
    return courant * values["dx"] / fastest


def usual_step(model: Model, values: Mapping[str, Any], courant: float) -> Any:
    """The Δt of a Courant number, taking the speed as 1 where the scheme has none."""
    fastest = speed(model, values)
    return courant * values["dx"] / np.where(np.isfinite(fastest) & (fastest > 0), fastest, 1)


def given_numbers(model: Model, given: Mapping[str, Any]) -> dict[str, float]:
    """Checked, but without the defaults."""
    checked = checked_numbers(model, given)
    return {name: checked[name] for name in map(plain_name, given)}


def study_step(model: Model, values: Mapping[str, Any], courant: float) -> Any:
    """For plots and resolution, where a scheme with no speed takes the Courant number as Δt/Δx."""
    check_positive({"the Courant number": courant})
    return (step_for if model.speed else usual_step)(model, values, courant)


def is_assumed(model: Model, values: Mapping[str, Any]) -> Any:
    """Where the parameters meet every assumption of the scheme."""
    known = with_constants(model, {"dx": np.nan, **values})
    holds = np.True_
    with np.errstate(all="ignore"):
        for one in model.assume:
            margin = evaluate(one.margin, known)
            is_met = margin.real > 0 if one.is_strict else margin.real >= 0
            holds = holds & np.isreal(margin) & is_met
    return holds


def describe(point: Mapping[str, float]) -> str:
    """For a message, with all the digits."""
    return ", ".join(f"{name} = {value!r}" for name, value in point.items())
