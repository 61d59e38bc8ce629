"""A verdict for a scheme with ends or a grid."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from .._line.problem import LineProblem
from .._studies.ends.limits import LARGE_TRANSIENT, LineLimits
from .._studies.ends.look import Mode
from .._studies.ends.ranges import BoundedRanges
from .._studies.ends.steadiness import refuse_kinks, unsteadiness
from .._studies.stability import remarks
from .._studies.stability.intervals import EVERYWHERE, Interval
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
        self._limits = LineLimits(problem, values, allowed)
        self._has_grid = bool(problem.line.cells)

    def verdict(self, over: Mapping[str, Interval]) -> AtPoint:
        """With the ranges of each name in `over`."""
        limits = self._limits
        refuse_kinks(limits.line, limits.line.time)
        result = self._of_what_sets_the_limit()
        if self._has_grid and limits.mode:
            result = replace(result, witness=_witness(limits.mode))
        if "dt" in self._values:
            result = self._with_growth(result, self._values["dt"])
        if not limits.has_step:  # as on the periodic grid, only the parameters can vary
            over = over or dict.fromkeys(self._model.parameters, EVERYWHERE)
        bounded_ranges = BoundedRanges(limits, self._values, self._allowed)
        ranges = {name: bounded_ranges.of(name, span) for name, span in over.items()}
        on_ranges = remarks.on_ranges(ranges, "dt" in self._values or not limits.has_step)
        own_growth = [remarks.own_growth(self._model, limits.rate, True)] if limits.rate else []
        result = replace(
            result,
            pde_growth_rate=limits.rate,
            method="numeric",
            limits=limits.limits,
            set_by=limits.set_by,
            ranges={name: one.intervals for name, one in ranges.items()},
            notes=(*own_growth, *result.notes, *self._notes(), *on_ranges),
        )
        return result if limits.has_step else without_step(result)

    def _of_what_sets_the_limit(self) -> AtPoint:
        """The interior, or else a mode. The notes of a stable interior hold either way."""
        limits = self._limits
        result = of_a_limit(self._model, self._values, limits.limit, limits.rate)
        if spectrum := self._problem.interior_spectrum:
            interior = PeriodicVerdict(spectrum, self._values, limits.interior).alone()
            of_the_pde = remarks.own_growth(spectrum.model, limits.interior.own.rate)
            notes = tuple(one for one in interior.notes if one != of_the_pde)
            interior = replace(interior, notes=notes)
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
        growth = limits.small_step_growth
        if growth.rate and not (growth.own or limits.limit):
            yield from self._on_unconfirmed_growth(growth.rate)
        elif growth.rate and not growth.own and self._has_grid and self._problem.has_rays:
            yield (
                f"The semi-discrete scheme grows like exp({growth.rate:.4g} t). That is too slow "
                "to set the limit here, but finer meshes do not confirm it as the equations' own."
            )
        if 0 < growth.own < growth.rate:
            yield (
                "On this mesh a poorly resolved mode grows faster than the equations do, at a "
                f"rate of {growth.rate:.4g}. That excess comes from the discretisation."
            )
        yield from unsteadiness(limits.line, self._usual_step)

    def _on_unconfirmed_growth(self, rate: float) -> Iterator[str]:
        """A method of lines has such a rate in the limit of small steps."""
        if not self._model.discrete:
            yield (
                f"The semi-discrete scheme grows like exp({rate:.4g} t), so no step is stable. "
                "Finer meshes do not confirm that mode as one of the equations themselves, so its "
                "growth counts as an instability. --growth allows for it."
            )
        else:
            yield (
                "Finer meshes do not confirm the growing mode as one of the equations themselves, "
                f"so its growth, like exp({rate:.4g} t) at a small step, counts as an instability."
            )

    @property
    def _usual_step(self) -> float:
        limits = self._limits
        return self._values.get("dt", min(limits.line.time, limits.limit or math.inf))

    def _on_the_grid(self) -> Iterator[str]:
        """Where the limit of the eigenvalues and the frozen one differ, and why."""
        limits = self._limits
        frozen = limits.limits["interior"]
        whole = limits.limits["grid"]
        if limits.transient > LARGE_TRANSIENT and not limits.has_step:
            yield (
                "No eigenvalue of the grid grows, but its matrix is far from normal. A disturbance "
                f"can grow at least {limits.transient:.1g}-fold before it decays, so the verdict "
                "of the interior stands."
            )
        elif limits.transient > LARGE_TRANSIENT:
            allowed = f"dt = {whole:.7g}" if limits.has_all_eigenvalues else "a larger step"
            yield (
                f"The eigenvalues of the grid allow {allowed}, but its matrix is far from "
                "normal. Past the frozen limit a disturbance can grow at least "
                f"{limits.transient:.1g}-fold before it decays, so the frozen limit stands."
            )
        elif whole < frozen * _CLEARLY_LOWER and limits.has_step:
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
