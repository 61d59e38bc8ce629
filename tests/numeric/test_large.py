"""Schemes past the reach of the exact engine, against matrices written out in NumPy."""

import math
import pickle
from functools import cache

import numpy as np
import pytest

import dispgen
import large
from codegen._c.printing import systems
from codegen._c.running import numeric
from codegen._symbol import recurrence
from support import ROOT, UPWIND, assert_same_set

FOLDER = ROOT / "tests" / "schemes"


@cache
def dg(degree, time="rk4", upwinding=1):
    return dispgen.from_dict(large.dg(degree, time, upwinding))


def rk4(z):
    return 1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24


def brute_limit(matrices, step):
    """By bisection on plain eigenvalues, which is sound where the growth is not weak."""
    rates, low, high = -np.linalg.eigvals(matrices), 0.0, 10.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if abs(step(rates * middle)).max() > 1 + 1e-11 else (middle, high)
    return low


@pytest.mark.parametrize("degree", [8, 63])
@pytest.mark.slow
def test_the_matrix_and_the_modes_of_dg(degree):
    kernel, k = dg(degree).compile(), np.array([0.3, -2.0])
    flux = large.dg_flux_matrix(degree, k * 0.5) * 3 / 0.5
    point = {"k": k, "dx": 0.5, "dt": 0.001 / degree, "a": 3}
    assert (kernel.method, kernel.modes, kernel.physical_modes) == ("numeric", degree + 1, 1)
    np.testing.assert_allclose(kernel.F(**point), flux, 0, 1e-14 * abs(flux).max())
    np.testing.assert_allclose(kernel.term("F_q2q1", **point), flux[:, 2, 1], 1e-13)
    for found, matrix in zip(kernel.mu(**point), flux, strict=True):
        assert_same_set(found, rk4(-point["dt"] * np.linalg.eigvals(matrix)), 1e-12)
    np.testing.assert_allclose(kernel.space.omega(**point)[:, 0], -3 * k, 1e-9)


def test_damping_far_below_rounding():
    """Upwind DG is a Pade approximant of exp, whose first error term is known."""
    p, theta = 8, np.array([1e-2])
    wanted = (math.factorial(p) / math.factorial(2 * p + 1)) ** 2 * theta ** (2 * p + 2) / 2
    space = dg(p).compile().space
    np.testing.assert_allclose(space.damping(k=theta, dx=1)[:, 0], wanted, 1e-5)
    np.testing.assert_allclose(space.dispersion_error(k=theta, dx=1)[:, 0], wanted / theta, 1e-3)
    assert space.group_speed(k=0, dx=1)[0] == space.phase_speed(k=0, dx=1)[0] == pytest.approx(1)


@pytest.mark.parametrize(("upwinding", "order"), [(1, 17), (0, 18)])
@pytest.mark.slow
def test_the_limit_and_the_orders_of_dg(upwinding, order):
    scheme = dg(8, upwinding=upwinding)
    matrices = large.dg_flux_matrix(8, np.linspace(0, np.pi, 4001), upwinding)
    assert scheme.stability(dx=1).max_dt == pytest.approx(brute_limit(matrices, rk4), 1e-6)
    errors = scheme.errors()
    assert (errors.order, errors.space_order, errors.time_order) == (4, order, 4)
    assert (errors.method, errors.modes) == ("numeric", ())


@pytest.mark.slow
def test_fully_discrete_schemes():
    leapfrog = dispgen.from_dict(large.dg_leapfrog(8))
    fastest = abs(np.linalg.eigvals(large.dg_flux_matrix(8, np.linspace(0, np.pi, 4001), 0))).max()
    assert leapfrog.stability(dx=1).max_dt == pytest.approx(1 / fastest, 1e-6)
    assert leapfrog.verify().run_error < 1e-10
    point = {"k": 0.7, "dx": 1.0, "dt": 0.01, "a": 1.0}
    closed = leapfrog.amplification.subs({leapfrog.symbols[n]: v for n, v in point.items()})
    np.testing.assert_allclose(
        np.array(closed, complex), leapfrog.compile().amplification(**point), 0, 1e-13
    )

    implicit = dispgen.from_dict(large.dense(10, None))
    z = -0.3 * np.linalg.eigvals(large.dense_flux_matrix(10, 0.7))
    assert_same_set(implicit.compile().mu(k=0.7, dx=1, dt=0.3), (2 + z) / (2 - z), 1e-12)
    assert implicit.stability(dx=1).verdict == "stable"
    assert implicit.verify().run_error < 1e-10


