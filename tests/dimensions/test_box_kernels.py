"""Modes, series and notation on several axes, against the textbook forms."""

import numpy as np
import pytest
import sympy as sp

import codegen
from codegen.errors import InputError
from support import ROOT, builtin, same

STEPS = {"dx": 0.5, "dy": 0.25, "dz": 2.0, "dt": 0.1}


def yee(k, steps):
    """The positive frequency, and its gradient."""
    sizes = np.array([steps[name] for name in ("dx", "dy", "dz")[: k.shape[-1]]])
    omega = (
        2
        * np.arcsin(steps["dt"] * np.linalg.norm(np.sin(k * sizes / 2) / sizes, axis=-1))
        / steps["dt"]
    )
    return omega, steps["dt"] * np.sin(k * sizes) / sizes / np.sin(omega * steps["dt"])[..., None]


@pytest.mark.parametrize(("engine", "digits"), [("exact", 1e-13), ("numeric", 1e-9)])
@pytest.mark.slow
def test_the_repeated_modes_of_yee_keep_their_accuracy_and_places(engine, digits):
    k = np.array([[1, -2, 0.5], [6, 12, 1.5], [0, 3, 0], [3e-8, 1e-8, -2e-8]])
    kernel, (omega, gradient) = codegen.load("yee-3d", engine=engine).compile(), yee(k, STEPS)
    point, signs = dict(zip(("kx", "ky", "kz"), k.T, strict=True)) | STEPS, np.repeat([-1, 0, 1], 2)
    assert kernel.method == engine
    assert kernel.omega(**point) == pytest.approx(omega[:, None] * signs, digits, 0)
    speeds = -signs[:, None] * gradient[:, None]
    assert kernel.group_speed(**point) == pytest.approx(speeds, abs=100 * digits)
    along = -signs * (omega / np.linalg.norm(k, axis=1))[:, None]
    assert kernel.phase_speed(**point) == pytest.approx(along, digits, 0)


@pytest.mark.slow
def test_a_grid_of_wavenumbers_and_the_default_cell_size():
    kx, ky = np.linspace(-6, 6, 70), np.linspace(0.1, 5, 131)
    found = builtin("yee-2d").compile().omega(kx=kx[:, None], ky=ky, dx=0.5, dt=0.1)
    k = np.stack(np.broadcast_arrays(kx[:, None], ky), axis=-1)
    assert found[..., 2] == pytest.approx(yee(k, STEPS | {"dy": 0.5})[0], 1e-13)
    # What is done once for each axis gives the very same bits as point by point.
    kernel, ky[70] = builtin("arakawa-c").compile(), 1e-40
    for function in (kernel.mu, kernel.group_speed, kernel.space.phase_speed):
        for waves in ((kx[:, None], ky), (ky, kx[:, None])):
            every = map(np.array, np.broadcast_arrays(*waves))
            grid, plain = (function(kx=x, ky=y, dx=0.5, dt=0.1) for x, y in (waves, every))
            assert np.array_equal(grid, plain)


def test_a_mode_keeps_to_its_branch_along_a_ray():
    equations = """
        ddt(p[i, j]) = -(p[i+1, j] - p[i-1, j])/(2*dx) - (p[i, j+1] - p[i, j-1])/(2*dy)
        ddt(q[i, j]) = -(q[i+2, j] - q[i-2, j] + q[i, j+2] - q[i, j-2])/(2*dx)"""
    kernel = codegen.from_dict(
        {"unknowns": ["p", "q"], "equations": equations}, time="rk4"
    ).compile()
    kx = np.linspace(0.1, 3, 12)
    omega = kernel.space.omega(kx=kx, ky=kx / 2, dx=1)  # q is the faster at first, but not later
    assert omega[:, 0] == pytest.approx(-np.sin(2 * kx) - np.sin(kx))
    assert omega[:, 1] == pytest.approx(-np.sin(kx) - np.sin(kx / 2))


@pytest.mark.parametrize("name", ["arakawa-b", "heat-adi", "lax-wendroff-2d"])
@pytest.mark.slow
def test_the_checks_pass(name):
    assert builtin(name).verify().run_error < 1e-12


@pytest.mark.slow
def test_a_mode_that_stands_still_beside_damped_ones():
    text = (ROOT / "codegen" / "schemes" / "yee-2d.toml").read_text()
    text = text.replace("E[n+1, i, j] = E", "(1 + dt/4)*E[n+1, i, j] = (1 - dt/4)*E")
    scheme = codegen.loads(text.replace("ddt(E) = ", "ddt(E) = -E/2 + "))
    assert scheme.verify().method == "numeric"
    assert scheme.stability(dx=1).max_dt == pytest.approx(0.5**0.5)


def test_coupled_modes_of_one_frequency_have_their_orders_measured():
    equations = """
        D(f) = (f[i+1] - f[i-1])/(2*dx)
        ddt(p[i, j]) = -D(p[i, j]) + (q[i, j+1] - 2*q[i, j] + q[i, j-1])/dy
        ddt(q[i, j]) = -D(q[i, j]) + (p[i+1, j] - 2*p[i, j] + p[i-1, j])/dx + dy*p[i, j]"""
    keys = {"unknowns": ["p", "q"], "equations": equations, "pde": "p_t + p_x = 0\nq_t + q_x = 0"}
    found = codegen.from_dict(keys, time="rk4").errors()
    assert (found.space_order, found.time_order, found.method) == (1, 4, "numeric")


