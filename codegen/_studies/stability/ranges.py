"""The intervals of one parameter, or of the step, in which a scheme is stable."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import sympy as sp

from ..._language import evaluation
from ..._spectrum.spectrum import Spectrum
from ..._spectrum.validity import Undefined
from .edges import possible_edges
from .excess import Excess
from .intervals import Interval, Sampler, allowed_part, inside
from .resonances import Resonances
from .trial import Look, Trial

_NEAR = 10  # octaves on each side of a scale, which are sampled closely
_FAR = np.array([14, 18, 24, 32])  # and some beyond
_IN_A_SPAN = 32  # samples, times those in an octave
_MOST_RESONANCES = 8  # that are listed; those of an exact rotation recur without end


@dataclass(frozen=True)
class Ranges:
    """The stable intervals, rising."""

    intervals: list[Interval]
    is_complete: bool  # else a search found them, and may have stepped over a narrow one
    has_undefined: bool  # whether some values were met at which the scheme has no meaning
    has_own_growth: bool = False  # whether they hold values at which the equations themselves grow
    searched_span: Interval | None = None  # the part to which endless resonances have cut the span


def stable_ranges(
    spectrum: Spectrum,
    values: Mapping[str, float],
    name: str,
    span: Interval,
    allowed: float = 0.0,
    unstable: Sequence[float] = (),
) -> Ranges:
    """Without a dt among the values, stable means stable for small steps.

    A single stable or unstable point, such as a speed of 0, makes no interval and breaks none.
    A search leaves out any values that are known to be `unstable`.
    """
    span = allowed_part(spectrum.model, name, span)
    varied = _Varied(spectrum, values, name, allowed)
    intervals = varied.proved(span)
    if intervals is not None:
        return Ranges(intervals, True, varied.has_undefined)
    intervals, searched = varied.searched(span, unstable)
    cut = None if searched == span else searched
    return Ranges(intervals, False, varied.has_undefined, varied.has_own_growth, cut)


class _Varied:
    """The values, with one of them varied."""

    def __init__(
        self, spectrum: Spectrum, values: Mapping[str, float], name: str, allowed: float
    ) -> None:
        self._spectrum = spectrum
        self._values = values
        self._name = name
        self._trial = Trial(spectrum, allowed)
        self._allowed = allowed
        self._has_one_step = "dt" in {name, *values}
        self.has_undefined = False

    @property
    def has_own_growth(self) -> bool:
        """Whether the equations themselves grow at any value that has counted as stable."""
        return self._trial.has_own_growth

    def is_stable(self, value: float, look: Look = Look.AT_THE_PEAKS) -> bool:
        """A value that the scheme's own assumptions rule out needs no word."""
        values = {**self._values, self._name: value}
        if not evaluation.is_assumed(self._spectrum.model, values):
            return False
        is_stable = self._trial.is_stable(values, look)
        self.has_undefined |= is_stable is None
        return bool(is_stable)

    def proved(self, span: Interval) -> list[Interval] | None:
        """From one exact test between each two possible edges. None where there is no such test."""
        if not self._trial.is_exact:
            return None
        edges = possible_edges(self._spectrum.derivation, self._values, self._name)
        if edges is None:
            return None
        low, high = span
        cuts = [low, *(edge for edge in edges if low < edge < high), high]
        stable = [cell for cell in itertools.pairwise(cuts) if self.is_stable(inside(cell))]
        return None if self._trial.has_searched else _joined(stable)

    def searched(
        self, span: Interval, unstable: Sequence[float]
    ) -> tuple[list[Interval], Interval]:
        """Return the stable intervals from samples and bisection, and the span that they cover.

        Each interval is scanned for a resonance between the samples, which then becomes a sample.
        """
        sampler = self._sampler()
        if not self._has_one_step:
            return sampler.holding_parts(self.is_stable, span), span
        resonances = [value for value in unstable if span[0] < value < span[1]]
        quick = cache(self.is_stable)
        thorough = cache(partial(self.is_stable, look=Look.EVERYWHERE))
        first_resonance = cache(partial(self._first_resonance, sampler))

        def holds(value: float) -> bool:
            return value not in resonances and quick(value)

        while True:
            surely = None if self._trial.is_exact else thorough
            intervals = sampler.holding_parts(holds, span, resonances, surely)
            found = filter(None, map(first_resonance, intervals))
            nearest = min((one for one in found if one not in resonances), key=abs, default=None)
            if nearest is None or thorough(nearest):
                return intervals, span
            resonances.append(nearest)
            if len(resonances) > _MOST_RESONANCES:
                span = max(span[0], -abs(nearest)), min(span[1], abs(nearest))

    def _first_resonance(self, sampler: Sampler, interval: Interval) -> float | None:
        """Return the value of least modulus inside an interval at which a scan finds growth."""
        symbol = self._spectrum.derivation.symbol
        in_integrator = {one.name for one in sp.Tuple(*symbol.weights).free_symbols}
        if self._name in {*in_integrator, *self._spectrum.model.cell_sizes}:
            return None  # only the coefficients of the equations can vary from point to point
        values = np.array(sampler.values(interval))
        # An interval that reaches 0 or infinity is scanned as far as it is sampled closely.
        if interval[0] <= 0 <= interval[1]:
            scale = min(sampler.scale, max(map(abs, interval)))
            values = values[abs(values) >= scale / 2**_NEAR]
        if math.isinf(interval[1] - interval[0]):
            farthest = sampler.scale * 2.0 ** (max(sampler.octaves) - _FAR[-1] + _NEAR)
            values = values[abs(values) <= farthest]
        found = []
        for side in (values[values > 0], values[values < 0][::-1]):
            if len(side) > 1:
                with suppress(Undefined):
                    growth = self._spectrum.growth({**self._values, self._name: side[0]})
                    excess = Excess(growth, self._allowed)
                    scans = Resonances(excess, self._name, self._values.get("dt", math.nan))
                    value, wave, _ = scans.first(float(side[0]), float(side[-1]))
                    found += [] if wave is None else [value]
        return min(found, key=abs, default=None)

    def _sampler(self) -> Sampler:
        """About the present value, or about each time scale. Cheap tests get more samples."""
        if self._name == "dt":
            scales = self._spectrum.growth(self._values).times
        else:
            scales = [abs(self._values.get(self._name, self._values["dx"])) or 1.0]
        per_octave = 1
        digits = 7
        if self._spectrum.model.dimensions == 1:
            is_cheap = self._name == "dt" or (self._trial.is_exact and self._has_one_step)
            per_octave = 8 if is_cheap else 2
            digits = 8
        near = np.arange(-_NEAR * per_octave, _NEAR * per_octave + 1) / per_octave
        centres = np.round(np.log2(np.divide(scales, scales[0])))
        octaves = [*np.add.outer(centres, near).ravel(), *(centres[-1] + _FAR), *-_FAR]
        return Sampler(self._name, scales[0], octaves, _IN_A_SPAN * per_octave, digits)


def _joined(cells: Sequence[Interval]) -> list[Interval]:
    """With those that touch made one."""
    joined: list[Interval] = []
    for low, high in cells:
        if joined and joined[-1][1] == low:
            low, _ = joined.pop()
        joined.append((low, high))
    return joined
