"""A method by name, as its reader knows it: its unknowns, and its mass and stiffness matrices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import sympy as sp

from ..._language.parser import parse_expression
from ..._language.space import JUMP, NamedMethod, Part, Space
from ..._language.syntax import index
from ..._language.tableaux import TITLES
from ..._methods.space import stencils_of
from ..._methods.stencils import Blocks
from ..math import notation
from ..math.presenter import Line
from ..math.setter import Setter, natural_width
from ..math.tree import Formula, Matrix, Product, added, times
from .case import Case
from .display import display, fits, statements
from .page import Page

_FAMILIES = {
    "centred": "centred differences of order {}",
    "upwind": "upwind differences of order {}",
    "spectral": "the exact derivative of each wave",
    "dg": "the discontinuous Galerkin method of degree {}",
    "dgsem": "the discontinuous Galerkin method of degree {}, with the Lobatto-lumped mass",
    "fem": "continuous finite elements of degree {}",
    "sem": "continuous finite elements of degree {}, with the Lobatto-lumped mass",
}
_FLUXES = {"upwind": "upwind", "central": "central", "rusanov": "Rusanov"}
_OPERATORS = {0: "M", 1: "K", 2: "L", JUMP: "J"}  # by their count of derivatives
_NAME = 3.5  # ems, of the name of a matrix and the space about it


def integrator_of(case: Case) -> tuple[str, str] | None:
    """Its title and its prose. None for a scheme whose step is written out in its file."""
    model = case.model
    name = model.integrator.name if model.integrator else model.method and model.method.stepping
    return TITLES[name] if name else None


def has_elements(case: Case) -> bool:
    """Whether it is a Galerkin method by name."""
    method = case.model.method
    return bool(method and method.space and method.space.has_elements)


def description(case: Case) -> str:
    """Such as "the discontinuous Galerkin method of degree 3, with the upwind flux, and ..."."""
    method, integrator = case.model.method, integrator_of(case)
    if method is None:
        return ""
    parts = [f"{_space(case, method.space)} in space"] if method.space else []
    parts += [f"{notation.text(integrator[1])} in time"] if integrator else []
    return ", and ".join(parts)


def _space(case: Case, space: Space) -> str:
    words = _FAMILIES[space.family].format(space.order)
    if space.correction.value != "0":
        correction = Setter()(case.written(parse_expression(space.correction)))
        words = f"flux reconstruction of degree {space.order}, with the correction ${correction}$"
    if space.has_flux:
        words += f" {'and' if ', with' in words else 'with'} the {_FLUXES[space.flux]} flux"
    return words


def passage(page: Page, case: Case) -> str:
    """For elements, the equations in matrices. Differences are best read as they are written."""
    method = case.model.method
    if method is None:
        return ""
    context: dict[str, object] = {"description": description(case), "equations": ""}
    if method.space and method.space.has_elements:
        context |= _elements(page, case, method, method.space)
    return case.render(page, "method", name=case.name, **context)


def _elements(page: Page, case: Case, method: NamedMethod, space: Space) -> dict[str, object]:
    correction = case.derivation.symbol.constant(parse_expression(space.correction))
    stencils = stencils_of(space, correction)
    used = {count for row in method.rows for part in row for count in part.counts}
    blocks = {
        count: stencils.dissipation if count == JUMP else stencils.derivative(count)
        for count in _OPERATORS
        if count in used
    }
    equations: list[Line] = [
        (added(*(_part(case, part) for part in row)), "0") for row in method.rows
    ]
    names = [case.notation[name] for name in next(iter(method.fields.values()))]
    if len(names) > 4:
        names = [*names[:2], r"\ldots", names[-1]]
    matrices = list(_matrices(page, case, blocks))
    return {
        "equations": display(page, case.key("method", "equations"), equations),
        "matrices": statements(page, case.key("method", "matrices"), matrices),
        "operators": {_OPERATORS[count]: _operator(case, count) for count in blocks},
        "field": case.notation[next(iter(method.fields))],
        "vector": _vector(case, next(iter(method.fields))),
        "unknowns": ", ".join(names),
        "has_others": len(method.fields) > 1,
        "cell": ", ".join(map(notation.symbol, case.model.letters.space)),
        "axes": case.model.dimensions,
        "degree": space.order,
        "is_continuous": not space.has_flux,
        "has_flux_matrix": not case.model.discrete,
        "has_implicit_part": any(part.is_implicit for row in method.rows for part in row),
    }


def _operator(case: Case, count: int) -> str:
    """With a hat if the file has a parameter of that letter."""
    letter = _OPERATORS[count]
    return case.own(letter).replace(letter, rf"\mathsf{{{letter}}}")


def _vector(case: Case, field: str) -> str:
    return rf"\boldsymbol{{{case.notation[field]}}}"


def _part(case: Case, part: Part) -> Formula:
    """Its weight over the cell sizes, times an operator for each axis, times the unknowns."""
    model, known = case.model, case.derivation.known
    weight = case.derivation.symbol.constant(part.weight)
    for size, count in zip(model.cell_sizes, part.counts, strict=True):
        weight /= known[size] ** abs(count)
    operator = r" \otimes ".join(_operator(case, count) for count in part.counts)
    if model.dimensions > 1:
        operator = f"({operator})"
    cell = ", ".join(map(notation.symbol, model.letters.space))
    vector = f"{_vector(case, part.function)}_{{{cell}}}"
    if model.method and model.method.has_levels:
        vector += f"^{{{index(notation.symbol(model.letters.time), part.time)}}}"
    elif part.time:
        vector = rf"\partial_t{f'^{part.time}' * (part.time > 1)} {vector}"
    term: Formula = Product((operator, vector))
    if part.is_implicit:
        term = rf"\underline{{{Setter()(term)}}}"
    return times(case.formula(weight), term)


def _matrices(page: Page, case: Case, blocks: Mapping[int, Blocks]) -> Iterator[str]:
    """The lines of those of each operator. None at all if one is too large for a line."""
    limit, named = page.measures.display, []
    for count, by_offset in blocks.items():
        own = {at: _matrix(case, block) for at, block in sorted(by_offset.items()) if any(block)}
        if not all(fits(matrix, limit - _NAME) for matrix in own.values()):
            return
        named.append([(f"{_operator(case, count)}_{{{at}}}", matrix) for at, matrix in own.items()])
    for matrices in named:
        line, used = list[str](), 0.0
        for name, matrix in matrices:
            needed = natural_width(matrix) + _NAME
            if line and used + needed > limit:
                yield r", \quad ".join(line)
                line, used = [], 0.0
            entries = Setter()(matrix) if len(matrix.rows) > 1 else Setter()(matrix.rows[0][0])
            line.append(f"{name} = {entries}")
            used += needed
        yield r", \quad ".join(line)


def _matrix(case: Case, block: sp.Matrix) -> Matrix:
    def entry(value: sp.Expr) -> Formula:
        return str(value) if value.is_Rational else case.formula(value)

    return Matrix(tuple(tuple(map(entry, row)) for row in block.tolist()))
