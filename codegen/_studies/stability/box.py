"""The step limit on several axes, by a search over the box of wavevectors.

Doubles find the growth that rounding cannot hide: on a grid, on rings about each corner, and then
at the top of each hump. High precision then looks along every direction at each corner where a mode
is neutral, as at k = 0, and on the axes and diagonals, where damping often vanishes.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from codegen._spectrum.engines import NumericSpectrum
from codegen._spectrum.numeric.modes import ANY_ANGLES
from codegen._studies.climbing import Reals, climb, climb_on_sphere, directions, humps, tensor
from codegen._studies.stability import onset
from codegen._studies.stability.exact import Limit
from codegen._studies.stability.growth import Angle, Growth

Excess = Callable[
    [Reals, float], Any
]  # at rows of angles and one step; positive where it is growth
Ascent = Callable[[Reals, float], Reals]  # from a point to where a step grows most near it
BESIDE = 1e-3  # a limit that long waves set is given at this distance from their corner
_STEPS = (-24, -14, -8, -5, -3, -2, -1, 0, 1, 2, 3, 4, 6, 10, 18, 36)  # powers of 2
_RINGS = 2.0 ** np.array([-4, -7, -11])
_HUMPS, _ROUNDS = 10, 14
_FAINT = 1e-9  # growth that stays under this well past its onset may be only leaving the rounding


def descend(
    excess: Excess, ascent: Ascent, place: Reals, bad: float, unit: float, rounds: int = _ROUNDS
) -> tuple[float, Reals]:
    """From a step that grows at a point, down to the least such step near that point."""
    for attempt in range(rounds):
        before, place = bad, ascent(place, bad * (1 + 1e-8))
        bad = onset.crossing(partial(_at_one_point, excess, place), bad * (1 + 1e-8), unit)
        if not bad or (attempt and bad > before * (1 - 1e-8)):
            break
    return bad, place


def _at_one_point(excess: Excess, place: Reals, dt: float) -> float:
    return float(excess(place[None], dt)[0])


class Box:
    """The search at one set of parameters, for |μ| ≤ 1 + `allowed`."""

    def __init__(
        self, spectrum: NumericSpectrum, values: Mapping[str, float], allowed: float = 0.0
    ) -> None:
        self._growth, self._allowed = Growth(spectrum, values), allowed
        self._axes, self._is_complex = spectrum.model.dimensions, len(spectrum.sides) > 1
        self._has_step, count = spectrum.derivation.symbol.has_step, self._growth.angle_count
        self._spacing, whole = math.pi / count, np.linspace(-math.pi, math.pi, 2 * count + 1)
        self._lines = [whole if self._is_complex else whole[count:], *[whole] * (self._axes - 1)]
        self._corners = np.array(list(itertools.product((0, 1), repeat=self._axes)))
        self._directions = directions(self._axes, self._is_complex)

    @cached_property
    def _points(self) -> Reals:
        """The grid, and then the rings. Those about other corners than k = 0 have fewer points."""
        rings = [radius * self._directions for radius in _RINGS]
        beside = self._corners[1:, None] * math.pi + _RINGS[1] * self._directions[: 3**self._axes]
        return np.vstack([tensor(self._lines), *rings, *beside])

    def _rough(self, angles: Reals, dt: float) -> Any:
        return self._growth.at_least(_folded(angles), dt) - self._allowed

    def _precise(self, angles: Reals, dt: float) -> Reals:
        origin = (0,) * self._axes
        return np.array([self._growth.exactly((origin, tuple(a)), dt) for a in _folded(angles)])

    def _peak(self, dt: float, finest: float | None) -> tuple[float, Reals]:
        """The highest of the points; or with `finest`, the highest top of their humps."""
        values, shape = self._rough(self._points, dt), list(map(len, self._lines))
        if finest is None:
            return float(values.max()), self._points[values.argmax()]
        tops = np.union1d(humps(values[: math.prod(shape)].reshape(shape), _HUMPS), values.argmax())
        return climb(partial(self._rough, dt=dt), self._points[tops], self._spacing / 2, finest)

    def worst(self, dt: float) -> tuple[float, Reals]:
        """The largest excess of one step, and its angles."""
        place = _tidied(self._peak(dt, 1e-6)[1])
        return float(self._precise(place[None], dt)[0]), place

    def growing_place(self, dt: float, hint: Reals | None, closely: bool) -> Reals | None:
        """A point that doubles show to grow, if there is one. `hint` is tried first."""
        if hint is not None and self._rough(hint[None], dt)[0] > 0:
            return hint
        excess, place = self._peak(dt, None)
        if excess <= 0 and closely:
            excess, place = self._peak(dt, 1e-3)
        if excess <= 0 and closely and hint is not None:
            excess, place = climb(partial(self._rough, dt=dt), hint[None], self._spacing / 4, 1e-4)
        return place if excess > 0 else None

    def grows_faintly(self, dt: float) -> bool:
        """Whether high precision shows growth where doubles cannot."""
        if self._allowed:
            return False
        found = (self._growing_direction(c, [dt], None) for c in self._corners)
        return bool(self._precise(self._symmetric_points(), dt).max() > 0) or any(found)

    def limit(self) -> Limit:
        if not self._has_step:
            place = self.growing_place(1.0, None, closely=True)
            is_stable = place is None and not self.grows_faintly(1.0)
            return Limit(math.inf, []) if is_stable else Limit(0.0, [self.worst(1.0)[1]])
        dt, place = self._in_doubles()
        if dt and not self._allowed:
            dt, place = self._in_high_precision(dt, place)
        return Limit(float(f"{dt:.9g}"), [] if dt == math.inf else [_folded(place)])

    def _in_doubles(self) -> tuple[float, Reals]:
        unit = self._growth.unit
        for step in (unit * 2.0**power for power in _STEPS):
            if (place := self.growing_place(step, None, closely=False)) is not None:
                break
        else:  # a narrow peak may have slipped through the grid at every step
            trials = ((dt, self.growing_place(dt, None, True)) for dt in unit * 8.0 ** np.arange(3))
            step, place = next((pair for pair in trials if pair[1] is not None), (math.inf, None))
        while place is not None and step:
            ascent = partial(self._ascent, self._rough, 1e-6)
            step, found = descend(self._rough, ascent, place, step, unit)
            # Just under that limit, another peak may still grow.
            is_unsure = step and self._rough(found[None], 1.001 * step)[0] < _FAINT
            under = step * (1 - (0.3 if is_unsure else 1e-7))
            if not step or (place := self.growing_place(under, None, closely=True)) is None:
                return step, _tidied(found)
            step = under
        return math.inf, np.zeros(self._axes)

    def _ascent(self, excess: Excess, finest: float, place: Reals, dt: float) -> Reals:
        return climb(lambda angles: excess(angles, dt), place[None], self._spacing / 2, finest)[1]

    def _in_high_precision(self, dt: float, place: Reals) -> tuple[float, Reals]:
        growth, origin, rough = self._growth, (0,) * self._axes, dt
        for corner in self._corners:
            offset = place - np.copysign(corner * math.pi, place)
            is_near = dt < math.inf and 0 < np.linalg.norm(offset) < 0.5
            hint = offset / np.linalg.norm(offset) if is_near else None
            if dt and (found := self._at_corner(corner, dt, hint)) and found[0] < dt * (1 + 1e-7):
                dt, place = min(dt, found[0]), corner * math.pi
                if not dt or growth.exactly(self._beside(corner, corner, 0), dt * (1 + 1e-6)) <= 0:
                    place = place + BESIDE * found[1]
        is_faint = dt == rough < math.inf and self._rough(place[None], 1.5 * dt)[0] < _FAINT
        for point in (*[place] * (dt == rough), *self._symmetric_points()):
            if dt and (bad := onset.hidden(growth, (origin, tuple(point)), dt)):
                dt, place = descend(self._precise, lambda at, _: at, point, bad, growth.unit, 1)
                is_faint |= dt < rough * (1 - 1e-6)
        if dt and is_faint:  # where damping vanishes along a curve, the limit falls to 0 on it
            ascent = partial(self._ascent, self._precise, 1e-13)
            start, (dt, place) = dt, descend(self._precise, ascent, place, dt, growth.unit, 60)
            dt *= dt > 1e-5 * start
        return dt, place

    def _symmetric_points(self) -> Reals:
        """On the faces, the axes and the diagonals; and nowhere special."""
        a = ANY_ANGLES[0]
        lines = [np.array([0, math.pi, a, -a][: 4 - (not axis)]) for axis in range(self._axes)]
        anywhere = np.array([ANY_ANGLES[: self._axes]]) * [[1], [-2.6]]
        return anywhere if self._growth.is_neutral else np.vstack([anywhere, tensor(lines)])

    def _beside(self, corner: Reals, direction: Reals, distance: float = onset.LADDER[0]) -> Angle:
        return tuple(corner.tolist()), tuple((distance * direction).tolist())

    def _around(self, corner: Reals, towards: Reals, dt: float, rung: int = 0) -> Reals:
        angles = (self._beside(corner, one, onset.LADDER[rung]) for one in towards)
        return np.array([self._growth.exactly(angle, dt) for angle in angles])

    def _descend_around(
        self, corner: Reals, direction: Reals, bad: float, rung: int, finest: float
    ) -> tuple[float, Reals]:
        around = partial(self._around, corner, rung=rung)

        def ascent(start: Reals, dt: float) -> Reals:
            return climb_on_sphere(partial(around, dt=dt), start, finest)[1]

        return descend(around, ascent, direction, bad, self._growth.unit, _ROUNDS * (1 + 3 * rung))

    def _growing_direction(
        self, corner: Reals, steps: list[float], hint: Reals | None
    ) -> tuple[float, Reals] | None:
        """A step and a direction in which the waves next to a corner grow."""
        for dt in steps:
            if self._growth.exactly(self._beside(corner, corner, 0), dt) < -_FAINT:
                continue
            around = partial(self._around, corner, dt=dt)
            for start in self._likely_directions(around, hint, climbs=dt == steps[-1]):
                value, direction = around(start[None])[0], start
                if value < 0:
                    value, direction = climb_on_sphere(around, start, 1e-4)
                if value > 0:
                    return dt, direction
        return None

    def _likely_directions(
        self, around: Callable[[Reals], Reals], hint: Reals | None, climbs: bool
    ) -> Iterator[Reals]:
        yield from [hint] if hint is not None and climbs else []
        if not self._growth.is_neutral:  # neutral modes grow only by meeting, which doubles see
            order = np.argsort(-(values := around(self._directions)))
            chosen = self._directions[order[: 3 if climbs else int(values.max() > 0)]]
            yield from chosen

    def _at_corner(
        self, corner: Reals, limit: float, hint: Reals | None
    ) -> tuple[float, Reals] | None:
        """The least limit of the waves next to a corner, and their direction."""
        unit, best = self._growth.unit, None
        dt = limit * (1 + 3e-7)
        while dt and (
            found := self._growing_direction(corner, [*onset.steps_under(dt, unit)], hint)
        ):
            dt, direction = self._descend_around(corner, found[1], found[0], 0, 1e-5)
            # So sharp a minimum may be the cusp about a direction that has no damping.
            beside = direction + 1e-3 * np.eye(self._axes)
            if dt and self._around(corner, beside, 1.5 * dt).min() < 0:
                dt, direction = self._descend_around(corner, direction, 1.5 * dt, 1, 1e-12)
            along = partial(self._beside, corner, direction)
            dt = min(dt, onset.down_the_ladder(self._growth, along, dt)) if dt else 0.0
            best, hint, dt = (dt, direction), None, dt * (1 - 1e-6)
        return best


def _folded(angles: Reals) -> Reals:
    """Into the box, which a search may have left."""
    return np.where(
        abs(angles) > math.pi, angles - 2 * math.pi * np.round(angles / (2 * math.pi)), angles
    )


def _tidied(angles: Reals) -> Reals:
    """Without the wander that rounding causes about a multiple of π/2."""
    nearest = np.round((angles := _folded(angles)) / (math.pi / 2)) * (math.pi / 2)
    return np.where(abs(angles - nearest) < 1e-5 * min(1, math.hypot(*angles)), nearest, angles)
