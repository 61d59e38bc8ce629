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
from .._studies.stability.limits import find_limit
from ..errors import InputError
from . import curves, directions, maps, planes
from .data import USUAL_COURANT, Figure, Subject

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
        return float(f"{_INSIDE * subject.courant * limit / step:.2g}") or math.inf
    return math.inf


def figures(
    kind: str, subjects: Sequence[Subject], axes: Sequence[str | None] = (None, None)
) -> list[Figure]:
    """One figure for all the schemes, or for a kind that shows one scheme, a figure each."""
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
    if kind in _ONE_SCHEME:
        return list(map(_ONE_SCHEME[kind], subjects))
    if has_slice:
        raise InputError(f"there is no figure {kind}. {suggestion(kind, _ONE_SCHEME)}")
    if kind == "region":
        return [maps.stable_region(subject, axes) for subject in subjects]
    if kind == "error":
        return [curves.convergence(subjects)]
    if kind.startswith("error-"):
        parts = list(curves.ERROR_PARTS) if kind == "error-parts" else [kind.removeprefix("error-")]
        return [curves.error_part(subjects, part) for part in parts]
    if kind.endswith("map"):
        drawn = _progress.counted("maps", subjects)
        return [maps.limit_map(subject, axes, growth=kind == "growth-map") for subject in drawn]
    return [curves.against_wavenumber(subjects, kind.replace("-", "_"))]
