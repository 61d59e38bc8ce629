"""The open cells into which some polynomials cut space, and a point in each.

This is the cylindrical decomposition, without the cells of lower dimension. The roots in one
variable keep their order as the others move, until a first or last coefficient, a discriminant or a
resultant vanishes. So those polynomials cut the space of the other variables.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import flint

from ..._algebra.crossings import real_roots
from ..._algebra.rational import Poly

Point = dict[str, flint.fmpq]
_LOW_DEGREE = 150  # past this, the digits of a resultant add to its cost
_TOO_CLOSE = flint.fmpq(1, 2**44)  # roots are known to 52 bits, so nearer ones may be the same


class Effort(NamedTuple):
    """How much a proof may cost. Sizes and not times decide, so that every machine agrees."""

    resultants: int  # the work of those of one projection
    cells: int
    terms: int  # of the Schur-Cohn conditions, if nothing cancelled


THOROUGH = Effort(resultants=3 * 10**8, cells=6000, terms=200_000)  # up to about ten seconds
QUICK = Effort(resultants=10**6, cells=1000, terms=20_000)  # about as long as a search takes


class OutOfReach(Exception):
    """Its message says why there is no formula."""


def degree(poly: Poly, name: str) -> int:
    """In one variable."""
    return int(poly.degrees()[poly.context().variable_to_index(name)])


def factors(polys: Iterable[Poly]) -> list[Poly]:
    """The distinct irreducible ones that are more than one term, shortest first."""
    by_text = {
        str(f): f for poly in polys if len(poly) > 1 for f, _ in poly.factor()[1] if len(f) > 1
    }
    return [by_text[key] for key in sorted(by_text, key=lambda key: (len(key), key))]


def factored(poly: Poly, known: list[Poly]) -> tuple[flint.fmpq, list[tuple[Poly, int]]]:
    """Its number, and its irreducible factors with their multiplicities, which join the `known`.

    A Schur-Cohn condition often holds an earlier one, and a division finds that much sooner.
    """
    divisors = []
    for factor in known:
        count = 0
        while poly and not (division := divmod(poly, factor))[1]:
            poly = division[0]
            count = count + 1
        if count:
            divisors.append((factor, count))
    number, others = poly.factor()
    known += [factor for factor, _ in others]
    return number, [*divisors, *others]


def ends(poly: Poly, name: str) -> list[Poly]:
    """Its coefficients of the lowest and of the highest power of a variable."""
    ring = poly.context()
    at = poly.context().variable_to_index(name)
    powers = [monomial[at] for monomial in poly.monoms()]
    return [
        ring.from_dict({(*m[:at], 0, *m[at + 1 :]): c for m, c in poly.terms() if m[at] == power})
        for power in dict.fromkeys((min(powers), max(powers)))
    ]


def _strides(poly: Poly) -> list[int]:
    """For each variable, the common factor of its exponents."""
    return [math.gcd(*map(int, powers)) for powers in zip(*poly.monoms(), strict=True)]


def in_highest_powers(poly: Poly, names: Collection[str]) -> Poly:
    """A positive variable may stand for its own square."""
    pairs = zip(poly.context().names(), _strides(poly), strict=True)
    return poly.deflate([stride if stride and name in names else 1 for name, stride in pairs])


class Budget:
    """Counts the work of the resultants."""

    def __init__(self, effort: Effort) -> None:
        self._left = effort.resultants

    def spend(self, work: int) -> None:
        """Raises OutOfReach if that is more than is left."""
        if work > self._left:
            raise OutOfReach("its conditions are too long to be freed of the wavenumber")
        self._left -= work


class _Resultant:
    """Of two polynomials in one variable. Another that stands only in its square is halved."""

    def __init__(self, one: Poly, other: Poly, name: str) -> None:
        pairs = zip(one.context().names(), _strides(one), _strides(other), strict=True)
        self._strides = [1 if variable == name else math.gcd(a, b) or 1 for variable, a, b in pairs]
        self._one = one.deflate(self._strides)
        self._other = other.deflate(self._strides)
        self._name = name

    @property
    def work(self) -> int:
        """An estimate, from the number of its terms and the size of Sylvester's matrix."""
        one = self._one
        other = self._other
        m = degree(one, self._name)
        n = degree(other, self._name)
        spans = zip(one.context().names(), one.degrees(), other.degrees(), strict=True)
        lengths = [int(a) * n + int(b) * m + 1 for name, a, b in spans if name != self._name]
        terms = min(math.prod(lengths), len(one) ** n * len(other) ** m)
        # A result of high degree has long coefficients too.
        return terms * (m + n) ** 3 * max([_LOW_DEGREE, *lengths]) // _LOW_DEGREE

    def value(self) -> Poly:
        """In the variables as they were."""
        return self._one.resultant(self._other, self._name).inflate(self._strides)


