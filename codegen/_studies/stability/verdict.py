"""The stability of a scheme: its limit, the mode that sets it, and how fast it grows past it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from codegen._arrays import common_shape
from codegen._language import evaluation
from codegen._spectrum.protocol import Spectrum
from codegen._studies.stability.box_points import points_of
from codegen._studies.stability.points import PAST_THE_LIMIT
from codegen.errors import InputError

USUAL_COURANT = 0.5
Word = TypeVar("Word")
Number = TypeVar("Number")
Maybe = TypeVar("Maybe")
Place = TypeVar("Place")
Wave = TypeVar("Wave")


@dataclass(frozen=True)
class Stability(Generic[Word, Number, Maybe, Place, Wave]):
    """The limit on the step. `Scheme.stability` makes it.

    For one point, the fields are str, float and int, or None where they have no value. Given
    arrays, the fields before `method` are arrays, with NaN or -1 for None.

    Attributes:
        verdict: "conditional", "stable" (for every step) or "unstable" (for every small step).
            A scheme with no dt in it is "stable" or "unstable" at the values of its parameters.
        max_dt: The largest stable step: 0 if unstable, and infinite if stable. None with no dt.
        max_courant: Likewise. None if that needs a `speed` and the scheme has none.
        critical_kdx: Where the limit is set, 0 meaning kΔx → 0; if unstable, where growth is worst.
            On several axes it is a list, or has a last axis of its own.
        critical_mode: The place of that mode in the kernels' results.
        dt: The step for the growth: the given one. For one unstable point it is otherwise Courant
            number 1/2, or less if something other than the cause grows there.
        growth_per_step: The largest |μ| - 1, or 0 if no mode grows.
        growth_rate: The largest ln|μ| / Δt, or 0.
        pde_growth_rate: The same for the pde, or with no pde, for a source term. The modes that
            continue this growth are no instability.
        method: "exact" if each limit is from exact arithmetic, and "numeric" if from a search.
        practical_dt: For one weakly unstable point, the limit for a growth of 1e-6 a step.
        practical_courant: Its Courant number.
        critical_direction: On several axes, the unit vector along which the angles tend to
            `critical_kdx`, if one point has its limit set in that way, as by long waves.
        ranges: For one point, the stable intervals (low, high) of each name that was asked for.
        notes: Sentences that qualify the verdict of one point.

    Example:
        >>> import dispgen
        >>> found = dispgen.load("upwind").stability(dx=0.5)
        >>> found.verdict, found.max_dt, found.method
        ('conditional', 0.5, 'exact')
    """

    verdict: Word
    max_dt: Number
    max_courant: Maybe
    critical_kdx: Wave
    critical_mode: Place
    dt: Maybe
    growth_per_step: Maybe
    growth_rate: Maybe
    pde_growth_rate: Number
    method: str = "exact"
    practical_dt: float | None = None
    practical_courant: float | None = None
    ranges: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    critical_direction: list[float] | None = None

    def _repr_latex_(self) -> str | None:
        if not isinstance(self.verdict, str):
            return None
        if self.verdict != "conditional":
            steps = "every step" if self.verdict == "stable" else "every small step"
            steps = "these values" if self.max_dt is None else steps
            return rf"$\text{{{self.verdict} for {steps}}}$"
        parts = np.ravel(np.array(self.critical_kdx, float))
        angles = ", ".join(f"{part:.6g}" for part in parts)
        where = (
            r"\to 0" if not parts.any() else f"= ({angles})" if parts[1:].size else f"= {angles}"
        )
        limit = rf"\Delta t \le \text{{{self.max_dt:.7g}}}"
        return rf"$\text{{stable for }} {limit}, \text{{ set by }} k \Delta x {where}$"


Reals = NDArray[np.float64]
AtPoint = Stability[str, float, float | None, int | None, float | list[float] | None]
OnArrays = Stability[NDArray[np.str_], Reals, Reals, NDArray[np.intp], Reals]


def stability(
    spectrum: Spectrum,
    given: Mapping[str, Any],
    growth: float = 0.0,
    probe_for: Callable[[float, float], float] = lambda usual, rate: usual,
) -> Stability[Any, Any, Any, Any, Any]:
    """For |μ| ≤ 1 + growth. `probe_for` picks the step at which one unstable point is described."""
    model = spectrum.model
    if not given.keys().isdisjoint(model.wavenumbers):
        raise InputError("stability is over all wavenumbers, so it takes no k.")
    arrays = evaluation.checked_values(model, given)
    shape = common_shape(arrays)
    values = {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
    dt = values.pop("dt", None)
    points = points_of(spectrum, values)
    if not points.count:
        return replace(
            Stability(np.empty(shape, str), *np.empty((8, *shape))), method=points.method
        )
    everywhere = np.arange(points.count)
    limits, angles, pde_growth = points.limits(growth)
    bounded = (limits > 0) & (limits < np.inf)
    usual = np.broadcast_to(evaluation.usual_step(model, values, USUAL_COURANT), limits.shape)
    if dt is None and not shape and not limits[0]:
        dt = np.array([probe_for(float(usual[0]), float(pde_growth[0]))])
    probe = np.where(bounded, limits * PAST_THE_LIMIT, usual if dt is None else dt)
    rates = np.full(points.count, np.nan)
    if dt is not None:
        rates, worst = points.growth(dt)
        rates[(dt <= limits) & (pde_growth == 0) & (not growth)] = 0
        is_worst = (limits == 0) & (rates > 0)
        angles[is_worst] = worst[is_worst]
    modes = np.argmin(points.dampings(everywhere, np.nan_to_num(angles), probe), axis=-1)
    angles, towards = points.reported(angles)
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
        return replace(
            Stability(*(one.reshape(*shape, *one.shape[1:]) for one in fields)),
            method=points.method,
        )
    items: list[Any] = [one.item() if one.ndim == 1 else _vector(one[0]) for one in fields]
    items[2], items[4] = float(f"{items[2]:.12g}"), None if items[4] < 0 else items[4]
    items = [None if isinstance(item, float) and math.isnan(item) else item for item in items]
    direction = None if towards is None else _vector(towards[0])
    return replace(Stability(*items), method=points.method, critical_direction=direction)


def _vector(parts: Reals) -> list[float] | None:
    return None if np.isnan(parts).any() else parts.tolist()
