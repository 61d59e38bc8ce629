"""A verdict on positivity or on the maximum norm."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from .._spectrum.spectrum import Spectrum
from .._studies.keeping.faults import POSITIVE
from .._studies.keeping.periodic import PeriodicWeights
from .._studies.keeping.steps import EVERY_STEP, PAST, Keeping, common, limit_of
from .._studies.stability.intervals import Interval
from .._studies.stability.verdict import AtPoint, of_a_limit, without_step
from ..errors import InputError

if TYPE_CHECKING:  # it needs SciPy, which is slow to import
    from .._line.problem import LineProblem

_SMALL = 2.0**-10  # of the least time or edge: a step that shows what is wrong with small ones
_WELL_PAST = 1.01  # of a limit: where a weight beside an end has risen above rounding
_CLEARLY_LOWER = 0.999  # of the limit of stability, for that of positivity to be worth a note
_FEW_CELLS = 200  # up to which the limit of positivity is cheap


def keeping_verdict(keeping: Keeping, over: Mapping[str, Interval]) -> AtPoint:
    """With `ranges` for dt, and for each name in `over`."""
    steps, limits = keeping.steps
    set_by = min(keeping.deciding, key=limits.__getitem__)
    if math.isclose(limits.get("interior", math.nan), limits[set_by], rel_tol=PAST - 1):
        set_by = "interior"
    ranges = {name: keeping.values_of(name, span) for name, span in over.items() if name != "dt"}
    ranges["dt"] = common(steps, [over.get("dt", EVERY_STEP)])
    result = replace(
        of_a_limit(keeping.model, keeping.values, limits[set_by], math.nan),
        ranges=ranges,
        notes=(*_what_fails(keeping, set_by), *_caveats(keeping)),
    )
    if keeping.line:
        result = replace(result, limits=limits, set_by=set_by)
    if not keeping.spectrum.derivation.symbol.has_step:
        result = without_step(result)
    return replace(result, dt=keeping.values.get("dt"))


def _what_fails(keeping: Keeping, set_by: str) -> Iterator[str]:
    """Which weight sets the limit, and which breaks the property at a given step."""
    steps, limits = keeping.steps
    limit = limits[set_by]
    has_step = keeping.spectrum.derivation.symbol.has_step
    if 0 < limit < math.inf:
        fault = keeping.fault(set_by, limit * PAST) or keeping.fault(set_by, limit * _WELL_PAST)
        if fault:
            yield f"Just past the limit, {fault}."
    if not limit:
        small = _SMALL * min([keeping.times[0], *(low for low, _ in steps)])
        if fault := keeping.fault(set_by, small):
            yield f"{'At small steps' if has_step else 'Here'}, {fault}."
    if has_step and "dt" in keeping.values:
        fault = keeping.any_fault(keeping.values["dt"])
        yield f"At the given step, {fault or 'the property is kept'}."


def _caveats(keeping: Keeping) -> Iterator[str]:
    """What the verdict is for, and what it does not prove."""
    state = keeping.spectrum.derivation.state
    if len({name for name, _ in state}) < len(state):
        yield "This is a multistep scheme, so the weights on all its old levels count."
    if len(keeping.model.unknowns) > 1:
        yield "This is for the unknowns as they are written. Other variables may differ."
    if keeping.periodic and not keeping.periodic.is_argued:
        yield "The far weights of this implicit step were tried on a finite grid, not argued."
    if not all(weights.are_responses_apart for weights in keeping.bounded):
        yield (
            "At large steps the impulse responses of this implicit scheme overlap on so long a "
            "grid, and only their sums were checked. Fewer --cells check each alone."
        )
    if keeping.line:
        yield "Beside an end and on a grid, a weight under about 1e-13 counts as 0."


def positivity_note(
    spectrum: Spectrum, line: LineProblem | None, values: Mapping[str, float], limit: float
) -> Iterator[str]:
    """For a scalar scheme that diffuses, if its limit of positivity is lower and cheap to find."""
    derivation = spectrum.derivation
    model = spectrum.model
    if len(model.unknowns) > 1 or not derivation.has_matrices or len(derivation.state) > 1:
        return
    if line and (model.dimensions > 1 or (line.line.cells or 0) > _FEW_CELLS):
        return
    with suppress(InputError):
        weights = PeriodicWeights(derivation, POSITIVE)
        frozen = {**model.parameters, **values}
        is_cheap = model.dimensions - len(model.idle_axes) <= 1 or weights.is_explicit
        if not (is_cheap and weights.diffuses(frozen, spectrum.growth(frozen).times[0])):
            return
        own = limit_of(Keeping(spectrum, line, values, POSITIVE).steps.intervals)
        if own < limit * _CLEARLY_LOWER:
            when = f"past dt = {own:.7g}" if own else "even at small steps"
            yield f"A positive solution can turn negative {when}. --keep positive says more."
