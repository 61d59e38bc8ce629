"""The step limit of the numeric engine, by a search.

Doubles first find the growth that rounding cannot hide, on a grid of angles and steps. Growth far
below rounding is then looked for in high precision: under the limit found, at some ordinary angles,
and on a ladder towards kΔx = 0 and π. So a weak instability gives 0, and no tolerance sets a limit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from codegen._spectrum.engines import NumericSpectrum
from codegen._spectrum.numeric.doubles import Reals
from codegen._spectrum.numeric.modes import ANY_ANGLE
from codegen._studies.stability import onset
from codegen._studies.stability.exact import Limit
from codegen._studies.stability.growth import Angle, Growth

Excess = Callable[[Reals, float], Reals]  # at some angles and one step; positive where it is growth
_STEPS = (-24, -16, -10, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 8, 12, 18, 26, 36)  # powers of 2
_UNDER = 1 - 1e-8
_ROUNDS = 12
_CUSP = 1e-12  # an angle over which no smooth limit changes by half


class Scan:
    """The search at one set of parameters."""

    def __init__(self, spectrum: NumericSpectrum, values: Mapping[str, float]) -> None:
        self._growth, self._sides = Growth(spectrum, values), spectrum.sides
        count = self._growth.angle_count
        self._spacing = math.pi / count
        even = self._spacing * np.arange(1, count + 1)
        half = np.concatenate([self._spacing * 2.0 ** np.array([-8, -5, -3, -2, -1]), even])
        self._grid = np.concatenate([-half[::-1], half]) if len(self._sides) > 1 else half

    def _precise(self, angles: Reals, dt: float) -> Reals:
        return np.array([self._growth.exactly((0, angle), dt) for angle in angles.tolist()])

    def worst(self, dt: float) -> tuple[float, float]:
        """The largest excess of one step, and its angle."""
        _, angle = self._peak(self._growth.at_least, self._grid, dt, zooms=6, everywhere=True)
        return self._growth.exactly((0, angle), dt), angle

    def is_stable(self, dt: float) -> bool:
        if self._peak(self._growth.at_least, self._grid, dt, zooms=0)[0] > 0:
            return False
        ends = (
            (end * side, (-1) ** end * side * onset.LADDER[0])
            for side in self._sides
            for end in (0, 1)
        )
        angles = [*ends, *((0, side * ANY_ANGLE) for side in self._sides)]
        return self.worst(dt)[0] <= 0 and all(self._growth.exactly(a, dt) <= 0 for a in angles)

    def limit(self) -> Limit:
        dt, angle = self._in_doubles()
        # Those bounds are of first order only, so high precision must confirm the growth.
        while 0 < dt < math.inf and self._growth.doubt < 1e6 and not self._grows_past(dt, angle):
            self._growth.doubt *= 1e3
            dt, angle = self._in_doubles()
        for side in self._sides:
            for end, inwards in ((0, side), (side, -side)):
                along = partial(_beside, end, inwards)
                if dt and (at_end := onset.down_the_ladder(self._growth, along, dt)) < dt * (
                    1 + 1e-7
                ):
                    dt, angle = min(dt, at_end), end * math.pi
            # A faint source grows only in a band about k = 0 that is narrower than any rung.
            if dt and (bad := onset.hidden(self._growth, (0, 0.0), dt)):
                dt, angle = self._crossing(partial(self._growth.exactly, (0, 0.0)), bad), 0.0
        for place in (angle, *(side * a for side in self._sides for a in (ANY_ANGLE, 2.4173))):
            if (
                dt
                and abs(place) % math.pi > 0
                and (bad := onset.hidden(self._growth, (0, place), dt))
            ):
                dt, angle = self._descend_precisely(place, bad)
        return Limit(float(f"{dt:.9g}"), [] if dt == math.inf else [angle])

    def _grows_past(self, dt: float, angle: float) -> bool:
        return self._growth.precisely((0, angle), dt * (1 + 1e-8)) > 0

    def _in_doubles(self) -> tuple[float, float]:
        steps = self._growth.unit * 2.0 ** np.array(_STEPS)
        if self._growth.has_rays:  # steps then cost next to nothing
            steps = np.union1d(steps, self._growth.unit * 2.0 ** np.arange(-4, 6, 0.25))
        for step in steps.tolist():
            # Growth that begins at very small steps is still there at the next ones.
            is_early = step < self._growth.unit / 32 and not self._growth.has_rays
            angles = self._grid[::-1][::4][::-1] if is_early else self._grid
            excess, angle = self._peak(self._growth.at_least, angles, step, zooms=0)
            if excess > 0:
                break
        else:
            return math.inf, math.nan
        for _ in range(_ROUNDS):
            step, angle = self._descend(self._growth.at_least, angle, step)
            if not step:
                break
            # Just under that limit, another band may still grow.
            excess, other = self._peak(
                self._growth.at_least, self._grid, step * _UNDER, 3, everywhere=True
            )
            if excess <= 0:
                break
            step, angle = step * _UNDER, other
        return step, angle

    def _peak(
        self, excess: Excess, angles: Reals, dt: float, zooms: int, everywhere: bool = False
    ) -> tuple[float, float]:
        """The highest point. With `everywhere`, each of the highest humps is looked at closely."""
        values = excess(angles, dt)
        padded = np.pad(values, 1, mode="edge")
        lower, higher = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
        humps = np.flatnonzero((values >= higher) & (values - lower > 1e-10))
        tops = {int(values.argmax()), *humps[np.argsort(-values[humps])][: 4 * everywhere].tolist()}
        found = [(float(values[top]), float(angles[top])) for top in tops]
        for top in tops if zooms else ():
            around = np.linspace(angles[max(top - 1, 0)], angles[min(top + 1, len(angles) - 1)], 8)
            found.append(self._peak(excess, around, dt, zooms - 1))
        return max(found)

    def _descend(
        self, excess: Excess, angle: float, bad: float, depth: int = 9
    ) -> tuple[float, float]:
        """From a step that grows at an angle, down to the least such step near that angle."""
        offsets = self._spacing * 8.0 ** -np.arange(depth)
        side = (-math.pi, -onset.LADDER[0]) if angle < 0 else (onset.LADDER[0], math.pi)
        for attempt in range(_ROUNDS):
            before, bad = bad, self._crossing(partial(_at_one_angle, excess, angle), bad)
            near = np.unique(np.clip([angle, *(angle - offsets), *(angle + offsets)], *side))
            is_settled = not bad or (attempt and bad > before * (1 - 2e-7))
            if is_settled or excess(near, bad * _UNDER).max() <= 0:
                break
            _, angle = self._peak(excess, near, bad := bad * _UNDER, zooms=3)
        return bad, angle

    def _descend_precisely(self, angle: float, bad: float) -> tuple[float, float]:
        """Where the damping vanishes at one angle, the limit has a cusp there, and is 0."""
        dt, angle = self._descend(self._precise, angle, bad, depth=17)
        beside = angle + np.array([-_CUSP, _CUSP])
        is_cusp = (
            dt
            and self._precise(np.array([angle]), 1.5 * dt)
            > 0
            >= self._precise(beside, 1.5 * dt).max()
        )
        return 0.0 if is_cusp else dt, angle

    def _crossing(self, excess: Callable[[float], float], bad: float) -> float:
        return onset.crossing(excess, bad, self._growth.unit)


def _beside(end: int, inwards: int, distance: float) -> Angle:
    return end, inwards * distance


def _at_one_angle(excess: Excess, angle: float, dt: float) -> float:
    return float(excess(np.array([angle]), dt)[0])
