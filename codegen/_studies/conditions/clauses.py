"""The fewest and shortest inequalities in the groups that tell the stable cells from the others."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import flint
import sympy as sp

from ..._algebra.crossings import real_roots
from ..._algebra.rational import Poly
from ..._locks import cached_property
from . import cells
from .cells import OutOfReach, Point
from .numbers import Algebraic
from .region import Region

_MOST_TERMS = 16  # of one inequality in a tidy formula
_MOST_CLAUSES = 6  # and its lines
Place = tuple[flint.fmpq, ...]  # a value for each group


@dataclass(frozen=True)
class Literal:
    """side * poly ≥ 0; or, given a `root` of it in one group, side * (group - root) ≥ 0."""

    poly: Poly
    side: int
    root: flint.fmpq | None = None

    @property
    def variable(self) -> int:
        """The place of the first group that it holds."""
        return next(n for n, degree in enumerate(self.poly.degrees()) if degree > 0)

    @property
    def length(self) -> int:
        """How much there is to read."""
        return len(self.poly) + int(self.poly.total_degree()) if self.root is None else 2

    @property
    def is_a_rational_upper_bound(self) -> bool:
        """On a single group."""
        return self.side < 0 and self.root is not None and self.poly.total_degree() == 1

    def holds(self, values: Place) -> bool:
        """At a point inside a cell."""
        angles = [0] * (self.poly.context().nvars() - len(values))
        if self.root is None:
            return bool(self.side * self.poly(*values, *angles) > 0)
        return bool(self.side * (values[self.variable] - self.root) > 0)

    @cached_property
    def exact_root(self) -> sp.Expr:
        """In radicals if they are short, and else as a decimal."""
        assert self.root is not None
        return Algebraic(cells.univariate(self.poly), self.root).written


Clause = tuple[Literal, ...]  # it holds if any of them does


@dataclass(frozen=True)
class Description:
    """Every clause holds where the scheme is stable."""

    clauses: list[Clause]
    is_whole: bool  # else the clauses are only necessary
    unsigned: list[str]  # the groups whose sign does not matter, and which stand for their size


def is_sufficient(region: Region, necessary: Description) -> bool:
    """Whether some upper bounds on single groups are proved to be the whole condition."""
    bounds = {}
    for clause in necessary.clauses:
        if len(clause) != 1 or not clause[0].is_a_rational_upper_bound:
            return False
        (literal,) = clause
        constant, slope = cells.univariate(literal.poly).coeffs()
        bounds[region.groups.names[literal.variable]] = -constant / slope
    return region.is_stable_below(bounds)


def describe(region: Region, at_ends: bool) -> Description:
    """From one exact test in each cell; `at_ends`, only of the longest and the shortest waves."""
    groups = region.groups
    boundary = region.boundary(at_ends)
    budget = cells.Budget(region.effort)
    samples = cells.samples(boundary, groups.names[::-1], budget, groups.signed)
    points = list(itertools.islice(samples, region.effort.cells))
    if len(points) == region.effort.cells:
        raise OutOfReach("its boundary has too many parts")
    verdicts = {_key(point, groups.names): region.is_stable(point, at_ends) for point in points}

    unsigned = []
    for name in groups.signed:
        if _is_closed(boundary, name) and _is_even(verdicts, groups.names.index(name)):
            unsigned.append(name)
    kept = [at for at in verdicts if all(at[groups.names.index(name)] > 0 for name in unsigned)]
    stable = [at for at in kept if verdicts[at] is True]
    unstable = [at for at in kept if verdicts[at] is False]
    if not stable:
        return Description([()], True, unsigned)
    signed = [name for name in groups.signed if name not in unsigned]
    clauses, is_whole = _cover(list(_literals(boundary, signed, groups.ring)), stable, unstable)
    return Description(clauses, is_whole, unsigned)


def _is_even(verdicts: Mapping[Place, bool | None], group: int) -> bool:
    """Whether each point has its mirror image in one group, with the same verdict."""
    for place, verdict in verdicts.items():
        image = (*place[:group], -place[group], *place[group + 1 :])
        if image not in verdicts or verdicts[image] != verdict:
            return False
    return True


def _key(point: Point, names: Sequence[str]) -> Place:
    """Its values, in the order of the names."""
    return tuple(point[name] for name in names)


def _is_closed(boundary: Sequence[Poly], name: str) -> bool:
    """Whether the mirror image of each factor in one group is a factor too."""
    for poly in boundary:
        ring = poly.context()
        image = poly.compose(
            *(-g if n == name else g for n, g in zip(ring.names(), ring.gens(), strict=True))
        )
        if image not in boundary and -image not in boundary:
            return False
    return True


def _literals(
    boundary: Sequence[Poly], signed: Sequence[str], ring: flint.fmpq_mpoly_ctx
) -> Iterator[Literal]:
    """Each side of each short factor of the boundary, and of 0 for a group that has a sign."""
    for poly in (*(ring.gen(ring.variable_to_index(name)) for name in signed), *boundary):
        held = [name for name in ring.names() if cells.degree(poly, name)]
        if len(held) == 1 and len(poly) > 1:
            roots = real_roots(cells.univariate(poly), held[0] not in signed)
            yield from (Literal(poly, side, root) for root in roots for side in (1, -1))
        elif len(poly) <= _MOST_TERMS:
            yield from (Literal(poly, side) for side in (1, -1))


class _Candidate(NamedTuple):
    """A clause, with a bit for each stable point that fails it, and for each unstable one."""

    clause: Clause
    stable: int
    unstable: int


def _cover(
    literals: Sequence[Literal], stable: Sequence[Place], unstable: Sequence[Place]
) -> tuple[list[Clause], bool]:
    """Clauses that every stable point meets, and whether each unstable one fails some of them.

    This is a greedy set cover: by single literals, and then by pairs of which either may hold.
    """

    def failures(literal: Literal, points: Sequence[Place]) -> int:
        return sum(1 << n for n, values in enumerate(points) if not literal.holds(values))

    every = [_Candidate((one,), failures(one, stable), failures(one, unstable)) for one in literals]
    singles = [one for one in every if not one.stable]
    pairs = [
        _Candidate(one.clause + other.clause, 0, one.unstable & other.unstable)
        for one, other in itertools.combinations((one for one in every if one.stable), 2)
        if not one.stable & other.stable
    ]
    left = (1 << len(unstable)) - 1
    chosen = list[_Candidate]()
    for candidates in (singles, pairs):
        while useful := [one for one in candidates if one.unstable & left]:
            best = max(useful, key=lambda c: ((c.unstable & left).bit_count(), -_length(c.clause)))
            chosen.append(best)
            left &= ~best.unstable
    clauses = sorted((one.clause for one in _without_the_implied(chosen)), key=_length)
    return clauses[:_MOST_CLAUSES], not left and len(clauses) <= _MOST_CLAUSES


def _without_the_implied(chosen: list[_Candidate]) -> list[_Candidate]:
    """Drop each that excludes no point of its own, the longest first."""
    for candidate in sorted(chosen, key=lambda one: -_length(one.clause)):
        others = [other for other in chosen if other is not candidate]
        own = candidate.unstable
        for other in others:
            own &= ~other.unstable
        if not own:
            chosen = others
    return chosen


def _length(clause: Clause) -> int:
    """How much there is to read."""
    return sum(literal.length for literal in clause)
