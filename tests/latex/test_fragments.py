"""The committed fragments: how they read, and that they fit a plain article."""

import re

import pytest

import codegen
from codegen._outputs import build
from codegen._outputs.tex import typeset
from support import ROOT, SERRE, builtin, need

FOLDER = ROOT / "generated" / "latex"


def article(files, body, options="10pt", packages="amsmath,booktabs", kind="article"):
    need("pdflatex")
    head = rf"\documentclass[{options}]{{{kind}}}\usepackage{{{packages}}}\input{{macros}}"
    main = rf"{head}\begin{{document}}{body}\end{{document}}"
    return typeset(files | {"main.tex": main.encode()}, "main")[1]


def fragments(schemes, wide=False, prefix=""):
    made = build.fragments([one._model for one in schemes], build.Layout(wide, None, prefix))
    texts = made.texts() | {"macros": made.macros({})}
    return {f"{name}.tex": text.encode() for name, text in texts.items()}


def everything(files):
    """A bare table is made for \\small."""
    size = {name: r"\small" * (b"\n\\begin{tabular}" in text) for name, text in files.items()}
    return "\n".join(rf"{{{size[name]}\input{{{name}}}\par}}\clearpage" for name in files)


def committed():
    return {path.name: path.read_bytes() for path in sorted(FOLDER.iterdir())}


@pytest.mark.parametrize("size", ["10pt", "12pt"])
@pytest.mark.slow
def test_they_fit_a_plain_article(size):
    assert article(committed(), everything(committed()), size) == []


@pytest.mark.slow
def test_with_the_wide_option_they_fit_two_columns():
    files = fragments([builtin(name) for name in SERRE[2:4]], wide=True)
    files = {
        name: text for name, text in files.items() if b"tabular" not in text or b"table*" in text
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


def test_the_example_paper_is_two_clean_pages():
    need("pdflatex")
    paper = (ROOT / "examples" / "paper.tex").read_bytes().replace(b"../generated/latex/", b"")
    last = rb"\ifnum\value{page}=2 \else\errmessage{not two pages}\fi\end{document}"
    assert b"$" not in paper
    paper = paper.replace(rb"\end{document}", last)
    assert typeset(committed() | {"paper.tex": paper}, "paper")[1] == []


def test_macros_in_headings_captions_and_running_heads_and_all_their_displays():
    keys = re.findall(
        r"detokenize\{(\w*)/([\w-]+)/([\w.-]+)\.display\}", (FOLDER / "macros.tex").read_text()
    )
    body = (
        r"\pagestyle{headings}\tableofcontents\listoftables"
        r"\section{On \dispgen[still]{fdvm3}{F_hu}}"
        r"\begin{table}\caption{With \dispgen{fdvm1}{omega0}}\end{table}\clearpage "
    )
    body += "".join(rf"\[ F = \dispgendisplay[{v}]{{{s}}}{{{k}}} \] " for v, s, k in keys if v)
    assert len(keys) > 50 and article(committed(), body, packages="amsmath,hyperref") == []


def test_bare_forms_go_on_slides():
    need("pgf.sty")
    frames = (
        rf"\begin{{frame}}\scriptsize\input{{{name}-bare}}\end{{frame}}"
        for name in ("errors-of-factors", "fdvm3-identities-flux")
    )
    assert article(committed(), "".join(frames), "10pt", kind="beamer") == []


def test_displays_are_numbered_labelled_and_punctuated():
    for name, text in committed().items():
        rows = re.findall(rb"\\begin\{(?:align|equation)\}\n(.*?)\n\\end", text, re.DOTALL)
        for line in b"\n".join(rows).splitlines():
            assert re.search(rb"[,.] \\label\{eq:|\\notag", line), (name, line)
        assert not re.search(rb"(?<!\\)\\\[", text)


def test_the_central_equation_and_the_statements_around_it():
    flux = (FOLDER / "fdvm1-identities-still.tex").read_text()
    assert r"F = \frac{\mathcal{D}}{\mathcal{M} \Delta x} \begin{pmatrix} \mathcal{F}^{h,h}" in flux
    assert r"\mathcal{F}^{h,u} &= H \mathcal{R}^u" in flux
    stepping = (FOLDER / "fdvm3-stepping.tex").read_text()
    assert r"E &= I + Z + \frac{1}{2} Z^{2} + \frac{1}{6} Z^{3}" in stepping
    assert r"i \omega \hat{h} &= -i U k \hat{h} - i H k \hat{u}" in stepping
    assert "vanish on linearising" in (FOLDER / "fdvm2-stencils.tex").read_text()
    for path in FOLDER.glob("*critical*"):
        assert not re.search(r"a\^[+-]|\\max|\\min", path.read_text()), path.name


def test_a_table_that_fits_a_page_is_whole():
    for name in ("matrix-elements-still", "dispersion-errors-still", "fdvm2-terms-still"):
        assert (FOLDER / f"{name}.tex").read_text().count(r"\begin{table}") == 1


def test_two_runs_share_a_document_with_a_prefix():
    first, second = (
        fragments([builtin("upwind")]),
        fragments([builtin("upwind", "rk4")], prefix="b-"),
    )
    files = first | {f"b/{name}": text for name, text in second.items()}
    body = everything(files) + r"\ref{tab:b-matrix-errors} \dispgen{b-upwind}{time-order}"
    assert article(files, body) == []
    clashing = first | {f"b/{name}": text for name, text in first.items()}
    assert "multiply" in article(clashing, everything(clashing))[0]


def test_a_parabolic_scheme_takes_the_step_like_the_square_of_the_cell():
    files = fragments([builtin("heat-explicit")])
    error = rb"-\frac{\kappa k^{4}}{12} \Delta x^{2} + \frac{\kappa^{2} k^{4}}{2} \Delta t"
    assert error in files["dispersion-errors.tex"]
    assert error + rb" + \cdots" in files["heat-explicit-dispersion.tex"]
