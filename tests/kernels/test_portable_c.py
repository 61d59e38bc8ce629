"""The generated C on its own, as someone's solver would use it."""

import subprocess

import numpy as np
import pytest

from codegen import _pipeline
from support import ROOT, SERRE, assert_same_set, complexes, need, reference

FOLDER = ROOT / "generated" / "c"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
MAIN = """
#include <stdio.h>
#include <stdlib.h>
#include "%(prefix)s.h"

int main(void)
{
    double k, dx, dt, g, H, U, mu[8];
    while (scanf("%%lf %%lf %%lf %%lf %%lf %%lf", &k, &dx, &dt, &g, &H, &U) == 6) {
        if (U == 0 ? %(prefix)s_still_mu(k, dx, dt, g, H, mu)
                   : %(prefix)s_mu(k, dx, dt, g, H, U, mu)) return 1;
        for (int n = 0; n < 2 * %(modes)d; n++) printf("%%.17g ", mu[n]);
        puts("");
        /* Arrays of awkward lengths, with no room to spare for a sanitizer to miss an overrun. */
        for (size_t n = 1; n < 140; n += 65) {
            double *ks = malloc(n * sizeof *ks), *out;
            const double *const in[] = {ks, &dx, &dt, &g, &H, &U};
            const ptrdiff_t step[] = {1, 0, 0, 0, 0, 0};
            for (size_t p = 0; p < n; p++) ks[p] = k * (double)p / 20;
            %(calls)s
            free(ks);
        }
    }
    return 0;
}
"""
CALL = "out = malloc(n * %d * sizeof *out); if (%s(n, in, step, out)) return 1; free(out);"
BUILDS = {
    "sanitizers": ("gcc", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"),
    "no AVX2": ("clang", "-O1"),
    "no vectors": ("gcc", "-O1", "-DDISPGEN_NO_VECTORS"),
}


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_every_file_compiles_without_a_warning(compiler):
    need(compiler)
    sources = sorted(FOLDER.glob("*.c"))
    assert len(sources) == len(SERRE)
    subprocess.run([compiler, *STRICT, "-march=native", "-fsyntax-only", *sources], check=True)


@pytest.mark.parametrize("name", ["upwind", "leapfrog"])
@pytest.mark.slow
def test_the_optimiser_finds_nothing_to_warn_of(name, tmp_path):
    need("gcc")
    for file, text in _pipeline.c_files(_pipeline.read(name)).items():
        (tmp_path / file).write_text(text)
    subprocess.run(["gcc", *STRICT, "-O2", "-c", f"{name}.c"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("fdvm1", "sanitizers"),
        ("fd-lax-wendroff", "sanitizers"),
        ("fdvm3", "no AVX2"),
        ("fd-centred", "no AVX2"),
        ("fd-centred", "no vectors"),
    ],
)
@pytest.mark.slow
def test_a_c_program_gets_the_reference_values(name, build, tmp_path):
    compiler, *flags = BUILDS[build]
    need(compiler)
    rows, prefix = (
        [row for row in reference("points") if row["scheme"] == name],
        name.replace("-", "_"),
    )
    modes = len(rows[0]["mu"])
    widths = {
        "omega": 2 * modes,
        "damping": modes,
        "group_speed": modes,
        "dispersion_error": 2,
        "amplification": 2 * modes**2,
    }
    calls = (
        CALL % (width, f"{prefix}{still}_array_{kernel}")
        for kernel, width in widths.items()
        for still in ("", "_still")
    )
    (tmp_path / "main.c").write_text(
        MAIN % {"prefix": prefix, "modes": modes, "calls": "\n".join(calls)}
    )
    sources = [tmp_path / "main.c", FOLDER / f"{prefix}.c"]
    subprocess.run(
        [compiler, *STRICT, *flags, f"-I{FOLDER}", *sources, "-lm", "-o", tmp_path / "main"],
        check=True,
    )
    points = ({"g": 9.81, "H": 1, "U": 0, **row, **row["set"]} for row in rows)
    given = "\n".join("{k} {dx} {dt} {g} {H} {U}".format(**point) for point in points)
    # The leak checker needs ptrace, which containers often forbid; the kernels never allocate.
    done = subprocess.run(
        [tmp_path / "main"],
        input=given,
        capture_output=True,
        text=True,
        env={"ASAN_OPTIONS": "detect_leaks=0"},
    )
    assert (done.returncode, done.stderr) == (0, "")
    for row, line in zip(rows, done.stdout.splitlines(), strict=True):
        assert_same_set(np.array(line.split(), float).view(complex), complexes(row["mu"]), 1e-13)


UNSAFE_MAIN = """
#include <stdio.h>
#include "upwind.h"
int main(void)
{
    double omega[2] = {0, 0};
    const int status = upwind_omega(1, 1, 0.5, 1, omega);
    printf("%d %.17g %.17g", status, omega[0], omega[1]);
    return 0;
}
"""


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(
    "flags",
    [
        "-funsafe-math-optimizations",
        "-Ofast -fno-finite-math-only",
        "-fassociative-math -fno-signed-zeros -fno-trapping-math",
        "-ffinite-math-only",
        "-fsingle-precision-constant",
    ],
)
def test_under_unsafe_flags_the_result_is_right_or_refused(compiler, flags, tmp_path):
    need(compiler)
    files = _pipeline.c_files(_pipeline.read("upwind")) | {"main.c": UNSAFE_MAIN}
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    command = [compiler, "-O1", *flags.split(), "main.c", "upwind.c", "-lm", "-o", "main"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    if done.returncode:
        assert "IEEE" in done.stderr or "must_be_doubles" in done.stderr
        return
    status, *omega = map(float, subprocess.check_output([tmp_path / "main"]).split())
    assert status == -2 or (status, omega) == (0, pytest.approx([-1, -4 * np.log(np.cos(0.5)) / 2]))
