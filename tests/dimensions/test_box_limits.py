"""Limits on several axes: known ones, those of one dimension, and a scan by brute force."""

import math
import random
import re

import numpy as np
import pytest

import codegen
import drawn
from support import builtin

pytestmark = pytest.mark.usefixtures("unoptimised")

RK4 = math.sqrt(8)
KNOWN = {  # the limit at dx = 1, and the orders in space and in time
    "yee-2d": (1 / math.sqrt(2), 2, 2),
    "yee-3d": (1 / math.sqrt(3), 2, 2),
    "arakawa-a": (RK4 / math.sqrt(2 + 1 / 4), 2, 4),
    "arakawa-b": (RK4 / math.sqrt(4 + 1 / 4), 2, 4),
    "arakawa-c": (RK4 / math.sqrt(8), 2, 4),
    "donor-cell": (1 / 2, 1, 1),
    "corner-transport": (1, 1, 1),
    "lax-wendroff-2d": (1 / math.sqrt(8), 2, 2),
    "heat-explicit-2d": (1 / 4, 2, 1),
    "heat-adi": (math.inf, 2, 2),
    "acoustics4-2d": (6 / 7 / math.sqrt(2), 4, 2),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_limit_and_the_orders_of_a_built_in(name):
    errors, found = builtin(name).errors(1), builtin(name).stability(dx=1)
    assert (found.max_dt, errors.space_order, errors.time_order) == pytest.approx(KNOWN[name], 1e-7)


@pytest.mark.slow
def test_d2q9_has_its_viscosity_to_second_order_and_its_limit_on_the_flow():
    k = np.array([0.02, 0.01])
    shear = builtin("d2q9").compile().damping(kx=0.6 * k, ky=0.8 * k, dx=1, dt=1, tau=0.8, U=0)
    misses = abs(shear[:, :3] / k[:, None] ** 2 - (0.8 - 1 / 2) / 3).max(axis=1)
    assert misses[0] / misses[1] == pytest.approx(4, 0.01)
    (flows,) = builtin("d2q9").stability(over={"U": (0.3, 0.6)}).ranges["U"]
    assert flows[1] == pytest.approx(1 - 1 / math.sqrt(3), 1e-6)


def test_long_waves_set_the_limit_of_lax_wendroff_in_one_direction():
    found = builtin("lax-wendroff-2d").stability(dx=1, dy=2, b=0.25)
    assert found.max_dt == pytest.approx((1 + (1 / 8) ** (2 / 3)) ** -1.5, 1e-7)
    assert found.critical_kdx == [0, 0]
    # By Hölder's inequality, each angle goes as its Courant number to the power -1/3.
    assert found.critical_direction == pytest.approx(np.array([1, 2]) / math.sqrt(5), abs=1e-3)


def embedded(table, axis, axes):
    """The same scheme along one axis of several."""

    def indices(found):
        return ", ".join(c + found[1] * (n == axis) for n, c in enumerate("ijk"[:axes])) + "]"

    letter = "xyz"[axis]
    equations = re.sub(r"j([-+]\d|)\]", indices, table["equations"]).replace("dx", f"d{letter}")
    pde = [line.replace("ddx", f"dd{letter}") for line in table["pde"]]
    return table | {"equations": equations, "pde": pde}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_a_scheme_along_one_axis_has_its_exact_limit(seed):
    table, (axis, axes) = drawn.scheme(seed), [(0, 2), (1, 2), (2, 3), (1, 3), (0, 3)][seed % 5]
    wanted = codegen.from_dict(table).stability(dx=0.5).max_dt
    sizes = {f"d{letter}": 0.5 if n == axis else 2 for n, letter in enumerate("xyz"[:axes])}
    found = codegen.from_dict(embedded(table, axis, axes), engine="numeric").stability(**sizes)
    assert found.max_dt == pytest.approx(wanted, 1e-6)


def random_operator(seed):
    """Advection and diffusion with a cross term, as weights by offset."""
    draw, weights = random.Random(seed), {}
    slopes = [{1: 6, -1: -6}, {1: 8, -1: -8, 2: -1, -2: 1}, {1: 4, 0: 6, -1: -12, -2: 2}]
    for along in ((1, 0), (0, 1), (1, draw.choice((1, -1)))):
        speed, viscosity = draw.randint(0, 9), draw.randint(1, 30)
        for stencil, factor in ((draw.choice(slopes), -speed), ({1: 1, 0: -2, -1: 1}, viscosity)):
            for n, weight in stencil.items():
                offset = n * along[0], n * along[1]
                weights[offset] = weights.get(offset, 0) + factor * weight
    return weights, draw.randint(1, 4)


def by_brute_force(weights, stages):
    def limits(x, y):
        angles = {offset: offset[0] * x + offset[1] * y for offset in weights}
        z = sum(
            w * (1j * np.sin(angles[o]) - 2 * np.sin(angles[o] / 2) ** 2)
            for o, w in weights.items()
        )
        low, high = np.zeros(z.shape), 3 / abs(z)
        for _ in range(60):
            middle = (low + high) / 2
            change = sum((middle * z) ** n / math.factorial(n) for n in range(1, stages + 1))
            grows = 2 * change.real + abs(change) ** 2 > 0
            low, high = np.where(grows, low, middle), np.where(grows, middle, high)
        return low

    turn, reach, spans, best = np.pi / 2, 2.3, np.array([np.pi / 2, 2.3]), math.inf
    for count in (160, *[17] * 16):  # in polar coordinates, which resolve the long waves
        line = np.linspace(-1, 1, count)
        turns, radii = np.meshgrid(
            turn + spans[0] * line, np.maximum(reach + spans[1] * line, 1e-5)
        )
        found = limits(radii * np.cos(turns), radii * np.sin(turns))
        best, turn, reach = (
            min(best, found.min()),
            turns.flat[found.argmin()],
            radii.flat[found.argmin()],
        )
        spans *= 7 / count
    return best


@pytest.mark.parametrize("seed", range(8))
def test_a_random_scheme_against_brute_force(seed):
    weights, stages = random_operator(seed)
    total = " + ".join(f"({w})*q[i{a:+}, j{b:+}]" for (a, b), w in weights.items() if w)
    time = ("euler", "ssprk2", "ssprk3", "rk4")[stages - 1]
    keys = {"unknowns": ["q"], "equations": f"ddt(q[i, j]) = ({total})/dx", "time": time}
    found = codegen.from_dict(keys, engine="numeric").stability(dx=1)
    assert found.max_dt == pytest.approx(by_brute_force(weights, stages), 1e-6)


CENTRED = "(q[i+1, j] - q[i-1, j])/(2*dx)", "(q[i, j+1] - q[i, j-1])/(2*dy)"
LAPLACIAN = "(q[i+1, j] - 2*q[i, j] + q[i-1, j])/dx^2 + (q[i, j+1] - 2*q[i, j] + q[i, j-1])/dy^2"


@pytest.mark.parametrize(
    ("rate", "time"),
    [
        (f"-(q[i, j] - q[i-1, j])/dx - {CENTRED[1]}", "ssprk2"),  # along one axis
        (f"-{CENTRED[0]} + (q[i+2, j+1] - 2*q[i, j] + q[i-2, j-1])/dx", "euler"),  # oblique
        (f"-{CENTRED[0]} + (q[i+2, j+1] - 2*q[i, j] + q[i-2, j-1])/dx", "ssprk2"),
    ],
)
@pytest.mark.slow
def test_a_weak_instability_where_the_damping_vanishes_is_0(rate, time):
    keys = {"unknowns": ["q"], "equations": f"ddt(q[i, j]) = {rate}", "time": time}
    found = codegen.from_dict(keys, engine="numeric").stability(dx=1)
    assert found.max_dt == 0 and found.practical_dt > 0


@pytest.mark.parametrize("pde", [{}, {"pde": "q_t = q_xx + q_yy + q"}])
@pytest.mark.slow
def test_an_equation_that_grows(pde):
    keys = {"unknowns": ["q"], "equations": f"ddt(q[i, j]) = {LAPLACIAN} + q[i, j]", **pde}
    found = codegen.from_dict(keys, time="euler").stability(dx=1, dy=0.5)
    assert (found.max_dt, found.pde_growth_rate) == pytest.approx((2 / 19, 1), 1e-6)


@pytest.mark.slow
def test_arrays_and_ranges():
    found = builtin("donor-cell").stability(dx=[1, 2], dy=1)
    assert found.max_dt == pytest.approx([1 / 2, 2 / 3]) and found.critical_kdx.shape == (2, 2)
    ranges = builtin("donor-cell").stability(dx=1, dt=0.25, over="b").ranges
    assert ranges == {"b": [pytest.approx((0, 3), abs=1e-6)]}
