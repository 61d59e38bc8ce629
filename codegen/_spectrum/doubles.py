"""The matrix of a recurrence at arrays of wavevectors, in doubles."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from .._algebra.axes import WAVENUMBERS, axes
from .._algebra.precise import Evaluator
from .._language.axes import cell_sizes, wavenumbers
from .._language.syntax import Offset
from .._process import precision
from .._symbol.stages import Stages, Term, Weights
from .arrays import Complexes, Indices, Reals
from .eigenvalues import ROUNDING
from .multipliers import Multipliers

_FACTOR_BITS = 256  # a factor is worked out finely and rounded once, whatever cancels inside it


class Matrices(NamedTuple):
    """A matrix for each point; if asked for, bounds on its errors and its derivative in k."""

    values: Complexes
    errors: Reals | None = None
    slopes: Complexes | None = None


class _Table(NamedTuple):
    """The weights of one stage on one group, with a flattened matrix for each offset."""

    weights: Weights
    values: Complexes
    sizes: Reals  # the sums of the sizes of the terms, of which rounding takes a share

    def at(self, waves: _Waves, with_errors: bool) -> Matrices:
        """Each point has a product of its own, so no result depends on the other points."""
        shape = (len(waves.values), *self.weights.shape)
        matrices = Matrices((waves.values[:, None] @ self.values).reshape(shape))
        if with_errors:
            errors = ROUNDING * abs(waves.values) + waves.errors
            matrices = matrices._replace(errors=(errors[:, None] @ self.sizes).reshape(shape))
        if waves.slopes is not None:
            matrices = matrices._replace(
                slopes=(waves.slopes[:, None] @ self.values).reshape(shape)
            )
        return matrices


class _Waves(NamedTuple):
    """What each offset and multiplier does to the mode of each point, and its derivative in k."""

    values: Complexes
    slopes: Complexes | None
    errors: Reals | float = 0.0  # besides one rounding


class DoubleMatrix:
    """Gives the state one level later: the amplification matrix, or else -F.

    The wavenumbers vary from point to point, and so does the step or parameter that is `varied`.
    """

    def __init__(self, stages: Stages, varied: str | None = None) -> None:
        self._stages = stages
        self._axes = stages.recurrence.operator.axes
        self._varied = [symbol for symbol in stages.symbols if symbol.name == varied]
        varying = *WAVENUMBERS, *self._varied
        self._symbols = [symbol for symbol in stages.symbols if symbol not in varying]
        self._split = {f: f.as_independent(*varying, as_Add=False) for f in stages.factors}
        terms = (term for stage in stages.stages for weights in stage for term in weights.terms)
        self._columns = {key: n for n, key in enumerate(dict.fromkeys(map(self._column, terms)))}
        self._offsets = np.array([offset for offset, _ in self._columns], float)
        self._terms = {
            weights: self._as_arrays(weights) for stage in stages.stages for weights in stage
        }
        self._factors = lru_cache(maxsize=4)(self._new_factors)
        self._tables = lru_cache(maxsize=4)(self._new_tables)

    def __call__(
        self,
        values: Mapping[str, float],
        k: Reals,
        with_errors: bool = False,
        slopes_along: int | None = None,
    ) -> Matrices:
        """`k` has a row for each point. Where the scheme has no value, the matrix is NaN."""
        with np.errstate(all="ignore"):
            waves = _Waves(*self._waves(values, k, slopes_along))
            if self._stages.recurrence.operator.has_multipliers or self._varied:
                waves = self._multiplied(waves, values, k, slopes_along)
            groups: list[Matrices] = []
            for stage in self._tables(self._arguments(values)):
                parts = []
                for table in stage:
                    part = table.at(waves, with_errors)
                    group = table.weights.group
                    parts.append(_product(part, groups[group - 1]) if group else part)
                groups.append(_total(parts))
            return self._one_level_later(_solved(groups[-1], self._stages.state_size))

    def factors(self, values: Mapping[str, float]) -> Reals:
        """What the coefficients are multiples of. One that is not real is NaN."""
        return self._factors(self._arguments(values))

    def _arguments(self, values: Mapping[str, float]) -> tuple[float, ...]:
        """The values that the coefficients depend on, as a key for the caches."""
        return tuple(values[symbol.name] for symbol in self._symbols)

    def _column(self, term: Term) -> tuple[Offset, sp.Expr]:
        """Its offset, and the part of its factor that varies from point to point."""
        return term.offset, self._split[term.factor][1]

    def _multiplied(
        self, waves: _Waves, values: Mapping[str, float], k: Reals, axis: int | None
    ) -> _Waves:
        """Times the functions of the wavenumber and of what is varied, by the product rule."""
        columns = dict(zip(wavenumbers(self._axes), k.T, strict=True))
        columns |= {symbol.name: np.ravel(values[symbol.name]) for symbol in self._varied}
        evaluate = Multipliers(values, columns)

        def table(multipliers: Iterable[sp.Expr]) -> list[Reals]:
            fields = zip(*map(evaluate, multipliers), strict=True)
            return [np.stack([np.broadcast_to(v, len(k)) for v in one], axis=1) for one in fields]

        factors, errors = table(multiplier for _, multiplier in self._columns)
        slopes = None
        if axis is not None and waves.slopes is not None:
            along = axes(self._axes)[axis].wavenumber
            changes, _ = table(_slope(multiplier, along) for _, multiplier in self._columns)
            slopes = waves.slopes * factors + waves.values * changes
        return _Waves(waves.values * factors, slopes, abs(waves.values) * errors)

    def _waves(
        self, values: Mapping[str, float], k: Reals, axis: int | None
    ) -> tuple[Complexes, Complexes | None]:
        """What each offset multiplies a mode by, and the derivative of that along an axis."""
        offsets = self._offsets
        if not self._stages.recurrence.operator.in_derivatives:
            sizes = [values[name] for name in cell_sizes(self._axes)]
            waves = np.exp(1j * ((k * sizes)[:, None] * offsets).sum(axis=2))
            return waves, None if axis is None else 1j * offsets[:, axis] * sizes[axis] * waves
        if axis is None:
            return _derivatives(k, offsets), None
        lowered = np.maximum(offsets - np.eye(k.shape[1])[axis], 0)
        return _derivatives(k, offsets), 1j * offsets[:, axis] * _derivatives(k, lowered)

    def _one_level_later(self, free: Matrices) -> Matrices:
        """A place of the later state is a free one, or else an older place moved on."""
        later = np.array(self._stages.later)
        size = self._stages.state_size
        is_free = later >= size

        def gathered(rows: Complexes) -> Complexes:
            matrices = np.zeros((len(rows), size, size), rows.dtype)
            matrices[:, is_free] = rows[:, later[is_free] - size]
            return matrices

        whole = Matrices._make(None if field is None else gathered(field) for field in free)
        whole.values[:, np.flatnonzero(~is_free), later[~is_free]] = 1
        return whole

    def _as_arrays(self, weights: Weights) -> _Terms:
        """What of some weights is the same for all values."""
        factors = {factor: n for n, factor in enumerate(self._stages.factors)}
        rows, columns = weights.shape
        terms = weights.terms
        with precision(_FACTOR_BITS):
            evaluate = Evaluator({})
            numbers = [complex(evaluate(term.number)) for term in terms]
        places = [
            (self._columns[self._column(t)] * rows + t.row) * columns + t.column for t in terms
        ]
        own_factors = np.array([factors[term.factor] for term in terms], np.intp)
        return _Terms(np.array(numbers, complex), own_factors, np.array(places, np.intp))

    def _new_factors(self, arguments: tuple[float, ...]) -> Reals:
        """Each is worked out finely, and rounded once."""
        with precision(_FACTOR_BITS):
            evaluate = Evaluator(dict(zip(self._symbols, arguments, strict=True)))
            numbers = np.array([complex(evaluate(plain)) for plain, _ in self._split.values()])
        return np.where(numbers.imag == 0, numbers.real, np.nan)

    def _new_tables(self, arguments: tuple[float, ...]) -> list[list[_Table]]:
        """By stage, and by the group that each acts on."""
        factors = self._factors(arguments)
        return [[self._table(weights, factors) for weights in s] for s in self._stages.stages]

    def _table(self, weights: Weights, factors: Reals) -> _Table:
        """The terms of some weights, added up by offset and entry."""
        terms = self._terms[weights]
        summands = terms.numbers * factors[terms.factors]
        shape = len(self._offsets), weights.shape[0] * weights.shape[1]

        def added_up(parts: Reals) -> Reals:
            sums = np.bincount(terms.places, parts, shape[0] * shape[1])
            return sums.astype(float).reshape(shape)

        values = added_up(summands.real) + 1j * added_up(summands.imag)
        return _Table(weights, values, added_up(abs(summands)))


class _Terms(NamedTuple):
    """The terms of some weights: the number of each, its factor, and its place in a flat table."""

    numbers: Complexes
    factors: Indices
    places: Indices


@lru_cache(maxsize=256)
def _slope(multiplier: sp.Expr, wavenumber: sp.Symbol) -> sp.Expr:
    """Away from its kinks."""
    return multiplier.diff(wavenumber).replace(sp.DiracDelta, lambda *_: sp.S.Zero)


def _derivatives(k: Reals, orders: Reals) -> Complexes:
    """The symbol of each derivative: the product of (ik)^order over the axes."""
    powers_of_i = np.array([1, 1j, -1, -1j])[orders.sum(axis=1).astype(int) % 4]
    return powers_of_i * (k[:, None] ** orders).prod(axis=2)


def _product(left: Matrices, right: Matrices) -> Matrices:
    """Errors and slopes both follow the product rule."""
    product = Matrices(left.values @ right.values)
    if left.errors is not None and right.errors is not None:
        errors = left.errors @ (abs(right.values) + right.errors) + abs(left.values) @ right.errors
        product = product._replace(errors=errors)
    if left.slopes is not None and right.slopes is not None:
        product = product._replace(slopes=left.slopes @ right.values + left.values @ right.slopes)
    return product


def _total(parts: Sequence[Matrices]) -> Matrices:
    """Values, errors and slopes all add."""
    fields = zip(*parts, strict=True)
    return Matrices._make(None if one[0] is None else sum(one[1:], one[0]) for one in fields)


def _solved(closing: Matrices, state_size: int) -> Matrices:
    """The free places X in terms of the state, from the closing equations A + BX = 0."""
    given = np.s_[..., :state_size]
    unknown = np.s_[..., state_size:]
    a = closing.values[given]
    b = closing.values[unknown]
    if np.count_nonzero(b.any(axis=0)) == b.shape[-1]:  # an explicit scheme
        inverse = np.divide(1, b, where=b.any(axis=0), out=np.zeros_like(b)).swapaxes(1, 2)
        x = -inverse @ a
    else:
        inverse = _inverses(b)
        x = -inverse @ a
        # One step of refinement undoes a choice of pivots that the units have misled.
        x -= inverse @ (a + b @ x)
    free = Matrices(x)
    if closing.errors is not None:
        doubt = abs(a + b @ x) + closing.errors[given] + closing.errors[unknown] @ abs(x)
        # The bound is of first order, so it fails once the errors of B could make it singular.
        strain = np.einsum("pmn,pnm->p", abs(inverse), closing.errors[unknown])
        errors = abs(inverse) @ doubt / np.maximum(1 - 2 * strain, 0)[:, None, None]
        free = free._replace(errors=errors)
    if closing.slopes is not None:
        change = closing.slopes[given] + closing.slopes[unknown] @ x
        free = free._replace(slopes=-inverse @ change)
    return free


def _inverses(matrices: Complexes) -> Complexes:
    """NaN for those that are singular, as a Poisson equation is at k = 0."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        is_singular = (np.linalg.slogdet(matrices).sign == 0)[:, None, None]
        regular = np.where(is_singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(is_singular, np.nan, np.linalg.inv(regular))
