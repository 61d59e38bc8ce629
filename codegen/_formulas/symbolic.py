"""The results of a derivation as SymPy expressions."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from .._algebra import matrix
from .._algebra.axes import DT
from .._algebra.extension import Algebraic
from .._algebra.rational import Rational
from .._algebra.tidy import readable, tidy
from .._locks import cached_property
from .._symbol.linearise import Slot
from .._time.stepping import step_matrix
from .branches import Branch, branches, mode_order
from .derivation import Derivation
from .relation import Relation


def tidy_matrix(rows: matrix.Matrix) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix([[readable(entry) for entry in row] for row in rows])


class Diagonalisation:
    """The diagonalisation of F or of F_exact. Empty where a factor is of degree 3 or more."""

    def __init__(
        self, derivation: Derivation, relation: Relation, flux: matrix.Matrix | None
    ) -> None:
        self.flux, self.branches = flux, []
        if all(len(factor) <= 3 for factor in relation.factors):
            found = branches(relation.factors)
            self.branches = [found[n] for n in mode_order(derivation, [b.root for b in found])]

    @staticmethod
    def eigenvalue(branch: Branch) -> Algebraic:
        return branch.extension.root * -branch.extension.field.gen("i")

    @cached_property
    def omega(self) -> tuple[sp.Expr, ...] | None:
        return tuple(branch.root for branch in self.branches) or None

    @cached_property
    def eigenvalues(self) -> tuple[sp.Expr, ...] | None:
        return tuple(branch.expression(self.eigenvalue(branch)) for branch in self.branches) or None

    @cached_property
    def vectors(self) -> list[list[Algebraic]] | None:
        """One for each branch; None if F is defective."""
        if not self.branches or self.flux is None:
            return None
        found = []
        for n, branch in enumerate(self.branches):
            lift, value = branch.extension, self.eigenvalue(branch)
            shifted = [
                [lift(entry) - value * int(r == c) for c, entry in enumerate(row)]
                for r, row in enumerate(self.flux)
            ]
            basis, repeats = (
                matrix.null_space(shifted),
                [b.root for b in self.branches[:n]].count(branch.root),
            )
            if repeats >= len(basis):
                return None
            found.append(basis[repeats])
        return found

    @cached_property
    def eigenvectors(self) -> sp.ImmutableMatrix | None:
        if self.vectors is None:
            return None
        pairs = zip(self.branches, self.vectors, strict=True)
        return sp.ImmutableMatrix(
            [[b.expression(entry) for entry in vector] for b, vector in pairs]
        ).T


class Symbolic:
    def __init__(self, derivation: Derivation) -> None:
        self.derivation = derivation

    @cached_property
    def terms(self) -> dict[str, sp.Expr]:
        return {name: readable(value) for name, value in self.derivation.terms.items()}

    @cached_property
    def linearised(self) -> list[sp.Expr]:
        """Each is 0. A departure from the base state is a symbol such as `q[n+1, j]`."""
        d = self.derivation

        def departure(slot: Slot) -> sp.Symbol:
            level = slot.time if d.model.discrete else None
            name = str(
                d.model.grid(slot.function, level, () if d.model.is_spectral else slot.space)
            )
            for axis, count in zip(d.model.axes, slot.space * d.model.is_spectral, strict=False):
                name = f"dd{axis}(" * int(count) + name + ")" * int(count)
            return sp.Symbol(f"ddt({name})" if slot.time and level is None else name)

        return [
            sp.Add(
                *(self.coefficient(slope) * departure(slot) for slot, slope in row.slopes.items())
            )
            for row in d.symbol.scheme.rows
            if not row.is_idle
        ]

    def coefficient(self, slope: sp.Expr) -> sp.Expr:
        """Tidied, unless the scheme is too large for that."""
        return tidy(self.derivation.field(slope)) if self.derivation.has_matrices else slope

    @cached_property
    def F(self) -> sp.ImmutableMatrix | None:
        return tidy_matrix(self.derivation.F) if self.derivation.F else None

    @cached_property
    def F_exact(self) -> sp.ImmutableMatrix | None:
        return tidy_matrix(self.derivation.F_exact) if self.derivation.F_exact else None

    @cached_property
    def spectrum(self) -> Diagonalisation | None:
        d = self.derivation
        return Diagonalisation(d, d.space, d.F) if not d.obstacle and d.F else None

    @cached_property
    def exact_spectrum(self) -> Diagonalisation | None:
        d = self.derivation
        return Diagonalisation(d, d.exact, d.F_exact) if d.exact else None

    @cached_property
    def levels(self) -> list[list[sp.Expr]]:
        assert self.derivation.stepper is not None
        return [[tidy(part) for part in level] for level in self.derivation.stepper.levels]

    @cached_property
    def amplification(self) -> sp.ImmutableMatrix | None:
        d = self.derivation
        if d.obstacle and (d.stepper or not d.has_matrices):
            return None  # the powers of a large F are far too long
        if self.F is None:
            return tidy_matrix(self.derivation.stack[1])
        z = [[-DT * entry for entry in row] for row in self.F.tolist()]
        return sp.ImmutableMatrix(step_matrix(self.levels, z, _by_cofactors))

    @cached_property
    def mu(self) -> tuple[sp.Expr, ...] | None:
        if self.derivation.obstacle:
            return None
        stepper = self.derivation.stepper
        if self.spectrum and stepper and len(stepper.levels) <= 3:
            steps = (
                [_power_sum(level, -DT * value) for level in self.levels]
                for value in self.spectrum.eigenvalues or ()
            )
            found = [mu for step in steps for mu in _low_degree_roots(step) if mu != 0]
            if stepper.one_step:
                return tuple(found) or None
        else:
            groups = [_closed_roots(factor) for factor in self.derivation.full.factors]
            found = [mu for group in groups for mu in group]
        if len(found) != self.derivation.modes:
            return None
        return tuple(found[n] for n in mode_order(self.derivation, [frequency(mu) for mu in found]))

    @cached_property
    def variable(self) -> sp.Symbol:
        return sp.Symbol(self.derivation.model.variable)

    @cached_property
    def characteristic_factors(self) -> list[list[sp.Expr]]:
        """Monic, by rising powers: in μ for a fully discrete scheme, and else in λ."""
        if self.derivation.model.discrete:
            return [monic(factor) for factor in self.derivation.full.factors]
        i = self.derivation.field.gen("i")
        return [
            monic([part * i**n for n, part in enumerate(f)]) for f in self.derivation.space.factors
        ]

    @property
    def characteristic_polynomial(self) -> sp.Expr:
        return sp.Mul(
            *(_power_sum(factor, self.variable) for factor in self.characteristic_factors)
        )


def frequency(mu: sp.Expr) -> sp.Expr:
    return sp.log(mu, evaluate=bool(mu.is_number)) / (sp.I * DT)


def monic(factor: Sequence[Rational]) -> list[sp.Expr]:
    return [readable((part / factor[-1]).canonical()) for part in factor]


def _power_sum(coefficients: Sequence[sp.Expr], variable: sp.Expr) -> sp.Expr:
    return sp.Add(*(part * variable**n for n, part in enumerate(coefficients)))


def _low_degree_roots(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    if len(coefficients) == 2:
        return [-coefficients[0] / coefficients[1]]
    low, middle, top = coefficients
    if low == 0:
        return [-middle / top]
    return [(-middle / 2 + sign * sp.sqrt(middle**2 / 4 - low * top)) / top for sign in (-1, 1)]


def _closed_roots(factor: Sequence[Rational]) -> list[sp.Expr]:
    if len(factor) <= 3:
        return [branch.root for branch in branches([factor])]
    # Three-level centred schemes give quartics that are quadratics in μ ± 1/μ.
    for sign in (1, -1) if len(factor) == 5 else ():
        if (factor[0] - factor[4]).vanishes() and (factor[1] - factor[3] * sign).vanishes():
            folded = [factor[2] - factor[4] * 2 * sign, factor[3], factor[4]]
            sums = (branch.root for branch in branches([folded]))
            return [mu for y in sums for mu in _low_degree_roots([sp.S(sign), -y, sp.S.One])]
    return []


def _by_cofactors(left: matrix.Matrix, right: matrix.Matrix) -> matrix.Matrix:
    """left⁻¹ right by Faddeev and LeVerrier, which needs no pivots and so no test for zero."""
    size = len(left)
    coefficients = [sp.S.One]
    for n in range(1, size + 1):
        adjugate = matrix.polynomial(coefficients, left)
        step = matrix.product(left, adjugate)
        coefficients.insert(0, -sp.Add(*(step[m][m] for m in range(size))) / n)
    return [[-entry / coefficients[0] for entry in row] for row in matrix.product(adjugate, right)]
