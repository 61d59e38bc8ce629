"""What a verdict rests on: its witness, the proof of that, and errors that are no verdicts."""

import ctypes
import math
import subprocess
from dataclasses import replace

import flint
import numpy as np
import pytest
import sympy as sp

import dispgen
from changes import table_of
from codegen._checks.condition import check_condition
from codegen._process import precision
from codegen._spectrum.enclosure import proved_growth
from codegen._spectrum.growth import Growth
from support import ROOT, builtin

pytestmark = pytest.mark.usefixtures("unoptimised")
SCHEMES = ROOT / "tests" / "schemes"


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("upwind3", {"dx": 0.1}),
        ("upwind", {"dx": 1, "a": -1}),
        ("fdvm1", {"dx": 0.1, "U": 1}),  # long waves set this limit
        ("leapfrog", {"dx": 1}),
        ("fisher", {"dx": 1}),
        ("window", {"dx": 1}),
        ("ill-posed-heat", {"dx": 1}),
        ("cusp-2d", {"dx": 1}),
        ("lax-wendroff-2d", {"dx": 1, "dy": 2}),
        ("elastic-si", {"dx": 5}),
        ("tiny-diffusion-2d", {"dx": 1e5}),  # it grows by less than 1e-30
    ],
)
@pytest.mark.slow
def test_the_compiled_kernel_reproduces_the_witness(name, values):
    scheme = dispgen.from_dict(table_of(name))
    found = scheme.stability(**values)
    witness, sizes = found.witness, [values["dx"], values.get("dy", values["dx"])]
    names = ["kx", "ky"] if isinstance(witness.kdx, list) else ["k"]
    wave = dict(zip(names, np.ravel(witness.kdx) / sizes[: len(names)], strict=True))
    damping = scheme.compile().damping(**wave, **values, dt=witness.dt).min()
    assert witness.growth_per_step == pytest.approx(math.expm1(-damping * witness.dt), 1e-6, 0)
    assert witness.growth_per_step > 0 and witness.dt > found.max_dt
    assert not found.max_dt or witness.dt <= 1.001 * found.max_dt


def test_the_witness_of_upwind_is_the_sawtooth(answer):
    witness = answer("stability", "upwind", "--dx", 2)["witness"]  # |μ| = 2ν - 1
    assert witness == pytest.approx({"kdx": math.pi, "dt": 2.002, "growth_per_step": 0.002})
    assert answer("stability", "heat-crank-nicolson", "--dx", 1)["witness"] is None


@pytest.mark.parametrize("size", [2, 3, 12])
def test_an_enclosure_proves_growth_of_a_jordan_block_and_never_of_a_neutral_one(size):
    def block(root):
        rows = np.eye(size, k=1) * (np.arange(size) < 2)  # a chain of length 2
        turn = flint.acb_mat((np.eye(size) + np.tri(size, k=-1)).tolist())
        return turn * (flint.acb_mat(rows.tolist()) + root) * turn.inv()

    with precision(1024):
        on_the_circle, faint = flint.acb(3, 4) / 5, flint.arb(10) ** -40
        assert proved_growth(block(on_the_circle)) is None
        growth = proved_growth(block(on_the_circle * (1 + faint)))
        assert growth > 0 and growth.contains(faint)


def test_growth_only_at_vast_steps_is_found():
    """The θ-method with θ just under 1/2 is stable up to r = 1/(2 - 4θ)."""
    scheme = dispgen.load(SCHEMES / "theta-range.toml", engine="numeric")
    assert scheme.stability(dx=1, theta=0.499999999999999).max_dt == pytest.approx(2.5e14, 1e-7)
    assert scheme.stability(dx=1, theta=0.5).verdict == "stable"


def test_a_cusp_that_does_not_reach_0_has_its_tiny_limit():
    """Heun's method has |μ|² = 1 - 2εΔt + (ωΔt)⁴/4, and at kΔx = π/3 only ε damps."""
    table = table_of("cusp-2d")
    table["equations"] = table["equations"].rstrip() + " - q[i,j]/10^21"
    limit = (8e-21 / math.sin(math.pi / 3) ** 4) ** (1 / 3)
    assert dispgen.from_dict(table).stability(dx=1).max_dt == pytest.approx(limit, 1e-6)


