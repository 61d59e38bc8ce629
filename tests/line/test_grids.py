"""The limits of finite grids, against matrices that are written out here."""

import math

import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

import dispgen
from support import ROOT

LAYERS = """
unknowns = ["u"]
time = "euler"
equations = "ddt(u[j]) = (D[j+1/2]*(u[j+1] - u[j]) - D[j-1/2]*(u[j] - u[j-1]))/dx^2"
boundary = { left = "u[0] = 0", right = "u[N] = 0" }
"""
VALUES = [1.5, 0.25, 1250.5, 3.75]


def case(name, **options):
    return dispgen.load(ROOT / "tests" / "schemes" / f"{name}.toml", **options)


def limit_of(faces):
    faces = np.array(faces)
    return 2 / eigvalsh_tridiagonal(faces[1:] + faces[:-1], -faces[1:-1]).max()


def from_csv(folder, data):
    (folder / "soil.csv").write_bytes(data)
    (folder / "soil.toml").write_text(LAYERS + 'grid.cells = 4\ncoefficients.D = "soil.csv"')
    return dispgen.load(folder / "soil.toml").stability(dx=1).max_dt


@pytest.mark.parametrize("cells", [40, pytest.param(5000, marks=pytest.mark.slow)])
def test_measured_values_in_si_units(cells):
    faces = 1e-9 * np.random.default_rng(1).lognormal(0, 2, cells)
    text = (
        LAYERS + f'grid = {{ cells = {cells}, x = "0:0.002" }}\ncoefficients.D = {faces.tolist()}'
    )
    found = dispgen.loads(text).stability()
    assert found.max_dt == pytest.approx(limit_of(faces) * (0.002 / cells) ** 2, 1e-6)
    assert abs(found.witness.position - faces.argmax() - 0.5) <= 1


@pytest.mark.parametrize(
    "data",
    [
        b"1.5\n0.25\n\n1250.5\n3.75",
        '\ufeffdepth,D (m²/s)\r\n0,1.5\r\n1,0.25\r\n2,"1,250.5"\r\n3,3.75\r\n,\r\n'.encode(),
        b"sep=;\nz;D\n0;1,5\n1;0,25\n2;1.250,5\n3;3,75\n",
        "z\tD\n0\t1.5\n1\t2.5E-01\n2\t1250.5\n3\t3.75\n".encode("utf-16"),
    ],
)
def test_a_column_as_spreadsheets_save_it(data, tmp_path):
    assert from_csv(tmp_path, data) == pytest.approx(limit_of(VALUES), 1e-6)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"D\n1\n2\n3\n", "3 values up to the end of row 4, and needs 4"),
        (b"z,D\n0,1\n1,\n2,3\n3,4\n", "row 3 has a gap"),
        (b"D\n1\n\n3\n4\n", "row 3 has a gap"),
        (b"D\n1\n2\n#DIV/0!\n4\n", "row 4"),
        (b"D\n1\nNaN\n3\n4\n", "row 3 is no finite number"),
        (b"z,K\n0,1\n", "no column is headed 'D'"),
    ],
)
def test_a_fault_in_a_column_is_named(data, words, tmp_path):
    with pytest.raises(dispgen.InputError, match=words):
        from_csv(tmp_path, data)


@pytest.mark.parametrize("cells", [100, pytest.param(20_000, marks=pytest.mark.slow)])
def test_the_frozen_limit_stands_where_the_matrix_is_far_from_normal(cells):
    found = case("upwind-inflow", cells=cells).stability(dx=1)
    assert (found.max_dt, found.set_by) == (pytest.approx(1, 1e-3), "interior")
    assert cells > 100 or "far from normal" in " ".join(found.notes)


def test_a_lone_column_under_another_heading_is_named(tmp_path):
    with pytest.warns(UserWarning, match="'depth' is taken for it"):
        from_csv(tmp_path, b"depth\n1\n2\n3\n4\n")


def test_a_ring_has_only_its_own_waves():
    found = dispgen.load("heat-explicit", cells=5).stability(dx=1)
    assert found.max_dt == pytest.approx(0.5 / math.sin(2 * math.pi / 5) ** 2, 1e-6)
    assert found.limits["interior"] == 0.5


@pytest.mark.slow
def test_a_long_staggered_grid_with_a_jump():
    text = (ROOT / "tests/schemes/density-jump.toml").read_text()
    found = dispgen.loads(text, cells=10_000).stability(dx=1)
    assert found.max_dt == pytest.approx(0.0892642, 1e-5)  # the mode sits at a jump


