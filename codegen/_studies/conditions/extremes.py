"""The least value of a margin over all waves, found along one axis at a time.

Along an axis a margin is mostly a + b·g(θ), where g is a fixed function such as the symbol of a
stencil. It is then least where g is least or greatest, whatever a and b are.
"""

from __future__ import annotations

import math

import flint
import sympy as sp

from ..._algebra import complexes
from ..._algebra.axes import Axis
from ..._algebra.crossings import real_roots
from ..._algebra.rational import Rational
from ..._algebra.regimes import regimes
from ..._algebra.signs import Signs
from ..._algebra.tidy import tidy
from . import cells
from .cells import OutOfReach
from .numbers import Algebraic, Decimals, plus_multiple

_MOST_MARGINS = 16
_MOST_BRANCHES = 16  # their number doubles with each min, max and abs


def is_never_negative(value: Rational) -> bool:
    """On its face, on each branch of min, max and abs. False means only that it is not proved."""
    if complexes.never_negative(value):
        return True
    field = value.field
    switches = value.generators & field.piecewise
    if not switches or _has_angles(value):
        return False
    if all(map(complexes.never_negative, _in_sizes(value))):
        return True
    branches = regimes(field, switches, Signs())
    cases = (region.cases(value.substitute(regime)) for regime, region in branches)
    return all(sign >= 0 for some in cases for sign, _ in some)


def can_vanish_in_a_region(value: Rational) -> bool:
    """Return whether a value may be 0 on a whole branch of min, max and abs, as max(a, 0) is."""
    field = value.field
    branches = regimes(field, value.generators & field.piecewise, Signs())
    for count, (regime, _) in enumerate(branches):
        if count == _MOST_BRANCHES or not value.numerator.substitute(regime).reduced():
            return True
    return False


def _in_sizes(value: Rational) -> list[Rational]:
    """With each parameter a whose size it holds as |a|, and as -|a|."""
    field = value.field
    forms = [value]
    for name in sorted(value.generators):
        for size in (n for n, atom in field.atoms.items() if atom == sp.Abs(field.meanings[name])):
            if size != name:
                forms = [f.substitute({name: s * field.gen(size)}) for f in forms for s in (1, -1)]
    return forms


def _has_angles(value: Rational) -> bool:
    """Whether it depends on the wave."""
    return any(value.generators & {axis.s, axis.c} for axis in value.field.axes)


def bare(margin: Rational) -> Rational:
    """A polynomial with its sign, without those factors whose sign is plain."""
    number, factors = complexes.circular_factors(margin)
    product = margin.field(1 if number.num.leading_coefficient() > 0 else -1)
    for factor in (factor for factor, power in factors if power % 2):
        if is_never_negative(-factor):
            product = -product
        elif not is_never_negative(factor):
            product *= factor
    return product


def least_values(margin: Rational, numbers: Decimals) -> list[Rational]:
    """Margins with no angle, which all hold just if this one does. Raises OutOfReach."""
    margins = [margin]
    for axis in margin.field.axes:
        margins = [least for one in margins for least in _least_along(one, axis, numbers)]
        if len(margins) > _MOST_MARGINS:
            raise OutOfReach
    return [bare(one) for one in margins if not is_never_negative(one)]


def _least_along(margin: Rational, axis: Axis, numbers: Decimals) -> list[Rational]:
    """Margins without the angle of one axis, among which is the least. Raises OutOfReach."""
    if is_never_negative(margin):
        return []
    if not margin.generators & {axis.s, axis.c}:
        return [margin]
    for form in (margin, bare(margin)):
        if least := _at_the_extremes(form, axis, numbers) or _at_one_end(form, axis):
            return least
    raise OutOfReach


def _at_the_extremes(margin: Rational, axis: Axis, numbers: Decimals) -> list[Rational]:
    """Nothing unless it is a + b·g(θ)."""
    field = margin.field
    own = {axis.s, axis.c}
    longest = {axis.s: 0, axis.c: 1}
    if not margin.denominator.substitute(longest):
        return []
    start = margin.substitute(longest)
    if not (change := (margin - start).reduced()):
        return [start]
    factors = change.factors()[1]
    shape = math.prod((f**power for f, power in factors if f.generators & own), start=field(1))
    extremes = _range(shape, axis) if shape.generators <= own else None
    if extremes is None:
        return []
    weight = change / shape
    low, high = map(numbers.exact, extremes)
    if is_never_negative(weight):
        return [plus_multiple(start, weight, low)]
    if is_never_negative(-weight):
        return [plus_multiple(start, weight, high)]
    if low == -high and not _has_angles(weight):
        return [plus_multiple(start, 1, low * sp.Abs(tidy(weight)))]
    return [plus_multiple(start, weight, end) for end in (low, high)]


def _at_one_end(margin: Rational, axis: Axis) -> list[Rational]:
    """Nothing unless it plainly rises, or plainly falls, with sin²(θ/2)."""
    field = margin.field
    if not margin.den.is_one() or axis.c in margin.generators:
        return []
    slope = field(margin.num.derivative(axis.s)) / field.gen(axis.s)
    ends = (end for end, sign in ((0, 1), (1, -1)) if is_never_negative(slope * sign))
    return [margin.substitute({axis.s: end}) for end in ends][:1]


def _range(shape: Rational, axis: Axis) -> tuple[Algebraic, Algebraic] | None:
    """Its least and greatest value, with t = tan(θ/4) from -1 to 1. None if it has a pole."""
    t = shape.field.gen("y")
    in_t = shape.substitute({axis.s: 2 * t / (1 + t * t), axis.c: (1 - t * t) / (1 + t * t)})
    top = cells.univariate(in_t.num)
    bottom = cells.univariate(in_t.den)
    if any(abs(pole.near) <= 1 for pole in Algebraic.roots(bottom)):
        return None
    slope = top.derivative() * bottom - top * bottom.derivative()
    slope //= slope.gcd(bottom**2)
    ends = [flint.fmpq(end) for end in (-1, 0, 1)]
    places = [*ends, *(place for place in real_roots(slope) if abs(place) < 1)]

    def exactly(place: flint.fmpq) -> Algebraic:
        near = top(place) / bottom(place)
        if place in ends:
            return Algebraic.rational(near)
        values = Algebraic.roots(_stationary_values(top, bottom, slope))
        return min(values, key=lambda value: abs(value.near - near))

    places.sort(key=lambda place: top(place) / bottom(place))
    return exactly(places[0]), exactly(places[-1])


def _stationary_values(
    top: flint.fmpq_poly, bottom: flint.fmpq_poly, slope: flint.fmpq_poly
) -> flint.fmpq_poly:
    """The polynomial whose roots are top/bottom at the roots of the slope."""
    ring = flint.fmpq_mpoly_ctx.get(("t", "value"))
    above, below, stationary = (
        ring.from_dict({(n, 0): c for n, c in enumerate(poly.coeffs())})
        for poly in (top, bottom, slope // slope.gcd(slope.derivative()))
    )
    return cells.univariate(stationary.resultant(ring.gen(1) * below - above, "t"))
