"""The steps of a derivation as they are printed, against textbook forms."""

import re

import mpmath as mp
import numpy as np
import pytest

import codegen
import large
import reading
from codegen._outputs import build
from support import ADVECTION, ROOT, builtin

FOLDER = ROOT / "generated" / "latex"
NAMED = ADVECTION | {"parameters": {"a": 1}, "positive": ["a"]}


def texts(scheme, order=None):
    made = build.fragments([scheme._model], build.Layout(False, None, "", order))
    found = made.texts() | {"macros": made.macros({})}
    return {name.removeprefix(f"{made.cases[0].slug}-"): text for name, text in found.items()}


def rows(display):
    """Without labels, spaces or brackets that only group."""
    found = re.findall(r"^(.*)[,.] \\label", display, re.MULTILINE)
    return [re.sub(r"\\mathbf|\\left|\\right|[{}& ]", "", row) for row in found]


def test_the_stages_of_shu_and_osher():
    assert rows((FOLDER / "fdvm3-stepping-shu-osher-bare.tex").read_text()) == [
        r"q^(1)=(I-\DeltatF)q^n",
        r"q^(2)=\frac34q^n+\frac14(I-\DeltatF)q^(1)",
        r"q^n+1=\frac13q^n+\frac23(I-\DeltatF)q^(2)",
    ]
    half_steps = rows(texts(builtin("upwind", "ssprk43"))["stepping-shu-osher-bare"])
    assert half_steps[2] == r"q^(3)=\frac23q^n+\frac13(I-\frac\Deltat2F)q^(2)"
    assert "stepping-shu-osher-bare" not in texts(builtin("upwind", "rk4"))


@pytest.mark.parametrize("convention", ["wt+kx", "kx-wt"])
@pytest.mark.slow
def test_the_frequency_is_that_of_the_kernel(convention):
    scheme = codegen.load("upwind3", convention=convention)
    markup = reading.macros(texts(scheme)["macros"])["/upwind3/omega"]
    kernel, point = scheme.compile(), {"k": 1.3, "dx": 1, "dt": 0.4}
    found = reading.value(markup, {r"\lambda": kernel.F(**point).item(), r"\Delta t": 0.4})
    assert complex(found) == pytest.approx(kernel.omega(**point).item(), 1e-12)


def test_what_was_false_as_printed():
    assert r"\mathcal{M}^{\mathrm{exact}}" in (FOLDER / "fdvm3-stepping-space-bare.tex").read_text()
    flux = r"F^h_j+1/2=\mathcalF^h,hh_j+\mathcalF^h,uu_j"
    assert flux in rows((FOLDER / "fdvm3-stencils-definitions-bare.tex").read_text())
    levels = (FOLDER / "fd-centred-dispersion-still.tex").read_text()
    assert r"R = E - \exp" not in levels and r"h^{n+1}_{j},\allowbreak u^{n+1}_{j}" in levels
    assert r"R = E - \exp" in (FOLDER / "fdvm1-dispersion-still.tex").read_text()


def test_no_cell_is_a_bare_name():
    for path in FOLDER.iterdir():
        assert not re.search(r"\$\\displaystyle P_\{\d+\}\$", path.read_text()), path.name


def test_the_order_of_the_series():
    found = texts(builtin("upwind"), order=6)["series"]
    assert r"\frac{i a k^{7}}{5040} \Delta x^{6}" in found and r"O(\Delta x^{7})" in found
    with pytest.raises(codegen.InputError, match="whole number"):
        texts(builtin("upwind"), order=-1)


def test_a_series_on_two_axes_ends_in_both_cell_sizes():
    keys = {"unknowns": ["q"], "pde": "q_t = q_xx + q_yy", "space": "centred2", "time": "euler"}
    found = codegen.from_dict(keys).series("F_qq", 2)._repr_latex_()
    assert r"O(\Delta x^{4} + \Delta y^{4})" in found


def test_a_scalar_scheme_has_its_modulus_in_its_own_constant():
    update = "q[n+1, j] = q[n, j] - sigma/2*(q[n, j+1] - q[n, j-1])"
    update += " + sigma^2/2*(q[n, j+1] - 2*q[n, j] + q[n, j-1])"
    found = texts(codegen.from_dict(NAMED | {"equations": ["sigma = a*dt/dx", update]}))
    markup = reading.macros(found["macros"])["/scheme/modulus-squared"]
    value = reading.value(markup, {r"\sigma": mp.mpf("0.3"), "k": 2, r"\Delta x": 1})
    assert complex(value) == pytest.approx(1 - 4 * 0.09 * 0.91 * np.sin(1) ** 4)
    assert r"\Delta t" not in re.search(r"E &?= .*", found["modes"])[0]


@pytest.mark.slow
def test_elements_by_name_are_given_as_their_matrices():
    text = texts(codegen.from_dict(NAMED | {"space": "dg3", "time": "rk4"}))["method"]
    words = " ".join(text.split())
    assert "Galerkin method of degree 3 with the upwind flux" in words and "Runge--Kutta" in words
    assert r"(q, q_{1}, q_{2}, q_{3})^T" in words
    symbols = dict.fromkeys("MKJ", 0)
    pattern = r"\\mathsf\{(\w)\}_\{(-?\d)\} = (\\begin\{pmatrix\}.*?\\end\{pmatrix\})"
    for letter, offset, matrix in re.findall(pattern, text):
        block = np.array(reading.value(matrix, {}).tolist(), complex)
        symbols[letter] = symbols[letter] + block * np.exp(0.7j * int(offset))
    found = np.linalg.solve(symbols["M"], symbols["K"] + symbols["J"])
    np.testing.assert_allclose(found, large.dg_flux_matrix(3, 0.7), atol=1e-13)


def test_no_factor_of_one_is_printed():
    keys = {"unknowns": ["q"], "pde": "q_t + q_x = 0", "space": "dg1", "time": "rk4"}
    assert not re.search(r"\b1 \\left\(|\b1 \{?\(?q", texts(codegen.from_dict(keys))["stencils"])


def test_the_table_of_compare_goes_through_its_template(cli, tmp_path):
    (tmp_path / "tabular.tex.j2").write_text("Mine: << header | join(', ') >>")
    assert cli("compare", "upwind", "--latex")[1].startswith(r"\begin{tabular}")
    assert cli("compare", "upwind", "--latex", "--templates", tmp_path)[1].startswith("Mine: space")
