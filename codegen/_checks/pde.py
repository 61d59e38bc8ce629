"""The pde as written, applied to a small wave. It shares only the parser with the analysis."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import flint
import numpy as np

from .._algebra.precise import Evaluator
from .._formulas.symbolic import Symbolic
from .._language.model import Model
from .._language.syntax import Grid, Name, Node, Operation
from .compare import Complexes, Pair, doubles
from .equations import find_base
from .mesh import Mesh, Table, Values, amplitude, constant, each, largest, wave
from .newton import as_array, product, pseudo_inverse

_POINTS = 5
_MOST_TRIALS = 9  # each costs a pass over every equation for every field


class _Phases(Mesh):
    """One period of a wave. Its fields depend on φ = ωt + kx alone, so ddt is ω d/dφ."""

    def __init__(self, model: Model, values: Mapping[str, float]) -> None:
        super().__init__(model, values, _POINTS)
        self.steady, self.omega = True, flint.acb(0)
        self.equations = [equation.rewritten(self._indexed) for equation in model.pde]
        waves = {count: wave(_POINTS, count) for count in range(-2, 3)}
        self._slope = sum(np.outer(waves[m], waves[-m]) * flint.acb(0, m) for m in waves) / _POINTS
        self._ripple, self._filter = (waves[1] + waves[-1]) * amplitude(), waves[-1] / _POINTS
        find_base(self, self.equations, model.pde_fields)

    def _indexed(self, node: Node) -> Node:
        if isinstance(node, Name) and node.name in self.model.pde_fields:
            return Grid(node.at, node.name, None, self.model.origin)
        return node

    def derivative(self, node: Operation, table: Table, shift: int) -> Values:
        values = self.evaluate(node.args[0], table)
        if len(values) == 1:
            return constant(0)
        rates = constant(self.omega), *(self.known[name] for name in self.model.wavenumbers)
        rate = rates[self.model.derivatives.index(node.op)]
        return self._slope @ (values - values[:1]) * rate

    def symbol(self, omega: Any) -> Values:
        """How each equation answers to each field, for a wave of this frequency."""
        self.omega, columns = flint.acb(omega), []
        for name in self.model.pde_fields:
            table = {(name, 0): self.base[name] + self._ripple}
            misses = [self.spread(self.evaluate(eq.residual, table)) for eq in self.equations]
            columns.append(np.array(misses) @ self._filter / amplitude())
        return each(lambda z: z, np.array(columns).T)


def pairs(symbolic: Symbolic, omega: Complexes, point: Mapping[str, float]) -> Iterator[Pair]:
    """The determinant of the pde must have just these roots, and F_exact must give its modes."""
    phases = _Phases(symbolic.derivation.symbol.unforced, point)
    size = float(abs(omega).max()) or 1.0
    trials = [*(complex(root) * (1.3 + 0.4j) for root in omega if abs(root) > 1e-9 * size)]
    trials = trials[:: 1 + len(trials) // _MOST_TRIALS]
    trials += [size * (0.2 - 1.9j), size * (-2.3 + 0.7j)]
    ratios = [
        flint.acb_mat(phases.symbol(trial).tolist()).det()
        / complex(np.prod((trial - omega) / size))
        for trial in trials
    ]
    relative = [ratio / ratios[0] for ratio in ratios]
    yield Pair("its determinant over that of the exact omega", np.ones(len(trials)), relative)
    if symbolic.F_exact is None:
        return
    evaluate = Evaluator({symbolic.derivation.known[name]: v for name, v in point.items()})
    flux = flint.acb_mat([list(map(evaluate, row)) for row in symbolic.F_exact.tolist()])
    values, vectors = flux.eig(right=True, algorithm="approx")
    for value, vector in zip(values, as_array(vectors).T, strict=True):
        matrix = phases.symbol(value * 1j)
        own, others = matrix[:, : len(vector)], matrix[:, len(vector) :]
        misses = product(own, vector[:, None])
        if others.size:  # the other fields take whatever values suit the equations best
            misses = misses - product(others, product(pseudo_inverse(others), misses))
        share = largest(misses) / (largest(phases.symbol(trials[-1])) * largest(vector))
        yield Pair("1 plus the residual of a mode of F_exact", 1, 1 + doubles(share))
