"""The weights of every equation of a scheme on a line, at given parameters and steps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from .._algebra.precise import approximate
from .._language import limits
from .._language.axes import with_cell_sizes
from .._language.syntax import Known, knowns
from .._spectrum.arrays import Complexes, Indices, Reals
from .._spectrum.balancing import balancing_shifts
from .._spectrum.integrator import rough_steps
from .._spectrum.multipliers import Multipliers
from .._spectrum.validity import Undefined
from .._symbol.linearise import Slot
from .._symbol.stages import multiples
from ..errors import LimitError
from .base_state import BaseState
from .frozen import HALF_LINE, Frozen, along_the_line
from .layers import deepest_variation
from .layout import Layout, Placed, Stretch
from .nonuniform import BASE_OF
from .owners import Owned, level
from .problem import LineProblem


class Entries(NamedTuple):
    """The matrix polynomial Σ weight · z^level, where z is μ, or else λ times a unit of time.

    Each row has the level 0 at its own value. A value here is the true one over its unit.
    """

    layout: Layout
    rows: Indices
    columns: Indices
    levels: Indices
    weights: Complexes
    units: Reals


class LineAt:
    """The problem at one set of parameters and cell sizes.

    Attributes:
        time: The unit of the rates λ of a method of lines.
        weights: Gives those of each equation of a layout, at a step and a jitter of the base state.
    """

    def __init__(self, problem: LineProblem, values: Mapping[str, float]) -> None:
        self.problem, self.model = problem, problem.model
        self.values = with_cell_sizes(self.model.axes, values)
        self.values.pop("dt", None)
        self.time = 1.0
        self.weights = lru_cache(maxsize=4)(self._new_weights)
        self.base_state = lru_cache(maxsize=4)(self._new_base_state)
        self.layer = cache(self._new_layer)
        self.integrator: Complexes | None = None
        if not self.model.discrete:
            every = problem.frozen.model.parameters | self.values
            self.integrator = problem.frozen.problem.rough_levels(every)

    def coefficients(
        self, layout: Layout, dt: float, points: Indices, names: Sequence[str], jitter: float = 0.0
    ) -> dict[str, Reals]:
        """Return some parameters of the frozen scheme, at some points of a layout."""
        found = {}
        for name in names:
            part = self.problem.parts[name]
            if isinstance(part, Known) and part.name.startswith(BASE_OF):
                base = self.base_state(layout.stretch, dt, jitter)
                found[name] = base.at(part.name.removeprefix(BASE_OF), part.offset, points)
            else:
                found[name] = along_the_line(self.model, part, self.values, points)
        return found

    def layouts(self) -> dict[str, Layout]:
        """Return the grid, or else a stretch beside each end, by name."""
        problem = self.problem
        if problem.line.cells:
            return {"grid": problem.grid()}
        return {end: problem.beside(end, self.layer(end)) for end in problem.lines}

    def _new_base_state(self, stretch: Stretch, dt: float, jitter: float) -> BaseState:
        problem = self.problem
        values = self.values | {"dt": dt}
        return BaseState(self.model, problem.interior, problem.lines, stretch, values, jitter)

    def _new_layer(self, end: str) -> int:
        """Return how many cells from an end the coefficients still vary."""
        problem = self.problem
        if problem.line.cells or not any(knowns(e.residual) for e in problem.line.equations):
            return 0
        parts = Frozen(replace(self.model, line=replace(problem.line, ends={}))).parts.values()
        depth = max(
            deepest_variation(self.model, n, self.values, end, problem.reach) for n in parts
        )
        if depth > limits.LAYER:
            raise self.model.at.error(
                f"the coefficients still vary {depth} cells from the {end} end, past the limit of "
                f"{limits.LAYER}. Give the key 'grid', or --cells.",
                LimitError,
            )
        return depth + problem.reach

    def varying_in(self, equations: Sequence[Owned]) -> list[str]:
        """The parameters of the frozen scheme that some equations hold."""
        slopes = (slope for one in equations for slope in one.slopes.values())
        used = {symbol.name for slope in slopes for symbol in slope.free_symbols}
        return [name for name in self.problem.parts if name in used]

    def _weights(
        self, layout: Layout, placed: Placed, dt: float, jitter: float
    ) -> dict[Slot, Complexes]:
        names = self.varying_in([placed.equation])
        varying = self.coefficients(layout, dt, placed.points, names, jitter)
        evaluate = Multipliers(self.values | {"dt": dt}, varying)
        return {
            slot: sum(_number(n) * evaluate(f).value for f, n in multiples(slope).items())
            + np.zeros(())
            for slot, slope in placed.equation.slopes.items()
        }

    def _new_weights(self, layout: Layout, dt: float, jitter: float) -> list[dict[Slot, Complexes]]:
        with np.errstate(all="ignore"):
            found = [self._weights(layout, placed, dt, jitter) for placed in layout.placed]
        for placed, weights in zip(layout.placed, found, strict=True):
            is_finite = np.isfinite(sum(weights.values(), np.zeros(len(placed.points))))
            if not is_finite.all():
                point = int(placed.points[~is_finite][0])
                where = f"N{point - HALF_LINE or ''}" if point > HALF_LINE // 2 else point
                error = placed.equation.written.at.error(
                    f"this is not real and finite at the point {where}. If that is an end, give "
                    "it a boundary line of its own."
                )
                raise Undefined(str(error))
        return found

    def entries(
        self,
        layout: Layout,
        dt: float,
        across: Sequence[float] = (),
        balanced: bool = True,
        jitter: float = 0.0,
    ) -> Entries:
        """For the wave with these angles on the other axes. `jitter` is that of the base state."""
        parts = []
        for placed, weights in zip(layout.placed, self.weights(layout, dt, jitter), strict=True):
            for slot, columns in placed.columns.items():
                angle = sum(a * float(n) for a, n in zip(across, slot.space[1:], strict=True))
                age = level(slot) - placed.equation.top
                factor = np.exp(1j * angle) / (1.0 if self.model.discrete else self.time) ** age
                fields = np.broadcast_arrays(placed.rows, columns, age, weights[slot] * factor)
                parts.append([field[columns >= 0] for field in fields])
        rows, columns, levels, every = map(np.concatenate, zip(*parts, strict=True))
        every = every if every.imag.any() else every.real
        found = Entries(layout, rows, columns, levels, every, np.ones(len(layout.functions)))
        return _balanced(found) if balanced else found

    def steps(self, roots: Complexes, dt: float) -> Complexes:
        """The μ of some roots z, on a new last axis."""
        if self.integrator is None:
            return roots[..., None]
        return rough_steps(self.integrator, roots * (dt / self.time))


@lru_cache(maxsize=1 << 12)
def _number(number: sp.Expr) -> complex:
    return approximate(number, {})


def _balanced(entries: Entries) -> Entries:
    """With a unit for each function in which they drive each other alike, and rows of size 1."""
    layout, rows, columns, _, weights, _ = entries
    sizes, count = abs(weights), len(layout.names)
    own = np.zeros(len(layout.functions))
    np.maximum.at(own, rows, sizes * (rows == columns))
    own[own == 0] = 1
    coupling, is_inside = np.zeros((count, count)), ~layout.is_given[rows]
    pairs = layout.functions[rows], layout.functions[columns]
    np.maximum.at(coupling, pairs, sizes / own[rows] * is_inside)
    with np.errstate(divide="ignore"):
        units = np.exp2(balancing_shifts(np.log2(coupling))[0])[layout.functions]
    weights = weights * units[columns]
    largest = np.zeros(len(units))
    np.maximum.at(largest, rows, abs(weights))
    return entries._replace(weights=weights / np.where(largest, largest, 1)[rows], units=units)
