"""Faults that leave the kernels true to the formulas. Both `build` and `verify` must catch each."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

from codegen._algebra.axes import CELL_SIZES
from codegen._algebra.precise import Evaluator
from codegen._c.running.caller import Caller
from codegen._checks import named
from codegen._formulas import derivation, system
from codegen._formulas.derivation import Derivation
from codegen._formulas.symbolic import Symbolic
from codegen._language import integrators, parser
from codegen._language.space import FAMILIES, read_space
from codegen._language.tableaux import NAMED as NAMED_INTEGRATORS
from codegen._methods import space, stencils
from codegen._rounding import decimals
from codegen._studies.stability import limits

LINES = (
    """
unknowns = ["h", "u"]
parameters = { g = 3, H = 2 }
positive = ["g", "H"]
pde = ["ddt(h) + H*ddx(u) = 0", "ddt(u) + g*ddx(h) = 0"]
time = "ssprk2"
equations = """
    + '''"""
f[j+1/2] = H*(u[j] + u[j+1])/2 - (h[j+1] - h[j])/4
ddt(h[j]) = -(f[j+1/2] - f[j-1/2])/dx
ddt(u[j]) = -g*(h[j+1] - h[j-1])/(2*dx) + (u[j+1] - 2*u[j] + u[j-1])/(4*dx)
"""
[terms]
flux = { of = "f[j+1/2]", per = "u[j]" }
'''
)
LEVELS = """
unknowns = ["p", "u"]
pde = ["ddt(p) + 2*ddx(u) = 0", "ddt(u) + ddx(p) = 0"]
equations = [
    "f[n, j+1/2] = p[n, j+1] - p[n, j]",
    "u[n+1/2, j+1/2] = u[n-1/2, j+1/2] - dt*f[n, j+1/2]/dx",
    "p[n+1, j] = p[n, j] - 2*dt*(u[n+1/2, j+1/2] - u[n+1/2, j-1/2])/dx",
]
terms = { flux = { of = "f[n, j+1/2]", per = "p[n, j]" } }
"""


def after(monkeypatch, owner, name, change):
    """Pass the result of a function or of a cached property through `change`."""
    original = vars(owner)[name]
    if hasattr(original, "func"):
        monkeypatch.setattr(owner, name, property(lambda self: change(original.func(self), self)))
    else:
        monkeypatch.setattr(owner, name, lambda *given: change(original(*given), *given))


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def flux_doubled(patch):
    after(patch, Derivation, "terms", lambda terms, _: terms | {"flux": terms["flux"] * 2})


def flux_matrix_transposed(patch, kind="lines"):
    after(patch, derivation, "_flux_matrix", lambda F, of: transposed(F) if of.kind == kind else F)


def exact_matrix_transposed(patch):
    flux_matrix_transposed(patch, "pde")


def step_transposed(patch):
    after(patch, derivation, "stacked", lambda found, *_: (found[0], transposed(found[1])))


def wrong_pde_symbol(patch):
    def doubled(value, field, slot, in_derivatives):
        return value * 2 if in_derivatives and any(slot.space) else value

    after(patch, system, "amplitude", doubled)


def modes_reversed(patch, views=("", "space_")):
    names = "mu omega damping phase_speed group_speed dispersion_error".split()
    turned = [view + name for view in views for name in names]
    after(patch, Caller, "__call__", lambda z, _, name, __: z[..., ::-1] if name in turned else z)


def every_view_reversed(patch):
    modes_reversed(patch, ("", "space_", "exact_"))


def error_is_nan(patch):
    after(patch, Caller, "__call__", lambda z, _, name, __: z * np.nan if "error" in name else z)


def wrong_public_mu(patch):
    after(patch, Symbolic, "mu", lambda mu, _: tuple(sp.conjugate(one) * 2 for one in mu))


def wrong_formula_and_walker(patch):
    """The walker of the cross-check undoes the fault, so that only SymPy itself can see it."""
    mark = sp.tan(sp.Rational(1, 7))
    after(patch, Symbolic, "terms", lambda terms, _: terms | {"flux": terms["flux"] * mark})
    after(patch, Evaluator, "__call__", lambda z, _, expression: z / z if expression == mark else z)


NAMED = 'unknowns = ["q"]\npde = "%s"\nspace = "%s"\ntime = "%s"\n'
ON_TWO_AXES = NAMED % ("q_t + q_x + q_y/2 = 0", "upwind1", "euler")
DG, FEM = NAMED % ("q_t + q_x = 0", "dg1", "ssprk2"), NAMED % ("q_t = q_xx", "fem1", "euler")
IMEX = NAMED % ("q_t + q_x = implicit(q_xx)", "centred2", "ars222")
SLIPPED = """
unknowns = ["q"]
pde = "q_t + q_x = 0"
time = "rk4"
equations = "ddt(q[j]) = -(0.66666967*(q[j+1] - q[j-1]) - 0.083333333*(q[j+2] - q[j-2]))/dx"
"""
SEARCHED = """
unknowns = ["q"]
equations = [
    "f[n, j+1/2] = sin(dt)/dx*(q[n, j+1] + q[n, j])/2 - (q[n, j+1] - q[n, j])/4",
    "q[n+1, j] = q[n, j] - f[n, j+1/2] + f[n, j-1/2]",
]
"""


def cell_sizes_swapped(patch):
    def swapped(terms, _, place, *__):
        turned = dict(zip(CELL_SIZES, CELL_SIZES[len(place) - 1 :: -1], strict=False))
        return ((term, slope.xreplace(turned)) for term, slope in terms)

    after(patch, space, "_applied", swapped)


def wrong_mass_weight(patch):
    after(patch, stencils, "_legendre_mass", lambda mass, *_: sp.diag(1, mass[1:, 1:] * 2))


def stiffness_doubled(patch):
    def doubled(method, *_):
        def derivative(count):
            return {at: block * max(count, 1) for at, block in method.derivative(count).items()}

        return replace(method, derivative=derivative)

    after(patch, stencils, "continuous", doubled)


def imex_tables_swapped(patch):
    after(patch, integrators, "tables", lambda found, _: (found[0], found[1][::-1]))


def decimals_move_too_far(patch):
    after(patch, decimals, "roundings", lambda found, _: {v: 1000 * d for v, d in found.items()})


def decimals_read_too_coarsely(patch):
    after(patch, parser, "_rounding", lambda unit, _: 1000 * unit)


def limit_too_high(patch, factor=1.01):
    after(patch, limits, "periodic_limit", lambda limit, *_: limit._replace(dt=factor * limit.dt))


def limit_too_low(patch):
    limit_too_high(patch, 0.99)


# A build checks the condition before the limit, so that is what contradicts a wrong one.
IN_A_BUILD = {
    limit_too_high: "is False, but `stability` gives True",
    limit_too_low: "is True, but `stability` gives False",
}


@pytest.mark.parametrize(
    ("plant", "scheme", "words"),
    [
        (flux_doubled, LINES, "a run of the scheme gives the term flux"),
        (flux_doubled, LEVELS, "a run of the scheme gives the term flux"),
        (flux_matrix_transposed, LINES, "a run of the scheme gives"),
        (step_transposed, LEVELS, "a run of the scheme gives the amplification matrix"),
        (exact_matrix_transposed, LINES, "a mode of F_exact"),
        (wrong_pde_symbol, LINES, "the pde as written"),
        (modes_reversed, LINES, "wrong order"),
        (modes_reversed, LEVELS, "wrong order"),
        (every_view_reversed, LINES, "wrong order"),
        (error_is_nan, LINES, "dispersion_error gives nan"),
        (wrong_public_mu, LINES, "evalf"),
        (wrong_formula_and_walker, LINES, "evalf gives the term flux"),
        (cell_sizes_swapped, ON_TWO_AXES, "upwind1 has order 0"),
        (wrong_mass_weight, DG, "dg1 has order 2"),
        (stiffness_doubled, FEM, "fem1 has order 0"),
        (imex_tables_swapped, IMEX, "implicit(...) implicitly"),
        (decimals_move_too_far, SLIPPED, "their last places account for"),
        (decimals_read_too_coarsely, SLIPPED, "their last places account for"),
        (limit_too_high, SEARCHED, "a wave grows in a run"),
        (limit_too_low, SEARCHED, "no wave grows"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
@pytest.mark.slow
def test_a_planted_fault_is_caught(plant, scheme, words, own_cache, monkeypatch, cli, tmp_path):
    (path := tmp_path / "mine.toml").write_text(scheme)
    plant(monkeypatch)
    for command in (("verify", path), ("build", path, "--out", tmp_path / "out")):
        status, _, errors = cli(*command)
        wanted = IN_A_BUILD.get(plant, words) if command[0] == "build" else words
        assert status == 1 and wanted in errors
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("scheme", [LINES, LEVELS], ids=["lines", "levels"])
def test_with_nothing_planted_they_pass(scheme, answer, tmp_path):
    (path := tmp_path / "mine.toml").write_text(scheme)
    found = answer("verify", path)
    assert max(found["run_error"], found["pde_error"], found["evalf_error"]) < 1e-10


@pytest.mark.parametrize(
    ("scheme", "methods", "limit"),
    [
        (ON_TWO_AXES, ["upwind1", "euler"], 1 / (1 + 1 / 2.6)),
        (DG, ["dg1", "ssprk2"], 1 / 3),
        (FEM, ["fem1", "euler"], 1 / 6),
        (SEARCHED, [], np.pi / 4),  # the Courant number may be the root of twice that of diffusion
    ],
    ids=["two axes", "dg", "fem", "searched"],
)
@pytest.mark.slow
def test_verify_confirms_methods_and_limits(scheme, methods, limit, answer, tmp_path):
    (path := tmp_path / "mine.toml").write_text(scheme)
    found = answer("verify", path, "--dx", 1)
    assert found["methods"] == methods and found["max_dt"] == pytest.approx(limit)


@pytest.mark.slow
def test_every_named_method_reaches_its_order():
    for name, method in NAMED_INTEGRATORS.items():
        (named._check_imex if "implicit" in method["table"] else named._check_integrator)(name)
    for family, (orders, _) in FAMILIES.items():
        for order, flux in itertools.product(orders[:3], ("upwind", "central")):
            if family != "spectral":
                given = read_space(integrators.override(f"{family}{order}", "space"))
                named._check_space(replace(given, flux=flux), 1)
