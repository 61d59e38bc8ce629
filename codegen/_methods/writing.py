"""A document with methods by name, as one with its equations written out."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from .._language.document import Document, Entry
from .._language.integrators import Additive
from .._language.model import Model, written_name
from .._language.parser import parse_expression
from .._language.reader import read_model
from .._language.source import Spot, Text
from .._language.space import NamedMethod, Part, Space
from .._language.syntax import RESERVED, names
from .._language.tokens import plain_name
from .._symbol.linearise import Lineariser, scalars
from .imex import stepped
from .linear import Row, linearised
from .space import discretised


class _Printer(StrPrinter):
    """In the language of scheme files."""

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "1j"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_sign(self, sign: sp.Expr) -> str:
        return "(({0})/abs({0}))".format(self._print(sign.args[0]))

    def _print_Function(self, call: sp.Expr) -> str:
        return f"{call.func.__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_Function  # min and max


def written_out(
    document: Document, time: Any, space: Space | None, imex: Additive | None
) -> tuple[Document, NamedMethod]:
    keys, of_pde = dict(document.keys), not document.equations
    draft = _with_placeholders(document) if of_pde else document
    draft = replace(draft, terms={}, identities=[], has_derivatives=bool(space), keeps_marks=True)
    model = read_model(draft, "euler" if imex else time)
    known = scalars(model)
    linear = linearised(model, known, of_pde)
    if space and not any(any(term.counts) for row in linear.rows for term in row):
        raise space.at.error(
            "a space method needs a ddx: in the equations, or in the pde if there are none."
        )
    taken = {*known, *RESERVED, *linear.functions, *model.pde_fields, *document.terms}
    method = NamedMethod(space, imex.name if imex else "", (), {}, linear.is_discrete)
    if space:
        node = parse_expression(space.correction)
        if stray := [used.name for used in names(node) if used.name not in model.stepless]:
            raise space.at.error(f"'{stray[0]}' is not a parameter.")
        defaults = {known[name]: value for name, value in model.parameters.items()}
        correction = Lineariser(model, known).value(node)
        linear, rows, fields = discretised(linear, space, correction, defaults, taken)
        if space.has_elements:
            method = replace(
                method, rows=tuple(_parts(row, space.at) for row in rows), fields=fields
            )
    base = {name: Lineariser(model, known).value(node) for name, node in model.base.items()}
    written = partial(_sum, model, base, linear.is_discrete or bool(imex))
    lines = (
        stepped(linear, imex, written, taken)
        if imex
        else [f"{written(row)} = 0" for row in linear.rows]
    )
    # The pde defines its own constants again.
    pde = "\n".join(text.value for text in keys["pde"].texts()) if "pde" in keys else ""
    in_pde = set(map(plain_name, re.findall(r"^\s*(\w+)\s*=", pde, re.MULTILINE)))
    lines[:0] = [
        f"{name} = {_Printer().doprint(known[name])}"
        for name in model.constants
        if name not in in_pde
    ]
    keys["unknowns"] = Entry(list(linear.unknowns), ("unknowns",), keys["unknowns"].source)
    if imex:
        keys.pop("time", None)
    at = Spot(f"{document.file}, written out")
    is_spectral = bool(space and space.family == "spectral")
    equations = [Text(line, at) for line in lines]
    return replace(document, keys=keys, equations=equations, has_derivatives=is_spectral), method


def _parts(row: Row, at: Spot) -> tuple[Part, ...]:
    weights = (parse_expression(Text(_Printer().doprint(slope), at)) for slope in row.values())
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
    code = (
        line.partition("#")[0] for text in keys["pde"].texts() for line in text.value.split("\n")
    )
    if not unknowns:
        raise keys["unknowns"].wrong("a list of at least one name")
    words = set(re.findall(r"[\w{]+", " ".join(code))) - {*unknowns, *document.tables["parameters"]}
    derivatives = "".join(word for w in words for word in re.findall(r"(?:^dd|_\{?)([txyz]+)$", w))
    axes = 3 if "z" in derivatives else 2 if "y" in derivatives else 1
    given = keys["indices"].table(("t", "x", "y", "z")) if "indices" in keys else {}
    letters = [given[a].text().value for a in "xyz" if a in given] or ("j", "ij", "ijk")[axes - 1]
    if {*letters} & {*unknowns, *document.tables["parameters"]}:
        letters = "xyz"[:axes]
    lines = [Text(f"ddt({name}[{', '.join(letters)}]) = 0", at) for name in unknowns]
    return replace(document, equations=lines)


def _sum(model: Model, base: Mapping[str, sp.Expr], has_levels: bool, row: Row) -> str:
    """In the departures from the base state, with each shared factor written once."""
    groups: dict[sp.Expr, list[str]] = {}
    for term, slope in row.items():
        text = str(model.grid(term.function, term.time if has_levels else None, term.offset))
        rest, is_rate = base.get(written_name(term.function), 0), term.time and not has_levels
        for axis, count in zip("xyz", term.counts, strict=False):
            text = f"dd{axis}(" * count + text + ")" * count
        if is_rate:
            text = f"ddt({text})"
        elif rest != 0 and not any(term.counts):
            text = f"({text} - ({_Printer().doprint(rest)}))"
        for part in sp.Add.make_args(slope):
            number, factor = part.as_coeff_Mul()
            weight = f"{abs(number)}*" * (abs(number) != 1)
            groups.setdefault(factor, []).append(f"{'-' if number < 0 else '+'} {weight}{text}")
    sums = {factor: " ".join(terms).removeprefix("+ ") for factor, terms in groups.items()}
    return " + ".join(
        total if f == 1 else f"({_Printer().doprint(f)})*({total})" for f, total in sums.items()
    )
