"""A scheme with its ends, stepped with weights that come from its equations as they are written."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import partial

import numpy as np

from .._language import evaluation
from .._language.syntax import Grid, Known, Node, Operation, grids, rewritten
from .._line.frozen import along_the_line, known_values
from .._line.layout import Layout, Placed
from .._line.problem import LineAt, LineProblem
from .._line.states import States, Step
from .._spectrum.arrays import Complexes, Reals
from .._spectrum.multipliers import Multipliers
from .._symbol.linearise import Slot

_TINY = 2.0**-300  # an imaginary step, which gives a real slope in full (Squire and Trapp, 1998)
_NUDGE = 2.0**-20  # of a base value in a complex scheme: a central difference keeps ten digits


def _analytic(node: Node) -> Node:
    """abs of the solution, as the larger of two sides."""
    if isinstance(node, Operation) and node.op == "abs" and grids(node):
        return Operation(node.at, "max", (*node.args, Operation(node.at, "neg", node.args)))
    return node


class LineRun:
    """At given steps and parameters. The analysis gives only the base state and the layout."""

    def __init__(self, problem: LineProblem, values: Mapping[str, float], time: float) -> None:
        self._problem, self._model = problem, problem.model
        self.line = LineAt(problem, values, self._by_differences)
        self.line.time = time

    def step(self, layout: Layout, dt: float, across: tuple[float, ...]) -> Step:
        """One step on a stretch, for one wave across it."""
        states = States(self.line.entries(layout, dt, across))
        return Step(states, self.line.integrator, dt / self.line.time)

    def _by_differences(self, placed: Placed, values: Mapping[str, float]) -> dict[Slot, Complexes]:
        model, parts = self._model, self._problem.parts.items()
        varying = {name: along_the_line(model, node, values, placed.points) for name, node in parts}
        at_base, symbol = Multipliers(values, varying), self._problem.frozen.derivation.symbol
        base = {name: at_base(value).value for name, value in symbol.base.items()}
        known = evaluation.with_constants(model, values)

        def value(moved: Slot, change: Complexes, node: Node, rates: int = 0) -> Complexes | Reals:
            if isinstance(node, Known):
                return known_values(self._problem.line, node, placed.points)
            if isinstance(node, Operation):  # ddt: a rate is moved, and else its value cancels
                inner = partial(value, moved, change * (moved.time > 0), rates=1)
                at_rest = partial(value, moved, 0 * change)
                now, rest = (evaluation.evaluate(node.args[0], known, f) for f in (inner, at_rest))
                return now - rest
            assert isinstance(node, Grid)
            function = model.functions.get(node.lattice, node.name)
            is_moved = Slot(function, node.time or Fraction(rates), node.space) == moved
            return base[function] + change * is_moved

        residual = placed.equation.written.residual
        residual = rewritten(residual, _analytic) if self._problem.is_real else residual

        def moved_by(slot: Slot, change: Complexes) -> Complexes:
            return evaluation.evaluate(residual, known, partial(value, slot, change)) + 0j

        def slope(slot: Slot) -> Complexes:
            if self._problem.is_real:
                return np.imag(moved_by(slot, np.array(_TINY * 1j))) / _TINY + 0j
            change = _NUDGE * np.where(base[slot.function], abs(base[slot.function]), 1) + 0j
            return (moved_by(slot, change) - moved_by(slot, -change)) / (2 * change)

        return {slot: slope(slot) for slot in placed.equation.slopes}
