"""What every kernel should give at one point, from the unlowered SymPy expressions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import flint
import sympy as sp

from codegen._algebra.field import DT, K
from codegen._algebra.precise import Evaluator, Number
from codegen._algebra.tidy import tidy
from codegen._formulas.relation import Relation
from codegen._formulas.symbolic import Symbolic

BITS = 1200
_SLOPE_STEP = flint.arb(2) ** -120
_FOR_ZERO = flint.arb(2) ** -200
Mode = dict[str, complex]


@dataclass(frozen=True)
class Values:
    entries: dict[str, list[complex]]  # the terms and the matrices, by kernel
    modes: dict[str, list[Mode]]  # by the prefix of the kernels: "", "space_" or "exact_"


class Reference:
    """Modes are eigenvalues of the matrices, so the dispersion relation is checked too."""

    def __init__(self, symbolic: Symbolic, with_space: bool) -> None:
        d = self.derivation = symbolic.derivation
        self.entries = {f"term_{name}": [term] for name, term in symbolic.terms.items()}
        self.entries["amplification"] = list(symbolic.amplification)
        self.matrices = {"": [symbolic.amplification]}
        if symbolic.F is not None:
            self.entries["F"] = list(symbolic.F)
        if with_space:
            self.matrices["space_"] = _frequency_matrices(symbolic.F, d.space)
        if d.exact:
            self.matrices["exact_"] = _frequency_matrices(symbolic.F_exact, d.exact)

    def at(self, point: Mapping[str, float]) -> Values:
        with flint.ctx.workprec(BITS):
            values = {self.derivation.known[name]: flint.arb(v) for name, v in point.items()}
            values[K] = k = values[K] if point["k"] else _FOR_ZERO
            here, beside = Evaluator(values), Evaluator(values | {K: k + k * _SLOPE_STEP})
            entries = {name: [_rounded(here(e)) for e in row] for name, row in self.entries.items()}
            roots = {
                view: [
                    [z for matrix in matrices for z in _eigenvalues(matrix, e)]
                    for e in (here, beside)
                ]
                for view, matrices in self.matrices.items()
            }
            exact = roots.get("exact_", [[]])[0]
            modes = {
                view: [_mode(z, moved, k, None if view else values[DT], exact) for z in found]
                for view, (found, moved) in roots.items()
            }
            return Values(entries, modes)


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


def _eigenvalues(matrix: Any, evaluate: Evaluator) -> list[Number]:
    rows = [[evaluate(entry) for entry in row] for row in matrix.tolist()]
    if not all(entry.is_finite() for row in rows for entry in row):
        return [flint.acb("nan", "nan")] * len(rows)
    return [z.mid() for z in flint.acb_mat(rows).eig(algorithm="approx")]


def _mode(
    root: Number, moved: Sequence[Number], k: Number, dt: Number | None, exact: Sequence[Number]
) -> Mode:
    nearest = min(moved, key=lambda z: abs(z - root).mid())
    omega, change = root, nearest - root
    if dt is not None:
        omega, change = (z.mid().log() / (flint.acb(0, 1) * dt) for z in (root, nearest / root))
    found = {
        "omega": omega,
        "damping": omega.imag,
        "phase_speed": -omega.real / k,
        "group_speed": -change.real / (k * _SLOPE_STEP),
        "slope": change / (k * _SLOPE_STEP),
        **({} if dt is None else {"mu": root}),
        **{
            f"dispersion_error {n}": abs(omega - aim) / abs(aim)
            for n, aim in enumerate(exact)
            if abs(aim) > 1e-90
        },
    }
    return {name: _rounded(value) for name, value in found.items()}


def _rounded(value: Number) -> complex:
    return complex(value.mid()) if value.is_finite() else complex("nan")
