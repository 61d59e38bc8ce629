"""What other readings of a scheme show: with parameters fixed, indices swapped or time reversed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from .. import _pipeline
from .._formulas.derivation import Derivation
from .._language.marching import reflected_equation
from .._language.model import Model
from .._language.reader import fix_parameters, with_swapped_indices
from .._studies.accuracy.expansions import accuracy_of
from .._studies.stability.equation import own_growth
from ..errors import InputError


def inconsistency(derivation: Derivation, values: Mapping[str, float]) -> Iterator[str]:
    model = derivation.model
    try:
        if not model.pde or not (accuracy := accuracy_of(derivation)).fault:
            return
    except InputError:  # it has no series, which `errors` explains
        return
    with suppress(InputError):  # a weight may be a parameter, with the right value
        present = fix_parameters(model, {name: repr(values[name]) for name in model.parameters})
        if not accuracy_of(_pipeline.derive(present, with_terms=False)).fault:
            return
    advice = ""
    with suppress(InputError):
        swapped = with_swapped_indices(model)
        if not accuracy_of(_pipeline.derive(swapped, with_terms=False)).fault:
            time, (space,) = model.letters.time, model.letters.space
            advice = (
                f" It is consistent if {space} counts the steps and {time} the cells. To say so, "
                f'add indices = {{ t = "{space}", x = "{time}" }}.'
            )
    yield f"The scheme is inconsistent with its pde. At fault is {accuracy.fault}.{advice}"


def other_direction(model: Model, values: Mapping[str, float]) -> Iterator[str]:
    """For a pde that is ill-posed, a sentence if it is well-posed with time reversed."""
    reversed_pde = replace(model, pde=tuple(map(reflected_equation, model.pde)), engine="numeric")
    if own_growth(_pipeline.spectrum(reversed_pde).growth(values)).is_ill_posed:
        return
    if model.is_backward:
        yield "It is well-posed forwards in time. For an initial value, remove the key 'march'."
    else:
        yield (
            "It is well-posed backwards in time. If the scheme starts from a terminal value, as "
            'in finance, add march = "backward".'
        )


def raised_order(derivation: Derivation, orders: Sequence[int | None]) -> str:
    """A sentence if the defaults of the parameters give a higher order than other values do."""
    model = derivation.model

    def raised(names: Sequence[str]) -> str:
        with suppress(InputError):
            fixed = fix_parameters(model, {name: repr(model.parameters[name]) for name in names})
            found = accuracy_of(_pipeline.derive(fixed, with_terms=False)).orders
            kinds = zip(("overall", "in space", "in time"), orders, found, strict=True)
            risen = [f"{new} {kind}" for kind, old, new in kinds if new and new > (old or 0)]
            return " and ".join(risen)
        return ""

    names = list(model.parameters)
    if not names or not (highest := raised(names)):
        return ""
    for name in list(names):  # keep only those that it takes
        if raised(fewer := [other for other in names if other != name]) == highest:
            names = fewer
    values = " and ".join(f"{name} = {model.parameters[name]:g}" for name in names)
    return (
        f"These orders are for any values of the parameters. At the default {values}, the order "
        f"rises to {highest}; --set gives those series."
    ) * bool(names)
