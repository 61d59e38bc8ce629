"""Series for users: of a term, of the error of each mode, and the modified equation."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from .._algebra.axes import DX
from .._latex.math.presenter import Presenter, for_notebook, mode_lines
from .._studies.accuracy import taylor
from .._studies.accuracy.expansions import ModeSeries, Terms
from .._studies.accuracy.modified import modified_equation
from ..errors import InputError
from .consistency import raised_order


@dataclass(frozen=True)
class _Typeset:
    _latex: str = field(repr=False, compare=False)

    def _repr_latex_(self) -> str:
        return self._latex


@dataclass(frozen=True)
class Series(_Typeset):
    """A Taylor series in Δx. `Scheme.series` makes it.

    Attributes:
        coefficients: By power; those that are zero are left out. Δy and Δz shrink with Δx, so
            a coefficient may hold their ratios to it.
        remainder: The first power that is left out and not zero. None if the series ends.

    Example:
        >>> import dispgen
        >>> found = dispgen.load("centred").series("F_qq", 2)
        >>> found.coefficients, found.remainder
        ({0: I*a*k, 2: -I*a*k**3/6}, 4)
    """

    coefficients: dict[int, sp.Expr]
    remainder: int | None

    @property
    def expression(self) -> sp.Expr:
        """The sum of the terms."""
        return sp.Add(*(c * DX**n for n, c in self.coefficients.items()))


@dataclass(frozen=True)
class ModeError:
    """The series of the errors of one physical mode, in `Errors.modes`.

    Attributes:
        omega_exact: The frequency of that mode of the pde.
        error: ω - ω_exact. It is phase + i damping, or with "kx-wt", phase - i damping.
        phase: Its real part.
        damping: The decay that the scheme adds.
        eigenvalue: This mode's eigenvalue of F. None for a fully discrete scheme.

    Example:
        >>> import dispgen
        >>> dispgen.load("upwind").errors(1).modes[0].damping
        -a**2*dt*k**2/2 + a*dx*k**2/2
    """

    omega_exact: sp.Expr
    error: sp.Expr
    phase: sp.Expr
    damping: sp.Expr
    eigenvalue: sp.Expr | None


@dataclass(frozen=True)
class Errors(_Typeset):
    """The accuracy of a scheme against its pde. `Scheme.errors` makes it.

    Attributes:
        consistent: Whether its modes tend to the exact ones, with Δt proportional to Δx.
        note: The term at fault, why there are no series, or where leading errors cancel, such as
            at the default of a parameter; or "".
        order: The overall order. Each order is None where no error term turns up.
        space_order: That in Δx.
        time_order: That in Δt.
        terms: The leading term of (term - exact value), for each term that has an exact value.
        modes: The series of each physical mode.
        step: The series of the error of one step from exact data, which for one time level is
            E - exp(-Δt F_exact). None if the pde or the state has no such form.
        method: "exact", or "numeric" if the orders are measured and there are no series.

    Example:
        >>> import dispgen
        >>> found = dispgen.load("lax-friedrichs").errors()
        >>> found.consistent, found.order, found.space_order
        (True, 1, 2)
    """

    consistent: bool
    note: str
    order: int | None
    space_order: int | None
    time_order: int | None
    terms: dict[str, Series]
    modes: tuple[ModeError, ...]
    step: sp.ImmutableMatrix | None
    method: str = "exact"


@dataclass(frozen=True)
class ModifiedEquation(_Typeset):
    """∂ₜʳ q = Σ coefficients[m, n] ∂ₜᵐ ∂ₓⁿ q. `Scheme.modified_equation` makes it.

    Attributes:
        time_derivatives: r, which is 1, or 2 for a wave equation.
        coefficients: By the numbers of derivatives in t and in x, and then in y and z.

    Example:
        >>> import dispgen
        >>> dispgen.load("wave-centred").modified_equation(2).time_derivatives
        2
    """

    time_derivatives: int
    coefficients: dict[tuple[int, ...], sp.Expr]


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
    d = presenter.derivation
    fields = len(d.symbol.pde.unknowns) if d.symbol.pde else d.physical
    if len(d.model.unknowns) > 1 and fields > 1:
        raise InputError(
            "the modified equation needs a scheme with one unknown, or with a pde in one field. "
            "See `errors`."
        )
    order = taylor.checked_order(order)
    rank, terms = modified_equation(presenter.derivation, order)
    return ModifiedEquation(for_notebook([presenter.modified(rank, terms, order)]), rank, terms)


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
        not expansions.fault,
        " ".join(filter(None, [expansions.note, raised_order(d, expansions.orders)])),
        *expansions.orders,
        terms,
        tuple(map(_mode_error, expansions.modes)),
        step,
        expansions.method,
    )


def _mode_error(mode: ModeSeries) -> ModeError:
    eigenvalue = mode.eigenvalue()
    error, phase, damping = map(_total, (mode.error(), mode.part(False), mode.part(True)))
    return ModeError(mode.exact(), error, phase, damping, eigenvalue and _total(eigenvalue))


def _total(terms: Terms) -> sp.Expr:
    return sp.Add(*(coefficient * power for coefficient, power in terms))
