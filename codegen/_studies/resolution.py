"""The points per wavelength that keep the dispersion error under a tolerance."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen._language import evaluation
from codegen._notes import note
from codegen._spectrum.pairing import paired
from codegen._spectrum.spectrum import Spectrum
from codegen._studies.climbing import climb_on_sphere, directions
from codegen._studies.stability.limits import find_limit
from codegen.errors import InputError

# Cells a wavelength, falling. The numeric engine pays for each, and for fine grids most.
_SCANS = {
    "exact": 2 * 2.0 ** np.concatenate([np.arange(59.5, 9.9, -1 / 2), np.arange(319, -1, -1) / 32]),
    "numeric": 2
    * 2.0 ** np.concatenate([[59, 40, 28, 20, 14, 10, 8, 6], np.arange(32, -1, -1) / 8]),
}
_SHORT_STEPS = 256  # of kΔx, past π
_COARSE = 1e-5  # for a larger tolerance, ω has digits enough


@dataclass(frozen=True)
class Resolution:
    """The coarsest grid that meets a tolerance, as all finer ones do. `Scheme.resolution` makes it.

    Attributes:
        points_per_wavelength: Cells a wavelength. It is infinite if no grid is fine enough, and
            then the rest is None.
        dx: The cell size of that grid.
        dt: Its step, at the given Courant number.
        stable: Whether that step is within the limit on that grid.
        unknowns_per_wavelength: The same as the first for each field of the pde, counting all its
            unknowns in a cell. It is at least 2, and is the number by which to compare methods.
        method: The engine that found the modes: "exact" or "numeric".
        direction: On several axes, the unit vector along the wave that needs the finest grid.

    Example:
        >>> import dispgen
        >>> found = dispgen.load("dg1").resolution(0.01, courant=0.1)
        >>> round(found.points_per_wavelength, 1), round(found.unknowns_per_wavelength, 1)
        (7.0, 13.9)
    """

    points_per_wavelength: float
    dx: float | None
    dt: float | None
    stable: bool | None
    unknowns_per_wavelength: float = math.inf
    method: str = "exact"
    direction: list[float] | None = None

    def _repr_latex_(self) -> str:
        warning = ", but unstable" * (self.stable is False)
        return rf"$\text{{{self.points_per_wavelength:.4g} points per wavelength{warning}}}$"


def resolution(
    spectrum: Spectrum,
    tolerance: float,
    courant: float,
    given: Mapping[str, Any],
    with_limit: bool = True,
) -> Resolution:
    """`k` is the length of the wavevector, and the cells are square."""
    model, method = spectrum.model, spectrum.kernel.method
    values = evaluation.checked_numbers(model, {n: v for n, v in given.items() if n != "k"})
    k = evaluation.number("k", given["k"])
    if not 0 < abs(k) < math.inf or not values.keys().isdisjoint(model.arguments):
        raise InputError("resolution needs a finite k that is not 0, and finds dx and dt itself.")
    tolerance = evaluation.number("the tolerance", tolerance)
    evaluation.check_positive({"the tolerance": tolerance})
    waves = _Waves(spectrum, values, k, evaluation.number("courant", courant), tolerance)
    if (fine := waves.coarsest()) == math.inf:
        return Resolution(math.inf, None, None, None, method=method)
    direction = None
    for _ in range(2 * (model.dimensions > 1)):
        direction = waves.add_worst_direction(fine)
        fine = waves.coarsest(fine)
    dx, dt = map(float, waves.steps(fine).values())
    is_stable = (
        dt <= find_limit(spectrum, values | {"dx": dx}).limit.dt * (1 + 1e-12)
        if with_limit
        else None
    )
    return Resolution(
        float(fine), dx, dt, is_stable, float(fine * waves.per_cell), method, direction
    )


class _Waves:
    """The errors of waves of one length, in some directions, on grids with so many cells to it."""

    def __init__(
        self,
        spectrum: Spectrum,
        values: Mapping[str, float],
        k: float,
        courant: float,
        tolerance: float,
    ) -> None:
        self._model, self._kernel, self._values = spectrum.model, spectrum.kernel, dict(values)
        self._k, self._courant, self._tolerance = k, courant, tolerance
        axes = self._model.dimensions
        self.per_cell = spectrum.unknowns_per_axis
        self._directions = (
            directions(axes, not spectrum.domain.is_mirrored) if axes > 1 else np.ones((1, 1))
        )
        # A mode may stand still in some direction, where no relative error is small.
        exact = self._kernel.exact.omega(**self._point(np.ones(1), self._directions))[0]
        sizes, is_odd = abs(exact), exact.real.min(axis=0) * exact.real.max(axis=0) < 0
        self._floor = sizes.max(axis=0) * (is_odd | (sizes.min(axis=0) < sizes.max(axis=0) / 10))
        if self._floor.any():
            note(
                f"A mode of {self._model.name} hardly moves in some directions, so its error is "
                "taken as a share of its largest frequency over all directions."
            )

    def steps(self, cells: Any) -> dict[str, Any]:
        dx = 2 * math.pi / abs(self._k) / cells
        step = evaluation.study_step(self._model, self._values | {"dx": dx}, self._courant)
        return {"dx": dx, "dt": step}

    def _point(self, cells: Any, towards: Any) -> dict[str, Any]:
        waves = dict(zip(self._model.wavenumbers, self._k * towards.T, strict=True))
        return self._values | self.steps(cells[:, None]) | waves

    def _errors(self, cells: Any, towards: Any) -> Any:
        """Of the worst mode, by grid and by direction."""
        kernel, point, is_short = self._kernel, self._point(cells, towards), cells.min() < 2
        is_fine = not kernel._has_tables or self._tolerance < _COARSE
        omega, exact = kernel.omega(**point), kernel.exact.omega(**point)
        sizes = np.maximum(abs(exact), self._floor)
        with np.errstate(all="ignore"):
            if is_fine and not is_short:
                shares = np.where(sizes, abs(exact) / sizes, 1)
                return np.where(shares, kernel.dispersion_error(**point) * shares, 0).max(axis=-1)
            # A gap in the spectrum may have passed a short wave on to another branch.
            omega = omega if is_short else omega[..., : kernel.physical_modes]
            omega, aims = (z.reshape(-1, z.shape[-1]) for z in (omega, exact))
            misses = abs(np.take_along_axis(omega, paired(aims, omega), 1) - aims).reshape(
                sizes.shape
            )
            return np.where(misses <= 1e-12 * sizes.max(), 0, misses / sizes).max(axis=-1)

    def _too_coarse(self, cells: Any) -> Any:
        return ~(self._errors(cells, self._directions).max(axis=-1) <= self._tolerance)

    def coarsest(self, near: float | None = None) -> float:
        """The fewest cells that meet the tolerance, as all more do; a little more than `near`."""
        is_exact, fine, coarse = not self._kernel._has_tables, math.inf, 0.0
        short = 2 / np.linspace(1, self.per_cell, _SHORT_STEPS * (self.per_cell > 1) + 1)[1:]
        scans = [
            _SCANS["exact" if is_exact else "numeric"],
            *np.split(short, range(32, len(short), 32)),
        ]
        for scan in scans if near is None else [near * np.array([4, 2, 1.2, 1.01, 1])]:
            if len(scan) and not coarse:
                first = next(iter(np.flatnonzero(self._too_coarse(scan))), len(scan))
                fine, coarse = (fine, *scan)[first], (*scan, 0.0)[first]
        while coarse and math.inf > fine - coarse > (1e-10 if is_exact else 1e-8) * fine:
            middle = (coarse + fine) / 2
            is_too_coarse = self._too_coarse(np.array([middle]))[0]
            coarse, fine = (middle, fine) if is_too_coarse else (coarse, middle)
        return fine

    def add_worst_direction(self, cells: float) -> list[float]:
        def errors(towards: Any) -> Any:
            return np.float32(self._errors(np.array([cells]), towards)[0])  # so that ties are ties

        worst = climb_on_sphere(errors, self._directions[errors(self._directions).argmax()], 1e-6)[
            1
        ]
        self._directions = np.vstack([self._directions, worst])
        return (worst.round(3) + 0.0).tolist()
