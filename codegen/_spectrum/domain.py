"""The Brillouin zone of a grid: a box of phase angles θ, from -π to π on each axis.

The angle is kΔx, unless an unknown reads itself at half offsets. It then lives on a grid of spacing
Δx/2, and θ is kΔx/2. Either way, the box holds one whole period of the spectrum.

An angle is a double, but a multiple of `math.pi / 2` stands for that multiple of π/2 exactly. So
the sawtooth can be named, and so can a wave at any distance from k = 0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import flint
import numpy as np
from numpy.typing import ArrayLike

from .._language.model import Model
from .._language.values import decimal
from .arrays import Reals
from .balls import Exact, Point, ball

ANY_ANGLES = 0.9317, 0.5741, -0.3373  # for each axis, an angle at which nothing special happens
_QUARTER_TURN = math.pi / 2


@dataclass(frozen=True)
class Domain:
    """The Brillouin zone of one scheme.

    Attributes:
        periods: For each axis, kΔx over the phase angle θ, which is 1 or 2.
        is_mirrored: Whether -θ does what θ does, as it does with real coefficients.
    """

    periods: tuple[int, ...]
    is_mirrored: bool

    @property
    def axes(self) -> int:
        """The number of space dimensions."""
        return len(self.periods)

    def kdx(self, angles: Reals) -> Reals:
        """Return the kΔx that some phase angles stand for."""
        return angles * self.periods

    def angles(self, kdx: ArrayLike) -> Reals:
        """Return the phase angles of one Fourier mode, from its kΔx along each axis."""
        return np.ravel(np.array(kdx, float)) / self.periods

    @property
    def sides(self) -> tuple[int, ...]:
        """The signs of the first angle that differ."""
        return (1,) if self.is_mirrored else (1, -1)

    @property
    def anywhere(self) -> Reals:
        """A wave at which nothing special happens."""
        return np.array(ANY_ANGLES[: self.axes])

    def lines(self, steps: int) -> list[Reals]:
        """Return the angles of an even grid along each axis, with so many steps from 0 to π."""
        whole = np.arange(-steps, steps + 1) / steps * math.pi
        return [whole[steps:] if self.is_mirrored else whole, *[whole] * (self.axes - 1)]

    def usual_form(self, angles: Reals) -> Reals:
        """Of a wave and its mirror image, the one whose first angle inside the box is positive."""
        inside = angles[(angles != 0) & (abs(angles) != math.pi)]
        if self.is_mirrored and len(inside) and inside[0] < 0:
            angles = -angles
        if self.is_mirrored:
            angles = np.where(angles == -math.pi, math.pi, angles)
        return angles + 0.0


def nearest_corner(angles: Reals) -> Reals:
    """Where each angle is 0 or ±π. Modes are often neutral there."""
    return np.round(angles / math.pi) * math.pi


def smallness(angles: Reals) -> int:
    """How many binary digits it takes to tell a wave from the corners and the faces of the box."""
    offsets = abs(angles - nearest_corner(angles))
    return max((-math.frexp(offset)[1] for offset in offsets.tolist() if 0 < offset < 1), default=0)


def exact_point(model: Model, values: Mapping[str, float], *kdx: Reals) -> Point:
    """Return the values and the wavenumbers, whose kΔx is the exact sum of the given ones.

    They are at the current precision. A value is the decimal that it prints as: 0.1 is 1/10.
    """
    point: dict[str, Exact] = {name: decimal(value) for name, value in values.items()}
    for axis, (k, size) in enumerate(zip(model.wavenumbers, model.cell_sizes, strict=True)):
        point[k] = sum(_exact_angle(float(part[axis])) for part in kdx) / ball(point[size])
    return point


def _exact_angle(angle: float) -> flint.arb:
    """Return the angle that a double stands for, with its multiples of π/2 taken exactly."""
    quarters = round(angle / _QUARTER_TURN)
    return flint.arb.pi() * quarters / 2 + (angle - quarters * _QUARTER_TURN)
