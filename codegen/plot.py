"""Figures on Matplotlib axes. Each function draws on `ax`, or on new axes, and returns them.

Further keywords set `dx` (1 unless given), `dt` (else from `courant`) and the parameters.
Unless it is given, `courant` is 0.4, or less where that would lie past a scheme's limit.
With `space_only`, a curve is that of the limit Δt → 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from codegen._api.scheme import Scheme
from codegen._figures import drawing, kinds
from codegen._figures.data import USUAL_COURANT, Subject

__all__ = [
    "damping",
    "error",
    "group_speed",
    "error_part",
    "growth_map",
    "limit_map",
    "modulus",
    "mu",
    "phase_ratio",
    "phase_speed",
    "spectrum",
]

_Schemes = Scheme | Sequence[Scheme]


def _plot(
    kind: str,
    schemes: _Schemes,
    ax: Any,
    values: dict[str, float],
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    axes: Sequence[str | None] = (None, None),
) -> Any:
    listed = [schemes] if isinstance(schemes, Scheme) else schemes
    subjects = [Subject(s._spectrum, values, courant, space_only) for s in listed]
    (figure,) = kinds.figures(kind, subjects, axes)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=drawing.COLUMN, layout="constrained").add_subplot()
    return drawing.draw(figure, ax)


def phase_speed(
    schemes: _Schemes,
    ax: Any = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Any:
    """The phase speed of the physical modes against kΔx, beside the exact one."""
    return _plot("phase-speed", schemes, ax, values, courant, space_only)


def group_speed(
    schemes: _Schemes,
    ax: Any = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Any:
    """The group speed of the physical modes against kΔx, beside the exact one."""
    return _plot("group-speed", schemes, ax, values, courant, space_only)


def damping(
    schemes: _Schemes,
    ax: Any = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Any:
    """Im ω of the physical modes against kΔx, beside the exact one."""
    return _plot("damping", schemes, ax, values, courant, space_only)


def error(
    schemes: _Schemes,
    ax: Any = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Any:
    """The relative dispersion error against Δx, at the wavenumber `k` (1 unless given)."""
    return _plot("error", schemes, ax, values, courant, space_only)


def mu(scheme: Scheme, ax: Any = None, *, courant: float = USUAL_COURANT, **values: float) -> Any:
    """The amplification factors in the complex plane, with the unit circle."""
    return _plot("mu", scheme, ax, values, courant)


def spectrum(
    scheme: Scheme, ax: Any = None, *, courant: float = USUAL_COURANT, **values: float
) -> Any:
    """The eigenvalues of -ΔtF over the stability region of the integrator."""
    return _plot("spectrum", scheme, ax, values, courant)


def limit_map(
    scheme: Scheme, ax: Any = None, *, x: str | None = None, y: str | None = None, **values: float
) -> Any:
    """The largest Courant number over two axes, each written like "dx/H = 0.1:10:log"."""
    return _plot("map", scheme, ax, values, axes=(x, y))


def growth_map(
    scheme: Scheme,
    ax: Any = None,
    *,
    x: str | None = None,
    y: str | None = None,
    courant: float = USUAL_COURANT,
    **values: float,
) -> Any:
    """The fastest growth per unit time at one Courant number, over the same axes."""
    return _plot("growth-map", scheme, ax, values, courant, axes=(x, y))


def phase_ratio(
    schemes: _Schemes,
    ax: Any = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Any:
    """The phase speed of the physical modes over the exact one, against kΔx."""
    return _plot("phase-ratio", schemes, ax, values, courant, space_only)


def modulus(
    scheme: Scheme, ax: Any = None, *, courant: float = USUAL_COURANT, **values: float
) -> Any:
    """|μ| of each mode and the spectral radius, against kΔx."""
    return _plot("modulus", scheme, ax, values, courant)


def error_part(
    schemes: _Schemes,
    part: str = "total",
    /,
    ax: Any = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Any:
    """The "total", "real" or "imaginary" relative error of ω, against Δx over the wavelength."""
    return _plot(f"error-{part}", schemes, ax, values, courant, space_only)
