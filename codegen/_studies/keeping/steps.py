"""The steps that keep a property, from the weights of the interior, of each end or of a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ..._language import evaluation
from ..._locks import cached_property
from ..._spectrum.spectrum import Spectrum
from ..._spectrum.validity import Undefined
from ..stability.intervals import Interval, Sampler, allowed_part
from .periodic import PeriodicWeights

if TYPE_CHECKING:  # it needs SciPy, which is slow to import
    from ..._line.problem import LineProblem
    from .on_a_line import LineWeights

EVERY_STEP = 0.0, math.inf
PAST = 1 + 1e-6  # of a limit: where the first weight alone has turned
_DIGITS = 10  # of an edge; the weights are known to far more
_ABOUT_A_TIME = range(-4, 12)  # octaves, for each of the slower time scales
_FAR_OCTAVES = (-40, -20, 16, 20)  # from the fastest time: steps that only exact weights can judge
_SMALL_STEP = 2.0**-14  # of the fastest time: its weights have the signs of all smaller ones


class KeptSteps(NamedTuple):
    """The intervals of steps that keep the property, and the limit of each part by its name."""

    intervals: list[Interval]
    limits: dict[str, float]


class Keeping:
    """At one set of parameters. With a `line`, the spectrum is that of its frozen coefficients.

    Attributes:
        periodic: The weights of the interior, if it has constant coefficients.
        bounded: Those of the grid, or of each end.
        times: The time scales, rising.
        deciding: The parts that must keep it: the grid, or else the interior and the ends.
    """

    def __init__(
        self, spectrum: Spectrum, line: LineProblem | None, values: Mapping[str, float], keep: str
    ) -> None:
        self.spectrum = spectrum
        self.line = line
        self.values = dict(values)
        self.model = line.model if line else spectrum.model
        self._keep = keep
        self._faults: dict[str, Callable[[float], str | None]] = {}
        self.bounded: list[LineWeights] = []
        self.periodic: PeriodicWeights | None = None
        if self.model.has_interior:
            self.times = spectrum.growth(values).times
            self.periodic = periodic = PeriodicWeights(spectrum.derivation, keep)
            self._faults["interior"] = lambda dt: periodic.fault({**values, "dt": dt})
        if line:
            self._add_the_parts_of(line)
        self.deciding = ["grid"] if "grid" in self._faults else list(self._faults)

    def _add_the_parts_of(self, line: LineProblem) -> None:
        """Its grid, or else each of its ends."""
        from ..._line.weights import LineAt
        from ..ends.limits import LineLimits
        from .on_a_line import LineWeights

        if self.periodic:
            at_these_values = LineAt(line, self.values)
            at_these_values.time = self.times[0]
        else:
            at_these_values = LineLimits(line, self.values).line
            self.times = [at_these_values.time]
        names = ["grid"] if line.line.cells else list(line.lines)
        for name in names:
            self.bounded.append(LineWeights(at_these_values, name, self._keep))
            self._faults[name] = self.bounded[-1].fault

    def fault(self, name: str, dt: float) -> str | None:
        """What breaks the property in one part at this step, in words."""
        try:
            return self._faults[name](dt)
        except Undefined as error:
            return str(error).rstrip(".")

    def any_fault(self, dt: float) -> str | None:
        """That of the first deciding part that has one."""
        return next(filter(None, (self.fault(name, dt) for name in self.deciding)), None)

    @cached_property
    def steps(self) -> KeptSteps:
        """An end is tried only at the steps that the interior allows."""
        kept = [EVERY_STEP]
        of_the_interior = [EVERY_STEP]
        limits = {}
        for name in self._faults:
            own = self._steps_of(name, [EVERY_STEP] if name == "grid" else of_the_interior)
            limits[name] = limit_of(own)
            if name == "interior":
                of_the_interior = own
            if name in self.deciding:
                kept = common(kept, own)
        return KeptSteps(kept, limits)

    def _steps_of(self, name: str, within: list[Interval]) -> list[Interval]:
        """Those within some intervals that one part allows."""
        if not self.spectrum.derivation.symbol.has_step:
            return [] if self.fault(name, 1.0) else [EVERY_STEP]
        more = [time * 2.0**octave for time in self.times[1:] for octave in _ABOUT_A_TIME]
        if name == "interior":
            more += self._between_the_edges()
            more += [self.times[0] * 2.0**octave for octave in _FAR_OCTAVES]
        sampler = Sampler("dt", self.times[0], digits=_DIGITS)

        def holds(dt: float) -> bool:
            return not self.fault(name, dt)

        return [part for span in within for part in sampler.holding_parts(holds, span, more)]

    def _between_the_edges(self) -> list[float]:
        """A step in each interval over which no coefficient of the interior changes its sign."""
        assert self.periodic is not None
        edges = sorted(self.periodic.possible_edges(self.values))
        if not edges:
            return []
        cuts = itertools.pairwise([edges[0] / 2, *edges, 2 * edges[-1]])
        return [(low + high) / 2 for low, high in cuts if high > low * PAST]

    def values_of(self, name: str, span: Interval) -> list[Interval]:
        """Those of one parameter at which the given step keeps it, or with none, a small one."""
        sampler = Sampler(name, abs(self.values.get(name, 0)) or 1.0)
        holds = partial(self._holds_with, name)
        return sampler.holding_parts(holds, allowed_part(self.model, name, span))

    def _holds_with(self, name: str, value: float) -> bool:
        """False too where the scheme has no meaning."""
        values = {**self.values, name: value}
        if not evaluation.is_assumed(self.model, values):
            return False
        try:
            other = Keeping(self.spectrum, self.line, values, self._keep)
        except Undefined:
            return False
        return not other.any_fault(values.get("dt", other.times[0] * _SMALL_STEP))


def limit_of(steps: list[Interval]) -> float:
    """The step up to which all are in the intervals, which is 0 if the smallest are not."""
    if steps and steps[0][0] == 0:
        return steps[0][1]
    return 0.0


def common(one: list[Interval], other: list[Interval]) -> list[Interval]:
    """Where both hold."""
    overlaps = ((max(a[0], b[0]), min(a[1], b[1])) for a in one for b in other)
    return [(low, high) for low, high in overlaps if low < high]
