"""Rounded decimals give the results of the scheme that they stand for, and excuse nothing else."""

import math
import random
import re
from fractions import Fraction

import pytest
import sympy as sp

import codegen
import drawn
import large
from support import advection

pytestmark = [
    pytest.mark.filterwarnings("ignore:(The decimals|These parameters)"),
    pytest.mark.usefixtures("unoptimised"),
]


def results(scheme):
    found, errors = scheme.stability(dx=1), scheme.errors(1)
    orders = errors.consistent, errors.order, errors.space_order, errors.time_order
    return found.verdict, pytest.approx(found.max_dt, 1e-6), orders


def random_stencil(seed):
    """A derivative of some order, with a free share of the next so that no weight is simple."""
    draw = random.Random(seed)
    left, is_centred = draw.randint(2, 3), seed % 2
    wide = range(-left, left + is_centred)
    narrow = wide[1:-1] if is_centred else wide[1:] if left == 3 else wide[:-1]
    share, weights = Fraction(draw.randrange(10**6, 10**7), 10**7 + 19), dict.fromkeys(wide, 0)
    for points, factor in ((wide, share), (narrow, 1 - share)):
        for at, weight in zip(points, sp.finite_diff_weights(1, points, 0)[1][-1], strict=True):
            weights[at] += factor * Fraction(str(weight))
    return weights, draw.choice(drawn.INTEGRATORS)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_a_random_scheme_keeps_its_verdict_limit_and_orders_when_rounded(seed):
    weights, time = random_stencil(seed)

    def scheme(written):
        total = " + ".join(f"({written(w)})*q[j{at:+}]" for at, w in weights.items() if w)
        return advection(f"ddt(q[j]) = -a*({total})/dx", time=time)

    wanted = results(scheme(str))
    for digits in (8, 12, 16):
        assert results(scheme(lambda w, digits=digits: f"{float(w):.{digits - 1}e}")) == wanted


@pytest.mark.parametrize(("degree", "upwinding", "digits"), [(3, 0, 12), (8, 1, 8)])
@pytest.mark.slow
def test_nodal_matrices_in_decimals_match_the_exact_modal_ones(degree, upwinding, digits):
    exact = codegen.from_dict(large.dg(degree, "rk4", upwinding))
    assert results(codegen.from_dict(large.nodal_dg(degree, digits, "rk4", upwinding))) == results(
        exact
    )


@pytest.mark.parametrize("digits", [8, 16])
def test_the_gauss_method_in_decimals_is_neutral_and_of_order_four(digits):
    def entry(value):
        return f"{value:.{digits}g}"

    root = 3**0.5 / 6
    table = {"A": [["1/4", entry(0.25 - root)], [entry(0.25 + root), "1/4"]], "b": ["1/2", "1/2"]}
    scheme = codegen.load("centred", time=table)
    assert (scheme.stability(dx=1).verdict, scheme.errors().time_order) == ("stable", 4)


def test_an_implicit_table_of_three_stages_keeps_its_fourth_order():
    gamma = 0.5 + math.cos(math.pi / 18) / math.sqrt(3)  # Crouzeix
    delta = 1 / (6 * (2 * gamma - 1) ** 2)
    rows = [[gamma, 0, 0], [0.5 - gamma, gamma, 0], [2 * gamma, 1 - 4 * gamma, gamma]]
    scheme = codegen.load("centred", time={"A": rows, "b": [delta, 1 - 2 * delta, delta]})
    assert (scheme.stability(dx=1).verdict, scheme.errors().time_order) == ("stable", 4)


def test_weights_as_the_defaults_of_parameters():
    weights = {"b": 0.79926643, "c": -0.18941314, "d": 0.02651995}  # Tam and Webb
    total = " + ".join(f"{w}*(q[j+{n}] - q[j-{n}])" for n, w in enumerate(weights, 1))
    scheme = advection(f"ddt(q[j]) = -a*({total})/dx", time="rk4", parameters={"a": 1, **weights})
    assert scheme.errors().space_order == 4
    assert "inconsistent" in scheme.stability(dx=1, b=0.7).notes[0]


def test_a_slip_in_the_third_digit_is_inconsistent_and_has_its_size():
    total = "0.66866667*(q[j+1] - q[j-1]) - 0.083333333*(q[j+2] - q[j-2])"
    found = advection(f"ddt(q[j]) = -a*({total})/dx", time="rk4").errors()
    assert not found.consistent and re.search(r"relative error of 0\.004\b", found.note)


def test_the_kernels_keep_the_numbers_as_typed_and_the_studies_say_that_they_do_not():
    scheme = advection("ddt(q[j]) = -a*(0.333333*q[j] - q[j-1]/3)*3/dx", time="euler")
    assert scheme.compile().F(k=0, dx=1)[0, 0] == pytest.approx(-1e-6, 1e-9)
    with pytest.warns(UserWarning, match="rounded.*1e-06"):
        assert scheme.stability(dx=1).max_dt == 1
