"""A dispersion relation: a factored polynomial in ω or in μ."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from .._algebra.axes import DT
from .._algebra.complexes import conjugate
from .._algebra.rational import Rational, cleared, horner

Coefficients = list[Rational]  # polynomials, by rising powers


@dataclass(frozen=True)
class Relation:
    """A repeated factor is listed as often as it occurs."""

    in_mu: bool
    factors: list[Coefficients]

    @property
    def degree(self) -> int:
        return sum(len(factor) - 1 for factor in self.factors)

    @property
    def holds_step(self) -> bool:
        """A relation in ω does too, where a flux such as Lax-Friedrichs' has Δt in it."""
        parts = (part for factor in self.factors for part in factor)
        return self.in_mu or any(
            p.field.meanings[name].has(DT) for p in parts for name in p.generators
        )

    @property
    def is_parabolic(self) -> bool:
        """For a pde: whether its fastest ω grows like k², so that Δt ∝ Δx² is the natural step."""
        *lower, top = self.multiplied_out()
        slopes = (
            Fraction(part.degree(axis.k) - top.degree(axis.k), len(lower) - power)
            for axis in top.field.axes
            for power, part in enumerate(lower)
            if part
        )
        return max(slopes, default=0) == 2

    def multiplied_out(self) -> Coefficients:
        x = self.factors[0][0].field.gen("x")
        total = x.field(1)
        for factor in self.factors:
            total = (total * horner(factor, x)).reduced()
        return total.coefficients("x")

    def is_neutral(self, factor: Coefficients) -> bool:
        """Whether the roots come in mirror pairs about the unit circle, or the real axis."""
        mirrored = [conjugate(part) for part in (factor[::-1] if self.in_mu else factor)]
        pairs = zip(factor, mirrored, strict=True)
        return all((a * mirrored[-1] - b * factor[-1]).vanishes() for a, b in pairs)


def in_mu(polys: Iterable[Rational]) -> Relation:
    """The relation whose roots are the non-zero roots x of the polynomials."""
    return Relation(True, [f for f in _irreducible(polys) if len(f) > 2 or f[0]])


def in_omega(poly: Rational) -> Relation:
    """The relation in ω of a polynomial in x = iω."""
    i = poly.field.gen("i")
    turned = ([part * i**n for n, part in enumerate(f)] for f in _irreducible([poly]))
    return Relation(False, [cleared(part.reduced() for part in factor) for factor in turned])


def _irreducible(polys: Iterable[Rational]) -> list[Coefficients]:
    # Some factors show only while i is a free generator, and others only once i² = -1.
    found = _split(_trimmed(part) for part in _split(poly.numerator for poly in polys))
    return sorted((part.coefficients("x") for part in found), key=lambda f: (len(f), str(f)))


def _split(polys: Iterable[Rational]) -> list[Rational]:
    pairs = (pair for poly in polys for pair in poly.factors()[1])
    return [factor for factor, count in pairs if factor.degree("x") > 0 for _ in range(count)]


def _trimmed(poly: Rational) -> Rational:
    parts: Sequence[Rational] = [part * (not part.vanishes()) for part in poly.coefficients("x")]
    return horner(parts, poly.field.gen("x")).reduced().numerator
