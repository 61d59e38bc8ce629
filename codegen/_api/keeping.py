"""A verdict on positivity or on the maximum norm."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from .._language import evaluation
from .._spectrum.spectrum import Spectrum
from .._spectrum.validity import Undefined
from .._studies.keeping.faults import POSITIVE
from .._studies.keeping.periodic import PeriodicWeights
from .._studies.stability.intervals import holding_parts
from .._studies.stability.ranges import Interval
from .._studies.stability.verdict import AtPoint, Stability, courant_numbers, verdicts
from ..errors import InputError

if TYPE_CHECKING:  # it needs SciPy, which is slow to import
    from .._line.problem import LineProblem

Fault = Callable[[float], str | None]  # at a step
_SHARP = 1e-10  # the share of itself to which an edge is found
_PAST = 1 + 1e-6  # of a limit: where the first weight alone has turned
_FAR_OCTAVES = (-40, -20, 16, 20)  # about each time: steps that only exact weights can judge
_CLEARLY_LOWER = 0.999
_FEW_CELLS = 200  # up to which the limit of positivity is cheap


class Keeping:
    """The steps that keep a property, at one set of parameters. `spectrum` is the frozen one."""

    def __init__(
        self, spectrum: Spectrum, line: LineProblem | None, values: Mapping[str, float], keep: str
    ) -> None:
        self._spectrum, self._line, self._values, self._keep = spectrum, line, dict(values), keep
        self._model = line.model if line else spectrum.model
        self._has_step = spectrum.derivation.symbol.has_step
        self._faults: dict[str, Fault] = {}
        self._periodic: PeriodicWeights | None = None
        if self._model.has_interior:
            self._times = spectrum.growth(values).times
            self._periodic = periodic = PeriodicWeights(spectrum.derivation, keep)
            self._faults["interior"] = lambda dt: periodic.fault({**values, "dt": dt})
        if line:
            from .._line.problem import LineAt
            from .._studies.ends.limits import line_limits
            from .._studies.keeping.on_a_line import LineWeights

            at = LineAt(line, values) if self._periodic else line_limits(line, values).line
            self._times = self._times if self._periodic else [at.time]
            at.time = min(self._times)
            for name in ["grid"] if line.line.cells else line.lines:
                self._faults[name] = LineWeights(at, name, keep).fault
        self._deciding = ["grid"] if "grid" in self._faults else list(self._faults)

    def _fault(self, name: str, dt: float) -> str | None:
        try:
            return self._faults[name](dt)
        except Undefined as error:
            return str(error).rstrip(".")

    def holds(self, dt: float) -> bool:
        """At one step."""
        return not any(self._fault(name, dt) for name in self._deciding)

    def _steps(self, name: str, within: list[Interval]) -> list[Interval]:
        """Those within some intervals that one part allows."""
        more = [time * 2.0**octave for time in self._times[1:] for octave in range(-4, 12)]
        if name == "interior" and self._periodic:
            edges = sorted(self._periodic.possible_edges(self._values))
            cuts = [edges[0] / 2, *edges, 2 * edges[-1]] if edges else []
            more += [
                (low + high) / 2 for low, high in itertools.pairwise(cuts) if high > low * _PAST
            ]
            more += [self._times[0] * 2.0**octave for octave in _FAR_OCTAVES]

        def holds(dt: float) -> bool:
            return not self._fault(name, dt)

        return [
            p for one in within for p in holding_parts(holds, one, self._times[0], _SHARP, more)
        ]

    def ranges(self) -> tuple[list[Interval], dict[str, float]]:
        """The steps that keep it, and the limit of each part. An end lies within the interior."""
        found = interior = every = [(0.0, math.inf)]
        limits = {}
        for name in self._faults:
            if not self._has_step:
                own = [] if self._fault(name, 1.0) else every
            else:
                own = self._steps(name, every if name == "grid" else interior)
            limits[name] = own[0][1] if own and not own[0][0] else 0.0
            interior = own if name == "interior" else interior
            found = _common(found, own) if name in self._deciding else found
        return found, limits

    def verdict(self, over: Mapping[str, Interval]) -> AtPoint:
        """With `ranges` for dt, and for each name in `over`."""
        steps, limits = self.ranges()
        limit = min(limits[name] for name in self._deciding)
        set_by = min(self._deciding, key=limits.__getitem__)
        if math.isclose(limits.get("interior", math.nan), limit, rel_tol=_PAST - 1):
            set_by, limit = "interior", limits["interior"]
        ranges = {name: self._values_of(name, span) for name, span in over.items() if name != "dt"}
        ranges["dt"] = _common(steps, [over.get("dt", (0.0, math.inf))])
        courant = float(courant_numbers(self._model, self._values, np.array(limit)))
        has_courant = self._has_step and not math.isnan(courant)
        return Stability(
            verdict=str(verdicts(np.array(limit))),
            max_dt=limit if self._has_step else None,  # type: ignore[arg-type]
            max_courant=float(f"{courant:.9g}") if has_courant else None,
            critical_kdx=None,
            critical_mode=None,
            dt=self._values.get("dt"),
            growth_per_step=None,
            growth_rate=None,
            pde_growth_rate=math.nan,
            method="numeric",
            ranges=ranges,
            notes=tuple(self._notes(set_by, limit, steps)),
            limits=limits if self._line and self._has_step else {},
            set_by=set_by if self._line else None,
        )

    def _values_of(self, name: str, span: Interval) -> list[Interval]:
        """Those at which the given step keeps it, or with none, a small one."""

        def holds(value: float) -> bool:
            values = {**self._values, name: value}
            if not evaluation.is_assumed(self._model, values):
                return False
            try:
                other = Keeping(self._spectrum, self._line, values, self._keep)
            except Undefined:
                return False
            return other.holds(values.get("dt", other._times[0] * 2.0**-14))

        low = max(span[0], 0.0) if name in (*self._model.steps, *self._model.positive) else span[0]
        return holding_parts(holds, (low, span[1]), abs(self._values.get(name, 0)) or 1.0)

    def _notes(self, set_by: str, limit: float, steps: list[Interval]) -> Iterator[str]:
        if limit < math.inf:
            small = min(self._times[0], *(low for low, _ in steps), math.inf) * 2.0**-10
            fault = self._fault(set_by, limit * _PAST or small) or self._fault(set_by, limit * 1.01)
            when = "Just past the limit" if limit else "At small steps"
            yield from [f"{when if self._has_step else 'Here'}, {fault}."] if fault else []
        if "dt" in self._values and self._has_step:
            faults = (self._fault(name, self._values["dt"]) for name in self._deciding)
            yield f"At the given step, {next(filter(None, faults), 'the property is kept')}."
        state = self._spectrum.derivation.state
        if len({name for name, _ in state}) < len(state):
            yield "This is a multistep scheme, so the weights on all its old levels count."
        if len(self._model.unknowns) > 1:
            yield "This is for the unknowns as they are written. Other variables may differ."
        if self._periodic and not self._periodic.is_argued:
            yield "The far weights of this implicit step were tried on a finite grid, not argued."
        if self._line:
            yield "Beside an end and on a grid, a weight under about 1e-13 counts as 0."


def _common(one: list[Interval], other: list[Interval]) -> list[Interval]:
    pairs = ((max(a[0], b[0]), min(a[1], b[1])) for a in one for b in other)
    return [(low, high) for low, high in pairs if low < high]


def positivity_note(
    spectrum: Spectrum, line: LineProblem | None, values: Mapping[str, float], limit: float
) -> Iterator[str]:
    """For a scalar scheme that diffuses, if its limit of positivity is lower and cheap to find."""
    derivation, model = spectrum.derivation, spectrum.model
    if len(model.unknowns) > 1 or not derivation.has_matrices or len(derivation.state) > 1:
        return
    if line and (model.dimensions > 1 or (line.line.cells or 0) > _FEW_CELLS):
        return
    with suppress(InputError):
        weights, frozen = PeriodicWeights(derivation, POSITIVE), {**model.parameters, **values}
        is_cheap = model.dimensions - len(model.idle_axes) <= 1 or weights.is_explicit
        if is_cheap and weights.diffuses(frozen, spectrum.growth(frozen).times[0]):
            keeping = Keeping(spectrum, line, values, POSITIVE)
            steps, _ = keeping.ranges()
            own = steps[0][1] if steps and not steps[0][0] else 0.0
            if own < limit * _CLEARLY_LOWER:
                when = f"past dt = {own:.7g}" if own else "even at small steps"
                yield f"A positive solution can turn negative {when}. --keep positive says more."
