"""Figures of one scheme on several axes: against direction, and over the square of angles."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._language.axes import with_cell_sizes
from .._spectrum.kernel import Dispersion
from .._studies.climbing import tensor
from ..errors import InputError
from .data import Curve, Figure, Reals, Subject, Surface
from .domain import AllWaves
from .lettering import convention, lettered, setting
from .regions import outline

_POINTS_A_WAVELENGTH = (4, 6, 10, 20)
_TURNS = np.linspace(0, 2 * np.pi, 256)
_SAMPLES = {"exact": 128, "numeric": 48}  # even, so that no sample is k = 0
_MODULI, _MODULI_A_SLICE = 64, 32  # samples, in two dimensions and in three
_SLICES = np.linspace(-np.pi, np.pi, 9)


def _view(subject: Subject) -> Dispersion:
    kernel = subject.spectrum.kernel
    if subject.model.dimensions == 1:
        raise InputError(f"{subject.name} has one dimension, and this figure needs two or three.")
    return kernel.space if subject.space_only else kernel


def _point(subject: Subject, kx: Reals, across: Reals) -> dict[str, Any]:
    """In three dimensions, on the slice at the given kz, or else at 0."""
    values = subject.values(kx=kx, **{subject.model.wavenumbers[1]: across})
    return {"kz": 0.0, **values} if subject.model.dimensions == 3 else values


def _setting(subject: Subject) -> str:
    on_slice = {"kz": 0.0} if subject.model.dimensions == 3 else {}
    return f"{setting([subject], 'angle', **on_slice)}; {convention(subject)}"


def polar(subject: Subject, quantity: str) -> Figure:
    """Of the first physical mode, which goes along k if any does."""
    view, curves, exact = _view(subject), [], list[Curve]()
    for style, points in enumerate(_POINTS_A_WAVELENGTH):
        k = 2 * np.pi / points / subject.values()["dx"]
        point = _point(subject, k * np.cos(_TURNS), k * np.sin(_TURNS))

        def radii(modes: Dispersion, point: dict[str, Any] = point) -> Reals:
            found = getattr(modes, quantity)(**point)[:, 0]
            return abs(found) if quantity == "phase_speed" else found

        label = f"{points} points a wavelength"
        curves.append(Curve(f"{subject.name}, {label}", label, _TURNS, radii(view), style, 0))
        aims = radii(subject.spectrum.kernel.exact) if subject.model.pde else np.zeros(1)
        if aims.any() and not any(np.allclose(curve.y, aims, 1e-9, 0) for curve in exact):
            exact.append(Curve("exact", "exact", _TURNS, aims, "exact", 0))
    if not any(abs(curve.y).max() > 1e-12 for curve in curves):
        raise InputError(f"{subject.name} has no {quantity.replace('_', ' ')} in any direction.")
    label = f"{quantity.replace('_', ' ').capitalize()} against the direction of $\\mathbf{{k}}$"
    return Figure(
        _setting(subject), label, "", [*exact, *curves], kind="polar", heading=subject.label
    )


def contours(subject: Subject, quantity: str) -> Figure:
    """`quantity` is "omega" or "error"."""
    view, kernel = _view(subject), subject.spectrum.kernel
    angles = np.linspace(-np.pi, np.pi, _SAMPLES[kernel.method])
    x, y = (angles * period for period in subject.spectrum.domain.periods[:2])
    sizes, second = (
        with_cell_sizes(subject.model.axes, subject.values()),
        subject.model.cell_sizes[1],
    )
    point = _point(subject, x / sizes["dx"], y[:, None] / sizes[second])
    if quantity == "omega":
        mode = kernel.physical_modes - 1 if subject.model.sign > 0 else 0
        label = rf"$\mathrm{{Re}}\,@omega$ of mode {mode + 1}"
        z = subject.model.sign * view.omega(**point)[..., mode].real
    else:
        exact = kernel.exact.omega(**point)
        misses = abs(view.omega(**point)[..., : exact.shape[-1]] - exact).max(axis=-1)
        label, z = r"$|@omega - @omega_\mathrm{exact}|$", misses
    surface = Surface(f"{subject.name}, {quantity}", lettered([subject], label), x, y, z)
    return _on_the_square(subject, _setting(subject), surface)


def _on_the_square(subject: Subject, title: str, surface: Surface) -> Figure:
    x, y = (lettered([subject], f"$@k{axis} @d{axis}$") for axis in subject.model.axes[:2])
    return Figure(title, x, y, (), [surface], kind="contours", heading=subject.label)


def moduli(subject: Subject) -> Figure:
    """The largest |μ|. In three dimensions it is over all kz, unless one is given."""
    _view(subject)
    waves, axes, label = AllWaves(subject), subject.model.dimensions, "largest $|@mu|$"
    angles = np.linspace(-np.pi, np.pi, _MODULI if axes == 2 else _MODULI_A_SLICE)
    lines, fastest = [angles, angles], waves.fastest.wave
    periods = subject.spectrum.domain.periods
    if "kz" in subject.given:
        kdz = subject.given["kz"] * with_cell_sizes("xyz", subject.values())["dz"]
        lines.append(np.array([kdz / periods[2]]))
        fastest = None
    elif axes == 3:
        lines.append(_SLICES if fastest is None else np.append(_SLICES, fastest[2]))
        label += " at any $@kz$"
    radii = waves.radii(tensor(lines)).reshape(len(angles), len(angles), -1)
    z = np.fmax.reduce(radii, axis=2).T

    def grows(kdx: float, kdy: float) -> bool:
        in_plane = np.array([[kdx / periods[0]], [kdy / periods[1]]])
        return bool(waves.radii(tensor([*in_plane, *lines[2:]])).max() > 1)

    names = f"{subject.name}, modulus", lettered([subject], label)
    x = angles * periods[0]
    y = angles * periods[1]
    edge = outline(x, y, z > 1, grows)
    surface = Surface(*names, x, y, z, edge, lettered([subject], "$|@mu| = 1$"))
    figure = _on_the_square(
        subject, f"{setting([subject], 'angle')}; {convention(subject)}", surface
    )
    marks = []
    if fastest is not None:
        marks.append(waves.mark(fastest[:1] * periods[0], fastest[1:2] * periods[1]))
    return replace(figure, curves=marks, remarks=waves.remarks)
