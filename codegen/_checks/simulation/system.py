"""All the equations of a simulation, as one nonlinear system for a perturbation of the base state.

The residual of the base state itself is taken off each equation. That is the forcing which holds
an unsteady base state still, and it is 0 for a steady one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr, splu

from ..._language import evaluation
from ..._language.syntax import Grid, Known, Node, Number, walk
from .domain import Domain, Inconclusive, Integers, Read, Rule
from .perturbations import Array, Perturbed, perturbed

AMPLITUDE = 2.0**-200  # of a perturbation: far below any scale of a scheme, such as the ε of WENO
_LEAST_SCALE = 1e-100  # the square of the amplitude is still negligible beside this
_MOST_NEWTON_STEPS = 40  # besides one for each link of a chain of auxiliaries
_ROUNDING = 1e-14  # of the scaled solution
_CONVERGED = 1e-9  # of a function's size: after such a correction, the error is about its square


class Term(NamedTuple):
    """One value that a rule reads: the rows of the rule, and the value's number in each."""

    rule: Rule
    read: Read
    rows: Integers
    numbers: Integers


class System:
    """The equations at one time step, for one Fourier mode along the boundary with these `angles`.

    Attributes:
        terms: Every value that is read. A caller says where its vector holds each.
        slopes: For each term, the measured derivative of its rule at each point.
    """

    def __init__(self, domain: Domain, dt: float, angles: Sequence[float]) -> None:
        self.domain = domain
        self._known = evaluation.with_constants(domain.model, domain.values | {"dt": dt})
        self._check_scales()
        starts = np.cumsum([0, *(len(rule.points) for rule in domain.rules)])
        self.terms = [
            Term(rule, read, start + np.arange(len(rule.points)), domain.numbers(read, rule.points))
            for rule, start in zip(domain.rules, starts, strict=False)
            for read in rule.reads
        ]
        self._places = {(term.rule, term.read): n for n, term in enumerate(self.terms)}
        self._phases: list[Array] = [1.0] * len(self.terms)
        own = {rule.own.function: rule.own.offset[1:] for rule in domain.rules}
        staggering = defaultdict(float, {f: np.array(o, float) % 1 for f, o in own.items()})
        with np.errstate(all="ignore"):
            self._residuals = self._about(self._base_state())
            for n, term in enumerate(self.terms):
                across = np.array(term.read.offset[1:], float) - staggering[term.read.function]
                self._phases[n] = np.real_if_close(np.exp(1j * across @ angles), 100)[()]
            self.slopes = list(self._measured_slopes(self._residuals))
        if not all(np.isfinite(slopes).all() for slopes in self.slopes):
            raise Inconclusive("an equation is not finite at the base state")
        self.dtype = np.result_type(*self.slopes)

    def _check_scales(self) -> None:
        """Raise Inconclusive if a number of the scheme is so small that the perturbation is not."""
        parts = (part for rule in self.domain.rules for part in walk(rule.equation.residual))
        numbers = [float(part.value) for part in parts if isinstance(part, Number)]
        if any(0 < abs(number) < _LEAST_SCALE for number in (*numbers, *self._known.values())):
            raise Inconclusive("the scheme has a scale below that of the perturbation")

    def _from_the_file(self, read: Read, points: Integers) -> Array:
        """Return the values that `base` gives, or else 0."""
        node = self.domain.model.base.get(read.function)

        def coefficient(known: Node) -> Array:
            assert isinstance(known, Known)
            return self.domain.coefficient(known, points, read.offset[0])

        given = evaluation.evaluate(node, self._known, coefficient) if node else 0.0
        return given + np.zeros(len(points))

    def _about(self, base: Array) -> list[Perturbed]:
        """Return the residual of each rule about some base values."""
        return [self._residual(rule, base) for rule in self.domain.rules]

    def _residual(self, rule: Rule, base: Array) -> Perturbed:
        domain = self.domain

        def coefficient(known: Known) -> Array:
            return domain.coefficient(known, rule.points, Fraction())[:, None]

        def value(grid: Grid, is_rate: bool) -> Perturbed:
            place = self._places[rule, domain.read(grid, is_rate)]
            _, read, _, numbers = self.terms[place]
            held = self._from_the_file(read, rule.points)
            at_rest = np.where(numbers < domain.size, base.take(numbers, mode="clip"), held)
            return Perturbed(at_rest[:, None], lambda changes: changes[place])

        return perturbed(rule.equation.residual, self._known, coefficient, value)

    def _measured_slopes(self, residuals: Sequence[Perturbed]) -> Iterator[Array]:
        """Yield the response of each term's rule to a perturbation of that term alone."""
        by_rule = dict(zip(self.domain.rules, residuals, strict=True))
        changes = [0.0] * len(self.terms)
        for n, term in enumerate(self.terms):
            changes[n] = AMPLITUDE * self._phases[n]
            change = by_rule[term.rule].change
            assert change is not None
            yield (change(changes) / AMPLITUDE + np.zeros((len(term.rows), 1))).ravel()
            changes[n] = 0.0

    def _is_derived(self, rule: Rule) -> bool:
        """Return whether a rule's base values come from its equation, and not from the file."""
        model = self.domain.model
        function = rule.own.function
        if function in model.auxiliaries:
            return rule.is_definition or rule.is_boundary or function not in model.base
        is_algebraic = rule.has_one_level and (model.discrete or not rule.own.level)
        return rule.is_boundary and is_algebraic and self.domain.end is None

    def _base_state(self) -> Array:
        """Return the base value of each number, by Newton's method with time held still."""
        domain = self.domain
        rules = domain.rules
        base = np.concatenate([self._from_the_file(rule.own, rule.points) for rule in rules])
        is_derived = np.concatenate([[self._is_derived(r)] * len(r.points) for r in rules])
        base[is_derived] = np.nan_to_num(base[is_derived])
        kinds = np.unique(domain.functions, return_inverse=True)[1]
        columns = [
            np.where(domain.model.discrete or not term.read.level, term.numbers, domain.size)
            for term in self.terms
        ]
        for _ in range(_MOST_NEWTON_STEPS + len(rules)):
            residuals = self._about(base)
            sized = zip(residuals, rules, strict=True)
            misses = np.vstack([one.base + np.zeros((len(r.points), 1)) for one, r in sized])[:, 0]
            if not misses[is_derived].any():
                return base
            slopes = list(self._measured_slopes(residuals))
            jacobian = self._matrix(slopes, columns, domain.size + 1)
            # Further up a chain, an equation may have no value until its inputs have theirs.
            is_ready = is_derived & np.isfinite(misses + jacobian @ np.ones(domain.size + 1))
            ready = np.flatnonzero(is_ready)
            step = np.zeros(domain.size, np.result_type(jacobian, misses))
            step[ready] = _least_solution(jacobian[ready][:, ready], misses[ready])
            base = base - step
            sizes = np.zeros(kinds.max() + 1)
            np.fmax.at(sizes, kinds, abs(base))
            if (abs(step) <= _CONVERGED * sizes[kinds]).all():
                return base
        raise Inconclusive("the base state of the auxiliary variables did not converge")

    def _matrix(
        self, slopes: Sequence[Array], columns: Sequence[Integers], width: int
    ) -> sparse.csr_array:
        rows = np.concatenate([term.rows for term in self.terms])
        entries = np.concatenate(slopes), (rows, np.concatenate(columns))
        return sparse.csr_array(entries, (self.domain.size, width))

    def jacobian(self, columns: Sequence[Integers], width: int) -> sparse.csr_array:
        """Return the Jacobian by a vector that holds each term at these columns."""
        return self._matrix(self.slopes, columns, width)

    def residuals(self, vector: Array, columns: Sequence[Integers]) -> Array:
        """Return the nonlinear residuals, for each perturbation in the columns of a matrix."""
        changes = [
            vector[places] if phase == 1 else vector[places] * phase
            for places, phase in zip(columns, self._phases, strict=True)
        ]
        with np.errstate(all="ignore"):
            return np.concatenate([one.change(changes) for one in self._residuals if one.change])


