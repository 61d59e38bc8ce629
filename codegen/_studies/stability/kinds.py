"""What kind of instability it is: weak or strong, and whether a neutral mode grows linearly."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from codegen._spectrum.numeric.modes import ANY_ANGLE
from codegen._spectrum.protocol import Spectrum
from codegen._studies.stability.allowed import allowed_limit
from codegen._studies.stability.moduli import Moduli
from codegen._studies.stability.points import Points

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
    points = Points(spectrum, {name: np.array([value]) for name, value in moduli.values.items()})

    def growth(dt: float) -> tuple[float, float]:
        rates, angles = points.growth(np.array([dt]))
        return float(rates[0]), float(angles[0])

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
            abs(place - angle) < 0.05 and 0.5 < later / (rate or 1) * (small / usual) ** power < 2
        )
        return Instability(practical, vanishes, usual if is_same else min(practical / 2, usual))
    for probe in (usual / 2**n for n in range(_HALVINGS)):
        later, place = growth(probe)
        if probe <= small or (rate / 2 <= later <= 2 * rate and abs(place - angle) < 0.2):
            break
    return Instability(None, False, probe)


def defective_angles(
    spectrum: Spectrum, values: Mapping[str, float], more: Sequence[float]
) -> list[float]:
    """The angles, among a few, at which the powers of the step matrix grow linearly.

    k = 0 is left out: there every wave equation has a double root, for the solution a + bt.
    """
    derivation, kernel = spectrum.derivation, spectrum.kernel
    is_companion = kernel.method == "numeric" and derivation.modal is not derivation.symbol.scheme
    if is_companion or kernel.modes < 2 or "amplification" not in kernel._names():
        return []
    angles = np.array(list(dict.fromkeys([ANY_ANGLE, math.pi, math.pi / 2, *filter(None, more)])))
    step = kernel.amplification(**values, k=angles / values["dx"])
    with np.errstate(all="ignore"):
        few, some, many = (abs(np.linalg.matrix_power(step, 2**n)) for n in (10, 14, 18))
        is_linear = (abs(some / few - 16) < 2) & (abs(many / some - 16) < 0.5)
        is_linear &= many > 1e-5 * abs(step).max(axis=(1, 2), keepdims=True)  # above rounding
    return [float(angle) for angle in angles[is_linear.any(axis=(1, 2))]]
