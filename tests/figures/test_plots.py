import csv

import numpy as np
import pytest
from matplotlib.figure import Figure

import codegen
from support import builtin

pytestmark = pytest.mark.usefixtures("unoptimised")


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


def test_the_ratio_the_modulus_and_the_parts_of_the_error():
    upwind, courant = builtin("upwind"), 0.3

    def drawn(plot, *words):
        return lines(plot(upwind, *words, Figure().add_subplot(), courant=courant, a=2))

    def omega_over_exact(angle):
        return 1j * np.log(1 - courant * (1 - np.exp(-1j * angle))) / (courant * angle)

    angle, ratio = drawn(codegen.plot.phase_ratio)["upwind"]
    np.testing.assert_allclose(ratio[:-1], omega_over_exact(angle[:-1]).real, 1e-9)
    angle, radius = drawn(codegen.plot.modulus)["spectral radius"]
    np.testing.assert_allclose(radius**2, 1 - 2 * courant * (1 - courant) * (1 - np.cos(angle)))
    for part, take in (("total", abs), ("real", np.real), ("imaginary", np.imag)):
        share, error = drawn(codegen.plot.error_part, part)["upwind"][:, 1:]
        assert share[-1] == pytest.approx(0.2)
        np.testing.assert_allclose(error, abs(take(omega_over_exact(2 * np.pi * share) - 1)), 1e-6)


def test_each_mode_has_its_own_style_and_a_scheme_its_label():
    ax = codegen.plot.modulus(builtin("fd-centred"), Figure().add_subplot())
    assert len({(line.get_color(), line.get_marker()) for line in ax.lines}) == 5
    assert "FDVM 1" in lines(codegen.plot.damping(builtin("fdvm1"), Figure().add_subplot()))


def test_the_default_courant_number_lies_inside_the_limit(answer, tmp_path):
    command = ("plot", "dg1", "--kind", "modulus", "--out", tmp_path / "f.png")
    assert "Courant number 0.27" in answer(*command)["setting"]
    rows = csv.DictReader((tmp_path / "f.csv").read_text().splitlines())
    assert max(float(row["y"]) for row in rows) <= 1 + 1e-14
    assert "Courant number 0.4" in answer(*command, "--courant", 0.4)["setting"]


def test_a_map_that_is_unstable_nearly_everywhere_shows_the_growth(answer, tmp_path):
    axes = "--x", "dx=1:2:3", "--y", "a=1:2:3"
    answer(
        "plot", "centred", "--time", "euler", "--kind", "map", *axes, "--out", tmp_path / "f.png"
    )
    rows = list(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))
    assert [row["series"] for row in rows[9:]] == ["centred, growth rate"] * 9
    for row in rows[9:]:
        step = 0.4 * float(row["x"]) / float(row["y"])
        assert float(row["z"]) == pytest.approx(np.log(1 + 0.4**2) / (2 * step), 1e-3)


def test_a_pde_with_no_wave_has_no_phase_ratio():
    with pytest.warns(UserWarning), pytest.raises(codegen.InputError, match="no exact mode moves"):
        codegen.plot.phase_ratio(builtin("heat-explicit"), Figure().add_subplot())
