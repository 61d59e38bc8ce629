"""The signs that polynomials can take together. A combination is ruled out only by a proof."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .precise import approximate
from .rational import Rational

_MOST_WORK = 20_000  # coefficients; past this the elimination stops, and nothing is ruled out
Row = dict[tuple[int, ...], Fraction]  # Σ coefficient · monomial > 0, by the monomial's exponents


@dataclass(frozen=True)
class Signs:
    """A region of parameter space: irreducible polynomials, each with its sign there."""

    known: tuple[tuple[Rational, int], ...] = ()

    def cases(self, value: Rational) -> Iterator[tuple[int, Signs]]:
        """Each sign that a value may have here, with the part of the region that gives it.

        The parts leave out only the zeros of the value, unless it is zero throughout.
        """
        if not (value := value.canonical()):
            yield 0, self
            return
        number, factors = value.factors()
        sign = 1 if number.num.leading_coefficient() > 0 else -1
        yield from self._product([factor for factor, power in factors if power % 2], sign)

    def _product(self, factors: list[Rational], sign: int) -> Iterator[tuple[int, Signs]]:
        if not factors:
            yield sign, self
            return
        for own, region in self._split(factors[0]):
            yield from region._product(factors[1:], sign * own)

    def _split(self, factor: Rational) -> list[tuple[int, Signs]]:
        if settled := [(sign, self) for other, sign in self.known if other == factor]:
            return settled
        if not (constant := factor.field.expression(factor.num)).free_symbols:
            return [(1 if approximate(constant, {}, 2000).real > 0 else -1, self)]
        regions = ((sign, Signs((*self.known, (factor, sign)))) for sign in (1, -1))
        return [(sign, region) for sign, region in regions if not region._is_empty()]

    def _is_empty(self) -> bool:
        """Whether the inequalities contradict each other, with each monomial taken as free."""
        rows = [
            {tuple(powers): sign * Fraction(str(number)) for powers, number in factor.num.terms()}
            for factor, sign in self.known
        ]
        field = self.known[0][0].field
        positive = [
            bool(meaning.is_nonnegative or (meaning.is_Pow and meaning.exp.is_Rational))
            for meaning in field.meanings.values()
        ]
        for factor, sign in self.known:
            if len(factor.num) == 1 and sign > 0:
                positive[list(field.gens).index(min(factor.generators))] = True
        for monomial in {monomial for row in rows for monomial in row}:
            if all(known or not power % 2 for known, power in zip(positive, monomial, strict=True)):
                rows.append({monomial: Fraction(1)})
        return _contradict(rows + _bounds(field, rows))


def _bounds(field: Any, rows: list[Row]) -> list[Row]:
    """Fractions just under and over each monomial that is a number, such as √2."""
    found, one = [], (0,) * len(field.gens)
    for monomial in {monomial for row in rows for monomial in row} - {one}:
        if not (number := field.expression(field.ring.term(1, monomial))).free_symbols:
            near = Fraction(approximate(number, {}).real)
            for sign in (1, -1):
                found.append({monomial: Fraction(sign), one: abs(near) / 2**48 - sign * near})
    return [*found, {one: Fraction(1)}]


def _contradict(rows: list[Row]) -> bool:
    """Fourier-Motzkin elimination: whether a positive sum of the rows reads 0 > 0."""
    work = 0
    while rows:
        if not all(rows):
            return True
        counts = Counter((monomial, number > 0) for row in rows for monomial, number in row.items())
        # The monomial that makes the fewest new rows goes first.
        monomial = min(counts, key=lambda key: (counts[key[0], True] * counts[key[0], False], key))[
            0
        ]
        above, below = ([r for r in rows if r.get(monomial, 0) * sign > 0] for sign in (1, -1))
        work += len(below) * sum(map(len, above)) + len(above) * sum(map(len, below))
        if work > _MOST_WORK:
            break
        rows = [row for row in rows if monomial not in row] + [
            {
                other: total
                for other in a.keys() | b.keys()
                if (total := a.get(other, 0) / a[monomial] - b.get(other, 0) / b[monomial])
            }
            for a in above
            for b in below
        ]
    return False
