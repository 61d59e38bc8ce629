import re

import numpy as np
import pytest
import sympy as sp

import codegen
from support import assert_same_set, builtin, complexes, reference

pytestmark = pytest.mark.usefixtures("unoptimised")


def test_eval(answer):
    row = reference("points")[1]
    settings = [word for name, value in row["set"].items() for word in ("--set", f"{name}={value}")]
    found = answer(
        "eval", row["scheme"], "--k", row["k"], "--dx", row["dx"], "--dt", row["dt"], *settings
    )
    for key in ("mu", "omega"):
        assert_same_set(complexes(found[key]), complexes(row[key]), 1e-13)
    np.testing.assert_allclose(found["F"], row["F"], 1e-13)
    assert found["terms"]["F_hu"] == found["F"][0][1]
    assert found["omega_exact"][1] == pytest.approx([2.5 * (3 * 9.81 * 2 / 28) ** 0.5, 0])


def test_what_is_absent_or_not_finite_is_null(answer):
    assert answer("eval", "leapfrog", "--k", "-pi/2", "--dx", 1, "--courant", "1/2")["F"] is None
    found = answer("stability", "heat-crank-nicolson", "--dx", 1)
    assert [found[key] for key in ("verdict", "max_dt", "max_courant", "critical_kdx")] == [
        "stable",
        None,
        None,
        None,
    ]


def test_series_takes_set_values_exactly_and_keeps_other_symbols(answer):
    found = answer("series", "fdvm1", "G", "--order", 2, "--set", "U=0", "--set", "g=2")[
        "coefficients"
    ]
    assert sp.simplify(sp.sympify(found["0"]) - sp.sympify("H + H**3*k**2/3")) == 0
    assert (
        answer("series", "fdvm1", "G", "--order", 2, "--set", "H=0.1")["coefficients"]["2"]
        == "-k**4/36000"
    )


def test_time_swaps_the_integrator(answer):
    assert answer("stability", "centred", "--dx", 1, "--time", "SSPRK3")[
        "max_courant"
    ] == pytest.approx(3**0.5)


def test_resolution_sets_schemes_side_by_side(answer):
    found = answer("resolution", "upwind", "lax-wendroff", "--tolerance", 1e-4, "--courant", 0.5)[
        "schemes"
    ]
    # The leading errors are (1 - ν)θ/2 and (1 - ν²)θ²/6.
    assert found["upwind"]["points_per_wavelength"] == pytest.approx(2 * np.pi / 4e-4, 1e-4)
    assert found["lax-wendroff"]["points_per_wavelength"] == pytest.approx(
        2 * np.pi / 8e-4**0.5, 1e-3
    )


@pytest.mark.parametrize("source", [None, "fdvm2", "wave-staggered"])
def test_new_writes_a_whole_scheme_and_never_over_a_file(source, cli, tmp_path):
    command = ("new", tmp_path / "mine.toml", *(["--from", source] if source else []))
    assert cli(*command)[0] == 0
    scheme, text = codegen.load(tmp_path / "mine.toml"), (tmp_path / "mine.toml").read_text()
    assert (
        scheme.amplification
        == builtin(source or "upwind", None if source else "ssprk2").amplification
    )
    assert "# " in text and "extends" not in text
    assert cli(*command)[0] == 2


def test_list_leaves_out_the_files_that_are_only_extended(answer):
    names = {scheme["name"] for scheme in answer("list")["schemes"]}
    assert "fdvm3" in names and not names & {"serre", "fdvm", "fd"}


def test_the_table_of_eval_shows_no_damping_that_is_only_the_rounding_of_a_large_omega(cli):
    """Yee's scheme conserves energy, so under its limit every ω is real."""
    point = "--kx", 3e8, "--ky", 1e8, "--dx", 1e-9, "--dt", 1e-18, "--set", "c=3e8"
    status, out, _ = cli("eval", "yee-2d", "--engine", "numeric", *point)
    rows = [line for line in out.splitlines() if "physical" in line][:3]
    assert status == 0 and all(re.split(r"  +", row)[2].endswith(" + 0i") for row in rows)
