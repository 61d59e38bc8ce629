"""A verdict for people: the limit, with its kind, its ranges and what else they should know."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import common_shape
from .._language import evaluation
from .._language.axes import with_idle_size
from .._language.model import Model
from .._language.source import suggestion
from .._language.tokens import plain_name
from .._language.values import argument
from .._process import single_threaded
from .._spectrum.spectrum import Spectrum
from .._studies.stability import remarks
from .._studies.stability.arrays import on_arrays
from .._studies.stability.defects import find_defect
from .._studies.stability.kinds import Instability, instability
from .._studies.stability.limits import PAST_THE_LIMIT, find_limit
from .._studies.stability.ranges import OFF_CENTRE, Interval, stable_ranges
from .._studies.stability.search import rising_steps
from .._studies.stability.verdict import AtPoint, Stability, at_point, usual_step
from .._studies.stability.witness import Witness, find_witness
from .._symbol.symbol import Symbol
from ..errors import CheckError, InputError
from .consistency import inconsistency, other_direction

Over = str | Iterable[str] | Mapping[str, Interval]
_EVERYWHERE = -math.inf, math.inf
_NUMBERS = "max_dt", "max_courant", "dt", "growth_per_step", "growth_rate", "pde_growth_rate"
_NO_RANGES = "ranges are for one point, so give no arrays with `over`."
_LEAST_GROWTH = 1e-12  # doubles must be able to tell a growth from what is allowed
_PAST_A_LIMIT = PAST_THE_LIMIT, 1 + 1e-6, 1 + 1e-10  # larger steps may be stable again
_SMALLER = 2.0 ** np.array([1, 4, 10, 20, 60, 250])  # times the fastest time: steps for a witness


def spans(model: Model, over: Over) -> dict[str, Interval]:
    """From NAME or NAME=LOW:HIGH, one or several, or from a mapping."""
    found: dict[str, Interval] = {}
    for item in [over] if isinstance(over, str) else over:
        written, equals, text = item.partition("=")
        name = dict(model.letters.steps).get(name := plain_name(written.strip()), name)
        if name not in (known := [*model.parameters, *model.steps]):
            raise InputError(f"'{name}' is neither a parameter nor dt. {suggestion(name, known)}")
        ends: Any = (
            over[item] if isinstance(over, Mapping) else text.split(":") if equals else ("", "")
        )
        if np.shape(ends) != (2,):
            raise InputError(f"a range is NAME or NAME=LOW:HIGH, not '{item}'.")
        low, high = (
            default if end in (None, "", default, str(default)) else argument(end, name)[1]
            for end, default in zip(ends, _EVERYWHERE, strict=True)
        )
        least = 0 if name in (*model.steps, *model.positive) else -math.inf
        if not max(low, least) < high:
            raise InputError(f"the range of {name} must rise{', and reach above 0' * (not least)}.")
        found[name] = low, high
    return found


def checked_request(
    model: Model, symbol: Symbol, given: Mapping[str, Any], growth: float, over: Collection[str]
) -> dict[str, Any]:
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
        raise InputError(next(remarks.idle_steps(symbol, ["dt"])))
    arrays = evaluation.checked_values(model, {"dx": 1.0, **given})
    if over and any(array.ndim for array in arrays.values()):
        raise InputError(_NO_RANGES)
    return arrays


def one_by_one(
    model: Model,
    given: Mapping[str, Any],
    over: Collection[str],
    at_one: Callable[[dict[str, float]], AtPoint],
) -> Stability[Any, Any, Any, Any, Any]:
    """The limits on arrays, from those at each point."""
    if over:
        raise InputError(_NO_RANGES)
    checked = evaluation.checked_values(model, given)
    arrays = {name: checked[name] for name in map(plain_name, given)}
    shape = common_shape(arrays)
    columns = (np.broadcast_to(array, shape).ravel().tolist() for array in arrays.values())
    found = [at_one(dict(zip(arrays, row, strict=True))) for row in zip(*columns, strict=True)]

    def gathered(key: str, kind: type = float) -> Any:
        return np.array([getattr(one, key) for one in found], kind).reshape(shape)

    return Stability(
        verdict=gathered("verdict", str),
        critical_kdx=np.full(shape, np.nan),
        critical_mode=np.full(shape, -1),
        method="numeric",
        **{key: gathered(key) for key in _NUMBERS},
    )


def verdict(
    spectrum: Spectrum, given: Mapping[str, Any], growth: float, over: Mapping[str, Interval]
) -> Stability[Any, Any, Any, Any, Any]:
    """On the periodic grid. Arrays get the limits alone."""
    model, symbol = spectrum.model, spectrum.derivation.symbol
    arrays, growth = checked_request(model, symbol, given, growth, over), float(growth)
    given = with_idle_size(model.axes, model.idle_axes, given)
    if not any(array.ndim for array in arrays.values()):
        values = {name: float(array) for name, array in arrays.items()}
        with single_threaded():
            found = _AtOnePoint(spectrum, values, growth).verdict(over)
        return replace(
            found, notes=(*model.remarks, *remarks.idle_steps(symbol, given), *found.notes)
        )
    with single_threaded():
        many = on_arrays(spectrum, arrays, growth)
    none = np.full(np.shape(many.max_dt), np.nan)
    return many if symbol.has_step else replace(many, max_dt=none, max_courant=none)


class _AtOnePoint:
    def __init__(self, spectrum: Spectrum, values: dict[str, float], allowed: float) -> None:
        self._spectrum, self._model = spectrum, spectrum.model
        self._values, self._allowed = values, allowed
        self._has_step = spectrum.derivation.symbol.has_step
        self._finding = find_limit(spectrum, values, allowed)
        self._limit = self._finding.limit.dt
        self._kind = Instability(usual_step(self._model, values) if self._has_step else 1.0)
        if self._has_step and not (self._limit or allowed):
            self._kind = instability(self._finding, self._kind.probe)

    def verdict(self, over: Mapping[str, Interval]) -> AtPoint:
        dt = self._values.get("dt", None if self._limit else self._kind.probe)
        found = at_point(self._spectrum, self._finding, dt)
        found = replace(found, witness=self._witness(found))
        if practical := self._kind.practical_dt:
            speed = evaluation.speed(self._model, self._values | {"dt": practical})
            courant = float(practical * speed / self._values["dx"]) if speed > 0 else None
            found = replace(found, practical_dt=practical, practical_courant=courant)
        values = self._values
        if not self._has_step:
            about_the_step: dict[str, Any] = dict.fromkeys(
                ("max_dt", "max_courant", "dt", "growth_rate")
            )
            found = replace(found, **about_the_step)
            over = over or dict.fromkeys(self._model.parameters, _EVERYWHERE)
            values = values | {"dt": 1.0}
        ranges = {
            name: stable_ranges(self._spectrum, values, name, span, self._allowed)
            for name, span in over.items()
        }
        notes = *self._notes(found, "dt" in over), *remarks.on_ranges(ranges, "dt" in values)
        intervals = {name: one.intervals for name, one in ranges.items()}
        return replace(found, ranges=intervals, notes=notes)

    def _witness(self, found: AtPoint) -> Witness | None:
        """Just past a limit; or where there is none, at a step that shows the cause."""
        if self._limit == math.inf:
            return None
        finding = self._finding
        if self._limit:
            steps = [self._limit * past for past in _PAST_A_LIMIT]
        elif self._has_step:
            steps = [self._kind.visible_step, *(finding.growth.fastest_time / _SMALLER).tolist()]
        else:
            steps = [1.0]
        if finding.limit.confirmed_at:
            steps.append(finding.limit.confirmed_at)
        hints = [*finding.limit.waves, np.ravel(np.array(found.critical_kdx, float))]
        witness = find_witness(finding.excess, steps, hints)
        if witness is None and not finding.own.is_ill_posed:
            raise CheckError(f"no wave of {self._model.name} could be proved to grow.")
        return witness

    def _notes(self, found: AtPoint, has_windows: bool) -> Iterator[str]:
        own = self._finding.own
        if self._has_step:
            yield from inconsistency(self._spectrum.derivation, self._values)
        if own.is_ill_posed:
            yield remarks.ILL_POSED
            yield from other_direction(self._model, self._finding.growth.values)
        elif own.rate:
            yield remarks.own_growth(self._model, own.rate)
        if self._allowed:
            yield f"A step counts as stable here if |mu| <= 1 + {self._allowed:g}."
        if found.practical_dt:
            yield remarks.weak(found.practical_dt, found.practical_courant, self._kind.vanishes)
        if self._limit:
            yield from self._linear_growth(found)
        elif not has_windows and (windows := self._windows()):
            yield f"Larger steps are stable in a window: {remarks.intervals('dt', windows)}."

    def _linear_growth(self, found: AtPoint) -> Iterator[str]:
        growth = self._finding.growth
        scale = self._limit if self._limit < math.inf else growth.fastest_time
        dt = self._values.get("dt", OFF_CENTRE * scale)
        critical = None if found.critical_kdx is None else np.ravel(found.critical_kdx)
        if dt <= self._limit and (defect := find_defect(growth, dt, critical)):
            yield remarks.linear_growth(defect)

    def _windows(self) -> list[Interval]:
        """A search is worth its time only if doubles see some step with no growth."""
        excess = self._finding.excess
        if not self._has_step or self._finding.own.is_ill_posed:
            return []
        if not (self._finding.is_exact and self._model.dimensions == 1):
            least = 2 * (self._kind.practical_dt or excess.times[0] / 16)
            steps = (dt for dt in rising_steps(excess, per_octave=2) if dt > least)
            if all(excess.survey.glance(excess.at(dt)) for dt in steps):
                return []
        ranges = stable_ranges(self._spectrum, self._values, "dt", _EVERYWHERE, self._allowed)
        return [window for window in ranges.intervals if window[0] > 0]
