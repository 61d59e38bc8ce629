"""Necessary conditions, against textbooks and against matrices that are built here."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import dispgen
from codegen._checks.condition import check_condition
from codegen._studies.conditions.reach import bounding_radius
from codegen.errors import CheckError
from support import builtin

pytestmark = pytest.mark.usefixtures("unoptimised")

RK4 = [1 / 24, 1 / 6, 1 / 2, 1, 1]
LAYERS = {"g": 9.81, "H1": 1.0, "H2": 2.0, "r": 0.9}
TWO_LAYERS = [
    "h1_t + H1*u1_x = 0",
    "h2_t + H2*u2_x = 0",
    "u1_t + g*(h1_x + h2_x) = 0",
    "u2_t + g*(r*h1_x + h2_x) = 0",
]
HALL = [
    "vy_t = va*by_x",
    "vz_t = va*bz_x",
    "by_t = va*vy_x + va*di*bz_xx + eta*by_xx",
    "bz_t = va*vz_x - va*di*by_xx + eta*bz_xx",
]
TIMOSHENKO = [
    "ddt(w[j]) = v[j]",
    "ddt(p[j+1/2]) = q[j+1/2]",
    "Q[j+1/2] = S*((w[j+1] - w[j])/dx - p[j+1/2])",
    "ddt(v[j]) = (Q[j+1/2] - Q[j-1/2])/dx",
    "J*ddt(q[j+1/2]) = B*(p[j+3/2] - 2*p[j+1/2] + p[j-1/2])/dx^2 + Q[j+1/2]",
]


def scheme_of(unknowns, values, **keys):
    table = {"unknowns": unknowns.split(), "parameters": values, "positive": list(values)}
    return dispgen.from_dict(table | keys)


def allows(scheme, found, **values):
    point = {scheme.symbols[name]: value for name, value in values.items()}
    return all(bool(one.xreplace(point)) for one in found.necessary)


def assert_bound(scheme, dt, **values):
    found = scheme.condition()
    assert not found.proved and found.condition is None
    assert allows(scheme, found, dt=dt * (1 - 1e-9), **values)
    assert not allows(scheme, found, dt=dt * (1 + 1e-9), **values)


@pytest.mark.parametrize(
    ("time", "reach", "engine"),
    [
        ("rk4", math.sqrt(8), "exact"),
        pytest.param("rk4", math.sqrt(8), "numeric", marks=pytest.mark.slow),
        pytest.param("leapfrog", 1, "exact", marks=pytest.mark.slow),
    ],
)
def test_two_layers_are_bounded_by_their_barotropic_wave(time, reach, engine):
    table = {"unknowns": ["h1", "h2", "u1", "u2"], "pde": TWO_LAYERS, "parameters": LAYERS}
    table["positive"] = list(LAYERS)
    scheme = dispgen.from_dict(table, space="centred2", time=time, engine=engine)
    speed = math.sqrt(9.81 * np.linalg.eigvals([[1, 1], [2 * 0.9, 2]]).max())
    assert_bound(scheme, reach * 0.5 / speed, dx=0.5, **LAYERS)


@pytest.mark.slow
def test_a_timoshenko_beam_is_bounded_by_its_highest_frequency():
    values = {"S": 3.0, "B": 2.0, "J": 0.4}
    scheme = scheme_of("w p v q", values, equations=TIMOSHENKO, time="rk4")
    difference = (np.roll(np.eye(8), 1, axis=1) - np.eye(8)) / 0.5
    shear = np.hstack([difference, -np.eye(8)])
    bending = np.hstack([0 * difference, difference])
    stiffness = 3.0 * shear.T @ shear + 2.0 * bending.T @ bending
    squares = np.linalg.eigvals(stiffness / np.repeat([1, 0.4], 8)[:, None])
    assert_bound(scheme, math.sqrt(8 / squares.real.max()), dx=0.5, **values)


@pytest.mark.slow
def test_spectral_whistlers_are_bounded_by_the_shortest_wave():
    values = {"va": 2.0, "di": 0.3}
    ideal = [line.partition(" + eta")[0] for line in HALL]
    scheme = scheme_of("by bz vy vz", values, pde=ideal, space="spectral", time="rk4")
    k = math.pi / 0.5
    omega = 2.0 * k * (0.3 * k / 2 + math.sqrt(1 + (0.3 * k / 2) ** 2))
    assert_bound(scheme, math.sqrt(8) / omega, dx=0.5, **values)


@pytest.mark.slow
def test_damped_whistlers_grow_wherever_a_condition_fails():
    values = {"va": 1.0, "di": 0.5, "eta": 0.01}
    scheme = scheme_of("by bz vy vz", values, pde=HALL, space="centred2", time="rk4")
    found = scheme.condition()
    shift = np.roll(np.eye(8), 1, axis=1)
    first = (shift - shift.T) / 2
    second = shift + shift.T - 2 * np.eye(8)
    for va, di, eta in np.random.default_rng(0).lognormal(0, 1.5, (30, 3)):
        rows = [[(eta + 1j * va * di) * second, va * first], [va * first, 0 * first]]
        rates = np.linalg.eigvals(np.block(rows))
        steps = np.geomspace(0.1, 10, 200) / abs(rates).max()
        stable = steps[abs(np.polyval(RK4, np.outer(steps, rates))).max(axis=1) <= 1 + 1e-12]
        point = {"dx": 1.0, "va": va, "di": di, "eta": eta}
        assert allows(scheme, found, dt=stable.max(), **point)
        assert not allows(scheme, found, dt=2 * stable.max(), **point)


def test_the_zabusky_kruskal_scheme_is_bounded_at_a_quarter_wave():
    """Leapfrog needs |sin θ (U - 2δ²(1 - cos θ)/Δx²)| Δt/Δx ≤ 1."""
    scheme = builtin("kdv-zabusky-kruskal")
    assert_bound(scheme, 0.5 / abs(3 - 2 / 0.5**2), dx=0.5, U=3.0, delta=1.0)


@pytest.mark.slow
def test_a_lattice_boltzmann_scheme_needs_a_viscosity_that_is_not_negative(cli):
    assert "only necessary  1/2 <= tau" in cli("condition", "d2q9")[1]


@pytest.mark.slow
def test_a_function_of_the_wavenumber_with_no_pde():
    step = "u[n+1, j] = 2*u[n, j] - u[n-1, j] - 4*(c*sin(k*dt/2))^2*u[n, j]"
    scheme = scheme_of("u", {"c": 2}, equations=step)
    assert_bound(scheme, 2 * math.asin(1 / 2) / math.pi, dx=1.0, c=2.0)
    assert "equation itself does not grow" in scheme.condition().notes[-1]


@pytest.mark.parametrize(
    ("pde", "time", "reason"),
    [
        ("u_t = u + u_xx", "rk4", "the equation itself grows"),
        ("u_t + u_x = 0", "gauss2", "no short inequality restricts"),
    ],
)
def test_with_no_necessary_condition_it_says_why(pde, time, reason):
    found = scheme_of("u", {}, pde=pde, space="spectral", time=time).condition()
    assert found.necessary == () and f"no necessary condition either: {reason}" in found.notes[1]


def test_a_corner_that_always_grows_proves_never():
    found = scheme_of("u", {}, pde="u_t + u_x = 0", space="spectral", time="euler").condition()
    assert found.proved and found.condition is sp.false


def test_a_condition_that_is_too_strict_fails_the_check():
    scheme = scheme_of("u", {}, pde="u_t + u_x = 0", space="spectral", time="rk4")
    formula = scheme.condition()._formula
    (((side, bound),),) = formula.lines
    wrong = replace(formula, lines=[((side, bound * sp.Rational(999, 1000)),)])
    with pytest.raises(CheckError, match="but `stability` gives"):
        check_condition(wrong, scheme._derivation, scheme._spectrum())


def test_the_disc_about_the_stability_region_of_rk4_is_tight():
    x = np.linspace(-3.5, 3.5, 701)
    z = x + 1j * x[:, None]
    largest = abs(z[abs(np.polyval(RK4, z)) <= 1]).max()
    assert largest <= bounding_radius(builtin("centred")._derivation) <= largest + 0.02
