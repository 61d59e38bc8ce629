"""Both engines on the same schemes. They share the linearised equations and nothing after."""

import itertools
import math
import re

import numpy as np
import pytest

import dispgen
import drawn
from codegen._paths import TEMPLATES
from codegen._spectrum import strides
from support import UPWIND

pytestmark = pytest.mark.usefixtures("unoptimised")

K = np.array([1e-7, 0.05, 0.7, 1.9, 3, -1.1])


@pytest.fixture(autouse=True)
def quick_compiles(monkeypatch):
    monkeypatch.setenv("DISPGEN_CFLAGS", "-O0")


def both(table, **options):
    return [dispgen.from_dict(table, engine=engine, **options) for engine in ("exact", "numeric")]


def assert_same_limit(exact, numeric, **values):
    wanted, found = (scheme.stability(**{"dx": 1} | values) for scheme in (exact, numeric))
    assert (found.verdict, found.method) == (wanted.verdict, "numeric")
    assert found.max_dt == pytest.approx(wanted.max_dt, 1e-7)
    return found


def assert_same_modes(exact, numeric, **values):
    one, other = exact.compile(), numeric.compile()
    assert (one.method, other.method) == ("exact", "numeric")
    assert (one.modes, one.physical_modes) == (other.modes, other.physical_modes)
    point = {"k": K, "dx": 1, "dt": 0.07} | values
    np.testing.assert_allclose(other.mu(**point), one.mu(**point), 0, 1e-11)
    physical = np.s_[:, : one.physical_modes]
    for name, floor in (("omega", 0), ("damping", 1e-70), ("group_speed", 1e-9)):
        found, wanted = (getattr(kernel, name)(**point)[physical] for kernel in (other, one))
        np.testing.assert_allclose(found, wanted, 1e-7, floor, err_msg=name)


@pytest.mark.parametrize("seed", [*range(24), 27, 45, 51, 54, 90])
@pytest.mark.slow
def test_a_random_scheme(seed):
    exact, numeric = both(drawn.scheme(seed))
    assert_same_modes(exact, numeric)
    assert_same_limit(exact, numeric)
    if len(exact.unknowns) < 3:  # the exact series of three modes take seconds
        wanted, found = exact.errors(0), numeric.errors()
        assert (found.order, found.space_order, found.time_order) == (
            wanted.order,
            wanted.space_order,
            wanted.time_order,
        )


@pytest.mark.parametrize("name", ["fdvm1", "fdvm2", "fd-centred", "fd-lax-wendroff"])
@pytest.mark.slow
def test_a_serre_scheme_in_a_current(name, monkeypatch):
    """Long waves set two of these limits, and the last grows by O(dt^2) at every step."""
    monkeypatch.delenv("DISPGEN_CFLAGS")  # other tests compile these too
    exact, numeric = (dispgen.load(name, engine=engine) for engine in (None, "numeric"))
    assert_same_modes(exact, numeric, U=1)
    assert_same_limit(exact, numeric, U=1)
    assert_same_limit(exact, numeric, U=1, dx=1e-4)


