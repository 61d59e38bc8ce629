"""The parts of a build and of a report that are for schemes with ends or a grid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from .. import _pipeline
from .._figures import kinds
from .._figures.data import USUAL_COURANT, Subject
from .._figures.plates import Plate
from .._language.model import Model, distinct_names
from .._latex.documents import ends
from .._latex.documents.case import Case
from .._latex.documents.case import slug as slug_of
from .._latex.documents.page import Page
from .._latex.math.notation import text
from .._notes import note
from .._studies.ends.limits import LineLimits
from ..errors import InputError

_FIGURES = {
    "reflection": "the size of what returns from the end, against the resolution",
    "reflection-angle": "the same against the angle of incidence",
    "grid-mode": "the mode that sets the limit of the grid",
    "grid-spectrum": "the amplification factors of the grid at its limit",
}


def fragments(page: Page, models: Sequence[Model]) -> list[tuple[str, str]]:
    """One for each scheme that has ends or a grid, with its name."""
    return [
        (f"{slug_of(m.name)}-ends", ends.passage(page, _pipeline.line_problem(m), slug_of(m.name)))
        for m in models
        if m.line
    ]


def condition_macros(page: Page, models: Sequence[Model]) -> dict[str, str]:
    """Return the macros of each stability condition that includes the boundaries."""
    results: dict[str, str] = {}
    for model in models:
        if model.line:
            results |= ends.condition_macros(page, _pipeline.line_problem(model))
    return results


def with_boundaries(
    cases: Sequence[Case], found: Sequence[tuple[str, LineLimits]], prefix: str
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the limits with the boundaries: as sentences by slug, and as macros."""
    by_name = {one.line.problem.model.name: one for _, one in found}
    sentences: dict[str, str] = {}
    macros: dict[str, str] = {}
    for case in cases:
        if case.model.line and case.derivation.symbol.has_step:
            sentences[case.slug] = ends.limit_sentence(case, by_name[case.model.name])
            macros |= ends.limit_macros(case, by_name[case.model.name], prefix)
    return sentences, macros


def limits(models: Sequence[Model], dx: float) -> list[tuple[str, LineLimits]]:
    """By label, at the defaults. `dx` is for those whose grid sets none."""
    found = []
    for model, label in zip(models, distinct_names(models, labelled=True), strict=True):
        if model.line:
            problem = _pipeline.line_problem(model)
            values = {"dx": dx} | problem.with_cell_size(model.parameters)
            found.append((label, LineLimits(problem, values)))
    return found


def section(
    page: Page, models: Sequence[Model], found: Sequence[tuple[str, LineLimits]]
) -> dict[str, object]:
    """What the template of the report needs. It is empty if no scheme has ends or a grid."""
    if not found:
        return {}
    bodies = (body for _, body in fragments(page, models))
    passages = [(text(label), body) for (label, _), body in zip(found, bodies, strict=True)]
    return {"passages": passages, "limits": ends.limits(page, found)}


def plates(found: Sequence[tuple[str, LineLimits]]) -> Iterator[Plate]:
    """Each panel alone for its data, and a plate for each scheme."""
    for label, one in found:
        problem, panels = one.line.problem, {}
        model, slug = problem.model, slug_of(problem.model.name)
        subject = Subject.on_a_line(problem, {"dx": one.line.values["dx"]}, USUAL_COURANT)
        wanted = ["grid-mode", "grid-spectrum"] * bool(problem.line.cells)
        if model.has_interior and problem.lines:
            wanted += ["reflection", "reflection-angle"][: model.dimensions]
        for kind in wanted:
            try:
                (panels[kind],) = kinds.figures(kind, [subject])
            except InputError as error:
                note(f"The figure {slug}-{kind} was left out: {error}")
        yield from (Plate(f"{slug}-{kind}", [panel]) for kind, panel in panels.items())
        if panels:
            point = f"{', and '.join(_FIGURES[kind] for kind in panels)}."
            heading = f"For {text(label)}: {point[:-1]}"
            yield Plate(f"{slug}-line", list(panels.values()), heading, "ends", point)
