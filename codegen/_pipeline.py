"""The driver: a model to its derivation, its C and its compiled kernel, each made once."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from codegen import _cache, _progress
from codegen._language.document import from_path, locate
from codegen._language.model import Model
from codegen._language.reader import fix_parameters, read_model
from codegen._notes import note
from codegen.errors import LimitError, SchemeError

# The stages are imported on use: a cached kernel must start without SymPy.
if TYPE_CHECKING:
    from codegen._formulas.derivation import Derivation
    from codegen._spectrum.kernel import Kernel

_KEPT = 64
_derivations: dict[tuple[str, str], Derivation] = {}
_proved: set[str] = set()


def derive(model: Model, with_terms: bool = True) -> Derivation:
    """With the terms, every mistake in the scheme shows at once, a false identity too."""
    from codegen._studies.identities import check_identities

    derivation = _derived(model, with_terms)
    if with_terms and model.claims.own and model.fingerprint not in _proved:
        check_identities(derivation, _derived)
        _proved.add(model.fingerprint)
    return derivation


def _derived(model: Model, with_terms: bool = True) -> Derivation:
    key = model.fingerprint, model.at.file
    try:
        with _progress.stage(f"deriving {model.name}"):
            if key not in _derivations:
                if len(_derivations) >= _KEPT:
                    del _derivations[next(iter(_derivations))]
                _derivations[key] = _new_derivation(model)
            if with_terms:
                _ = _derivations[key].terms
    except ZeroDivisionError:
        raise model.at.error("the system is singular, or a coefficient divides by zero.") from None
    return _derivations[key]


def _new_derivation(model: Model) -> Derivation:
    """With its polynomial, unless the estimate of its cost, or else a limit on the way, says no."""
    from codegen._formulas.derivation import Derivation
    from codegen._symbol import cost
    from codegen._symbol.symbol import Symbol

    symbol = Symbol(model)
    obstacle = "the numeric engine was asked for" * (model.engine == "numeric")
    for operator in (symbol.scheme, symbol.pde) if not model.engine else ():
        obstacle = obstacle or (cost.obstacle(operator) if operator else "")
    if not obstacle:
        try:
            (derivation := Derivation(symbol, "")).check()
            return derivation
        except LimitError:
            if model.engine:
                raise
            obstacle = "its algebra is past the limits of the exact engine"
    return Derivation(symbol, obstacle)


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


def package(model: Model) -> dict[str, Any]:
    def make() -> dict[str, Any]:
        from codegen._c.printing.package import emit_c

        general, still = derive(model), derive_still(model)
        with _progress.stage(f"writing the C of {model.name}"):
            return emit_c(general, still if still and still.modes == general.modes else None)

    return _cache.remember(make, "package", model.fingerprint)


def compile_kernel(model: Model) -> Kernel:
    from codegen._spectrum.kernel import Kernel

    return Kernel(package(model))


def read(scheme: str | Path, time: Any = None) -> Model:
    return read_model(from_path(locate(scheme)), time)
