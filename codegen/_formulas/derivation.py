"""The driver of the analysis: linearise, eliminate, and read off the relations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import sympy as sp

from codegen._algebra import matrix
from codegen._algebra.assumed import Assumed
from codegen._algebra.field import DT, Field, is_zero
from codegen._algebra.rational import Rational, horner
from codegen._algebra.series import leading
from codegen._algebra.tidy import tidy
from codegen._formulas import relation
from codegen._formulas.relation import Relation
from codegen._formulas.stacking import stacked
from codegen._formulas.system import Row, System
from codegen._language import limits
from codegen._language.model import Model
from codegen._language.syntax import Node
from codegen._symbol.base import base_state
from codegen._symbol.linearise import Lineariser, Slot, scalars
from codegen._symbol.rows import linearised
from codegen._time.stepping import Stepper
from codegen.errors import InputError, LimitError


class Derivation:
    """Construction finds the mistakes in a scheme; the costlier results are made on demand."""

    def __init__(self, model: Model) -> None:
        self.model, self.known = model, scalars(model)
        self.assumed = _assumed(model, self.known)
        self.known = {name: self.assumed.resolve(value) for name, value in self.known.items()}
        fields = (*model.unknowns, *model.auxiliaries)
        self.base = base_state(model, self.known, model.equations, fields)
        self.rows = self._resolved(linearised(model, self.known, self.base, model.equations))
        pde_base = base_state(model, self.known, model.pde, model.pde_fields)
        pde_rows = self._resolved(linearised(model, self.known, pde_base, model.pde))
        weights = model.integrator.entries if model.integrator else ()
        slopes = [slope for row in (*self.rows, *pde_rows) for slope in row.slopes.values()]
        self.field = Field([*slopes, *map(self.constant, weights)])

        kind = "discrete" if model.discrete else "lines"
        self.system = System(self.field, self.rows, model.unknowns, model.auxiliaries, kind)
        self.pde = self._pde_system(pde_rows) if model.pde else None
        self.exact = relation.in_omega(self.pde.determinant) if self.pde else None
        self.stepper: Stepper | None = None
        self.F: matrix.Matrix | None = None
        if model.integrator:
            self.stepper = Stepper(
                self.field, model.integrator, lambda n: self.field(self.constant(n))
            )
            self.F = _flux_matrix(self.system)
            if self.F is None:
                raise self.system.at.error(
                    "the system is singular: it needs one time derivative for each of the "
                    f"unknowns ({', '.join(model.unknowns)}). List there just the functions "
                    "that ddt advances; the others are eliminated."
                )
        self._check_modes()

    def constant(self, node: Node) -> sp.Expr:
        """The value of an expression in the parameters and the steps."""
        return self.assumed.resolve(Lineariser(self.model, self.known).value(node))

    def _resolved(self, rows: list[Row]) -> list[Row]:
        return [replace(row, slopes=self._resolved_slopes(row.slopes)) for row in rows]

    def _resolved_slopes(self, slopes: Mapping[Slot, sp.Expr]) -> Mapping[Slot, sp.Expr]:
        if not self.model.assume:
            return slopes
        resolved = {slot: self.assumed.resolve(slope) for slot, slope in slopes.items()}
        if any(slope.has(sp.zoo, sp.nan) for slope in resolved.values()):
            raise ZeroDivisionError
        return {slot: slope for slot, slope in resolved.items() if not is_zero(slope)}

    def _pde_system(self, rows: list[Row]) -> System:
        fields = self.model.pde_fields
        count = sum(name in self.model.unknowns for name in fields) or 1
        return System(self.field, rows, fields[:count], fields[count:], "pde")

    def _check_modes(self) -> None:
        count = self.space.degree * (len(self.stepper.levels) - 1) if self.stepper else self.modes
        if count > limits.MODES:
            raise self.model.at.error(
                f"{count} modes are past the limit of {limits.MODES}.", LimitError
            )
        if not count:
            raise self.system.at.error("the linearised equations link no time level to another.")
        if self.exact and not self.exact.degree:
            raise self.model.pde[0].at.error("the linearised pde has no time derivative. Use ddt.")
        if self.exact and self.exact.degree > (self.space.degree if self.stepper else count):
            raise self.model.pde[0].at.error(
                f"the pde has {self.exact.degree} modes, more than the scheme can carry."
            )

    @cached_property
    def terms(self) -> dict[str, Rational]:
        terms: dict[str, Rational] = {}
        known = dict(self.known)
        for name, term in self.model.terms.items():
            at_base = Lineariser(self.model, known, self.base)
            if term.per is None:
                value = self.assumed.resolve(at_base.value(term.of))
                terms[name] = self.field.extended([value])(value).reduced()
            else:
                slopes = self._resolved_slopes(at_base.gradient(term.of))
                field = self.field.extended(slopes.values())
                unit = self.system.transform(at_base.gradient(term.per), field)
                column = next(n for n, entry in enumerate(unit) if entry)
                pairs = zip(
                    self.system.functions, self.system.transform(slopes, field), strict=True
                )
                parts = (field.adopt(self.system.amplitudes[f][column]) * c for f, c in pairs if c)
                terms[name] = (sum(parts, field(0)) / unit[column]).reduced()
            if "x" in terms[name].generators:
                raise term.of.at.error(
                    f"the term '{name}' links different times, so it depends on the mode. "
                    "Take 'of' and 'per' at one time level."
                )
            known.setdefault(name, tidy(terms[name]))
        return terms | {
            name: self.F[m][n] for name, (m, n) in self.model.matrix_terms().items() if self.F
        }

    @cached_property
    def exact_terms(self) -> dict[str, sp.Expr]:
        given = {name: self.constant(t.exact) for name, t in self.model.terms.items() if t.exact}
        exact = {name: tidy(self.field.extended([value])(value)) for name, value in given.items()}
        cells = self.model.matrix_terms().items()
        return exact | {name: tidy(self.F_exact[m][n]) for name, (m, n) in cells if self.F_exact}

    @cached_property
    def F_exact(self) -> matrix.Matrix | None:
        """Known if the pde is of first order in time in the scheme's own unknowns."""
        shared = (
            set(self.model.unknowns) <= set(self.model.pde_fields) or len(self.model.unknowns) == 1
        )
        return _flux_matrix(self.pde) if self.pde and shared else None

    @cached_property
    def full(self) -> Relation:
        """The relation in μ."""
        if self.stepper:
            return relation.in_mu(self.stepper.applied_to(f) for f in self.space.factors)
        return relation.in_mu([self.system.determinant])

    @cached_property
    def space(self) -> Relation:
        """The relation in ω as Δt → 0. Of degree 0 where there is no such limit."""
        if self.stepper:
            return relation.in_omega(self.system.determinant)
        x = self.field.gen("x")
        rate = horner(self.full.multiplied_out(), 1 + x * self.field(DT))
        if not self.field.polynomial_in_step:
            return Relation(False, [])
        return relation.in_omega(
            next(part for part in rate.coefficients("dt") if not part.vanishes())
        )

    @property
    def modes(self) -> int:
        return self.space.degree if self.stepper and self.stepper.one_step else self.full.degree

    @cached_property
    def physical(self) -> int:
        """How many modes are physical: the pde's, or else those with μ → 1 as the steps shrink."""
        if self.exact or self.stepper:
            return (self.exact or self.space).degree
        at_rest = horner(self.full.multiplied_out(), 1 + self.field.gen("x")).substitute({"w": 1})
        try:
            limit = leading([at_rest], {"dt": 1}, 1)[0][1].terms[0] if at_rest else at_rest
        except InputError:
            limit = at_rest
        count = next(
            (n for n, part in enumerate(limit.coefficients("x")) if not part.vanishes()), 0
        )
        return count or min(self.modes, len(self.model.unknowns))

    @cached_property
    def stack(self) -> tuple[list[tuple[str, Fraction]], matrix.Matrix]:
        """For a fully discrete scheme: the state, as functions and levels, and the step matrix."""
        system = self.system
        has_memory = relation.in_mu([system.pivots]).degree > 0
        state, step = stacked(system.full if has_memory else system.reduced, self.modes)
        half = {name for (_, halved, _), name in self.model.functions.items() if halved}
        named = [(system.functions[column], Fraction(-age)) for column, age in state]
        return [(name, level - Fraction(name in half, 2)) for name, level in named], step

    @cached_property
    def kinks(self) -> list[sp.Expr]:
        """Expressions in the parameters at whose zeros the linearisation does not exist."""
        return [atom.args[0] for atom in self.field.atoms.values() if isinstance(atom, sp.sign)]


