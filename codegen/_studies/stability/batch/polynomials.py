"""The stability conditions in doubles: polynomials in Δt, for arrays of points and of angles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np
import sympy as sp

from ...._algebra.rational import Poly
from ...._spectrum.arrays import Flags, Indices, Reals
from ...._spectrum.spectrum import Spectrum
from ...schur_cohn import (
    Specialisation,
    conditions,
    half_cell_mixed,
    region_conditions,
)

_CANCELLED = 1e-7  # a sum that is a smaller share of its terms has too few digits left


class Polynomials(Protocol):
    """Each condition is a list of factors, whose coefficients lie on the last axis."""

    doubtful: Flags  # the points at which doubles cannot be trusted

    def __call__(self, rows: Indices, angles: Reals) -> Iterator[list[Reals]]: ...


class _Table:
    """A polynomial in two generators, with its other generators evaluated at every point."""

    def __init__(
        self, poly: Poly, outer: tuple[str, str], generators: Mapping[str, Reals], count: int
    ) -> None:
        names = poly.context().names()
        a, b = (names.index(name) for name in outer)
        shape = (int(poly.degrees()[a]) + 1, int(poly.degrees()[b]) + 1, count)
        self.values = np.zeros(shape)
        sizes = np.zeros(shape)
        largest = max(abs(c) for c in poly.coeffs())
        for exponents, coefficient in poly.terms():
            term: Reals | float = float(coefficient / largest)
            for name, exponent in zip(names, exponents, strict=True):
                if exponent and name not in outer:
                    term = term * generators[name] ** int(exponent)
            self.values[exponents[a], exponents[b]] += term
            sizes[exponents[a], exponents[b]] += abs(term)
        # Only the lowest terms decide signs on their own, so only they must keep their digits.
        present = sizes.any(axis=2)
        lowest = (present.cumsum(axis=0) == 1) | (present.cumsum(axis=1) == 1)
        kept = abs(self.values) >= _CANCELLED * sizes
        self.doubtful = ~kept[lowest & present].all(axis=0)
        self.terms = np.argwhere(present)


class _Conditions:
    """Exact conditions as tables of doubles, in the two `outer` generators."""

    def __init__(
        self, point: Specialisation, values: Mapping[str, Reals], outer: tuple[str, str]
    ) -> None:
        self.count = len(values["dx"])
        self.outer = outer
        self.doubtful = np.zeros(self.count, bool)
        self._point = point
        self._values = values

    def tables(self, poly: Poly) -> list[_Table]:
        """The factors that change sign."""
        number, factors = poly.factor()
        used = [
            name
            for name, degree in zip(poly.context().names(), poly.degrees(), strict=True)
            if degree > 0
        ]
        generators = {name: self._generator(name) for name in used if name not in self.outer}
        tables = [_Table(factor, self.outer, generators, self.count) for factor, _ in factors]
        for table in tables:
            self.doubtful |= table.doubtful
        odd = [table for table, (_, power) in zip(tables, factors, strict=True) if power % 2]
        return [_Table(poly * 0 + number, self.outer, {}, self.count), *odd]

    def _generator(self, name: str) -> Reals:
        """Its value at every point."""
        meaning = self._point.derivation.field.meanings[name]
        symbols = list(meaning.free_symbols)
        function = sp.lambdify(symbols, meaning, "numpy", dummify=True)
        return np.asarray(function(*(self._values[symbol.name] for symbol in symbols)), float)


class Lines(_Conditions):
    """For a method of lines: the integrator's conditions along the ray of each eigenvalue."""

    def __init__(
        self, point: Specialisation, values: Mapping[str, Reals], spectrum: Spectrum
    ) -> None:
        super().__init__(point, values, ("s", "c"))
        self._space = spectrum.kernel.space
        self._conditions = {
            on_axis: [self.tables(poly) for poly in region_conditions(point, on_axis)]
            for on_axis in (False, True)
        }

    def __call__(self, rows: Indices, angles: Reals) -> Iterator[list[Reals]]:
        arguments = {name: array[rows] for name, array in self._values.items()}
        arguments["k"] = angles / arguments["dx"]
        real_parts = np.moveaxis(-self._space.damping(**arguments), -1, 0)
        imaginary_parts = np.moveaxis(self._space.omega(**arguments).real, -1, 0)
        for x, y in zip(real_parts, imaginary_parts, strict=True):
            # A mode that stands still is stable, whatever holds on the axis around it.
            for on_axis, applies in ((False, x != 0), (True, (x == 0) & (y != 0))):
                if not applies.any():
                    continue
                for tables in self._conditions[on_axis]:
                    factors = (self._along(table, rows, x, y) for table in tables)
                    yield [np.where(applies[..., None], factor, 0) for factor in factors]

    @staticmethod
    def _along(table: _Table, rows: Indices, x: Reals, y: Reals) -> Reals:
        """The coefficients in Δt, for z = (x + iy)Δt."""
        degree = table.terms.sum(axis=1).max()
        xs = _powers(x, degree)
        ys = _powers(y, degree)
        coefficients = np.zeros((degree + 1, *x.shape))
        for a, b in table.terms:
            coefficients[a + b] += table.values[a, b][rows] * xs[a] * ys[b]
        return np.moveaxis(coefficients, 0, -1)


class Steps(_Conditions):
    """For a fully discrete scheme: its own conditions, with the varying parameters as symbols."""

    def __init__(self, point: Specialisation, values: Mapping[str, Reals]) -> None:
        super().__init__(point, values, ("s", "dt"))
        derivation = point.derivation
        self._mixed = half_cell_mixed(derivation)
        self._conditions = {
            side: [self.tables(poly) for poly in conditions(point, side)]
            for side in derivation.sides
        }

    def __call__(self, rows: Indices, angles: Reals) -> Iterator[list[Reals]]:
        # t is above/below, as in `angle_of`; the two stay apart so that θ = π is no pole.
        if self._mixed:
            above = np.sin(abs(angles) / 4)
            below = abs(np.cos(angles / 4) - above)
        else:
            above = np.sin(abs(angles) / 2)
            below = abs(np.cos(angles / 2))
        for tables in self._conditions[int(np.sign(angles.flat[0]))]:
            yield [self._along(table, rows, above, below) for table in tables]

    @staticmethod
    def _along(table: _Table, rows: Indices, above: Reals, below: Reals) -> Reals:
        """The coefficients in Δt, times a power of `below`."""
        degree = table.values.shape[0] - 1
        length = table.values.shape[1]
        aboves = _powers(above, degree)
        belows = _powers(below, degree)
        coefficients = np.zeros((length, *np.broadcast_shapes(rows.shape, above.shape)))
        for a, b in table.terms:
            coefficients[b] += table.values[a, b][rows] * (aboves[a] * belows[degree - a])
        return np.moveaxis(coefficients, 0, -1)


def _powers(x: Reals, degree: int) -> list[Reals]:
    """From the zeroth up to that degree."""
    powers = [np.ones_like(x)]
    while len(powers) <= degree:
        powers.append(powers[-1] * x)
    return powers
