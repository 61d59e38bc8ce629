"""How far the stable region of an integrator reaches from z = λΔt = 0."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import flint
import numpy as np
import sympy as sp

from ..._algebra.rational import Poly, Rational
from ..._formulas.derivation import Derivation
from ..._process import precision
from ..schur_cohn import Specialisation, conditions_of
from . import cells
from .numbers import Algebraic

_BITS = 128
_WITHIN = 2.0**-48  # of a root, which is known to 52 bits
_LOCUS_POINTS = 181  # on a half of the boundary locus, from which a radius is proposed
_MOST_STAGES = 8  # the Schur-Cohn test along the locus takes about a second at this degree


class Reach(NamedTuple):
    """Along a ray, z is stable just if |z| is at most the `end`. With no end, all of it is."""

    end: Algebraic | None


def _conditions(derivation: Derivation, z: Rational) -> list[Poly] | None:
    """Those of Schur and Cohn, in the generators of z. None if the integrator holds others."""
    field = derivation.field
    stepper = derivation.stepper
    assert stepper is not None
    if any(part.generators for level in stepper.levels for part in level):
        return None
    point = Specialisation(derivation, {})
    step = stepper.polynomial(field.gen("x"), z).numerator
    return conditions_of(field(point.reduce(step.num)), point)


def reach(derivation: Derivation, direction: Rational | int) -> Reach | None:
    """None unless the stable part of that ray is one piece from 0, and the same for all values."""
    conditions = _conditions(derivation, derivation.field.gen("s") * direction)
    if conditions is None:
        return None
    polys = list(map(cells.univariate, conditions))
    roots = {root.near: root for poly in polys for root in Algebraic.roots(poly) if root.near > 0}
    cuts = sorted(roots)
    is_stable = [all(poly(size) > 0 for poly in polys) for size in cells.between(cuts)]
    if any(later > earlier for earlier, later in itertools.pairwise(is_stable)):
        return None
    ends = [Algebraic.rational(0), *(roots[cut] for cut in cuts), None]
    return Reach(ends[sum(is_stable)])


def holds_its_disc(derivation: Derivation, diameter: Algebraic) -> bool:
    """Whether an explicit method is proved stable in the disc from z = -diameter to 0.

    By the maximum principle its rim decides, which is z = -ds/(s + i) for all real s.
    """
    field = derivation.field
    stepper = derivation.stepper
    assert stepper is not None
    s = field.gen("s")
    conditions = _conditions(derivation, -field.gen("c") * s / (s + field.gen("i")))
    if conditions is None or any(stepper.levels[-1][1:]):
        return False
    for condition in conditions:
        by_power = field(condition).coefficients("s")
        rests = (cells.univariate(part.num) % diameter.poly for part in by_power[::2])
        if any(by_power[1::2]) or not all(_is_positive(rest, diameter) for rest in rests if rest):
            return False
    return True


def bounding_radius(derivation: Derivation) -> sp.Rational | None:
    """Return a radius about z = 0 that is proved to enclose the stability region, if one is found.

    The boundary locus, on which some |μ| is 1, proposes it. The Schur-Cohn test proves that the
    whole locus lies inside that circle. Outside it an explicit method is then unstable throughout,
    as it is for large z.
    """
    field = derivation.field
    stepper = derivation.stepper
    assert stepper is not None
    stages = max(map(len, stepper.levels)) - 1
    has_symbols = any(part.generators for level in stepper.levels for part in level)
    if has_symbols or any(stepper.levels[-1][1:]) or not 0 < stages <= _MOST_STAGES:
        return None
    largest = _largest_on_the_locus(stepper.levels)
    radius = sp.Rational(math.floor(100 * largest) + 1, 100)
    s = field.gen("s")
    on_the_circle = (s + field.gen("i")) / (s - field.gen("i"))
    locus = stepper.polynomial(on_the_circle, field.gen("x") * radius).numerator.reduced()
    conditions = conditions_of(locus, Specialisation(derivation, {}))
    polys = list(map(cells.univariate, conditions))
    is_inside = all(poly(0) > 0 and not Algebraic.roots(poly) for poly in polys)
    return radius if is_inside and len(polys) == stages else None


def _largest_on_the_locus(levels: Sequence[Sequence[Rational]]) -> float:
    """Return the largest |z| at sampled points of the boundary locus, in double precision."""
    table = np.zeros((len(levels), max(map(len, levels))))
    for row, level in zip(table, levels, strict=True):
        row[: len(level)] = [float(part.field.expression(part.num)) for part in level]
    circle = np.exp(1j * np.linspace(0, np.pi, _LOCUS_POINTS))
    in_z = np.polynomial.polynomial.polyvander(circle, len(levels) - 1) @ table
    return max(np.abs(np.roots(rising[::-1])).max(initial=0.0) for rising in in_z)


def _is_positive(poly: flint.fmpq_poly, at: Algebraic) -> bool:
    """Whether balls prove that, at an algebraic number."""
    with precision(_BITS):
        root = flint.arb(at.near) * flint.arb(1, _WITHIN)
        return bool(flint.arb_poly(poly.coeffs())(root) > 0)
