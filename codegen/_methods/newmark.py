"""Newmark's explicit method, with β = 0 and γ = 1/2: centred differences over three levels."""

from __future__ import annotations

from fractions import Fraction

import sympy as sp

from .._algebra.axes import DT
from .linear import Linear, Row, summed

_WEIGHTS = (  # of the levels n-1, n and n+1, for a function and for its first two derivatives
    (0, 1, 0),
    (-sp.S.Half, 0, sp.S.Half),
    (1, -2, 1),
)


def three_levels(linear: Linear) -> list[Row]:
    """The equations of one step."""
    order = max(term.time for row in linear.rows for term in row)
    if order != 2:
        raise linear.at.error(
            f"newmark is for equations of second order in time, and these are of order {order}. "
            "Write u_tt in the pde, or ddt(ddt(u[j])) in the equations."
        )
    return [
        summed(
            (term._replace(time=Fraction(level)), slope * weight / DT ** int(term.time))
            for term, slope in row.items()
            for level, weight in enumerate(_WEIGHTS[int(term.time)], -1)
        )
        for row in linear.rows
    ]
