"""The region where no |μ| is above 1, from the Schur-Cohn conditions of the scheme."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from ..._algebra.axes import DT
from ..._algebra.complexes import wave_span
from ..._algebra.rational import Rational, horner
from ..._algebra.regimes import Regime
from ..._formulas.derivation import Derivation
from ..schur_cohn import Specialisation, characteristic_factors, conditions
from .cells import Effort, OutOfReach
from .groups import Groups
from .neutral import stand_ins
from .region import (
    Branch,
    Region,
    all_regimes,
    assumed_cuts,
    groups_of,
    switches,
)

_IN_ALL = 4  # times the terms that one factor may have, over all branches and all signs of k


def stable_region(derivation: Derivation, effort: Effort) -> Region:
    """Raises OutOfReach if its conditions would cost more than the effort."""
    field = derivation.field
    stepper = derivation.stepper
    angles = [axis.s for axis in field.axes]
    regimes = all_regimes(field)
    relations = [poly for regime in regimes for poly in _relations(derivation, regime)]
    weights = [stepper.polynomial(field.gen("x"), field.gen("y")).numerator] if stepper else []
    cuts = [*switches(field), *assumed_cuts(derivation)]
    groups = groups_of([*relations, *weights, *cuts], angles)
    shorter = stand_ins(derivation)
    quadrants = list(itertools.product(derivation.sides, *[(1, -1)] * (len(angles) - 1)))
    sizes = [0] if shorter else [_terms(derivation, groups, poly) for poly in relations]
    if max(sizes) > effort.terms or sum(sizes) * len(quadrants) > _IN_ALL * effort.terms:
        raise OutOfReach("its conditions on the roots are too long")
    branches = []
    for regime in regimes:
        point = Specialisation(derivation, {})
        point.branches = regime
        polys = (one for sides in quadrants for one in conditions(point, *sides, polys=shorter))
        branches.append(Branch.of(regime, polys, angles))
    return Region(derivation, groups, cuts, branches, effort)


def _relations(derivation: Derivation, regime: Regime) -> Iterator[Rational]:
    """The factors of the relation: in μ, or for a method of lines in ωΔt."""
    variable = derivation.field.gen("x")
    if derivation.stepper:
        variable /= derivation.field(DT)
    for factor in characteristic_factors(derivation):
        yield horner(factor, variable).substitute(regime).reduced().numerator


def _terms(derivation: Derivation, groups: Groups, relation: Rational) -> int:
    """How many the conditions of one factor would have, if nothing cancelled."""
    roots = relation.degree("x")
    stages = 1
    if stepper := derivation.stepper:
        roots *= len(stepper.levels) - 1
        stages = max(map(len, stepper.levels)) - 1
    spans = (wave_span(relation, axis.w) for axis in derivation.field.axes)
    degrees = [*((high - low) // 2 for low, high in spans), *groups.degrees(relation)]
    dense = math.prod(roots * stages * degree + 1 for degree in degrees) * roots**2
    # A condition multiplies two coefficients for each root, so a sparse relation gives fewer.
    factors = 2 * roots * stages
    sparse = math.comb(len(relation.num) + factors - 1, factors)
    # On one axis a condition is even in the angle. Each further one brings odd powers of two.
    return min(dense, sparse) * 4 ** (len(derivation.field.axes) - 1)
