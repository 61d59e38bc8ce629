"""A scheme on a line: its equations, and their weights at given values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from .._algebra.axes import DT
from .._algebra.field import is_zero
from .._algebra.precise import approximate
from .._language import evaluation, limits
from .._language.axes import with_cell_sizes
from .._language.line import ENDS
from .._language.model import Model
from .._language.syntax import Equation, Known, Node, knowns, names
from .._spectrum.arrays import Complexes, Indices, Reals
from .._spectrum.balancing import balancing_shifts
from .._spectrum.integrator import rough_steps
from .._spectrum.multipliers import Multipliers
from .._spectrum.spectrum import Spectrum
from .._spectrum.validity import Undefined
from .._symbol.linearise import Lineariser, Slot
from .._symbol.stages import multiples
from ..errors import InputError, LimitError
from .base_state import BaseState
from .frozen import HALF_LINE, Frozen, along_the_line
from .layers import deepest_variation
from .layout import Layout, Placed, Stretch
from .nonuniform import BASE_OF, functions_in, is_linear, nonuniform_functions
from .owners import Owned, Slopes, end_owners, interior_owners, level
from .refined import with_mesh

_SAME_SIZE = 1e-9  # a given dx may differ by this share from that of the grid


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


class LineProblem:
    """`spectrum_of` gives that of a model with constant coefficients, as `interior` is one.

    Attributes:
        frozen: The spectrum with the coefficients of one point as parameters.
        reach: How many cells from its own value an equation reads, with its auxiliaries.
    """

    def __init__(
        self, model: Model, interior: Spectrum | None, spectrum_of: Callable[[Model], Spectrum]
    ) -> None:
        assert model.line is not None
        self.model, self.line = model, model.line
        if not (self.line.cells or self.line.ends):
            raise model.at.error("coefficients that vary need the key 'grid', or 'boundary'.")
        if not (self.line.cells or self.line.has_interior):
            raise model.at.error(
                "the coefficients do not become constant away from the ends, so there is no half "
                "line to analyse. Give the key 'grid', or --cells."
            )
        self.interior_spectrum = interior
        self._spectrum_of = spectrum_of
        self._is_linear = is_linear(model)
        frozen = self._freeze(())
        if disturbed := self._disturbed_by_boundaries(frozen):
            frozen = self._freeze(disturbed)
        self.lines = {
            end: end_owners(model, end, list(map(self._slopes, lines)), self.line.ends[end])
            for end, lines in frozen.ends.items()
        }
        on_the_left = {line.function for line in self.lines.get("left", ())}
        rows = self._symbol.scheme.rows
        self.interior = interior_owners(model, rows, self.line.equations, on_the_left)
        reaches = [max(abs(s.space[0] - one.home) for s in one.slopes) for one in self.interior]
        chained = sum(r for r, one in zip(reaches, self.interior, strict=True) if one.is_definition)
        self.reach = max(1, math.ceil(max(reaches) + chained))
        self._layout = lru_cache(maxsize=8)(self._new_layout)

    def _freeze(self, disturbed: Iterable[str]) -> Frozen:
        nonuniform = nonuniform_functions(self.model, disturbed)
        if self._is_linear and not self.model.has_varying_base:
            nonuniform = set()
        frozen = Frozen(self.model, nonuniform)
        self.parts, self.frozen = frozen.parts, self._spectrum_of(frozen.model)
        self._symbol = self.frozen.derivation.symbol
        return frozen

    def _disturbed_by_boundaries(self, frozen: Frozen) -> set[str]:
        """Return the functions of each boundary condition that a uniform base state fails."""
        if self._is_linear:
            return set()
        at_base = Lineariser(self._symbol.model, self._symbol.known, self._symbol.base)
        nonuniform = nonuniform_functions(self.model)
        disturbed = set()
        for condition in (one for some in frozen.ends.values() for one in some):
            functions = functions_in(self.model, condition.residual)
            if functions & nonuniform or not is_zero(at_base.value(condition.residual)):
                disturbed |= functions
        return disturbed if self.line.cells else set()

    def _slopes(self, line: Equation) -> Slopes:
        symbol = self._symbol
        return symbol.resolved(
            Lineariser(symbol.model, symbol.known, symbol.base).gradient(line.residual)
        )

    @property
    def depends_on_base(self) -> bool:
        """Whether the base state matters: it enters the linearisation, or was given to vary."""
        return not self._is_linear or self.model.has_varying_base

    @property
    def has_kinks(self) -> bool:
        """Whether a min, max or abs has a side that the base state chooses."""
        every = (*self.interior, *(one for some in self.lines.values() for one in some))
        slopes = (slope for one in every for slope in one.slopes.values())
        return self.depends_on_base and any(slope.has(sp.sign) for slope in slopes)

    @property
    def has_cell_size(self) -> bool:
        """Whether Δx matters, if only in a coefficient or in a boundary condition."""
        sized = self.model.holding(self.model.cell_sizes)
        nodes = (*self.line.expressions, *self.model.base.values())
        return any(name.name in sized for node in nodes for name in names(node))

    @property
    def is_real(self) -> bool:
        """Whether a wave across the line does what its mirror image does."""
        every = (*self.interior, *(line for lines in self.lines.values() for line in lines))
        return not any(slope.has(sp.I) for one in every for slope in one.slopes.values())

    @property
    def has_rays(self) -> bool:
        """Whether one set of rates serves every step."""
        lines = (line for some in self.lines.values() for line in some)
        holds_step = any(slope.has(DT) for line in lines for slope in line.slopes.values())
        return self.frozen.problem.has_rays and not holds_step

    def ends_with(self, name: str) -> list[str]:
        """Return the ends whose analysis depends on a parameter or a step."""
        model = self.model
        dependent = model.holding([name])
        shared = [*(one.residual for one in self.line.equations), *model.base.values()]
        shared += model.integrator.entries if model.integrator else ()

        def holds(nodes: Iterable[Node]) -> bool:
            return any(used.name in dependent for node in nodes for used in names(node))

        is_everywhere = self.line.cells or name in model.steps or holds(shared)
        ends = self.line.ends.items()
        return [end for end, some in ends if is_everywhere or holds(one.residual for one in some)]

    def on_mesh(self, cells: int) -> LineProblem:
        """Return the same problem on another number of cells."""
        return LineProblem(with_mesh(self.model, cells), self.interior_spectrum, self._spectrum_of)

    def _new_layout(self, stretch: Stretch) -> Layout:
        return Layout(self.model, self.interior, self.lines, stretch)

    def grid(self) -> Layout:
        """The whole of the finite grid."""
        assert self.line.cells is not None
        ends = ENDS if self.line.ends else ()
        return self._layout(Stretch(0, self.line.cells, ends, is_ring=not ends))

    def beside(self, end: str, cells: int) -> Layout:
        """So many cells at one end, and a few more, cut off from the rest."""
        read = (slot for line in self.lines.get(end, ()) for slot in line.slopes)
        cells += math.ceil(max((abs(slot.space[0]) for slot in read), default=0)) + 12 * self.reach
        last = self.line.cells or HALF_LINE
        return self._layout(
            Stretch(0, cells, (end,)) if end == "left" else Stretch(last - cells, last, (end,))
        )

    def with_cell_size(self, given: Mapping[str, float]) -> dict[str, float]:
        """With the dx that the span of the grid sets, if it has one."""
        if not (self.line.span and self.line.cells):
            return dict(given)
        known = evaluation.with_constants(
            self.model, {"dx": math.nan, **self.model.parameters, **given}
        )
        low, high = (float(evaluation.evaluate(end, known)) for end in self.line.span)
        dx = (high - low) / self.line.cells
        if not 0 < dx < math.inf:
            raise Undefined(f"x must rise along the grid, and not run from {low:g} to {high:g}.")
        if not math.isclose(given.get("dx", dx), dx, rel_tol=_SAME_SIZE):
            raise InputError(f"grid.x makes dx = {dx:.10g}. Leave out dx, or give other cells.")
        return {**given, "dx": dx}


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
