"""What a figure shows, apart from how it is drawn."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from codegen._language import evaluation
from codegen._language.model import Model
from codegen._latex.math.notation import symbol
from codegen._spectrum.along import along, unit_vector
from codegen._spectrum.kernel import Kernel
from codegen._spectrum.spectrum import Spectrum
from codegen.errors import InputError

COLUMNS = ("series", "mode", "x", "y", "z")
_MOST_MODES = 6  # in one legend
Reals = Any  # a NumPy array


class _Default(float):
    """A number that the user did not give, and that may therefore give way."""


USUAL_COURANT = _Default(0.4)  # at 1/2, several schemes look better than they are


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

    @property
    def model(self) -> Model:
        return self.spectrum.model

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


def setting(subjects: Sequence[Subject], *left_out: str, **shown: float) -> str:
    """The values at which a figure is drawn, in LaTeX, without those on which schemes differ."""
    first, values = subjects[0], dict[str, set[float]]()
    for subject in subjects:
        model = subject.model
        fixed = {name: value for name, (_, value) in model.fixed.items()}
        for name, value in {
            **shown,
            "dx": 1.0,
            **model.parameters,
            **fixed,
            **subject.given,
        }.items():
            values.setdefault(name, set()).add(value)
    several = [subject for subject in subjects if subject.model.dimensions > 1]
    on_axes = {"dy": r"\Delta y", "dz": r"\Delta z", "kz": "k_z"} if several else {}
    parts = [
        f"${on_axes.get(name) or symbol(name)} = {min(found):g}$"
        for name, found in values.items()
        if len(found) == 1 and name not in left_out
    ]
    for degrees in dict.fromkeys(one.degrees for one in several if "angle" not in left_out):
        parts.append("along " + " and up ".join(rf"${angle:.3g}^\circ$" for angle in degrees))
    if first.space_only:
        parts.append(r"$\Delta t \to 0$")
    elif "dt" not in (*values, *left_out):
        ratio = "Courant number" if first.model.speed else r"$\Delta t/\Delta x$ ="
        parts.append(f"{ratio} {first.courant:g}")
    return ", ".join(parts)


def convention(subject: Subject) -> str:
    phase = r"\omega t + kx" if subject.model.sign > 0 else r"kx - \omega t"
    return f"modes $e^{{i({phase})}}$"


@dataclass(frozen=True)
class Curve:
    series: str  # its name in the data
    label: str  # and in the legend
    x: Reals
    y: Reals
    style: int | str  # the number of a colour and line style, or "exact" or "guide"
    mode: int | None = None
    variant: int = 0  # moves the line style on, to tell the modes of one scheme apart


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


@dataclass(frozen=True)
class Surface:
    series: str
    label: str
    x: Reals
    y: Reals
    z: Reals  # by y and x


@dataclass(frozen=True)
class Figure:
    """The `kind` "waves" has kΔx across, "plane" equal scales, and "errors" axes from 0.

    The others are "plain", "region", "polar" and "contours".
    """

    setting: str
    x_label: str
    y_label: str
    curves: Sequence[Curve] = ()
    surfaces: Sequence[Surface] = ()
    log: str = ""  # the axes that are logarithmic
    kind: str = "waves"
    heading: str = ""  # the scheme, if the figure shows only one


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + cell


def as_csv(figures: Sequence[Figure]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for figure in figures:
        for curve in figure.curves:
            points = zip(curve.x.tolist(), curve.y.tolist(), strict=True)
            writer.writerows((_as_text(curve.series), curve.mode, x, y, None) for x, y in points)
        for surface in figure.surfaces:
            columns = (a.ravel().tolist() for a in (*np.meshgrid(surface.x, surface.y), surface.z))
            label = _as_text(surface.series)
            writer.writerows((label, None, *row) for row in zip(*columns, strict=True))
    return text.getvalue()
