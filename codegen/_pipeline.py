"""The driver: it takes a scheme through the stages, and keeps what each has made.

1. Reading (`_language`). The text of a scheme file becomes a checked `Model`: syntax trees, with
   every name resolved. Nothing is evaluated. Methods by name are first written out as equations
   (`_methods`).
2. Linearising (`_symbol`). The model becomes a `Symbol`: the scheme and its pde about the base
   state, as small matrices by offset. From these, the cost of exact algebra is estimated.
3. Closed forms (`_formulas`, with the integrator from `_time`). A `Derivation` eliminates the
   auxiliaries, and gives terms and matrices. If the cost allows, it takes the characteristic
   polynomial too, and the scheme goes to the exact engine. Otherwise it goes to the numeric one.
   For the studies, rounded decimals first give way to what they stand for (`_rounding`).
4. C (`_c`). A `Source` lowers the closed forms to real operations, or the symbol to tables. Its
   package is the library that cffi loads; its files are for people.
5. The spectrum (`_spectrum`). It gives the roots at any wavenumber straight from the symbol, by
   NumPy and FLINT. A `Kernel` gives the modes in their places, from the C wherever that has them.
6. The line (`_line`). With ends or a grid, a `LineProblem` places the same stencils at each point.

The studies, the checks and the LaTeX start from the last four. A package and the files are kept
in the user's cache, so that a cached kernel of the exact engine starts without SymPy.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _cache, _progress
from ._language.document import Document, from_path, locate
from ._language.integrators import additive, chosen_name, override
from ._language.model import Model
from ._language.reader import fix_parameters, read_model
from ._language.source import Spot
from ._language.space import read_space
from ._language.structure import has_constraint
from ._language.tableaux import NEWMARK
from ._language.values import argument, too_deep
from ._notes import collecting, note
from .errors import InputError, LimitError, SchemeError

# The stages are imported on use: a cached kernel must start without SymPy.
if TYPE_CHECKING:
    from ._c.printing.package import Source
    from ._c.running.caller import Caller
    from ._formulas.derivation import Derivation
    from ._line.problem import LineProblem
    from ._spectrum.kernel import Kernel
    from ._spectrum.spectrum import Spectrum
    from ._studies.conditions.formula import Formula

_KEPT, _KEPT_LINES = 64, 4  # the layout of a long grid takes some megabytes
_lines: dict[tuple[str, str], LineProblem] = {}
_derivations: dict[tuple[str, str], Derivation] = {}
_proved: set[str] = set()


def derive(model: Model, with_terms: bool = True) -> Derivation:
    """With the terms, every mistake in the scheme shows at once, a false identity too."""
    from ._studies.identities import check_identities

    derivation = _derived(model, with_terms)
    if (
        with_terms
        and model.claims.own
        and not model.is_intended
        and model.fingerprint not in _proved
    ):
        check_identities(derivation, _derived)
        _proved.add(model.fingerprint)
    return derivation


def _derived(model: Model, with_terms: bool = True) -> Derivation:
    if not model.has_interior:
        raise model.no_interior()
    if model.amplitude:
        raise model.only_approximate()
    key = model.fingerprint, model.at.file
    try:
        with _progress.stage(f"deriving {model.name}"):
            if (derivation := _derivations.get(key)) is None:
                for oldest in list(_derivations)[: -_KEPT + 1]:
                    _derivations.pop(oldest, None)  # another thread may have been first
                derivation = _derivations.setdefault(key, _new_derivation(model))
            if with_terms:
                _ = derivation.terms
    except ZeroDivisionError:
        raise model.at.error("the system is singular, or a coefficient divides by zero.") from None
    except RecursionError:
        raise too_deep(model.at) from None
    return derivation


def _new_derivation(model: Model) -> Derivation:
    """With its polynomial, unless the estimate of its cost, or else a limit on the way, says no."""
    from ._formulas.derivation import Derivation
    from ._rounding.intended import Intended
    from ._spectrum.problem import eigenproblem
    from ._symbol import cost
    from ._symbol.symbol import Symbol

    symbol, kind = Symbol(model), Intended if model.is_intended else Derivation
    obstacle = "the numeric engine was asked for" * (model.engine == "numeric")
    is_periodic = not (model.is_spectral or model.in_k)
    for operator in () if model.engine and is_periodic else (symbol.scheme, symbol.pde):
        obstacle = obstacle or (cost.obstacle(operator) if operator else "")
    if not obstacle:
        try:
            (derivation := kind(symbol, "")).check()
            return derivation
        except LimitError:
            if model.engine:
                raise
            obstacle = "its algebra is past the limits of the exact engine"
    derivation = kind(symbol, obstacle)
    eigenproblem(derivation)  # shows the mistakes in the scheme, as the polynomial would have
    return derivation


def intended(model: Model, varied: Collection[str] = ()) -> Model:
    """The scheme that rounded decimals stand for, with a note; or else the model as it is.

    A weight may be the default of a parameter. Unless that is `varied`, it is fixed if that helps.
    """
    from ._rounding import decimals

    if model.amplitude:
        return model
    weights = {n: v for n, v in decimals.rounded_defaults(model).items() if n not in varied}
    if weights and _derived(model, False).symbol.has_step:
        with suppress(InputError):
            fixed = fix_parameters(model, weights)
            if (found := _intended(fixed)) is not fixed and _is_mended(found):
                note(f"These parameters count as such decimals: {', '.join(weights)}.")
                return found
    return _intended(model)


def _has_own_decimals(model: Model) -> bool:
    from ._rounding import decimals

    return bool(decimals.roundings(replace(model, integrator=None)))


def _is_mended(model: Model) -> bool:
    from ._rounding import decimals

    return bool(getattr(_derived(model, False), "moved", 0) or decimals.has_moved(model))


def _intended(model: Model) -> Model:
    from ._rounding import decimals
    from ._rounding.intended import Intended

    shared = decimals.with_shared_rounding(model)
    doubts = {} if model.exact_decimals or model.is_intended else decimals.roundings(shared)
    if not (doubts or (decimals.has_rounded_integrator(model) and not model.exact_decimals)):
        return model
    simpler, fractions = decimals.with_fractions(shared)
    simpler = replace(simpler, is_intended=True)
    derivation = _derived(simpler, with_terms=False)
    assert isinstance(derivation, Intended)
    shares = [float(abs(simple - typed) / (simple or 1)) for typed, simple in fractions.items()]
    if derivation.is_too_large and len(fractions) < len(doubts):
        note(
            f"{model.name} is too large for the rounding of its decimals to be allowed for, so "
            "they count as exact. Growth or an error of their size may be only that rounding."
        )
    if _has_own_decimals(model) and (short := decimals.left_exact(shared)):
        note(
            f"Only some decimals of {model.name} count as rounded. These have too few digits, and "
            f"are taken as exact: {', '.join(short)}. Print weights to the same places."
        )
    if not (moved := max([derivation.moved, *shares])) and not model.terms:
        return model
    if (
        moved
        and model.integrator
        and model.integrator.name != "custom"
        and not _has_own_decimals(model)
    ):
        note(f"The coefficients of {model.integrator.name} are rounded, and are taken as intended.")
    elif moved:
        note(
            f"The decimals of {model.name} are taken as rounded. This is for the scheme that they "
            f"stand for, whose coefficients differ by up to {moved:.0e} of their size. "
            "--exact-decimals takes them as typed."
        )
    return simpler


def derive_regimes(model: Model) -> dict[str, Derivation]:
    """For each regime that can hold, the derivation with its min, max and abs resolved."""
    found = {}
    for name, inequalities in model.regimes.items() if derive(model).field.piecewise else ():
        try:
            found[name] = _derived(replace(model, assume=(*model.assume, *inequalities)))
        except SchemeError as error:
            if not (model.assume or model.fixed):  # else the user has chosen another regime
                note(f"{model.name} has no tables for the regime {name}: {error}")
    return found


def derive_still(model: Model) -> Derivation | None:
    """The special case with every parameter whose default is 0 fixed there, if it has one."""
    if not model.zero_defaults:
        return None
    try:
        return _derived(fix_parameters(model, dict.fromkeys(model.zero_defaults, 0)))
    except SchemeError:
        return None  # singular, on a kink or not assumed there; the general kernels say so


@lru_cache(maxsize=8)
def _source(general: Derivation) -> Source:
    from ._c.lowering.kernels import symmetric_views
    from ._c.printing.package import Source
    from ._spectrum.problem import eigenproblem

    model = general.model
    with _progress.stage(f"writing the C of {model.name}"):
        if symmetric_views(general) if model.dimensions > 1 else not general.obstacle:
            still = derive_still(model) if model.dimensions == 1 else None
            alike = still and not still.obstacle and still.modes == general.modes
            tabled = eigenproblem(general).tables if model.dimensions > 1 else None
            try:
                return Source(general, still if alike else None, tabled, numeric=False)
            except LimitError:  # the polynomial is there, but too long for a kernel
                if model.engine:
                    raise
        problem = eigenproblem(general)
        if general.symbol.scheme.has_multipliers:
            return Source(general, None, None, numeric=True, counted=problem.counts)
        return Source(general, None, problem.tables, numeric=True)


def package(model: Model) -> dict[str, Any]:
    """The library's C, and a description of its kernels."""
    return _cache.remember(lambda: _source(derive(model)).package(), "package", model.fingerprint)


