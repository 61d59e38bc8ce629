"""Figures in Matplotlib, legible at column width and in grey."""

from __future__ import annotations

import io
import logging
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError, ToolError
from .data import Curve, Figure

try:
    import matplotlib
    from matplotlib.figure import Figure as Canvas
    from matplotlib.mathtext import MathTextParser
    from matplotlib.ticker import ScalarFormatter

    from .surfaces import SIZE, WARNING, colour_map, contours, region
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
_LETTERS_A_LINE = 60
_POLE_PERCENT = 3  # of a curve's samples, which may run off the axes
_PAST_THE_BULK = 0.3  # of the range of the other samples: how far the axes reach towards a pole
_MARGIN = 0.05  # of the range of an axis
_FLAT = 1e-9  # of its size: a curve that varies by less is a constant
_UNSEEN = 1e-3  # a curve that is shorter draws no line, and so needs a marker
_HANDLE = 0.42  # inches, of an entry in a legend
_LETTER = 0.058  # and of each letter in it
_PANEL_HEIGHTS = {1: 2.45, 2: 1.95, 3: 1.85}  # inches, by the number of panels in a row
_LEGEND_HEIGHT = 0.3
_MARKERS = "os^Dvx+"
_POINTS = {"linestyle": "none", "markeredgewidth": 0}
_LOOKS: dict[str, dict[str, Any]] = {
    "exact": {"color": "0.75", "linewidth": 3, "zorder": 1},
    "guide": {"color": "0.3", "linewidth": 0.6},
    "dots": _POINTS
    | {"color": "0.4", "marker": ".", "markersize": 2.8, "zorder": 1.5, "rasterized": True},
    "mark": _POINTS
    | {"color": WARNING, "marker": "*", "markersize": 8, "zorder": 5, "clip_on": False},
}
_SHADINGS = {"plane": region, "region": region, "contours": contours}


def _plain(label: str) -> str:
    """Matplotlib reads $ as maths, and leaves a label that starts with _ out of the legend."""
    label = label.replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


@lru_cache(maxsize=256)
def _drawable(label: str) -> str:
    """A file's own symbol may use TeX that Matplotlib lacks. It is then spelt out."""
    try:
        for line in label.splitlines():
            MathTextParser("path").parse(line)
    except ValueError:
        return re.sub(r"[$\\{}]", "", label)
    return label


def _in_a_font_that_has_it(text: Any) -> None:
    """Computer Modern has other signs in the places of these."""
    if re.search(r'[_<>|\\{}"]', text.get_text()) and "$" not in text.get_text().replace(r"\$", ""):
        text.set_fontfamily("STIXGeneral")


class _PlainTicks(ScalarFormatter):
    """Digits look the same as text, which spares the slow parser of maths. A minus needs it."""

    def __call__(self, value: float, place: int | None = None) -> str:
        return re.sub(r"^\$\\mathdefault\{([\d.]+)\}\$$", r"\1", super().__call__(value, place))


