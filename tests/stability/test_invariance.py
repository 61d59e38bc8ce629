"""A verdict, its limit and its notes do not depend on how the question is put."""

import math
import random

import pytest

import dispgen
import drawn
from changes import by_the_numeric_engine, changes_for, gist, in_drawn_units, question, table_of
from textbook import KNOWN

slow = pytest.mark.slow
ASKED = [
    ("centred", {"a": -3}),
    ("leapfrog", {}),
    ("wave-centred", {}),
    ("heat-crank-nicolson", {}),
    ("window", {}),
    ("not-zero-stable", {}),
    ("ill-posed-heat", {}),
    ("false-defective-root", {}),
    *(
        pytest.param(name, values, marks=slow)
        for name, values in [
            ("swift-hohenberg-condition", {"dx": 0.5, "r": 0.2}),
            ("yee-2d", {"dy": 2}),
            ("stiff-decay-2d", {"r": 0}),
            ("internal-waves-poisson", {}),
            ("dg1", {}),
            ("fd-centred", {"U": 1}),
            ("fd-lax-wendroff", {"U": 1, "dx": 0.1}),
            ("fdvm1", {"U": 1}),
            ("kdv-zabusky-kruskal", {}),
            ("lax-friedrichs", {}),
            ("shallow-water-rusanov", {}),
            ("double-root", {}),
            ("fisher", {}),
            ("long-band", {}),
            ("arakawa-b", {}),
            ("heat-adi", {}),
            ("lax-wendroff-2d", {"b": -0.5}),
            ("yee-3d", {}),
            ("cusp-2d", {}),
            ("elastic-si", {"rho": 2700}),
            ("ill-posed-vti", {"dx": 10}),
            ("maccormack-opposite-speeds", {}),
            ("stiff-default-refused", {}),
            ("tiny-diffusion-2d", {"dx": 1e5}),
        ]
    ),
]


def assert_no_change_matters(asked, seed):
    draw, (verdict, limits, notes) = random.Random(seed), gist(asked)
    others = {change.__name__: change(asked, draw) for change in changes_for(asked)}
    others["units, searched"] = by_the_numeric_engine(in_drawn_units(asked, draw))
    for name, other in others.items():
        is_a_system = name == "with_a_stiff_field"  # the note on positivity is for one unknown
        kept = [note for note in notes if not (is_a_system and "keep positive" in note)]
        assert gist(other) == (verdict, pytest.approx(limits, 1e-6, 0), kept), name


@pytest.mark.parametrize(("name", "values"), ASKED)
def test_a_named_scheme(name, values):
    assert_no_change_matters(question(table_of(name), **values), name)


@pytest.mark.parametrize("seed", [1, 3, 6, *range(12, 24)])
@pytest.mark.slow
def test_a_random_scheme(seed):
    assert_no_change_matters(question(drawn.scheme(seed)), seed)


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_textbook_limit_with_its_values_spread_over_24_decades(name, seed):
    table, limit = KNOWN[name]
    draw, names = random.Random(f"{name} {seed}"), [*question(table).values, *table["parameters"]]
    values = {name: float(f"{10 ** draw.uniform(-12, 12):.3g}") for name in names}
    found = dispgen.from_dict(table, engine="numeric").stability(**values)
    assert math.isclose(found.max_dt, limit(**values), rel_tol=1e-7), values
    assert all("--keep positive" in note for note in found.notes)
