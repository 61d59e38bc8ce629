"""Schemes whose names meet."""

import csv

import pytest
from matplotlib.figure import Figure

import codegen
from support import UPWIND, builtin

pytestmark = pytest.mark.usefixtures("unoptimised")


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text=UPWIND):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return name

    return write


def test_namesakes_get_a_row_and_a_series_each(write, answer, tmp_path):
    files = write("a/s.toml"), write("b/s.toml", UPWIND.replace("euler", "rk4"))
    rows = answer("resolution", *files, "--tolerance", 1e-4)["schemes"]
    # The leading error is (1 - ν)θ/2 with Euler's method, and θ/2 with RK4.
    ratio = rows["a/s.toml"]["points_per_wavelength"] / rows["b/s.toml"]["points_per_wavelength"]
    assert ratio == pytest.approx(0.6, 1e-3)
    answer("plot", *files, "--out", "f.png")
    series = {row["series"] for row in csv.DictReader((tmp_path / "f.csv").read_text().split())}
    assert series == {"exact", *files}


def test_one_scheme_with_two_integrators_gets_two_series():
    ax = codegen.plot.damping([builtin("upwind"), builtin("upwind", "rk4")], Figure().add_subplot())
    assert {line.get_label() for line in ax.lines} == {"exact", "upwind (euler)", "upwind (rk4)"}


@pytest.mark.parametrize(
    ("names", "clash"),
    [
        (["upwind", "upwind-exact"], "C function upwind_exact_omega"),
        (["matrix"], "matrix-errors.tex"),
        (["Dispersion"], "dispersion-errors.tex"),
        (["a/s", "b/s"], "a/s.toml' and 'b/s.toml"),
    ],
)
def test_a_build_refuses_names_that_clash(names, clash, write, cli, tmp_path):
    status, _, errors = cli("build", *(write(f"{name}.toml") for name in names), "--out", "out")
    assert status == 2 and clash in errors and not (tmp_path / "out").exists()


def test_a_built_in_that_hides_a_file_says_so(write, cli, answer):
    write("upwind.toml", UPWIND.replace("euler", "rk4"))
    assert "./upwind.toml" in cli("stability", "upwind", "--dx", 1)[1]
    assert answer("stability", "upwind.toml", "--dx", 1)["notes"] == []
    with pytest.warns(UserWarning, match="built-in"):
        codegen.load("upwind")
