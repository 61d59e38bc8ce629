"""Figures of one scheme in the complex plane."""

from __future__ import annotations

import numpy as np

from codegen._algebra.precise import approximate
from codegen._algebra.tidy import tidy
from codegen._figures.data import Curve, Figure, Reals, Subject, Surface, mode_curves, setting
from codegen.errors import InputError

_ANGLES = np.linspace(-np.pi, np.pi, 400) * (1 - 1e-9)


def _loci(subject: Subject, numbers: Reals) -> list[Curve]:
    """Two curves a mode: modes are ordered by Re ω, so they change places at k = 0."""
    return [
        curve
        for halves in zip(
            *(mode_curves(subject, h.real, h.imag) for h in np.split(numbers, 2)), strict=True
        )
        for curve in halves
    ]


def amplification(subject: Subject) -> Figure:
    values = subject.values()
    mu = subject.kernel.mu(k=_ANGLES / values["dx"], **values)
    circle = Curve("unit circle", "unit circle", np.cos(_ANGLES), np.sin(_ANGLES), "exact")
    labels = r"$\mathrm{Re}\,\mu$", r"$\mathrm{Im}\,\mu$"
    curves = [circle, *_loci(subject, mu)]
    return Figure(setting([subject]), *labels, curves, kind="plane", heading=subject.label)


def spectrum(subject: Subject) -> Figure:
    d, values = subject.spectrum.derivation, subject.values()
    if d.stepper is None:
        raise InputError(
            f"{subject.name} is fully discrete, so it has no F and no integrator. Plot mu."
        )
    z = 1j * values["dt"] * subject.kernel.space.omega(k=_ANGLES / values["dx"], **values)
    point = {d.known[name]: value for name, value in values.items()}
    levels = [[approximate(tidy(part), point) for part in level] for level in d.stepper.levels]

    def growth(x: Reals, y: Reals) -> Reals:
        *lower, top = (np.polyval(level[::-1], x + 1j * y[:, None]) for level in levels)
        companion = np.zeros((*top.shape, len(lower), len(lower)), complex) + np.eye(
            len(lower), k=-1
        )
        with np.errstate(all="ignore"):
            companion[..., 0, :] = np.stack([-part / top for part in lower[::-1]], axis=-1)
        return abs(
            np.linalg.eigvals(np.nan_to_num(companion, nan=1e30, posinf=1e30, neginf=1e30))
        ).max(axis=-1)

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
    labels = r"$\mathrm{Re}\,(-\Delta t\,\lambda)$", r"$\mathrm{Im}\,(-\Delta t\,\lambda)$"
    return Figure(
        setting([subject]),
        *labels,
        _loci(subject, z),
        [region],
        kind="plane",
        heading=subject.label,
    )
