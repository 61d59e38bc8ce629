"""The compiled kernels against the reference values, and against the paper's formulas."""

import mpmath as mp
import numpy as np
import pytest

import codegen
from support import (
    ROOT,
    SERRE,
    advection,
    assert_same_set,
    builtin,
    complexes,
    paper_omega,
    reference,
)

ANGLES = [*np.geomspace(1e-8, 1, 17), 2.0, 3.0, -0.7, -1e-5]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(120):
        yield


@pytest.mark.parametrize("name", SERRE)
def test_every_reference_point(name):
    kernel = builtin(name).compile()
    for row in (row for row in reference("points") if row["scheme"] == name):
        point = {key: row[key] for key in ("k", "dx", "dt")} | row["set"]
        assert_same_set(kernel.mu(**point), complexes(row["mu"]), 1e-13)
        omega, wanted = kernel.omega(**point), complexes(row["omega"])
        for values in (omega, wanted):  # at μ = -1 the sign of Re ω is free
            values.real[np.isclose(values.real, -np.pi / row["dt"], 1e-14, 0)] *= -1
        assert_same_set(omega, wanted, 1e-13)
        if "F" in row:
            np.testing.assert_allclose(kernel.F(**point), complexes(row["F"]), 1e-13)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("U", [0, 1, -1, 5, -5])
def test_omega_keeps_its_digits_for_long_waves(order, U):
    kernel = builtin(f"fdvm{order}").compile()
    for angle in ANGLES:
        point = {"k": angle * 4, "dx": 0.25, "dt": 0.015, "U": U}
        wanted = paper_omega(order, **point)
        assert_same_set(kernel.omega(**point), list(map(complex, wanted)), 1e-13)
        if not U:
            for damping in (kernel.damping(**point), kernel.omega(**point).imag):
                np.testing.assert_allclose(damping, [float(z.imag) for z in wanted], 1e-9)


def test_a_root_that_nearly_vanishes_keeps_its_digits():
    point = {"k": 1e-3, "dx": 0.25, "dt": 0.015, "U": 3.13}  # close to critical flow
    wanted = list(map(complex, paper_omega(3, **point)))
    assert_same_set(builtin("fdvm3").compile().omega(**point), wanted, 1e-12)


@pytest.mark.parametrize("U", [0, 1, -4])
def test_roots_that_crowd_at_one_and_minus_one(U):
    kernel, dx, dt = builtin("fd-centred").compile(), 0.5, 0.03
    for angle in ANGLES:
        s = dt * mp.sin(angle) / dx
        wave = s * mp.sqrt(mp.mpf(9.81) / (1 + 4 * mp.sin(mp.mpf(angle) / 2) ** 2 / (3 * dx**2)))
        physical = sorted(-mp.asin(s * U + sign * wave) / dt for sign in (1, -1))
        omega = kernel.omega(k=angle / dx, dx=dx, dt=dt, U=U)
        np.testing.assert_allclose(omega[:2], list(map(float, physical)), 1e-13)
        assert not omega.imag.any() and np.all(abs(omega[2:]) > 50)


def test_the_dispersion_error_is_right_far_below_rounding():
    for order, cells in [(2, 2**20), (2, 2**30), (3, 2**26), (1, 2**10), (3, 2**8)]:
        dx = 100 / cells
        dt = 0.5 * dx / 9.81**0.5
        exact = mp.mpf(0.5) * mp.sqrt(3 * mp.mpf(9.81) / mp.mpf(3.25))
        wanted = float(abs(paper_omega(order, 0.5, dx, dt)[1] - exact) / exact)
        found = builtin(f"fdvm{order}").compile().dispersion_error(k=0.5, dx=dx, dt=dt)
        np.testing.assert_allclose(found, wanted, 1e-6)
        assert cells != 2**20 or found[0] == pytest.approx(1.26e-14, 5e-3, abs=0)


@pytest.mark.parametrize("U", [0, 1])
def test_speeds(U):
    kernel, point = builtin("fdvm3").compile(), {"k": 2.0, "dx": 0.5, "dt": 0.03, "U": U}
    for mode in (0, 1):
        for view, dt in ((kernel, 0.03), (kernel.space, 1e-40)):
            omega = lambda k: paper_omega(3, k, 0.5, dt, U=U)[mode]  # noqa: B023, E731
            slope = (omega(2 + mp.mpf(1e-30)) - omega(2)) / 1e-30
            assert view.phase_speed(**point)[mode] == pytest.approx(
                float(-omega(2).real / 2), 1e-13
            )
            assert view.group_speed(**point)[mode] == pytest.approx(float(-slope.real), 1e-12)


@pytest.mark.parametrize("name", SERRE)
@pytest.mark.parametrize("U", [0, 1])
def test_k_zero_gives_the_limit(name, U):
    kernel, point = builtin(name).compile(), {"k": 0, "dx": 0.1, "dt": 0.01, "U": U}
    assert list(kernel.mu(**point)[:2]) == [1, 1] and not kernel.omega(**point)[:2].any()
    for speed in (kernel.phase_speed, kernel.group_speed):
        np.testing.assert_allclose(speed(**point)[:2], [U + 9.81**0.5, U - 9.81**0.5], 1e-12)


@pytest.mark.parametrize("name", SERRE)
def test_a_curve_stays_on_its_branch(name):
    mu = builtin(name).compile().mu(k=np.linspace(1e-3, 3.1, 3000), dx=1, dt=0.08, U=0.7)
    steps = abs(mu[1:, :, None] - mu[:-1, None, :])
    assert np.all(steps.argmin(axis=2) == np.arange(mu.shape[1]))