@pytest.mark.slow
def test_a_written_out_integrator_is_the_named_one():
    written, named = dispgen.from_dict(large.dg_written_out(8)), dg(8, "ab3")
    point = {"k": np.array([1e-5, 1.0, 3.0]), "dx": 1, "dt": 0.005}
    np.testing.assert_allclose(written.compile().mu(**point), named.compile().mu(**point), 0, 1e-10)
    assert written.stability(dx=1).max_dt == pytest.approx(named.stability(dx=1).max_dt, 1e-7)
    assert named.verify().run_error < 1e-10


def test_arrays_of_parameters_threads_and_pickles():
    kernel, k = dg(8).compile(), np.linspace(-30, 30, 1201)
    speeds = np.array([1.0, 2.0, 5.0])
    found = kernel.space.omega(k=k[:, None], dx=1, a=speeds)
    alone = pickle.loads(pickle.dumps(kernel)).space.omega(k=k, dx=1, threads=1)
    np.testing.assert_allclose(found, alone[:, None] * speeds[:, None], 0, 1e-10)
    resolved = abs(k) < 12  # the physical mode keeps its place through the turns of the angle
    np.testing.assert_allclose(alone[resolved, 0], -k[resolved], 2e-3)
    limits = dg(8).stability(dx=[1, 2], a=4)
    np.testing.assert_allclose(limits.max_dt, 0.03709781 * np.array([1, 2]) / 4, 1e-6)


@pytest.mark.parametrize(("degree", "upwinding"), [(3, 1), (8, 1), (8, 0)])
@pytest.mark.slow
def test_resolution_past_two_cells_a_wavelength(degree, upwinding):
    theta = np.linspace(0.01, (degree + 1) * np.pi, 20_000)
    rates = np.linalg.eigvals(large.dg_flux_matrix(degree, theta, upwinding))
    first = theta[np.argmax(abs(rates - 1j * theta[:, None]).min(axis=1) > 0.01 * theta)]
    found = dg(degree, upwinding=upwinding).resolution(0.01, courant=1e-4)
    assert found.points_per_wavelength == pytest.approx(2 * np.pi / first, 1e-3)
    assert found.unknowns_per_wavelength == found.points_per_wavelength * (degree + 1)


@pytest.mark.parametrize("upwinding", [1, 0])
def test_a_curve_follows_the_physical_mode_past_pi(upwinding):
    ax = dispgen.plot.phase_ratio(dg(8, upwinding=upwinding), space_only=True)
    x, y = max((line.get_data() for line in ax.lines), key=lambda data: np.ptp(data[1]))
    assert x[-1] == pytest.approx(9 * np.pi, 1e-3)
    np.testing.assert_allclose(y[x < 4 * np.pi], 1, 1e-2)


def test_what_has_no_closed_form_says_so(cli, answer):
    scheme = dg(8)
    assert scheme.mu is scheme.eigenvalues is scheme.characteristic_polynomial is None
    assert scheme.prove("F_qq = a*(1 - exp(-1j*k*dx))/dx") and len(scheme.terms) == 81
    assert "it has 9 unknowns" in answer("show", FOLDER / "dg8.toml", "mu")["notes"][0]
    status, _, errors = cli("series", FOLDER / "dg3-nested-roots.toml", "F_qq")
    assert status == 2 and "irrational constants" in errors
    with pytest.raises(dispgen.LimitError, match="limit of 8 unknowns"):
        dispgen.from_dict(large.dg(8), engine="exact")


