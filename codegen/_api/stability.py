"""Which study answers a question on stability: that of the periodic grid, a line, or a property."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _pipeline
from .._language import evaluation
from .._language.axes import with_idle_size
from .._language.model import Model
from .._process import single_threaded
from .._spectrum.spectrum import Spectrum
from .._studies.keeping.faults import checked_property
from .._studies.stability import remarks
from .._studies.stability.ranges import Interval
from .._studies.stability.verdict import Stability
from ..errors import InputError
from .keeping import Keeping, positivity_note
from .verdicts import checked_request, one_by_one, verdict


def stability(
    model: Model,
    spectrum_for: Callable[[Iterable[str]], Spectrum],
    given: Mapping[str, Any],
    growth: float,
    over: Mapping[str, Interval],
    keep: str | None,
) -> Stability[Any, Any, Any, Any, Any]:
    """`spectrum_for` gives that of the periodic grid, with some parameters kept free."""
    if keep is not None and growth:
        raise InputError(f"a step that keeps '{checked_property(keep)}' is allowed no growth.")
    line = _pipeline.line_problem(model) if model.line else None
    spectrum = (line.interior_spectrum or line.frozen) if line else spectrum_for([*given, *over])
    if any(np.ndim(array) for array in evaluation.checked_values(model, given).values()):
        if not line and keep is None:
            return verdict(spectrum, given, growth, over)
        return one_by_one(
            model, given, over, lambda one: stability(model, spectrum_for, one, growth, {}, keep)
        )
    given, symbol = evaluation.given_numbers(model, given), spectrum.derivation.symbol
    given = line.with_cell_size(given) if line else given
    arrays = checked_request(model if line else spectrum.model, symbol, given, growth, over)
    values = {name: float(array) for name, array in arrays.items()}
    idle = remarks.idle_steps(symbol, with_idle_size(model.axes, model.idle_axes, given))
    with single_threaded():
        if keep is not None:
            found = Keeping(spectrum, line, values, checked_property(keep)).verdict(over)
        elif line:
            from .ends import line_verdict  # it needs SciPy, which is slow to import

            found = line_verdict(line, values, growth, over)
        else:
            found = verdict(spectrum, given, growth, over)
        is_plain = keep is None and not growth and found.max_dt
        lower = list(positivity_note(spectrum, line, values, found.max_dt)) if is_plain else []
    notes = *model.remarks, *idle, *found.notes, *lower
    return replace(found, notes=tuple(dict.fromkeys(notes)))
