"""Step limits at many points. Wherever doubles are in doubt, the point is left to be done alone."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp

from .... import _arrays
from ...._algebra.regimes import PIECEWISE
from ...._c.running import compiler
from ...._formulas.derivation import Derivation
from ...._paths import TEMPLATES
from ...._spectrum.arrays import Flags, Indices, Reals
from ...._spectrum.spectrum import Spectrum
from ...schur_cohn import Specialisation
from ..limits import find_limit
from .minima import least_on_sides
from .polynomials import Lines, Polynomials, Steps

_FEW = 8  # up to this many points, one at a time is as quick
_AT_ONCE = 1 << 14  # points, so that memory stays flat
_AGREEMENT = 1e-7  # of two limits that are the same
_FROM_AN_END = np.array([[1e-7, 1e-11]])  # two angles that show the trend of the limit there
_VANISHING = 0.3  # a limit that falls by this factor between them falls to 0
_BESIDE_A_MINIMUM = 0.9995  # of its angle
_SMOOTH = 1.0001  # of a smooth minimum: the limit that far beside it is no higher
_DECLARATION = "void first_crossings(size_t, int, const double *, double *);"


def is_worthwhile(spectrum: Spectrum, count: int) -> bool:
    """Whether this route is open to a scheme, and quicker for so many points."""
    derivation = spectrum.derivation
    if count <= _FEW or derivation.obstacle or spectrum.model.dimensions > 1:
        return False
    if spectrum.domain.periods != (1,):  # its angles are kΔx, and end at π
        return False
    is_bent = derivation.stepper and derivation.space.holds_step  # z = λΔt is then on no ray
    return derivation.field.polynomial_in_step and not is_bent and compiler.is_present()


def sampled_limits(spectrum: Spectrum, values: Mapping[str, Reals]) -> tuple[Reals, Reals]:
    """The limit for |μ| ≤ 1 and its angle at each point; NaN where that is in doubt."""
    limits, angles = np.full((2, len(values["dx"])), np.nan)
    for rows in _regimes(spectrum.derivation, values):
        if len(rows) > _FEW:
            some = {name: column[rows] for name, column in values.items()}
            limits[rows], angles[rows] = _in_one_regime(spectrum, some)
    return limits, angles


def _regimes(derivation: Derivation, values: Mapping[str, Reals]) -> Iterator[Indices]:
    """Points that share their zero parameters and their branches have the same conditions."""
    marks: list[Flags | Indices] = [column == 0 for column in values.values()]
    atoms = derivation.field.atoms.values()
    marks += [_branch_taken(atom, values) for atom in atoms if isinstance(atom, PIECEWISE)]
    kinds = np.unique(np.array(marks), axis=1, return_inverse=True)[1].ravel()
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        yield from np.array_split(rows, math.ceil(len(rows) / _AT_ONCE))


def _branch_taken(atom: sp.Expr, values: Mapping[str, Reals]) -> Indices:
    """Which argument a min or a max takes at each point. An abs chooses against 0."""
    symbols = list(atom.free_symbols)
    sides = [*atom.args, 0] if len(atom.args) == 1 else list(atom.args)
    function = sp.lambdify(symbols, sides, "numpy", dummify=True)
    with np.errstate(all="ignore"):
        columns = function(*(values[symbol.name] for symbol in symbols))
    *sizes, _ = np.broadcast_arrays(*columns, values["dx"])
    return np.argmin(sizes, axis=0) if isinstance(atom, sp.Min) else np.argmax(sizes, axis=0)


def _in_one_regime(spectrum: Spectrum, values: Mapping[str, Reals]) -> tuple[Reals, Reals]:
    """The conditions are formed once, with the parameters that vary as symbols."""

    def at(row: int) -> dict[str, float]:
        return {name: float(column[row]) for name, column in values.items()}

    derivation = spectrum.derivation
    spectrum.growth(at(0))  # refuses a kink, and values at which the scheme is not real
    fixed = {name: value for name, value in at(0).items() if np.all(values[name] == value)}
    point = Specialisation(derivation, fixed, branches_at=at(0))
    with np.errstate(all="ignore"):
        polynomials = Lines(point, values, spectrum) if derivation.stepper else Steps(point, values)
        limits, angles = _least_onsets(polynomials, derivation.sides)
    # One point of each verdict is redone alone. A mismatch discredits them all.
    for alike in (limits == 0, limits == np.inf, (limits > 0) & (limits < np.inf)):
        if len(rows := np.flatnonzero(alike)):
            row = rows[len(rows) * 5 // 8]
            alone = find_limit(spectrum, at(row))
            if not (alone.own.rate or np.isclose(limits[row], alone.limit.dt, _AGREEMENT, 0)):
                limits[:] = np.nan
    return limits, angles


def _least_onsets(polynomials: Polynomials, sides: tuple[int, ...]) -> tuple[Reals, Reals]:
    """Over all angles: those inside the range, and then the trends towards 0 and π."""
    count = len(polynomials.doubtful)
    onsets = partial(_onsets, polynomials)
    limits, angles = least_on_sides(onsets, count, sides)
    lowest, places = least_on_sides(partial(_margins, polynomials), count, sides)
    limits[lowest < 0] = 0
    angles[lowest < 0] = places[lowest < 0]
    for side, end in itertools.product(sides, (0, np.pi)):
        near, nearer = onsets(np.arange(count)[:, None], side * abs(end - _FROM_AN_END)).T
        has_settled = nearer >= near * (1 - _AGREEMENT)
        vanishes = (nearer <= _VANISHING * near) & (near < np.inf)
        at_the_end = np.select([has_settled, vanishes], [nearer, 0], np.nan)
        angles[at_the_end < limits] = side * end
        limits = np.where(limits == 0, 0, np.minimum(limits, at_the_end))
    # A sharp minimum inside the range may be a zero that the search has stopped short of.
    for side in sides:
        rows = np.flatnonzero((limits > 0) & (angles * side > 0) & (abs(angles) < np.pi))
        if len(rows):
            is_sharp = onsets(rows, angles[rows] * _BESIDE_A_MINIMUM) > limits[rows] * _SMOOTH
            limits[rows[is_sharp]] = np.nan
    limits[polynomials.doubtful] = np.nan
    return limits, angles


def _onsets(polynomials: Polynomials, rows: Indices, angles: Reals) -> Reals:
    """The first step at which a condition fails."""
    onsets = np.full(np.broadcast_shapes(rows.shape, angles.shape), np.inf)
    for factors in polynomials(rows, angles):
        for factor in factors:
            onsets = np.minimum(onsets, _first_crossings(factor))
        first_sign = np.prod([np.sign(_lowest(factor)) for factor in factors], axis=0)
        onsets[first_sign < 0] = 0
    return onsets


def _margins(polynomials: Polynomials, rows: Indices, angles: Reals) -> Reals:
    """Negative where small steps grow. Unlike the onset, it dips on the way to such a band."""
    shape = np.broadcast_shapes(rows.shape, angles.shape)
    sizes = np.ones(shape)
    fails = np.zeros(shape, bool)
    for factors in polynomials(rows, angles):
        start = np.prod([_lowest(factor) for factor in factors], axis=0)
        sizes = sizes * abs(np.where(start, start, 1)) ** (1 / 4)  # the root keeps it in range
        fails |= start < 0
    return np.where(fails, -sizes, sizes)


def _lowest(coefficients: Reals) -> Reals:
    """The first on the last axis that is not 0."""
    first = np.argmax(coefficients != 0, axis=-1)
    return np.take_along_axis(coefficients, first[..., None], axis=-1)[..., 0]


@cache
def _root_finder() -> tuple[Any, Any]:
    """cffi's FFI and library for templates/c/first_crossing.c."""
    source = (TEMPLATES / "c" / "first_crossing.c").read_text(encoding="utf-8")
    return compiler.load({"first_crossing.c": source}, _DECLARATION)


def _first_crossings(coefficients: Reals) -> Reals:
    """The least positive step at which each polynomial changes its sign, or infinity."""
    *shape, length = coefficients.shape
    flat = np.ascontiguousarray(coefficients).reshape(-1, length)
    out = np.full(shape, np.inf)
    if length > 1:
        ffi, library = _root_finder()
        given = ffi.from_buffer("double[]", flat)
        results = ffi.from_buffer("double[]", out)

        def work(start: int, count: int, _: _arrays.Index) -> None:
            library.first_crossings(count, length, given + start * length, results + start)

        _arrays.in_parallel(work, (len(flat),), _arrays.thread_count(None), grain=1024)
    return out
