"""A plan for finding the matrix of a symbol by numbers: what to solve for, and in which order.

A place is a function at one time level, or in a pde or a method of lines, one of its derivatives
in time. The state is the places that are given, and the matrix gives each of them one level later.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from operator import sub

import sympy as sp

from .._language import limits, pairing
from .._language.syntax import Offset
from ..errors import LimitError, SchemeError
from .symbol import Operator

Place = tuple[str, int]
Term = tuple[Place, Offset, sp.Expr]
Equation = list[Term]
ADVICE = "Look for a repeated equation, or a factor that is zero at the base state."
TOO_WIDE = f"the stencil width is past the limit of {limits.STENCIL_WIDTH} cells."


class Recurrence:
    """Every place is first written in terms of the `state` and of the `free` places.

    The definitions of each of the `layers` give more places from those before. The `closing`
    equations are then solved for the free ones. The state may be larger than the number of modes,
    and the spare eigenvalues are then 0.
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
        self.layers: list[dict[Place, Equation]] = []
        self.closing = [self._moved(number, shift) for number, shift in shifts.items()]
        self.free = self._arrange()
        if len(self.free) != len(self.closing) or not {*self.later} <= {*self.state, *self.free}:
            raise self.singular()
        self.width = max(map(self._width, range(len(self.closing[0][0][1]))))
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
        if operator.kind == "pde":  # a mode that stands still needs its place too
            read |= {(name, newest[name] - top - 1) for name in functions}
        state = [
            (name, level)
            for name in functions
            for level in range(min(t for f, t in read if f == name), newest[name] - top)
        ]
        return moved, sorted(state, key=lambda place: -place[1])

    def _moved(self, number: int, shift: int) -> Equation:
        terms = self._equations[number]
        return [((name, level + shift), offset, slope) for (name, level), offset, slope in terms]

    def _arrange(self) -> list[Place]:
        """Put each definition, at each level at which it is read, into a layer."""
        pending: dict[Place, Equation] = {}
        unread, free = list(self.closing), dict[Place, None]()
        while unread:
            for place in (term[0] for term in unread.pop()):
                if place[0] not in self._definitions:
                    free[place] = None
                elif place not in pending:
                    number, home = self._definitions[place[0]]
                    unread.append(pending.setdefault(place, self._moved(number, place[1] - home)))
        needs = {place: {term[0] for term in terms} - {place} for place, terms in pending.items()}
        implicit = [p for p, terms in pending.items() if [t[0] for t in terms].count(p) != 1]
        while pending:
            for place in implicit:
                free[place] = None
                self.closing.append(pending.pop(place))
            layer = {p: _centred(p, pending[p]) for p in pending if needs[p].isdisjoint(pending)}
            self.layers += [layer] * bool(layer)
            pending = {place: terms for place, terms in pending.items() if place not in layer}
            implicit = [] if layer else list(pending)[:1]  # opens a cycle of definitions
        return sorted(free.keys() - set(self.state))

    def _width(self, axis: int) -> Fraction:
        """How many cells one equation reaches across, which sets how fast modes vary with k."""
        reach: dict[Place, tuple[Fraction, ...]] = {}

        def ends(terms: Equation) -> tuple[Fraction, Fraction]:
            seen = {(at[axis], reach.get(place, (0,))) for place, at, _ in terms}
            cells = [offset + end for offset, both in seen for end in both]
            return min(cells), max(cells)

        for layer in self.layers:
            reach |= {place: ends(terms) for place, terms in layer.items()}
        return max(high - low for low, high in map(ends, self.closing))

    @property
    def places(self) -> list[Place]:
        return [*self.state, *self.free, *(place for layer in self.layers for place in layer)]


def _centred(place: Place, terms: Equation) -> Equation:
    """A definition with its own place first, and moved so that this has no offset."""
    ordered = sorted(terms, key=lambda term: term[0] != place)
    return [
        (used, tuple(map(sub, offset, ordered[0][1])), slope) for used, offset, slope in ordered
    ]


def one_rate_each(unknowns: Sequence[str]) -> str:
    return (
        "the system is singular: it needs one time derivative for each of the "
        f"unknowns ({', '.join(unknowns)}). List there just the functions "
        "that ddt advances; the others are eliminated."
    )
