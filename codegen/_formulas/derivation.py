"""The closed forms of a symbol: its terms, its matrices and its characteristic polynomial."""

from __future__ import annotations

from fractions import Fraction

import sympy as sp

from .._algebra import complexes, matrix
from .._algebra.axes import DT
from .._algebra.field import Field
from .._algebra.rational import Rational, horner
from .._algebra.series import leading
from .._algebra.tidy import tidy
from .._language import limits
from .._locks import cached_property
from .._notes import note
from .._symbol import cost
from .._symbol.linearise import Lineariser
from .._symbol.recurrence import Recurrence, one_rate_each
from .._symbol.symbol import Operator, Symbol
from .._time.stepping import Stepper
from ..errors import InputError, LimitError
from . import relation
from .relation import Relation
from .stacking import stacked, unrolled
from .system import System


class Derivation:
    """Every result is made on demand. `obstacle` says why the polynomial is out of reach, if it is.

    The matrices and the terms may have closed forms even then.
    """

    def __init__(self, symbol: Symbol, obstacle: str) -> None:
        self.symbol, self.model, self.known = symbol, symbol.model, symbol.known
        self.obstacle = obstacle

    @cached_property
    def has_matrices(self) -> bool:
        scheme = self.symbol.scheme
        is_by_choice = self.model.engine == "numeric" and not cost.obstacle(scheme)
        return not self.obstacle or is_by_choice or cost.has_small_matrix(scheme)

    @cached_property
    def field(self) -> Field:
        symbol = self.symbol
        scheme = symbol.scheme.slopes if self.has_matrices else []
        pde = symbol.pde.slopes if symbol.pde and self._has_pde else []
        return Field([*scheme, *pde, *symbol.weights, *self._wavenumbers])

    @property
    def _wavenumbers(self) -> list[sp.Expr]:
        return [self.known[name] for name in self.model.wavenumbers]

    @property
    def _is_unrolled(self) -> bool:
        """Whether the state is that of the recurrence, as the compiled matrices have it."""
        return bool(self.obstacle) or self.model.dimensions > 1

    @cached_property
    def whole_field(self) -> Field:
        """With the coefficients of the scheme in it, however many they are."""
        return (
            self.field
            if self.has_matrices
            else Field([*self.symbol.coefficients, *self._wavenumbers])
        )

    @cached_property
    def modal(self) -> Operator:
        """The equations whose modes the numeric engine finds."""
        return self.symbol.scheme

    @cached_property
    def _has_pde(self) -> bool:
        pde = self.symbol.pde
        return pde is not None and not (self.obstacle and cost.obstacle(pde))

    def no_closed_form(self, what: str) -> InputError:
        return InputError(
            f"{self.model.name} has no closed form for {what}: {self.obstacle}. The numeric "
            "engine gives its modes, its orders and its limit."
        )

    @cached_property
    def system(self) -> System:
        if not self.has_matrices:
            raise self.no_closed_form("its matrices")
        return System(self.field, self.symbol.scheme)

    @cached_property
    def pde(self) -> System | None:
        pde = self.symbol.pde
        return System(self.field, pde) if pde and self._has_pde else None

    @cached_property
    def exact(self) -> Relation | None:
        """The relation of the pde, in ω."""
        return relation.in_omega(self.pde.determinant) if self.pde else None

    @cached_property
    def stepper(self) -> Stepper | None:
        method, constant = self.model.integrator, self.symbol.constant
        return Stepper(self.field, method, lambda n: self.field(constant(n))) if method else None

    @cached_property
    def F(self) -> matrix.Matrix | None:
        """For a method of lines, the matrix in dq/dt = -F q."""
        if self.model.discrete or not self.has_matrices:
            return None
        if (flux := _flux_matrix(self.system)) is None:
            raise self.system.at.error(one_rate_each(self.model.unknowns))
        return flux

    @cached_property
    def _determinant(self) -> Rational:
        if self.obstacle:
            raise self.no_closed_form("its characteristic polynomial")
        return self.system.determinant

    def check(self) -> None:
        """Take the polynomial, which shows each mistake in the scheme, or else a LimitError."""
        _ = self._determinant, self.exact, self.stepper, self.F
        count = self.space.degree * (len(self.stepper.levels) - 1) if self.stepper else self.modes
        if count > limits.EXACT_MODES:
            raise self.model.at.error(
                f"{count} modes are past the limit of {limits.EXACT_MODES}.", LimitError
            )
        carried = self.space.degree if self.stepper else count
        self.symbol.check_modes(carried, self.exact.degree if self.exact else None)

    @cached_property
    def terms(self) -> dict[str, Rational]:
        """The named terms, and the entries of F too unless the scheme is large."""
        terms: dict[str, Rational] = {}
        known, symbol = dict(self.known), self.symbol
        if self.model.terms and not self.has_matrices:
            note(f"The terms are left out, since {self.no_closed_form('its matrices')}")
            return terms
        for name, term in self.model.terms.items():
            at_base = Lineariser(self.model, known, symbol.base)
            if term.per is None:
                value = symbol.assumed.resolve(at_base.value(term.of))
                terms[name] = self.field.extended([value])(value).reduced()
            else:
                slopes = symbol.resolved(at_base.gradient(term.of))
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
        return terms if self.obstacle else terms | self.entries

    @cached_property
    def entries(self) -> dict[str, Rational]:
        """Those of F, by name."""
        return {name: self.F[m][n] for name, (m, n) in self.model.matrix_terms().items() if self.F}

    def entry(self, name: str) -> Rational:
        if not self.entries:
            raise self.no_closed_form("its matrices")
        return self.entries[name]

    @cached_property
    def exact_terms(self) -> dict[str, sp.Expr]:
        named = ((name, t.exact) for name, t in self.model.terms.items() if name in self.terms)
        given = {name: self.symbol.constant(exact) for name, exact in named if exact}
        exact = {name: tidy(self.field.extended([value])(value)) for name, value in given.items()}
        cells = [cell for cell in self.model.matrix_terms().items() if cell[0] in self.terms]
        return exact | {name: tidy(self.F_exact[m][n]) for name, (m, n) in cells if self.F_exact}

    @cached_property
    def F_exact(self) -> matrix.Matrix | None:
        """Known if the pde is of first order in time in the scheme's own unknowns."""
        shared = (
            set(self.model.unknowns) <= set(self.model.pde_fields) or len(self.model.unknowns) == 1
        )
        return _flux_matrix(self.pde) if shared and self.pde else None

    @cached_property
    def full(self) -> Relation:
        """The relation in μ."""
        if self.stepper:
            return relation.in_mu(self.stepper.applied_to(f) for f in self.space.factors)
        return relation.in_mu([self._determinant])

    @cached_property
    def space(self) -> Relation:
        """The relation in ω as Δt → 0. Of degree 0 where there is no such limit."""
        if self.stepper:
            return relation.in_omega(self._determinant)
        x = self.field.gen("x")
        rate = horner(self.full.multiplied_out(), 1 + x * self.field(DT))
        if not self.field.polynomial_in_step:
            return Relation(False, [])
        return relation.in_omega(
            next(part for part in rate.coefficients("dt") if not part.vanishes())
        )

    @property
    def sides(self) -> tuple[int, ...]:
        """The signs of θ to search. With a real polynomial, -θ mirrors θ."""
        return (1, -1) if "i" in self._determinant.generators else (1,)

    @property
    def modes(self) -> int:
        return self.space.degree if self.stepper and self.stepper.one_step else self.full.degree

    @cached_property
    def physical(self) -> int:
        """How many modes are physical: the pde's, or else those with μ → 1 as the steps shrink."""
        if self.exact or self.stepper:
            return (self.exact or self.space).degree
        at_rest = complexes.at_rest(horner(self.full.multiplied_out(), 1 + self.field.gen("x")))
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
        if self._is_unrolled:
            recurrence = Recurrence(self.symbol.scheme)
            return self.model.levels(recurrence.state), unrolled(self.field, recurrence)
        has_memory = relation.in_mu([system.pivots]).degree > 0
        state, step = stacked(system.full if has_memory else system.reduced, self.modes)
        return self.model.levels((system.functions[column], -age) for column, age in state), step

    @cached_property
    def state(self) -> list[tuple[str, Fraction]]:
        """The functions and time levels on which the amplification matrix acts."""
        if self.stepper:
            ages = range(len(self.stepper.levels) - 1)
            return [(name, Fraction(-age)) for age in ages for name in self.model.unknowns]
        if self._is_unrolled:
            return self.model.levels(Recurrence(self.symbol.scheme).state)
        return self.stack[0]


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
