"""What holds for a matrix whatever the values: its roots that are not 0, blocks and periods.

Sizes must not decide this, since a stiff decay makes a true mode as small as one likes. So the
matrix is made in exact arithmetic modulo a large prime, with a random residue for each parameter
and wave. A polynomial that is not 0 vanishes there with a chance of its degree over the prime
(the Schwartz-Zippel lemma).
"""

from __future__ import annotations

import math
import random
from dataclasses import dataclass
from functools import partial

import flint
import numpy as np
import sympy as sp

from .._symbol.stages import Stages, Weights
from .arrays import Indices
from .balls import NoValue, closing_equations, one_level_later

# Modulo this prime, -1 and every prime up to 43 has a square root. So sqrt(3)² is 3 here too.
_PRIME = 4_866_787_215_381_251_161


@dataclass(frozen=True)
class Structure:
    """`blocks` are the sets of places that drive each other.

    In some order of those the matrix is block triangular, so its eigenvalues are theirs. Each block
    is then solved at its own scale, and a stiff field costs the others no digits.

    `periods` has the period of the spectrum along each axis, in kΔx and as a multiple of 2π.
    """

    nonzero_roots: int
    blocks: list[Indices]
    periods: tuple[int, ...]


def structure(stages: Stages) -> Structure:
    """Raises NoValue if the equations are singular for all values."""
    residues = _Residues()
    matrix = _step_matrix(stages, residues)
    coefficients = matrix.charpoly().coeffs()
    zero_roots = next(power for power, coefficient in enumerate(coefficients) if coefficient)
    axes = range(len(stages.recurrence.operator.axes))
    periods = tuple(_period(stages, residues, matrix, axis) for axis in axes)
    return Structure(stages.state_size - zero_roots, _blocks(matrix), periods)


def _period(stages: Stages, residues: _Residues, matrix: flint.nmod_mat, axis: int) -> int:
    """Return 1 if adding 2π to kΔx along an axis leaves the growth of each mode alone, and else 2.

    That shift negates every half offset. On a staggered grid the signs cancel. They do not where
    an unknown reads itself at half offsets, since it then lives on a grid of half the spacing.
    """
    if all(offset[axis] % 1 == 0 for offset in stages.offsets):
        return 1
    shifted = _step_matrix(stages, residues, shifted_axis=axis)
    if shifted.charpoly() == matrix.charpoly():
        return 1
    # A step that moves the whole grid by half a cell only changes the sign of every μ.
    is_discrete = stages.recurrence.operator.kind == "discrete"
    return 1 if is_discrete and (-shifted).charpoly() == matrix.charpoly() else 2


def _step_matrix(
    stages: Stages, residues: _Residues, shifted_axis: int | None = None
) -> flint.nmod_mat:
    """Return the matrix modulo the prime, with 2π added to kΔx along any shifted axis."""
    try:
        rows = closing_equations(stages, partial(residues.matrix, shifted_axis=shifted_axis))
        given = flint.nmod_mat([row[: stages.state_size] for row in rows], _PRIME)
        unknown = flint.nmod_mat([row[stages.state_size :] for row in rows], _PRIME)
        free = unknown.solve(-given).tolist()
    except ZeroDivisionError:
        raise NoValue from None
    return flint.nmod_mat(one_level_later(stages, free), _PRIME)


def _blocks(matrix: flint.nmod_mat) -> list[Indices]:
    """The strongly connected components of its graph."""
    size = matrix.nrows()
    reaches = np.array([[bool(entry) for entry in row] for row in matrix.tolist()])
    reaches |= np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):
        reaches = reaches @ reaches
    first_partner = (reaches & reaches.T).argmax(axis=1)
    return [np.flatnonzero(first_partner == first) for first in np.unique(first_partner)]


class _Residues:
    """Expressions modulo the prime. What is not rational there counts as one more parameter."""

    def __init__(self) -> None:
        self._draw = random.Random(0)
        self._known = {sp.I: flint.nmod(-1, _PRIME).sqrt()}

    def matrix(self, weights: Weights, shifted_axis: int | None) -> flint.nmod_mat:
        """The residues of its entries."""
        residues = flint.nmod_mat(*weights.shape, _PRIME)
        for term in weights.terms:
            value = self._of(term.number) * self._of(term.factor)
            for axis, cells in enumerate(term.offset):
                half_cell = self._random(("half a cell along", axis))
                if axis == shifted_axis:
                    half_cell = -half_cell
                value *= half_cell ** int(2 * cells)
            residues[term.row, term.column] += value
        return residues

    def _random(self, key: object) -> flint.nmod:
        """A fourth power, so that it has roots."""
        if key not in self._known:
            self._known[key] = flint.nmod(self._draw.randrange(1, _PRIME), _PRIME) ** 4
        return self._known[key]

    def _of(self, value: sp.Expr) -> flint.nmod:
        """The residue of an expression, which is the same each time."""
        if value not in self._known:
            self._known[value] = self._new(value)
        return self._known[value]

    def _new(self, value: sp.Expr) -> flint.nmod:
        """Sums, products, whole powers and square roots keep their algebra."""
        if value.is_Rational:
            return flint.nmod(value.p, _PRIME) / flint.nmod(value.q, _PRIME)
        if value.is_Add:
            return sum(map(self._of, value.args))
        if value.is_Mul:
            return math.prod(map(self._of, value.args))
        if value.is_Pow and value.exp.is_Integer:
            return self._of(value.base) ** int(value.exp)
        if value.is_Pow and value.exp.is_Rational and value.exp.q == 2:
            return self._square_root(value.base) ** value.exp.p
        return self._random(value)

    def _square_root(self, value: sp.Expr) -> flint.nmod:
        """That of a whole number is made from those of its primes, so that all signs agree."""
        if value.is_Integer and len(primes := sp.primefactors(value, limit=1000)) > 1:
            return self._square_root(sp.Integer(primes[0])) * self._square_root(value / primes[0])
        square = self._of(value)
        if square ** (_PRIME // 2) == 1:  # Euler's criterion
            return square.sqrt()
        return self._random(("root of", value))
