"""Space methods against integrators, by what a given accuracy costs."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from .. import _pipeline, _progress
from .._background import background
from .._language import evaluation
from .._language.document import Document, from_path, locate
from .._language.integrators import evaluations
from .._language.model import Model
from .._language.reader import fix_parameters
from .._notes import note
from .._spectrum.spectrum import Spectrum
from .._studies.accuracy.measured import MeasuredAccuracy
from .._studies.resolution import Resolution, resolution
from .._studies.stability.intervals import rounded
from .._studies.stability.kinds import instability
from .._studies.stability.limits import find_limit
from ..errors import InputError

_SHARE = 0.9  # of the limit, at which the cost is taken
_ROUNDS = 14


@dataclass(frozen=True)
class Pair:
    """One space method with one integrator. `compare` makes it. What it lacks is None.

    Attributes:
        space: The name of the space method.
        time: That of the integrator.
        order: The overall order.
        space_order: That in Δx.
        time_order: That in Δt.
        limit: The largest Courant number, or Δt at Δx = 1 if the scheme has no `speed`.
        is_weak: Whether that is only the practical limit of a weak instability.
        unknowns_per_wavelength: Along one axis, for the tolerance, at 0.9 of the limit.
        evaluations: Of the right side of one field, over a wavelength on each axis and a period.
        is_cheapest: Whether no pair needs fewer.

    Example:
        >>> import dispgen
        >>> dispgen.compare("upwind", time=["euler"])[0].limit
        1.0
    """

    space: str
    time: str
    order: int | None = None
    space_order: int | None = None
    time_order: int | None = None
    limit: float | None = None
    is_weak: bool = False
    unknowns_per_wavelength: float | None = None
    evaluations: float | None = None
    is_cheapest: bool = False


def compare(
    scheme: str | os.PathLike[str],
    space: Sequence[object] = (),
    time: Sequence[object] = (),
    *,
    tolerance: float = 0.01,
    k: float = 1.0,
    fix: Mapping[str, object] | None = None,
) -> list[Pair]:
    """The order, the limit and the cost of each space method with each integrator.

    Args:
        scheme: The name of a built-in, or a path. It needs a pde.
        space: Names or tables of space methods. By default, that of the scheme.
        time: Those of integrators, likewise.
        tolerance: On |ω - ω_exact| / |ω_exact|.
        k: The wavenumber to resolve.
        fix: Values for some parameters, in place of the defaults.

    Example:
        >>> import dispgen
        >>> [pair.order for pair in dispgen.compare("upwind3", time=["euler", "rk4"])]
        [1, 3]
    """
    document = from_path(locate(scheme if isinstance(scheme, str) else Path(scheme)))
    lists = (
        [names] if isinstance(names, str | Mapping) else names or [None] for names in (space, time)
    )
    jobs = [
        partial(_pair, document, one, other, tolerance, k, fix or {})
        for one, other in itertools.product(*lists)
    ]
    found = []
    with background() as others:
        waits = [others.start(job) for job in jobs[:3]]
        for n in _progress.counted("pairs", range(len(jobs))):
            found.append(waits[n]())
            waits += map(others.start, jobs[n + 3 : n + 4])
    least = min((pair.evaluations for pair in found if pair.evaluations), default=math.inf)
    return [replace(pair, is_cheapest=pair.evaluations == least) for pair in found]


def _named(choice: Any, document: Document, key: str) -> str:
    choice = document.keys[key].value if choice is None and key in document.keys else choice
    if isinstance(choice, Mapping):
        return " ".join(map(str, choice.values())) if key == "space" else "table"
    return "as written" if choice is None else str(getattr(choice, "name", choice))


def _pair(
    document: Document, space: Any, time: Any, tolerance: float, k: float, fix: Mapping[str, object]
) -> Pair:
    model = _pipeline.with_uniform_base(_pipeline.model_of(document, time, space))
    model = fix_parameters(model, fix)
    if not model.pde:
        raise InputError("a comparison needs the exact solution. Add a 'pde' to the scheme file.")
    pair = Pair(_named(space, document, "space"), _named(time, document, "time"))
    stages = evaluations(document.keys.get("time"), time)
    return _measured(pair, replace(model, engine="numeric"), stages, tolerance, k)


def _measured(pair: Pair, model: Model, stages: int, tolerance: float, k: float) -> Pair:
    spectrum = _pipeline.spectrum(model := _pipeline.intended(model))
    accuracy = MeasuredAccuracy(spectrum.derivation)
    if accuracy.step_power:
        pair = Pair(pair.space, pair.time, *accuracy.orders)

    def limit_at(dx: float) -> tuple[float, bool]:
        """As a Courant number, and whether it is only practical."""
        values = {**model.parameters, "dx": dx}
        unit, finding = float(evaluation.usual_step(model, values, 1)), find_limit(spectrum, values)
        if finding.limit.dt:
            return finding.limit.dt / unit, False
        practical = instability(finding, unit / 2).practical_dt or 0.0
        return practical / unit, bool(practical)

    limit, is_weak = limit_at(1.0)
    pair = replace(pair, limit=rounded(limit, 9), is_weak=is_weak)
    grid = _near_the_limit(spectrum, limit, lambda dx: limit_at(dx)[0], tolerance, k)
    if not (grid and grid.dt):
        if limit:
            note(f"No stable grid was found for {pair.space} with {pair.time} at that tolerance.")
        return pair
    waves = zip(model.wavenumbers, [k * part for part in grid.direction or [1]], strict=True)
    period = 2 * math.pi / float(abs(spectrum.kernel.exact.omega(**dict(waves))).max())
    work = grid.unknowns_per_wavelength**model.dimensions * stages * period / grid.dt
    return replace(pair, unknowns_per_wavelength=grid.unknowns_per_wavelength, evaluations=work)


def _near_the_limit(
    spectrum: Spectrum, limit: float, limit_at: Callable[[float], float], tolerance: float, k: float
) -> Resolution | None:
    """The limit may depend on the grid, and the grid on the step, so the step is searched for."""
    courant = _SHARE * limit if limit < math.inf else 1.0
    low, high, best = 0.0, math.inf, None
    for _ in range(_ROUNDS if limit else 0):
        grid = resolution(spectrum, tolerance, courant, {"k": k}, with_limit=False)
        allowed = _SHARE * limit_at(grid.dx) if grid.dx else 0.0
        if not allowed:
            break
        if allowed == math.inf or abs(allowed / courant - 1) < 0.01:
            return grid
        low, high, best = (courant, high, grid) if courant < allowed else (low, courant, best)
        courant = math.sqrt(low * high) if low > 0 and high < math.inf else allowed
    return best
