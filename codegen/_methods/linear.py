"""Linear equations whose terms may still be derivatives, and may be marked as implicit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from operator import add, sub
from typing import NamedTuple

import sympy as sp

from .._language.model import Model
from .._language.source import Spot
from .._language.syntax import (
    COORDINATE,
    DERIVATIVES,
    IMPLICIT,
    LAST,
    POINT,
    Equation,
    Known,
    Name,
    Node,
    Offset,
    Operation,
    calls,
    index,
    knowns,
)
from .._symbol.base import steady_state
from .._symbol.linearise import Jet, Lineariser, Slot


class VaryingSymbol(sp.Symbol):
    """A coefficient at one point. It cannot be moved through a derivative or a shift."""


class Term(NamedTuple):
    """In a method of lines, `time` counts derivatives. `counts` has those along each axis."""

    function: str
    time: Fraction
    offset: Offset
    counts: tuple[int, ...]
    is_implicit: bool = False


Row = dict[Term, sp.Expr]


@dataclass(frozen=True)
class Linear:
    """Each row is a sum that is 0."""

    rows: Sequence[Row]
    unknowns: Sequence[str]
    is_discrete: bool
    at: Spot

    @property
    def functions(self) -> list[str]:
        return list(
            dict.fromkeys([*self.unknowns, *(t.function for row in self.rows for t in row)])
        )


def summed(terms: Iterable[tuple[Term, sp.Expr]]) -> Row:
    row: Row = {}
    for term, slope in terms:
        row[term] = row.get(term, sp.S.Zero) + slope
    return {term: slope for term, slope in row.items() if slope != 0}


def fresh(name: str, taken: set[str]) -> str:
    """That name, or a longer one if it is taken. It is then taken too."""
    while name in taken:
        name += "m"
    taken.add(name)
    return name


class _Marking(Lineariser):
    """Appends to a function's name a letter for each derivative in space, and ! if implicit."""

    def _apply(self, node: Operation, jets: list[Jet]) -> Jet:
        if node.op not in (IMPLICIT, *DERIVATIVES[1:]):
            return super()._apply(node, jets)
        (value, slopes), mark = jets[0], " !" if node.op == IMPLICIT else f" {node.op[-1]}"
        marked = {
            key._replace(function=key.function + mark) if isinstance(key, Slot) else key: slope
            for key, slope in slopes.items()
        }
        return value if node.op == IMPLICIT else sp.S.Zero, marked


def linearised(model: Model, known: Mapping[str, sp.Expr], of_pde: bool) -> Linear:
    written: Sequence[Equation] = model.pde if of_pde else model.equations
    functions = model.pde_fields if of_pde else (*model.unknowns, *model.auxiliaries)
    if absent := [name for name in model.unknowns if name not in functions]:
        raise model.at.error(f"the unknown '{absent[0]}' is not in the pde.")
    known = dict(known)
    written = [_with_symbols(model, equation, known) for equation in written]
    model = replace(model, pde=tuple(written)) if of_pde else model
    base, equations = steady_state(model, known, model.pde if of_pde else written, functions)

    def term(slot: Slot) -> Term:
        name, *marks = slot.function.split()
        counts = tuple(marks.count(axis) for axis in model.axes)
        return Term(name, slot.time, slot.space, counts, "!" in marks)

    gradients = (_Marking(model, known, base).gradient(one.residual) for one in equations)
    rows = [summed((term(slot), slope) for slot, slope in one.items()) for one in gradients]
    return Linear(rows, model.unknowns, model.discrete, written[0].at)


def _with_symbols(model: Model, equation: Equation, known: dict[str, sp.Expr]) -> Equation:
    """Each coefficient that varies becomes a `known` symbol, whose name is its own text."""
    for call in calls(equation.residual, "where", *DERIVATIVES[1:]):
        if knowns(call):
            raise call.at.error(
                "a method by name takes a coefficient that varies only by its name, and outside "
                "any derivative. Name it under [coefficients], or write out the differences."
            )

    def change(node: Node) -> Node:
        if not isinstance(node, Known):
            return node
        point = index(model.letters.space[0], node.offset)
        texts = {POINT: f"({point})", COORDINATE: f"x[{point}]", LAST: "N"}
        text = texts.get(node.name, f"{node.name}[{point}]")
        known[text] = VaryingSymbol(text, real=True)
        return Name(node.at, text)

    return equation.rewritten(change)


def without_definitions(linear: Linear, highest: float = math.inf) -> Linear:
    """A flux with a name of its own gets the same stencils as one that is written in place.

    A definition stays if it would make a derivative past the `highest` along one axis.
    """
    rows = list(linear.rows)
    for name in linear.functions[len(linear.unknowns) :]:
        for row in rows:
            own = [term for term in row if term.function == name]
            if (
                len(own) == 1
                and not any(slope.has(VaryingSymbol) for slope in row.values())
                and not any((own[0].time, *own[0].counts))
                and not any(t.time for t in row)
            ):
                value = {
                    term: -slope / row[own[0]] for term, slope in row.items() if term != own[0]
                }
                others = [_put_in(other, own[0], value) for other in rows if other is not row]
                if all(max(term.counts) <= highest for other in others for term in other):
                    rows = others
                break
    return replace(linear, rows=rows)


def _put_in(row: Row, defined: Term, value: Row) -> Row:
    name = defined.function

    def through(outer: Term, inner: Term) -> Term:
        counts = tuple(map(add, outer.counts, inner.counts))
        offset = tuple(map(sub, map(add, outer.offset, inner.offset), defined.offset))
        return inner._replace(
            time=outer.time,
            offset=offset,
            counts=counts,
            is_implicit=outer.is_implicit or inner.is_implicit,
        )

    kept = [(term, slope) for term, slope in row.items() if term.function != name]
    used = [(term, slope) for term, slope in row.items() if term.function == name]
    return summed(
        [*kept, *((through(t, inner), s * w) for t, s in used for inner, w in value.items())]
    )


def of_first_order(linear: Linear, taken: set[str]) -> Linear:
    """A rate whose own rate is needed becomes an unknown."""
    while high := next((t for row in linear.rows for t in row if t.time > 1), None):
        taken.update(linear.functions)
        name, rate = high.function, fresh(f"{high.function}t", taken)
        plain = Term(name, Fraction(1), high.offset, (0,) * len(high.counts))
        rows = [
            {
                (
                    t._replace(function=rate, time=t.time - 1)
                    if t.function == name and t.time
                    else t
                ): s
                for t, s in row.items()
            }
            for row in linear.rows
        ]
        rows.append({plain: sp.S.One, plain._replace(function=rate, time=Fraction()): -sp.S.One})
        linear = replace(linear, rows=rows, unknowns=[*linear.unknowns, rate])
    return linear
