"""Figures in Matplotlib, legible at column width and in grey."""

from __future__ import annotations

import io
import logging
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from codegen._figures.data import Curve, Figure
from codegen.errors import InputError, ToolError

try:
    import matplotlib
    from matplotlib.figure import Figure as Canvas

    from codegen._figures.surfaces import SIZE, colour_map, contours, region
except ImportError:
    raise ToolError("figures need Matplotlib. Install it with: pip install matplotlib") from None

# The files of Computer Modern have odd dates, of which fontTools would warn for every figure.
logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)

COLUMN, _PAGE = (3.4, 3.0), 6.6  # inches
# Computer Modern, as in the paper. Matplotlib ships it, and STIX for the letters that it lacks.
_PAPER = {
    "font.family": ["cmr10", "STIXGeneral"],
    "mathtext.fontset": "cm",
    "axes.formatter.use_mathtext": True,
    "axes.unicode_minus": False,
    "axes.linewidth": 0.6,
    "pdf.fonttype": 42,
    "svg.hashsalt": "dispgen",
}
# Each line differs in dashes and in marker as well as in colour.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#882255", "#000000", "#b08800")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dvx+"
_SHADINGS = {"plane": region, "region": region, "contours": contours}


def _plain(label: str) -> str:
    """Matplotlib reads $ as maths, and leaves a label that starts with _ out of the legend."""
    return " " * label.startswith("_") + label.replace("$", r"\$")


def _in_a_font_that_has_it(text: Any) -> None:
    """Computer Modern has other signs in the places of these."""
    if re.search(r'[_<>|\\{}"]', text.get_text()) and "$" not in text.get_text().replace(r"\$", ""):
        text.set_fontfamily("STIXGeneral")


