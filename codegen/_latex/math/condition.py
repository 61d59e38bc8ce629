"""A stability condition as formulas."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from ..._studies.conditions.formula import Formula
from ..._studies.conditions.writing import Line
from .presenter import Presenter
from .setter import AFTER_COMMA, Setter


def _set(presenter: Presenter, value: sp.Expr) -> str:
    decimals = {n: presenter.stand_in("root", f"{float(n):.7g}") for n in value.atoms(sp.Float)}
    if isinstance(value, sp.Min):
        return rf"\min\left({', '.join(_set(presenter, arg) for arg in value.args)}\right)"
    return Setter()(presenter.formula(value.xreplace(decimals))).replace(r"\allowbreak ", "")


def _lines(presenter: Presenter, every: Sequence[Line]) -> str:
    lines = (
        r" \text{ or } ".join(
            r" \le ".join(_set(presenter, side) for side in chain) for chain in line
        )
        or r"\text{never}"
        for line in every
    )
    return r", \quad ".join(lines) or r"\text{always}"


def in_groups(presenter: Presenter, formula: Formula) -> str:
    return _lines(presenter, formula.lines)


def scope(presenter: Presenter, formula: Formula) -> str:
    """The parameters at which the equation does not grow. Nothing if that is all of them."""
    return _lines(presenter, formula.calm) if formula.calm else ""


def in_words(phrases: Sequence[str]) -> str:
    """Return phrases of text as a row of a display, which may break after each of them."""
    *others, last = phrases
    pieces = [rf"\text{{{phrase}, }}" for phrase in others]
    return f" {AFTER_COMMA} ".join([*pieces, rf"\text{{{last}}}"])


def definitions(presenter: Presenter, formula: Formula) -> list[str]:
    return [f"{_set(presenter, g.symbol)} = {_set(presenter, g.value)}" for g in formula.groups]


def for_the_step(presenter: Presenter, formula: Formula) -> str:
    """Nothing if it cannot be solved for the step, or is "always" or "never"."""
    if not (solved := formula.solved()) or solved[0] in (0, sp.oo):
        return ""
    parts = [rf"{presenter.notation['dt']} \le {_set(presenter, solved[0])}"]
    return r", \quad ".join([*parts, *(rf"{_set(presenter, one)} \ge 0" for one in solved[1])])


def rows(presenter: Presenter, formula: Formula) -> list[str]:
    """The condition, the groups in it, and its form for the step."""
    named, solved = (
        r", \quad ".join(definitions(presenter, formula)),
        for_the_step(presenter, formula),
    )
    found = [in_groups(presenter, formula), rf"\text{{where }} {named}" * bool(named)]
    return [row for row in (*found, rf"\text{{that is, }} {solved}" * bool(solved)) if row]
