"""What every kernel should give at one point, from the unlowered SymPy expressions."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import flint
import sympy as sp

from .._algebra.precise import Evaluator, Number
from .._algebra.tidy import tidy
from .._formulas.relation import Relation
from .._formulas.symbolic import Symbolic
from .._locks import cached_property
from .._process import precision
from .._spectrum.integrator import step_matrix
from .._spectrum.problem import eigenproblem

_SLOPE_STEP = flint.arb(2) ** -120
_TINY_STEP, _TINY_STEP_BITS = flint.arb(2) ** -280, 1500  # far below the step of a slope
_FOR_ZERO = flint.arb(2) ** -200  # stands for k = 0, where a speed is a limit
_AT_REST = 1e-90  # a smaller exact ω is rounding of 0, and has no relative error
Mode = dict[str, complex]
Numbers = dict[str, list[Number]]


@dataclass(frozen=True)
class Values:
    entries: dict[str, list[complex]]  # the terms and the matrices, by kernel
    modes: dict[str, list[Mode]]  # by the prefix of the kernels: "", "space_" or "exact_"


class Reference:
    """Modes are eigenvalues of the matrices, so the dispersion relation is checked too."""

    bits = 1200

    def __init__(self, symbolic: Symbolic, names: Collection[str]) -> None:
        self.symbolic, self.derivation, self.names = symbolic, symbolic.derivation, names

    def at(self, point: Mapping[str, float]) -> Values:
        """The entries and the modes there. Group speeds are difference quotients in k."""
        with precision(self.bits):
            here = {name: flint.arb(value) for name, value in point.items()}
            names = self.derivation.model.wavenumbers
            if not any(point[name] for name in names):
                here[names[0]] = _FOR_ZERO
            k = (
                here["k"]
                if len(names) == 1
                else flint.arb(sum(here[n] ** 2 for n in names)).sqrt().mid()
            )
            entries, roots = self._exactly(here)
            moved = [self._exactly(here | {n: here[n] + k * _SLOPE_STEP})[1] for n in names]
            exact = roots.get("exact_", [])
            modes = {
                view: [
                    _mode(z, [m[view] for m in moved], k, None if view else here["dt"], exact)
                    for z in found
                ]
                for view, found in roots.items()
            }
            return Values({name: list(map(_rounded, row)) for name, row in entries.items()}, modes)

    def _frequencies_of_a_tiny_step(self, point: Mapping[str, Any]) -> list[Number]:
        """For the view Δt → 0 of a fully discrete scheme, where no polynomial gives it."""
        problem, dt = eigenproblem(self.derivation), point["dt"] * _TINY_STEP
        with precision(_TINY_STEP_BITS):
            steps = _eigenvalues(problem.scheme.in_balls({**point, "dt": dt}).tolist())
            nearest = sorted(steps, key=lambda mu: abs(mu - 1).mid())[: problem.count("space")]
            return [((mu - 1) / flint.acb(0, dt)).mid() for mu in nearest]

    def _terms(self, evaluate: Evaluator) -> Numbers:
        terms = ((f"term_{name}", term) for name, term in self.symbolic.terms.items())
        return {name: [evaluate(term)] for name, term in terms if name in self.names}

    def _evaluator(self, point: Mapping[str, Any]) -> Evaluator:
        return Evaluator({self.derivation.known[name]: value for name, value in point.items()})

    @cached_property
    def _matrices(self) -> dict[str, list[Any]]:
        symbolic, d = self.symbolic, self.derivation
        matrices = {"": [symbolic.amplification]}
        if "space_omega" in self.names and d.space.degree:
            matrices["space_"] = _frequency_matrices(symbolic.F, d.space)
        if d.exact:
            matrices["exact_"] = _frequency_matrices(symbolic.F_exact, d.exact)
        return matrices

    def _exactly(self, point: Mapping[str, Any]) -> tuple[Numbers, Numbers]:
        """The entries of each kernel that has some, and the roots of each view: μ, or else ω."""
        evaluate = self._evaluator(point)
        matrices = {"amplification": self.symbolic.amplification, "F": self.symbolic.F}
        entries = {name: list(map(evaluate, m)) for name, m in matrices.items() if m is not None}
        roots = {
            view: [
                z for m in found for z in _eigenvalues([list(map(evaluate, r)) for r in m.tolist()])
            ]
            for view, found in self._matrices.items()
        }
        if "space_omega" in self.names and "space_" not in roots:
            roots["space_"] = self._frequencies_of_a_tiny_step(point)
        return self._terms(evaluate) | entries, roots


class NumericReference(Reference):
    """The matrices are solved for in high precision, and FLINT's own QR finds their eigenvalues."""

    def __init__(self, symbolic: Symbolic, names: Collection[str]) -> None:
        super().__init__(symbolic, names)
        self.bits = 448 if self.derivation.obstacle else self.bits

    def _exactly(self, point: Mapping[str, Any]) -> tuple[Numbers, Numbers]:
        """As in the base class, from the matrices of the eigenproblem."""
        problem, entries = eigenproblem(self.derivation), self._terms(self._evaluator(point))
        matrix, roots = problem.scheme.in_balls(point).mid(), dict[str, list[Number]]()
        found = _eigenvalues(matrix.tolist())
        if self.derivation.stepper:
            levels, dt = problem.levels(point), point["dt"]
            roots["space_"] = [rate * flint.acb(0, -1) for rate in found]
            steps = (step_matrix(levels, flint.acb_mat([[rate * dt]])) for rate in found)
            found = [mu for step in steps for mu in _eigenvalues(step.tolist())]
            entries["F"] = (-matrix).entries()
            matrix = step_matrix(levels, matrix * dt)
        roots[""] = found
        if self.derivation.model.discrete and "space_omega" in self.names:
            roots["space_"] = self._frequencies_of_a_tiny_step(point)
        if "amplification" in self.names:
            entries["amplification"] = matrix.entries()
        if problem.pde:
            count = problem.count("exact")
            rates = _eigenvalues(problem.pde.in_balls(point).tolist())
            rates = sorted(rates + [flint.acb(0)] * count, key=lambda z: abs(z).mid())[-count:]
            roots["exact_"] = [rate * flint.acb(0, -1) for rate in rates]
        return entries, roots


