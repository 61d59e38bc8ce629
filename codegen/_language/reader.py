"""A document to a model: every name resolved and every limit checked."""

from __future__ import annotations

import graphlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..errors import InputError, LimitError
from . import ends, limits, marching, structure
from .document import BUILTINS, Document, Entry
from .integrators import Integrator, override, read_integrator
from .markup import maths_markup
from .model import Model, Term, written_name
from .multipliers import check_multipliers
from .notation import Reader
from .source import Spot, suggestion
from .statements import with_statements
from .syntax import (
    DERIVATIVES,
    IMPLICIT,
    RESERVED,
    Equation,
    Grid,
    Name,
    Node,
    Number,
    calls,
    grids,
    knowns,
    names,
    walk,
)
from .tokens import is_name, plain_name
from .values import argument, check_sizes, real_number

_HINTS = {
    "i": "The imaginary unit is 1j.",
    "k": "k is allowed only in equations and terms.",
    "I": "The imaginary unit is 1j.",
    "dx": "dx and dt are not allowed here.",
    "dt": "dx and dt are not allowed here.",
}


def read_model(document: Document, time: Any = None) -> Model:
    """`time` replaces the document's integrator. Raises SchemeError at the first mistake."""
    keys = document.keys
    at = Spot(document.file)
    if "unknowns" not in keys:
        raise at.error("the key 'unknowns' is missing. Add unknowns = [\"q\"] at the top.")
    if not document.equations:
        raise at.error("the key 'equations' is missing. Add it above the first [table].")
    unknowns = _name_list(keys["unknowns"])
    at = document.equations[-1].key
    if not unknowns:
        raise keys["unknowns"].wrong("a list of one or more names")
    _at_most(unknowns, limits.UNKNOWNS, "unknowns", keys["unknowns"].at)
    parameters, positive = _parameters(document)

    reader = Reader(document, parameters, unknowns)
    lines = reader.equations
    defined = [line.left.name for line in lines if isinstance(line.left, Name)]
    pde = reader.pde({*parameters, *unknowns, *defined})
    _at_most(lines + pde, limits.EQUATIONS, "equations", at)
    equations = [line for line in lines if grids(line.residual)]
    constants = _constants([line for line in lines if not grids(line.residual)], pde, parameters)
    pde = [line for line in pde if not _defines(line, constants)]
    if not equations:
        raise at.error("no equation has a grid function. Write q[j] or q[n, j].")
    if is_backward := marching.is_backward(document):
        pde = list(map(marching.reflected_equation, pde))
        if not document.is_written_out:
            equations = list(map(marching.reflected_equation, equations))
    is_discrete = structure.is_discrete(equations, at, document.has_second_rates)
    integrator = _integrator(is_discrete, keys.get("time"), time, at)
    known = {*parameters, *constants, "pi"}
    for name, entry in document.tables["coefficients"].items():
        _new_name(name, entry.at, {*known, *unknowns})
    every = [grid for equation in equations for grid in grids(equation.residual)]
    _check_grid_names(every, known)
    letters = reader.letters(every, {*known, *unknowns})
    equations, functions = structure.grid_functions(equations, unknowns, at)

    model = Model(
        name=document.name,
        title=" ".join(keys["title"].text().value.split()) if "title" in keys else document.name,
        file="<built-in>" if Path(document.file).parent == BUILTINS else document.file,
        at=at,
        unknowns=unknowns,
        parameters=parameters,
        fixed={},
        exact_defaults=_exact_defaults(document),
        still_names=tuple(name for name, value in parameters.items() if value == 0),
        positive=positive,
        constants=constants,
        equations=tuple(equations),
        functions=functions,
        integrator=integrator,
        base={name: reader.expression(e.text()) for name, e in document.tables["base"].items()},
        pde=tuple(pde),
        pde_fields=structure.pde_fields(pde, unknowns, known | RESERVED) if pde else (),
        speed=reader.expression(keys["speed"].text()) if "speed" in keys else None,
        terms={},
        symbols={name: maths_markup(e.text()) for name, e in document.tables["symbols"].items()},
        map_axes=tuple(text.value for text in keys["map"].texts()) if "map" in keys else (),
        letters=letters,
        is_spectral=document.has_derivatives,
        is_backward=is_backward,
        remarks=(marching.REMARK,) if is_backward else (),
    )
    model = replace(model, terms=_terms(document, model, reader))
    if document.has_line:
        model = ends.with_line(model, document, reader)
    else:
        model = ends.with_coordinate_in_base(model)
    _check_names(model, document)
    _check_sizes(model)
    if model.line:
        model = ends.with_interior(model)
    return with_statements(model, document)


