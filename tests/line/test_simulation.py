"""The independent simulation confirms right answers, and refutes each of some planted faults."""

import math

import numpy as np
import pytest

import bounded
import dispgen
from codegen._line import base_state, frozen, problem
from codegen._line.weights import LineAt
from codegen._pipeline import evaluating
from codegen._response import describing
from codegen._studies.ends import limits, reflection
from codegen._studies.keeping import steps
from codegen._symbol import sloping_base
from support import ROOT, builtin

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
slow = pytest.mark.slow


def case(name, **options):
    return dispgen.load(ROOT / "tests" / "schemes" / f"{name}.toml", **options)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=slow) for n in range(2, 24))])
def test_the_limit_of_a_random_scheme_is_that_of_its_simulation(seed):
    scheme = dispgen.from_dict(bounded.scheme(seed))
    found = scheme.stability()
    assert found.verdict == "conditional"
    assert scheme.verify().max_dt == found.max_dt


def column_shifted(monkeypatch):
    right = frozen._as_array
    monkeypatch.setattr(frozen, "_as_array", lambda column: np.roll(right(column), 1))


def one_cell_too_many(monkeypatch):
    right = problem.LineProblem.with_cell_size

    def wrong(self, given):
        values = right(self, {name: value for name, value in given.items() if name != "dx"})
        return values | {"dx": values["dx"] * self.line.cells / (self.line.cells + 1)}

    monkeypatch.setattr(problem.LineProblem, "with_cell_size", wrong)


def kappa_ratio_inverted(monkeypatch):
    right = reflection._amplitudes

    def wrong(half_line, interior, waves, z):
        """The factor is 1 at kΔx = π/4."""
        return right(half_line, interior, waves, z) * (waves.kappas[:-1] / waves.kappas[-1]) ** 4

    monkeypatch.setattr(reflection, "_amplitudes", wrong)


def positivity_doubled(monkeypatch):
    right = steps.limit_of
    monkeypatch.setattr(steps, "limit_of", lambda intervals: 2 * right(intervals))


def cosine_mirrored(monkeypatch):
    right = describing.Describing.matrices
    monkeypatch.setattr(describing.Describing, "matrices", lambda *args: right(*args).conj())


def frozen_growth_permitted(monkeypatch):
    monkeypatch.setattr(limits.LineLimits, "rate", property(lambda self: self.interior.own.rate))


def slope_lost(monkeypatch):
    right = base_state.BaseState.at

    def wrong(self, function, offset, points):
        return right(self, function, offset, points) * (function != "sl")

    monkeypatch.setattr(base_state.BaseState, "at", wrong)


def slope_lost_unseen(monkeypatch):
    """The runs catch it without the comparison of the weights."""
    slope_lost(monkeypatch)
    monkeypatch.setattr("codegen._checks.ends.check_weights", lambda *_: None)


def offsets_ignored(monkeypatch):
    monkeypatch.setattr(sloping_base._Departures, "side", lambda self, node: node)


def limit_times(factor):
    def plant(monkeypatch):
        right = limits.line_limit

        def wrong(*arguments):
            onset = right(*arguments)
            return onset._replace(dt=onset.dt * factor)

        monkeypatch.setattr(limits, "line_limit", wrong)

    return plant


def boundary_weight_raised(monkeypatch):
    right = LineAt._weights

    def wrong(self, layout, placed, *rest):
        weights = right(self, layout, placed, *rest)
        if placed.equation not in self.problem.interior:
            weights[min(slot for slot in weights if not slot.space[0])] *= 1.1
        return weights

    monkeypatch.setattr(LineAt, "_weights", wrong)


@slow
@pytest.mark.parametrize(
    ("plant", "name", "options", "words"),
    [
        (column_shifted, "verify-half-point-column", [], "a weight of u at the point"),
        (one_cell_too_many, "sphere", [], "the span and the cells"),
        (kappa_ratio_inverted, "sponge", [], "a packet measures"),
        (positivity_doubled, "ten-cells", [], "the limit for 'positive'"),
        (positivity_doubled, "upwind", ["--keep", "max-norm"], "the limit for 'max-norm'"),
        (cosine_mirrored, "weno5", [], "a cosine of amplitude 0.1"),
        (cosine_mirrored, "muscl", ["--amplitude", "2"], "a cosine of amplitude 2"),
        (frozen_growth_permitted, "cylinder-acoustics", [], "given a growth rate"),
        (slope_lost, "ice-on-a-slope", [], "a weight of sl"),
        (slope_lost_unseen, "ice-on-a-slope", [], "every step is given as stable"),
        (offsets_ignored, "hillslope-base", [], "other weights than those that are analysed"),
        (limit_times(0.99), "heat-robin", [], "the limit is given"),
        (limit_times(1.01), "heat-robin", [], "the limit is given"),
        (boundary_weight_raised, "heat-robin", [], "at the point 0 is not"),
        (boundary_weight_raised, "mur", [], "at the point 0 is not"),
    ],
    ids=lambda value: getattr(value, "__name__", None),
)
def test_a_planted_fault_is_caught(plant, name, options, words, cli, monkeypatch):
    path = ROOT / "tests" / "schemes" / f"{name}.toml"
    monkeypatch.setattr(evaluating, "_lines", {})
    plant(monkeypatch)
    status, _, errors = cli("verify", path if path.exists() else name, *options)
    assert status == 1 and words in errors


@slow
@pytest.mark.parametrize("name", ["muscl", "weno5", "fdvm2-minmod"])
def test_a_right_response_at_an_amplitude_passes(name):
    (run,) = dispgen.load(name, amplitude=0.3).verify().runs
    assert "amplitude 0.3" in run


@slow
def test_each_run_is_reported():
    found = builtin("heat-robin").verify(dx=1, keep="positive")
    assert found.max_dt == pytest.approx(math.sqrt(2) - 1)
    assert [run.rpartition(": ")[2] for run in found.runs] == [
        "no growth.",
        "growth by 0.006 a step.",
        *["'positive' holds.", "'positive' fails."] * 2,
    ]


def test_a_limit_that_no_run_passed_is_not_confirmed():
    with pytest.warns(UserWarning, match="No run checked a step over the limit"):
        assert case("verify-no-run-over").verify().max_dt is None


@slow
def test_a_step_in_stages_is_simulated():
    """With a predictor and a corrector, Heun's method has the limit of Euler's for heat."""
    keys = {"unknowns": ["u"], "grid": {"cells": 10}}
    keys["boundary"] = {"left": "u[n, 0] = 0\nv[n, 0] = 0", "right": "u[n, N] = 0\nv[n, N] = 0"}
    keys["equations"] = """
v[n+1, j] = u[n, j] + dt*(u[n, j+1] - 2*u[n, j] + u[n, j-1])
w[n+1, j] = (u[n, j] + v[n+1, j] + dt*(v[n+1, j+1] - 2*v[n+1, j] + v[n+1, j-1]))/2
u[n+1, j] = w[n+1, j]"""
    assert dispgen.from_dict(keys).verify().max_dt == pytest.approx(
        0.5 / math.cos(math.pi / 20) ** 2
    )