def test_a_proved_condition_gives_an_exact_limit_but_not_at_a_special_value():
    found = builtin("yee-3d").stability(dx=1, dy=2, dz=2)
    assert (found.max_dt, found.method) == (pytest.approx(math.sqrt(2 / 3), 1e-12), "exact")
    table = table_of("maccormack-opposite-speeds")  # with b = 0 it is Lax-Wendroff
    assert dispgen.from_dict(table).stability(dx=1, b=0).max_dt == pytest.approx(1, 1e-8)


@pytest.mark.parametrize("options", [{}, {"over": "dt"}, {"dt": 0.1, "over": "a"}])
def test_an_error_inside_a_search_is_an_error(options, monkeypatch):
    def broken(self, angles, dt):
        raise dispgen.InputError("planted")

    scheme = dispgen.load("upwind", engine="numeric")
    monkeypatch.setattr(Growth, "in_doubles", broken)
    with pytest.raises(dispgen.InputError, match="planted"):
        scheme.stability(dx=1, **options)


def test_values_with_no_scheme_are_neither_stable_nor_unstable():
    keys = {"unknowns": ["q"], "equations": "ddt(q[j]) = sqrt(s)*(q[j-1] - q[j])/dx"}
    scheme = dispgen.from_dict(keys | {"parameters": {"s": 1}}, time="euler")
    found = scheme.stability(dx=1, dt=0.5, over="s")
    assert found.ranges == {"s": [pytest.approx((0, 4), 1e-7)]} and "neither" in found.notes[-1]
    with pytest.raises(dispgen.InputError, match="not real"):
        scheme.stability(dx=1, s=-1)


@pytest.mark.parametrize(
    ("pde", "is_ill_posed"),
    [
        ("u_t = -u_xx - u_xxxx", False),
        ("u_t = u_xx + u_xxxx/10^9", True),  # only for waves that this grid does not carry
        ("u_t = u_xx + u_yy + 2.001*u_xy", True),  # only in a narrow cone
        ("u_t = u_xx + u_yy + 1.999*u_xy", False),
        ("u_tt = u_x", True),  # like the square root of k
    ],
)
def test_which_equations_are_ill_posed(pde, is_ill_posed):
    keys = {"unknowns": ["u"], "pde": pde, "space": "centred2", "time": "rk4"}
    found = dispgen.from_dict(keys).stability(dx=1)
    assert (found.verdict == "unstable") == is_ill_posed
    assert any("ill-posed" in note and "sign" in note for note in found.notes) == is_ill_posed


@pytest.mark.parametrize("default", [-1, 0.1])
@pytest.mark.slow
def test_a_condition_leaves_out_where_the_pde_grows_whatever_the_default(default):
    table = table_of("reaction-sign-condition")
    scheme = dispgen.from_dict(table | {"parameters": {"D": 1, "r": default}})
    found, symbols = scheme.condition(), scheme.symbols
    assert "r <= 0" in found.notes[0] and "grows" in found.notes[0]
    point = {symbols["D"]: 1, symbols["r"]: -1, symbols["dx"]: 1}
    assert found.max_dt.xreplace(point) == sp.Rational(2, 5)
    with pytest.raises(dispgen.CheckError, match="takes the equation as calm"):
        check_condition(replace(found._formula, calm=()), scheme._derivation, scheme._spectrum())


@pytest.mark.slow
def test_the_c_function_gives_nan_where_the_pde_grows(answer, tmp_path):
    path = SCHEMES / "reaction-sign-condition.toml"
    answer("build", path, "--kernels", "max_dt", "--out", tmp_path)
    source, library = tmp_path / "c" / "reaction_sign_condition.c", tmp_path / "limit.so"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    function = ctypes.CDLL(str(library)).reaction_sign_condition_max_dt
    function.argtypes, function.restype = [ctypes.c_double] * 3, ctypes.c_double
    assert (function(1, 1, -1), function(1, 1, 0)) == (0.4, 0.5) and math.isnan(function(1, 1, 0.1))
    assert "itself grows" in (tmp_path / "latex" / f"{path.stem}-condition.tex").read_text()


def test_a_mode_that_has_stopped_growing_is_no_longer_in_the_band():
    """RK4 damps a short wave of a growing pde, which then sets the limit by |μ| = 1."""
    keys = {"unknowns": ["q"], "pde": "q_t + q_x = q/20", "space": "centred2", "time": "rk4"}
    z = dispgen.from_dict(keys).stability(dx=1).max_dt * (1 / 20 + 1j)
    assert abs(sum(z**n / math.factorial(n) for n in range(5))) == pytest.approx(1, 1e-7)
