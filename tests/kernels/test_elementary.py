"""The inlined elementary functions, in ulps against mpmath."""

import mpmath as mp
import numpy as np
import pytest

import fit_elementary
from codegen._c.running import compiler
from codegen._paths import TEMPLATES

HEAD = "".join(f"#include <{name}.h>\n" for name in "fenv math stddef stdint stdlib string".split())
SIZES = "#define DG_AXES 1\n#define DG_ARGUMENTS 2\n#define DG_POSITIVE 0\n#define DG_WIDEST 2\n"
HARNESS = """
void apply(int which, size_t n, const double *a, const double *b, double *first, double *second)
{
    const dg_block block = {DG_VECTORS, 0, 0, NULL, NULL};
    for (size_t at = 0; at < n; at += DG_POINTS) {
        dg_slot in[2], out[2];
        memset(out, 0, sizeof out);
        memcpy(in[0], a + at, sizeof(dg_slot));
        memcpy(in[1], b + at, sizeof(dg_slot));
        (which == 0 ? dg_sincos : which == 1 ? dg_atan2 : dg_log)(&block, in, out);
        memcpy(first + at, out[0], sizeof(dg_slot));
        memcpy(second + at, out[1], sizeof(dg_slot));
    }
}
"""
SPECIAL = [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, -5e-324, 1.0, -1.0, 1.7e308, -1.7e308]
DRAW = np.random.default_rng(0)


def apply(which, a, b):
    parts = (
        (TEMPLATES / "c" / f"{name}.c").read_text()
        for name in ("statuses", "vectors", "driver", "sincos", "elementary")
    )
    declaration = "void apply(int, size_t, double *, double *, double *, double *);"
    ffi, library = compiler.load(
        {"elementary.c": HEAD + SIZES + "".join(parts) + HARNESS}, declaration
    )
    data = np.zeros((4, -(-len(a) // 64) * 64))
    data[0], data[1] = np.resize(a, data.shape[1]), np.resize(b, data.shape[1])
    library.apply(which, data.shape[1], *(ffi.from_buffer("double[]", row) for row in data))
    return data[2:, : len(a)]


def every_size(count):
    return 2.0 ** DRAW.uniform(-1070, 1023, count) * DRAW.choice([-1, 1], count)


def worst_ulps(found, function, *arguments):
    with mp.workdps(40):
        wanted = [function(*map(mp.mpf, point)) for point in zip(*arguments, strict=True)]
        return max(
            abs(f - w) / np.spacing(abs(float(w))) for f, w in zip(found, wanted, strict=True)
        )


def assert_identical(found, wanted):
    np.testing.assert_array_equal(found, wanted)
    assert np.array_equal(np.signbit(found[found == 0]), np.signbit(wanted[found == 0]))


def test_sine_and_cosine():
    near_zeros = np.arange(1, 2700) * (np.pi / 2)
    x = np.concatenate(
        [DRAW.uniform(-7, 7, 4000), DRAW.uniform(0, 5000, 2000), near_zeros, every_size(1000)]
    )
    sine, cosine = apply(0, x, x)
    assert worst_ulps(sine, mp.sin, x) <= 2 and worst_ulps(cosine, mp.cos, x) <= 2


def test_the_angle():
    turn = np.concatenate([DRAW.uniform(-np.pi, np.pi, 6400), DRAW.uniform(-0.39, 0.39, 1280)])
    y, x = (
        np.append(3 * np.sin(turn), every_size(2000)),
        np.append(3 * np.cos(turn), every_size(2000)),
    )
    assert worst_ulps(apply(1, y, x)[0], mp.atan2, y, x) <= 2


def test_the_logarithm():
    excess = np.concatenate([DRAW.uniform(-0.28, 0.4, 3200), 10.0 ** DRAW.uniform(-300, -1, 1280)])
    assert worst_ulps(apply(2, 1 + excess, excess)[0], mp.log1p, excess) <= 2
    u = np.concatenate([DRAW.uniform(0, 4, 3200), abs(every_size(2000))])
    assert worst_ulps(apply(2, u, u - 1)[0], mp.log, u) <= 2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_zeros_infinities_and_nan():
    x = np.array(SPECIAL[:7])
    for found, function in zip(apply(0, x, x), (np.sin, np.cos), strict=True):
        assert_identical(found, function(x))
    x = np.array([*SPECIAL[:5], 1, -1])
    assert_identical(apply(2, x, x - 1)[0], np.log(x))
    y, x = (grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL))
    found, wanted = apply(1, y, x)[0], np.arctan2(y, x)
    np.testing.assert_allclose(found, wanted, 3e-16)
    assert np.array_equal(np.signbit(found[found == found]), np.signbit(wanted[found == found]))


def test_the_coefficients_are_those_that_the_script_fits():
    source = "".join((TEMPLATES / f"c/{name}.c").read_text() for name in ("sincos", "elementary"))
    fitted = [c for coefficients in fit_elementary.fits().values() for c in coefficients]
    assert len(fitted) == 30
    assert [c for c in fitted if repr(c) not in source] == []
