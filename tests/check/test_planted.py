"""Faults that leave the kernels true to the formulas. Both `build` and `verify` must catch each."""

import numpy as np
import pytest
import sympy as sp

from codegen._algebra.precise import Evaluator
from codegen._c.running.caller import Caller
from codegen._formulas import derivation, system
from codegen._formulas.derivation import Derivation
from codegen._formulas.symbolic import Symbolic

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
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
@pytest.mark.slow
def test_a_planted_fault_is_caught(plant, scheme, words, own_cache, monkeypatch, cli, tmp_path):
    (path := tmp_path / "mine.toml").write_text(scheme)
    plant(monkeypatch)
    for command in (("verify", path), ("build", path, "--out", tmp_path / "out")):
        status, _, errors = cli(*command)
        assert status == 1 and words in errors
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("scheme", [LINES, LEVELS], ids=["lines", "levels"])
def test_with_nothing_planted_they_pass(scheme, answer, tmp_path):
    (path := tmp_path / "mine.toml").write_text(scheme)
    found = answer("verify", path)
    assert max(found["run_error"], found["pde_error"], found["evalf_error"]) < 1e-10
