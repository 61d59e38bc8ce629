"""The keys `boundary`, `grid` and `coefficients`, read into a model's line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from .._notes import note
from ..errors import InputError, LimitError
from . import coefficients, evaluation, limits, marching
from .document import Document, Entry
from .line import ENDS, Column, Line
from .model import Model
from .notation import Reader
from .parser import parse_expression
from .source import Spot, Text
from .syntax import (
    COORDINATE,
    LAST,
    POINT,
    Equation,
    Grid,
    Known,
    Name,
    Node,
    Number,
    Operation,
    calls,
    grids,
    knowns,
    rewritten,
    shifted,
)
from .values import argument, decimal, real_number

_FAR = 1e30  # cells from each end: past any layer, in any units


def with_line(model: Model, document: Document, reader: Reader) -> Model:
    """Its equations and its pde still hold the coefficients that vary."""
    formulas, columns = coefficients.read_coefficients(
        document.tables["coefficients"], reader.expression
    )
    if document.is_draft:  # a method by name writes the coefficients out by their names
        for known in (known for node in model.base.values() for known in knowns(node)):
            raise known.at.error(
                "on a bounded domain, a method by name takes no base state that varies. Write out "
                "the differences."
            )
        return _with_formulas(model, reader.formulas)
    cells, span = _grid(document.tables["grid"])
    start = span[0] if span else Number(model.at, Fraction())
    formulas |= reader.formulas | {COORDINATE: coefficients.coordinate(start)}
    _note_staggered_coordinates(model)
    ends = {end: _lines(model, reader, end, e) for end, e in _ends(document.tables["boundary"])}
    line = Line(model.equations, ends, columns, cells, span, True, model.equations, formulas)
    model = _with_formulas(replace(model, line=line), formulas)
    assert model.line is not None
    used = [known for node in model.line.expressions for known in knowns(node)]
    for (_, _, half_cells), function in model.functions.items():
        offset = Fraction(half_cells[0], 2)
        used += [known.moved(offset) for known in knowns(model.base.get(function, start))]
    for node in model.line.expressions:
        for choice in (call for call in calls(node, "where") if not knowns(call.args[0])):
            raise choice.at.error("where(...) chooses by the point. For other choices, use max.")
        for choice in (call for call in calls(node, "where") if grids(call.args[0])):
            raise choice.at.error("where(...) chooses by the point, and not by the solution.")
    if model.is_spectral or model.in_k:
        raise model.at.error("a spectral scheme is periodic, so it takes no ends and no grid.")
    return replace(model, line=replace(model.line, columns=coefficients.with_starts(columns, used)))


def with_coordinate_in_base(model: Model) -> Model:
    """Return a scheme with no grid, with x in its base state as the coordinate if it is free."""
    if "x" in (*model.parameters, *model.constants):
        return model

    def change(node: Node) -> Node:
        is_coordinate = isinstance(node, Name) and node.name == "x"
        return coefficients.coordinate(Number(node.at, Fraction())) if is_coordinate else node

    return replace(model, base={name: rewritten(n, change) for name, n in model.base.items()})


def _with_formulas(model: Model, formulas: Mapping[str, Node]) -> Model:
    def change(node: Node) -> Node:
        return coefficients.with_formulas(node, formulas) if isinstance(node, Known) else node

    constant = (*model.constants.values(), *filter(None, [model.speed]))
    for node in (*constant, *(term.of for term in model.terms.values())):
        for known in knowns(node):
            raise known.at.error(
                "this varies along the grid, which only the equations, the pde, the base state "
                "and the boundary conditions may do. Name it under [coefficients]."
            )
    return model.rewritten(change)


def _note_staggered_coordinates(model: Model) -> None:
    for equation in model.equations:
        is_staggered = any(grid.space[0] % 1 for grid in grids(equation.left)[:1])
        plain = (k for k in knowns(equation.residual) if k.name == COORDINATE and not k.offset)
        if is_staggered and any(plain):
            letter = model.letters.space[0]
            note(f"In every equation, x is that of the point {letter}. For a half point, add dx/2.")


def _grid(table: Mapping[str, Entry]) -> tuple[int | None, tuple[Node, Node] | None]:
    for key in table.keys() - {"cells", "x"}:
        raise table[key].at.error("a grid has the keys cells and x. Other axes stay periodic.")
    if not table:
        return None, None
    if "cells" not in table:
        raise table["x"].at.error("a grid needs its number of cells, as in cells = 100.")
    cells = _cell_count(real_number(table["cells"].text(), "cells")[1], table["cells"].at)
    if "x" not in table:
        return cells, None
    texts = table["x"].texts()
    if len(texts) == 1:
        texts = [Text(part, texts[0].key) for part in texts[0].value.split(":")]
    if len(texts) != 2:
        raise table["x"].wrong('its two ends, as in "0:1"')
    return cells, (parse_expression(texts[0]), parse_expression(texts[1]))


def _cell_count(count: float, at: Spot) -> int:
    if count > limits.CELLS:
        raise at.error(f"{count:.0f} cells are past the limit of {limits.CELLS}.", LimitError)
    if count < 2 or count % 1:
        raise at.error(f"the cells must be a whole number from 2 up, not {count:g}.")
    return int(count)


def _ends(table: Mapping[str, Entry]) -> Iterator[tuple[str, Entry]]:
    for key, entry in table.items():
        if key.lower() not in ENDS:
            raise entry.at.error(
                "a boundary has the ends left and right, on the first axis. Other axes stay "
                "periodic, since corners are not analysed."
            )
        yield key.lower(), entry


def _lines(model: Model, reader: Reader, end: str, entry: Entry) -> tuple[Equation, ...]:
    """A line with no time level holds at every level."""

    def with_level(node: Node) -> Node:
        if isinstance(node, Grid) and node.time is None and model.discrete:
            return replace(node, time=Fraction())
        return node

    lines = [line for text in entry.texts() for line in reader.boundary(text, end, model.letters)]
    for line in lines:
        levels = {grid.time is None for grid in grids(line.residual)}
        if not levels:
            raise line.at.error("a boundary line needs a value to give, as in u[0] = 0.")
        if model.discrete and (len(levels) > 1 or calls(line.residual, "ddt")):
            raise line.at.error("the scheme has time levels, so give each value here its level.")
    if model.is_backward:
        lines = list(map(marching.reflected_equation, lines))
    lines = [line.rewritten(with_level) for line in lines]
    return (*lines, *_at_other_levels(model, lines, end))


def _at_other_levels(model: Model, lines: list[Equation], end: str) -> Iterator[Equation]:
    """A ghost value is given at the fractions of a step too, if an equation reads it there."""
    given = {(one.left.lattice, one.left.space[0]) for one in lines if isinstance(one.left, Grid)}
    outwards = -1 if end == "left" else 1
    for line in lines:
        if not isinstance(line.left, Grid) or line.left.space[0] * outwards <= 0:
            continue
        for fraction in {lattice[1] for lattice in model.functions} - {line.left.lattice[1]}:
            later = partial(shifted, time=fraction - line.left.lattice[1], space=model.origin)
            copy = Equation(later(line.left), later(line.right), is_implied=True)
            ghost = grids(copy.left)[0]
            exists = all(grid.lattice in model.functions for grid in grids(copy.residual))
            if exists and (ghost.lattice, ghost.space[0]) not in given:
                yield copy


def with_interior(model: Model) -> Model:
    """With the equations that hold far from the ends, if their coefficients are constant there."""
    assert model.line is not None
    has_varying_base = model.line.cells and model.has_varying_base
    if not (has_varying_base or any(knowns(e.residual) for e in (*model.equations, *model.pde))):
        return model
    far = partial(_far_from_the_ends, model, model.line.columns)
    equations = tuple(Equation(far(one.left), far(one.right)) for one in model.equations)
    pde = tuple(Equation(far(one.left), far(one.right)) for one in model.pde)
    if model.line.cells or any(knowns(one.residual) for one in (*equations, *pde)):
        return replace(model, pde=(), pde_fields=(), line=replace(model.line, has_interior=False))
    return replace(model, equations=equations, pde=pde)


def _far_from_the_ends(model: Model, columns: Mapping[str, Column], node: Node) -> Node:
    """A column keeps its last value, and each choice takes the side that it takes there."""
    values = evaluation.with_constants(model, {**model.parameters, "dx": 1.0, "dt": 1.0})

    def value(part: Node) -> float:
        places = {POINT: _FAR, LAST: 2 * _FAR}
        with np.errstate(all="ignore"):
            return float(np.real(evaluation.evaluate(part, values, lambda k: places[_name(k)])))

    def settled(part: Node) -> Node:
        if isinstance(part, Known) and part.name in columns:
            return Number(part.at, decimal(columns[part.name].values[-1]))
        if isinstance(part, Operation) and part.op == "where":
            return part.args[1 if value(part.args[0]) else 2]
        if isinstance(part, Operation) and part.op in ("min", "max") and not grids(part):
            best = (min if part.op == "min" else max)(part.args, key=value)
            constant = tuple(arg for arg in part.args if not knowns(arg))
            if knowns(part) and best in constant:
                return replace(part, args=constant) if constant[1:] else best
        return part

    return rewritten(node, settled)


def _name(node: Node) -> str:
    assert isinstance(node, Known)
    return node.name


def check_grid_size(model: Model) -> None:
    """Raise LimitError for a grid that would take too much time and memory."""
    cells = (model.line and model.line.cells) or 0
    unknowns, waves = len(model.unknowns), limits.TANGENTIAL_WAVES[model.dimensions - 1]
    if cells * unknowns * waves > limits.GRID_SIZE:
        raise LimitError(
            f"{cells} cells × {unknowns} unknowns × {waves} tangential wavenumbers are past the "
            f"limit of {limits.GRID_SIZE}. Give --cells {limits.GRID_SIZE // (unknowns * waves)} "
            "or fewer."
        )


def with_cells(model: Model, cells: object) -> Model:
    """On a grid of so many cells. A scheme with no ends is then on a ring."""
    if cells is None:
        return model
    count = _cell_count(argument(cells, "cells")[1], Spot("argument"))
    if model.is_spectral or model.in_k:
        raise InputError("a spectral scheme takes no number of cells.")
    line = model.line or Line(model.equations, {}, {})
    return with_interior(replace(model, equations=line.equations, line=replace(line, cells=count)))
