"""The stability of a scheme: its limit, the mode that sets it, and how fast it grows past it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from codegen._arrays import common_shape
from codegen._language import evaluation
from codegen._spectrum.protocol import Spectrum
from codegen._studies.stability.points import PAST_THE_LIMIT, Points
from codegen.errors import InputError

_USUAL_COURANT = 0.5
Word = TypeVar("Word")
Number = TypeVar("Number")
Maybe = TypeVar("Maybe")
Place = TypeVar("Place")


@dataclass(frozen=True)
class Stability(Generic[Word, Number, Maybe, Place]):
    """The limit on the step. `Scheme.stability` makes it.

    For one point, the fields are str, float and int, or None where they have no value. Given
    arrays, each field but `method` is an array, with NaN or -1 for None.

    Attributes:
        verdict: "conditional", "stable" (for every step) or "unstable" (for every small step).
        max_dt: The largest stable step: 0 if unstable, and infinite if stable.
        max_courant: Likewise. None if that needs a `speed` and the scheme has none.
        critical_kdx: Where the limit is set, 0 meaning kΔx → 0; if unstable, where growth is worst.
        critical_mode: The place of that mode in the kernels' results.
        dt: The step for the growth: the given one, or for one unstable point, Courant number 1/2.
        growth_per_step: The largest |μ| - 1, or 0 if no mode grows.
        growth_rate: The largest ln|μ| / Δt, or 0.
        pde_growth_rate: The same for the pde. If it is σ > 0, a step is stable for |μ| ≤ 1 + 2σΔt.
        method: "exact" if each limit is from exact arithmetic, and "numeric" if from a search.

    Example:
        >>> import dispgen
        >>> found = dispgen.load("upwind").stability(dx=0.5)
        >>> found.verdict, found.max_dt, found.method
        ('conditional', 0.5, 'exact')
    """

    verdict: Word
    max_dt: Number
    max_courant: Maybe
    critical_kdx: Maybe
    critical_mode: Place
    dt: Maybe
    growth_per_step: Maybe
    growth_rate: Maybe
    pde_growth_rate: Number
    method: str = "exact"

    def _repr_latex_(self) -> str | None:
        if not isinstance(self.verdict, str):
            return None
        if self.verdict != "conditional":
            steps = "every step" if self.verdict == "stable" else "every small step"
            return rf"$\text{{{self.verdict} for {steps}}}$"
        where = rf"= {self.critical_kdx:.6g}" if self.critical_kdx else r"\to 0"
        limit = rf"\Delta t \le \text{{{self.max_dt:.7g}}}"
        return rf"$\text{{stable for }} {limit}, \text{{ set by }} k \Delta x {where}$"


Reals = NDArray[np.float64]
AtPoint = Stability[str, float, float | None, int | None]
OnArrays = Stability[NDArray[np.str_], Reals, Reals, NDArray[np.intp]]


def stability(spectrum: Spectrum, given: Mapping[str, Any]) -> Stability[Any, Any, Any, Any]:
    model = spectrum.model
    if "k" in given:
        raise InputError("stability is over all wavenumbers, so it takes no k.")
    arrays = evaluation.checked_values(model, given)
    shape = common_shape(arrays)
    values = {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
    dt = values.pop("dt", None)
    points = Points(spectrum, values)
    if not points.count:
        return replace(
            Stability(np.empty(shape, str), *np.empty((8, *shape))), method=points.method
        )
    everywhere = np.arange(points.count)
    pde_growth = points.pde_growth()
    limits, angles = points.limits(pde_growth)
    bounded = (limits > 0) & (limits < np.inf)
    usual = np.broadcast_to(evaluation.usual_step(model, values, _USUAL_COURANT), limits.shape)
    probe = np.where(bounded, limits * PAST_THE_LIMIT, usual if dt is None else dt)
    rates = np.full(points.count, np.nan)
    if dt is not None or (not shape and not limits[0]):
        dt = usual if dt is None else dt
        rates, worst = points.growth(dt)
        rates[(dt <= limits) & (pde_growth == 0)] = 0
        angles = np.where((limits == 0) & (rates > 0), worst, angles)
    modes = np.argmin(points.dampings(everywhere, np.nan_to_num(angles), probe), axis=-1)
    steps = np.full(points.count, np.nan) if dt is None else dt
    with np.errstate(all="ignore"):
        speed = evaluation.speed(model, values | {"dt": limits})
        courant = np.where(bounded, limits * speed / values["dx"], limits)
        per_step = np.expm1(rates * steps)
    verdict = np.where(bounded, "conditional", np.where(limits, "stable", "unstable"))
    fields: list[Any] = [
        verdict,
        limits,
        courant,
        angles,
        np.where(limits < np.inf, modes, -1),
        steps,
        per_step,
        rates,
        pde_growth,
    ]
    if shape:
        return Stability(*[*(field.reshape(shape) for field in fields), points.method])
    items = [field.item() for field in fields]
    items[2], items[4] = float(f"{items[2]:.12g}"), None if items[4] < 0 else items[4]
    items = [None if isinstance(item, float) and math.isnan(item) else item for item in items]
    return Stability(*[*items, points.method])
