"""The stability of a scheme: its limit, the mode that sets it, and how fast it grows past it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen import _progress
from codegen._arrays import common_shape
from codegen._formulas.derivation import Derivation
from codegen._language import evaluation
from codegen._spectrum.kernel import Kernel
from codegen._studies.stability.conditions import sides
from codegen._studies.stability.exact import exact_limit
from codegen._studies.stability.maps import sampled_limits
from codegen._studies.stability.search import Reals, Rows, least_on_sides
from codegen.errors import InputError

_PAST_THE_LIMIT = 1.001
_NEAR_ZERO = 1e-3  # stands in for θ → 0, where every mode is neutral
_USUAL_COURANT = 0.5


@dataclass(frozen=True)
class Stability:
    """Made by `Scheme.stability`. Given arrays, it holds arrays, with NaN or -1 for None."""

    verdict: Any
    """"conditional", "stable" (for every step) or "unstable" (for every small step)."""
    max_dt: Any
    """0 if unstable, and infinite if stable."""
    max_courant: Any
    """Likewise. None if that needs a `speed` and the scheme has none."""
    critical_kdx: Any
    """Where the limit is set, 0 meaning kΔx → 0; if unstable, where growth is worst."""
    critical_mode: Any
    """The place of that mode in the kernels' results."""
    dt: Any
    """The step for the growth: the given one, or for one unstable point, Courant number 1/2."""
    growth_per_step: Any
    """The largest |μ| - 1, or 0 if no mode grows."""
    growth_rate: Any
    """The largest ln|μ| / Δt, or 0."""
    pde_growth_rate: Any
    """The same for the pde. Where it is σ > 0, a step counts as stable if |μ| ≤ 1 + 2σΔt."""

    def _repr_latex_(self) -> str | None:
        if not isinstance(self.verdict, str):
            return None
        if self.verdict != "conditional":
            steps = "every step" if self.verdict == "stable" else "every small step"
            return rf"$\text{{{self.verdict} for {steps}}}$"
        where = rf"= {self.critical_kdx:.6g}" if self.critical_kdx else r"\to 0"
        limit = rf"\Delta t \le \text{{{self.max_dt:.7g}}}"
        return rf"$\text{{stable for }} {limit}, \text{{ set by }} k \Delta x {where}$"


class _Points:
    """The points of parameter space, flattened."""

    def __init__(self, derivation: Derivation, kernel: Kernel, values: Mapping[str, Reals]) -> None:
        self.derivation, self.kernel, self.values = derivation, kernel, values
        self.count = len(values["dx"])

    def evaluate(
        self, function: Callable[..., Any], rows: Rows, angles: Reals, **more: Reals
    ) -> Any:
        # What is the same everywhere stays a scalar, which the kernels are much faster for.
        given = {
            n: v[0] if self.count == 1 or not np.ptp(v) else v[rows]
            for n, v in {**self.values, **more}.items()
        }
        k = angles / self.values["dx"][rows]
        return function(k=k, **given)

    def worst(self, damping: Callable[[Rows, Reals], Reals]) -> tuple[Reals, Reals]:
        """The fastest growth and its angle."""
        lowest, angles = least_on_sides(damping, self.count, sides(self.derivation))
        return np.maximum(-lowest, 0) + 0.0, angles

    def pde_growth(self) -> Reals:
        exact = self.derivation.exact
        if exact is None:
            return np.zeros(self.count)

        def damping(rows: Rows, angles: Reals) -> Reals:
            omega = self.evaluate(self.kernel.exact.omega, rows, angles)
            return np.where(
                omega.imag < -1e-12 * abs(omega), omega.imag, np.maximum(omega.imag, 0)
            ).min(-1)

        at_rest = -np.nan_to_num(
            damping(np.arange(self.count), np.zeros(self.count)), posinf=0, neginf=0
        )
        return np.maximum(self.worst(damping)[0], at_rest) + 0.0

    def growth(self, dt: Reals) -> tuple[Reals, Reals]:
        def damping(rows: Rows, angles: Reals) -> Reals:
            return np.fmin.reduce(
                self.evaluate(self.kernel.omega, rows, angles, dt=dt).imag, axis=-1
            )

        def accurate(rows: Rows, angles: Reals) -> Reals:
            return np.fmin.reduce(self.evaluate(self.kernel.damping, rows, angles, dt=dt), axis=-1)

        return self.worst(accurate if self.count == 1 else damping)

    def dampings(self, rows: Rows, angles: Reals, dt: Reals) -> Reals:
        angles = np.where(abs(angles) < _NEAR_ZERO, np.copysign(_NEAR_ZERO, angles), angles)
        return np.nan_to_num(self.evaluate(self.kernel.damping, rows, angles, dt=dt), nan=np.inf)

    def limits(self, pde_growth: Reals) -> tuple[Reals, Reals]:
        limits, angles = np.full((2, self.count), np.nan)
        if len(calm := np.flatnonzero(pde_growth == 0)):
            some = {name: array[calm] for name, array in self.values.items()}
            limits[calm], angles[calm] = sampled_limits(self.derivation, self.kernel, some)
        for row in _progress.counted("exact limits", np.flatnonzero(np.isnan(limits))):
            point = {name: float(array[row]) for name, array in self.values.items()}
            limit = exact_limit(self.derivation, point, pde_growth[row])
            limits[row], angles[row] = float(f"{limit.dt:.13g}"), next(iter(limit.angles), np.nan)
            # Of several angles that tie, take the one that grows fastest.
            if len(limit.angles) > 1 and limit.dt:
                step = np.full(self.count, limit.dt * _PAST_THE_LIMIT)
                tied = self.dampings(np.array([row]), np.array(limit.angles), step)
                angles[row] = limit.angles[np.argmin(tied.min(axis=-1))]
        return limits, np.where(limits < np.inf, angles, np.nan)


def stability(derivation: Derivation, kernel: Kernel, given: Mapping[str, Any]) -> Stability:
    model, kernel = derivation.model, kernel._as_derived(derivation.model.sign)
    if "k" in given:
        raise InputError("stability is over all wavenumbers, so it takes no k.")
    arrays = evaluation.checked_values(model, given)
    shape = common_shape(arrays)
    values = {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
    dt = values.pop("dt", None)
    points = _Points(derivation, kernel, values)
    if not points.count:
        return Stability(np.empty(shape, str), *np.empty((8, *shape)))
    everywhere = np.arange(points.count)
    points.evaluate(kernel.mu, everywhere, np.ones(points.count), dt=values["dx"])  # refuses a kink

    pde_growth = points.pde_growth()
    limits, angles = points.limits(pde_growth)
    bounded = (limits > 0) & (limits < np.inf)
    usual = np.broadcast_to(evaluation.usual_step(model, values, _USUAL_COURANT), limits.shape)
    probe = np.where(bounded, limits * _PAST_THE_LIMIT, usual if dt is None else dt)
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
    fields = [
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
        return Stability(*(field.reshape(shape) for field in fields))
    items = [field.item() for field in fields]
    items[2], items[4] = float(f"{items[2]:.12g}"), None if items[4] < 0 else items[4]
    return Stability(
        *(None if isinstance(item, float) and math.isnan(item) else item for item in items)
    )