CENTRED, SECOND = "(q[j+1] - q[j-1])/(2*dx)", "(q[j+1] - 2*q[j] + q[j-1])"
HARD = {
    "damping that vanishes at one angle": (
        f"s[j] = q[j+1] - q[j] + q[j-1]\nddt(q[j]) = -{CENTRED} - (s[j+1] - s[j] + s[j-1])/dx",
        {"time": "ssprk2"},
        "unstable",
    ),
    "a neutral mode and Adams-Bashforth": (f"ddt(q[j]) = -{CENTRED}", {"time": "ab2"}, "unstable"),
    "a neutral mode and leapfrog": (f"ddt(q[j]) = -{CENTRED}", {"time": "leapfrog"}, "conditional"),
    "complex": (f"ddt(q[j]) = 1j*{SECOND}/dx^2 - {CENTRED}", {"time": "rk4"}, "conditional"),
    "a step in the flux": (
        f"ddt(q[j]) = -{CENTRED} + dt*{SECOND}/(2*dx^2)",
        {"time": "euler"},
        "conditional",
    ),
    "a pde that grows": (
        f"ddt(q[j]) = q[j] + {SECOND}/dx^2",
        {"time": "euler", "pde": "ddt(q) = q + ddx(ddx(q))"},
        "conditional",
    ),
    "a mass matrix": (
        f"ddt((q[j+1] + 4*q[j] + q[j-1])/6) = {SECOND}/dx^2",
        {"time": "ssprk3"},
        "conditional",
    ),
    "a potential": (
        "p[j+1] - 2*p[j] + p[j-1] = dx^2*q[j]\nddt(q[j]) = (p[j+1] - p[j-1])/dx - q[j]",
        {"time": "backward-euler"},
        "stable",
    ),
    "a double root at rest": (
        "q[n+1, j] = 2*q[n, j] - q[n-1, j] + (dt/dx)^2*(q[n, j+1] - 2*q[n, j] + q[n, j-1])",
        {},
        "conditional",
    ),
    "a faint source": (
        "ddt(q[j]) = (q[j-1] - q[j])/dx + 1e-30*q[j]",
        {"time": "rk4"},
        "conditional",
    ),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.slow
def test_a_hard_limit(name):
    equations, keys, verdict = HARD[name]
    exact, numeric = both({"unknowns": ["q"], "equations": equations, **keys})
    assert assert_same_limit(exact, numeric).verdict == verdict


def test_the_other_convention_and_the_small_errors():
    schemes = [
        dispgen.loads(UPWIND, time="rk4", convention="kx-wt", engine=e)
        for e in ("exact", "numeric")
    ]
    assert_same_modes(*schemes)
    wanted, found = (s.compile().dispersion_error(k=K / 1e9, dx=1, dt=0.1) for s in schemes)
    np.testing.assert_allclose(found, wanted, 1e-6)


def near_crossing(time):
    """Three waves whose frequencies would cross, but for a coupling e."""
    slope = "({0}[j+{1}] - {0}[j-{1}])/(2*{1}*dx)".format
    equations = [
        f"ddt(u[j]) = -{slope('u', 1)} - e*{slope('v', 1)}",
        f"ddt(v[j]) = -1.5*{slope('v', 2)} - e*{slope('u', 1)} - e*{slope('w', 1)}",
        f"ddt(w[j]) = 0.7*{slope('w', 1)} - e*{slope('v', 1)}",
    ]
    return {"unknowns": [*"uvw"], "equations": equations, "parameters": {"e": 1}, "time": time}


def all_followers(table, monkeypatch):
    """The C for a polynomial, the C for eigenvalues, and NumPy."""
    kernels = [scheme.compile() for scheme in both(table)]
    monkeypatch.setenv("CC", "no-such-compiler")
    in_numpy = dispgen.from_dict(table, engine="numeric").compile()
    assert not in_numpy._call.is_compiled
    return [*kernels, in_numpy]


@pytest.mark.parametrize("time", ["rk4", "ab2"])
@pytest.mark.slow
def test_the_places_where_two_branches_nearly_cross(time, monkeypatch):
    """A symmetric coupling keeps the branches apart, so they stay in the order of eigvalsh."""
    k, dt = np.linspace(0.05, 3.1, 20), 0.01
    one, two = np.sin(k), np.sin(2 * k) / 2
    for kernel in all_followers(near_crossing(time), monkeypatch):
        for e in 10.0 ** -np.arange(1, 9):
            rows = [
                [one, e * one, 0 * k],
                [e * one, 1.5 * two, e * one],
                [0 * k, e * one, -0.7 * one],
            ]
            wanted = np.linalg.eigvalsh(-np.array(rows).transpose(2, 0, 1))
            omega = kernel.omega(k=k, dx=1, dt=dt, e=e)[:, :3]
            np.testing.assert_allclose(omega.real, wanted, 0, 1e-4, err_msg=f"e = {e}")


@pytest.mark.parametrize("sign", ["+", "-"])
@pytest.mark.slow
def test_the_places_of_a_closed_form_where_its_branches_nearly_cross(sign, monkeypatch):
    """With opposite signs, the two meet at branch points and grow in between."""
    table = near_crossing("rk4")
    first, second, _ = table["equations"]
    lines = [first.replace("- e*", f"{sign} e*"), second.rpartition(" - e*")[0]]
    closed, *others = all_followers(table | {"unknowns": [*"uv"], "equations": lines}, monkeypatch)
    point = {"k": np.linspace(-3.1, 3.1, 40), "dx": 1, "dt": 0.1}
    for kernel, e in itertools.product(others, 10.0 ** -np.arange(1, 9)):
        np.testing.assert_allclose(kernel.mu(**point, e=e), closed.mu(**point, e=e), 0, 1e-9)


@pytest.mark.slow
def test_a_constant_mode_keeps_its_place_where_two_others_meet_at_it(monkeypatch):
    """In still water the spurious mode is -1, and past the limit the physical ones pass there."""
    kernels = [dispgen.load("fd-lax-wendroff", engine=e).compile() for e in ("exact", "numeric")]
    monkeypatch.setenv("CC", "no-such-compiler")
    kernels.append(dispgen.load("fd-lax-wendroff", engine="numeric").compile())
    point = {"k": np.linspace(0.1, 3.1, 16)[:, None], "dx": 1, "dt": [0.85, 1.2, 2], "U": 0}
    for kernel in kernels:
        np.testing.assert_allclose(kernel.mu(**point)[..., 2], -1, 1e-9)


def test_the_c_follows_by_the_same_numbers_as_numpy():
    source = (TEMPLATES / "c" / "strides.c").read_text(encoding="utf-8")
    in_c = {
        name: float.fromhex(text) if "x" in text else float(text)
        for name, text in re.findall(r"#define DG_(\w+) (\S+)", source)
    }
    assert in_c == {name: value for name, value in vars(strides).items() if name.isupper()}


@pytest.mark.parametrize("engine", ["exact", "numeric"])
@pytest.mark.slow
def test_branches_cross_wherever_the_nodes_of_a_walk_fall(engine):
    kernel = dispgen.from_dict(near_crossing("ab2"), engine=engine).compile()
    k, speeds = 3.1, np.array([1.5 * math.cos(3.1), 1, -0.7])
    for dt in [*np.linspace(0.01, 0.3, 59), *np.linspace(0.01, 0.3, 150)[15:20]]:
        mu = kernel.mu(k=k, dx=1, dt=dt, e=0)[:3]
        np.testing.assert_allclose(mu.imag / dt, -speeds * math.sin(k), 1e-3)


@pytest.mark.parametrize("engine", ["exact", "numeric"])
def test_a_pair_past_its_limit_has_the_places_of_one_axis(engine):
    dt = np.linspace(1.01, 2, 30)
    line = dispgen.load("wave-staggered").compile().mu(k=3, dx=1, dt=dt)
    yee = dispgen.load("yee-2d", engine=engine)
    np.testing.assert_allclose(yee.compile().mu(kx=3, ky=0, dx=1, dt=dt)[:, ::2], line, 1e-11)
    damping = yee.compile().damping(kx=3, ky=0, dx=1, dt=dt)[:, ::2]
    np.testing.assert_allclose(damping, -np.log(abs(line)) / dt[:, None], 1e-9)
    assert yee.stability(dx=1).critical_mode == 2


@pytest.mark.parametrize("engine", ["exact", "numeric"])
def test_the_view_of_a_fully_discrete_scheme_as_its_step_shrinks(engine):
    yee = dispgen.load("yee-2d", engine=engine).compile()
    fastest = math.hypot(2 * math.sin(1 / 2), math.sin(1))
    omega = yee.space.omega(kx=1, ky=1, dx=1, dy=2)
    np.testing.assert_allclose(omega, [-fastest, 0, fastest], 1e-12)
    keys = {"unknowns": ["q"], "equations": "q[n+1, j] = exp(-dt)*(q[n, j] - dt*q[n, j-1]/dx)"}
    decaying = dispgen.from_dict(keys, engine=engine).compile()
    assert decaying.space.omega(k=1, dx=1) == pytest.approx(1j * (1 + np.exp(-1j)), 1e-12)
    with pytest.raises(dispgen.InputError, match="no limit as dt tends to 0"):
        dispgen.load("lax-friedrichs", engine=engine).compile().space.omega(k=1, dx=1)


def test_a_mode_counts_however_small_the_defaults_make_it():
    keys = {"unknowns": ["p", "q"], "parameters": {"r": 1e6}}
    lines = ["p[n+1, j] = p[n, j] + q[n, j-1]", "q[n+1, j] = exp(-r*dt)*(q[n, j] + p[n, j+1])/3"]
    kernel = dispgen.from_dict(keys | {"equations": lines}, engine="numeric").compile()
    assert kernel.modes == 1  # the two rows are in proportion, whatever r is
    lines[0] = "p[n+1, j] = p[n, j] + q[n, j-1]/2"
    assert dispgen.from_dict(keys | {"equations": lines}, engine="numeric").compile().modes == 2
