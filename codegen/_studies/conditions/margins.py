"""Stability from the structure of a scheme: short margins that no wave may make negative.

Each factor of the relation is one of these, or else the general elimination must do:

- a real or an imaginary z = λΔt, which must lie within the reach of the integrator;
- a z with no negative weight on a neighbour, which lies in a disc that one wave spans;
- a real polynomial in μ, for which the test of Routh and Hurwitz is short, and where centred
  damping is just a factor of a margin.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from ..._algebra import complexes, matrix
from ..._algebra.axes import DT
from ..._algebra.rational import Rational, horner
from ..._formulas.derivation import Derivation
from ..._formulas.relation import Coefficients
from ..schur_cohn import characteristic_factors
from .cells import Effort, OutOfReach
from .extremes import is_never_negative
from .neutral import real_square
from .numbers import Decimals, plus_multiple
from .reach import holds_its_disc, reach

_MOST_ROOTS = 8
_TERMS_OF_A_MARGIN = 20  # for each term of a factor, as the effort counts them


def structural_margins(derivation: Derivation, effort: Effort, numbers: Decimals) -> list[Rational]:
    """In s = sin(θ/2) and c = cos(θ/2) of each axis. Raises OutOfReach."""
    margins = []
    for factor in characteristic_factors(derivation):
        size = sum(part.size for part in factor) * _TERMS_OF_A_MARGIN
        if size > effort.terms or len(factor) > _MOST_ROOTS + 1:
            raise OutOfReach
        if derivation.stepper:
            margins += _of_rates(derivation, factor, numbers)
        else:
            margins += _of_one_step([(part / factor[-1]).canonical() for part in factor])
    return margins


def _of_rates(derivation: Derivation, factor: Coefficients, numbers: Decimals) -> list[Rational]:
    """For a factor in ω of a method of lines."""
    i = derivation.field.gen("i")
    dt = derivation.field(DT)

    def within(direction: Rational | int, size: Rational, power: int = 1) -> list[Rational]:
        """That `size`, which is |z| to a power where z lies on that ray, is within its reach."""
        if is_never_negative(-size):
            return []
        ray = reach(derivation, direction)
        if ray is None:
            raise OutOfReach
        return [plus_multiple(-size, 1, numbers.exact(ray.end) ** power)] if ray.end else []

    if len(factor) > 2:
        square = real_square(factor)
        if square is None:
            raise OutOfReach
        return within(i, complexes.parts(square)[0] * dt**2, power=2)
    z = (-i * dt * factor[0] / factor[1]).canonical()
    real, imaginary = complexes.parts(z)
    if not imaginary:
        return [*within(-1, -real), *within(1, real)]
    if not real:
        return [*within(i, imaginary), *within(i, -imaginary)]
    diameter = _diameter(z)
    ray = reach(derivation, -1)
    if not (ray and ray.end and holds_its_disc(derivation, ray.end)):
        raise OutOfReach
    return within(-1, diameter)


def _of_one_step(monic: Coefficients) -> list[Rational]:
    """For a factor in μ."""
    reals, imaginaries = zip(*map(complexes.parts, monic), strict=True)
    if not any(imaginaries):
        return list(routh_hurwitz(list(reals)))
    if len(monic) == 2:
        return [2 - _diameter(-monic[0] - 1)]  # μ = 1 + z is a step of Euler's method
    if len(monic) == 3 and monic[0] == -1 and not reals[1]:  # a leapfrog step
        return [2 - imaginaries[1], 2 + imaginaries[1]]
    raise OutOfReach


def _diameter(z: Rational) -> Rational:
    """The d for which z lies in the disc from -d to 0, and is -d at a corner of the box.

    That is so if no neighbour has a negative weight, and at that corner each has the sign -1.
    """
    weights = complexes.stencil(z.canonical())
    if weights is None:
        raise OutOfReach
    axes = len(z.field.axes)
    own = weights.pop((0,) * axes, z.field(0))
    others = sum(weights.values(), z.field(0))
    has_corner = any(
        all(sum(itertools.compress(offset, corner)) % 2 for offset in weights)
        for corner in itertools.product((0, 1), repeat=axes)
    )
    if not (has_corner and all(map(is_never_negative, [*weights.values(), -own - others]))):
        raise OutOfReach
    return others - own


def routh_hurwitz(monic: Coefficients) -> Iterator[Rational]:
    """With μ = (1 + x)/(1 - x), the unit disc is the left half plane.

    No root lies right of it just if no coefficient is negative, nor is every second Hurwitz
    determinant (Liénard and Chipart). Roots that pair up across the axis must lie on it, which
    they do if those of p + p' lie left of it (Hermite and Biehler).
    """
    field = monic[0].field
    degree = len(monic) - 1
    x = field.gen("x")
    mapped = sum(
        (c * (1 + x) ** n * (1 - x) ** (degree - n) for n, c in enumerate(monic)), field(0)
    )
    rising = mapped.reduced().coefficients("x")
    if len(rising) != degree + 1 or not rising[0]:  # the root μ = -1 or 1, for every wave
        if degree > 1:
            raise OutOfReach
    elif degree > 2 and not any(rising[1::2]):
        slope = horner([c * n for n, c in enumerate(rising)][1:], x)
        rising = (mapped + slope).reduced().coefficients("x")
    yield from filter(None, rising)
    falling = dict(enumerate(reversed(rising)))
    for size in range(degree - 1, 1, -2):
        rows = [[falling.get(2 * n - m + 1, field(0)) for n in range(size)] for m in range(size)]
        determinant = matrix.determinant(rows).reduced()
        if not determinant:
            raise OutOfReach
        yield determinant
