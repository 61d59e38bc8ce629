"""Thin unstable bands, whole periods of the spectrum, and what the verdict says of itself."""

import math
import random
import re

import numpy as np
import pytest
from scipy.optimize import brentq

import dispgen
import resonant
from changes import table_of
from codegen._line import winding
from codegen._studies.stability import descent, exact, refinement, search
from codegen._studies.stability.collisions import Roots
from codegen._studies.stability.refinement import CollisionSearch, Unresolved
from support import ROOT

slow = pytest.mark.slow
SCHEMES = ROOT / "tests" / "schemes"


def first_resonance(w, s):
    """Of the impulse method, whose half trace is cos(wΔt) - s²Δt sin(wΔt)/(2w) = -1."""
    return brentq(lambda x: 1 / math.tan(x / 2) - (s / w) ** 2 * x / 2, 1, 4, xtol=1e-15) / w


@pytest.mark.parametrize(
    "seed", [0, 3, *(pytest.param(n, marks=slow) for n in (1, 2, *range(4, 20)))]
)
def test_the_search_agrees_with_the_exact_route(seed):
    table = resonant.scheme(seed)
    draw = random.Random(f"values {seed}")
    dx = resonant.decades(draw, -0.2, 0.2)
    digits = draw.randint(4, 9)

    def proved(table):
        scheme = dispgen.from_dict(table)
        return exact.exact_limit(scheme._derivation, {"dx": dx, **scheme.parameters})[0].dt

    searched = dispgen.from_dict(table, engine="numeric").stability(dx=dx)
    assert (searched.max_dt, searched.method) == (pytest.approx(proved(table), 1e-7), "numeric")
    with_growth = dispgen.from_dict(table).stability(dx=dx, growth=10.0**-digits)
    # At the tip of an island, rounding of 1e-12 hides that share of G, and so of the limit.
    blur = max(1e-7, 1e-12 * 10**digits)
    assert with_growth.max_dt == pytest.approx(proved(resonant.shrunk(table, digits)), blur)


@pytest.mark.parametrize(("w", "s"), [(6e14, 3e13), (1, 1e-4), (3.7e-9, 1e-12), (17, 5)])
def test_the_impulse_method_is_limited_by_its_first_resonance(w, s):
    found = dispgen.load(SCHEMES / "respa-impulse.toml").stability(w=w, s=s)
    assert found.max_dt == pytest.approx(first_resonance(w, s), 1e-9)
    assert found.max_dt < found.witness.dt < math.pi / w
    assert found.critical_kdx is None and found.notes == ()


@pytest.mark.parametrize(
    ("slow_frequency", "damping"), [(1, 0.98), pytest.param(0.01, 0.9999, marks=slow)]
)
def test_damping_can_put_the_first_unstable_resonance_many_turns_out(slow_frequency, damping):
    equations = f"""p1[n] = p[n] - dt*{slow_frequency}^2*q[n]
    q[n+1] = {damping}*(cos(100*dt)*q[n] + sin(100*dt)/100*p1[n])
    p[n+1] = {damping}*(cos(100*dt)*p1[n] - 100*sin(100*dt)*q[n])"""
    # Half the trace of the unfiltered step peaks at sqrt(1 + b²) just before each half turn.
    half_turns = math.pi / 100 * np.arange(1, 10_000)
    b = half_turns * slow_frequency**2 / 200
    peaks = half_turns - np.arctan(b) / 100
    b = peaks * slow_frequency**2 / 200
    first = peaks[damping * (b + np.hypot(1, b)) > 1][0]
    found = dispgen.from_dict({"unknowns": ["q", "p"], "equations": equations}).stability()
    assert first - b[peaks == first][0] / 100 < found.max_dt < first


