"""Every built-in passes both checks, and has its textbook order and limit."""

import math

import pytest

from codegen._language.document import builtin_titles
from codegen._pipeline import read
from support import SERRE, builtin

# The orders in space and in time, and the largest Courant number.
TEXTBOOK = {
    "upwind": (1, 1, 1),
    "upwind3": (3, 3, pytest.approx(1.626, abs=5e-4)),
    "centred": (2, 4, math.sqrt(8)),
    "compact4": (4, 4, math.sqrt(8 / 3)),
    "lax-friedrichs": (2, 1, 1),
    "lax-wendroff": (2, 2, 1),
    "leapfrog": (2, 2, 1),
    "dg1": (3, 2, 1 / 3),
    "heat-explicit": (2, 1, 1 / 2),
    "heat-crank-nicolson": (2, 2, math.inf),
    "wave-centred": (2, 2, 1),
    "wave-staggered": (2, 2, 1),
    "kdv-zabusky-kruskal": (2, 2, 4 * 2 / (3 * math.sqrt(3))),
    "shallow-water-c-grid": (2, 4, math.sqrt(2)),
    "shallow-water-rusanov": (1, 1, 1),
}
OTHERS = "heat-robin", "sponge", "muscl", "weno5", "fdvm2-minmod"  # in tests/line and tests/keeping


def test_the_list_is_complete(answer):
    listed = {one["name"]: one["dimensions"] for one in answer("list")["schemes"]}
    assert listed == {name: read(name).dimensions for name in builtin_titles()}
    assert {name for name, axes in listed.items() if axes == 1} == {*TEXTBOOK, *SERRE, *OTHERS}


@pytest.mark.parametrize("name", TEXTBOOK)
@pytest.mark.slow
def test_a_textbook_scheme(name):
    scheme, (space, time, limit) = builtin(name), TEXTBOOK[name]
    errors = scheme.errors()
    assert (errors.consistent, errors.space_order, errors.time_order) == (True, space, time)
    assert scheme.stability(dx=0.1).max_courant == (
        pytest.approx(limit, 1e-9) if isinstance(limit, float) else limit
    )
    assert scheme.verify().run_error < 1e-7


@pytest.mark.parametrize("name", SERRE)
@pytest.mark.slow
def test_a_serre_scheme_passes_with_and_without_a_current(name):
    found = builtin(name).verify()
    assert found.run_error < 1e-7 and found.kernel_errors["omega"] < 1e-13
