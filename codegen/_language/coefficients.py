"""Coefficients that vary along the first axis: formulas in the point, lists and columns."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from ..errors import LimitError
from . import limits
from .columns import read_column
from .document import Entry
from .line import Column
from .source import Text
from .syntax import (
    COORDINATE,
    POINT,
    Known,
    Name,
    Node,
    Operation,
    grids,
    knowns,
    node_count,
    rewritten,
    shifted,
)
from .values import real_number

_FILE = re.compile(r"(.+\.(?:csv|tsv|txt))(?::(.+))?", re.IGNORECASE)


def read_coefficients(
    table: Mapping[str, Entry], expression: Callable[[Text], Node]
) -> tuple[dict[str, Node], dict[str, Column]]:
    """Those that are formulas, and those that are values."""
    formulas, columns = {}, {}
    for name, entry in table.items():
        value = entry.value.tolist() if hasattr(entry.value, "tolist") else entry.value
        if isinstance(value, list | tuple):
            columns[name] = _listed(name, replace(entry, value=value))
        elif isinstance(value, Mapping):
            given = entry.table(("file", "csv", "column"))
            if not (file := given.get("file") or given.get("csv")):
                raise entry.wrong('a formula, a list, or { file = "data.csv", column = "rho" }')
            heading = given["column"].text().value if "column" in given else None
            columns[name] = _from_file(name, entry, file.text().value, heading)
        elif found := _FILE.fullmatch(entry.text().value.strip()):
            columns[name] = _from_file(name, entry, *found.groups())
        else:
            formulas[name] = expression(entry.text())
            for grid in grids(formulas[name]):
                raise grid.at.error("a coefficient is known beforehand, so it holds no unknown.")
    return formulas, columns


def _listed(name: str, entry: Entry) -> Column:
    if not 0 < len(entry.value) <= limits.CELLS + 1:
        raise entry.at.error(f"a list takes from 1 to {limits.CELLS + 1} values.", LimitError)
    at, values = entry.at, []
    for number, item in enumerate(entry.value, 1):
        try:
            value = math.nan if isinstance(item, bool) else float(item)
        except (TypeError, ValueError, OverflowError):
            value = real_number(Text(str(item), at), f"value {number} of {name}")[1]
        if not math.isfinite(value):
            raise at.error(f"value {number} of {name} must be a finite number, not {item}.")
        values.append(value)
    return Column(tuple(values), at)


def _from_file(name: str, entry: Entry, file: str, heading: str | None) -> Column:
    """The path counts from the folder of the scheme file."""
    path = Path(entry.source.file).parent / file.strip().replace("\\", "/")
    return read_column(path, (heading or name).strip(), is_default=heading is None)


def with_formulas(node: Node, formulas: Mapping[str, Node], within: tuple[str, ...] = ()) -> Node:
    """With each coefficient that has a formula replaced by that, at its point."""

    def put_in(part: Node) -> Node:
        if not (isinstance(part, Known) and part.name in formulas):
            return part
        if part.name in within:
            cycle = " -> ".join((*within, part.name))
            raise part.at.error(f"these coefficients go round in a cycle: {cycle}.")
        formula = with_formulas(formulas[part.name], formulas, (*within, part.name))
        return shifted(formula, Fraction(), (part.offset,))

    if not knowns(node):
        return node
    found = rewritten(node, put_in)
    if node_count(found) > limits.EXPRESSION_SIZE:
        raise node.at.error(
            f"written out, this is past the limit of {limits.EXPRESSION_SIZE} operations.",
            LimitError,
        )
    return found


def coordinate(start: Node) -> Node:
    """x, as a formula in the point."""
    distance = Operation(start.at, "*", (Known(start.at, POINT), Name(start.at, "dx")))
    return Operation(start.at, "+", (start, distance))


def with_x_by_name(node: Node) -> Node:
    """Return an expression for display, with x in place of the formula that `coordinate` gives."""

    def change(part: Node) -> Node:
        match part:
            case Operation(
                op="+", args=(_, Operation(op="*", args=(Known() as j, Name(name="dx"))))
            ):
                if j.name == POINT and j.at == part.at:
                    return Known(part.at, COORDINATE, j.offset)
        return part

    return rewritten(node, change)


def with_starts(columns: Mapping[str, Column], used: list[Known]) -> dict[str, Column]:
    """A column is for the half points if it is read there."""
    found = {}
    for name, column in columns.items():
        reads = {known.offset % 1: known for known in used if known.name == name}
        if len(reads) > 1:
            raise reads[Fraction(1, 2)].at.error(
                f"'{name}' has one value a cell, and is read at whole and at half points. Write "
                f"out the mean that you want, such as ({name}[j] + {name}[j+1])/2."
            )
        found[name] = replace(column, start=next(iter(reads), Fraction()))
    return found
