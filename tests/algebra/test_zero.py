"""The zero test, on textbook identities and on near misses of them."""

import math

import pytest
import sympy as sp

import codegen
from codegen._algebra.field import is_zero
from support import ROOT, advection, same

NAMES = {"a": sp.Symbol("a", real=True), "b": sp.Symbol("b", real=True)}
NAMES["g"] = sp.Symbol("g", positive=True)


@pytest.mark.parametrize(
    "identity",
    [
        "8*cos(pi/18)**3 - 6*cos(pi/18) - sqrt(3)",
        "(1 + sqrt(2))*(1 + sqrt(3)) - 1 - sqrt(2) - sqrt(3) - sqrt(6)",
        "sqrt(3 + 2*sqrt(2)) - 1 - sqrt(2)",
        "cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) - 1/2",
        "tan(pi/9)*tan(2*pi/9)*tan(4*pi/9) - sqrt(3)",
        "(1 + 2**(1/6))**3 - 1 - 3*2**(1/6) - 3*2**(1/3) - sqrt(2)",
        "sqrt(1/3 - 2*sqrt(7)/21)*sqrt(1/3 + 2*sqrt(7)/21) - 1/sqrt(21)",
        "log(6*g) - log(2) - log(3) - log(g)",
        "cos(1)**2 - (1 + cos(2))/2",
        "cos(a + b) - cos(a)*cos(b) + sin(a)*sin(b)",
        "tan(a)*cos(a)**2 - sin(2*a)/2",
        "(exp(a/2) + 1)*(exp(a/2) - 1) - exp(a) + 1",
        "(2**a + 1)*(2**a - 1) - 4**a + 1",
        "sqrt(a + 1)*sqrt(b + 2) - sqrt(a*b + 2*a + b + 2)",
        "Max(a, 0) - (a + Abs(a))/2",
        "Abs(a*b + a) - Abs(a)*Abs(b + 1)",
        "(Max(0, a + sqrt(g)) - a - sqrt(g))*(Min(0, a - sqrt(g)) - a + sqrt(g))",
    ],
)
@pytest.mark.filterwarnings("error")
def test_an_identity_is_zero_and_a_near_miss_is_not(identity):
    zero = sp.sympify(identity, NAMES)
    assert is_zero(zero) and not is_zero(zero + sp.Rational(1, 10**200))


@pytest.mark.parametrize(
    "rare",
    [
        "Max(0, 1 - 10**30/g)",
        "Max(0, a - 10**9)*Max(0, 10**9 + 1 - a)",
        "Abs(g - 10**9) + g - 10**9",
    ],
)
def test_a_branch_that_no_sample_would_take_is_kept(rare):
    assert not is_zero(sp.sympify(rare, NAMES))


def test_what_looks_zero_and_is_not_proved_so_is_noted():
    with pytest.warns(UserWarning, match="not proved"):
        assert not is_zero(sp.sympify("sin(100*a) - 2*sin(a)*cos(99*a) - sin(98*a)", NAMES))


def test_a_far_branch_keeps_its_diffusion():
    scheme = codegen.load(ROOT / "tests" / "schemes" / "far-branch.toml")
    wanted = "I*a*sin(k*dx)/dx + a*(1 - 100000/Re)*(1 - cos(k*dx))/dx"
    assert same(scheme, scheme.F[0, 0], wanted, Re=10**6)
    assert scheme.errors().space_order == 1


def test_a_root_of_a_square_is_the_absolute_value():
    diffusion = "(sqrt(a^2 + 2*a + 1) - abs(a + 1))*(q[j+1] - 2*q[j] + q[j-1])/dx"
    scheme = advection(f"ddt(q[j]) = -a*(q[j+1] - q[j-1])/(2*dx) + {diffusion}", time="rk4")
    assert scheme.errors().space_order == 2


@pytest.mark.parametrize(
    "zero", ["8*cos(pi/18)^3 - 6*cos(pi/18) - sqrt(3)", "sin(2*a) - 2*sin(a)*cos(a)"]
)
@pytest.mark.parametrize("sign", "+-")
def test_a_hidden_zero_is_no_weak_instability(zero, sign):
    # The two halves of the zero reach the diffusion by different routes.
    first, rest = zero.split(" ", 1)
    equations = [
        f"r[j] = {first}*q[j]",
        f"d[j] = r[j] + ({rest})*q[j]",
        f"ddt(q[j]) = -a*(q[j+1] - q[j-1])/(2*dx) {sign} (d[j+1] - 2*d[j] + d[j-1])/dx",
    ]
    scheme = advection(equations, time="rk4")
    assert scheme.errors().space_order == 2
    assert scheme.stability(dx=1).max_dt == pytest.approx(math.sqrt(8), 1e-12)
