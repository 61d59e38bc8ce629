"""Whether one end is stable, by its normal modes.

A mode with |μ| > 1 that decays from the end is an instability of Godunov and Ryabenkii. Kreiss's
condition also rules out one with |μ| = 1 whose wave travels into the interior, since the end then
sends that out with nothing coming in (Trefethen, 1984). A mode that stays at the end, as a surface
wave does, is no instability, and nor is the constant, which the pde has too.
"""

from __future__ import annotations

import cmath
import copy
import math
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from ..._line import winding
from ..._line.half_line import HalfLine, Tail
from ..._line.weights import LineAt
from ..._spectrum.arrays import Complexes, Reals
from ..._spectrum.integrator import rough_steps
from ..._spectrum.validity import Undefined
from ..stability.intervals import OFF_ROUND
from .look import CROWDED, ROUNDING, Across, Look, Mode, Permitted

_BESIDE = 1e-7, 1e-8  # distances from the unit circle, at which a mode on it is examined
_BESIDE_ONE = 1e-3, 1e-4  # the same at μ = 1, in units of the distance that roots move in a step
_IN_PROPORTION = 6  # of a factor 10: a grazing wave changes as the square root, which gives 3.2
_FALLING = 0.5  # in its logarithm: near a zero, the determinant falls by far more between those
_PRESENT = 1e-3  # of the mode: a wave with a smaller share comes only from that distance
_SMOOTH = 0.05  # a κ this near to 1 is the constant
_LARGEST_GROWTH = 1e30  # a step, for a circle that holds every mode
_SLOW = np.geomspace(1e-12, 4 * CROWDED, 28)  # values of μ - 1 that the contour passes over
_TRAPEZOIDAL_RULE = np.array([[-1, -0.5], [1, -0.5]], complex)  # by powers of μ and of z
_HALVINGS = 13  # from there, which bring a circle within a per cent of the growth of a mode


