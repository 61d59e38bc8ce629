"""With no C compiler, and without the calls that only POSIX has, the analysis is the same."""

import os

import numpy as np
import pytest

import dispgen
from codegen import _pipeline
from codegen._checks.crosscheck import cross_check
from codegen._formulas.symbolic import Symbolic
from support import complexes, reference

POSIX_ONLY = "fork chown nice sched_getaffinity memfd_create getuid uname".split()


@pytest.fixture(autouse=True)
def as_on_windows(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    for name in POSIX_ONLY:
        monkeypatch.delattr(os, name, raising=False)


@pytest.mark.slow
def test_the_reference_points():
    rows, kernels = reference("points"), {}
    for row in rows:
        if row["scheme"] not in kernels:
            kernels[row["scheme"]] = dispgen.load(row["scheme"]).compile()
        point = {name: row[name] for name in ("k", "dx", "dt")} | row["set"]
        mu = kernels[row["scheme"]].mu(**point)
        assert abs(mu[:, None] - complexes(row["mu"])).min(axis=0).max() < 1e-13


@pytest.mark.parametrize("name", ["fd-centred", "dg1", "heat-crank-nicolson", "lax-wendroff-2d"])
@pytest.mark.slow
def test_the_kernels_pass_the_check_that_the_c_must_pass(name):
    model = dispgen.load(name)._model
    kernel, symbolic = _pipeline.spectrum(model).kernel, Symbolic(_pipeline.derive(model))
    assert not kernel._call.is_compiled
    assert cross_check(symbolic, kernel, {}, lambda _: {}, lambda _: {})["omega"] < 1e-12


@pytest.mark.slow
def test_the_commands(answer, tmp_path):
    point = "--k", np.pi / 2, "--dx", 1, "--dt", 0.5
    found = answer("eval", "upwind", *point)
    assert (found["mu"], found["method"]) == ([pytest.approx([0.5, -0.5])], "exact")
    assert found["terms"]["F_qq"] == pytest.approx([1, 1])
    assert answer("stability", "yee-2d", "--dx", 1)["max_dt"] == pytest.approx(0.5**0.5)
    assert answer("condition", "heat-explicit")["max_dt"] == "dx**2/(2*kappa)"
    cells = answer("resolution", "centred", "--tolerance", 1e-6, "--courant", 1e-3)["schemes"]
    assert cells["centred"]["points_per_wavelength"] == pytest.approx(2 * np.pi / 6e-6**0.5, 1e-5)
    pairs = answer("compare", "centred", "--time", "rk4,ssprk3")["pairs"]
    assert [pair["limit"] for pair in pairs] == pytest.approx([8**0.5, 3**0.5])
    for kind in ("damping", "map", "map"):  # the last replaces its own files
        answer("plot", "upwind", "--kind", kind, "--out", tmp_path / f"{kind}.png")
    rows = np.genfromtxt(tmp_path / "map.csv", delimiter=",", skip_header=1)
    assert rows[:, -1] == pytest.approx(1)


def test_a_report_says_that_the_c_is_unchecked(answer, tmp_path, no_figures):
    notes = answer("report", "leapfrog", "--out", tmp_path)["notes"]
    assert any("The C is unchecked" in note for note in notes)
    assert (tmp_path / "report.tex").exists()
