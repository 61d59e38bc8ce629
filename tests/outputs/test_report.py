import shutil

from support import SERRE, need


def test_the_paper_typesets_with_no_overfull_box_or_undefined_reference(answer, tmp_path):
    need("pdflatex")
    assert answer("report", *SERRE, "--out", tmp_path)["notes"] == []
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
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