@slow
@pytest.mark.parametrize(
    ("flow", "tau", "kdx"),
    [((0.1, 0.04), 0.5036, (0.111, 2.029)), ((0.049, 0.001), 0.50064, (0.047, 2.088))],
)
def test_lattice_boltzmann_in_an_oblique_flow_grows_beside_a_harmless_ridge(flow, tau, kdx):
    velocities = np.array([(x, y) for x in (0, 1, -1) for y in (0, 1, -1)])
    weights = np.where(velocities, 1 / 6, 2 / 3).prod(axis=1)
    along = velocities @ flow
    # The equilibrium is linear in the density and the momentum, about the mean flow.
    by_density = weights * (1 - 4.5 * along**2 + 1.5 * np.dot(flow, flow))
    by_momentum = 3 * weights[:, None] * (velocities * (1 + 3 * along[:, None]) - flow)
    collision = np.eye(9) + (by_density[:, None] + by_momentum @ velocities.T - np.eye(9)) / tau
    streaming = np.exp(-1j * velocities @ kdx)
    assert abs(np.linalg.eigvals(streaming[:, None] * collision)).max() > 1 + 1e-6
    equations = [
        f"f{a}[n+1, i+{x}, j+{y}] = ".replace("+-", "-")
        + " + ".join(f"({collision[a, b]:.17f})*f{b}[n, i, j]" for b in range(9))
        for a, (x, y) in enumerate(velocities)
    ]
    keys = {"unknowns": [f"f{a}" for a in range(9)], "equations": "\n".join(equations)}
    found = dispgen.from_dict(keys, exact_decimals=True).stability()
    assert found.verdict == "unstable"
    assert np.abs(found.critical_kdx) == pytest.approx(kdx, abs=0.01)


@slow
def test_d3q15_is_unstable_just_past_its_edge_in_the_flow_speed():
    found = dispgen.load(SCHEMES / "d3q15.toml").stability(U=0.218, over={"U": (0.22, 0.3)})
    assert (found.verdict, found.ranges) == ("unstable", {"U": []})  # the edge is at 0.2179643


@slow
def test_a_weak_plasma_resonance_of_psatd_is_found_near_rounding_error():
    found = dispgen.load(SCHEMES / "psatd-plasma-1d.toml").stability(dx=1e-6, wp=3e9)
    assert found.max_dt == pytest.approx(1e-6 / 3e8, 1e-6)
    assert "near rounding error" in found.notes[0]


def test_a_resonance_of_defective_roots_near_rounding_error_gets_its_note():
    equation = "q[n+1] = 2*cos(10^4*dt)*q[n] - q[n-1] + dt*sin(10^4*dt)/10^4*q[n]"
    found = dispgen.from_dict({"unknowns": ["q"], "equations": equation}).stability()
    assert found.max_dt == pytest.approx(math.pi / 1e4, 1e-6) or "near rounding" in found.notes[0]


def test_the_printed_witness_lies_inside_a_thin_window(cli):
    path = SCHEMES / "respa-impulse.toml"
    text = cli("stability", path, "--set", "w=1", "--set", "s=3e-5")[1]
    (printed,) = re.findall(r"witness.* dt = (\S+)", text)
    assert first_resonance(1, 3e-5) < float(printed) < math.pi


@slow
def test_a_range_says_if_it_holds_values_at_which_the_equations_grow():
    keys = {"unknowns": ["u"], "parameters": {"r": -1}, "equations": "ddt(u[j]) = r*u[j]"}
    scheme = dispgen.from_dict(keys, time="euler")
    found = scheme.stability(dt=0.1, over={"r": (-1, 0.002)})
    assert "themselves grow" in found.notes[-1]
    assert scheme.stability(dt=0.1, over={"r": (-30, -1)}).notes == ()


def test_the_time_scale_of_an_exact_rotation_is_found_whatever_its_frequency():
    spectrum = dispgen.load(SCHEMES / "respa-impulse.toml")._spectrum()
    for w in 10 ** np.random.default_rng(0).uniform(-15, 15, 60):
        assert 0.1 < w * spectrum.growth({"dx": 1, "w": w, "s": w / 1e30}).fastest_time < 0.5


def test_a_range_leaves_out_a_resonance():
    scheme = dispgen.load(SCHEMES / "respa-impulse.toml", engine="numeric")
    first, second = scheme.stability(w=1, s=0.01, over={"dt": (1, 5)}).ranges["dt"]
    assert (first[1], second[0]) == pytest.approx((first_resonance(1, 0.01), math.pi), 1e-7)


@slow
def test_resonances_that_recur_along_a_parameter_end_its_list():
    scheme = dispgen.load(SCHEMES / "respa-impulse.toml", engine="numeric")
    found = scheme.stability(w=1, s=0.05, dt=1, over="w")
    starts = [low for low, _ in found.ranges["w"]]
    assert starts == pytest.approx(math.pi * np.arange(9), 1e-7)
    assert found.ranges["w"][-1][1] < 9 * math.pi and "recur" in found.notes[-1]


