"""A verdict for a scheme with ends or a grid."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from .._language import evaluation
from .._line.problem import LineProblem
from .._spectrum.validity import Undefined
from .._studies.ends.limits import LARGE_TRANSIENT, line_limits
from .._studies.ends.look import Mode
from .._studies.stability import remarks
from .._studies.stability.intervals import holding_parts
from .._studies.stability.ranges import Interval, Ranges, stable_ranges
from .._studies.stability.verdict import AtPoint, Stability, courant_numbers, verdicts
from .._studies.stability.witness import Witness, for_users
from .verdicts import verdict

_CLEARLY_LOWER = 0.99  # of the frozen estimate: a limit under this is worth a warning


def line_verdict(
    problem: LineProblem, values: dict[str, float], growth: float, over: Mapping[str, Interval]
) -> AtPoint:
    """At one point, whose values have been checked."""
    return _OnALine(problem, values, growth).verdict(over)


class _OnALine:
    def __init__(self, problem: LineProblem, values: dict[str, float], allowed: float) -> None:
        self._problem, self._model = problem, problem.model
        self._values, self._allowed = values, allowed
        self._found = line_limits(problem, values, allowed)
        self._has_grid = bool(problem.line.cells)

    def verdict(self, over: Mapping[str, Interval]) -> AtPoint:
        found = self._found
        result = self._of_the_interior()
        if found.set_by != "interior" or not self._problem.interior_spectrum:
            result = self._of_the_mode(result)
        if self._has_grid and found.mode:
            result = replace(result, witness=_witness(found.mode))
        if "dt" in self._values:
            result = self._with_growth(result, self._values["dt"])
        ranges = {name: self._ranges(name, span) for name, span in over.items()}
        notes = *result.notes, *self._notes(), *remarks.on_ranges(ranges, "dt" in self._values)
        intervals = {name: one.intervals for name, one in ranges.items()}
        result = replace(result, pde_growth_rate=found.rate)
        result = replace(result, set_by=found.set_by, ranges=intervals, method="numeric")
        if not found.interior.growth.has_step:
            return replace(result, max_dt=None, max_courant=None, notes=notes)  # type: ignore[arg-type]
        return replace(result, limits=found.limits, notes=notes)

    def _of_the_interior(self) -> AtPoint:
        spectrum, rate = self._problem.interior_spectrum, self._found.rate
        if spectrum is None:
            return Stability("", 0.0, None, None, None, None, None, None, rate)
        found = verdict(spectrum, self._values, self._allowed, {})
        kept = (note for note in found.notes if "stable in a window" not in note)
        return replace(found, ranges={}, notes=tuple(kept))

    def _of_the_mode(self, interior: AtPoint) -> AtPoint:
        """The notes of the interior still hold if that is stable."""
        limit, mode = self._found.limit, self._found.mode
        witness = _witness(mode) if mode else None
        courant = float(courant_numbers(self._model, self._values, np.array(limit)))
        found: AtPoint = Stability(
            verdict=str(verdicts(np.array(limit))),
            max_dt=limit,
            max_courant=None if math.isnan(courant) else float(f"{courant:.9g}"),
            critical_kdx=witness.kdx if witness else None,
            critical_mode=None,
            dt=None,
            growth_per_step=None,
            growth_rate=None,
            pde_growth_rate=self._found.rate,
            notes=interior.notes if interior.max_dt else (),
            witness=witness,
        )
        if witness and not limit and "dt" not in self._values:
            return _growing(found, witness.dt, witness.growth_per_step)
        return found

    def _with_growth(self, found: AtPoint, dt: float) -> AtPoint:
        """Past the limit of the interior an end has no modes, so the waves give the growth."""
        limits = self._found
        if self._has_grid and limits.transient <= LARGE_TRANSIENT:
            return _growing(found, dt, limits.growth(dt))
        interior = limits.interior_growth(dt)
        is_past = dt > limits.limits["interior"] and interior > self._allowed
        return _growing(found, dt, interior if is_past else max(interior, limits.growth(dt)))

    def _ranges(self, name: str, span: Interval) -> Ranges:
        """Of a half line, they lie within those of the interior."""
        is_positive = name in (*self._model.steps, *self._model.positive)
        candidates = [(max(span[0], 0.0) if is_positive else span[0], span[1])]
        spectrum, undefined = self._problem.interior_spectrum, []
        values = self._values if self._found.interior.growth.has_step else self._values | {"dt": 1}
        if spectrum and (not self._has_grid or self._found.transient > LARGE_TRANSIENT):
            candidates = stable_ranges(spectrum, values, name, span, self._allowed).intervals

        def holds(value: float) -> bool:
            if name == "dt":
                return self._found.is_stable(value)
            moved = {**values, name: value}
            if not evaluation.is_assumed(self._model, moved):
                return False
            if self._problem.line.span and name != "dx":
                del moved["dx"]
            try:
                moved = self._problem.with_cell_size(moved)
                other = line_limits(self._problem, moved, self._allowed)
                return other.is_stable(moved["dt"]) if "dt" in moved else other.limit > 0
            except Undefined:
                undefined.append(value)
                return False

        scale = self._found.line.time if name == "dt" else abs(values.get(name, 0)) or 1.0
        parts = [part for one in candidates for part in holding_parts(holds, one, scale)]
        return Ranges(parts, is_complete=False, has_undefined=bool(undefined))

    def _notes(self) -> Iterator[str]:
        found, mode = self._found, self._found.mode
        if self._has_grid:
            yield from self._on_the_grid()
        elif not found.onsets:
            yield "The interior is unstable, so the ends have no normal modes to be judged by."
        elif mode:
            yield _kind_of_instability(found.set_by, mode, is_always=not found.limit)
        for end, look in found.looks.items():
            if look.resonance and found.limit:
                yield _resonance(end, look.resonance)
        if found.rate > found.interior.own.rate or (found.rate and not self._model.has_interior):
            yield remarks.own_growth(self._model, found.rate)

    def _on_the_grid(self) -> Iterator[str]:
        found = self._found
        frozen, whole = found.limits["interior"], found.limits["grid"]
        if found.transient > LARGE_TRANSIENT:
            yield (
                f"The eigenvalues of the grid allow dt = {whole:.7g}, but its matrix is far from "
                "normal. Past the frozen limit a disturbance can grow at least "
                f"{found.transient:.1g}-fold before it decays, so the frozen limit stands."
            )
        elif whole < frozen * _CLEARLY_LOWER:
            yield f"With frozen coefficients and no ends, the limit would seem to be {frozen:.7g}."
        if not found.has_all_eigenvalues:
            yield (
                "The grid is too large for all its eigenvalues, so only the outermost were sought. "
                "Fewer --cells check that no slow growth hides inside."
            )


def _growing(found: AtPoint, dt: float, growth: float) -> AtPoint:
    return replace(found, dt=dt, growth_per_step=growth, growth_rate=math.log1p(growth) / dt)


def _witness(mode: Mode) -> Witness:
    angles = np.array([round(abs(cmath.phase(mode.kappa)), 9), *mode.across])
    growth = 0.0 if mode.is_marginal else abs(mode.mu) - 1
    decay = abs(mode.kappa) if mode.position is None else None
    return Witness(for_users(angles), mode.dt, growth, decay, mode.position)


def _resonance(end: str, mode: Mode) -> str:
    angles = ", ".join(f"{angle:.3g}" for angle in mode.across)
    return (
        f"No mode grows at the {end} end, but it fails Kreiss's condition for oblique waves, as at "
        f"the angle {angles} along it: their reflection has no bound. Between two ends that can "
        "give a slow growth, which `grid` shows."
    )


def _kind_of_instability(end: str, mode: Mode, is_always: bool) -> str:
    when = "At every small step" if is_always else "Past the limit"
    if mode.is_marginal:
        return (
            f"{when}, the {end} end fails Kreiss's condition. No mode has |mu| > 1, but the end "
            "sends a wave into the interior with nothing coming in. So errors pile up, and can "
            "grow exponentially once another end sends them back."
        )
    return (
        f"{when}, a mode grows at the {end} end, and shrinks by the factor {abs(mode.kappa):.4g} "
        "a cell away from it. That is an instability of the kind of Godunov and Ryabenkii."
    )
