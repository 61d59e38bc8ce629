"""The points per wavelength that keep the dispersion error under a tolerance."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .._language import evaluation
from .._notes import note
from .._spectrum.arrays import Flags, Reals
from .._spectrum.pairing import partners
from .._spectrum.spectrum import Spectrum
from ..errors import InputError
from .bisection import bisected
from .climbing import climb_on_sphere, directions
from .stability.limits import find_limit

# Cells a wavelength, falling. Without compiled modes each costs time, and fine grids cost most.
_CLOSE_SCAN = 2 * 2.0 ** np.concatenate([np.arange(59.5, 9.9, -1 / 2), np.arange(319, -1, -1) / 32])
_WIDE_SCAN = 2 * 2.0 ** np.concatenate([[59, 40, 28, 20, 14, 10, 8, 6], np.arange(32, -1, -1) / 8])
_FINEST_RESPONSE = 2**15  # at an amplitude, rounding hides the error of a finer grid
_NEARBY = np.array([4, 2, 1.2, 1.01, 1])  # times an earlier result, for a new direction
_SHORT_STEPS = 256  # of kΔx, past π
_AT_ONCE = 32  # of those, since the first that is too coarse ends the scan
_COARSE = 1e-5  # for a larger tolerance, ω has digits enough
_ROUNDING = 1e-12  # of the largest frequency, or of a limit
_HARDLY = 1 / 10  # of its largest frequency: a mode this slow in some direction hardly moves there
_SHARPNESS = {"exact": 1e-10, "numeric": 1e-8}  # of the result, as the errors of each engine allow
_FLAT = 1e-6  # of the error: directions that differ by less are as bad as each other


@dataclass(frozen=True)
class Resolution:
    """The coarsest grid that meets a tolerance, as all finer ones do. `Scheme.resolution` makes it.

    Attributes:
        points_per_wavelength: Cells a wavelength. It is infinite if no grid is fine enough, and
            then the rest is None.
        dx: The cell size of that grid.
        dt: Its step, at the given Courant number.
        stable: Whether that step is within the limit on that grid. None at an amplitude.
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
        """For a notebook."""
        warning = ", but unstable" if self.stable is False else ""
        return rf"$\text{{{self.points_per_wavelength:.4g} points per wavelength{warning}}}$"


