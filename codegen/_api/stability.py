"""Which study answers a question on stability: that of the periodic grid, a line, or a property."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _pipeline
from .._arrays import common_shape
from .._language import evaluation
from .._language.axes import with_idle_size
from .._language.model import Model
from .._language.tokens import plain_name
from .._process import single_threaded
from .._spectrum.spectrum import Spectrum
from .._studies.keeping.faults import checked_property
from .._studies.keeping.steps import Keeping
from .._studies.stability import remarks
from .._studies.stability.arrays import on_arrays
from .._studies.stability.intervals import Interval
from .._studies.stability.limits import find_limit
from .._studies.stability.verdict import AtPoint, OnArrays, Stability
from ..errors import InputError
from .keeping import keeping_verdict, positivity_note
from .requests import checked_request
from .verdicts import PeriodicVerdict

_NUMBERS = "max_dt", "max_courant", "dt", "growth_per_step", "growth_rate", "pde_growth_rate"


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
    symbol = spectrum.derivation.symbol

    def at_one_point(given: Mapping[str, float]) -> AtPoint:
        if line:
            given = line.with_cell_size(given)
        arrays = checked_request(model if line else spectrum.model, symbol, given, growth, over)
        values = {name: float(array) for name, array in arrays.items()}
        if keep is not None:
            result = keeping_verdict(Keeping(spectrum, line, values, checked_property(keep)), over)
        elif line:
            from .ends import line_verdict  # it needs SciPy, which is slow to import

            result = line_verdict(line, values, float(growth), over)
        else:
            finding = find_limit(spectrum, values, float(growth))
            result = PeriodicVerdict(spectrum, values, finding).with_ranges(over)
        sized = with_idle_size(model.axes, model.idle_axes, given)
        has_cell_size = line.has_cell_size if line else symbol.has_cell_size
        if (
            line and line.line.span and not has_cell_size
        ):  # the span has set a dx that nothing reads
            sized = {name: value for name, value in sized.items() if name != "dx"}
        idle = remarks.idle_steps(symbol, sized, has_cell_size)
        notes = [*model.remarks, *idle, *result.notes]
        if keep is None and not growth and result.max_dt:
            notes += positivity_note(spectrum, line, values, result.max_dt)
        return replace(result, notes=tuple(dict.fromkeys(notes)))

    with single_threaded():
        if not any(np.ndim(array) for array in evaluation.checked_values(model, given).values()):
            return at_one_point(evaluation.given_numbers(model, given))
        if over:
            raise InputError("ranges are for one point, so give no arrays with `over`.")
        if line or keep is not None:
            return _one_by_one(model, given, at_one_point)
        arrays = checked_request(spectrum.model, symbol, given, growth, over)
        return on_arrays(spectrum, arrays, float(growth))


def _one_by_one(
    model: Model, given: Mapping[str, object], at_one: Callable[[dict[str, float]], AtPoint]
) -> OnArrays:
    """The limits on arrays, from those at each point."""
    checked = evaluation.checked_values(model, given)
    arrays = {name: checked[name] for name in map(plain_name, given)}
    shape = common_shape(arrays)
    columns = (np.broadcast_to(array, shape).ravel().tolist() for array in arrays.values())
    results = [at_one(dict(zip(arrays, row, strict=True))) for row in zip(*columns, strict=True)]

    def gathered(key: str, kind: type = float) -> Any:
        return np.array([getattr(one, key) for one in results], kind).reshape(shape)

    return Stability(
        verdict=gathered("verdict", str),
        critical_kdx=np.full(shape, np.nan),
        critical_mode=np.full(shape, -1),
        method="numeric",
        **{key: gathered(key) for key in _NUMBERS},
    )