def c_kernels(model: Model) -> list[str]:
    """The kernels that can be written as C files."""
    return [*package(model)["general"], *package(model)["tabled"]]


def max_dt_functions(model: Model) -> list[tuple[Derivation, dict[str, str]]]:
    """In general and in the still case, wherever the condition can be solved for the step."""
    from ._c.printing.max_dt import max_dt
    from ._c.printing.package import c_prefix
    from ._studies.conditions.formula import formula

    model = intended(model, model.parameters)
    return [
        (
            case,
            max_dt(
                case, f"{c_prefix(model.name)}{tag}_max_dt", *solved, formula(case).scope_margins
            ),
        )
        for tag, case in (("", derive(model)), ("_still", derive_still(model)))
        if case
        and not model.line  # the limit of the interior alone would mislead a solver
        and case.symbol.has_step
        and (solved := formula(case).solved())
        and solved[0] != 0  # "never" leaves out special values, for which 0 would be wrong
    ]


def keeping_function(model: Model) -> tuple[Derivation, Formula, dict[str, str] | None]:
    """The condition for the model's `keep`, and its C function if it can be solved for the step."""
    from ._c.printing.max_dt import max_dt
    from ._c.printing.package import c_prefix
    from ._studies.keeping.condition import keeping_formula

    derivation = derive(intended(model, model.parameters))
    found = keeping_formula(derivation, model.keep, line_problem(model) if model.line else None)
    if not (derivation.symbol.has_step and (solved := found.solved()) and solved.bound != 0):
        return derivation, found, None
    name = f"{c_prefix(model.name)}_max_dt_{model.keep.replace('-', '_')}"
    return derivation, found, max_dt(derivation, name, *solved, (), model.keep)


