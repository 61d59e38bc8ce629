"""The command `compare`."""

from __future__ import annotations

import csv
import io
import re
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from .._api.comparison import Pair, compare
from .._latex.math.notation import text
from ..errors import InputError
from .options import numbers, settings
from .output import Output, blocks, cell, table

_HEADER = ["space", "time", "order", "limit", "unknowns a wavelength", "evaluations", ""]


def _listed(option: str | None) -> list[str]:
    """A comma inside a table parts nothing."""
    found, depth = [""], 0
    for piece in re.split(r"([{},])", option or ""):
        depth += {"{": 1, "}": -1}.get(piece, 0)
        found[-1:] = [found[-1], ""] if piece == "," and not depth else [found[-1] + piece]
    return [name.strip() for name in found if name.strip()]


def _cells(pair: Pair) -> list[str]:
    work = pair.evaluations and f"{pair.evaluations:.0f}"
    limit = cell(pair.limit, 4) + " (weak)" * pair.is_weak
    numbers = cell(pair.order), limit, cell(pair.unknowns_per_wavelength, 4), cell(work)
    return [pair.space, pair.time, *numbers, "cheapest" * pair.is_cheapest]


def _typeset(rows: list[list[str]], templates: Path | None) -> str:
    from .._latex.documents.page import ARTICLE, Page
    from .._latex.documents.table import Text, tabular
    from .._outputs.build import Layout

    Layout(False, templates).key()  # refuses a wrong template folder
    header, *body = ([r"$\infty$" if c == "inf" else text(c) for c in row] for row in rows)
    groups = [[list(map(Text, row))] for row in body]
    return tabular(Page(ARTICLE, templates, ()), header, groups)


def run_compare(options: Namespace) -> Output:
    if options.assume or options.convention or options.engine or options.exact_decimals:
        raise InputError("compare takes no --assume, --convention, --engine or --exact-decimals.")
    asked = numbers(options, "tolerance", "k")
    pairs = compare(
        options.scheme,
        _listed(options.space),
        _listed(options.time),
        fix=settings(options),
        **asked,
    )
    rows = [asdict(pair) for pair in pairs]
    data, shown = asked | {"pairs": rows, "method": "numeric"}, [_HEADER, *map(_cells, pairs)]
    if options.csv:
        writer = csv.DictWriter(file := io.StringIO(), rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return Output(data, file.getvalue(), is_source=True)
    if options.latex:
        return Output(data, _typeset(shown, options.templates), is_source=True)
    heading = "For an error in omega under {tolerance:g}, at k = {k:g} and 0.9 of each limit:"
    return Output(data, blocks(heading.format(**asked), table(shown)))
