"""The stability of a scheme: its limit, the mode that sets it, and how fast it grows past it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._language import evaluation
from ..._language.model import Model
from ..._spectrum.arrays import Indices, Reals
from ..._spectrum.spectrum import Spectrum
from .intervals import rounded
from .limits import Finding
from .witness import (
    BESIDE,
    Critical,
    Fastest,
    Witness,
    critical_wave,
    fastest_growth,
    for_users,
)

USUAL_COURANT = 0.5
_TIE = 1e-6  # modes whose damping differs by a smaller share grow alike, as mirror images do
_COURANT_DIGITS = 12  # the rest is the rounding of a product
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
            On several axes it is a list, or has a last axis of its own. None with no space.
        critical_mode: The place of that mode in the kernels' results.
        dt: The step for the growth: the given one. For one unstable point it is otherwise Courant
            number 1/2, or less if something other than the cause grows there.
        growth_per_step: The largest |μ| - 1, or 0 if no mode grows.
        growth_rate: The largest ln|μ| / Δt, or 0.
        pde_growth_rate: The growth rate of the equations themselves, which no time step cures.
            The verdict is then only on the growth that the discretisation adds.
        method: "exact" if stability below each limit is proved, and "numeric" if a search only
            found no instability there.
        practical_dt: For one weakly unstable point, the limit for a growth of 1e-6 a step.
        practical_courant: Its Courant number.
        critical_direction: On several axes, the unit vector along which the angles tend to
            `critical_kdx`, if one point has its limit set in that way, as by long waves.
        ranges: For one point, the stable intervals (low, high) of each name that was asked for.
        witness: For one point with a finite limit, a `Witness`: a wave that is proved to grow.
        notes: Sentences that qualify the verdict of one point.
        limits: For one point with ends or a grid, the limit of each of "interior", "left", "right"
            and "grid" that it has. With a grid, that of the interior is the frozen estimate.
        set_by: Which of those sets `max_dt`; "interior" in a tie.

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
    witness: Witness | None = None
    limits: dict[str, float] = field(default_factory=dict)
    set_by: str | None = None

    def _repr_latex_(self) -> str | None:
        """Return the verdict for a notebook. Arrays have no such form."""
        if not isinstance(self.verdict, str):
            return None
        text = self._verdict_in_latex()
        if self.verdict == "unstable":
            return f"${text}$"
        if np.greater(np.array(self.pde_growth_rate, float), 0):
            growth = f"the equations themselves grow at a rate of {self.pde_growth_rate:.6g}"
            text = rf"\text{{{growth}; otherwise }} {text}"
        evidence = "proved" if self.method == "exact" else "by a search, not proved"
        return rf"${text} \text{{ ({evidence})}}$"

    def _verdict_in_latex(self) -> str:
        """Return the limit of one point, with the wavenumber that sets it."""
        if self.verdict != "conditional":
            steps = "every step" if self.verdict == "stable" else "every small step"
            if self.max_dt is None:
                steps = "these values"
            return rf"\text{{{self.verdict} for {steps}}}"
        limit = rf"\Delta t \le \text{{{self.max_dt:.7g}}}"
        if self.critical_mode is None or self.critical_kdx is None:
            return limit
        angles = np.ravel(np.array(self.critical_kdx, float))
        listed = ", ".join(f"{angle:.6g}" for angle in angles)
        if not angles.any():
            where = r"\to 0"
        elif len(angles) > 1:
            where = f"= ({listed})"
        else:
            where = f"= {listed}"
        return rf"\text{{stable for }} {limit}, \text{{ set by }} k \Delta x {where}"


AtPoint = Stability[str, float, float | None, int | None, float | list[float] | None]
OnArrays = Stability[NDArray[np.str_], Reals, Reals, Indices, Reals]


def of_a_limit(
    model: Model, values: Mapping[str, float], limit: float, own_rate: float, digits: int = 9
) -> AtPoint:
    """What follows from a limit alone, which is known to so many digits."""
    courant = float(courant_numbers(model, values, np.array(limit)))
    return Stability(
        verdict=str(verdicts(np.array(limit))),
        max_dt=limit,
        max_courant=None if math.isnan(courant) else rounded(courant, digits),
        critical_kdx=None,
        critical_mode=None,
        dt=None,
        growth_per_step=None,
        growth_rate=None,
        pde_growth_rate=own_rate,
        method="numeric",
    )


def without_step(result: AtPoint) -> AtPoint:
    """For a scheme with no Δt in it, which has a verdict and a growth a step but no limit."""
    emptied: dict[str, Any] = dict.fromkeys(("max_dt", "max_courant", "dt", "growth_rate"))
    return replace(result, limits={}, **emptied)


def at_point(spectrum: Spectrum, finding: Finding, dt: float | None = None) -> AtPoint:
    """With the growth at a step, if one is given. A limit of 0 is always described at one."""
    values = finding.growth.values
    limit = finding.limit.dt
    result = of_a_limit(spectrum.model, values, limit, finding.own.rate, _COURANT_DIGITS)
    if finding.is_exact:
        result = replace(result, method="exact")
    if dt is None and not limit:
        dt = usual_step(spectrum.model, values)
    if dt is not None:
        fastest = _fastest(finding, dt)
        per_step = _per_step(fastest.rate, dt)
        result = replace(result, dt=dt, growth_per_step=per_step, growth_rate=fastest.rate)
        if not limit:
            return _set_by(result, spectrum, values | {"dt": dt}, _cause(finding, dt, fastest))
    if limit == math.inf:
        return result
    critical = critical_wave(finding)
    # A thin unstable window may close again before the first of these steps.
    steps = finding.steps_past_the_limit
    past = next((dt for dt in steps if finding.excess.at(dt).precise(critical.wave) > 0), steps[0])
    return _set_by(result, spectrum, values | {"dt": past}, critical)


def _set_by(
    result: AtPoint, spectrum: Spectrum, values: Mapping[str, float], critical: Critical
) -> AtPoint:
    """With the critical wave, and the mode of it that grows fastest at these values."""
    wave = critical.wave
    if not wave.any():  # at k = 0 the modes have no places, so a long wave stands in
        wave = wave + BESIDE
    mode = int(least_damped(spectrum.dampings(values, wave)))
    result = replace(result, critical_mode=mode)
    if not spectrum.model.has_space:
        return result
    result = replace(result, critical_kdx=for_users(spectrum.domain.kdx(critical.angles) + 0.0))
    if critical.direction is None or len(wave) == 1:
        return result
    direction = spectrum.domain.kdx(critical.direction)
    direction /= np.linalg.norm(direction)
    return replace(result, critical_direction=(direction.round(4) + 0.0).tolist())


def usual_step(model: Model, values: Mapping[str, float]) -> float:
    """That at which an unstable scheme is described."""
    return float(evaluation.usual_step(model, values, USUAL_COURANT))


def verdicts(limits: Reals) -> NDArray[np.str_]:
    """The word for each limit."""
    return np.select([limits == 0, limits == np.inf], ["unstable", "stable"], "conditional")


def courant_numbers(model: Model, values: Mapping[str, float | Reals], limits: Reals) -> Reals:
    """Those of some limits. 0 and infinity need no speed, and the others are NaN without one."""
    with np.errstate(all="ignore"):
        courant = limits * evaluation.speed(model, {**values, "dt": limits}) / values["dx"]
    return np.where((limits > 0) & (limits < np.inf), courant, limits)


def least_damped(dampings: Reals) -> Indices:
    """The place of that mode on the last axis. Of several that tie, the first."""
    dampings = np.where(np.isnan(dampings), np.inf, dampings)
    least = dampings.min(axis=-1, keepdims=True)
    return np.isclose(dampings, least, rtol=_TIE, atol=0).argmax(axis=-1)


def _fastest(finding: Finding, dt: float) -> Fastest:
    """Under the limit nothing grows, unless some growth is allowed."""
    if dt <= finding.limit.dt and not (finding.own.rate or finding.excess.allowed):
        return Fastest(None, 0.0)
    return fastest_growth(finding.growth, dt, finding.limit.waves)


def _per_step(rate: float, dt: float) -> float:
    """|μ| - 1, from ln|μ| / Δt."""
    with np.errstate(over="ignore"):
        return float(np.expm1(rate * dt))


def _cause(finding: Finding, dt: float, fastest: Fastest) -> Critical:
    """The worst wave of the step; or if that step is stable, a wave at which small ones are not."""
    excess = finding.excess
    wave = fastest.wave
    if excess.band:  # the equation's own growth may be the fastest, but is not the cause
        peak = excess.survey.worst(excess.at(dt), finding.limit.waves)
        wave = finding.growth.domain.usual_form(peak.place) if peak else None
    if wave is not None:
        return Critical(wave)
    sawtooth = np.full(finding.growth.domain.axes, math.pi)
    return Critical(next(iter(finding.limit.waves), sawtooth))
