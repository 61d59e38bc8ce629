from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp

import codegen
from support import ROOT, assert_same_set, builtin, same

pytestmark = pytest.mark.usefixtures("unoptimised")

Z = "(-I*a*dt*sin(k*dx)/dx)"
GAUSS = {"A": [["1/4", "1/4 - sqrt(3)/6"], ["1/4 + sqrt(3)/6", "1/4"]], "b": ["1/2", "1/2"]}


@pytest.mark.parametrize(
    ("time", "growth"),
    [
        ("euler", "1 + z"),
        ("ssprk2", "1 + z + z**2/2"),
        ("midpoint", "1 + z + z**2/2"),
        ("ssprk3", "1 + z + z**2/2 + z**3/6"),
        ("rk4", "1 + z + z**2/2 + z**3/6 + z**4/24"),
        ("backward-euler", "1/(1 - z)"),
        ("crank-nicolson", "(2 + z)/(2 - z)"),
        (GAUSS, "(12 + 6*z + z**2)/(12 - 6*z + z**2)"),
        ('{ A = [[0, 0], ["2/3", 0]], b = [0.25, 0.75] }', "1 + z + z**2/2"),
        (SimpleNamespace(A=np.array([[0, 0], [1.0, 0]]), b=np.array([0.5, 0.5])), "1 + z + z**2/2"),
    ],
)
def test_one_step_methods(time, growth):
    scheme = codegen.load("centred", time=time)
    assert same(scheme, scheme.mu[0], growth.replace("z", Z))
    assert same(scheme, scheme.amplification[0, 0], growth.replace("z", Z))


@pytest.mark.parametrize(
    ("time", "polynomial"),
    [
        ("leapfrog", lambda z: [1, -2 * z, -1]),
        ("ab2", lambda z: [1, -1 - 1.5 * z, 0.5 * z]),
        ("ab3", lambda z: [12, -12 - 23 * z, 16 * z, -5 * z]),
        ("bdf2", lambda z: [3 - 2 * z, -4, 1]),
    ],
)
def test_multistep_methods(time, polynomial):
    z = -0.3j * np.sin(1.1)
    mu = builtin("centred", time).compile().mu(k=1.1, dx=1, dt=0.3)
    assert_same_set(mu, np.roots(polynomial(z)), 1e-12)
    assert np.argmin(abs(mu - np.exp(z))) == 0


def test_a_table_in_rounded_decimals_keeps_its_order():
    sixth, third = 0.1666666666666667, 0.3333333333333333
    table = {"A": [[], [0.5], [0, 0.5], [0, 0, 1]], "b": [sixth, third, third, sixth]}
    scheme = codegen.load("centred", time=table)
    assert scheme.errors().time_order == 4
    assert not scheme.mu[0].atoms(sp.Float)


def method(**attributes):
    return SimpleNamespace(**{name: np.array(value) for name, value in attributes.items()})


@pytest.mark.parametrize(
    ("time", "lost"),
    [
        (method(alpha=[-1, 1], beta=[1, 0], delta=[0, 1]), "delta"),
        (method(A=[[0]], b=[2], At=[[0]], bt=[1], c=[0]), "At, bt"),
        (method(A=[[0]], b=[1], Ahat=[[0]], bhat=[0], theta=0.5), "Ahat, theta"),
    ],
    ids=["multistep", "downwind", "two-step"],
)
def test_a_method_whose_coefficients_would_be_lost_is_refused(time, lost):
    with pytest.raises(codegen.InputError, match=f"coefficients {lost} besides"):
        codegen.load("upwind", time=time)


def test_coefficients_that_only_restate_a_method_do_no_harm():
    pair = method(A=[[0, 0], [1, 0]], b=[0.5, 0.5], c=[0, 1], bhat=[1, 0], p=2)
    assert codegen.load("upwind", time=pair).mu == builtin("upwind", "heun").mu


def test_numpy_integers_are_integers():
    table = {"A": [np.array([0, 0]), np.array([1, 0])], "b": ["1/2", "1/2"]}
    scheme, two = codegen.load("upwind", {"a": np.int8(1)}, time=table), np.int64(2)
    assert scheme.series("F_qq", two) == scheme.series("F_qq", 2)
    assert scheme.errors(two) == scheme.errors(2)
    assert scheme.modified_equation(np.uint8(2)) == scheme.modified_equation(2)


def test_an_additive_multistep_object_is_an_imex_pair():
    sbdf2 = method(alpha=[0.5, -2, 1.5], beta=[0, 0, 1], gamma=[-1, 2, 0])
    scheme = codegen.load(ROOT / "tests" / "schemes" / "imex.toml", time=sbdf2)
    assert scheme.stability(dx=1).max_dt == pytest.approx(0.549894, rel=1e-5)
