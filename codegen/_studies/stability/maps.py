"""Step limits at many points: in doubles, with the exact method wherever those are in doubt."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from codegen import _arrays
from codegen._algebra.regimes import PIECEWISE
from codegen._c.running import compiler
from codegen._formulas.derivation import Derivation
from codegen._paths import TEMPLATES
from codegen._spectrum.kernel import Kernel
from codegen._studies.stability.conditions import Specialisation, is_costly
from codegen._studies.stability.exact import exact_limit
from codegen._studies.stability.rays import Lines, Rays, Steps
from codegen._studies.stability.search import Reals, Rows, least_on_sides

_FROM_AN_END = np.array([[1e-7, 1e-11]])
_FEW = 8  # up to this many points, the exact method is as quick
_AT_ONCE = 1 << 14
_AGREEMENT = 1e-7
_DECLARATION = "void first_crossings(size_t, int, const double *, double *);"


def sampled_limits(
    derivation: Derivation, kernel: Kernel, values: Mapping[str, Reals]
) -> tuple[Reals, Reals]:
    """The limit and its angle at each point; NaN where the exact method must decide."""
    limits, angles = np.full((2, len(values["dx"])), np.nan)
    # A step inside the flux bends the rays.
    bent = derivation.stepper and derivation.space.holds_step
    few = 0 if is_costly(derivation) else _FEW
    if len(limits) <= few or bent or not derivation.field.polynomial_in_step:
        return limits, angles
    with np.errstate(all="ignore"):
        for rows in _regimes(derivation, values):
            if len(rows) > few:
                limits[rows], angles[rows] = _regime(
                    derivation, kernel, {n: v[rows] for n, v in values.items()}
                )
    return limits, angles


def _regimes(derivation: Derivation, values: Mapping[str, Reals]) -> Iterator[Rows]:
    """Points that share their zero parameters and their branches have the same conditions."""
    marks = [value == 0 for value in values.values()]
    for atom in derivation.field.atoms.values():
        if isinstance(atom, PIECEWISE):
            symbols = list(atom.free_symbols)
            function = sp.lambdify(
                symbols, [*atom.args, 0][: max(2, len(atom.args))], "numpy", dummify=True
            )
            *sizes, _ = np.broadcast_arrays(*function(*(values[s.name] for s in symbols)), marks[0])
            marks.append((np.argmin if isinstance(atom, sp.Min) else np.argmax)(sizes, axis=0))
    kinds = np.unique(np.array(marks), axis=1, return_inverse=True)[1].ravel()
    for kind in range(kinds.max() + 1):
        rows = np.flatnonzero(kinds == kind)
        yield from np.array_split(rows, -(-len(rows) // _AT_ONCE))


def _regime(
    derivation: Derivation, kernel: Kernel, values: Mapping[str, Reals]
) -> tuple[Reals, Reals]:
    def at(row: int) -> dict[str, float]:
        return {name: float(array[row]) for name, array in values.items()}

    fixed = {name: value for name, value in at(0).items() if np.all(values[name] == value)}
    point = Specialisation(derivation, fixed, branches_at=at(0))
    rays = Lines(point, values, kernel) if derivation.stepper else Steps(point, values)
    limits, angles = _search(rays, derivation.sides)
    if is_costly(derivation):
        return limits, angles
    # One point of each verdict is redone exactly. A mismatch discredits them all.
    for alike in (limits == 0, limits == np.inf, (limits > 0) & (limits < np.inf)):
        if len(rows := np.flatnonzero(alike)):
            row = rows[len(rows) * 5 // 8]
            if not np.isclose(limits[row], exact_limit(derivation, at(row)).dt, _AGREEMENT, 0):
                limits[:] = np.nan
    return limits, angles


def _search(rays: Rays, signs: tuple[int, ...]) -> tuple[Reals, Reals]:
    count = len(rays.doubtful)

    def limit(rows: Rows, angles: Reals) -> Reals:
        found = np.full(np.broadcast_shapes(rows.shape, angles.shape), np.inf)
        for factors in rays(rows, angles):
            start = np.prod([np.sign(_lowest(factor)) for factor in factors], axis=0)
            for factor in factors:
                found = np.minimum(found, _first_crossings(factor))
            found[start < 0] = 0
        return found

    def margin(rows: Rows, angles: Reals) -> Reals:
        """Negative where small steps grow. Unlike the limit, it dips on the way to such a band."""
        found = np.ones(np.broadcast_shapes(rows.shape, angles.shape))
        for factors in rays(rows, angles):
            start = np.prod([_lowest(factor) for factor in factors], axis=0)
            found = (
                found
                * abs(np.where(start, start, 1)) ** 0.25
                * np.where((start < 0) & (found > 0), -1, 1)
            )
        return found

    limits, angles = least_on_sides(limit, count, signs)
    lowest, places = least_on_sides(margin, count, signs)
    limits[lowest < 0], angles[lowest < 0] = 0, places[lowest < 0]
    everywhere = np.arange(count)[:, None]
    for side, end in itertools.product(signs, (0, np.pi)):
        near, nearer = limit(everywhere, side * abs(end - _FROM_AN_END)).T
        vanishing, settled = nearer <= 0.3 * near, nearer >= near * (1 - _AGREEMENT)
        nearer = np.where(settled, nearer, np.where(vanishing & (near < np.inf), 0, np.nan))
        angles[nearer < limits] = side * end
        limits = np.where(limits == 0, 0, np.minimum(limits, nearer))
    # A sharp minimum inside the range may be a zero that the search has stopped short of.
    for side in signs:
        rows = np.flatnonzero((limits > 0) & (angles * side > 0) & (abs(angles) < np.pi))
        if len(rows):
            limits[rows[limit(rows, angles[rows] * 0.9995) > limits[rows] * 1.0001]] = np.nan
    limits[rays.doubtful] = np.nan
    return limits, angles


def _lowest(coefficients: Reals) -> Reals:
    first = np.argmax(coefficients != 0, axis=-1)
    return np.take_along_axis(coefficients, first[..., None], axis=-1)[..., 0]


@cache
def _root_finder() -> tuple[Any, Any]:
    source = (TEMPLATES / "c" / "first_crossing.c").read_text(encoding="utf-8")
    return compiler.load({"first_crossing.c": source}, _DECLARATION)


def _first_crossings(coefficients: Reals) -> Reals:
    *shape, length = coefficients.shape
    flat, out = np.ascontiguousarray(coefficients).reshape(-1, length), np.full(shape, np.inf)
    if length > 1:
        ffi, library = _root_finder()
        given, found = ffi.from_buffer("double[]", flat), ffi.from_buffer("double[]", out)

        def work(start: int, count: int, _: _arrays.Index) -> None:
            library.first_crossings(count, length, given + start * length, found + start)

        _arrays.in_parallel(work, (len(flat),), _arrays.thread_count(None), grain=1024)
    return out
