"""`verify` on schemes that make a real run hard."""

import pytest

import codegen
from codegen._c.running.caller import Caller
from codegen._checks import against_run, newton
from support import advection

pytestmark = pytest.mark.usefixtures("unoptimised")


@pytest.mark.slow
def test_given_parameters_are_kept_in_every_check(monkeypatch):
    scheme, seen, call = codegen.load("shallow-water-rusanov"), set(), Caller.__call__

    def watched(self, name, given):
        seen.add((given["g"], given["U"]))
        return call(self, name, given)

    monkeypatch.setattr(Caller, "__call__", watched)
    scheme.verify(g=2, U=0.25)
    assert seen == {(2, 0.25)}


def test_parameters_are_drawn_where_the_scheme_is_real():
    narrow = "ddt(q[j]) = -sqrt(1e-6 - (a - 1)^2)*(q[j] - q[j-1])/dx"
    scheme = advection(narrow, time="euler")
    assert scheme.verify().run_error < 1e-9
    with pytest.raises(codegen.InputError, match="not real and finite"):
        scheme.verify(a=2)


@pytest.mark.parametrize("small", ["1e-12", "1e-250"])
def test_the_perturbation_is_below_the_scale_of_the_scheme(small):
    slope = "(q[j] - q[j-1])"
    scheme = advection(f"ddt(q[j]) = -a*{slope}/dx*{small}/({small} + {slope}^2)", time="ssprk2")
    assert scheme.verify().run_error < 1e-9


def test_a_potential_that_only_its_differences_fix():
    equations = [
        "(p[j+1] - 2*p[j] + p[j-1])/dx^2 = q[j] + q[j]^2",
        "ddt(q[j]) = -a*(p[j+1] - p[j-1])/(2*dx)",
    ]
    assert advection(equations, time="crank-nicolson").verify().run_error < 1e-9


def test_a_run_with_no_verdict_fails_verify_and_is_noted_by_build(
    own_cache, monkeypatch, cli, answer, tmp_path
):
    def unsettled(*_):
        raise newton.Unsettled

    monkeypatch.setattr(against_run, "start", unsettled)
    status, _, errors = cli("verify", "upwind")
    assert status == 1 and "neither confirms nor refutes" in errors
    for _ in ("made", "cached"):
        assert "neither confirms" in answer("build", "upwind", "--out", tmp_path / "o")["notes"][0]
