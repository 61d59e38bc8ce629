"""The modes in doubles from compiled code, which NumPy and FLINT then mend where it is in doubt."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._c.running.numeric import Outcome, PlacedModes
from .._locks import cached_property
from .arrays import Complexes, Reals
from .problem import Eigenproblem


class CompiledModes:
    """At one set of parameters and steps."""

    def __init__(
        self, placed: PlacedModes, problem: Eigenproblem, values: Mapping[str, float]
    ) -> None:
        self._placed = placed
        self._problem = problem
        self._values = values

    def has_view(self, view: str) -> bool:
        """The limit Δt → 0 of a fully discrete scheme is in no table."""
        return view != "space" or not self._problem.model.discrete

    def fill(
        self, view: str, quantity: str, k: Reals, out: NDArray[Any], accuracy: float = 0.0
    ) -> Outcome:
        """Write a row of `out` for each row of k."""
        return self._placed(view, quantity, self._setting, k, out, accuracy)

    def offsets(self, view: str, k: Reals) -> Complexes:
        """Roughly μ - 1 or λ of each mode, in its place."""
        offsets = np.empty((len(k), self._problem.count(view)), complex)
        self.fill(view, "offsets", k, offsets)
        return offsets

    @cached_property
    def _setting(self) -> Reals:
        """As templates/c/numeric/tables.c lays it out."""
        problem = self._problem
        values = self._values
        parts = [
            np.array([values[name] for name in (*problem.model.cell_sizes, "dt")]),
            problem.scheme.in_doubles.factors(values),
        ]
        if problem.pde:
            parts.append(problem.pde.in_doubles.factors(values))
        if not problem.model.discrete:
            parts.append(problem.rough_levels(values).real.ravel())
        return np.concatenate(parts)
