"""Growth that belongs to the equation: that of the pde, or with no pde, that of a source term."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from codegen._spectrum.protocol import Spectrum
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
    spectrum, values = moduli.spectrum, moduli.values
    if not spectrum.model.pde:
        near = at_small_step.near_one
        counts = (near & (at_small_step.low > 0)).sum(axis=1)
        counts = np.maximum(counts, (near & (at_small_step.high > 0))[:, 0])  # or it may be hidden
        counts = np.where(near.any(axis=1), counts, counts[abs(angles).argmin()])
        return counts, counts
    # With several unknowns a cell, one angle stands for several wavenumbers.
    count = spectrum.unknowns_per_field
    folded = (abs(angles)[:, None] + 2 * np.pi * (np.arange(count) - count // 2)) * np.where(
        angles < 0, -1, 1
    )[:, None]
    k = folded[..., None] * shifts / values["dx"]
    grows = pde_damping(spectrum.kernel.exact.omega(**values, k=k)) < 0
    counts = grows.sum(axis=-1)
    return counts[..., len(shifts) // 2].sum(axis=1), counts.max(axis=-1).sum(axis=1)


def source_rate(spectrum: Spectrum, values: Mapping[str, float]) -> float:
    """The growth rate that a source term causes, or 0.

    It is there as Δt → 0, and stays as the grid is refined. That of a faulty difference rises or
    dies away with Δx. If the scheme has no Δx to refine, only growth at k = 0 counts.
    """
    if not (own := _rate_at_small_steps(spectrum, values)):
        return 0.0
    if not spectrum.derivation.symbol.has_cell_size:
        return _rate_at_small_steps(spectrum, values, np.zeros(1))
    fine, finer = (
        _rate_at_small_steps(spectrum, {**values, "dx": values["dx"] / _FINER**n}) for n in (1, 2)
    )
    if fine / 2 < finer < 2 * fine:
        return own
    return _rate_at_small_steps(spectrum, values, np.zeros(1))


def _rate_at_small_steps(
    spectrum: Spectrum, values: Mapping[str, float], angles: Reals | None = None
) -> float:
    """Of the roots near 1. It is 0 if it changes with the step."""
    moduli = Moduli(spectrum, values)
    smaller = 0.0
    for octaves in range(25, 6, -3):  # rounding may hide the growth of the smallest steps
        dt = moduli.unit * 2.0**-octaves
        small = moduli.rate_near_one(moduli.angles if angles is None else angles, dt)
        if smaller / 1.5 < small < 1.5 * smaller:
            return max(small, smaller)
        if smaller and spectrum.kernel.method == "exact":
            break
        smaller = small
    return 0.0
