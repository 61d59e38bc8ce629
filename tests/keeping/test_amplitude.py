"""The response at a finite amplitude, against a solver's own right side on a periodic grid."""

import math
import pickle

import numpy as np
import pytest

import dispgen
from support import builtin

pytestmark = pytest.mark.filterwarnings("ignore:.*(approximate|is linear)")
WAVES = {"k": np.array([0.05, 0.9, -2.4]) / 0.3, "dx": 0.3, "dt": 0.02}


def minmod(*slopes):
    return np.maximum(np.min(slopes, axis=0), 0) + np.minimum(np.max(slopes, axis=0), 0)


def fundamental(right_side, angle, cells=24):
    """The F of some right side, from runs at many phases of a wave that fits the grid."""
    phases = angle * np.arange(cells) + np.random.default_rng(0).uniform(0, 2 * np.pi)
    phases = phases + np.linspace(0, 2 * np.pi, 3001)[:-1, None]
    return -2 * (right_side(np.cos(phases)) * np.exp(-1j * phases)).mean(axis=(-2, -1))


def test_minmod_in_any_units():
    def right_side(q):
        face = q + minmod(q - np.roll(q, 1, 1), np.roll(q, -1, 1) - q) / 2
        return np.roll(face, 1, 1) - face

    kernel = dispgen.load("muscl", amplitude=1e-9).compile()
    found = kernel.F(k=math.pi / 6 / 1e-4, dx=1e-4, a=3e8)[0, 0]
    assert found == pytest.approx(3e12 * fundamental(right_side, math.pi / 6), 1e-6)


def test_the_limited_serre_scheme_in_its_depth():
    def right_side(wave):
        h, c = 2 + 0.1 * wave, math.sqrt(9.81 * 2)
        left, right = h - np.roll(h, 1, 1), np.roll(h, -1, 1) - h
        slope = minmod(1.2 * left, (left + right) / 2, 1.2 * right)
        sides = h + slope / 2, np.roll(h - slope / 2, -1, 1)
        fluxes = np.array(
            [c * (sides[0] - sides[1]) / 2, 9.81 * (sides[0] ** 2 + sides[1] ** 2) / 4]
        )
        return (np.roll(fluxes, 1, 2) - fluxes) / 0.1

    kernel = dispgen.load("fdvm2-minmod", amplitude=0.1).compile()
    mass = [1, 2 + 8 / 3 * (2 - math.sqrt(2))]
    wanted = fundamental(right_side, math.pi / 4) / mass
    assert kernel.F(k=math.pi / 4, dx=1, H=2)[:, 0] == pytest.approx(wanted, 1e-6)


def test_weno_damps_a_real_wave_more_than_a_tiny_one():
    def damping(**options):
        return dispgen.load("weno5", **options).compile().space.damping(k=math.pi / 2, dx=1)[0]

    assert damping(amplitude=1) == pytest.approx(0.372874, 1e-5)
    assert damping(amplitude=1e-8) == pytest.approx(2 / 15) == damping()


def test_a_linear_scheme_gives_exactly_its_usual_result():
    with pytest.warns(UserWarning, match="is linear"):
        kernel = dispgen.load("upwind3", amplitude=5).compile()
    assert (kernel.omega(**WAVES) == builtin("upwind3").compile().omega(**WAVES)).all()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("leapfrog", {"convention": "kx-wt"}),
        ("wave-staggered", {}),
        pytest.param("compact4", {}, marks=pytest.mark.slow),
        pytest.param("upwind3", {"time": "ab3"}, marks=pytest.mark.slow),
        pytest.param("fdvm3", {}, marks=pytest.mark.slow),
        pytest.param("fd-lax-wendroff", {}, marks=pytest.mark.slow),
        pytest.param("yee-2d", {}, marks=pytest.mark.slow),
    ],
)
def test_the_response_itself_is_the_symbol_where_that_is_linear(name, options, monkeypatch):
    monkeypatch.setattr("codegen._response.program.is_linear", lambda model: False)
    usual, found = (dispgen.load(name, amplitude=a, **options).compile() for a in (None, 1e-5))
    point = dict(WAVES)
    if name == "yee-2d":
        point |= {"kx": point.pop("k"), "ky": 0.7, "dy": 0.5}
    physical = slice(usual.physical_modes)
    assert (found.modes, found.physical_modes) == (usual.modes, usual.physical_modes)
    for quantity in ("mu", "omega", "phase_speed", "group_speed", "damping"):
        one, other = (getattr(kernel, quantity)(**point)[:, physical] for kernel in (found, usual))
        assert one == pytest.approx(other, rel=1e-5, abs=1e-6), quantity
    assert found.exact.omega(**point) == pytest.approx(usual.exact.omega(**point))


