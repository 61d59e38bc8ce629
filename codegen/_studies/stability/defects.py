"""Defective roots on the unit circle, which make a solution grow linearly though no |μ| is over 1.

At a root with a Jordan chain of length m, the resolvent (z - G)⁻¹ has a pole of order m. That
order is read off in balls, at an exact wave, so neither rounding nor units can make or hide it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import flint
import numpy as np

from ..._process import precision
from ..._spectrum.arrays import Reals
from ..._spectrum.balls import NoValue, identity, solve
from ..._spectrum.eigenvalues import distances
from ..._spectrum.growth import Growth
from ..._spectrum.refinement import Root, roots_of
from ..._spectrum.strides import OVER_NOISE

_WIDEST_SPLIT = 1e-3  # doubles split even a fourfold root by less than this
_BITS = 1280
_COINCIDE = flint.arb(2) ** -300  # a fourfold root is known this well at that precision
_BESIDE = flint.arb(2) ** -200  # a chain shows here, unless its links are weaker than 1e-60
_NEARER = 16  # times, for a second look at the pole


class Defect(NamedTuple):
    """A wave with a defective root. It `is_general` if that is no special wave."""

    kdx: Reals
    is_general: bool


def find_defect(growth: Growth, dt: float, critical: Sequence[Reals]) -> Defect | None:
    """Among a few waves. At k = 0, a chain that the pde has too, as for a + bt, is no defect."""
    problem = growth.problem
    ones = np.ones(growth.domain.axes)
    if problem.is_companion and len(problem.model.unknowns) > 1:
        return None  # such a matrix makes every repeated root defective
    waves = [growth.domain.anywhere, math.pi * ones, math.pi / 2 * ones, *critical, 0 * ones]
    for place, wave in enumerate(waves):
        if _has_defect(growth, wave, dt):
            return Defect(growth.domain.kdx(wave), is_general=place == 0)
    return None


def _has_defect(growth: Growth, wave: Reals, dt: float) -> bool:
    """Doubles show which roots are crowded on the unit circle, and balls examine those."""
    roots, low, high = (field[0] for field in growth.in_doubles(wave[None], dt))
    radii = np.minimum(OVER_NOISE * (high - low), _WIDEST_SPLIT)
    is_crowded = (high > -radii) & (distances(roots).min(axis=1) <= radii)
    if not is_crowded.any():
        return False

    def is_elsewhere(root: Root) -> bool:
        return bool((abs(roots - complex(root.value)) > 2 * radii)[is_crowded].all())

    with precision(_BITS):
        point = growth.point(wave, dt)
        try:
            step = growth.problem.step(point)
            for mu in _repeated_on_the_circle(roots_of(step, is_elsewhere)):
                is_the_mean = _is_constant(growth, wave) and abs(mu - 1) < _COINCIDE
                expected = _chain_of_the_pde(growth, dt) if is_the_mean else 1
                if _pole_order(step, mu, flint.arb(1)) > expected:
                    return True
        except NoValue:  # as at k = 0 where a potential is solved for
            return False
    return False


def _is_constant(growth: Growth, wave: Reals) -> bool:
    """Return whether a Fourier mode is k = 0, or its alias on a lattice of half offsets."""
    if max(growth.domain.periods) == 1:
        return not wave.any()
    offsets = np.array(growth.problem.scheme.stages.offsets, float)
    turns = offsets @ growth.domain.kdx(wave / (2 * math.pi))
    return bool((turns == turns.round()).all())


def _repeated_on_the_circle(roots: list[Root]) -> Iterator[flint.acb]:
    """Each once."""
    values = [root.value for root in roots if abs(abs(root.value) - 1) < _COINCIDE]
    for place, value in enumerate(values):
        twins = [n for n, other in enumerate(values) if abs(other - value) < _COINCIDE]
        if len(twins) > 1 and twins[0] == place:
            yield value


def _chain_of_the_pde(growth: Growth, dt: float) -> float:
    """The length of its chain at λ = 0. With no pde, any length may be the equation's."""
    pde = growth.problem.pde
    if pde is None:
        return math.inf
    at_rest = pde.in_balls(growth.point(np.zeros(growth.domain.axes), dt))
    return max(1, _pole_order(at_rest, flint.acb(0), 1 / flint.arb(growth.times[-1])))


def _pole_order(matrix: flint.acb_mat, root: flint.acb, scale: flint.arb) -> int:
    """Of the resolvent, at a root whose neighbours lie about `scale` away."""
    unit = identity(matrix.nrows())
    sizes = []
    for distance in (_BESIDE * scale, _BESIDE * scale / _NEARER):
        resolvent = solve(unit * (root + distance) - matrix, unit)
        sizes.append(max(entry.abs_lower() for entry in resolvent.entries()))
    return round(float((sizes[1] / sizes[0]).log()) / math.log(_NEARER))
