"""A limit against runs of the scheme, just under it and just over it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial

import flint

from .._language.evaluation import describe
from .._language.model import Model
from .._process import precision
from .._spectrum.arrays import Reals
from .._spectrum.refinement import never, roots_of
from .._spectrum.spectrum import Spectrum
from .._spectrum.validity import Undefined
from .._studies.stability.limits import PAST_THE_LIMIT, Finding, find_limit
from ..errors import CheckError
from .mesh import OneWave, amplitude
from .newton import Unsettled
from .run import start

_BITS = 768, 6144  # the wave has the size 1e-77, and then 1e-616 for a scheme with a tinier scale
_NEUTRAL = 1e-18  # which moves a fourfold root on the unit circle by less than this


def check_limit(spectrum: Spectrum, values: Mapping[str, float]) -> float | None:
    """Gives the limit that was confirmed. Raises CheckError if a run contradicts it.

    None if no step separates waves that grow from those that do not: where the scheme is stable or
    unstable for all steps, or the equation itself grows.
    """
    if not spectrum.derivation.symbol.has_step:
        return None
    try:
        finding = find_limit(spectrum, {n: v for n, v in values.items() if n != "dt"})
        if finding.own.rate or not 0 < finding.limit.dt < math.inf:
            return None
        _compare_with_runs(spectrum.derivation.symbol.unforced, finding)
    except (Undefined, Unsettled):  # the check against a run has its say on those
        return None
    return finding.limit.dt


def refuted(
    model: Model, limit: float, values: Mapping[str, float], what: str, dt: float
) -> CheckError:
    """The error for a limit that `what`, seen at the step dt, contradicts."""
    return CheckError(
        f"{model.name}: the limit is given as dt = {limit:.7g}, but {what} at "
        f"{describe({**values, 'dt': dt})}."
    )


def _compare_with_runs(model: Model, finding: Finding) -> None:
    excess, limit, values = finding.excess, finding.limit.dt, finding.growth.values

    contradiction = partial(refuted, model, limit, values)

    for over in finding.steps_past_the_limit:
        if peak := excess.survey.worst(excess.at(over), finding.limit.waves, is_thorough=False):
            break
    else:
        raise contradiction("no wave grows", over)

    def growths(dt: float) -> Iterator[float]:
        kdx = finding.growth.domain.kdx(peak.place)
        return (growth_of_a_run(model, values | {"dt": dt}, kdx, bits) for bits in _BITS)

    if all(growth < peak.value / 2 - _NEUTRAL for growth in growths(over)):
        raise contradiction("in a run its fastest wave does not grow", over)
    under = limit / PAST_THE_LIMIT
    if all(growth > _NEUTRAL for growth in growths(under)):
        raise contradiction("a wave grows in a run", under)


def growth_of_a_run(model: Model, values: Mapping[str, float], kdx: Reals, bits: int) -> float:
    """The largest |μ| - 1 of one wave, from a step of the equations as written for each unknown."""
    with precision(bits):
        run = start(OneWave(model, values, kdx.tolist()))
        columns = []
        for row, place in enumerate(run.kept):
            state = run.rest.copy()
            if place not in run.unread:
                state[row, 1] += amplitude()
            at_rest, disturbed = run.step(state).T
            columns.append(((disturbed - at_rest) / amplitude()).tolist())
        matrix = flint.acb_mat(columns).mid()
        if not all(entry.is_finite() for entry in matrix.entries()):
            raise Unsettled
        return float(max(abs(root.value).mid() for root in roots_of(matrix, never)) - 1)
