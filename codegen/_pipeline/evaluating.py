"""What gives numbers: a kernel, a spectrum, or the problem on a line."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from .._language.ends import check_grid_size
from .._language.model import Model
from ..errors import InputError
from .deriving import derive
from .intending import intended
from .packaging import package

# The stages are imported on use: a cached kernel must start without SymPy.
if TYPE_CHECKING:
    from .._c.running.caller import Caller
    from .._line.problem import LineProblem
    from .._spectrum.kernel import Kernel
    from .._spectrum.spectrum import Spectrum

_KEPT_LINES = 4  # the layout of a long grid takes some megabytes
_lines: dict[tuple[str, str], LineProblem] = {}


def compile_kernel(model: Model) -> Kernel:
    """With ω in the scheme's own convention."""
    from .._spectrum.kernel import Kernel

    return Kernel(_caller(model))


def spectrum(model: Model) -> Spectrum:
    """For the studies."""
    from .._spectrum.kernel import Kernel
    from .._spectrum.spectrum import Spectrum

    def kernel() -> Kernel:
        # A curve must stay on its branch in any direction, and has few points.
        return Kernel(_caller(model, always_refines=True).as_derived())

    if model.amplitude:
        from .._response.caller import ResponseSpectrum, pde_carrier
        from .._response.modes import Modes

        return ResponseSpectrum(model, derive(pde_carrier(model, Modes(model).count)), kernel)
    return Spectrum(derive(model, with_terms=False), kernel)


def line_problem(model: Model) -> LineProblem:
    """For the studies of a scheme with ends or a grid."""
    from .._line.problem import LineProblem

    if model.line is None:
        raise InputError(f"{model.name} has no ends and no grid. Give it the key 'boundary'.")
    check_grid_size(model)
    interior = spectrum(intended(model, model.parameters)) if model.has_interior else None
    if (problem := _lines.get(key := (model.fingerprint, model.at.file))) is None:
        for oldest in list(_lines)[:-_KEPT_LINES]:
            _lines.pop(oldest, None)
        problem = _lines.setdefault(key, LineProblem(model, interior, spectrum))
    return problem


def _caller(model: Model, always_refines: bool = False) -> Caller:
    """The C alone where it gives everything, and else with NumPy behind it."""
    from .._c.running import compiler
    from .._c.running.caller import Caller

    if model.amplitude:
        return _response_caller(model)
    made = package(model)
    is_compiled = compiler.is_present()
    if is_compiled and not made["needs_numpy"]:
        return Caller(made)
    from .._spectrum.caller import NumericCaller
    from .._spectrum.problem import eigenproblem

    remake = partial(_caller, model, always_refines)
    return NumericCaller(made, eigenproblem(derive(model)), remake, is_compiled, always_refines)


def _response_caller(model: Model) -> Caller:
    """For the approximate modes at an amplitude."""
    from .._response.caller import ResponseCaller, pde_carrier
    from .._response.modes import Modes

    modes = Modes(model)
    return ResponseCaller(
        model, modes, _caller(pde_carrier(model, modes.count)), partial(_caller, model)
    )
