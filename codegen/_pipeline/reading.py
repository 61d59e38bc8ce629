"""From a scheme file to the model that is analysed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import _cache
from .._language.document import Document, from_path, locate
from .._language.integrators import additive, chosen_name, override
from .._language.model import Model
from .._language.reader import fix_parameters, read_model
from .._language.source import Spot
from .._language.space import read_space
from .._language.structure import has_constraint
from .._language.tableaux import NEWMARK
from .._language.values import argument, too_deep
from .._notes import collecting, note
from ..errors import InputError, SchemeError


def read(scheme: str | Path, time: Any = None, space: Any = None) -> Model:
    """A file or a built-in. `time` and `space` replace its own methods."""
    return model_of(from_path(locate(scheme)), time, space)


def model_of(document: Document, time: Any = None, space: Any = None) -> Model:
    """With any methods by name written out. `time` and `space` replace the document's own."""
    try:
        return _model_of(document, time, space)
    except RecursionError:
        raise too_deep(Spot(document.file)) from None


def _model_of(document: Document, time: Any, space: Any) -> Model:
    """Only a scheme with methods by name, or with a constraint, is written out."""
    entry = document.keys.get("space") if space is None else override(space, "space")
    stepping = chosen_name(document.keys.get("time"), time)
    imex = additive(document.keys.get("time"), time)
    if not (entry or imex or stepping == NEWMARK):
        model = read_model(document, time)
        if not has_constraint(model):
            return model
    from .._methods.writing import written_out

    return written_out(document, time, read_space(entry) if entry else None, stepping, imex)


def with_uniform_base(model: Model) -> Model:
    """Return the scheme about a uniform base state, unless it has a grid to hold one that varies.

    On a ring, a uniform slope is taken to go on for ever, and not to jump where the ring closes.
    """
    line = model.line
    if not model.has_varying_base or (line and line.cells and line.ends):
        return model
    from .._symbol.sloping_base import about_sloping_base

    try:
        uniform = about_sloping_base(model)
    except SchemeError:
        if line and line.cells:
            return model
        raise
    return replace(uniform, line=uniform.line and replace(uniform.line, has_interior=True))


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
    """Whether the base state solves the equations for all the free parameters."""
    from .._symbol.base import Unsteady
    from .._symbol.symbol import Symbol

    try:
        with collecting():
            Symbol(model)
    except Unsteady:
        return False
    except (SchemeError, ZeroDivisionError, RecursionError):  # the derivation will say what it is
        return True
    return True


def with_amplitude(model: Model, amplitude: object) -> Model:
    """For the response to a cosine of that size, with a note. A linear scheme stays as it is."""
    if amplitude is None:
        return model
    from .._response.program import is_linear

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
