"""The waves κʲ of the interior at one frequency, and which of them an end may send out.

Those are the ones that decay away from the end where |μ| > 1. As μ comes down to its value they
are followed, which picks the waves whose group velocity points inwards (Trefethen, 1984).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._spectrum.arrays import Complexes, Indices
from .half_line import HalfLine, companion_pencil

_NO_WAVE = 1e-5  # a smaller κ, or its inverse, stands for one that is 0 or infinite
_OUTSIDE = 1e-7  # so far outside the unit circle, the two kinds of wave have parted
_STEPS_A_UNIT, _MOST_STEPS = 100, 400  # along the path of ln μ


class Waves(NamedTuple):
    """The factors from one cell to the next inwards, with one cell's values in each column."""

    kappas: Complexes
    vectors: Complexes


class Interior:
    """The equations of one cell far from an end: Σ C_d(z) κᵈ v = 0."""

    def __init__(self, half_line: HalfLine) -> None:
        self._half_line, width = half_line, half_line.width
        self.depth = int(half_line.depths[half_line.members[len(half_line.blocks)]].min())
        self.cells = [self.cell(self.depth + offset) for offset in range(-width, width + 1)]
        self._parts = [half_line.matrices(self.cells[width], cell) for cell in self.cells]

    def cell(self, depth: int) -> Indices:
        """Its values, in the order of their functions."""
        values = np.flatnonzero(self._half_line.depths == depth)
        return values[np.argsort(self._half_line.entries.layout.functions[values])]

    def waves(self, z: complex) -> Waves:
        """All of them, from the companion pencil."""
        from scipy.linalg import eig  # SciPy is slow to import

        matrices = [self._half_line.at(part, np.array([z]))[0] for part in self._parts]
        with np.errstate(all="ignore"):
            kappas, vectors = eig(*companion_pencil(matrices))
        is_wave = (abs(kappas) > _NO_WAVE) & (abs(kappas) < 1 / _NO_WAVE)
        kappas = kappas[is_wave]
        blocks = vectors[:, is_wave].reshape(len(matrices) - 1, len(matrices[0]), -1)
        chosen = np.where(abs(kappas) > 1, blocks[-1], blocks[0])  # the block with most digits
        return Waves(kappas, chosen / np.linalg.norm(chosen, axis=0))

    def outgoing(self, z: complex, is_rate: bool) -> Waves:
        """Those that an end may send out. z is μ, or else a rate λ."""
        from scipy.optimize import linear_sum_assignment

        size = abs(z) if is_rate else 1.0
        decay = max(0.0, -z.real / size if is_rate else -np.log(abs(z)))
        count = min(int(decay * _STEPS_A_UNIT) + 2, _MOST_STEPS)
        distances = np.linspace(decay + _OUTSIDE, 0, count)
        first, *others = z + size * distances if is_rate else z * np.exp(distances)
        found = self.waves(first)
        chosen = np.flatnonzero(abs(found.kappas) < 1)
        for point in others:
            before, found = found.kappas[chosen], self.waves(point)
            _, chosen = linear_sum_assignment(abs(np.log(before[:, None] / found.kappas)))
        return Waves(found.kappas[chosen], found.vectors[:, chosen])
