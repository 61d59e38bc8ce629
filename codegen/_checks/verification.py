"""All the checks of a scheme, and their result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from .. import _cache, _pipeline, _progress
from .._c.running import compiler
from .._language.model import Model
from .._notes import note

if TYPE_CHECKING:
    from .._formulas.symbolic import Symbolic
    from .._spectrum.kernel import Kernel


@dataclass(frozen=True)
class Verification:
    """The worst relative error of each check. `Scheme.verify` makes it when all have passed.

    Attributes:
        kernel_errors: Of each kernel, against the SymPy expressions evaluated in high precision.
            It is empty if there is no C compiler.
        run_error: Of μ, the matrices and the terms, against a run of the scheme.
        evalf_error: Of the same, against SymPy's own `evalf`. Both are None with no interior.
        pde_error: Of the exact frequencies and F_exact, against the pde as written. None if the
            scheme has no pde.
        method: The engine that was checked: "exact" or "numeric".
        max_dt: The limit that runs just under and just over it have confirmed. None if there is
            no finite one, or if no run could confirm it.
        methods: The methods by name that have reached their orders on a model problem.
        reflection_error: Of the reflection, against a wave packet. None if no wave is reflected.
        runs: A sentence for each run of the independent simulation, with what it showed.

    Example:
        >>> import dispgen
        >>> dispgen.load("upwind").verify().kernel_errors["mu"] < 1e-12
        True
    """

    kernel_errors: dict[str, float]
    run_error: float | None
    evalf_error: float | None
    pde_error: float | None
    method: str = "exact"
    max_dt: float | None = None
    methods: list[str] = field(default_factory=list)
    reflection_error: float | None = None
    runs: list[str] = field(default_factory=list)


def verify(
    model: Model, values: Mapping[str, float], strict: bool = True, keep: str | None = None
) -> Verification:
    """Raises CheckError if a check fails; if `strict`, also if one can reach no verdict.

    A strict check also covers positivity and a finite amplitude, where those mean something.
    """
    if model.line is None and not strict:
        return _of_the_interior(model, values, strict)
    from . import simulated  # SciPy is slow to import

    found = Verification({}, None, None, None, "numeric")
    if model.amplitude:
        if keep is not None:
            raise model.only_approximate()
        return replace(found, runs=simulated.at_an_amplitude(model, values))
    if model.line:
        values = _pipeline.line_problem(model).with_cell_size(values)
    if model.has_interior:
        found = _of_the_interior(model, values, strict)
    runs: list[str] = []
    max_dt, reflection_error = found.max_dt, None
    if model.line:
        with _progress.stage(f"simulating {model.name} with its boundaries"):
            max_dt, reflection_error, runs = simulated.with_boundaries(model, values, max_dt)
    if strict:
        runs += simulated.about_a_slope(model, values)
        runs += simulated.with_impulses(model, values, keep)
        runs += simulated.at_an_amplitude(model, values)
    return replace(found, max_dt=max_dt, reflection_error=reflection_error, runs=runs)


def _of_the_interior(model: Model, values: Mapping[str, float], strict: bool) -> Verification:
    from .._formulas.symbolic import Symbolic
    from . import against_run, evalf, limit, named, rounding

    spectrum = _pipeline.spectrum(model)
    kernel = spectrum.kernel
    symbolic = Symbolic(_pipeline.derive(model))

    def checked(against: str, check: Callable[..., Any]) -> Any:
        with _progress.stage(f"checking {model.name} against {against}"):
            try:
                return check(symbolic, kernel, values)
            except against_run.Inconclusive as doubt:
                if strict:
                    raise
                note(str(doubt))
                return None

    if not compiler.is_present():
        note(f"The C is unchecked, since {compiler.absence()}")
    found = Verification(
        checked("its formulas", _kernel_errors) if compiler.is_present() else {},
        checked("a run", against_run.run_error),
        checked("SymPy", evalf.evalf_error),
        checked("its pde", against_run.pde_error) if model.pde else None,
        kernel.method,
    )
    with _progress.stage(f"checking the methods and the limit of {model.name}"):
        rounding.check_rounding(model)
        methods = named.check_method(model)
        max_dt = limit.check_limit(spectrum, against_run.usual_values(model, values))
    return replace(found, max_dt=max_dt, methods=methods)


def _kernel_errors(
    symbolic: Symbolic, kernel: Kernel, values: Mapping[str, float]
) -> dict[str, float]:
    """Of the C, in its forms for arrays and for one point."""
    from .crosscheck import cross_check
    from .one_point import OnePointForms
    from .tables import TableForms

    model = symbolic.derivation.model
    texts, package = _pipeline.c_for_checks(model), kernel._call.package
    forms = OnePointForms(package, texts["points"]), TableForms(package, texts["tables"])
    return cross_check(symbolic, kernel, values, *forms)


def verified(model: Model) -> Verification:
    """At the defaults, for a build or a report, with its conditions."""
    found = verified_kernels(model)
    found.kernel_errors.update(verified_conditions(model))
    return found


def verified_kernels(model: Model) -> Verification:
    """Not repeated for the very same library."""
    library = "none"
    if compiler.is_present():
        library = compiler.build({"kernels.c": _pipeline.package(model)["library"]}).name
    key = "checks", model.fingerprint, library
    return Verification(**_cache.remember(lambda: asdict(verify(model, {}, strict=False)), *key))


def verified_conditions(model: Model) -> dict[str, float]:
    """Not repeated for the same compiler."""
    tools = compiler.toolchain() if compiler.is_present() else "none"
    return _cache.remember(lambda: _condition_errors(model), "conditions", model.fingerprint, tools)


def _condition_errors(model: Model) -> dict[str, float]:
    """Checks each condition that a build writes, and gives the error of its C function."""
    from .._studies.conditions.formula import formula
    from .condition import check_condition, max_dt_error
    from .reflection import c_error

    intended = _pipeline.intended(model)
    general = _pipeline.spectrum(intended)
    for case in (general.derivation, _pipeline.derive_still(intended)):
        if case and not formula(case).obstacle:
            check_condition(formula(case), case, general)
    if model.keep:
        from .keeping import check_keeping  # SciPy is slow to import

        derivation, kept, keeping = _pipeline.keeping_function(model)
        line = _pipeline.line_problem(model) if model.line else None
        check_keeping(kept, _pipeline.spectrum(derivation.model), line, model.keep)
    if not compiler.is_present():
        return {}
    errors = [
        max_dt_error(formula(case), case, function["name"], function["source"])
        for case, function in _pipeline.max_dt_functions(model)
    ]
    found = {"max_dt": max(errors)} if errors else {}
    if model.keep and keeping:
        found[f"max_dt_{model.keep}"] = max_dt_error(
            kept, derivation, keeping["name"], keeping["source"]
        )
    for end, function in _pipeline.reflection_functions(model).items():
        problem, files = _pipeline.line_problem(model), _pipeline.c_files(model)
        found[f"reflection_{end}"] = c_error(problem, end, function["name"], files)
    return found


def worst_errors(found: Verification) -> list[float | None]:
    """Of the kernels, with the dispersion error apart; and of evalf, the run and the pde."""
    errors = found.kernel_errors
    apart = {name: error for name, error in errors.items() if name.endswith("dispersion_error")}
    kernels = max((error for name, error in errors.items() if name not in apart), default=None)
    others = [found.evalf_error, found.run_error, found.pde_error]
    return [kernels, max(apart.values(), default=None), *others]
