"""What kind of instability it is: weak or strong, and whether a neutral mode grows linearly."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen._language.axes import with_cell_sizes
from codegen._spectrum.numeric.modes import ANY_ANGLES
from codegen._spectrum.protocol import Spectrum
from codegen._studies.stability.allowed import allowed_limit
from codegen._studies.stability.box_points import points_of
from codegen._studies.stability.moduli import Moduli

PRACTICAL_GROWTH = 1e-6
_HALVINGS = 60
_USEFUL = 1e-3  # of the unit step; a strong instability has a practical limit far below this


@dataclass(frozen=True)
class Instability:
    practical_dt: float | None  # only if it is weak
    vanishes: bool  # whether the growth per unit time does, with Δt
    probe: float  # a step at which the growth is still that of the cause


def instability(
    spectrum: Spectrum, values: Mapping[str, float], own_rate: float, usual: float
) -> Instability:
    """For a scheme that is unstable at every small step. `usual` is the probe if it can be."""
    moduli = Moduli(spectrum, values)
    points = points_of(spectrum, {name: np.array([value]) for name, value in moduli.values.items()})

    def growth(dt: float) -> tuple[float, Any]:
        rates, angles = points.growth(np.array([dt]))
        return float(rates[0]), abs(angles[0])

    practical = allowed_limit(moduli, own_rate, PRACTICAL_GROWTH).dt
    if not practical:  # even the smallest step grows by more, so no step is nearer the cause
        return Instability(None, False, usual)
    small = min(practical, moduli.unit, usual) / 2
    rate, angle = growth(small)
    smaller = growth(small / 64)[0]
    vanishes = not own_rate and smaller <= rate / 8
    if vanishes or practical > _USEFUL * moduli.unit:
        later, place = growth(usual)
        power = math.log(rate / smaller, 64) if rate and smaller else 0
        is_same = (
            np.max(abs(place - angle)) < 0.05
            and 0.5 < later / (rate or 1) * (small / usual) ** power < 2
        )
        return Instability(practical, vanishes, usual if is_same else min(practical / 2, usual))
    for probe in (usual / 2**n for n in range(_HALVINGS)):
        later, place = growth(probe)
        if probe <= small or (rate / 2 <= later <= 2 * rate and np.max(abs(place - angle)) < 0.2):
            break
    return Instability(None, False, probe)


def defective_angles(
    spectrum: Spectrum, values: Mapping[str, float], critical: Any
) -> tuple[list[Any], bool]:
    """The angles, among a few, at which the powers of the step matrix grow linearly; and
    whether one of them is no special angle.

    k = 0 is left out: there every wave equation has a double root, for the solution a + bt.
    """
    derivation, kernel = spectrum.derivation, spectrum.kernel
    is_companion = kernel.method == "numeric" and derivation.modal is not derivation.symbol.scheme
    if is_companion or kernel.modes < 2 or "amplification" not in kernel._names():
        return [], False
    model, axes = spectrum.model, spectrum.model.dimensions
    values, special = with_cell_sizes(axes, values), np.outer([math.pi, math.pi / 2], np.ones(axes))
    angles = np.vstack([ANY_ANGLES[:axes], special, *[critical] * bool(np.any(critical))])
    pairs = zip(model.wavenumbers, model.cell_sizes, angles.T, strict=True)
    step = kernel.amplification(**values, **{k: angle / values[size] for k, size, angle in pairs})
    with np.errstate(all="ignore"):
        few, some, many = (abs(np.linalg.matrix_power(step, 2**n)) for n in (10, 14, 18))
        is_linear = (abs(some / few - 16) < 2) & (abs(many / some - 16) < 0.5)
        is_linear &= many > 1e-5 * abs(step).max(axis=(1, 2), keepdims=True)  # above rounding
    return angles[is_linear.any(axis=(1, 2))].tolist(), bool(is_linear[0].any())