def _assumed(model: Model, known: Mapping[str, sp.Expr]) -> Assumed:
    margins = [Lineariser(model, known).value(one.margin) for one in model.assume]
    for count, (one, margin) in enumerate(zip(model.assume, margins, strict=True), 1):
        if margin.has(sp.I):
            raise one.margin.at.error("an inequality needs real sides.")
        if (one.is_strict and is_zero(margin)) or not Assumed(margins[:count]).can_hold:
            raise one.margin.at.error(
                f"the assumption {one.text} cannot hold, given the other assumptions, the values "
                "that are set and the parameters that are positive."
            )
    return Assumed(margins)


def _flux_matrix(system: System) -> matrix.Matrix | None:
    """F in dq/dt = -F q, if the system has that form."""
    entries = [entry for row in system.reduced for entry in row]
    if "x" in system.pivots.generators or any(
        entry.degree("x") > 1 or entry.denominator.degree("x") for entry in entries
    ):
        return None
    flux = [[entry.substitute({"x": 0}) for entry in row] for row in system.reduced]
    mass = [
        [e.substitute({"x": 1}) - e.substitute({"x": 0}) for e in row] for row in system.reduced
    ]
    try:
        return [[entry.reduced() for entry in row] for row in matrix.solve(mass, flux)]
    except ZeroDivisionError:
        return None
