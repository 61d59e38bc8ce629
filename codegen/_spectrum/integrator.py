"""What an integrator makes of the rates λ of a method of lines: the roots μ of Σ μˡ T_l(λΔt).

`levels[l]` holds the coefficients of T_l, by rising powers of z = λΔt.
"""

from __future__ import annotations

from collections.abc import Sequence

import flint
import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from .._algebra.rational import horner
from .arrays import Complexes, Reals
from .balls import NoValue, identity, solve
from .eigenvalues import ROUNDING, Estimates, polynomial_roots
from .refinement import Root, never, roots_of

BallLevels = Sequence[Sequence[flint.acb]]


def rough_steps(levels: Complexes, z: Complexes) -> Complexes:
    """The μ of each z, on a new last axis."""
    with np.errstate(all="ignore"):
        return polynomial_roots(polyval(z, levels.T))


def estimated_steps(levels: Complexes, rates: Estimates, dt: float | Reals) -> Estimates:
    """The same with errors and slopes, which pass through dμ/dλ = -Δt (∂p/∂z)/(∂p/∂μ).

    The time step may be a column, with a row for each point.
    """
    z = rates.roots * dt
    dt = np.expand_dims(dt, -1)
    mu = rough_steps(levels, z)
    with np.errstate(all="ignore"):
        along_mu = _at_roots(polyder(polyval(z, levels.T)), mu)
        along_z = _at_roots(polyval(z, polyder(levels.T)), mu)
        gain = -dt * along_z / along_mu
        rounding = ROUNDING * _at_roots(polyval(abs(z), abs(levels.T)), abs(mu)) / abs(along_mu)
        # Where the gain vanishes, the term of second order is what is left.
        shift = dt * rates.noise[..., None]
        noise = abs(gain) * rates.noise[..., None] + (shift / (1 + abs(z[..., None]))) ** 2
        slopes = gain * rates.slopes[..., None]
        slope_noise = abs(gain) * rates.slope_noise[..., None]
    fields = mu, noise + rounding, slopes, slope_noise
    return Estimates._make(field.reshape(len(z), -1) for field in fields)


def _at_roots(coefficients: Complexes, mu: Complexes) -> Complexes:
    """The polynomial in μ of each z, at each of the μ of that z."""
    return polyval(mu, coefficients[..., None], tensor=False)


def precise_steps(levels: BallLevels, rate: Root, dt: flint.arb) -> list[Root]:
    """The μ of one rate. Raises NoValue at a pole of an implicit method."""
    error = flint.arb(0, rate.error)
    z = (rate.value + flint.acb(error, error)) * dt
    *older, newest = (horner(level, z) for level in levels)
    if newest.contains(0):
        raise NoValue
    top_row = [-coefficient / newest for coefficient in reversed(older)]
    return roots_of(flint.acb_mat([top_row, *_moved_on(1, len(older))]), never)


def _moved_on(size: int, ages: int) -> list[list[int]]:
    """The rows of a step matrix that make each level one step older."""
    return [[int(m == n) for m in range(size * ages)] for n in range(size * (ages - 1))]


def step_matrix(levels: BallLevels, z: flint.acb_mat) -> flint.acb_mat:
    """The amplification matrix on (qⁿ, qⁿ⁻¹, ...), for z = -ΔtF. Raises NoValue."""
    size = z.nrows()
    unit = identity(z.nrows())
    *older, newest = (horner([unit * part for part in level], z) for level in levels)
    blocks = [-block for block in reversed(older)]
    if newest != unit:
        blocks = [solve(newest, block) for block in blocks]
    rows = [block.tolist() for block in blocks]
    top = [[entry for block in rows for entry in block[n]] for n in range(size)]
    if not all(entry.is_finite() for row in top for entry in row):
        raise NoValue
    return flint.acb_mat([*top, *_moved_on(size, len(older))])


def rough_step_matrices(levels: Complexes, z: Complexes) -> Complexes:
    """The same in doubles, for a matrix at each point."""
    size = z.shape[1]
    blocks = []
    for level in levels:
        block = np.zeros_like(z)
        for coefficient in np.trim_zeros(level, "b")[::-1]:
            block = block @ z + coefficient * np.eye(size)
        blocks.append(block)
    top = -np.concatenate(blocks[-2::-1], axis=2)
    if levels[-1, 1:].any():
        top = np.linalg.solve(blocks[-1], top)
    older = np.eye(top.shape[2] - size, top.shape[2])
    return np.concatenate([top, np.broadcast_to(older, (len(z), *older.shape))], axis=1)
