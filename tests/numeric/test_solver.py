"""The eigenvalue solver in the C, against LAPACK and FLINT."""

from functools import cache

import flint
import numpy as np
import pytest

import dispgen
import large
from codegen._c.running import compiler, runtime
from support import assert_same_set

HARNESS = """
void solve(int size, size_t count, const double *matrices, double *roots, double *noise)
{
    dg_pool pool = {NULL, 0};
    const dg_solver solver = dg_new_solver(&pool, size);
    dg_eigenvalue *const found = dg_allocate(&pool, size, sizeof *found);
    for (size_t first = 0; first < count; first += DG_LANES) {
        dg_clear(solver.given.errors);
        DG_EACH_LANE for (int n = 0; n < size * size; n++) {
            const size_t at = 2 * ((first + lane < count ? first + lane : first) * size * size + n);
            DG_LANE(solver.given.values.entries[n].re, lane) = matrices[at];
            DG_LANE(solver.given.values.entries[n].im, lane) = matrices[at + 1];
        }
        dg_eigenvalues(&solver, size, noise ? DG_ERRORS : DG_VALUES, 0, found);
        DG_EACH_LANE for (int n = 0; first + lane < count && n < size; n++) {
            const size_t at = (first + lane) * size + n;
            roots[2 * at] = DG_LANE(found[n].value.re, lane);
            roots[2 * at + 1] = DG_LANE(found[n].value.im, lane);
            if (noise) noise[at] = DG_LANE(found[n].noise, lane);
        }
    }
    dg_release(pool);
}
"""
PARTS = "statuses", "vectors", "numeric/algebra", "numeric/qr", "numeric/eigenvalues"


@cache
def library():
    declaration = "void solve(int, size_t, const double *, double *, double *);"
    return compiler.load({"solver.c": runtime._HEAD + runtime._text(*PARTS) + HARNESS}, declaration)


def solved(matrices, with_noise=False):
    ffi, functions = library()
    matrices = np.ascontiguousarray(matrices, complex)
    roots, noise = np.empty(matrices.shape[:2], complex), np.empty(matrices.shape[:2])
    buffers = [ffi.from_buffer("double[]", array) for array in (matrices, roots, noise)]
    functions.solve(*roots.shape[::-1], *buffers[:2], buffers[2] if with_noise else ffi.NULL)
    return (roots, noise) if with_noise else roots


def by_flint(matrix):
    with flint.ctx.workprec(600):
        return np.array(list(map(complex, flint.acb_mat(matrix.tolist()).eig(algorithm="approx"))))


def random(draw, count, size):
    return draw.normal(size=(count, size, size, 2)).view(complex)[..., 0]


def unitary(draw, count, size):
    """The first ones are cyclic shifts, on which the usual shift makes no progress."""
    matrices = np.linalg.qr(random(draw, count, size))[0]
    matrices[:2] = [np.roll(np.eye(size), shift, axis=0) for shift in (1, -1)]
    return matrices


def graded(draw, count, size):
    """Each unknown has its own unit, over sixty decades."""
    units = 10 ** draw.uniform(-30, 30, (count, size))
    return random(draw, count, size) * units[:, :, None] / units[:, None, :]


def one_way(draw, count, size):
    """The last unknown is driven by the others, in a huge unit, and drives none of them."""
    matrices = random(draw, count, size)
    matrices[:, :-1, -1] = 0
    matrices[:, -1, :-1] *= 1e12
    return matrices


def defective(draw, count, size):
    """Whole numbers, so that the Jordan chain of length 3 at the eigenvalue 2 is exact."""
    jordan = np.diag([2, 2, 2, *range(-1, 2 - size, -1)]) + np.diag([1, 1, *[0] * (size - 3)], 1)
    basis = np.tril(draw.integers(-1, 2, (count, size, size)), -1) + np.eye(size)
    basis = basis @ basis.swapaxes(1, 2)
    return (basis @ jordan @ np.linalg.inv(basis).round()).astype(complex)


@pytest.mark.parametrize("size", [1, 2, 3, 5, 9, 16, 64])
@pytest.mark.parametrize("kind", [random, unitary, graded, one_way])
def test_it_agrees_with_lapack(kind, size):
    matrices = kind(np.random.default_rng(size), 3 + 400 // size**2, size)
    for found, wanted in zip(solved(matrices), np.linalg.eigvals(matrices), strict=True):
        assert_same_set(found, wanted, 0, 2e-13 * abs(wanted).max())


@pytest.mark.parametrize("size", [3, 6])
@pytest.mark.parametrize("kind", [random, unitary, graded, one_way, defective])
def test_each_root_is_within_its_bound_of_the_true_one(kind, size):
    matrices = kind(np.random.default_rng(size), 9, size)
    for matrix, roots, noise in zip(matrices, *solved(matrices, with_noise=True), strict=True):
        true = by_flint(matrix)
        assert np.all(abs(roots[:, None] - true).min(axis=1) <= noise)
        # The chain costs two thirds of the digits, and the bounds must not be idle elsewhere.
        assert_same_set(roots, true, 0, 1e-3 if kind is defective else 1e-13 * abs(true).max())
        assert kind is defective or noise.max() < 1e-11 * abs(true).max()


@pytest.mark.parametrize("scale", [1e-120, 1e120])
def test_the_size_of_the_matrix_does_not_matter(scale):
    matrices = random(np.random.default_rng(0), 4, 5)
    for found, wanted in zip(solved(matrices * scale), np.linalg.eigvals(matrices), strict=True):
        assert_same_set(found / scale, wanted, 0, 1e-13)


@pytest.mark.parametrize("with_noise", [False, True])
def test_a_result_does_not_depend_on_its_neighbours(with_noise):
    draw = np.random.default_rng(1)
    kinds = [kind(draw, 7, 6) for kind in (random, unitary, graded, one_way, defective)]
    special = [np.zeros((6, 6)), np.eye(6, k=1), np.eye(6), np.full((6, 6), np.nan)]
    matrices = draw.permutation(np.concatenate([*kinds, special]))
    alone = np.concatenate([solved(matrix[None], with_noise) for matrix in matrices], axis=-2)
    np.testing.assert_array_equal(alone, solved(matrices, with_noise))
    assert np.isnan(solved(matrices)).any(axis=1).sum() == 1


@pytest.mark.slow
def test_lapack_takes_over_where_the_steps_do_not_converge(monkeypatch):
    monkeypatch.setenv("DISPGEN_CFLAGS", "-O0 -DDG_MOST_QR_STEPS=1")
    scheme = dispgen.from_dict(large.dg(3, "ssprk3"), engine="numeric")
    kernel, theta = scheme.compile(), np.linspace(0.1, 3, 9)
    assert np.isnan(
        kernel._call._quantities((1.0, 1.0, 1.0))._compiled.offsets("space", theta[:, None])
    ).all()
    omega = kernel.space.omega(k=theta, dx=1)
    for found, flux in zip(omega, large.dg_flux_matrix(3, theta), strict=True):
        assert_same_set(found, np.linalg.eigvals(1j * flux), 1e-12)
    assert omega[:, 0] == pytest.approx(-theta, rel=1e-2)
    assert scheme.stability(dx=1).max_dt == pytest.approx(0.130, abs=5e-4)  # Cockburn and Shu
