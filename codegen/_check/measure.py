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
_AMPLITUDES = (1e-5, 1e-7)
_CELL_SIZES = (0.47, 15.0, 480.0, 0.015, 15000.0)  # the first at which a run can be measured


def _measured_mu(run: Run, waves: int, amplitude: float) -> Grids:
    """From what one step does to a small mode with that many waves on the grid."""
    mode = np.exp(2j * np.pi * waves * np.arange(run.points) / run.points)
    shape, weight = (mode, 1) if np.iscomplexobj(run.rest) else (mode.real, 2)

    def response(row: int, size: float) -> Grids:
        state = run.rest.copy()
        state[row] += size * shape
        return (run.step(state) - run.rest) @ mode.conj() * weight / (run.points * size)

    # Two amplitudes cancel the error of first order, which a term such as u|u| leaves.
    with np.errstate(all="ignore"):
        sizes = enumerate(amplitude * scales(run.rest))
        matrix = np.array([2 * response(n, a / 2) - response(n, a) for n, a in sizes], complex).T
    return np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.full(1, np.nan)


def _currents(
    model: Model, kernel: Kernel, given: Mapping[str, float]
) -> Iterator[dict[str, float]]:
    """The parameters; and each default of 0 that is not given, also as a current of either sign."""
    values = {**model.parameters, **given}
    steps = {"dx": _CELL_SIZES[0]} | values
    speed = steps["dx"] / float(_numeric.usual_step(model, steps, 1))
    free = [name for name in model.zero_defaults if name not in given]
    for share in (0, 0.3, -1.4) if free else (0,):
        point = values | {name: share * speed / (1 + n) for n, name in enumerate(free)}
        try:
            if np.isfinite(kernel.mu(**{"k": 1.0, "dt": 0.01} | steps | point)).all() or not share:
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
    for values in _currents(model, kernel, given):
        for dx in [given["dx"]] if "dx" in given else _CELL_SIZES:
            point = {"dx": dx} | values
            point.setdefault("dt", _step(model, kernel, point))
            if (miss := _run_at(model, kernel, point)) is not None:
                worst = max(worst, miss)
                break
        else:
            raise CheckError(
                f"{model.name}: a run at {describe(point)} is too ill-conditioned to measure mu, "
                "so it neither confirms nor refutes the analysis. Try another dx or dt."
            )
    return worst


def _run_at(model: Model, kernel: Kernel, point: Mapping[str, float]) -> float | None:
    """None if the run does not even agree with itself at another amplitude."""
    run, worst = start(model, point, _CELLS), 0.0
    for waves in _WAVES:
        k = 2 * math.pi * waves / (_CELLS * point["dx"])
        mu, measured = kernel.mu(k=k, **point), []
        for amplitude in _AMPLITUDES:
            measured.append(_measured_mu(run, waves, amplitude))
            if (miss := _mismatch(measured[-1], mu)) <= TOLERANCE:
                worst = max(worst, miss)
                break
        else:
            if not _mismatch(*measured) < miss / 100:
                return None
            largest = sorted(measured[0], key=abs, reverse=True)[: len(mu)]
            raise CheckError(
                f"{model.name}: a run of the scheme gives mu = {_listed(largest)}, but the "
                f"analysis gives {_listed(mu)}, at {describe({'k': k, **point})}."
            )
    return worst


def _mismatch(one: Grids, other: Grids) -> float:
    """Between the polynomials with these roots, which unlike repeated roots are well conditioned.

    The run's state is larger than it need be, and that adds roots at 0.
    """
    length = max(len(one), len(other))
    first, second = (np.poly(np.pad(roots, (0, length - len(roots)))) for roots in (one, other))
    return float(abs(first - second).max() / abs(second).max())


def _listed(numbers: Grids | list[complex]) -> str:
    return ", ".join(f"{complex(z):.8g}" for z in np.sort_complex(np.array(numbers)))
