"""The files of a report, but for its PDF: fragments, figures, and the document."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from .. import _pipeline, _progress
from .._background import Background, background
from .._checks.verification import (
    verified,
    verified_conditions,
    verified_kernels,
    worst_errors,
)
from .._figures import plates
from .._figures.data import Subject, as_csv
from .._language.evaluation import describe
from .._language.model import Model
from .._latex.documents import numbers
from .._latex.documents.document import Ends, Shown, document, grid_document
from .._latex.documents.page import REPORT, Page
from .._latex.documents.table import Missing
from .._notes import note
from .._studies.stability.limits import find_limit
from .._studies.stability.verdict import at_point
from ..errors import InputError, ToolError
from . import ends
from .build import Layout, fragments
from .macros import MACROS

_SETS = 4  # of figures, drawn at the same time


def report_files(
    every: Sequence[Model], layout: Layout, dx: float, courant: float, full: bool
) -> dict[str, bytes]:
    """By name. The figures come first, so that other cores draw while this one sets formulas."""
    on_a_line = ends.limits(every, dx)
    line_plates = list(ends.plates(on_a_line))
    section = partial(ends.section, models=every, found=on_a_line)
    models = [model for model in every if model.has_interior]
    if not models:
        return _grid_files(line_plates, section, layout)
    with background() as others:
        checking = []
        for model in models:
            _pipeline.package(model)  # before the copy starts, so that it finds it made
            checking.append(others.start(partial(verified_kernels, model)))
        made = fragments(models, layout)
        for model in models:
            verified_conditions(model)
        for wait in _progress.counted("checks", checking):
            wait()
        checks = [(c, worst_errors(verified(m))) for c, m in zip(made.cases, models, strict=True)]
        subjects = [Subject(_pipeline.spectrum(c.model), {"dx": dx}, courant) for c in made.cases]
        with _progress.stage("figures"):
            found = plates.plates(subjects, [case.slug for case in made.cases], others)
        found += line_plates
        drawing = _start_drawing(found, others)
        with _progress.stage("limits"):
            limits = [(c, list(_limits(s, dx))) for c, s in zip(made.cases, subjects, strict=True)]
        with _progress.stage("emit LaTeX"):
            bounded, cited = ends.with_boundaries(made.cases, on_a_line, layout.prefix)
            cited |= ends.condition_macros(made.page, models)
            texts = made.texts()
            texts |= made.wrapped(
                [
                    ("summary", numbers.summary(made.page, limits, bounded)),
                    ("stability", numbers.stability(made.page, limits, bounded)),
                    ("conditions", numbers.conditions(made.page, made.cases, bounded)),
                    ("checks", numbers.checks(made.page, checks)),
                    *ends.fragments(made.page, every),
                ]
            )
            texts["macros"] = made.macros(numbers.citable(limits, layout.prefix) | cited)
            floats = {p.name: _float(made.page, p) for p in found if p.subject and drawing}
            shown = [
                Shown(p.topic, p.point, floats[p.name])
                for p in found
                if p.name in floats and p.subject
            ]
            source = document(made, limits, checks, shown, full, section, bounded)
            files = {"report.tex": source.encode()}
        for drawn in _progress.counted("sets of figures", drawing):
            files |= drawn()
    files |= {f"latex/{name}.tex": content.encode() for name, content in texts.items()}
    files |= {f"figures/{p.name}.csv": as_csv(p.panels).encode() for p in found if not p.subject}
    for name, body in floats.items():
        files[f"figures/{name}.tex"] = made.page.render(
            "fragment", body=body, graphics=True
        ).encode()
    return files


def _grid_files(found: Sequence[plates.Plate], section: Ends, layout: Layout) -> dict[str, bytes]:
    """For schemes that have no constant interior."""
    page, files = Page(REPORT, layout.templates, (), layout.prefix), dict[str, bytes]()
    with background() as others:
        for drawn in _start_drawing(found, others):
            files |= drawn()
    shown = [Shown(p.topic, p.point, _float(page, p)) for p in found if p.subject and files]
    files |= {f"figures/{p.name}.csv": as_csv(p.panels).encode() for p in found if not p.subject}
    files[MACROS] = page.render("macros", results={}, bounded=()).encode()
    return files | {"report.tex": grid_document(page, shown, section).encode()}


def _limits(subject: Subject, dx: float) -> Iterator[numbers.Limit]:
    """On a fine and a coarse grid; at the defaults, and with 1 for each default of 0."""
    zeros = subject.model.zero_defaults
    for value in (0.0, 1.0) if zeros else (0.0,):
        for step in (dx / 10, dx * 10):
            point = {"dx": step, **dict.fromkeys(zeros, value)}
            try:
                if not subject.spectrum.derivation.symbol.has_step:
                    raise InputError("it has no dt. `dispgen stability` gives its stable ranges.")
                finding = find_limit(subject.spectrum, point)
                yield numbers.Limit(point, at_point(subject.spectrum, finding))
            except InputError as error:  # singular, on a kink or not assumed just there
                note(f"{subject.model.name} has no limit at {describe(point)}: {error}")
                yield numbers.Limit(point, Missing(str(error)))


def _start_drawing(
    found: Sequence[plates.Plate], others: Background
) -> list[Callable[[], dict[str, bytes]]]:
    try:
        from .._figures.drawing import image
    except ToolError as error:
        note(f"The figures were left out: {error}")
        return []

    def drawn(some: Sequence[plates.Plate]) -> dict[str, bytes]:
        return {f"figures/{plate.name}.pdf": image(plate.panels, "pdf") for plate in some}

    return [others.start(partial(drawn, found[n::_SETS])) for n in range(_SETS)]


def _float(page: Page, plate: plates.Plate) -> str:
    share = 0.5 if len(plate.panels) == 1 else 1
    context = {"name": plate.name, "caption": plate.caption, "prefix": page.prefix}
    return page.render("figure", share=share, **context)
