"""A scheme on a line: its linearised equations and boundary conditions, and its grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

import sympy as sp

from .._algebra.axes import DT
from .._algebra.field import is_zero
from .._language import evaluation
from .._language.line import ENDS
from .._language.model import Model
from .._language.syntax import Equation, Node, names
from .._spectrum.spectrum import Spectrum
from .._spectrum.validity import Undefined
from .._symbol.linearise import Lineariser
from ..errors import InputError
from .frozen import HALF_LINE, Frozen
from .layout import Layout, Stretch
from .nonuniform import functions_in, is_linear, nonuniform_functions
from .owners import Slopes, end_owners, interior_owners
from .refined import with_mesh

_SAME_SIZE = 1e-9  # a given dx may differ by this share from that of the grid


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
