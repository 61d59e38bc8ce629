"""The stable intervals of a parameter or of the time step, on a bounded domain."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from ..._language import evaluation
from ..._spectrum.validity import Undefined
from ..stability.intervals import Interval, Sampler, allowed_part
from ..stability.ranges import Ranges, stable_ranges
from .limits import LineLimits

_FURTHER = 1.5  # times an edge: still stable with twice the room for rounding, if that set the edge


class BoundedRanges:
    """The ranges about the `values` for which some limits were found."""

    def __init__(self, limits: LineLimits, values: Mapping[str, float], allowed: float) -> None:
        self._limits = limits
        self._problem = limits.line.problem
        self._values = dict(values) if limits.has_step else {**values, "dt": 1.0}
        self._allowed = allowed
        self._is_stable_at = cache(self._new_is_stable_at)
        self._has_undefined = False
        self._has_own_growth = False
        self._is_far_from_normal = False

    def of(self, name: str, span: Interval) -> Ranges:
        """Return those of one name. On a half line they lie within those of the interior.

        So they do on a grid, if its matrix is anywhere too far from normal for its eigenvalues.
        """
        problem = self._problem
        self._has_undefined = self._has_own_growth = self._is_far_from_normal = False
        candidates = [allowed_part(problem.model, name, span)]
        parts = self._stable_parts(name, candidates) if problem.line.cells else []
        if problem.interior_spectrum and (self._is_far_from_normal or not problem.line.cells):
            spectrum = problem.interior_spectrum
            candidates = stable_ranges(spectrum, self._values, name, span, self._allowed).intervals
            parts = self._stable_parts(name, candidates)
        return Ranges(
            parts, False, has_undefined=self._has_undefined, has_own_growth=self._has_own_growth
        )

    def _stable_parts(self, name: str, candidates: list[Interval]) -> list[Interval]:
        scale = self._limits.line.time if name == "dt" else abs(self._values.get(name, 0))
        sampler = Sampler(name, scale or 1.0)
        parts = []
        for candidate in candidates:
            for low, high in sampler.holding_parts(lambda v: self._holds(name, v), candidate):
                if low < 0 < high:
                    low, high = (self._without_rounding(name, e, candidate) for e in (low, high))
                if low < high:
                    parts.append((low, high))
        return parts

    def _without_rounding(self, name: str, edge: float, span: Interval) -> float:
        """Return 0 for an edge that only the allowance for rounding error has moved off 0."""
        if edge in span or "dt" not in self._values:
            return edge
        return 0.0 if self._holds(name, _FURTHER * edge, margin=2) else edge

    def _holds(self, name: str, value: float, margin: float = 1) -> bool:
        """Return whether the given step is stable at this value, or with none, small ones are."""
        moved = self._values | {name: value}
        try:
            limits = self._limits if name == "dt" else self._limits_at(moved, name)
            if limits is None:
                return False
            if "dt" not in moved:
                is_stable = limits.has_stable_steps()
            elif is_stable := limits.has_no_growing_mode(moved["dt"], margin):
                is_stable = not limits.is_far_from_normal(moved["dt"])
                self._is_far_from_normal |= not is_stable
        except Undefined:
            self._has_undefined = True
            return False
        self._has_own_growth |= is_stable and limits.rate > 0
        return is_stable

    def _limits_at(self, values: Mapping[str, float], name: str) -> LineLimits | None:
        problem = self._problem
        if not evaluation.is_assumed(problem.model, values):
            return None
        if problem.line.span and name != "dx":  # the span, and so Δx, may hang on that name
            values = {other: value for other, value in values.items() if other != "dx"}
        ends = problem.ends_with(name)
        if not all(map(self._is_stable_at, problem.lines.keys() - ends)):
            return None
        return LineLimits(problem, problem.with_cell_size(values), self._allowed, ends)

    def _new_is_stable_at(self, end: str) -> bool:
        """Return whether an end is stable at the present values, on which alone it depends."""
        if "dt" in self._values:
            return not self._limits.looks[end].anywhere(self._values["dt"])
        return self._limits.limits.get(end, 0) > 0
