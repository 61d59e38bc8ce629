"""The passages of prose and displayed formulas that describe a scheme and its modes."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from codegen._algebra.field import DX
from codegen._algebra.tidy import tidy
from codegen._analysis.modified import modified_equation
from codegen._analysis.step_error import stacked_state
from codegen._analysis.symbolic import Spectrum, monic
from codegen._analysis.system import Row
from codegen._input.syntax import names
from codegen._latex.case import Case
from codegen._latex.page import Page
from codegen._results.presenter import Line
from codegen._results.series import mode_lines, note
from codegen._typeset import notation
from codegen._typeset.notation import scripted
from codegen._typeset.setter import Setter
from codegen._typeset.tree import Formula, Power, Product, added, by_powers, times
from codegen._typeset.written import written
from codegen.errors import InputError

_MODIFIED_ORDER = 4


def stencils(page: Page, case: Case) -> str:
    model = case.model
    base = [(case.notation[name], case.written(node)) for name, node in model.base.items()]
    symbols = {n: case.term_symbol(n) for n in model.terms if n not in case.derivation.known}
    terms: list[Line] = []
    for name, term in model.terms.items():
        symbol, of = case.term_symbol(name), written(term.of, case.notation, symbols)
        parts = [symbols[used.name] for used in names(term.of) if used.name in symbols]
        if term.per:
            terms.append((of, Product((symbol, case.written(term.per)))))
        elif not parts or not all(part in symbol for part in parts):  # else it spells itself out
            terms.append((symbol, of))
    return case.render(
        page,
        "stencils",
        equations=page.display(case.stencils()),
        base=page.display(base),
        terms=page.display(terms),
    )


def _entries(case: Case, matrix: sp.ImmutableMatrix) -> list[list[Formula]]:
    return [[case.formula(entry) for entry in row] for row in matrix.tolist()]


def _polynomial(case: Case, factors: Sequence[Sequence[sp.Expr]], variable: str) -> Line:
    """Factored, each factor by falling powers."""
    parts: list[Formula] = []
    for factor in dict.fromkeys(map(tuple, factors)):
        total = added(*reversed(by_powers(list(map(case.formula, factor)), variable)))
        count = list(map(tuple, factors)).count(factor)
        parts.append(total if count == 1 else Power(total, str(count)))
    return parts[0] if len(parts) == 1 else Product(tuple(parts)), "0"


def _diagonalisation(page: Page, case: Case, spectrum: Spectrum, tag: str) -> list[Line]:
    lines: list[Line] = []
    radicals = [case.radical(branch, tag) for branch in spectrum.branches]
    numbered = len(spectrum.branches) > 1
    for n, (branch, radical) in enumerate(zip(spectrum.branches, radicals, strict=True), 1):
        values = {"omega": branch.extension.root} if tag == "0" else {}
        if spectrum.flux:
            values["lambda"] = spectrum.eigenvalue(branch)
        for key, value in values.items():
            formula = case.formula(branch.expression(value, radical))
            lines.append((scripted(case.symbols[key], str(n) * numbered), formula))
    if spectrum.vectors and numbered:
        columns = zip(spectrum.branches, radicals, spectrum.vectors, strict=True)
        vectors = [
            [case.formula(b.expression(entry, r)) for entry in vector] for b, r, vector in columns
        ]
        lines += page.matrix(case.symbols["S"], list(zip(*vectors, strict=True)))
    return lines


def pde(page: Page, case: Case) -> str:
    spectrum, flux = case.symbolic.exact_spectrum, case.symbolic.F_exact
    if spectrum is None or case.derivation.exact is None:
        return ""
    factors = [monic(factor) for factor in case.derivation.exact.factors]
    relation = [] if spectrum.branches else [_polynomial(case, factors, case.symbols["omega"])]
    matrix = (
        []
        if flux is None
        else page.matrix(case.symbols["F_exact"], _entries(case, flux), case.entry)
    )
    return case.render(
        page,
        "pde",
        equations=page.display(case.equations(case.model.pde)) if case.still is case else "",
        flux=page.display(matrix),
        relation=page.display(relation),
        roots=page.display(_diagonalisation(page, case, spectrum, "0")),
    )


def _linearised(case: Case, row: Row) -> Line:
    slopes = {slot: case.derivation.field(slope) for slot, slope in row.slopes.items()}
    slots = sorted(slopes, key=lambda s: (s.function != row.defines, -s.time, s.function, -s.space))
    solved = slots[0].function == row.defines and not slopes[slots[0]].generators
    scale = -slopes[slots[0]] if solved else 1
    terms = [times(case.formula(tidy(slopes[slot] / scale)), case.grid(*slot)) for slot in slots]
    return (case.grid(*slots[0]), added(*terms[1:])) if solved else (added(*terms), "0")


def modes(page: Page, case: Case) -> str:
    d, symbolic, symbols = case.derivation, case.symbolic, case.symbols
    if symbolic.spectrum is None:
        state = (Setter()(case.grid(name, level)) for name, level in stacked_state(d))
        return case.render(
            page,
            "modes",
            linearised=page.display(_linearised(case, row) for row in d.rows if not row.is_idle),
            state="(" + r",\allowbreak ".join(state) + ")",
            matrix=page.display(page.matrix(symbols["E"], _entries(case, symbolic.amplification))),
            polynomial=page.display(
                [_polynomial(case, symbolic.characteristic_factors, symbols["mu"])]
            ),
            physical=d.physical,
            spurious=d.modes - d.physical,
        )
    spectrum = symbolic.spectrum
    relation = (
        []
        if spectrum.branches
        else [_polynomial(case, symbolic.characteristic_factors, symbols["lambda"])]
    )
    count = len(spectrum.branches)
    return case.render(
        page,
        "modes",
        linearised="",
        matrix=page.display(page.matrix(symbols["F"], _entries(case, symbolic.F), case.entry)),
        polynomial=page.display(relation),
        diagonalisable=spectrum.vectors is not None,
        eigenvalues=r",\allowbreak ".join(
            scripted(symbols["lambda"], str(n + 1)) for n in range(count)
        ),
        roots=page.display(_diagonalisation(page, case, spectrum, r"\Delta")) if count > 1 else "",
    )


def dispersion(page: Page, case: Case) -> str:
    expansions = case.expansions
    if expansions is None:
        return ""
    lines: list[Line] = []
    mirrored = ""
    for mode in expansions.modes:
        radical = case.radical(mode.branch, "0")
        if mode.branch.sign < 0:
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
        note=notation.text(note(expansions)),
        modes=page.display(lines),
        mirrored=mirrored,
        order=expansions.order,
        step_scale=Setter()(case.formula(DX ** (expansions.accuracy.step_power or 1))),
        step=page.display(step),
    )


def modified(page: Page, case: Case) -> str:
    if len(case.model.unknowns) > 1:
        return ""
    order = max(_MODIFIED_ORDER, case.expansions.order + 1 if case.expansions else 0)
    try:
        rank, terms = modified_equation(case.derivation, order)
    except InputError as error:
        return notation.sentence(str(error))
    return case.render(page, "modified", equation=page.display([case.modified(rank, terms, order)]))