def fix_parameters(model: Model, values: Mapping[str, Any]) -> Model:
    """With these parameters no longer free, but given their exact values."""
    if not isinstance(values, Mapping):
        raise InputError("fix must map the names of parameters to values.")
    fixed = dict(model.fixed)
    for written, value in values.items():
        name = plain_name(str(written))
        if name not in model.parameters:
            state = "is already fixed." if name in fixed else "is not a parameter."
            raise InputError(f"'{name}' {state} {suggestion(name, model.parameters)}")
        fixed[name] = argument(value, name)
        if name in model.positive and fixed[name][1] <= 0:
            raise InputError(f"{name} must be positive, not {value}.")
    free = {name: value for name, value in model.parameters.items() if name not in fixed}
    model = replace(model, parameters=free, fixed=dict(sorted(fixed.items())))
    _check_sizes(model)
    return model


def with_swapped_indices(model: Model) -> Model:
    """The scheme with its time index read as that of space, and the other way round."""
    has_substeps = any(fraction.denominator > 2 for _, fraction, _ in model.functions)
    if not model.discrete or model.dimensions > 1 or has_substeps or model.idle_axes:
        raise InputError("only a scheme with one index in time and one in space can swap them.")

    def swap(node: Node) -> Node:
        if not isinstance(node, Grid) or node.time is None:
            return node
        return replace(node, name=written_name(node.name), time=node.space[0], space=(node.time,))

    lines = [equation.rewritten(swap) for equation in model.equations]
    equations, functions = structure.grid_functions(lines, model.unknowns, model.at)
    return replace(model, equations=tuple(equations), functions=functions, terms={})


def _at_most(items: Collection[Any], limit: int, what: str, at: Spot) -> None:
    """Raises LimitError if there are more."""
    if len(items) > limit:
        raise at.error(f"{len(items)} {what} are past the limit of {limit}.", LimitError)


def _new_name(name: str, at: Spot, taken: Collection[str] = ()) -> str:
    """The same name, once it is checked to be one, and free."""
    if name in RESERVED:
        raise at.error(f"'{name}' is reserved. Choose another name.")
    if not is_name(name):
        raise at.error(f"'{name[:50]}' is no name. Use letters, digits and _.")
    if name in taken:
        raise at.error(f"'{name}' is defined twice. Remove or rename one.")
    return name


def _name_list(entry: Entry) -> tuple[str, ...]:
    """Names that all differ."""
    listed: list[str] = []
    for text in entry.texts():
        listed.append(_new_name(plain_name(text.value.strip()), text.key, listed))
    return tuple(listed)


def _parameters(document: Document) -> tuple[dict[str, float], tuple[str, ...]]:
    """Their defaults, and the names of those that are positive."""
    table = document.tables["parameters"]
    _at_most(table, limits.PARAMETERS, "parameters", Spot(document.file))
    values = {_new_name(name, e.at): real_number(e.text(), name)[1] for name, e in table.items()}
    positive = _name_list(document.keys["positive"]) if "positive" in document.keys else ()
    for name in positive:
        if name not in values:
            at = document.keys["positive"].at
            raise at.error(f"'{name}' is not a parameter. {suggestion(name, values)}")
        if values[name] <= 0:
            raise table[name].at.error(f"{name} must be positive, not {values[name]:g}.")
    return values, positive


def _exact_defaults(document: Document) -> tuple[str, ...]:
    """Return the parameters whose default is typed with no long decimal, as 1/3 and 2*pi are."""
    exact = []
    for name, entry in document.tables["parameters"].items():
        node, _ = real_number(entry.text(), name)
        if not any(isinstance(part, Number) and part.rounding for part in walk(node)):
            exact.append(name)
    return tuple(exact)


def _defines(line: Equation, constants: Mapping[str, Node]) -> bool:
    """Whether a line of the pde is the definition of a constant."""
    return isinstance(line.left, Name) and constants.get(line.left.name) == line.right


