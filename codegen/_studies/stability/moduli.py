"""|μ| - 1 of every mode at one set of parameters, from either engine, in doubles."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen._spectrum.engines import NumericSpectrum
from codegen._spectrum.numeric.modes import ANY_ANGLE
from codegen._spectrum.protocol import Spectrum
from codegen._studies.climbing import tensor
from codegen._studies.stability.growth import Growth
from codegen._studies.stability.search import Reals
from codegen.errors import InputError

_NOISE = 1e-14


@dataclass(frozen=True)
class Excess:
    """A row for each angle, with the largest |μ| first. |μ| - 1 lies between `low` and `high`."""

    low: Reals
    high: Reals
    near_one: NDArray[np.bool_]


class Moduli:
    def __init__(self, spectrum: Spectrum, values: Mapping[str, float]) -> None:
        self.spectrum, self.values = spectrum, {n: v for n, v in values.items() if n != "dt"}
        self._growth = (
            Growth(spectrum, self.values) if isinstance(spectrum, NumericSpectrum) else None
        )
        count = self._growth.angle_count if self._growth else 512
        even = np.linspace(0, math.pi, count + 1)
        octaves = np.arange(1, 20, 2 if self._growth else 1)
        axes = spectrum.model.dimensions
        half = np.union1d(even, even[1] * 2.0 ** -(octaves if axes == 1 else np.array([2, 5, 9])))
        whole = np.union1d(-half, half)
        lines = [whole if len(spectrum.sides) > 1 else half, *[whole] * (axes - 1)]
        self.shape = tuple(map(len, lines))
        self.angles = lines[0] if axes == 1 else tensor(lines)  # on several axes, a row each

    @cached_property
    def unit(self) -> float:
        """A step at which the fastest modes have begun to move."""
        if self._growth:
            return self._growth.unit
        dx = self.values["dx"]
        for octaves in (100, 50, 25, 12):  # a kernel refuses steps whose powers would underflow
            steps = dx * 2.0 ** np.arange(-octaves, octaves)
            with suppress(InputError), np.errstate(all="ignore"):
                mu = self.spectrum.kernel.mu(**self.values, k=ANY_ANGLE / dx, dt=steps)
                sums = np.array([mu.sum(axis=-1), (mu * mu).sum(axis=-1)])
                moved = np.flatnonzero((abs(sums - sums[:, :1]) > 0.5).any(axis=0))
                return float(steps[moved[0]]) if len(moved) and moved[0] > 2 else dx
        return dx

    def __call__(self, angles: Reals, dt: float) -> Excess:
        if self._growth:
            mu, low, high = self._growth.by_mode(angles, dt)
        else:
            mu, rates = self._from_kernel(angles, dt)
            with np.errstate(over="ignore"):
                excess = np.expm1(dt * rates)
            low, high = excess - _NOISE, excess + _NOISE
        order = np.argsort(-low, axis=-1)
        columns: tuple[Any, ...] = low, high, abs(mu - 1) < 0.5
        return Excess(*(np.take_along_axis(column, order, -1) for column in columns))

    def _from_kernel(self, angles: Reals, dt: float) -> tuple[Any, Reals]:
        """Each μ, and its ln|μ| / Δt, which resolves far more than |μ| itself."""
        point: dict[str, Any] = {**self.values, "k": angles / self.values["dx"], "dt": dt}
        rates = -self.spectrum.kernel.damping(**point)
        return self.spectrum.kernel.mu(**point), np.where(np.isnan(rates), -np.inf, rates)

    def rate_near_one(self, angles: Reals, dt: float) -> float:
        """The largest ln|μ| / Δt of a root near 1, for a very small step; or 0."""
        if self._growth and self._growth.has_rays:
            return self._growth.fastest_rate(angles)
        if self._growth:
            found = self(angles, dt)
            return float(found.low.max(where=found.near_one, initial=0)) / dt
        mu, rates = self._from_kernel(angles, dt)
        return float(rates.max(where=(abs(mu - 1) < 0.5) & (rates > _NOISE / self.unit), initial=0))
