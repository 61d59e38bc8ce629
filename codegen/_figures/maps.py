"""The limit of one scheme, or its growth, over two parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _progress
from .._language import evaluation
from .._language.model import Model
from .._language.parser import parse_expression
from .._language.ranges import Range
from .._language.source import Spot, Text, suggestion
from .._language.syntax import DERIVATIVES, Node, calls, grids, names
from .._latex import interior
from .._latex.math.notation import notation_of
from .._latex.math.setter import slashed
from .._latex.math.written import written
from .._studies.stability.arrays import growth_on_arrays, limits_on_arrays
from .._studies.stability.batch.limits import is_worthwhile
from .._studies.stability.trial import Look, Trial
from .._studies.stability.verdict import courant_numbers
from ..errors import InputError
from .data import Figure, Reals, Subject, Surface
from .lettering import setting
from .regions import outline

_LARGEST_MAP = 1000
_NEARLY_ALL = 0.9
_FINE_MAP, _COARSE_MAP = 41, 9  # points along an axis, if they are done at once and if not
_SHADES = {True: 0.0, False: 2.0, None: np.nan}  # stable, unstable, and not defined


@dataclass(frozen=True)
class _Axis:
    """`expression = range`. The first name in the expression is varied to give it those values."""

    expression: Node
    variable: str
    span: Range

    @staticmethod
    def read(text: str, model: Model, count: int) -> _Axis:
        left, equals, right = text.partition("=")
        if not equals:
            raise InputError(f"an axis is written like 'dx/H = 0.1:10:log', not '{text}'.")
        node, variables = (
            parse_expression(Text(left, Spot("axis"))),
            (*model.cell_sizes, *model.parameters),
        )
        for name in names(node):
            if name.name not in (*variables, *model.fixed, *model.constants, "pi"):
                raise name.at.error(
                    f"unknown name '{name.name}'. {suggestion(name.name, variables)}"
                )
        varied = [name.name for name in names(node)][:1]
        if not set(varied) & set(variables) or grids(node) or calls(node, *DERIVATIVES):
            raise InputError(f"the axis '{left.strip()}' must start with dx or a free parameter.")
        span = Range.read(right, left.strip(), count)
        if not 2 <= span.count <= _LARGEST_MAP or span.low == span.high:
            raise InputError(f"an axis takes 2 to {_LARGEST_MAP} different values.")
        return _Axis(node, varied[0], span)

    def value(self, model: Model, values: dict[str, Reals]) -> Reals:
        return evaluation.evaluate(self.expression, evaluation.with_constants(model, values))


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


def _grid(
    subject: Subject, texts: Sequence[str | None], usual: Sequence[str], count: int
) -> tuple[list[_Axis], dict[str, Reals]]:
    """Two axes, and the values on their grid, by y and x."""
    model = subject.model
    chosen = [text or default for text, default in zip(texts, [*usual, ""], strict=False)]
    if not all(chosen):
        raise InputError(
            f"a map needs two of dx and the parameters, and {subject.name} has only dx."
        )
    axes = [_Axis.read(text, model, count) for text in chosen]
    return axes, _values_at(subject, axes, axes[0].span.values[None], axes[1].span.values[:, None])


def _values_at(subject: Subject, axes: Sequence[_Axis], *targets: Reals) -> dict[str, Reals]:
    """Those that give each axis its target."""
    model = subject.model
    values = {name: value for name, value in subject.values().items() if name not in ("k", "dt")}
    for axis, target in list(zip(axes, targets, strict=True)) * 2:  # one may depend on the other
        values[axis.variable] = target / axis.value(model, values | {axis.variable: 1.0})
    if not all(
        np.allclose(axis.value(model, values), t, 1e-9, 0)
        for axis, t in zip(axes, targets, strict=True)
    ):
        raise InputError("each axis must be proportional to its own first name, as dx/H is to dx.")
    return values


def _figure(
    subject: Subject, axes: Sequence[_Axis], surfaces: list[Surface], left_out: list[str], kind: str
) -> Figure:
    x, y = (f"${slashed(written(axis.expression, notation_of(subject.model)))}$" for axis in axes)
    title = setting([subject], "angle", *left_out, *(axis.variable for axis in axes))
    log = "x" * axes[0].span.log + "y" * axes[1].span.log
    return Figure(title, x, y, (), surfaces, log, kind, subject.label)


def stable_region(subject: Subject, texts: Sequence[str | None]) -> Figure:
    """Where one step is stable. In the data, z is 0 there, 2 where it is not, and else NaN."""
    model, spectrum = subject.model, subject.spectrum
    own = [
        f"{n} = {-2 * abs(v or 1) * (n not in model.positive) or v / 20}:{2 * abs(v or 1)}"
        for n, v in model.parameters.items()
    ]
    modes = spectrum.problem.count("full")
    is_small = modes < 4 and (model.dimensions < 3 or modes == 1)
    usual = own[:2] if len(own) > 1 and not model.map_axes else map_axes(model)
    axes, values = _grid(subject, texts, usual, 41 if is_small else 21)
    step = subject.values()["dt"]  # the same at every point, as at the defaults
    points = np.broadcast(*values.values())
    trial = partial(Trial(spectrum, 0.0).is_stable, look=Look.AT_THE_PEAKS)
    rows = _progress.counted(
        "points", [dict(zip(values, map(float, p), strict=True)) for p in points]
    )
    z = np.reshape([_SHADES[trial(row | {"dt": step})] for row in rows], points.shape)
    x, y = (axis.span.values for axis in axes)

    def is_stable(*targets: float) -> bool:
        point = {name: float(value) for name, value in _values_at(subject, axes, *targets).items()}
        return bool(trial(point | {"dt": step}))

    surface = Surface(
        f"{subject.name}, unstable", "stable", x, y, z, outline(x, y, z == 0, is_stable)
    )
    subject = replace(subject, given={**subject.given, "dt": step})
    return _figure(
        subject, axes, [surface], ["dt"] * (not spectrum.derivation.symbol.has_step), "region"
    )


def limit_map(subject: Subject, texts: Sequence[str | None], growth: bool) -> Figure:
    """The limit; and the growth rate if that is asked for, or if nearly every point is unstable."""
    model = subject.model
    count = _FINE_MAP if is_worthwhile(subject.spectrum, _FINE_MAP**2) else _COARSE_MAP
    if not subject.spectrum.derivation.symbol.has_step and not growth:
        raise InputError(f"{subject.name} has no dt, and so no limit to map. Plot its region.")
    axes, values = _grid(subject, texts, map_axes(model), count)
    shape = axes[1].span.count, axes[0].span.count
    assumed = np.broadcast_to(evaluation.is_assumed(model, values), shape)
    values = {name: np.broadcast_to(value, shape)[assumed] for name, value in values.items()}

    def surface(label: str, found: Reals) -> Surface:
        z = np.full(shape, np.nan)  # blank where the scheme's assumptions are broken
        z[assumed] = found
        series = interior.tagged(model, f"{subject.name}, {label}")
        return Surface(series, label, axes[0].span.values, axes[1].span.values, z)

    limits, left_out = limits_on_arrays(subject.spectrum, values), ["k"]
    if model.speed:
        surfaces = [
            surface(
                "largest Courant number",
                courant_numbers(model, {**model.parameters, **values}, limits),
            )
        ]
    else:
        surfaces = [surface("largest step", limits)]
    if growth or np.count_nonzero(limits == 0) > _NEARLY_ALL * limits.size:
        step = subject.given.get("dt") or evaluation.study_step(model, values, subject.courant)
        rates = growth_on_arrays(subject.spectrum, values | {"dt": step})
        surfaces.append(surface("growth rate", rates))
    else:
        left_out.append("dt")
    return _figure(subject, axes, surfaces, left_out, "plain")
