"""The figures of a report: each panel alone, and the lettered plates that the document shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from .._background import Background
from .._latex import interior
from .._notes import note
from ..errors import InputError
from . import kinds, maps
from .data import Figure, Subject
from .lettering import lettered

_IN_SPACE = "-space"  # after a kind: for Δt → 0
_MOST_PANELS = 9


class _Plan(NamedTuple):
    """`topic` is the section of the report, and `point` ends the sentence that cites the figure."""

    topic: str
    subject: str
    point: str
    panels: Mapping[str, str]  # the kinds, each with its words if the plate has several


_SIDE_BY_SIDE = {
    "waves": _Plan(
        "waves",
        "The physical modes, beside the exact ones",
        "how fast each wave travels and decays on the grid, from long waves to the shortest.",
        {
            "phase-speed": "phase speed",
            "phase-ratio": "phase speed over the exact one",
            "damping": "damping",
            "group-speed": "group speed",
            "phase-ratio-space": r"the ratio for $@dt \to 0$",
            "damping-space": r"the damping for $@dt \to 0$",
        },
    ),
    "accuracy": _Plan(
        "waves",
        "The relative error in the frequency, for the worst physical mode",
        "how the error of one wave falls as the grid is refined. Its real part is the error in "
        "phase, and its imaginary part that in damping.",
        {
            "error": "whole error, with reference slopes",
            "error-real": "its real part, against the cell over the wavelength",
            "error-imaginary": "its imaginary part",
            "error-total": "whole error on those axes",
            "error-real-space": r"the real part for $@dt \to 0$",
            "error-imaginary-space": r"the imaginary part for $@dt \to 0$",
        },
    ),
}
_EACH_SCHEME = {
    "directions": _Plan(
        "waves",
        "The phase speed against direction",
        "how the phase speed depends on the direction of a wave.",
        {"polar-speed": ""},
    ),
    "dampings": _Plan(
        "waves",
        "The damping against direction",
        "how the damping depends on the direction of a wave.",
        {"polar-damping": ""},
    ),
    "frequencies": _Plan(
        "waves",
        "The frequency over all wavevectors",
        "the frequency of every wave. The group velocity is at right angles to its contours.",
        {"omega-contours": ""},
    ),
    "misses": _Plan(
        "waves",
        "The error in the frequency of the worst physical mode",
        "which waves have the largest error.",
        {"error-contours": ""},
    ),
    "moduli": _Plan(
        "stability",
        "The size of each amplification factor, and the spectral radius",
        "$|@mu|$ for every wave, which a stable step keeps at or below 1.",
        {"modulus": ""},
    ),
    "radii": _Plan(
        "stability",
        "The spectral radius over all wavevectors",
        "the largest $|@mu|$ of each wave by its direction too.",
        {"modulus-contours": ""},
    ),
    "loci": _Plan(
        "stability",
        "The amplification factors for all wavenumbers, with the unit circle",
        "the factors $@mu$ themselves, which must stay in the unit disc.",
        {"mu": ""},
    ),
    "spectra": _Plan(
        "stability",
        "The eigenvalues for all wavenumbers, over the stability region of the integrator",
        "the same test for space and time apart: in space alone a mode varies as "
        "$\\exp(-@lambda t)$, and $-@dt \\, @lambda$ must lie in the region of the integrator.",
        {"spectrum": ""},
    ),
    "maps": _Plan(
        "stability",
        "The stability limit, or the growth rate where nearly every point is unstable",
        "how the limit depends on the parameters.",
        {"map": ""},
    ),
}


@dataclass(frozen=True)
class Plate:
    """One with no `subject` is a single panel, for the user's own figures."""

    name: str
    panels: Sequence[Figure]
    subject: str = ""
    topic: str = ""
    point: str = ""
    qualifier: str = ""  # the last sentences of its caption

    @property
    def caption(self) -> str:
        """With the setting, but for panels for Δt → 0, and with their remarks."""
        letters: dict[str, list[str]] = {}
        for n, panel in enumerate(self.panels):
            if not panel.is_in_space:
                letters.setdefault(panel.setting, []).append(chr(ord("a") + n))
        by_letter = (f"({', '.join(some)}) {setting}" for setting, some in letters.items())
        setting = self.panels[0].setting if len(letters) == 1 else "; ".join(by_letter)
        remarks = dict.fromkeys(remark for panel in self.panels for remark in panel.remarks)
        sentences = [self.subject, f"Setting: {setting}" * bool(setting), *remarks]
        caption = " ".join(f"{sentence}." for sentence in sentences if sentence)
        return f"{caption} {self.qualifier}" if self.qualifier else caption


