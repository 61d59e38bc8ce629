"""A scheme as the tables of templates/c/numeric/tables.c, from which the C finds its modes.

The generated C prints these tables, and Python hands the same ones to the compiled runtime.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from ..._symbol.stages import Stages

VIEWS = ("full", "space", "exact")
QUANTITIES = (
    *("matrix", "offsets", "mu", "omega"),
    *("damping", "phase_speed", "group_speed", "dispersion_error", "spectral_radius"),
)
"""Both in the order in which the C counts them."""


class Term(NamedTuple):
    """A number, times a factor, a wave and a place, which are given by their positions."""

    place: int
    factor: int
    wave: int
    number: sp.Expr


class System:
    """Coefficients are numbers times a few shared factors, so a large scheme compiles at once.

    `blocks` are the sets of places that drive each other.
    """

    def __init__(self, stages: Stages, blocks: Sequence[Iterable[int]]) -> None:
        self.stages, recurrence = stages, stages.recurrence
        self.equations = _equations(stages)
        self.counts = {
            "axes": len(stages.offsets[0]),
            "state": stages.state_size,
            "free": len(recurrence.free),
            "definitions": len(self.equations) - len(recurrence.free),
            "factors": len(stages.factors),
            "waves": len(stages.offsets),
            "blocks": len(blocks),
            "is_spectral": int(recurrence.operator.in_derivatives),
        }
        self.offsets = [float(cells) for offset in stages.offsets for cells in offset]
        members = [[int(place) for place in block] for block in blocks]
        self.indices = {
            "first_term": [0, *itertools.accumulate(map(len, self.equations))],
            "later": stages.later,
            "coupled": [place for block in members for place in block],
            "block_ends": list(itertools.accumulate(map(len, members))),
            **_sparsity(self.equations, stages.state_size, len(recurrence.free)),
        }


def _equations(stages: Stages) -> list[list[Term]]:
    """The definitions and then the closing equations, each sorted by place."""
    factors = {factor: n for n, factor in enumerate(stages.factors)}
    waves = {offset: n for n, offset in enumerate(stages.offsets)}
    first_places = [0, *itertools.accumulate(map(len, stages.groups))]
    equations: list[list[Term]] = []
    for stage in stages.stages:
        rows: list[list[Term]] = [[] for _ in range(stage[0].shape[0])]
        for weights in stage:
            for row, column, offset, number, factor in weights.terms:
                place = first_places[weights.group] + column
                rows[row].append(Term(place, factors[factor], waves[offset], number))
        equations += [sorted(row, key=lambda term: term.place) for row in rows]
    return equations


def _sparsity(equations: list[list[Term]], state: int, free: int) -> dict[str, list[int]]:
    """Where the rows are 0 for all values, which spares the C most of its work."""
    width, spans = state + free, []
    rows: list[set[int]] = []
    for terms in equations:
        places = {term.place for term in terms}
        inherited = {n for place in places if place >= width for n in rows[place - width]}
        rows.append(inherited | {place for place in places if place < width})
        spans.append(max(inherited, default=-1) + 1)
    unknowns = [
        [place - state for place in row if place >= state] for row in rows[len(rows) - free :]
    ]
    is_explicit = sorted(unknowns) == [[n] for n in range(free)]
    return {"spans": spans, "solves_for": [own[0] if is_explicit else -1 for own in unknowns]}


@dataclass(frozen=True, eq=False)
class TabledScheme:
    """`levels` is the integrator's polynomial, by powers of μ and of z, padded to one length."""

    system: System
    pde: System | None
    levels: list[list[sp.Expr]]
    modes: int
    physical: int
    sign: int
    longest_stride: float

    @property
    def numbers(self) -> dict[str, float]:
        """The fields of a dg_scheme, but for its systems."""
        return {
            "modes": self.modes,
            "physical": self.physical,
            "levels": len(self.levels),
            "powers": len(self.levels[0]) if self.levels else 0,
            "sign": self.sign,
            "longest_stride": self.longest_stride,
        }

    @property
    def factors(self) -> list[sp.Expr]:
        """What follows the cell sizes and the step in a setting."""
        of_the_pde = self.pde.stages.factors if self.pde else []
        return [*self.system.stages.factors, *of_the_pde, *itertools.chain(*self.levels)]
