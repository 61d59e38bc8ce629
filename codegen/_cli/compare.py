"""The command `compare`."""

from __future__ import annotations

import csv
import io
import re
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from .. import _pipeline
from .._api.comparison import Pair, compare
from .._language.document import from_path, locate
from .._language.model import Model
from .._latex import interior
from .._latex.math.notation import text
from .._notes import note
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


def _first_model(scheme: str, spaces: list[str], times: list[str]) -> Model:
    """Return the scheme with the first pair of methods, since its file need not name any."""
    document = from_path(locate(scheme))
    return _pipeline.model_of(document, next(iter(times), None), next(iter(spaces), None))


def _cells(pair: Pair, model: Model) -> list[str]:
    work = pair.evaluations and f"{pair.evaluations:.0f}"
    limit = cell(pair.limit, 4) + " (weak)" * pair.is_weak
    limit = interior.tagged(model, limit)
    numbers = cell(pair.order), limit, cell(pair.unknowns_per_wavelength, 4), cell(work)
    return [pair.space, pair.time, *numbers, "cheapest" * pair.is_cheapest]


def _in_latex(words: str) -> str:
    """Return a cell as LaTeX, with the sign for an infinite limit."""
    if words in ("inf", f"inf {interior.TAG}"):
        return words.replace("inf", r"$\infty$", 1)
    return text(words)


def _typeset(rows: list[list[str]], templates: Path | None) -> str:
    from .._latex.documents.page import ARTICLE, Page
    from .._latex.documents.table import Text, tabular
    from .._outputs.build import Layout

    Layout(False, templates).key()  # refuses a wrong template folder
    header, *body = (list(map(_in_latex, row)) for row in rows)
    groups = [[list(map(Text, row))] for row in body]
    return tabular(Page(ARTICLE, templates, ()), header, groups)


def run_compare(options: Namespace) -> Output:
    if options.assume or options.convention or options.engine or options.exact_decimals:
        raise InputError("compare takes no --assume, --convention, --engine or --exact-decimals.")
    asked = numbers(options, "tolerance", "k")
    spaces, times = _listed(options.space), _listed(options.time)
    pairs = compare(options.scheme, spaces, times, fix=settings(options), **asked)
    model = _first_model(options.scheme, spaces, times)
    rows = [asdict(pair) for pair in pairs]
    if model.line:
        note(
            f"This is for the interior scheme of {model.name} only. The boundary conditions may "
            "lower each limit: `dispgen stability` includes them."
        )
        rows = [row | {"interior_only": True} for row in rows]
    data = asked | {"pairs": rows, "method": "numeric"}
    shown = [_HEADER, *(_cells(pair, model) for pair in pairs)]
    if options.csv:
        writer = csv.DictWriter(file := io.StringIO(), rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return Output(data, file.getvalue(), is_source=True)
    if options.latex:
        return Output(data, _typeset(shown, options.templates), is_source=True)
    heading = "For an error in omega under {tolerance:g}, at k = {k:g} and 0.9 of each limit:"
    return Output(data, blocks(heading.format(**asked), table(shown)))
