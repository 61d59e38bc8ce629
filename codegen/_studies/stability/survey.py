"""Where in the box to look for a wave that grows.

Growth that doubles can see leaves a local maximum on an even grid or on a fan of ever longer waves,
or else it lies in a thin band where two roots collide, which `refinement` finds. Growth
below rounding sits where damping vanishes: on the faces, axes and diagonals, and beside the
corners, where modes are often neutral. Balls look there.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ..._locks import cached_property
from ..._spectrum.arrays import Reals
from ..._spectrum.domain import ANY_ANGLES, Domain, nearest_corner
from ..climbing import (
    Peak,
    axes_and_diagonals,
    climb,
    climb_on_sphere,
    directions,
    distinct_highest,
    highest,
    humps,
    tensor,
)
from .collisions import Roots
from .gauges import ACCURACY, BLURRED, FAINT, SIGN_ONLY, Gauge, as_needed, in_balls
from .refinement import CollisionSearch, Unresolved

_GRID_STEPS = (32, 12, 6)  # from 0 to π, by the number of dimensions; refinement does the rest
SMALL_MATRIX = 12  # up to this size, a wave in balls costs no more than milliseconds
_MOST_HUMPS = 8  # that are climbed; a stencil has few
_MOST_COSTLY_HUMPS = 3  # the same for a large matrix, and in balls
_FEW_FAN_OCTAVES = np.array([0, 1, 3, 6, 10])  # for a large matrix
_FAN_OCTAVES = 64  # growth in a band this far below π is still found
_SPOKES = 2.0 ** -np.array([6, 12, 24, 64])  # distances from a corner, for balls
_SHELL = 2.0**-12  # at this distance a limit is that of the corner, to 1e-7
_SHARP = 2.0**-40  # the flatness at which the height of a peak is known to the digits that we print
_ALIKE = 8  # axes whose rates differ by a smaller factor need no stretching


class Survey:
    """The samples of the Brillouin zone for matrices of some `size`, and the searches from them.

    Each of the `stretches` has a factor for each axis, by which long waves are squeezed so that
    axes with very different rates act alike.
    """

    def __init__(
        self,
        domain: Domain,
        size: int,
        stencil_width: float = 0,
        stretches: Sequence[Reals] = (),
    ) -> None:
        self._domain = domain
        self._is_small = size <= SMALL_MATRIX
        self._stretches = [np.ones(domain.axes), *(s for s in stretches if s.min() < 1 / _ALIKE)]
        self._both_ways = not domain.is_mirrored
        self.steps = _grid_steps(domain.axes, stencil_width)
        self.spacing = math.pi / self.steps

    def glance(
        self, gauge: Gauge, hints: Sequence[Reals] = (), climbs: bool = False
    ) -> Peak | None:
        """A wave that plainly grows. Balls look only where doubles have lost sight."""
        waves = np.vstack([*hints, self._humps(gauge)])
        if climbs and gauge.bounds(waves)[0].max() <= 0:
            waves = self._climbed(gauge, waves, SIGN_ONLY)
        waves = np.vstack([waves, self._landmarks])
        low, high = gauge.bounds(waves)
        fastest_first = np.argsort(-low)
        suspects = waves[fastest_first[low[fastest_first] > 0]]
        if not len(suspects):
            is_blurred = high[-len(self._landmarks) :] > BLURRED
            suspects = self._landmarks[is_blurred]
        for wave in suspects:
            if (growth := gauge.precise(wave)) > 0:
                return Peak(growth, wave)
        return None

    def growing(self, gauge: Gauge, hints: Sequence[Reals] = ()) -> Peak | None:
        """Return a Fourier mode that grows, however faintly or narrowly. Raises Unresolved."""
        for peak in self._peaks(gauge, hints, SIGN_ONLY):
            if peak.value > 0 and gauge.precise(peak.place) > 0:
                return peak
        return self._at_a_collision(gauge, 0.0)

    def worst(
        self, gauge: Gauge, hints: Sequence[Reals] = (), is_thorough: bool = True
    ) -> Peak | None:
        """Return the Fourier mode that grows fastest, if any grows.

        Unless the search `is_thorough`, a thin band counts only where nothing else grows.
        """
        peaks = self._peaks(gauge, hints, _SHARP)
        best = max(itertools.islice(peaks, 2), key=lambda peak: peak.value)
        if best.value <= 0:  # only then are the costly kinds of wave worth a look
            best = next((peak for peak in peaks if peak.value > 0), best)
        if best.value > 0:
            best = self._summit(gauge, best.place)
        with suppress(Unresolved):  # the verdict has its own note on roots that turn too fast
            while is_thorough or best.value <= 0:
                higher = self._at_a_collision(gauge, max(best.value, 0) * (1 + SIGN_ONLY))
                if higher is None:
                    break
                best = max(higher, self._summit(gauge, higher.place), key=lambda peak: peak.value)
        return best if best.value > 0 else None

    def tops(self, gauge: Gauge, flatness: float = SIGN_ONLY) -> Reals:
        """Return the highest local maxima of the growth, in double precision."""
        return self._climbed(gauge, self._humps(gauge), flatness)

    def _summit(self, gauge: Gauge, wave: Reals) -> Peak:
        """Return the local maximum near a Fourier mode that grows, however faintly it does."""
        start = wave[None]
        flatness = _SHARP if self._is_small else SIGN_ONLY
        (peak,) = climb(partial(_folded_reading, gauge), start, self._radii(start), flatness)
        return _plainest(gauge, folded(peak.place))

    def _at_a_collision(self, gauge: Gauge, level: float) -> Peak | None:
        """Return a Fourier mode whose growth is above a level, by the search for collisions."""

        def roots_at(angles: Reals, is_bounded: bool) -> Roots:
            roots = gauge.roots(clipped(angles), is_bounded)
            return roots._replace(growth=roots.growth - level)

        def grows(angles: Reals) -> bool:
            return gauge.precise(clipped(angles)) > level

        lines = self._domain.lines(self.steps)
        wave = CollisionSearch(roots_at, grows, gauge.size).on_grid(lines)
        return None if wave is None else Peak(gauge.precise(clipped(wave)), clipped(wave))

    def _climbed(self, gauge: Gauge, waves: Reals, flatness: float) -> Reals:
        """The top of the hump of each wave."""
        peaks = climb(partial(_folded_rough, gauge), waves, self._radii(waves), flatness)
        return folded(np.array([peak.place for peak in peaks]))

    def around(self, gauge: Gauge, corner: Reals, distance: float, climbs: int) -> Iterator[Peak]:
        """The worst directions at one distance from a corner. The waves may lie outside the box."""
        every = directions(self._domain.axes, self._both_ways)
        for stretch in self._stretches:

            def heights(towards: Reals, stretch: Reals = stretch) -> Reals:
                waves = corner + distance * stretch * towards
                return as_needed(gauge, folded(waves) if corner.any() else waves)

            for start in every[np.argsort(-heights(every), kind="stable")[:climbs]]:
                peak = climb_on_sphere(heights, start, SIGN_ONLY, goal=0)
                yield Peak(peak.value, corner + distance * stretch * peak.place)

    def _peaks(self, gauge: Gauge, hints: Sequence[Reals], flatness: float) -> Iterator[Peak]:
        """The worst wave of each kind, with the cheapest kinds first."""
        waves = np.vstack([*hints, self.tops(gauge, flatness), self._landmarks])
        yield highest(as_needed(gauge, waves), waves)
        if gauge.is_neutral:  # an integrator may still make every wave grow, ever so slightly
            waves = np.vstack([*hints, self._domain.anywhere])
            yield highest(in_balls(gauge, waves), waves)
            return
        corners = self._undamped_corners(gauge)
        waves = np.vstack([self._domain.anywhere, *map(self._spokes, corners)])
        yield highest(as_needed(gauge, waves), waves)
        if self._is_small and self._is_blind(gauge):
            yield self._peak_in_balls(gauge)
        if self._domain.axes == 1:  # the spokes have covered its one direction
            return
        for corner in corners:
            climbs = 1 if corner.any() else _MOST_COSTLY_HUMPS
            for peak in self.around(gauge, corner, _SHELL, climbs):
                yield Peak(peak.value, folded(peak.place))

    def _humps(self, gauge: Gauge) -> Reals:
        """The highest of the grid and of the fan. Of equal ones, such as mirror images, one."""
        heights = gauge.rough(self.waves)
        grid_size = math.prod(self._grid.shape[:-1])
        on_the_grid = humps(
            heights[:grid_size].reshape(self._grid.shape[:-1]), range(self._domain.axes)
        )
        on_the_fan = humps(heights[grid_size:].reshape(self._fan.shape[:-1]), [1])
        places = np.hstack([heights.argmax(), on_the_grid, grid_size + on_the_fan])
        highest_first = distinct_highest(heights[places])
        count = _MOST_HUMPS if self._is_small else _MOST_COSTLY_HUMPS
        return self.waves[places[highest_first[:count]]]

    def _undamped_corners(self, gauge: Gauge) -> Reals:
        """With those at which there is a pole, or of which doubles know nothing."""
        rough = gauge.rough(self._corners)
        return self._corners[(rough > -BLURRED * gauge.size) | np.isinf(rough)]

    def _is_blind(self, gauge: Gauge) -> bool:
        """Whether an ordinary wave decays by less than doubles can show, as in a tiny step."""
        return abs(gauge.precise(self._domain.anywhere)) < FAINT * gauge.size

    def _peak_in_balls(self, gauge: Gauge) -> Peak:
        """The highest that a climb reaches from a coarse grid, or the first that grows."""
        steps = _GRID_STEPS[self._domain.axes - 1] // 2
        grid = self._even_grid(steps)
        waves = grid.reshape(-1, self._domain.axes)
        values = as_needed(gauge, waves)
        places = humps(values.reshape(grid.shape[:-1]), range(self._domain.axes))
        places = places[values[places] != 0]  # a neutral wave is at its peak already
        places = places[np.argsort(-values[places])[:_MOST_COSTLY_HUMPS]]
        if not len(places):
            return highest(values, waves)
        radii = np.full(len(places), math.pi / steps / 2)
        peaks = climb(partial(_folded_reading, gauge), waves[places], radii, SIGN_ONLY, goal=0)
        best = max(peaks, key=lambda peak: peak.value)
        return Peak(best.value, folded(best.place))

    def _radii(self, waves: Reals) -> Reals:
        """The first moves of a climb: half a spacing, and less for a wave beside a corner."""
        distances = np.linalg.norm(waves - nearest_corner(waves), axis=1)
        return np.where((distances > 0) & (distances < self.spacing), distances, self.spacing) / 2

    @cached_property
    def waves(self) -> Reals:
        """Those of the grid, and then those of the fan."""
        return np.vstack([part.reshape(-1, self._domain.axes) for part in (self._grid, self._fan)])

    @cached_property
    def _grid(self) -> Reals:
        """The one for doubles."""
        return self._even_grid(self.steps)

    def _even_grid(self, steps: int) -> Reals:
        """With an axis for each angle, and a last one for the parts of a wave."""
        lines = self._domain.lines(steps)
        return tensor(lines).reshape(*map(len, lines), len(lines))

    @cached_property
    def _fan(self) -> Reals:
        """By direction, and then by falling distance from k = 0."""
        octaves = np.arange(-1, _FAN_OCTAVES) if self._is_small else _FEW_FAN_OCTAVES
        distances = self.spacing * 2.0**-octaves
        towards = axes_and_diagonals(self._domain.axes, self._both_ways)
        return towards[:, None] * distances[:, None]

    @cached_property
    def _corners(self) -> Reals:
        """The waves whose angles are all 0 or π."""
        return np.array(list(itertools.product((0, math.pi), repeat=self._domain.axes)))

    @cached_property
    def _landmarks(self) -> Reals:
        """The corners, waves on the faces, the axes and the diagonals, and some anywhere."""
        line = np.array([0, math.pi, ANY_ANGLES[0], -ANY_ANGLES[0]])
        lines = [line if self._both_ways else line[:3], *[line] * (self._domain.axes - 1)]
        return tensor(lines)

    def _spokes(self, corner: Reals) -> Reals:
        """Ever nearer to a corner. Beside π, doubles cannot hold the nearest."""
        axes = self._domain.axes
        towards = self._domain.anywhere[None]
        if axes > 1:
            towards = np.vstack([towards, np.eye(axes)])
        towards = np.vstack([side * towards for side in self._domain.sides])
        distances = _SPOKES[:-1] if corner.any() or not self._is_small else _SPOKES
        return folded(corner + (towards[:, None] * distances[:, None]).reshape(-1, axes))


def _grid_steps(axes: int, stencil_width: float) -> int:
    """Return the number of steps from 0 to π. It is even, so that π/2 is on the grid."""
    # The wider the stencil, the faster the modes vary with k.
    per_cell = 8 if axes == 1 else 2
    return 2 * round(max(_GRID_STEPS[axes - 1], per_cell * stencil_width) / 2)


def folded(angles: Reals) -> Reals:
    """Into the box, which a climb may have left."""
    turns = np.where(abs(angles) > math.pi, np.round(angles / (2 * math.pi)), 0)
    return angles - 2 * math.pi * turns


def clipped(angles: Reals) -> Reals:
    """Return the nearest angles in the Brillouin zone. Folding makes a spectral symbol jump."""
    return angles.clip(-math.pi, math.pi)


def _plainest(gauge: Gauge, wave: Reals) -> Peak:
    """A wave that grows as much, with 0 for an idle angle and a multiple of π/2 for one near it."""
    best = Peak(gauge.precise(wave), wave)
    for axis, angle in enumerate(wave):
        for plain in dict.fromkeys([0.0, round(angle / (math.pi / 2)) * math.pi / 2]):
            other = np.where(np.arange(len(wave)) == axis, plain, best.place)
            if plain != angle and (value := gauge.precise(other)) >= best.value * (1 - ACCURACY):
                best = Peak(value, other)
            if best.place[axis] == plain:
                break
    return best


def _folded_rough(gauge: Gauge, angles: Reals) -> Reals:
    """For a climb in doubles, which may leave the box."""
    return gauge.rough(folded(angles))


def _folded_reading(gauge: Gauge, angles: Reals) -> Reals:
    """For a climb that uses balls where it must."""
    return as_needed(gauge, folded(angles))
