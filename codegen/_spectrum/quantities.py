"""What each kernel of the modes gives, for one set of parameters and steps."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import flint
import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import NDArray

from .._c.running.caller import largest_modulus
from .._process import precision
from .arrays import Complexes, Indices, Reals
from .balls import NoValue
from .branches import Accuracy, Branches, Memory, Modes, logarithm
from .compiled import CompiledModes
from .eigenvalues import distances
from .family import Family
from .integrator import precise_steps, rough_step_matrices
from .pairing import paired, partners
from .problem import Eigenproblem
from .refinement import Root, never

_LONG_WAVE = 2.0**-70  # stands in for k = 0, where a speed is a limit
_NOTHING = 1e-72  # a smaller dispersion error is taken as 0, as the exact engine does
_SMALL_DAMPING = 1e-6  # of ω; below this, |μ|² - 1 has lost too many digits in doubles
_INTEGRATOR_BITS = 1200  # resolves any damping that a double can hold
_ERROR_DIGITS = 1e7  # a dispersion error must be this many times the errors of the frequencies
_FAR_OFF = 0.1  # a larger dispersion error needs no more digits
_RISING = 1.5  # as k falls to a quarter, a speed that goes as 1/√k or faster rises by more
_DEMANDS = {
    "spectral_radius": "mu",
    "phase_speed": "omega",
    "group_speed": "slope",
    "dispersion_error": "error",
}
_MATRIX_ACCURACY = 1e-11  # of its largest entry


class Quantities:
    """ω is as in exp(i(ωt + kx)). An array of k has a row for each point."""

    def __init__(
        self,
        problem: Eigenproblem,
        values: Mapping[str, float],
        accuracy: Accuracy,
        memory: Memory,
        compiled: CompiledModes | None = None,
    ) -> None:
        self._problem = problem
        self._values = values
        self._dt = values["dt"]
        self._accuracy = accuracy
        self._memory = memory
        self._compiled = compiled
        stepper = problem.derivation.stepper
        self._is_one_step = bool(stepper and stepper.one_step)
        self._views: dict[str, Branches] = {}

    def _branches(self, view: str) -> Branches:
        """Those of one view, with the C as their guide where there is any."""
        if view not in self._views:
            exact = self._branches("exact") if view != "exact" and self._problem.pde else None
            family = Family(self._problem, view, self._values)
            guide = None
            if self._compiled and self._compiled.has_view(view):
                guide = partial(self._compiled.offsets, view)
            self._views[view] = Branches(family, exact, self._accuracy, self._memory, guide)
        return self._views[view]

    def fill_quickly(self, view: str, quantity: str, k: Reals, out: NDArray[Any]) -> Indices:
        """Write what compiled code can give to the full accuracy. Gives the rows that are left."""
        every = np.arange(len(k))
        if not (self._compiled and self._compiled.has_view(view)):
            return every
        if quantity == "amplification" and not self._problem.model.discrete:
            return every
        if quantity in ("F", "amplification"):
            return every[self._compiled.fill(view, "matrix", k, out, _MATRIX_ACCURACY).is_doubtful]
        demand = _DEMANDS.get(quantity, quantity)
        is_doubtful, settled = self._compiled.fill(view, quantity, k, out, self._accuracy[demand])
        # A root within rounding of 0 or 1 is as good as that for μ, but has no digit of its ω.
        if demand != "mu":
            for seen, count in settled.items():
                if count and count != self._followed(seen).settled:
                    return every
        return every[is_doubtful]

    def _is_stepped(self, view: str) -> bool:
        """A one-step method has a μ for each rate, so its modes take their places from those."""
        return view == "full" and self._is_one_step

    def _followed(self, view: str) -> Branches:
        """The branches from which the modes of a view take their places."""
        return self._branches("space" if self._is_stepped(view) else view)

    def _modes(self, view: str, k: Reals, demand: str, axis: int = 0) -> Modes:
        """In their places. A one-step method makes μ = R(λΔt) of each rate."""
        if not self._is_stepped(view):
            return self._branches(view).at(k, demand, axis)
        space = self._branches("space")
        rates = space.at(k, demand, axis)
        z = rates.roots * self._dt
        older, newer = space.family.levels
        with np.errstate(all="ignore"):
            above = polyval(z, older)
            below = polyval(z, newer)
            mu = -above / below
            if demand == "mu":
                return rates._replace(roots=mu)
            offsets = -polyval(z, older + newer) / below
            omega = logarithm(mu, offsets) / (1j * self._dt)
            gain = polyval(z, polyder(older)) / above - polyval(z, polyder(newer)) / below
        if demand == "damping":
            self._mend_damping(omega, rates.roots)
        return Modes(mu, offsets, rates.noise, omega, rates.slopes * gain)

    def _mend_damping(self, omega: Complexes, rates: Complexes) -> None:
        """The order conditions of the integrator cancel in |μ|² - 1, beyond what doubles show."""
        with precision(_INTEGRATOR_BITS):
            levels = self._problem.levels(self._values)
            for row, mode in np.argwhere(abs(omega.imag) < _SMALL_DAMPING * abs(omega)):
                rate = Root(flint.acb(complex(rates[row, mode])), flint.arb(0))
                (mu,) = precise_steps(levels, rate, flint.arb(self._dt))
                is_neutral = not abs(abs(mu.value) - 1) > mu.error
                omega.imag[row, mode] = 0 if is_neutral else -abs(mu.value).log() / self._dt

    def mu(self, view: str, k: Reals) -> Complexes:
        """The amplification factors."""
        return self._modes(view, k, "mu").roots

    def spectral_radius(self, view: str, k: Reals) -> Reals:
        """Return the largest |μ|, for which the modes need no ordering."""
        branches = self._followed(view)
        roots = branches.unordered_roots(k)
        if not self._is_stepped(view):
            return largest_modulus(roots)
        z = roots * self._dt
        older, newer = branches.family.levels
        with np.errstate(all="ignore"):
            return largest_modulus(-polyval(z, older) / polyval(z, newer))

    def omega(self, view: str, k: Reals) -> Complexes:
        """The frequencies, with the sign of the scheme's convention."""
        omega = self._modes(view, k, "omega").omega
        return omega + 0.0 if self._problem.model.sign > 0 else 0 - omega

    def damping(self, view: str, k: Reals) -> Reals:
        """Im ω, to digits of its own."""
        return self._modes(view, k, "damping").omega.imag + 0.0

    def _off_zero(self, k: Reals) -> Reals:
        """A long wave along x stands in for k = 0."""
        along_x = np.eye(k.shape[1])[0] * _LONG_WAVE / max(self._values["dx"], 1)
        return np.where(k.any(axis=1, keepdims=True), k, along_x)

    def group_speed(self, view: str, k: Reals) -> Reals:
        """-d(Re ω)/dk, which on several axes is a vector."""
        k = self._off_zero(k)
        parts = [self._modes(view, k, "slope", axis).slopes for axis in range(k.shape[1])]
        return 0 - (np.stack(parts, axis=-1) if len(parts) > 1 else parts[0]).real

    def phase_speed(self, view: str, k: Reals) -> Reals:
        """-Re ω/k, where on several axes k is the length of the wavevector."""
        speeds = np.empty((len(k), self._problem.count(view)))
        is_moving = k.any(axis=1)
        if is_moving.any():
            waves = k[is_moving]
            lengths = np.hypot.reduce(waves, axis=1, keepdims=True) if k.shape[1] > 1 else waves
            speeds[is_moving] = 0 - self._modes(view, waves, "omega").omega.real / lengths
        if not is_moving.all():
            speeds[~is_moving] = self._phase_speed_at_rest(view, k.shape[1])
        return speeds

    def _phase_speed_at_rest(self, view: str, axes: int) -> Reals:
        """The limit is the group speed, unless the speed rises as k falls to a quarter."""
        near = self._off_zero(np.zeros((1, axes))) / np.array([[1], [4]])
        modes = self._modes(view, near, "slope")
        farther, nearer = -modes.omega.real / near[:, :1]
        rounding = self._accuracy["slope"] * abs(modes.slopes[0])
        is_unbounded = abs(nearer) > _RISING * abs(farther) + rounding
        return np.where(is_unbounded, np.copysign(np.inf, nearer), 0 - modes.slopes[0].real)

    def dispersion_error(self, view: str, k: Reals) -> Reals:
        """|ω - ω_exact| / |ω_exact| of each physical mode."""
        exact = self._modes("exact", k, "error").omega
        modes = self._modes(view, k, "error")
        omega = modes.omega[:, : exact.shape[1]]
        noise = modes.noise[:, : exact.shape[1]]
        if view == "full" and not self._is_one_step:
            noise = noise / self._dt  # it was that of μ
        # Past a point where exact modes meet, a branch may have changed partners.
        nearest = partners(omega, exact)
        is_clear = 4 * abs(omega - nearest) < distances(nearest).min(axis=2)
        aims = np.where(is_clear.all(axis=1, keepdims=True), nearest, exact)
        with np.errstate(all="ignore"):
            errors = np.where(omega == aims, 0, abs(omega - aims) / abs(aims))
            is_blurred = abs(omega - aims) < _ERROR_DIGITS * noise + abs(aims) / _ERROR_DIGITS
        is_blurred &= (aims != 0) & (errors < _FAR_OFF)
        for row in np.flatnonzero(is_blurred.any(axis=1)):
            better = self._small_errors(view, k[row], omega[row], aims[row])
            errors[row] = np.where(is_blurred[row], better, errors[row])
        return errors

    def _small_errors(self, view: str, k: Reals, omega: Complexes, aims: Complexes) -> list[float]:
        """Those of one point in high precision. `omega` and `aims` give the places."""
        exact = self._branches("exact")
        own = self._followed(view)
        with precision(own.bits(k)):
            rates = [root.value for root in exact.family.precise(k.tolist(), never)]
            targets = [(rate * self._dt).exp() for rate in rates] if own.family.in_mu else rates

            def is_settled(root: Root) -> bool:
                least = 10 * _ERROR_DIGITS * root.error
                return all(abs(root.value - target) > least for target in targets)

            roots = own.family.precise(k.tolist(), is_settled)
            if self._is_stepped(view):
                frequencies = [self._stepped_frequency(root) for root in roots]
            else:
                frequencies = [own.frequency(root.value) for root in roots]
            wanted = [exact.frequency(rate) for rate in rates]
            pairs = zip(_in_places(frequencies, omega), _in_places(wanted, aims), strict=True)
            errors = [float((abs(mine - aim) / abs(aim)).mid()) for mine, aim in pairs]
        return [0.0 if error < _NOTHING else error for error in errors]

    def _stepped_frequency(self, rate: Root) -> flint.acb:
        """ln R(λΔt)/(iΔt) in high precision. NaN at a pole."""
        dt = flint.arb(self._dt)
        try:
            (mu,) = precise_steps(self._problem.levels(self._values), rate, dt)
        except NoValue:
            return flint.acb("nan")
        return mu.value.log() / flint.acb(0, dt)

    def _matrices(self, k: Reals) -> Complexes:
        """From balls where doubles lose digits, as in a stiff implicit step or a long wave."""
        scheme = self._problem.scheme
        names = self._problem.model.wavenumbers
        matrices, errors, _ = scheme.in_doubles(self._values, k, with_errors=True)
        assert errors is not None
        is_good = errors.max(axis=(1, 2)) <= _MATRIX_ACCURACY * abs(matrices).max(axis=(1, 2))
        for row in np.flatnonzero(~is_good):
            point = {**self._values, **dict(zip(names, k[row].tolist(), strict=True))}
            with precision(self._branches("full").bits(k[row])), suppress(NoValue):
                entries = scheme.in_balls(point).entries()
                matrices[row].flat = [
                    0 if entry.contains(0) else complex(entry) for entry in entries
                ]
        return matrices

    def F(self, view: str, k: Reals) -> Complexes:
        """The matrix in dq/dt = -F q."""
        return -self._matrices(k)

    def amplification(self, view: str, k: Reals) -> Complexes:
        """For a method of lines, on the state (qⁿ, qⁿ⁻¹, ...)."""
        matrices = self._matrices(k)
        if self._problem.model.discrete:
            return matrices
        return rough_step_matrices(self._problem.rough_levels(self._values), matrices * self._dt)


def _in_places(precise: list[flint.acb], rough: Complexes) -> list[flint.acb]:
    """Some numbers in the order of their rough values."""
    rounded = np.array([list(map(complex, precise))])
    return [precise[n] for n in paired(rough[None], rounded)[0]]
