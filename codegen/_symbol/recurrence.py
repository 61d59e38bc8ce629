"""A plan for finding the matrix of a symbol by numbers: what to solve for, and in which order.

A place is a function at one time level, or in a pde or a method of lines, one of its derivatives
in time. The state is the places that are given. Each block of equations then gives some further
places from those before it, until every place of the state is known one level later.
"""

from __future__ import annotations

import graphlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from codegen._language import limits, pairing
from codegen._language.syntax import Offset
from codegen._symbol.symbol import Operator
from codegen.errors import LimitError, SchemeError

Place = tuple[str, int]
Term = tuple[Place, Offset, sp.Expr]
Equation = list[Term]
ADVICE = "Look for a repeated equation, or a factor that is zero at the base state."
TOO_WIDE = f"the stencil width is past the limit of {limits.STENCIL_WIDTH} cells."


@dataclass(frozen=True)
class Block:
    """Equations that are solved together, each with the place that stands on its diagonal."""

    places: list[Place]
    equations: list[Equation]


class Recurrence:
    """`layers` holds the blocks; those of one layer do not depend on each other.

    The state may be larger than the number of modes. The spare eigenvalues are then 0.
    """

    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self._equations: list[Equation] = [[] for _ in operator.rows]
        for part in operator.parts.values():
            for offset, matrix in part.matrices.items():
                for (number, function), slope in matrix.items():
                    self._equations[number].append(((function, part.level), offset, slope))
        self._definitions, rest = self._eliminate()
        shifts, self.state = self._levels(rest)
        if len(self.state) > limits.STATE:
            raise self._error(
                f"one step reads {len(self.state)} functions and time levels, which is past the "
                f"limit of {limits.STATE}.",
                LimitError,
            )
        self.later = [(function, level + 1) for function, level in self.state]
        self.layers = self._layers(self._with_definitions(shifts))
        self.width = self._width()
        if self.width > limits.STENCIL_WIDTH:
            raise self._error(TOO_WIDE, LimitError)

    def _error(self, message: str, kind: type[SchemeError] = SchemeError) -> SchemeError:
        return self.operator.rows[-1].at.error(message, kind)

    def singular(self) -> SchemeError:
        return self._error(
            f"the system is singular: the linearised equations are not independent. {ADVICE}"
        )

    def _eliminate(self) -> tuple[dict[str, tuple[int, int]], dict[int, set[Place]]]:
        """The equation and level that define each auxiliary, and what the others then read.

        An auxiliary that is worked out afresh at each level does not enlarge the state.
        """
        rows, definitions = self.operator.rows, dict[str, tuple[int, int]]()
        reads = {n: {term[0] for term in terms} for n, terms in enumerate(self._equations)}
        auxiliaries = set(self.operator.auxiliaries)
        for n in sorted(reads, key=lambda n: rows[n].defines not in auxiliaries):
            own = [place for place in reads[n] if place[0] == rows[n].defines]
            if len(own) != 1 or own[0][0] not in auxiliaries:
                is_constraint = len({level for _, level in reads[n]}) == 1
                own = sorted(p for p in reads[n] if p[0] in auxiliaries and is_constraint)
            if not own:
                continue
            (name, home), needs = own[0], reads.pop(n) - {own[0]}
            definitions[name] = n, home
            for places in reads.values():
                for used in [place for place in places if place[0] == name]:
                    places.remove(used)
                    places |= {(function, level + used[1] - home) for function, level in needs}
        return definitions, reads

    def _levels(self, rest: Mapping[int, set[Place]]) -> tuple[dict[int, int], list[Place]]:
        """How far each equation's levels are moved, and the state."""
        operator = self.operator
        functions = [
            f for f in (*operator.unknowns, *operator.auxiliaries) if f not in self._definitions
        ]
        paired = pairing.offsets([dict(sorted(places)) for places in rest.values()])
        if paired is None or len(rest) != len(functions):
            raise self.singular()
        shifts, newest = paired
        top = max(newest.values()) - 1
        moved = {n: shift - top for n, shift in zip(rest, shifts, strict=True)}
        self.degree = sum(newest.values()) - sum(shifts)  # of the determinant, at most
        if operator.kind == "lines":
            if any(moved.values()) or functions != list(operator.unknowns) or top != -1:
                raise self._error(one_rate_each(operator.unknowns))
            return moved, [(name, 0) for name in functions]
        read = {(f, level + moved[n]) for n, places in rest.items() for f, level in places}
        state = [
            (name, level)
            for name in functions
            for level in range(min(t for f, t in read if f == name), newest[name] - top)
        ]
        return moved, sorted(state, key=lambda place: -place[1])

    def _with_definitions(self, shifts: Mapping[int, int]) -> list[Equation]:
        """The equations at their levels, and each definition at every level at which it is read."""
        taken, found = list(shifts.items()), []
        seen = set(taken)
        for number, shift in taken:  # the list grows as definitions are met
            terms = self._equations[number]
            found.append([((f, t + shift), offset, slope) for (f, t), offset, slope in terms])
            for (function, level), *_ in found[-1]:
                if function in self._definitions:
                    defining, home = self._definitions[function]
                    if (copy := (defining, level - home)) not in seen:
                        seen.add(copy)
                        taken.append(copy)
        return found

    def _layers(self, equations: Sequence[Equation]) -> list[list[Block]]:
        state = set(self.state)
        unknown = [sorted({term[0] for term in terms} - state) for terms in equations]
        solves = pairing.matching(unknown)
        if not len(solves) == len(equations) == len({p for places in unknown for p in places}):
            raise self.singular()
        groups = _cycles({place: unknown[number] for place, number in solves.items()})
        order = graphlib.TopologicalSorter(
            {
                group: {groups[used] for p in group for used in unknown[solves[p]]} - {group}
                for group in groups.values()
            }
        )
        order.prepare()
        layers = []
        while ready := sorted(order.get_ready()):
            layers.append([Block(list(g), [equations[solves[p]] for p in g]) for g in ready])
            order.done(*ready)
        return layers

    def _width(self) -> Fraction:
        """How many cells one level reaches across, which sets how fast the modes vary with k."""
        reach = dict.fromkeys(self.state, (Fraction(), Fraction()))
        for block in (block for layer in self.layers for block in layer):
            ends = [
                end + cells - own
                for terms in block.equations
                for own in [max(at for place, (at,), _ in terms if place in block.places)]
                for place, (cells,), _ in terms
                for end in reach.get(place, (Fraction(),))
            ]
            reach |= dict.fromkeys(block.places, (min(ends), max(ends)))
        return max((high - low for low, high in reach.values()), default=Fraction())

    @property
    def places(self) -> list[Place]:
        """The state, and then the other places in the order in which they are found."""
        return [*self.state, *(p for layer in self.layers for block in layer for p in block.places)]


def one_rate_each(unknowns: Sequence[str]) -> str:
    return (
        "the system is singular: it needs one time derivative for each of the "
        f"unknowns ({', '.join(unknowns)}). List there just the functions "
        "that ddt advances; the others are eliminated."
    )


def _cycles(needs: Mapping[Place, Sequence[Place]]) -> dict[Place, tuple[Place, ...]]:
    """For each place, all those that it needs and that need it, directly or through others."""
    bit = {place: 1 << n for n, place in enumerate(needs)}
    reach = {place: sum(bit[used] for used in needs[place]) for place in needs}
    for middle in needs:  # Warshall's closure, with each row as the bits of one integer
        for place in needs:
            if reach[place] & bit[middle]:
                reach[place] |= reach[middle]
    alike: dict[int, list[Place]] = {}
    for place in needs:  # each place needs itself, so only those of one cycle reach the same
        alike.setdefault(reach[place], []).append(place)
    return {place: tuple(group) for group in alike.values() for place in group}
