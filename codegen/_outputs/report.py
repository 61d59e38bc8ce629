"""A report: the fragments, the figures, and one document that holds them all."""

from __future__ import annotations

import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from codegen import _pipeline, _progress
from codegen._check.compare import describe
from codegen._figures import kinds, planes
from codegen._figures.data import Figure, Subject, as_csv
from codegen._files import in_scratch_folder
from codegen._input.model import Model
from codegen._latex import numbers
from codegen._latex.case import Case
from codegen._latex.page import Missing
from codegen._notes import note
from codegen._outputs.build import Layout, check_names, fragments
from codegen._outputs.folder import REPORT, Changes, Folder
from codegen._outputs.macros import with_shared_macros
from codegen._stability.verdict import stability
from codegen._typeset.notation import text
from codegen._verification import verified, worst_errors
from codegen.errors import InputError, ToolError

_NO_TEX = (
    "To typeset it, install TeX (Debian and Ubuntu: apt install texlive-latex-recommended) "
    "and run pdflatex report.tex twice in that folder."
)
_PDFLATEX = ("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape")
_FAULTS = re.compile(
    r"^(?:Overfull \\[hv]box.*|LaTeX Warning: .*(?:undefined|multiply|too large).*)$", re.MULTILINE
)


def report(
    models: Sequence[Model], out: Path, layout: Layout, dx: float, courant: float, force: bool
) -> tuple[list[str], Changes]:
    """The names of the files, and what changed. `force` replaces files that are not ours."""
    check_names(models)
    layout.key()  # refuses a wrong template folder before the long work
    made = fragments(models, layout)
    subjects = [
        Subject(c.derivation, _pipeline.compile_kernel(c.model), {"dx": dx}, courant)
        for c in made.cases
    ]
    pairs = list(zip(made.cases, subjects, strict=True))
    checks = [
        (case, worst_errors(verified(case.model)))
        for case in _progress.counted("schemes", made.cases)
    ]
    limits = [(case, list(_limits(subject, dx))) for case, subject in pairs]

    texts = made.texts()
    texts["stability"] = made.wrapped(numbers.stability(made.page, limits))
    texts["checks"] = made.wrapped(numbers.checks(made.page, checks))
    texts["macros"] = made.macros(numbers.citable(limits))
    files = {f"latex/{name}.tex": content.encode() for name, content in texts.items()}
    with _progress.stage("figures"):
        figures = dict(_figures(pairs))
    files |= {f"figures/{name}.csv": as_csv([figure]).encode() for name, figure in figures.items()}
    try:
        from codegen._figures.drawing import image
    except ToolError as error:
        note(f"The figures were left out: {error}")
        figures = {}
    drawn = _progress.counted("figures", figures.items())
    files |= {f"figures/{name}.pdf": image([figure], "pdf") for name, figure in drawn}

    # Schemes for one pde would repeat its passage word for word.
    pdes = {
        (texts.get(f"{c.slug}-pde-still"), texts[f"{c.slug}-pde"]): c
        for c in made.cases[::-1]
        if f"{c.slug}-pde" in texts
    }
    files["report.tex"] = made.page.render(
        "report",
        schemes=[
            {
                "slug": c.slug,
                "name": c.name,
                "title": text(c.model.title),
                "has_pde": c in pdes.values(),
            }
            for c in made.cases
        ],
        fragments=list(texts),
        figures=list(figures),
        **made.cases[0].symbols,
    ).encode()
    folder = Folder(out, REPORT, force)
    files = with_shared_macros(files, folder)
    if not shutil.which("pdflatex"):
        note(_NO_TEX)
    else:
        try:
            files["report.pdf"], warnings = typeset(files, "report")
        except ToolError:
            folder.update(files)  # so that the fault can be looked into
            raise
        for warning in warnings:
            note(warning)
    return sorted(files), folder.update(files)


def _limits(subject: Subject, dx: float) -> Iterator[numbers.Limit]:
    """On a fine and a coarse grid; at the defaults, and with 1 for each default of 0."""
    zeros = subject.derivation.model.zero_defaults
    for value in (0.0, 1.0) if zeros else (0.0,):
        for step in (dx / 10, dx * 10):
            point = {"dx": step, **dict.fromkeys(zeros, value)}
            try:
                yield numbers.Limit(point, stability(subject.derivation, subject.kernel, point))
            except InputError as error:  # the scheme is singular or on a kink just there
                note(f"{subject.name} has no limit at {describe(point)}: {error}")
                yield numbers.Limit(point, Missing(str(error)))


def _figures(pairs: Sequence[tuple[Case, Subject]]) -> Iterator[tuple[str, Figure]]:
    subjects = [subject for _, subject in pairs]
    for kind in ("phase-speed", "group-speed", "damping"):
        yield kind, kinds.figures(kind, subjects)[0]
    if exact := [
        Subject(s.derivation, s.kernel, {}, s.courant) for s in subjects if s.derivation.exact
    ]:
        yield "error", kinds.figures("error", exact)[0]
    for case, subject in pairs:
        yield f"{case.slug}-mu", planes.amplification(subject)
        if subject.derivation.stepper:
            yield f"{case.slug}-spectrum", planes.spectrum(subject)
        if case.model.map_axes and len(planes.map_axes(case.model)) == 2:
            yield f"{case.slug}-map", planes.limit_map(subject)


def typeset(files: Mapping[str, bytes], document: str) -> tuple[bytes, list[str]]:
    """The PDF and TeX's warnings. TeX works in a scratch folder, and may run no program."""

    def work(scratch: str) -> tuple[bytes, list[str]]:
        for name, content in files.items():
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_bytes(content)
        for _ in range(2):
            done = subprocess.run(
                [*_PDFLATEX, document],
                cwd=scratch,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
            if done.returncode:
                cause = done.stdout[max(done.stdout.find("\n!"), 0) :][:1000]
                raise ToolError(f"pdflatex failed on {document}.tex. {_NO_TEX}{cause}")
        return Path(scratch, f"{document}.pdf").read_bytes(), _FAULTS.findall(done.stdout)

    with _progress.stage("typesetting"):
        return in_scratch_folder(work)
