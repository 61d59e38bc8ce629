"""Time steps of a perturbation, for a fully discrete scheme and for a method of lines.

Each solve is predicted with the measured Jacobian, and corrected with the nonlinear residual of the
equations as written. A state has three axes: its time levels, newest first; the values of the
domain; and separate runs.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._language import evaluation
from ..._language.integrators import RungeKutta
from ..._language.syntax import Node
from .domain import Domain, Inconclusive, Integers
from .perturbations import Array
from .system import Solver, System

_UNREAD = -(10**6)  # the newest level of a value, until something is seen to read it


class Simulation(Protocol):
    """A scheme at one time step.

    Attributes:
        is_free: For each level and value of a state, whether it is initial data. The others follow
            from those.
    """

    domain: Domain
    is_free: NDArray[np.bool_]

    def started(self, data: Array) -> Array:
        """Return the state with some initial data, which has the shape of a state."""

    def step(self, state: Array) -> Array:
        """Return the state one time step later."""


def simulation(domain: Domain, dt: float, angles: Sequence[float] = ()) -> Simulation:
    """Return the simulation of one Fourier mode along the boundary. Raises Inconclusive."""
    system = System(domain, dt, angles)
    return _FullyDiscrete(system) if domain.model.discrete else _MethodOfLines(system, dt)


class _FullyDiscrete:
    """The solver's vector has the new level, then each level of the state, and then one 0."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.domain = domain = system.domain
        size = domain.size
        counts = [len(rule.points) for rule in domain.rules]
        # The last stage of a step may give an unknown from values at its own level.
        is_tie = [
            rule.has_one_level
            and (rule.is_boundary or rule.own.function in domain.model.auxiliaries)
            for rule in domain.rules
        ]
        self._is_tied = np.repeat(is_tie, counts)
        self._advances = ~self._is_tied & ~np.repeat(
            [r.is_definition for r in domain.rules], counts
        )
        ages = self._ages()
        self._depth = max(1, *(int(age.max()) for age in ages))
        self._zero = (self._depth + 1) * size
        self._columns = [
            np.where(term.numbers < size, age * size + term.numbers, self._zero)
            for term, age in zip(system.terms, ages, strict=True)
        ]
        self._jacobian = system.jacobian(self._columns, self._zero + 1)
        self._solve = Solver(self._jacobian[:, :size])
        self.is_free = np.tile(~self._is_tied, (self._depth, 1))

    def _ages(self) -> list[Integers]:
        """Return by how many levels each term lies before the newest one of its value."""
        terms = self._system.terms
        newest = np.append(np.where(self._advances, 0, _UNREAD), 0)
        for _ in range(len(terms) + self.domain.size):
            before = newest.copy()
            levels = [newest[term.rows] + term.read.level - term.rule.own.level for term in terms]
            for term, level in zip(terms, levels, strict=True):
                np.maximum.at(newest, term.numbers, level)
            newest[-1] = 0
            if (newest == before).all():
                is_unread = newest < _UNREAD // 2
                if not is_unread.any():
                    return [
                        (newest[term.numbers] - level) * (term.numbers < self.domain.size)
                        for term, level in zip(terms, levels, strict=True)
                    ]
                newest[is_unread] = newest[~is_unread].min()
        raise Inconclusive("the equations read a later level than they give")

    def started(self, data: Array) -> Array:
        """Ghost values and other ties at one level are made to hold at the old levels too."""
        state = (data * self.is_free[..., None]).astype(np.result_type(data, self._system.dtype))
        tied = np.flatnonzero(self._is_tied)
        if not len(tied):
            return state
        solve = Solver(self._jacobian[tied][:, tied])
        for level in reversed(range(self._depth)):
            older = state[level:].reshape(-1, state.shape[2])
            misses = self._jacobian[tied][:, : len(older)] @ older
            state[level, tied] = -solve(misses)
        return state

    def step(self, state: Array) -> Array:
        size = self.domain.size
        vector = np.zeros((self._zero + 1, state.shape[2]), state.dtype)
        vector[size:-1] = state.reshape(-1, state.shape[2])
        vector[:size] = -self._solve(self._jacobian @ vector)
        residuals = self._system.residuals(vector, self._columns)
        vector[:size] = self._solve.corrected(vector[:size], residuals)
        return vector[: self._depth * size].reshape(state.shape)