@slow
@pytest.mark.parametrize("seed", [1, 5, 9])
def test_a_weakly_damped_resonance_on_unequal_cells_is_that_of_one_axis(seed):
    """With the five-point Laplacian, the waves of two axes are those of one on a finer grid."""
    draw = random.Random(seed)
    lines = resonant.substeps(3, "L({0})", "v[n, j] - dt*(s*p[n, j] + e*v[n, j])")
    slow_force = resonant.decades(draw, -6, -2)
    friction = float(f"{slow_force / 5:.2g}")
    keys = {"unknowns": ["v", "p"], "parameters": {"s": slow_force, "e": friction}}
    on_a_line = "\n".join([resonant.LAPLACIAN, *lines])
    laplacian = "L(f) = (f[i+1] - 2*f[i] + f[i-1])/dx^2 + (f[j+1] - 2*f[j] + f[j-1])/dy^2"
    in_a_plane = "\n".join([laplacian, *lines]).replace(", j]", ", i, j]")
    proved = dispgen.from_dict(keys | {"equations": on_a_line}).stability(dx=2.4)
    searched = dispgen.from_dict(keys | {"equations": in_a_plane}).stability(dx=3, dy=4)
    assert proved.method == "exact" and searched.max_dt == pytest.approx(proved.max_dt, 1e-7)


@slow
def test_limits_on_arrays_stop_at_the_first_resonance():
    scheme = dispgen.load(SCHEMES / "subcycled-1d.toml")
    slow_frequencies = np.geomspace(1e-5, 0.05, 12)
    proved = [scheme.stability(dx=1000, w=w).max_dt for w in slow_frequencies]
    assert scheme.stability(dx=1000, w=slow_frequencies).max_dt == pytest.approx(proved, 1e-7)


@pytest.mark.parametrize("engine", ["exact", "numeric"])
def test_an_unstable_island_below_the_larger_limit_is_found(engine):
    """μ = 1 - Δt p, where p is negative only in a small disc of the plane of sin²(kΔx/2) and Δt."""
    equations = """S(f) = (2*f[j] - f[j+1] - f[j-1])/4 - 0.31*f[j]
    u[n+1, j] = u[n, j] - dt*(S(S(u[n, j])) + ((dt - 0.43)^2 - 0.01^2)*u[n, j])"""
    scheme = dispgen.from_dict({"unknowns": ["u"], "equations": equations}, engine=engine)
    found = scheme.stability(dx=1)
    assert (found.max_dt, found.method) == (pytest.approx(0.42, 1e-8), engine)
    assert math.sin(found.critical_kdx / 2) ** 2 == pytest.approx(0.31, 1e-3)


def test_an_exact_rotation_is_stable_with_a_note_on_how_far_it_was_followed(monkeypatch):
    monkeypatch.setattr(refinement, "_MOST_SAMPLES", 20_000)
    table = table_of("split-step-nls") | {"positive": ["D"]}
    found = dispgen.from_dict(table).stability(dx=1, g=0)
    assert found.verdict == "stable" and "turn so fast" in found.notes[0]


def test_a_search_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(descent, "_MOST_MOVES", 0)
    monkeypatch.setattr(search, "_MOST_ROUNDS", 2)
    monkeypatch.setattr(exact, "_MOST_ROUNDS", 1)
    for engine in ("exact", "numeric"):
        with pytest.raises(dispgen.CheckError, match="did not converge"):
            dispgen.load("upwind3", engine=engine).stability(dx=1)


def test_a_winding_number_is_not_counted_from_too_few_samples():
    def logarithm(z):
        return 1j * np.sin(1e7 * z.real)

    with pytest.raises(dispgen.CheckError, match="cannot be counted"):
        winding.sampled(logarithm, lambda angles: 1 + 1e-9 + 0 * angles, np.linspace(0, 3, 9), True)


@pytest.mark.parametrize("engine", ["exact", "numeric"])
def test_heat_on_an_equilateral_lattice_is_limited_at_the_corner_of_its_hexagon(engine):
    scheme = dispgen.load(SCHEMES / "tri-centred.toml", engine=engine)
    found = scheme.stability(dx=2, dy=2 * math.sqrt(3))
    assert found.max_dt == pytest.approx(4 / 3, 1e-8)
    x, y = found.critical_kdx
    symbol = math.cos(x) + 2 * math.cos(x / 2) * math.cos(y / 2)
    assert symbol == pytest.approx(-3 / 2, 1e-6)


