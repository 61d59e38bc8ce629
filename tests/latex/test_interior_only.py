"""Each output of a scheme with boundaries includes them, or says itself that it omits them."""

import ctypes
import json
import re
import subprocess

import pytest

from codegen._cli.main import main
from codegen._outputs.tex import typeset
from support import ROOT, builtin, contents, need

_STATES_A_LIMIT = re.compile(r"stab(le|ility)|limit|proved|if and only if|\\le\b|negative weight")
_INCLUDES_THEM = re.compile(r"[Ww]ith (its|the) boundar|includes the boundary conditions")
_MACRO = re.compile(r"detokenize\{/([\w-]+)/([^}]*)\}\\endcsname\{(.*)\}$", re.MULTILINE)


def written(folder, *words):
    """Return the text files that a command writes, by name."""
    assert main([*map(str, words), "--out", str(folder)]) == 0
    files = contents(folder).items()
    return {name: text.decode() for name, text in files if not name.endswith(".pdf")}


def visible(source):
    """Return LaTeX without its comments and labels, which a reader of the paper does not see."""
    return re.sub(r"(?m)^%.*$|\\label\{.*?\}", "", source)


def macros(files, scheme):
    found = _MACRO.findall(files["latex/macros.tex"])
    return {key: value for name, key, value in found if name == scheme}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    return written(folder, "build", "heat-robin", "upwind", "--keep", "positive")


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    return written(tmp_path_factory.mktemp("report"), "report", "heat-robin", "--full")


@pytest.mark.slow
def test_no_file_states_a_limit_without_the_boundaries_or_the_qualifier(built, reported):
    pieces = []
    for name, source in (*built.items(), *reported.items()):
        if name.endswith(".tex") and "upwind" not in name and name != "latex/macros.tex":
            pieces.append((name, visible(source)))
            pieces += [(name, caption) for caption in re.findall(r"\\caption\{.*", source)]
    stating = [(name, text) for name, text in pieces if _STATES_A_LIMIT.search(text)]
    assert len(stating) > 20
    for name, text in stating:
        is_table_of_ends = "of each end by its normal modes" in text
        is_qualified = "interior scheme only" in text or _INCLUDES_THEM.search(text)
        assert is_qualified or is_table_of_ends, (name, text)


@pytest.mark.slow
def test_every_row_and_macro_of_a_limit_has_the_tag(reported):
    for name in ("summary", "stability", "conditions"):
        for ending in ("", "-bare"):
            source = reported[f"latex/{name}{ending}.tex"]
            body = source.partition(r"\midrule")[2].partition(r"\bottomrule")[0]
            rows = [line for line in body.splitlines() if " & " in line]
            assert rows and all("(interior)" in row for row in rows)
            assert "Courant number of Robin wall is $0.4142$" in source
    for key, value in macros(reported, "heat-robin").items():
        if re.match(r"condition(?!\.groups)|max-|critical-|growth-", key):
            assert ("(interior)" in value) != (".ends" in key), key


@pytest.mark.slow
def test_macros_give_the_limit_with_the_boundaries(built, reported):
    assert macros(reported, "heat-robin")["max-dt.ends,dx=1"] == "0.4142136"
    for files in (built, reported):
        formula = macros(files, "heat-robin")["condition.ends.dt"]
        assert r"\sqrt{1 + \mathit{Bi}^{2}}" in formula and r"0 \le \mathit{Bi}" in formula
    bare = built["latex/heat-robin-ends-condition-bare.tex"]
    assert r"0 \le \mathit{Bi}" in bare and "not proved" in bare


@pytest.mark.slow
def test_dispersion_fragments_captions_and_kernels_say_interior(built, reported):
    for kind in ("stencils", "modes", "stepping", "dispersion", "modified", "terms", "terms-bare"):
        assert "interior scheme only" in visible(built[f"latex/heat-robin-{kind}.tex"]), kind
    for name in ("waves", "accuracy", "moduli", "loci", "spectra"):
        assert "interior scheme only" in reported[f"figures/{name}.tex"], name
    comments = re.findall(r"/\*((?:(?!\*/).)*)\*/\n(?:int|double) ", built["c/heat_robin.h"], re.S)
    assert len(comments) > 15
    assert all("Interior only" in one or _INCLUDES_THEM.search(one) for one in comments)
    assert "each mode. Interior only" in built["c/heat_robin.c"]


