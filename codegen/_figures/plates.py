"""The figures of a report: each panel alone, and the lettered plates that the document shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from codegen._figures import kinds, maps
from codegen._figures.data import Figure, Subject
from codegen._notes import note
from codegen.errors import InputError

_SIDE_BY_SIDE = {
    "waves": {
        "phase-speed": "phase speed",
        "phase-ratio": "phase speed over the exact one",
        "group-speed": "group speed",
        "damping": "damping",
    },
    "accuracy": {
        "error": "whole error, with reference slopes",
        "error-total": "the same on linear axes, against the cell over the wavelength",
        "error-real": "its real part",
        "error-imaginary": "its imaginary part",
    },
}
_SUBJECTS = {
    "waves": "The physical modes, beside the exact ones",
    "accuracy": "The relative error in the frequency, for the worst physical mode",
    "moduli": "The size of each amplification factor, and the spectral radius",
    "loci": "The amplification factors for all wavenumbers, with the unit circle",
    "spectra": "The eigenvalues for all wavenumbers, over the stability region of the integrator",
    "maps": "The stability limit, or the growth rate where nearly every point is unstable",
}
_EACH_SCHEME = {"moduli": "modulus", "loci": "mu", "spectra": "spectrum", "maps": "map"}
_ON_AXES = {
    "directions": ("polar-speed", "The phase speed against direction"),
    "dampings": ("polar-damping", "The damping against direction"),
    "frequencies": ("omega-contours", "The frequency over all wavevectors"),
    "misses": ("error-contours", "The error in the frequency of the worst physical mode"),
    "radii": ("modulus-contours", "The spectral radius over all wavevectors"),
}
_EACH_SCHEME |= {name: kind for name, (kind, _) in _ON_AXES.items()}
_SUBJECTS |= {name: subject for name, (_, subject) in _ON_AXES.items()}
_MOST_PANELS = 9


@dataclass(frozen=True)
class Plate:
    """One with no `subject` is a single panel, for the user's own figures."""

    name: str
    panels: Sequence[Figure]
    subject: str = ""

    @property
    def caption(self) -> str:
        letters: dict[str, list[str]] = {}
        for n, panel in enumerate(self.panels):
            letters.setdefault(panel.setting, []).append(chr(ord("a") + n))
        lettered = (f"({', '.join(some)}) {setting}" for setting, some in letters.items())
        setting = self.panels[0].setting if len(letters) == 1 else "; ".join(lettered)
        return f"{self.subject}. Setting: {setting}." if setting else f"{self.subject}."


def plates(subjects: Sequence[Subject], slugs: Sequence[str]) -> list[Plate]:
    """`slugs` are the schemes' names in files."""
    subjects, found = kinds.prepared(subjects), []
    exact = [subject for subject in subjects if subject.model.pde]
    for name, titles in _SIDE_BY_SIDE.items():
        panels: dict[str, Figure] = {}
        for kind in titles:
            chosen = exact if kind == "phase-ratio" else subjects
            chosen = [replace(one, given={}) for one in exact] if name == "accuracy" else chosen
            panels |= _made(kind, kind, chosen)
        listed = (f"({chr(ord('a') + n)}) {titles[kind]}" for n, kind in enumerate(panels))
        found += [Plate(kind, [panel]) for kind, panel in panels.items()]
        if panels:
            found.append(Plate(name, [*panels.values()], f"{_SUBJECTS[name]}: {', '.join(listed)}"))
    for name, kind in _EACH_SCHEME.items():
        panels = {}
        for subject, slug in zip(subjects, slugs, strict=True):
            panels |= _made(f"{slug}-{kind}", kind, [subject] * _has(kind, subject))
        found += [Plate(key, [panel]) for key, panel in panels.items()]
        for start in range(0, len(panels), _MOST_PANELS):
            some = list(panels.values())[start : start + _MOST_PANELS]
            found.append(
                Plate(name + f"{start // _MOST_PANELS + 1}" * bool(start), some, _SUBJECTS[name])
            )
    return found


def _has(kind: str, subject: Subject) -> bool:
    model = subject.model
    if kind == "map":
        return bool(model.map_axes) and len(maps.map_axes(model)) == 2
    if kind.startswith("polar") or kind.endswith("contours"):
        if model.dimensions == 1:
            return False
        omega = subject.kernel.omega(k=1 / subject.values()["dx"], **subject.values())
        part = omega.imag if "damping" in kind or "modulus" in kind else omega.real
        part = part.min(keepdims=True) if "modulus" in kind else part
        return (
            bool(model.pde) if "error" in kind else bool(abs(part).max() > 1e-9 * abs(omega).max())
        )
    return kind != "spectrum" or not model.discrete


def _made(name: str, kind: str, subjects: Sequence[Subject]) -> dict[str, Figure]:
    try:
        return {name: kinds.figures(kind, subjects)[0]} if subjects else {}
    except InputError as error:
        note(f"The figure {name} was left out: {error}")
        return {}
