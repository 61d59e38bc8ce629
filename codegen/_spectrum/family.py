"""The roots of one view at one set of parameters and steps, for any wavenumbers, in no order."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import flint
import numpy as np

from .._locks import cached_property
from .arrays import Complexes, Reals
from .balls import Exact, NoValue
from .eigenvalues import Estimates
from .integrator import estimated_steps, rough_steps
from .pencil import CompiledPencil, Pencil
from .problem import Eigenproblem
from .refinement import Root, Test

# Of the fastest time. The rates of such a step are good to three digits at the longest waves too.
_SMALL_STEP = 2.0**-12


class Varied(NamedTuple):
    """The time step or a parameter of the equations, with one value for each point."""

    name: str
    values: Reals


class Family:
    """An array of k has a row for each point, and a column for each axis.

    One that `is_searched` is asked for many roots, which repays compiling a solver. In double
    precision, any value that is `varied` differs from point to point.
    """

    def __init__(
        self,
        problem: Eigenproblem,
        view: str,
        values: Mapping[str, float],
        is_searched: bool = False,
        varied: Varied | None = None,
    ) -> None:
        self.problem = problem
        self.view = view
        self.values = values
        self.count = problem.count(view)
        self.in_mu = view == "full"
        self.at_rest = 1 if self.in_mu else 0  # the root of a mode that stands still
        self.sizes = np.array([values[name] for name in problem.model.cell_sizes])
        self.any_k = problem.domain.anywhere[None] / self.sizes
        self._pencil = problem.pencil(view)
        equations = self._pencil or problem.scheme
        self._solver: Pencil | CompiledPencil = equations
        self._by_point: Mapping[str, Any] = values
        if varied:
            self._solver = equations.varying(varied.name)
            self._by_point = {**values, varied.name: varied.values[:, None]}
        elif is_searched:
            self._solver = equations.quickest
        self.is_truncated = self._pencil is None
        """Whether the errors in doubles are those of a finite step, which vary smoothly with k."""
        self._is_stepped = self.in_mu and not problem.model.discrete

    @cached_property
    def levels(self) -> Complexes:
        """The integrator's polynomial, by powers of μ and of z."""
        return self.problem.rough_levels(self.values)

    @cached_property
    def probe(self) -> Complexes:
        """The matrix at one wave, which stands for all of them. What is only rounding is 0."""
        pencil = self._pencil
        values = self.values
        if pencil is None:
            pencil = self.problem.scheme
            values = {**values, "dt": self._small_step}
        matrices, errors, _ = pencil.in_doubles(values, self.any_k, with_errors=True)
        assert errors is not None
        real = np.where(abs(matrices.real) <= errors, 0, matrices.real)
        imaginary = np.where(abs(matrices.imag) <= errors, 0, matrices.imag)
        return (real + 1j * imaginary)[0]

    @property
    def _small_step(self) -> float:
        """One that stands in for Δt → 0."""
        return _SMALL_STEP * self.problem.fastest_time(self.values)

    def rough(self, k: Reals) -> Complexes:
        """In doubles, with no bounds."""
        if self._pencil is None:
            return self._of_a_small_step(k).roots
        roots = self._solver.rough_roots(self._by_point, k)
        if self._is_stepped:
            roots = rough_steps(self.levels, roots * self._by_point["dt"]).reshape(len(k), -1)
        if roots.shape[1] == self.count:
            return roots
        return self._counted(Estimates.without_slopes(roots, roots.real)).roots

    def estimated(self, k: Reals, slopes_along: int | None = None) -> Estimates:
        """In doubles, with bounds on their errors."""
        if self._pencil is None:
            return self._of_a_small_step(k)
        estimates = self._solver.estimated_roots(self._by_point, k, slopes_along)
        if self._is_stepped:
            estimates = estimated_steps(self.levels, estimates, self._by_point["dt"])
        return self._counted(estimates)

    def precise(self, k: Iterable[Exact], is_settled: Test) -> list[Root]:
        """At one point, at the current precision. They are NaN where the scheme has no value."""
        point = {**self.values, **dict(zip(self.problem.model.wavenumbers, k, strict=True))}
        try:
            return self.problem.roots(self.view, point, is_settled)
        except NoValue:
            return [Root(flint.acb("nan", "nan"), flint.arb(0))] * self.count

    def _counted(self, estimates: Estimates) -> Estimates:
        """Without the spare eigenvalues of the matrix, or with the zeros that it leaves out."""
        missing = self.count - estimates.roots.shape[1]
        if missing > 0:
            return Estimates._make(np.pad(field, ((0, 0), (0, missing))) for field in estimates)
        if missing < 0:
            return estimates.chosen(np.argsort(abs(estimates.roots), axis=1)[:, -self.count :])
        return estimates

    def _of_a_small_step(self, k: Reals) -> Estimates:
        """Near the rates as Δt → 0: enough to follow them, but not to give them."""
        dt = self._small_step
        mu = self._solver.rough_roots({**self.values, "dt": dt}, k)
        nearest = np.argsort(abs(mu - 1), axis=1)[:, : self.count]
        exponents = np.log(np.take_along_axis(mu, nearest, axis=1))
        # A scheme of first order errs by about the square of its largest exponent.
        errors = 4 * abs(exponents).max(axis=1, keepdims=True) ** 2 + _SMALL_STEP**3
        return Estimates.without_slopes(exponents / dt, errors * np.ones(exponents.shape) / dt)
