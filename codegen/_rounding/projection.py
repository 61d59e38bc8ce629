"""A polynomial with rounded coefficients, moved to the nearest one that meets its conditions."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import flint

from .._algebra.rational import Rational
from .conditions import Condition, Conditions
from .decimals import recognised

Number = Any  # flint.fmpq
_LEEWAY = 8  # times its own doubt; conditions that would move a coefficient further are not meant
_MOST_FACTOR_DEGREE = 4


class Rounded:
    """`others` is the same polynomial from neighbouring decimals, and `factor` is as for those.

    Each coefficient is in doubt by a share `floor` of itself besides. A `ratio` may be rescaled.
    """

    def __init__(
        self,
        typed: Rational,
        others: Sequence[Rational],
        factor: Fraction,
        in_mu: bool,
        floor: Fraction = Fraction(),
        ratio: bool = True,
    ) -> None:
        self._field, tables = typed.field, [poly.num.to_dict() for poly in (typed, *others)]
        self._monomials = sorted({tuple(map(int, m)) for table in tables for m in table})
        columns = [[table.get(m, flint.fmpq()) for m in self._monomials] for table in tables]
        if ratio:  # by the coefficient that is surest of itself, the larger the better
            unit = min(
                (n for n, c in enumerate(columns[0]) if all(column[n] for column in columns)),
                key=lambda n: (
                    sum(abs(c[n] / columns[0][n] - 1) for c in columns),
                    -abs(columns[0][n]),
                ),
                default=None,
            )
            columns = (
                columns
                if unit is None
                else [[c / column[unit] for c in column] for column in columns]
            )
        self._typed, self._floor = columns[0], _fmpq(floor)
        self._changes = [
            [(c - t) * _fmpq(factor) for c, t in zip(column, self._typed, strict=True)]
            for column in columns[1:]
        ]
        # A coefficient that is nothing but rounding would swamp the conditions of high order.
        real = [n for n, c in enumerate(self._typed) if abs(c) > self._doubt({n: 1})]
        self._dropped = max((abs(c) for n, c in enumerate(self._typed) if n not in real), default=0)
        self._size = max(map(abs, self._typed))
        self._blur = max(self._doubt({n: 1}) for n in range(len(self._typed)))
        self._monomials = [self._monomials[n] for n in real]
        self._typed, *self._changes = (
            [column[n] for n in real] for column in (self._typed, *self._changes)
        )
        self._doubts = [self._doubt({n: 1}) for n in range(len(real))]
        self._in_mu = in_mu

    @property
    def is_comparable(self) -> bool:
        """Whether the neighbours have the same form. A factor may cancel in the typed one alone."""
        return bool(self._blur < self._size / 20)

    def _doubt(self, condition: Condition) -> Number:
        own = sum(abs(weight * self._typed[n]) for n, weight in condition.items()) * self._floor
        return own + sum(abs(_value(condition, change)) for change in self._changes)

    def _nearly_met(self, conditions: Iterable[Condition]) -> list[Condition]:
        return [c for c in conditions if abs(_value(c, self._typed)) <= self._doubt(c)]

    def intended(self, relations: Sequence[Sequence[Rational]] | None) -> tuple[Rational, float]:
        """The polynomial, and the largest share by which a coefficient has moved.

        It is to tend to the given relations in ω; or with None, to whatever it does tend to.
        """
        if not self._typed:
            return self._field(0), 0.0
        source, met = Conditions(self._field, self._monomials, self._in_mu), []
        for degrees in source.resting():
            for rows in degrees:  # up to the first term that is really there
                met += (found := self._nearly_met(rows))
                if len(found) < len(rows):
                    break
        for mirror in source.mirrors():
            met += mirror if len(self._nearly_met(mirror)) == len(mirror) else []
        if relations is None:
            factors = (f for f, _ in source.limit(self._nearest(met)).factors()[1])
            relations = [
                f.coefficients("y") for f in factors if 0 < f.degree("y") <= _MOST_FACTOR_DEGREE
            ]
        for same_degree in itertools.zip_longest(*map(source.series, relations), fillvalue=[]):
            met += self._nearly_met(itertools.chain(*same_degree))
        found = self._nearest(met)
        moves = (abs(a - b) for a, b in zip(found, self._typed, strict=True))
        moved = max(self._dropped, *moves) / self._size
        poly = self._field.ring.from_dict(dict(zip(self._monomials, found, strict=True)))
        return self._field(poly), float(moved)

    def _nearest(self, conditions: list[Condition]) -> list[Number]:
        """Meets as many of the conditions, from the first on, as the rounding has room for."""
        if (found := self._meeting(conditions)) is not None:
            return found
        found, low, high = self._typed, 0, len(conditions)
        while high - low > 1:
            middle = (low + high) // 2
            trial = self._meeting(conditions[:middle])
            found, low, high = (found, low, middle) if trial is None else (trial, middle, high)
        return found

    def _meeting(self, conditions: Sequence[Condition]) -> list[Number] | None:
        if not any(_value(condition, self._typed) for condition in conditions):
            return self._typed
        # The least sure coefficients come first, and so become those that the others determine.
        loose = sorted((n for n, d in enumerate(self._doubts) if d), key=lambda n: -self._doubts[n])
        rows = {(*(c.get(n, 0) for n in loose), _value(c, self._typed)) for c in conditions}
        echelon, rank = flint.fmpq_mat(list(map(list, rows))).rref()
        table = echelon.tolist()[:rank]
        pivots = [next(m for m, entry in enumerate(row) if entry) for row in table]
        if len(loose) in pivots:
            return None
        weights = [
            flint.fmpq(4) ** (self._doubts[n].p.bit_length() - self._doubts[n].q.bit_length())
            for n in loose
        ]
        left = flint.fmpq_mat([row[:-1] for row in table])
        scaled = flint.fmpq_mat(
            [[a * w for a, w in zip(row, weights, strict=False)] for row in table]
        ).transpose()
        least = (
            scaled * (left * scaled).solve(flint.fmpq_mat([[-row[-1]] for row in table]))
        ).entries()
        # The free coefficients become short fractions if they can, for the sake of the formulas.
        for shorten in (_recognised, _shortened, None):
            moves = [
                shorten(self._typed[n] + move, self._doubts[n]) - self._typed[n]
                if shorten
                else move
                for n, move in zip(loose, least, strict=True)
            ]
            for row, pivot in zip(table, pivots, strict=True):
                moves[pivot] -= row[-1] + sum(a * move for a, move in zip(row, moves, strict=False))
            if all(
                abs(move) <= _LEEWAY * self._doubts[n] for n, move in zip(loose, moves, strict=True)
            ):
                by_place = dict(zip(loose, moves, strict=True))
                return [value + by_place.get(n, 0) for n, value in enumerate(self._typed)]
        return None


def _value(condition: Condition, coefficients: Sequence[Number]) -> Number:
    return sum((weight * coefficients[n] for n, weight in condition.items()), flint.fmpq())


def _fmpq(value: Fraction) -> Number:
    return flint.fmpq(value.numerator, value.denominator)


def _fraction(value: Number) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _recognised(value: Number, doubt: Number) -> Number:
    simple = recognised(_fraction(value), _fraction(doubt))
    return _shortened(value, doubt) if simple is None else _fmpq(simple)


def _shortened(value: Number, doubt: Number) -> Number:
    """A decimal with two digits more than its doubt calls for."""
    unit = flint.fmpq(10) ** (len(str(doubt.p)) - len(str(doubt.q)) - 2)
    return (value / unit).round() * unit
