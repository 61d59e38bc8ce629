"""Linear equations in Fourier space, and the elimination of their auxiliaries."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from .._algebra import matrix
from .._algebra.complexes import wave_span
from .._algebra.field import Field
from .._algebra.rational import Rational
from .._language import limits
from .._language.source import Spot
from .._locks import cached_property
from .._symbol.linearise import Slot
from .._symbol.recurrence import ADVICE, TOO_WIDE
from .._symbol.rows import Row
from .._symbol.symbol import Operator
from ..errors import LimitError


def amplitude(field: Field, slot: Slot, in_derivatives: bool) -> Rational:
    """The amplitude of a slot. x is μ in a "discrete" scheme, else d/dt.

    A half level counts as the whole level above it, which only rescales that function.
    """
    if in_derivatives:
        pairs = zip(field.axes, slot.space, strict=True)
        # i stays a generator, so that ω² - k² shows its factors.
        powers = (field(sp.I * axis.wavenumber) ** int(count) for axis, count in pairs)
        space = math.prod(powers, start=field(1))
    else:
        space = field.wave(int(2 * cells) for cells in slot.space)
    return field.gen("x") ** math.ceil(slot.time) * space


class System:
    """`reduced` acts on the unknowns alone; `amplitudes` gives every function in terms of them."""

    def __init__(self, field: Field, operator: Operator) -> None:
        rows, unknowns, others = operator.rows, operator.unknowns, operator.auxiliaries
        self.field, self.kind, self.functions = field, operator.kind, (*unknowns, *others)
        self._in_derivatives = operator.in_derivatives
        # Definitions are used first, and the order of the lines plays no part.
        self.rows = sorted(rows, key=lambda row: self._rank(row, others))
        self.full = [self.transform(row.slopes) for row in self.rows]
        count = len(unknowns)
        work, solved_by = [list(row) for row in self.full], {}
        self.pivots = field(1)
        if others:
            _check_width(itertools.chain(*work), self.rows[0].at)
        for number, row in enumerate(self.rows):
            free = [
                column
                for column in range(count, len(self.functions))
                if not work[number][column].vanishes()
            ]
            if free:
                column = min(
                    free, key=lambda c: (self.functions[c] != row.defines, work[number][c].size)
                )
                self.pivots *= work[number][column]
                _check_width(matrix.sweep(work, number, column), row.at)
                solved_by[self.functions[column]] = number
        for name in others:
            if name not in solved_by:
                raise self._place_of(name).error(
                    f"the system is singular: the linearised equations do not determine '{name}'. "
                    + ADVICE
                )
        self.amplitudes = {name: [-v for v in work[n][:count]] for name, n in solved_by.items()}
        for n, name in enumerate(unknowns):
            self.amplitudes[name] = [field(int(m == n)) for m in range(count)]
        kept = [n for n in range(len(work)) if n not in solved_by.values()]
        self.reduced = [work[n][:count] for n in kept]
        self.at = self.rows[kept[-1]].at

    @cached_property
    def determinant(self) -> Rational:
        determinant = matrix.determinant(self.reduced) * self.pivots
        if determinant.vanishes():
            raise self.at.error(
                f"the system is singular: the linearised equations are not independent. {ADVICE}"
            )
        return determinant

    def _rank(self, row: Row, others: Sequence[str]) -> tuple[bool, bool, str]:
        times = {slot.time for slot in row.slopes}
        advances = len(times) > 1 if self.kind == "discrete" else any(times)
        return advances, row.defines not in others, str(self.transform(row.slopes))

    def _place_of(self, name: str) -> Spot:
        uses = (
            r for r in self.rows if r.defines == name or any(s.function == name for s in r.slopes)
        )
        return next(uses, self.rows[0]).at

    def transform(
        self, slopes: Mapping[Slot, sp.Expr], field: Field | None = None
    ) -> list[Rational]:
        """The coefficient of each function's amplitude."""
        field = field or self.field
        row = [field(0)] * len(self.functions)
        for slot, slope in slopes.items():
            row[self.functions.index(slot.function)] += field(slope) * amplitude(
                field, slot, self._in_derivatives
            )
        return row


def _check_width(entries: Iterable[Rational], at: Spot) -> None:
    for entry in filter(None, entries):
        polys, own = (entry.numerator, entry.denominator), entry.field.axes
        for low, high in (wave_span(poly, axis.w) for poly in polys for axis in own):
            if high - low > 2 * limits.STENCIL_WIDTH:
                raise at.error(TOO_WIDE, LimitError)
        if max(entry.degree("x"), entry.denominator.degree("x")) > limits.EXACT_MODES:
            raise at.error(
                f"the time levels are past the limit of {limits.EXACT_MODES} modes.", LimitError
            )
