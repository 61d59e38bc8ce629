"""The command `condition`."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from .._algebra.axes import CELL_SIZES
from .._api.condition import Condition
from .._api.scheme import Scheme
from .._notes import note
from .options import fixed_models
from .output import Output, blocks, table
from .symbolic import as_data


class _AsOnPaper(StrPrinter):
    """1/dx**2 + 1/dy**2, where SymPy has dy**(-2) + dx**(-2)."""

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        if power.exp.is_Integer and power.exp < -1:
            return f"1/{super()._print_Pow(1 / power)}"
        return super()._print_Pow(power, rational)

    def _as_ordered_terms(self, total: sp.Expr, order: Any = None) -> list[sp.Expr]:
        def axes(term: sp.Expr) -> list[bool]:
            return [not term.has(size) for size in CELL_SIZES]

        return sorted(super()._as_ordered_terms(total, order), key=axes)


def run_condition(options: Namespace) -> Output:
    found = Scheme(fixed_models(options, [options.scheme])[0]).condition(options.keep)
    for sentence in found.notes:
        note(sentence)
    data = {
        key: as_data(getattr(found, key))
        for key in ("condition", "in_groups", "max_dt", "necessary")
    }
    data |= {"proved": found.proved, "groups": as_data(found.groups), "latex": found._latex}
    if options.latex:
        return Output(data, found._latex, is_source=True)
    heading = "" if found.condition is not None else "There is no tidy formula."
    return Output(data, blocks(heading, table(_rows(found, "kept" if options.keep else "stable"))))


def _rows(found: Condition, word: str) -> list[list[str]]:
    formula, text = found._formula, _AsOnPaper({"full_prec": False}).doprint
    is_whole = found.condition is not None
    if is_whole and not any(formula.lines):
        return [[word, "never" if formula.lines else "always"]]
    rows: list[list[str]] = []
    for line in formula.lines:
        heading = "and" if rows else f"{word} if" if is_whole else "only necessary"
        rows.append([heading, " or ".join(" <= ".join(map(text, c)) for c in line) or "never"])
    for n, group in enumerate(formula.groups):
        meaning = ", ".join(filter(None, [text(group.value), group.kind]))
        rows.append(["" if n else "where", f"{group.symbol} = {meaning}"])
    if found.max_dt not in (None, 0, sp.oo) and (solved := formula.solved()):
        parts = [f"dt <= {text(solved.bound)}", *(f"{text(m)} >= 0" for m in solved.besides)]
        rows.append(["that is", " and ".join(parts)])
    return rows
