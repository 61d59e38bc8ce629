"""How far the modes of the numeric engine lie outside the unit circle, at one set of parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import flint
import numpy as np

from codegen import _arrays
from codegen._language.axes import with_cell_sizes
from codegen._spectrum.engines import NumericSpectrum
from codegen._spectrum.numeric import family, modes
from codegen._spectrum.numeric.blas import single_threaded
from codegen._spectrum.numeric.doubles import ROUNDING, Estimates, Reals
from codegen._spectrum.numeric.precise import precision
from codegen._spectrum.numeric.refinement import Root

# A multiple of π, and a remainder that may be far below its rounding. On several axes, two tuples.
Angle = tuple[Any, Any]
_LEAST_BITS = 128
_CLEARLY = 64  # times its error, for a sign to count
_HIGHEST_ORDER = 34  # in kΔx or in Δt, of a growth that is still seen
_NEUTRAL_ORDER = 3
_SLIGHT = 1e-13, 1e-2  # between these, an excess may or may not be rounding


class Growth:
    """The excess of a step is its largest |μ| - 1."""

    def __init__(self, spectrum: NumericSpectrum, values: Mapping[str, float]) -> None:
        self._caller, self._modes = spectrum.caller, spectrum.caller.precise
        self._values = with_cell_sizes(spectrum.model.dimensions, values)
        self._dx = values["dx"]
        # The eigenvalues of such an F serve every step.
        self.has_rays = not (spectrum.model.discrete or spectrum.derivation.symbol.holds_step)
        self._rates = self._caller.family(
            "space" if self.has_rays else "full", {**values, "dt": 1.0}
        )
        self._rough: dict[bytes, Estimates] = {}
        self._precise: dict[Angle, list[Root]] = {}
        self.doubt = 1.0  # multiplies the bounds on the errors of doubles
        self._blur: tuple[float, Any] = 0.0, 0.0
        plan = self._modes.scheme.recurrence
        affordable = (1 << (18 if self.has_rays else 14)) // len(plan.state) ** 2
        self.angle_count = max(32, int(8 * plan.width), min(affordable, 256))  # from 0 to π
        if (axes := spectrum.model.dimensions) > 1:
            share = (min(affordable * (2 if self.has_rays else 8), 9000) / 2 ** (axes - 1)) ** (
                1 / axes
            )
            self.angle_count = 2 * round(max(6, share, 2 * plan.width) / 2)

    @cached_property
    def unit(self) -> float:
        """A step at which the fastest modes have begun to move."""
        if self.has_rays:
            self._require_finite(self._rates)
            return 1 / (self._rates.scale or 1 / self._dx)

        def traces(dt: float) -> Any:
            found = self._caller.family("full", {**self._values, "dt": dt})
            matrix = self._require_finite(found) * (1 if self._modes.model.discrete else dt)
            return np.array([np.trace(matrix), np.sum(matrix * matrix.T)])

        steps = [dt for dt in self._dx * 2.0 ** np.arange(-100, 100, 2) if 1e-55 < dt < 1e55]
        at_rest = traces(steps[0])
        return next((dt for dt in steps if abs(traces(dt) - at_rest).max() > 0.1), self._dx)

    def _require_finite(self, found: family.Family) -> Any:
        if not np.isfinite(found.probe).all():
            raise self._modes.refuse_singular()
        return found.probe

    def _estimates(self, angles: Reals, dt: float, needs_noise: bool) -> Estimates:
        if self.has_rays:
            if (key := angles.tobytes()) not in self._rough:
                self._rough[key] = self._on_all_cores(self._rates.estimated, angles)
            return family.stepped(self._rates.levels, self._rough[key], dt)
        found = self._caller.family("full", {**self._values, "dt": dt})
        if not self._blur[0] / 2 < dt < 2 * self._blur[0]:  # else it has hardly changed
            self._blur = dt, 2 * found.blur
        found.blur = self._blur[1]

        def where_it_matters(k: Reals) -> Estimates:
            """Eigenvectors cost most of the time, and only slight growth needs them."""
            roots = found.rough(k)
            noise, excess = np.full(roots.shape, _SLIGHT[0]), abs(roots).max(axis=1) - 1
            if (rows := (excess > _SLIGHT[0]) & (excess < _SLIGHT[1])).any():
                closer = found.estimated(k[rows])
                roots[rows], noise[rows] = closer.roots, closer.noise
            return Estimates(roots, noise, roots, noise)

        return self._on_all_cores(found.estimated if needs_noise else where_it_matters, angles)

    def _on_all_cores(self, function: Callable[[Reals], Estimates], angles: Reals) -> Estimates:
        parts: dict[int, Estimates] = {}
        sizes = self._rates.sizes

        def work(start: int, _: int, index: _arrays.Index) -> None:
            parts[start] = function(angles[index].reshape(-1, len(sizes)) / sizes)

        with single_threaded():
            _arrays.in_parallel(
                work, angles.shape[:1], _arrays.thread_count(None), self._caller.grain
            )
        fields = zip(*(vars(parts[start]).values() for start in sorted(parts)), strict=True)
        return Estimates(*map(np.concatenate, fields))

    def at_least(self, angles: Reals, dt: float) -> Reals:
        """The excess at each angle, less what the rounding of doubles may have added."""
        return self._bounds(self._estimates(angles, dt, needs_noise=False), dt)[0].max(axis=1)

    def _bounds(self, found: Estimates, dt: float) -> tuple[Reals, Reals]:
        with np.errstate(invalid="ignore"):
            excess = abs(found.roots) - 1
            # The differences of a long wave cancel, and a long step multiplies what is left.
            noise = (found.noise + ROUNDING * dt / self.unit * (not self.has_rays)) * self.doubt
            low, high = excess - noise, excess + noise
        return np.where(np.isnan(low), -1, low), np.where(np.isnan(high), np.inf, high)

    def by_mode(self, angles: Reals, dt: float) -> tuple[Any, Reals, Reals]:
        """Each μ, in no order, and bounds on its |μ| - 1."""
        found = self._estimates(angles, dt, needs_noise=False)
        return found.roots, *self._bounds(found, dt)

    def fastest_rate(self, angles: Reals) -> float:
        """The largest real part of an eigenvalue of -F that is no rounding, or 0."""
        found = self._on_all_cores(self._rates.estimated, angles)
        return float(np.nan_to_num(found.roots.real - found.noise).max(initial=0))

    def exactly(self, angle: Angle, dt: float) -> float:
        """The excess with its true sign; 0 for a mode that no precision moves off the circle."""
        rounded = np.array([np.multiply(angle[0], math.pi) + angle[1]])
        low, high = map(np.max, self._bounds(self._estimates(rounded, dt, needs_noise=True), dt))
        if low > 3 * (high - low) or high < 3 * (low - high):
            return float(low + high) / 2
        return self.precisely(angle, dt)

    def precisely(self, angle: Angle, dt: float) -> float:
        """The same, with no trust in doubles."""
        smallness = _smallness(angle) + max(0, -math.frexp(dt / self.unit)[1])
        most, bits = (_LEAST_BITS + order * smallness for order in (self._order, _NEUTRAL_ORDER))
        bits = most if self.has_rays else bits
        while (excess := self._excess(angle, dt, min(bits, most))) is None and bits < most:
            bits *= 3
        return excess or 0.0

    @property
    def is_neutral(self) -> bool:
        """Whether no mode is damped in space."""
        return self._order == _NEUTRAL_ORDER

    @cached_property
    def _order(self) -> int:
        """How high a power of kΔx must be resolved. Neutral modes grow only by meeting."""
        dt = self.unit / 4
        with precision(3 * _LEAST_BITS):
            point = self._rates.point(self._rates.any_k[0].tolist()) | {"dt": dt}
            if self.has_rays:
                rates = self._modes.roots("space", point, _is_off_axis)
                return _HIGHEST_ORDER if any(map(_is_off_axis, rates)) else _NEUTRAL_ORDER
            return (
                _HIGHEST_ORDER
                if any(map(_is_off_circle, self._modes.roots("full", point, _is_off_circle)))
                else _NEUTRAL_ORDER
            )

    def _excess(self, angle: Angle, dt: float, bits: int) -> float | None:
        """None if no mode is seen to grow, and some mode is not seen to decay."""
        with precision(bits + 1000 * self.has_rays):
            axes = zip(*(np.ravel(a).tolist() for a in (*angle, self._rates.sizes)), strict=True)
            k = (((flint.arb.pi() * turns + rest) / size).mid() for turns, rest, size in axes)
            point = self._rates.point(k) | {"dt": dt}
            try:
                roots = (
                    self._on_ray(angle, point)
                    if self.has_rays
                    else self._modes.roots("full", point, _is_off_circle)
                )
            except ZeroDivisionError:
                return 0.0  # a pole, whose surroundings decide
            known = [abs(mu.value) - 1 for mu in roots if _is_off_circle(mu)]
            largest = max((excess.mid() for excess in known), default=flint.arb(0))
            if largest > 0 or len(known) == len(roots):
                return math.copysign(max(abs(float(largest)), 1e-300), float(largest.sgn()))
            return None

    def _on_ray(self, angle: Angle, point: Mapping[str, Any]) -> list[Root]:
        if angle not in self._precise:
            with precision(3 * _LEAST_BITS + self._order * _smallness(angle)):
                self._precise[angle] = self._modes.roots("space", point, _is_off_axis)
        levels, dt = self._modes.levels(point), flint.arb(point["dt"])
        rates = map(_without_rounding, self._precise[angle])
        return [mu for z in rates for mu in modes.stepped(levels, Root(z, flint.arb(0)), dt)]


def _smallness(angle: Angle) -> int:
    """In bits, of the remainder."""
    return max(0, -math.frexp(np.max(np.abs(angle[1])))[1])


def _is_off_circle(mu: Root) -> bool:
    return bool(abs(abs(mu.value) - 1) > _CLEARLY * mu.error)


def _without_rounding(rate: Root) -> Any:
    """A part that no precision resolves is 0: the mode is neutral, or stands still."""
    if _is_off_axis(rate):
        return rate.value
    return flint.acb(0, rate.value.imag if _is_resolved(rate.value.imag, rate) else 0)


def _is_off_axis(rate: Root) -> bool:
    return _is_resolved(rate.value.real, rate)


def _is_resolved(part: Any, rate: Root) -> bool:
    """Whether a part of a rate is known to many digits, as a limit that depends on it needs."""
    return bool(abs(part) > 2**34 * rate.error)
