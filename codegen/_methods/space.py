"""A space method by name, applied to linear equations."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from .._language import limits
from .._language.space import JUMP, Space
from ..errors import InputError, LimitError
from . import speeds, stencils
from .linear import Linear, Row, Term, VaryingSymbol, fresh, summed
from .stencils import Blocks, Stencils


class Discretised(NamedTuple):
    """The equations of a cell, and what they came from."""

    linear: Linear
    rows: Sequence[Row]  # still in derivatives, with the dissipation of the flux
    fields: dict[str, tuple[str, ...]]  # the unknowns that each field has in a cell


def stencils_of(space: Space, correction: sp.Expr) -> Stencils:
    """`correction` is the c of flux reconstruction."""
    if space.family in ("centred", "upwind"):
        return getattr(stencils, space.family)(space.order)
    last = stencils.lumping(space.order) if "sem" in space.family else sp.S.One
    if space.family in ("fem", "sem"):
        return stencils.continuous(space.order, last)
    last *= stencils.corrected(space.order, correction)
    if last.is_zero:
        raise space.at.error(
            f"at c = {correction} the mass of {space.name} is singular. Choose a larger c."
        )
    return stencils.discontinuous(space.order, last)


def discretised(
    linear: Linear,
    space: Space,
    correction: sp.Expr,
    defaults: Mapping[sp.Expr, float],
    taken: set[str],
    sizes: Sequence[sp.Expr],
) -> Discretised:
    """`taken` holds the names that a new unknown may not have, and `sizes` the cell sizes."""
    terms = [term for row in linear.rows for term in row]
    has_shifts = any(any(term.offset) for term in terms)
    if has_shifts and space.family not in ("centred", "upwind"):
        raise linear.at.error(
            f"{space.name} has no neighbours to name, so write ddx for each difference."
        )
    slopes = (slope for row in linear.rows for slope in row.values())
    if space.family not in ("centred", "upwind") and any(s.has(VaryingSymbol) for s in slopes):
        raise linear.at.error(f"{space.name} takes no coefficient that varies. Choose differences.")
    if space.family == "spectral":
        return Discretised(linear, linear.rows, {})
    method, axes = stencils_of(space, correction), len(terms[0].counts)
    order = max(max(term.counts) for term in terms)
    if order > method.highest:
        raise linear.at.error(
            f"this has a derivative of order {order}, and {space.name} takes systems of second "
            "order at most. Write it in mixed form, with an equation such as w = u_xx."
        )
    if (count := len(linear.unknowns) * method.size**axes) > limits.UNKNOWNS:
        raise space.at.error(
            f"{space.name} makes {count} unknowns here, past the limit of {limits.UNKNOWNS}.",
            LimitError,
        )
    rows = list(linear.rows)
    if method.dissipation and space.flux != "central":
        try:
            rows = _dissipative(linear, space.flux, defaults)
        except InputError as error:
            other = "centredN" if space.family == "upwind" else 'flux = "central"'
            raise linear.at.error(
                f"{space.name} cannot upwind this system, since {error}. Choose {other}."
            ) from None
    places = list(itertools.product(range(method.size), repeat=axes))
    names = {
        (name, place): fresh(name + "".join(map(str, place)), taken) if any(place) else name
        for name in linear.functions
        for place in places
    }
    blocks = {n: method.derivative(n) for n in range(order + 1)} | {JUMP: method.dissipation}
    if method.mass is not None:
        blocks = {
            n: {at: method.mass.inv() * m for at, m in one.items()} for n, one in blocks.items()
        }
    written = [
        summed(_applied(row, place, blocks, names, sizes)) for row in rows for place in places
    ]
    fields = {name: tuple(names[name, place] for place in places) for name in linear.functions}
    unknowns = [own for name in linear.unknowns for own in fields[name]]
    return Discretised(replace(linear, rows=written, unknowns=unknowns), rows, fields)


def _applied(
    row: Row,
    place: Sequence[int],
    blocks: Mapping[int, Blocks],
    names: Mapping[tuple[str, tuple[int, ...]], str],
    sizes: Sequence[sp.Expr],
) -> Iterator[tuple[Term, sp.Expr]]:
    """One equation of a cell. On several axes, its stencil is the product of those of each."""
    for term, slope in row.items():
        choices = (
            [
                (at, n, w / size ** abs(count))
                for at, m in blocks[count].items()
                for n, w in enumerate(m.row(own))
                if w != 0
            ]
            for own, count, size in zip(place, term.counts, sizes, strict=True)
        )
        for chosen in itertools.product(*choices):
            shifts, columns, weights = zip(*chosen, strict=True)
            offset = tuple(Fraction(a + b) for a, b in zip(term.offset, shifts, strict=True))
            function, counts = names[term.function, columns], (0,) * len(place)
            yield (
                term._replace(function=function, offset=offset, counts=counts),
                slope * math.prod(weights),
            )


def _dissipative(linear: Linear, flux: str, defaults: Mapping[sp.Expr, float]) -> list[Row]:
    """M q_t + A q_x gets M |A/M| times the jumps, at each time level and in each part."""
    names, rows = linear.functions, [dict(row) for row in linear.rows]
    newest = [max(term.time for term in row) for row in rows]
    terms = (term for row in rows for term in row if sum(term.counts) == 1)
    kinds = dict.fromkeys(
        t._replace(function="") for t in terms if linear.is_discrete or not t.time
    )
    if not kinds:
        return rows

    def matrix(wanted: Sequence[Term]) -> sp.Matrix:
        pairs = zip(linear.rows, wanted, strict=True)
        return sp.Matrix(
            [[row.get(t._replace(function=name), 0) for name in names] for row, t in pairs]
        )

    plain = next(iter(kinds))
    origin, none = (Fraction(),) * len(plain.counts), (0,) * len(plain.counts)
    mass = matrix([Term("", time, origin, none) for time in newest])
    if (
        names != list(linear.unknowns)
        or not (linear.is_discrete or all(newest))
        or not mass.is_square
        or mass.det().is_zero
    ):
        raise InputError("it does not give the rate of each function, and so has no wave speeds")
    for kind in kinds:
        size = speeds.largest_speed if flux == "rusanov" else speeds.absolute
        added = mass * size(
            (mass.inv() * matrix([kind] * len(rows))).applyfunc(sp.cancel), defaults
        )
        jump = kind._replace(counts=tuple(JUMP * count for count in kind.counts))
        for (m, n), slope in added.todok().items():
            rows[m][jump._replace(function=names[n])] = slope
    return rows
