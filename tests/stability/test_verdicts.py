"""Growing equations, kinds of instability and ranges, against limits worked out by hand."""

import math

import numpy as np
import pytest

import codegen
from codegen.errors import InputError
from support import ROOT, builtin

pytestmark = pytest.mark.usefixtures("unoptimised")

RK4_ON_THE_REAL_AXIS = 2.785293563405282
SECOND = "(q[j+1] - 2*q[j] + q[j-1])/dx^2"
SECOND_NOW = SECOND.replace("[j", "[n, j")
FISHER = "q_t = q_xx + q", f"ddt(q[j]) = {SECOND} + q[j]"
FOURTH = f"d[j] = {SECOND}\nf[j] = {SECOND.replace('q', 'd')}\n"
WITH_A_WAVE = (
    "q_t = q_xx + q\np_t + 4*p_x = 0",
    FISHER[1] + "\nddt(p[j]) = -2*(p[j+1] - p[j-1])/dx",
)
# Unless it is 0 or the wave's, each limit is that of the sawtooth.
GROWING = {
    "fisher": (*FISHER, "euler", 1, 2 / 3),
    "fine grid": (*FISHER, "euler", 0.01, 2 / 39999),
    "coarse grid": (*FISHER, "rk4", 1.5, RK4_ON_THE_REAL_AXIS / (4 / 2.25 - 1)),
    "every mode grows": (*FISHER, "euler", 4, math.inf),
    "spurious root": (*FISHER, "leapfrog", 1.8, 0),
    "shifted band": (
        "q_t = -99*q/100 - 2*q_xx - q_xxxx",
        FOURTH + "ddt(q[j]) = -99*q[j]/100 - 2*d[j] - f[j]",
        "euler",
        1,
        2 / 8.99,
    ),
    "downwind": ("q_t + q_x = q/10", "ddt(q[j]) = (q[j] - q[j+1])/dx + q[j]/10", "euler", 1, 0),
    "another mode": (*WITH_A_WAVE, "ssprk3", 1, math.sqrt(3) / 4),
    "another mode, weakly": (*WITH_A_WAVE, "ssprk2", 1, 0),
    "neutral elsewhere": (
        "q_tt = q_xx + q",
        f"q[n+1, j] = 2*q[n, j] - q[n-1, j] + dt^2*({SECOND_NOW} + q[n, j])",
        None,
        1,
        2 / math.sqrt(3),
    ),
}


def case(name, **options):
    return codegen.load(ROOT / "tests" / "schemes" / f"{name}.toml", **options)


@pytest.mark.parametrize("name", GROWING)
@pytest.mark.parametrize(("has_pde", "engine"), [(True, "exact"), (False, "numeric")])
@pytest.mark.slow
def test_only_the_modes_that_continue_the_growth_may_grow(name, has_pde, engine):
    pde, equations, time, dx, limit = GROWING[name]
    keys = {"unknowns": ["q", "p"][: 1 + ("p_t" in pde)], "equations": equations}
    scheme = codegen.from_dict(keys | ({"pde": pde} if has_pde else {}), time=time, engine=engine)
    assert scheme.stability(dx=dx).max_dt == pytest.approx(limit, 1e-7)


def test_a_source_is_told_from_a_faulty_difference():
    def verdict(equation):
        return codegen.from_dict(
            {"unknowns": ["q"], "equations": equation}, time="euler"
        ).stability(1)

    found = verdict(FISHER[1])
    assert (found.max_dt, found.pde_growth_rate) == pytest.approx((2 / 3, 1), 1e-6)
    assert "The equations themselves grow" in found.notes[0]
    found = verdict(f"ddt(q[j]) = -{SECOND}")
    assert (found.verdict, found.pde_growth_rate, found.practical_dt) == ("unstable", 0, None)


@pytest.mark.parametrize("engine", ["exact", "numeric"])
def test_the_practical_limit_of_a_weak_instability(engine):
    scheme = codegen.load("centred", time="ssprk2", engine=engine)  # |μ|² = 1 + ν⁴/4 at worst
    found = scheme.stability(dx=0.1, a=2)
    assert found.max_dt == 0 and "vanishes" in found.notes[0]
    assert found.practical_courant == pytest.approx((4 * ((1 + 1e-6) ** 2 - 1)) ** 0.25, 1e-6)
    assert found.practical_dt == pytest.approx(found.practical_courant / 20)
    limits = scheme.stability(dx=[1, 2], growth=0.01).max_dt
    assert limits == pytest.approx(np.array([1, 2]) * (4 * 0.0201) ** 0.25, 1e-6)


def test_the_cause_is_described_and_not_a_step_far_past_the_practical_limit():
    found = case("dg4-rk5").stability(dx=1)
    assert found.dt < found.practical_dt and found.growth_per_step < 1e-6
    assert found.critical_mode == 0 and found.critical_kdx < 1


