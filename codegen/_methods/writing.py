"""A document with methods by name, as one with its equations written out."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from .._language.document import Document, Entry
from .._language.integrators import Additive
from .._language.model import Model, written_name
from .._language.parser import parse_expression
from .._language.reader import read_model
from .._language.scripts import mentioned_axes
from .._language.source import Spot, Text
from .._language.space import NamedMethod, Part, Space
from .._language.syntax import RESERVED, names
from .._language.tableaux import NEWMARK
from .._language.tokens import plain_name, statements
from .._symbol.linearise import Lineariser, scalars
from .._symbol.printing import as_text
from .._symbol.sloping_base import about_sloping_base
from . import constraints
from .imex import stepped
from .linear import Linear, Row, linearised, of_first_order, without_definitions
from .newmark import three_levels
from .space import discretised

_LEAPFROG = (
    "leapfrog acts on the first-order system for the function and its rate, so its limit is half "
    'that of the usual three-level scheme for u_tt. For that one, choose time = "newmark".'
)


def written_out(
    document: Document, time: Any, space: Space | None, stepping: str, imex: Additive | None
) -> Model:
    """`stepping` is the name of the integrator in `time`, or else in the document."""
    is_newmark = stepping == NEWMARK
    is_stepped = bool(imex) or is_newmark
    draft = replace(
        document if document.equations else _with_placeholders(document),
        terms={},
        identities=[],
        has_derivatives=bool(space),
        is_draft=True,
        has_second_rates=is_newmark,
    )
    model = read_model(draft, "euler" if is_stepped else time)
    if has_varying_base := model.has_varying_base:
        model = about_sloping_base(model)
    known, remarks = scalars(model), list(model.remarks)
    linear = linearised(model, known, of_pde=not document.equations)
    if not document.equations:
        linear = without_definitions(linear, 2 if space and space.has_elements else math.inf)
        linear = linear if is_newmark else of_first_order(linear, {*known})
        if stepping == "leapfrog" and len(linear.unknowns) > len(model.unknowns):
            remarks.append(_LEAPFROG)
    taken = {*known, *RESERVED, *linear.functions, *model.pde_fields, *document.terms}
    method = NamedMethod(space, stepping * is_stepped, (), {}, linear.is_discrete)
    if space:
        linear, method = _in_space(model, linear, method, space, taken)
    if not (is_stepped or linear.is_discrete) and (free := constraints.projected(linear, taken)):
        linear = free
        remarks.append(constraints.REMARK)
    base = {name: Lineariser(model, known).value(node) for name, node in model.base.items()}
    written = partial(_sum, model, base, linear.is_discrete or is_stepped)
    if imex:
        lines = stepped(linear, imex, written, taken)
    else:
        lines = [f"{written(r)} = 0" for r in (three_levels(linear) if is_newmark else linear.rows)]
    document = _with_lines(document, [*_constants(document, model), *lines], linear.unknowns)
    if is_stepped:
        document.keys.pop("time", None)
    document.has_derivatives = bool(space and space.family == "spectral")
    found = read_model(document, None if is_stepped else time)
    if has_varying_base:
        found = replace(found, base=model.base, pde=model.pde)
    return replace(found, method=method if space or is_stepped else None, remarks=tuple(remarks))


def _in_space(
    model: Model, linear: Linear, method: NamedMethod, space: Space, taken: set[str]
) -> tuple[Linear, NamedMethod]:
    if not any(any(term.counts) for row in linear.rows for term in row):
        raise space.at.error(
            "a space method needs a ddx: in the equations, or in the pde if there are none."
        )
    node, known = parse_expression(space.correction), scalars(model)
    if stray := [used.name for used in names(node) if used.name not in model.stepless]:
        raise space.at.error(f"'{stray[0]}' is not a parameter.")
    defaults = {known[name]: value for name, value in model.parameters.items()}
    correction = Lineariser(model, known).value(node)
    sizes = [known[name] for name in model.cell_sizes]
    linear, rows, fields = discretised(linear, space, correction, defaults, taken, sizes)
    if space.has_elements:
        method = replace(method, rows=tuple(_parts(row, space.at) for row in rows), fields=fields)
    return linear, method


def _constants(document: Document, model: Model) -> list[str]:
    """Their definitions, but for those that the pde makes again."""
    texts = document.keys["pde"].texts() if "pde" in document.keys else []
    pde, known = "\n".join(text.value for text in texts), scalars(model)
    in_pde = set(map(plain_name, re.findall(r"^\s*(\w+)\s*=", pde, re.MULTILINE)))
    return [f"{n} = {as_text(known[n])}" for n in model.constants if n not in in_pde]


def _with_lines(document: Document, lines: Sequence[str], unknowns: Sequence[str]) -> Document:
    keys, at = dict(document.keys), Spot(f"{document.file}, written out")
    keys["unknowns"] = Entry(list(unknowns), ("unknowns",), keys["unknowns"].source)
    equations = [Text(line, at) for line in lines]
    return replace(document, keys=keys, equations=equations, is_written_out=True)


def _parts(row: Row, at: Spot) -> tuple[Part, ...]:
    weights = (parse_expression(Text(as_text(slope), at)) for slope in row.values())
    return tuple(
        Part(weight, term.function, term.time, term.counts, term.is_implicit)
        for weight, term in zip(weights, row, strict=True)
    )


def _with_placeholders(document: Document) -> Document:
    """Equations that only give each unknown its indices: one for each axis that the pde has."""
    keys, at = document.keys, Spot(document.file)
    if "pde" not in keys or "unknowns" not in keys:
        raise at.error("a space method needs 'unknowns', and a 'pde' or 'equations' with ddx.")
    unknowns = [text.value for text in keys["unknowns"].texts()]
    if not unknowns:
        raise keys["unknowns"].wrong("a list of at least one name")
    lines = [line for text in keys["pde"].texts() for line in statements(text)]
    named = mentioned_axes(lines, {*unknowns, *document.tables["parameters"]})
    axes = 3 if "z" in named else 2 if "y" in named else 1
    given = keys["indices"].table(("t", "x", "y", "z")) if "indices" in keys else {}
    letters = [given[a].text().value for a in "xyz" if a in given] or ("j", "ij", "ijk")[axes - 1]
    if {*letters} & {*unknowns, *document.tables["parameters"]}:
        letters = "xyz"[:axes]
    rates = [Text(f"ddt({name}[{', '.join(letters)}]) = 0", at) for name in unknowns]
    return replace(document, equations=rates)


def _sum(model: Model, base: Mapping[str, sp.Expr], has_levels: bool, row: Row) -> str:
    """In the departures from the base state, with each shared factor written once."""
    groups: dict[sp.Expr, list[str]] = {}
    for term, slope in row.items():
        text = str(model.grid(term.function, term.time if has_levels else None, term.offset))
        rest, is_rate = base.get(written_name(term.function), 0), term.time and not has_levels
        for axis, count in zip(model.axes, term.counts, strict=True):
            text = f"dd{axis}(" * count + text + ")" * count
        if is_rate:
            text = f"ddt({text})"
        elif rest != 0 and not any(term.counts):
            text = f"({text} - ({as_text(rest)}))"
        for part in sp.Add.make_args(slope):
            number, factor = part.as_coeff_Mul()
            weight = f"{abs(number)}*" * (abs(number) != 1)
            groups.setdefault(factor, []).append(f"{'-' if number < 0 else '+'} {weight}{text}")
    sums = {factor: " ".join(terms).removeprefix("+ ") for factor, terms in groups.items()}
    return " + ".join(total if f == 1 else f"({as_text(f)})*({total})" for f, total in sums.items())
