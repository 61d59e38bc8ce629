"""The same problem on a finer or a coarser mesh."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._language.line import Column
from .._language.model import Model
from .._language.syntax import Known, Node, Number, Operation, names, rewritten


def with_mesh(model: Model, cells: int) -> Model:
    """Return a scheme with a grid on another number of cells, with its coefficients in place.

    Columns of data are interpolated. A region that `where` chooses by the number of the point keeps
    its place and its share of the domain.
    """
    line = model.line
    assert line is not None and line.cells
    ratio = Fraction(line.cells, cells)
    sized = model.holding(["dx"])

    def on_the_old_mesh(node: Node) -> Node:
        if isinstance(node, Known) and node.name not in line.columns:
            return Operation(node.at, "*", (Number(node.at, ratio), node))
        return node

    def change(node: Node) -> Node:
        is_comparison = isinstance(node, Operation) and node.op in ("<", "<=")
        if is_comparison and sized.isdisjoint(name.name for name in names(node)):
            return rewritten(node, on_the_old_mesh)
        return node

    def interpolated(column: Column) -> Column:
        start = float(column.start)
        places = (start + np.arange(len(column.values) + cells - (line.cells or 0))) * float(ratio)
        values = np.interp(places, start + np.arange(len(column.values)), column.values)
        return replace(column, values=tuple(values.tolist()))

    model = model.rewritten(change)
    assert model.line is not None
    columns = {name: interpolated(column) for name, column in line.columns.items()}
    return replace(model, line=replace(model.line, cells=cells, columns=columns))
