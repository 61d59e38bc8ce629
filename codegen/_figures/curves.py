"""Curves against kΔx, and against Δx."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from codegen._figures.data import Curve, Figure, Reals, Subject, convention, mode_curves, setting
from codegen._notes import note
from codegen._spectrum.kernel import Dispersion
from codegen._studies.short_waves import carriers
from codegen.errors import InputError

_SAMPLES = 256
_MOST_MODES = 4  # of one scheme, each with its own line style
_COARSEST = 0.2  # Δx/λ, or five points a wavelength
ERROR_PARTS: dict[str, tuple[Callable[[Reals], Reals], str]] = {
    "total": (np.abs, r"|\omega - \omega_\mathrm{exact}|"),
    "real": (np.real, r"|\mathrm{Re}\,(\omega - \omega_\mathrm{exact})|"),
    "imaginary": (np.imag, r"|\mathrm{Im}\,(\omega - \omega_\mathrm{exact})|"),
}


def _y_label(name: str, sign: int) -> str:
    speed, damping = "-" * (sign > 0), "-" * (sign < 0)
    return {
        "phase_speed": rf"Phase speed ${speed}\mathrm{{Re}}\,\omega/k$",
        "phase_ratio": r"$\mathrm{Re}\,\omega\,/\,\mathrm{Re}\,\omega_\mathrm{exact}$",
        "group_speed": rf"Group speed ${speed}\mathrm{{d}}\,\mathrm{{Re}}\,\omega/\mathrm{{d}}k$",
        "damping": rf"Damping ${damping}\mathrm{{Im}}\,\omega$",
    }[name]


def _quantity(
    view: Dispersion, name: str, k: Reals, values: dict[str, float], wraps: bool
) -> Reals:
    if name == "damping" and view._call.package["method"] == "numeric":
        omega = view.omega(k=k, **values)  # a linear axis cannot show what costs more digits
        return np.where(abs(omega.imag) < 1e-9 * abs(omega), 0, omega.imag)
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
    mirrored = np.allclose(omega, -omega[::-1].conj(), 1e-9, 0) and omega[0].real != 0
    return range((count + 1) // 2 if mirrored else count)


def _reach(subject: Subject) -> int:
    """The unknowns of a field along one axis of a cell."""
    return subject.spectrum.unknowns_per_axis


def _angles(sides: Sequence[int], reach: int) -> Reals:
    """Up to π times the reach."""
    angles = np.linspace(0, np.pi * (reach - 1e-4), min(_SAMPLES * reach, 2 * _SAMPLES) + 1)[1:]
    return np.concatenate([-angles[::-1], angles]) if len(sides) > 1 else angles


def _physical(subject: Subject, name: str, angles: Reals) -> Reals:
    """A quantity of each physical mode. Past π, a mode may pass from one branch to another."""
    values, kernel = subject.values(), subject.kernel
    k, view = angles / values["dx"], kernel.space if subject.space_only else kernel
    found = _quantity(view, name, k, values, not subject.space_only)
    if angles[-1] <= np.pi:
        return found
    omega, exact = view.omega(k=k, **values), kernel.exact.omega(k=k, **values)
    modes = np.empty(exact.shape, int)
    for outwards in (np.flatnonzero(angles > 0), np.flatnonzero(angles < 0)[::-1]):
        if len(outwards):
            modes[outwards] = carriers(omega[outwards], exact[outwards], angles[outwards])
    return np.take_along_axis(found, modes, 1)


def against_wavenumber(subjects: Sequence[Subject], name: str) -> Figure:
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
                if not any(np.allclose(curve.y, aims[:, mode], 1e-12, 0) for curve in exact):
                    exact.append(Curve("exact", "exact", widest, aims[:, mode], "exact", mode))
        for mode in modes:
            is_told_apart = 1 < len(modes) <= _MOST_MODES
            label, variant = (
                subject.label + f", mode {mode + 1}" * is_told_apart,
                mode * is_told_apart,
            )
            curves.append(Curve(subject.name, label, angles, found[:, mode], style, mode, variant))
    if name == "phase_ratio" and all(np.isnan(curve.y).all() for curve in curves):
        raise InputError("no exact mode moves, so there is no ratio of phase speeds.")
    y_label = _y_label(name, subjects[0].model.sign)
    title = f"{setting(subjects)}; {convention(subjects[0])}"
    return Figure(title, r"$k\Delta x$", y_label, [*exact, *curves])


def _over_exact(subject: Subject, found: Reals, aims: Reals, modes: range) -> Reals:
    for mode in modes:
        if not aims[:, mode].any():
            note(f"An exact mode of {subject.name} stands still, so it has no phase ratio.")
    return found[:, : aims.shape[1]] / np.where(aims, aims, np.nan)


def moduli(subject: Subject) -> Figure:
    angles, values = _angles(subject.spectrum.domain.sides, 1), subject.values()
    sizes = abs(subject.kernel.mu(k=angles / values["dx"], **values))
    radius = Curve(
        f"{subject.name}, spectral radius", "spectral radius", angles, sizes.max(axis=1), "exact"
    )
    curves = mode_curves(subject, np.broadcast_to(angles[:, None], sizes.shape), sizes)
    return Figure(
        setting([subject]), r"$k\Delta x$", r"$|\mu|$", [radius, *curves], heading=subject.label
    )


def _wavenumber(subjects: Sequence[Subject]) -> float:
    k = subjects[0].given.get("k", 1.0)
    if not k or any({*subject.model.steps} & subject.given.keys() for subject in subjects):
        raise InputError(
            "the error is plotted against dx, so give a Courant number and a k that is not 0."
        )
    return k


def convergence(subjects: Sequence[Subject]) -> Figure:
    k = _wavenumber(subjects)
    dx, curves = np.geomspace(1e-4, 1, 41) / abs(k), []
    for style, subject in enumerate(subjects):
        view = subject.kernel.space if subject.space_only else subject.kernel
        error = view.dispersion_error(**subject.values(k=k, dx=dx)).max(axis=-1)
        curves.append(Curve(subject.name, subject.label, dx, error, style))
    return Figure(
        f"{setting(subjects, 'dx', k=k)}; {convention(subjects[0])}",
        r"$\Delta x$",
        _relative("total"),
        [*curves, *_slopes(curves)],
        log="x" + "y" * any(map(_has_values, curves)),
        kind="plain",
    )


def _relative(part: str) -> str:
    return rf"${ERROR_PARTS[part][1]}\,/\,|\omega_\mathrm{{exact}}|$"


def error_part(subjects: Sequence[Subject], part: str) -> Figure:
    """Of the worst physical mode, at one wavelength λ, against Δx/λ."""
    if part not in ERROR_PARTS:
        raise InputError(f"the part of an error is one of {', '.join(ERROR_PARTS)}, not '{part}'.")
    k, shares, curves = _wavenumber(subjects), np.linspace(0, _COARSEST, _SAMPLES + 1)[1:], []
    for style, subject in enumerate(subjects):
        kernel, values = subject.kernel, subject.values(k=k, dx=shares * 2 * np.pi / abs(k))
        exact = kernel.exact.omega(**values)
        found = (kernel.space if subject.space_only else kernel).omega(**values)
        misses = abs(ERROR_PARTS[part][0](found[:, : exact.shape[1]] - exact))
        errors = np.fmax.reduce(misses / np.where(exact, abs(exact), np.nan), axis=-1)
        curves.append(Curve(subject.name, subject.label, shares, errors, style))
    title = f"{setting(subjects, 'dx', k=k)}; {convention(subjects[0])}"
    return Figure(title, r"$\Delta x/\lambda$", _relative(part), curves, kind="errors")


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
