import shutil
import subprocess

import pytest

from support import ROOT, contents, need, run_python


def test_check_finds_stale_missing_and_orphaned_files(cli, tmp_path):
    command = ("build", "upwind", "--out", tmp_path)
    assert cli(*command)[0] == cli(*command, "--check")[0] == 0
    (tmp_path / "c" / "upwind.c").write_text("edited")
    (tmp_path / "c" / "upwind.h").unlink()
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    status, _, errors = cli(*command, "--check")
    assert status == 1 and contents(tmp_path) == before
    for fault in ("stale: c/upwind.c", "missing: c/upwind.h", "orphaned: notes.txt"):
        assert fault in errors


def test_a_build_removes_and_replaces_only_its_own_files(cli, tmp_path):
    cli("build", "upwind", "--out", tmp_path)
    (tmp_path / "c" / "solver.c").write_text("mine")
    (tmp_path / "c" / "upwind.h").write_text("mine now")
    (tmp_path / "c" / "leapfrog.h").write_text("mine too")
    before = contents(tmp_path)
    status, _, errors = cli("build", "leapfrog", "--out", tmp_path)
    assert status == 2 and "leapfrog.h" in errors and contents(tmp_path) == before
    (tmp_path / "c" / "leapfrog.h").unlink()
    assert cli("build", "leapfrog", "--out", tmp_path)[0] == 0
    assert sorted(contents(tmp_path / "c")) == ["leapfrog.c", "leapfrog.h", "solver.c", "upwind.h"]


def test_without_a_compiler_the_text_is_still_written(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    status, out, _ = cli("build", "upwind", "--out", tmp_path)
    assert status == 0 and "The C is unchecked" in out and "Install gcc or clang" in out
    assert {"c/upwind.c", "latex/matrix-elements.tex"} <= contents(tmp_path).keys()


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_copy_builds_from_any_folder(source, tmp_path):
    project, site = tmp_path / "project", tmp_path / "site"
    for name in ("codegen", "templates"):
        shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, project)
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check")
    if source == "git":
        need("git")
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test", "commit", "-m", "test"],
        ):
            subprocess.run(["git", *words], cwd=project, check=True, capture_output=True)
        target = f"git+{project.as_uri()}"
    else:
        run_python("-m", "pip", "wheel", *offline, project, "-w", tmp_path, cwd=tmp_path)
        (target,) = tmp_path.glob("*.whl")
    run_python("-m", "pip", "install", *offline, "--target", site, target, cwd=tmp_path)
    shutil.rmtree(project)
    installed = {"env": {"PYTHONPATH": str(site)}, "cwd": tmp_path}
    assert (
        str(site)
        in run_python("-c", "import codegen._paths as p; print(p.TEMPLATES)", **installed).stdout
    )
    run_python(site / "bin" / "dispgen", "build", "upwind", "--out", "here", **installed)
    assert (tmp_path / "here" / "c" / "upwind.c").is_file()
