"""What exact algebra would cost, estimated from the symbol before any of it is done.

The cost is the number of terms that a polynomial would have if nothing in it cancelled. A term is
held as one integer, whose digits are its exponents, so that terms multiply by adding.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from functools import reduce

import sympy as sp

from .._language import limits
from .rows import Row
from .symbol import Operator

Terms = frozenset[int]
_ONE: Terms = frozenset([0])
_DIGIT = 16  # bits for each exponent
_COUNTED = 50_000  # terms; counting stops here
_PAIRS = 500_000
_ELIMINATION_WORK = 10**9
_MATRIX_TERMS, _ROOT_TERMS = 3_000, 2_000  # about a second of algebra


class _Uncountable(Exception):
    pass


def obstacle(operator: Operator) -> str:
    """Why its characteristic polynomial would cost too much, or nothing if it should be tried."""
    if operator.in_derivatives and operator.kind != "pde":
        return "its derivatives are spectral, so its modes are not periodic in k"
    if operator.has_multipliers:
        return "the wavenumber stands in its equations, so its modes are not periodic in k"
    if (count := len(operator.unknowns)) > limits.EXACT_UNKNOWNS:
        return f"it has {count} unknowns, and the exact engine takes {limits.EXACT_UNKNOWNS}"
    if _determinant_terms(operator, with_symbols=False) > _ROOT_TERMS:
        return "it has too many irrational constants"
    # Auxiliaries often cancel nearly everything, as Roe's averages do, so they are worth a try.
    if not operator.auxiliaries and _determinant_terms(operator, with_symbols=True) > _COUNTED:
        return f"its characteristic polynomial would have more than {_COUNTED} terms"
    return ""


def has_small_matrix(operator: Operator) -> bool:
    """Whether the auxiliaries can be eliminated, and the newest level solved for, in formulas."""
    if _determinant_terms(operator, with_symbols=False) > _ROOT_TERMS:
        return False
    try:
        rows = _Counter(with_symbols=True).substituted(operator)
        terms = sum(len(entry) for row in rows for entry in row.values())
        coupled = (_union(row.values()) for row in rows if _needs_solving(row))
        return terms <= _MATRIX_TERMS >= terms * len(reduce(_times, coupled, _ONE))
    except _Uncountable:
        return False


def has_small_determinant(operator: Operator) -> bool:
    """Whether elimination gives the determinant in about a second, at any number of unknowns."""
    if operator.in_derivatives or operator.has_multipliers:
        return False
    terms = _determinant_terms(operator, with_symbols=True)
    is_plain = _determinant_terms(operator, with_symbols=False) <= _ROOT_TERMS
    return is_plain and len(operator.unknowns) ** 3 * terms**2 < _ELIMINATION_WORK


def _determinant_terms(operator: Operator, with_symbols: bool) -> float:
    try:
        rows = _Counter(with_symbols).substituted(operator)
        return len(reduce(_times, (_union(row.values()) for row in rows), _ONE))
    except _Uncountable:
        return math.inf


Entries = dict[tuple[str, int], Terms]  # of one equation, by function and time level


class _Counter:
    """Without symbols, only irrational constants such as sqrt(30) tell terms apart."""

    def __init__(self, with_symbols: bool) -> None:
        self._with_symbols = with_symbols
        self._places: dict[Hashable, int] = {}
        self._known: dict[sp.Expr, Terms] = {}

    def _power(self, variable: Hashable, exponent: int = 1) -> int:
        if not (self._with_symbols or getattr(variable, "is_number", False)):
            return 0
        return exponent << _DIGIT * self._places.setdefault(variable, len(self._places))

    def terms(self, value: sp.Expr) -> Terms:
        if value not in self._known:
            self._known[value] = self._terms(value)
        return self._known[value]

    def _terms(self, value: sp.Expr) -> Terms:
        if value.is_Rational or value is sp.I:
            return _ONE
        if value.is_Add:
            return _union(map(self.terms, value.args))
        if value.is_Mul:
            return reduce(_times, map(self.terms, value.args))
        base, exponent = value.as_base_exp()
        if not exponent.is_Integer:
            return frozenset([self._power(value)])
        if base.is_Add and exponent > 0:
            return reduce(_times, [self.terms(base)] * int(exponent))
        return frozenset([self._power(base, int(exponent))])

    def _entries(self, row: Row) -> Entries:
        entries: Entries = {}
        for (function, time, offset), slope in row.slopes.items():
            shift = sum(self._power(axis, int(2 * cells)) for axis, cells in enumerate(offset))
            place, moved = (function, math.ceil(time)), _moved(self.terms(slope), shift)
            entries[place] = entries.get(place, frozenset()) | moved
        return entries

    def substituted(self, operator: Operator) -> list[Entries]:
        """The equations that are left once each explicit definition is put in where it is used."""
        rows = {n: self._entries(row) for n, row in enumerate(operator.rows)}
        for n, row in enumerate(operator.rows):
            own = [place for place in rows[n] if place[0] == row.defines]
            if row.defines in operator.auxiliaries and [len(rows[n][p]) for p in own] == [1]:
                definition = rows.pop(n)
                (pivot,) = definition.pop(own[0])
                for entries in rows.values():
                    _put_in(entries, own[0], pivot, definition)
        level = self._power("time level")
        return [{p: _moved(t, p[1] * level) for p, t in row.items()} for row in rows.values()]


def _put_in(entries: Entries, defined: tuple[str, int], pivot: int, definition: Entries) -> None:
    for used in [place for place in entries if place[0] == defined[0]]:
        weight = _moved(entries.pop(used), -pivot)
        for (function, level), terms in definition.items():
            place = function, level + used[1] - defined[1]
            entries[place] = entries.get(place, frozenset()) | _times(weight, terms)


def _needs_solving(row: Entries) -> bool:
    """Whether an equation has several functions at its newest level."""
    newest = max((level for _, level in row), default=0)
    return sum(level == newest for _, level in row) > 1


def _union(sets: Iterable[Terms]) -> Terms:
    return frozenset().union(*sets)


def _moved(terms: Terms, power: int) -> Terms:
    return frozenset(term + power for term in terms)


def _times(left: Terms, right: Terms) -> Terms:
    if len(left) * len(right) > _PAIRS:
        raise _Uncountable
    product = frozenset(a + b for a in left for b in right)
    if len(product) > _COUNTED:
        raise _Uncountable
    return product
