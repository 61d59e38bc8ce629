"""Linearisation about a state that varies, against Jacobians by the complex step."""

import numpy as np
import pytest

import dispgen
from support import ROOT

FLOW = """
unknowns = ["h"]
time = "euler"
grid = { cells = 12, x = "0:6" }
coefficients.bed = "0.3*sin(x)"
equations = '''
s[j] = bed[j] + h[j]
g[j+1/2] = (s[j+1] - s[j])/dx
q[j+1/2] = -h[j+1]^2*g[j+1/2]*(1 + g[j+1/2]^2)
ddt(h[j]) = -(q[j+1/2] - q[j-1/2])/dx
'''
"""
CREEP = ROOT / "tests" / "schemes" / "hillslope-base.toml"
X = np.linspace(0, 6, 13)


def euler_limit(rate, state):
    jacobian = np.array([rate(state + 1e-30j * probe).imag for probe in np.eye(len(state))]) / 1e-30
    eigenvalues = np.linalg.eigvals(jacobian)
    return (-2 * eigenvalues.real / abs(eigenvalues) ** 2).min()


def flow(depths, x):
    slopes = np.diff(0.3 * np.sin(x) + depths) / 0.5
    return np.diff(depths[1:] ** 2 * slopes * (1 + slopes**2)) / 0.5


def test_a_boundary_condition_gives_its_own_value_and_the_residual_is_told():
    keys = 'base.h = "2 - x/6"\nboundary = { left = "h[-1] = h[1]", right = "h[N] = 3" }'

    def rate(inner):
        return flow(np.concatenate([inner[1:2], inner, [3]]), np.append(-0.5, X))

    found = dispgen.loads(FLOW + keys).stability()
    state = 2 - X[:-1] / 6
    assert found.max_dt == pytest.approx(euler_limit(rate, state), 1e-6)
    assert f"residual is {abs(rate(state)).max():.4g}, in the equation for h" in " ".join(
        found.notes
    )


def test_a_lake_at_rest_is_steady():
    keys = 'base.h = "3000 - bed"\nboundary = { left = "h[0] = 3000", right = "q[N+1/2] = 0" }'
    found = dispgen.loads(FLOW + keys).stability()
    assert found.verdict == "conditional" and "steady" not in " ".join(found.notes)


def test_a_base_state_on_a_kink_is_refused():
    keys = 'base.h = "3 - bed"\nboundary = { left = "h[0] = 3", right = "q[N+1/2] = 0" }'
    text = FLOW.replace("g[j+1/2]*(1 + g[j+1/2]^2)", "(g[j+1/2] + abs(g[j+1/2])/2)")
    with pytest.raises(dispgen.InputError, match="kink"):
        dispgen.loads(text + keys).stability()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("options", [{}, {"cells": 10}])
def test_a_uniform_slope_needs_no_grid(options):
    found = dispgen.load(CREEP, **options).stability(dx=10, S0=0.3)
    assert found.max_dt == pytest.approx(100 / (2 * 0.01 * (1 + 3 * 0.25)), 1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", [{"space": "centred2"}, {"equations": "written"}])
def test_a_stratification_enters_the_scheme_and_its_pde(method):
    keys = {"unknowns": ["w", "b"], "time": "rk4", "parameters": {"N2": 1e-4}}
    keys |= {"base": {"b": "N2*x"}, "pde": "w_t = b_x - N2\nb_t + w*b_x = 0"}
    if "equations" in method:
        method = {
            "equations": "ddt(w[j]) = (b[j+1] - b[j-1])/(2*dx) - N2\n"
            "ddt(b[j]) = -w[j]*(b[j+1] - b[j-1])/(2*dx)"
        }
    kernel = dispgen.from_dict(keys | method).compile()
    assert kernel.exact.omega(k=2) ** 2 == pytest.approx([2e-4j] * 2)
    assert kernel.space.omega(k=2, dx=0.5) ** 2 == pytest.approx([2e-4j * np.sin(1)] * 2)


@pytest.mark.parametrize(
    ("base", "flux", "words"),
    [
        ("1 + x", "(z[i+1] - z[i])*z[i]", "coefficients vary with x"),
        ("sin(x)", "z[i+1] - z[i]", "not steady: the two sides differ by"),
    ],
)
def test_a_base_state_that_needs_a_grid_says_so(base, flux, words):
    keys = {"unknowns": ["z"], "time": "euler", "base": {"z": base}}
    keys["equations"] = f"q[i+1/2] = {flux}\nddt(z[i]) = q[i+1/2] - q[i-1/2]"
    with pytest.raises(dispgen.SchemeError, match=f"{words}.*'grid'"):
        dispgen.from_dict(keys)


@pytest.mark.slow
def test_a_kink_that_multiplies_no_jump_is_harmless():
    """Rusanov's flux in a channel of varying width, about still water."""
    keys = {"unknowns": ["h", "u"], "time": "rk4", "grid": {"cells": 16, "x": "0:16"}}
    keys |= {"base": {"h": 4}, "coefficients": {"w": "2 + sin(pi*x/8)"}}
    keys["equations"] = """
a[j] = w[j]*h[j]
c[j] = abs(u[j]) + sqrt(a[j]/w[j])
m[j+1/2] = max(c[j], c[j+1])
f[j+1/2] = (a[j]*u[j] + a[j+1]*u[j+1] - m[j+1/2]*w[j+1/2]*(h[j+1] - h[j]))/2
p[j+1/2] = (h[j] + h[j+1] - m[j+1/2]*(u[j+1] - u[j]))/2
w[j]*ddt(h[j]) = -(f[j+1/2] - f[j-1/2])/dx
ddt(u[j]) = -(p[j+1/2] - p[j-1/2])/dx"""
    scheme = dispgen.from_dict(keys)
    assert scheme.verify().max_dt == scheme.stability().max_dt > 0
