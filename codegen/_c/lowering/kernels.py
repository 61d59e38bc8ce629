"""Every kernel of a scheme, as outputs of one program."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ..._algebra import matrix
from ..._algebra.axes import DT, DX, K
from ..._algebra.rational import Rational
from ..._formulas.derivation import Derivation
from ..._symbol.symbol import Symbol
from ..._time.stepping import step_matrix
from .derivative import derivatives
from .modes import Root, Solver, Step, advanced, arguments
from .polynomials import Lowering
from .program import RARE, Call, Complex, Program, Value, if_less
from .symmetric import Symmetric

_LONG_WAVE = 2.0**-70  # stands in for k = 0, where a speed is a limit
_FAST = 2.0**16  # cells a step
_UNBOUNDED, _ROUNDING, _SMALLEST = 2.0**45, 2.0**-30, 2.0**-1000


@dataclass(frozen=True)
class KernelSpec:
    name: str
    about: str
    shape: tuple[int, ...]
    is_complex: bool
    outputs: tuple[Value, ...]


@dataclass(frozen=True)
class Domain:
    """The formulas hold where no kink is 0 and each margin is positive, or if not strict, 0."""

    kinks: list[Value]
    margins: list[tuple[Value, bool]]

    @staticmethod
    def of(symbol: Symbol, lowering: Lowering) -> Domain:
        pairs = zip(symbol.assumed.margins, symbol.model.assume, strict=True)
        margins = [(lowering.expression(margin), one.is_strict) for margin, one in pairs]
        return Domain([lowering.expression(kink) for kink in symbol.kinks], margins)

    @property
    def values(self) -> list[Value]:
        return [*self.kinks, *(margin for margin, _ in self.margins)]


def term_kernels(terms: Mapping[str, Rational], lowering: Lowering) -> Iterator[KernelSpec]:
    for name, term in terms.items():
        yield _complex(f"term_{name}", f"The term {name}", (), [lowering.complex(term)])


def new_lowering(derivation: Derivation, names: Sequence[str]) -> Lowering:
    """A new program with the arguments k, dx, dt and the named parameters."""
    program = Program(derivation.model.dimensions)
    symbols = {}
    for position, name in enumerate(names):
        symbol = derivation.known[name]
        if name in derivation.model.fixed:
            symbols[sp.Dummy()] = program.value(0)
        else:
            symbols[symbol] = program.node("input", data=position)
    return Lowering(program, symbols)


def symmetric_views(derivation: Derivation) -> dict[str, Symmetric]:
    """On several axes: the closed form of each view, or nothing unless they all have one."""
    d = derivation
    if d.obstacle or d.modes != d.physical or (d.stepper and not d.stepper.one_step):
        return {}
    relations = {"exact": d.exact, "space": d.stepper and d.space}
    relations["full"] = relations["space"] or d.full
    found = {view: Symmetric.of(relation) for view, relation in relations.items() if relation}
    return {view: one for view, one in found.items() if one and all(found.values())}


class Kernels:
    """On several axes, these are the closed forms alone; the numeric engine gives the rest."""

    def __init__(self, derivation: Derivation, names: Sequence[str], prefix: str) -> None:
        self.derivation, self.prefix = derivation, prefix
        self.lowering = lowering = new_lowering(derivation, names)
        self.program, self._waves = lowering.program, [a.wavenumber for a in derivation.field.axes]
        first, *others = (lowering.symbols[symbol] for symbol in self._waves)
        self._size = sum(map(abs, others), abs(first))
        tiny = _LONG_WAVE / self.program.apply("max", lowering.symbols[DX], 1)
        moved = {self._waves[0]: if_less(self._size, _SMALLEST, tiny, first)}
        self._off_zero = Lowering(self.program, {**lowering.symbols, **moved})
        stepper = derivation.stepper
        self.stepper = stepper if stepper and stepper.one_step else None
        self.solvers: dict[str, Solver] = {} if others else self._solvers()
        self._views: Mapping[str, Solver | Symmetric] = self.solvers or symmetric_views(derivation)

    def _solvers(self) -> dict[str, Solver]:
        derivation, prefix, solvers, exact = self.derivation, self.prefix, {}, None
        if derivation.exact:
            exact = Solver.choose(
                f"{prefix}pde", derivation.exact, derivation.exact.degree, None, True
            )
            solvers["exact"] = exact
        if derivation.space.degree >= derivation.physical:
            solvers["space"] = Solver.choose(
                f"{prefix}lines", derivation.space, derivation.physical, exact
            )
        solvers["full"] = (
            solvers["space"]
            if self.stepper
            else Solver.choose(f"{prefix}steps", derivation.full, derivation.physical, exact)
        )
        return solvers

    def __iter__(self) -> Iterator[KernelSpec]:
        derivation, lowering = self.derivation, self.lowering
        yield from term_kernels(derivation.terms, lowering)
        flux = None
        if derivation.F:
            flux = [[lowering.complex(entry) for entry in row] for row in derivation.F]
            yield _square("F", "The matrix F in dq/dt = -F q", flux)
        if self.solvers:
            yield _square("amplification", "The amplification matrix", self._amplification(flux))
        roots = self._views["full"].roots(lowering, "DG_VALUES")
        mu = [
            root.value if root.omega is not None else self._step(root, lowering).mu
            for root in roots
        ]
        yield _complex("mu", "The amplification factor of each mode", (len(mu),), mu)
        for view in ("full", "space", "exact"):
            if view in self._views:
                yield from self._view(view)

    def _amplification(self, flux: matrix.Matrix | None) -> matrix.Matrix:
        lowering, stepper = self.lowering, self.derivation.stepper
        if flux is None or stepper is None:
            return [[lowering.complex(entry) for entry in row] for row in self.derivation.stack[1]]
        z = [[entry * -lowering.symbols[DT] for entry in row] for row in flux]
        levels = [[lowering.complex(part) for part in level] for level in stepper.levels]
        return step_matrix(levels, z, _solve)

    def _step(self, root: Root, lowering: Lowering) -> Step:
        if self.stepper:
            return advanced(lowering, self.stepper, root.value)
        assert root.excess is not None
        return Step(root.value, root.excess)

    def _omega(
        self, view: str, lowering: Lowering, demand: str
    ) -> tuple[list[Root], list[Complex]]:
        roots = self._views[view].roots(lowering, demand)
        if view != "full":
            return roots, [root.value for root in roots]
        dt = lowering.symbols[DT]
        return roots, [
            self._step(r, lowering).omega(dt) if r.omega is None else r.omega for r in roots
        ]

    def _view(self, view: str) -> Iterator[KernelSpec]:
        prefix = "" if view == "full" else f"{view}_"
        scope = {"full": "", "space": " as dt tends to 0", "exact": " of the pde"}[view]

        def real(name: str, about: str, values: Sequence[Value]) -> KernelSpec:
            return KernelSpec(prefix + name, about + scope, (len(values),), False, tuple(values))

        roots, omega = self._omega(view, self.lowering, "DG_VALUES")
        signed = [z * self.derivation.model.sign for z in omega]
        yield _complex(
            f"{prefix}omega", f"The frequency of each mode{scope}", (len(omega),), signed
        )
        damped = self._omega(view, self.lowering, "DG_DAMPING")[1]
        yield real("damping", "The damping of each mode", [z.im for z in damped])

        moved = [self._off_zero.symbols[symbol] for symbol in self._waves]
        sloped, waves = self._omega(view, self._off_zero, "DG_SLOPES")
        seeds = {v: rate for root in sloped for v, rate in root.rates.items()}
        group, *across = (
            derivatives([-z.re for z in waves], {k: self.program.value(1), **seeds}) for k in moved
        )
        if self.solvers and self.solvers[view].relation.in_mu:
            group = [self._unbounded_at_rest(*pair) for pair in zip(sloped, group, strict=True)]
        k = sum((k * k for k in moved[1:]), moved[0] * moved[0]).sqrt() if across else moved[0]
        phase = [
            if_less(self._size, _SMALLEST, _phase_speed_at_rest(z, k, slope), -z.re / k, RARE)
            for z, slope in zip(waves, group, strict=True)
        ]
        yield real("phase_speed", "The phase speed of each mode", phase)
        vectors = [part for parts in zip(group, *across, strict=True) for part in parts]
        speeds = real("group_speed", "The group speed of each mode", vectors)
        yield replace(speeds, shape=(len(group), len(moved))) if across else speeds
        if view != "exact" and "exact" in self.solvers:
            about = "|omega - exact| / |exact| of each physical mode"
            yield real("dispersion_error", about, self._error(view, roots, omega))

    def _unbounded_at_rest(self, root: Root, speed: Value) -> Value:
        """A spurious μ that tends to 0 like √k has a group speed that grows like 1/√k."""
        k, dx, dt = (self.lowering.symbols[symbol] for symbol in (K, DX, DT))
        limit = if_less(dx * _FAST, abs(speed) * dt, speed * self.program.node("infinity"), speed)
        return if_less(
            abs(k), _SMALLEST, if_less(root.value.norm(), _ROUNDING, limit, speed), speed
        )

    def _error(self, view: str, roots: list[Root], omega: list[Complex]) -> list[Value]:
        solver, exact = self.solvers[view], self.solvers["exact"]
        stepper = f"&{self.prefix}stepper" if view == "full" and self.stepper else "NULL"
        inputs = arguments(self.lowering, view == "full" or solver.relation.holds_step)
        for root in (*roots, *exact.roots(self.lowering, "DG_VALUES")):
            inputs += [root.centre, root.offset.re, root.offset.im, root.factor]
        inputs += [part for z in omega[: exact.physical] for part in (z.re, z.im)]
        return self.program.call(
            Call("dg_compare", exact.physical, (f"&{solver.name}", stepper)), inputs
        )


def _phase_speed_at_rest(omega: Complex, k: Value, group_speed: Value) -> Value:
    """The group speed if Re ω tends to 0, as it does where only rounding is left of it; else ±∞."""
    vanishing = abs(k) * _UNBOUNDED + abs(omega.im) * _ROUNDING
    return if_less(vanishing, abs(omega.re), -omega.re * k.program.node("infinity"), group_speed)


def _complex(
    name: str, about: str, shape: tuple[int, ...], values: Sequence[Complex]
) -> KernelSpec:
    return KernelSpec(
        name, about, shape, True, tuple(part for z in values for part in (z.re, z.im))
    )


def _square(name: str, about: str, rows: matrix.Matrix) -> KernelSpec:
    return _complex(
        name, f"{about}, row by row", (len(rows), len(rows)), [z for row in rows for z in row]
    )


def _solve(left: matrix.Matrix, right: matrix.Matrix) -> matrix.Matrix:
    """Gauss-Jordan elimination, with each point choosing its own pivots."""
    rows, size = [a + b for a, b in zip(left, right, strict=True)], len(left)
    for n in range(size):
        for m in (m for m in range(n + 1, size) if rows[m][n]):
            mine, theirs = rows[n][n].norm(), rows[m][n].norm()
            rows[n], rows[m] = (
                [b.where_less(mine, theirs, a) for a, b in zip(one, two, strict=True)]
                for one, two in ((rows[n], rows[m]), (rows[m], rows[n]))
            )
        rows[n] = [entry / rows[n][n] for entry in rows[n]]
        for m in (m for m in range(size) if m != n):
            rows[m] = [a - rows[m][n] * b for a, b in zip(rows[m], rows[n], strict=True)]
    return [row[size:] for row in rows]
