"""The stability at each point of arrays of cell sizes, parameters and steps."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from codegen import _progress
from codegen._arrays import common_shape
from codegen._language import evaluation
from codegen._spectrum.arrays import Flags, Indices, Reals
from codegen._spectrum.spectrum import Spectrum
from codegen._studies.conditions.calm import is_proved_calm
from codegen._studies.stability.batch.limits import is_worthwhile, sampled_limits
from codegen._studies.stability.batch.minima import least_on_sides
from codegen._studies.stability.equation import OwnGrowth, own_growth
from codegen._studies.stability.limits import PAST_THE_LIMIT, find_limit
from codegen._studies.stability.verdict import (
    USUAL_COURANT,
    OnArrays,
    Stability,
    at_point,
    courant_numbers,
    least_damped,
    verdicts,
)
from codegen._studies.stability.witness import BESIDE

Columns = dict[str, Reals]


def on_arrays(spectrum: Spectrum, given: Mapping[str, object], allowed: float = 0.0) -> OnArrays:
    """For |μ| ≤ 1 + `allowed`. Every field has the broadcast shape of the values."""
    arrays = evaluation.checked_values(spectrum.model, given)
    shape = common_shape(arrays)
    table = _Table(spectrum, {n: np.broadcast_to(a, shape).ravel() for n, a in arrays.items()})
    if not allowed and is_worthwhile(spectrum, math.prod(shape)):
        table.fill_at_once()
    table.fill_one_by_one(allowed)
    with np.errstate(over="ignore"):
        growth_per_step = np.expm1(table.rates * table.steps)
    axes = spectrum.model.dimensions
    return Stability(
        verdict=verdicts(table.limits).reshape(shape),
        max_dt=table.limits.reshape(shape),
        max_courant=courant_numbers(spectrum.model, table.values, table.limits).reshape(shape),
        critical_kdx=table.angles.reshape(shape if axes == 1 else (*shape, axes)),
        critical_mode=table.modes.reshape(shape),
        dt=table.steps.reshape(shape),
        growth_per_step=growth_per_step.reshape(shape),
        growth_rate=table.rates.reshape(shape),
        pde_growth_rate=table.own_rates.reshape(shape),
        method="exact" if table.is_exact else "numeric",
    )


class _Table:
    """A row for each point. A limit is NaN until it is found."""

    def __init__(self, spectrum: Spectrum, columns: Columns) -> None:
        self._spectrum, count = spectrum, len(columns["dx"])
        self.values = {name: column for name, column in columns.items() if name != "dt"}
        self._has_steps = "dt" in columns
        self.limits, self.rates = np.full((2, count), np.nan)
        self.steps = np.array(columns.get("dt", self.rates))
        self.angles = np.full((count, spectrum.model.dimensions), np.nan)
        self.modes, self.own_rates = np.full(count, -1), np.zeros(count)
        self.is_exact = not spectrum.derivation.obstacle

    def _at(self, row: int) -> dict[str, float]:
        return {name: float(column[row]) for name, column in self.values.items()}

    def fill_one_by_one(self, allowed: float) -> None:
        """The rows that are left, each as a single point."""
        for row in _progress.counted("limits", np.flatnonzero(np.isnan(self.limits)).tolist()):
            finding = find_limit(self._spectrum, self._at(row), allowed)
            dt = float(self.steps[row]) if self._has_steps else None
            found = at_point(self._spectrum, finding, dt)
            self.limits[row], self.own_rates[row] = found.max_dt, found.pde_growth_rate
            self.is_exact &= finding.is_exact
            if found.critical_mode is not None:
                self.angles[row], self.modes[row] = found.critical_kdx, found.critical_mode
            if self._has_steps:
                self.rates[row] = found.growth_rate

    def fill_at_once(self) -> None:
        """Those rows at which the equation does not grow, and doubles leave no doubt."""
        spectrum = self._spectrum
        is_calm = np.broadcast_to(
            is_proved_calm(spectrum.derivation, self.values), len(self.limits)
        )
        if spectrum.model.pde:
            is_calm = self._are_calm(~is_calm)
        rows = np.flatnonzero(is_calm | (not spectrum.model.pde))
        values = {name: column[rows] for name, column in self.values.items()}
        self.limits[rows], self.angles[rows, 0] = sampled_limits(spectrum, values)
        self.limits[~self._are_calm(~is_calm & (self.limits == 0))] = np.nan
        self.angles[~np.isfinite(self.limits)] = np.nan
        rows = np.flatnonzero(~np.isnan(self.limits))
        if len(rows):
            self.is_exact = False
            self._describe(rows)

    def _are_calm(self, is_in_doubt: Flags) -> Flags:
        is_calm = np.ones(len(is_in_doubt), bool)
        for row in np.flatnonzero(is_in_doubt).tolist():
            is_calm[row] = own_growth(self._spectrum.growth(self._at(row))) == OwnGrowth()
        return is_calm

    def _describe(self, rows: Indices) -> None:
        """The growth at the given steps, and the critical modes, from the compiled kernels."""
        model, kernel = self._spectrum.model, self._spectrum.kernel
        limits, steps = self.limits[rows], self.steps[rows]
        values = {name: column[rows] for name, column in self.values.items()}

        def arguments(some: Indices, angles: Reals, dt: Reals) -> Columns:
            """What is the same everywhere stays a scalar, for which the kernels are much faster."""
            given = {n: v[some] if np.ptp(v) else v[0] for n, v in (values | {"dt": dt}).items()}
            return given | {"k": angles / values["dx"][some]}

        def least_damping(some: Indices, angles: Reals) -> Reals:
            return np.fmin.reduce(kernel.omega(**arguments(some, angles, steps)).imag, axis=-1)

        if self._has_steps:
            lowest, worst = least_on_sides(least_damping, len(rows), self._spectrum.domain.sides)
            self.rates[rows] = np.where(steps <= limits, 0, np.maximum(-lowest, 0)) + 0.0
            is_described = (limits == 0) & (self.rates[rows] > 0)
            self.angles[rows[is_described], 0] = worst[is_described]
        else:
            steps = np.broadcast_to(evaluation.usual_step(model, values, USUAL_COURANT), rows.shape)
        probes = np.where((limits > 0) & (limits < np.inf), limits * PAST_THE_LIMIT, steps)
        angles = np.nan_to_num(self.angles[rows, 0])
        angles = np.copysign(np.maximum(abs(angles), BESIDE), angles)
        dampings = kernel.damping(**arguments(np.arange(len(rows)), angles, probes))
        self.modes[rows] = np.where(limits < np.inf, least_damped(dampings), -1)
