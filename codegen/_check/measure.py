"""μ measured from a real run, against μ from the kernel."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from codegen import _numeric
from codegen._check.newton import Grids, scales
from codegen._check.points import describe
from codegen._check.run import Run, start
from codegen._input.model import Model
from codegen._native.kernel import Kernel
from codegen.errors import CheckError, InputError

TOLERANCE = 1e-6
_CELLS = 11  # a prime, so that no low harmonic of a mode falls back on it
_WAVES = (1, -3, 5)
_AMPLITUDE = 1e-5


def measured_matrix(run: Run, waves: int) -> Grids:
    """What one step does to a small mode with that many waves on the grid."""
    mode = np.exp(2j * np.pi * waves * np.arange(run.points) / run.points)
    shape, weight = (mode, 1) if run.dtype is complex else (mode.real, 2)

    def response(row: int, amplitude: float) -> Grids:
        state = run.rest.copy()
        state[row] += amplitude * shape
        return run.step(state) @ mode.conj() * weight / (run.points * amplitude)

    # Two amplitudes cancel the error of first order, which a term such as u|u| leaves.
    with np.errstate(all="ignore"):
        columns = [
            2 * response(n, a / 2) - response(n, a)
            for n, a in enumerate(_AMPLITUDE * scales(run.rest))
        ]
    return np.array(columns).T


def run_points(
    model: Model, kernel: Kernel, given: Mapping[str, float]
) -> Iterator[dict[str, float]]:
    """The given values; and each zero default that is not given also as a current of either sign."""
    values = {"dx": 0.5, **model.parameters, **given}
    speed = values["dx"] / float(_numeric.usual_step(model, values, 1))
    free = [name for name in model.zero_defaults if name not in given]
    for share in (0, 0.3, -1.4) if free else (0,):
        point = values | {name: share * speed / (1 + n) for n, name in enumerate(free)}
        point.setdefault("dt", _step(model, kernel, point))
        try:
            if np.isfinite(kernel.mu(k=1.0, **point)).all() or not share:
                yield point
        except InputError:  # the defaults may lie on a kink
            if share or not free:
                raise


def _step(model: Model, kernel: Kernel, point: Mapping[str, float]) -> float:
    """Long enough to set the modes apart, and short enough to keep the run near the base state."""
    step = float(_numeric.usual_step(model, point, 0.4))
    if "space_omega" in kernel._names():
        try:
            fastest = abs(kernel.space.omega(k=np.linspace(0.3, 3, 7) / point["dx"], **point)).max()
        except InputError:
            return step
        step = 0.7 / float(fastest) if 0 < fastest < math.inf else step
    return step


def run_check(model: Model, kernel: Kernel, given: Mapping[str, float]) -> float:
    """The worst mismatch. Raises CheckError past the tolerance."""
    worst = 0.0
    for point in run_points(model, kernel, given):
        run = start(model, point, _CELLS)
        for waves in _WAVES:
            k = 2 * math.pi * waves / (_CELLS * point["dx"])
            matrix, mu = measured_matrix(run, waves), kernel.mu(k=k, **point)
            measured = (
                np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.full(1, np.nan)
            )
            miss = _mismatch(measured, mu)
            if not miss <= TOLERANCE:
                largest = sorted(measured, key=abs, reverse=True)[: len(mu)]
                raise CheckError(
                    f"{model.name}: a run of the scheme gives mu = {_listed(largest)}, but the "
                    f"analysis gives {_listed(mu)}, at {describe({'k': k, **point})}."
                )
            worst = max(worst, miss)
    return worst


def _mismatch(one: Grids, other: Grids) -> float:
    """Between the polynomials with these roots, which unlike repeated roots are well conditioned.

    The run's state is larger than it need be, and that adds roots at 0.
    """
    length = max(len(one), len(other))
    first, second = (np.poly(np.pad(roots, (0, length - len(roots)))) for roots in (one, other))
    return float(abs(first - second).max() / abs(second).max())


def _listed(numbers: Grids | list[complex]) -> str:
    return ", ".join(f"{complex(z):.8g}" for z in np.sort_complex(numbers))
