"""Conditions from the structure of a scheme, against the limits in textbooks."""

import math

import numpy as np
import pytest

import dispgen
from support import ROOT

pytestmark = pytest.mark.usefixtures("unoptimised")

RK3, RK4 = 2.5127453266183286, 2.7852935634052816  # along the negative real axis
CENTRED4 = (4 - 1 + math.sqrt(1.5)) / 3 * math.sqrt(1 - (1 - math.sqrt(1.5)) ** 2)  # largest k'Δx
VALUES = {"a": 1.5, "b": -0.4, "c": 0.7, "D": 0.3, "dx": 1.0, "dy": 0.5, "dz": 2.0}
ADVECTION = "q_t + a*q_x + b*q_y + c*q_z = "
LAPLACIAN = "D*(q_xx + q_yy + q_zz)"
SPEEDS, SQUARES = 1.5 + 0.8 + 0.35, 0.3 * (1 + 4 + 0.25)


@pytest.mark.parametrize(
    ("pde", "space", "time", "limit"),
    [
        (f"q_t = {LAPLACIAN}", "centred4", "rk4", RK4 / (16 / 3 * SQUARES)),
        (f"q_t = {LAPLACIAN}", "centred2", "ab2", 1 / (4 * SQUARES)),
        (f"q_t = {LAPLACIAN}", "fem1", "euler", 2 / (12 * SQUARES)),
        (f"q_t = {LAPLACIAN} - D*q", "centred2", "euler", 2 / (4 * SQUARES + 0.3)),
        (f"q_t = {LAPLACIAN}", "centred6", "backward-euler", math.inf),
        (f"q_tt = {LAPLACIAN}", "centred8", "newmark", 2 / math.sqrt(2048 / 315 * SQUARES)),
        (f"q_tt = {LAPLACIAN}", "centred2", "rk4", math.sqrt(8 / (4 * SQUARES))),
        (ADVECTION + "0", "centred2", "leapfrog", 1 / SPEEDS),
        (ADVECTION + "0", "centred4", "rk4", math.sqrt(8) / (CENTRED4 * SPEEDS)),
        (ADVECTION + "0", "centred4", "euler", 0),
        (ADVECTION + LAPLACIAN, "centred2", "euler", 2 * 0.3 / (1.5**2 + 0.4**2 + 0.7**2)),
        (ADVECTION + LAPLACIAN, "upwind1", "euler", 1 / (SPEEDS + 2 * SQUARES)),
        (ADVECTION + LAPLACIAN, "upwind1", "ssprk3", RK3 / 2 / (SPEEDS + 2 * SQUARES)),
    ],
)
@pytest.mark.slow
def test_a_condition_on_three_unequal_axes(pde, space, time, limit):
    parameters = {name: VALUES[name] for name in "abcD" if f"{name}*" in pde}
    table = {"unknowns": ["q"], "pde": pde, "parameters": parameters}
    scheme = dispgen.from_dict(table | {"positive": ["D"] * ("D" in pde)}, space=space, time=time)
    found = scheme.condition()
    values = {symbol: VALUES[name] for name, symbol in scheme.symbols.items() if name in VALUES}
    assert found.proved and float(found.max_dt.xreplace(values)) == pytest.approx(limit, 1e-12)


@pytest.mark.parametrize("upwind", [0, 1])
@pytest.mark.slow
def test_ftcs_with_unequal_diffusivities_against_its_amplification_factor(upwind):
    """Along x the advection is centred, or else one-sided for either sign of the speed."""
    equation = (
        "u[n+1, i, j] = u[n, i, j] - a*(u[n, i+1, j] - u[n, i-1, j])/2"
        " - b*(u[n, i, j+1] - u[n, i, j-1])/2"
        f" + (p + {upwind}*a/2)*(u[n, i+1, j] - 2*u[n, i, j] + u[n, i-1, j])"
        " + q*(u[n, i, j+1] - 2*u[n, i, j] + u[n, i, j-1])"
    )
    keys = {"unknowns": ["u"], "equations": equation, "parameters": dict.fromkeys("abpq", 0.1)}
    scheme = dispgen.from_dict(keys | {"positive": ["p", "q"]})
    found = scheme.condition()
    half = np.geomspace(1e-3, np.pi, 200)
    x, y = np.meshgrid(np.r_[-half, 0, half], np.r_[0, half])
    verdicts = set()
    for a, b, p, q in np.random.default_rng(0).uniform([-0.6, -0.6, 0, 0], 0.4, (150, 4)):
        damping = (2 * p + upwind * a) * (1 - np.cos(x)) + 2 * q * (1 - np.cos(y))
        is_stable = abs(1 - damping - 1j * (a * np.sin(x) + b * np.sin(y))).max() <= 1 + 1e-14
        values = {scheme.symbols[name]: v for name, v in zip("abpq", (a, b, p, q), strict=True)}
        verdicts.add((bool(found.condition.xreplace(values)), bool(is_stable)))
    assert found.proved and verdicts == {(True, True), (False, False)}


def test_sums_stay_whole(cli):
    _, out, _ = cli("condition", ROOT / "tests" / "schemes" / "condition-wave4-3d.toml")
    assert "dt <= sqrt(3)/(2*c*sqrt(1/dx**2 + 1/dy**2 + 1/dz**2))" in out


@pytest.mark.slow
def test_only_the_files_own_group_is_the_courant_number(cli):
    _, out, _ = cli("condition", "donor-cell")
    assert "nu_x = a*dt/dx, the Courant number along x" in out
    assert "nu_y = b*dt/dy\n" in out
    assert "dt <= 1/(a/dx + b/dy) and a >= 0 and b >= 0" in out
    _, out, _ = cli("condition", "elastic-2d")
    assert "sqrt(lambda + 2*mu)/(dz*sqrt(rho)), the Courant number along z" in out


@pytest.mark.slow
def test_centred_damping_leaves_the_condition_of_a_debye_medium_as_it_is():
    lines = [
        "tau*(P[n+1, i, j] - P[n, i, j])/dt + A(P[n, i, j]) = chi*A(E[n, i, j])",
        "A(f) = (f[n+1] + f[n])/2",
        "X[n+1/2, i, j+1/2] = X[n-1/2, i, j+1/2] - dt*(E[n, i, j+1] - E[n, i, j])/dy",
        "Y[n+1/2, i+1/2, j] = Y[n-1/2, i+1/2, j] + dt*(E[n, i+1, j] - E[n, i, j])/dx",
        "E[n+1, i, j] - E[n, i, j] + P[n+1, i, j] - P[n, i, j] = dt*("
        "(Y[n+1/2, i+1/2, j] - Y[n+1/2, i-1/2, j])/dx"
        " - (X[n+1/2, i, j+1/2] - X[n+1/2, i, j-1/2])/dy)",
    ]
    values = {"tau": 1, "chi": 2}
    keys = {"unknowns": list("EXYP"), "equations": lines, "parameters": values}
    scheme = dispgen.from_dict(keys | {"positive": list(values)})
    dx, dy = scheme.symbols["dx"], scheme.symbols["dy"]
    assert (scheme.condition().max_dt ** -2).expand() == 1 / dx**2 + 1 / dy**2
