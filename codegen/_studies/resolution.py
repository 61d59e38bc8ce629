"""The points per wavelength that keep the dispersion error under a tolerance."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen._language import evaluation
from codegen._spectrum.numeric.doubles import paired
from codegen._spectrum.protocol import Spectrum
from codegen._studies.stability.verdict import stability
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

    def _repr_latex_(self) -> str:
        warning = ", but unstable" * (self.stable is False)
        return rf"$\text{{{self.points_per_wavelength:.4g} points per wavelength{warning}}}$"


def resolution(
    spectrum: Spectrum, tolerance: float, courant: float, given: Mapping[str, Any]
) -> Resolution:
    model, kernel = spectrum.model, spectrum.kernel
    values = evaluation.checked_numbers(model, given)
    if not values["k"] or {"dx", "dt"} & values.keys():
        raise InputError("resolution needs a k that is not 0, and finds dx and dt itself.")
    tolerance = evaluation.number("the tolerance", tolerance)
    courant = evaluation.number("courant", courant)
    evaluation.check_positive({"the tolerance": tolerance})

    def steps(cells: Any) -> dict[str, Any]:
        dx = 2 * math.pi / abs(values["k"]) / cells
        return {"dx": dx, "dt": evaluation.study_step(model, values | {"dx": dx}, courant)}

    def too_coarse(cells: Any) -> Any:
        point = values | steps(cells)
        is_short = cells.min() < 2
        if not is_short and (kernel.method == "exact" or tolerance < _COARSE):
            return ~(kernel.dispersion_error(**point).max(axis=-1) <= tolerance)
        omega, exact = kernel.omega(**point), kernel.exact.omega(**point)
        # A gap in the spectrum may have passed a short wave on to another branch.
        omega = omega if is_short else omega[:, : kernel.physical_modes]
        misses = abs(np.take_along_axis(omega, paired(exact, omega), 1) - exact)
        return ~(misses <= tolerance * abs(exact) + 1e-12 * abs(exact).max()).all(axis=-1)

    per_cell, fine, coarse = spectrum.unknowns_per_field, math.inf, 0.0
    short = 2 / np.linspace(1, per_cell, _SHORT_STEPS * (per_cell > 1) + 1)[1:]
    for scan in (_SCANS[kernel.method], *np.split(short, range(32, len(short), 32))):
        if len(scan) and not coarse:
            first = next(iter(np.flatnonzero(too_coarse(scan))), len(scan))
            fine, coarse = (fine, *scan)[first], (*scan, 0.0)[first]
    if fine == math.inf:
        return Resolution(math.inf, None, None, None, method=kernel.method)
    while coarse and fine - coarse > (1e-10 if kernel.method == "exact" else 1e-8) * fine:
        middle = (coarse + fine) / 2
        coarse, fine = (middle, fine) if too_coarse(np.array([middle]))[0] else (coarse, middle)
    dx, dt = map(float, steps(fine).values())
    limit = stability(spectrum, {name: values[name] for name in model.parameters} | {"dx": dx})
    is_stable = dt <= limit.max_dt * (1 + 1e-12)
    return Resolution(float(fine), dx, dt, is_stable, float(fine * per_cell), kernel.method)
