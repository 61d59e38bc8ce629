"""A verdict for people: the limit, with its kind, its ranges and what else they should know."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from .._language import evaluation
from .._spectrum.arrays import Reals
from .._spectrum.spectrum import Spectrum
from .._spectrum.strides import OVER_NOISE
from .._studies.stability import remarks
from .._studies.stability.defects import find_defect
from .._studies.stability.exact import growing_angles
from .._studies.stability.gauges import FAINT
from .._studies.stability.intervals import EVERYWHERE, OFF_CENTRE, Interval
from .._studies.stability.kinds import Instability, instability
from .._studies.stability.limits import PAST_THE_LIMIT, Finding, has_exact_route
from .._studies.stability.ranges import stable_ranges
from .._studies.stability.search import rising_steps
from .._studies.stability.verdict import AtPoint, at_point, usual_step, without_step
from .._studies.stability.witness import Witness, find_witness
from ..errors import CheckError
from .consistency import inconsistency, other_direction

_SMALLER = 2.0 ** np.array([1, 4, 10, 20, 60, 250])  # times the fastest time: steps for a witness


class PeriodicVerdict:
    """What a limit that was found at some `values` means for the periodic grid."""

    def __init__(self, spectrum: Spectrum, values: Mapping[str, float], finding: Finding) -> None:
        self._spectrum = spectrum
        self._model = spectrum.model
        self._values = dict(values)
        self._finding = finding
        self._allowed = finding.excess.allowed
        self._limit = finding.limit.dt
        self._has_step = finding.growth.has_step
        self._kind = Instability(usual_step(self._model, values) if self._has_step else 1.0)
        if self._has_step and not (self._limit or self._allowed):
            self._kind = instability(finding, self._kind.probe)

    def alone(self) -> AtPoint:
        """With its witness and its notes, but with nothing on other steps or values."""
        dt = self._values.get("dt", None if self._limit else self._kind.probe)
        result = at_point(self._spectrum, self._finding, dt)
        result = replace(result, witness=self._witness(result))
        if practical := self._kind.practical_dt:
            speed = evaluation.speed(self._model, self._values | {"dt": practical})
            courant = float(practical * speed / self._values["dx"]) if speed > 0 else None
            result = replace(result, practical_dt=practical, practical_courant=courant)
        if not self._has_step:
            result = without_step(result)
        return replace(result, notes=tuple(self._notes(result)))

    def with_ranges(self, over: Mapping[str, Interval]) -> AtPoint:
        """A scheme with no step has only its parameters to vary, so it gets the ranges of all."""
        result = self.alone()
        notes = list(result.notes)
        if "dt" not in over and (windows := self._windows()):
            notes.append(
                f"Larger steps are stable in a window: {remarks.intervals('dt', windows)}."
            )
        values = self._values
        if not self._has_step:
            over = over or dict.fromkeys(self._model.parameters, EVERYWHERE)
            values = values | {"dt": 1.0}
        growing_step = self._finding.limit.confirmed_at
        ranges = {}
        for name, span in over.items():
            unstable = [growing_step] if growing_step and name == "dt" else []
            ranges[name] = stable_ranges(
                self._spectrum, values, name, span, self._allowed, unstable
            )
        notes += remarks.on_ranges(ranges, "dt" in values)
        intervals = {name: one.intervals for name, one in ranges.items()}
        return replace(result, ranges=intervals, notes=tuple(notes))

    def _witness(self, result: AtPoint) -> Witness | None:
        """Just past a limit; or where there is none, at a step that shows the cause."""
        if self._limit == math.inf:
            return None
        finding = self._finding
        if self._limit:
            steps = finding.steps_past_the_limit
        elif self._has_step:
            steps = [self._kind.visible_step, *(finding.growth.fastest_time / _SMALLER).tolist()]
        else:
            steps = [1.0]
        if finding.limit.confirmed_at and not self._limit:
            steps.append(finding.limit.confirmed_at)
        hints = [*finding.limit.waves, *self._critical_waves(result)]
        if witness := find_witness(finding.excess, steps, hints):
            return witness
        if has_exact_route(self._spectrum.derivation) and not self._allowed:
            # The exact test knows of bands whose growth is below rounding. One of those may be
            # thinner than doubles can name, and then has no witness.
            values = finding.growth.values | {"dt": steps[0]}
            angles = growing_angles(self._spectrum.derivation, values)
            return find_witness(finding.excess, steps[:1], list(np.reshape(angles, (-1, 1))))
        if not finding.own.is_ill_posed:
            raise CheckError(f"no wave of {self._model.name} could be proved to grow.")
        return None

    def _critical_waves(self, result: AtPoint) -> list[Reals]:
        """Return the phase angles of the critical wavenumber, if the result has one."""
        if result.critical_kdx is None:
            return []
        return [self._spectrum.domain.angles(result.critical_kdx)]

    def _notes(self, result: AtPoint) -> Iterator[str]:
        """On the equation, and then on the kind of growth."""
        own = self._finding.own
        if own.rate and not own.is_ill_posed:
            yield remarks.own_growth(self._model, own.rate)
        if self._has_step:
            yield from inconsistency(self._spectrum.derivation, self._values)
        if own.is_ill_posed:
            yield remarks.ILL_POSED
            yield from other_direction(self._model, self._finding.growth.values)
        if (resolved := self._finding.limit.resolved_up_to) < self._limit:
            yield remarks.unresolved(resolved, self._has_step)
        if self._is_near_rounding(result.witness):
            yield remarks.NEAR_ROUNDING
        if self._allowed:
            yield f"A step counts as stable here if |mu| <= 1 + {self._allowed:g}."
        if result.practical_dt:
            yield remarks.weak(result.practical_dt, result.practical_courant, self._kind.vanishes)
        if self._limit:
            yield from self._linear_growth(result)

    def _is_near_rounding(self, witness: Witness | None) -> bool:
        """Return whether a search has found a thin band that it could only just resolve."""
        if witness is None or self._finding.is_exact or self._allowed or not self._limit:
            return False
        wave = self._spectrum.domain.angles(witness.kdx)
        _, low, high = self._finding.growth.in_doubles(wave[None], witness.dt)
        if witness.growth_per_step > OVER_NOISE * max(FAINT, high[0, 0] - low[0, 0]):
            return False
        return self._finding.excess.at(witness.dt * PAST_THE_LIMIT).precise(wave) <= 0

    def _linear_growth(self, result: AtPoint) -> Iterator[str]:
        """At the given step if it is stable, and else at an ordinary stable one."""
        growth = self._finding.growth
        scale = self._limit if self._limit < math.inf else growth.fastest_time
        dt = self._values.get("dt", OFF_CENTRE * scale)
        if dt <= self._limit and (defect := find_defect(growth, dt, self._critical_waves(result))):
            yield remarks.linear_growth(defect)

    def _windows(self) -> list[Interval]:
        """The stable steps of an unstable scheme.

        A search is worth its time only if doubles see some step with no growth.
        """
        if self._limit or not self._has_step or self._finding.own.is_ill_posed:
            return []
        excess = self._finding.excess
        if not (self._finding.is_exact and self._model.dimensions == 1):
            least = 2 * (self._kind.practical_dt or excess.times[0] / 16)
            steps = (dt for dt in rising_steps(excess, per_octave=2) if dt > least)
            if all(excess.survey.glance(excess.at(dt)) for dt in steps):
                return []
        ranges = stable_ranges(self._spectrum, self._values, "dt", EVERYWHERE, self._allowed)
        return [window for window in ranges.intervals if window[0] > 0]
