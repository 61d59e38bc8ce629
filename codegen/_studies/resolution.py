"""The points per wavelength that keep the dispersion error under a tolerance."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen._formulas.derivation import Derivation
from codegen._language import evaluation
from codegen._spectrum.kernel import Kernel
from codegen._studies.stability.verdict import stability
from codegen.errors import InputError

_SCAN = 2 * 2.0 ** np.concatenate([np.arange(0, 10, 1 / 32), np.arange(10, 60, 1 / 2)])


@dataclass(frozen=True)
class Resolution:
    """Made by `Scheme.resolution`. Every finer grid meets the tolerance too."""

    points_per_wavelength: float
    """At least 2; infinite if no grid is fine enough, and then the rest is None."""
    dx: float | None
    dt: float | None
    stable: bool | None
    """Whether that Δt is within the limit on that grid."""

    def _repr_latex_(self) -> str:
        warning = ", but unstable" * (self.stable is False)
        return rf"$\text{{{self.points_per_wavelength:.4g} points per wavelength{warning}}}$"


def resolution(
    derivation: Derivation,
    kernel: Kernel,
    tolerance: float,
    courant: float,
    given: Mapping[str, Any],
) -> Resolution:
    model = derivation.model
    values = evaluation.checked_numbers(model, given)
    if not values["k"] or {"dx", "dt"} & values.keys():
        raise InputError("resolution needs a k that is not 0, and finds dx and dt itself.")
    tolerance, courant = (
        evaluation.number("the tolerance", tolerance),
        evaluation.number("courant", courant),
    )
    evaluation.check_positive({"the tolerance": tolerance})

    def steps(points: Any) -> dict[str, Any]:
        dx = 2 * math.pi / abs(values["k"]) / points
        return {"dx": dx, "dt": evaluation.study_step(model, values | {"dx": dx}, courant)}

    def too_coarse(points: Any) -> Any:
        return ~(kernel.dispersion_error(**values, **steps(points)).max(axis=-1) <= tolerance)

    failing = np.flatnonzero(too_coarse(_SCAN))
    if len(failing) and failing[-1] == len(_SCAN) - 1:
        return Resolution(math.inf, None, None, None)
    low, high = _SCAN[failing[-1] :][:2] if len(failing) else (2.0, 2.0)
    while high - low > 1e-10 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if too_coarse(middle) else (low, middle)
    dx, dt = map(float, steps(high).values())
    parameters = {name: values[name] for name in model.parameters}
    return Resolution(
        float(high),
        dx,
        dt,
        dt <= stability(derivation, kernel, parameters | {"dx": dx}).max_dt * (1 + 1e-12),
    )
