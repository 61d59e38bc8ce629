"""The weights of one step on the periodic grid, from the entries of its amplification matrix."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import flint
import numpy as np
import sympy as sp

from ..._algebra import matrix
from ..._algebra.axes import DT
from ..._algebra.precise import Encloser
from ..._algebra.rational import Rational
from ..._formulas.derivation import Derivation
from ..._language.axes import with_cell_sizes
from ..._language.values import decimal
from ..._process import precision
from ..._spectrum.validity import Undefined
from ..._time.stepping import step_matrix
from ...errors import InputError
from . import folded, tails
from .faults import BITS, POSITIVE, Halves, Signs, Stencil

_NEARLY_REAL = 0.3  # rounding moves a multiple root of a weight off the real axis by less
_TINY = 1e-20  # times a step or a cell: one in the limit of 0
_OF_THE_STEP = 1e-36  # less damping in such a step is of second order, and the integrator's own
_LONG_WAVE = 1e-3  # a kΔx at which only the lowest derivative damps
_FINER = 1000  # times, for a grid on which numerical diffusion has all but gone


class Weight(NamedTuple):
    """A polynomial in the steps and the parameters, in its two forms."""

    value: Rational
    expression: sp.Expr


Exact = dict[Halves, Weight]


class Entry(NamedTuple):
    """What one old function adds to one new one. It is `top` over `bottom`, which has `factors`."""

    row: int
    column: int
    top: Exact
    bottom: Exact
    factors: list[tuple[Exact, int]]


def _by_offset(polynomial: Rational) -> Exact:
    """A polynomial in exp(ikΔx/2) as a stencil."""
    parts: dict[Halves, Rational] = {(): polynomial}
    for axis in polynomial.field.axes:
        parts = {
            (*offset, half): part
            for offset, rest in parts.items()
            for half, part in enumerate(rest.coefficients(axis.w))
            if part
        }
    return {offset: Weight(value, _expression(value)) for offset, value in parts.items()}


def _expression(value: Rational) -> sp.Expr:
    """In SymPy, which balls can evaluate."""
    return value.field.expression(value.num) / value.field.expression(value.den)


@lru_cache(maxsize=16)
def entries(derivation: Derivation) -> list[Entry]:
    """Raises InputError if the weights are not real, or have no closed form."""
    model = derivation.model
    if model.is_spectral or model.in_k:
        raise InputError("the weights of a spectral scheme hang on its grid, and are not analysed.")
    if not derivation.has_matrices:
        raise InputError(f"{model.name} is too large for its weights: {derivation.obstacle}.")
    if derivation.stepper and derivation.F:
        z = [[-derivation.field(DT) * entry for entry in row] for row in derivation.F]
        step = step_matrix(derivation.stepper.levels, z, matrix.solve)
    else:
        step = derivation.stack[1]
    nonzero = []
    for (row, column), value in np.ndenumerate(np.array(step, object)):
        if value := value.canonical():
            if "i" in value.generators:
                raise InputError(f"the weights of {model.name} are complex, so they have no sign.")
            number, powers = value.denominator.factors()
            factors = [(_by_offset(f), order) for f, order in [(number, 1), *powers]]
            sides = _by_offset(value.numerator), _by_offset(value.denominator)
            nonzero.append(Entry(row, column, *sides, factors))
    return nonzero


class PeriodicWeights:
    """Values count as the decimals that they print as, so a cell Péclet number can be just 2.

    Attributes:
        is_argued: False once a step has passed whose far weights were only sampled.
        is_explicit: Whether the weights are finite in number.
    """

    def __init__(self, derivation: Derivation, keep: str) -> None:
        self._derivation = derivation
        self._keep = keep
        self.is_argued = True
        self._entries = entries(derivation)
        self.is_explicit = all(len(entry.bottom) == 1 for entry in self._entries)

    def _at(self, values: Mapping[str, float]) -> Encloser:
        """Evaluates a weight in balls."""
        known = self._derivation.known
        every = with_cell_sizes(self._derivation.model.axes, values)
        exact = {known[name]: decimal(value).as_integer_ratio() for name, value in every.items()}
        return Encloser({symbol: flint.arb(p) / q for symbol, (p, q) in exact.items()})

    def fault(self, values: Mapping[str, float]) -> str | None:
        """What breaks the property at this step, in words. Raises Undefined."""
        with precision(BITS):
            evaluate = self._at(values)
            for row in range(len(self._derivation.state)):
                own = [entry for entry in self._entries if entry.row == row]
                if fault := self._fault_of_a_row(own, evaluate):
                    return fault
        return None

    def _fault_of_a_row(self, row: list[Entry], evaluate: Encloser) -> str | None:
        """Among the weights in one new value. If they add up to 1, the two properties are one."""
        signs: list[Signs] = []
        negative = None
        total = flint.arb(0)
        for entry in row:
            top = _stencil(entry.top, evaluate)
            bottom = _stencil(entry.bottom, evaluate)
            if not bottom:
                raise Undefined("the scheme is singular at these values.")
            if not top:
                continue
            signs.append(_signs(entry, top, bottom, evaluate))
            total += sum(top.values()) / sum(bottom.values())
            if negative is None and signs[-1].negative is not None:
                negative = self._name(entry, signs[-1].negative)
        if negative and (self._keep == POSITIVE or total.overlaps(flint.arb(1))):
            return f"the weight of {negative} is negative"
        if self._keep != POSITIVE:
            if negative:
                total += 2 * sum(one.deficit() for one in signs)
            if total > 1:
                return f"the sizes of the weights in {self._new(row[0])} add up to more than 1"
        self.is_argued &= all(one.is_argued for one in signs)
        return None

    def _place(self, number: int) -> tuple[str, Fraction, tuple[Fraction, ...]]:
        """The name of one function of the state, its level, and its point in the cell."""
        name, level = self._derivation.state[number]
        lattice = next(one for one, own in self._derivation.model.functions.items() if own == name)
        return name, level, tuple(Fraction(is_half, 2) for is_half in lattice[2])

    def _new(self, entry: Entry) -> str:
        """The new value of an entry, as the file writes it."""
        name, level, home = self._place(entry.row)
        return str(self._derivation.model.grid(name, level + 1, home))

    def _name(self, entry: Entry, halves: Halves) -> str:
        """The old value at an offset, and the new one that it goes into."""
        name, level, _ = self._place(entry.column)
        _, _, home = self._place(entry.row)
        if not halves:
            return f"a far value in {self._new(entry)}"
        offset = tuple(own + Fraction(half, 2) for own, half in zip(home, halves, strict=True))
        return f"{self._derivation.model.grid(name, level, offset)} in {self._new(entry)}"

    def possible_edges(self, values: Mapping[str, float]) -> Iterator[float]:
        """Roughly, the steps at which a coefficient of an entry changes its sign."""
        with precision(BITS):
            evaluate = self._at({**values, "dt": 1.0})
            parts = (part for e in self._entries for part in (*e.top.values(), *e.bottom.values()))
            rising = {
                tuple(float(evaluate(_expression(c)).real) for c in part.value.coefficients("dt"))
                for part in parts
            }
        for coefficients in rising:
            if np.isfinite(coefficients).all():
                roots = np.roots(coefficients[::-1])
                yield from roots.real[abs(roots.imag) < _NEARLY_REAL * roots.real].tolist()

    def diffuses(self, values: Mapping[str, float], time: float) -> bool:
        """Whether a scalar scheme damps a long wave about as much on a far finer grid."""
        coarse, fine = (self._damping(values, _TINY * time, finer) for finer in (1, _FINER))
        return fine > max(abs(coarse) / _FINER**0.5, _OF_THE_STEP)

    def _damping(self, values: Mapping[str, float], dt: float, finer: int) -> float:
        """That of a long wave in one step, over that of a constant."""
        (entry,) = self._entries
        steps = self._derivation.model.steps
        with precision(BITS):
            sizes = {name: value / finer for name, value in values.items() if name in steps}
            evaluate = self._at({**values, **sizes, "dt": dt})
            turn = flint.acb(0, _LONG_WAVE / finer / 2).exp()
            top, bottom = (
                sum(w * turn ** sum(halves) for halves, w in side.items()) / sum(side.values())
                for side in (_stencil(entry.top, evaluate), _stencil(entry.bottom, evaluate))
            )
            return float(1 - abs(top / bottom))


def _stencil(exact: Exact, evaluate: Encloser) -> Stencil:
    """Without the weights that are 0."""
    values = {offset: evaluate(weight.expression) for offset, weight in exact.items()}
    if not all(value.is_finite() and value.imag.contains(0) for value in values.values()):
        raise Undefined("the scheme is not real and finite at these values.")
    return {offset: value.real for offset, value in values.items() if not value.real.contains(0)}


def _signs(entry: Entry, top: Stencil, bottom: Stencil, evaluate: Encloser) -> Signs:
    """By poles for an implicit step on one axis, by FFT on several, and else one by one."""
    if len(bottom) > 1:
        factors = [(_stencil(factor, evaluate), order) for factor, order in entry.factors]
        if len(next(iter(top))) == 1:
            return tails.signs(top, factors)
        return folded.signs(top, factors, bottom)
    ((centre, divisor),) = bottom.items()
    negative = {offset: -w / divisor for offset, w in top.items() if w / divisor < 0}
    if not negative:
        return Signs(None, float)
    worst = max(negative, key=lambda offset: negative[offset].mid())
    return Signs(tuple(np.subtract(worst, centre).tolist()), lambda: float(sum(negative.values())))
