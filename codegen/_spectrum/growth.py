"""How fast the waves grow at one set of parameters: in doubles with bounds, and in balls.

The growth of a root is |μ| - 1 for the scheme, and Re λ for the pde. Doubles show most growth at
many waves at once. What they cannot tell from 0 is worked out at one wave in balls, with the
precision raised until its sign is known, or until it is shown to be neutral.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import flint
import numpy as np

from .. import _arrays
from .._language.evaluation import describe
from .._language.values import decimal
from .._locks import cached_property
from .._process import precision
from .arrays import Complexes, Indices, Reals
from .balls import NoValue, Point, ball
from .domain import exact_point, smallness
from .eigenvalues import Estimates
from .enclosure import proved_growth
from .family import Family, Varied
from .integrator import BallLevels, estimated_steps, precise_steps, rough_steps
from .problem import Eigenproblem
from .refinement import Root, Test
from .validity import Undefined, check_values

_LEAST_BITS = 256
# A growth is a product of powers of the small numbers at a point: its angles, and its step over
# each time scale. These are the highest total powers for which we pay digits.
_USUAL_ORDER = 4
_HIGHEST_ORDER = 34
_SHARP = flint.arb(2) ** 40  # times its error, for a growth to be good for a limit
_CLEAR = 2**10  # times its error, for a decay or a move to be sure
_TINY_STEP = 2.0**-20  # of the fastest time; each root then moves at its own rate
_ANY_STEP = 0.2713  # of the fastest time: a step at which nothing special happens
_LEAST_FLOAT = math.ulp(0)  # a smaller growth must not lose its sign
_ENTRIES_AT_ONCE = 1 << 15  # of all the matrices in one piece of work


class Bounds(NamedTuple):
    """A row for each wave, with the fastest root first. Its growth lies from `low` to `high`."""

    roots: Complexes
    low: Reals
    high: Reals


class Growth:
    """Arrays of angles have a row for each wave. Raises Undefined where there is no scheme.

    In ball arithmetic the angles count from any `origin`, so that they can name a wavenumber that
    lies between two doubles.
    """

    def __init__(
        self, problem: Eigenproblem, values: Mapping[str, float], origin: Reals | None = None
    ) -> None:
        self.problem = problem
        self._origin = origin
        self.domain = problem.domain
        self.values = dict(values)
        cell_sizes = np.array([values[name] for name in problem.model.cell_sizes])
        self.sizes = cell_sizes / self.domain.periods  # the spacings: k is a phase angle over these
        self.has_step = problem.derivation.symbol.has_step
        check_values(problem.derivation.symbol, {"dt": _ANY_STEP, **values})
        self._rough_rates: dict[bytes, Estimates] = {}
        self._neutral: dict[str, int] = {}
        self._precise_rates = cache(self._new_precise_rates)
        self._exact_levels = cache(self._new_exact_levels)
        self._check_that_it_has_values()

    def with_values(self, values: Mapping[str, float]) -> Growth:
        """Return the growth at other values of some parameters. Raises Undefined."""
        return Growth(self.problem, self.values | dict(values))

    def _check_that_it_has_values(self) -> None:
        """At an ordinary wave, in doubles or else in balls. Raises Undefined."""
        if np.isfinite(self.roughly(self.domain.anywhere[None], _ANY_STEP)).all():
            return
        if self._of_view("full", self.domain.anywhere, _ANY_STEP * self.fastest_time, 0, 0) is None:
            raise Undefined(
                f"{self.problem.model.name} is singular, or is not real and finite, for "
                f"{describe(self.values)}."
            )

    @cached_property
    def fastest_time(self) -> float:
        """A step at which the fastest modes have begun to move."""
        return self.problem.fastest_time(self.values)

    @cached_property
    def times(self) -> list[float]:
        """The time scales, rising: 1/|λ| of every mode, along each axis alone too, and at k = 0."""
        if not self.has_step:
            return [self.fastest_time]
        anywhere = self.domain.anywhere
        waves = np.unique(np.vstack([anywhere, np.diag(anywhere), 0 * anywhere]), axis=0)
        times = {self.fastest_time, *(t for wave in waves for t in self.times_of(wave))}
        return sorted(time for time in times if time >= self.fastest_time)

    def times_of(self, angles: Reals) -> list[float]:
        """1/|λ| of each mode of one wave that does not stand still.

        Without rays, λ is how fast its μ moves between two tiny steps.
        """
        dt = _TINY_STEP * self.fastest_time
        with precision(2 * _LEAST_BITS):
            if self.problem.has_rays:
                rates = self._roots("space", angles, dt, partial(_is_apart, 0)) or []
                times = [1 / abs(rate.value) for rate in rates if _is_apart(0, rate)]
            else:
                times = [dt / move for move in self._moves(angles, dt)]
            return [time for time in map(float, times) if time < math.inf]

    def _moves(self, angles: Reals, dt: float) -> Iterator[flint.arb]:
        """How far each μ moves as a step is doubled, if it surely moves."""
        starts = self._roots("full", angles, dt, partial(_is_apart, 1))
        ends = self._roots("full", angles, 2 * dt, partial(_is_apart, 1))
        if not (starts and ends):
            return
        for end in ends:
            start = min(starts, key=lambda root: abs(root.value - end.value).mid())
            if _is_apart(start.value, Root(end.value, start.error + end.error)):
                yield abs(end.value - start.value)

    # ---- In doubles ----

    def roughly(self, angles: Reals, dt: float) -> Reals:
        """The growth of each root, falling along each row, with no bounds. NaN if it has none."""
        return -np.sort(1 - abs(self.factors(angles, dt, is_bounded=False).roots), axis=1)

    def amplifications(self, z: Complexes) -> Reals:
        """The largest |μ| that the integrator of a method of lines gives each z = λΔt."""
        return np.asarray(abs(rough_steps(self._levels, z[None])[0]).max(axis=-1))

    def in_doubles(self, angles: Reals, dt: float) -> Bounds:
        """Of one step."""
        steps = self.factors(angles, dt, is_bounded=True)
        return _bounded(steps, abs(steps.roots) - 1)

    def factors(
        self, angles: Reals, dt: float, is_bounded: bool, varied: Varied | None = None
    ) -> Estimates:
        """Return the amplification factors in no order. Their noise is 0 unless `is_bounded`."""
        if self.problem.has_rays and (varied is None or varied.name == "dt"):
            rates = self._rates_of_repeated_waves(angles) if varied else self._rates(angles)
            steps = varied.values[:, None] if varied else dt
            if is_bounded:
                return estimated_steps(self._levels, rates, steps)
            mu = rough_steps(self._levels, rates.roots * steps).reshape(len(angles), -1)
            return Estimates.without_slopes(mu, np.zeros(mu.shape))

        def work(rows: Indices) -> Estimates:
            own = varied._replace(values=varied.values[rows]) if varied else None
            family = Family(self.problem, "full", self.values | {"dt": dt}, True, own)
            k = angles[rows] / self.sizes
            if is_bounded:
                return family.estimated(k)
            mu = family.rough(k)
            return Estimates.without_slopes(mu, np.zeros(mu.shape))

        return self._in_pieces(work, np.arange(len(angles)))

    def _rates_of_repeated_waves(self, angles: Reals) -> Estimates:
        """Return the rates of rows of angles, with those of equal rows in a run found only once."""
        is_new = np.ones(len(angles), bool)
        is_new[1:] = (angles[1:] != angles[:-1]).any(axis=1)
        rows = is_new.cumsum() - 1
        return Estimates._make(field[rows] for field in self._rates(angles[is_new]))

    def rates_in_doubles(self, view: str, angles: Reals) -> Bounds:
        """Of the pde, whose angles may lie far outside the box, or of the scheme as Δt → 0."""
        rates = self._estimated(view, angles, self._step_of(view))
        return _bounded(rates, rates.roots.real)

    def _step_of(self, view: str) -> float:
        """The step at which rates are taken. It matters only where a flux holds Δt."""
        if view == "exact" or self.problem.has_rays:
            return 1.0
        return _TINY_STEP**4 * self.fastest_time

    @cached_property
    def _levels(self) -> Complexes:
        """The integrator's polynomial, by powers of μ and of z."""
        return self.problem.rough_levels(self.values)

    def _rates(self, angles: Reals) -> Estimates:
        """With rays, those of some waves are found once, and serve every step."""
        key = angles.tobytes()
        if key not in self._rough_rates:
            self._rough_rates[key] = self._estimated("space", angles, 1.0)
        return self._rough_rates[key]

    def _estimated(self, view: str, angles: Reals, dt: float) -> Estimates:
        """The roots of a view, with bounds on their errors."""
        family = Family(self.problem, view, self.values | {"dt": dt}, is_searched=True)
        return self._in_pieces(family.estimated, angles / self.sizes)

    def _in_pieces(self, function: Callable[[Any], Estimates], rows: Reals | Indices) -> Estimates:
        """Return the roots that a function gives for some rows, worked out on all cores."""
        results = dict[int, Estimates]()
        grain = max(2, _ENTRIES_AT_ONCE // self.problem.scheme.size**2)
        if len(rows) < 2 * grain:
            return function(rows)

        def work(start: int, _: int, index: _arrays.Index) -> None:
            results[start] = function(rows[index])

        _arrays.in_parallel(work, rows.shape[:1], _arrays.thread_count(None), grain)
        return Estimates.joined([results[start] for start in sorted(results)], axis=0)

    # ---- In balls ----

    def point(self, angles: Reals, dt: float) -> Point:
        """Return the exact values for one Fourier mode and time step, at the current precision."""
        parts = [angles] if self._origin is None else [self._origin, angles]
        kdx = map(self.domain.kdx, parts)
        return exact_point(self.problem.model, self.values | {"dt": dt}, *kdx)

    def in_balls(self, angles: Reals, dt: float) -> Bounds:
        """Of one step of one wave. A neutral root has the growth 0, and a pole has no roots."""
        if self.problem.has_rays:
            return _decided_bounds(self._stepped(angles, dt))
        digits = smallness(angles) + self._smallness_of(dt)
        roots = self._of_view("full", angles, dt, digits, self.neutral_roots("full"))
        return _decided_bounds(roots)

    def plain_growth(self, angles: Reals, dt: float) -> float | None:
        """That of the fastest root, if doubles see it and balls confirm it.

        The slower roots then need no more digits, which for neutral ones would be most of the work.
        """
        least = float(self.in_doubles(angles[None], dt).low.max())
        if least <= 0:
            return None

        def is_settled(root: Root) -> bool:
            return _is_settled(root, True) or bool(_growth_of(root, True) + root.error < least)

        with precision(_LEAST_BITS):
            roots = self._roots("full", angles, dt, is_settled) or []
            growth = max((_decide(root, True).growth for root in roots), default=0.0)
        return growth if growth >= least else None

    def rates_in_balls(self, view: str, angles: Reals) -> Bounds:
        """Of one wave, as in `rates_in_doubles`."""
        return _decided_bounds(self._precise_rates(view, tuple(angles.tolist())))

    def proved(self, angles: Reals, dt: float) -> float | None:
        """The largest |μ| - 1 of one wave, if an enclosure proves it positive."""
        for bits in _precisions(smallness(angles) + self._smallness_of(dt)):
            with precision(bits):
                try:
                    growth = proved_growth(self.problem.step(self.point(angles, dt)))
                except NoValue:
                    continue
                if growth is not None:
                    return max(float(growth), _LEAST_FLOAT)
        return None

    def neutral_roots(self, view: str) -> int:
        """How many roots of a view are neutral wherever they do not meet."""
        if view not in self._neutral:
            self._neutral[view] = self._new_neutral_roots(view)
        return self._neutral[view]

    def _new_neutral_roots(self, view: str) -> int:
        """Those of an ordinary wave whose growth neither doubles nor balls can tell from 0."""
        wave = self.domain.anywhere
        in_mu = view == "full"
        if in_mu:
            dt = _ANY_STEP * self.fastest_time
            rough = self.in_doubles(wave[None], dt)
        else:
            dt = self._step_of(view)
            rough = self.rates_in_doubles(view, wave[None])
        if ((rough.low > 0) | (rough.high < 0)).all():
            return 0
        bits = 2 * _LEAST_BITS
        if in_mu:  # a slow mode hardly moves in a step of the fastest time
            bits += 2 * _USUAL_ORDER * self._smallness_of(self.fastest_time)
        with precision(bits):
            return sum(not _is_settled(root, in_mu) for root in self._roots(view, wave, dt) or [])

    def _smallness_of(self, dt: float) -> int:
        """How many binary digits lie between a step and the farthest time scale."""
        ends = self.times[0], self.times[-1]
        return max(math.ceil(abs(math.log2(dt) - math.log2(time))) for time in ends)

    def _roots(
        self, view: str, angles: Reals, dt: float, is_settled: Test | None = None
    ) -> list[Root] | None:
        """At the current precision, by default until their growth is known. None at a pole."""
        is_settled = is_settled or partial(_is_settled, in_mu=view == "full")
        try:
            return self.problem.roots(view, self.point(angles, dt), is_settled)
        except NoValue:
            return None

    def _of_view(
        self, view: str, angles: Reals, dt: float, digits: int, neutral: int
    ) -> list[_Decided] | None:
        """The roots of one wave, each with the sign of its growth decided. None at a pole."""
        return _decided(partial(self._roots, view, angles, dt), view == "full", digits, neutral)

    def _new_precise_rates(self, view: str, angles: tuple[float, ...]) -> list[_Decided] | None:
        """A wave needs more digits the farther its angles are from 1, either way."""
        wave = np.array(angles)
        digits = smallness(wave) + max(0, math.frexp(abs(wave).max())[1])
        return self._of_view(view, wave, self._step_of(view), digits, self.neutral_roots(view))

    def _stepped(self, angles: Reals, dt: float) -> list[_Decided] | None:
        """The rates count as exact, so only the size of each z = λΔt sets the precision."""
        rates = self._precise_rates("space", tuple(angles.tolist()))
        if rates is None:
            return None
        steps = []
        for rate in (root.value for root in rates):
            octaves = 0 if rate.is_zero() else float((abs(rate) * dt).log()) / math.log(2)
            own = _decided(partial(self._steps_of, rate, dt), True, math.ceil(abs(octaves)), 0)
            if own is None:
                return None
            steps += own
        return steps

    def _steps_of(self, rate: flint.acb, dt: float) -> list[Root] | None:
        """The μ that the integrator makes of one rate. None at a pole."""
        try:
            levels = self._exact_levels(flint.ctx.prec)
            return precise_steps(levels, Root(rate, flint.arb(0)), ball(decimal(dt)))
        except NoValue:
            return None

    def _new_exact_levels(self, bits: int) -> BallLevels:
        """At the current precision, which is their key in the cache."""
        return self.problem.levels({name: decimal(value) for name, value in self.values.items()})


class _Decided(NamedTuple):
    """A root whose growth has a known sign."""

    value: flint.acb
    growth: float  # 0 if no precision has moved it from there


def _decided(
    roots_now: Callable[[], list[Root] | None], in_mu: bool, digits: int, neutral: int
) -> list[_Decided] | None:
    """Raise the precision until no more roots are in doubt than are known to be neutral."""
    decided = None
    for bits in _precisions(digits):
        with precision(bits):
            roots = roots_now()
            if roots is None:
                continue
            decided = [_decide(root, in_mu) for root in roots]
        if sum(not root.growth for root in decided) <= neutral:
            break
    return decided


def _precisions(digits: int) -> Iterator[int]:
    """Powers of two, so that the matrices of numbers that each needs are met again."""
    bits = 2 ** math.ceil(math.log2(_LEAST_BITS / 2 + _USUAL_ORDER * digits))
    bits = max(bits, _LEAST_BITS)
    yield bits
    while bits < 2 * _LEAST_BITS + _HIGHEST_ORDER * digits:
        bits *= 2
        yield bits


def _is_apart(centre: flint.acb, root: Root) -> bool:
    """Whether a root surely differs from a number."""
    return bool(abs(root.value - centre) > _CLEAR * root.error)


def _growth_of(root: Root, in_mu: bool) -> flint.arb:
    """|μ| - 1, or Re λ."""
    return abs(root.value) - 1 if in_mu else root.value.real


def _is_settled(root: Root, in_mu: bool) -> bool:
    """A rate must be sharp either way, since an integrator may set its decay against growth."""
    growth = _growth_of(root, in_mu)
    return bool(abs(growth) > _SHARP * root.error or (in_mu and growth < -_CLEAR * root.error))


def _decide(root: Root, in_mu: bool) -> _Decided:
    """One that is not settled counts as neutral, and a neutral rate is put on the axis."""
    if _is_settled(root, in_mu):
        growth = _growth_of(root, in_mu)
        size = max(abs(float(growth)), _LEAST_FLOAT)
        return _Decided(root.value, size if growth > 0 else -size)
    if in_mu:
        return _Decided(root.value, 0.0)
    is_moving = abs(root.value.imag) > _SHARP * root.error
    return _Decided(flint.acb(0, root.value.imag if is_moving else 0), 0.0)


def _decided_bounds(roots: list[_Decided] | None) -> Bounds:
    """Both bounds are the growth itself. A pole has none that could count."""
    falling = sorted(roots or [_Decided(flint.acb("nan"), -math.inf)], key=lambda r: -r.growth)
    growth = np.array([[root.growth for root in falling]])
    return Bounds(np.array([[complex(root.value) for root in falling]]), growth, growth)


def _bounded(estimates: Estimates, growth: Reals) -> Bounds:
    """A root that has overflowed, or has no value, may grow by any amount."""
    with np.errstate(invalid="ignore"):
        low = growth - estimates.noise
        high = growth + estimates.noise
    is_unknown = ~(np.isfinite(low) & np.isfinite(high))
    low[is_unknown] = -np.inf
    high[is_unknown] = np.inf
    fastest_first = np.argsort(-growth, axis=1)
    fields = estimates.roots, low, high
    return Bounds._make(np.take_along_axis(field, fastest_first, 1) for field in fields)
