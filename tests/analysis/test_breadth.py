"""Schemes unlike the built-ins, against their textbook results."""

import random

import pytest
import sympy as sp

import codegen
from codegen._language.document import BUILTINS
from support import advection, builtin, same

LAX_WENDROFF = "1 - I*a*dt/dx*sin(k*dx) - (a*dt/dx)**2*(1 - cos(k*dx))"


def test_richtmyer_for_burgers_linearises_to_lax_wendroff():
    equations = """
    f[n, j] = q[n, j]^2/2
    q[n+1/2, j+1/2] = (q[n, j] + q[n, j+1])/2 - dt/(2*dx)*(f[n, j+1] - f[n, j])
    q[n+1, j] = q[n, j] - dt/dx*(f[n+1/2, j+1/2] - f[n+1/2, j-1/2])
    """
    scheme = advection(equations, base={"q": "a"})
    assert len(scheme.mu) == 1 and same(scheme, scheme.mu[0], LAX_WENDROFF)


def test_the_box_scheme():
    scheme = advection(
        "(q[n+1, j] + q[n+1, j+1] - q[n, j] - q[n, j+1])/dt"
        " + a*(q[n+1, j+1] + q[n, j+1] - q[n+1, j] - q[n, j])/dx = 0"
    )
    assert same(scheme, scheme.mu[0], "(dx - I*a*dt*tan(k*dx/2))/(dx + I*a*dt*tan(k*dx/2))")


def test_the_compact_scheme():
    scheme = builtin("compact4")
    assert same(scheme, scheme.F[0, 0], "3*I*a*sin(k*dx)/(dx*(2 + cos(k*dx)))")


def test_the_c_grid_has_a_stationary_mode():
    scheme = builtin("shallow-water-c-grid")
    wave = "I*sqrt(f**2*cos(k*dx/2)**2 + 4*g*H*sin(k*dx/2)**2/dx**2)"
    for found, wanted in zip(scheme.eigenvalues, (wave, "0", f"-{wave}"), strict=True):
        assert same(scheme, found, wanted)


def test_a_wave_speed_with_a_harmless_kink_is_linearised():
    scheme = builtin("shallow-water-rusanov")
    for U in (0, -2):
        assert same(scheme, scheme.F[0, 0], "(abs(U) + sqrt(g*H))*(1 - cos(k*dx))/dx", U=U)


def test_no_closed_form_leaves_the_characteristic_polynomial():
    equations = """
    f[j+1/2] = q[j] + s[j] + r[j]
    ddt(q[j]) = -(f[j+1/2] - f[j-1/2])/dx
    ddt(s[j]) = 3*(2*q[j] - f[j+1/2] - f[j-1/2])/dx
    ddt(r[j]) = 5*(2*s[j] - f[j+1/2] + f[j-1/2])/dx
    """
    scheme = codegen.from_dict({"unknowns": ["q", "s", "r"], "time": "rk4", "equations": equations})
    assert scheme.eigenvalues is None and scheme.mu is None and scheme.F_exact is None
    at_two = scheme.characteristic_polynomial.subs(sp.Symbol("lambda"), 2)
    assert same(scheme, at_two, (2 * sp.eye(3) - scheme.F).det(method="berkowitz"))


def test_factored_or_expanded_makes_no_difference():
    expanded = advection(
        "q[n+1, j] = (1 - a^2*dt^2/dx^2)*q[n, j] + (a^2*dt^2/dx^2 - a*dt/dx)/2*q[n, j+1]"
        " + a*dt*q[n, j-1]/(2*dx) + 0.5*a*a*dt*dt*q[n, j-1]/dx/dx"
    )
    assert expanded.mu == builtin("lax-wendroff").mu
    assert same(expanded, expanded.mu[0], LAX_WENDROFF)


@pytest.mark.parametrize("name", ["shallow-water-rusanov", "wave-staggered", "dg1"])
def test_the_order_of_lines_makes_no_difference(name):
    head, rest = (BUILTINS / f"{name}.toml").read_text().split('equations = """\n')
    body, tail = rest.split('"""')
    lines = body.splitlines(keepends=True)
    for seed in range(3):
        random.Random(seed).shuffle(lines)
        scheme = codegen.loads(f'{head}equations = """\n{"".join(lines)}"""{tail}')
        assert (scheme.amplification, scheme.state) == (
            builtin(name).amplification,
            builtin(name).state,
        )
