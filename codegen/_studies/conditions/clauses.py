"""The fewest and shortest inequalities in the groups that tell the stable cells from the others."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from codegen._algebra.crossings import real_roots
from codegen._algebra.rational import Poly
from codegen._studies.conditions import cells
from codegen._studies.conditions.cells import OutOfReach, Point
from codegen._studies.conditions.region import Region

_MOST_TERMS, _MOST_CLAUSES = 16, 6  # of a tidy formula
_SHORT_RADICAL = 12  # operations


@dataclass(frozen=True)
class Literal:
    """side * poly ≥ 0; or, given a `root` of it in one group, side * (group - root) ≥ 0."""

    poly: Poly
    side: int
    root: Any = None

    @property
    def variable(self) -> int:
        return next(n for n, degree in enumerate(self.poly.degrees()) if degree > 0)

    @property
    def length(self) -> int:
        return len(self.poly) + int(self.poly.total_degree()) if self.root is None else 2

    def holds(self, values: Sequence[Any]) -> bool:
        angles = [0] * (self.poly.context().nvars() - len(values))
        value = (
            self.poly(*values, *angles) if self.root is None else values[self.variable] - self.root
        )
        return bool(self.side * value > 0)

    @cached_property
    def exact_root(self) -> sp.Expr:
        """In radicals if they are short, and else as a decimal."""
        parts = [sp.Rational(int(c.p), int(c.q)) for c in cells.univariate(self.poly).coeffs()]
        poly, near = sp.Poly(parts[::-1], sp.Dummy()), float(self.root)
        found = sp.roots(poly, cubics=False, quartics=False) if len(self.poly) < 4 else ()
        short = (root for root in found if sp.count_ops(root) <= _SHORT_RADICAL)
        return next(
            (r for r in short if abs(complex(r) - near) <= 1e-12 * abs(near)), sp.Float(near, 15)
        )


Clause = tuple[Literal, ...]  # it holds if any of them does


@dataclass(frozen=True)
class Description:
    clauses: list[Clause]
    is_whole: bool  # else the clauses are only necessary
    unsigned: list[str]  # the groups whose sign does not matter, and which stand for their size


def is_sufficient(region: Region, necessary: Description) -> bool:
    """Whether some upper bounds on single groups are proved to be the whole condition."""
    bounds = {}
    for clause in necessary.clauses:
        if (
            len(clause) != 1
            or clause[0].side > 0
            or clause[0].root is None
            or clause[0].poly.total_degree() > 1
        ):
            return False
        constant, slope = cells.univariate(clause[0].poly).coeffs()
        bounds[region.groups.names[clause[0].variable]] = -constant / slope
    return region.is_stable_below(bounds)


def describe(region: Region, at_ends: bool) -> Description:
    groups, boundary = region.groups, region.boundary(at_ends)
    unsigned = [name for name in groups.signed if _is_closed(boundary, name)]
    samples = cells.samples(boundary, groups.names[::-1], region.effort, groups.signed)
    points = list(itertools.islice(samples, region.effort.cells))
    if len(points) == region.effort.cells:
        raise OutOfReach("its boundary has too many parts")
    verdicts = {_key(point, groups.names): region.is_stable(point, at_ends) for point in points}
    for name in list(unsigned):
        mirrored = (_key(p | {name: -p[name]}, groups.names) for p in points)
        if any(
            verdicts.get(key, "absent") != own
            for key, own in zip(mirrored, verdicts.values(), strict=True)
        ):
            unsigned.remove(name)
    kept = [at for at in verdicts if all(at[groups.names.index(name)] > 0 for name in unsigned)]
    stable, unstable = ([at for at in kept if verdicts[at] is wanted] for wanted in (True, False))
    if not stable:
        return Description([()], True, unsigned)
    signed = [name for name in groups.signed if name not in unsigned]
    return Description(
        *_cover(list(_literals(boundary, signed, groups.ring)), stable, unstable), unsigned
    )


def _key(point: Point, names: Sequence[str]) -> tuple[Any, ...]:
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


def _literals(boundary: Sequence[Poly], signed: Sequence[str], ring: Any) -> Iterator[Literal]:
    for poly in (*(ring.gen(ring.variable_to_index(name)) for name in signed), *boundary):
        held = [name for name in ring.names() if cells.degree(poly, name)]
        if len(held) == 1 and len(poly) > 1:
            roots = real_roots(cells.univariate(poly), held[0] not in signed)
            yield from (Literal(poly, side, root) for root in roots for side in (1, -1))
        elif len(poly) <= _MOST_TERMS:
            yield from (Literal(poly, side) for side in (1, -1))


def _cover(
    literals: Sequence[Literal], stable: Sequence[Any], unstable: Sequence[Any]
) -> tuple[list[Clause], bool]:
    """Clauses that every stable point meets, and whether each unstable one fails some of them."""

    def failures(literal: Literal, points: Sequence[Any]) -> int:
        return sum(1 << n for n, values in enumerate(points) if not literal.holds(values))

    fails = [(one, failures(one, stable), failures(one, unstable)) for one in literals]
    singles: list[tuple[Clause, int]] = [((one,), bad) for one, good, bad in fails if not good]
    pairs: list[tuple[Clause, int]] = [
        ((one[0], other[0]), one[2] & other[2])
        for one, other in itertools.combinations((f for f in fails if f[1]), 2)
        if not one[1] & other[1]
    ]
    left, chosen = (1 << len(unstable)) - 1, list[tuple[Clause, int]]()
    for choices in (singles, pairs):
        while useful := [choice for choice in choices if choice[1] & left]:
            chosen.append(max(useful, key=lambda c: ((c[1] & left).bit_count(), -_length(c[0]))))
            left &= ~chosen[-1][1]
    for choice in sorted(chosen, key=lambda c: -_length(c[0])):  # drop what the others imply
        others = [other for other in chosen if other is not choice]
        rest = choice[1]
        for _, excluded in others:
            rest &= ~excluded
        chosen = chosen if rest else others
    clauses = sorted((clause for clause, _ in chosen), key=_length)
    return clauses[:_MOST_CLAUSES], not left and len(clauses) <= _MOST_CLAUSES


def _length(clause: Clause) -> int:
    return sum(literal.length for literal in clause)
