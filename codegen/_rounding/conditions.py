"""Linear conditions that the coefficients of a polynomial may have been meant to meet.

The polynomial is in x, which is μ or else iω, and in w = exp(ikΔx/2). A condition is a weight for
each of its monomials. Those of low order come first, since they are the surest.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from .._algebra.axes import DT
from .._algebra.field import Field
from .._algebra.rational import Poly, Rational

Monomial = tuple[int, ...]
Condition = dict[int, Any]  # flint.fmpq, by the number of a monomial
_HIGHEST_ORDER = {False: 44, True: 20}  # for x = iω, and for x = μ
_HIGHEST_ON_SEVERAL_AXES = 10


class Conditions:
    def __init__(self, field: Field, monomials: Sequence[Monomial], in_mu: bool) -> None:
        self._field, self._monomials, self._in_mu = field, monomials, in_mu
        self._at = {name: n for n, name in enumerate(field.gens)}
        self._waves = [self._at[axis.w] for axis in field.axes]
        self._powers = [(m[self._at["x"]], tuple(m[n] for n in self._waves)) for m in monomials]
        self._top = max(x for x, _ in self._powers)
        self._centre = _ends([w for x, w in self._powers if x == self._top])
        steps = (m[self._at["dt"]] for m in monomials)
        freedom = len(set(zip(self._powers, steps, strict=True)))
        highest = _HIGHEST_ORDER[in_mu] if len(field.axes) == 1 else _HIGHEST_ON_SEVERAL_AXES
        self._order = min(freedom + 1, highest)

    def resting(self) -> Iterator[list[list[Condition]]]:
        """The series about each place where modes may rest: k = 0 or kΔx = π, and μ = ±1."""
        by_axis = zip(*(w for _, w in self._powers), strict=True)
        choices = [(0, 1)[: 1 + (len({w % 2 for w in powers}) == 1)] for powers in by_axis]
        degrees = self.series(None)
        for flips_mu, *at_pi in itertools.product((0, 1)[: 1 + self._in_mu], *choices):
            signs = [
                (-1) ** (flips_mu * x + sum(p * (n // 2) for p, n in zip(at_pi, w, strict=True)))
                for x, w in self._powers
            ]
            yield [[{n: c * signs[n] for n, c in row.items()} for row in d] for d in degrees]

    def mirrors(self) -> Iterator[list[Condition]]:
        """Either set says that the roots pair up about the unit circle or the imaginary axis."""
        place = {monomial: n for n, monomial in enumerate(self._monomials)}
        ends, levels = _ends([w for _, w in self._powers]), [x for x, _ in self._powers]
        for sign in (1, -1):
            rows: list[Condition] = []
            for n, (monomial, (x, w)) in enumerate(zip(self._monomials, self._powers, strict=True)):
                image = list(monomial)
                for at, total, power in zip(self._waves, ends, w, strict=True):
                    image[at] = total - power
                image[self._at["x"]] = min(levels) + self._top - x if self._in_mu else x
                turn = sign * (-1) ** (monomial[self._at["i"]] + x * (not self._in_mu))
                rows.append({n: 1})
                if (partner := place.get(tuple(image))) is not None:
                    rows[-1][partner] = rows[-1].get(partner, 0) - turn
            yield rows

    def series(self, relation: Sequence[Rational] | None) -> list[list[Condition]]:
        """The terms of its series in the steps, by degree: at a root ω of a relation, or any."""
        rows: dict[int, dict[Monomial, Condition]] = {}
        for n, degree, poly in self._expanded(relation, self._order):
            for exponents, weight in poly.terms():
                rows.setdefault(degree, {}).setdefault(exponents, {})[n] = weight
        return [list(rows[degree].values()) for degree in sorted(rows)]

    def limit(self, coefficients: Sequence[Any]) -> Rational:
        """The lowest term of that series, as a polynomial in y."""
        sums: dict[int, Poly] = {}
        for n, degree, poly in self._expanded(None, self._order):
            sums[degree] = sums.get(degree, 0) + poly * coefficients[n]
        return self._field(next((sums[d] for d in sorted(sums) if sums[d] != 0), 0))

    def _expanded(
        self, relation: Sequence[Rational] | None, order: int
    ) -> Iterator[tuple[int, int, Poly]]:
        """The number of each monomial, with each term of its series and that term's degree."""
        field, ring = self._field, self._field.ring
        i, dt = field.gens["i"], field(DT).num
        angles = [field(axis.theta).num for axis in field.axes]
        if relation and len(relation[-1].num) > 1:
            order = min(order, 12)  # its powers grow long
        roots = _powers_of_root(field, relation, order if self._in_mu else self._top)
        degrees = [
            sum(m[self._at[n]] for n in ("dt", *(a.d for a in field.axes))) for m in self._monomials
        ]
        series: dict[tuple[int, Monomial], list[Poly]] = {}
        for n, (monomial, (x, w)) in enumerate(zip(self._monomials, self._powers, strict=True)):
            if (x, w) not in series:
                phase = sum(
                    a * (2 * n - c) for a, n, c in zip(angles, w, self._centre, strict=True)
                )
                across = [(i * phase / 4) ** p / math.factorial(p) for p in range(order + 1)]
                onwards = (
                    [i**x * roots[x]]
                    if not self._in_mu
                    else [
                        (i * dt * x) ** p * roots[p] / math.factorial(p) for p in range(order + 1)
                    ]
                )
                terms = (
                    sum(a * across[d - p] for p, a in enumerate(onwards[: d + 1]))
                    for d in range(order + 1)
                )
                series[x, w] = [term % (i * i + 1) for term in terms]
            rest = [e * (at not in (self._at["x"], *self._waves)) for at, e in enumerate(monomial)]
            for degree, term in enumerate(series[x, w], degrees[n]):
                if degree <= min(degrees) + order:
                    yield n, degree, field(term * ring.term(1, tuple(rest))).reduced().num


def _ends(powers: Sequence[Monomial]) -> list[int]:
    """Twice the middle of a stencil, on each axis."""
    return [min(along) + max(along) for along in zip(*powers, strict=True)]


def _powers_of_root(field: Field, relation: Sequence[Rational] | None, highest: int) -> list[Poly]:
    """Each power of y, reduced by a relation. All are times one factor that clears fractions."""
    y = field.gens["y"]
    if relation is None:
        return [y**p for p in range(highest + 1)]
    lead, whole = relation[-1].num, sum(part.num * y**p for p, part in enumerate(relation))
    powers = [y**0]
    while len(powers) <= highest:
        raised = powers[-1] * y
        powers.append(raised * lead - raised // y ** (len(relation) - 1) * whole)
    return [power * lead ** (highest - p) for p, power in enumerate(powers)]
