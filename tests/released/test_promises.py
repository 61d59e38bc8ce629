"""What each release promised, as tests/surface.py recorded it, still holds."""

import json

import pytest

import surface
from support import ROOT, assert_promised, need

SCHEMES = json.loads((ROOT / "tests" / "released" / "1.0.0.json").read_text())["schemes"]


@pytest.mark.parametrize("name", SCHEMES)
def test_a_released_scheme_file_means_the_same(name):
    found = surface.meaning(surface.SCHEMES / name)
    assert found["names"] == SCHEMES[name]["names"]
    assert found["step"] == pytest.approx(SCHEMES[name]["step"], 1e-9, 1e-12)


def test_json_keys(tmp_path, no_figures):
    need("pdflatex")
    assert_promised(surface.json_keys(tmp_path), "json")


def test_commands_and_flags():
    assert_promised(surface.options(), "options")


def test_python_names_and_arguments():
    assert_promised(surface.python_names(), "python")


def test_the_files_prototypes_labels_and_macros_of_the_committed_build():
    assert_promised(surface.folder(ROOT / "generated"), "folders", f"build {surface.SERRE}")


def test_the_same_for_textbook_schemes(answer, tmp_path):
    need("pdflatex")
    for verb in ("build", "report"):
        notes = answer(verb, *surface.TEXTBOOK.split(), "--out", tmp_path / verb)["notes"]
        assert [note for note in notes if "heat-explicit stands still" not in note] == []
        assert_promised(surface.folder(tmp_path / verb), "folders", f"{verb} {surface.TEXTBOOK}")
