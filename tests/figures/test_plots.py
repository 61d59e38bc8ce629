import csv

import numpy as np
import pytest
from matplotlib.figure import Figure

import codegen
from support import builtin


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def test_curves_are_the_textbook_ones():
    ax = Figure().add_subplot()
    assert codegen.plot.phase_speed([builtin("leapfrog"), builtin("upwind")], ax, courant=0.5) is ax
    angle, speed = lines(ax)["leapfrog"]
    np.testing.assert_allclose(speed, np.arcsin(0.5 * np.sin(angle)) / (0.5 * angle), 1e-9)
    np.testing.assert_allclose(lines(ax)["exact"][1], 1)
    assert ax.get_xlabel() and ax.get_ylabel()
    assert len({(line.get_linestyle(), line.get_marker()) for line in ax.lines}) == 3

    angle, speed = lines(
        codegen.plot.group_speed(builtin("centred"), Figure().add_subplot(), space_only=True)
    )["centred"]
    np.testing.assert_allclose(speed, np.cos(angle), 1e-9)


def test_the_phase_speed_does_not_jump_where_mu_crosses_the_negative_axis():
    _, speed = lines(
        codegen.plot.phase_speed(builtin("centred"), Figure().add_subplot(), courant=2.7)
    )["centred"]
    assert abs(np.diff(speed)).max() < 0.05


def test_the_convergence_plot_stays_straight():
    found = lines(codegen.plot.error(builtin("compact4"), Figure().add_subplot()))
    dx, error = found["compact4"]
    assert error[0] < 1e-17 and "slope 4" in found
    np.testing.assert_allclose(np.diff(np.log(error[:20])) / np.diff(np.log(dx[:20])), 4, 1e-3)


@pytest.mark.parametrize(
    ("kind", "form", "start"),
    [
        ("damping", "pdf", b"%PDF"),
        ("mu", "svg", b"<?xml"),
        ("spectrum", "png", b"\x89PNG"),
        ("map", "png", b"\x89PNG"),
    ],
)
def test_the_command_writes_a_figure_and_its_data(kind, form, start, answer, tmp_path):
    answer("plot", "fdvm1", "--kind", kind, "--out", tmp_path / f"f.{form}")
    assert (tmp_path / f"f.{form}").read_bytes().startswith(start)
    rows = list(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))
    assert len(rows) > 200
    if kind == "map":  # in critical flow the long-wave limit is 3/4
        assert [float(row["z"]) for row in rows if row["y"] == "1.0"] == pytest.approx(
            [0.75] * 41, 1e-6
        )
