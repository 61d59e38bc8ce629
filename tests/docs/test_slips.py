"""The right form of each slip in docs/slips.md, by its number there."""

import pytest
import sympy as sp

from support import builtin, same

W = "(k*sqrt(3*g*H/(3 + H**2*k**2)))"


def test_1_to_3_the_exact_solution():
    scheme = builtin("fdvm1", U=0)
    found = [scheme.F_exact[1, 0], *scheme.eigenvalues_exact, *scheme.eigenvectors_exact]
    wanted = [f"I*{W}**2/(k*H)", f"I*{W}", f"-I*{W}", f"k*H/{W}", f"-k*H/{W}", "1", "1"]
    assert all(same(scheme, a, b) for a, b in zip(found, wanted, strict=True))


@pytest.mark.parametrize(
    ("name", "term", "power", "wanted", "remainder"),
    [
        ("fdvm1", "F_uh", 2, f"-I*{W}**2*k*(H**2*k**2 + 6)/(12*H*(H**2*k**2 + 3))", 4),
        ("fdvm3", "dflux_hu", 6, "I*k**7*H/448", 8),
        ("fdvm3", "dflux_uu", 5, "-k**6*H*sqrt(g*H)*(H**2*k**2 + 3)/216", 7),
    ],
)
def test_4_to_6_the_taylor_series(name, term, power, wanted, remainder):
    scheme = builtin(name, U=0)
    series = scheme.series(term, power)
    assert same(scheme, series.coefficients[power], wanted) and series.remainder == remainder


def test_7_the_third_difference():
    scheme = builtin("fd-centred")
    assert same(scheme, scheme.terms["c"], "-4*I*sin(k*dx)*sin(k*dx/2)**2/dx**3")


def departures(equation):
    return {s.name: equation.coeff(s) for s in equation.free_symbols if "[" in s.name}


def test_8_the_momentum_update():
    scheme = builtin("fd-centred")
    H, U, g, dt = (scheme.symbols[name] for name in ("H", "U", "g", "dt"))
    source, update = map(departures, scheme.linearised[4:6])
    assert source == {
        "X[n, j]": 1,
        "ux[n, j]": -H * U,
        "hx[n, j]": -g * H,
        "uxxx[n, j]": H**3 * U / 3,
    }
    assert update == {
        "u[n+1, j]": H,
        "u[n-1, j]": -H,
        "uxx[n+1, j]": -(H**3) / 3,
        "uxx[n-1, j]": H**3 / 3,
        "X[n, j]": 2 * dt,
    }


def test_9_the_face_velocity():
    corners = dict.fromkeys(
        ["u[n, j]", "u[n, j+1]", "u[n+1, j]", "u[n+1, j+1]"], -sp.Rational(1, 4)
    )
    assert departures(builtin("fd-lax-wendroff").linearised[7]) == {
        "uf[n+1/2, j+1/2]": 1,
        **corners,
    }


def test_10_one_k_and_one_mu():
    scheme = builtin("fd-lax-wendroff", U=0)
    A = "(dt*sin(k*dx)/dx)**2*g*H/(1 + 4*H**2*sin(k*dx/2)**2/(3*dx**2))"
    assert same(scheme, (3 * sp.eye(3) - scheme.amplification).det(), f"4*(4 + 3*{A})")
