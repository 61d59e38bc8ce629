"""Figures of one scheme in the complex plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .data import Curve, Figure, Reals, Subject, Surface, mode_curves
from .domain import AllWaves
from .lettering import lettered, setting

_ANGLES = np.linspace(-np.pi, np.pi, 400) * (1 - 1e-9)
_AT_A_POLE = 1e30


def _loci(subject: Subject, numbers: Reals) -> list[Curve]:
    """Two curves a mode: modes are ordered by Re ω, so they change places at k = 0."""
    return [
        curve
        for halves in zip(
            *(mode_curves(subject, h.real, h.imag) for h in np.split(numbers, 2)), strict=True
        )
        for curve in halves
    ]


def _plane(
    subject: Subject,
    name: str,
    curves: Sequence[Curve],
    surfaces: Sequence[Surface],
    waves: AllWaves,
) -> Figure:
    x, y = (lettered([subject], rf"$\mathrm{{{part}}}\,{name}$") for part in ("Re", "Im"))
    figure = Figure(setting([subject]), x, y, curves, surfaces, kind="plane", heading=subject.label)
    return replace(figure, remarks=waves.remarks)


def amplification(subject: Subject) -> Figure:
    """μ of all waves, with the unit circle."""
    values, waves = subject.values(), AllWaves(subject)
    mu = subject.kernel.mu(k=_ANGLES * subject.span / values["dx"], **values)
    circle = Curve("unit circle", "unit circle", np.cos(_ANGLES), np.sin(_ANGLES), "exact")
    return _plane(subject, "@mu", [circle, *_loci(subject, mu), *waves.dots("full")], (), waves)


def spectrum(subject: Subject) -> Figure:
    """-Δtλ of all waves, over the stability region of the integrator."""
    d, values = subject.spectrum.derivation, subject.values()
    if d.stepper is None:
        raise InputError(
            f"{subject.name} is fully discrete, so it has no F and no integrator. Plot mu."
        )
    k, waves = _ANGLES * subject.span / values["dx"], AllWaves(subject)
    z = 1j * values["dt"] * subject.kernel.space.omega(k=k, **values)
    curves = [*_loci(subject, z), *waves.dots("space")]
    integrator = subject.spectrum.growth(values)

    def growth(x: Reals, y: Reals) -> Reals:
        points = x + 1j * y[:, None]
        sizes = integrator.amplifications(points.ravel()).reshape(points.shape)
        return np.nan_to_num(sizes, nan=_AT_A_POLE, posinf=_AT_A_POLE)

    z = np.concatenate([curve.x + 1j * curve.y for curve in curves])
    # The view takes in the spectrum, and the region too unless that is far larger.
    probe = np.linspace(-4, 4, 81)
    inside = (probe + 1j * probe[:, None])[growth(probe, probe) <= 1 + 1e-9]
    seen = np.concatenate(
        [z[np.isfinite(z)], inside if abs(inside).max(initial=0) < 4 else [-2 - 2j, 2 + 2j]]
    )
    half = 0.58 * max(np.ptp(seen.real), np.ptp(seen.imag), 1)
    x, y = (
        np.linspace(-half, half, 161) + (part.max() + part.min()) / 2
        for part in (seen.real, seen.imag)
    )
    region = Surface("stability region", "stability region", x, y, growth(x, y))
    return _plane(subject, r"(-@dt\,@lambda)", curves, [region], waves)
