"""Identities in scheme files, and `prove`."""

import pytest
import sympy as sp

import codegen
from support import ADVECTION, advection, builtin, same

pytestmark = pytest.mark.usefixtures("unoptimised")

CENTRED = "ddt(q[j]) = -a*(q[j+1] - q[j-1])/(2*dx)"


def claiming(identities):
    return advection(CENTRED, time="rk4", identities=identities)


def test_a_true_identity_loads_with_its_own_definitions():
    assert (
        claiming("theta = k*dx\nF_qq = 1j*a*sin(theta)/dx")
        .prove("F_qq^2 = -(a*sin(theta)/dx)^2")
        .holds
    )


@pytest.mark.parametrize(
    ("identities", "words"),
    [
        ("F_qq = 1j*a*k", r"false: left minus right is .*leading term is -I\*a\*dx\*\*2\*k\*\*3/6"),
        ("F_qq = 1j*a*sin(k*dx)/dx*(1 + 1e-40)", "false"),
        ("Fqq = 1j*a*sin(k*dx)/dx", "unknown name 'Fqq'.*F_qq"),
        ("F_qq = i*a*sin(k*dx)/dx", "1j"),
        ("F_qq = q[j]", "between terms"),
        ("F_qq = 1/(a - a)", "divides by zero"),
    ],
)
def test_a_false_or_malformed_one_is_an_error(identities, words):
    with pytest.raises(codegen.SchemeError, match=words):
        claiming(identities)


def test_a_failed_proof_gives_the_difference_and_its_leading_term():
    scheme = builtin("fdvm3")
    proof = scheme.prove("M = 24/(26 + 2*cos(k*dx))")
    assert not proof.holds and same(scheme, proof.leading, "1/7")
    assert same(scheme, proof.difference, "24/(26 - 2*cos(k*dx)) - 24/(26 + 2*cos(k*dx))")


def test_a_claim_that_holds_only_in_still_water_says_so(cli):
    status, out, _ = cli("prove", "fdvm1", "F_uh = dflux_uh/G")
    assert status == 1 and "U = 0" in out


def test_a_claim_on_one_branch_needs_its_assumption():
    keys = {"equations": "ddt(q[j]) = -max(a, 0)*(q[j] - q[j-1])/dx", "parameters": {"a": 1}}
    claim, keys = "F_qq = a*(1 - exp(-1j*k*dx))/dx", ADVECTION | keys | {"time": "euler"}
    assert not codegen.from_dict(keys).prove(claim).holds
    assert codegen.from_dict(keys, assume=["a > 0"]).prove(claim).holds


def test_the_polynomials_of_the_finite_difference_schemes():
    centred = "characteristic_polynomial = (mu^2 - 1 + 2j*s*U*mu)^2 + 4*A*mu^2"
    assert builtin("fd-centred").prove(centred).holds
    assert not builtin("fd-centred").prove(centred.replace("4*A", "2*A")).holds
    still = "characteristic_polynomial = (mu + 1)*((mu - 1)^2 + A*mu)"
    assert builtin("fd-lax-wendroff", U=0).prove(still).difference == sp.S.Zero


@pytest.mark.slow
def test_a_changed_built_in_loses_only_the_identities_that_fail(answer, tmp_path):
    text = 'extends = "fd"\nequations = "h[n+1, j] = h[n-1, j] - 2*dt*H*ux[n, j]"\n[terms]\n'
    (tmp_path / "mine.toml").write_text(text + 'a = { of = "2*ux[n, j]", per = "u[n, j]" }')
    (note,) = answer("build", tmp_path / "mine.toml", "--out", tmp_path)["notes"]
    assert "do not hold here" in note and note.count("fd.toml:") == 1
    typeset = (tmp_path / "latex" / "mine-identities.tex").read_text()
    assert "b_q" in typeset and "a_q" not in typeset