def _frequency_matrices(flux: sp.ImmutableMatrix | None, relation: Relation) -> list[Any]:
    """Matrices whose eigenvalues are ω: iF, or else a companion matrix for each factor."""
    if flux is not None:
        return [flux.applyfunc(lambda entry: sp.Mul(sp.I, entry, evaluate=False))]
    return [
        sp.Matrix(
            [
                [-tidy(part / factor[-1]) for part in factor[-2::-1]],
                *sp.eye(len(factor) - 1).tolist()[:-1],
            ]
        )
        for factor in relation.factors
    ]


def _eigenvalues(rows: list[list[Number]]) -> list[Number]:
    if not all(entry.is_finite() for row in rows for entry in row):
        return [flint.acb("nan", "nan")] * len(rows)
    return [z.mid() for z in flint.acb_mat(rows).eig(algorithm="approx")]


def _mode(
    root: Number, moved: Sequence[list[Number]], k: Number, dt: Number | None, exact: list[Number]
) -> Mode:
    """`moved` has the roots after a small step along each axis."""
    nearest = [min(roots, key=lambda z: abs(z - root).mid()) for roots in moved]
    omega, changes = root, [z - root for z in nearest]
    if dt is not None:
        ratios = root, *(z / root for z in nearest)
        omega, *changes = (z.mid().log() / (flint.acb(0, 1) * dt) for z in ratios)
    slopes = [change / (k * _SLOPE_STEP) for change in changes]
    found = {
        "omega": omega,
        "damping": omega.imag,
        "phase_speed": -omega.real / k,
        **{f"group_speed {axis}": -slope.real for axis, slope in enumerate(slopes)},
        "slope": max(slopes, key=lambda slope: abs(slope).mid()),
        **({} if dt is None else {"mu": root}),
        **{
            f"dispersion_error {n}": abs(omega - aim) / abs(aim)
            for n, aim in enumerate(exact)
            if abs(aim) > _AT_REST
        },
    }
    return {name: _rounded(value) for name, value in found.items()}


def _rounded(value: Number) -> complex:
    return complex(value.mid()) if value.is_finite() else complex("nan")
