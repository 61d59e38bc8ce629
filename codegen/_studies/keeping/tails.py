"""The weights of an implicit step on one axis, which are the Laurent coefficients of N(κ)/D(κ).

Past the first few, those on each side are a sum of terms P(n) ρⁿ, one for each pole on that side
of the unit circle. The largest |ρ| decides. If it is positive and its term is too, that outweighs
the others from some n on, and the weights before that are tried. If not, a weight is negative.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import flint
import numpy as np

from ..._spectrum.validity import Undefined
from .faults import BITS, Signs, Stencil

_SAME_POLE = 2.0 ** -(BITS // 16)  # rounding parts a pole of order up to 12 by less
_NOISE = 2.0 ** -(3 * BITS // 4)  # of the terms of a sum
_MOST_TRIED = 2048  # weights on each side, in balls
_MOST_SUMMED = 1 << 20  # and in doubles, for the sum of the negative ones
_NEGLIGIBLE = 45  # so many e-folds down, a tail adds nothing to a double


class _Pole(NamedTuple):
    """A root of the denominator, with its multiplicity."""

    place: flint.acb
    order: int


class _Term(NamedTuple):
    """P(n) ρⁿ."""

    polynomial: flint.acb_poly
    ratio: flint.acb

    def at(self, n: int) -> flint.acb:
        """Its share of one weight."""
        return self.polynomial(n) * self.ratio**n


def signs(top: Stencil, factors: Sequence[tuple[Stencil, int]]) -> Signs:
    """Of `top` over a product of powers. Raises Undefined if that has a pole at a real wave."""
    lows = [min(factor)[0] for factor, _ in factors]
    pairs = list(zip(factors, lows, strict=True))
    stride = math.gcd(*(half - low for (factor, _), low in pairs for (half,) in factor)) or 1
    shift = sum(low * order for (_, order), low in pairs)
    below = [(_polynomial(factor, low, stride), order) for (factor, order), low in pairs]
    poles = _poles(below)
    sequences = []
    scale = math.prod((poly[poly.degree()] ** order for poly, order in below), start=flint.acb(1))
    for remainder in sorted({half % stride for (half,) in top}):  # each is a sequence of its own
        own = {key: weight for key, weight in top.items() if key[0] % stride == remainder}
        (low,) = min(own)
        one = _Sequence(_polynomial(own, low, stride) * (1 / scale), poles).signs()
        offset = one.negative and (low - shift + stride * one.negative[0],)
        sequences.append(one._replace(negative=offset))
    negative = next((one.negative for one in sequences if one.negative is not None), None)
    is_argued = all(one.is_argued for one in sequences)
    return Signs(negative, lambda: sum(one.deficit() for one in sequences), is_argued)


def _polynomial(stencil: Stencil, low: int, stride: int) -> flint.acb_poly:
    """A stencil as one in κ, from its lowest offset on."""
    places = range(low, max(stencil)[0] + 1, stride)
    return flint.acb_poly([stencil.get((half,), flint.arb(0)).mid() for half in places])


def _poles(factors: Sequence[tuple[flint.acb_poly, int]]) -> list[_Pole]:
    """The roots of a product of powers, with those that coincide made one."""
    clusters: list[list[flint.acb]] = []
    for polynomial, order in factors:
        parts = (part.real.mid().man_exp() for part in polynomial.coeffs())
        exact = flint.fmpq_poly([digits * flint.fmpq(2) ** int(power) for digits, power in parts])
        for root, count in exact.complex_roots():
            near = (one for one in clusters if abs(one[0] / root - 1) < _SAME_POLE)
            if (cluster := next(near, None)) is None:
                clusters.append(cluster := [])
            cluster += [root.mid()] * (count * order)
    poles = [_Pole((sum(one, flint.acb(0)) / len(one)).mid(), len(one)) for one in clusters]
    if any(abs(abs(pole.place) - 1) < _SAME_POLE for pole in poles):
        raise Undefined("the step is singular for one wave.")
    return poles


def _divided(series: list[flint.acb], gap: flint.acb, times: int) -> list[flint.acb]:
    """A Taylor series in t, over (gap + t) to a power."""
    for _ in range(times):
        quotient = [flint.acb(0)]
        for part in series:
            quotient.append((part - quotient[-1]) / gap)
        series = quotient[1:]
    return series


class _Sequence:
    """The coefficient of each κᵐ in a polynomial over Π (κ - pole), on the unit circle."""

    def __init__(self, top: flint.acb_poly, poles: Sequence[_Pole]) -> None:
        self._poles = []
        for place, order in poles:
            sizes = flint.acb_poly([abs(part) for part in top.coeffs()])
            while order and abs(top(place)) < _NOISE * abs(sizes(abs(place))):
                top = top // flint.acb_poly([-place, 1])
                order = order - 1
            if order:
                self._poles.append(_Pole(place, order))
        self._top = top
        self._start = max(0, top.degree() - sum(pole.order for pole in self._poles) + 1)
        mirror = flint.acb_poly([0, -1])
        self._left = [
            _Term(self._residue(p)(mirror), p.place) for p in self._poles if abs(p.place) < 1
        ]
        self._right = [
            _Term(-self._residue(p), 1 / p.place) for p in self._poles if abs(p.place) > 1
        ]

    def _series(self, centre: flint.acb, length: int) -> list[flint.acb]:
        """Its Taylor series about a point, without any pole there."""
        moved = self._top(flint.acb_poly([centre, 1]))
        series = [moved[n] for n in range(length)]
        for place, order in self._poles:
            if place is not centre:
                series = _divided(series, centre - place, order)
        return series

    def _residue(self, pole: _Pole) -> flint.acb_poly:
        """The P for which its residue times κ^(-m-1) is P(m) / poleᵐ."""
        total = flint.acb_poly([])
        binomial = flint.acb_poly([1 / pole.place])
        for r, part in enumerate(reversed(self._series(pole.place, pole.order)), 1):
            total += binomial * part
            binomial *= flint.acb_poly([-r, -1]) * (1 / (r * pole.place))
        return total

    def _middle(self) -> Iterator[tuple[int, list[flint.acb]]]:
        """The weights before the tail on the right begins, each as the terms of a sum."""
        for m, part in enumerate(self._series(flint.acb(0), self._start)):
            yield m, [part, *(term.at(-m) for term in self._left)]

    def signs(self) -> Signs:
        """With the m of a negative coefficient."""
        for m, parts in self._middle():
            if _is_negative(parts):
                return Signs((m,), self._deficit)
        is_argued = True
        for terms, first, side in ((self._right, self._start, 1), (self._left, 1, -1)):
            enough = _outweighs_from(terms) if terms else 0
            count = _MOST_TRIED if enough is None else min(enough, _MOST_TRIED)
            for n in range(first, first + count):
                if _is_negative([term.at(n) for term in terms]):
                    return Signs((side * n,), self._deficit)
            if enough is None:
                return Signs((), self._deficit)
            is_argued &= enough <= _MOST_TRIED
        return Signs(None, self._deficit, is_argued)

    def _deficit(self) -> float:
        """The sum of the sizes of the negative weights."""
        total = sum(max(0.0, -float(sum(parts).real)) for _, parts in self._middle())
        for terms, first in ((self._right, self._start), (self._left, 1)):
            if terms:
                slowest = -max(float(abs(term.ratio).log()) for term in terms)
                n = first + np.arange(min(_NEGLIGIBLE / slowest + 1, _MOST_SUMMED))
                weights = sum(
                    np.polyval([complex(part) for part in term.polynomial.coeffs()][::-1], n)
                    * complex(term.ratio) ** n
                    for term in terms
                )
                total -= float(np.minimum(0, np.asarray(weights).real).sum())
        return total


def _is_negative(parts: Sequence[flint.acb]) -> bool:
    """Whether a sum is, by more than the rounding of its terms."""
    total = sum(parts, flint.acb(0))
    size = sum(map(abs, parts), flint.arb(0))
    return bool(total.real.mid() < -_NOISE * size.mid())


def _outweighs_from(terms: Sequence[_Term]) -> int | None:
    """An n from which the leading term is positive and exceeds the rest. None if there is none."""
    largest = max(abs(term.ratio).mid() for term in terms)
    leads = [term for term in terms if abs(term.ratio / largest - 1) < _SAME_POLE]
    if not leads or not leads[0].polynomial[degree := leads[0].polynomial.degree()].real > 0:
        return None
    lead = leads[0].polynomial[degree].real
    rest = [  # each as c nᵖ exp(-dn), over the leading one
        (abs(part) / lead, power - degree, max(0.0, -float((abs(term.ratio) / largest).log())))
        for term in terms
        for power, part in enumerate(term.polynomial.coeffs())
        if term is not leads[0] or power < degree
    ]
    n = 1
    while n <= _MOST_TRIED:
        is_falling = all(power <= n * decay for _, power, decay in rest)
        sizes = (
            c * flint.arb(n) ** power * flint.arb(-decay * n).exp() for c, power, decay in rest
        )
        if is_falling and sum(sizes) < 1:
            break
        n *= 2
    return n
