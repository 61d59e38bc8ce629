"""The largest |μ| of each kind of kernel, against closed forms and matrices made in NumPy."""

import inspect
import pickle

import numpy as np
import pytest

import dispgen
import large
from codegen._spectrum.along import along
from codegen._spectrum.branches import Branches

THETA = np.array([0, 1e-9, 0.3, -1.1, np.pi / 2, 2.6, np.pi])
COURANT = np.array([[0.4], [1.7]])
ENGINES = pytest.mark.parametrize(("engine", "tolerance"), [("exact", 1e-13), ("numeric", 1e-11)])


@pytest.fixture(params=["compiled", "no compiler"])
def either_way(request, monkeypatch):
    if request.param == "no compiler":
        monkeypatch.setenv("CC", "no-such-compiler")


def rk4(z):
    return 1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24


@ENGINES
@pytest.mark.slow
def test_a_multistep_method_also_at_its_double_root(engine, tolerance, either_way):
    """Leapfrog has μ = -is ± √(1 - s²) with s = ν sin θ, so it is defective at s = 1."""
    kernel = dispgen.load("centred", time="leapfrog", engine=engine).compile()
    courant = np.array([[0.4], [1], [1.7]])
    s = abs(courant * np.sin(THETA))
    wanted = np.maximum(1, s + np.sqrt(np.maximum(s**2 - 1, 0)))
    found = kernel.spectral_radius(k=THETA, dx=1, dt=courant)
    np.testing.assert_allclose(found, wanted, tolerance, strict=True)


def test_a_one_step_method(either_way):
    kernel = dispgen.from_dict(large.dg(2), engine="numeric").compile()
    rates = -np.linalg.eigvals(large.dg_flux_matrix(2, THETA))
    wanted = abs(rk4(COURANT[..., None] * rates)).max(axis=-1)
    np.testing.assert_allclose(kernel.spectral_radius(k=THETA, dx=1, dt=COURANT), wanted, 1e-11)


def test_spectral_derivatives_and_a_radius_whose_square_overflows():
    keys = large.ADVECTION | {"unknowns": ["q"]}
    kernel = dispgen.from_dict(keys, space="spectral", time="rk4").compile()
    found = kernel.spectral_radius(k=THETA, dx=1, dt=COURANT)
    np.testing.assert_allclose(found, abs(rk4(-1j * COURANT * THETA)), 1e-11)
    assert kernel.spectral_radius(k=1, dx=1, dt=1e25, a=1e25) == pytest.approx(1e200 / 24, 1e-11)


@ENGINES
def test_a_pole_gives_nan(engine, tolerance, either_way):
    """Backward Euler has μ = 1/(1 - Δt) for this equation at k = 0."""
    keys = {"unknowns": ["q"], "equations": "ddt(q[j]) = q[j] + (q[j-1] - q[j])/dx"}
    kernel = dispgen.from_dict(keys, time="backward-euler", engine=engine).compile()
    found = kernel.spectral_radius(k=0, dx=1, dt=[0.5, 1, 3])
    np.testing.assert_allclose(found, [2, np.nan, 0.5], tolerance)


def test_a_grid_of_wavevectors_and_a_direction():
    kernel = dispgen.load("donor-cell").compile()
    point = {"dx": 1, "dt": 0.8, "a": 1, "b": 0.5}

    def wanted(kx, ky):
        return abs(1 - 0.8 * (1 - np.exp(-1j * kx)) - 0.4 * (1 - np.exp(-1j * ky)))

    kx, ky = THETA[:, None], np.linspace(-3, 3, 70)  # rows that are long enough for the grid form
    np.testing.assert_allclose(kernel.spectral_radius(kx=kx, ky=ky, **point), wanted(kx, ky), 1e-13)
    found = along(kernel, [0.6, 0.8]).spectral_radius(k=THETA, **point)
    np.testing.assert_allclose(found, wanted(0.6 * THETA, 0.8 * THETA), 1e-13)


@pytest.mark.parametrize("flow", [0, 0.5])
def test_with_zero_mean_flow_and_without(flow):
    equation = "q[n+1, j] = q[n, j] - dt*(1 + U)*(q[n, j] - q[n, j-1])/dx"
    keys = {"unknowns": ["q"], "parameters": {"U": 0}, "equations": equation}
    found = dispgen.from_dict(keys).compile().spectral_radius(k=THETA, dx=1, dt=0.8, U=flow)
    np.testing.assert_allclose(found, abs(1 - 0.8 * (1 + flow) * (1 - np.exp(-1j * THETA))), 1e-13)


@pytest.mark.filterwarnings("ignore:The modes of")
def test_at_an_amplitude():
    """The fundamental of the cube of a wave of amplitude A is 3A²/4 times that wave."""
    keys = {"unknowns": ["q"], "equations": "ddt(q[j]) = (q[j-1] - q[j])/dx - q[j]^3"}
    kernel = dispgen.from_dict(keys, time="euler", amplitude=2).compile()
    wanted = abs(1 - COURANT * (1 - np.exp(-1j * THETA[2:-1]) + 3))
    found = kernel.spectral_radius(k=THETA[2:-1], dx=1, dt=COURANT)
    np.testing.assert_allclose(found, wanted, 1e-9)


def test_the_interior_of_a_bounded_scheme():
    found = dispgen.load("heat-robin").compile().spectral_radius(k=THETA, dx=1, dt=0.7, kappa=1)
    np.testing.assert_allclose(found, abs(1 - 2.8 * np.sin(THETA / 2) ** 2), 1e-13)


@pytest.mark.parametrize("engine", ["exact", "numeric"])
def test_the_options_the_signature_and_a_pickle(engine):
    kernel = dispgen.load("upwind", engine=engine).compile()
    k = np.linspace(-3, 3, 20_001)[:, None]
    courant = COURANT.ravel()
    out = np.empty((len(k), 2))
    function = pickle.loads(pickle.dumps(kernel.spectral_radius))
    assert function(k=k, dx=1, dt=courant, out=out, threads=2) is out
    np.testing.assert_allclose(out, abs(1 - courant * (1 - np.exp(-1j * k))), 1e-13)
    assert isinstance(function(k=1, dx=1, dt=1), float)
    assert inspect.signature(function).parameters == inspect.signature(kernel.mu).parameters
    with pytest.raises(dispgen.InputError, match="dt is needed"):
        function(k=1, dx=1)
    with pytest.raises(dispgen.InputError, match="float64 array"):
        function(k=k, dx=1, dt=courant, out=out.astype(complex))


@pytest.mark.parametrize(("tau", "flow"), [(0.515, 0.25), (0.8, 0), (1, 0.1)])
def test_lattice_boltzmann_needs_no_high_precision(tau, flow, monkeypatch):
    """The grid holds k = 0 and the corners of the Brillouin zone, where many roots are multiple."""
    monkeypatch.delattr(Branches, "_precisely")
    kernel = dispgen.from_dict(large.lattice_boltzmann(19)).compile()
    angles = np.linspace(-np.pi, np.pi, 7)
    kx, ky, kz = grid = np.meshgrid(angles, angles, angles)
    found = kernel.spectral_radius(kx=kx, ky=ky, kz=kz, dx=1, dt=1, tau=tau, U=flow)
    matrices = large.lattice_boltzmann_matrix(19, np.stack(grid, axis=-1), tau, flow)
    np.testing.assert_allclose(found, abs(np.linalg.eigvals(matrices)).max(axis=-1), 1e-11)
    alone = kernel.spectral_radius(kx=angles[2], ky=0, kz=np.pi, dx=1, dt=1, tau=tau, U=flow)
    assert alone == found[3, 2, 6]
