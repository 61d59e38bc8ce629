"""Shaded regions and colour maps in Matplotlib. Each function gives its entries for a legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .data import Surface

SIZE = 8  # points
WARNING = "#c00000"  # the colour of growth
_FLAT_MAP = 1e-6  # of its size: a map that varies by less is a constant
_FLAT_CONTOURS = 1e-9  # and the same for a function of the wave, which has more digits
_ROOM = 0.1  # of a constant, on each side, so that its rounding gets no colours
_WORTH_LINES = 1e-3  # of its size: a map that varies by less gets no contour lines
_WIDE = 30  # a growth rate that varies by this factor gets a log scale
_INNER = 0.47  # of the range, from its middle: a line nearer to an end would only hug the frame
_LIMITS = ListedColormap(matplotlib.colormaps["YlGnBu"](np.linspace(0.03, 0.7, 128)))
_RATES = ListedColormap(matplotlib.colormaps["OrRd"](np.linspace(0.05, 0.8, 128)))


def region(surfaces: Sequence[Surface], ax: Any) -> list[Any]:
    """Shades where z ≤ 1."""
    (surface,) = surfaces
    look = {"facecolor": "0.88", "edgecolor": "0.45", "linewidth": 0.6}
    grid = surface.x, surface.y, surface.z
    if surface.outline:
        pieces, edges = surface.outline
        ax.add_collection(PolyCollection(pieces, color=look["facecolor"], linewidths=0.3, zorder=0))
        ax.add_collection(LineCollection(edges, color=look["edgecolor"], linewidths=0.6, zorder=1))
        ax.set(xlim=sorted(surface.x[[0, -1]]), ylim=sorted(surface.y[[0, -1]]))
    else:
        ax.contourf(*grid, [-1, 1], colors=[look["facecolor"]], zorder=0)
        if surface.z.min() < 1 < surface.z.max():
            ax.contour(*grid, [1], colors=[look["edgecolor"]], linewidths=0.6, zorder=1)
    ax.axhline(0, color="0.6", linewidth=0.4, zorder=1)
    ax.axvline(0, color="0.6", linewidth=0.4, zorder=1)
    return [Patch(label=surface.label, **look)]


def colour_map(surfaces: Sequence[Surface], ax: Any) -> list[Any]:
    """Of a limit; or where a second surface follows, of that growth rate on a log scale."""
    surface = surfaces[-1]
    is_rate = len(surfaces) > 1
    bounded = np.ma.masked_where(~np.isfinite(surface.z) | (surface.z == 0), surface.z)
    if bounded.count():
        _shade(surface, bounded, is_rate, ax)
    marks = [("no growth", "...", surface.z == 0)]
    if not is_rate:
        marks = [("unstable", "////", surface.z == 0), ("no limit", "xx", np.isinf(surface.z))]
    patches = []
    for label, hatch, where in marks:
        if where.any():
            ax.contourf(
                surface.x,
                surface.y,
                where.astype(float),
                [0.5, 1.5],
                colors="none",
                hatches=[hatch],
            )
            look = {"facecolor": "none", "edgecolor": "k", "linewidth": 0.5}
            patches.append(Patch(label=label, hatch=hatch, **look))
    return patches


def _shade(surface: Surface, values: Any, is_rate: bool, ax: Any) -> None:
    """The finite values with a colour bar, and with labelled lines where those are of use."""
    low = values.min()
    high = values.max()
    if high - low <= _FLAT_MAP * high:
        low *= 1 - _ROOM
        high *= 1 + _ROOM
    is_log = is_rate and high > _WIDE * low
    norm = LogNorm(low, high) if is_log else Normalize(low, high)
    shades = _RATES if is_rate else _LIMITS
    mesh = ax.pcolormesh(surface.x, surface.y, values, cmap=shades, norm=norm, rasterized=True)
    varies = np.ptp(values.compressed()) > _WORTH_LINES * high
    if varies and not is_log and values.count() > values.size / 4:
        ticks = MaxNLocator(4).tick_values(low, high)
        levels = ticks[abs(ticks - (low + high) / 2) < _INNER * (high - low)]
        lines = ax.contour(surface.x, surface.y, values, levels, colors="k", linewidths=0.5)
        for label in ax.clabel(lines, fontsize=SIZE - 1, inline=False, fmt="%g"):
            label.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.6})
    bar = ax.figure.colorbar(mesh, ax=ax, pad=0.03)
    bar.set_label(surface.label, size=SIZE)
    bar.ax.tick_params(labelsize=SIZE)


def contours(surfaces: Sequence[Surface], ax: Any) -> list[Any]:
    """Over the square of angles."""
    (surface,) = surfaces
    z = np.ma.masked_invalid(surface.z)
    low = z.min()
    high = z.max()
    is_flat = high - low <= _FLAT_CONTOURS * abs(high)
    margin = _ROOM * (abs(high) or 1) if is_flat else 0
    levels = MaxNLocator(9).tick_values(low - margin, high + margin)
    shaded = ax.contourf(surface.x, surface.y, z.round(12), levels, cmap=_LIMITS)
    if not is_flat:
        ax.contour(surface.x, surface.y, z, levels, colors="k", linewidths=0.3)
    for axis, edge in ((ax.xaxis, surface.x[-1]), (ax.yaxis, surface.y[-1])):
        label = r"\pi" if edge == np.pi else rf"{edge / np.pi:g}\pi"
        axis.set_ticks([-edge, 0, edge], [f"$-{label}$", "$0$", f"${label}$"])
    bar = ax.figure.colorbar(shaded, cax=ax.inset_axes((1.05, 0, 0.06, 1)))
    bar.set_label(surface.label, size=SIZE)
    bar.ax.tick_params(labelsize=SIZE)
    if not (surface.outline and surface.outline.edges):
        return []
    look: dict[str, Any] = {"color": WARNING, "linewidth": 1.3}
    ax.add_collection(LineCollection(surface.outline.edges, **look))
    return [Line2D([], [], label=surface.outline_label, **look)]
