"""The figures of a scheme on a line: its reflection, and the modes of its grid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._line.problem import LineProblem
from .._spectrum.validity import Undefined
from .._studies.ends.limits import LineLimits
from .._studies.ends.reflection import End, checked_end
from .._studies.ends.whole_grid import WholeGrid
from .._studies.stability.limits import PAST_THE_LIMIT
from ..errors import InputError, LimitError
from .data import USUAL_COURANT, Curve, Figure, Subject
from .lettering import lettered, setting

_POINTS_A_WAVELENGTH = np.geomspace(3, 100, 82)
_DEGREES = np.linspace(0, 85, 82)
_AT_AN_ANGLE = (10, 20, 40)  # points a wavelength
_ROUNDING = 1e-13  # a smaller reflection is none
_MOST_ROOTS = 3000  # that are drawn, since they cost the cube of their number


def _line(subject: Subject) -> LineProblem:
    if subject.line is None:
        raise InputError(f"{subject.model.name} has no ends and no grid for this figure.")
    return subject.line


def _sizes(subject: Subject, points: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """NaN where no wave runs into the end."""
    problem, values = _line(subject), subject.values()
    end = End(problem, values, checked_end(problem, subject.end))
    found = np.full(np.broadcast(points, degrees).size, np.nan)
    for n, (count, angle) in enumerate(np.broadcast(points, np.radians(degrees))):
        length = 2 * math.pi / (count * values["dx"])
        parts = length * math.cos(angle), length * math.sin(angle), 0.0
        with suppress(Undefined):
            waves = end.waves(
                end.incident(dict(zip(problem.model.wavenumbers, parts, strict=False)))
            )
            found[n] = waves[0].size if waves and waves[0].size > _ROUNDING else 0
    if np.isnan(found).all():
        raise InputError(f"no wave of {subject.name} runs into its {end.end} end.")
    return found


def _reflections(
    subjects: Sequence[Subject], x_label: str, curves: list[Curve], log: str
) -> Figure:
    if any(np.any(curve.y > 0) for curve in curves):
        log += "y"
    return Figure(setting(subjects, "angle"), x_label, "Reflection $|R|$", curves, (), log, "plain")


def reflection(subjects: Sequence[Subject]) -> Figure:
    """Against points a wavelength, at the given angle to the normal."""
    curves, angle = [], (*subjects[0].angle, 0.0)[0]
    for style, subject in enumerate(subjects):
        if len(subject.angle) > min(1, subject.model.dimensions - 1):
            raise InputError("a reflection takes one angle to the normal, on several axes.")
        sizes = _sizes(subject, _POINTS_A_WAVELENGTH, np.array(angle))
        curves.append(Curve(subject.name, subject.label, _POINTS_A_WAVELENGTH, sizes, style))
    figure = _reflections(subjects, "Points a wavelength", curves, "x")
    if any(subject.model.dimensions > 1 for subject in subjects):
        return replace(figure, setting=rf"{figure.setting}, at ${angle:g}^\circ$ to the normal")
    return figure


def reflection_by_angle(subjects: Sequence[Subject]) -> Figure:
    """Against the angle of the wavevector to the normal."""

    def curves() -> Iterator[Curve]:
        for style, subject in enumerate(subjects):
            if subject.model.dimensions == 1 or subject.angle:
                raise InputError("this figure runs over the angles of a scheme on several axes.")
            for variant, count in enumerate(_AT_AN_ANGLE):
                sizes, tag = _sizes(subject, np.array(count), _DEGREES), f", {count} points"
                label = subject.label + tag if len(subjects) > 1 else f"{count} points"
                yield Curve(subject.name + tag, label, _DEGREES, sizes, style, None, variant)

    return _reflections(subjects, "Angle to the normal, in degrees", list(curves()), "")


def _at_the_limit(subject: Subject) -> tuple[WholeGrid, float, str]:
    """The grid, the step of its figures and their setting. By default that is its limit."""
    problem, values = _line(subject), subject.values()
    values = {name: value for name, value in values.items() if name not in problem.parts}
    if not problem.line.cells:
        raise InputError(f"{subject.name} has no grid. Give it the key 'grid', or --cells.")
    found, dt = LineLimits(problem, values), values["dt"]
    limit, look = found.limits["grid"], found.looks["grid"]
    assert isinstance(look, WholeGrid)
    if "dt" not in subject.given and subject.courant is USUAL_COURANT and 0 < limit < math.inf:
        dt = limit
    shown = replace(subject, given={**subject.given, "dt": dt})
    return look, dt, f"{setting([shown], 'angle', *problem.parts)}, {problem.line.cells} cells"


def grid_mode(subject: Subject) -> Figure:
    """The mode that grows fastest, in the function where it is largest."""
    look, dt, title = _at_the_limit(subject)
    points, shape = look.shape(dt * PAST_THE_LIMIT, look.fastest(dt * PAST_THE_LIMIT).vector)
    shape = shape / shape[abs(shape).argmax()]
    curves = [
        Curve(f"{subject.name}, size", "its size", points, abs(shape), "exact"),
        Curve(subject.name, "its real part", points, shape.real, 0),
    ]
    return Figure(title, "Point", "The fastest mode", curves, kind="plain", heading=subject.label)


def grid_spectrum(subject: Subject) -> Figure:
    """Every μ of the grid, with the unit circle."""
    look, dt, title = _at_the_limit(subject)
    if (size := look.states(dt, look.worst).size) > _MOST_ROOTS:
        raise LimitError(f"{size} eigenvalues are past the limit of {_MOST_ROOTS}. Give --cells.")
    mu, past = (
        look.line.steps(look.all_roots(step, look.worst), step).ravel()
        for step in (dt, dt * PAST_THE_LIMIT)
    )
    fastest = mu[[abs(mu - past[abs(past).argmax()]).argmin()]]  # at the limit, many may tie
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 256))
    curves = [
        Curve("unit circle", "unit circle", circle.real, circle.imag, "exact"),
        Curve(f"{subject.name}, all waves", "eigenvalues", mu.real, mu.imag, "dots"),
        Curve(f"{subject.name}, fastest growth", "the fastest", fastest.real, fastest.imag, "mark"),
    ]
    labels = (lettered([subject], rf"$\mathrm{{{part}}}\,@mu$") for part in ("Re", "Im"))
    return Figure(title, next(labels), next(labels), curves, kind="plane", heading=subject.label)
