"""Conditions as formulas, against those of the textbooks."""

import ctypes
import math
import random
import subprocess
from dataclasses import replace

import pytest
import sympy as sp

import codegen
from codegen._checks.condition import check_condition
from codegen.errors import CheckError
from support import ROOT, builtin, read

pytestmark = pytest.mark.usefixtures("unoptimised")
KNOWN = {
    "upwind": "(a >= 0) & (a*dt <= dx)",
    "dg1": "(a >= 0) & (3*a*dt <= dx)",
    "compact4": "3*(a*dt/dx)**2 <= 8",
    "heat-crank-nicolson": "dt > 0",
    "shallow-water-rusanov": "(Abs(U) + sqrt(g*H))*dt <= dx",
    "donor-cell": "(a >= 0) & (b >= 0) & (a*dt/dx + b*dt/dy <= 1)",
    "yee-3d": "(c*dt)**2*(1/dx**2 + 1/dy**2 + 1/dz**2) <= 1",
    "arakawa-a": "dt**2*(f**2 + g*H/dx**2 + g*H/dy**2) <= 8",
    "lax-wendroff-2d": "Abs(a*dt/dx)**(2/3) + Abs(b*dt/dy)**(2/3) <= 1",
}


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.slow
def test_a_built_in(name):
    scheme, draw = builtin(name), random.Random(0)
    found, symbols = scheme.condition(), list(scheme.symbols.values())
    both = sp.lambdify(symbols, [found.condition, read(scheme, KNOWN[name])], "math")
    points = (
        [10 ** draw.uniform(-1, 1) * (s.is_positive or draw.choice((1, 1, -1))) for s in symbols]
        for _ in range(3000)
    )
    truths = [tuple(map(bool, both(*point))) for point in points]
    assert found.proved and (True, True) in truths and all(a == b for a, b in truths)


def test_groups_are_named_and_chained(cli):
    _, out, _ = cli("condition", "leapfrog", "--latex")
    assert r"\nu \le 1" in out and r"\Delta t \le" in out
    assert "stable  never" in cli("condition", "centred", "--time", "euler")[1]
    assert "stable  always" in cli("condition", "centred", "--time", "crank-nicolson")[1]


def test_the_theta_method_reads_as_in_textbooks(cli):
    path = ROOT / "tests" / "schemes" / "condition-theta.toml"
    assert "stable if  r*(1 - 2*theta) <= 1/2" in cli("condition", path)[1]
    assert r"r {(1 - 2 \theta)} \le \frac{1}{2}" in cli("condition", path, "--latex")[1]


def test_an_assumption_drops_what_it_implies():
    found = codegen.load("upwind", assume="a > 0").condition()
    assert str(found.in_groups) == "nu <= 1"


def test_a_limit_with_no_radical_is_a_decimal_with_its_polynomial():
    found = builtin("upwind3").condition()
    (number,) = found.in_groups.atoms(sp.Float)
    assert number == pytest.approx(1.626, abs=5e-4)
    roots = sp.Poly(found.notes[0].partition("root of ")[2].rstrip(".")).real_roots()
    assert min(abs(root - number) for root in roots) < 1e-13


@pytest.mark.slow
def test_with_no_tidy_formula_it_gives_only_what_is_necessary(answer):
    found = answer("condition", "fdvm3", "--set", "U=0")
    assert (found["condition"], found["proved"], found["max_dt"]) == (None, False, None)
    assert len(found["necessary"]) == 1 and "--over" in found["notes"][0]


def test_a_wrong_formula_fails_the_check():
    scheme = builtin("heat-explicit")
    formula = scheme.condition()._formula
    (((group, bound),),) = formula.lines
    for factor in (sp.Rational(999, 1000), sp.Rational(1001, 1000)):
        with pytest.raises(CheckError, match="but `stability` gives"):
            wrong = replace(formula, lines=[((group, bound * factor),)])
            check_condition(wrong, scheme._derivation, scheme._spectrum())


@pytest.mark.slow
def test_the_c_function_in_a_program_of_its_own(answer, tmp_path):
    built = answer("build", "corner-transport", "--kernels", "max_dt", "--out", tmp_path)
    assert built["kernel_errors"]["corner-transport"]["max_dt"] < 1e-14
    source, library = tmp_path / "c" / "corner_transport.c", tmp_path / "limit.so"
    flags = "-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"
    subprocess.run(["cc", *flags, source, "-o", library, "-lm"], check=True)
    function = ctypes.CDLL(str(library)).corner_transport_max_dt
    function.argtypes, function.restype = [ctypes.c_double] * 4, ctypes.c_double
    found = [function(1, 2, a, b) for a, b in ((4, 1), (1, 8), (0, 0), (-1, 1))]
    assert found == [0.25, 0.25, math.inf, 0] and math.isnan(function(-1, 1, 1, 1))
