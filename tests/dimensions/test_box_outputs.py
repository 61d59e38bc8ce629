"""The files of a scheme on several axes."""

import csv

import numpy as np
import pytest

from support import need

pytestmark = pytest.mark.usefixtures("unoptimised")


@pytest.fixture
def plotted(answer, tmp_path):
    def columns(line, series):
        answer("plot", *line.split(), "--out", tmp_path / "p.png")
        with (tmp_path / "p.csv").open() as file:
            rows = [row[2:] for row in csv.reader(file) if series in row[0]]
        return np.array([[float(cell or 0) for cell in row] for row in rows]).T

    return columns


def frequency(*angles):
    return 2 * np.arcsin(0.4 * np.sqrt(sum(np.sin(angle / 2) ** 2 for angle in angles))) / 0.4


def test_a_curve_along_an_angle_and_a_polar_plot(plotted):
    x, y, _ = plotted("yee-2d --angle 30", "yee-2d")[:, :256]
    assert y == pytest.approx(frequency(x * 3**0.5 / 2, x / 2) / x)
    turn, speed, _ = plotted("yee-2d --kind polar-speed", "4 points")
    k = np.pi / 2
    assert speed == pytest.approx(frequency(k * np.cos(turn), k * np.sin(turn)) / k)


def test_contours_on_a_slice(plotted):
    x, y, z = plotted("yee-3d --kind omega-contours --kz 0.7", "omega")
    assert z == pytest.approx(frequency(x, y, 0.7))


@pytest.mark.slow
def test_the_stable_region_of_two_parameters(plotted):
    a, b, z = plotted(
        "donor-cell --kind region --dt 1 --x a=-0.25:1.15:8 --y b=-0.13:1.07:7", "unstable"
    )
    assert (z == 0).tolist() == ((a > 0) & (b > 0) & (a + b < 1)).tolist()


def test_a_sweep_has_an_axis_for_each_wavenumber(answer, tmp_path):
    line = "sweep yee-2d --kx 0:3:4 --ky 1:2:5 --dx 1 --dt 0.4 --out"
    assert answer(*line.split(), tmp_path / "w.npy")["axes"] == ["kx", "ky"]
    wanted = frequency(np.arange(4.0)[:, None], np.linspace(1, 2, 5))
    assert np.load(tmp_path / "w.npy")[..., 2] == pytest.approx(wanted)


@pytest.mark.slow
def test_a_report_typesets_and_picks_its_figures(answer, tmp_path):
    need("pdflatex")
    found = answer("report", "yee-2d", "--out", tmp_path)
    assert all("stands still" in note for note in found["notes"]) and "report.pdf" in found["files"]
    assert "figures/yee-2d-polar-speed.csv" in found["files"]
    assert "figures/yee-2d-polar-damping.csv" not in found["files"]
