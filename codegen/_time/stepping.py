"""An integrator applied to dq/dt = (Z/Δt) q: the polynomial Σ μˡ T_l(Z) that it leaves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from .._algebra import matrix
from .._algebra.axes import DT
from .._algebra.field import Field
from .._algebra.rational import Rational, cleared, horner
from .._language.integrators import Integrator, RungeKutta
from .._language.syntax import Node


class Stepper:
    """`levels[l]` holds the coefficients of T_l, by rising powers of Z.

    For a Runge-Kutta method, `table` has the rows of A and then b.
    """

    def __init__(self, field: Field, method: Integrator, value: Callable[[Node], Rational]) -> None:
        self.field = field
        for entry in method.entries:
            if "i" in value(entry).generators:
                raise entry.at.error("the coefficients of an integrator must be real.")
        if isinstance(method, RungeKutta):
            weights, z = [value(b) for b in method.b], field.gen("x")
            self.table = [*([value(a) for a in row] for row in method.A), weights]
            rows = [
                [(m == n) - z * a for m, a in enumerate(row)]
                for n, row in enumerate(self.table[:-1])
            ]
            stages = matrix.solve(rows, [[field(1)] for _ in rows])
            self.stages = [stage.canonical() for (stage,) in stages]
            growth = (1 + z * matrix.product([weights], stages)[0][0]).canonical()
            top, bottom = growth.numerator.coefficients("x"), growth.denominator.coefficients("x")
            self.levels = [[-p / bottom[0] for p in top], [q / bottom[0] for q in bottom]]
        else:
            alpha, beta = ([value(c) for c in row] for row in (method.alpha, method.beta))
            if alpha[-1].vanishes():
                raise method.alpha[-1].at.error("the last alpha, of the new level, cannot be 0.")
            self.stages, self.table = [], []
            self.levels = [
                [a / alpha[-1], -b / alpha[-1]] for a, b in zip(alpha, beta, strict=True)
            ]
            while not any(self.levels[0]):
                del self.levels[0]
            if len(self.levels) < 2:
                raise method.alpha[0].at.error("this integrator uses no earlier time level.")
        self.levels = [[part.canonical() for part in level] for level in self.levels]

    @property
    def one_step(self) -> bool:
        return len(self.levels) == 2

    @property
    def growth(self) -> Rational:
        """For a one-step method, μ as a function of x = Z."""
        x = self.field.gen("x")
        return -horner(self.levels[0], x) / horner(self.levels[1], x)

    def polynomial(self, mu: Rational, z: Rational) -> Rational:
        return horner([horner(level, z) for level in self.levels], mu)

    def applied_to(self, factor: Sequence[Rational]) -> Rational:
        """The polynomial in x = μ for a factor in ω of the semi-discrete relation."""
        field = self.field
        step = self.polynomial(field.gen("x"), field.gen("y") * field(DT))
        return resultant(factor, step)


def resultant(factor: Sequence[Rational], step: Rational) -> Rational:
    """Eliminate y = iω between a polynomial in ω and one in y."""
    field = step.field
    rates = cleared((part * (-field.gen("i")) ** n).reduced() for n, part in enumerate(factor))
    return field(horner(rates, field.gen("y")).num.resultant(step.num, "y"))


def step_matrix(
    levels: Sequence[Sequence[Any]],
    z: matrix.Matrix,
    solve: Callable[[matrix.Matrix, matrix.Matrix], matrix.Matrix],
) -> matrix.Matrix:
    """The amplification matrix on (qⁿ, qⁿ⁻¹, ...), for entries of any type."""
    size, zero = len(z), z[0][0] * 0
    blocks = [matrix.polynomial([-part for part in level], z) for level in levels[-2::-1]]
    top = [[entry for block in blocks for entry in block[n]] for n in range(size)]
    if any(levels[-1][1:]):
        top = solve(matrix.polynomial(levels[-1], z), top)
    width = len(top[0])
    return top + [[zero + int(m == n) for m in range(width)] for n in range(width - size)]