def reflection_functions(model: Model) -> dict[str, dict[str, str]]:
    """By end, wherever the reflection has a closed form."""
    from ._c.printing.reflection import Term, reflection
    from ._studies.ends.closed_forms import as_sums, reflection_formula

    derivation, found = derive(model), {}
    if model.line is None or (derivation.symbol.holds_step and not model.discrete):
        return {}  # the C gives the rates only for Δt → 0
    counts = package(model)["modes"], package(model)["physical"]
    for end in model.line.ends:
        if (formula := reflection_formula(line_problem(model), end)) is not None:
            sums = [[Term(*one) for one in s] for s in as_sums(formula, end, model.dimensions)]
            found[end] = reflection(derivation, end, sums, *counts)
    return found


def c_files(model: Model, chosen: Sequence[str] | None = None) -> dict[str, str]:
    """The source and the header, by name."""
    names = [name for name in c_kernels(model) if chosen is None or name in chosen]
    with_limit = chosen is None or "max_dt" in chosen

    def make() -> dict[str, str]:
        limits = [function for _, function in max_dt_functions(model)] if with_limit else []
        limits += reflection_functions(model).values() if chosen is None else ()
        if model.keep and (function := keeping_function(model)[2]):
            limits.append(function)
        return _source(derive(model)).files(names, limits)

    return _cache.remember(make, "c", model.fingerprint, f"{with_limit} {not chosen}", *names)


def c_for_checks(model: Model) -> dict[str, str]:
    """Two parts of that source which compile alone: the closed forms as "points", and "tables"."""
    return _cache.remember(lambda: _source(derive(model)).parts(), "c parts", model.fingerprint)


def _caller(model: Model) -> Caller:
    from ._c.running import compiler
    from ._c.running.caller import Caller

    if model.amplitude:
        return _response_caller(model)
    made, is_compiled = package(model), compiler.is_present()
    if is_compiled and not made["needs_numpy"]:
        return Caller(made)
    from ._spectrum.caller import NumericCaller
    from ._spectrum.problem import eigenproblem

    return NumericCaller(made, eigenproblem(derive(model)), partial(_caller, model), is_compiled)