def test_series_with_mixed_derivatives():
    scheme = builtin("donor-cell")
    found = scheme.modified_equation(2).coefficients
    wanted = {(0, 1, 0): "-a", (0, 0, 1): "-b", (0, 1, 1): "-a*b*dt"}
    wanted |= {(0, 2, 0): "a*(dx - a*dt)/2", (0, 0, 2): "b*(dy - b*dt)/2"}
    assert found.keys() == wanted.keys() and all(same(scheme, found[n], wanted[n]) for n in found)
    grid = builtin("arakawa-c")
    assert same(grid, grid.series("F_uv", 2).expression, "-f*(1 - (kx^2*dx^2 + ky^2*dy^2)/8)")
    assert grid.prove("F_uv = -f*cos(kx*dx/2)*cos(ky*dy/2)")
    assert not grid.prove("F_uv = -f*cos((kx*dx + ky*dy)/2)")


def test_the_resolution_is_that_of_the_worst_direction():
    found, line = builtin("yee-2d").resolution(0.01), builtin("wave-staggered").resolution(0.01)
    assert found.points_per_wavelength == pytest.approx(line.points_per_wavelength, 1e-6)
    assert sorted(map(abs, found.direction)) == [0, 1]


def test_rounded_weights():
    weights = enumerate((1.5, -0.15, 0.01111111), 1)
    pairs = " + ".join(f"({weight})*(f[i+{n}] + f[i-{n}])" for n, weight in weights)
    equations = f"""
        X(f) = ({pairs} - 2.72222222*f)/dx^2
        Y(f) = ({pairs.replace("i", "j")} - 2.72222222*f)/dy^2
        u[n+1, i, j] = 2*u[n, i, j] - u[n-1, i, j] + dt^2*(X(u[n, i, j]) + Y(u[n, i, j]))"""
    scheme = codegen.from_dict(
        {"unknowns": ["u"], "equations": equations, "pde": "u_tt = u_xx + u_yy"}
    )
    with pytest.warns(UserWarning, match="rounded"):
        assert scheme.errors(1).space_order == 6
        assert scheme.stability(dx=1).max_dt == pytest.approx(2 / (2 * 272 / 45) ** 0.5, 1e-7)


@pytest.mark.parametrize(
    ("equation", "keys"),
    [
        ("u[x, y, t+1] = u[y, x-1, t] + Δt/Δy*u[x, y+1, t]", {}),
        ("u_{l,m}^{n+1} = u_{l-1,m}^n + dt/dy*u_{l,m+1}^n", {}),
        (
            "u[k+1, q, p] = u[k, q, p-1] + tau/h*u[k, q+1, p]",
            {"indices": {"t": "k", "x": "p", "y": "q"}, "steps": {"t": "tau", "y": "h"}},
        ),
    ],
)
def test_own_letters(equation, keys):
    scheme = codegen.from_dict({"unknowns": ["u"], "equations": equation, **keys})
    assert same(scheme, scheme.mu[0], "exp(-I*kx*dx) + dt/dy*exp(I*ky*dy)")


def test_in_one_dimension_these_names_stay_parameters():
    keys = {
        "unknowns": ["q"],
        "parameters": {"ky": 2, "dy": 3},
        "positive": ["dy"],
        "time": "euler",
    }
    scheme = codegen.from_dict(keys | {"equations": "ddt(q[j]) = -ky*dy*q[j]"})
    assert scheme.F[0, 0] == sp.Symbol("ky", real=True) * sp.Symbol("dy", positive=True)
    assert scheme.stability(dx=1, dy=1).max_dt == 1


@pytest.mark.parametrize(
    ("equation", "keys", "words"),
    [
        ("u[n+1, i, j] = u[n, j]", {}, "indices in space"),
        ("u[n+1, i, j, k, l] = u[n, i, j, k, l]", {}, "at most 3 axes"),
        ("u[n+1, p, q] = u[n, p, q]", {}, 'x = "p", y = "q"'),
        (
            "u[n+1, i, j] = u[n, i, j]",
            {"pde": "u_t = u_x + u_y + ddz(u)"},
            "no index for the axis z",
        ),
        ("u[n+1, i, j] = dy*u[n, i, j]", {"parameters": {"dy": 1}}, "step or a wavenumber"),
        ("u[i, j+1] = u[i, j]", {}, 'indices = { t = "j"'),
    ],
)
def test_mistakes(equation, keys, words):
    with pytest.raises(InputError, match=words):
        codegen.from_dict({"unknowns": ["u"], "equations": equation, **keys})


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("eval upwind --k 1 --ky 1 --dx 1 --dt 1", "one dimension, so it takes no ky"),
        ("eval yee-2d --k 1 --dx 1 --dt 1", "takes no k."),
        ("eval yee-2d --kx 1 --dx 1 --dt 1", "ky is needed"),
        ("stability yee-2d --dx 1 --dz 1", "takes no dz"),
        ("plot upwind --kind polar-speed --out p.png", "needs two or three"),
        ("plot upwind --angle 30 --out p.png", "no angle"),
    ],
)
def test_wrong_options(line, words, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, errors = cli(*line.split())
    assert status == 2 and words in errors
