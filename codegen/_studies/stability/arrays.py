"""The stability at each point of arrays of cell sizes, parameters and steps."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ... import _progress
from ..._arrays import common_shape
from ..._language import evaluation
from ..._spectrum.arrays import Flags, Indices, Reals
from ..._spectrum.spectrum import Spectrum
from ..conditions.calm import is_proved_calm
from .batch.limits import is_worthwhile, sampled_limits
from .batch.minima import least_on_sides
from .equation import OwnGrowth, own_growth
from .limits import PAST_THE_LIMIT, find_limit
from .verdict import (
    USUAL_COURANT,
    OnArrays,
    Stability,
    at_point,
    courant_numbers,
    least_damped,
    verdicts,
)
from .witness import BESIDE

Columns = dict[str, Reals]


def on_arrays(spectrum: Spectrum, given: Mapping[str, object], allowed: float = 0.0) -> OnArrays:
    """For |μ| ≤ 1 + `allowed`. Every field has the broadcast shape of the values."""
    table = _filled(spectrum, given, allowed, is_described=True)
    shape = table.shape
    with np.errstate(over="ignore"):
        growth_per_step = np.expm1(table.rates * table.steps)
    axes = spectrum.model.dimensions
    limits = table.limits
    if not spectrum.derivation.symbol.has_step:
        limits = np.full(len(limits), np.nan)
    if not spectrum.model.has_space:
        table.angles[:] = np.nan
    return Stability(
        verdict=verdicts(table.limits).reshape(shape),
        max_dt=limits.reshape(shape),
        max_courant=courant_numbers(spectrum.model, table.values, limits).reshape(shape),
        critical_kdx=table.angles.reshape(shape if axes == 1 else (*shape, axes)),
        critical_mode=table.modes.reshape(shape),
        dt=table.steps.reshape(shape),
        growth_per_step=growth_per_step.reshape(shape),
        growth_rate=table.rates.reshape(shape),
        pde_growth_rate=table.own_rates.reshape(shape),
        method="exact" if table.is_exact else "numeric",
    )


def limits_on_arrays(spectrum: Spectrum, given: Mapping[str, object]) -> Reals:
    """The largest steps alone, which cost much less than the waves and modes that set them."""
    table = _filled(spectrum, given, 0.0, is_described=False)
    return table.limits.reshape(table.shape)


def growth_on_arrays(spectrum: Spectrum, given: Mapping[str, object]) -> Reals:
    """The growth rates at the given steps alone."""
    points = math.prod(common_shape(evaluation.checked_values(spectrum.model, given)))
    if is_worthwhile(spectrum, points):
        table = _filled(spectrum, given, 0.0, is_described=False)
        if not table.own_rates.any():  # samples could miss the band of an equation that grows
            table.fill_rates(np.arange(points))
            return table.rates.reshape(table.shape)
    return on_arrays(spectrum, given).growth_rate


def _filled(
    spectrum: Spectrum, given: Mapping[str, object], allowed: float, is_described: bool
) -> _Table:
    """Many points at once where that route is open, and the rest one by one."""
    table = _Table(spectrum, evaluation.checked_values(spectrum.model, given), is_described)
    if not allowed and is_worthwhile(spectrum, math.prod(table.shape)):
        table.fill_at_once()
    table.fill_one_by_one(allowed)
    return table


class _Table:
    """A row for each point. A limit is NaN until it is found."""

    def __init__(self, spectrum: Spectrum, arrays: Columns, is_described: bool) -> None:
        """Only a table that `is_described` gets the critical waves and modes."""
        self._spectrum = spectrum
        self._is_described = is_described
        self.shape = common_shape(arrays)
        count = math.prod(self.shape)
        self.values = {name: np.broadcast_to(a, self.shape).ravel() for name, a in arrays.items()}
        self._has_steps = "dt" in self.values
        self.steps = np.array(self.values.pop("dt", np.full(count, np.nan)))
        self.limits = np.full(count, np.nan)
        self.rates = np.full(count, np.nan)
        self.own_rates = np.zeros(count)
        self.angles = np.full((count, spectrum.model.dimensions), np.nan)
        self.modes = np.full(count, -1)
        self.is_exact = not spectrum.derivation.obstacle

    def _at(self, row: int) -> dict[str, float]:
        """The cell sizes and the parameters of one point."""
        return {name: float(column[row]) for name, column in self.values.items()}

    def fill_one_by_one(self, allowed: float) -> None:
        """The rows that are left, each as a single point."""
        for row in _progress.counted("limits", np.flatnonzero(np.isnan(self.limits)).tolist()):
            dt = float(self.steps[row]) if self._has_steps else None
            point = self._at(row) | ({"dt": dt} if dt else {})
            finding = find_limit(self._spectrum, point, allowed)
            self.limits[row] = finding.limit.dt
            self.own_rates[row] = finding.own.rate
            self.is_exact &= finding.is_exact
            if not self._is_described:
                continue
            result = at_point(self._spectrum, finding, dt)
            if result.critical_mode is not None:
                self.angles[row] = result.critical_kdx
                self.modes[row] = result.critical_mode
            if self._has_steps:
                self.rates[row] = result.growth_rate

    def fill_at_once(self) -> None:
        """Those rows at which the equation does not grow, and doubles leave no doubt.

        With no pde, only a scheme that seems unstable need be asked whether a source is the cause.
        """
        spectrum = self._spectrum
        is_in_doubt = np.ones(len(self.limits), bool)
        is_in_doubt &= ~is_proved_calm(spectrum.derivation, self.values)
        rows = np.arange(len(self.limits))
        if spectrum.model.pde:
            rows = rows[~self._grows_by_itself(is_in_doubt)]
        values = {name: column[rows] for name, column in self.values.items()}
        self.limits[rows], self.angles[rows, 0] = sampled_limits(spectrum, values)
        if not spectrum.model.pde:
            self.limits[self._grows_by_itself(is_in_doubt & (self.limits == 0))] = np.nan
        self.angles[~np.isfinite(self.limits)] = np.nan
        filled = np.flatnonzero(~np.isnan(self.limits))
        if len(filled):
            self.is_exact = False
            if self._is_described:
                self._describe(filled)

    def _grows_by_itself(self, is_asked: Flags) -> Flags:
        """Whether the equation does, at each of the rows that are asked about."""
        grows = np.zeros(len(is_asked), bool)
        for row in np.flatnonzero(is_asked).tolist():
            grows[row] = own_growth(self._spectrum.growth(self._at(row))) != OwnGrowth()
        return grows

    def _arguments(self, rows: Indices, angles: Reals, steps: Reals) -> Columns:
        """What is the same everywhere stays a scalar, for which the kernels are much faster."""
        columns = self.values | {"dt": steps}
        given = {name: v[rows] if np.ptp(v[rows]) else v[rows[0]] for name, v in columns.items()}
        return given | {"k": angles / self.values["dx"][rows]}

    def fill_rates(self, rows: Indices) -> Reals:
        """The growth at the given steps, from the compiled kernels. Gives the fastest waves."""

        def least_damping(some: Indices, angles: Reals) -> Reals:
            omega = self._spectrum.kernel.omega(**self._arguments(rows[some], angles, self.steps))
            return np.fmin.reduce(omega.imag, axis=-1)

        lowest, worst = least_on_sides(least_damping, len(rows), self._spectrum.domain.sides)
        is_stable = self.steps[rows] <= self.limits[rows]
        self.rates[rows] = np.where(is_stable, 0, np.maximum(-lowest, 0)) + 0.0
        return worst

    def _describe(self, rows: Indices) -> None:
        """The growth at the given steps, and the critical modes, from the compiled kernels."""
        limits = self.limits
        steps = self.steps
        if self._has_steps:
            worst = self.fill_rates(rows)
            is_described = (limits[rows] == 0) & (self.rates[rows] > 0)
            self.angles[rows[is_described], 0] = worst[is_described]
        else:
            steps = evaluation.usual_step(self._spectrum.model, self.values, USUAL_COURANT)
        probes = np.where((limits > 0) & (limits < np.inf), limits * PAST_THE_LIMIT, steps)
        angles = np.nan_to_num(self.angles[rows, 0])
        angles = np.copysign(np.maximum(abs(angles), BESIDE), angles)
        dampings = self._spectrum.kernel.damping(**self._arguments(rows, angles, probes))
        self.modes[rows] = np.where(limits[rows] < np.inf, least_damped(dampings), -1)