def resolution(
    spectrum: Spectrum,
    tolerance: float,
    courant: float,
    given: Mapping[str, object],
    with_limit: bool = True,
) -> Resolution:
    """`k` is the length of the wavevector, and the cells are square."""
    model = spectrum.model
    method = spectrum.kernel.method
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
    if model.dimensions > 1:
        for _ in range(2):  # the worst direction moves with the grid
            direction = waves.add_worst_direction(fine)
            fine = waves.coarsest(fine)
    dx, dt = map(float, waves.steps(np.array(fine)).values())
    is_stable = None
    if with_limit and not model.amplitude:
        is_stable = dt <= find_limit(spectrum, values | {"dx": dx}).limit.dt * (1 + _ROUNDING)
    unknowns = fine * spectrum.unknowns_per_axis
    return Resolution(fine, dx, dt, is_stable, unknowns, method, direction)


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
        self._model = spectrum.model
        self._kernel = spectrum.kernel
        self._values = dict(values)
        self._k = k
        self._courant = courant
        self._tolerance = tolerance
        self._per_cell = spectrum.unknowns_per_axis
        self._directions: Reals = np.ones((1, 1))
        if self._model.dimensions > 1:
            self._directions = directions(self._model.dimensions, not spectrum.domain.is_mirrored)
        self._floors = self._least_frequencies()

    def _least_frequencies(self) -> Reals:
        """The floor of each mode's frequency. Where it stands still, no error is a small share."""
        (exact,) = self._kernel.exact.omega(**self._point(np.ones(1), self._directions))
        slowest = abs(exact).min(axis=0)
        fastest = abs(exact).max(axis=0)
        changes_sign = exact.real.min(axis=0) * exact.real.max(axis=0) < 0
        floors = np.where(changes_sign | (slowest < _HARDLY * fastest), fastest, 0)
        if floors.any():
            note(
                f"A mode of {self._model.name} hardly moves in some directions, so its error is "
                "taken as a share of its largest frequency over all directions."
            )
        return floors

    def steps(self, cells: Reals) -> dict[str, Reals]:
        """dx and dt of the grids with so many cells to a wavelength."""
        dx = 2 * math.pi / abs(self._k) / cells
        dt = evaluation.study_step(self._model, {**self._values, "dx": dx}, self._courant)
        return {"dx": dx, "dt": dt}

    def _point(self, cells: Reals, towards: Reals) -> dict[str, float | Reals]:
        """The arguments of a kernel, by grid and by direction."""
        waves = dict(zip(self._model.wavenumbers, self._k * towards.T, strict=True))
        return {**self._values, **self.steps(cells[:, None]), **waves}

    def _errors(self, cells: Reals, towards: Reals) -> Reals:
        """Of the worst mode, by grid and by direction."""
        kernel = self._kernel
        point = self._point(cells, towards)
        is_short = cells.min() < 2
        exact = kernel.exact.omega(**point)
        sizes = np.maximum(abs(exact), self._floors)
        is_sharp = not kernel._has_numeric_modes or self._tolerance < _COARSE
        with np.errstate(all="ignore"):
            if is_sharp and not is_short:
                shares = np.where(sizes, abs(exact) / sizes, 1)
                return np.where(shares, kernel.dispersion_error(**point) * shares, 0).max(axis=-1)
            omega = kernel.omega(**point)
            if not is_short:  # else a gap in the spectrum may have passed it on to another branch
                omega = omega[..., : kernel.physical_modes]
            omega, aims = (z.reshape(-1, z.shape[-1]) for z in (omega, exact))
            nearest = partners(aims, omega)
            misses = abs(nearest - aims).reshape(sizes.shape)
            return np.where(misses <= _ROUNDING * sizes.max(), 0, misses / sizes).max(axis=-1)

    def _are_too_coarse(self, cells: Reals) -> Flags:
        """Whether the error of each grid is too large in some direction, or has no value."""
        return ~(self._errors(cells, self._directions).max(axis=-1) <= self._tolerance)

    def coarsest(self, near: float | None = None) -> float:
        """The fewest cells that meet the tolerance, as all more do; a little more than `near`."""
        fine, coarse = self._bracket(self._scans() if near is None else [near * _NEARBY])
        if not coarse or fine == math.inf:
            return fine

        def is_too_coarse(cells: float) -> bool:
            return bool(self._are_too_coarse(np.array([cells]))[0])

        sharpness = _SHARPNESS["numeric" if self._kernel._has_numeric_modes else "exact"]
        fine, _ = bisected(is_too_coarse, fine, coarse, sharpness)
        return fine

    def _scans(self) -> Iterator[Reals]:
        """Ever coarser grids, down to two unknowns a wavelength."""
        scan = _CLOSE_SCAN if self._kernel._has_compiled_modes else _WIDE_SCAN
        yield scan[scan <= _FINEST_RESPONSE] if self._model.amplitude else scan
        if self._per_cell > 1:
            short = 2 / np.linspace(1, self._per_cell, _SHORT_STEPS + 1)[1:]
            yield from np.split(short, _SHORT_STEPS // _AT_ONCE)

    def _bracket(self, scans: Iterable[Reals]) -> tuple[float, float]:
        """The first grid that is too coarse, or 0, after the one before it, or infinity."""
        fine = math.inf
        for scan in scans:
            for cells, is_too_coarse in zip(scan.tolist(), self._are_too_coarse(scan), strict=True):
                if is_too_coarse:
                    return fine, cells
                fine = cells
        return fine, 0.0

    def add_worst_direction(self, cells: float) -> list[float]:
        """Find the direction with the largest error on one grid, and from now on try it too."""

        def errors(towards: Reals) -> Reals:
            return self._errors(np.array([cells]), towards)[0].astype(np.float32)  # so ties tie

        start = self._directions[errors(self._directions).argmax()]
        worst = climb_on_sphere(errors, start, _FLAT).place
        self._directions = np.vstack([self._directions, worst])
        return (worst.round(3) + 0.0).tolist()
