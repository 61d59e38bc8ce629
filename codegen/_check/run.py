"""The scheme itself, stepped on a periodic grid. Of the analysis it shares only the parser."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from codegen import _numeric
from codegen._check.newton import Chord, Grids, constants, responses
from codegen._input.integrators import Multistep, RungeKutta
from codegen._input.model import Model
from codegen._input.syntax import Grid, Node, Operation, calls, grids
from codegen.errors import CheckError

Lookup = Callable[[int, int], Any]  # the values of a function, by its number and its level


class Run:
    """`step` takes a state to the next. The grid has a point at each cell and at each face."""

    rest: Grids  # the base state

    def __init__(self, model: Model, values: Mapping[str, float], cells: int) -> None:
        self.model, self.dt, self.points = model, values["dt"], 2 * cells
        self.known = _numeric.with_constants(model, values)
        self.functions = (*model.unknowns, *model.auxiliaries)
        self.residuals = [equation.residual for equation in model.equations]
        is_complex = model.is_complex or any(map(np.iscomplexobj, self.known.values()))
        self.dtype: type = np.clongdouble if is_complex else np.longdouble  # for stiff equations
        self.base: Grids = np.repeat(self._base_state(), self.points, axis=1)

    def step(self, state: Grids) -> Grids:
        raise NotImplementedError

    def place(self, grid: Grid) -> tuple[int, int]:
        return self.functions.index(self.model.functions[grid.lattice]), math.ceil(grid.time or 0)

    def evaluate(self, node: Node, lookup: Lookup) -> Any:
        """ddt(...) is the difference between levels 1 and 0."""

        def special(part: Node) -> Any:
            if isinstance(part, Grid):
                return np.roll(lookup(*self.place(part)), -int(2 * part.space))
            assert isinstance(part, Operation)
            after = self.evaluate(part.args[0], lambda function, _: lookup(function, 1))
            return (after - self.evaluate(part.args[0], lookup)) / self.dt

        return _numeric.evaluate(node, self.known, special)

    def _base_state(self) -> Grids:
        given = {
            name: _numeric.evaluate(node, self.known) for name, node in self.model.base.items()
        }
        base: Grids = np.array([[given.get(name, 0)] for name in self.functions], self.dtype)
        free = [
            n for n, name in enumerate(self.functions) if name not in (*given, *self.model.unknowns)
        ]

        def residual(values: Grids) -> Grids:
            base[free] = values
            return np.array([self.evaluate(node, lambda f, _: base[f]) for node in self.residuals])

        base[free] = constants(residual, len(free), self.dtype)
        return base


class _Lines(Run):
    """The state is the unknowns, at one level or at several, oldest first."""

    def __init__(self, model: Model, values: Mapping[str, float], cells: int) -> None:
        super().__init__(model, values, cells)
        self.size, method = len(model.unknowns), model.integrator
        self._algebraic = [node for node in self.residuals if not calls(node, "ddt")]
        unknowns = self.base[: self.size]
        self._guess = np.vstack([self.base[self.size :], self.base])
        self._euler = Chord(partial(self._euler_residual, unknowns), self._guess)
        if isinstance(method, RungeKutta):
            self.A, self.b = (
                np.array([self._numbers(row) for row in method.A]),
                self._numbers(method.b),
            )
            self.rest, self.implicit = unknowns, np.triu(self.A).any()
            new = np.tile(unknowns, (len(self.b), 1))
        else:
            assert isinstance(method, Multistep)
            self.alpha, self.beta = self._numbers(method.alpha), self._numbers(method.beta)
            self.rest, self.implicit = (
                np.tile(unknowns, (len(self.alpha) - 1, 1)),
                self.beta[-1] != 0,
            )
            new = unknowns
        self._new = new
        if self.implicit:
            self._solver = Chord(self._implicit_residual(self.rest), new)

    def _numbers(self, nodes: Sequence[Node]) -> Grids:
        return np.array([_numeric.evaluate(node, self.known) for node in nodes], float)

    def _euler_residual(self, unknowns: Grids, others: Grids) -> Grids:
        """`others` is the auxiliaries now, and then every function one Euler step later."""
        levels = np.vstack([unknowns, others]).reshape(2, len(self.functions), -1)
        now = (self.evaluate(node, lambda f, level: levels[level, f]) for node in self.residuals)
        later = (self.evaluate(node, lambda f, _: levels[1, f]) for node in self._algebraic)
        return np.array([*now, *later])

    def change(self, unknowns: Grids) -> Grids:
        """Δt times the rate of the unknowns, from an Euler step of whatever stands under ddt."""
        solved = self._euler.solve(partial(self._euler_residual, unknowns), self._guess)
        return solved[-len(self.functions) :][: self.size] - unknowns

    def _changes(self, levels: Grids) -> Grids:
        return np.array(
            [self.change(level) for level in levels.reshape(-1, self.size, self.points)]
        )

    def _history(self, state: Grids) -> Grids:
        """What the earlier levels of a multistep method add up to."""
        levels = state.reshape(-1, self.size, self.points)
        return np.tensordot(self.beta[:-1], self._changes(state), 1) - np.tensordot(
            self.alpha[:-1], levels, 1
        )

    def _implicit_residual(self, state: Grids) -> Callable[[Grids], Grids]:
        if isinstance(self.model.integrator, RungeKutta):
            return lambda stages: (
                stages
                - (state + np.tensordot(self.A, self._changes(stages), 1)).reshape(stages.shape)
            )
        history = self._history(state)
        return lambda new: self.alpha[-1] * new - self.beta[-1] * self.change(new) - history

    def step(self, state: Grids) -> Grids:
        new = (
            self._solver.solve(self._implicit_residual(state), self._new) if self.implicit else None
        )
        if isinstance(self.model.integrator, Multistep):
            new = self._history(state) / self.alpha[-1] if new is None else new
            return np.vstack([state[self.size :], new])
        changes = [] if new is None else list(self._changes(new))
        for row in self.A[len(changes) :]:
            changes.append(
                self.change(state + sum(a * c for a, c in zip(row, changes, strict=False)))
            )
        return state + np.tensordot(self.b, changes, 1)


class _Levels(Run):
    """The state is each function at every earlier level that the equations need."""

    def __init__(self, model: Model, values: Mapping[str, float], cells: int) -> None:
        super().__init__(model, values, cells)
        uses = [self._uses(node) for node in self.residuals]
        self.shifts, self.newest = _offsets(
            [{f: max(t for g, t in used if g == f) for f, _ in used} for used in uses]
        )
        oldest = [
            min(
                t + shift
                for used, shift in zip(uses, self.shifts, strict=True)
                for g, t in used
                if g == f
            )
            for f in range(len(self.functions))
        ]
        self.kept = [(f, t) for f, top in enumerate(self.newest) for t in range(oldest[f], top)]
        self.rest = self.base[[f for f, _ in self.kept]]
        self._solver = Chord(partial(self._residual, self.rest), self.base)

    def _uses(self, node: Node) -> list[tuple[int, int]]:
        """The functions and levels that an equation answers to near the base state."""
        places = sorted({self.place(grid) for grid in grids(node)})

        def residual(state: Grids) -> Grids:
            return np.array([self.evaluate(node, lambda *place: state[places.index(place)])])

        slopes = abs(responses(residual, self.base[[f for f, _ in places]])[0]).max(axis=1)
        return [place for place, slope in zip(places, slopes, strict=True) if slope]

    def _table(self, state: Grids, new: Grids) -> dict[tuple[int, int], Grids]:
        return dict(zip([*self.kept, *enumerate(self.newest)], [*state, *new], strict=True))

    def _residual(self, state: Grids, new: Grids) -> Grids:
        table = self._table(state, new)

        def lookup(shift: int, function: int, level: int) -> Grids:
            return table.get((function, level + shift), self.base[function])

        pairs = zip(self.residuals, self.shifts, strict=True)
        return np.array([self.evaluate(node, partial(lookup, shift)) for node, shift in pairs])

    def step(self, state: Grids) -> Grids:
        table = self._table(state, self._solver.solve(partial(self._residual, state), self.base))
        return np.array([table[function, level + 1] for function, level in self.kept])


def _offsets(highest: Sequence[Mapping[int, int]]) -> tuple[list[int], list[int]]:
    """Pryce's method: at which level to take each equation, and to solve for each function."""
    size = len(highest)
    shifts = [-max(row.values()) for row in highest]
    for _ in range(100 * size):
        newest = [
            max(row[f] + s for row, s in zip(highest, shifts, strict=True) if f in row)
            for f in range(size)
        ]
        tight = [
            [f for f in row if row[f] + s == newest[f]]
            for row, s in zip(highest, shifts, strict=True)
        ]
        solves: dict[int, int] = {}
        for equation in range(size):
            seen: set[int] = set()
            if not _assign(equation, tight, solves, seen):
                # These equations outnumber the functions that they could be solved for.
                for stuck in (equation, *(solves[f] for f in seen)):
                    shifts[stuck] += 1
                break
        else:
            return shifts, newest
    raise CheckError("the run cannot tell which equation advances which function.")


def _assign(
    equation: int, tight: Sequence[Sequence[int]], solves: dict[int, int], seen: set[int]
) -> bool:
    for function in tight[equation]:
        if function not in seen:
            seen.add(function)
            if function not in solves or _assign(solves[function], tight, solves, seen):
                solves[function] = equation
                return True
    return False


def start(model: Model, values: Mapping[str, float], cells: int) -> Run:
    with np.errstate(all="ignore"):
        return (_Levels if model.discrete else _Lines)(model, values, cells)