def test_upwind_at_courant_one_half():
    kernel = builtin("upwind").compile()
    assert kernel.mu(k=1, dx=1, dt=0.5)[0] == pytest.approx(
        0.7701511529340699 - 0.42073549240394825j, 3e-16, abs=0
    )
    assert kernel.damping(k=np.pi, dx=1, dt=0.5)[0] > 70


def test_coefficients_keep_their_values():
    scheme = advection("ddt(q[j]) = -10^20*q[j] + 1/3*(q[j+1] - q[j-1])/2", time="euler")
    found = scheme.compile().F(k=1, dx=1)[0, 0]
    assert found.real == 1e20 and found.imag == pytest.approx(-np.sin(1) / 3, 1e-15)


def test_whole_and_half_cells_in_one_stencil_keep_their_digits():
    kernel = advection("ddt(q[j]) = -2*a*(q[j] - q[j-1/2])/dx", time="euler").compile()
    for angle in (*ANGLES, 0, 9):
        wanted = 2 * (1 - mp.exp(-0.5j * mp.mpf(angle)))
        found = kernel.F(k=angle, dx=1)[0, 0]
        np.testing.assert_allclose(
            [found.real, found.imag], [float(wanted.real), float(wanted.imag)], 1e-14
        )


@pytest.mark.slow
def test_a_flux_with_the_step_in_it():
    equations = [
        f"ddt({q}[j]) = -({f})/(2*dx) + ({q}[j+1] - 2*{q}[j] + {q}[j-1])/(2*dt)"
        for q, f in [("q", "r[j+1] - r[j-1]"), ("r", "q[j+1] - q[j-1]"), ("s", "s[j+1] - s[j-1]")]
    ]
    scheme = advection(equations, unknowns=["q", "r", "s"], time="euler")
    wanted = np.cos(0.8) + 0.3j * np.sin(0.8) * np.array([1, -1, -1])
    assert_same_set(scheme.compile().mu(k=0.8, dx=1, dt=0.3), wanted, 1e-14)
    assert scheme.stability(dx=1).max_dt == pytest.approx(1)


def test_the_phase_speed_of_a_damped_mode_at_k_zero():
    # With μ² = (1 + 3z/2)μ - z/2 and z = -Δt(1 + ik), it is (dμ/dz)/μ.
    kernel = advection("ddt(q[j]) = -a*(q[j] - q[j-1])/dx - q[j]", time="ab2").compile()
    mu = np.roots([1, -1 + 1.5 * 0.2, -0.1])
    wanted = (1.5 * mu - 0.5) / (2 * mu - 0.7) / mu
    assert kernel.phase_speed(k=0, dx=1, dt=0.2)[0] == pytest.approx(wanted[np.argmax(mu)], 1e-13)


@pytest.mark.parametrize("k", [0, 1e-25, 1e-12])
def test_the_group_speed_of_a_double_spurious_mode(k):
    # Leapfrog's spurious modes mirror the physical ones, which both have speed a at long waves.
    kernel = codegen.load(ROOT / "tests" / "schemes" / "double-spurious.toml").compile()
    np.testing.assert_allclose(kernel.group_speed(k=k, dx=1, dt=0.2, a=2), [2, 2, -2, -2], 1e-10)


def test_the_group_speed_of_a_spurious_mode_that_vanishes_at_k_zero():
    # With z = -iν sin θ, AB2 has μ = z(1 - z + ...)/2, and AB3 has μ = ±√(5z/12)(1 + O(√z)).
    point = {"k": 0, "dx": 1, "dt": 0.2}
    assert builtin("centred", "ab2").compile().group_speed(**point)[1] == pytest.approx(-1, 1e-10)
    assert np.isinf(builtin("centred", "ab3").compile().group_speed(**point)[1:]).all()


@pytest.mark.parametrize("name", SERRE)
@pytest.mark.parametrize("U", [0, 1])
@pytest.mark.slow
def test_waves_so_long_that_powers_of_k_underflow(name, U):
    kernel, k = builtin(name).compile(), np.array([1e-31, 1e-80, 1e-160, 1e-301, 1e-9])
    speeds, point = np.array([U + 9.81**0.5, U - 9.81**0.5]), {"dx": 0.1, "dt": 0.01, "U": U}
    np.testing.assert_allclose(kernel.omega(k=k, **point)[:, :2].real, -np.outer(k, speeds), 1e-12)
    for speed in (kernel.phase_speed, kernel.group_speed):
        np.testing.assert_allclose(speed(k=k, **point)[:, :2], np.tile(speeds, (5, 1)), 1e-12)


def test_extreme_arguments_are_right_or_refused():
    kernel = builtin("upwind").compile()
    assert kernel.damping(k=1e-120, dx=1, dt=0.5)[0] == pytest.approx(0.25e-240, 1e-12, abs=0)
    assert builtin("centred").compile().omega(k=1, dx=1, dt=1e-40)[0] == pytest.approx(-np.sin(1))
    with pytest.raises(codegen.InputError, match="underflow"):
        kernel.damping(k=1, dx=1e-200, dt=0.5e-200)


@pytest.mark.slow
def test_damped_modes_keep_their_places_down_to_the_longest_waves():
    equations = [
        f"ddt({q}[j]) = -{c}*({q}[j] - {q}[j-1])/dx - {r}*{q}[j]" for q, c, r in ("q21", "r10")
    ]
    pde = ["ddt(q) + 2*ddx(q) = -q", "ddt(r) + ddx(r) = 0"]
    kernel = advection(equations, unknowns=["q", "r"], pde=pde, time="rk4").compile()
    damping = kernel.space.damping(k=np.geomspace(1e-10, 0.1, 10), dx=1)
    np.testing.assert_allclose(damping, np.tile([1, 0], (10, 1)), atol=0.02)