def _with_plain_ticks(ax: Any) -> None:
    """On each axis that has the usual formatter."""
    for axis in (ax.xaxis, ax.yaxis):
        if type(usual := axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(_PlainTicks(useOffset=usual.get_useOffset()))


def _style(curve: Curve, marked: bool) -> dict[str, Any]:
    """Matplotlib's settings for one curve. Each one has its markers at other points."""
    if isinstance(curve.style, str):
        return _LOOKS[curve.style]
    colour = _COLOURS[curve.style % len(_COLOURS)]
    if curve.is_faint:
        return {"color": colour, "linewidth": 0.6, "linestyle": (0, (1, 1.5))}
    kind = curve.style + curve.variant
    line = {"color": colour, "linestyle": _DASHES[kind % len(_DASHES)], "linewidth": 1.1}
    if not (marked or np.ptp(curve.x) + np.ptp(curve.y) < _UNSEEN):
        return line
    every = max(len(curve.x) // 7, 1)
    return line | {
        "marker": _MARKERS[kind % len(_MARKERS)],
        "markevery": (kind * every // 5 % every, every),
        "markersize": 3.5,
        "markerfacecolor": "white",
        "markeredgewidth": 0.8,
    }


def _panel(figure: Figure, ax: Any) -> dict[str, Any]:
    """Draws everything but the title and the legend, and gives the legend's entries."""
    handles = {}
    for curve in figure.curves:
        style = _style(curve, figure.kind not in ("plane", "polar"))
        (line,) = ax.plot(curve.x, curve.y, label=_plain(curve.label), **style)
        if curve.style == "guide":
            middle = (np.sqrt(curve.x.prod()), np.sqrt(curve.y.prod()))
            slope = curve.label.split()[-1]
            ax.annotate(slope, middle, (1, -8), textcoords="offset points", size=SIZE)
        else:
            handles[line.get_label()] = line
    x_label = figure.x_label
    if figure.kind == "polar":
        x_label += _polar_ticks(figure.curves, ax)
    else:
        ax.set(**{f"{axis}scale": "log" if axis in figure.log else "linear" for axis in "xy"})
    if figure.surfaces:
        patches = _SHADINGS.get(figure.kind, colour_map)(figure.surfaces, ax)
        handles |= {patch.get_label(): patch for patch in patches}
    if figure.kind in ("waves", "moduli"):
        _angle_ticks(figure.curves, ax)
        # A peak of |μ| is what that figure is for.
        _set_range(figure.curves, ax, 0 if figure.kind == "moduli" else _POLE_PERCENT)
    if figure.kind == "moduli":
        ax.ticklabel_format(axis="y", useOffset=False)  # an offset would hide where 1 is
    if figure.kind == "errors":
        ax.set(xlim=(0, figure.curves[0].x[-1]), ylim=(0, None))
    if figure.kind in ("plane", "contours"):
        ax.set_aspect("equal")
    ax.set_xlabel(_drawable(x_label), size=SIZE + 1)
    ax.set_ylabel(_drawable(figure.y_label), size=SIZE + 1)
    ax.tick_params(labelsize=SIZE, which="both", width=0.6)
    ax.yaxis.get_offset_text().set_size(SIZE)
    return handles


def _legend(handles: dict[str, Any], inches: float) -> dict[str, Any]:
    """The settings of a legend whose rows are about equally full."""
    most = max(int(inches / (_HANDLE + _LETTER * max(map(len, handles)))), 1)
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
    lines = [_plain(figure.heading), _drawable(figure.setting)]
    lines += [_drawable(_wrapped(f"{remark}.")) for remark in figure.remarks]
    ax.set_title("\n".join(filter(None, lines)), size=SIZE)
    if handles:
        below = matplotlib.transforms.offset_copy(ax.transAxes, ax.figure, y=-27, units="points")
        place = {"loc": "upper center", "bbox_to_anchor": (0.45, 0), "bbox_transform": below}
        ax.legend(**_legend(handles, COLUMN[0]), **place)
    return ax


def _wrapped(sentence: str) -> str:
    """In lines that fit a column, none of which ends inside a formula."""
    lines = [""]
    for word in re.findall(r"(?:\$[^$]*\$|\S)+", sentence):
        if lines[-1] and len(lines[-1]) + len(word) > _LETTERS_A_LINE:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".strip()
    return "\n".join(lines)


def projection(figure: Figure) -> str | None:
    """That of the axes which it needs."""
    return "polar" if figure.kind == "polar" else None


def _polar_ticks(curves: Sequence[Curve], ax: Any) -> str:
    """The centre is not 0 if that would hide how the curves differ. Gives the words that say so."""
    if ax.name != "polar":
        raise InputError('this figure needs polar axes: add_subplot(projection="polar").')
    low, high = (f([f(curve.y) for curve in curves]) for f in (np.nanmin, np.nanmax))
    spread = (high - low) or abs(high)
    least = max(low - spread, min(low, 0))
    rings = matplotlib.ticker.MaxNLocator(4).tick_values(least, high + _MARGIN * spread)
    ax.set_yticks(rings, [])
    ax.set_ylim(rings[0], rings[-1])
    # The scale of the radius stands beside the disc, where no curve crosses it.
    scale = ax.inset_axes((-0.3, 0.5, 0.001, 0.5), xticks=[], yticks=rings, ylim=rings[[0, -1]])
    scale.ticklabel_format(axis="y", useOffset=False)
    scale.yaxis.get_offset_text().set_size(SIZE)
    scale.tick_params(labelsize=SIZE, width=0.6)
    ax.set_xticks(np.arange(8) * np.pi / 4, [rf"${45 * n}^\circ$" for n in range(8)])
    ax.tick_params(pad=0)
    ax.grid(linewidth=0.3)
    return f"\nThe centre is at {rings[0]:.6g}, not at 0" if rings[0] else ""


def _angle_ticks(curves: Sequence[Curve], ax: Any) -> None:
    """At fractions or multiples of π, of which about five fit."""
    reach = max(round(curve.x[-1] / np.pi, 3) for curve in curves)
    start = -reach if min(curve.x[0] for curve in curves) < 0 else 0
    step = Fraction(2) ** math.ceil(math.log2((reach - start) / 5))
    ticks = [n * step for n in range(math.ceil(start / step), math.floor(reach / step) + 1)]

    def label(share: Fraction) -> str:
        multiple = {1: "", -1: "-"}.get(share.numerator, share.numerator)
        below = f"/{share.denominator}" if share.denominator > 1 else ""
        return rf"${multiple}\pi{below}$" if share else "$0$"

    ax.set_xticks([float(share) * np.pi for share in ticks], list(map(label, ticks)))
    ax.set_xlim(start * np.pi, reach * np.pi)


def _set_range(curves: Sequence[Curve], ax: Any, percent: float) -> None:
    """Keep a pole, such as the damping where μ = 0, from flattening the rest."""
    values = [curve.y[np.isfinite(curve.y)] for curve in curves if np.isfinite(curve.y).any()]
    if not values:
        return
    bulk_low = min(np.percentile(one, percent) for one in values)
    bulk_high = max(np.percentile(one, 100 - percent) for one in values)
    reach = _PAST_THE_BULK * (bulk_high - bulk_low) or np.inf
    low = max(min(map(np.min, values)), bulk_low - reach)
    high = min(max(map(np.max, values)), bulk_high + reach)
    margin = _MARGIN * (high - low)
    if high - low <= _FLAT * max(abs(low), abs(high)):  # so that rounding does not show as a curve
        margin = _MARGIN * (abs(high) or 1)
    ax.set_ylim(low - margin, high + margin)


def image(figures: Sequence[Figure], form: str, keywords: str = "") -> bytes:
    """Lettered panels over one legend, as PDF, SVG or PNG, with the keywords in its metadata."""
    across = {1: 1, 2: 2, 4: 2}.get(len(figures), 3)
    down = math.ceil(len(figures) / across)
    width = COLUMN[0] if across == 1 else _PAGE
    height = _PANEL_HEIGHTS[across] * down + _LEGEND_HEIGHT
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(form, {})
    with matplotlib.rc_context(_PAPER), io.BytesIO() as file:
        canvas = Canvas((width, height), layout="constrained")
        handles: dict[str, Any] = {}
        texts = []
        for place, figure in enumerate(figures):
            ax = canvas.add_subplot(down, across, place + 1, projection=projection(figure))
            handles |= _panel(figure, ax)
            title = "in space alone" if figure.is_in_space else _plain(figure.heading)
            if len(figures) > 1:
                title = f"({chr(ord('a') + place % 26)}) {title}"
            texts.append(ax.set_title(title, size=SIZE + 1, loc="left"))
        for ax in canvas.axes:
            _with_plain_ticks(ax)
        if handles:
            legend = canvas.legend(**_legend(handles, width), loc="outside lower center")
            texts += legend.get_texts()
        for text in texts:
            _in_a_font_that_has_it(text)
        canvas.savefig(file, format=form, dpi=300, metadata=undated | {"Keywords": keywords})
        return file.getvalue()
