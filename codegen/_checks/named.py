"""A method by name against what is known of it. The other checks see only its written equations.

It is applied to a model problem, whose cells are unequal, and must reach its published orders.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _pipeline
from .._language.document import from_table
from .._language.model import Model
from .._language.source import Source
from .._language.space import FAMILIES, Space
from .._language.tableaux import NAMED, NEWMARK
from .._notes import collecting
from .._spectrum.problem import eigenproblem
from .._studies.accuracy.measured import MeasuredAccuracy
from ..errors import CheckError, InputError

_ADVECTION = "q_t + q_x", " + q_y/2", " + q_z/3"  # each term for one more axis
_DIFFUSION = "q_t - q_xx", " - q_yy/2", " - q_zz/3"
_STIFF = -1e6  # λΔt, at which an explicit method amplifies by at least a good part of that


def check_method(model: Model) -> list[str]:
    """Gives the names of what it has checked. Raises CheckError if one falls short."""
    space = model.method.space if model.method else None
    time = (
        model.integrator.name if model.integrator else model.method.stepping if model.method else ""
    )
    checked = []
    if space and space.family != "spectral":
        _check_space(space, 1)
        if model.dimensions > 1:  # the axes are combined in one way, so the smallest method will do
            lowest = FAMILIES[space.family][0][0]
            simplest = replace(space, name=f"{space.family}{lowest}", order=lowest)
            _check_space(simplest, model.dimensions)
        checked.append(space.name)
    if time in NAMED:
        (_check_integrator if model.integrator else _check_imex)(time)
        checked.append(time)
    elif time == NEWMARK:
        damped = "ddt(ddt(q[j])) + ddt(q[j]) + q[j] = 0"
        _require(_model_problem(pde="q_tt + q_t + q = 0", equations=damped, time=time), time, 2, 2)
        checked.append(time)
    return checked


def least_order(space: Space, derivative: int) -> int:
    """That of the error in ω for a first or a second derivative.

    For elements, see Ainsworth, J. Comput. Phys. 198 (2004) and SIAM J. Numer. Anal. 42 (2004), and
    Ainsworth and Wajid, SIAM J. Numer. Anal. 47 (2009).
    """
    if not space.has_elements:
        return space.order
    is_upwind = space.has_flux and space.flux != "central" and derivative == 1
    if space.family == "dgsem":
        return 2 * space.order - (1 if is_upwind else 0)
    return 2 * space.order + (1 if is_upwind else 0)


def _model_problem(**keys: Any) -> Model:
    document = from_table({"unknowns": ["q"], **keys}, Source("model problem"), "model problem")
    return replace(_pipeline.model_of(document), engine="numeric")


def _require(model: Model, name: str, which: int, wanted: int) -> None:
    """`which` is 1 for the order in space, and 2 for that in time."""
    try:
        with collecting():  # a table of decimals is taken as intended, and needs no word here
            accuracy = MeasuredAccuracy(
                _pipeline.derive(_pipeline.intended(model), with_terms=False)
            )
        found = accuracy.orders[which] if accuracy.step_power else 0
    except InputError as error:
        raise CheckError(f"{name} fails on a model problem: {error}") from None
    if found is not None and found < wanted:
        raise CheckError(
            f"{name} has order {found} on a model problem, where it should have {wanted}."
        )


def _check_space(space: Space, axes: int) -> None:
    table = {"method": space.name} | ({"flux": space.flux} if space.has_flux else {})
    for derivative, terms in enumerate((_ADVECTION, _DIFFUSION), 1):
        model = _model_problem(pde=f"{''.join(terms[:axes])} = 0", space=table, time="euler")
        _require(model, space.name, 1, least_order(space, derivative))


def _check_integrator(name: str) -> None:
    model = _model_problem(pde="q_t = -q", equations="ddt(q[j]) = -q[j]", time=name)
    _require(model, name, 2, NAMED[name]["order"])


def _check_imex(name: str) -> None:
    """With its tables swapped, it would keep its order. But a stiff part must be the marked one."""
    model = _model_problem(
        pde="q_t = a*q + b*q",
        equations="ddt(q[j]) = a*q[j] + implicit(b*q[j])",
        parameters={"a": -1, "b": -2},
        time=name,
    )
    _require(model, name, 2, NAMED[name]["order"])
    scheme = eigenproblem(_pipeline.derive(model, with_terms=False)).scheme

    def largest_mu(a: float, b: float) -> float:
        values = {"a": a, "b": b, "dx": 1.0, "dt": 1.0}
        return float(abs(scheme.rough_roots(values, np.ones((1, 1)))).max())

    if not largest_mu(0, _STIFF) <= 1 < largest_mu(_STIFF, 0):
        raise CheckError(f"{name} does not treat just the terms in implicit(...) implicitly.")
