"""The integrators by name against their order conditions, and IMEX against a run."""

import itertools
import math
import tomllib
from functools import cache

import numpy as np
import pytest
import sympy as sp

import codegen
from support import ROOT

pytestmark = pytest.mark.usefixtures("unoptimised")

NAMED = tomllib.loads((ROOT / "codegen" / "_language" / "integrators.toml").read_text("utf-8"))
ORDERS = {
    1: "euler backward-euler imex-euler",
    2: "ssprk2 midpoint crank-nicolson implicit-midpoint leapfrog ab2 bdf2 sdirk2 tr-bdf2 "
    "ars222 sbdf2 cnab2",
    3: "ssprk3 ab3 ssprk43 am3 bdf3 ars443",
    4: "rk4 ck45 ssprk54 ssprk104 ab4 bdf4 gauss2",
    5: "dp5 tsit5 bdf5 radau3",
    6: "bdf6 gauss3",
}


def numbers(row, size=0):
    return np.array([float(sp.sympify(x)) for x in row] + [0.0] * (size - len(row)))


def butcher(table):
    if "low_storage" not in table:
        return np.array([numbers(row, len(table["b"])) for row in table["A"]]), numbers(table["b"])
    keep, add = (numbers(table["low_storage"][key]) for key in "AB")
    change, rows = 0 * add, [0 * add]
    for n, unit in enumerate(np.eye(len(add))):
        change = keep[n] * change + unit
        rows.append(rows[-1] + add[n] * change)
    return np.array(rows[:-1]), rows[-1]


@cache
def forests(size, colours):
    """A tree is the colour of its root, with the forest under it."""
    found = {
        tuple(sorted([(colour, under), *rest]))
        for first, colour in itertools.product(range(1, size + 1), range(colours))
        for under in forests(first - 1, colours)
        for rest in forests(size - first, colours)
    }
    return found if size else {()}


def defect(tables, order):
    """The largest of the conditions of one order."""
    if "alpha" in tables[0]:
        rows = [(numbers(one["alpha"]), numbers(one["beta"])) for one in tables]
        t = np.linspace(1, 2, len(rows[0][0]))
        slopes = order * t ** (order - 1) * (t[1] - t[0])
        return max((abs(a.sum()) + abs(a @ t**order - b @ slopes)) / a[-1] for a, b in rows)
    parts = [butcher(one) for one in tables]

    def weights(forest):
        """At each stage, with the product of the densities and the count of the nodes."""
        stages, density, size = np.ones(len(parts[0][1])), 1, 0
        for colour, under in forest:
            inner, own, count = weights(under)
            stages = stages * (parts[colour][0] @ inner)
            density, size = density * own * (count + 1), size + count + 1
        return stages, density, size

    found = map(weights, forests(order - 1, len(parts)))
    return max(abs(b @ w - 1 / (d * order)) for w, d, _ in found for _, b in parts)


@pytest.mark.parametrize("name", NAMED)
def test_an_integrator_has_its_order_and_no_more(name):
    (order,) = (n for n, names in ORDERS.items() if name in names.split())
    table = NAMED[name]["table"]
    tables = [table["explicit"], table["implicit"]] if "explicit" in table else [table]
    assert NAMED[name]["order"] == order and NAMED[name]["source"]
    assert max(defect(tables, n) for n in range(1, order + 1)) < 1e-12
    assert defect(tables, order + 1) > 1e-6


RELAXING = {
    "unknowns": ["u", "v"],
    "equations": """
ddt(u[j]) = -(v[j+1] - v[j-1])/(2*dx)
ddt(v[j]) = -(u[j+1] - u[j-1])/(2*dx) + implicit(3*(u[j]/2 - v[j]))
""",
}


@pytest.mark.parametrize("name", ["imex-euler", "ars222", "ars443", "sbdf2", "cnab2"])
def test_imex_parts_that_do_not_commute_against_a_run_on_a_grid(name):
    cells, dt, table = 8, 0.4, NAMED[name]["table"]
    shift, unit = np.roll(np.eye(cells), 1, axis=1), np.eye(2 * cells)
    parts = (
        dt * np.kron([[0, -1], [-1, 0]], (shift - shift.T) / 2),
        dt * np.kron([[0, 0], [1.5, -3]], np.eye(cells)),
    )
    assert abs(parts[0] @ parts[1] - parts[1] @ parts[0]).max() > 0.1
    sides = table["explicit"], table["implicit"]
    if "alpha" in sides[0]:
        *older, newest = (
            numbers(sides[0]["alpha"])[n] * unit
            - sum(numbers(side["beta"])[n] * part for side, part in zip(sides, parts, strict=True))
            for n in range(len(sides[0]["alpha"]))
        )
        step = np.eye(len(older) * len(unit), k=-len(unit))
        step[: len(unit)] = -np.linalg.solve(newest, np.hstack(older[::-1]))
    else:
        pairs = list(zip(map(butcher, sides), parts, strict=True))
        coupling = sum(np.kron(A, part) for (A, _), part in pairs)
        start = np.vstack([unit] * len(sides[0]["b"]))
        stages = np.linalg.solve(np.eye(len(coupling)) - coupling, start)
        step = unit + sum(np.kron(b, part) for (_, b), part in pairs) @ stages
    kernel = codegen.from_dict(RELAXING, time=name).compile()
    mu = kernel.mu(k=2 * math.pi * np.arange(cells) / cells, dx=1, dt=dt)
    for power in (1, 2, 3, 4):
        assert (mu**power).sum() == pytest.approx(np.trace(np.linalg.matrix_power(step, power)))
