"""Each space method along one axis, for cells of size 1. Every weight is derived, as a fraction."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import sympy as sp

Blocks = dict[int, sp.Matrix]  # by offset; a row and a column for each unknown of a field in a cell


@dataclass(frozen=True)
class Stencils:
    """`derivative(0)` is the mass. An upwind method adds `dissipation` times the wave speed."""

    size: int
    derivative: Callable[[int], Blocks]
    highest: float = math.inf  # derivative along one axis
    dissipation: Blocks = field(default_factory=dict)
    mass: sp.Matrix | None = None  # a diagonal one, by which each equation is divided


def _weights(count: int, points: Sequence[int]) -> Blocks:
    found = sp.finite_diff_weights(count, points, 0)[count][-1]
    return {point: sp.Matrix([weight]) for point, weight in zip(points, found, strict=True)}


def _centred(order: int, count: int) -> Blocks:
    reach = (count + 1) // 2 - 1 + order // 2 if count else 0
    return _weights(count, range(-reach, reach + 1))


def centred(order: int) -> Stencils:
    return Stencils(1, partial(_centred, order))


def upwind(order: int) -> Stencils:
    """The stencil for a wave that goes right is the odd part plus the even one."""
    left = order // 2 + 1
    biased, zero = _weights(1, range(-left, order - left + 1)), sp.zeros(1)
    odd, even = (
        {n: (biased.get(n, zero) + sign * biased.get(-n, zero)) / 2 for n in range(-left, left + 1)}
        for sign in (-1, 1)
    )
    return Stencils(
        1, lambda count: odd if count == 1 else _centred(order + order % 2, count), dissipation=even
    )


def _legendre_mass(degree: int, last: sp.Expr) -> sp.Matrix:
    return sp.diag(
        *(sp.Rational(1, 2 * n + 1) * (last if n == degree else 1) for n in range(degree + 1))
    )


def lumping(degree: int) -> sp.Expr:
    """Lobatto's rule is exact but for the square of the last Legendre polynomial: this factor."""
    return sp.Rational(2 * degree + 1, degree)


def corrected(degree: int, c: sp.Expr) -> sp.Expr:
    """The same factor for flux reconstruction, with the c of Vincent, Castonguay and Jameson."""
    return 1 + c * (2 * degree + 1) * sp.factorial2(2 * degree - 1) ** 2 / 2


def _legendre_slopes(degree: int) -> sp.Matrix:
    """The integral of the slope of polynomial m, times polynomial n."""
    return sp.Matrix(degree + 1, degree + 1, lambda m, n: 2 * ((m - n) % 2) * int(bool(m > n)))


def discontinuous(degree: int, last: sp.Expr) -> Stencils:
    """In Legendre polynomials, whose values are 1 at the right end and ±1 at the left.

    A second derivative is the first one twice, with central fluxes (Bassi and Rebay, 1997).
    """
    right, left = sp.ones(degree + 1, 1), sp.Matrix([(-1) ** n for n in range(degree + 1)])
    out, back, mass = right * left.T / 2, left * right.T / 2, _legendre_mass(degree, last)
    ends = right * right.T / 2, left * left.T / 2
    central = {-1: -back, 0: ends[0] - ends[1] - _legendre_slopes(degree), 1: out}
    jumps = {-1: -back, 0: ends[0] + ends[1], 1: -out}

    def derivative(count: int) -> Blocks:
        if count < 2:
            return central if count else {0: mass}
        twice = {at: sp.zeros(degree + 1) for at in range(-2, 3)}
        for (m, outer), (n, inner) in itertools.product(central.items(), repeat=2):
            twice[m + n] += outer * mass.inv() * inner
        return twice

    return Stencils(degree + 1, derivative, 2, jumps, mass)


def continuous(degree: int, last: sp.Expr) -> Stencils:
    """The unknowns are the value at the left end, and the bubbles P(n) - P(n - 2) inside."""
    shapes = sp.zeros(degree + 1)  # a row for each, and last that of the right end
    shapes[0, :2], shapes[degree, :2] = sp.Matrix([[1, -1]]) / 2, sp.Matrix([[1, 1]]) / 2
    for n in range(2, degree + 1):
        shapes[n - 1, n], shapes[n - 1, n - 2] = 1, -1
    exact, slopes = _legendre_mass(degree, sp.S.One), _legendre_slopes(degree)
    forms = _legendre_mass(degree, last), slopes.T, -slopes * exact.inv() * slopes.T

    def assembled(count: int) -> Blocks:
        element, blocks = (
            shapes * forms[count] * shapes.T,
            {n: sp.zeros(degree) for n in (-1, 0, 1)},
        )
        for (m, n), entry in element.todok().items():
            blocks[n // degree - m // degree][m % degree, n % degree] += entry
        return blocks

    return Stencils(degree, assembled, 2)
