"""The limits of ends, against closed forms and against matrices that are written out here."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import dispgen
from support import ROOT, builtin

HEAT = 'unknowns = ["u"]\nequations = "ddt(u[j]) = (u[j+1] - 2*u[j] + u[j-1])/dx^2"\n'
LEAPFROG = 'unknowns = ["u"]\nequations = "u[n+1, j] = u[n-1, j] + dt/dx*(u[n, j+1] - u[n, j-1])"\n'


def robin(biot):
    return 1 / (1 + math.hypot(1, biot))


@pytest.mark.parametrize(
    ("kappa", "dx", "biot"), [(1, 1, 1), (1.2e-5, 1e-6, 1e4), (1e9, 3e4, 0.05)]
)
def test_a_robin_wall_in_any_units(kappa, dx, biot):
    found = builtin("heat-robin").stability(dx=dx, kappa=kappa, Bi=biot)
    assert found.max_dt == pytest.approx(robin(biot) * dx**2 / kappa, 1e-6)
    assert (found.set_by, found.limits["interior"]) == ("left", pytest.approx(dx**2 / kappa / 2))
    assert found.witness.decay == pytest.approx(math.hypot(1, biot) - biot, 1e-5)
    assert found.witness.kdx == pytest.approx(math.pi)


def test_each_end_has_its_own_limit():
    ends = 'boundary = { left = "u[-1] = u[1] - u[0]", right = "u[N+1] = u[N-1] - 6*u[N]" }'
    found = dispgen.loads(HEAT + ends, time="euler").stability(dx=1, dt=0.3)
    wanted = {"interior": 0.5, "left": robin(0.5), "right": robin(3)}
    assert (found.limits, found.set_by) == (pytest.approx(wanted, 1e-6), "right")
    assert found.growth_per_step == pytest.approx(0.6 / robin(3) - 2, 1e-6)


@pytest.mark.parametrize(
    ("time", "reach"), [("rk4", 2.785293563), ("ab2", 1), ("crank-nicolson", math.inf)]
)
def test_any_integrator(time, reach):
    found = dispgen.load("heat-robin", time=time).stability(dx=1, Bi=2)
    assert found.max_dt == pytest.approx(reach / 2 * robin(2), 1e-6)


def test_a_radiating_wall_is_linearised():
    wall = 'base = { u = 2 }\nboundary.left = "u[-1] = u[1] - (u[0]^4 - 16)/8"'
    found = dispgen.loads(HEAT + wall, time="euler").stability(dx=1)
    assert found.max_dt == pytest.approx(robin(2), 1e-6)


def test_a_wall_that_gains_heat_grows_as_its_pde_does():
    wall = 'boundary.left = "u[-1] = u[1] + 6*dx*u[0]"'  # exp(9t - 3x) solves the pde
    found = dispgen.loads(HEAT + wall, time="euler").stability(dx=0.01)
    assert (found.max_dt, found.pde_growth_rate) == pytest.approx((5e-5, 9), 1e-3)
    assert "no time step cures that" in " ".join(found.notes)


@pytest.mark.slow
def test_arrays_and_ranges_of_a_parameter():
    scheme = builtin("heat-robin")
    assert scheme.stability(dx=1, Bi=[1, 3]).max_dt == pytest.approx([robin(1), robin(3)], 1e-6)
    ((low, high),) = scheme.stability(dx=1, dt=0.25, over={"Bi": (0.1, 9)}).ranges["Bi"]
    assert (low, high) == pytest.approx((0.1, math.sqrt(8)), 1e-5)


def test_the_kind_of_instability_is_named():
    copied = dispgen.loads(LEAPFROG + 'boundary.left = "u[n+1, 0] = u[n+1, 1]"').stability(dx=1)
    assert (copied.verdict, copied.witness.growth_per_step) == ("unstable", 0)
    assert "Kreiss" in " ".join(copied.notes)
    assert "Godunov" in " ".join(builtin("heat-robin").stability(dx=1).notes)


@pytest.mark.parametrize("wall", ["u[n, -1] = u[n, 1]", "u[n+1,0]=0", "u[n+1, 0] = u[n+1, 1]"])
def test_a_wall_that_keeps_the_energy_costs_nothing(wall):
    keys = {"unknowns": ["u"], "boundary": {"left": wall}}
    keys["equations"] = (
        "u[n+1,j] = 2*u[n,j] - u[n-1,j] + (340*dt/dx)^2*(u[n,j+1] - 2*u[n,j] + u[n,j-1])"
    )
    found = dispgen.from_dict(keys).stability(dx=0.01)
    assert (found.max_dt, found.set_by) == (pytest.approx(0.01 / 340), "interior")


@pytest.mark.slow
def test_a_half_plane_on_unequal_cells():
    keys = {
        "unknowns": ["u"],
        "time": "euler",
        "boundary": {"left": "u[-1, j] = u[1, j] - 4*u[0, j]"},
    }
    keys["equations"] = (
        "ddt(u[i,j]) = (u[i+1,j]-2*u[i,j]+u[i-1,j])/dx^2 + (u[i,j+1]-2*u[i,j]+u[i,j-1])/dy^2"
    )
    found = dispgen.from_dict(keys).stability(dx=1, dy=0.5)
    assert found.max_dt == pytest.approx(2 / (2 / robin(2) + 16), 1e-6)


@pytest.mark.slow
def test_an_oblique_failure_of_the_kreiss_condition_is_unstable():
    found = dispgen.load(ROOT / "tests/schemes/free-surface.toml").stability(dx=1, b=0.6)
    assert (found.verdict, found.set_by) == ("unstable", "left")
    assert found.limits["interior"] == pytest.approx(1 / math.hypot(1, 0.6))
    assert "Kreiss" in " ".join(found.notes)


@pytest.mark.slow
def test_a_one_sided_closure_against_its_matrix():
    def largest(dt, size=300):
        rates = sum(w * np.eye(size, k=k) for k, w in enumerate((-1, 16, -30, 16, -1), -2)) / 12
        rates[0] = np.pad([-9, 2, 1], (0, size - 3))
        rates[1] = np.pad([1, -2, 1], (0, size - 3))
        return abs(1 + dt * np.linalg.eigvals(rates)).max() - 1

    keys = {"unknowns": ["u"], "time": "euler"}
    keys["equations"] = "ddt(u[j]) = (-u[j+2] + 16*u[j+1] - 30*u[j] + 16*u[j-1] - u[j-2])/12"
    keys["boundary"] = {
        "left": "ddt(u[0]) = -9*u[0] + 2*u[1] + u[2]\nddt(u[1]) = u[0] - 2*u[1] + u[2]"
    }
    assert dispgen.from_dict(keys).stability().max_dt == pytest.approx(
        brentq(largest, 0.1, 0.3), 1e-6
    )


@pytest.mark.slow
def test_the_formula_of_a_robin_wall():
    scheme = builtin("heat-robin")
    found, known = scheme.condition(), scheme.symbols
    point = {known["dx"]: 2, known["kappa"]: 5, known["Bi"]: 7}
    assert float(found.max_dt.xreplace(point)) == pytest.approx(robin(7) * 4 / 5)
    assert not found.proved and found.condition.has(sp.sqrt(1 + known["Bi"] ** 2))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('boundary.left = "u[-1] = u[1]\\nu[-2] = u[2]"', r"no equation reads u\[-2\]"),
        ('boundary.left = "u[0] = 0\\nu[0] = u[1]"', r"u\[0\] has two lines"),
        ('boundary.right = "u[N-1] = 0"', r"reads u\[N\+1\]"),
        ('boundary.top = "u[0] = 0"', "corners"),
        ('grid.cells = 10\nboundary.left = "u[0] = 0"', r"reads u\[N\+1\]"),
        ("grid.cells = 1000000000", "past the limit"),
    ],
)
def test_a_wrong_end_is_named(lines, words):
    with pytest.raises(dispgen.InputError, match=words):
        dispgen.loads(HEAT + lines, time="euler").stability(dx=1)


@pytest.mark.parametrize("dx", [1e-2, 1e-4])
def test_the_growth_at_a_wall_is_told_on_any_mesh(dx):
    wall = 'boundary.left = "u[-1] = u[1] + 6*dx*u[0]"'
    found = dispgen.loads(HEAT + wall, time="rk4").stability(dx=dx)
    assert found.pde_growth_rate == pytest.approx(9, 1e-3)


@pytest.mark.parametrize(
    "layer",
    ["where(abs(j - 123456789) < 1, 10, 1)", "1 + max(0, 1 - (j - 7000)^2)", [1] * 3000 + [10, 1]],
    ids=["where", "max", "column"],
)
def test_a_thin_layer_at_any_depth_is_refused(layer):
    keys = {"unknowns": ["u"], "time": "euler", "boundary": {"left": "u[0] = 0"}}
    keys |= {
        "equations": "ddt(u[j]) = c[j]*(u[j+1] - 2*u[j] + u[j-1])",
        "coefficients": {"c": layer},
    }
    with pytest.raises(dispgen.LimitError, match="past the limit of 500"):
        dispgen.from_dict(keys).stability()


@pytest.mark.slow
def test_a_term_that_is_small_at_every_usual_value_stays_in_the_formula():
    wall = 'parameters = { Bi = 1 }\nboundary.left = "u[-1] = u[1] - 2e-6*Bi*u[0]"'
    scheme = dispgen.loads(HEAT + wall, time="euler")
    point = {scheme.symbols["dx"]: 1, scheme.symbols["Bi"]: 3e6}
    assert float(scheme.condition().max_dt.xreplace(point)) == pytest.approx(robin(3))


@pytest.mark.slow
def test_a_term_counts_only_where_its_mode_decays_from_the_wall():
    """With u[-1] = (1 - Bi) u[0], κ = 1/(1 - Bi), so there is a mode only past Bi = 2."""
    wall = 'parameters = { Bi = 1 }\nboundary.left = "u[-1] = (1 - Bi)*u[0]"'
    scheme = dispgen.loads(HEAT + wall, time="euler")
    condition, known = scheme.condition().condition, scheme.symbols
    for biot, limit in [(1.1, 0.5), (1.9, 0.5), (4, 2 * 3 / 4**2)]:
        for factor in (0.99, 1.01):
            point = {known["dx"]: 1, known["Bi"]: biot, known["dt"]: factor * limit}
            assert bool(condition.xreplace(point)) == (factor < 1)
