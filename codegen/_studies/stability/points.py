"""The limit and the growth at each point of parameter space, by the engine that the scheme has."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from codegen import _progress
from codegen._spectrum.engines import NumericSpectrum
from codegen._spectrum.protocol import Spectrum
from codegen._studies.stability.exact import exact_limit
from codegen._studies.stability.maps import sampled_limits
from codegen._studies.stability.scan import Scan
from codegen._studies.stability.search import Reals, Rows, least_on_sides

PAST_THE_LIMIT = 1.001
_NEAR_ZERO = 1e-3  # stands in for θ → 0, where every mode is neutral


class Points:
    """The points, flattened. `method` becomes "numeric" once a limit has come from a search."""

    def __init__(self, spectrum: Spectrum, values: Mapping[str, Reals]) -> None:
        self.spectrum, self.kernel, self.values = spectrum, spectrum.kernel, values
        self.count, self.method = len(values["dx"]), spectrum.kernel.method

    def _at(self, row: int) -> dict[str, float]:
        return {name: float(array[row]) for name, array in self.values.items()}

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
        lowest, angles = least_on_sides(damping, self.count, self.spectrum.sides)
        return np.maximum(-lowest, 0) + 0.0, angles

    def pde_growth(self) -> Reals:
        if not self.spectrum.model.pde:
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
        """The largest ln|μ| / Δt or else 0, and its angle."""
        if isinstance(self.spectrum, NumericSpectrum):
            rows = _progress.counted("growth rates", range(self.count))
            worst = [Scan(self.spectrum, self._at(row), 0).worst(float(dt[row])) for row in rows]
            excess, angles = np.array(worst).T
            return np.log1p(np.maximum(excess, 0)) / dt, angles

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
        spectrum = self.spectrum
        if self.method == "exact":
            everywhere, steps = np.arange(self.count), self.values["dx"]
            self.evaluate(
                self.kernel.mu, everywhere, np.ones(self.count), dt=steps
            )  # refuses a kink
            if len(calm := np.flatnonzero(pde_growth == 0)):
                some = {name: array[calm] for name, array in self.values.items()}
                limits[calm], angles[calm] = sampled_limits(spectrum.derivation, self.kernel, some)
            self.method = "exact" if np.isnan(limits).all() else "numeric"
        for row in _progress.counted("limits", np.flatnonzero(np.isnan(limits)).tolist()):
            if isinstance(spectrum, NumericSpectrum):
                limit = Scan(spectrum, self._at(row), float(f"{pde_growth[row]:.6g}")).limit()
            else:
                limit = exact_limit(spectrum.derivation, self._at(row), pde_growth[row])
            limits[row], angles[row] = float(f"{limit.dt:.13g}"), next(iter(limit.angles), np.nan)
            # Of several angles that tie, take the one that grows fastest.
            if len(limit.angles) > 1 and limit.dt:
                step = np.full(self.count, limit.dt * PAST_THE_LIMIT)
                tied = self.dampings(np.array([row]), np.array(limit.angles), step)
                angles[row] = limit.angles[np.argmin(tied.min(axis=-1))]
        return limits, np.where(limits < np.inf, angles, np.nan)
