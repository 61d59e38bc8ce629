"""The weights of the analysis at each grid point, against those that the simulation measures.

A run cannot show a slip that hardly moves the limit, such as a column of data that is shifted by
one point. This comparison does.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._language.evaluation import describe
from .._language.line import Line
from .._language.model import Model
from .._language.syntax import calls, grids
from .._line.base_state import JITTER
from .._line.layout import Layout
from .._line.owners import level
from .._line.weights import LineAt
from .._spectrum.arrays import Complexes
from ..errors import CheckError
from .simulation.domain import Domain, Read
from .simulation.system import System

_CELLS = 90  # of a stretch on which a sloping base state is simulated
_SAME_WEIGHT = 1e-6  # of the largest weight of that function in the equation


def check_weights(line: LineAt, layout: Layout, domain: Domain, dt: float) -> None:
    """Raise CheckError if an equation has other weights at a point than it has as written."""
    system = System(domain, dt, (0.0,) * (line.model.dimensions - 1))
    exact, jittered = (line.weights(layout, dt, jitter) for jitter in (0.0, JITTER))
    origin = layout.stretch.last - domain.cells if domain.end == "right" else 0
    for placed, weights, others in zip(layout.placed, exact, jittered, strict=True):
        written = placed.equation.written
        if any(map(grids, calls(written.residual, "min", "max", "abs"))):
            continue  # on a harmless kink, either side's slope will do
        rule = next((rule for rule in domain.rules if rule.equation is written), None)
        if rule is None:
            continue
        points, own, theirs = np.intersect1d(placed.points - origin, rule.points, False, True)
        differences: dict[Read, Complexes] = defaultdict(lambda: np.zeros((), complex))
        tolerances: dict[str, Complexes] = defaultdict(lambda: np.zeros(()))
        for slot, weight in weights.items():
            weight, other = (
                np.broadcast_to(w, len(placed.points))[own] for w in (weight, others[slot])
            )
            read = Read(slot.function, level(slot), slot.space)
            differences[read] = differences[read] + weight
            noise = abs(weight - other).max(initial=0)
            tolerances[slot.function] = (
                tolerances[slot.function] + _SAME_WEIGHT * abs(weight) + noise
            )
        for term, slopes in zip(system.terms, system.slopes, strict=True):
            if term.rule is rule and term.read.function in tolerances:
                differences[term.read] = differences[term.read] - slopes[theirs]
        for read, difference in differences.items():
            if (is_wrong := abs(difference) > tolerances[read.function]).any():
                raise CheckError(
                    f"{line.model.name}: a weight of {read.function} at the point "
                    f"{points[is_wrong][0]} is not that of its equation as written, at "
                    f"{describe(line.values)}."
                )


def check_departure(model: Model, values: Mapping[str, float], end: str) -> None:
    """Raise CheckError unless the equations about a sloping base have the analysed weights.

    The analysis has them for the departure from that state, at one point which stands for all.
    """
    assert model.sloping is not None
    lines = model.line or Line(model.equations, {}, {}), model.sloping.line
    slopes = []
    for line, base in zip(lines, (model.base, model.sloping.base), strict=True):
        own = replace(line, ends={end: line.ends.get(end, ())}, cells=None, span=None)
        domain = Domain(replace(model, line=own, base=base), values, end, _CELLS, first_point=0)
        system = System(domain, values["dt"], (0.0,) * (model.dimensions - 1))
        # Past the stretch, an auxiliary that must be solved for is held at a guess.
        slopes.append([one[len(one) // 3 : len(one) // 3 + 1] for one in system.slopes])
    analysed, written = map(np.concatenate, slopes)
    if not np.allclose(analysed, written, _SAME_WEIGHT, _SAME_WEIGHT**2 * abs(analysed).max()):
        raise CheckError(
            f"{model.name}: about its base state, the equations as written have other weights than "
            f"those that are analysed, at {describe(values)}."
        )
