"""Figures on Matplotlib axes. Each function draws on `ax`, or on new axes, and returns them.

For a scheme on several axes, a curve is along the diagonal, or along `angle=`, in degrees from the
x axis. In three dimensions that may be a pair, whose second is the elevation.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ._api.scheme import Scheme
from ._figures import drawing, kinds
from ._figures.data import USUAL_COURANT, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "contours",
    "polar",
    "stable_region",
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
    "reflection",
    "grid",
]

_Schemes = Scheme | Sequence[Scheme]


def _subject(scheme: Scheme, values: dict[str, float], courant: float) -> Subject:
    if scheme._model.line:
        return Subject.on_a_line(scheme._line, values, courant)
    return Subject(scheme._spectrum(scheme.parameters), values, courant)


def _plot(
    kind: str,
    schemes: _Schemes,
    ax: Axes | None,
    values: dict[str, float],
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    axes: Sequence[str | None] = (None, None),
    end: str | None = None,
) -> Axes:
    listed = [schemes] if isinstance(schemes, Scheme) else schemes
    is_parameter = any("angle" in scheme.parameters for scheme in listed)
    angle = () if is_parameter else tuple(np.ravel(values.pop("angle", ())).tolist())
    subjects = [
        replace(_subject(s, values, courant), space_only=space_only, angle=angle, end=end)
        for s in listed
    ]
    (figure,) = kinds.figures(kind, subjects, axes)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=drawing.COLUMN, layout="constrained").add_subplot(
            projection=drawing.projection(figure)
        )
    return drawing.draw(figure, ax)


def phase_speed(
    schemes: _Schemes,
    ax: Axes | None = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Axes:
    """The phase speed of the physical modes against kΔx, beside the exact one.

    Args:
        schemes: One scheme, or several to compare.
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        space_only: Draw the limit Δt → 0.
        **values: dx (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.phase_speed(dispgen.load("upwind"))
    """
    return _plot("phase-speed", schemes, ax, values, courant, space_only)


def group_speed(
    schemes: _Schemes,
    ax: Axes | None = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Axes:
    """The group speed of the physical modes against kΔx, beside the exact one.

    Args:
        schemes: One scheme, or several to compare.
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        space_only: Draw the limit Δt → 0.
        **values: dx (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.group_speed(dispgen.load("upwind"))
    """
    return _plot("group-speed", schemes, ax, values, courant, space_only)


def damping(
    schemes: _Schemes,
    ax: Axes | None = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Axes:
    """Im ω of the physical modes against kΔx, beside the exact one.

    Args:
        schemes: One scheme, or several to compare.
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        space_only: Draw the limit Δt → 0.
        **values: dx (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.damping(dispgen.load("upwind"))
    """
    return _plot("damping", schemes, ax, values, courant, space_only)


def error(
    schemes: _Schemes,
    ax: Axes | None = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Axes:
    """The relative dispersion error against Δx, at the wavenumber `k` (1 unless given).

    Args:
        schemes: One scheme, or several to compare.
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        space_only: Draw the limit Δt → 0.
        **values: k (1 unless given) and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.error(dispgen.load("upwind"))
    """
    return _plot("error", schemes, ax, values, courant, space_only)


def mu(
    scheme: Scheme, ax: Axes | None = None, *, courant: float = USUAL_COURANT, **values: float
) -> Axes:
    """The amplification factors in the complex plane, with the unit circle.

    Args:
        scheme: The scheme.
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        **values: dx (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.mu(dispgen.load("upwind"))
    """
    return _plot("mu", scheme, ax, values, courant)


def spectrum(
    scheme: Scheme, ax: Axes | None = None, *, courant: float = USUAL_COURANT, **values: float
) -> Axes:
    """The eigenvalues of -ΔtF over the stability region of the integrator.

    Args:
        scheme: The scheme.
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        **values: dx (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.spectrum(dispgen.load("upwind"))
    """
    return _plot("spectrum", scheme, ax, values, courant)


def limit_map(
    scheme: Scheme,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    **values: float,
) -> Axes:
    """The largest Courant number over two axes, each written like "dx/H = 0.1:10:log".

    Args:
        scheme: The scheme.
        ax: The Matplotlib axes to draw on. By default, new ones.
        x: The axis across, such as "dx/H = 0.1:10:log". By default, that of the scheme file.
        y: The axis upwards, likewise.
        **values: dx and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.limit_map(dispgen.load("upwind"), x="dx = 1:2:3", y="a = 1:2:3")
    """
    return _plot("map", scheme, ax, values, axes=(x, y))


def growth_map(
    scheme: Scheme,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    courant: float = USUAL_COURANT,
    **values: float,
) -> Axes:
    """The fastest growth per unit time at one Courant number, over the same axes.

    Args:
        scheme: The scheme.
        ax: The Matplotlib axes to draw on. By default, new ones.
        x: The axis across, such as "dx/H = 0.1:10:log". By default, that of the scheme file.
        y: The axis upwards, likewise.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        **values: dx (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.growth_map(dispgen.load("upwind"), x="dx = 1:2:3", y="a = 1:2:3")
    """
    return _plot("growth-map", scheme, ax, values, courant, axes=(x, y))


def phase_ratio(
    schemes: _Schemes,
    ax: Axes | None = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Axes:
    """The phase speed of the physical modes over the exact one, against kΔx.

    Args:
        schemes: One scheme, or several to compare.
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        space_only: Draw the limit Δt → 0.
        **values: dx (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.phase_ratio(dispgen.load("upwind"))
    """
    return _plot("phase-ratio", schemes, ax, values, courant, space_only)


def modulus(
    scheme: Scheme, ax: Axes | None = None, *, courant: float = USUAL_COURANT, **values: float
) -> Axes:
    """|μ| of each mode and the spectral radius, against kΔx.

    Args:
        scheme: The scheme.
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        **values: dx (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.modulus(dispgen.load("upwind"))
    """
    return _plot("modulus", scheme, ax, values, courant)


def error_part(
    schemes: _Schemes,
    part: str = "total",
    /,
    ax: Axes | None = None,
    *,
    courant: float = USUAL_COURANT,
    space_only: bool = False,
    **values: float,
) -> Axes:
    """The "total", "real" or "imaginary" relative error of ω, against Δx over the wavelength.

    Args:
        schemes: One scheme, or several to compare.
        part: "total", "real" or "imaginary".
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        space_only: Draw the limit Δt → 0.
        **values: k (1 unless given) and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.error_part(dispgen.load("upwind"), "real")
    """
    return _plot(f"error-{part}", schemes, ax, values, courant, space_only)


def polar(
    scheme: Scheme,
    quantity: str = "speed",
    /,
    ax: Axes | None = None,
    *,
    courant: float = USUAL_COURANT,
    **values: float,
) -> Axes:
    """The phase speed or the damping against direction, at 4 to 20 points a wavelength.

    Args:
        scheme: A scheme on two or three axes.
        quantity: "speed" or "damping".
        ax: The polar Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        **values: Cell sizes (1 unless given), dt, parameters, and the kz of a slice.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.polar(dispgen.load("yee-2d"))
    """
    return _plot(f"polar-{quantity}", scheme, ax, values, courant)


def contours(
    scheme: Scheme,
    quantity: str = "omega",
    /,
    ax: Axes | None = None,
    *,
    courant: float = USUAL_COURANT,
    **values: float,
) -> Axes:
    """ω, its error or the largest |μ|, over the square of kxΔx and kyΔy.

    Args:
        scheme: A scheme on two or three axes.
        quantity: "omega", "error" or "modulus".
        ax: The Matplotlib axes to draw on. By default, new ones.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        **values: Cell sizes (1 unless given), dt, parameters, and the kz of a slice.
            Without one, the largest |μ| is that of all slices.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.contours(dispgen.load("yee-2d"), "error")
    """
    return _plot(f"{quantity}-contours", scheme, ax, values, courant)


def stable_region(
    scheme: Scheme,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    **values: float,
) -> Axes:
    """Where one step is stable, over two parameters.

    Args:
        scheme: The scheme.
        ax: The Matplotlib axes to draw on. By default, new ones.
        x: The axis across, such as "a = -1:2:31". By default, the first parameter.
        y: The axis upwards, likewise.
        **values: Cell sizes (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> upwind = dispgen.load("upwind")
        >>> ax = dispgen.plot.stable_region(upwind, x="a = 1:3:5", y="dx = 1:2:3", dt=1)
    """
    return _plot("region", scheme, ax, values, axes=(x, y))


def reflection(
    schemes: _Schemes,
    against: str = "points",
    /,
    ax: Axes | None = None,
    *,
    end: str | None = None,
    courant: float = USUAL_COURANT,
    **values: float,
) -> Axes:
    """The size of what returns from an end.

    Args:
        schemes: One scheme with ends, or several to compare.
        against: "points" a wavelength, or on several axes, the "angle" to the normal.
        ax: The Matplotlib axes to draw on. By default, new ones.
        end: "left" or "right". By default, the first that has boundary lines.
        courant: The Courant number. By default 0.4, or less to stay inside the limit.
        **values: Cell sizes (1 unless given), dt and parameters.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.reflection(dispgen.load("mur"), "angle")
    """
    kind = "reflection" if against == "points" else f"reflection-{against}"
    return _plot(kind, schemes, ax, values, courant, end=end)


def grid(scheme: Scheme, what: str = "mode", /, ax: Axes | None = None, **values: float) -> Axes:
    """The fastest mode of a finite grid, or all its amplification factors.

    Args:
        scheme: A scheme with a grid.
        what: "mode" or "spectrum".
        ax: The Matplotlib axes to draw on. By default, new ones.
        **values: Cell sizes, parameters, and dt, which by default is the limit of the grid.

    Example:
        >>> import dispgen
        >>> ax = dispgen.plot.grid(dispgen.load("heat-explicit", cells=40), "spectrum")
    """
    return _plot(f"grid-{what}", scheme, ax, values)
