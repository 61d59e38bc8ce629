"""What each release promised, as tests/surface.py recorded it, still holds."""

import json

import pytest

import surface
from support import ROOT, assert_promised, need

RECORDS = {path.stem: json.loads(path.read_text()) for path in surface.RELEASED.glob("*.json")}
SCHEMES = [(release, name) for release in sorted(RECORDS) for name in RECORDS[release]["schemes"]]


@pytest.mark.parametrize(("release", "name"), SCHEMES)
def test_a_released_scheme_file_means_the_same(release, name):
    record = RECORDS[release]
    found = surface.meaning(surface.RELEASED / record.get("scheme_folder", "schemes") / name)
    assert found["names"] == record["schemes"][name]["names"]
    assert found["step"] == pytest.approx(record["schemes"][name]["step"], 1e-9, 1e-12)


def test_json_keys(tmp_path, no_figures):
    need("pdflatex")
    assert_promised(surface.json_keys(tmp_path), "json")


def test_commands_and_flags():
    assert_promised(surface.options(), "options")


def test_python_names_and_arguments():
    assert_promised(surface.python_names(), "python")


def test_the_files_prototypes_labels_and_macros_of_the_committed_build():
    assert_promised(surface.folder(ROOT / "generated"), "folders", f"build {surface.SERRE}")


@pytest.mark.slow
@pytest.mark.parametrize("names", [surface.TEXTBOOK, surface.BOUNDED])
def test_the_same_for_textbook_schemes(names, answer, tmp_path):
    need("pdflatex")
    for verb in ("build", "report"):
        notes = answer(verb, *names.split(), "--out", tmp_path / verb)["notes"]
        if names == surface.TEXTBOOK:
            assert [note for note in notes if "heat-explicit stands still" not in note] == []
        assert_promised(surface.folder(tmp_path / verb), "folders", f"{verb} {names}")
