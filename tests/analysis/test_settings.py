"""`assume` and `convention`, in each kind of output."""

import numpy as np
import pytest
import sympy as sp

import codegen
from support import UPWIND, builtin, complexes, same

pytestmark = pytest.mark.usefixtures("unoptimised")

SUBCRITICAL = "abs(U) < sqrt(g*H)"
POINT = {"k": 1.3, "dx": 0.7, "dt": 0.1}
RUSANOV = UPWIND.replace(
    "-a*(q[j] - q[j-1])/dx", "(abs(a)*(q[j+1] - 2*q[j] + q[j-1]) - a*(q[j+1] - q[j-1]))/(2*dx)"
)


@pytest.mark.parametrize(
    ("assumption", "flux"),
    [
        (SUBCRITICAL, "U*(1 + z)/2 - sqrt(g*H)*(z - 1)/2"),
        ("U > sqrt(g*H)", "U"),
        ("U < -sqrt(g*H)", "U*z"),
    ],
)
def test_an_assumption_picks_the_branch(assumption, flux):
    scheme = codegen.load("fdvm1", assume=[assumption])
    assert not scheme.F.has(sp.Max, sp.Min, sp.Abs)
    assert same(scheme, scheme.terms["flux_hh"], flux.replace("z", "exp(I*k*dx)"))


def test_a_branch_that_the_assumption_leaves_open_stays():
    scheme = codegen.load("fdvm1", assume=["U > 0"])
    assert scheme.F.has(sp.Min) and not scheme.F.has(sp.Max)


def test_values_that_break_an_assumption_are_refused(cli, tmp_path):
    (path := tmp_path / "mine.toml").write_text('assume = ["a > 0"]\n' + RUSANOV)
    kernel = codegen.load(path).compile()
    assert kernel.mu(**POINT, a=2)[0] == pytest.approx(1 - 2 / 7 * (1 - np.exp(-0.91j)))
    with pytest.raises(codegen.InputError, match="a > 0"):
        kernel.mu(**POINT, a=np.linspace(3, -0.001, 999))
    for words in ("eval --k 1 --dx 1 --dt 1", "stability --dx 1", "resolution", "show", "verify"):
        verb, *options = words.split()
        status, _, errors = cli(verb, path, *options, "--set", "a=-1")
        assert status == 2 and "a > 0" in errors, words


@pytest.mark.parametrize(
    ("assumptions", "words"),
    [(["a > 1", "a < 0"], "contradict|cannot"), (["b > 0"], "'b'"), (["a"], "inequality|<")],
)
def test_a_bad_assumption(assumptions, words):
    with pytest.raises(codegen.InputError, match=words):
        codegen.loads(RUSANOV, assume=assumptions)


def test_the_command_line_uses_the_constants_of_the_file(cli):
    out = cli("errors", "fdvm1")[1]
    assert "ap" in out and out.count("Max(") <= 1


@pytest.mark.parametrize("name", ["upwind3", "wave-staggered", "leapfrog"])
@pytest.mark.slow
def test_the_other_convention_changes_the_sign_of_omega_alone(name, answer):
    command = ("eval", name, "--k", 1.3, "--dx", 0.7, "--dt", 0.1)
    ours, other = answer(*command), answer(*command, "--convention", "kx-wt")
    for key in ("omega", "omega_exact"):
        np.testing.assert_allclose(complexes(other[key]), -complexes(ours[key]), 1e-14)
    for key in ("mu", "phase_speed", "group_speed", "damping", "dispersion_error", "amplification"):
        np.testing.assert_allclose(other[key], ours[key], 1e-14, 1e-15)
    scheme = codegen.load(name, convention="kx-wt")
    for one, mine in zip(scheme.errors().modes, builtin(name).errors().modes, strict=True):
        assert same(scheme, one.omega_exact, -mine.omega_exact)
        assert same(scheme, one.error, -mine.error) and same(scheme, one.phase, -mine.phase)
        assert same(scheme, one.damping, mine.damping)


def test_the_other_convention_against_the_textbook():
    scheme = codegen.loads('convention = "kx-wt"\n' + UPWIND)
    assert same(scheme, scheme.omega_exact[0], "a*k")
    assert same(scheme, sp.exp(-sp.I * scheme.omega[0] * scheme.symbols["dt"]), scheme.mu[0])
    assert scheme.verify().run_error < 1e-9
    with pytest.raises(codegen.InputError, match="kx-wt"):
        codegen.load("upwind", convention="kx+t")