def _constants(
    lines: list[Equation], pde: list[Equation], parameters: Collection[str]
) -> dict[str, Node]:
    """Those of the equations and of the pde, each after the ones that it uses."""
    defined: dict[str, Node] = {}
    for line in lines:
        if not isinstance(line.left, Name):
            raise line.at.error(
                "a line with no grid function defines a constant, as in c = sqrt(g*H). "
                "Grid functions need an index: q[j]."
            )
        defined[_new_name(line.left.name, line.at, {*parameters, *defined})] = line.right
    for line in pde * len(pde):  # again and again, since a line may use a later one
        known = {*parameters, *defined, "pi"}
        is_constant = all(name.name in known for name in names(line.right))
        if is_constant and isinstance(line.left, Name) and line.left.name not in known:
            defined[_new_name(line.left.name, line.at)] = line.right
    return {name: defined[name] for name in _in_order_of_use(dict(sorted(defined.items())))}


def _in_order_of_use(definitions: Mapping[str, Node]) -> list[str]:
    """Each name after those that its definition uses. Raises SchemeError for a cycle."""
    uses = {
        name: [used.name for used in names(node) if used.name in definitions]
        for name, node in definitions.items()
    }
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        raise definitions[cycle[0]].at.error(
            f"these definitions go round in a cycle: {' -> '.join(cycle)}."
        ) from None
    order: list[str] = []
    while len(order) < len(uses):
        order.append(next(n for n in uses if n not in order and set(uses[n]) <= set(order)))
    return order


def _integrator(discrete: bool, entry: Entry | None, time: Any, at: Spot) -> Integrator | None:
    """A method of lines must have one, and a fully discrete scheme must not."""
    entry = entry if time is None else override(time)
    if discrete and entry:
        raise entry.at.error("a scheme with time levels takes no integrator. Remove 'time'.")
    if not discrete and not entry:
        raise at.error('equations with ddt(...) need an integrator. Add time = "rk4" or another.')
    return read_integrator(entry) if entry else None


def _check_grid_names(every: Iterable[Grid], known: set[str]) -> None:
    """Neither a parameter nor a reserved name takes an index."""
    for grid in every:
        message = f"'{grid.name}' is not a grid function, so it takes no index."
        if grid.name in known:
            raise grid.at.error(f"{message} {structure.VARYING}")
        if grid.name in RESERVED:
            raise grid.at.error(message)


def _terms(document: Document, model: Model, reader: Reader) -> dict[str, Term]:
    """The named terms, each after those that it uses."""
    _at_most(document.terms, limits.TERMS, "terms", model.at)
    terms = {}
    for name, table in document.terms.items():
        at = next(iter(table.values())).at
        _new_name(name, at, model.matrix_terms())
        if "of" not in table:
            raise at.error(f"the term '{name}' needs the key 'of'.")
        of, per, exact = (
            reader.expression(table[key].text()) if key in table else None
            for key in ("of", "per", "exact")
        )
        assert of is not None
        if model.is_backward:
            of = marching.reflected(of)
            per = per and marching.reflected(per)
        if per is None and grids(of):
            home = replace(_at_home(model, model.unknowns[0]), at=at)
            if len(model.unknowns) > 1 or home.lattice not in model.functions:
                raise at.error(f"the term '{name}' needs 'per', as in per = \"{home}\".")
            per = home
        if per is not None and not (
            isinstance(per, Grid) and model.functions.get(per.lattice, per.name) in model.unknowns
        ):
            raise per.at.error(
                f"'per' must be an unknown with its index: {_at_home(model, model.unknowns[0])}."
            )
        if per is not None and not grids(of):
            raise per.at.error("'per' needs grid functions in 'of'. Remove it.")
        latex = maths_markup(table["latex"].text()) if "latex" in table else None
        terms[name] = Term(of, per, exact, latex)
    scalars = {*model.parameters, *model.constants}
    order = _in_order_of_use({name: t.of for name, t in terms.items() if name not in scalars})
    return {name: terms[name] for name in (*(n for n in terms if n in scalars), *order)}


def _at_home(model: Model, name: str) -> Grid:
    """A function at its own point of the cell, as a message should show it."""
    return model.grid(name, Fraction() if model.discrete else None)


