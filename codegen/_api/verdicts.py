"""A verdict for people: the limit, with its kind, its ranges and what else they should know."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from codegen._api.consistency import inconsistency
from codegen._language import evaluation
from codegen._language.model import Model
from codegen._language.source import suggestion
from codegen._language.tokens import plain_name
from codegen._language.values import argument
from codegen._spectrum.protocol import Spectrum
from codegen._studies.stability import kinds, remarks
from codegen._studies.stability.moduli import Moduli
from codegen._studies.stability.ranges import Interval, stable_ranges
from codegen._studies.stability.verdict import USUAL_COURANT, AtPoint, Stability, stability
from codegen.errors import InputError

Over = str | Iterable[str] | Mapping[str, Interval]
_EVERYWHERE = -math.inf, math.inf
_LEAST_GROWTH = 1e-12  # the search for a limit with some growth allowed is in doubles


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


def verdict(
    spectrum: Spectrum, given: Mapping[str, Any], growth: float, over: Mapping[str, Interval]
) -> Stability[Any, Any, Any, Any, Any]:
    """Arrays get the limits alone."""
    model, symbol = spectrum.model, spectrum.derivation.symbol
    growth = evaluation.number("the growth", growth)
    if not (growth == 0 or _LEAST_GROWTH <= growth < math.inf):
        raise InputError(f"the growth must be 0, or finite and at least {_LEAST_GROWTH:g}.")
    if "dx" not in given and symbol.has_step and symbol.has_cell_size:
        raise InputError("the limit depends on the cell size. Give it, as in --dx 0.1.")
    if "dt" in over and not symbol.has_step:
        raise InputError(next(remarks.idle_steps(symbol, ["dt"])))
    arrays = evaluation.checked_values(model, {"dx": 1.0, **given})
    if not any(array.ndim for array in arrays.values()):
        values = {name: float(array) for name, array in arrays.items()}
        found = _AtOnePoint(spectrum, values, growth).verdict(over)
        return replace(found, notes=(*remarks.idle_steps(symbol, given), *found.notes))
    if over:
        raise InputError("ranges are for one point, so give no arrays with `over`.")
    many = stability(spectrum, arrays, growth)
    none = np.full(np.shape(many.max_dt), np.nan)
    return many if symbol.has_step else replace(many, max_dt=none, max_courant=none)


class _AtOnePoint:
    def __init__(self, spectrum: Spectrum, values: dict[str, float], growth: float) -> None:
        self._spectrum, self._model = spectrum, spectrum.model
        self._values, self._growth = values, growth
        self._has_step = spectrum.derivation.symbol.has_step
        self._kind: kinds.Instability | None = None

    def _probe(self, usual: float, own_rate: float) -> float:
        if self._has_step and not self._growth:
            with suppress(InputError):  # the verdict stands, even if tiny steps underflow
                self._kind = kinds.instability(self._spectrum, self._values, own_rate, usual)
        return self._kind.probe if self._kind else usual

    def verdict(self, over: Mapping[str, Interval]) -> AtPoint:
        found = stability(self._spectrum, self._values, self._growth, self._probe)
        if found.verdict == "unstable" and "dt" in self._values:
            self._probe(self._values["dt"], found.pde_growth_rate)
        if not self._has_step:
            found = replace(found, max_dt=None, max_courant=None, dt=None, growth_rate=None)
            over = over or dict.fromkeys(self._model.parameters, _EVERYWHERE)
        elif self._kind and (practical := self._kind.practical_dt):
            speed = evaluation.speed(self._model, self._values | {"dt": practical})
            courant = float(practical * speed / self._values["dx"]) if speed > 0 else None
            found = replace(found, practical_dt=practical, practical_courant=courant)
        values = self._values if self._has_step else self._values | {"dt": 1.0}
        ranges = {
            name: stable_ranges(self._spectrum, values, name, span, self._growth)
            for name, span in over.items()
        }
        notes = list(self._notes(found, "dt" in over))
        if searched := [name for name, one in ranges.items() if not one.is_complete]:
            notes.append(
                f"A search found the ranges of {', '.join(searched)}, and could miss a narrow "
                "one. A span, as in --over NAME=LOW:HIGH, is searched more closely."
            )
        if "dt" not in values and over.keys() - {"dt"}:
            notes.append("With no --dt, a value counts as stable if small enough steps are.")
        intervals = {name: one.intervals for name, one in ranges.items()}
        return replace(found, ranges=intervals, notes=tuple(notes))

    def _notes(self, found: AtPoint, has_windows: bool) -> Iterator[str]:
        if self._has_step:
            yield from inconsistency(self._spectrum.derivation, self._values)
        if found.pde_growth_rate:
            yield remarks.own_growth(self._model, found.pde_growth_rate)
        if self._growth:
            yield f"A step counts as stable here if |mu| <= 1 + {self._growth:g}."
        if self._kind and found.practical_dt:
            courant, dt = found.practical_courant, found.practical_dt
            bound = f"up to Courant number {courant:.4g}" if courant else f"up to dt = {dt:.4g}"
            yield remarks.weak("at any dt" if dt == math.inf else bound, self._kind.vanishes)
        if found.verdict != "unstable":
            yield from self._linear_growth(found)
        elif self._has_step and not has_windows and (windows := self._windows(found)):
            yield f"Larger steps are stable in a window: {remarks.intervals('dt', windows)}."

    def _linear_growth(self, found: AtPoint) -> Iterator[str]:
        usual = float(evaluation.usual_step(self._model, self._values, USUAL_COURANT))
        limit = found.max_dt or math.inf
        dt = self._values.get("dt", usual if limit == math.inf else 0.4863 * limit)
        point = self._values | {"dt": dt}
        angles, is_general = kinds.defective_angles(self._spectrum, point, found.critical_kdx)
        if dt <= limit and angles:
            yield remarks.linear_growth(angles, is_general)

    def _windows(self, found: AtPoint) -> list[Interval]:
        """A search is worth its time only if doubles see some step with no growth."""
        if self._spectrum.kernel.method == "numeric" or found.method == "numeric":
            moduli = Moduli(self._spectrum, self._values)
            least = 2 * (found.practical_dt or moduli.unit / 16)
            steps = (dt for dt in moduli.unit * 2.0 ** np.arange(-4, 10, 0.5) if dt > least)
            if all(moduli(moduli.angles[::-4], dt).low.max() > 0 for dt in steps):
                return []
        with suppress(InputError):
            found_ranges = stable_ranges(
                self._spectrum, self._values, "dt", _EVERYWHERE, self._growth
            )
            return [window for window in found_ranges.intervals if window[0] > 0]
        return []
