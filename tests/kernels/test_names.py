"""Awkward names and titles, in SymPy, in C and in LaTeX."""

import json

import numpy as np
import pytest
import sympy as sp

import codegen
from codegen._outputs.tex import typeset
from support import need

NAMES = "lambda beta gamma E I N S x0 double y1 out threads t0 w i mu F omega self".split()
SUM = " + ".join(f"{n}*{name}" for n, name in enumerate(NAMES, 1))
VALUES = {name: 1 / (n + 2) for n, name in enumerate(NAMES)}
TOTAL = sum(n * value for n, value in enumerate(VALUES.values(), 1))
TITLE = r"a_b 50% & #1 \input{x} */ é ??/"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("names") / "2nd try_#1.toml"
    path.write_text(
        f'title = {json.dumps(TITLE)}\nunknowns = ["q"]\ntime = "euler"\n'
        f'pde = "ddt(q) + ({SUM})*ddx(q) = 0"\n'
        f'equations = "ddt(q[j]) = -({SUM})*(q[j] - q[j-1])/dx"\n'
        "[parameters]\n" + "".join(f"{name} = 1\n" for name in NAMES)
    )
    return path


def test_in_c(path):
    out = np.empty(1, complex)
    codegen.load(path).compile().mu(k=1, dx=1, dt=0.01, **VALUES, _out=out, _threads=1)
    assert out[0] == pytest.approx(1 - 0.01 * TOTAL * (1 - np.exp(-1j)), 1e-14)


def test_in_sympy(path, answer):
    text = answer("series", path, "F_qq", "--order", 0)["coefficients"]["0"]
    value = sp.sympify(text).subs({sp.Symbol(name): v for name, v in (VALUES | {"k": 1}).items()})
    assert complex(value) == pytest.approx(1j * TOTAL)


@pytest.mark.slow
def test_in_latex(path, answer, tmp_path, no_figures):
    need("pdflatex")
    assert answer("report", path, "--out", tmp_path)["notes"] == []
    files = {p.relative_to(tmp_path).as_posix(): p.read_bytes() for p in tmp_path.rglob("*.*")}
    assert rb"a\_b 50\% \& \#1 \textbackslash{}input\{x\}" in files["report.tex"]
    assert rb"\hat{\mu} &= 1 + z" in files["latex/2nd-try_-1-stepping.tex"]
    assert typeset(files, "report")[1] == []