@pytest.mark.slow
def test_a_periodic_scheme_in_the_same_build_is_not_qualified(built):
    own = [text for name, text in built.items() if "upwind" in name]
    assert not any(re.search("[Ii]nterior|boundar", text) for text in own)
    assert not any("interior" in value for value in macros(built, "upwind").values())


@pytest.mark.slow
def test_the_qualified_fragments_and_macros_fit_a_plain_article(built):
    need("pdflatex")
    names = [name for name in built if name.endswith(".tex") and "upwind" not in name]
    keys = [key for key in macros(built, "heat-robin") if key.startswith("condition")]
    body = [rf"{{\small\input{{{name}}}\par}}\clearpage" for name in names if "macros" not in name]
    for key in keys:
        body.append(rf"\dispgen{{heat-robin}}{{{key}}} \[\dispgendisplay{{heat-robin}}{{{key}}}\]")
    head = r"\documentclass[12pt]{article}\usepackage{amsmath,booktabs}\input{latex/macros}"
    source = "\n\n".join([head, r"\begin{document}", *body, r"\end{document}"])
    files = {name: built[name].encode() for name in names}
    assert typeset(files | {"main.tex": source.encode()}, "main")[1] == []


@pytest.mark.slow
def test_the_positivity_limit_in_c_includes_the_wall_for_either_sign(built, tmp_path):
    need("gcc")
    for name in ("heat_robin.c", "heat_robin.h"):
        (tmp_path / name).write_text(built[f"c/{name}"])
    command = ["gcc", "-shared", "-fPIC", "heat_robin.c", "-o", "robin.so", "-lm"]
    subprocess.run(command, cwd=tmp_path, check=True)
    limit = ctypes.CDLL(str(tmp_path / "robin.so")).heat_robin_max_dt_positive
    limit.restype, limit.argtypes = ctypes.c_double, [ctypes.c_double] * 3
    assert [limit(1, 1, biot) for biot in (3, 1, 0, -1, -2)] == [0.125, 0.25, 0.5, 0.5, 0.5]


@pytest.mark.slow
def test_fixed_parameters_are_named_with_the_limits_that_depend_on_them(tmp_path):
    files = written(tmp_path, "build", "heat-robin", "--set", "Bi=3", "--keep", "positive")
    for kind in ("ends", "ends-condition-bare", "positive", "positive-equation-bare"):
        assert r"for $\mathit{Bi} = 3$" in files[f"latex/heat-robin-{kind}.tex"], kind
    assert "for Bi = 3" in files["c/heat_robin.h"]


@pytest.mark.slow
def test_a_finite_grid_has_a_limit_of_its_own(tmp_path, no_figures):
    files = written(tmp_path, "report", ROOT / "tests/schemes/ten-cells.toml")
    assert "On its grid of 10 cells" in files["latex/summary.tex"]
    assert macros(files, "ten-cells")["max-dt.ends,dx=1"] == "0.5125428"


@pytest.mark.slow
def test_compare_tags_each_limit(cli):
    assert "0.5 (interior)" in cli("compare", "heat-robin")[1]
    assert "0.5 (interior)" in cli("compare", "heat-robin", "--latex")[1]
    assert "interior_only" in cli("compare", "heat-robin", "--csv")[1]
    assert json.loads(cli("compare", "heat-robin", "--json")[1])["pairs"][0]["interior_only"]


def test_a_notebook_says_that_the_equations_are_those_of_the_interior():
    assert "interior scheme" in builtin("heat-robin")._repr_latex_()
    assert "interior" not in builtin("upwind")._repr_latex_()
