"""Whether a scheme is stable at given values, for many values in turn."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from ..._spectrum.arrays import Reals
from ..._spectrum.spectrum import Spectrum
from ..._spectrum.validity import Undefined
from .exact import growing_angles
from .excess import Excess
from .gauges import in_doubles
from .limits import Finding, find_limit, growth_of_the_equation, has_exact_route
from .refinement import Unresolved

Values = tuple[tuple[str, float], ...]


class Look(Enum):
    """How closely to look for growth where there is no exact test."""

    AT_THE_PEAKS = auto()
    EVERYWHERE = auto()  # also in thin bands, and for growth below rounding


class Trial:
    """For |μ| ≤ 1 + `allowed`.

    Attributes:
        has_searched: Whether an answer has come from a search, and not from the exact test.
        has_own_growth: Whether the equations themselves grow at any values that it called stable.
    """

    def __init__(self, spectrum: Spectrum, allowed: float) -> None:
        self._spectrum = spectrum
        self._allowed = allowed
        self.is_exact = has_exact_route(spectrum.derivation) and not allowed
        self.has_searched = False
        self.has_own_growth = False
        self._hints: list[Reals] = []  # where growth was last seen
        self._excess = lru_cache(maxsize=1)(self._new_excess)
        self._finding = lru_cache(maxsize=1)(self._new_finding)
        self._grows_by_itself = lru_cache(maxsize=1)(self._new_grows_by_itself)

    def is_stable(self, values: Mapping[str, float], look: Look) -> bool | None:
        """With no dt among the values, for small steps. None where the scheme is not defined."""
        point = tuple((name, value) for name, value in values.items() if name != "dt")
        try:
            if "dt" not in values:
                finding = self._finding(point)
                self.has_own_growth |= bool(finding.limit.dt and finding.own.rate)
                return finding.limit.dt > 0
            if self._nothing_grows(self._excess(point), values["dt"], look):
                return True
            is_stable = (
                self._grows_by_itself(point) and values["dt"] < self._finding(point).limit.dt
            )
            self.has_own_growth |= is_stable
            return is_stable
        except Undefined:
            return None

    def _new_excess(self, point: Values) -> Excess:
        """It is kept while only the step changes."""
        return Excess(self._spectrum.growth(dict(point)), self._allowed)

    def _new_grows_by_itself(self, point: Values) -> bool:
        """Whether the equation does, so that some growth is no fault."""
        return growth_of_the_equation(self._excess(point).growth).rate > 0

    def _new_finding(self, point: Values) -> Finding:
        """The largest step, by whichever route is open."""
        finding = find_limit(self._spectrum, dict(point), self._allowed)
        self.has_searched |= not finding.is_exact
        return finding

    def _nothing_grows(self, excess: Excess, dt: float, look: Look) -> bool:
        """By the exact test, or else by a look that starts where growth was last seen."""
        if self.is_exact:
            return not growing_angles(self._spectrum.derivation, excess.growth.values | {"dt": dt})
        self.has_searched = True
        gauge = excess.at(dt)
        survey = excess.survey
        if self._hints and in_doubles(gauge, np.array(self._hints)).max() > 0:
            return False
        peak = None
        if look is Look.EVERYWHERE:
            with suppress(Unresolved):  # a range from a search has a note on what it can miss
                peak = survey.growing(gauge, self._hints)
        else:
            peak = survey.glance(gauge, self._hints, climbs=True)
        if peak:
            self._hints = [peak.place, *self._hints[:2]]
        return peak is None
