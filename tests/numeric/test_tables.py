"""Modes from tables: in Python, and in the generated C as someone's solver would call it."""

import subprocess
from functools import cache

import cffi
import numpy as np
import pytest

import dispgen
import large
from codegen import _pipeline
from support import ROOT, assert_same_set, need

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
ELASTIC = ROOT / "tests" / "schemes" / "elastic-si.toml"
VELOCITIES = np.array(
    [(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]
)
WEIGHTS = np.array([16, 4, 4, 4, 4, 1, 1, 1, 1]) / 36


def d2q9_matrix(k, tau, U):
    """Streaming after a BGK collision, with the equilibrium linearised about the flow."""
    along, between = VELOCITIES[:, :1] * U, VELOCITIES @ VELOCITIES.T
    equilibrium = 1 + 3 * between + 9 * along * between - 4.5 * along**2 - 3 * along.T + 1.5 * U**2
    collision = np.eye(9) + (WEIGHTS[:, None] * equilibrium - np.eye(9)) / tau
    return np.exp(-1j * VELOCITIES @ k)[:, None] * collision


def elastic_omega(kx, ky, dt):
    """The P and the S waves of the rock in that file, on unit cells, and the mode between them."""
    speeds = np.array([-2000, -1000, 0, 1000, 2000])
    return 2 / dt * np.arcsin(dt * speeds * np.hypot(np.sin(kx / 2), np.sin(ky / 2))[..., None])


@cache
def kernel_of(name):
    return dispgen.load(name).compile()


def test_elastic_waves_have_their_places_all_over_a_grid():
    kx, ky = np.linspace(-np.pi, np.pi, 41)[:, None], np.linspace(-3, 3, 37)
    omega = kernel_of(ELASTIC).omega(kx=kx, ky=ky, dx=1, dt=3e-4)
    np.testing.assert_allclose(omega, elastic_omega(kx, ky, 3e-4), rtol=1e-9, atol=0)


@pytest.mark.parametrize("tau", [1, 0.8])
def test_the_roots_of_d2q9(tau):
    waves = np.random.default_rng(0).uniform(-np.pi, np.pi, (50, 2))
    mu = kernel_of("d2q9").mu(kx=waves[:, 0], ky=waves[:, 1], dx=1, dt=1, tau=tau)
    for found, k in zip(mu, waves, strict=True):
        assert_same_set(found, np.linalg.eigvals(d2q9_matrix(k, tau, 0.1)), 0, 1e-11)


def test_modes_that_vanish_at_every_wave_keep_their_places():
    k = np.linspace(-3.1, 3.1, 60)
    point = {"kx": k[:, None], "ky": k, "dx": 1, "dt": 1}
    mu = kernel_of("d2q9").mu(**point)  # at tau = 1 the collision has rank 3
    assert np.all(mu[..., :3] != 0) and np.all(mu[..., 3:] == 0)
    assert np.all(kernel_of("d2q9").damping(**point)[..., 3:] == np.inf)


@pytest.mark.parametrize("degrees", [13, 30, 71, 152])
def test_the_lattice_gives_the_places_of_small_steps_along_the_ray(degrees):
    direction = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    waves = np.linspace(0.01, 3.1, 1500)[:, None] * direction
    mu = kernel_of("d2q9").mu(kx=waves[:, 0], ky=waves[:, 1], dx=1, dt=1, tau=0.8)
    nearest = abs(mu[1:, :, None] - mu[:-1, None, :]).argmin(axis=2)
    assert np.all(nearest[:, :3] == np.arange(3))


def test_a_result_does_not_depend_on_the_other_points_or_the_threads():
    draw, kernel = np.random.default_rng(1), dispgen.load("d2q9").compile()
    kx, ky = draw.uniform(-4, 4, (2, 4000))
    rest = {"dx": 1, "dt": 1, "tau": 0.55, "U": 0.2}
    alone = [kernel.mu(kx=kx[n], ky=ky[n], **rest) for n in range(40)]
    together = kernel_of("d2q9").mu(kx=kx, ky=ky, threads=2, **rest)
    np.testing.assert_array_equal(alone, together[:40])
    np.testing.assert_array_equal(
        kernel.mu(kx=kx[::-1], ky=ky[::-1], threads=1, **rest)[::-1], together
    )


def test_a_decay_under_rounding_is_not_taken_for_standing_still():
    equations = """
    ddt(u[j]) = -(u[j] - u[j-1])/dx - r*u[j] + (v[j] - u[j])
    ddt(v[j]) = (u[j] - u[j-1])/dx - r*v[j] - (v[j] - u[j])
    """
    table = {
        "unknowns": ["u", "v"],
        "time": "euler",
        "parameters": {"r": 0},
        "equations": equations,
    }
    space = dispgen.from_dict(table, engine="numeric").compile().space
    for rate in (0, 1e-25):  # u + v decays at that rate
        assert abs(space.omega(k=[1, 2], dx=1, r=rate)).min(axis=1) == pytest.approx(rate, 1e-9, 0)


class Linked:
    """The files that a build writes, compiled by themselves."""

    def __init__(self, scheme, folder, compiler="gcc", *flags):
        need(compiler)
        self.model, self.prefix = scheme._model, scheme.name.replace("-", "_")
        for name, text in _pipeline.c_files(self.model).items():
            (folder / name).write_text(text)
        command = [
            compiler,
            *STRICT,
            *flags,
            "-shared",
            "-fPIC",
            f"{self.prefix}.c",
            "-lm",
            "-o",
            "lib.so",
        ]
        subprocess.run(command, cwd=folder, check=True)
        self.header, self.ffi = (folder / f"{self.prefix}.h").read_text(), cffi.FFI()
        self.ffi.cdef(
            "\n".join(line for line in self.header.splitlines() if line.startswith("int "))
        )
        self.library = self.ffi.dlopen(str(folder / "lib.so"))

    def __call__(self, name, *arguments, status=0):
        """The doubles of each point, from the array form. The other form must agree."""
        columns = [
            np.array(column, float) for column in np.broadcast_arrays(*np.atleast_1d(*arguments))
        ]
        width = int(self.header.split(f" a point. */\nint {self.prefix}_{name}(")[0].split()[-2])
        out, first = np.empty((len(columns[0]), width)), np.empty(width)
        *addresses, many, one = (
            self.ffi.from_buffer("double[]", a) for a in (*columns, out, first)
        )
        function = getattr(self.library, f"{self.prefix}_array_{name}")
        assert function(len(out), addresses, [1] * len(columns), many) == status
        if not status:
            getattr(self.library, f"{self.prefix}_{name}")(*(column[0] for column in columns), one)
            np.testing.assert_array_equal(first, out[0])
        return out


@pytest.mark.parametrize(
    "build",
    [
        ("gcc",),
        pytest.param(("clang", "-O1"), marks=pytest.mark.slow),
        pytest.param(("gcc", "-O2", "-DDISPGEN_NO_VECTORS"), marks=pytest.mark.slow),
    ],
)
def test_the_c_of_elastic_waves(build, tmp_path):
    c, dt = Linked(dispgen.load(ELASTIC), tmp_path, *build), 3e-4
    kx, ky = np.random.default_rng(0).uniform(-3, 3, (2, 11))
    rest, wanted = (1, 1, dt, 2e9, 1e9, 1000), elastic_omega(kx, ky, dt)
    assert c("omega", kx, ky, *rest).view(complex) == pytest.approx(wanted, rel=1e-12, abs=0)
    assert c("mu", kx, ky, *rest).view(complex) == pytest.approx(np.exp(1j * dt * wanted), 1e-13)
    assert not c("damping", kx, ky, *rest).any()
    assert c("phase_speed", kx, ky, *rest) == pytest.approx(-wanted / np.hypot(kx, ky)[:, None])
    step = 1e-5
    slopes = [
        elastic_omega(kx - x, ky - y, dt) - elastic_omega(kx + x, ky + y, dt)
        for x, y in step * np.eye(2)
    ]
    assert c("group_speed", kx, ky, *rest) == pytest.approx(
        np.stack(slopes, -1).reshape(11, -1) / (2 * step), 1e-7
    )
    assert c("phase_speed", 0, 0, *rest)[0] == pytest.approx([2000, 1000, 0, -1000, -2000])
    c("mu", [1, np.nan], 1, *rest, status=1)
    c("mu", 1, 1, 1, 1, dt, 2e9, 1e9, -1000, status=8)
    assert "less accurate than dispgen in Python" in c.header


@pytest.mark.parametrize("time", ["rk4", pytest.param("ab3", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_c_of_a_large_method_of_lines(time, tmp_path):
    scheme = dispgen.from_dict(large.dg(8, time), convention="kx-wt")
    c, kernel = Linked(scheme, tmp_path), scheme.compile()
    k, dt = np.linspace(-20, 21, 12), np.repeat([0.002, 0.003], 6)
    for found, flux in zip(c("space_omega", k, 1, dt, 1), large.dg_flux_matrix(8, k), strict=True):
        assert_same_set(found.view(complex), np.linalg.eigvals(-1j * flux), 1e-12)
    for name in _pipeline.c_kernels(scheme._model):
        wanted = kernel._call(name, {"k": k, "dx": 1, "dt": dt}).reshape(12, -1).view(float)
        assert c(name, k, 1, dt, 1) == pytest.approx(wanted, 1e-9, 1e-10), name
    assert np.isnan(c("phase_speed", 1e-15, 1, 0.002, 1)[0, 0])  # doubles have no digit of it


def test_the_dispersion_error_of_a_closed_form_on_two_axes(tmp_path):
    c, (kx, ky, dt) = Linked(dispgen.load("yee-2d"), tmp_path), (0.7, -1.1, 0.4)
    omega = 2 / dt * np.arcsin(dt * np.hypot(np.sin(kx / 2), np.sin(ky / 2)))
    error = 1 - omega / np.hypot(kx, ky)
    defaults = c.model.parameters.values()
    assert c("dispersion_error", kx, ky, 1, 1, dt, *defaults)[0] == pytest.approx([error, 0, error])


SANITISED = """
#include <stdlib.h>
#include "d2q9.h"
int main(void)
{
    enum { N = 3001 };
    double *kx = malloc(N * sizeof *kx), *ky = malloc(N * sizeof *ky);
    double *out = malloc(18 * N * sizeof *out);
    const double one = 1, tau = 0.6, U = 0.2, *const in[] = {kx, ky, &one, &one, &one, &tau, &U};
    const ptrdiff_t step[] = {1, 1, 0, 0, 0, 0, 0};
    for (int n = 0; n < N; n++) kx[n] = n % 61 * 0.1 - 3, ky[n] = (n % 97 ? n % 53 : n) * 0.1;
    return d2q9_array_mu(N, in, step, out) || d2q9_array_group_speed(99, in, step, out)
           || d2q9_array_amplification(5, in, step, out);
}
"""


@pytest.mark.slow
def test_the_runtime_under_sanitizers(tmp_path):
    need("gcc")
    for name, text in (_pipeline.c_files(_pipeline.read("d2q9")) | {"main.c": SANITISED}).items():
        (tmp_path / name).write_text(text)
    flags = "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"
    command = ["gcc", *STRICT, *flags, "main.c", "d2q9.c", "-lm", "-o", "main"]
    subprocess.run(command, cwd=tmp_path, check=True)
    done = subprocess.run(
        [tmp_path / "main"], capture_output=True, env={"ASAN_OPTIONS": "detect_leaks=0"}
    )
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(
    "name",
    [
        "stiff-default-refused",
        "long-band",
        "stiff-decay-2d",
        pytest.param("ill-posed-vti", marks=pytest.mark.slow),
    ],
)
def test_the_checks_pass_where_doubles_lose_digits(name):
    found = dispgen.load(ROOT / "tests" / "schemes" / f"{name}.toml", engine="numeric").verify()
    assert found.kernel_errors["omega"] < 1e-9


def test_the_limit_of_small_steps_where_four_roots_crowd():
    kernel = dispgen.load(ROOT / "tests/schemes/ill-posed-vti.toml", engine="numeric").compile()
    x, y = (2 * np.sin(k / 2) ** 2 * 2 for k in (0.7, 1.9))
    squares = np.linalg.eigvals(4 * np.array([[1.2 * x, 1.4**0.5 * y], [1.4**0.5 * x, y]]) + 0j)
    wanted = [sign * root for root in np.sqrt(squares) for sign in (1, -1)]
    assert_same_set(kernel.space.omega(kx=0.7, ky=1.9, dx=1), wanted, 1e-9)
