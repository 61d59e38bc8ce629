"""The commands that write files: build, report, plot and sweep."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .. import _pipeline
from .._checks.verification import worst_errors
from .._language import evaluation
from .._language.axes import refuse_other_axes
from .._language.model import Model
from .._language.ranges import Range
from .._language.source import suggestion
from .._language.values import argument
from .._outputs import build
from .._outputs.sweep import Point, sweep
from ..errors import InputError
from .options import (
    fixed_models,
    grid_numbers,
    grid_texts,
    models,
    numbers,
    numeric_models,
)
from .output import Output, blocks, table


def _method(schemes: Sequence[Model]) -> dict[str, str]:
    """Of several schemes, "exact" only if that is the engine of each."""
    if any(model.amplitude or not model.has_interior for model in schemes):
        return {"method": "numeric"}
    return {"method": max(_pipeline.package(model)["method"] for model in schemes)}


def _layout(options: Namespace) -> build.Layout:
    return build.Layout(options.wide, options.templates, options.label_prefix, options.order)


def run_build(options: Namespace) -> Output:
    schemes, layout = fixed_models(options, options.schemes), _layout(options)
    schemes = [replace(model, keep=options.keep or "") for model in schemes]
    kernels = options.kernels and [name.strip() for name in options.kernels.split(",")]
    if options.kernels == "":
        raise InputError("--kernels takes names, as in --kernels omega,F.")
    if options.check:
        files = build.check(schemes, options.out, layout, kernels)
        return Output(
            {"files": files, **_method(schemes)},
            f"{options.out} is up to date: {len(files)} files.",
        )
    built = build.build(schemes, options.out, layout, options.force, kernels)
    errors = {name: found.kernel_errors for name, found in built.checks.items()}
    rows = [[name, len(errors[name]), *worst_errors(one)] for name, one in built.checks.items()]
    header = ["scheme", "kernels", "worst error", "dispersion error", "evalf", "run", "pde"]
    changes = f"{len(built.changes.written)} written, {len(built.changes.removed)} removed"
    text = blocks(
        f"{len(built.files)} files in {options.out}: {changes}.",
        table([["stage", "seconds"], *([name, f"{s:.1f}"] for name, s in built.seconds.items())]),
        table([header, *rows], 2),
    )
    data = {"files": built.files, "removed": built.changes.removed, "seconds": built.seconds}
    return Output(data | {"kernel_errors": errors} | _method(schemes), text)


def run_report(options: Namespace) -> Output:
    from .._figures.data import USUAL_COURANT
    from .._outputs.report import Request, report

    schemes, layout = fixed_models(options, options.schemes), _layout(options)
    values = {"courant": USUAL_COURANT, **numbers(options, "dx", "courant")}
    evaluation.check_positive(values)
    request = Request(values["dx"], values["courant"], options.full, options.force)
    files, changes = report(schemes, options.out, layout, request)
    document = options.out / ("report.pdf" if "report.pdf" in files else "report.tex")
    text = f"Wrote {len(files)} files. The document is {document}."
    return Output({"files": files, "removed": changes.removed, **_method(schemes)}, text)


def run_plot(options: Namespace) -> Output:
    from .._figures import kinds
    from .._figures.data import USUAL_COURANT, Subject
    from .._outputs.plot import image_form, write_plot

    image_form(options.out)  # refuses a wrong ending before the long work
    steps, courant = (
        numbers(options, "k", "kz", "dt"),
        numbers(options, "courant").get("courant", USUAL_COURANT),
    )
    angle = tuple(argument(part, "angle")[1] for part in (options.angle or "").split(",") if part)
    subjects = []
    for model, given in numeric_models(options, options.schemes):
        values = steps | grid_numbers(options, model) | given
        if model.line:
            subject = Subject.on_a_line(_pipeline.line_problem(model), values, courant)
        else:
            spectrum = _pipeline.spectrum(_pipeline.intended(model, model.parameters))
            subject = Subject(spectrum, values, courant)
        subjects.append(
            replace(subject, space_only=options.space_only, angle=angle, end=options.end)
        )
    for subject in subjects:
        refuse_other_axes(subject.model.axes, steps.keys() - {"k"})
    figures = kinds.figures(options.kind, subjects, (options.x, options.y))
    files = write_plot(figures, options.out, options.force)
    settings = "; ".join(dict.fromkeys(figure.setting for figure in figures))
    remarks = dict.fromkeys(remark for figure in figures for remark in figure.remarks)
    settings = ". ".join([settings, *remarks])
    text = "Wrote {} and {}.\n".format(*files) + f"For its caption: {settings}."
    data = {"files": list(map(str, files)), "setting": settings}
    return Output(data | _method([(one.line or one).model for one in subjects]), text)


def run_sweep(options: Namespace) -> Output:
    """Evaluate one quantity on the grid of the given ranges, and write it to a file."""
    ((model, given),) = models(options, [options.scheme])
    model = _pipeline.made_steady(model, {n: v for n, v in given.items() if ":" not in v})
    given = {name: text for name, text in given.items() if ":" in text or name not in model.fixed}
    grid = grid_texts(options, model, with_wave=True)
    steps = {name: grid.get(name) for name in model.cell_sizes}
    steps |= {
        "dt": options.dt,
        "Courant": options.courant,
        **{k: grid[k] for k in model.wavenumbers},
    }
    texts = {name: text for name, text in steps.items() if text is not None}
    if options.courant is not None and "Courant" in given:
        raise InputError("the parameter Courant cannot be set together with --courant.")
    axes = {name: Range.read(text, name) for name, text in (given | texts).items()}
    kernel, quantity = _pipeline.compile_kernel(model), options.quantity
    every = [*kernel._call.kernels, *(f"term_{name}" for name in model.matrix_terms())]
    names = {name.removeprefix("term_"): name for name in every} | {n: n for n in every}
    if (name := names.get(quantity) or names.get(quantity.replace("-", "_"))) is None:
        raise InputError(f"unknown quantity '{quantity}'. {suggestion(quantity, names)}")

    def evaluate(point: Point) -> Any:
        values = dict(point)
        if options.courant is not None:
            courant = values.pop("Courant")
            values["dt"] = evaluation.step_for(
                model, evaluation.checked_values(model, values), courant
            )
        return kernel._call(name, values | {"_threads": options.threads})

    shape = sweep(evaluate, quantity, axes, options.out, 64 * kernel._call.grain)
    swept = [name for name, axis in axes.items() if axis.count > 1]
    text = (
        f"Wrote {quantity} to {options.out}: shape {shape}, over {', '.join(swept) or 'one point'}."
    )
    data = {"file": str(options.out), "shape": shape, "axes": swept, "method": kernel.method}
    return Output(data, text)
