"""Growth that belongs to the equation: that of the pde, or with no pde, that of a source term."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from codegen._spectrum.engines import NumericSpectrum
from codegen._spectrum.protocol import Spectrum
from codegen._studies.climbing import tensor
from codegen._studies.stability.moduli import Excess, Moduli
from codegen._studies.stability.search import Reals

_FINER = 4  # times, for each of two finer grids


def pde_damping(omega: Any) -> Reals:
    """Im ω, without the rounding of a neutral mode."""
    return np.where(omega.imag < -1e-12 * abs(omega), omega.imag, np.maximum(omega.imag, 0))


def growing_modes(
    moduli: Moduli, angles: Reals, shifts: Reals, at_small_step: Excess
) -> tuple[Any, Any]:
    """How many modes of the equation grow at each angle, and at most near it."""
    spectrum = moduli.spectrum
    if not spectrum.model.pde:
        near = at_small_step.near_one
        counts = (near & (at_small_step.low > 0)).sum(axis=1)
        counts = np.maximum(counts, (near & (at_small_step.high > 0))[:, 0])  # or it may be hidden
        counts = np.where(
            near.any(axis=1),
            counts,
            counts[abs(angles).reshape(len(near), -1).sum(axis=1).argmin()],
        )
        return counts, counts
    # With several unknowns a cell, one angle stands for several wavenumbers.
    axes = spectrum.model.dimensions
    count, rows = round(spectrum.unknowns_per_field ** (1 / axes)), angles.reshape(-1, 1, axes)
    turns = tensor([2 * np.pi * (np.arange(count) - count // 2)] * axes)
    folded, shifts = (
        (abs(rows) + turns) * np.where(rows < 0, -1, 1),
        shifts[:: 1 if axes == 1 else 2],
    )
    waves = folded[:, :, None] * shifts[:, None]
    counts = (pde_rates(moduli, waves.reshape(-1, axes)) > 0).sum(axis=-1).reshape(waves.shape[:3])
    return counts[..., len(shifts) // 2].sum(axis=1), counts.max(axis=-1).sum(axis=1)


def pde_rates(moduli: Moduli, angles: Reals) -> Reals:
    """The growth rate of each mode of the pde, for a row of angles at each point."""
    spectrum, values = moduli.spectrum, moduli.values
    if not isinstance(spectrum, NumericSpectrum):
        return -pde_damping(spectrum.kernel.exact.omega(**values, k=angles[:, 0] / values["dx"]))
    family = spectrum.caller.family("exact", {**values, "dt": 1.0})
    found = family.estimated(angles / family.sizes)
    is_real = found.roots.real > found.noise + 1e-12 * abs(found.roots).max(axis=1, keepdims=True)
    return np.where(is_real, found.roots.real, 0)


def source_rate(spectrum: Spectrum, values: Mapping[str, float]) -> float:
    """The growth rate that a source term causes, or 0.

    It is there as Δt → 0, and stays as the grid is refined. That of a faulty difference rises or
    dies away with Δx. If the scheme has no Δx to refine, only growth at k = 0 counts.
    """
    if not (own := _rate_at_small_steps(spectrum, values)):
        return 0.0
    if not spectrum.derivation.symbol.has_cell_size:
        return _rate_at_small_steps(spectrum, values, at_rest=True)
    sizes = [name for name in spectrum.model.cell_sizes if name in values]
    fine, finer = (
        _rate_at_small_steps(spectrum, {**values, **{d: values[d] / _FINER**n for d in sizes}})
        for n in (1, 2)
    )
    if fine / 2 < finer < 2 * fine:
        return own
    return _rate_at_small_steps(spectrum, values, at_rest=True)


def _rate_at_small_steps(
    spectrum: Spectrum, values: Mapping[str, float], at_rest: bool = False
) -> float:
    """Of the roots near 1. It is 0 if it changes with the step."""
    moduli = Moduli(spectrum, values)
    smaller = 0.0
    for octaves in range(25, 6, -3):  # rounding may hide the growth of the smallest steps
        dt = moduli.unit * 2.0**-octaves
        small = moduli.rate_near_one(0 * moduli.angles[:1] if at_rest else moduli.angles, dt)
        if smaller / 1.5 < small < 1.5 * smaller:
            return max(small, smaller)
        if smaller and spectrum.kernel.method == "exact":
            break
        smaller = small
    return 0.0
