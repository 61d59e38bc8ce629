"""The equations as written, evaluated on a periodic grid in numbers of hundreds of digits.

So many digits let a perturbation be far smaller than anything in the scheme, such as the ε of
WENO, and still be measured in full. Everything here works at FLINT's current precision.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import flint
import numpy as np
from numpy.typing import NDArray

from .._language.model import Model
from .._language.multipliers import is_multiplier
from .._language.syntax import (
    DERIVATIVES,
    HYPERBOLIC,
    Grid,
    Name,
    Node,
    Number,
    Offset,
    Operation,
    grids,
)

Values = NDArray[Any]  # of flint.acb, with the points of the grid on the last axis
Place = tuple[str, int]  # a function and a time level
Table = Mapping[Place, Values]
# On several axes the periodic grid is a helix: a step along each is so many cells of one ring.
STRIDES = 1, 3, -4


def amplitude() -> Any:
    """A perturbation whose square is negligible, and still far above rounding."""
    return flint.acb(2) ** -(flint.ctx.prec // 3)


def constant(value: Any) -> Values:
    return np.array([flint.acb(value)], object)


@lru_cache(maxsize=1 << 14)
def _number(top: int, bottom: int, imaginary: bool, bits: int) -> Values:
    return constant(flint.acb(top) / bottom * (1j if imaginary else 1))


def each(function: Callable[..., Any], *arrays: Values) -> Values:
    """Point by point, and without FLINT's error balls, which would straddle kinks and cuts."""
    return np.frompyfunc(lambda *xs: function(*(x.mid() for x in xs)), len(arrays), 1)(*arrays)


def largest(values: Values) -> Any:
    """The largest size among some values; NaN if one is not finite."""
    if not all(z.is_finite() for z in values.flat):
        return flint.arb("nan")
    return max((abs(z).mid() for z in values.flat), default=flint.arb(0))


def wave(points: int, count: int) -> Values:
    """exp(ikx) with that many waves on the grid."""
    return np.array([(flint.acb(2 * count * p) / points).exp_pi_i() for p in range(points)], object)


