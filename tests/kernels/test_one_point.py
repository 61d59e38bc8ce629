"""The plain C for one point, and builds of only some kernels."""

import re
import subprocess

import mpmath as mp
import numpy as np
import pytest

import dispgen
import large
from codegen import _pipeline
from codegen._c.running import compiler
from support import ROOT, UPWIND, builtin, need, paper_omega

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]


def function(source, name):
    """With its comment, as someone would copy it."""
    return re.search(rf"/\*(?:(?!\*/).)*\*/\nint {name}\(.*?\n\}}\n", source, re.DOTALL).group()


def called(files, name, count, *flags):
    ffi, library = compiler.load(files, f"int {name}({'double, ' * count}double *);", *flags)

    def call(*values, size=4):
        out = np.zeros(size)
        return getattr(library, name)(*values, ffi.from_buffer("double[]", out)), out.view(complex)

    return call


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_function_copied_out_alone_keeps_its_digits(order):
    name, source = f"fdvm{order}_omega", (ROOT / "generated" / "c" / f"fdvm{order}.c").read_text()
    text = function(source, name)
    assert source.index(text) < source.index("typedef") and "F[0, 1] = " in text
    omega = called({"alone.c": "#include <math.h>\n" + text}, name, 6, *STRICT)
    for U in (0, 1):
        for k in np.geomspace(1e-7, 30, 12):
            with mp.workdps(120):
                wanted = [complex(z) for z in paper_omega(order, k, 0.1, 0.01, U=U)]
            status, found = omega(k, 0.1, 0.01, 9.81, 1, U)
            assert status == 0
            np.testing.assert_allclose(sorted(found, key=np.real), wanted, 1e-13)
    assert omega(1, -1, 0.01, 9.81, 1, 0)[0] == omega(1e-200, 1, 0.01, 9.81, 1, 0)[0] == -3


def test_in_its_file_it_names_bad_arguments_and_takes_extreme_ones():
    files = _pipeline.c_files(builtin("upwind")._model, ["omega"])
    omega = called(files, "upwind_omega", 4, "-O0")
    assert omega(1, -1, 0.5, 1)[0] == 2 and omega(1, 1, 0.5, np.nan)[0] == 4
    status, found = omega(1e-200, 1, 0.5, 1)
    assert status == 0 and found[0] == pytest.approx(-1e-200, 1e-12, 0)


def test_parameters_keep_their_names_unless_c_has_a_use_for_them():
    names = ["t1", "out", "NAN", "double", "sin_half", "y1", "nu"]
    text = UPWIND.replace("-a*(", f"-a*{'*'.join(names)}*(") + "".join(f"{n} = 1\n" for n in names)
    files = _pipeline.c_files(dispgen.loads(text, name="odd")._model, ["F"])
    assert (
        "double a, double p_t1, " in files["odd.c"] and "double nu, double *out" in files["odd.c"]
    )
    status, found = called(files, "odd_F", 11, *STRICT, "-O0")(1, 1, 1, *[2] * 8)
    assert status == 0 and found[0] == pytest.approx(256 * (1 - np.exp(-1j)))


@pytest.mark.slow
def test_the_matrix_of_a_large_scheme_in_c():
    files = _pipeline.c_files(dispgen.from_dict(large.dg(8), name="big")._model)
    flux = called(files, "big_F", 4, *STRICT)
    status, found = flux(0.7, 1, 1, 1, size=162)
    assert status == 0 and flux(0.7, 0, 1, 1, size=162)[0] == 2
    np.testing.assert_allclose(found.reshape(9, 9), large.dg_flux_matrix(8, 0.7), 0, 1e-13)


@pytest.mark.parametrize(
    ("name", "kernels", "absent"),
    [
        ("upwind", "omega,F", ["wide_mul", "dg_roots", "upwind_mu"]),
        ("leapfrog", "mu", ["dg_compare", "leapfrog_omega"]),
        ("leapfrog", "amplification", ["wide_mul", "dg_roots"]),
        ("leapfrog", "dispersion-error", ["leapfrog_mu"]),
        ("upwind", "F_qq,dispersion_error", ["dg_roots"]),
    ],
)
@pytest.mark.slow
def test_a_build_of_some_kernels(name, kernels, absent, answer, tmp_path):
    need("gcc")
    answer("build", name, "--kernels", kernels, "--out", tmp_path)
    answer("build", name, "--kernels", kernels, "--out", tmp_path, "--check")
    source, header = ((tmp_path / "c" / f"{name}.{end}").read_text() for end in "ch")
    assert header.count("\nint ") == 2 * len(kernels.split(","))
    assert [word for word in absent if word in source] == []
    command = ["gcc", *STRICT, "-shared", "-fPIC", "-Wl,--no-undefined", f"{name}.c", "-lm"]
    subprocess.run(command, cwd=tmp_path / "c", check=True)


def test_an_unknown_kernel_is_refused(cli, tmp_path):
    status, _, errors = cli("build", "upwind", "--kernels", "omgea", "--out", tmp_path)
    assert status == 2 and "omega" in errors and not list(tmp_path.iterdir())


@pytest.mark.parametrize("k_first", [False, True])
@pytest.mark.slow
def test_a_grid_of_k_and_dt_has_the_bits_of_its_single_points(k_first):
    kernel, axes = (
        builtin("fd-centred").compile(),
        (np.linspace(-3, 3, 37), np.linspace(0.01, 0.3, 7)),
    )
    for sparse in (False, True):
        k, dt = np.meshgrid(*axes, indexing="ij" if k_first else "xy", sparse=sparse)
        wanted = [kernel.mu(k=a, dx=1, dt=b, U=1) for a, b in np.broadcast(k, dt)]
        np.testing.assert_array_equal(kernel.mu(k=k, dx=1, dt=dt, U=1).reshape(-1, 4), wanted)
