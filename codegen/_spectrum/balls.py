"""The matrix of a recurrence at one point in ball arithmetic, where each entry has a sure bound."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache, partial
from typing import TypeAlias, TypeVar

import flint
import sympy as sp

from .._algebra.precise import Encloser
from .._language.axes import cell_sizes, wavenumbers
from .._language.syntax import Offset
from .._symbol.stages import Stages, Weights

Exact: TypeAlias = float | Fraction | flint.arb
Point = Mapping[str, Exact]  # the wavenumbers, the steps and the parameters
Matrix = TypeVar("Matrix", flint.acb_mat, flint.nmod_mat)


class NoValue(ArithmeticError):
    """The equations are singular at a point, or this precision cannot tell that they are not."""


def ball(value: Exact) -> flint.arb:
    """At the current precision."""
    if isinstance(value, Fraction):
        return flint.arb(value.numerator) / value.denominator
    return flint.arb(value)


def closing_equations(stages: Stages, matrix_of: Callable[[Weights], Matrix]) -> list[list[object]]:
    """Their rows in the state and the free places, with every definition put in."""
    groups: list[Matrix] = []
    for stage in stages.stages:
        parts = [matrix_of(w) * groups[w.group - 1] if w.group else matrix_of(w) for w in stage]
        groups.append(sum(parts[1:], parts[0]))
    return groups[-1].tolist()


def one_level_later(stages: Stages, free: list[list[object]]) -> list[list[object]]:
    """The rows of the whole matrix, given those of the free places."""
    size = stages.state_size
    return [
        free[place - size] if place >= size else [int(place == n) for n in range(size)]
        for place in stages.later
    ]


class BallMatrix:
    """Gives the state one level later: the amplification matrix, or else -F."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages
        self._numbers = lru_cache(maxsize=6)(self._new_numbers)
        self._by_offset = lru_cache(maxsize=6)(self._new_by_offset)

    def __call__(self, point: Point) -> flint.acb_mat:
        """At the current precision. Raises NoValue."""
        arguments = tuple(_hashable(point[symbol.name]) for symbol in self._stages.symbols)
        by_offset = self._by_offset(arguments, flint.ctx.prec)
        waves = {offset: self._wave(offset, point) for offset in self._stages.offsets}
        rows = closing_equations(self._stages, partial(_at_one_wave, by_offset, waves))
        size = self._stages.state_size
        free = _solved([row[:size] for row in rows], [row[size:] for row in rows])
        matrix = flint.acb_mat(one_level_later(self._stages, free))
        if not all(entry.is_finite() for entry in matrix.entries()):
            raise NoValue
        return matrix

    def _wave(self, offset: Offset, point: Point) -> flint.acb:
        """What an offset multiplies a mode by: exp(ik·x), or for derivatives, powers of ik."""
        wave = flint.acb(1)
        axes = self._stages.recurrence.operator.axes
        for k, size, count in zip(wavenumbers(axes), cell_sizes(axes), offset, strict=True):
            if not count:
                continue
            ik = flint.acb(0, ball(point[k]))
            if self._stages.recurrence.operator.in_derivatives:
                wave *= ik ** int(count)
            else:
                wave *= (ik * ball(point[size]) * float(count)).exp()
        return wave

    def _new_numbers(self, bits: int) -> dict[Weights, dict[tuple[Offset, sp.Expr], flint.acb_mat]]:
        """The matrix of numbers for each offset and factor. `bits` is only its key in the cache."""
        enclose = Encloser({})
        numbers: dict[Weights, dict[tuple[Offset, sp.Expr], flint.acb_mat]] = {}
        for weights in (weights for stage in self._stages.stages for weights in stage):
            own = numbers[weights] = {}
            for term in weights.terms:
                key = term.offset, term.factor
                if key not in own:
                    own[key] = flint.acb_mat(*weights.shape)
                own[key][term.row, term.column] += enclose(term.number)
        return numbers

    def _new_by_offset(
        self, arguments: tuple[float | Fraction, ...], bits: int
    ) -> dict[Weights, dict[Offset, flint.acb_mat]]:
        """The matrix of each offset at these steps and parameters. Raises NoValue."""
        enclose = Encloser(dict(zip(self._stages.symbols, map(ball, arguments), strict=True)))
        if not all(enclose(factor).imag.contains(0) for factor in self._stages.factors):
            raise NoValue  # such as the root of a negative depth
        by_offset: dict[Weights, dict[Offset, flint.acb_mat]] = {}
        for weights, numbers in self._numbers(bits).items():
            own = by_offset[weights] = {}
            for (offset, factor), matrix in numbers.items():
                part = matrix * enclose(factor)
                own[offset] = own[offset] + part if offset in own else part
        return by_offset


def _hashable(value: Exact) -> float | Fraction:
    """A step or a parameter that comes as a ball is taken at its midpoint."""
    if not isinstance(value, flint.arb):
        return value
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def _at_one_wave(
    by_offset: Mapping[Weights, Mapping[Offset, flint.acb_mat]],
    waves: Mapping[Offset, flint.acb],
    weights: Weights,
) -> flint.acb_mat:
    """The sum over the offsets of each matrix times what its offset does to the mode."""
    parts = [matrix * waves[offset] for offset, matrix in by_offset[weights].items()]
    return sum(parts[1:], parts[0]) if parts else flint.acb_mat(*weights.shape)


def _solved(a: list[list[flint.acb]], b: list[list[flint.acb]]) -> list[list[flint.acb]]:
    """X in A + BX = 0."""
    columns = [[n for n, entry in enumerate(row) if not entry.is_zero()] for row in b]
    if sorted(columns) != [[n] for n in range(len(b))]:
        return solve(flint.acb_mat(b), -flint.acb_mat(a)).tolist()
    # In an explicit scheme each equation holds one free place, and needs only a division.
    solved = {}
    for given, unknown, (column,) in zip(a, b, columns, strict=True):
        scale = -1 / unknown[column]
        solved[column] = [entry * scale for entry in given]
    return [solved[column] for column in range(len(b))]


def solve(left: flint.acb_mat, right: flint.acb_mat) -> flint.acb_mat:
    """By plain elimination, whose balls do not depend on the units. Raises NoValue."""
    try:
        return left.solve(right, algorithm="lu")
    except ZeroDivisionError:
        raise NoValue from None


def identity(size: int) -> flint.acb_mat:
    """The unit matrix."""
    return flint.acb_mat(size, size) + 1