def test_numpy_agrees_with_the_c_and_a_kernel_can_be_pickled(monkeypatch):
    kernel = dispgen.load("weno5", amplitude=1).compile()
    compiled = pickle.loads(pickle.dumps(kernel)).mu(**WAVES)
    monkeypatch.setattr("codegen._c.running.compiler.is_present", lambda: False)
    assert kernel.mu(**WAVES) == pytest.approx(compiled, 1e-12)


@pytest.mark.slow
def test_each_command_says_that_it_is_approximate(answer, tmp_path):
    commands = [
        ("eval", "--k", 1, "--dx", 1, "--courant", 0.4),
        ("sweep", "--k", "0.1:3:5", "--dx", 1, "--dt", 0.1, "--out", tmp_path / "s.csv"),
        ("plot", "--kind", "damping", "--out", tmp_path / "p.svg"),
        ("resolution",),
    ]
    for verb, *options in commands:
        found = answer(verb, "muscl", "--amplitude", 1, *options)
        assert "approximate" in found["notes"][0]
    grid = found["schemes"]["muscl"]
    kernel = dispgen.load("muscl", amplitude=1).compile()
    assert kernel.dispersion_error(k=1, dx=grid["dx"], dt=grid["dt"]) == pytest.approx([0.01], 1e-4)
    assert grid["stable"] is None


def test_no_response_is_called_a_limit_of_stability():
    with pytest.raises(dispgen.InputError, match="only approximate"):
        dispgen.load("weno5", amplitude=1).stability(dx=1)
    with pytest.raises(dispgen.SchemeError, match="--amplitude"):
        dispgen.load("muscl")
    with pytest.raises(dispgen.InputError, match="finite and positive"):
        dispgen.load("muscl", amplitude=0)


@pytest.mark.parametrize("has_compiler", [True, False])
def test_a_flux_limiter_written_with_a_ratio(has_compiler, monkeypatch):
    def step(q):
        left, right = q - np.roll(q, 1, 1), np.roll(q, -1, 1) - q
        flux = q + 0.35 * (left * abs(right) + abs(left) * right) / (abs(left) + abs(right))
        return q - 0.3 * (flux - np.roll(flux, 1, 1))

    equations = [
        "r[n, j] = (q[n, j] - q[n, j-1])/(q[n, j+1] - q[n, j])",
        "phi[n, j] = (r[n, j] + abs(r[n, j]))/(1 + abs(r[n, j]))",
        "f[n, j+1/2] = q[n, j] + (1 - dt/dx)/2*phi[n, j]*(q[n, j+1] - q[n, j])",
        "q[n+1, j] = q[n, j] - dt/dx*(f[n, j+1/2] - f[n, j-1/2])",
    ]
    kernel = dispgen.from_dict({"unknowns": ["q"], "equations": equations}, amplitude=1).compile()
    if not has_compiler:
        monkeypatch.setattr("codegen._c.running.compiler.is_present", lambda: False)
    wanted = -fundamental(step, math.pi / 3)
    assert kernel.mu(k=math.pi / 3, dx=1, dt=0.3) == pytest.approx([wanted], 1e-6)
