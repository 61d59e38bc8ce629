"""The fewest and shortest of some necessary conditions that rule out as much as all of them.

Seeded points decide this, and no proof does. That is safe, since a condition stays necessary
whichever others are left out.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from ..._algebra.axes import DT
from ..._formulas.derivation import Derivation
from ..._spectrum.arrays import Flags, Reals
from .inequalities import Necessary
from .writing import Line

_MOST_LINES = 5
_POINTS = 400  # of the parameters and the mesh sizes
_STEPS = np.logspace(-16, 8, 120)  # the time steps at each, for any usual units
_WORTH_A_LINE = 8  # points that it alone rules out; it then lowers the bound by 1% on average
_LEAST_ALLOWED = 0.05  # of the points; a narrower scope has too few to judge by, and is ignored
_SPREAD = 1.5  # the deviation of the logarithm of each value
_CLEARLY = 1e-9  # of its sides: by how much an inequality must fail, for rounding not to matter


def length(line: Line) -> int:
    """Return the number of operations in a line."""
    return sum(sp.count_ops(side) for chain in line for side in chain)


def selected(
    derivation: Derivation, conditions: Sequence[Necessary], scope: Sequence[Line]
) -> list[Necessary]:
    """Return those conditions that each rule out some point of the scope that no other does."""
    points = _seeded_points(derivation)
    assumed = [((sp.S.Zero, margin),) for margin in derivation.symbol.assumed.margins]
    is_allowed = np.ones((_POINTS, len(_STEPS)), bool)
    for line in (*assumed, *scope):
        is_allowed &= ~_fails(line, points)
    if is_allowed.mean() < _LEAST_ALLOWED:
        is_allowed[:] = True
    failures = {one: _past_the_limit(_fails(one.line, points)) & is_allowed for one in conditions}
    counts = sum(failures.values(), np.zeros(is_allowed.shape, int))

    def own_failures(one: Necessary) -> int:
        return int(np.count_nonzero(counts[failures[one]] == 1))

    rising = sorted(failures, key=lambda one: (length(one.line), one.is_generic, str(one.line)))
    for one in rising[::-1]:
        if not own_failures(one):
            counts -= failures[one]
            rising.remove(one)
    while len(rising) > 1:
        weakest = min(rising, key=own_failures)
        if len(rising) <= _MOST_LINES and own_failures(weakest) >= _WORTH_A_LINE:
            break
        counts -= failures[weakest]
        rising.remove(weakest)
    return rising


def _seeded_points(derivation: Derivation) -> dict[sp.Symbol, Reals]:
    """Return a row for each point, half about the defaults and half about 1, by columns of Δt."""
    model = derivation.model
    draw = np.random.default_rng(5)
    shape = _POINTS, 1
    is_at_defaults = draw.random(shape) < 1 / 2
    points = {}
    for name, default in (dict.fromkeys(model.cell_sizes, 1.0) | model.parameters).items():
        symbol = derivation.known[name]
        signs = 1 if symbol.is_positive else draw.choice((1, 1, -1), shape)
        centres = np.where(is_at_defaults, default or 1.0, 1.0)
        points[symbol] = signs * centres * draw.lognormal(0, _SPREAD, shape)
    return points | {DT: _STEPS * draw.lognormal(0, _SPREAD, shape)}


def _past_the_limit(failures: Flags) -> Flags:
    """Return all steps past the first that fails, since stable windows beyond it matter little."""
    return np.where(failures[:, :1], failures, np.logical_or.accumulate(failures, axis=1))


def _fails(line: Line, points: Mapping[sp.Symbol, Reals]) -> Flags:
    """Return where each of the alternatives in a line clearly fails."""
    all_fail = np.ones((_POINTS, len(_STEPS)), bool)
    for chain in line:
        with np.errstate(all="ignore"):
            sides = sp.lambdify(list(points), list(chain), "numpy", dummify=True)(*points.values())
            pairs = itertools.pairwise(np.asarray(side, float) for side in sides)
            gaps = [low - high > _CLEARLY * (abs(low) + abs(high)) for low, high in pairs]
        all_fail &= np.any(np.broadcast_arrays(*gaps), axis=0)
    return all_fail
