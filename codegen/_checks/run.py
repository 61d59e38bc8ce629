"""The scheme itself, stepped on a periodic grid. Of the analysis it shares only the parser."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._language import pairing
from .._language.integrators import Multistep, RungeKutta
from .._language.syntax import Grid, Node, calls
from .._locks import cached_property
from ..errors import CheckError
from .equations import Equations, felt, find_base, steady
from .mesh import Mesh, Place, Table, Values
from .newton import Chord, Residual


class Run:
    """`step` takes a state to the next. A state has a row of values for each place in `kept`."""

    kept: list[Place]
    unread: frozenset[Place] = frozenset()  # kept only so that every function can be watched

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.model = mesh, mesh.model
        model = self.model
        self.functions = (*model.unknowns, *model.auxiliaries)
        find_base(self.mesh, model.equations, self.functions)

    def step(self, state: Values) -> Values:
        raise NotImplementedError

    @cached_property
    def rest(self) -> Values:
        """The base state."""
        return np.array([self.mesh.spread(self.mesh.base[name]) for name, _ in self.kept])

    @cached_property
    def uses(self) -> list[list[Place]]:
        """For each equation, the places to which it answers."""
        return [felt(self.mesh, equation) for equation in self.model.equations]

    @cached_property
    def auxiliaries(self) -> Equations:
        """The equations that give the auxiliaries from the unknowns, with time held still."""
        model = self.model

        def preference(n: int) -> tuple[bool, bool]:
            left = model.equations[n].left
            defines = isinstance(left, Grid) and model.functions[left.lattice] in model.auxiliaries
            return len({level for _, level in self.uses[n]}) > 1, not defines

        order = sorted(range(len(model.equations)), key=preference)
        choices = [[f for f, _ in self.uses[n] if f in model.auxiliaries] for n in order]
        rows = [(model.equations[order[n]], 0) for n in sorted(pairing.matching(choices).values())]
        mesh = steady(self.mesh, self.mesh.points)
        return Equations(mesh, rows, [(name, 0) for name in model.auxiliaries])


class Lines(Run):
    """A method of lines. The state is the unknowns, at one level or at several, oldest first."""

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh)
        model = self.model
        self.size, method = len(model.unknowns), model.integrator
        rows = [(equation, 0) for equation in model.equations]
        rows += [(equation, 1) for equation, _ in rows if not calls(equation.residual, "ddt")]
        unknown = [(f, 0) for f in model.auxiliaries] + [(f, 1) for f in self.functions]
        self._euler = Equations(self.mesh, rows, unknown)
        if isinstance(method, RungeKutta):
            self.A = np.array([self._numbers(row) for row in method.A])
            self.b, levels = self._numbers(method.b), 1
            self._is_implicit = any(z != 0 for z in self.A[np.triu_indices(len(self.b))])
        else:
            assert isinstance(method, Multistep)
            self.alpha, self.beta = self._numbers(method.alpha), self._numbers(method.beta)
            levels, self._is_implicit = len(self.alpha) - 1, self.beta[-1] != 0
        self.kept = [(f, level) for level in range(1 - levels, 1) for f in model.unknowns]

    def _numbers(self, nodes: Sequence[Node]) -> Values:
        return np.concatenate([self.mesh.evaluate(node, {}) for node in nodes])

    def change(self, unknowns: Values) -> Values:
        """Δt times the rate of the unknowns, from an Euler step of whatever stands under ddt."""
        names = self.model.unknowns
        table = self._euler.solve({(f, 0): row for f, row in zip(names, unknowns, strict=True)})
        return np.array([table[name, 1] for name in names]) - unknowns

    def _by_level(self, state: Values) -> Values:
        return state.reshape(-1, self.size, self.mesh.points)

    def _changes(self, state: Values) -> Values:
        return np.array([self.change(level) for level in self._by_level(state)])

    def _history(self, state: Values) -> Values:
        """What the earlier levels of a multistep method add up to."""
        levels = np.tensordot(self.alpha[:-1], self._by_level(state), 1)
        return np.tensordot(self.beta[:-1], self._changes(state), 1) - levels

    def _implicit_residual(self, state: Values) -> Residual:
        if isinstance(self.model.integrator, RungeKutta):
            return lambda stages: (
                stages
                - (state + np.tensordot(self.A, self._changes(stages), 1)).reshape(stages.shape)
            )
        history = self._history(state)
        return lambda new: new * self.alpha[-1] - self.change(new) * self.beta[-1] - history

    @cached_property
    def _chord(self) -> Chord:
        copies = len(self.b) if isinstance(self.model.integrator, RungeKutta) else 1
        rest = np.tile(self.rest[: self.size], (copies, 1))
        return Chord(self._implicit_residual(self.rest), rest, self.mesh.transform())

    def step(self, state: Values) -> Values:
        new = self._chord.solve(self._implicit_residual(state)) if self._is_implicit else None
        if isinstance(self.model.integrator, Multistep):
            new = self._history(state) / self.alpha[-1] if new is None else new
            return np.vstack([state[self.size :], new])
        changes = [] if new is None else list(self._changes(new))
        for row in self.A[len(changes) :]:
            earlier = (change * a for a, change in zip(row, changes, strict=False))
            changes.append(self.change(sum(earlier, state)))
        return state + np.tensordot(self.b, np.array(changes), 1)


class Levels(Run):
    """A fully discrete scheme. The state is each function at every level that is still needed."""

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh)
        model = self.model
        if (paired := pairing.offsets([dict(used) for used in self.uses])) is None:
            raise CheckError("the run cannot tell which equation advances which function.")
        shifts, newest = paired
        read = {(f, t + n) for used, n in zip(self.uses, shifts, strict=True) for f, t in used}
        oldest = {f: min(t for g, t in read if g == f) for f in newest}
        self.unread = frozenset((f, top - 1) for f, top in newest.items() if oldest[f] == top)
        self.kept = [(f, t) for f in self.functions for t in range(oldest[f], newest[f])]
        self.kept += sorted(self.unread)
        rows = zip(model.equations, shifts, strict=True)
        self._equations = Equations(self.mesh, rows, newest.items())

    def step(self, state: Values) -> Values:
        table: Table = self._equations.solve(dict(zip(self.kept, state, strict=True)))
        return np.array([table[function, level + 1] for function, level in self.kept])


def start(mesh: Mesh) -> Run:
    """A run of its scheme, at its dx, dt and parameters."""
    return Levels(mesh) if mesh.model.discrete else Lines(mesh)
