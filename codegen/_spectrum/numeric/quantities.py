"""What each kernel of the modes gives, for one set of parameters and steps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import flint
import numpy as np

from codegen._algebra.rational import horner
from codegen._spectrum.numeric import doubles
from codegen._spectrum.numeric.branches import Branches, Modes, logarithm
from codegen._spectrum.numeric.doubles import Complexes, Reals
from codegen._spectrum.numeric.family import Family
from codegen._spectrum.numeric.modes import stepped
from codegen._spectrum.numeric.precise import precision
from codegen._spectrum.numeric.refinement import Root, never

_LONG_WAVE = 2.0**-70  # stands in for k = 0, where a speed is a limit
_NOTHING = 1e-72


class Quantities:
    """`views` holds the branches of each view; a one-step method takes its "full" from "space"."""

    def __init__(self, views: Mapping[str, Branches], full: Family) -> None:
        self._views, self._full, self._dt = views, full, full.values["dt"]

    def _modes(self, view: str, k: Reals, demand: str, axis: int = 0) -> Modes:
        if view in self._views:
            return self._views[view].at(k, demand, axis)
        rates = self._views["space"].at(k, demand, axis)
        polynomial, (low, top), z = (
            np.polynomial.polynomial,
            self._full.levels,
            rates.roots * self._dt,
        )
        with np.errstate(all="ignore"):
            above, below = polynomial.polyval(z, low), polynomial.polyval(z, top)
            mu = -above / below
            if demand == "mu":
                return Modes(mu, mu, rates.noise, mu, mu)
            offsets = -polynomial.polyval(z, low + top) / below
            omega = logarithm(mu, offsets) / (1j * self._dt)
            gain = polynomial.polyval(z, polynomial.polyder(low)) / above
            gain -= polynomial.polyval(z, polynomial.polyder(top)) / below
        if demand == "damping":
            self._mend_damping(omega, rates.roots)
        return Modes(mu, offsets, rates.noise, omega, rates.slopes * gain)

    def _mend_damping(self, omega: Complexes, rates: Complexes) -> None:
        """The order conditions of the integrator cancel in |μ|² - 1, beyond what doubles show."""
        with precision(1200):
            levels = self._full.modes.levels(self._full.values)
            for place in map(tuple, np.argwhere(abs(omega.imag) < 1e-6 * abs(omega))):
                z = flint.acb(complex(rates[place])) * self._dt
                damping = -float(abs(horner(levels[0], z) / horner(levels[1], z)).log() / self._dt)
                omega.imag[place] = damping * (abs(damping) > 1e-300)

    def mu(self, view: str, k: Reals) -> Complexes:
        return self._modes(view, k, "mu").roots

    def omega(self, view: str, k: Reals) -> Complexes:
        omega = self._modes(view, k, "omega").omega
        return omega + 0.0 if self._full.modes.model.sign > 0 else 0 - omega

    def damping(self, view: str, k: Reals) -> Reals:
        return self._modes(view, k, "damping").omega.imag + 0.0

    def _off_zero(self, k: Reals) -> Reals:
        """A long wave along x stands in for k = 0."""
        along_x = np.eye(k.shape[1])[0] * _LONG_WAVE / max(self._full.values["dx"], 1)
        return np.where(k.any(axis=1, keepdims=True), k, along_x)

    def group_speed(self, view: str, k: Reals) -> Reals:
        parts = [self._modes(view, self._off_zero(k), "slope", n).slopes for n in range(k.shape[1])]
        return 0 - (np.stack(parts, axis=-1) if len(parts) > 1 else parts[0]).real

    def phase_speed(self, view: str, k: Reals) -> Reals:
        speeds, moving = np.empty((len(k), self._full.modes.counts[view])), k.any(axis=1)
        lengths = np.hypot.reduce(k, axis=1, keepdims=True) if k.shape[1] > 1 else k
        if moving.any():
            speeds[moving] = 0 - self._modes(view, k[moving], "omega").omega.real / lengths[moving]
        if not moving.all():  # the limit is the group speed, unless the speed grows as k shrinks
            near = self._off_zero(0 * k[:1]) / np.array([[1], [4]])
            modes = self._modes(view, near, "slope")
            farther, nearer = -modes.omega.real / near[:, :1]
            unbounded = abs(nearer) > 1.5 * abs(farther) + 1e-9 * abs(modes.slopes[0])
            speeds[~moving] = np.where(
                unbounded, np.copysign(np.inf, nearer), 0 - modes.slopes[0].real
            )
        return speeds

    def dispersion_error(self, view: str, k: Reals) -> Reals:
        exact, modes = self._modes("exact", k, "omega").omega, self._modes(view, k, "omega")
        omega, noise = modes.omega[:, : exact.shape[1]], modes.noise[:, : exact.shape[1]]
        if view == "full" and view in self._views:
            noise = noise / self._dt  # that of μ
        # Past a point where exact modes meet, a branch may have changed partners.
        partners = np.take_along_axis(exact, doubles.paired(omega, exact), 1)
        clear = 4 * abs(omega - partners) < doubles.distances(partners).min(axis=2)
        aims = np.where(clear.all(axis=1, keepdims=True), partners, exact)
        with np.errstate(all="ignore"):
            errors = np.where(omega == aims, 0, abs(omega - aims) / abs(aims))
            blurred = (abs(omega - aims) < 1e7 * noise + 1e-7 * abs(aims)) & (aims != 0)
        for row in np.flatnonzero(blurred.any(axis=1)):
            found = self._small_errors(view, k[row], omega[row], aims[row])
            errors[row] = np.where(blurred[row] & (errors[row] < 0.1), found, errors[row])
        return errors

    def _small_errors(self, view: str, k: Reals, omega: Complexes, aims: Complexes) -> list[float]:
        exact, own = self._views["exact"], self._views.get(view) or self._views["space"]
        with precision(own.bits(k)):
            wanted = [exact.frequency(r.value) for r in exact.precise_roots(k.tolist(), never)]
            turn = flint.acb(0, self._dt if own.family.in_mu else 1)
            targets = [(w * turn).exp() if own.family.in_mu else w * turn for w in wanted]

            def is_settled(root: Root) -> bool:
                return all(abs(root.value - target) > 1e8 * root.error for target in targets)

            roots = own.precise_roots(k.tolist(), is_settled)
            found: list[Any] = [own.frequency(root.value) for root in roots]
            if view not in self._views:
                levels, dt = self._full.modes.levels(self._full.values), flint.arb(self._dt)
                steps = (stepped(levels, root, dt)[0].value for root in roots)
                found = [mu.log() / flint.acb(0, dt) for mu in steps]
            pairs = zip(_nearest(found, omega), _nearest(wanted, aims), strict=True)
            errors = [float((abs(mine - aim) / abs(aim)).mid()) for mine, aim in pairs]
        return [error * (error > _NOTHING) for error in errors]

    def amplification(self, view: str, k: Reals) -> Complexes:
        """For a method of lines, on the state (qⁿ, qⁿ⁻¹, ...)."""
        z, blocks = self._full.matrices(k) * self._dt, []
        size = z.shape[1]
        for level in self._full.levels:
            blocks.append(z * 0)
            for coefficient in np.trim_zeros(level, "b")[::-1]:
                blocks[-1] = blocks[-1] @ z + coefficient * np.eye(size)
        top = -np.concatenate(blocks[-2::-1], axis=2)
        if self._full.levels[-1, 1:].any():
            top = np.linalg.solve(blocks[-1], top)
        older = np.eye(top.shape[2] - size, top.shape[2])
        return np.concatenate([top, np.broadcast_to(older, (len(z), *older.shape))], axis=1)


def _nearest(precise: list[Any], rough: Complexes) -> list[Any]:
    rounded = np.array([list(map(complex, precise))])
    return [precise[n] for n in doubles.paired(rough[None], rounded)[0]]
