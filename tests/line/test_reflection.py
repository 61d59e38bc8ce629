"""What returns from an end, against formulas that are derived here for each wall."""

import cmath
import math

import numpy as np
import pytest

import dispgen
from codegen._studies.ends import reflection
from support import builtin

WAVE = "u[n+1,j] = 2*u[n,j] - u[n-1,j] + (dt/dx)^2*(u[n,j+1] - 2*u[n,j] + u[n,j-1])"
FOURTH = "ddt(u[j]) = (-u[j+2] + 8*u[j+1] - 8*u[j-1] + u[j-2])/(12*dx)"


def scheme(equations, time=None, **boundary):
    return dispgen.from_dict(
        {"unknowns": ["u"], "equations": equations, "boundary": boundary}, time=time
    )


@pytest.mark.parametrize(
    ("end", "line", "wanted"),
    [
        ("left", "u[n+1, 0] = 0", -1),
        ("left", "u[n, -1] = u[n, 1]", 1),
        ("right", "u[n+1, N] = 0", -1),
        ("right", "u[n, N+1] = u[n, N]", cmath.exp(0.7j)),  # a mirror at N + 1/2
    ],
)
def test_a_wall_returns_all(end, line, wanted):
    found = scheme(WAVE, **{end: line}).reflection(k=70, dx=0.01, dt=0.004)
    assert (found.end, found.coefficient) == (end, pytest.approx(wanted))
    assert [wave.k for wave in found.waves] == pytest.approx([-70])


@pytest.mark.parametrize("degrees", [0, 30, 60])
def test_mur_tends_to_the_reflection_of_the_pde_in_si_units(degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    found = builtin("mur").reflection(kx=cos, ky=sin, dx=1e-3, dy=2e-3, dt=1e-12, c=3e8)
    assert found.reflection == pytest.approx((1 - cos) / (1 + cos), abs=1e-6)


def test_an_outflow_of_fourth_order_returns_two_waves():
    lines = "u[-1] = 2*u[0] - u[1]\nu[-2] = 3*u[0] - 2*u[1]"
    found = scheme(FOURTH, "rk4", left=lines).reflection(k=0.6, dx=1, dt=0.5)
    incident = cmath.exp(0.6j)
    rate = np.polyval([-1, 8, 0, -8, 1], incident) / incident**2
    roots = np.roots([-1, 8, -rate, -8, 1])
    kappas = [roots[roots.real.argmin()], roots[abs(roots).argmin()], incident]
    misses = np.array([[1 / k - 2 + k for k in kappas], [k**-2 - 3 + 2 * k for k in kappas]])
    wanted = np.linalg.solve(misses[:, :2], -misses[:, 2])
    assert [wave.coefficient for wave in found.waves] == pytest.approx(wanted)
    assert [wave.decay for wave in found.waves] == pytest.approx(np.abs(kappas[:2]))


def test_a_damped_interior_returns_a_wave_that_fades():
    step = (
        "u[n+1,j] = u[n,j] + dt/2*(u[n,j+1] - u[n,j-1]) + dt^2/2*(u[n,j+1] - 2*u[n,j] + u[n,j-1])"
    )
    found = scheme(step, left="u[n, -1] = u[n, 0]").reflection(k=0.5, dx=1, dt=0.5)
    incident = cmath.exp(0.5j)
    partner = -1 / 3 / incident
    assert found.coefficient == pytest.approx(-(1 / incident - 1) / (1 / partner - 1))
    assert "shrinks" in found.notes[0]


def test_a_wave_that_leaves_the_end_is_refused():
    with pytest.raises(dispgen.InputError, match="group velocity"):
        builtin("heat-robin").reflection(k=1, dx=1, dt=0.1)
    with pytest.raises(dispgen.InputError, match="no ends"):
        builtin("upwind").reflection(k=1, dx=1, dt=0.1)
    with pytest.raises(dispgen.InputError, match="must be left"):
        builtin("sponge").reflection(end="right", k=1, dx=1, dt=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("convention", ["wt+kx", "kx-wt"])
def test_a_closed_form_goes_to_latex_and_to_checked_c(convention, answer, tmp_path):
    path = tmp_path / "outflow.toml"
    path.write_text(
        'unknowns = ["u"]\ntime = "rk4"\nequations = "ddt(u[j]) = (u[j-1] - u[j+1])/(2*dx)"\n'
        'boundary.right = "ddt(u[N]) = (u[N-1] - u[N])/dx"'
    )
    built = answer("build", path, "--out", tmp_path / "out", "--convention", convention)
    assert built["kernel_errors"]["outflow"]["reflection_right"] < 1e-12
    assert "eq:outflow-right-reflection" in (tmp_path / "out/latex/outflow-ends.tex").read_text()
    assert "max_dt" not in (tmp_path / "out/c/outflow.h").read_text()
    # Vichnevetsky (1981) gives tan²(θ/2) for this end.
    found = answer("reflection", path, "--k", 0.8, "--dx", 1, "--dt", 0.1)
    assert found["reflection"] == pytest.approx(math.tan(0.4) ** 2)
    assert answer("verify", path)["reflection_error"] < 1e-8


@pytest.mark.slow
def test_the_plots_and_the_report(answer, tmp_path):
    answer("plot", "mur", "--kind", "reflection-angle", "--out", tmp_path / "r.svg")
    *_, last = (tmp_path / "r.csv").read_text().splitlines()
    cos = math.cos(math.radians(float(last.split(",")[-3])))
    assert float(last.split(",")[-2]) == pytest.approx((1 - cos) / (1 + cos), 1e-2)
    files = answer("report", "sponge", "--out", tmp_path / "report")["files"]
    assert {"figures/sponge-reflection.pdf", "latex/sponge-ends.tex"} <= set(files)
    assert "Ends and finite grids" in (tmp_path / "report/report.tex").read_text()


@pytest.mark.slow
def test_a_packet_catches_a_wrong_reflection(monkeypatch):
    right = reflection._amplitudes
    monkeypatch.setattr(reflection, "_amplitudes", lambda *given: right(*given) * 1.01)
    with pytest.raises(dispgen.CheckError, match="a packet"):
        builtin("mur").verify()
