"""The approximate modes at a finite amplitude, against the equations as they are written."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from .. import _pipeline
from .._language import evaluation
from .._language.model import Model
from .._language.syntax import calls
from .._spectrum.arrays import Complexes
from ..errors import CheckError
from .simulation.cosine import CosineResponse
from .simulation.domain import Inconclusive

_ANGLES = (1.1, 0.6, -0.4)  # along each axis
_PHASES = 1009, 3001  # primes, so that no harmonic falls back on the first
_COURANT = 0.4
_TOLERANCE = (
    5e-3  # relative: a limiter that jumps leaves an error of a few over the number of phases
)


def check_amplitude(model: Model, values: Mapping[str, float]) -> str:
    """Return a sentence on the run. Raises CheckError if it differs, and else Inconclusive."""
    values = {"dt": float(evaluation.usual_step(model, values, _COURANT)), **values}
    angles = _ANGLES[: model.dimensions]
    axes = zip(model.wavenumbers, model.cell_sizes, angles, strict=True)
    point = values | {k: angle / values[size] for k, size, angle in axes}
    rough, response = (CosineResponse(model, values, angles, phases) for phases in _PHASES)
    matrices = _harmonics(response)
    for level, other in _harmonics(rough).items():
        if abs(other - matrices[level]).max() > _TOLERANCE * abs(matrices[level]).max():
            raise Inconclusive("its mean over the phases does not converge")
    kernel = _pipeline.compile_kernel(model)

    if model.discrete:
        error = max(_distance_to_a_root(matrices, mu) for mu in kernel.mu(**point))
    else:
        flux = _fourier_symbol(response, matrices, len(model.unknowns))
        scale = np.sqrt(np.outer(abs(flux).max(axis=1), abs(flux).max(axis=0)))
        error = float((abs(flux - kernel.F(**point)) / np.where(scale, scale, 1)).max())
    if not error <= _TOLERANCE:
        raise CheckError(
            f"{model.name}: the response to a cosine of amplitude {model.amplitude:g} differs by "
            f"{error:.3g} from that of the equations as written, at {evaluation.describe(point)}."
        )
    return f"A cosine of amplitude {model.amplitude:g}: its response agrees to {error:.1g}."


def _harmonics(response: CosineResponse) -> dict[int, Complexes]:
    """Return for each time level a matrix, by equation and by function."""
    return {
        level: np.transpose([response.harmonics(f, level) for f in response.functions])
        for level in sorted(response.levels)
    }


def _distance_to_a_root(matrices: Mapping[int, Complexes], mu: complex) -> float:
    """Return the step of Newton's method from μ towards a root of the matrix polynomial."""
    by_power = np.array([matrices.get(n, 0 * matrices[max(matrices)]) for n in _span(matrices)])
    value, slope = (polyval(mu, one) for one in (by_power, polyder(by_power)))
    try:
        return float(1 / abs(np.trace(np.linalg.solve(value, slope))))
    except np.linalg.LinAlgError:  # μ is a root to the last digit
        return 0.0


def _span(matrices: Mapping[int, Complexes]) -> range:
    return range(min(matrices), max(matrices) + 1)


def _fourier_symbol(
    response: CosineResponse, matrices: Mapping[int, Complexes], unknowns: int
) -> Complexes:
    """Return F, with the auxiliaries eliminated by the equations that hold no rate."""
    has_rate = np.array([bool(calls(one.residual, "ddt")) for one in response.equations])
    ties = matrices[0][~has_rate]
    try:
        auxiliaries = -np.linalg.solve(ties[:, unknowns:], ties[:, :unknowns])
        every = np.vstack([np.eye(unknowns), auxiliaries])
        return np.linalg.solve(matrices[1][has_rate] @ every, matrices[0][has_rate] @ every)
    except np.linalg.LinAlgError:
        raise Inconclusive("the equations are singular at that amplitude") from None
