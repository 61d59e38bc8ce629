"""The C of a scheme as a library for cffi, kept in the cache."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from .. import _cache, _progress
from .._language.model import Model
from ..errors import LimitError
from .deriving import derive, derive_still

# The stages are imported on use: a cached kernel must start without SymPy.
if TYPE_CHECKING:
    from .._c.printing.package import Source
    from .._formulas.derivation import Derivation


@lru_cache(maxsize=8)
def source(general: Derivation) -> Source:
    """From the closed forms if the modes have them, and else from tables."""
    from .._c.lowering.kernels import symmetric_views
    from .._c.printing.package import Source
    from .._spectrum.problem import eigenproblem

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
    return _cache.remember(lambda: source(derive(model)).package(), "package", model.fingerprint)


def c_kernels(model: Model) -> list[str]:
    """The kernels that can be written as C files."""
    return [*package(model)["general"], *package(model)["tabled"]]


def c_for_checks(model: Model) -> dict[str, str]:
    """Two parts of that source which compile alone: the closed forms as "points", and "tables"."""
    return _cache.remember(lambda: source(derive(model)).parts(), "c parts", model.fingerprint)
