"""The modes of a relation: in closed form where that is safe, else from the root follower."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from ..._algebra import complexes
from ..._algebra.axes import DT
from ..._algebra.rational import Rational, horner
from ..._formulas.relation import Relation
from ..._time.stepping import Stepper
from .polynomials import Lowering
from .program import LOG, Call, Complex, Value, if_less
from .quadratic import Quadratic

_RESULTS_PER_ROOT = 7  # as templates/c/follow.c writes them
_EXPANDED_STAGES = 4


@dataclass(frozen=True)
class Root:
    """ω or μ, as `centre + offset`, which keeps its digits where roots crowd."""

    centre: Value
    offset: Complex
    factor: Value
    excess: Value | None = None  # |μ|² - 1
    rates: dict[Value, Value] = field(default_factory=dict)  # d/dk, of results of the follower
    omega: Complex | None = None  # that of a μ, where it has a better form than the logarithm

    @property
    def value(self) -> Complex:
        return self.offset + self.centre


@dataclass(frozen=True)
class Solver:
    """How the roots of one relation are found."""

    name: str
    relation: Relation
    physical: int
    exact: Solver | None
    quadratic: Quadratic | None
    is_exact: bool

    @staticmethod
    def choose(
        name: str, relation: Relation, physical: int, exact: Solver | None, is_exact: bool = False
    ) -> Solver:
        quadratic = Quadratic.of(relation) if physical == 2 else None
        if quadratic and not is_exact:
            # The principal root must not cross its cut, and must order modes as the pde's does.
            guide = exact.quadratic if exact else quadratic
            travelling = quadratic.avoids_cut and guide is not None and guide.avoids_cut
            if not travelling and not (quadratic.is_real and guide is not None and guide.is_real):
                quadratic = None
        return Solver(name, relation, physical, exact, quadratic, is_exact)

    @property
    def closed(self) -> bool:
        return self.quadratic is not None or self.relation.degree == 1

    @property
    def factors(self) -> list[list[Rational]]:
        return [self.relation.multiplied_out()] if self.closed else self.relation.factors

    def roots(self, lowering: Lowering, demand: str) -> list[Root]:
        """`demand` is DG_VALUES, DG_SLOPES or DG_DAMPING: what the follower must get right."""
        zero = lowering.program.value(0)
        if self.quadratic:
            return [Root(zero, z, zero) for z in self.quadratic.roots(lowering, not self.is_exact)]
        if self.closed:
            low, top = self.relation.factors[0]
            root, excess = -low / top, None
            if self.relation.in_mu:
                excess = lowering.complex((root * complexes.conjugate(root) - 1).reduced()).re
            return [Root(zero, lowering.complex(root), zero, excess)]
        count = _RESULTS_PER_ROOT * self.relation.degree
        call = Call("dg_roots", count, (f"&{self.name}", demand), keeps_memory=True)
        results = lowering.program.call(call, arguments(lowering, self.relation.holds_step))
        roots = []
        for start in range(0, count, _RESULTS_PER_ROOT):
            centre, re, im, factor, excess, re_rate, im_rate = results[
                start : start + _RESULTS_PER_ROOT
            ]
            centre = centre if self.relation.in_mu else zero
            roots.append(Root(centre, Complex(re, im), factor, excess, {re: re_rate, im: im_rate}))
        return roots


def arguments(lowering: Lowering, with_step: bool) -> list[Value]:
    """The kernel's arguments for a routine of the runtime, without a Δt that it does not need."""
    one = lowering.program.value(1)
    return [v if with_step or symbol != DT else one for symbol, v in lowering.symbols.items()]


@dataclass(frozen=True)
class Step:
    mu: Complex
    excess: Value

    def omega(self, dt: Value) -> Complex:
        (log,) = dt.program.call(LOG, (self.mu.norm(), self.excess))
        damping = log * (Fraction(-1, 2) / dt) if self.excess else self.excess
        return Complex(self.mu.angle() * (1 / dt), damping)


def advanced(lowering: Lowering, stepper: Stepper, omega: Complex) -> Step:
    """One step of a one-step method. Its order conditions cancel exactly in |μ|² - 1."""
    field = stepper.field
    z = omega.turned() * lowering.symbols[DT]
    at_z = lowering.binding(x=z.re, y=z.im.unsigned)
    variable = field.gen("x") + field.gen("i") * field.gen("y")
    (a, b), (c, d) = (complexes.split(horner(level, variable)) for level in stepper.levels)
    lowered = [[lowering.complex(part) for part in level] for level in stepper.levels]
    top, bottom = (horner(level, Complex(z.re, z.im.unsigned)) for level in lowered)
    mu = -top / bottom
    excess = at_z.real((a * a + b * b - c * c - d * d).reduced()) / bottom.norm()
    if len(stepper.levels[0]) > _EXPANDED_STAGES + 1:
        excess = if_less(z.norm(), 4, excess, mu.norm() - 1)  # far out, the expansion cancels
    return Step(Complex(mu.re, mu.im.flipped(z.im.negated)), excess)
