"""Figures of one scheme: in the complex plane, and over two parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from codegen import _numeric
from codegen._algebra.precise import approximate
from codegen._algebra.tidy import tidy
from codegen._figures.data import CONVENTION, Curve, Figure, Reals, Subject, Surface
from codegen._input.model import Model
from codegen._input.parser import parse_expression
from codegen._input.ranges import Range
from codegen._input.source import Spot, Text, suggestion
from codegen._input.syntax import Node, calls, grids, names
from codegen._stability.verdict import stability
from codegen._typeset.notation import Notation
from codegen._typeset.setter import slashed
from codegen._typeset.written import written
from codegen.errors import InputError

_ANGLES = np.linspace(-np.pi, np.pi, 400) * (1 - 1e-9)
_MAP_POINTS = 41
_LARGEST_MAP = 1000


def _loci(subject: Subject, numbers: Reals) -> list[Curve]:
    """Two curves a mode: modes are ordered by Re ω, so they change places at k = 0."""
    physical = subject.kernel.physical_modes
    return [
        Curve(
            f"{subject.name}, {'physical' if mode < physical else 'spurious'}",
            half.real,
            half.imag,
            int(mode >= physical),
            mode,
        )
        for mode, whole in enumerate(numbers.T)
        for half in np.split(whole, 2)
    ]


def amplification(subject: Subject) -> Figure:
    values = subject.values()
    mu = subject.kernel.mu(k=_ANGLES / values["dx"], **values)
    circle = Curve("unit circle", np.cos(_ANGLES), np.sin(_ANGLES), "exact")
    labels = r"$\mathrm{Re}\,\mu$", r"$\mathrm{Im}\,\mu$"
    return Figure(
        f"{subject.setting()}; {CONVENTION}", *labels, [circle, *_loci(subject, mu)], kind="plane"
    )


def spectrum(subject: Subject) -> Figure:
    d, values = subject.derivation, subject.values()
    if d.stepper is None:
        raise InputError(
            f"{subject.name} is fully discrete, so it has no F and no integrator. Plot mu."
        )
    z = 1j * values["dt"] * subject.kernel.space.omega(k=_ANGLES / values["dx"], **values)
    point = {d.known[name]: value for name, value in values.items()}
    levels = [[approximate(tidy(part), point) for part in level] for level in d.stepper.levels]

    def growth(x: Reals, y: Reals) -> Reals:
        *lower, top = (np.polyval(level[::-1], x + 1j * y[:, None]) for level in levels)
        companion = np.zeros((*top.shape, len(lower), len(lower)), complex) + np.eye(
            len(lower), k=-1
        )
        with np.errstate(all="ignore"):
            companion[..., 0, :] = np.stack([-part / top for part in lower[::-1]], axis=-1)
        return abs(
            np.linalg.eigvals(np.nan_to_num(companion, nan=1e30, posinf=1e30, neginf=1e30))
        ).max(axis=-1)

    # The view takes in the spectrum, and the region too unless that is far larger.
    probe = np.linspace(-4, 4, 81)
    inside = (probe + 1j * probe[:, None])[growth(probe, probe) <= 1 + 1e-9]
    seen = np.concatenate(
        [z[np.isfinite(z)], inside if abs(inside).max(initial=0) < 4 else [-2 - 2j, 2 + 2j]]
    )
    half = 0.58 * max(np.ptp(seen.real), np.ptp(seen.imag), 1)
    x, y = (
        np.linspace(-half, half, 161) + (part.max() + part.min()) / 2
        for part in (seen.real, seen.imag)
    )
    region = Surface("stability region", x, y, growth(x, y), is_region=True)
    labels = r"$\mathrm{Re}\,(-\Delta t\,\lambda)$", r"$\mathrm{Im}\,(-\Delta t\,\lambda)$"
    return Figure(
        f"{subject.setting()}; {CONVENTION}", *labels, _loci(subject, z), region, kind="plane"
    )


@dataclass(frozen=True)
class _Axis:
    """`expression = range`. The first name in the expression is varied to give it those values."""

    expression: Node
    variable: str
    span: Range

    @staticmethod
    def read(text: str, model: Model) -> _Axis:
        left, equals, right = text.partition("=")
        if not equals:
            raise InputError(f"an axis is written like 'dx/H = 0.1:10:log', not '{text}'.")
        node, variables = parse_expression(Text(left, Spot("axis"))), ("dx", *model.parameters)
        for name in names(node):
            if name.name not in (*variables, *model.fixed, *model.constants, "pi"):
                raise name.at.error(
                    f"unknown name '{name.name}'. {suggestion(name.name, variables)}"
                )
        varied = [name.name for name in names(node)][:1]
        if not set(varied) & set(variables) or grids(node) or calls(node, "ddt", "ddx"):
            raise InputError(f"the axis '{left.strip()}' must start with dx or a free parameter.")
        span = Range.read(right, left.strip(), _MAP_POINTS)
        if not 2 <= span.count <= _LARGEST_MAP or span.low == span.high:
            raise InputError(f"an axis takes 2 to {_LARGEST_MAP} different values.")
        return _Axis(node, varied[0], span)

    def value(self, model: Model, values: dict[str, Reals]) -> Reals:
        return _numeric.evaluate(self.expression, _numeric.with_constants(model, values))


def map_axes(model: Model) -> list[str]:
    """Those of the scheme file, or else Δx and the first parameter."""
    fixed = tuple(model.fixed)
    own = [
        axis
        for axis in model.map_axes
        if not any(axis.split("=")[0].split("/")[0].strip() == n for n in fixed)
    ]
    usual = [
        f"{name} = {v / 10}:{v * 10}:log" if v else f"{name} = 0:2"
        for name, v in model.parameters.items()
    ]
    return own if len(own) == 2 else ["dx = 0.1:10:log", *usual[:1]]


def limit_map(subject: Subject, texts: Sequence[str | None] = (None, None)) -> Figure:
    model = subject.derivation.model
    chosen = [text or default for text, default in zip(texts, [*map_axes(model), ""], strict=False)]
    if not all(chosen):
        raise InputError(
            f"a map needs two of dx and the parameters, and {subject.name} has only dx."
        )
    axes = [_Axis.read(text, model) for text in chosen]
    targets = axes[0].span.values[None, :], axes[1].span.values[:, None]
    values = {name: value for name, value in subject.values().items() if name not in ("k", "dt")}
    for axis, target in list(zip(axes, targets, strict=True)) * 2:  # one may depend on the other
        values[axis.variable] = target / axis.value(model, values | {axis.variable: 1.0})
    if not all(
        np.allclose(axis.value(model, values), t, 1e-9, 0)
        for axis, t in zip(axes, targets, strict=True)
    ):
        raise InputError("each axis must be proportional to its own first name, as dx/H is to dx.")
    found = stability(subject.derivation, subject.kernel, values)
    z, label = (
        (found.max_courant, "largest Courant number")
        if model.speed
        else (found.max_dt, "largest step")
    )
    surface = Surface(f"{subject.name}, {label}", axes[0].span.values, axes[1].span.values, z)
    labels = [f"${slashed(written(axis.expression, Notation((), {})))}$" for axis in axes]
    log = "x" * axes[0].span.log + "y" * axes[1].span.log
    left_out = [axis.variable for axis in axes]
    title = ", ".join(
        filter(None, [subject.name.replace("$", r"\$"), subject.setting("dt", "k", *left_out)])
    )
    return Figure(title, labels[0], labels[1], surface=surface, log=log, kind="plain")
