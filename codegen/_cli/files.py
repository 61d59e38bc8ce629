"""The commands that write files: build, report, plot and sweep."""

from __future__ import annotations

import sys
import time
from argparse import Namespace
from typing import Any

from codegen import _numeric, _pipeline
from codegen._check.summary import worst_errors
from codegen._cli.options import fixed_models, models, numbers, numeric_models
from codegen._cli.output import Output, blocks, table
from codegen._files import write
from codegen._input.ranges import Range
from codegen._input.source import suggestion
from codegen._outputs import build
from codegen._outputs.sweep import Point, sweep
from codegen.errors import InputError


def run_build(options: Namespace) -> Output:
    schemes, layout = (
        fixed_models(options, options.schemes),
        build.Layout(options.wide, options.templates),
    )
    if options.check:
        files = build.check(schemes, options.out, layout)
        return Output({"files": files}, f"{options.out} is up to date: {len(files)} files.")
    built = build.build(schemes, options.out, layout)
    worst = {name: worst_errors(errors) for name, errors in built.errors.items()}
    rows = [[name, len(built.errors[name]), *errors] for name, errors in worst.items()]
    changes = f"{len(built.changes.written)} written, {len(built.changes.removed)} removed"
    text = blocks(
        f"{len(built.files)} files in {options.out}: {changes}.",
        table([["stage", "seconds"], *([name, f"{s:.1f}"] for name, s in built.seconds.items())]),
        table([["scheme", "kernels", "worst error", "that of dispersion_error"], *rows], 2),
    )
    return Output(
        {"files": built.files, "seconds": built.seconds, "kernel_errors": built.errors}, text
    )


def run_report(options: Namespace) -> Output:
    from codegen._outputs.report import report

    schemes, layout = (
        fixed_models(options, options.schemes),
        build.Layout(options.wide, options.templates),
    )
    values = numbers(options, "dx", "courant")
    _numeric.check_positive(values)
    made = report(schemes, options.out, layout, values["dx"], values["courant"])
    document = options.out / ("report.pdf" if "report.pdf" in made.files else "report.tex")
    text = "\n".join([f"Wrote {len(made.files)} files. The document is {document}.", *made.notes])
    return Output({"files": made.files, "notes": made.notes}, text)


def run_plot(options: Namespace) -> Output:
    from codegen._figures import drawing, kinds
    from codegen._figures.data import Subject, as_csv

    form = options.out.suffix.lower()[1:]
    if form not in ("pdf", "svg", "png"):
        raise InputError(
            f"a figure is written to a .pdf, .svg or .png file, not to {options.out.name}."
        )
    steps, courant = (
        numbers(options, "k", "dx", "dt"),
        numbers(options, "courant").get("courant", 0.4),
    )
    subjects = [
        Subject(
            _pipeline.derive(model),
            _pipeline.compile_kernel(model),
            steps | given,
            courant,
            options.space_only,
        )
        for model, given in numeric_models(options, options.schemes)
    ]
    figures = kinds.figures(options.kind, subjects, (options.x, options.y))
    files = {
        options.out: drawing.image(figures, form),
        options.out.with_suffix(".csv"): as_csv(figures).encode(),
    }
    for path, content in files.items():
        write(path, content)
    return Output({"files": list(map(str, files))}, "Wrote {} and {}.".format(*files))


def run_sweep(options: Namespace) -> Output:
    ((model, given),) = models(options, [options.scheme])
    steps = {"dx": options.dx, "dt": options.dt, "Courant": options.courant, "k": options.k}
    steps = {name: text for name, text in steps.items() if text is not None}
    if options.courant is not None and "Courant" in given:
        raise InputError("the parameter Courant cannot be set together with --courant.")
    axes = {name: Range.read(text, name) for name, text in (given | steps).items()}
    kernel, quantity = _pipeline.compile_kernel(model), options.quantity
    names = {name.removeprefix("term_"): name for name in kernel._names()} | {
        n: n for n in kernel._names()
    }
    if (name := names.get(quantity) or names.get(quantity.replace("-", "_"))) is None:
        raise InputError(f"unknown quantity '{quantity}'. {suggestion(quantity, names)}")

    def evaluate(point: Point) -> Any:
        values = dict(point)
        if options.courant is not None:
            courant = values.pop("Courant")
            values["dt"] = _numeric.step_for(model, _numeric.checked_values(model, values), courant)
        return kernel._call(name, values | {"_threads": options.threads})

    shape = sweep(evaluate, quantity, axes, options.out, _Progress())
    swept = [name for name, axis in axes.items() if axis.count > 1]
    text = (
        f"Wrote {quantity} to {options.out}: shape {shape}, over {', '.join(swept) or 'one point'}."
    )
    return Output({"file": str(options.out), "shape": shape, "axes": swept}, text)


class _Progress:
    """A bar on standard error: redrawn in place on a terminal, and seldom in a log."""

    def __init__(self) -> None:
        self.terminal, self.last = sys.stderr.isatty(), time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        if done == total or time.monotonic() - self.last > (0.1 if self.terminal else 10):
            self.last, end = time.monotonic(), "\r" if self.terminal and done < total else "\n"
            bar = "#" * (30 * done // total)
            print(
                f"[{bar:<30}] {100 * done // total:3}% of {total:,} points",
                end=end,
                file=sys.stderr,
                flush=True,
            )