def test_a_method_by_name_takes_a_coefficient():
    keys = {"unknowns": ["u"], "pde": "u_t = D*u_xx", "space": "centred2", "time": "euler"}
    keys |= {"grid": {"cells": 20, "x": "0:1"}, "coefficients": {"D": "1 + x^2"}}
    found = dispgen.from_dict(keys | {"boundary": {"left": "u[0] = 0", "right": "u[N] = 0"}})
    second = 400 * (np.eye(19, k=1) - 2 * np.eye(19) + np.eye(19, k=-1))
    rates = np.linalg.eigvals((1 + np.linspace(0, 1, 21)[1:-1, None] ** 2) * second)
    assert found.stability().max_dt == pytest.approx(2 / abs(rates).max(), 1e-6)


def test_a_coefficient_along_two_axes_is_refused():
    keys = {"unknowns": ["u"], "time": "euler", "grid": {"cells": 9}}
    keys["equations"] = "ddt(u[i, j]) = c[i, j]*(u[i-1, j-1] - u[i, j])/dx"
    with pytest.raises(dispgen.SchemeError, match="two axes"):
        dispgen.from_dict(keys | {"coefficients": {"c": "1 + x*y"}})


def test_what_needs_an_interior_says_so(cli):
    status, _, errors = cli("errors", ROOT / "tests/schemes/sphere.toml")
    assert status == 2 and "no constant interior" in errors
    assert "interior of heat-robin" in cli("errors", "heat-robin")[1]


@pytest.mark.slow
def test_the_report_of_a_grid_alone(answer, tmp_path):
    files = answer("report", ROOT / "tests/schemes/sphere.toml", "--out", tmp_path)["files"]
    assert "figures/sphere-grid-spectrum.csv" in files
    rows = (tmp_path / "figures/sphere-grid-mode.csv").read_text().splitlines()
    assert [float(cell) for cell in rows[1].split(",")[-3:-1]] == [0, 1]  # it sits at the centre
    assert r"3.3333 \times 10^{-5}" in (tmp_path / "report.tex").read_text()


REACTION = """
unknowns = ["u"]
time = "euler"
equations = "ddt(u[j]) = D*(u[j+1] - 2*u[j] + u[j-1])/dx^2 + r[j]*u[j]"
parameters = { D = 1e-3 }
boundary = { left = "u[0] = 0", right = "u[N] = 0" }
grid = { cells = 40, x = "0:1" }
"""


@pytest.mark.parametrize("rates", ['"where(j < 20, 2, 0)"', str([2] * 20 + [0] * 21)])
def test_a_source_in_part_of_the_grid_is_the_equations_own(rates):
    found = dispgen.loads(f"{REACTION}coefficients.r = {rates}").stability()
    eigenvalues = eigvalsh_tridiagonal(np.array([2] * 19 + [0] * 20) - 3.2, np.full(38, 1.6))
    assert found.pde_growth_rate == pytest.approx(eigenvalues.max())
    assert found.max_dt == pytest.approx(-2 / eigenvalues.min(), 1e-6)


def test_a_source_that_the_walls_overcome_is_no_growth():
    found = dispgen.loads(REACTION.replace("r[j]", "0.005")).stability()  # under π²D
    assert found.pde_growth_rate == 0 and "grow" not in " ".join(found.notes)


def test_a_negative_diffusion_is_not_taken_for_a_source():
    found = dispgen.loads(f'{REACTION}coefficients.r = "-x"').stability(D=-1e-3)
    assert (found.verdict, found.pde_growth_rate) == ("unstable", 0)


def test_the_frozen_growth_of_a_scheme_that_keeps_its_energy_is_not_shown(cli):
    _, out, errors = cli("stability", ROOT / "tests/schemes/cylinder-frozen-zero.toml")
    assert "conditional" in out and "frozen" not in out + errors


def test_too_large_a_grid_is_refused_at_once():
    names = [f"u{n}" for n in range(64)]
    equations = "\n".join(f"ddt({u}[j]) = {u}[j-1] - {u}[j]" for u in names)
    with pytest.raises(dispgen.LimitError, match="Give --cells 31250 or fewer"):
        dispgen.from_dict({"unknowns": names, "equations": equations}, time="euler", cells=200_000)


def test_a_written_out_corrector_does_not_pass_its_sawtooth_for_the_source():
    """Heun's method reaches μ = +1 at λΔt = -2, beside the modes that a source makes grow."""
    keys = {"unknowns": ["u"], "grid": {"cells": 8, "x": "0:8"}}
    keys["equations"] = """
R(f) = (f[j+1] - 2*f[j] + f[j-1])/dx^2 + f[j]/4
v[n, j] = u[n, j] + dt*R(u[n, j])
u[n+1, j] = (u[n, j] + v[n, j] + dt*R(v[n, j]))/2"""
    assert dispgen.from_dict(keys).stability().max_dt == pytest.approx(2 / 3.75, 1e-6)
