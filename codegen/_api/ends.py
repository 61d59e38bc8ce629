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
from .._studies.stability.intervals import Interval, Sampler, allowed_part
from .._studies.stability.ranges import Ranges, stable_ranges
from .._studies.stability.verdict import AtPoint, of_a_limit, without_step
from .._studies.stability.witness import Witness, for_users
from .verdicts import PeriodicVerdict

_CLEARLY_LOWER = 0.99  # of the frozen estimate: a limit under this is worth a warning


def line_verdict(
    problem: LineProblem, values: dict[str, float], growth: float, over: Mapping[str, Interval]
) -> AtPoint:
    """At one point, whose values have been checked."""
    return _OnALine(problem, values, growth).verdict(over)


class _OnALine:
    """Puts the limits of the interior and of the ends or the grid into one result."""

    def __init__(self, problem: LineProblem, values: dict[str, float], allowed: float) -> None:
        self._problem = problem
        self._model = problem.model
        self._values = values
        self._allowed = allowed
        self._limits = line_limits(problem, values, allowed)
        self._has_grid = bool(problem.line.cells)

    def verdict(self, over: Mapping[str, Interval]) -> AtPoint:
        """With the ranges of each name in `over`."""
        limits = self._limits
        result = self._of_what_sets_the_limit()
        if self._has_grid and limits.mode:
            result = replace(result, witness=_witness(limits.mode))
        if "dt" in self._values:
            result = self._with_growth(result, self._values["dt"])
        ranges = {name: self._ranges(name, span) for name, span in over.items()}
        result = replace(
            result,
            pde_growth_rate=limits.rate,
            method="numeric",
            limits=limits.limits,
            set_by=limits.set_by,
            ranges={name: one.intervals for name, one in ranges.items()},
            notes=(*result.notes, *self._notes(), *remarks.on_ranges(ranges, "dt" in self._values)),
        )
        return result if limits.interior.growth.has_step else without_step(result)

    def _of_what_sets_the_limit(self) -> AtPoint:
        """The interior, or else a mode. The notes of a stable interior hold either way."""
        limits = self._limits
        result = of_a_limit(self._model, self._values, limits.limit, limits.rate)
        if spectrum := self._problem.interior_spectrum:
            interior = PeriodicVerdict(spectrum, self._values, limits.interior).alone()
            if limits.set_by == "interior":
                return interior
            if interior.max_dt:
                result = replace(result, notes=interior.notes)
        if limits.mode is None:
            return result
        witness = _witness(limits.mode)
        result = replace(result, critical_kdx=witness.kdx, witness=witness)
        if limits.limit:
            return result
        return _growing(result, witness.dt, witness.growth_per_step)

    def _with_growth(self, result: AtPoint, dt: float) -> AtPoint:
        """Past the limit of the interior an end has no modes, so the waves give the growth."""
        limits = self._limits
        if self._has_grid and limits.transient <= LARGE_TRANSIENT:
            return _growing(result, dt, limits.growth(dt))
        interior = limits.interior_growth(dt)
        if dt > limits.limits["interior"] and interior > self._allowed:
            return _growing(result, dt, interior)
        return _growing(result, dt, max(interior, limits.growth(dt)))

    def _ranges(self, name: str, span: Interval) -> Ranges:
        """Of a half line, they lie within those of the interior."""
        values = self._values
        if not self._limits.interior.growth.has_step:
            values = values | {"dt": 1}
        candidates = [allowed_part(self._model, name, span)]
        spectrum = self._problem.interior_spectrum
        if spectrum and (not self._has_grid or self._limits.transient > LARGE_TRANSIENT):
            candidates = stable_ranges(spectrum, values, name, span, self._allowed).intervals
        undefined = []

        def holds(value: float) -> bool:
            if name == "dt":
                return self._limits.is_stable(value)
            try:
                return self._is_stable_with(values, name, value)
            except Undefined:
                undefined.append(value)
                return False

        scale = self._limits.line.time if name == "dt" else abs(values.get(name, 0))
        sampler = Sampler(name, scale or 1.0)
        parts = [part for one in candidates for part in sampler.holding_parts(holds, one)]
        return Ranges(parts, is_complete=False, has_undefined=bool(undefined))

    def _is_stable_with(self, values: Mapping[str, float], name: str, value: float) -> bool:
        """At the given step, or with none, at small ones. Raises Undefined."""
        moved = {**values, name: value}
        if not evaluation.is_assumed(self._model, moved):
            return False
        if self._problem.line.span and name != "dx":  # the span, and so Δx, may hang on that name
            del moved["dx"]
        moved = self._problem.with_cell_size(moved)
        other = line_limits(self._problem, moved, self._allowed)
        return other.is_stable(moved["dt"]) if "dt" in moved else other.limit > 0

    def _notes(self) -> Iterator[str]:
        """What the ends or the grid add to the notes of the interior."""
        limits = self._limits
        mode = self._limits.mode
        if self._has_grid:
            yield from self._on_the_grid()
        elif not limits.onsets:
            yield "The interior is unstable, so the ends have no normal modes to be judged by."
        elif mode:
            yield _kind_of_instability(limits.set_by, mode, is_always=not limits.limit)
        for end, look in limits.looks.items():
            if look.resonance and limits.limit:
                yield _resonance(end, look.resonance)
        if limits.rate > limits.interior.own.rate or (limits.rate and not self._model.has_interior):
            yield remarks.own_growth(self._model, limits.rate)

    def _on_the_grid(self) -> Iterator[str]:
        """Where the limit of the eigenvalues and the frozen one differ, and why."""
        limits = self._limits
        frozen = limits.limits["interior"]
        whole = limits.limits["grid"]
        if limits.transient > LARGE_TRANSIENT:
            yield (
                f"The eigenvalues of the grid allow dt = {whole:.7g}, but its matrix is far from "
                "normal. Past the frozen limit a disturbance can grow at least "
                f"{limits.transient:.1g}-fold before it decays, so the frozen limit stands."
            )
        elif whole < frozen * _CLEARLY_LOWER:
            yield f"With frozen coefficients and no ends, the limit would seem to be {frozen:.7g}."
        if not limits.has_all_eigenvalues:
            yield (
                "The grid is too large for all its eigenvalues, so only the outermost were sought. "
                "Fewer --cells check that no slow growth hides inside."
            )


def _growing(result: AtPoint, dt: float, growth: float) -> AtPoint:
    """With this |μ| - 1 at this step."""
    return replace(result, dt=dt, growth_per_step=growth, growth_rate=math.log1p(growth) / dt)


def _witness(mode: Mode) -> Witness:
    """Its first angle is that of κ, and the others are those across the line."""
    angles = np.array([round(abs(cmath.phase(mode.kappa)), 9), *mode.across])
    growth = 0.0 if mode.is_marginal else abs(mode.mu) - 1
    decay = abs(mode.kappa) if mode.position is None else None
    return Witness(for_users(angles), mode.dt, growth, decay, mode.position)


def _resonance(end: str, mode: Mode) -> str:
    """The warning for an end that reflects oblique waves without bound."""
    angles = ", ".join(f"{angle:.3g}" for angle in mode.across)
    return (
        f"No mode grows at the {end} end, but it fails Kreiss's condition for oblique waves, as at "
        f"the angle {angles} along it: their reflection has no bound. Between two ends that can "
        "give a slow growth, which `grid` shows."
    )


def _kind_of_instability(end: str, mode: Mode, is_always: bool) -> str:
    """That of Kreiss if |μ| = 1, and else that of Godunov and Ryabenkii."""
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