def plates(subjects: Sequence[Subject], slugs: Sequence[str], others: Background) -> list[Plate]:
    """`slugs` are the schemes' names in files. The maps take longest, and go to other cores."""
    subjects, found = kinds.prepared(subjects), []
    mapping = {
        slug: others.start(partial(_made, f"{slug}-map", "map", [one]))
        for one, slug in zip(subjects, slugs, strict=True)
        if _has("map", one)
    }
    for name, plan in _SIDE_BY_SIDE.items():
        panels: dict[str, Figure] = {}
        for kind in plan.panels:
            panels |= _side_by_side(kind, subjects)
        found += [Plate(kind, [panel]) for kind, panel in panels.items()]
        listed = (f"({chr(ord('a') + n)}) {plan.panels[kind]}" for n, kind in enumerate(panels))
        subject = lettered(subjects, f"{plan.subject}: {', '.join(listed)}")
        if panels:
            qualifier = interior.remark(subjects)
            found.append(
                Plate(name, [*panels.values()], subject, plan.topic, plan.point, qualifier)
            )
    for name, plan in _EACH_SCHEME.items():
        (kind,), panels, point = plan.panels, {}, lettered(subjects, plan.point)
        for one, slug in zip(subjects, slugs, strict=True):
            if _has(kind, one):
                panels |= mapping[slug]() if kind == "map" else _made(f"{slug}-{kind}", kind, [one])
        found += [Plate(key, [panel]) for key, panel in panels.items()]
        owners = {f"{slug}-{kind}": one for one, slug in zip(subjects, slugs, strict=True)}
        for start in range(0, len(panels), _MOST_PANELS):
            keys = list(panels)[start : start + _MOST_PANELS]
            some = [panels[key] for key in keys]
            qualifier = interior.remark((owners[key] for key in keys), plan.topic == "stability")
            number = f"{start // _MOST_PANELS + 1}" * bool(start)
            found.append(Plate(name + number, some, plan.subject, plan.topic, point, qualifier))
    return found


def _side_by_side(name: str, subjects: Sequence[Subject]) -> dict[str, Figure]:
    """A panel of all the schemes that have it. Each keeps the colour that it has in the others."""
    kind, is_in_space = name.removesuffix(_IN_SPACE), name.endswith(_IN_SPACE)
    chosen, remarks = {}, []
    for style, subject in enumerate(subjects):
        needs_a_pde = kind == "phase-ratio" or kind.startswith("error")
        if needs_a_pde and not subject.model.pde:
            continue
        if is_in_space and not subject.spectrum.problem.has_view("space"):
            limit = lettered([subject], r"$@dt \to 0$")
            remarks.append(f"There is no limit {limit} of {subject.caption_name}")
            continue
        given = {} if kind.startswith("error") else subject.given
        chosen[style] = replace(subject, given=given, space_only=is_in_space, has_usual_step=False)
    styles, made = list(chosen), _made(name, kind, list(chosen.values()))
    if not made:
        return {}
    figure = made[name]
    curves = [
        replace(curve, style=styles[curve.style]) if isinstance(curve.style, int) else curve
        for curve in figure.curves
    ]
    remarks = [*figure.remarks, *remarks]
    return {name: replace(figure, curves=curves, remarks=remarks, is_in_space=is_in_space)}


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
