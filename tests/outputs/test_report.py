import re
import shutil
import subprocess

import pytest

import surface
from codegen import _pipeline
from support import ROOT, SERRE, UPWIND, assert_promised, builtin, contents, need, reference


def pages(folder):
    need("pdftotext")
    command = ["pdftotext", "-layout", folder / "report.pdf", "-"]
    return subprocess.run(command, capture_output=True, text=True).stdout.split("\f")[:-1]


def assert_contents_are_right(found):
    entries = re.findall(
        r"^ *(\w) +(\w+ \w+|Summary|Stability|Checks).*?(?:\. )+ *(\d+)$", found[0], re.M
    )
    assert len(entries) >= 5
    for number, title, page in entries:
        assert re.search(rf"^ *{number} +{title}[^.]*$", found[int(page) - 1], re.M), title


def assert_every_float_is_cited(source):
    floats = re.findall(r"\\begin\{(?:table|figure)\}.*?\\label\{(.*?)\}", source, re.DOTALL)
    cited = set(re.findall(r"\\ref\{(.*?)\}", source))
    for first, last in re.findall(r"\\ref\{([^}]*)\} to~\\ref\{([^}]*)\}", source):
        cited |= set(floats[floats.index(first) : floats.index(last)])
    assert floats and cited == set(floats)


@pytest.mark.slow
def test_the_report_of_a_method_by_name(answer, tmp_path, no_figures):
    need("pdflatex")
    keys = 'title = "Quadratic elements"\nunknowns = ["q"]\npde = "q_t + q_x = q_xx/8"\n'
    (tmp_path / "mine.toml").write_text(keys + 'space = "fem2"\ntime = "rk4"')
    assert answer("report", tmp_path / "mine.toml", "--out", tmp_path)["notes"] == []
    source = (tmp_path / "report.tex").read_text()
    assert_every_float_is_cited(source)
    assert r"\Large Quadratic elements" in source and "finite elements of degree 2" in source
    assert r"\mathsf{L}_{0}" in source and "Taylor series" not in source


@pytest.mark.slow
def test_the_report_of_the_five_schemes(answer, tmp_path):
    need("pdflatex")
    assert answer("report", *SERRE, "--out", tmp_path)["notes"] == []
    assert_promised(surface.folder(tmp_path), "folders", f"report {surface.SERRE}")
    found, files = pages(tmp_path), contents(tmp_path)
    assert len(found) <= 24 and min(len(page.split()) for page in found) > 100
    assert_contents_are_right(found)
    for words in ("Serre equations", "g = 9.81", "Courant number is", "SSP-RK3", "FDVM 3"):
        assert words in " ".join(found[0].split())
    assert "fdvm" not in "".join(found) and "vanish on linearising" in " ".join(
        "".join(found).split()
    )

    source = files["report.tex"].decode()
    assert_every_float_is_cited(source)
    assert "Figure 1:" in "".join(found[:6]) and "nearly cancel" in source
    assert source.index(r"\mathcal{M} h_{j}") < source.index(r"\label{tab:factors}")
    assert r"\frac{3}{4} \mathbf{q}^{n}" in source and r"\ln" in source

    macros = files["latex/macros.tex"].decode()
    limits = [one for one in reference("limits") if one["scheme"] in SERRE and one["dx"] != 1]
    assert len(limits) >= 15
    for one in limits:
        key = f"/{one['scheme']}/max-courant,dx={one['dx']},U={one['set']['U']}"
        printed = re.search(re.escape(key) + r"\}\\endcsname\{(.*)\}", macros)[1]
        assert float(printed) == pytest.approx(one["max_courant"], 2e-6)
        assert f"${printed}$".encode() in files["latex/stability.tex"]
        assert f"${float(printed):.4g}$".encode() in files["latex/summary.tex"]

    # The committed files came from another process, and so from another hash seed.
    for name in SERRE:
        made = _pipeline.c_files(builtin(name)._model)
        files |= {f"c/{file}": text.encode() for file, text in made.items()}
    for name, text in contents(ROOT / "generated").items():
        if name == "latex/macros.tex":
            assert set(text.splitlines()) < set(files[name].splitlines())
        elif name != "MANIFEST":
            assert text == files[name], f"{name} is out of date"


@pytest.mark.slow
def test_the_full_report_in_the_other_convention(answer, tmp_path, no_figures):
    need("pdflatex")
    options = "--full", "--convention", "kx-wt", "--label-prefix", "b:", "--out", tmp_path
    assert answer("report", "upwind3", *options)["notes"] == []
    assert_contents_are_right(pages(tmp_path))
    text = (tmp_path / "report.tex").read_text()
    assert_every_float_is_cited(text)
    assert "Everything for upwind3" in text and r"\omega t + kx" not in text
    assert r"e^{i(kx - \omega t)}" in text and r"\omega &= a k" in text
    assert all(":b:" in label for label in re.findall(r"\\label\{(.*?)\}", text))


def test_without_tex_it_says_how(answer, tmp_path, monkeypatch, no_figures):
    which = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name: None if name == "pdflatex" else which(name))
    found = answer("report", "upwind", "--out", tmp_path)
    assert "install TeX" in found["notes"][0] and "report.tex" in found["files"]


@pytest.mark.slow
def test_what_cannot_be_made_gets_a_dash_and_its_reason(answer, tmp_path, no_figures):
    need("pdflatex")
    # The scheme is on a kink at U = 1, and the term has no Taylor series.
    text = UPWIND.replace("-a*(q[j] - q[j-1])/dx", "(abs(q[j] - 1) - abs(q[j-1] - 1))/dx")
    text += 'U = 0\n[base]\nq = "U"\n[terms]\nT = { of = "log(dx)*q[j]", exact = "1" }'
    (tmp_path / "mine.toml").write_text(text)
    notes = answer("report", tmp_path / "mine.toml", "--out", tmp_path)["notes"]
    assert len(notes) == 2 and all("U = 1" in note for note in notes)
    for name, row, reason in [
        ("stability", "$U = 1$ & --", "on a kink"),
        ("mine-series-still", "T$ & --", "no power series"),
        ("mine-errors-still", "1$ & --", "no power series"),
    ]:
        table = (tmp_path / "latex" / f"{name}.tex").read_text()
        assert row in table and reason in table


@pytest.mark.slow
def test_a_second_report_derives_nothing(answer, tmp_path, monkeypatch, no_figures, own_cache):
    first = answer("report", "upwind", "--out", tmp_path / "one")
    monkeypatch.setattr("codegen._outputs.report.report_files", None)
    assert answer("report", "upwind", "--out", tmp_path / "two")["files"] == first["files"]
    one, two = ((tmp_path / name / "report.tex").read_text() for name in ("one", "two"))
    assert one == two
    with pytest.raises(TypeError):  # other options make another report
        answer("report", "upwind", "--dx", "0.3", "--out", tmp_path / "two")
