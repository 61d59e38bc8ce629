"""The figures by name."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from .. import _progress
from .._language.model import distinct_names
from .._language.source import suggestion
from .._latex import interior
from .._notes import note
from .._studies.stability.intervals import rounded
from .._studies.stability.limits import find_limit
from ..errors import InputError
from . import curves, directions, maps, planes
from .data import USUAL_COURANT, Figure, Subject
from .error_parts import ERROR_PARTS

_ONE_SCHEME: dict[str, Callable[[Subject], Figure]] = {
    "mu": planes.amplification,
    "spectrum": planes.spectrum,
    "modulus": curves.moduli,
    "polar-speed": partial(directions.polar, quantity="phase_speed"),
    "polar-damping": partial(directions.polar, quantity="damping"),
    "omega-contours": partial(directions.contours, quantity="omega"),
    "error-contours": partial(directions.contours, quantity="error"),
    "modulus-contours": directions.moduli,
}
ON_A_LINE = ("reflection", "reflection-angle", "grid-mode", "grid-spectrum")
_INSIDE = 0.8  # the share of a limit at which a figure is drawn


def prepared(subjects: Sequence[Subject], with_step: bool = True) -> list[Subject]:
    """With names that differ, and a default Courant number inside the limit of every scheme."""
    if not subjects:
        raise InputError("there is no scheme to plot.")
    models, courant = [subject.model for subject in subjects], subjects[0].courant
    if with_step and courant is USUAL_COURANT:
        subjects = [replace(one, has_usual_step="dt" not in one.given) for one in subjects]
        courant = min(courant + 0.0, *map(_safe_courant, subjects))
    names = zip(subjects, distinct_names(models), distinct_names(models, True), strict=True)
    return [
        replace(s, name=s.name or n, label=s.label or label, courant=courant)
        for s, n, label in names
    ]


def _safe_courant(subject: Subject) -> float:
    """A share of the limit, to two digits. Infinite where no limit bears on the figure."""
    if subject.space_only or "dt" in subject.given:
        return math.inf
    values = {
        name: value
        for name, value in subject.values().items()
        if name not in subject.model.wavenumbers
    }
    step = values.pop("dt")
    with suppress(InputError):  # the figure itself will say what is wrong
        limit = find_limit(subject.spectrum, values).limit.dt
        return rounded(_INSIDE * subject.courant * limit / step, 2) or math.inf
    return math.inf


def _on_a_line(kind: str, subjects: Sequence[Subject]) -> list[Figure]:
    from . import ends

    if any(one.space_only or one.given.keys() & {"k", "kz"} for one in subjects):
        raise InputError("this figure takes no k, and is not drawn for dt -> 0.")
    subjects = prepared(subjects, with_step=kind.startswith("reflection"))
    if kind.startswith("grid"):
        return list(map(ends.grid_mode if kind == "grid-mode" else ends.grid_spectrum, subjects))
    return [(ends.reflection if kind == "reflection" else ends.reflection_by_angle)(subjects)]


def figures(
    kind: str, subjects: Sequence[Subject], axes: Sequence[str | None] = (None, None)
) -> list[Figure]:
    """One figure for all the schemes, or for a kind that shows one scheme, a figure each."""
    sizes = sorted({one.model.amplitude for one in subjects if one.model.amplitude})
    if not sizes:
        return _figures(kind, subjects, axes)
    if kind in (*_ONE_SCHEME, *ON_A_LINE) or kind.endswith(("map", "region")):
        raise next(one.model for one in subjects if one.model.amplitude).only_approximate()
    remark = f"Approximate: the response to a cosine of size {' or '.join(f'{s:g}' for s in sizes)}"
    return [replace(f, remarks=[*f.remarks, remark]) for f in _figures(kind, subjects, axes)]


def _figures(kind: str, subjects: Sequence[Subject], axes: Sequence[str | None]) -> list[Figure]:
    if kind in ON_A_LINE:
        return _on_a_line(kind, subjects)
    if kind.startswith(("grid", "reflection")):
        raise InputError(f"there is no figure {kind}. {suggestion(kind, ON_A_LINE)}")
    for subject in subjects:
        if subject.line and not subject.line.model.has_interior:
            raise subject.line.model.no_interior()
        if subject.line:
            note(f"The figure is for the interior of {subject.model.name}, away from its ends.")
        if subject.end:
            raise InputError("only the plots of a reflection take an end.")
    has_slice = kind.startswith("polar") or kind.endswith("contours")
    for subject in subjects:
        if "k" in subject.given and (has_slice or not kind.startswith("error")):
            raise InputError(
                "only the plots of errors take k: the others run over all wavenumbers."
            )
        takes_kz = has_slice and subject.model.dimensions == 3
        if (subject.given.keys() & subject.model.wavenumbers) - {"k", *["kz"] * takes_kz}:
            raise InputError(
                "only polar plots and contours take kz, on three axes. A curve takes an angle."
            )
        if subject.angle and (has_slice or kind.endswith(("map", "region"))):
            raise InputError("this figure is for all directions, so it takes no angle.")
    subjects = prepared(subjects, with_step=not kind.endswith(("map", "region")))
    # A panel may be shown with no caption, so its heading or its legend says what it omits.
    subjects = [replace(one, label=interior.tagged(one.model, one.label)) for one in subjects]
    if kind in _ONE_SCHEME:
        return list(map(_ONE_SCHEME[kind], subjects))
    if has_slice:
        raise InputError(f"there is no figure {kind}. {suggestion(kind, _ONE_SCHEME)}")
    if kind == "region":
        return [maps.stable_region(subject, axes) for subject in subjects]
    if kind == "error":
        return [curves.convergence(subjects)]
    if kind.startswith("error-"):
        parts = list(ERROR_PARTS) if kind == "error-parts" else [kind.removeprefix("error-")]
        return [curves.error_part(subjects, part) for part in parts]
    if kind.endswith("map"):
        drawn = _progress.counted("maps", subjects)
        return [maps.limit_map(subject, axes, growth=kind == "growth-map") for subject in drawn]
    return [curves.against_wavenumber(subjects, kind.replace("-", "_"))]
