"""Figures in Matplotlib, legible at column width and in grey."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from codegen._figures.data import Curve, Figure, Surface
from codegen.errors import ToolError

try:
    import matplotlib
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure as Canvas
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator
except ImportError:
    raise ToolError("figures need Matplotlib. Install it with: pip install matplotlib") from None

COLUMN = (3.4, 3.0)  # inches
_SIZE = 8
# Each line differs in dashes and in marker as well as in colour.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#882255", "#000000", "#b08800")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dvx+"
_SHADES = ListedColormap(matplotlib.colormaps["YlGnBu"](np.linspace(0.03, 0.7, 128)))
_QUARTERS = {0: "0", 1: r"\pi/4", 2: r"\pi/2", 3: r"3\pi/4", 4: r"\pi"}


def _plain(label: str) -> str:
    """Matplotlib reads $ as maths, and leaves a label that starts with _ out of the legend."""
    return " " * label.startswith("_") + label.replace("$", r"\$")


def _style(curve: Curve, marked: bool) -> dict[str, Any]:
    if curve.style == "exact":
        return {"color": "0.72", "linewidth": 3, "zorder": 1}
    if isinstance(curve.style, str):
        return {"color": "0.3", "linewidth": 0.6}
    marked = (
        marked or np.ptp(curve.x) + np.ptp(curve.y) < 1e-3
    )  # a root that stays put draws no line
    n, every = curve.style, max(len(curve.x) // 7, 1)
    marks = {
        "marker": _MARKERS[n % 7],
        "markevery": (n * every // 5 % every, every),
        "markersize": 3.5,
    }
    line = {"color": _COLOURS[n % 6], "linestyle": _DASHES[n % 5], "linewidth": 1.1}
    return line | (marks | {"markerfacecolor": "white", "markeredgewidth": 0.8} if marked else {})


def draw(figure: Figure, ax: Any) -> Any:
    handles = {}
    for curve in figure.curves:
        (line,) = ax.plot(
            curve.x, curve.y, label=_plain(curve.label), **_style(curve, figure.kind != "plane")
        )
        if curve.style == "guide":
            middle = np.sqrt(curve.x.prod()), np.sqrt(curve.y.prod())
            ax.annotate(
                curve.label.split()[-1], middle, (1, -8), textcoords="offset points", size=_SIZE
            )
        else:
            handles[line.get_label()] = line
    ax.set(
        xscale="log" if "x" in figure.log else "linear",
        yscale="log" if "y" in figure.log else "linear",
    )
    if figure.surface:
        patches = (_region if figure.surface.is_region else _colour_map)(figure.surface, ax)
        handles |= {patch.get_label(): patch for patch in patches}
    if figure.kind == "waves":
        ticks = range(-4, 5, 2) if figure.curves[0].x[0] < 0 else range(5)
        ax.set_xticks(
            [n * np.pi / 4 for n in ticks], [f"${'-' * (n < 0)}{_QUARTERS[abs(n)]}$" for n in ticks]
        )
        ax.set_xlim(ticks[0] * np.pi / 4, np.pi)
        _clip_poles(figure.curves, ax)
    if figure.kind == "plane":
        ax.set_aspect("equal")
    ax.set_title(figure.title, size=_SIZE)
    ax.set_xlabel(figure.x_label, size=_SIZE + 1)
    ax.set_ylabel(figure.y_label, size=_SIZE + 1)
    ax.tick_params(labelsize=_SIZE)
    if handles:
        columns = 3 if max(map(len, handles)) < 17 else 2 if max(map(len, handles)) < 28 else 1
        below = matplotlib.transforms.offset_copy(ax.transAxes, ax.figure, y=-27, units="points")
        ax.legend(
            handles.values(),
            handles,
            loc="upper center",
            bbox_to_anchor=(0.45, 0),
            bbox_transform=below,
            ncols=columns,
            fontsize=_SIZE - 0.5,
            frameon=False,
            columnspacing=0.8,
            handletextpad=0.4,
        )
    return ax


def _clip_poles(curves: Sequence[Curve], ax: Any) -> None:
    """Keep a pole, such as the damping where μ = 0, from flattening the rest."""
    values = [curve.y[np.isfinite(curve.y)] for curve in curves if np.isfinite(curve.y).any()]
    if values:
        low, high = (f([np.percentile(v, p) for v in values]) for f, p in ((min, 3), (max, 97)))
        reach = 0.3 * (high - low) or np.inf
        low, high = (
            max(min(map(np.min, values)), low - reach),
            min(max(map(np.max, values)), high + reach),
        )
        if high - low > 1e-9 * max(abs(low), abs(high)):
            ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))


def _region(surface: Surface, ax: Any) -> list[Any]:
    look = {"facecolor": "0.88", "edgecolor": "0.45", "linewidth": 0.6}
    ax.contourf(surface.x, surface.y, surface.z, [-1, 1], colors=[look["facecolor"]], zorder=0)
    if surface.z.min() < 1 < surface.z.max():
        ax.contour(
            surface.x,
            surface.y,
            surface.z,
            [1],
            colors=[look["edgecolor"]],
            linewidths=0.6,
            zorder=1,
        )
    ax.axhline(0, color="0.6", linewidth=0.4, zorder=1)
    ax.axvline(0, color="0.6", linewidth=0.4, zorder=1)
    return [Patch(label=surface.label, **look)]


def _colour_map(surface: Surface, ax: Any) -> list[Any]:
    bounded = np.ma.masked_where(~np.isfinite(surface.z) | (surface.z == 0), surface.z)
    if bounded.count():
        low, high = bounded.min(), bounded.max()
        low, high = (low, high) if high - low > 1e-6 * high else (0.9 * low, 1.1 * high)
        mesh = ax.pcolormesh(
            surface.x, surface.y, bounded, cmap=_SHADES, vmin=low, vmax=high, rasterized=True
        )
        if np.ptp(bounded.compressed()) > 1e-3 * high and bounded.count() > bounded.size / 4:
            ticks = MaxNLocator(6).tick_values(low, high)
            levels = ticks[abs(ticks - (low + high) / 2) < 0.47 * (high - low)]
            lines = ax.contour(surface.x, surface.y, bounded, levels, colors="k", linewidths=0.5)
            for label in ax.clabel(lines, fontsize=_SIZE - 1, inline=False):
                label.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.6})
        bar = ax.figure.colorbar(mesh, ax=ax)
        bar.set_label(surface.label.rpartition(", ")[2], size=_SIZE)
        bar.ax.tick_params(labelsize=_SIZE)
    patches = []
    for label, hatch, where in (
        ("unstable", "////", surface.z == 0),
        ("no limit", "...", np.isinf(surface.z)),
    ):
        if where.any():
            ax.contourf(
                surface.x, surface.y, where * 1.0, [0.5, 1.5], colors="none", hatches=[hatch]
            )
            patches.append(
                Patch(label=label, facecolor="none", edgecolor="k", linewidth=0.5, hatch=hatch)
            )
    return patches


def image(figures: Sequence[Figure], form: str, keywords: str = "") -> bytes:
    """The figures, two abreast, as PDF, SVG or PNG, with the keywords in its metadata."""
    across = min(len(figures), 2)
    down = -(-len(figures) // across)
    canvas = Canvas((COLUMN[0] * across, COLUMN[1] * down), layout="constrained")
    for place, figure in enumerate(figures, 1):
        draw(figure, canvas.add_subplot(down, across, place))
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(form, {})
    metadata = undated | {"Keywords": keywords}
    with (
        matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "dispgen"}),
        io.BytesIO() as file,
    ):
        canvas.savefig(
            file, format=form, dpi=300, metadata=metadata, bbox_inches="tight", pad_inches=0.02
        )
        return file.getvalue()