def test_many_parameters_choose_the_numeric_engine_before_any_algebra(monkeypatch):
    monkeypatch.setattr("codegen._algebra.matrix.determinant", None)
    assert dispgen.from_dict(large.coupled(8, 20, 2)).compile().method == "numeric"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ddt(q[j]) = ", "0 = ", "no equation advances"),
        ("ddt(q[j]) = ", "ddt(q[j]) = ddt(q[j]) ", "one time derivative"),
        ("ddt(q[j]) = ", "p[j] = p[j] + 0*q[j]\nddt(q[j]) = p[j] ", "singular"),
        (
            "ddt(q[j]) = ",
            "p[j] + r[j] = q[j]\n2*p[j] + 2*r[j] = q[j]\nddt(q[j]) = p[j] ",
            "singular",
        ),
        ("ddt(q) + a", "ddt(ddt(q)) + a", "more than the scheme can carry"),
    ],
)
def test_mistakes_get_the_same_errors(old, new, message):
    for engine in ("exact", "numeric"):
        with pytest.raises(dispgen.SchemeError, match=message):
            dispgen.loads(UPWIND.replace(old, new), engine=engine)


def test_bad_arguments_are_refused():
    kernel = dg(8).compile()
    for name, value in (("k", np.nan), ("dx", 0), ("dt", -1), ("a", np.inf)):
        with pytest.raises(dispgen.InputError, match=f"{name} must be finite"):
            kernel.mu(**{"k": [1, 2], "dx": 1, "dt": 1} | {name: value})


def wrong_coefficient(patch):
    right = systems._pair
    patch.setattr(systems, "_pair", lambda number: right(number + (number == 17) * number / 10**6))


def wrong_root(patch):
    """In the tables that Python hands to the compiled solver."""
    right = numeric.approximate
    patch.setattr(numeric, "approximate", lambda n, _: right(n, {}) * (1 + (n == 17) / 10**6))


def wrong_plan(patch):
    """The compiled matrix and the precise one share this, so only the later checks can see it."""
    right = recurrence._centred
    patch.setattr(recurrence, "_centred", lambda place, terms: right(place, terms)[:-1])


@pytest.mark.parametrize("plant", [wrong_coefficient, wrong_root, wrong_plan])
@pytest.mark.slow
def test_a_planted_fault_is_caught(plant, monkeypatch, own_cache):
    plant(monkeypatch)
    with pytest.raises(dispgen.CheckError):
        dispgen.from_dict(large.dg(8)).verify()


@pytest.mark.slow
def test_build_report_and_sweep(answer, tmp_path):
    built = answer("build", FOLDER / "dg8.toml", "--out", tmp_path)
    assert built["method"] == "numeric" and "c/dg8.c" in built["files"]
    assert "no closed form" in (tmp_path / "latex" / "dg8-modes.tex").read_text()
    assert "int dg8_F(" in (tmp_path / "c" / "dg8.h").read_text()
    report = answer("report", FOLDER / "dg8.toml", "--out", tmp_path / "report")
    assert (
        report["notes"] == [] and "0.03709781" in (tmp_path / "report" / "report.tex").read_text()
    )
    words = "--k", "1:2:5", "--dx", "1", "--quantity", "F_q1q0", "--out", tmp_path / "entry.npy"
    assert answer("sweep", FOLDER / "dg8.toml", *words)["method"] == "numeric"
    wanted = large.dg_flux_matrix(8, np.linspace(1, 2, 5))[:, 1, 0]
    np.testing.assert_allclose(np.load(tmp_path / "entry.npy"), wanted, 1e-13)


@pytest.mark.slow
def test_threads_share_the_scan_of_the_time_step():
    """Crank-Nicolson is stable for a symmetric, viscous system. Its scan uses threads."""
    assert dispgen.from_dict(large.dense(32, None)).stability(dx=1).verdict == "stable"
