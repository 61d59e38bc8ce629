"""Mode ordering for D3Q15, whose modes meet so often that most waves cannot have their own rays."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import dispgen
import large
from codegen import _pipeline
from support import assert_same_set

TAU = 0.8
PHYSICAL = 4


@cache
def d3q15():
    return dispgen.from_dict(large.lattice_boltzmann(15, tau=TAU))


def mu_at(kernel, waves, **others):
    return kernel.mu(kx=waves[..., 0], ky=waves[..., 1], kz=waves[..., 2], dx=1, dt=1, **others)


def continued(kernel, end, steps=500):
    """Return μ on the way to a wave: from the kernel, and by continuation of NumPy's eigenvalues.

    The continuation takes its order from the first two points.
    """
    waves = np.linspace(0.05, 1, steps)[:, None] * end
    found = mu_at(kernel, waves)
    wanted = np.linalg.eigvals(large.lattice_boltzmann_matrix(15, waves, TAU))
    for n in range(steps):
        guess = found[n] if n < 2 else 2 * wanted[n - 1] - wanted[n - 2]
        _, order = linear_sum_assignment(abs(guess[:, None] - wanted[n]) ** 2)
        wanted[n] = wanted[n, order]
    return found, wanted


def test_every_wave_has_all_its_roots_whatever_else_is_in_the_call():
    waves = np.random.default_rng(0).uniform(-np.pi, np.pi, (24, 3))
    waves[:8] /= 2
    waves[::4, 2] = 0
    together = mu_at(d3q15().compile(), waves)
    matrices = large.lattice_boltzmann_matrix(15, waves, TAU)
    for found, wanted in zip(together, np.linalg.eigvals(matrices), strict=True):
        assert_same_set(found, wanted, 1e-11)
    kernel = d3q15().compile()
    mu_at(kernel, waves[-1], tau=1)  # what the probes find here must be forgotten
    alone = [mu_at(kernel, wave) for wave in waves[::-1]]
    np.testing.assert_array_equal(alone[::-1], together)


@pytest.mark.parametrize("end", [[0.24, -1.23, 0.83], [-0.31, -0.82, 1.22], [0.68, 0.79, 1.08]])
def test_the_physical_modes_of_resolved_waves_stay_on_their_branches(end):
    """On the way to each of these, the lattice of rays alone would exchange two modes."""
    found, wanted = continued(d3q15().compile(), end)
    np.testing.assert_allclose(found[:, :PHYSICAL], wanted[:, :PHYSICAL], 0, 1e-11)


def test_all_modes_stay_on_their_branches_along_a_ray_of_the_lattice():
    np.testing.assert_allclose(*continued(d3q15().compile(), [3, 1.5, 0.75]), 0, 1e-11)


def test_the_curves_of_a_figure_stay_on_their_branches_in_any_direction():
    kernel = _pipeline.spectrum(d3q15()._model).kernel
    np.testing.assert_allclose(*continued(kernel, [3, 1.3, -0.7]), 0, 1e-11)