@lru_cache(maxsize=8)
def _spectral_matrix(points: int, bits: int) -> Values:
    """The derivative of the trigonometric interpolant, for cells of size 1 with two points each."""
    counts = range(1 - points // 2, points // 2)
    parts = (np.outer(wave(points, n), wave(points, -n)) * flint.acb(0, n) for n in counts)
    return sum(parts) * (4 * flint.acb.pi() / points**2)


_POINTWISE: dict[str, Callable[..., Any]] = {
    "^": lambda x, n: x ** int(n.unique_fmpz()) if n.is_exact() and n.contains_integer() else x**n,
    "inv": lambda x: 1 / x,
    "min": lambda *values: min(values, key=lambda z: z.real),
    "max": lambda *values: max(values, key=lambda z: z.real),
    "abs": lambda x: flint.acb(abs(x)),
    **{
        name: getattr(flint.acb, name)
        for name in ("sqrt", "exp", "log", "sin", "cos", "tan", *HYPERBOLIC)
    },
}


class Transform(NamedTuple):
    """Values times `forward` are amplitudes, and those times `back` are values again."""

    forward: Values
    back: Values
    probe: Values  # the values whose amplitudes are all 1


def fourier(points: int) -> Transform:
    """Of a periodic grid."""
    forward = np.array([wave(points, -count) for count in range(points)])
    back = np.array([wave(points, count) / points for count in range(points)])
    return Transform(forward, back, np.array([flint.acb(int(not p)) for p in range(points)]))


class Mesh:
    """A grid with a point at each cell and at each face, and the scheme's numbers on it.

    What a table of values leaves out is at the `base` state. On a `steady` mesh, all time levels
    are one.
    """

    def __init__(self, model: Model, values: Mapping[str, float], points: int) -> None:
        self.model, self.points, self.steady = model, points, False
        self.base: dict[str, Values] = {}
        self.known = {k: constant("nan") for k in model.wavenumbers}
        self.known |= {name: constant(value) for name, value in values.items()}
        self.known["pi"] = constant(flint.arb.pi())
        self._define({name: node for name, (node, _) in model.fixed.items()} | model.constants)
        self._multiplier_matrices: dict[tuple[Node, int], Values] = {}

    def _define(self, definitions: Mapping[str, Node]) -> None:
        for name, node in definitions.items():
            self.known[name] = self.evaluate(node, {})

    def at_wave(self, angles: Sequence[Any]) -> Mesh:
        """The same mesh, on which each wavenumber is an angle over its cell size."""
        other, model = copy.copy(self), self.model
        axes = zip(model.wavenumbers, model.cell_sizes, angles, strict=False)
        other.known = self.known | {k: constant(angle) / self.known[d] for k, d, angle in axes}
        other._define({name: node for name, node in model.constants.items() if name in model.in_k})
        return other

    def place(self, grid: Grid, shift: int) -> Place:
        """A half level counts as the whole level above it."""
        function = self.model.functions.get(grid.lattice, grid.name)
        return function, 0 if self.steady else math.ceil(grid.time or 0) + shift

    def places(self, node: Node, shift: int) -> Iterator[Place]:
        """Those that `evaluate` reads."""
        if isinstance(node, Grid):
            yield self.place(node, shift)
        elif isinstance(node, Operation):
            for later in (0, 1) if node.op == "ddt" else (0,):
                for arg in node.args:
                    yield from self.places(arg, shift + later)

    def evaluate(self, node: Node, table: Table, shift: int = 0) -> Values:
        """With every time level moved on by `shift`."""
        if isinstance(node, Number):
            return _number(*node.value.as_integer_ratio(), node.imaginary, flint.ctx.prec)
        if isinstance(node, Name):
            return self.known[node.name]
        if isinstance(node, Grid):
            if (place := self.place(node, shift)) not in table:
                return self.base[place[0]]
            return self.moved(table[place], node.space, -1)
        assert isinstance(node, Operation)
        if node.op in DERIVATIVES:
            return self.derivative(node, table, shift)
        if node.op == "*" and self.model.in_k and grids(node):
            multipliers = tuple(arg for arg in node.args if is_multiplier(arg, self.model.in_k))
            if multipliers:
                rest = tuple(arg for arg in node.args if arg not in multipliers)
                values = self.evaluate(replace(node, args=rest), table, shift)
                return self.multiplied(replace(node, args=multipliers), values)
        args = [self.evaluate(arg, table, shift) for arg in node.args]
        if node.op in ("+", "*"):
            return reduce(np.add if node.op == "+" else np.multiply, args)
        if node.op == "abs" and not self.model.is_complex:  # stays analytic for a complex frequency
            return each(lambda x: -x if x.real < 0 else x, *args)
        return -args[0] if node.op == "neg" else each(_POINTWISE[node.op], *args)

    def derivative(self, node: Operation, table: Table, shift: int) -> Values:
        """ddt(...) is the difference between one level and the next, and ddx(...) is spectral."""
        if (axis := self.model.derivatives.index(node.op) - 1) >= 0:
            values, size = self.evaluate(node.args[0], table, shift), self.model.cell_sizes[axis]
            if len(values) == 1:
                return constant(0)
            return self.slopes(values, axis) / self.known[size]
        now, later = (self.evaluate(node.args[0], table, shift + n) for n in (0, 1))
        return (later - now) / self.known["dt"]

    def moved(self, values: Values, offset: Offset, direction: int) -> Values:
        """Shifted along the grid, which has two points a cell."""
        cells = sum(along * stride for along, stride in zip(offset, STRIDES, strict=False))
        return np.roll(values, direction * int(2 * cells), -1) if cells else values

    def slopes(self, values: Values, axis: int) -> Values:
        """The spectral derivative along an axis, for cells of size 1."""
        return _spectral_matrix(self.points, flint.ctx.prec) @ (values - values[:1]) * STRIDES[axis]

    def multiplied(self, multiplier: Node, values: Values) -> Values:
        """Each Fourier mode times the multiplier at its own wavenumber."""
        if len(values) == 1:
            return values * self._value_at(multiplier, [0] * len(STRIDES))
        key = multiplier, self.points
        if key not in self._multiplier_matrices:
            self._multiplier_matrices[key] = self._multiplier_matrix(multiplier)
        return values @ self._multiplier_matrices[key]

    def _multiplier_matrix(self, multiplier: Node) -> Values:
        forward, back, _ = self.transform()
        factors = [self._value_at(multiplier, angles) for angles in self._mode_angles()]
        return forward @ (np.array(factors) * back)

    def _mode_angles(self) -> list[list[Any]]:
        """Those of each mode of the transform, along each axis."""
        half, turn = self.points // 2, 4 * flint.acb.pi() / self.points
        counts = ((count + half) % self.points - half for count in range(self.points))
        return [[turn * count * stride for stride in STRIDES] for count in counts]

    def _value_at(self, multiplier: Node, angles: Sequence[Any]) -> Values:
        """A very long wave stands in for k = 0, where sin(k)/k has no value."""
        value = self.at_wave(angles).evaluate(multiplier, {})
        if value[0].is_finite():
            return value
        return self.at_wave([angle + amplitude() for angle in angles]).evaluate(multiplier, {})

    def transform(self) -> Transform:
        """That in which a shift is diagonal."""
        return fourier(self.points)

    def spread(self, values: Values) -> Values:
        """A constant, too, as one value a point."""
        return np.broadcast_to(values, self.points)


class OneWave(Mesh):
    """An endless grid that holds a constant and one small wave of any angles, as two numbers.

    Those are the constant and the value at the origin. A shift turns their difference in phase.
    """

    def __init__(self, model: Model, values: Mapping[str, float], angles: Sequence[float]) -> None:
        self._angles = [flint.acb(0, angle) for angle in angles]
        super().__init__(model, values, 2)

    def moved(self, values: Values, offset: Offset, direction: int) -> Values:
        if len(values) == 1 or not any(offset):
            return values
        pairs = zip(self._angles, offset, strict=True)
        phase = flint.acb(sum(angle * (-direction * float(cells)) for angle, cells in pairs)).exp()
        return np.array([values[0], values[0] + (values[1] - values[0]) * phase])

    def slopes(self, values: Values, axis: int) -> Values:
        return np.array([flint.acb(0), (values[1] - values[0]) * self._angles[axis]])

    def _mode_angles(self) -> list[list[Any]]:
        return [[0] * len(self._angles), [angle.imag for angle in self._angles]]

    def transform(self) -> Transform:
        tables = [[1, -1], [0, 1]], [[1, 1], [0, 1]], [1, 2]
        return Transform(*(np.frompyfunc(flint.acb, 1, 1)(np.array(t, object)) for t in tables))
