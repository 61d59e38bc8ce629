"""A figure must not hide a growth, flatter a scheme, or misplace an edge."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import codegen
from codegen._figures import kinds
from codegen._figures.data import USUAL_COURANT, Subject
from codegen._language.document import builtin_titles
from support import builtin

pytestmark = pytest.mark.usefixtures("unoptimised")

QUICK = ("upwind3", "yee-2d")


def drawn(kind, scheme, courant=USUAL_COURANT, axes=(None, None), angle=(), **given):
    scheme = builtin(scheme) if isinstance(scheme, str) else scheme
    subject = Subject(scheme._spectrum(scheme.parameters), given, courant, angle=angle)
    return kinds.figures(kind, [subject], axes)[0]


def sampled(figure):
    """Without the mark that a search adds, and without what is not the scheme's."""
    return [c for c in figure.curves if c.style != "mark" and c.series != "unit circle"]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=() if n in QUICK else pytest.mark.slow)
        for n in builtin_titles()
        if n not in ("muscl", "fdvm2-minmod")  # a limiter has no limit
    ],
)
def test_a_built_in_shows_growth_just_past_its_limit_and_none_under_it(name):
    scheme = builtin(name)
    if name == "d2q9":  # it has no step, so its relaxation time stands in
        under, past = {"tau": 0.6, "U": 0.05}, {"tau": 0.51, "U": 0.3}
    else:
        found = scheme.stability(dx=1)
        limit = found.limits.get("interior", found.max_dt)
        under = {"dt": min(0.99 * limit, 100)} if limit else None
        past = {"dt": 1.01 * limit or 0.5} if limit < np.inf else None
    for given in filter(None, (under, past)):
        modulus, mu = (drawn(kind, scheme, **given) for kind in ("modulus", "mu"))
        tops = [
            max(np.nanmax(curve.y) for curve in modulus.curves),  # a projection has no k = 0
            max(np.hypot(curve.x, curve.y).max() for curve in mu.curves),
        ]
        if "ky" in scheme.symbols:
            tops.append(drawn("modulus-contours", scheme, **given).surfaces[0].z.max())
        assert [top > 1 + 1e-9 for top in tops] == [given is past] * len(tops)
        assert bool(modulus.remarks) == bool(mu.remarks) == (given is past)


@pytest.mark.parametrize("angle", [(), (0,)])
def test_the_corner_of_the_box_is_seen_from_any_direction(angle):
    b = 4 * 0.78**2 - 1  # μ² + 2bμ + 1 = 0 at the corner
    wanted = b + np.sqrt(b * b - 1)
    radius = drawn("modulus", "yee-2d", 0.78, angle=angle).curves[0]
    assert radius.y.max() == pytest.approx(wanted)
    roots = sampled(drawn("mu", "yee-2d", 0.78, angle=angle))
    assert min(curve.x.min() for curve in roots) == pytest.approx(-wanted)


def test_the_spectrum_reaches_the_corner_on_unequal_cells():
    keys = {"unknowns": ["q"], "pde": "q_t = q_xx + q_yy", "space": "centred2", "time": "euler"}
    figure = drawn("spectrum", codegen.from_dict(keys), dt=0.2, dy=0.5)
    assert min(curve.x.min() for curve in sampled(figure)) == pytest.approx(-0.2 * (4 + 16))
    assert figure.curves[-1].x == pytest.approx([-4]) and r"\Delta y = 0.5" in figure.setting


def test_a_curve_runs_to_the_edge_of_the_box():
    assert drawn("phase-speed", "yee-2d").curves[-1].x[-1] == pytest.approx(np.pi * 2**0.5, 1e-3)
    edge = drawn("phase-speed", "yee-2d", dy=2).curves[-1].x[-1]
    assert edge == pytest.approx(np.pi / 2**0.5, 1e-3)


def test_the_contour_at_one():
    edges = np.vstack(drawn("modulus-contours", "yee-2d", 0.78).surfaces[0].outline.edges)
    np.testing.assert_allclose(0.78**2 * (np.sin(edges / 2) ** 2).sum(axis=1), 1, 1e-3)


@pytest.mark.slow
def test_the_edge_of_a_region_lies_where_the_limit_does():
    axes = "a=0.05:1.55:7", "b=0.05:1.55:7"
    edges = np.vstack(drawn("region", "donor-cell", axes=axes, dt=1).surfaces[0].outline.edges)
    np.testing.assert_allclose(edges.sum(axis=1), 1, atol=0.003)


@pytest.mark.slow
def test_errors_that_cancel_are_told_and_shown_beside_those_in_space():
    figure = drawn("error-real", "fdvm1")
    stepped, in_space = figure.curves
    assert "nearly cancel" in figure.remarks[0] and in_space.y[-1] > 40 * stepped.y[-1]
    ax = codegen.plot.phase_speed(builtin("fdvm1"), Figure().add_subplot())
    assert "nearly cancel" in " ".join(ax.get_title().split())
    assert drawn("error-real", "fdvm3").remarks == []
    assert "leave no phase error" in drawn("phase-speed", "upwind", 0.5).remarks[0]


def test_a_polar_plot_says_where_its_radius_starts():
    ax = codegen.plot.polar(builtin("yee-2d"), ax=Figure().add_subplot(projection="polar"))
    assert ax.get_ylim()[0] > 0.5 and f"{ax.get_ylim()[0]:g}, not at 0" in ax.get_xlabel()
    assert not any(label.get_text() for label in ax.get_yticklabels())


def test_a_figure_has_the_letters_of_its_file():
    keys = {"unknowns": ["q"], "steps": {"x": "h", "t": "tau"}, "parameters": {"mu": 1}}
    scheme = codegen.from_dict(keys | {"equations": "ddt(q[j]) = mu*(q[j-1] - q[j])/h"}, time="rk4")
    figure = drawn("modulus", scheme)
    assert (figure.x_label, figure.y_label) == ("$k h$", r"$|\hat{\mu}|$")
    assert figure.setting.startswith(r"$h = 1$, $\mu = 1$, $\tau/h$")
    assert "lambda" not in drawn("error-total", "upwind").x_label
