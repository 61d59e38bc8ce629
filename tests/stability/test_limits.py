import math

import numpy as np
import pytest

import codegen
from codegen._studies.stability.batch.limits import sampled_limits
from support import ROOT, advection, builtin, reference

pytestmark = pytest.mark.usefixtures("unoptimised")


@pytest.mark.parametrize(
    "row", reference("limits"), ids=lambda r: f"{r['scheme']} {r['dx']} {r['set']}"
)
def test_every_reference_limit(row):
    found = builtin(row["scheme"]).stability(dx=row["dx"], **row["set"])
    assert found.verdict == row["verdict"]
    assert found.max_courant == pytest.approx(row["max_courant"], 1e-5)


@pytest.mark.parametrize(
    ("name", "time", "limit"),
    [
        ("centred", "euler", 0),
        ("centred", "ssprk2", 0),
        ("centred", "ssprk3", math.sqrt(3)),
        ("centred", "backward-euler", math.inf),
        ("centred", "crank-nicolson", math.inf),
        ("centred", "leapfrog", 1),
        ("centred", "ab2", 0),
        ("centred", "ab3", 12 / math.sqrt(275)),
        ("centred", "bdf2", math.inf),
        ("upwind3", "euler", 0),
        ("upwind3", "ssprk2", (2 / 3) ** (1 / 3)),
    ],
)
def test_textbook_limits(name, time, limit):
    found = builtin(name, time).stability(dx=0.3, a=2)
    assert found.max_courant == pytest.approx(limit, 1e-9, abs=0)
    assert found.verdict == {0: "unstable", math.inf: "stable"}.get(limit, "conditional")
    assert builtin(name, time).stability(
        dx=0.3, a=np.linspace(1, 2, 10)
    ).max_courant == pytest.approx(limit, 1e-7, abs=0)


def test_what_sets_the_limit():
    assert builtin("fdvm1").stability(dx=0.1, U=1).critical_kdx == 0
    assert builtin("upwind").stability(dx=1).critical_kdx == pytest.approx(math.pi)
    assert builtin("compact4").stability(dx=1).critical_kdx == pytest.approx(2 * math.pi / 3, 1e-5)


def test_growth():
    found = builtin("upwind").stability(dx=1, dt=1.25)
    assert (found.growth_per_step, found.growth_rate) == pytest.approx((0.5, math.log(1.5) / 1.25))
    found = builtin("centred", "euler").stability(dx=1)
    assert (found.dt, found.growth_per_step) == pytest.approx((0.5, math.sqrt(1.25) - 1))
    assert found.critical_kdx == pytest.approx(math.pi / 2, 1e-6)
    assert builtin("fd-centred").stability(dx=0.1, dt=0.05, U=1).growth_per_step == 0


@pytest.mark.slow
def test_a_weak_instability_grows_as_the_square_of_the_step():
    steps = (1e-3, 1e-4)
    growth = [
        builtin("fd-lax-wendroff").stability(dx=0.1, dt=dt, U=1).growth_per_step for dt in steps
    ]
    assert growth[0] / growth[1] == pytest.approx(100, 0.02)


def test_complex_coefficients_are_searched_over_negative_angles():
    scheme = advection("ddt(q[j]) = -a*(q[j+1] - q[j-1])/(2*dx) + 1j*q[j]/2", time="rk4")
    found = scheme.stability(dx=1)
    assert (found.max_dt, found.critical_kdx) == pytest.approx(
        (math.sqrt(8) / 1.5, -math.pi / 2), 1e-6
    )
    assert scheme.stability(dx=1, a=np.ones(9)).max_dt == pytest.approx(found.max_dt, 1e-9)


def test_a_growing_pde_is_not_blamed_on_the_scheme(cli, tmp_path):
    path = tmp_path / "growing.toml"
    path.write_text(
        'unknowns = ["q"]\ntime = "euler"\npde = "ddt(q) + ddx(q) = q/4"\n'
        'equations = "ddt(q[j]) = -(q[j] - q[j-1])/dx + q[j]/4"'
    )
    found = codegen.load(path).stability(dx=0.01)
    assert (found.verdict, found.pde_growth_rate, found.max_courant) == ("conditional", 0.25, None)
    assert found.max_dt == pytest.approx(2 / 199.25)  # where 2Δt/Δx - 1 - Δt/4 = 1 + Δt/2
    assert "The pde itself grows" in cli("stability", path, "--dx", 0.01)[1]


def test_a_step_inside_a_function():
    scheme = advection("q[n+1, j] = exp(-dt/2)*(q[n, j] - a*dt/dx*(q[n, j] - q[n, j-1]))")
    dt = scheme.stability(dx=0.1).max_dt
    assert math.exp(-dt / 2) * (20 * dt - 1) == pytest.approx(1, 1e-9)
    assert scheme.stability(dx=10).verdict == "stable"


@pytest.mark.slow
def test_a_large_system_against_plain_eigenvalues():
    scheme = codegen.load(ROOT / "benchmarks" / "schemes" / "five-unknowns.toml")
    dt = scheme.stability(dx=1, nu=0.05).max_dt
    rates = np.linalg.eigvals(scheme.compile().F(k=np.linspace(0.01, np.pi, 4000), dx=1, nu=0.05))
    growth = [
        abs(np.polyval([1 / 24, 1 / 6, 1 / 2, 1, 1], -f * dt * rates)).max()
        for f in (0.9999, 1.0001)
    ]
    assert growth[0] < 1 < growth[1]


@pytest.mark.parametrize("name", ["fdvm1", "fdvm3", "fd-centred", "fd-lax-wendroff"])
@pytest.mark.slow
def test_a_map_agrees_with_the_exact_method_and_does_not_fall_back_on_it(name):
    scheme, dx, U = builtin(name), np.geomspace(0.1, 10, 9), np.array([0, 1, -2, 4, -7])
    found = scheme.stability(dx=dx[:, None], U=U)
    assert found.max_courant.shape == found.verdict.shape == (9, 5)
    for row, column in [(0, 0), (8, 1), (3, 2), (4, 3), (6, 4)]:
        assert found.max_dt[row, column] == pytest.approx(
            scheme.stability(dx=dx[row], U=U[column]).max_dt, 1e-7, abs=0
        )
    values = {"dx": dx, "U": np.ones(9), "g": np.full(9, 9.81), "H": np.ones(9)}
    assert not np.isnan(sampled_limits(scheme._spectrum(), values)[0]).any()


def test_a_stationary_mode_does_not_make_a_map_unstable():
    equations = ["ddt(q[j]) = -a*(q[j] - q[j-1])/dx", "ddt(r[j]) = 0"]
    scheme = advection(equations, unknowns=["q", "r"], time="ab2")
    values = {"dx": np.ones(9), "a": np.linspace(1, 2, 9)}
    limits = sampled_limits(scheme._spectrum(), values)[0]
    assert limits * values["a"] == pytest.approx(0.5)  # AB2 reaches to -1 on the real axis