class NormalModes(Look):
    """The interior must be stable at every step that it is asked about."""

    def __init__(self, line: LineAt, end: str, allowed: float, permitted: Permitted) -> None:
        super().__init__(line, allowed, permitted)
        self._end = end
        self._layout = line.problem.beside(end, line.layer(end))
        self._half_line = lru_cache(maxsize=32)(self._new_half_line)
        self._semi_discrete_failure = cache(self._new_semi_discrete_failure)
        self._is_strict = not (allowed or permitted.rate)

    def _new_half_line(self, dt: float, across: Across) -> HalfLine:
        """The equations beside the end, for one wave across it."""
        entries = self.line.entries(self._layout, dt, across)
        return HalfLine(entries, self._end, self.line.problem.reach)

    def _of(self, dt: float, across: Across) -> HalfLine:
        """With rays, the half line of one step serves them all."""
        has_rays = self.line.problem.has_rays
        return self._half_line(self.line.time if has_rays else dt, across)

    def _roots(self, mu: Complexes, dt: float) -> Complexes:
        """The z of each μ, on a last axis. An integrator maps several rates to one μ."""
        integrator = self.line.integrator
        if integrator is None:
            return mu[:, None]
        return rough_steps(integrator.T, mu) * (self.line.time / dt)

    def _logarithm(self, dt: float, across: Across, mu: Complexes) -> Complexes:
        """That of the determinant whose zeros in μ are the normal modes."""
        roots = self._roots(mu, dt)
        return self._of(dt, across).log_determinant(roots.ravel()).reshape(roots.shape).sum(axis=1)

    def _contour(
        self, dt: float, across: Across, margin: float, more: float = 0
    ) -> winding.Contour:
        """That logarithm along the edge of what is allowed, or `more` outside it."""
        half_line = self._of(dt, across)
        even = np.linspace(0, np.pi, 48 + 8 * len(half_line.blocks))
        near = np.geomspace(CROWDED / 4, even[1], 24, endpoint=False)
        angles = np.unique(np.concatenate([even, near, np.pi - near[::3]]))

        def radius(some: Reals) -> Reals:
            return 1 + more + self.allowance(some, dt, margin)

        is_real = not np.iscomplexobj(half_line.entries.weights)
        return winding.sampled(partial(self._logarithm, dt, across), radius, angles, is_real)

    def grows(self, dt: float, across: Across, margin: float, is_thorough: bool) -> bool:
        """By the argument principle, and then by Kreiss's condition on the circle itself."""
        contour = self._contour(dt, across, margin)
        if contour.zeros_outside > 0:
            self.is_marginal = False
            return True
        if self._radiating(dt, across, contour):
            self.is_marginal = True
            return True
        return False

    def _tail(self, dt: float, across: Across, mu: complex) -> Tail:
        """The far part of the solution that comes nearest to a mode at this μ."""
        (roots,) = self._roots(np.array([mu]), dt)
        return min(map(self._of(dt, across).tail, roots.tolist()), key=lambda one: one.smallest)

    def _nearest_to_zero(self, dt: float, across: Across, angle: float) -> complex:
        """Return the point of the unit circle nearest to a zero, by a secant from outside."""
        points = cmath.exp(1j * angle) * (1 + ROUNDING * np.array([2, 1]))
        far, near = self._logarithm(dt, across, points)
        with np.errstate(all="ignore"):
            zero = points[1] - (points[0] - points[1]) / np.expm1(far - near)
        is_near = abs(zero - points[1]) < CROWDED
        return cmath.exp(1j * (cmath.phase(zero) if is_near else angle))

    def _radiating(self, dt: float, across: Across, contour: winding.Contour) -> Mode | None:
        """A zero on the unit circle whose wave decays only as far as μ is moved off that."""
        if not self._is_strict:
            return None
        if self.line.problem.has_rays and (mode := self._semi_discrete_failure(across)):
            return replace(mode, dt=dt, mu=mode.mu ** (dt / mode.dt))
        return self._on_the_unit_circle(dt, across, contour)

    def _new_semi_discrete_failure(self, across: Across) -> Mode | None:
        """Return a mode of a method of lines that fails Kreiss's condition, whatever the step.

        An integrator's damping would hide it. The trapezoidal rule has none, since it maps the
        imaginary axis onto the unit circle.
        """
        line = copy.copy(self.line)
        line.integrator = _TRAPEZOIDAL_RULE
        look = NormalModes(line, self._end, 0.0, Permitted())
        look._half_line = self._half_line
        dt = OFF_ROUND * line.time
        return look._on_the_unit_circle(dt, across, look._contour(dt, across, 1))

    def _on_the_unit_circle(
        self, dt: float, across: Across, contour: winding.Contour
    ) -> Mode | None:
        dips = [angle for angle in contour.dips(4 * ROUNDING).tolist() if abs(angle) > CROWDED]
        scale = min(1.0, dt / self.line.time)
        for angle in (*dips, 0.0):
            mu = self._nearest_to_zero(dt, across, angle) if angle else 1 + 0j
            beside = mu * (1 + scale * np.array(_BESIDE if angle else _BESIDE_ONE))
            if not np.diff(self._logarithm(dt, across, beside).real)[0] < -_FALLING:
                continue
            far, near = (self._tail(dt, across, point) for point in beside.tolist())
            if far.smallest < _IN_PROPORTION * near.smallest or near.share < _PRESENT:
                continue
            is_constant = not angle and abs(near.kappa - 1) < _SMOOTH
            travels = 1 - abs(far.kappa) > _IN_PROPORTION * (1 - abs(near.kappa))
            if travels and not is_constant:
                return Mode(dt, mu, across, near.kappa / abs(near.kappa), is_marginal=True)
        return None

    def mode(self, dt: float) -> Mode | None:
        """The outermost zero, or else one on the unit circle that fails Kreiss's condition."""
        across = self.worst
        contour = self._contour(dt, across, 1)
        if contour.zeros_outside <= 0:
            return self._radiating(dt, across, contour)
        mu = self._outermost_zero(dt, across, contour)
        return Mode(dt, mu, across, self._tail(dt, across, mu).kappa)

    def _outermost_zero(self, dt: float, across: Across, inner: winding.Contour) -> complex:
        """Circles close in on it from a contour inside it, and the secant method then finds it."""
        low = ROUNDING
        high = _LARGEST_GROWTH
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            if (contour := self._contour(dt, across, 1, middle)).zeros_outside > 0:
                low = middle
                inner = contour
            else:
                high = middle
        sharpness = abs(np.diff(inner.logs.real)) / np.diff(inner.angles)
        place = int(sharpness.argmax())
        nearest = slice(max(place - 4, 0), place + 5)
        start = complex(inner.points[nearest][inner.logs.real[nearest].argmin()])
        return winding.polished(partial(self._logarithm, dt, across), start) or start

    def growing_rates(self, dt: float, across: Across) -> list[complex]:
        """A real mode too slow for the contour shows as a change of sign on the real axis."""
        contour = self._contour(dt, across, 1)
        if contour.zeros_outside > 0:
            mu = self._outermost_zero(dt, across, contour)
            return [cmath.log(mu) / dt] if mu.real > 0 else []
        if not (contour.is_half and self._is_strict):
            return []
        try:
            signs = np.cos(self._logarithm(dt, across, 1 + _SLOW + 0j).imag) > 0
        except Undefined:  # so near to μ = 1, rounding error hides which waves decay
            return []
        guesses = _SLOW[1:][np.diff(signs)] / dt
        rates = (self.rate_near(guess, dt, across) for guess in guesses.tolist())
        return [complex(rate) for rate in rates if rate]

    def rate_near(self, guess: complex, dt: float, across: Across) -> float:
        """By the secant method."""
        try:
            with np.errstate(all="ignore"):  # with no zero near, the secants run off to infinity
                mu = winding.polished(partial(self._logarithm, dt, across), np.exp(guess * dt))
        except (Undefined, ValueError):
            return 0.0
        return math.log(abs(mu)) / dt if mu else 0.0
