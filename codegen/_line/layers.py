"""How far from the boundary of a half line the coefficients vary, by interval arithmetic.

Samples could step over a thin layer. Bounds on a coefficient over a whole range of points cannot:
a range is halved until the bounds show it to be constant there, or it is a single point.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._language import evaluation, limits
from .._language.model import Model
from .._language.syntax import LAST, POINT, Known, Node, Operation, knowns
from .._spectrum.arrays import Indices, Reals
from .frozen import HALF_LINE, along_the_line

_RISING = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "tanh": np.tanh, "sinh": np.sinh}
_MOST_RANGES = 2**16  # a coefficient that needs more is not shown to be constant


class _Bounds(NamedTuple):
    """The least and the greatest value over each range. NaN stands for no bound."""

    low: Reals
    high: Reals


def deepest_variation(
    model: Model, coefficient: Node, values: Mapping[str, float], end: str, first: int
) -> int:
    """Return the greatest depth from `first` on at which a coefficient is not at its far value.

    Any depth past the limit on a layer ends the search.
    """
    known = evaluation.with_constants(model, values)

    def points(depths: Indices) -> Indices:
        return depths if end == "left" else HALF_LINE - depths

    def value(depths: Indices) -> Reals:
        return along_the_line(model, coefficient, values, points(depths))

    far = value(np.array([HALF_LINE // 2]))[0]
    starts, stops = np.array([first]), np.array([HALF_LINE // 2])
    deepest = 0
    while len(starts) and deepest <= limits.LAYER:
        if len(starts) > _MOST_RANGES:
            return int(stops.max())
        deepest = max(deepest, int(starts[value(starts) != far].max(initial=0)))
        span = _Bounds(*np.sort([points(starts), points(stops)], axis=0).astype(float))
        with np.errstate(all="ignore"):
            low, high = _bounds(model, coefficient, known, span)
        is_open = ~((low == far) & (high == far)) & (starts < stops)
        starts, stops = starts[is_open], stops[is_open]
        middles = (starts + stops) // 2
        starts, stops = np.append(starts, middles + 1), np.append(middles, stops)
    return deepest


def _bounds(model: Model, node: Node, known: Mapping[str, float], points: _Bounds) -> _Bounds:
    if not knowns(node):
        value = np.real(evaluation.evaluate(node, known)) + np.zeros(len(points.low))
        return _Bounds(value, value)
    if isinstance(node, Known):
        return _of_a_coefficient(model, node, points)
    assert isinstance(node, Operation)
    args = [_bounds(model, arg, known, points) for arg in node.args]
    lows, highs = zip(*args, strict=True)
    low, high = args[0]
    match node.op:
        case "+" | "min" | "max":
            combine = {"+": np.add, "min": np.minimum, "max": np.maximum}[node.op]
            return _Bounds(reduce(combine, lows), reduce(combine, highs))
        case "neg":
            return _Bounds(-high, -low)
        case "*":
            return reduce(_product, args)
        case "<" | "<=":
            holds = np.less if node.op == "<" else np.less_equal
            return _Bounds(1.0 * holds(high, lows[1]), 1.0 - _fails(holds, low, highs[1]))
        case "where":
            return _choice(*args)
        case "abs" | "cosh":
            sizes = np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
            return _Bounds(*(np.cosh(sizes) if node.op == "cosh" else sizes))
        case "inv":
            return _power(args[0], _Bounds(*-np.ones((2, len(low)))))
        case "^":
            return _power(*args)
        case "sin" | "cos":
            middle, reach = getattr(np, node.op)((low + high) / 2), (high - low) / 2
            return _Bounds(np.fmax(middle - reach, -1), np.fmin(middle + reach, 1))
        case op if op in _RISING:
            return _Bounds(_RISING[op](low), _RISING[op](high))
    return _Bounds(low * np.nan, high * np.nan)


def _fails(holds: np.ufunc, low: Reals, high: Reals) -> Reals:
    """Return 1 where a comparison fails even for these most favourable values, and else 0."""
    return 1.0 * (~holds(low, high) & ~np.isnan(low + high))


def _of_a_coefficient(model: Model, known: Known, points: _Bounds) -> _Bounds:
    """A column keeps its last value, so its bounds are those of all its rows from the first on."""
    assert model.line is not None
    if known.name == LAST:
        return _Bounds(*np.full((2, len(points.low)), float(HALF_LINE)))
    low, high = (end + float(known.offset) for end in points)
    if known.name == POINT:
        return _Bounds(low, high)
    column = model.line.columns[known.name]
    backwards = np.array(column.values[::-1])
    rows = np.round(low - float(column.start)).clip(0, len(backwards) - 1).astype(int)
    extremes = np.minimum.accumulate(backwards), np.maximum.accumulate(backwards)
    return _Bounds(*(extreme[::-1][rows] for extreme in extremes))


def _product(one: _Bounds, other: _Bounds) -> _Bounds:
    corners = np.array([a * b for a in one for b in other])
    is_zero = ((one.low == 0) & (one.high == 0)) | ((other.low == 0) & (other.high == 0))
    corners[:, is_zero] = 0
    return _Bounds(corners.min(axis=0), corners.max(axis=0))


def _choice(holds: _Bounds, one: _Bounds, other: _Bounds) -> _Bounds:
    either = np.minimum(one.low, other.low), np.maximum(one.high, other.high)
    sure = [holds.low == 1, holds.high == 0]
    return _Bounds(*(np.select(sure, [one[n], other[n]], either[n]) for n in (0, 1)))


def _power(base: _Bounds, exponent: _Bounds) -> _Bounds:
    """A power is monotone in each argument on either side of a base of 0."""
    nearest_to_zero = np.clip(0, base.low, base.high)
    corners = np.array([b**n for b in (*base, nearest_to_zero) for n in exponent])
    has_pole = (base.low < 0) & (base.high >= 0) & (exponent.low < 0)
    corners[:, has_pole | ((base.low < 0) & (exponent.low < exponent.high))] = np.nan
    return _Bounds(corners.min(axis=0), corners.max(axis=0))
