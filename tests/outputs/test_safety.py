"""A file that the user did not name, and that is not as we wrote it, is never lost."""

import csv
import hashlib
import itertools
import os
import shutil
import subprocess

import pytest

from codegen._outputs.folder import BUILD, Folder
from codegen._outputs.tex import typeset
from codegen._paths import BANNER
from support import ROOT, UPWIND, contents, need

pytestmark = pytest.mark.usefixtures("unoptimised")

SWEEP = ("sweep", "upwind", "--k", "0:1:3", "--dx", 1, "--dt", 1, "--out")


def line(path, name):
    return f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {name}\n"


def refused(cli, folder, *command):
    """The message of a command that must change nothing."""
    before = contents(folder)
    status, _, errors = cli(*command)
    assert status == 2 and "--force" in errors and contents(folder) == before
    return errors


def test_a_manifest_of_the_users_own_is_not_ours(cli, answer, tmp_path):
    (thesis := tmp_path / "thesis.tex").write_text("mine")
    (tmp_path / "MANIFEST").write_text(line(thesis, "thesis.tex"))
    assert "MANIFEST" in refused(cli, tmp_path, "build", "upwind", "--out", tmp_path)
    assert answer("build", "upwind", "--out", tmp_path, "--force")["removed"] == []
    assert thesis.read_text() == "mine"


@pytest.mark.parametrize("name", ["thesis.tex", "../thesis.tex", "latex/thesis.tex", "ABSOLUTE"])
def test_a_line_added_to_our_manifest_removes_nothing(name, answer, tmp_path):
    out = tmp_path / "out"
    answer("build", "upwind", "--out", out)
    name = name.replace("ABSOLUTE", str(tmp_path / "thesis.tex"))
    (out / name).write_text("mine")
    with (out / "MANIFEST").open("a") as manifest:
        manifest.write(line(out / name, name))
    assert answer("build", "upwind", "--out", out, "--force")["removed"] == []
    assert (out / name).read_text() == "mine"


def test_nothing_is_removed_through_a_link_that_leads_outside(answer, tmp_path):
    out = tmp_path / "out"
    answer("build", "upwind", "--out", out)
    (out / "latex").rename(tmp_path / "paper")
    (out / "latex").symlink_to(tmp_path / "paper")
    assert answer("build", "leapfrog", "--out", out)["removed"] == ["c/upwind.c", "c/upwind.h"]
    assert (tmp_path / "paper" / "upwind-pde.tex").exists()


def test_an_edited_file_is_kept_and_our_own_is_replaced_silently(cli, answer, tmp_path):
    command = ("build", "upwind", "--out", tmp_path)
    answer(*command)
    assert answer(*command, "--time", "rk4")["notes"] == []
    with (tmp_path / "latex" / "upwind-pde.tex").open("a") as file:
        file.write("My own words.")
    assert "upwind-pde.tex" in refused(cli, tmp_path, *command)
    answer(*command, "--force")
    assert "own words" not in (tmp_path / "latex" / "upwind-pde.tex").read_text()


def test_a_second_scheme_says_what_it_removes(cli, tmp_path):
    cli("build", "upwind", "--out", tmp_path)
    before = set(contents(tmp_path))
    out = cli("build", "leapfrog", "--out", tmp_path)[1]
    gone = before - set(contents(tmp_path))
    assert "latex/upwind-pde.tex" in gone and all(name in out for name in gone)


def test_the_output_of_the_first_release_is_ours(answer, tmp_path):
    shutil.copytree(ROOT / "tests" / "released" / "output", tmp_path, dirs_exist_ok=True)
    assert answer("plot", "leapfrog", "--out", tmp_path / "error.png")["notes"] == []
    assert answer("build", "upwind", "--out", tmp_path, "--time", "rk4")["removed"] == []
    assert "latex/upwind-pde.tex" in answer("build", "leapfrog", "--out", tmp_path)["removed"]


@pytest.mark.slow
def test_a_report_of_the_second_release_is_ours(answer, tmp_path, no_figures):
    need("pdflatex")
    shutil.copytree(ROOT / "tests" / "released" / "output-1.1.0", tmp_path, dirs_exist_ok=True)
    assert answer("build", "upwind", "--out", tmp_path, "--time", "rk4")["removed"] == []
    assert "figures/waves.tex" in answer("report", "upwind", "--out", tmp_path)["removed"]


