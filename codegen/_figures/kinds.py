"""The figures by name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from codegen._figures import curves, planes
from codegen._figures.data import Figure, Subject
from codegen._input.model import distinct_names
from codegen.errors import InputError


def figures(
    kind: str, subjects: Sequence[Subject], axes: Sequence[str | None] = (None, None)
) -> list[Figure]:
    """One figure for all the schemes, or for a kind that shows one scheme, a figure each."""
    if not subjects:
        raise InputError("there is no scheme to plot.")
    names = distinct_names([subject.derivation.model for subject in subjects])
    subjects = [replace(one, alias=name) for one, name in zip(subjects, names, strict=True)]
    if kind == "error":
        return [curves.convergence(subjects)]
    if any("k" in subject.given for subject in subjects):
        raise InputError("only the error plot takes k: the others run over all wavenumbers.")
    if kind == "map":
        return [planes.limit_map(subject, axes) for subject in subjects]
    if kind in ("mu", "spectrum"):
        return list(map(planes.amplification if kind == "mu" else planes.spectrum, subjects))
    return [curves.against_wavenumber(subjects, kind.replace("-", "_"))]
