"""The checks catch planted faults, and agree with each other on random schemes."""

import random

import flint
import numpy as np
import pytest

import codegen
from codegen._c.printing import vectors
from codegen._c.running.caller import Caller
from codegen._checks import run
from codegen._checks.mesh import Mesh
from codegen._symbol.linearise import Lineariser
from support import UPWIND, advection, builtin


@pytest.mark.slow
def test_a_wrong_coefficient_in_the_c_fails_the_build(own_cache, monkeypatch, cli, tmp_path):
    (tmp_path / "mine.toml").write_text(UPWIND + '[terms]\nseventh = "q[j+1]/7"')
    literal = vectors.literal
    monkeypatch.setattr(
        vectors,
        "literal",
        lambda value: literal(value).replace("0.142857142857", "0.142857142858"),
    )
    out = tmp_path / "out"
    out.mkdir()
    (out / "MANIFEST").write_text("earlier")
    status, _, errors = cli("build", tmp_path / "mine.toml", "--out", out)
    assert status == 1 and "term_seventh" in errors and "at k = " in errors
    assert [path.read_text() for path in out.iterdir()] == ["earlier"]


@pytest.mark.slow
def test_a_fault_in_the_linearisation_is_caught_by_the_run(own_cache, monkeypatch):
    power = Lineariser._power

    def without_the_exponent(self, node, base, exponent):
        value, slopes = power(self, node, base, exponent)
        return value, {key: slope / 2 for key, slope in slopes.items()}

    monkeypatch.setattr(Lineariser, "_power", without_the_exponent)
    burgers = advection("ddt(q[j]) = -(q[j]^2 - q[j-1]^2)/(2*dx)", time="ssprk2", base={"q": "a"})
    with pytest.raises(codegen.CheckError, match="a run of the scheme gives"):
        burgers.verify()


@pytest.mark.parametrize(("name", "cells"), [("fdvm1", 8), ("fd-centred", 12)])
@pytest.mark.slow
def test_a_run_stays_bounded_under_the_limit_and_blows_up_over_it(name, cells):
    scheme, values = (
        builtin(name),
        {"dx": 10 if name == "fd-centred" else 0.1, "g": 9.81, "H": 1, "U": 0},
    )
    limit, growth = scheme.stability(**values).max_dt, []
    for share in (0.96, 1.04):
        with flint.ctx.workprec(256):
            stepper = run.start(Mesh(scheme._model, values | {"dt": share * limit}, 2 * cells))
            noise = np.random.default_rng(0).standard_normal(stepper.rest.shape)
            state = stepper.rest + 1e-11 * noise
            for _ in range(50 if name == "fd-centred" else 120):
                state = stepper.step(state)
            growth.append(abs((state - stepper.rest).astype(complex)).max() / 1e-11)
    assert growth[0] < 100 and growth[1] > 1000


@pytest.mark.parametrize("time", ["ab3", "bdf2", "crank-nicolson"])
@pytest.mark.slow
def test_the_run_takes_any_integrator(time):
    scheme = builtin("centred", time)
    assert scheme.verify().run_error < 1e-8


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_random_stencils_agree_between_sympy_c_and_the_run(seed):
    draw, unknowns = random.Random(seed), "uv"[: 1 + seed % 2]

    def stencil(level):
        def difference():
            name, offset = draw.choice(unknowns), draw.choice([-3, -2, -1, 1, 2])
            weight = draw.choice(["1/2", "0.3", "-a", "sqrt(2)", f"exp({name}[{level}j])"])
            return f"{weight}*({name}[{level}j{offset:+}] - {name}[{level}j])"

        return f"({difference()} + {difference()})/dx"

    table = {"unknowns": list(unknowns), "parameters": {"a": 0.7}}
    if seed < 3:
        lines = [f"ddt({q}[j]) = {stencil('')}" for q in unknowns]
        table["time"] = ["rk4", "ssprk2", "ab2"][seed]
    else:
        lines = [
            f"{q}[n+1, j] = {q}[n-1, j] + dt*{stencil('n, ')} + dt*{stencil('n+1, ')}/9"
            for q in unknowns
        ]
    assert codegen.from_dict(table | {"equations": lines}).verify().run_error < 1e-7


@pytest.mark.slow
def test_a_stiff_run_raises_no_false_alarm():
    scheme = builtin("fdvm1")
    assert scheme.verify(H=4000.0, U=1.0).run_error < 1e-6


def test_a_wrong_limit_at_k_zero_is_caught(monkeypatch):
    scheme = codegen.load("upwind")
    call = Caller.__call__

    def wrong_at_rest(self, name, given):
        return call(self, name, given) * (1 + 1e-9 * (name == "group_speed" and given["k"] == 0))

    monkeypatch.setattr(Caller, "__call__", wrong_at_rest)
    with pytest.raises(codegen.CheckError, match="group_speed .* at k = 0.0"):
        scheme.verify()