def _style(curve: Curve, marked: bool) -> dict[str, Any]:
    if curve.style == "exact":
        return {"color": "0.75", "linewidth": 3, "zorder": 1}
    if isinstance(curve.style, str):
        return {"color": "0.3", "linewidth": 0.6}
    stays_put = np.ptp(curve.x) + np.ptp(curve.y) < 1e-3  # and so draws no line
    n, every = curve.style + curve.variant, max(len(curve.x) // 7, 1)
    marks = {
        "marker": _MARKERS[n % 7],
        "markevery": (n * every // 5 % every, every),
        "markersize": 3.5,
        "markerfacecolor": "white",
        "markeredgewidth": 0.8,
    }
    line = {"color": _COLOURS[curve.style % 6], "linestyle": _DASHES[n % 5], "linewidth": 1.1}
    return line | (marks if marked or stays_put else {})


def _panel(figure: Figure, ax: Any) -> dict[str, Any]:
    """Draws everything but the title and the legend, and gives the legend's entries."""
    handles = {}
    for curve in figure.curves:
        style = _style(curve, figure.kind not in ("plane", "polar"))
        (line,) = ax.plot(curve.x, curve.y, label=_plain(curve.label), **style)
        if curve.style == "guide":
            middle, slope = (
                (np.sqrt(curve.x.prod()), np.sqrt(curve.y.prod())),
                curve.label.split()[-1],
            )
            ax.annotate(slope, middle, (1, -8), textcoords="offset points", size=SIZE)
        else:
            handles[line.get_label()] = line
    if figure.kind == "polar":
        _polar_ticks(figure.curves, ax)
    else:
        ax.set(**{f"{axis}scale": "log" if axis in figure.log else "linear" for axis in "xy"})
    if figure.surfaces:
        patches = _SHADINGS.get(figure.kind, colour_map)(figure.surfaces, ax)
        handles |= {patch.get_label(): patch for patch in patches}
    if figure.kind == "waves":
        _angle_ticks(figure.curves, ax)
        _clip_poles(figure.curves, ax)
    if figure.kind == "errors":
        ax.set(xlim=(0, figure.curves[0].x[-1]), ylim=(0, None))
    if figure.kind in ("plane", "contours"):
        ax.set_aspect("equal")
    ax.set_xlabel(figure.x_label, size=SIZE + 1)
    ax.set_ylabel(figure.y_label, size=SIZE + 1)
    ax.tick_params(labelsize=SIZE, which="both", width=0.6)
    ax.yaxis.get_offset_text().set_size(SIZE)
    return handles


def _legend(handles: dict[str, Any], inches: float) -> dict[str, Any]:
    """The settings of a legend whose rows are about equally full."""
    most = max(int(inches / (0.42 + 0.058 * max(map(len, handles)))), 1)
    rows = -(-len(handles) // most)
    return {
        "handles": list(handles.values()),
        "labels": list(handles),
        "ncols": -(-len(handles) // rows),
        "fontsize": SIZE,
        "frameon": False,
        "columnspacing": 1.0,
        "handletextpad": 0.4,
    }


def draw(figure: Figure, ax: Any) -> Any:
    """On the user's own axes, in their own font. With no caption, the title has the setting."""
    handles = _panel(figure, ax)
    ax.set_title("\n".join(filter(None, [_plain(figure.heading), figure.setting])), size=SIZE)
    if handles:
        below = matplotlib.transforms.offset_copy(ax.transAxes, ax.figure, y=-27, units="points")
        place = {"loc": "upper center", "bbox_to_anchor": (0.45, 0), "bbox_transform": below}
        ax.legend(**_legend(handles, COLUMN[0]), **place)
    return ax


def projection(figure: Figure) -> str | None:
    return "polar" if figure.kind == "polar" else None


def _polar_ticks(curves: Sequence[Curve], ax: Any) -> None:
    """The centre is not 0 if that would hide how the curves differ."""
    if ax.name != "polar":
        raise InputError('this figure needs polar axes: add_subplot(projection="polar").')
    low, high = (f([f(curve.y) for curve in curves]) for f in (np.nanmin, np.nanmax))
    spread = (high - low) or abs(high)
    ax.set_ylim(max(low - spread, min(low, 0)), high + 0.1 * spread)
    ax.yaxis.set_major_locator(matplotlib.ticker.MaxNLocator(3))
    ax.set_xticks(np.arange(8) * np.pi / 4, [rf"${45 * n}^\circ$" for n in range(8)])
    ax.tick_params(pad=0)
    ax.grid(linewidth=0.3)


def _angle_ticks(curves: Sequence[Curve], ax: Any) -> None:
    """At fractions or multiples of π, of which about five fit."""
    reach = max(round(curve.x[-1] / np.pi) for curve in curves)
    start = -reach if curves[0].x[0] < 0 else 0
    step = Fraction(2) ** math.ceil(math.log2((reach - start) / 5))
    ticks = [n * step for n in range(math.ceil(start / step), math.floor(reach / step) + 1)]

    def label(share: Fraction) -> str:
        multiple = {1: "", -1: "-"}.get(share.numerator, share.numerator)
        below = f"/{share.denominator}" * (share.denominator > 1)
        return rf"${multiple}\pi{below}$" if share else "$0$"

    ax.set_xticks([float(share) * np.pi for share in ticks], list(map(label, ticks)))
    ax.set_xlim(start * np.pi, reach * np.pi)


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
        # A constant gets room about it, so that its rounding does not show as a curve.
        is_flat = high - low <= 1e-9 * max(abs(low), abs(high))
        margin = 0.05 * ((abs(high) or 1) if is_flat else high - low)
        ax.set_ylim(low - margin, high + margin)


def image(figures: Sequence[Figure], form: str, keywords: str = "") -> bytes:
    """Lettered panels over one legend, as PDF, SVG or PNG, with the keywords in its metadata."""
    across = 1 if len(figures) == 1 else 2 if len(figures) in (2, 4) else 3
    down, wide = -(-len(figures) // across), COLUMN[0] if across == 1 else _PAGE
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(form, {})
    with matplotlib.rc_context(_PAPER), io.BytesIO() as file:
        canvas = Canvas(
            (wide, {1: 2.45, 2: 1.95, 3: 1.85}[across] * down + 0.3), layout="constrained"
        )
        handles, titles = dict[str, Any](), []
        for place, figure in enumerate(figures):
            ax = canvas.add_subplot(down, across, place + 1, projection=projection(figure))
            handles |= _panel(figure, ax)
            letter = f"({chr(ord('a') + place % 26)}) " * (len(figures) > 1)
            titles.append(ax.set_title(letter + _plain(figure.heading), size=SIZE + 1, loc="left"))
        if handles:
            titles += canvas.legend(
                **_legend(handles, wide), loc="outside lower center"
            ).get_texts()
        for text in titles:
            _in_a_font_that_has_it(text)
        metadata = undated | {"Keywords": keywords}
        canvas.savefig(file, format=form, dpi=300, metadata=metadata)
        return file.getvalue()
