"""The limit of positivity or of the maximum norm, against impulses in an independent simulation."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._language.evaluation import describe
from .._language.line import Line
from .._notes import note
from .._studies.keeping.faults import POSITIVE
from .._studies.keeping.steps import Keeping
from ..errors import CheckError
from .simulation.domain import Domain, Inconclusive
from .simulation.stepping import simulation
from .simulation.system import AMPLITUDE

_CELLS = (192, 48, 24)  # of a ring, or of a stretch beside a boundary, by the axes
_ACROSS = (1, 12, 6)  # points on each other axis, likewise
_MOST_WEIGHTS = 2e7
_UNDER = 0.99  # of the limit
_OVER = (1.01, 1.1, 1.5)  # and steps past it, since the first negative weight may be tiny
_LARGE_STEP = 16  # times the fastest time, for a property that every step keeps
_ROUNDING = 1e-11  # of the largest weight


def check_keeping_limit(keeping: Keeping, keep: str) -> Iterator[str]:
    """Yield a sentence for each run. Raises CheckError if one contradicts a limit."""
    _, limits = keeping.steps
    for name in keeping.deciding:
        try:
            yield from _check_part(keeping, keep, name, limits[name])
        except Inconclusive as reason:
            note(f"The limit for '{keep}' is not checked by a simulation: {reason}.")


def _check_part(keeping: Keeping, keep: str, name: str, limit: float) -> Iterator[str]:
    domain = _domain(keeping, name)
    where = {"grid": "on the grid", "interior": "on a periodic grid"}.get(name)
    where = where or f"at the {name} boundary"

    def refuted(finding: str, dt: float) -> CheckError:
        return CheckError(
            f"{keeping.model.name}: the limit for '{keep}' {where} is given as dt = {limit:.7g}, "
            f"but a run {finding} that property at {describe({**keeping.values, 'dt': dt})}."
        )

    has_step = keeping.spectrum.derivation.symbol.has_step
    if limit:
        dt = _LARGE_STEP * keeping.times[0] if limit == math.inf else _UNDER * limit
        if not _is_kept(domain, dt, keep):
            raise refuted("breaks", dt)
        yield f"One step{f' of dt = {dt:.7g}' * has_step} of each impulse {where}: '{keep}' holds."
    if limit == math.inf:
        return
    steps = [limit * factor for factor in _OVER] if limit else [keeping.times[0] / _LARGE_STEP]
    if dt := next((dt for dt in steps if not _is_kept(domain, dt, keep)), 0):
        yield f"One step{f' of dt = {dt:.7g}' * has_step} of each impulse {where}: '{keep}' fails."
    elif limit:
        raise refuted("keeps", steps[-1])
    else:
        raise Inconclusive(
            "a run at a small step kept it, to rounding error, which does not confirm a limit of 0"
        )


def _domain(keeping: Keeping, name: str) -> Domain:
    model = keeping.model
    cells = _CELLS[model.dimensions - 1]
    if name == "interior":
        ring = replace(model, line=Line(model.equations, {}, {}, cells))
        return Domain(ring, keeping.values)
    if name == "grid":
        return Domain(model, keeping.values)
    layer = keeping.bounded[0].line.layer(name)
    return Domain(model, keeping.values, name, 2 * layer + cells)


def _is_kept(domain: Domain, dt: float, keep: str) -> bool:
    """Return whether the responses to an impulse in each old value have the property."""
    shape = (_ACROSS[domain.model.dimensions - 1],) * (domain.model.dimensions - 1)
    responses = []
    for angles in itertools.product(*(2 * np.pi * np.arange(points) / points for points in shape)):
        run = simulation(domain, dt, angles)
        count = int(run.is_free.sum())
        if run.is_free.size * count * math.prod(shape) > _MOST_WEIGHTS:
            raise Inconclusive("there are too many values for an impulse in each")
        impulses = np.zeros((*run.is_free.shape, count))
        impulses[run.is_free] = AMPLITUDE * np.eye(count)
        is_judged = run.is_free[0] & np.isin(domain.functions, domain.model.unknowns)
        if domain.end:
            is_judged &= domain.depths() < domain.cells / 2
        responses.append(run.step(run.started(impulses))[0, is_judged] / AMPLITUDE)
    spectrum = np.reshape(responses, (*shape, *responses[0].shape))
    weights = np.fft.fftn(spectrum, axes=range(len(shape))).real / len(responses)
    if not weights.any():
        raise Inconclusive("every weight is too small for double precision")
    if keep == POSITIVE:
        return bool(weights.min() >= -_ROUNDING * weights.max())
    sums = abs(weights).reshape(-1, *responses[0].shape).sum(axis=(0, 2))
    return bool(sums.max() <= 1 + _ROUNDING * count)