def _response_caller(model: Model) -> Caller:
    from ._response.caller import ResponseCaller, pde_carrier
    from ._response.modes import Modes

    modes = Modes(model)
    return ResponseCaller(
        model, modes, _caller(pde_carrier(model, modes.count)), partial(_caller, model)
    )


def with_amplitude(model: Model, amplitude: object) -> Model:
    """For the response to a cosine of that size, with a note. A linear scheme stays as it is."""
    if amplitude is None:
        return model
    from ._response.program import is_linear

    if not 0 < (size := argument(amplitude, "amplitude")[1]) < math.inf:
        raise InputError("the amplitude must be finite and positive.")
    if not model.has_interior:
        raise model.no_interior()
    if is_linear(model):
        note(f"{model.name} is linear, so the amplitude has no effect on it.")
        return model
    if model.is_spectral or model.in_k:
        raise InputError("an amplitude is for stencils, and not for a spectral scheme.")
    note(
        f"The modes of {model.name} are approximate. They come from its response to a cosine of "
        f"size {size:g} in each unknown in turn, averaged over the phase, and give no limit of "
        "stability."
    )
    return replace(model, amplitude=size, line=None)


def compile_kernel(model: Model) -> Kernel:
    from ._spectrum.kernel import Kernel

    return Kernel(_caller(model))


def spectrum(model: Model) -> Spectrum:
    """For the studies."""
    from ._spectrum.kernel import Kernel
    from ._spectrum.spectrum import Spectrum

    def kernel() -> Kernel:
        return Kernel(_caller(model).as_derived())

    if model.amplitude:
        from ._response.caller import ResponseSpectrum, pde_carrier
        from ._response.modes import Modes

        return ResponseSpectrum(model, derive(pde_carrier(model, Modes(model).count)), kernel)
    return Spectrum(derive(model, with_terms=False), kernel)


def line_problem(model: Model) -> LineProblem:
    """For the studies of a scheme with ends or a grid."""
    from ._line.problem import LineProblem

    if model.line is None:
        raise InputError(f"{model.name} has no ends and no grid. Give it the key 'boundary'.")
    interior = spectrum(intended(model, model.parameters)) if model.has_interior else None
    if (problem := _lines.get(key := (model.fingerprint, model.at.file))) is None:
        for oldest in list(_lines)[:-_KEPT_LINES]:
            _lines.pop(oldest, None)
        problem = _lines.setdefault(key, LineProblem(model, interior, spectrum))
    return problem


def model_of(document: Document, time: Any = None, space: Any = None) -> Model:
    """With any methods by name written out. `time` and `space` replace the document's own."""
    try:
        return _model_of(document, time, space)
    except RecursionError:
        raise too_deep(Spot(document.file)) from None


def _model_of(document: Document, time: Any, space: Any) -> Model:
    entry = document.keys.get("space") if space is None else override(space, "space")
    stepping = chosen_name(document.keys.get("time"), time)
    imex = additive(document.keys.get("time"), time)
    if not (entry or imex or stepping == NEWMARK):
        model = read_model(document, time)
        if not has_constraint(model):
            return model
    from ._methods.writing import written_out

    return written_out(document, time, read_space(entry) if entry else None, stepping, imex)


def made_steady(model: Model, given: Mapping[str, object]) -> Model:
    """With those parameters fixed at whose values alone the base state is steady, and a note."""
    if not (model.base and model.parameters and model.has_interior) or model.amplitude:
        return model
    values = {name: str(given.get(name, default)) for name, default in model.parameters.items()}
    if _cache.remember(lambda: _is_steady(model), "steady", model.fingerprint):
        return model
    if not _is_steady(fix_parameters(model, values)):
        return fix_parameters(model, given)  # whose derivation says by how much it is not
    for name in model.parameters:
        fewer = {other: value for other, value in values.items() if other != name}
        if _is_steady(fix_parameters(model, fewer)):
            values = fewer
    held = " and ".join(f"{name} = {value}" for name, value in values.items())
    note(f"The base state is steady for {held}, but not for all values, so that is held fixed.")
    return fix_parameters(model, values)


def _is_steady(model: Model) -> bool:
    from ._symbol.base import Unsteady
    from ._symbol.symbol import Symbol

    try:
        with collecting():
            Symbol(model)
    except Unsteady:
        return False
    except (SchemeError, ZeroDivisionError, RecursionError):  # the derivation will say what it is
        return True
    return True


def read(scheme: str | Path, time: Any = None, space: Any = None) -> Model:
    return model_of(from_path(locate(scheme)), time, space)
