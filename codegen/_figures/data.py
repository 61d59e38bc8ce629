"""What a figure shows, apart from how it is drawn."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._language import evaluation
from .._language.axes import with_cell_sizes
from .._language.model import Model
from .._latex.math.notation import text
from .._locks import cached_property
from .._spectrum.along import along, unit_vector
from .._spectrum.kernel import Kernel
from .._spectrum.spectrum import Spectrum
from ..errors import InputError

if TYPE_CHECKING:  # it needs SciPy, which is slow to import
    from .._line.problem import LineProblem

COLUMNS = ("series", "mode", "x", "y", "z")
_MOST_MODES = 6  # in one legend
Reals = Any  # a NumPy array


class _Default(float):
    """A number that the user did not give, and that may therefore give way."""


USUAL_COURANT = _Default(0.4)  # at 1/2, the errors of several schemes cancel


@dataclass(frozen=True)
class Subject:
    """A scheme, and the settings at which it is plotted."""

    spectrum: Spectrum
    given: Mapping[str, float]
    courant: float
    space_only: bool = False
    angle: tuple[float, ...] = ()  # in degrees, of the curves of a scheme on several axes
    name: str = ""  # of its series in the data
    label: str = ""  # in a legend
    has_usual_step: bool = False  # nobody chose it, so it must not flatter the scheme
    line: LineProblem | None = None
    end: str | None = None

    @classmethod
    def on_a_line(cls, line: LineProblem, given: Mapping[str, float], courant: float) -> Subject:
        """With no interior, its spectrum is that of the frozen coefficients."""
        spectrum = line.interior_spectrum or line.frozen
        return cls(spectrum, line.with_cell_size(given), courant, line=line)

    @property
    def model(self) -> Model:
        return self.spectrum.model

    @property
    def caption_name(self) -> str:
        return text(self.label)

    @property
    def edge(self) -> Reals:
        """The kΔx along each axis at which its direction leaves the Brillouin zone."""
        axes = self.model.dimensions
        values = with_cell_sizes(self.model.axes, self.values())
        angles = np.multiply(
            unit_vector(self.degrees, axes), [values[n] for n in self.model.cell_sizes]
        )
        return angles / abs(self.spectrum.domain.angles(angles)).max() * np.pi

    @property
    def span(self) -> float:
        """The kΔx of that wave, over π."""
        values = with_cell_sizes(self.model.axes, self.values())
        k = self.edge / [values[name] for name in self.model.cell_sizes]
        return float(np.linalg.norm(k) * values["dx"] / np.pi)

    @property
    def degrees(self) -> tuple[float, ...]:
        """The given direction, or else the diagonal."""
        return self.angle or (45, 35.26439)[: self.model.dimensions - 1]

    @cached_property
    def kernel(self) -> Kernel:
        """On several axes, that along its direction."""
        kernel, axes = self.spectrum.kernel, self.model.dimensions
        if len(self.angle) >= axes:
            wanted = ("no angle", "one angle", "one angle or two")[axes - 1]
            raise InputError(f"a direction of {self.model.name} has {wanted}.")
        return along(kernel, unit_vector(self.degrees, axes)) if axes > 1 else kernel

    def values(self, **replaced: Any) -> dict[str, Any]:
        """dx, dt and the parameters. With no speed, the Courant number is Δt/Δx."""
        model = self.model
        given = {name: value for name, value in self.given.items() if name != "k"}
        values = evaluation.checked_numbers(model, {"dx": 1.0, **given}) | replaced
        if "dt" not in values:
            values["dt"] = evaluation.study_step(model, values, self.courant)
        return values


@dataclass(frozen=True)
class Curve:
    series: str  # its name in the data
    label: str  # and in the legend
    x: Reals
    y: Reals
    style: int | str  # the number of a colour and line, or "exact", "guide", "dots" or "mark"
    mode: int | None = None
    variant: int = 0  # moves the line style on, to tell the modes of one scheme apart
    is_faint: bool = False  # it stands beside the curve of its style, for comparison


def mode_curves(subject: Subject, x: Reals, y: Reals) -> list[Curve]:
    """One for each column, in the style of its mode. As in the LaTeX, a legend counts from 1.

    Of a large scheme, the legend tells apart only the physical modes and the spurious ones.
    """
    curves, is_large = [], y.shape[1] > _MOST_MODES
    for mode, (xs, ys) in enumerate(zip(x.T, y.T, strict=True)):
        spurious = mode - subject.kernel.physical_modes
        kind, style = ("physical", mode) if spurious < 0 else ("spurious", max(mode, 2 + spurious))
        label = f"{kind} modes" if is_large else f"mode {mode + 1}, {kind}"
        style = 2 * (spurious >= 0) if is_large else style
        curves.append(Curve(f"{subject.name}, {kind}", label, xs, ys, style, mode))
    return curves


class Outline(NamedTuple):
    """A region as polygons, and its boundary as segments. Each has a row for each point."""

    pieces: Sequence[Reals]
    edges: Sequence[Reals]


@dataclass(frozen=True)
class Surface:
    series: str
    label: str
    x: Reals
    y: Reals
    z: Reals  # by y and x
    outline: Outline | None = None  # of a region, where that is known better than z shows it
    outline_label: str = ""


@dataclass(frozen=True)
class Figure:
    """The `kind` "waves" has kΔx across, "plane" equal scales, and "errors" axes from 0.

    The others are "moduli", "plain", "region", "polar" and "contours".
    """

    setting: str
    x_label: str
    y_label: str
    curves: Sequence[Curve] = ()
    surfaces: Sequence[Surface] = ()
    log: str = ""  # the axes that are logarithmic
    kind: str = "waves"
    heading: str = ""  # the scheme, if the figure shows only one
    remarks: Sequence[str] = ()  # sentences for its caption, without their full stops
    is_in_space: bool = False  # a panel for Δt → 0, among others at a finite step


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + cell


def as_csv(figures: Sequence[Figure]) -> str:
    """A curve that is only for comparison has no rows, so the series are those asked for."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for figure in figures:
        for curve in (curve for curve in figure.curves if not curve.is_faint):
            points = zip(curve.x.tolist(), curve.y.tolist(), strict=True)
            writer.writerows((_as_text(curve.series), curve.mode, x, y, None) for x, y in points)
        for surface in figure.surfaces:
            columns = (a.ravel().tolist() for a in (*np.meshgrid(surface.x, surface.y), surface.z))
            label = _as_text(surface.series)
            writer.writerows((label, None, *row) for row in zip(*columns, strict=True))
    return text.getvalue()
