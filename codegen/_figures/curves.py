"""Curves against kΔx, and against Δx."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._notes import note
from .._spectrum.kernel import Dispersion
from .._studies.short_waves import carriers
from ..errors import InputError
from . import cancelling
from .data import Curve, Figure, Reals, Subject, mode_curves
from .domain import AllWaves
from .error_parts import ERROR_PARTS
from .lettering import convention, lettered, setting

_SAMPLES = 256
_ROUNDING = {"exact": 1e-13, "numeric": 1e-12}  # of ω, by engine
_SAME = {"symbol": 1e-9, "response": 1e-4}  # of ω: the mean over the phases has fewer digits
_NO_DAMPING = 1e-9  # of |ω|: a linear axis cannot show less, and it would cost more digits
_SAME_CURVE = 1e-12  # exact curves that differ by rounding alone are drawn once
_OFF_THE_EDGE = 1e-4  # of π: curves stop short of the edge, where modes meet
_FINEST = 1e-4  # kΔx, in a plot of convergence
_MOST_MODES = 4  # of one scheme, each with its own line style
_COARSEST = 0.2  # cells over wavelengths, or five points a wavelength


_PART_OF = {
    "phase_speed": "real",
    "phase_ratio": "real",
    "group_speed": "real",
    "damping": "imaginary",
}


def _y_label(name: str, sign: int) -> str:
    speed, damping = ("-", "") if sign > 0 else ("", "-")
    return {
        "phase_speed": rf"Phase speed ${speed}\mathrm{{Re}}\,@omega/@k$",
        "phase_ratio": r"$\mathrm{Re}\,@omega\,/\,\mathrm{Re}\,@omega_\mathrm{exact}$",
        "group_speed": rf"Group speed ${speed}\mathrm{{d}}\,\mathrm{{Re}}\,@omega/\mathrm{{d}}@k$",
        "damping": rf"Damping ${damping}\mathrm{{Im}}\,@omega$",
    }[name]


def _quantity(
    view: Dispersion, name: str, k: Reals, values: dict[str, float], wraps: bool
) -> Reals:
    """Of each mode at each k. `wraps` says that Re ω is known only up to 2π/Δt."""
    if name == "damping" and view._call.package["method"] == "numeric":
        omega = view.omega(k=k, **values)
        return np.where(abs(omega.imag) < _NO_DAMPING * abs(omega), 0, omega.imag)
    if name != "phase_speed" or not wraps:
        return getattr(view, name)(k=k, **values)
    # Re ω wraps where μ crosses the negative axis. Unwrap it from k = 0 outwards.
    turn, middle = view.omega(k=k, **values).real * values["dt"], np.argmin(abs(k))
    unwrapped = np.unwrap(turn, axis=0)
    return -(unwrapped - unwrapped[middle] + turn[middle]) / (values["dt"] * k[:, None])


def _shown_modes(subject: Subject, k: Reals) -> range:
    """The physical modes; of two that mirror each other, only the one that goes right."""
    count = subject.kernel.physical_modes
    omega = subject.kernel.omega(k=k[-len(k) // 8 :][:1] / 8, **subject.values())[0, :count]
    same = _SAME["response" if subject.model.amplitude else "symbol"]
    mirrored = np.allclose(omega, -omega[::-1].conj(), same, 0) and omega[0].real != 0
    return range((count + 1) // 2 if mirrored else count)


def _reach(subject: Subject) -> float:
    """To the edge of the box, times the unknowns of a field along one axis of a cell."""
    return subject.span * subject.spectrum.unknowns_per_axis


def _angles(sides: Sequence[int], reach: float) -> Reals:
    """Up to π times the reach."""
    angles = np.linspace(
        0, np.pi * (reach - _OFF_THE_EDGE), _SAMPLES * (2 if reach >= 2 else 1) + 1
    )[1:]
    return np.concatenate([-angles[::-1], angles]) if len(sides) > 1 else angles


def _physical(subject: Subject, name: str, angles: Reals) -> Reals:
    """A quantity of each physical mode. Past π, a mode may pass from one branch to another."""
    values, kernel = subject.values(), subject.kernel
    k, view = angles / values["dx"], kernel.space if subject.space_only else kernel
    found = _quantity(view, name, k, values, not subject.space_only)
    if subject.spectrum.unknowns_per_axis == 1:
        return found
    omega, exact = view.omega(k=k, **values), kernel.exact.omega(k=k, **values)
    modes = np.empty(exact.shape, int)
    for outwards in (np.flatnonzero(angles > 0), np.flatnonzero(angles < 0)[::-1]):
        if len(outwards):
            in_the_box = angles[outwards] / subject.span
            modes[outwards] = carriers(omega[outwards], exact[outwards], in_the_box)
    return np.take_along_axis(found, modes, 1)


def _with_limits(
    subjects: Sequence[Subject], make: Callable[[Sequence[Subject]], Figure], remarks: Sequence[str]
) -> Figure:
    """With a remark for each scheme whose errors cancel, and unless its step was chosen, Δt → 0."""
    figure = make(subjects)
    curves = list(figure.curves)
    for style, (subject, remark) in enumerate(zip(subjects, remarks, strict=True)):
        if remark and subject.has_usual_step:
            for curve in make([replace(subject, space_only=True)]).curves:
                if curve.series == subject.name and curve.style == 0:
                    names = f"{curve.series}, dt -> 0", f"{curve.label}, in space alone"
                    curves.append(
                        replace(curve, series=names[0], label=names[1], style=style, is_faint=True)
                    )
    return replace(figure, curves=curves, remarks=[remark for remark in remarks if remark])


def against_wavenumber(subjects: Sequence[Subject], name: str) -> Figure:
    """A quantity of the physical modes, beside the exact one."""
    remarks = []
    for subject in subjects:
        k = 2 * np.pi * cancelling.RESOLVED / subject.values()["dx"]
        remarks.append(cancelling.remark(subject, _PART_OF[name], subject.values(k=k)))
    return _with_limits(subjects, lambda some: _against_wavenumber(some, name), remarks)


def _against_wavenumber(subjects: Sequence[Subject], name: str) -> Figure:
    """A curve for each shown mode of each scheme, and each exact curve once."""
    quantity, sides = name.replace("ratio", "speed"), max(s.spectrum.domain.sides for s in subjects)
    widest = _angles(sides, max(map(_reach, subjects)))
    curves: list[Curve] = []
    exact: list[Curve] = []
    for style, subject in enumerate(subjects):
        values, angles = subject.values(), _angles(sides, _reach(subject))
        modes = _shown_modes(subject, _angles(sides, 1) / values["dx"])
        found = _physical(subject, quantity, angles)
        if subject.model.pde or name == "phase_ratio":
            own, aims = (
                _quantity(subject.kernel.exact, quantity, x / values["dx"], values, False)
                for x in (angles, widest)
            )
            if name == "phase_ratio":
                found, aims = _over_exact(subject, found, own, modes), np.ones_like(aims)
            for mode in modes:
                if not any(np.allclose(curve.y, aims[:, mode], _SAME_CURVE, 0) for curve in exact):
                    exact.append(Curve("exact", "exact", widest, aims[:, mode], "exact", mode))
        for mode in modes:
            is_told_apart = 1 < len(modes) <= _MOST_MODES
            label = f"{subject.label}, mode {mode + 1}" if is_told_apart else subject.label
            variant = mode if is_told_apart else 0
            curves.append(Curve(subject.name, label, angles, found[:, mode], style, mode, variant))
    if name == "phase_ratio" and all(np.isnan(curve.y).all() for curve in curves):
        raise InputError("no exact mode moves, so there is no ratio of phase speeds.")
    y_label = lettered(subjects, _y_label(name, subjects[0].model.sign))
    title = f"{setting(subjects)}; {convention(subjects[0])}"
    return Figure(title, lettered(subjects, "$@k @dx$"), y_label, [*exact, *curves])


def _over_exact(subject: Subject, found: Reals, aims: Reals, modes: range) -> Reals:
    for mode in modes:
        if not aims[:, mode].any():
            note(f"An exact mode of {subject.name} stands still, so it has no phase ratio.")
    return found[:, : aims.shape[1]] / np.where(aims, aims, np.nan)


def moduli(subject: Subject) -> Figure:
    """|μ| of each mode. On several axes, the spectral radius is that of all directions."""
    angles, values = _angles(subject.spectrum.domain.sides, subject.span), subject.values()
    sizes, waves = abs(subject.kernel.mu(k=angles / values["dx"], **values)), AllWaves(subject)
    curves = mode_curves(subject, np.broadcast_to(angles[:, None], sizes.shape), sizes)
    label, radii, wave = "spectral radius", sizes.max(axis=1), waves.fastest.wave
    if subject.model.dimensions > 1:
        shares, radii = waves.envelope(subject.edge)
        label, angles = "largest in any direction", shares * subject.span * np.pi
    if wave is not None:
        place = subject.span * (wave if len(wave) == 1 else abs(wave).max(keepdims=True))
        curves.append(waves.mark(place, np.exp([waves.fastest.rate * values["dt"]])))
    radius = Curve(f"{subject.name}, spectral radius", label, angles, radii, "exact")
    x_label, y_label = (lettered([subject], one) for one in ("$@k @dx$", "$|@mu|$"))
    figure = Figure(setting([subject]), x_label, y_label, [radius, *curves], heading=subject.label)
    return replace(figure, kind="moduli", remarks=waves.remarks)


def _wavenumber(subjects: Sequence[Subject]) -> float:
    k = subjects[0].given.get("k", 1.0)
    if not k or any({*subject.model.steps} & subject.given.keys() for subject in subjects):
        raise InputError(
            "the error is plotted against dx, so give a Courant number and a k that is not 0."
        )
    return k


def _at_one_wavelength(subjects: Sequence[Subject], part: str) -> list[str]:
    """The remarks on errors that cancel."""
    k = _wavenumber(subjects)
    dx = 2 * np.pi * cancelling.RESOLVED / abs(k)
    return [cancelling.remark(one, part, one.values(k=k, dx=dx)) for one in subjects]


def convergence(subjects: Sequence[Subject]) -> Figure:
    """The whole error against Δx, with reference slopes."""
    return _with_limits(subjects, _convergence, _at_one_wavelength(subjects, "total"))


def _convergence(subjects: Sequence[Subject]) -> Figure:
    """The relative error of the worst physical mode, at one k and ever finer cells."""
    k = _wavenumber(subjects)
    dx = np.geomspace(_FINEST, 1, 41) / abs(k)
    curves = []
    for style, subject in enumerate(subjects):
        view = subject.kernel.space if subject.space_only else subject.kernel
        error = view.dispersion_error(**subject.values(k=k, dx=dx)).max(axis=-1)
        curves.append(Curve(subject.name, subject.label, dx, error, style))
    return Figure(
        f"{setting(subjects, 'dx', k=k)}; {convention(subjects[0])}",
        lettered(subjects, "$@dx$"),
        lettered(subjects, _relative("total")),
        [*curves, *_slopes(curves)],
        log="xy" if any(map(_has_values, curves)) else "x",
        kind="plain",
    )


def _relative(part: str) -> str:
    return rf"${ERROR_PARTS[part].formula}\,/\,|@omega_\mathrm{{exact}}|$"


def error_part(subjects: Sequence[Subject], part: str) -> Figure:
    """Of the worst physical mode, at one wavelength, against the cell over that."""
    if part not in ERROR_PARTS:
        raise InputError(f"the part of an error is one of {', '.join(ERROR_PARTS)}, not '{part}'.")
    remarks = _at_one_wavelength(subjects, part)
    return _with_limits(subjects, lambda some: _error_part(some, part), remarks)


def _error_part(subjects: Sequence[Subject], part: str) -> Figure:
    """That part of ω - ω_exact, over |ω_exact|."""
    k, shares, curves = _wavenumber(subjects), np.linspace(0, _COARSEST, _SAMPLES + 1)[1:], []
    for style, subject in enumerate(subjects):
        kernel, values = subject.kernel, subject.values(k=k, dx=shares * 2 * np.pi / abs(k))
        exact = kernel.exact.omega(**values)
        found = (kernel.space if subject.space_only else kernel).omega(**values)
        misses = abs(ERROR_PARTS[part].take(found[:, : exact.shape[1]] - exact))
        errors = np.fmax.reduce(misses / np.where(exact, abs(exact), np.nan), axis=-1)
        # Rounding would fill axes that have nothing else.
        errors[errors < _ROUNDING[kernel.method]] = 0
        curves.append(Curve(subject.name, subject.label, shares, errors, style))
    title = f"{setting(subjects, 'dx', k=k)}; {convention(subjects[0])}"
    x_label, y_label = (lettered(subjects, one) for one in (r"$@k @dx/2\pi$", _relative(part)))
    return Figure(title, x_label, y_label, curves, kind="errors")


def _has_values(curve: Curve) -> bool:
    """An exact scheme has nothing to put on a log axis."""
    return bool(np.any((curve.y > 0) & np.isfinite(curve.y)))


def _slopes(curves: Sequence[Curve]) -> Iterator[Curve]:
    """One guide for each order that is seen, a little below the lowest curve of that order."""
    lowest: dict[int, float] = {}
    for curve in curves:
        if np.all((curve.y[:2] > 0) & np.isfinite(curve.y[:2])):
            order = round(np.log(curve.y[1] / curve.y[0]) / np.log(curve.x[1] / curve.x[0]))
            lowest[order] = min(lowest.get(order, np.inf), curve.y[0])
    for order, start in sorted(lowest.items()):
        x = curves[0].x[[2, 12]]
        name = f"slope {order}"
        yield Curve(name, name, x, start / 5 * (x / curves[0].x[0]) ** order, "guide")
