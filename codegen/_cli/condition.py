"""The command `condition`."""

from __future__ import annotations

from argparse import Namespace

import sympy as sp

from .._api.scheme import Scheme
from .._notes import note
from .options import fixed_models
from .output import Output, blocks, table
from .symbolic import as_data


def run_condition(options: Namespace) -> Output:
    found = Scheme(fixed_models(options, [options.scheme])[0]).condition()
    for sentence in found.notes:
        note(sentence)
    data = {
        key: as_data(getattr(found, key))
        for key in ("condition", "in_groups", "max_dt", "necessary")
    }
    data |= {"proved": found.proved, "groups": as_data(found.groups), "latex": found._latex}
    if options.latex:
        return Output(data, found._latex, is_source=True)
    formula = found._formula
    lines = [
        " or ".join(" <= ".join(map(str, c)) for c in line) or "never" for line in formula.lines
    ]
    lines = lines or ["always"] * found.proved
    heading = "stable if" if found.proved else "only necessary"
    rows = [["and" if n else heading, line] for n, line in enumerate(lines)]
    rows = [["stable", lines[0]]] if lines in (["always"], ["never"]) else rows
    for n, group in enumerate(formula.groups):
        rows.append(
            [
                "where" * (not n),
                f"{group.symbol} = {group.value}" + f", {group.kind}" * bool(group.kind),
            ]
        )
    if found.max_dt not in (None, 0, sp.oo) and (solved := formula.solved()):
        rows.append(
            ["that is", " and ".join([f"dt <= {solved[0]}", *(f"{m} >= 0" for m in solved[1])])]
        )
    return Output(data, blocks("There is no tidy formula." * (not found.proved), table(rows)))
