"""The error of each mode as lists of terms: phase error, damping and the eigenvalue of F."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from ... import _progress
from ..._algebra.axes import DT, DX
from ..._algebra.complexes import split
from ..._algebra.extension import Algebraic
from ..._algebra.rational import Rational
from ..._algebra.tidy import tidy
from ..._formulas.branches import Branch, at_defaults
from ..._formulas.derivation import Derivation
from ..._language import limits
from ..._locks import cached_property
from ...errors import InputError, LimitError
from .frequency import Accuracy, BranchError, Powers, monomials
from .measured import MeasuredAccuracy, Orders
from .step_error import step_error

Terms = list[tuple[sp.Expr, sp.Expr]]  # coefficients, each with its power of Δx and Δt


@dataclass(frozen=True)
class ModeSeries:
    """With a symbol for the radical of the exact frequency, the terms are written in it."""

    branch: Branch
    radical_turn: int | None  # 0 if the radical is real, 1 if it is imaginary, else None
    frequency: Mapping[Powers, Algebraic]
    in_space: Mapping[Powers, Algebraic] | None
    sign: int  # of ω, by the scheme's convention

    def _terms(self, values: Mapping[Powers, Algebraic], radical: sp.Expr | None) -> Terms:
        """Those that are not 0, in SymPy."""
        present = [(powers, value) for powers, value in values.items() if not value.vanishes()]
        return [
            (self.branch.expression(value, radical, self.sign), DX**a * DT**b)
            for (a, b), value in _progress.counted("terms of a series", present)
        ]

    def exact(self, radical: sp.Expr | None = None) -> sp.Expr:
        """The frequency of the pde."""
        extension = self.branch.extension
        centre = tidy(extension.centre * self.sign)
        if extension.degree == 1:
            return centre
        if radical is None:
            radical = self.branch.radical_for(self.sign)
        return centre + self.sign * self.branch.sign * radical

    def error(self, radical: sp.Expr | None = None) -> Terms:
        """The series of ω - ω_exact."""
        return self._terms({p: value * self.sign for p, value in self.frequency.items()}, radical)

    def part(self, imaginary: bool, radical: sp.Expr | None = None) -> Terms:
        """The phase error, or else the error in damping, which no convention changes."""
        sign = 1 if imaginary else self.sign
        if self.radical_turn is None:
            take = sp.im if imaginary else sp.re
            terms = self._terms({p: value * sign for p, value in self.frequency.items()}, radical)
            return [(take(coefficient, evaluate=False), power) for coefficient, power in terms]
        parts = {
            powers: _part(value, imaginary, self.radical_turn) * sign
            for powers, value in self.frequency.items()
        }
        return self._terms(parts, radical)

    def eigenvalue(self, radical: sp.Expr | None = None) -> Terms | None:
        """The series of this mode's eigenvalue -iω of F, for a method of lines."""
        if self.in_space is None:
            return None
        turn = -self.branch.extension.field.gen("i")
        errors = self._terms({p: value * turn for p, value in self.in_space.items()}, radical)
        limit = (-sp.I * self.sign * term for term in sp.Add.make_args(self.exact(radical)))
        return [(sp.Add(*limit), sp.S.One), *errors]


def _part(value: Algebraic, imaginary: bool, radical_turn: int) -> Algebraic:
    """The real or the imaginary part of a value, given whether its radical is imaginary."""
    i = value.extension.field.gen("i")
    parts = []
    for power, part in enumerate(value.parts):
        unit = i ** (power * radical_turn)  # the power of the radical is this times a real number
        turned = (part * unit).canonical()
        parts.append(split(turned.numerator)[imaginary] / turned.denominator / unit)
    return value.extension(parts)


