import multiprocessing
import pickle
import tracemalloc

import numpy as np
import pandas
import pint
import pytest
import xarray

import codegen
from support import builtin

STEPS = {"dx": 0.1, "dt": 0.01}


def upwind(k, dx, dt, a=1):
    return (1 - a * dt / dx * (1 - np.exp(-1j * np.multiply(k, dx))))[..., None]


@pytest.mark.parametrize(
    "k",
    [
        2,
        np.float32(2),
        [1, 2, 3],
        np.arange(200),
        np.arange(200.0)[::-3],
        np.arange(24.0).reshape(2, 3, 4).T,
        np.arange(9.0).astype(">f8"),
        np.frombuffer(b"\0" + np.arange(9.0).tobytes(), offset=1),
        np.broadcast_to(2.0, (3, 5)),
        np.empty((0, 3)),
    ],
    ids=range(10),
)
def test_any_real_array(k):
    found, wanted = (
        builtin("upwind").compile().mu(k=k, **STEPS),
        upwind(np.asarray(k, float), **STEPS),
    )
    assert found.dtype == np.complex128 and found.shape == wanted.shape
    np.testing.assert_allclose(found, wanted, 1e-14)


def test_every_argument_broadcasts():
    given = {
        "k": np.arange(3000.0),
        "dx": [[0.1], [0.2]],
        "dt": np.full((3, 1, 1), 0.01),
        "a": [[[[1]]], [[[-2]]]],
    }
    wanted = upwind(**{name: np.array(value) for name, value in given.items()})
    np.testing.assert_allclose(builtin("upwind").compile().mu(**given), wanted, 1e-12)


@pytest.mark.parametrize("name", ["fdvm3", "fd-lax-wendroff"])
@pytest.mark.parametrize("U", [0.0, 3.0])
def test_results_do_not_depend_on_threads_length_or_place(name, U):
    omega, k = builtin(name).compile().omega, np.linspace(-31, 31, 40_001)
    steps = {"dx": 0.1, "dt": 0.03, "U": U}
    whole = omega(k=k, **steps, threads=1)
    order = np.random.default_rng(0).permutation(len(k))
    assert np.array_equal(omega(k=k, **steps, threads=3), whole)
    assert np.array_equal(omega(k=k[order], **steps), whole[order])
    assert np.array_equal(omega(k=k[:99], **steps, H=np.ones(99)), whole[:99])
    for start, length in [(1, 1), (20_003, 2), (777, 65)]:
        assert np.array_equal(omega(k=k[start:][:length], **steps), whole[start:][:length])
        assert np.array_equal(omega(k=k[start], **steps), whole[start])


def test_a_broadcast_grid_is_not_copied_out():
    mu, out = builtin("upwind").compile().mu, np.empty((2000, 2000, 1), complex)
    tracemalloc.start()
    result = mu(k=np.arange(2000), a=np.ones((2000, 1)), **STEPS, out=out, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result is out and peak < out.nbytes / 16
    np.testing.assert_allclose(out[-1], upwind(np.arange(2000), **STEPS), 1e-12)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"k": [1, np.nan]}, "k must be finite"),
        ({"k": 1, "H": [1, -1]}, "H must be finite and positive"),
        ({"k": 1j}, "real number"),
        ({"k": "1"}, "real number"),
        ({"k": [1, 2], "H": [1, 2, 3]}, "broadcast"),
        ({"k": 1, "h": 1}, "Did you mean 'H'"),
        ({}, "k is needed"),
        ({"k": [1, 2], "out": np.empty((2, 2))}, "complex128"),
    ],
)
def test_bad_arguments(given, cause):
    with pytest.raises(codegen.InputError, match=cause):
        builtin("fdvm1").compile().omega(**given, **STEPS)


def _in_child(kernel, queue):
    queue.put(kernel.mu(k=np.arange(50_000.0), **STEPS, threads=2)[7])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_kernels_survive_pickling_and_a_fork():
    kernel = pickle.loads(pickle.dumps(builtin("upwind").compile()))
    kernel.mu(k=np.arange(50_000.0), **STEPS, threads=2)
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    child = context.Process(target=_in_child, args=(kernel, queue))
    child.start()
    np.testing.assert_allclose(queue.get(timeout=60), upwind(7, **STEPS), 1e-14)
    child.join()
    assert pickle.loads(pickle.dumps(builtin("upwind"))).F == builtin("upwind").F


@pytest.mark.parametrize(
    ("value", "lost"),
    [
        (xarray.DataArray([1.0, 2.0], dims="depth"), "labels"),
        (pandas.Series([1.0, 2.0], index=[1, 0]), "labels"),
        (pint.Quantity([1.0, 2.0], "km"), "units"),
        (pint.Quantity(1.0, "km"), "units"),
        ([pint.Quantity(1.0, "percent")], "units"),
    ],
    ids=range(5),
)
def test_labels_and_units_are_never_dropped(value, lost):
    scheme = builtin("upwind")
    with pytest.raises(codegen.InputError, match=f"{lost} would be lost"):
        scheme.compile().omega(k=1, a=value, **STEPS)
    with pytest.raises(codegen.InputError, match=f"{lost} would be lost"):
        scheme.stability(dx=value)
