"""What a figure shows, apart from how it is drawn."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen import _numeric
from codegen._analysis.derivation import Derivation
from codegen._native.kernel import Kernel
from codegen._typeset.notation import symbol

CONVENTION = r"modes $e^{i(\omega t + kx)}$"
COLUMNS = ("series", "mode", "x", "y", "z")
Reals = Any  # a NumPy array


@dataclass(frozen=True)
class Subject:
    """A scheme, and the settings at which it is plotted."""

    derivation: Derivation
    kernel: Kernel
    given: Mapping[str, float]
    courant: float
    space_only: bool = False
    alias: str = ""  # what tells it from another scheme of the same name

    @property
    def name(self) -> str:
        return self.alias or self.derivation.model.name

    def values(self, **replaced: Any) -> dict[str, Any]:
        """dx, dt and the parameters. With no speed, the Courant number is Δt/Δx."""
        model = self.derivation.model
        values = _numeric.checked_numbers(model, {"dx": 1.0, **self.given}) | replaced
        if "dt" not in values:
            values["dt"] = _numeric.study_step(model, values, self.courant)
        return values

    def setting(self, *left_out: str) -> str:
        shown = {n: v for n, v in ({"dx": 1.0} | dict(self.given)).items() if n not in left_out}
        parts = [f"${symbol(name)} = {value:g}$" for name, value in shown.items()]
        if self.space_only:
            parts.append(r"$\Delta t \to 0$")
        elif "dt" not in (*shown, *left_out):
            ratio = "Courant number" if self.derivation.model.speed else r"$\Delta t/\Delta x$ ="
            parts.append(f"{ratio} {self.courant:g}")
        return ", ".join(parts)


@dataclass(frozen=True)
class Curve:
    label: str
    x: Reals
    y: Reals
    style: int | str  # the number of a line style, or "exact" or "guide"
    mode: int | None = None


@dataclass(frozen=True)
class Surface:
    label: str
    x: Reals
    y: Reals
    z: Reals  # by y and x
    is_region: bool = False  # shade where z ≤ 1, in place of a colour scale


@dataclass(frozen=True)
class Figure:
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve] = ()
    surface: Surface | None = None
    log: str = ""  # the axes that are logarithmic
    kind: str = "waves"  # "waves" has kΔx across; "plane" has equal scales; else "plain"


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
            writer.writerows((_as_text(curve.label), curve.mode, x, y, None) for x, y in points)
        if surface := figure.surface:
            columns = (a.ravel().tolist() for a in (*np.meshgrid(surface.x, surface.y), surface.z))
            label = _as_text(surface.label)
            writer.writerows((label, None, *row) for row in zip(*columns, strict=True))
    return text.getvalue()
