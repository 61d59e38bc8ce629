"""Each way of writing the upwind scheme means the same, or gets advice that works."""

import cmath

import pytest

import codegen
from codegen.errors import SchemeError

pytestmark = pytest.mark.usefixtures("unoptimised")

MU = 1 - 0.3 * (1 - cmath.exp(-0.7j))
FORMS = {
    "space first": ("u[m, n+1] = u[m, n] - dt/dx*(u[m, n] - u[m-1, n])", {}),
    "t and x": ("u[t+1, x] = u[t, x] - dt/dx*(u[t, x] - u[t, x-1])", {}),
    "scripts": ("u^{n+1}_i = u_i^n - Δt/Δx*(u_{i}^{n} - u_{i-1}^n)", {}),
    "indices": (
        "u[n, k+1] = u[n, k] - tau/h*(u[n, k] - u[n-1, k])",
        {"indices": {"t": "k", "x": "n"}, "steps": {"t": "tau", "x": "h"}},
    ),
    "operators": ("D(f) = (f[j] - f[j-1])/dx\nS(f) = f - dt*D(f)\nu[n+1, j] = S(u[n, j])", {}),
    "forcing": ("u[n+1, j] = u[n, j] - dt/dx*(u[n, j] - u[n, j-1]) + 3*dt", {}),
}


def load(equations, **more):
    return codegen.from_dict({"unknowns": ["u"], "equations": equations, **more})


@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_upwind(form):
    equations, keys = FORMS[form]
    (mu,) = load(equations, **keys).compile().mu(k=0.7, dx=1, dt=0.3)
    assert mu == pytest.approx(MU, 1e-13)


def test_the_latex_and_the_messages_use_the_letters_of_the_file():
    equations, keys = FORMS["indices"]
    latex = load(equations, **keys)._repr_latex_()
    assert r"\tau" in latex and "k+1" in latex.replace(" ", "") and "Delta" not in latex
    with pytest.raises(SchemeError, match=r"Write v\[n, k\]"):
        load(equations + " + v[n]\nv[n, k] = u[n, k]", **keys)


@pytest.mark.parametrize(
    ("equations", "advice"),
    [
        ("u[n+1, j] = u[n, j] + i*dt*u[n, j+1]", "1j"),
        ("u(i, n+1) = u(i, n) - dt/dx*(u(i, n) - u(i-1, n))", r"u\[i, n\+1\]"),
        (
            "u[n+1, j] = u[n, j] - c[j]*dt/dx*(u[n, j] - u[n, j-1])",
            "'grid' and 'coefficients'.*no guarantee",
        ),
        ("u[j] = u[j] - dt/dx*(u[j] - u[j-1])", r"u\[n\+1, j\] = u\[n, j\]"),
    ],
)
def test_advice(equations, advice):
    with pytest.raises(SchemeError, match=advice):
        load(equations)


def test_subscripts_in_the_pde_are_derivatives():
    scheme = load(FORMS["scripts"][0], pde="u_t + u_x = u_xxx - u_xt")
    assert scheme.compile().exact.omega(k=2)[0] == pytest.approx(-10 / (1 + 2j))
