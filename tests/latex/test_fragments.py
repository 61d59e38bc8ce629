"""The committed fragments: how they read, and that they fit a plain article."""

import re

import pytest

import codegen
from codegen._outputs import build
from codegen._outputs.report import typeset
from support import ROOT, SERRE, builtin, need

FOLDER = ROOT / "generated" / "latex"


def article(files, body, options="10pt"):
    need("pdflatex")
    head = rf"\documentclass[{options}]{{article}}\usepackage{{amsmath,booktabs}}\input{{macros}}"
    return typeset(
        files | {"main.tex": rf"{head}\begin{{document}}{body}\end{{document}}".encode()}, "main"
    )[1]


def everything(files):
    return "\n".join(rf"\input{{{name}}}\clearpage" for name in files)


def committed():
    return {path.name: path.read_bytes() for path in sorted(FOLDER.iterdir())}


@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_they_fit_a_plain_article(size):
    assert article(committed(), everything(committed()), size) == []


def test_with_the_wide_option_they_fit_two_columns():
    made = build.fragments([builtin(name)._model for name in SERRE[2:]], build.Layout(True, None))
    files = {
        f"{name}.tex": text.encode()
        for name, text in (made.texts() | {"macros": made.macros({})}).items()
    }
    assert article(files, everything(files), "twocolumn") == []


def test_they_read_as_a_person_writes():
    table = (FOLDER / "matrix-elements-still.tex").read_text()
    assert r"\frac{2 \sqrt{g H} \sin^{2} \tfrac{k \Delta x}{2}}{\Delta x}" in table
    assert (
        r"\frac{3 i g k}{3 + H^{2} k^{2}}" in table
        and r"\label{tab:matrix-elements-still}" in table
    )
    series = (FOLDER / "fdvm3-series-still.tex").read_text()
    assert (
        r"i H k - \frac{9 i H k^{5}}{320} \Delta x^{4}"
        r" + \frac{i H k^{7}}{448} \Delta x^{6} + O(\Delta x^{8})" in series
    )
    for name, text in committed().items():
        assert not re.search(rb"Max|Min|\bdx\b|\*\*|\d\.0\b[^e]|too long", text), name


def test_macros_cite_results_and_an_unknown_name_is_an_error():
    assert (
        article(
            committed(), r"\dispgen{fdvm2}{F_hu} and $\dispgen[still]{fd-centred}{phase-error}$"
        )
        == []
    )
    with pytest.raises(codegen.ToolError, match="No result F_xx"):
        article(committed(), r"\dispgen{fdvm2}{F_xx}")


def test_an_overfull_box_is_noticed():
    assert "Overfull" in article(committed(), r"\noindent\rule{2\linewidth}{1pt}")[0]


def test_a_template_folder_overrides_file_by_file(cli, tmp_path):
    (tmp_path / "modified.tex.j2").write_text("Mine: << equation >>")
    assert cli("build", "upwind", "--out", tmp_path / "out", "--templates", tmp_path)[0] == 0
    assert "Mine: " in (tmp_path / "out" / "latex" / "upwind-modified.tex").read_text()
    assert "The scheme is" in (tmp_path / "out" / "latex" / "upwind-stencils.tex").read_text()