class Solver:
    """The inverse of a Jacobian, factored with its rows and columns scaled to size 1."""

    def __init__(self, matrix: sparse.sparray) -> None:
        with np.errstate(divide="ignore"):
            self._rows = 1 / abs(matrix).max(axis=1).toarray().reshape(-1, 1)
            self._columns = 1 / abs(matrix * self._rows).max(axis=0).toarray().reshape(-1, 1)
        self._is_real = not np.iscomplexobj(matrix)
        try:
            self._factors = splu(sparse.csc_array(matrix * self._rows * self._columns.T), relax=1)
        except RuntimeError:
            raise Inconclusive("the equations are singular") from None

    def __call__(self, right: Array) -> Array:
        scaled = right * self._rows
        if self._is_real and np.iscomplexobj(scaled):
            both = self._factors.solve(np.ascontiguousarray(scaled).view(float))
            return np.ascontiguousarray(both).view(complex) * self._columns
        return self._factors.solve(scaled) * self._columns

    def corrected(self, solution: Array, residuals: Array) -> Array:
        """Return a solution after a step of Newton's method, unless it holds to rounding."""
        if abs(residuals * self._rows).max() <= _ROUNDING * abs(solution / self._columns).max():
            return solution
        return solution - self(residuals)


def _least_solution(matrix: sparse.sparray, right: Array) -> Array:
    """Return the solution, or the least one where a value is free, as that of a potential is."""
    if not right.any():
        return right
    try:
        return Solver(matrix)(right[:, None])[:, 0]
    except Inconclusive:
        return lsqr(matrix, right, atol=_CONVERGED**2, btol=_CONVERGED**2)[0]