def test_which_defective_roots_get_a_note():
    assert builtin("wave-centred").stability(dx=1).notes == ()
    assert builtin("leapfrog").stability(dx=1, dt=0.99).notes == ()
    (note,) = builtin("leapfrog").stability(dx=1, dt=1).notes  # μ = -i twice
    assert "linearly" in note and "1.571" in note


@pytest.mark.parametrize("engine", ["exact", "numeric"])
@pytest.mark.slow
def test_ranges_by_either_engine(engine):
    theta = case("theta-range", engine=engine).stability(dx=1, dt=1, over={"theta": (-1, 2)})
    assert theta.ranges == {"theta": [pytest.approx((0.25, 2), 1e-6)]}  # θ ≥ 1/2 - 1/(4r)
    window = case("window", engine=engine).stability(dx=0.5)
    assert "window: 1 <= dt <= 1.5" in window.notes[0]
    found = case("courant-as-parameter", engine=engine).stability(mu=1.5)
    assert (found.verdict, found.max_dt, found.dt) == ("unstable", None, None)
    assert found.growth_per_step == pytest.approx(0.5 + math.sqrt(1.25), 1e-6)
    assert found.ranges == {"mu": [pytest.approx((-1, 1), 1e-6)]}


def test_a_narrow_window_is_not_stepped_over():
    equation = "b = 1000*(dt/dx - 7)\nq[n+1, j] = (1 - b)*q[n, j-7] + b*q[n, j-8]"
    found = codegen.from_dict({"unknowns": ["q"], "equations": equation}).stability(1, over="dt")
    assert found.ranges == {"dt": [pytest.approx((7, 7.001), 1e-12)]}


@pytest.mark.slow
def test_ranges_under_a_root_with_a_growing_pde_and_with_no_step_given():
    found = builtin("shallow-water-rusanov").stability(dx=1, dt=0.1, over="H")
    assert found.ranges["H"] == [pytest.approx((0, 100 / 9.81), 1e-6)]
    assert case("fisher").stability(1, over="dt").ranges["dt"] == [pytest.approx((0, 2 / 3), 1e-6)]
    assert builtin("upwind").stability(dx=1, over="a").ranges == {"a": [(0, math.inf)]}


def test_a_parameter_may_be_called_growth():
    keys = {"unknowns": ["q"], "equations": "ddt(q[j]) = -growth*q[j]", "time": "euler"}
    scheme = codegen.from_dict(keys | {"parameters": {"growth": 1}})
    assert scheme.stability(dx=1, growth=4).max_dt == 0.5
    assert scheme.stability(growth=4, _growth=1).max_dt == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "cell size"),
        ({"dx": 1, "over": "b"}, "neither a parameter"),
        ({"dx": 1, "over": "a=1"}, "LOW:HIGH"),
        ({"dx": 1, "over": "dt=-2:-1"}, "must rise"),
        ({"dx": [1, 2], "over": "a"}, "one point"),
        ({"dx": 1, "growth": -1}, "growth must"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        builtin("upwind").stability(**options)


def test_the_advice_on_swapped_indices_works():
    text = (ROOT / "tests" / "schemes" / "swapped-indices.toml").read_text()
    advice = codegen.loads(text).stability(dx=1).notes[0].partition("add ")[2].rstrip(".")
    found = codegen.loads(f"{advice}\n{text}").stability(dx=1)
    assert (found.max_courant, found.notes) == (1, ())


NEWMARK = {
    "unknowns": ["u", "v"],
    "pde": "u_tt = c^2*u_xx",
    "parameters": {"c": 1, "beta": 0.25, "gamma": 0.5},
    "equations": """
        A[n, j] = c^2*(u[n, j+1] - 2*u[n, j] + u[n, j-1])/dx^2
        u[n+1, j] = u[n, j] + dt*v[n, j] + dt^2*((1/2 - beta)*A[n, j] + beta*A[n+1, j])
        v[n+1, j] = v[n, j] + dt*((1 - gamma)*A[n, j] + gamma*A[n+1, j])""",
}


def test_a_default_that_raises_the_order_is_named():
    found = codegen.from_dict(NEWMARK).errors()
    assert found.time_order == 1 and "gamma = 0.5," in found.note and "beta" not in found.note
    assert "default" not in builtin("upwind3").errors().note


def test_the_modified_equation_with_a_filter():
    equations = """
        q[n+1, j] = f[n-1, j] - dt/dx*(q[n, j+1] - q[n, j-1])
        f[n, j] = q[n, j] + (q[n+1, j] - 2*q[n, j] + f[n-1, j])/10"""
    scheme = codegen.from_dict({"unknowns": ["f", "q"], "equations": equations})
    dt = scheme.symbols["dt"]  # Asselin: the filter damps by γ(ωΔt)²/(2(1 - γ)) a step
    assert scheme.modified_equation(2).coefficients == {(0, 1): -1, (0, 2): dt / 18}
