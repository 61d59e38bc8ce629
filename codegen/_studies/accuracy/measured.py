"""The orders of a large scheme, from its errors at very small steps in high precision.

There the error is one power of Δx times one of Δt, so halving a step shows its exponent.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import flint
import numpy as np

from codegen._formulas.derivation import Derivation
from codegen._formulas.points import usable_points
from codegen._spectrum.numeric.modes import precise_modes, stepped
from codegen._spectrum.numeric.precise import precision
from codegen._spectrum.numeric.refinement import Root, never
from codegen.errors import InputError

Powers = tuple[int, int]  # of Δx and of Δt
_POINTS = 2  # of parameter space, since special values may raise an order
_OCTAVES = 16  # by which the larger step is small, at first
_RATIOS = (1.5, 3, 6, 12, 24)  # by which the other one is smaller, in octaves
_MOST_BITS = 6000
_WAVENUMBER = 0.8371


class MeasuredAccuracy:
    """As `Accuracy`, with Δt shrinking like Δx^step_power, but with no series."""

    def __init__(self, derivation: Derivation) -> None:
        self._derivation, self._modes = derivation, precise_modes(derivation)
        self._apart = not (derivation.model.discrete or derivation.symbol.holds_step)
        self._points = list(itertools.islice(usable_points(derivation, {}, 4), _POINTS))
        powers = (1, 2, 3, 4) if derivation.model.discrete else (1,)
        self.step_power, self.fault = next((p for p in powers if self._converges(p)), 0), ""
        if self.step_power != 1:
            self.fault = "a term that keeps its modes from tending to the exact ones"
        if self.step_power > 1:
            self.fault += f"; it is consistent only if dt shrinks like dx^{self.step_power}"

    def _converges(self, step_power: int) -> bool:
        for point in self._points:
            coarse, fine = (self._error(point, n, n * step_power) for n in (24, 28))
            if coarse is not None and fine is not None and not fine < coarse / 2:
                return False
        return True

    @cached_property
    def orders(self) -> tuple[int | None, int | None, int | None]:
        """Overall, in space and in time. None where no error turns up."""
        if not self.step_power:
            raise InputError(f"the scheme is inconsistent with its pde. At fault is {self.fault}.")
        seen = {powers for point in self._points for powers in self._leading_terms(point)}
        return (
            min((a + self.step_power * b for a, b in seen), default=None),
            min((a for a, b in seen if b <= 0), default=None),
            min((b for a, b in seen if a <= 0), default=None),
        )

    def _leading_terms(self, point: Mapping[str, float]) -> Iterator[Powers]:
        """Those that lead as Δt shrinks faster than Δx, and then as it shrinks more slowly."""
        power = self.step_power
        for axis in (1, 0):
            for ratio in (np.inf,) if self._apart else _RATIOS:
                shares = (1, ratio * power) if axis else (ratio, power)
                if (found := self._exponents(point, *shares)) is None:
                    break
                yield found
                if found[axis] <= 0:
                    break

    def _exponents(self, point: Mapping[str, float], x: float, t: float) -> Powers | None:
        for octaves in (_OCTAVES, 2 * _OCTAVES, 4 * _OCTAVES):
            steps = x * octaves, t * octaves
            if (start := self._error(point, *steps)) is None:
                return None
            found = []
            for more in ((1, 0), (0, 1)):
                moved = tuple(a + b for a, b in zip(steps, more, strict=True))
                error = start if moved == steps else self._error(point, *moved)
                found.append(float((start / error).log()) / np.log(2) if error else np.nan)
            if np.allclose(found, np.round(found), 0, 0.02):
                return round(found[0]), round(found[1])
        raise InputError("its error is no whole power of the steps, so it has no order.")

    def _error(self, point: Mapping[str, float], x: float, t: float) -> Any:
        """The largest error of a physical mode, at Δx = 2^-x and |ω|Δt = 2^-t. None if it is 0.

        An infinite x or t leaves that error out.
        """
        bits = 256 + 4 * int(sum(n for n in (x, t) if n < np.inf))
        while True:
            with precision(bits):
                errors = self._errors({**point, "k": _WAVENUMBER}, x, t)
                largest = max(error.value.real for error in errors)
                if largest > 2**10 * max(error.error for error in errors):
                    return largest
            if bits > _MOST_BITS:
                return None
            bits *= 3

    def _errors(self, point: dict[str, Any], x: float, t: float) -> list[Root]:
        modes, two = self._modes, flint.arb(2)
        exact = modes.roots("exact", point, never)
        fastest = max(abs(root.value).mid() for root in exact)
        dt = (two ** -int(min(t, 10**6)) / (fastest if fastest > 0 else 1)).mid()
        point |= {"dx": two ** -int(min(x, 10**6)), "dt": dt}
        aims = [root.value if t == np.inf else (root.value * dt).exp().mid() for root in exact]
        floor = max(root.error for root in exact) * (1 if t == np.inf else dt)

        def is_settled(root: Root) -> bool:
            return all(abs(root.value - aim) > 2**20 * root.error for aim in aims)

        if x == np.inf:
            roots = [mu for rate in exact for mu in stepped(modes.levels(point), rate, dt)]
        else:
            roots = modes.roots("space" if t == np.inf else "full", point, is_settled)
        found, unit = [], 1 if t == np.inf else dt
        for aim in aims:
            nearest = min(range(len(roots)), key=lambda n: abs(roots[n].value - aim).mid())
            value, error = roots.pop(nearest)
            found.append(
                Root(flint.acb(abs(value - aim) / unit).mid(), ((error + floor) / unit).mid())
            )
        return found
