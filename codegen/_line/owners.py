"""Which value each equation is for. A boundary line takes the place of the equation of its own."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from .._language import pairing
from .._language.line import at_an_end
from .._language.model import Model, written_name
from .._language.syntax import Equation, Grid, Node, Operation
from .._symbol.linearise import Slot
from .._symbol.rows import Row

Slopes = Mapping[Slot, sp.Expr]


@dataclass(frozen=True, eq=False)
class Owned:
    """A linear equation, which gives a `function` at the offset `home` and at the level `top`.

    One that `is_definition` gives an auxiliary outright, and holds wherever that is read.
    """

    slopes: Slopes
    function: str
    home: Fraction
    top: int
    written: Equation
    is_definition: bool = False


def level(slot: Slot) -> int:
    """A fraction of a step counts as the whole level above it."""
    return math.ceil(slot.time)


def _alone(model: Model, side: Node) -> tuple[str, Fraction] | None:
    """The function and the offset, if a side is one value or its rate."""
    while isinstance(side, Operation) and side.op in ("ddt", "neg"):
        side = side.args[0]
    if not isinstance(side, Grid):
        return None
    return model.functions.get(side.lattice, side.name), side.space[0]


def _top(slopes: Slopes, function: str, home: Fraction) -> int:
    return max(level(s) for s in slopes if (s.function, s.space[0]) == (function, home))


def interior_owners(
    model: Model, rows: Sequence[Row], written: Sequence[Equation], on_the_left: set[str]
) -> list[Owned]:
    """By Pryce's method. The functions `on_the_left` have a boundary line at that end."""
    newest_in = [{s.function: level(s) for s in sorted(row.slopes, key=level)} for row in rows]
    paired = pairing.offsets(newest_in)
    assert paired is not None  # else the interior would have been refused as singular
    shifts, newest = paired
    alone = [_alone(model, equation.left) for equation in written]
    choices = [
        sorted((f for f in own if own[f] + shift == newest[f]), key=lambda f: f not in (left or ()))
        for own, shift, left in zip(newest_in, shifts, alone, strict=True)
    ]
    order = sorted(range(len(rows)), key=lambda n: alone[n] is None)
    solved = {f: order[n] for f, n in pairing.matching([choices[n] for n in order]).items()}
    definitions = _definitions(model, rows, solved)
    found = []
    for function, n in solved.items():
        top = newest_in[n][function]
        slots = (slot for slot in rows[n].slopes if (slot.function, level(slot)) == (function, top))
        offsets = sorted({slot.space[0] for slot in slots})
        # A box scheme has two middles, and is solved away from the end that gives its value.
        home = offsets[(len(offsets) - (function not in on_the_left)) // 2]
        if (left := alone[n]) and left[0] == function and left[1] in offsets:
            home = left[1]
        found.append(
            Owned(rows[n].slopes, function, home, top, written[n], function in definitions)
        )
    return found


def _definitions(model: Model, rows: Sequence[Row], solved: Mapping[str, int]) -> set[str]:
    """The auxiliaries that follow from the other functions with nothing to solve."""
    needs = {}
    for function in model.auxiliaries:
        row = rows[solved[function]]
        used = [slot.function for slot in row.slopes]
        is_plain = row.defines == function or len({level(slot) for slot in row.slopes}) == 1
        if is_plain and used.count(function) == 1:
            needs[function] = set(used) - {function}
    return pairing.without_cycles(needs)


def end_owners(
    model: Model, end: str, slopes: Sequence[Slopes], written: Sequence[Equation]
) -> list[Owned]:
    """A line is for the value on its left side. Failing that, it is for its outermost value."""
    outwards = -1 if end == "left" else 1
    lefts = [_alone(model, equation.left) for equation in written]
    owners: dict[tuple[str, Fraction], Owned] = {}
    for n in sorted(range(len(written)), key=lambda n: lefts[n] is None):
        slots = sorted(slopes[n], key=lambda slot: (-outwards * slot.space[0], -level(slot)))
        places = list(dict.fromkeys((slot.function, slot.space[0]) for slot in slots))
        if not places:
            raise written[n].at.error("at the base state, this line gives no value.")
        free = [place for place in places if place not in {*owners, *lefts}]
        place = lefts[n] if lefts[n] in places else next(iter(free), places[0])
        assert place is not None
        has_one_level = len(set(map(level, slots))) == 1
        if has_one_level and free and place[1] * outwards <= 0 < free[0][1] * outwards:
            place = free[0]  # u[1] = u[-1] gives the ghost value
        if place in owners:
            raise written[n].at.error(f"{value_name(model, end, *place)} has two lines. Keep one.")
        owners[place] = Owned(slopes[n], *place, _top(slopes[n], *place), written[n])
    return list(owners.values())


def value_name(model: Model, end: str, function: str, cells: Fraction) -> str:
    """As a boundary line would write it."""
    fraction = next(own[1] for own, name in model.functions.items() if name == function)
    text = at_an_end(written_name(function), end, cells, model.letters, model.discrete)
    time = model.letters.time
    return text.replace(f"[{time},", f"[{time}+{fraction},") if fraction else text
