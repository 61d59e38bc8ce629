"""The roots of one view at one set of parameters and steps, for any wavenumbers, in no order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from codegen._spectrum.numeric import doubles
from codegen._spectrum.numeric.doubles import Complexes, Estimates, Reals
from codegen._spectrum.numeric.modes import ANY_ANGLES, PreciseModes
from codegen._spectrum.numeric.precise import precision

Compiled = Callable[[str, Mapping[str, float], Reals], Complexes]  # a kernel, values and k


class Family:
    """The matrices come from the compiled C, and their eigenvalues from LAPACK.

    An array of k has a row for each point, and a column for each axis.
    """

    def __init__(
        self, modes: PreciseModes, compiled: Compiled, view: str, values: Mapping[str, float]
    ) -> None:
        self.modes, self.view, self.values, self._compiled = modes, view, values, compiled
        self.count, self.in_mu = modes.counts[view], view == "full"
        self.sizes = np.array([values[name] for name in modes.model.cell_sizes])
        self.any_k = np.array([ANY_ANGLES[: len(self.sizes)]]) / self.sizes
        self._is_stepped = self.in_mu and "space" in modes.counts
        self._sign = -1 if view != "exact" and "space" in modes.counts else 1  # the C gives F

    def point(self, k: Iterable[Any]) -> dict[str, Any]:
        return {**self.values, **dict(zip(self.modes.model.wavenumbers, k, strict=True))}

    def matrices(self, k: Reals, kind: str = "matrix") -> Complexes:
        name = f"_pde_{kind}" if self.view == "exact" else f"_{kind}"
        found = self._compiled(name, self.values, k)
        return found if self._sign > 0 else np.negative(found, out=found)

    @cached_property
    def probe(self) -> Complexes:
        """The matrix at one wavenumber, which stands for all of them in size."""
        return self.matrices(self.any_k)[0]

    @cached_property
    def scale(self) -> float:
        """The size of the roots, of which rounding takes a share even where they are small."""
        if self.in_mu:
            return 1.0
        if self.view == "exact":
            return 0.0  # the symbol of a pde has no differences that cancel
        return float(np.nan_to_num(abs(doubles.eigenvalues(self.probe[None])).max()))

    @cached_property
    def blur(self) -> Reals | float:
        """The error of each entry, as measured at one wavenumber. A solve may lose many digits."""
        if self.view == "exact":
            return 0.0
        with precision(128):
            try:
                fine = self.modes.scheme(self.point(self.any_k[0].tolist()))
            except ZeroDivisionError:
                return 0.0
            entries = np.array(list(map(complex, fine.entries()))).reshape(self.probe.shape)
        return 4 * abs(entries - self.probe) + doubles.ROUNDING * abs(entries)

    def rough(self, k: Reals) -> Complexes:
        roots = doubles.eigenvalues(self.matrices(k))
        if self._is_stepped or roots.shape[1] != self.count:
            return self._completed(
                Estimates(roots, roots.real * 0, roots * 0, roots.real * 0)
            ).roots
        return roots

    def estimated(self, k: Reals, slopes_along: int | None = None) -> Estimates:
        if slopes_along is None:
            return self._completed(doubles.estimates(self.matrices(k), self.blur, None))
        both = self.matrices(k, "slopes")[:, slopes_along]
        return self._completed(doubles.estimates(both[:, 0].copy(), self.blur, both[:, 1]))

    def _completed(self, found: Estimates) -> Estimates:
        if self._is_stepped:
            return stepped(self.levels, found, self.values["dt"])
        if (missing := self.count - found.roots.shape[1]) > 0:
            return Estimates(
                *(np.pad(part, ((0, 0), (0, missing))) for part in vars(found).values())
            )
        return (
            found.chosen(np.argsort(abs(found.roots), axis=1)[:, -missing:]) if missing else found
        )

    @cached_property
    def levels(self) -> Complexes:
        """The integrator's polynomial, by powers of μ and of z."""
        with precision(128):
            levels = [list(map(complex, level)) for level in self.modes.levels(self.values)]
        width = max(map(len, levels))
        return np.array([level + [0j] * (width - len(level)) for level in levels])


def stepped(levels: Complexes, rates: Estimates, dt: float) -> Estimates:
    """The μ that an integrator makes of each eigenvalue of -F."""
    polynomial, z = np.polynomial.polynomial, rates.roots * dt
    with np.errstate(all="ignore"):
        parts, ages = polynomial.polyval(z, levels.T), len(levels) - 1
        mu = -parts[0] / parts[1]
        if ages > 1:
            companion: Any = np.zeros((*z.shape, ages, ages), complex) + np.eye(ages, k=-1)
            companion[..., 0, :] = np.moveaxis(-parts[-2::-1] / parts[-1], 0, -1)
            mu = doubles.eigenvalues(companion.reshape(-1, ages, ages))
        mu = mu.reshape(*z.shape, ages)

        def at_roots(coefficients: Any, variable: Any) -> Any:
            return polynomial.polyval(variable, coefficients[..., None], tensor=False)

        steepness = at_roots(polynomial.polyder(parts), mu)
        gain = -dt * at_roots(polynomial.polyval(z, polynomial.polyder(levels.T)), mu) / steepness
        rounding = doubles.ROUNDING * at_roots(polynomial.polyval(abs(z), abs(levels.T)), abs(mu))
        noise = abs(gain) * rates.noise[..., None] + rounding / abs(steepness)
        fields: Any = (
            mu,
            noise,
            gain * rates.slopes[..., None],
            abs(gain) * rates.slope_noise[..., None],
        )
    return Estimates(*(field.reshape(len(z), -1) for field in fields))
