"""Both engines on the same schemes. They share the linearised equations and nothing after."""

import numpy as np
import pytest

import dispgen
import drawn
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