def test_a_build_of_the_third_release_is_ours(answer, tmp_path):
    shutil.copytree(ROOT / "tests" / "released" / "output-1.2.0", tmp_path, dirs_exist_ok=True)
    assert "latex/heat-robin-pde.tex" in answer("build", "upwind", "--out", tmp_path)["removed"]


@pytest.mark.slow
def test_builds_leave_a_report_whole(cli, answer, tmp_path, no_figures):
    need("pdflatex")
    limit = r"{/upwind/max-courant,dx=0.1}\endcsname{1}"
    answer("report", "upwind", "--out", tmp_path)
    assert answer("build", "upwind", "--out", tmp_path)["notes"] == []
    (tmp_path / "latex" / ".DS_Store").write_text("")
    answer("build", "upwind", "--out", tmp_path, "--check")
    assert "report" in answer("build", "leapfrog", "--out", tmp_path)["notes"][-1]
    macros = (tmp_path / "latex" / "macros.tex").read_text()
    assert limit in macros and "/upwind/F_qq}" in macros and "/leapfrog/" in macros
    assert typeset(contents(tmp_path), "report")[1] == []
    with (tmp_path / "report.tex").open("a") as file:
        file.write("% mine")
    assert "report.tex" in refused(cli, tmp_path, "report", "upwind", "--out", tmp_path)


@pytest.mark.parametrize("form", ["png", "pdf", "svg"])
def test_the_data_of_a_plot(form, cli, answer, tmp_path):
    table, out = tmp_path / "lab.csv", ("--out", tmp_path / f"lab.{form}")
    table.write_text("series,mode,x,y,z\nrun 1,0,0.5,2.0,\n")
    assert "lab.csv" in refused(cli, tmp_path, "plot", "upwind", *out)
    answer("plot", "upwind", *out, "--force")
    answer("plot", "upwind", *out, "--courant", 0.2)
    table.write_text(table.read_text().replace(",1.0,", ",1.5,", 1))
    refused(cli, tmp_path, "plot", "upwind", *out)


def test_a_name_like_a_formula_stays_text_in_a_spreadsheet(answer, tmp_path):
    (tmp_path / "=1+1.toml").write_text(UPWIND)
    answer("plot", tmp_path / "=1+1.toml", "--out", tmp_path / "f.png")
    rows = csv.DictReader((tmp_path / "f.csv").read_text().splitlines())
    assert {row["series"] for row in rows} == {"exact", "'=1+1"}


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_sweep_writes_through_a_link_and_keeps_permissions(link, answer, tmp_path):
    (target := tmp_path / "target.csv").write_text("old")
    target.chmod(0o640)
    link(target, tmp_path / "link.csv")
    answer(*SWEEP, tmp_path / "link.csv")
    assert target.samefile(tmp_path / "link.csv") and target.read_text().startswith("dx,")
    assert target.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("renames", [1, 2, 3, 4])
def test_after_an_interrupt_between_renames_the_files_are_still_ours(
    renames, tmp_path, monkeypatch
):
    def files(version, *names):
        return {f"c/{name}.c": f"/* {BANNER} {version} */".encode() for name in names}

    Folder(tmp_path, BUILD).update(files(1, "a", "b", "old"))
    done, rename = itertools.count(), os.replace

    def interrupted(*paths):
        if next(done) == renames:
            raise KeyboardInterrupt
        rename(*paths)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "replace", interrupted)
        Folder(tmp_path, BUILD).update(files(2, "a", "b", "new"))
    with pytest.warns(match="Removed"):
        Folder(tmp_path, BUILD).update(files(3, "a", "b"))
    assert sorted(contents(tmp_path)) == ["MANIFEST", "c/a.c", "c/b.c"]


def test_scratch_files_go_once_their_process_has_gone(tmp_path):
    files = {"c/a.c": BANNER.encode()}
    Folder(tmp_path, BUILD).update(files)
    (ended := subprocess.Popen(["true"])).wait()
    dead, alive = (tmp_path / "c" / f".a.c.{n:06x}abcdef.part" for n in (ended.pid, os.getppid()))
    dead.touch()
    alive.touch()
    assert Folder(tmp_path, BUILD).faults(files) == []
    Folder(tmp_path, BUILD).update(files)
    assert (dead.exists(), alive.exists()) == (False, True)
