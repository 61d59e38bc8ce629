"""The derivation of the scheme that rounded decimals stand for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial

import sympy as sp

from .._algebra import matrix
from .._algebra.axes import DT
from .._algebra.rational import Rational
from .._algebra.tidy import tidy
from .._formulas import companion
from .._formulas.derivation import Derivation
from .._formulas.system import System
from .._locks import cached_property
from .._symbol import cost
from .._symbol.symbol import Operator, Symbol
from .._time.stepping import Stepper
from ..errors import LimitError
from . import decimals
from .projection import Rounded

# Published tables often solve their order conditions to fewer digits than they print.
_TABLE_FLOOR = Fraction(1, 10**9)


class Intended(Derivation):
    """`moved` is the largest share by which a coefficient of a polynomial has had to move."""

    def __init__(self, symbol: Symbol, obstacle: str) -> None:
        super().__init__(symbol, obstacle)
        self.moved = 0.0

    @cached_property
    def _neighbours(self) -> tuple[list[Derivation], Fraction]:
        models, factor = decimals.neighbours(self.model)
        return [Derivation(Symbol(model), self.obstacle) for model in models], factor

    @cached_property
    def _almost_typed(self) -> Derivation:
        """Nothing cancels in it by the accident of a simple number, just as in the neighbours."""
        return Derivation(
            Symbol(decimals.neighbours(self.model, Fraction(1, 2**20))[0][0]), self.obstacle
        )

    def _mended(
        self,
        of: Callable[[Derivation], Rational],
        typed: Rational,
        relations: Sequence[Sequence[Rational]] | None,
        in_mu: bool = False,
        floor: Fraction = Fraction(),
        ratio: bool = True,
    ) -> Rational | None:
        """The polynomial that `of` gives, as intended. None if that is just the typed one."""
        others, factor = [of(other) for other in self._neighbours[0]], self._neighbours[1]
        if not (floor or any(other.num != typed.num for other in others)) or not typed:
            return None
        rounded = Rounded(typed, others, factor, in_mu, floor, ratio)
        if not rounded.is_comparable:
            nearly = typed.field(of(self._almost_typed).num)
            rounded = Rounded(nearly, others, factor, in_mu, floor, ratio)
        found, moved = rounded.intended(relations)
        self.moved = max(self.moved, moved)
        return found if moved or not found else None

    @cached_property
    def is_too_large(self) -> bool:
        return bool(self.obstacle) and not cost.has_small_determinant(self.symbol.scheme)

    @cached_property
    def polynomial(self) -> Rational | None:
        """The intended determinant, if it is not the typed one."""
        if self.is_too_large or not self._neighbours[0]:
            return None

        def determinant(derivation: Derivation) -> Rational:
            return (
                System(derivation.whole_field, derivation.symbol.scheme)
                .determinant.reduced()
                .numerator
            )

        field = self.whole_field
        relations = [list(map(field.adopt, f)) for f in self.exact.factors] if self.exact else None
        with suppress(LimitError):
            return self._mended(determinant, determinant(self), relations, self.model.discrete)
        self.is_too_large = True
        return None

    @cached_property
    def _determinant(self) -> Rational:
        typed = super()._determinant
        return typed if self.polynomial is None else self.field(self.polynomial.num)

    @cached_property
    def stepper(self) -> Stepper | None:
        stepper = super().stepper
        if stepper is None or not decimals.has_rounded_integrator(self.model):
            return stepper
        field = self.field

        def polynomial(one: Stepper | None) -> Rational:
            """For dq/dt = ik q, so that the exact relation is ω = k."""
            assert one is not None
            return (
                one.polynomial(one.field.gen("x"), one.field(sp.I * DT) * one.field.gen("k"))
                .reduced()
                .numerator
            )

        exact = [[-field.gen("k"), field(1)]]
        found = self._mended(
            lambda d: polynomial(d.stepper), polynomial(stepper), exact, True, _TABLE_FLOOR
        )
        if found is not None:
            z = field(sp.I * DT) * field.gen("k")
            levels = [
                [
                    (part / z**n * field(DT) ** n).canonical()
                    for n, part in enumerate(level.coefficients("dt"))
                ]
                or [field(0)]
                for level in found.coefficients("x")
            ]
            stepper.levels = [
                [(part / levels[-1][0]).canonical() for part in row] for row in levels
            ]
        return stepper

    def _mended_value(
        self, of: Callable[[Derivation], Rational], typed: Rational, exact: sp.Expr
    ) -> Rational:
        """A term whose error has no coefficients that are only rounding."""

        def error(value: Rational) -> Rational:
            field = value.field.extended([exact])
            return (field.adopt(value) - field(exact)).canonical()

        own = error(typed)
        top = self._mended(lambda d: error(of(d)).numerator, own.numerator, [], ratio=False)
        bottom = self._mended(lambda d: error(of(d)).denominator, own.denominator, [], ratio=False)
        if top is None and bottom is None:
            return typed
        top, bottom = own.numerator if top is None else top, bottom or own.denominator
        return (top / bottom + own.field(exact)).canonical()

    @cached_property
    def F(self) -> matrix.Matrix | None:
        flux = super().F
        if flux is None or self.polynomial is None or self.obstacle:
            return flux
        if len(flux) == 1:
            low, top = self._determinant.coefficients("x")
            return [[(low / top).reduced()]]
        exact = self.F_exact or [[self.field(0)] * len(flux)] * len(flux)
        return [
            [
                self._mended_value(partial(_entry, m, n), entry, tidy(exact[m][n]))
                for n, entry in enumerate(row)
            ]
            for m, row in enumerate(flux)
        ]

    @cached_property
    def terms(self) -> dict[str, Rational]:
        terms = super().terms
        for name, term in self.model.terms.items() if self._neighbours[0] and terms else ():
            exact = self.symbol.constant(term.exact) if term.exact else sp.S.Zero
            terms[name] = self._mended_value(partial(_term, name), terms[name], exact)
        return terms

    @cached_property
    def modal(self) -> Operator:
        """Equations with the intended polynomial: those of its companion matrix."""
        if self.polynomial is None:
            return self.symbol.scheme
        return companion.of_polynomials(self.model, [self.polynomial], self.model.discrete)


def _entry(row: int, column: int, derivation: Derivation) -> Rational:
    assert derivation.F is not None
    return derivation.F[row][column]


def _term(name: str, derivation: Derivation) -> Rational:
    return derivation.terms[name]
