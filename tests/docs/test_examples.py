"""Every example in the manual runs, and prints what the page says."""

import doctest
import re
import shlex

import nbformat
import pytest
from nbclient import NotebookClient

from support import ROOT, run_python

pytestmark = pytest.mark.usefixtures("unoptimised")

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_command(line, cli):
    program, *words = shlex.split(line)
    if program == "python":
        return run_python(*words).stdout
    _, out, errors = cli(*words)
    return out or errors


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(console|python)", p.read_text())],
    ids=lambda p: p.name,
)
@pytest.mark.slow
def test_the_examples_of_a_page(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, body in BLOCK.findall(page.read_text()):
        if file := re.match(r"# (\S+\.(?:toml|py))\n", body):
            (tmp_path / file[1]).write_text(body)
        elif language == "python":
            example = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
        elif language == "console":
            for line, wanted in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
                found = run_command(line, cli)
                assert "error: " in wanted or "error: " not in found[:20], found
                assert doctest.OutputChecker().check_output(wanted, found, doctest.ELLIPSIS), found


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r'(?:\]\(|src=")([\w./-]+)', page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.slow
def test_the_notebook_runs_and_shows_maths(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "examples" / "serre.ipynb", 4)
    NotebookClient(notebook, timeout=120).execute()
    shown = [set(out.get("data", ())) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert sum("text/latex" in kinds for kinds in shown) == 5
    assert any("image/png" in kinds for kinds in shown)