def _resultants(polys: Sequence[Poly], name: str) -> list[_Resultant]:
    """The discriminant of each, and the resultant of each two, not yet worked out."""
    held = [poly for poly in polys if degree(poly, name)]
    pairs = [(poly, poly.derivative(name)) for poly in held if degree(poly, name) > 1]
    return [_Resultant(*pair, name) for pair in (*pairs, *itertools.combinations(held, 2))]


def projected(sets: Sequence[Sequence[Poly]], name: str, budget: Budget) -> list[list[Poly]]:
    """For each set, the factors that cut the space of the other variables.

    All the work is counted before any is done, so a projection that is out of reach costs nothing.
    """
    planned = [_resultants(polys, name) for polys in sets]
    budget.spend(sum(resultant.work for some in planned for resultant in some))
    projections = []
    for polys, resultants in zip(sets, planned, strict=True):
        outermost = [part for poly in polys for part in ends(poly, name)]
        projections.append(factors([*outermost, *(resultant.value() for resultant in resultants)]))
    return projections


def univariate(poly: Poly) -> flint.fmpq_poly:
    """A polynomial in which one variable at most is left."""
    parts = {sum(map(int, monomial)): c for monomial, c in poly.terms()}
    return flint.fmpq_poly([parts.get(n, 0) for n in range(max(parts, default=0) + 1)])


def samples(
    polys: Sequence[Poly], names: Sequence[str], budget: Budget, signed: Collection[str] = ()
) -> Iterator[Point]:
    """A point in each cell. Variables are positive, unless they are `signed`; 0 is always a cut."""
    if not names:
        yield {}
        return
    *others, last = names
    held = [poly for poly in polys if degree(poly, last)]
    cuts_of_the_others = projected([polys], last, budget)[0] if others else []
    for point in samples(cuts_of_the_others, others, budget, signed):
        by_poly = (real_roots(univariate(poly.subs(point)), last not in signed) for poly in held)
        roots = sorted({root for some in by_poly for root in some})
        sides = (1, -1) if last in signed else (1,)
        for side in sides:
            cuts = sorted(side * root for root in roots if side * root > 0)
            for value in between(cuts):
                yield point | {last: side * value}


def between(cuts: Sequence[flint.fmpq]) -> list[flint.fmpq]:
    """A short fraction in each interval into which they cut the positive axis."""
    if not cuts:
        return [flint.fmpq(10, 7)]
    pairs = list(itertools.pairwise([cuts[0] / 3, *cuts, cuts[-1] * 3]))
    if any(high - low < high * _TOO_CLOSE for low, high in pairs):
        raise OutOfReach("two parts of its boundary lie too close to be told apart")
    return [_short_fraction(low, high) for low, high in pairs]


def _short_fraction(low: flint.fmpq, high: flint.fmpq) -> flint.fmpq:
    """One near the middle, with few binary digits."""
    unit = flint.fmpq(2) ** (math.frexp(float(high - low))[1] - 3)
    return ((low + high) / 2 / unit).round() * unit