def _check_names(model: Model, document: Document) -> None:
    """Each part of the file may hold only certain names, indices and derivatives."""
    written = {name for name, _, _ in model.functions}
    scalars = {*model.parameters, *model.constants, "pi"}
    stepless = model.stepless
    letters = model.letters
    hints = _HINTS | dict.fromkeys(("x", "t", letters.time, *letters.space), structure.VARYING)
    if model.line:
        others = "Coefficients that vary along two axes, or in time, are not analysed."
        hints |= dict.fromkeys(("y", "z", "t", letters.time, *letters.space[1:]), others)
    if model.dimensions > 1:
        hints["k"] = f"The wavenumbers are {', '.join(model.wavenumbers)}, in equations and terms."

    def check(node: Node, allowed: set[str], indexed: bool = False, *derivatives: str) -> None:
        for name in names(node):
            if name.name not in allowed:
                hint = hints.get(name.name, suggestion(name.name, allowed))
                if name.name in written and indexed:
                    hint = f"A grid function needs its index: {_at_home(model, name.name)}."
                elif name.name in scalars:
                    hint = "It depends on k, dx or dt, which are not allowed here."
                elif name.name not in (*RESERVED, *hints):
                    hint += " A parameter needs a default under [parameters]."
                raise name.at.error(f"unknown name '{name.name}'. {hint}")
        for grid in grids(node):
            if not indexed:
                raise grid.at.error("an index is not allowed here.")
            if grid.name not in written:
                raise grid.at.error(f"unknown name '{grid.name}'. {suggestion(grid.name, written)}")
            if (grid.time is None) == model.discrete:
                raise grid.at.error("this needs the same kind of indices as the equations.")
            if len(grid.space) != model.dimensions:
                raise grid.at.error("this needs as many indices as the equations have.")
        for call in calls(node, *{*DERIVATIVES, IMPLICIT}.difference(derivatives)):
            if call.op == IMPLICIT:
                raise call.at.error("implicit(...) marks a term of an equation, and nothing else.")
            if "ddx" in derivatives:
                raise call.at.error(f"the equations have no index for the axis {call.op[-1]}.")
            raise call.at.error(
                f"{call.op}(...) is not allowed here. Write out the difference, "
                "or name a 'space' method."
            )

    if taken := {*model.arguments} & {*scalars, *written, *model.pde_fields, *model.terms}:
        raise model.at.error(f"'{min(taken)}' is a step or a wavenumber here. Choose another name.")
    in_pde = model.derivatives
    in_equations = in_pde if model.is_spectral else ("ddt",)
    stepped = scalars | {*model.steps}
    waves = {*model.wavenumbers}
    for node in model.constants.values():
        check(node, stepped | waves)
    if model.speed:
        check(model.speed, stepped - model.in_k)
    for node in model.base.values():
        check(node, stepless | {"dx"} if knowns(node) else stepless)
    for node in model.integrator.entries if model.integrator else ():
        check(node, stepless)
    for equation in model.equations:
        check(equation.residual, stepped | waves, True, IMPLICIT, *in_equations)
        if model.in_k:
            check_multipliers(equation.residual, model.in_k)
    for node in model.line.expressions if model.line else ():
        check(node, stepped, True, "ddt")
    for node in (model.line and model.line.span) or ():
        check(node, stepless)
    for equation in model.pde:
        check(
            equation.residual,
            (stepped if model.line else stepless) | set(model.pde_fields),
            False,
            IMPLICIT,
            *in_pde,
        )
    for term in model.terms.values():
        for name in names(term.of):
            if name.name in scalars and name.name in model.terms:
                raise name.at.error(f"'{name.name}' is both a term and a value. Rename the term.")
        check(term.of, stepped | waves | {*model.terms}, True)
        if term.per:
            check(term.per, set(), True)
        if term.exact:
            check(term.exact, stepped | waves)
    fields = written | set(model.pde_fields)
    for key, entry in document.tables["base"].items():
        if key not in fields:
            raise entry.at.error(f"unknown name '{key}'. {suggestion(key, fields)}")


def _check_sizes(model: Model) -> None:
    """No expression may hold a number too large to work with."""
    nodes = (
        *(equation.residual for equation in (*model.equations, *model.pde)),
        *(model.line.expressions if model.line else ()),
        *model.base.values(),
        *(model.integrator.entries if model.integrator else ()),
        *(part for term in model.terms.values() for part in (term.of, term.exact) if part),
        *([model.speed] if model.speed else []),
    )
    check_sizes(model.constants, nodes, {name: v for name, (_, v) in model.fixed.items()})
