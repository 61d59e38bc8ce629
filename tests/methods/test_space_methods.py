"""Space methods by name, and their comparison, against published and hand results."""

import csv
import math

import numpy as np
import pytest

import codegen
from support import ROOT

pytestmark = pytest.mark.usefixtures("unoptimised")

ADVECTION = ROOT / "tests" / "schemes" / "named-advection.toml"
ACOUSTICS = "p_t + U*p_x + 4*u_x = 0\nu_t + U*u_x + p_x = 0"


def scheme(unknowns, pde, space, time="euler", **keys):
    given = {"unknowns": list(unknowns), "pde": pde, "space": space, "time": time}
    return codegen.from_dict(given | keys)


@pytest.mark.parametrize(
    ("space", "wanted"),
    [
        ("centred6", lambda t: 1j * (45 * np.sin(t) - 9 * np.sin(2 * t) + np.sin(3 * t)) / 30),
        ("upwind2", lambda t: (3 - 4 * np.exp(-1j * t) + np.exp(-2j * t)) / 2),
        ("fem1", lambda t: 3j * np.sin(t) / (2 + np.cos(t))),
        ("spectral", lambda t: 1j * t),
    ],
)
def test_the_symbol_of_a_first_derivative(space, wanted):
    mu = scheme("q", "q_t + q_x = 0", space).compile().mu(k=2.1, dx=1, dt=0.5)
    assert mu[0] == pytest.approx(1 - wanted(2.1) / 2, rel=1e-13)


@pytest.mark.parametrize(
    ("space", "limit"),
    [("upwind1", 1 / 2.5), ({"method": "dg0", "flux": "rusanov"}, 1 / 2.5)],
    ids=["upwind", "rusanov"],
)
def test_the_fastest_wave_of_a_system_sets_the_limit(space, limit):
    found = scheme("pu", ACOUSTICS, space, parameters={"U": -0.5}).stability(dx=1)
    assert found.max_dt == pytest.approx(limit)


def test_each_wave_is_upwinded_by_its_own_speed():
    kernel = scheme("pu", ACOUSTICS, "upwind1", parameters={"U": -0.5}).compile()
    assert sorted(kernel.mu(k=math.pi, dx=1, dt=0.1).real) == pytest.approx([0.5, 0.7])


@pytest.mark.slow
def test_a_mode_that_stands_still_is_no_weak_instability():
    pde = "p_t + u_x + v_y + w_z = 0\nu_t + p_x = 0\nv_t + p_y = 0\nw_t + p_z = 0"
    assert scheme("puvw", pde, "upwind1").stability(dx=1).max_dt == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("unknowns", "pde", "space", "words"),
    [
        ("q", "q_t = q_xxx", "dg2", "derivative of order 3"),
        ("q", "", "dg1", "'q' is not in the pde"),
        ("qr", "q_t = q_x", "dg1", "'r' is not in the pde"),
        ("qr", "q_t = r_x", "dg1", "too few equations"),
        ("q", "q_t = -q", "dg1", "needs a ddx"),
        ("q", "q_t = q_xxx", "fem2", "second order at most"),
        ("q", "q_t + q_x = 0", "centred3", "centred2, centred4"),
        ("q", "q_t + q_x + q_y = 0", "dg10", "121 unknowns"),
        ("pu", "p_t + u_x = 0\nu_t - p_x = 0", "upwind1", "not real"),
    ],
)
def test_what_a_method_cannot_take_is_refused(unknowns, pde, space, words):
    with pytest.raises(codegen.InputError, match=words):
        scheme(unknowns, pde, space)


@pytest.mark.slow
def test_a_comparison_has_the_limits_of_cockburn_and_shu(cli):
    _, out, _ = cli("compare", ADVECTION, "--space", "dg0,dg1,dg2", "--time", "ssprk3", "--csv")
    rows = list(csv.DictReader(out.splitlines()))
    assert [float(row["limit"]) for row in rows] == pytest.approx([1.256, 0.409, 0.209], abs=1e-3)
    assert [(row["order"], row["is_cheapest"]) for row in rows] == [
        ("1", "False"),
        ("3", "False"),
        ("3", "True"),
    ]
    # Upwind damps by kΔx/2, so it needs 100π cells; a period takes cells/ν steps of 3 stages.
    cells = 100 * math.pi
    assert float(rows[0]["evaluations"]) == pytest.approx(3 * cells**2 / (0.9 * 1.256), rel=1e-3)


@pytest.mark.slow
def test_a_comparison_finds_a_step_whose_limit_depends_on_the_grid():
    (pair,) = codegen.compare(ROOT / "tests" / "schemes" / "named-heat.toml", "centred2")
    cells = 2 * math.pi * math.sqrt((0.45 / 2 - 1 / 12) / 0.01)  # the error is (r/2 - 1/12)(kΔx)²
    assert pair.unknowns_per_wavelength == pytest.approx(cells, rel=0.02)
