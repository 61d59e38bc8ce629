"""The passages of prose and displayed formulas that describe a scheme and its modes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from ..._algebra.axes import DX
from ..._algebra.complexes import conjugate
from ..._algebra.tidy import tidy
from ..._formulas.symbolic import Diagonalisation, monic
from ..._language.coefficients import with_x_by_name
from ..._language.syntax import names, walk
from ..._studies.accuracy.modified import modified_equation
from ..._studies.conditions.formula import formula
from ..._symbol.rows import Row
from ...errors import InputError
from .. import interior
from ..math import condition as typeset_condition
from ..math import notation
from ..math.notation import scripted
from ..math.presenter import Line, mode_lines
from ..math.setter import Setter, natural_width
from ..math.tree import Formula, Power, Product, added, by_powers, times
from ..math.written import written
from .case import Case
from .display import display, matrix_lines, statements
from .page import Page

_MODIFIED_ORDER = 4
_SHORT_MU, _SHORT_MODULUS = 120, 130  # terms, and ems: past a few lines, nobody reads |μ|²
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
    state = model.sloping.base if model.sloping else model.base
    state = {name: with_x_by_name(node) for name, node in state.items()}
    base = (f"${first.notation[n]} = {Setter()(first.written(v))}$" for n, v in state.items())
    return first.render(
        page,
        "stencils",
        description=common,
        shared=equations,
        own=own,
        base=", ".join(base),
        is_sloping=bool(model.sloping),
        terms=definitions(page, family),
        has_several=len(model.unknowns) > 1,
    )


def definitions(page: Page, family: Sequence[Case]) -> str:
    """What each term is. The parts of one value, one for each unknown, are written as its sum."""
    sums: list[dict[str, _Definition]] = []
    for name, one in {n: one for case in family for n, one in _term_definitions(case)}.items():
        own = next((parts for parts in sums if all(map(one.adds_to, parts.values()))), None)
        if own is None:
            sums.append({name: one})
        else:
            own[name] = one
    lines: dict[str, Line] = {}
    for parts in sums:
        left, *_ = (part.left for part in parts.values())
        lines[" ".join(parts)] = left, added(*(part.right for part in parts.values()))
    return display(page, family[0].key("stencils", "definitions"), lines)


class _Definition(NamedTuple):
    left: Formula
    right: Formula
    unknown: str  # whose part of the left side this is, if any

    def adds_to(self, other: _Definition) -> bool:
        are_parts = bool(self.unknown and other.unknown)
        return are_parts and self.left == other.left and self.unknown != other.unknown


def _term_definitions(case: Case) -> Iterator[tuple[str, _Definition]]:
    model = case.model
    symbols = {n: case.term_symbol(n) for n in model.terms if n not in case.derivation.known}
    for name, term in model.terms.items():
        symbol, of = case.term_symbol(name), written(term.of, case.notation, symbols)
        parts = [symbols[used.name] for used in names(term.of) if used.name in symbols]
        if term.per:
            yield name, _Definition(of, Product((symbol, case.written(term.per))), term.per.name)
        elif not parts or not all(part in symbol for part in parts):  # else it spells itself out
            yield name, _Definition(symbol, of, "")


def entries(case: Case, matrix: sp.ImmutableMatrix) -> list[list[Formula]]:
    return [[case.formula(entry) for entry in row] for row in matrix.tolist()]


def polynomial(
    formula: Callable[[sp.Expr], Formula], factors: Sequence[Sequence[sp.Expr]], variable: str
) -> Formula:
    """Factored, each factor by falling powers."""
    parts: list[Formula] = []
    for factor in dict.fromkeys(map(tuple, factors)):
        total = added(*reversed(by_powers(list(map(formula, factor)), variable)))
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
        parts["relation"] = [(polynomial(case.formula, factors, case.symbols["omega"]), "0")]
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
    weights = (case.in_own_groups(tidy(slopes[slot] / scale)) for slot in slots)
    terms = [times(weight, case.grid(*slot)) for weight, slot in zip(weights, slots, strict=True)]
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
        context["state"] = _listed(case, d.state)
        context |= {"physical": d.physical, "spurious": d.modes - d.physical}
        parts["linearised"] = [
            _linearised(case, row) for row in d.symbol.scheme.rows if not row.is_idle
        ]
        parts["matrix"] = _amplification(page, case)
        parts["frequency"] = [(symbols["omega"], case.frequency(symbols["mu"]))]
        parts["modulus"] = modulus(case)
    else:
        count = len(spectrum.branches)
        numbered = (scripted(variable, str(n + 1)) for n in range(count))
        context["eigenvalues"] = r",\allowbreak ".join(numbered)
        context["diagonalisable"] = spectrum.vectors is not None
        parts["matrix"] = matrix_lines(page, symbols["F"], entries(case, symbolic.F), case.entry)
        parts["roots"] = _diagonalisation(page, case, spectrum, r"\Delta") if count > 1 else []
    if spectrum is None or not spectrum.branches:
        factors = symbolic.characteristic_factors
        parts["polynomial"] = [(polynomial(case.in_own_groups, factors, variable), "0")]
    for part, lines in parts.items():
        context[part] = display(page, case.key("modes", part), [] if part in without else lines)
    return case.render(page, "modes", **context)


def _amplification(page: Page, case: Case) -> list[Line]:
    """In the file's own groups, unless that changes the rows, whose labels a paper may cite."""
    matrix, letter = case.symbolic.amplification, case.symbols["E"]
    assert matrix is not None
    plain = matrix_lines(page, letter, entries(case, matrix))
    grouped = [list(map(case.in_own_groups, row)) for row in matrix.tolist()]
    short = matrix_lines(page, letter, grouped)
    return short if len(short) == len(plain) else plain


def modulus(case: Case) -> list[Line]:
    """|μ|² of a scheme with one mode, as 1 less what it loses. Nothing if that is long."""
    derivation = case.derivation
    if derivation.obstacle or derivation.modes != 1:
        return []
    ((low, top),) = derivation.full.factors
    mu = (-low / top).reduced()
    if mu.size > _SHORT_MU:
        return []
    value = added("1", case.in_own_groups(tidy((mu * conjugate(mu) - 1).reduced())))
    left = f"|{case.symbols['mu']}|^{{2}}"
    return [(left, value)] if natural_width(value) < _SHORT_MODULUS else []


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
        sizes=[case.notation[size] for size in case.model.cell_sizes[1:]],
        **(_levels(case) if step else {}),
    )


def _levels(case: Case) -> dict[str, str]:
    """Where the state is not one level of the unknowns: its levels, and those that a step makes."""
    state, unknowns = case.derivation.state, case.model.unknowns
    if len(state) == len(unknowns) and not any(level for _, level in state):
        return {"state": ""}
    newest = [next(place for place in state if place[0] == name) for name in unknowns]
    return {
        "state": _listed(case, state),
        "newest": _listed(case, [(name, level + 1) for name, level in newest]),
        "level": notation.symbol(case.model.letters.time),
    }


def _listed(case: Case, places: Sequence[tuple[str, Fraction]]) -> str:
    values = (Setter()(case.grid(name, level)) for name, level in places)
    return "(" + r",\allowbreak ".join(values) + ")"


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
    qualifiers = interior.condition_rows(case.model)
    equation = statements(page, case.key("condition", "equation"), rows, qualifiers)
    calm = typeset_condition.scope(case, found)
    context = {"equation": equation, "always": not found.lines, "calm": calm}
    return case.render(page, "condition", has_boundaries=bool(case.model.line), **context)
