"""Figures that set schemes side by side: against kΔx, and against Δx."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from codegen._figures.data import CONVENTION, Curve, Figure, Reals, Subject
from codegen._native.kernel import Dispersion
from codegen._stability.conditions import sides
from codegen.errors import InputError

_SAMPLES = 256
_LABELS = {
    "phase_speed": r"Phase speed $-\mathrm{Re}\,\omega/k$",
    "group_speed": r"Group speed $-\mathrm{d}\,\mathrm{Re}\,\omega/\mathrm{d}k$",
    "damping": r"Damping $\mathrm{Im}\,\omega$",
}


def _quantity(
    view: Dispersion, name: str, k: Reals, values: dict[str, float], wraps: bool
) -> Reals:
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


def against_wavenumber(subjects: Sequence[Subject], name: str) -> Figure:
    both_sides = any(len(sides(subject.derivation)) > 1 for subject in subjects)
    angles = np.linspace(0, np.pi * (1 - 1e-4), _SAMPLES + 1)[1:]
    angles = np.concatenate([-angles[::-1], angles]) if both_sides else angles
    curves: list[Curve] = []
    exact: list[Curve] = []
    for style, subject in enumerate(subjects):
        kernel, values = subject.kernel, subject.values()
        k = angles / values["dx"]
        modes = _shown_modes(subject, k)
        found = _quantity(
            kernel.space if subject.space_only else kernel, name, k, values, not subject.space_only
        )
        curves += [Curve(subject.name, angles, found[:, mode], style, mode) for mode in modes]
        if subject.derivation.exact:
            found = _quantity(kernel.exact, name, k, values, False)
            new = [
                m for m in modes if not any(np.allclose(c.y, found[:, m], 1e-12, 0) for c in exact)
            ]
            exact += [Curve("exact", angles, found[:, mode], "exact", mode) for mode in new]
    title = f"{subjects[0].setting()}; {CONVENTION}"
    return Figure(title, r"$k\Delta x$", _LABELS[name], [*exact, *curves])


def convergence(subjects: Sequence[Subject]) -> Figure:
    k = subjects[0].given.get("k", 1.0)
    if not k or any({"dx", "dt"} & subject.given.keys() for subject in subjects):
        raise InputError(
            "the error is plotted against dx, so give a Courant number and a k that is not 0."
        )
    dx = np.geomspace(1e-4, 1, 41) / abs(k)
    curves = []
    for style, subject in enumerate(subjects):
        view = subject.kernel.space if subject.space_only else subject.kernel
        error = view.dispersion_error(**subject.values(k=k, dx=dx)).max(axis=-1)
        curves.append(Curve(subject.name, dx, error, style))
    title = f"$k = {k:g}$, {subjects[0].setting('dx', 'k')}; {CONVENTION}"
    label = r"$|\omega - \omega_\mathrm{exact}|\,/\,|\omega_\mathrm{exact}|$"
    return Figure(
        title,
        r"$\Delta x$",
        label,
        [*curves, *_slopes(curves)],
        log="x" + "y" * any(map(_has_values, curves)),
        kind="plain",
    )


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
        yield Curve(f"slope {order}", x, start / 5 * (x / curves[0].x[0]) ** order, "guide")
