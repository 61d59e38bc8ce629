"""The C files for people: the kernels, and the functions that the studies give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .. import _cache
from .._language.model import Model
from .deriving import derive, derive_still
from .evaluating import line_problem
from .intending import intended
from .packaging import c_kernels, package, source

# The stages are imported on use: a cached kernel must start without SymPy.
if TYPE_CHECKING:
    from .._formulas.derivation import Derivation
    from .._studies.conditions.formula import Formula


def c_files(model: Model, chosen: Sequence[str] | None = None) -> dict[str, str]:
    """The source and the header, by name."""
    names = [name for name in c_kernels(model) if chosen is None or name in chosen]
    with_limit = chosen is None or "max_dt" in chosen

    def make() -> dict[str, str]:
        limits = [function for _, function in max_dt_functions(model)] if with_limit else []
        limits += reflection_functions(model).values() if chosen is None else ()
        if model.keep and (function := keeping_function(model)[2]):
            limits.append(function)
        return source(derive(model)).files(names, limits)

    return _cache.remember(make, "c", model.fingerprint, f"{with_limit} {not chosen}", *names)


def max_dt_functions(model: Model) -> list[tuple[Derivation, dict[str, str]]]:
    """In general and in the still case, wherever the condition can be solved for the step."""
    from .._c.printing.max_dt import max_dt
    from .._c.printing.package import c_prefix
    from .._studies.conditions.formula import formula

    model = intended(model, model.parameters)
    cases = {"": derive(model), "_still": derive_still(model)}
    if model.line:  # the limit of the interior alone would mislead a solver
        return []
    functions = []
    for tag, case in cases.items():
        if case is None or not case.symbol.has_step:
            continue
        solved = formula(case).solved()
        if solved and solved.bound != 0:  # "never" leaves out special values, where 0 is wrong
            name = f"{c_prefix(model.name)}{tag}_max_dt"
            functions.append((case, max_dt(case, name, *solved, formula(case).scope_margins)))
    return functions


def keeping_function(model: Model) -> tuple[Derivation, Formula, dict[str, str] | None]:
    """The condition for the model's `keep`, and its C function if it can be solved for the step."""
    from .._c.printing.max_dt import max_dt
    from .._c.printing.package import c_prefix
    from .._studies.keeping.condition import keeping_formula

    derivation = derive(intended(model, model.parameters))
    condition = keeping_formula(derivation, model.keep, line_problem(model) if model.line else None)
    if not (derivation.symbol.has_step and (solved := condition.solved()) and solved.bound != 0):
        return derivation, condition, None
    name = f"{c_prefix(model.name)}_max_dt_{model.keep.replace('-', '_')}"
    return derivation, condition, max_dt(derivation, name, *solved, (), model.keep)


def reflection_functions(model: Model) -> dict[str, dict[str, str]]:
    """By end, wherever the reflection has a closed form."""
    from .._c.printing.reflection import Term, reflection
    from .._studies.ends.closed_forms import as_sums, reflection_formula

    derivation = derive(model)
    functions = {}
    if model.line is None or (derivation.symbol.holds_step and not model.discrete):
        return {}  # the C gives the rates only for Δt → 0
    counts = package(model)["modes"], package(model)["physical"]
    for end in model.line.ends:
        if (formula := reflection_formula(line_problem(model), end)) is not None:
            sums = [[Term(*one) for one in s] for s in as_sums(formula, end, model.dimensions)]
            functions[end] = reflection(derivation, end, sums, *counts)
    return functions
