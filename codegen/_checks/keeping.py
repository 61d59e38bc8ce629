"""The formula for a property against the weights themselves."""

from __future__ import annotations

import itertools

import sympy as sp

from .._language.evaluation import describe
from .._line.problem import LineProblem
from .._line.weights import LineAt
from .._spectrum.spectrum import Spectrum
from .._studies.conditions.formula import Formula
from .._studies.keeping.on_a_line import LineWeights
from .._studies.keeping.periodic import PeriodicWeights
from ..errors import CheckError
from .condition import holds, seeded_points

_POINTS = 6
_OCTAVES = range(-6, 5)  # about the fastest time
_OFF_ROUND = 1.0371


def check_keeping(
    formula: Formula, spectrum: Spectrum, line: LineProblem | None, keep: str
) -> None:
    """At seeded points, and steps on both sides of the limit. Raises CheckError if one fails."""
    if formula.obstacle:
        return
    derivation, condition = spectrum.derivation, sp.And(*formula.booleans())
    periodic = PeriodicWeights(derivation, keep)
    for point in itertools.islice(seeded_points(derivation), _POINTS):
        time, ends = spectrum.growth(point).times[0], []
        if line:
            at = LineAt(line, point)
            at.time = time
            ends = [LineWeights(at, end, keep) for end in line.lines]
        for dt in (_OFF_ROUND * time * 2.0**octave for octave in _OCTAVES):
            values = point | {"dt": dt}
            is_kept = not (periodic.fault(values) or any(end.fault(dt) for end in ends))
            if holds(condition, derivation, values) != is_kept:
                raise CheckError(
                    f"{spectrum.model.name}: the condition {condition} is {not is_kept}, but the "
                    f"weights give {is_kept}, at {describe(values)}."
                )
