"""Schemes as people type them: other axes, times, points, constraints, and k in an equation."""

import math

import numpy as np
import pytest
import sympy as sp

import dispgen
from support import ROOT

pytestmark = [pytest.mark.usefixtures("unoptimised"), pytest.mark.filterwarnings("ignore")]


def scheme(equations, unknowns="u", **keys):
    table = {"unknowns": unknowns.split(), **keys}
    return dispgen.from_dict(table | ({"equations": equations} if equations else {}))


def case(name, **options):
    return dispgen.load(ROOT / "tests" / "schemes" / f"{name}.toml", **options)


def heat(a, b):
    return (
        f"u[t+1, {a}, {b}] = u[t, {a}, {b}] + dt*("
        f"(u[t, {a}+1, {b}] - 2*u[t, {a}, {b}] + u[t, {a}-1, {b}])/d{a}^2"
        f" + (u[t, {a}, {b}+1] - 2*u[t, {a}, {b}] + u[t, {a}, {b}-1])/d{b}^2)"
    )


@pytest.mark.parametrize(("a", "b"), ["xy", "xz", "yz"])
@pytest.mark.slow
def test_any_two_axes_have_their_own_steps_and_wavenumbers(a, b):
    found = scheme(heat(a, b), pde=f"u_t = u_{a}{a} + u_{b}{b}")
    sizes = {f"d{a}": 1.0, f"d{b}": 0.5}
    assert found.stability(**sizes).max_dt == pytest.approx(1 / (2 * (1 + 4)), 1e-9)
    mu = found.compile().mu(**{f"k{a}": 1.0, f"k{b}": 2.0}, **sizes, dt=0.05)
    assert mu == pytest.approx([1 - 0.2 * math.sin(0.5) ** 2 * (1 + 4)])
    assert {symbol.name for symbol in found.condition().max_dt.free_symbols} == {*sizes}
    assert found.errors().space_order == 2


def test_a_slice_names_z_in_its_results(answer, tmp_path):
    path = ROOT / "tests" / "schemes" / "x-z-plane.toml"
    assert "u_zzzz" in answer("modified", path)["coefficients"]
    found = answer("eval", path, "--kx", 0, "--kz", 1, "--dx", 1, "--dz", 2, "--dt", 1)
    assert found["mu"] == [[pytest.approx(1 - math.sin(1) ** 2), 0]]
    with pytest.raises(dispgen.InputError, match=r"takes no dy.*dz"):
        dispgen.load(path).stability(dx=1, dy=2)


def test_the_indices_x_and_z_with_dy_stay_as_they_were_released():
    found = scheme(heat("x", "z").replace("dz", "dy"))
    assert found.stability(dx=1, dy=0.5).max_dt == pytest.approx(0.1)


def test_an_axis_that_a_pde_leaves_out_needs_no_wavenumber():
    found = scheme("", pde="u_t = u_xx + u_zz", space="centred2", time="euler")
    assert found.compile().mu(kx=math.pi, kz=math.pi, dx=1, dt=0.1) == pytest.approx([0.2])


@pytest.mark.parametrize(
    ("equations", "keys", "limit"),
    [
        ("u[n+1] = u[n-1] + 2j*dt*u[n]", {}, 1),
        ("u^{n+1} = u^n - 4*dt*u^n", {}, 0.5),
        ("ddt(u) = 1j*u", {"time": "rk4"}, math.sqrt(8)),
        ("f = -2*u\nddt(u) = f", {"time": "euler"}, 1),
        ("ddt(ddt(u)) = -4*u", {"time": "newmark"}, 1),
        ("u(t + dt) = u(t) - dt*u(t)", {}, 2),
    ],
)
def test_no_space_index(equations, keys, limit):
    assert scheme(equations, **keys).stability().max_dt == pytest.approx(limit, 1e-9)


def test_eval_needs_no_wave_where_there_is_no_space(answer):
    found = answer("eval", ROOT / "tests" / "schemes" / "no-space-index.toml", "--dt", 0.5)
    wanted = np.roots([1, -1 - 0.8j, 0.3j])
    assert sorted(abs(complex(*mu)) for mu in found["mu"]) == pytest.approx(sorted(abs(wanted)))