class _MethodOfLines:
    """A stage has the values Y, and their rates times Δt, which are K.

    A value under ddt in its own equation is advanced by the integrator. Each other one is
    algebraic, and gets its rate from the time derivative of its equation.
    """

    def __init__(self, system: System, dt: float) -> None:
        self._system = system
        self._dt = dt
        self.domain = domain = system.domain
        size = domain.size
        self._columns = [
            np.where(term.numbers < size, term.read.level * size + term.numbers, 2 * size)
            for term in system.terms
        ]
        jacobian = system.jacobian(self._columns, 2 * size + 1)
        self._by_values, self._by_rates = jacobian[:, :size], jacobian[:, size:-1] / dt
        self._advances = np.concatenate([[r.own.level > 0] * len(r.points) for r in domain.rules])
        self._stage_solver = cache(self._new_stage_solver)
        method = domain.model.integrator
        assert method is not None
        self._is_runge_kutta = isinstance(method, RungeKutta)
        if isinstance(method, RungeKutta):
            self._matrix = np.array([self._numbers(row) for row in method.A])
            self._weights = self._numbers(method.b)
        else:
            alpha, beta = self._numbers(method.alpha), self._numbers(method.beta)
            self._alpha, self._beta = alpha[::-1] / alpha[-1], beta[::-1] / alpha[-1]
        levels = 1 if self._is_runge_kutta else len(self._alpha) - 1
        self.is_free = np.tile(self._advances, (levels, 1))

    def _numbers(self, nodes: Sequence[Node]) -> Array:
        known = evaluation.with_constants(self.domain.model, self.domain.values)
        return np.array([evaluation.evaluate(node, known) for node in nodes])

    def _new_stage_solver(self, block: tuple[tuple[float, ...], ...]) -> Solver:
        """Return the inverse Jacobian of some stages with this block of the Butcher matrix."""
        unit = sparse.eye_array(len(block))
        advanced = sparse.diags_array(1.0 * self._advances)
        reads_a_rate = abs(self._by_rates).sum(axis=1) > 0
        differentiated = (
            sparse.diags_array(1.0 * ~(self._advances | reads_a_rate)) @ self._by_values
        )
        differentiated += sparse.diags_array(1.0 * (reads_a_rate & ~self._advances))
        by_rates = sparse.kron(unit, differentiated) - sparse.kron(np.array(block), advanced)
        equations = [sparse.kron(unit, self._by_values), sparse.kron(unit, self._by_rates)]
        return Solver(sparse.block_array([equations, [sparse.kron(unit, advanced), by_rates]]))

    def _rates(self, starts: Array, block: Array) -> Array:
        """Return the K of some stages, whose Y are these starts plus the block times the K."""
        solve = self._stage_solver(tuple(map(tuple, block.tolist())))
        runs = starts.shape[2]
        right = np.zeros((2, *starts.shape), starts.dtype)
        right[1] = starts
        predicted = solve(right.reshape(-1, runs))
        right[1] = 0
        zero = np.zeros((1, runs))
        for n, (values, rates) in enumerate(zip(*predicted.reshape(right.shape), strict=True)):
            vector = np.concatenate([values, rates / self._dt, zero])
            right[0, n] = self._system.residuals(vector, self._columns)
        _, rates = solve.corrected(predicted, right.reshape(-1, runs)).reshape(right.shape)
        return rates * self._advances[:, None]

    def started(self, data: Array) -> Array:
        return (data * self.is_free[..., None]).astype(np.result_type(data, self._system.dtype))

    def step(self, state: Array) -> Array:
        return self._runge_kutta(state) if self._is_runge_kutta else self._multistep(state)

    def _runge_kutta(self, state: Array) -> Array:
        matrix = self._matrix
        if np.triu(matrix, 1).any():
            rates = list(self._rates(np.repeat(state, len(matrix), axis=0), matrix))
        else:
            rates = []
            for n, row in enumerate(matrix):
                start = sum((a * k for a, k in zip(row, rates, strict=False) if a), state)
                rates.append(self._rates(start, matrix[n : n + 1, n : n + 1])[0])
        return sum((b * k for b, k in zip(self._weights, rates, strict=True)), state)

    def _multistep(self, state: Array) -> Array:
        new = -np.tensordot(self._alpha[1:], state, 1)[None]
        for beta, level in zip(self._beta[1:], state, strict=True):
            if beta:
                new = new + beta * self._rates(level[None], np.zeros((1, 1)))
        if beta := self._beta[0]:
            new = new + beta * self._rates(new, np.array([[beta]]))
        return np.concatenate([new, state[:-1]])
