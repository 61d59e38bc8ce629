"""The dimensionless groups: a few products of powers, on which alone some polynomials depend.

As in Buckingham's theorem, they are a basis of the ratios between the terms of each polynomial.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import flint
import numpy as np
import sympy as sp

from ..._algebra.axes import CELL_SIZES, DT
from ..._algebra.field import Field
from ..._algebra.rational import Poly, Rational
from .cells import OutOfReach

Powers = tuple[Fraction, ...]  # of each symbol
_MOST_GROUPS = 4  # with more, the cells are too many and the formula is no help
_MOST_MIXED = 40  # of the plainest products, whose products and ratios are tried as groups too


def scalars(field: Field) -> dict[str, tuple[sp.Symbol, Fraction]]:
    """Each generator that is a power of a step or of a parameter, with that power."""
    waves = {axis.k for axis in field.axes}
    powers = {}
    for name, meaning in field.meanings.items():
        symbol, power = meaning.as_base_exp()
        if symbol.is_Symbol and not symbol.is_Dummy and name not in (*waves, *field.atoms):
            powers[name] = symbol, Fraction(power.p, power.q)
    return powers


class Groups:
    """`ring` has a variable for each group and each angle. `expressions` are the groups."""

    def __init__(self, polys: Sequence[Rational], angles: Sequence[str]) -> None:
        self._angles = angles
        meanings = {pair[0] for poly in polys for pair in scalars(poly.field).values()}
        self.symbols: list[sp.Symbol] = sorted(meanings, key=str)
        gaps = {gap for poly in polys for gap in self._gaps(poly.field, poly.num).values()}
        self.powers = self._basis(sorted(gap for gap in gaps if any(gap)))
        if len(self.powers) > _MOST_GROUPS:
            raise OutOfReach(f"it has {len(self.powers)} dimensionless groups")
        self.names = [f"g{n}" for n in range(len(self.powers))]
        self.ring = flint.fmpq_mpoly_ctx.get((*self.names, *angles), "lex")
        self.expressions = [
            sp.Mul(*(s ** sp.Rational(e) for s, e in zip(self.symbols, powers, strict=True)))
            for powers in self.powers
        ]
        self.signed = [
            name
            for name, powers in zip(self.names, self.powers, strict=True)
            if any(e % 2 and not s.is_positive for s, e in zip(self.symbols, powers, strict=True))
        ]

    def _gaps(self, field: Field, poly: Poly) -> dict[tuple[int, ...], Powers]:
        """For each term, its powers less those of the first."""
        own = {s: (field.ring.variable_to_index(n), e) for n, (s, e) in scalars(field).items()}
        places = [own.get(symbol, (0, Fraction())) for symbol in self.symbols]
        first = poly.monomial(0)
        return {m: tuple(int(m[at] - first[at]) * e for at, e in places) for m in poly.monoms()}

    def _is_real(self, powers: Powers) -> bool:
        """Whether it takes roots only of what is positive."""
        return all(
            e.denominator == 1 or s.is_positive for s, e in zip(self.symbols, powers, strict=True)
        )

    def _plainest(self, gap: Powers) -> Powers:
        """The power of a product that has Δt once, or else no common factor in its exponents."""
        step = gap[self.symbols.index(DT)]
        if step and self._is_real(with_one_step := tuple(e / step for e in gap)):
            return with_one_step
        numerators, denominators = zip(*(e.as_integer_ratio() for e in gap), strict=True)
        common = Fraction(math.gcd(*numerators), math.lcm(*denominators))
        # The step, or else the first parameter, stands above the line.
        leads = [e for s, e in zip(self.symbols, gap, strict=True) if e and s not in CELL_SIZES]
        if (step or next(iter(leads), max(gap))) <= 0:
            common = -common
        return tuple(e / common for e in gap)

    def _rank(self, powers: Powers, chosen: Sequence[Powers]) -> tuple[int, bool, Fraction, Powers]:
        """A lone parameter first; then a Courant number or its like, if it is of a new kind."""
        own = {s: e for s, e in zip(self.symbols, powers, strict=True) if e}
        products = [one for one in chosen if sum(map(bool, one)) > 1]
        used = {s for one in products for s, e in zip(self.symbols, one, strict=True) if e}
        sizes = own.keys() & {*CELL_SIZES}
        others = own.keys() - {*CELL_SIZES, DT}
        is_like = own.get(DT) == 1 and len(sizes) < 2 and all(own[s] > 0 for s in others)
        is_like &= all(own[size] < 0 and own[size].denominator == 1 for size in sizes)
        is_new = not others & used or bool(sizes - used)
        kind = [len(own) == 1, is_like and is_new, DT not in own, True].index(True)
        return kind, not sizes, sum(map(abs, powers), Fraction()), powers

    def _basis(self, gaps: Sequence[Powers]) -> list[Powers]:
        """The plainest products, of which each gap is a product of whole powers."""
        plain = sorted({*map(self._plainest, gaps)}, key=lambda powers: self._rank(powers, []))[
            :_MOST_MIXED
        ]
        mixed = (
            tuple(a + sign * b for a, b in zip(one, other, strict=True))
            for one, other in itertools.combinations(plain, 2)
            for sign in (1, -1)
        )
        candidates = {*map(self._plainest, [*gaps, *filter(any, mixed)])}
        chosen = list[Powers]()
        while candidates := {c for c in candidates if _matrix([*chosen, c]).rank() > len(chosen)}:
            chosen.append(min(candidates, key=lambda powers: self._rank(powers, chosen)))
        for n, column in enumerate(zip(*_coordinates(chosen, gaps), strict=True)):
            chosen[n] = tuple(e / math.lcm(*(int(c.q) for c in column)) for e in chosen[n])
        if not all(map(self._is_real, chosen)):
            raise OutOfReach("its groups need roots of parameters that are not listed as positive")
        return sorted(chosen, key=lambda powers: not powers[self.symbols.index(DT)])

    def _exponents(self, field: Field, poly: Poly) -> list[list[int]]:
        """Those of the groups in each term, with the least of each taken as 0."""
        rows = _coordinates(self.powers, list(self._gaps(field, poly).values()))
        least = [min(column) for column in zip(*rows, strict=True)]
        return [[int((e - low).p) for e, low in zip(row, least, strict=True)] for row in rows]

    def degrees(self, poly: Rational) -> list[int]:
        """Of a polynomial, in each group."""
        return [max(column) for column in zip(*self._exponents(poly.field, poly.num), strict=True)]

    def converted(self, field: Field, poly: Poly) -> Poly:
        """A polynomial in the steps and parameters as one in the groups, with the same zeros."""
        places = [
            field.ring.variable_to_index(a) if a in field.gens else None for a in self._angles
        ]
        rows = zip(self._exponents(field, poly), poly.terms(), strict=True)
        return self.ring.from_dict(
            {(*row, *(0 if at is None else m[at] for at in places)): c for row, (m, c) in rows}
        )

    def realised(self, point: Mapping[str, flint.fmpq]) -> dict[sp.Symbol, float] | None:
        """Steps and parameters at which the groups have these values. None if their signs clash."""
        wanted = [float(point[name]) for name in self.names]
        table = np.array(self.powers, float)
        table = table.reshape(len(wanted), len(self.symbols))
        sizes = np.ones(len(self.symbols))
        if wanted:
            sizes = np.exp(np.linalg.pinv(table) @ np.log(np.abs(wanted)))
        choices = [[1] if symbol.is_positive else [1, -1] for symbol in self.symbols]
        for sides in itertools.product(*choices):
            if np.array_equal(np.prod(np.array(sides, float) ** table, axis=1), np.sign(wanted)):
                return dict(zip(self.symbols, (sizes * sides).tolist(), strict=True))
        return None


def _matrix(rows: Sequence[Powers]) -> flint.fmpq_mat:
    """In FLINT, for ranks and solutions that are exact."""
    return flint.fmpq_mat([[flint.fmpq(e.numerator, e.denominator) for e in row] for row in rows])


def _coordinates(basis: Sequence[Powers], rows: Sequence[Powers]) -> list[list[flint.fmpq]]:
    """Of each row, in the basis."""
    if not basis:
        return [[] for _ in rows]
    table = _matrix(basis)
    return (table * table.transpose()).solve(table * _matrix(rows).transpose()).transpose().tolist()
