"""The dimensionless groups: a few products of powers, on which alone some polynomials depend."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint
import numpy as np
import sympy as sp

from codegen._algebra.axes import CELL_SIZES, DT
from codegen._algebra.field import Field
from codegen._algebra.rational import Poly, Rational
from codegen._studies.conditions.cells import OutOfReach

Powers = tuple[Fraction, ...]  # of each symbol
_MOST_GROUPS = 4


def scalars(field: Field) -> dict[str, tuple[sp.Symbol, Fraction]]:
    """Each generator that is a power of a step or of a parameter, with that power."""
    waves, found = {axis.k for axis in field.axes}, {}
    for name, meaning in field.meanings.items():
        symbol, power = meaning.as_base_exp()
        if symbol.is_Symbol and not symbol.is_Dummy and name not in (*waves, *field.atoms):
            found[name] = symbol, Fraction(power.p, power.q)
    return found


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
        places, first = (
            [own.get(symbol, (0, Fraction())) for symbol in self.symbols],
            poly.monomial(0),
        )
        return {m: tuple(int(m[at] - first[at]) * e for at, e in places) for m in poly.monoms()}

    def _is_real(self, powers: Powers) -> bool:
        return all(
            e.denominator == 1 or s.is_positive for s, e in zip(self.symbols, powers, strict=True)
        )

    def _plainest(self, gap: Powers) -> Powers:
        """The power of a product that has Δt once, or else no common factor in its exponents."""
        common = Fraction(
            math.gcd(*(e.numerator for e in gap)), math.lcm(*(e.denominator for e in gap))
        )
        leads = [e for s, e in zip(self.symbols, gap, strict=True) if e and s not in CELL_SIZES]
        step = gap[self.symbols.index(DT)]
        units = step, common * (1 if (step or next(iter(leads), 0) or max(gap)) > 0 else -1)
        return next(
            p for unit in units if unit and self._is_real(p := tuple(e / unit for e in gap))
        )

    def _rank(self, powers: Powers, chosen: Sequence[Powers]) -> tuple[Any, ...]:
        """A lone parameter first; then a Courant number or its like, if it is of a new kind."""
        own = {s: e for s, e in zip(self.symbols, powers, strict=True) if e}
        used = {
            s
            for one in chosen
            for s, e in zip(self.symbols, one, strict=True)
            if e and len([*filter(None, one)]) > 1
        }
        sizes, others = own.keys() & {*CELL_SIZES}, own.keys() - {*CELL_SIZES, DT}
        is_like = own.get(DT) == 1 and len(sizes) < 2 and all(own[s] > 0 for s in others)
        is_like &= all(own[size] < 0 and own[size].denominator == 1 for size in sizes)
        is_new = not others & used or bool(sizes - used)
        kind = 0 if len(own) == 1 else 1 if is_like and is_new else 3 if DT in own else 2
        return kind, not sizes, sum(map(abs, powers)), powers

    def _basis(self, gaps: Sequence[Powers]) -> list[Powers]:
        plain = sorted({*map(self._plainest, gaps)}, key=lambda powers: self._rank(powers, []))[:40]
        mixed = (
            tuple(a + sign * b for a, b in zip(one, other, strict=True))
            for one, other in itertools.combinations(plain, 2)
            for sign in (1, -1)
        )
        candidates, chosen = {*map(self._plainest, [*gaps, *filter(any, mixed)])}, list[Powers]()
        while candidates := {c for c in candidates if _matrix([*chosen, c]).rank() > len(chosen)}:
            chosen.append(min(candidates, key=lambda powers: self._rank(powers, chosen)))
        for n, column in enumerate(zip(*_coordinates(chosen, gaps), strict=True)):
            chosen[n] = tuple(e / math.lcm(*(int(c.q) for c in column)) for e in chosen[n])
        if not all(map(self._is_real, chosen)):
            raise OutOfReach("its groups need roots of parameters that are not listed as positive")
        return sorted(chosen, key=lambda powers: not powers[self.symbols.index(DT)])

    def _exponents(self, field: Field, poly: Poly) -> list[list[int]]:
        rows = _coordinates(self.powers, list(self._gaps(field, poly).values()))
        least = [min(column) for column in zip(*rows, strict=True)]
        return [[int((e - low).p) for e, low in zip(row, least, strict=True)] for row in rows]

    def degrees(self, poly: Rational) -> list[int]:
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

    def realised(self, point: Mapping[str, Any]) -> dict[sp.Symbol, float] | None:
        """Steps and parameters at which the groups have these values. None if their signs clash."""
        wanted, table = [float(point[name]) for name in self.names], np.array(self.powers, float)
        table = table.reshape(len(wanted), len(self.symbols))
        sizes = (
            np.exp(np.linalg.pinv(table) @ np.log(np.abs(wanted)))
            if wanted
            else np.ones(len(self.symbols))
        )
        choices: Iterable[Any] = ((1,) if s.is_positive else (1, -1) for s in self.symbols)
        for sides in itertools.product(*choices):
            if np.array_equal(np.prod(np.array(sides, float) ** table, axis=1), np.sign(wanted)):
                return dict(zip(self.symbols, (sizes * sides).tolist(), strict=True))
        return None


def _matrix(rows: Sequence[Powers]) -> Any:
    return flint.fmpq_mat([[flint.fmpq(e.numerator, e.denominator) for e in row] for row in rows])


def _coordinates(basis: Sequence[Powers], rows: Sequence[Powers]) -> list[list[Any]]:
    if not basis:
        return [[] for _ in rows]
    table = _matrix(basis)
    return (table * table.transpose()).solve(table * _matrix(rows).transpose()).transpose().tolist()
