"""Positivity and the maximum norm, against closed forms and against dense matrices."""

import math
import re

import numpy as np
import pytest
from scipy.linalg import circulant
from scipy.optimize import brentq

import dispgen
from support import builtin

HEAT = {"unknowns": ["u"], "pde": "u_t = kappa*u_xx", "parameters": {"kappa": 1}}
HEAT |= {"positive": ["kappa"], "space": "centred2", "time": "euler"}
RING = 81
SECOND = circulant([-2, 1, *[0] * (RING - 3), 1])


def heat(**keys):
    return dispgen.from_dict(HEAT | keys)


def first_turn(least, low, high):
    return brentq(lambda dt: least(dt) + 1e-14, low, high, xtol=1e-10)


@pytest.mark.parametrize("keep", ["positive", "max-norm"])
@pytest.mark.parametrize(("kappa", "dx"), [(1, 1), (2.3e-9, 1e-7), (1e6, 3e5)])
def test_crank_nicolson_in_any_units(keep, kappa, dx):
    found = builtin("heat-crank-nicolson").stability(dx=dx, kappa=kappa, keep=keep)
    assert found.max_dt == pytest.approx(1.5 * dx**2 / kappa, 1e-8)
    assert found.ranges == {"dt": [(0, found.max_dt)]}
    assert re.search(r"the weight of \w\[n, j\] in \w\[n\+1, j\] is negative", found.notes[0])


def test_a_double_pole_against_its_matrix():
    gamma = "1 - 1/sqrt(2)"
    tableau = {"a": [[gamma, 0], ["1/sqrt(2)", gamma]], "b": ["1/sqrt(2)", gamma]}

    def least(dt, gamma=1 - 0.5**0.5):
        inverse = np.linalg.inv(np.eye(RING) - gamma * dt * SECOND)
        return (inverse @ inverse @ (np.eye(RING) + (1 - 2 * gamma) * dt * SECOND)).min()

    found = heat(time=tableau).stability(dx=1, keep="positive")
    assert found.max_dt == pytest.approx(first_turn(least, 1, 5), 1e-7)


def test_a_tail_that_turns_negative_is_found():
    """With fourth-order differences the poles are complex for small steps (they merge at 1/3)."""
    found = heat(space="centred4", time="backward-euler").stability(dx=1, keep="positive")
    assert (found.verdict, found.ranges["dt"]) == ("unstable", [(pytest.approx(1 / 3), math.inf)])


def test_the_maximum_norm_allows_a_negative_weight_where_there_is_decay():
    scheme = heat(pde="u_t = kappa*u_xx - u")
    assert scheme.stability(dx=1, keep="positive").max_dt == pytest.approx(1 / 3)
    assert scheme.stability(dx=1, keep="max-norm").max_dt == pytest.approx(2 / 5)

    def excess(dt):
        half = dt / 2 * (SECOND - np.eye(RING))
        return 1 - abs(np.linalg.solve(np.eye(RING) - half, np.eye(RING) + half)[0]).sum()

    implicit = heat(pde="u_t = kappa*u_xx - u", time="crank-nicolson")
    wanted = first_turn(excess, 0.5, 10)
    assert implicit.stability(dx=1, keep="max-norm").max_dt == pytest.approx(wanted, 1e-7)


def test_a_cell_peclet_number_of_just_two_is_allowed():
    scheme = heat(pde="u_t + 3*u_x = kappa*u_xx")
    assert scheme.stability(dx=0.1, kappa=0.15, keep="positive").max_dt == pytest.approx(1 / 30)
    found = scheme.stability(dx=0.1, dt=0.01, keep="positive", over="kappa")
    assert found.ranges["kappa"] == [pytest.approx((0.15, 0.5), 1e-6)]


def test_two_axes_on_unequal_cells():
    explicit = builtin("heat-explicit-2d").stability(dx=1, dy=2, keep="positive")
    assert explicit.max_dt == pytest.approx(0.4)

    def centre(dt):
        angles = 4 * np.sin(np.pi * np.arange(200) / 200) ** 2
        half = dt / 2 * (angles[:, None] + angles / 4)
        return ((1 - half) / (1 + half)).mean()

    implicit = heat(pde="u_t = kappa*(u_xx + u_yy)", time="crank-nicolson")
    found = implicit.stability(dx=1, dy=2, keep="positive")
    assert found.max_dt == pytest.approx(first_turn(centre, 0.5, 5), 1e-7)
    assert "not argued" not in "".join(found.notes)


def test_a_system_and_a_multistep_scheme_say_what_counts():
    found = builtin("wave-staggered").stability(dx=1, keep="positive")
    assert found.verdict == "unstable" and "as they are written" in "".join(found.notes)
    found = heat(time="ab2").stability(dx=1, keep="positive")
    assert found.verdict == "unstable" and "multistep" in "".join(found.notes)


def test_a_wall_and_a_grid():
    found = builtin("heat-robin").stability(dx=2, Bi=3, keep="positive")
    assert (found.max_dt, found.set_by) == (pytest.approx(4 / 8), "left")
    assert "the weight of u[0] in the new u[0]" in found.notes[0]
    keys = {"pde": "u_t = D*u_xx", "coefficients": {"D": "1 + j"}, "grid": {"cells": 600}}
    assert heat(**keys).stability(dx=1, keep="positive").max_dt == pytest.approx(1 / 1200)


def test_plain_stability_points_to_a_lower_limit_of_positivity():
    assert "negative past dt = 0.25" in builtin("heat-robin").stability(dx=1).notes[-1]
    assert "past dt = 1.5" in builtin("heat-crank-nicolson").stability(dx=1).notes[-1]
    assert not builtin("heat-explicit").stability(dx=1).notes
    assert not builtin("lax-wendroff").stability(dx=1).notes


def test_formulas():
    scheme = builtin("heat-robin")
    found, known = scheme.condition(keep="positive"), scheme.symbols
    point = {known["dx"]: 2, known["kappa"]: 5, known["Bi"]: 7}
    assert found.proved and float(found.max_dt.xreplace(point)) == pytest.approx(4 / 5 / 16)
    scheme = heat(pde="u_t = kappa*u_xx - u")
    bound = scheme.condition(keep="max-norm").max_dt
    assert bound.xreplace({scheme.symbols["dx"]: 1, scheme.symbols["kappa"]: 1}) * 5 == 2
    assert builtin("heat-crank-nicolson").condition(keep="positive").condition is None


@pytest.mark.slow
def test_a_build_writes_the_formula_in_latex_and_in_checked_c(answer, tmp_path):
    built = answer("build", "heat-robin", "--keep", "positive", "--out", tmp_path)
    assert built["kernel_errors"]["heat-robin"]["max_dt_positive"] < 1e-14
    assert "heat_robin_max_dt_positive" in (tmp_path / "c/heat_robin.h").read_text()
    assert "no negative weight" in (tmp_path / "latex/heat-robin-positive.tex").read_text()


def test_what_has_no_sign_is_refused():
    with pytest.raises(dispgen.InputError, match="complex"):
        heat(pde="u_t = 1j*kappa*u_xx").stability(dx=1, keep="positive")
    with pytest.raises(dispgen.InputError, match="'positive' or 'max-norm'"):
        heat().stability(dx=1, keep="monotone")
