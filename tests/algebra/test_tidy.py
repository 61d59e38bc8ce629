import random

import pytest
import sympy as sp

from codegen._algebra.axes import DX, K
from codegen._algebra.field import Field
from codegen._algebra.series import laurent
from codegen._algebra.tidy import readable, tidy

A = sp.Symbol("a", real=True)
Z = sp.exp(sp.I * (K * DX))


def converted(expression):
    return Field([expression])(expression)


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        (Z - 2 + 1 / Z, -4 * sp.sin((K * DX) / 2) ** 2),
        (Z - 1 / Z, 2 * sp.I * sp.sin(K * DX)),
        (24 / (26 - Z - 1 / Z), 12 / (13 - sp.cos(K * DX))),
        ((Z + 1) / 2, sp.exp(sp.I * (K * DX) / 2) * sp.cos((K * DX) / 2)),
    ],
)
def test_stencils_take_their_textbook_form(given, wanted):
    assert tidy(converted(given)) == wanted


@pytest.mark.parametrize("seed", range(12))
def test_tidying_keeps_the_value(seed):
    draw = random.Random(seed)

    def stencil():
        weights = (1, -2, 3, A, sp.I, sp.sqrt(2), DX)
        return sum(
            draw.choice(weights) * Z ** sp.Rational(draw.randint(-4, 4), 2) for _ in range(3)
        )

    given = (stencil() * stencil() / (9 + stencil())).replace(
        sp.Pow, lambda b, e: sp.exp(b.exp * e) if b.func == sp.exp else b**e
    )
    point = {K: sp.Rational(7, 5), DX: sp.Rational(3, 4), A: sp.Rational(-2, 3)}
    for form in (tidy, readable):
        assert abs(sp.N((form(converted(given)) - given).subs(point), 30, chop=1e-28)) < 1e-25


def test_a_series_with_a_pole_agrees_with_sympy():
    given = sp.cos(K * DX) / (DX * sp.sin((K * DX) / 2))
    found = sum(map(tidy, laurent(converted(given), {"dx": 1}, 4).values()))
    assert sp.expand(found - given.series(DX, 0, 5).removeO()) == 0
