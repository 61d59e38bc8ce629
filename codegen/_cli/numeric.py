"""The commands that give numbers: eval, stability, resolution and verify."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .. import _pipeline
from .._language import evaluation
from .._language.model import Model, distinct_names
from .._notes import note
from .options import grid_numbers, numbers, numeric_models, with_step
from .output import Output, blocks, cell, convention, table

if TYPE_CHECKING:
    from .._spectrum.spectrum import Spectrum

_BY_MODE = ("mu", "omega", "phase_speed", "group_speed", "damping", "dispersion_error")


def run_eval(options: Namespace) -> Output:
    ((model, given),) = numeric_models(options, [options.scheme])
    values = with_step(options, model, given | grid_numbers(options, model, with_wave=True))
    kernel = _pipeline.compile_kernel(model)
    shown = (*_BY_MODE, "F", "amplification", "exact_omega")
    names = [name for name in kernel._names() if name in shown or name.startswith("term_")]
    found = {name: kernel._call(name, values).tolist() for name in names}
    data: dict[str, Any] = {name: found.get(name) for name in (*_BY_MODE, "F", "amplification")}
    data |= {"omega_exact": found.get("exact_omega"), "physical_modes": kernel.physical_modes}
    data["terms"] = {name[5:]: value for name, value in found.items() if name.startswith("term_")}
    shown_terms, data["method"] = dict(data["terms"]), kernel.method
    for name, (row, column) in model.matrix_terms().items():
        data["terms"].setdefault(name, found["F"][row][column])

    printed = dict(data)
    if data["omega"] and data["damping"]:  # Im ω is only good to the rounding of |ω|
        pairs = zip(data["omega"], data["damping"], strict=True)
        printed["omega"] = [complex(w.real, model.sign * damping + 0.0) for w, damping in pairs]

    def columns(*names: str) -> list[list[Any]]:
        present = [name for name in names if printed[name]]
        padded = ([*printed[name], *[None] * kernel.modes] for name in present)
        kinds = (
            f"{n} {'physical' if n < kernel.physical_modes else 'spurious'}"
            for n in range(kernel.modes)
        )
        return [
            ["mode", *(name.replace("_", " ") for name in present)],
            *map(list, zip(kinds, *padded, strict=False)),
        ]

    point = ", ".join(f"{name} = {cell(value)}" for name, value in values.items())
    terms = table([["term", "value"], *shown_terms.items()]) if shown_terms else ""
    modes = table(columns("mu", "omega", "omega_exact"), 8), table(columns(*_BY_MODE[2:]), 8)
    return Output(data, blocks(f"{model.name} at {point}\n{convention(model.sign)}", *modes, terms))


def run_stability(options: Namespace) -> Output:
    from .._c.running.runtime import compiling_for_a_search

    ((model, given),) = numeric_models(options, [options.scheme])
    with compiling_for_a_search(len(model.unknowns)):
        return _stability(options, model, given)


def _stability(options: Namespace, model: Model, given: dict[str, Any]) -> Output:
    from .._api.requests import spans
    from .._api.stability import stability
    from .verdicts import verdict_table

    def spectrum_for(varied: Iterable[str]) -> Spectrum:
        return _pipeline.spectrum(_pipeline.intended(model, list(varied)))

    given |= grid_numbers(options, model) | numbers(options, "dt")
    given = _pipeline.line_problem(model).with_cell_size(given) if model.line else given
    if options.courant is not None:
        given["dt"] = with_step(options, model, {"dx": 1.0, **given})["dt"]
    over, growth = spans(model, options.over), numbers(options, "growth")["growth"]
    found = stability(model, spectrum_for, given, growth, over, options.keep)
    for sentence in found.notes:
        note(sentence)
    physical = 0 if found.critical_mode is None else spectrum_for([*given, *over]).physical_modes
    data = asdict(found)
    if found.witness:
        data["witness"] = {key: v for key, v in data["witness"].items() if v is not None}
    return Output(data, verdict_table(found, model, given, physical, options.keep))


def run_resolution(options: Namespace) -> Output:
    from .._studies.resolution import resolution

    asked, found = numbers(options, "tolerance", "k", "courant"), {}
    schemes = numeric_models(options, options.schemes)
    for name, (model, given) in zip(distinct_names([m for m, _ in schemes]), schemes, strict=True):
        spectrum, values = (
            _pipeline.spectrum(_pipeline.intended(model, given)),
            given | {"k": asked["k"]},
        )
        one = resolution(spectrum, asked["tolerance"], asked["courant"], values)
        found[name] = asdict(one)
    labels = distinct_names([model for model, _ in schemes], labelled=True)
    stable = {True: "yes", False: "NO", None: None}
    columns = ["points_per_wavelength", "unknowns_per_wavelength", "dx", "dt"]
    if all(one[columns[0]] == one[columns[1]] for one in found.values()):
        del columns[1]
    columns += ["direction"] * any(one["direction"] for one in found.values())
    rows = [
        [label, *(one[key] for key in columns), stable[one["stable"]]]
        for label, one in zip(labels, found.values(), strict=True)
    ]
    head = "For an error in omega under {tolerance:g}, at k = {k:g}, Courant number {courant:g}:"
    text = table([["scheme", *(key.replace("_", " ") for key in columns), "stable"], *rows], 5)
    return Output(asked | {"schemes": found}, blocks(head.format(**asked), text))


def run_verify(options: Namespace) -> Output:
    from .._checks.verification import verify, worst_errors

    ((model, given),) = numeric_models(options, [options.scheme])
    given |= grid_numbers(options, model) | numbers(options, "dt")
    found = verify(model, evaluation.given_numbers(model, given), keep=options.keep)
    checks = (
        f"{len(found.kernel_errors)} kernels against their formulas",
        "the dispersion error among them, of itself",
        "terms, matrices and mu against SymPy's evalf",
        "the same against a run of the scheme",
        "the exact modes against the pde as written",
    )
    errors = zip(checks, worst_errors(found), strict=True)
    every = [*errors, ("the reflection against a wave packet", found.reflection_error)]
    rows = [row for row in every if row[1] is not None]
    listed = table([("check", "worst error"), *rows], 2) if rows else ""
    passes = f"{model.name} passes{'' if found.kernel_errors else ' these checks'}."
    others = [f"{name} reaches its order on a model problem." for name in found.methods]
    others += found.runs
    if found.max_dt is not None:
        others.append(f"Runs just under and just over dt = {found.max_dt:.7g} confirm the limit.")
    return Output(asdict(found), blocks(listed, "\n".join([*others, passes])))
