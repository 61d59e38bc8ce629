"""What a user asks of `stability`, checked: the values, the allowed growth and the ranges."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from .._language import evaluation
from .._language.axes import with_idle_size
from .._language.model import Model
from .._language.source import suggestion
from .._language.tokens import plain_name
from .._language.values import argument
from .._spectrum.arrays import Reals
from .._studies.stability import remarks
from .._studies.stability.intervals import EVERYWHERE, Interval, allowed_part
from .._symbol.symbol import Symbol
from ..errors import InputError

Over = str | Iterable[str] | Mapping[str, Interval]

_LEAST_GROWTH = 1e-12  # doubles must be able to tell a growth from what is allowed


def spans(model: Model, over: Over) -> dict[str, Interval]:
    """From NAME or NAME=LOW:HIGH, one or several, or from a mapping."""
    by_name: dict[str, Interval] = {}
    for item in [over] if isinstance(over, str) else over:
        written, equals, text = item.partition("=")
        name = _known_name(model, written)
        ends: Iterable[float | str | None] = EVERYWHERE
        if isinstance(over, Mapping):
            ends = over[item]
        elif equals:
            ends = text.split(":")
        if np.shape(np.array(ends, object)) != (2,):
            raise InputError(f"a range is NAME or NAME=LOW:HIGH, not '{item}'.")
        by_name[name] = _checked_span(model, name, *ends)
    return by_name


def _known_name(model: Model, written: str) -> str:
    """That of a parameter or a step, which may go by the file's own letter."""
    name = plain_name(written.strip())
    name = dict(model.letters.steps).get(name, name)
    known = [*model.parameters, *model.steps]
    if name not in known:
        raise InputError(f"'{name}' is neither a parameter nor dt. {suggestion(name, known)}")
    return name


def _checked_span(
    model: Model, name: str, low: float | str | None, high: float | str | None
) -> Interval:
    """An end that is left out is infinite."""

    def number(end: float | str | None, default: float) -> float:
        if end in (None, "", default, str(default)):
            return default
        return argument(end, name)[1]

    span = number(low, -math.inf), number(high, math.inf)
    least, most = allowed_part(model, name, span)
    if least < most:
        return span
    if model.is_positive(name):
        raise InputError(f"the range of {name} must rise, and reach above 0.")
    raise InputError(f"the range of {name} must rise.")


def checked_request(
    model: Model, symbol: Symbol, given: Mapping[str, object], growth: float, over: Collection[str]
) -> dict[str, Reals]:
    """The steps and all the parameters, as arrays."""
    growth = evaluation.number("the growth", growth)
    if not (growth == 0 or _LEAST_GROWTH <= growth < math.inf):
        raise InputError(f"the growth must be 0, or finite and at least {_LEAST_GROWTH:g}.")
    if not given.keys().isdisjoint(model.wavenumbers):
        raise InputError("stability is over all wavenumbers, so it takes no k.")
    given = with_idle_size(model.axes, model.idle_axes, given)
    if "dx" not in given and symbol.has_step and symbol.has_cell_size:
        raise InputError("the limit depends on the cell size. Give it, as in --dx 0.1.")
    if "dt" in over and not symbol.has_step:
        raise InputError(next(remarks.idle_steps(symbol, ["dt"], symbol.has_cell_size)))
    return evaluation.checked_values(model, {"dx": 1.0, **given})
