"""Which runs of the independent simulation a scheme gets. Each is reported in a sentence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from .. import _pipeline
from .._language import evaluation
from .._language.model import Model
from .._notes import note
from .._response.program import is_linear
from .._studies.ends.limits import LineLimits
from .._studies.keeping.faults import POSITIVE, checked_property
from .._studies.keeping.steps import Keeping
from ..errors import InputError
from .against_run import usual_values
from .amplitude import check_amplitude
from .ends import check_line_limit
from .impulses import check_keeping_limit
from .packet import reflection_errors
from .simulation.domain import Inconclusive
from .stencils import check_departure

_USUAL_AMPLITUDE = 0.1  # of the smallest base value, or else of 1


def with_boundaries(
    model: Model, given: Mapping[str, float], of_the_interior: float | None
) -> tuple[float | None, float | None, list[str]]:
    """Return the limit that runs have confirmed, the worst error of a reflection, and the runs."""
    problem = _pipeline.line_problem(model)
    values = usual_values(model, given)
    limits = LineLimits(problem, values)
    max_dt, runs = check_line_limit(limits, of_the_interior)
    dt = values.get("dt", min(limits.limit / 2, limits.line.time))
    errors = []
    for end in problem.lines if problem.interior_spectrum and 0 < dt <= limits.limit else ():
        for error, run in reflection_errors(problem, values | {"dt": dt}, end):
            errors.append(error)
            runs.append(run)
    return max_dt, max(errors, default=None), runs


def about_a_slope(model: Model, given: Mapping[str, float]) -> list[str]:
    """Check the linearisation about a base state that varies, on a domain with no grid for it."""
    if model.sloping is None or model.is_spectral or model.in_k:
        return []
    values = usual_values(model, given)
    values.setdefault("dt", float(evaluation.usual_step(model, values, 1)))
    try:
        for end in model.sloping.line.ends or ["left"]:
            check_departure(model, values, end)
    except Inconclusive as reason:
        note(f"The linearisation about the base state is not checked: {reason}.")
        return []
    return ["The equations as written, about the base state that varies: the weights agree."]


def with_impulses(model: Model, given: Mapping[str, float], keep: str | None) -> list[str]:
    """Check the limit of a property. With none named, a scalar scheme has that of positivity."""
    is_periodic_stencil = not (model.is_spectral or model.in_k)
    if keep is None and (len(model.unknowns) > 1 or model.is_complex or not is_periodic_stencil):
        return []
    own = POSITIVE if keep is None else checked_property(keep)
    line = _pipeline.line_problem(model) if model.line else None
    if line:
        spectrum = line.interior_spectrum or line.frozen
    else:
        spectrum = _pipeline.spectrum(_pipeline.intended(model, model.parameters))
    try:
        keeping = Keeping(spectrum, line, usual_values(model, given), own)
        if keep is None and not any(keeping.steps.limits[name] for name in keeping.deciding):
            return []
        return list(check_keeping_limit(keeping, own))
    except InputError as error:
        if keep is not None:
            raise
        note(f"The limit of positivity is not checked: {error}")
        return []


def at_an_amplitude(model: Model, given: Mapping[str, float]) -> list[str]:
    """Check the response of a nonlinear scheme, at its amplitude or else at a usual one."""
    values = usual_values(model, given)
    is_asked = bool(model.amplitude)
    if not is_asked:
        if model.is_spectral or model.in_k or not model.has_interior or is_linear(model):
            return []
        known = evaluation.with_constants(model, values)
        sizes = (abs(evaluation.evaluate(node, known)) for node in model.base.values())
        amplitude = _USUAL_AMPLITUDE * min(filter(None, sizes), default=1)
        model = replace(model, amplitude=float(amplitude), line=None)
    try:
        return [check_amplitude(model, values)]
    except (Inconclusive, InputError) as reason:
        if is_asked:
            raise InputError(f"the response of {model.name} cannot be checked: {reason}") from None
        note(f"The response at a finite amplitude is not checked: {str(reason).rstrip('.')}.")
        return []
