"""The equations as written, with a cosine of finite amplitude in one function at one level."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, partial

import numpy as np
from scipy.optimize import least_squares

from ..._language import evaluation, pairing
from ..._language.model import Model
from ..._language.syntax import Equation, Grid, Node, Number, Offset, Operation, calls, grids
from .domain import Inconclusive
from .perturbations import Array

_OFF_ROUND = 0.3  # of the spacing of the phases, so that no two values are equal
_SOLVED = 1e-12  # the relative change at which the base state counts as found
_OFF_ZERO = 1e-100  # is added to each divisor, so that a ratio of slopes 0/0 counts as 0


class CosineResponse:
    """The first harmonic of each equation, as a mean over so many `phases` of the cosine.

    Attributes:
        functions: Those that have no explicit definition, with the unknowns first.
        equations: Those that are no such definition.
        levels: The time levels that they read.
    """

    def __init__(
        self, model: Model, values: Mapping[str, float], angles: Sequence[float], phases: int
    ) -> None:
        self._phases = 2 * np.pi * (np.arange(phases) + _OFF_ROUND) / phases
        self._model = model
        self._known = evaluation.with_constants(model, values)
        self._angles = np.array(angles)
        explicit = {
            model.functions[equation.left.lattice]: equation
            for equation in model.equations
            if isinstance(equation.left, Grid) and not calls(equation.right, "ddt")
        }
        needs = {
            function: {model.functions[grid.lattice] for grid in grids(equation.right)}
            for function, equation in explicit.items()
            if function in model.auxiliaries
        }
        defined = pairing.without_cycles(needs)
        self._definitions = {function: _guarded(explicit[function]) for function in defined}
        self.functions = [f for f in (*model.unknowns, *model.auxiliaries) if f not in defined]
        definitions = [explicit[function] for function in defined]
        self.equations = [_guarded(one) for one in model.equations if one not in definitions]
        self.levels: set[int] = set()
        self._base = dict.fromkeys(self.functions, 0.0)
        self._base |= {f: evaluation.evaluate(node, self._known) for f, node in model.base.items()}
        self._solve_base([f for f in self.functions if f not in (*model.unknowns, *model.base)])

    def _solve_base(self, free: Sequence[str]) -> None:
        """Give the auxiliaries that must be solved for the values at which the equations hold."""

        def misses(values: Array) -> Array:
            self._base |= dict(zip(free, values, strict=True))
            return np.nan_to_num(np.real(self._residuals("", 0)))

        start = np.zeros(len(free))
        if misses(start).any() and free:
            misses(least_squares(misses, start, xtol=_SOLVED, ftol=_SOLVED, gtol=None).x)

    def harmonics(self, function: str, level: int) -> Array:
        """Return that of each equation, over the cosine's own. Level 1 may be that of a rate."""
        filter_ = 2 * np.exp(-1j * self._phases) / (self._model.amplitude or 1)
        found = np.array([np.mean(one * filter_) for one in self._residuals(function, level)])
        if not np.isfinite(found).all():
            raise Inconclusive("an equation is not finite at that amplitude")
        return found

    def _residuals(self, function: str, level: int) -> list[Array]:
        """Return each equation at each phase, with the cosine in one function at one level."""

        @cache
        def value(name: str, time: Fraction | None, offset: Offset) -> Array:
            if definition := self._definitions.get(name):
                home = grids(definition.left)[0]
                moved = tuple(a - b for a, b in zip(offset, home.space, strict=True))
                later = None if time is None else time - (home.time or 0)
                return evaluated(definition.right, later, moved)
            if time is not None:
                self.levels.add(math.ceil(time))
            if name != function or time is None or math.ceil(time) != level:
                return self._base[name] + np.zeros(())
            phase = self._angles @ np.array(offset, float)
            return self._base[name] + self._model.amplitude * np.cos(self._phases + phase)

        def part(time: Fraction | None, offset: Offset, node: Node) -> Array:
            if isinstance(node, Operation):  # ddt
                rate, rest = (evaluated(node.args[0], own, offset) for own in (Fraction(1), None))
                return rate - rest
            assert isinstance(node, Grid)
            moved = tuple(a + b for a, b in zip(offset, node.space, strict=True))
            later = None if time is None else time + (node.time or 0)
            return value(self._model.functions[node.lattice], later, moved)

        def evaluated(node: Node, time: Fraction | None, offset: Offset) -> Array:
            return evaluation.evaluate(node, self._known, partial(part, time, offset))

        with np.errstate(all="ignore"):
            return [evaluated(e.residual, Fraction(), self._model.origin) for e in self.equations]


def _guarded(equation: Equation) -> Equation:
    def change(node: Node) -> Node:
        if isinstance(node, Operation) and node.op == "inv" and grids(node):
            shifted = Operation(node.at, "+", (*node.args, Number(node.at, Fraction(_OFF_ZERO))))
            return Operation(node.at, "inv", (shifted,))
        return node

    return equation.rewritten(change)