@pytest.mark.parametrize("parts", [3, 4])
def test_substeps_at_fractions_of_a_step(parts):
    steps = [
        f"u[n+{m + 1}/{parts}, j] = u[n+{m}/{parts}, j]"
        f" - dt/({parts}*dx)*(u[n+{m}/{parts}, j] - u[n+{m}/{parts}, j-1])"
        for m in range(parts)
    ]
    found = scheme(steps, pde="u_t + u_x = 0")
    wanted = (1 - 0.7 / parts * (1 - np.exp(-1j))) ** parts
    assert found.compile().mu(k=1, dx=1, dt=0.7) == pytest.approx([wanted])
    assert found.errors().order == 1


def test_values_at_points_with_the_authors_steps_and_an_auxiliary():
    lines = [
        "f(x + h/2, t) = (u(x + h, t) - u(x, t))/h",
        "u(x, t + tau) = u(x, t) + tau*(f(x + h/2, t) - f(x - 0.5*h, t))/h",
    ]
    assert scheme(lines, steps={"x": "h", "t": "tau"}).stability(dx=2).max_dt == 2


@pytest.mark.parametrize(
    ("equations", "keys", "words"),
    [
        ("u(x, t + dt) = u(x + 1, t)", {}, "multiple of its own step"),
        ("u(x, t + dx) = u(x + dx, t)", {}, "multiple of its own step"),
        ("u(x, t + dt) = u(x + dx/3, t)", {}, "cannot use this index"),
        ("u[n+1/17, j] = u[n, j]", {}, "cannot use this index"),
        ("u[n+1, j] = u[n+1/3, j]", {}, "too few equations"),
        ("u[n+1, j] = u[n]", {}, "other index letters"),
        ("u[n+1, j] = u[n, j]", {"march": "sideways"}, '"forward" or "backward"'),
        ("u[n+1, j] = u[n, j] + 1j*k*u[n, j]*u[n, j]", {}, "just one factor"),
        ("u[n+1, j] = (k + u[n, j])*u[n, j]", {}, "just one factor"),
        ("ddt(u[j]) = -u[j]", {"time": "newmark"}, "second order in time"),
        ("ddt(ddt(u[j])) = -u[j]", {"time": "rk4"}, "newmark"),
    ],
)
def test_a_mistake_is_named(equations, keys, words):
    with pytest.raises(dispgen.SchemeError, match=words):
        scheme(equations, **keys)


def test_marching_backward_is_the_forward_scheme_for_the_reversed_pde():
    found = case("theta-backward")
    s = 2 * math.sin(0.5) ** 2 * 0.3
    assert found.compile().mu(k=1, dx=1, dt=0.3) == pytest.approx([(1 - 0.75 * s) / (1 + 0.25 * s)])
    assert found.errors().consistent
    by_name = scheme("", pde="u_t + u_xx/2 = 0", space="centred2", time="euler", march="backward")
    assert by_name.stability(dx=1).max_dt == 1


@pytest.mark.parametrize(
    ("pde", "keys", "advice"),
    [
        ("u_t + u_xx = 0", {}, 'add march = "backward"'),
        ("u_t = u_xx", {"march": "backward"}, "remove the key"),
        ("u_tt + u_xx = 0", {}, None),
    ],
)
def test_the_other_direction_is_suggested_only_where_it_is_well_posed(pde, keys, advice):
    notes = scheme("", pde=pde, space="centred2", time="euler", **keys).stability(dx=1).notes
    suggested = [note for note in notes if "well-posed" in note]
    assert [advice in note for note in suggested] == [True] * bool(advice)


@pytest.mark.parametrize(("space", "limit"), [("centred4", 0.75**0.5), ("fem1", 3**-0.5)])
def test_newmark_has_twice_the_limit_of_leapfrog(space, limit):
    three_levels = case("leapfrog-second-order", space=space, time="newmark").stability(dx=1)
    first_order = case("leapfrog-second-order", space=space).stability(dx=1)
    assert (three_levels.max_dt, 2 * first_order.max_dt) == pytest.approx((limit, limit), 1e-9)
    assert "newmark" in first_order.notes[0] and not three_levels.notes


WEIGHTS = "-2.847222", "1.600000", "-0.200000", "0.025397", "-0.001786"


def eighth_order(weights):
    terms = [f"({w})*(u[j+{m}] + u[j-{m}])" for m, w in enumerate(weights[1:], 1)]
    return f"ddt(u[j]) = (({weights[0]})*u[j] + {' + '.join(terms)})/dx^2"


