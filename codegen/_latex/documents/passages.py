"""The passages of prose and displayed formulas that describe a scheme and its modes."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from codegen._algebra.axes import DX
from codegen._algebra.tidy import tidy
from codegen._formulas.symbolic import Diagonalisation, monic
from codegen._language.syntax import names, walk
from codegen._latex.documents.case import Case
from codegen._latex.documents.display import display, matrix_lines, statements
from codegen._latex.documents.page import Page
from codegen._latex.math import condition as typeset_condition
from codegen._latex.math import notation
from codegen._latex.math.notation import scripted
from codegen._latex.math.presenter import Line, mode_lines
from codegen._latex.math.setter import Setter
from codegen._latex.math.tree import Formula, Power, Product, added, by_powers, times
from codegen._latex.math.written import written
from codegen._studies.accuracy.modified import modified_equation
from codegen._studies.conditions.formula import formula
from codegen._symbol.rows import Row
from codegen.errors import InputError

_MODIFIED_ORDER = 4
_PRINTABLE_NODES = 8000  # about ten pages


def stencils(page: Page, family: Sequence[Case]) -> str:
    """What the schemes of a family share, and then what each has of its own."""
    first, model = family[0], family[0].model
    if sum(1 for line in model.equations for _ in walk(line.residual)) > _PRINTABLE_NODES:
        return notation.sentence(f"the equations of {model.name} are too long to print.")
    shared = [line for line in first.stencils() if all(line in c.stencils() for c in family)]
    common = [p for p in first.description(True) if all(p in c.description(True) for c in family)]
    equations = display(page, first.key("stencils", "equations"), shared)
    own = [
        (
            case.name,
            [paragraph for paragraph in case.description(True) if paragraph not in common],
            display(
                page, case.key("stencils", "own"), [x for x in case.stencils() if x not in shared]
            ),
        )
        for case in family
        if len(family) > 1
    ]
    base = (f"${first.notation[n]} = {Setter()(first.written(v))}$" for n, v in model.base.items())
    terms = {name: line for case in family for name, line in _term_definitions(case).items()}
    return first.render(
        page,
        "stencils",
        description=common,
        shared=equations,
        own=own,
        base=", ".join(base),
        terms=display(page, first.key("stencils", "definitions"), terms),
    )


def _term_definitions(case: Case) -> dict[str, Line]:
    model, lines = case.model, dict[str, Line]()
    symbols = {n: case.term_symbol(n) for n in model.terms if n not in case.derivation.known}
    for name, term in model.terms.items():
        symbol, of = case.term_symbol(name), written(term.of, case.notation, symbols)
        parts = [symbols[used.name] for used in names(term.of) if used.name in symbols]
        if term.per:
            lines[name] = of, Product((symbol, case.written(term.per)))
        elif not parts or not all(part in symbol for part in parts):  # else it spells itself out
            lines[name] = symbol, of
    return lines


def entries(case: Case, matrix: sp.ImmutableMatrix) -> list[list[Formula]]:
    return [[case.formula(entry) for entry in row] for row in matrix.tolist()]


def polynomial(case: Case, factors: Sequence[Sequence[sp.Expr]], variable: str) -> Formula:
    """Factored, each factor by falling powers."""
    parts: list[Formula] = []
    for factor in dict.fromkeys(map(tuple, factors)):
        total = added(*reversed(by_powers(list(map(case.formula, factor)), variable)))
        count = list(map(tuple, factors)).count(factor)
        parts.append(total if count == 1 else Power(total, str(count)))
    return parts[0] if len(parts) == 1 else Product(tuple(parts))


def _diagonalisation(page: Page, case: Case, spectrum: Diagonalisation, tag: str) -> list[Line]:
    lines: list[Line] = []
    radicals = [case.radical(branch, tag) for branch in spectrum.branches]
    numbered = len(spectrum.branches) > 1
    for key in ["omega"] * (tag == "0") + ["lambda"] * bool(spectrum.flux):
        for n, (branch, radical) in enumerate(zip(spectrum.branches, radicals, strict=True), 1):
            omega = branch.extension.root * case.model.sign
            value = branch.expression(
                omega if key == "omega" else spectrum.eigenvalue(branch), radical
            )
            lines.append((scripted(case.symbols[key], str(n) * numbered), case.formula(value)))
    if spectrum.vectors and numbered:
        columns = zip(spectrum.branches, radicals, spectrum.vectors, strict=True)
        vectors = [
            [case.formula(b.expression(entry, r)) for entry in vector] for b, r, vector in columns
        ]
        lines += matrix_lines(page, case.symbols["S"], list(zip(*vectors, strict=True)))
    return lines


def pde(page: Page, case: Case, equations: bool = True, solution: bool = True) -> str:
    """The equations and their exact solution, or only one of the two."""
    spectrum, flux, exact = (
        case.symbolic.exact_spectrum,
        case.symbolic.F_exact,
        case.derivation.exact,
    )
    if spectrum is None or exact is None:
        return ""
    parts: dict[str, list[Line]] = {"equations": [], "flux": [], "relation": [], "roots": []}
    if equations:
        parts["equations"] = case.equations(case.model.pde)
    if solution and flux is not None:
        parts["flux"] = matrix_lines(page, case.symbols["F_exact"], entries(case, flux), case.entry)
    if solution and spectrum.branches:
        parts["roots"] = _diagonalisation(page, case, spectrum, "0")
    elif solution:
        sign = case.model.sign
        factors = [monic([c * sign**n for n, c in enumerate(f)]) for f in exact.factors]
        parts["relation"] = [(polynomial(case, factors, case.symbols["omega"]), "0")]
    return case.render(
        page,
        "pde",
        description=case.description(False),
        several=exact.degree > 1,
        **{part: display(page, case.key("pde", part), lines) for part, lines in parts.items()},
    )


def _linearised(case: Case, row: Row) -> Line:
    slopes = {slot: case.derivation.field(slope) for slot, slope in row.slopes.items()}
    slots = sorted(
        slopes,
        key=lambda s: (s.function != row.defines, -s.time, s.function, [-x for x in s.space]),
    )
    solved = slots[0].function == row.defines and not slopes[slots[0]].generators
    scale = -slopes[slots[0]] if solved else 1
    terms = [times(case.formula(tidy(slopes[slot] / scale)), case.grid(*slot)) for slot in slots]
    return (case.grid(*slots[0]), added(*terms[1:])) if solved else (added(*terms), "0")


def modes(page: Page, case: Case, without: Sequence[str] = ()) -> str:
    """`without` names the parts, such as "matrix", that the document has elsewhere."""
    d, symbolic, symbols = case.derivation, case.symbolic, case.symbols
    if d.obstacle:
        return notation.sentence(f"the scheme {d.no_closed_form('its modes')}")
    spectrum, parts = symbolic.spectrum, dict[str, list[Line]]()
    variable = symbols["mu" if spectrum is None else "lambda"]
    context: dict[str, object] = {"state": "", "linearised": "", "polynomial": "", "roots": ""}
    if spectrum is None:
        state = (Setter()(case.grid(name, level)) for name, level in d.state)
        context["state"] = "(" + r",\allowbreak ".join(state) + ")"
        context |= {"physical": d.physical, "spurious": d.modes - d.physical}
        parts["linearised"] = [
            _linearised(case, row) for row in d.symbol.scheme.rows if not row.is_idle
        ]
        parts["matrix"] = matrix_lines(page, symbols["E"], entries(case, symbolic.amplification))
    else:
        count = len(spectrum.branches)
        numbered = (scripted(variable, str(n + 1)) for n in range(count))
        context["eigenvalues"] = r",\allowbreak ".join(numbered)
        context["diagonalisable"] = spectrum.vectors is not None
        parts["matrix"] = matrix_lines(page, symbols["F"], entries(case, symbolic.F), case.entry)
        parts["roots"] = _diagonalisation(page, case, spectrum, r"\Delta") if count > 1 else []
    if spectrum is None or not spectrum.branches:
        parts["polynomial"] = [(polynomial(case, symbolic.characteristic_factors, variable), "0")]
    for part, lines in parts.items():
        context[part] = display(page, case.key("modes", part), [] if part in without else lines)
    return case.render(page, "modes", **context)


def dispersion(page: Page, case: Case) -> str:
    expansions = case.expansions
    if expansions is None:
        return ""
    lines: list[Line] = []
    mirrored = ""
    for mode in expansions.modes:
        radical = case.radical(mode.branch, "0")
        if mode.branch.extension.degree == 2 and mode.branch.sign != case.model.sign:
            mirrored = Setter()(case.formula(radical))
            continue
        lines += mode_lines(case, mode)
        if eigenvalue := mode.eigenvalue(radical):
            lines.append((case.symbols["lambda"], case.formula.series(eigenvalue, more=True)))
    step = [
        (
            case.entry(case.symbols["R"], m, n),
            case.formula.series(expansions.lowest(entry), more=True),
        )
        for m, row in enumerate(expansions.step or ())
        for n, entry in enumerate(row)
    ]
    return case.render(
        page,
        "dispersion",
        note=notation.text(expansions.note),
        modes=display(page, case.key("dispersion", "omega"), lines),
        mirrored=mirrored,
        order=expansions.order,
        step_scale=Setter()(case.formula(DX ** (expansions.step_power or 1))),
        step=display(page, case.key("dispersion", "step"), step),
    )


def modified(page: Page, case: Case) -> str:
    if len(case.model.unknowns) > 1:
        return ""
    order = max(_MODIFIED_ORDER, case.expansions.order + 1 if case.expansions else 0)
    try:
        rank, terms = modified_equation(case.derivation, order)
    except InputError as error:
        return notation.sentence(str(error))
    equation = display(page, case.key("modified", "equation"), [case.modified(rank, terms, order)])
    return case.render(page, "modified", equation=equation)


def condition(page: Page, case: Case) -> str:
    found = formula(case.derivation)
    if found.obstacle:
        return ""
    is_plain = not all(found.lines) or not found.lines
    rows = [] if is_plain else typeset_condition.rows(case, found)
    equation = statements(page, case.key("condition", "equation"), rows)
    calm = typeset_condition.scope(case, found)
    return case.render(page, "condition", equation=equation, always=not found.lines, calm=calm)
