"""A warning that a scheme does not approximate its pde, so that its verdict is about another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress

from codegen import _pipeline
from codegen._formulas.derivation import Derivation
from codegen._language.reader import fix_parameters, with_swapped_indices
from codegen._studies.accuracy.frequency import Accuracy
from codegen._studies.accuracy.measured import MeasuredAccuracy
from codegen.errors import InputError


def _accuracy(derivation: Derivation) -> Accuracy | MeasuredAccuracy:
    return MeasuredAccuracy(derivation) if derivation.obstacle else Accuracy(derivation)


def inconsistency(derivation: Derivation, values: Mapping[str, float]) -> Iterator[str]:
    model = derivation.model
    try:
        if not model.pde or not (accuracy := _accuracy(derivation)).fault:
            return
    except InputError:  # it has no series, which `errors` explains
        return
    with suppress(InputError):  # a weight may be a parameter, with the right value
        present = fix_parameters(model, {name: repr(values[name]) for name in model.parameters})
        if not _accuracy(_pipeline.derive(present, with_terms=False)).fault:
            return
    advice = ""
    with suppress(InputError):
        swapped = with_swapped_indices(model)
        if not _accuracy(_pipeline.derive(swapped, with_terms=False)).fault:
            time, (space,) = model.letters.time, model.letters.space
            advice = (
                f" It is consistent if {space} counts the steps and {time} the cells. To say so, "
                f'add indices = {{ t = "{space}", x = "{time}" }}.'
            )
    yield f"The scheme is inconsistent with its pde. At fault is {accuracy.fault}.{advice}"