def test_weights_as_parameters_share_their_rounding_too():
    names, values = ["c0", "8/5", "-1/5", "c3", "c4"], {f"c{m}": WEIGHTS[m] for m in (0, 3, 4)}
    found = scheme(eighth_order(names), pde="u_t = u_xx", time="euler", parameters=values)
    assert found.errors().space_order == 8


def test_a_decimal_with_fewer_places_is_named():
    found = scheme(eighth_order([*WEIGHTS[:4], "-0.00179"]), pde="u_t = u_xx", time="euler")
    with pytest.warns(UserWarning, match=r"Only some decimals.*exact: 0\.00179\."):
        found.errors()


def test_a_small_number_beside_rounded_weights_keeps_its_value():
    found = scheme("ddt(u[j]) = -0.333333*u[j]/(0.000001 + u[j]^2) - 1.5e-5*u[j]", time="euler")
    assert found.stability().max_dt == pytest.approx(2 / (1e6 / 3 + 1.5e-5), 1e-12)


def test_a_constraint_gives_the_frequencies_of_the_c_grid():
    kx, kz, dx, dz = 2e-3, 0.05, 500, 10
    omega = dispgen.load("internal-waves").compile().space.omega(kx=kx, kz=kz, dx=dx, dz=dz)
    along, up = math.sin(kx * dx / 2) / dx, math.sin(kz * dz / 2) / dz
    wanted = 0.01 * math.cos(kz * dz / 2) * along / math.hypot(along, up)
    assert omega == pytest.approx([-wanted, wanted, 0], abs=1e-15)


@pytest.mark.parametrize("unknowns", ["u v", "u v p"])
def test_rotation_and_viscosity_with_a_named_divergence(unknowns):
    lines = [
        "L(q) = (q[i+1] - 2*q + q[i-1])/dx^2 + (q[j+1] - 2*q + q[j-1])/dy^2",
        "M(q) = (q[i+1/2, j+1/2] + q[i+1/2, j-1/2] + q[i-1/2, j+1/2] + q[i-1/2, j-1/2])/4",
        "ddt(u[i+1/2, j]) = M(v[i+1/2, j]) - (p[i+1, j] - p[i, j])/dx + L(u[i+1/2, j])",
        "ddt(v[i, j+1/2]) = -M(u[i, j+1/2]) - (p[i, j+1] - p[i, j])/dy + L(v[i, j+1/2])",
        "D[i, j] = (u[i+1/2, j] - u[i-1/2, j])/dx + (v[i, j+1/2] - v[i, j-1/2])/dy",
        "D[i, j] = 0",
    ]
    found = scheme(lines, unknowns, time="euler").stability(dx=1, dy=0.5)
    assert found.max_dt == pytest.approx(0.1, 1e-7)
    assert not any("defective" in note for note in found.notes)


def test_a_constraint_with_no_multiplier_is_refused():
    lines = ["ddt(u[j]) = v[j] + f[j] + g[j]", "ddt(v[j]) = f[j]", "u[j] = 0", "f[j] = g[j]"]
    with pytest.raises(dispgen.SchemeError, match="needs a multiplier"):
        scheme([*lines[:3], "f[j] + f[j+1] = g[j] + g[j-1]"], "u v", time="euler")


K_SPACE = "u[n+1, j] = 2*u[n, j] - u[n-1, j] - 4*(c*sin(k*dt/2))^2*u[n, j]"


@pytest.mark.slow
def test_k_in_an_equation():
    found = scheme(K_SPACE, parameters={"c": 2}, pde="u_tt = c^2*u_xx")
    assert found.stability(dx=1).max_dt == pytest.approx(2 * math.asin(0.5) / math.pi, 1e-8)
    kernel, k = found.compile(), np.array([0.3, 2.0])
    omega = 2 * np.arcsin(2 * np.sin(k * 0.05)) / 0.1
    speed = 2 * np.cos(k * 0.05) / np.sqrt(1 - 4 * np.sin(k * 0.05) ** 2)
    assert kernel.omega(k=k, dx=1, dt=0.1)[:, 1] == pytest.approx(omega, 1e-10)
    assert abs(kernel.group_speed(k=k, dx=1, dt=0.1)[:, 1]) == pytest.approx(speed, 1e-8)
    assert found.mu is None and "wavenumber stands" in found.condition().notes[0]


