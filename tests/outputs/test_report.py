import shutil

import surface
from support import SERRE, UPWIND, assert_promised, need


def test_the_paper_typesets_with_no_overfull_box_or_undefined_reference(answer, tmp_path):
    need("pdflatex")
    assert answer("report", *SERRE, "--out", tmp_path)["notes"] == []
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    assert_promised(surface.folder(tmp_path), "folders", f"report {surface.SERRE}")
    assert "0.8789959" in (tmp_path / "latex" / "stability.tex").read_text()
    assert (
        r"{/fdvm1/max-courant,dx=0.1,U=1}\endcsname{0.8789959}"
        in (tmp_path / "latex" / "macros.tex").read_text()
    )
    stepping = (tmp_path / "latex" / "fdvm3-stepping.tex").read_text()
    assert r"E = I + Z + \frac{1}{2} Z^{2} + \frac{1}{6} Z^{3}" in stepping
    assert r"\frac{\mathcal{D} e^{i k \Delta x/2}}{\mathcal{M} \Delta x} = i k" in stepping


def test_without_tex_it_says_how(answer, tmp_path, monkeypatch):
    which = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name: None if name == "pdflatex" else which(name))
    found = answer("report", "upwind", "--out", tmp_path)
    assert "install TeX" in found["notes"][0] and "report.tex" in found["files"]


def test_what_cannot_be_made_gets_a_dash_and_its_reason(answer, tmp_path):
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