def test_a_grid_of_half_the_spacing_has_its_condition_its_arrays_and_its_figure():
    scheme = dispgen.load(SCHEMES / "half-1d.toml")
    assert scheme.condition().max_dt == scheme.symbols["dx"] ** 2 / 8
    sizes = np.linspace(1, 2, 9)
    found = scheme.stability(dx=sizes)
    assert found.max_dt == pytest.approx(sizes**2 / 8)
    assert found.critical_kdx == pytest.approx(2 * math.pi)
    radius = dispgen.plot.modulus(scheme, dx=1, dt=0.15).lines[0]
    assert radius.get_xdata().max() == pytest.approx(2 * math.pi, 1e-3)
    assert radius.get_ydata().max() == pytest.approx(16 * 0.15 - 1, 1e-3)


def test_a_staggered_grid_keeps_the_usual_period():
    assert dispgen.load("wave-staggered").stability(dx=1).critical_kdx == math.pi
    moving = "u[n+1, j+1/2] = (u[n, j] + u[n, j+1])/2 - dt/dx*(u[n, j+1] - u[n, j])"
    found = dispgen.from_dict({"unknowns": ["u"], "equations": moving}).stability(dx=1)
    assert (found.max_dt, found.critical_kdx) == (0.5, math.pi)


def test_the_text_says_whether_stability_is_proved(cli):
    assert "stability below the limit is proved" in cli("stability", "upwind", "--dx", 1)[1]
    searched = cli("stability", "upwind", "--dx", 1, "--engine", "numeric")[1]
    assert "stability below the limit is not proved" in searched


def test_growth_of_the_equations_leads_the_verdict(cli, tmp_path):
    path = tmp_path / "reaction.toml"
    path.write_text('unknowns = ["u"]\ntime = "euler"\nequations = "ddt(u[j]) = u[j]/4"\n')
    first_line = cli("stability", path)[1].splitlines()[0]
    assert "themselves grow, at a rate of 0.25; no time step cures that" in first_line


def test_growth_at_k_0_that_rises_with_refinement_is_not_the_equations_own():
    equations = """ddt(a[j]) = (b[j] - a[j-1])/dx
    ddt(b[j]) = (a[j] + b[j])/dx"""
    found = dispgen.from_dict({"unknowns": ["a", "b"], "equations": equations}, time="rk4")
    result = found.stability(dx=1)
    assert (result.verdict, result.pde_growth_rate) == ("unstable", 0)


def test_a_condition_with_friction_of_either_sign_says_that_it_leaves_out_growth():
    equations = "v[n+1] = exp(-g*dt)*(v[n] - dt*x[n])\nx[n+1] = x[n] + dt*v[n+1]"
    keys = {"unknowns": ["x", "v"], "parameters": {"g": 0}, "equations": equations}
    assert "does not grow" in " ".join(dispgen.from_dict(keys).condition().notes)


def test_an_alias_of_k_0_on_a_triangular_lattice_is_no_defect():
    neighbours = "u[n, i+1, j] + u[n, i-1, j] + S(u[n, i+1/2, j]) + S(u[n, i-1/2, j])"
    equations = f"""S(f) = f[j+1] + f[j-1]
    u[n+1, i, j] = 2*u[n, i, j] - u[n-1, i, j] + 2/3*(dt/dx)^2*({neighbours} - 6*u[n, i, j])"""
    found = dispgen.from_dict({"unknowns": ["u"], "equations": equations}).stability(dx=1)
    assert (found.max_dt, found.notes) == (pytest.approx(math.sqrt(2 / 3), 1e-8), ())


@pytest.mark.parametrize("default", ["3e8", "299792458", '"1/3"', '"2*pi*10^9"'])
def test_a_default_with_no_long_decimal_gets_no_note_on_rounding(default, answer, tmp_path):
    path = tmp_path / "spectral.toml"
    equation = "u[n+1, j] = (1 - c*k^2*dt)*u[n, j]"
    path.write_text(f'unknowns = ["u"]\nparameters.c = {default}\nequations = "{equation}"\n')
    assert answer("stability", path, "--dx", 1)["notes"] == []


def test_roots_that_are_noisier_than_their_bounds_are_reported_as_unresolved():
    draw = np.random.default_rng(0)

    def roots_at(points, is_bounded):
        values = np.exp(1e-6j * draw.standard_normal((len(points), 2)))
        return Roots(values, np.zeros(values.shape), np.full(values.shape, 1e-15))

    with pytest.raises(Unresolved):
        CollisionSearch(roots_at, lambda point: False, 1.0).on_grid([np.linspace(0, np.pi, 33)])