class Expansions:
    """Where the scheme is inconsistent, or its modes have no series, `modes` is empty."""

    def __init__(
        self, derivation: Derivation, order: int | None = None, step_power: int = 1
    ) -> None:
        if not derivation.model.pde:
            raise InputError("errors need the exact solution. Add a 'pde' to the scheme file.")
        self.derivation = derivation
        self.method = "numeric" if derivation.obstacle else "exact"
        accuracy = accuracy_of(derivation, step_power)
        self.fault = accuracy.fault
        self.step_power = accuracy.step_power
        self.modes: list[ModeSeries] = []
        self.orders: Orders = None, None, None
        self.order = order or 0
        self.obstacle = ""
        try:
            self._expand(accuracy, order)
        except InputError as error:
            if type(error) is not InputError:  # a limit or a mistake, and not a lack of series
                raise
            self.obstacle = str(error)
            if self.orders[0] is None and not (self.fault or derivation.obstacle):
                with suppress(InputError):  # modes with no series still have orders
                    self.orders = MeasuredAccuracy(derivation).orders
                    self.method = "numeric"

    def _expand(self, accuracy: Accuracy | MeasuredAccuracy, order: int | None) -> None:
        """Find the orders, and then the series. Raises InputError where there are none."""
        derivation = self.derivation
        self.orders = accuracy.orders
        if isinstance(accuracy, MeasuredAccuracy):
            raise InputError(
                "the orders are measured, in high precision at very small steps. The series "
                f"have no closed form, since {derivation.obstacle}."
            )
        self.order = accuracy.default_order if order is None else order
        errors = self._affordable_series(accuracy)
        in_space = accuracy.series(self.order, space_only=True) if derivation.F else None
        for n, error in enumerate(errors):
            space = in_space[n].terms if in_space else None
            turn = self._turn(error.branch)
            sign = derivation.model.sign
            self.modes.append(ModeSeries(error.branch, turn, error.terms, space, sign))

    def _affordable_series(self, accuracy: Accuracy) -> list[BranchError]:
        """Series can double in length with each order, so a high one is approached in steps."""
        steps = range(accuracy.default_order + 1, self.order)
        for order in _progress.counted("orders", [*steps, self.order]):
            errors = accuracy.series(order)
            size = max(sum(term.size for term in error.terms.values()) for error in errors)
            if size > limits.SERIES_TERMS and order > accuracy.default_order:
                raise LimitError(
                    f"at order {order}, the series are past the limit of {limits.SERIES_TERMS} "
                    f"terms. Ask for order {order - 1} or less, or give some parameters values "
                    "with --set."
                )
        return errors

    def _turn(self, branch: Branch) -> int | None:
        """Whether the radical of a frequency is real (0) or imaginary (1) at every k, if either."""
        extension = branch.extension
        exact = self.derivation.exact
        assert exact is not None
        if extension.degree != 2:
            return 0 if extension.degree == 1 or all(map(exact.is_neutral, exact.factors)) else None
        if "i" in extension.square.generators:
            return None
        square = tidy(extension.square)
        signs = {at_defaults(self.derivation, square, 4.0**n).real < 0 for n in range(-8, 9)}
        return int(signs.pop()) if len(signs) == 1 else None

    @property
    def note(self) -> str:
        """The term at fault, where leading errors cancel, or why there are no series."""
        if self.fault:
            return f"The scheme is inconsistent with its pde. At fault is {self.fault}."
        if courants := self.cancelling_courants:
            *others, last = map(str, courants)
            where = f"numbers {', '.join(others)} and {last}" if others else f"number {last}"
            return f"The leading errors cancel at Courant {where}, so test the order at another."
        return self.obstacle[:1].upper() + self.obstacle[1:]

    @property
    def size(self) -> int:
        """The number of terms in the polynomials of the longest series."""
        return max(
            (sum(term.size for term in mode.frequency.values()) for mode in self.modes), default=0
        )

    @staticmethod
    def leading(terms: Terms) -> Terms:
        """Those that lead for some way of shrinking the steps: Δt and Δx², but then not Δx² Δt."""
        powers = [[power.as_powers_dict()[step] for step in (DX, DT)] for _, power in terms]
        return [
            term
            for term, (a, b) in zip(terms, powers, strict=True)
            if not any(c <= a and d <= b and c + d < a + b for c, d in powers)
        ]

    def lowest(self, terms: Terms) -> Terms:
        """Those of the lowest order."""
        weights = {DX: 1, DT: self.step_power or 1}
        orders = [
            sum(w * power.as_powers_dict()[step] for step, w in weights.items())
            for _, power in terms
        ]
        return [term for term, order in zip(terms, orders, strict=True) if order == min(orders)]

    @cached_property
    def step(self) -> list[list[Terms]] | None:
        """E - exp(-Δt F_exact), through one order past its leading one."""
        derivation = self.derivation
        is_rounded = derivation.modal is not derivation.symbol.scheme
        if derivation.obstacle or (derivation.model.discrete and is_rounded):
            return None  # only its modes are known as they were intended, and not its matrix
        power = self.step_power or 1
        order = max(self.order, (self.orders[0] or 0) + power + 1)
        try:
            entries = step_error(self.derivation, order, power)
        except InputError as error:
            if type(error) is not InputError:
                raise
            return None
        return [
            [[t for term in terms for t in _by_steps(term)] for terms in row] for row in entries
        ]

    @cached_property
    def cancelling_courants(self) -> list[sp.Expr]:
        """The Courant numbers at which the leading errors in space and time cancel for every k."""
        speed = self.derivation.model.speed
        if not self.modes or speed is None or self.step_power != 1:
            return []
        rate = self.derivation.symbol.constant(speed) / DX
        courants = {root for factor in self._common_factors() for root in _courants(factor, rate)}
        return sorted(courants)

    def _common_factors(self) -> list[Rational]:
        """Those of the leading errors of all modes."""
        field = self.modes[0].branch.extension.field
        common = field.ring.constant(0)
        for mode in self.modes:
            leading = mode.branch.extension(0)
            for (a, b), value in mode.frequency.items():
                if a + b == self.orders[0]:
                    leading = leading + value * field(DX**a * DT**b)
            for part in leading.parts:
                common = common.gcd(part.num)
        return [factor for factor, _ in field(common).factors()[1]] if common else []


def accuracy_of(derivation: Derivation, step_power: int = 1) -> Accuracy | MeasuredAccuracy:
    """From series if the scheme has its polynomial, and else from measured errors."""
    return MeasuredAccuracy(derivation) if derivation.obstacle else Accuracy(derivation, step_power)


def _courants(factor: Rational, rate: sp.Expr) -> list[sp.Expr]:
    """The positive roots of a polynomial in Δt, times a rate, if those are plain numbers."""
    *lower, top = factor.coefficients("dt")
    if len(lower) == 1:  # squared, so that a speed |a| serves for either sign of a
        square = tidy(lower[0] / top) ** 2 * rate**2
        return [sp.sqrt(square)] if square.is_number and square.is_positive else []
    monic = [tidy(part / top) * rate ** (len(lower) - n) for n, part in enumerate(lower)]
    if not (monic and all(part.is_Rational for part in monic)):
        return []
    roots = sp.Poly([1, *reversed(monic)], sp.Dummy()).real_roots()
    return [root.evalf(7) if root.has(sp.CRootOf) else root for root in roots if root > 0]


def _by_steps(value: Rational) -> Terms:
    """Its terms in Δx and Δt; or itself, if it is a true function of their ratio."""
    by_powers = monomials(value)
    if by_powers is None:
        return [(tidy(value), sp.S.One)]
    return [(tidy(term), DX**a * DT**b) for (a, b), term in by_powers.items()]