def test_k_about_a_base_state_acts_on_the_departure_alone():
    lines = ["decay = exp(-kx^2*dt)", "u[n+1, j] = decay*(u[n, j] - dt*u[n, j]*(1j*k*u[n, j]))"]
    mu = scheme(lines, base={"u": 3}).compile().mu(k=2, dx=1, dt=0.1)
    assert mu == pytest.approx([math.exp(-0.4) * (1 - 0.6j)])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *("step-in-k", "integrating-factor", "divergence-free", "theta-backward", "x-z-plane"),
        *("thirds-of-a-step", "no-space-index", "points-as-arguments", "dg-diffusion"),
        *("mixed-elements", "base-by-parameter", "sympy-turns-tan-into-cot", "six-places"),
    ],
)
def test_it_passes_every_check_and_gets_its_files(name, answer, tmp_path):
    path = ROOT / "tests" / "schemes" / f"{name}.toml"
    assert answer("verify", path)["run_error"] < 1e-7
    fixed = ["--set", "U=1"] if name == "base-by-parameter" else []
    assert answer("build", path, "--out", tmp_path, *fixed)["files"]


@pytest.mark.slow
def test_a_wavevector_in_an_equation_on_unequal_cells():
    lines = "ddt(u[i, j]) = -(kx^2 + 2*kz^2)*u[i, j] + 1j*kz*u[i, j]"
    found = scheme(lines, time="backward-euler")
    assert found.verify(dx=1, dz=0.3).run_error < 1e-7
    explicit = scheme("ddt(u[i, j]) = -(kx^2 + 2*kz^2)*u[i, j]", time="euler")
    assert explicit.stability(dx=1, dz=0.5).max_dt == pytest.approx(2 / (9 * math.pi**2), 1e-8)


@pytest.mark.slow
def test_dg_takes_a_second_derivative_as_the_first_one_twice():
    keys = {"space": {"method": "dg2", "flux": "central"}, "time": "euler"}
    once, twice = (
        scheme("", pde=pde, **keys).compile().F(k=0.8, dx=0.7, dt=1)
        for pde in ("u_t + u_x = 0", "u_t + u_xx = 0")
    )
    assert twice == pytest.approx(once @ once)


def test_a_base_state_is_held_at_the_values_that_make_it_steady(cli, answer):
    path = ROOT / "tests" / "schemes" / "base-by-parameter.toml"
    found = answer("stability", path, "--dx", 1, "--set", "U=0")
    assert found["pde_growth_rate"] == pytest.approx(1) and "U = 0" in found["notes"][0]
    status, _, errors = cli("stability", path, "--dx", 1, "--set", "U=2")
    assert status == 2 and "not steady" in errors
    assert dispgen.load(path).stability(dx=1).max_dt == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("speed", "value"),
    [
        ("tan(pi/2 - b)", 1 / math.tan(0.5)),
        ("cos(1j*b)", math.cosh(0.5)),
        ("-1j*sin(1j*b)", math.sinh(0.5)),
        ("-1j*tan(1j*b)", math.tanh(0.5)),
        ("1j*tan(pi/2 - 1j*b)", 1 / math.tanh(0.5)),
    ],
)
def test_functions_that_sympy_turns_into_others(speed, value):
    found = scheme(
        f"ddt(u[j]) = -({speed})*(u[j] - u[j-1])/dx", time="euler", parameters={"b": 0.5}
    )
    assert found.stability(dx=1).max_dt == pytest.approx(1 / value, 1e-9)


@pytest.mark.slow
def test_the_modified_equation_of_dg_on_two_axes_is_short():
    found = case("modified-dg-2d")
    a, dx, dt = (found.symbols[name] for name in ("a", "dx", "dt"))
    wanted = -(a**4) * dt**3 / 24 - abs(a) * dx**3 / 72
    assert sp.expand(found.modified_equation(4).coefficients[0, 4, 0] - wanted) == 0


def test_elasticity_has_the_limit_of_its_fastest_wave():
    limit = dispgen.load("elastic-2d").stability(dx=10, dz=2).max_dt
    assert limit == pytest.approx(1 / (math.sqrt(9e10 / 2700) * math.hypot(1 / 10, 1 / 2)), 1e-9)
