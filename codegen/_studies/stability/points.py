"""The limit and the growth at each point of parameter space, by the engine that the scheme has."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from codegen import _progress
from codegen._spectrum.engines import NumericSpectrum
from codegen._spectrum.protocol import Spectrum
from codegen._studies.stability.allowed import allowed_limit
from codegen._studies.stability.exact import Limit, exact_limit
from codegen._studies.stability.maps import sampled_limits
from codegen._studies.stability.moduli import Moduli
from codegen._studies.stability.scan import Scan
from codegen._studies.stability.search import Reals, Rows, least_on_sides
from codegen._studies.stability.sources import pde_damping, source_rate

PAST_THE_LIMIT = 1.001
_NEAR_ZERO = 1e-3  # stands in for θ → 0, where every mode is neutral


class Points:
    """The points, flattened. `method` becomes "numeric" once a limit has come from a search."""

    def __init__(self, spectrum: Spectrum, values: Mapping[str, Reals]) -> None:
        self.spectrum, self.kernel, self.values = spectrum, spectrum.kernel, values
        self.count, self.method = len(values["dx"]), spectrum.kernel.method
        self.angle_shape: tuple[int, ...] = ()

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

    def _some(self, rows: Rows) -> Points:
        return type(self)(self.spectrum, {n: v[rows] for n, v in self.values.items()})

    def own_rates(self) -> Reals:
        """The growth rate of the pde, or with no pde, that which a source term causes."""
        if not self.spectrum.derivation.symbol.has_step:
            return np.zeros(self.count)
        if not self.spectrum.model.pde:
            return np.array([source_rate(self.spectrum, self._at(n)) for n in range(self.count)])
        return self._pde_rates()

    def _pde_rates(self) -> Reals:
        def damping(rows: Rows, angles: Reals) -> Reals:
            return pde_damping(self.evaluate(self.kernel.exact.omega, rows, angles)).min(-1)

        at_rest = -np.nan_to_num(
            damping(np.arange(self.count), np.zeros(self.count)), posinf=0, neginf=0
        )
        return np.maximum(self.worst(damping)[0], at_rest) + 0.0

    def growth(self, dt: Reals) -> tuple[Reals, Reals]:
        """The largest ln|μ| / Δt or else 0, and its angle."""
        if isinstance(self.spectrum, NumericSpectrum):
            rows = _progress.counted("growth rates", range(self.count))
            worst = [Scan(self.spectrum, self._at(row)).worst(float(dt[row])) for row in rows]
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

    def limits(self, growth: float = 0.0) -> tuple[Reals, Reals, Reals]:
        """Each limit for |μ| ≤ 1 + growth, its angle, and the growth rate of the equation."""
        spectrum, everywhere = self.spectrum, np.arange(self.count)
        if self.method == "exact":  # this refuses a kink
            self.evaluate(self.kernel.mu, everywhere, np.ones(self.count), dt=self.values["dx"])
        rates = self.own_rates() if spectrum.model.pde or growth else np.zeros(self.count)
        limits, angles = self._blank()
        if len(strict := np.flatnonzero((rates == 0) & (not growth))):
            limits[strict], angles[strict] = (some := self._some(strict))._strict_limits()
            self.method = some.method
        if not spectrum.model.pde and len(unstable := np.flatnonzero(limits == 0)):
            rates[unstable] = self._some(unstable).own_rates()
        for row in _progress.counted("limits", np.flatnonzero((rates > 0) | (growth > 0)).tolist()):
            limit = allowed_limit(Moduli(spectrum, self._at(row)), rates[row], growth)
            limits[row], angles[row], self.method = limit.dt, self._angle(row, limit), "numeric"
        angles[limits == np.inf] = np.nan
        return limits, angles, rates

    def reported(self, angles: Reals) -> tuple[Reals, Reals | None]:
        """As users get them; and on several axes, the direction of long waves that set a limit."""
        return angles, None

    def _blank(self) -> tuple[Reals, Reals]:
        return np.full(self.count, np.nan), np.full((self.count, *self.angle_shape), np.nan)

    def _searched_limit(self, row: int) -> Limit:
        assert isinstance(self.spectrum, NumericSpectrum)
        return Scan(self.spectrum, self._at(row)).limit()

    def _strict_limits(self) -> tuple[Reals, Reals]:
        limits, angles = self._blank()
        spectrum = self.spectrum
        if self.method == "exact":
            limits, angles = sampled_limits(spectrum.derivation, self.kernel, self.values)
            self.method = "exact" if np.isnan(limits).all() else "numeric"
        for row in _progress.counted("limits", np.flatnonzero(np.isnan(limits)).tolist()):
            if isinstance(spectrum, NumericSpectrum):
                limit = self._searched_limit(row)
            else:
                limit = exact_limit(spectrum.derivation, self._at(row))
            limits[row], angles[row] = float(f"{limit.dt:.13g}"), self._angle(row, limit)
        return limits, angles

    def _angle(self, row: int, limit: Limit) -> Any:
        """Of several angles that tie, the one that grows fastest."""
        if len(limit.angles) < 2 or not limit.dt:
            return next(iter(limit.angles), np.nan)
        step = np.full(self.count, limit.dt * PAST_THE_LIMIT)
        tied = self.dampings(np.array([row]), np.array(limit.angles), step)
        return limit.angles[np.argmin(tied.min(axis=-1))]
