import math

import mpmath as mp
import pytest
import sympy as sp

import codegen
from support import UPWIND, advection, builtin, paper_omega, same

W = "(k*sqrt(3*g*H/(3 + H**2*k**2)))"


def through(scheme, expression, order):
    """The terms of a series up to that order in Δx and Δt together."""
    dx, dt = scheme.symbols["dx"], scheme.symbols["dt"]
    return sum(
        c * dx**a * dt**b
        for (a, b), c in sp.Poly(expression, dx, dt, domain="EX").terms()
        if a + b <= order
    )


@pytest.mark.parametrize(
    ("order", "last", "wanted"),
    [
        (1, 1, f"I*(sqrt(g*H)*k**2*dx - {W}**2*dt)/2"),
        (
            2,
            3,
            f"{W}**3*dt**2/6 - k**2*{W}*dx**2/(8*(3 + H**2*k**2))"
            f" + I*(sqrt(g*H)*k**4*dx**3 - {W}**4*dt**3)/8",
        ),
        (3, 3, f"I*(sqrt(g*H)*k**4*dx**3/12 + {W}**4*dt**3/24)"),
    ],
)
def test_the_leading_errors_of_the_finite_volume_schemes(order, last, wanted):
    scheme = builtin(f"fdvm{order}", U=0)
    errors = scheme.errors(last)
    assert (errors.order, errors.space_order, errors.time_order) == (order,) * 3
    mode = errors.modes[1]
    assert same(scheme, mode.omega_exact, W) and same(scheme, mode.error, wanted)
    assert same(scheme, mode.phase + sp.I * mode.damping, wanted)
    assert not mode.phase.has(sp.I) and not mode.damping.has(sp.I)
    assert ("Courant number 1/2" in errors.note) == (order == 2)


@pytest.mark.parametrize("U", [1, -5])
def test_the_series_in_a_current_against_the_paper_formulas(U):
    scheme, small = builtin("fdvm2"), sp.Rational(1, 10**8)
    values = {"k": 2, "dx": small, "dt": small / 8, "g": 9, "H": 1, "U": U}
    point = {scheme.symbols[name]: sp.S(value) for name, value in values.items()}
    with mp.workdps(80):
        wanted = paper_omega(2, **{name: mp.mpf(sp.N(v, 80)) for name, v in values.items()})
        for mode, omega in zip(scheme.errors(3).modes, wanted, strict=True):
            assert (
                abs(sp.N((mode.omega_exact + mode.error).xreplace(point), 60) - sp.sympify(omega))
                < 1e-29
            )


def test_the_series_of_a_fully_discrete_scheme():
    scheme = builtin("lax-wendroff")
    (mode,) = scheme.errors().modes
    assert same(scheme, mode.phase, "a*k**3*(dx**2 - a**2*dt**2)/6")
    assert same(scheme, mode.damping, "a**2*dt*k**4*(dx**2 - a**2*dt**2)/8")


def test_term_errors_eigenvalues_and_the_error_of_one_step():
    scheme = builtin("fdvm1", U=0)
    errors = scheme.errors(1)
    assert same(scheme, errors.terms["Ru"].expression, "-k**2*dx**2/8")
    assert same(scheme, errors.modes[0].eigenvalue, f"I*{W} + sqrt(g*H)*k**2*dx/2")
    assert same(
        scheme, through(scheme, errors.step[0, 0], 2), f"{W}**2*dt**2/2 - sqrt(g*H)*k**2*dx*dt/2"
    )
    assert through(scheme, errors.step[0, 1], 2) == 0


def test_an_inconsistent_scheme_names_the_term_at_fault():
    errors = advection("ddt(q[j]) = -a*(q[j+1] - q[j-1])/dx", time="rk4").errors()
    assert not errors.consistent and "F_qq" in errors.note and errors.order is None
    du_fort_frankel = (
        "(q[n+1, j] - q[n-1, j])/(2*dt) = a*(q[n, j+1] - q[n+1, j] - q[n-1, j] + q[n, j-1])/dx^2"
    )
    errors = advection(du_fort_frankel, pde="ddt(q) = a*ddx(ddx(q))").errors()
    assert not errors.consistent and "q_tt" in errors.note and "dx^2" in errors.note
    errors = codegen.load("upwind", time={"A": [[0]], "b": [2]}).errors()
    assert not errors.consistent and "integrator" in errors.note


@pytest.mark.parametrize(
    ("name", "key", "wanted"),
    [
        ("upwind", (0, 2), "a*dx*(1 - a*dt/dx)/2"),
        ("upwind", (0, 3), "-a*dx**2*(2*(a*dt/dx)**2 - 3*a*dt/dx + 1)/6"),
        ("leapfrog", (0, 3), "a*dx**2*((a*dt/dx)**2 - 1)/6"),
        ("heat-explicit", (0, 4), "kappa*dx**2/12 - kappa**2*dt/2"),
        ("wave-centred", (0, 4), "c**2*(dx**2 - c**2*dt**2)/12"),
    ],
)
def test_modified_equations(name, key, wanted):
    scheme = builtin(name)
    assert same(scheme, scheme.modified_equation().coefficients[key], wanted)


def test_resolution():
    # Leapfrog has sin(ωΔt) = ν sin(kΔx).
    found = builtin("leapfrog").resolution(1e-3, k=2, courant=0.5)
    angle = 2 * math.pi / found.points_per_wavelength
    assert 1 - math.asin(0.5 * math.sin(angle)) / (0.5 * angle) == pytest.approx(1e-3, 1e-8)
    assert (found.dx, found.dt, found.stable) == (
        pytest.approx(angle / 2),
        pytest.approx(angle / 4),
        True,
    )
    assert builtin("upwind").resolution(0.01, courant=1.5).stable is False


def test_resolution_with_no_speed_takes_the_ratio_of_the_steps():
    scheme = codegen.loads(UPWIND.replace('speed = "abs(a)"', ""))
    found = scheme.resolution(1e-4, courant=0.25, a=2)
    assert found.dt == pytest.approx(found.dx / 4)
    assert found.points_per_wavelength == pytest.approx(2 * math.pi / 4e-4, 1e-4)  # (1 - ν)θ/2
