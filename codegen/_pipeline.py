"""The driver: a model to its derivation, its C and its compiled kernel, each made once."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from codegen import _progress
from codegen._input.document import from_path, locate
from codegen._input.model import Model
from codegen._input.reader import fix_parameters, read_model
from codegen._native import cache
from codegen.errors import SchemeError

# The stages are imported on use: a cached kernel must start without SymPy.
if TYPE_CHECKING:
    from codegen._analysis.derivation import Derivation
    from codegen._native.kernel import Kernel

_KEPT = 64
_derivations: dict[tuple[str, str], Derivation] = {}


def derive(model: Model, with_terms: bool = True) -> Derivation:
    """With the terms, every mistake in the scheme shows at once."""
    from codegen._analysis.derivation import Derivation

    key = model.fingerprint, model.at.file
    try:
        if key not in _derivations:
            if len(_derivations) >= _KEPT:
                del _derivations[next(iter(_derivations))]
            with _progress.stage(f"deriving {model.name}"):
                _derivations[key] = Derivation(model)
        if with_terms:
            _ = _derivations[key].terms
    except ZeroDivisionError:
        raise model.at.error("the system is singular, or a coefficient divides by zero.") from None
    return _derivations[key]


def derive_still(model: Model) -> Derivation | None:
    """The special case with every parameter whose default is 0 fixed there, if it has one."""
    if not model.zero_defaults:
        return None
    try:
        return derive(fix_parameters(model, dict.fromkeys(model.zero_defaults, 0)))
    except SchemeError:
        return None  # singular or on a kink just there; the general kernels say so when called


def package(model: Model) -> dict[str, Any]:
    def make() -> dict[str, Any]:
        from codegen._emit.c import emit_c

        general, still = derive(model), derive_still(model)
        with _progress.stage(f"writing the C of {model.name}"):
            return emit_c(general, still if still and still.modes == general.modes else None)

    return cache.remember(make, "package", model.fingerprint)


def compile_kernel(model: Model) -> Kernel:
    from codegen._native.kernel import Kernel

    return Kernel(package(model))


def read(scheme: str | Path, fix: Mapping[str, Any] | None = None, time: Any = None) -> Model:
    return fix_parameters(read_model(from_path(locate(scheme)), time), fix or {})
