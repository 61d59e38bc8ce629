"""Series for users: of a term, of the error of each mode, and the modified equation."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from codegen._algebra.field import DX
from codegen._latex.math.presenter import Line, Presenter, for_notebook
from codegen._studies.accuracy import taylor
from codegen._studies.accuracy.expansions import Expansions, ModeSeries, Terms
from codegen._studies.accuracy.modified import modified_equation
from codegen.errors import InputError


@dataclass(frozen=True)
class _Typeset:
    _latex: str = field(repr=False, compare=False)

    def _repr_latex_(self) -> str:
        return self._latex


@dataclass(frozen=True)
class Series(_Typeset):
    """A Taylor series in Δx."""

    coefficients: dict[int, sp.Expr]
    """By power; those that are zero are left out."""
    remainder: int | None
    """The first power that is left out and not zero. None if the series ends."""

    @property
    def expression(self) -> sp.Expr:
        return sp.Add(*(c * DX**n for n, c in self.coefficients.items()))


@dataclass(frozen=True)
class ModeError:
    """The series for one physical mode. ω - ω_exact = error = phase + i damping.

    With the convention "kx-wt", it is phase - i damping.
    """

    omega_exact: sp.Expr
    error: sp.Expr
    phase: sp.Expr
    damping: sp.Expr
    eigenvalue: sp.Expr | None
    """The series of this mode's eigenvalue of F. None for a fully discrete scheme."""


@dataclass(frozen=True)
class Errors(_Typeset):
    """Made by `Scheme.errors`. An order is None where no error term turns up."""

    consistent: bool
    """With Δt proportional to Δx."""
    note: str
    """The term at fault, why there are no series, or where leading errors cancel. Else empty."""
    order: int | None
    space_order: int | None
    time_order: int | None
    terms: dict[str, Series]
    """The leading term of (term - exact value), for each term that has an exact value."""
    modes: tuple[ModeError, ...]
    step: sp.ImmutableMatrix | None
    """The series of E - exp(-Δt F_exact). None if the pde or the state has no such form."""


@dataclass(frozen=True)
class ModifiedEquation(_Typeset):
    """∂ₜʳ q = Σ coefficients[m, n] ∂ₜᵐ ∂ₓⁿ q, with r = `time_derivatives`."""

    time_derivatives: int
    coefficients: dict[tuple[int, int], sp.Expr]


def term_series(presenter: Presenter, name: str, order: int) -> Series:
    found = taylor.taylor(
        taylor.named_term(presenter.derivation, name), taylor.checked_order(order)
    )
    return _series(presenter, presenter.term_symbol(name), found)


def _series(presenter: Presenter, left: str, found: taylor.Taylor) -> Series:
    return Series(
        for_notebook([(left, presenter.taylor(found))]), found.coefficients, found.remainder
    )


def modified(presenter: Presenter, order: int) -> ModifiedEquation:
    if len(presenter.model.unknowns) > 1:
        raise InputError("the modified equation needs a scheme with one unknown. See `errors`.")
    order = taylor.checked_order(order)
    rank, terms = modified_equation(presenter.derivation, order)
    return ModifiedEquation(for_notebook([presenter.modified(rank, terms, order)]), rank, terms)


def note(expansions: Expansions) -> str:
    if expansions.accuracy.fault:
        return f"The scheme is inconsistent with its pde. At fault is {expansions.accuracy.fault}."
    if (courant := expansions.cancelling_courant) is not None:
        return (
            f"The leading errors cancel at Courant number {courant}, so test the order at another."
        )
    return expansions.obstacle[:1].upper() + expansions.obstacle[1:]


def errors(presenter: Presenter, order: int | None, typeset: bool = True) -> Errors:
    """Setting long series for a notebook takes a third of the time, so it can be left out."""
    d = presenter.derivation
    expansions = presenter.expansions_to(None if order is None else taylor.checked_order(order))
    terms = {
        name: _series(
            presenter,
            rf"\text{{error of }} {presenter.term_symbol(name)}",
            taylor.term_error(d, name),
        )
        for name in d.exact_terms
    }
    step = expansions.step and sp.ImmutableMatrix(
        [list(map(_total, row)) for row in expansions.step]
    )
    lines = [line for mode in expansions.modes * typeset for line in mode_lines(presenter, mode)]
    return Errors(
        for_notebook(lines) if lines else r"$\text{no series: see the note}$",
        not expansions.accuracy.fault,
        note(expansions),
        *expansions.orders,
        terms,
        tuple(map(_mode_error, expansions.modes)),
        step,
    )


def mode_lines(presenter: Presenter, mode: ModeSeries) -> list[Line]:
    radical, series = presenter.radical(mode.branch, "0"), presenter.formula.series
    omega, exact = presenter.own(r"\omega"), presenter.exact_omega
    lines: list[Line] = [(exact, presenter.formula(mode.exact(radical)))]
    for operator, imaginary in zip(presenter.parts, (False, True), strict=True):
        left = f"{operator}({omega} - {exact})"
        lines.append((left, series(mode.part(imaginary, radical), more=True)))
    return lines[mode.branch.extension.degree > 2 :]


def _mode_error(mode: ModeSeries) -> ModeError:
    eigenvalue = mode.eigenvalue()
    error, phase, damping = map(_total, (mode.error(), mode.part(False), mode.part(True)))
    return ModeError(mode.exact(), error, phase, damping, eigenvalue and _total(eigenvalue))


def _total(terms: Terms) -> sp.Expr:
    return sp.Add(*(coefficient * power for coefficient, power in terms))
