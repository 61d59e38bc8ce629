"""Taylor series of terms in Δx, and their errors against the exact values."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral

import sympy as sp

from ..._algebra.axes import DX
from ..._algebra.rational import Rational
from ..._algebra.series import laurent, valuation
from ..._algebra.tidy import tidy
from ..._formulas.derivation import Derivation
from ..._language import limits
from ..._language.claims import EXACT
from ..._language.source import suggestion
from ...errors import InputError, LimitError

_IN_DX = {"dx": 1}


@dataclass(frozen=True)
class Taylor:
    """The coefficients that are not 0, by their power of Δx."""

    coefficients: dict[int, sp.Expr]
    remainder: int | None  # the first power left out; None if nothing is


def checked_order(order: int) -> int:
    """Raises InputError unless it is one to which a series can be taken."""
    if not isinstance(order, Integral) or order < 0:
        raise InputError(f"the order must be a whole number from 0 up, not {order!r}.")
    if order > limits.SERIES_ORDER:
        raise LimitError(f"the series order {order} is past the limit of {limits.SERIES_ORDER}.")
    return int(order)


def named_term(derivation: Derivation, name: str) -> Rational:
    """A term, an entry of F, or the exact value of one. Raises InputError if there is none."""
    if stem := exact_stem(derivation, name):
        exact = derivation.exact_terms[stem]
        return derivation.field.extended([exact])(exact)
    if name in derivation.model.matrix_terms() and name not in derivation.terms:
        return derivation.entry(name)
    if name in derivation.model.terms and name not in derivation.terms:
        raise derivation.no_closed_form("its terms")
    if name not in derivation.terms:
        if (stem := name.removesuffix(EXACT)) in derivation.terms:
            raise InputError(f"the term '{stem}' has no exact value to expand.")
        raise InputError(f"unknown term '{name}'. {suggestion(name, derivation.terms)}")
    return derivation.terms[name]


def exact_stem(derivation: Derivation, name: str) -> str:
    """M for M_exact, unless a term has that very name. Else nothing."""
    stem = name.removesuffix(EXACT)
    is_exact = stem != name and name not in derivation.model.terms
    return stem if is_exact and stem in derivation.exact_terms else ""


def coefficients(value: Rational, order: int) -> dict[int, sp.Expr]:
    """Those of its Laurent series in Δx, through a power."""
    return {n: _without_dx(term, n) for n, term in laurent(value, _IN_DX, order).items()}


def _without_dx(term: Rational, power: int) -> sp.Expr:
    """The coefficient of a term with that power of Δx."""
    return tidy(term / term.field(DX) ** power)


def taylor(value: Rational, order: int) -> Taylor:
    """The series through a power, and the true order of what is left."""
    terms = laurent(value, _IN_DX, order + 2)
    kept = {n: term for n, term in terms.items() if n <= order}
    remainder = min(terms.keys() - kept.keys(), default=None)
    if remainder is None:
        field = next(iter(kept.values()), value).field
        rest = field.adopt(value) - sum(kept.values(), field(0))
        remainder = None if rest.vanishes() else valuation(rest, _IN_DX)
    return Taylor({n: _without_dx(term, n) for n, term in kept.items()}, remainder)


def leading_terms(value: Rational, count: int) -> Taylor:
    """The first `count` non-zero terms."""
    if value.vanishes():
        return Taylor({}, None)
    series = taylor(value, valuation(value, _IN_DX))
    while len(series.coefficients) < count and series.remainder is not None:
        series = taylor(value, series.remainder)
    return series


def _error(derivation: Derivation, name: str) -> tuple[Rational, Rational]:
    """The term less its exact value, and that value, in one field."""
    term = derivation.terms[name]
    exact = derivation.exact_terms[name]
    field = term.field.extended([exact])
    return field.adopt(term) - field(exact), field(exact)


def term_error(derivation: Derivation, name: str) -> Taylor:
    """The leading term of (term - exact value)."""
    return leading_terms(_error(derivation, name)[0], 1)


def misses_its_limit(derivation: Derivation, name: str) -> bool:
    """Whether the error of a term is as large as its exact value, as Δx → 0."""
    error, exact = _error(derivation, name)
    scale = 0 if exact.vanishes() else valuation(exact, _IN_DX)
    return not error.vanishes() and valuation(error, _IN_DX) <= scale
