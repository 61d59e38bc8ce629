"""A proof that a polynomial is never negative, by completing squares."""

from __future__ import annotations

import itertools

import flint
import sympy as sp

from ..._algebra.field import Field
from ..._algebra.rational import Rational

Monomial = tuple[int, ...]
_MOST_TERMS = 30  # the search is cubic in their number, and a longer sum is of no use to a reader


def completed_squares(poly: Rational) -> list[tuple[Rational, Rational]] | None:
    """Return pairs (w, p), with no w negative, for which the polynomial is Σ w p².

    Each term that may be negative is taken as the cross term of two positive ones, so that
    a² - 2ab + b² + 4rab becomes (a - b)² + 4rab. None means only that no such form was found.
    """
    field = poly.field
    if len(poly.num) > _MOST_TERMS:
        return None
    terms = {tuple(map(int, powers)): number for powers, number in poly.num.terms()}
    positive = {m: c for m, c in terms.items() if c > 0 and _is_never_negative(field, m)}
    squares = []
    for middle in sorted(terms.keys() - positive.keys()):
        cross = terms[middle]
        pair = _pair_around(field, middle, cross, positive)
        if pair is None:
            return None
        first, second = pair
        weight = positive.pop(first)
        ratio = cross / (2 * weight)
        positive[second] -= weight * ratio**2
        common = field(field.ring.term(1, tuple(map(min, first, second))))
        one, other = (field(field.ring.term(1, _root_of_quotient(*p))) for p in (pair, pair[::-1]))
        squares.append((common * weight, one + other * ratio))
    rest = ((field(field.ring.term(c, m)), field(1)) for m, c in positive.items() if c)
    return [*squares, *rest]


def _pair_around(
    field: Field, middle: Monomial, cross: flint.fmpq, positive: dict[Monomial, flint.fmpq]
) -> tuple[Monomial, Monomial] | None:
    """Return two positive terms that make a square with a cross term, with the least to spare."""
    pairs = [
        (first, second)
        for first, second in itertools.combinations(positive, 2)
        if all(a + b == 2 * m for a, b, m in zip(first, second, middle, strict=True))
        and cross**2 <= 4 * positive[first] * positive[second]
        and _is_never_negative(field, tuple(map(min, first, second)))
    ]
    return min(pairs, key=lambda pair: positive[pair[0]] * positive[pair[1]], default=None)


def _root_of_quotient(own: Monomial, other: Monomial) -> Monomial:
    """Return the square root of what is left of a monomial without its factor in common."""
    return tuple(max(a - b, 0) // 2 for a, b in zip(own, other, strict=True))


def _is_never_negative(field: Field, monomial: Monomial) -> bool:
    """Return whether no generator that may be negative has an odd power in it."""
    meanings: list[sp.Expr] = list(field.meanings.values())
    return all(m.is_nonnegative for m, power in zip(meanings, monomial, strict=True) if power % 2)
