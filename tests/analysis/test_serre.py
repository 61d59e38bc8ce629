"""The symbolic results for the five Serre schemes, against the reference values and by hand."""

import numpy as np
import pytest
import sympy as sp

from support import SERRE, assert_same_set, builtin, complexes, read, reference, same

SERIES = reference("series")
OMEGA0 = "(k*sqrt(3*g*H/(3 + H**2*k**2)))"


@pytest.mark.parametrize("name", SERIES)
def test_every_reference_series(name):
    scheme = builtin(name, U=0)
    for term, wanted in SERIES[name].items():
        found = scheme.series(term, 7).coefficients
        assert sorted(found) == sorted(map(int, wanted)), term
        for power, text in wanted.items():
            assert sp.cancel(found[int(power)] - read(scheme, text)) == 0, (term, power)


@pytest.mark.parametrize("name", SERRE)
def test_the_sympy_objects_give_the_reference_points(name):
    scheme = builtin(name)
    symbols = list(scheme.symbols.values())
    matrices = sp.lambdify(symbols, [scheme.amplification, scheme.F or 0, scheme.mu or 0], cse=True)
    for row in (row for row in reference("points") if row["scheme"] == name):
        values = {**row, **scheme.parameters, **row["set"]}
        step, flux, _ = matrices(
            *(values[s] + 0j if s == "k" else values[s] for s in scheme.symbols)
        )
        assert_same_set(np.linalg.eigvals(step), complexes(row["mu"]), 1e-7)
        if "F" in row:
            np.testing.assert_allclose(flux, complexes(row["F"]), 1e-7, 1e-9)
        if scheme.mu:
            point = {symbol: sp.Rational(str(values[s])) for s, symbol in scheme.symbols.items()}
            mu = [complex(sp.N(one.xreplace(point), 20)) for one in scheme.mu]
            assert_same_set(mu, complexes(row["mu"]), 1e-14)


def test_the_exact_solution():
    scheme = builtin("fdvm1")
    wanted = ["I*k*U", "I*k*H", "3*I*g*k/(3 + H**2*k**2)", "I*k*U"]
    assert all(same(scheme, a, b) for a, b in zip(scheme.F_exact, wanted, strict=True))
    for found, sign in zip(scheme.omega_exact, "-+", strict=True):
        assert same(scheme, found, f"-k*U {sign} {OMEGA0}")


@pytest.mark.parametrize("U", [0, 0.5, -9])
def test_eigenvectors_diagonalise_the_flux(U):
    scheme = builtin("fdvm2")
    left, right = scheme.F * scheme.eigenvectors, scheme.eigenvectors * sp.diag(*scheme.eigenvalues)
    assert all(same(scheme, a, b, U=U) for a, b in zip(left, right, strict=True))


def test_the_amplification_matrix_is_the_polynomial_of_the_stages():
    scheme = builtin("fdvm3", U=0)
    z = -scheme.symbols["dt"] * scheme.F
    wanted = sp.eye(2) + z + z * z / 2 + z * z * z / 6
    assert all(same(scheme, a, b) for a, b in zip(scheme.amplification, wanted, strict=True))


@pytest.mark.parametrize(
    ("name", "fix", "polynomial", "state"),
    [
        ("fd-centred", {}, "(m**2 - 1 + 2*I*s*U*m)**2 + 4*A*m**2", 4),
        ("fd-lax-wendroff", {"U": 0}, "(m + 1)*((m - 1)**2 + A*m)", 3),
    ],
)
def test_characteristic_polynomials(name, fix, polynomial, state):
    scheme = builtin(name, **fix)
    wanted = polynomial.replace("A", "(s**2*g*H/(1 + 4*H**2*SIN(k*dx/2)**2/(3*dx**2)))")
    wanted = wanted.replace("s", "(dt*sin(k*dx)/dx)").replace("SIN", "sin").replace("m", "(5/3)")
    found = scheme.characteristic_polynomial.subs(sp.Symbol("mu"), sp.Rational(5, 3))
    assert same(scheme, found, wanted)
    assert scheme.amplification.shape == (state, state) and len(scheme.state) == state


def test_a_coefficient_does_not_depend_on_the_order_asked_for():
    scheme = builtin("fdvm3", U=0)
    long = scheme.series("F_uh", 14).coefficients
    for order in (0, 3, 4, 9):
        short = scheme.series("F_uh", order)
        assert short.coefficients == {n: c for n, c in long.items() if n <= order}
        assert short.remainder == min(n for n in long if n > order)
