"""From a model to its derivation, which is made once and kept."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from .. import _progress
from .._language.model import Model
from .._language.reader import fix_parameters
from .._language.values import too_deep
from .._notes import note
from ..errors import LimitError, SchemeError

# The stages are imported on use: a cached kernel must start without SymPy.
if TYPE_CHECKING:
    from .._formulas.derivation import Derivation
    from .._symbol.symbol import Symbol

_KEPT = 64
_derivations: dict[tuple[str, str], Derivation] = {}
_proved: set[str] = set()


def derive(model: Model, with_terms: bool = True) -> Derivation:
    """With the terms, every mistake in the scheme shows at once, a false identity too."""
    from .._studies.identities import check_identities

    derivation = derived(model, with_terms)
    has_identities = with_terms and model.claims.own and not model.is_intended
    if has_identities and model.fingerprint not in _proved:
        check_identities(derivation, derived)
        _proved.add(model.fingerprint)
    return derivation


def derived(model: Model, with_terms: bool = True) -> Derivation:
    """The same with no check of the identities, for a variant of a scheme."""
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
    from .._formulas.derivation import Derivation
    from .._rounding.intended import Intended
    from .._spectrum.problem import eigenproblem
    from .._symbol.symbol import Symbol

    symbol = Symbol(model)
    kind = Intended if model.is_intended else Derivation
    obstacle = _obstacle(symbol)
    if not obstacle:
        try:
            derivation = kind(symbol, "")
            derivation.check()
            return derivation
        except LimitError:
            if model.engine:
                raise
            obstacle = "its algebra is past the limits of the exact engine"
    derivation = kind(symbol, obstacle)
    eigenproblem(derivation)  # shows the mistakes in the scheme, as the polynomial would have
    return derivation


def _obstacle(symbol: Symbol) -> str:
    """Why the polynomial is not even tried, if there is a reason."""
    from .._symbol import cost

    model = symbol.model
    if model.engine == "numeric":
        return "the numeric engine was asked for"
    if model.engine and not (model.is_spectral or model.in_k):  # the user accepts any cost
        return ""
    return cost.obstacle(symbol.scheme) or (cost.obstacle(symbol.pde) if symbol.pde else "")


def derive_regimes(model: Model) -> dict[str, Derivation]:
    """For each regime that can hold, the derivation with its min, max and abs resolved."""
    if not derive(model).field.piecewise:
        return {}
    by_name = {}
    for name, inequalities in model.regimes.items():
        try:
            by_name[name] = derived(replace(model, assume=(*model.assume, *inequalities)))
        except SchemeError as error:
            if not (model.assume or model.fixed):  # else the user has chosen another regime
                note(f"{model.name} has no tables for the regime {name}: {error}")
    return by_name


def derive_still(model: Model) -> Derivation | None:
    """The special case with every parameter whose default is 0 fixed there, if it has one."""
    if not model.zero_defaults:
        return None
    try:
        return derived(fix_parameters(model, dict.fromkeys(model.zero_defaults, 0)))
    except SchemeError:
        return None  # singular, on a kink or not assumed there; the general kernels say so
