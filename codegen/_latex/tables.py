"""The tables: of one scheme's terms, and of schemes side by side."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence

from codegen._latex.case import Case
from codegen._latex.page import Cell, Group, Missing, Page, Text
from codegen._results.series import note
from codegen._typeset.setter import slashed
from codegen._typeset.tree import Formula
from codegen._typeset.widths import width

_NONE = Text("--")


def _term_table(
    page: Page, case: Case, kind: str, subject: str, columns: dict[str, Mapping[str, Cell]]
) -> str:
    columns = {title: cells for title, cells in columns.items() if cells}
    rows: list[Group] = [
        [[case.term_symbol(name), *(cells.get(name, _NONE) for cells in columns.values())]]
        for name in case.differing
        if name in columns.get(next(reversed(columns), ""), ())
    ]
    left_out = len(case.differing) < len(case.closed_forms)
    others = f"The other terms are as {case.still.scope}." * left_out
    caption = case.caption(f"{subject} of {case.name}", others, case.convention)
    return page.table(f"{case.slug}-{kind}{case.suffix}", caption, ["Term", *columns], rows)


def terms(page: Page, case: Case) -> str:
    return _term_table(page, case, "terms", "The terms", {"Closed form": case.closed_forms})


def series(page: Page, case: Case) -> str:
    found = {name: case.series_cell(one) for name, one in case.series.items()}
    return _term_table(page, case, "series", "The Taylor series of the terms", {"Series": found})


def errors(page: Page, case: Case) -> str:
    found = {name: case.series_cell(one) for name, one in case.errors.items()}
    columns: dict[str, Mapping[str, Cell]] = {"Exact": case.exact_values, "Term minus exact": found}
    return _term_table(page, case, "errors", "The leading errors of the terms", columns)


def _families(
    cases: Sequence[Case], key: Callable[[Case], Hashable]
) -> Iterator[tuple[str, list[Case]]]:
    """The schemes that can share a table, and what tells its label from the first one's."""
    found: dict[Hashable, list[Case]] = {}
    for case in cases:
        found.setdefault((key(case), case.scope, tuple(case.symbols.values())), []).append(case)
    for number, family in enumerate(found.values()):
        yield family[0].suffix + f"-{family[0].slug}" * (number > 0), family


def _matrix_families(cases: Sequence[Case]) -> Iterator[tuple[str, list[Case]]]:
    with_flux = [case for case in cases if case.derivation.F]
    return _families(with_flux, lambda case: (case.model.unknowns, case.symbolic.F_exact))


def _by_entry(
    family: Sequence[Case], lead: Callable[[str], list[Cell]], cell: Callable[[Case, str], Cell]
) -> list[Group]:
    return [
        [
            [
                *(item if case is family[0] else Text("") for item in lead(name)),
                Text(case.name),
                cell(case, name),
            ]
            for case in family
        ]
        for name in family[0].model.matrix_terms()
    ]


def matrix_elements(page: Page, cases: Sequence[Case]) -> str:
    tables = []
    for suffix, family in _matrix_families(cases):
        first = family[0]
        exact = ["Exact"] * (first.symbolic.F_exact is not None)

        def lead(name: str, first: Case = first, exact: list[str] = exact) -> list[Cell]:
            return [first.term_symbol(name), *(first.exact_values[name] for _ in exact)]

        groups = _by_entry(family, lead, lambda case, name: case.closed_forms[name])
        caption = first.caption(f"The elements of {_flux(first)}", first.convention)
        header = ["Entry", *exact, "Scheme", "Closed form"]
        tables.append(page.table(f"matrix-elements{suffix}", caption, header, groups))
    return "\n\n".join(tables)


def matrix_errors(page: Page, cases: Sequence[Case]) -> str:
    def cell(case: Case, name: str) -> Cell:
        return case.series_cell(case.errors[name], case.derivation.exact_terms[name])

    tables = []
    for suffix, family in _matrix_families([c for c in cases if c.symbolic.F_exact is not None]):
        first = family[0]
        groups = _by_entry(family, lambda name, first=first: [first.term_symbol(name)], cell)  # type: ignore[misc]
        caption = first.caption(f"The errors in the elements of {_flux(first)}", first.convention)
        header = ["Entry", "Scheme", "Exact value and leading error"]
        tables.append(page.table(f"matrix-errors{suffix}", caption, header, groups))
    return "\n\n".join(tables)


def _flux(case: Case) -> str:
    return f"${case.symbols['F']}$ in ${case.evolution('F')}$"


def leading_errors(case: Case) -> list[Formula]:
    """The lowest terms of the phase error and of the damping, of the mode of highest Re ω."""
    assert case.expansions is not None
    mode, lowest = case.expansions.modes[-1], case.expansions.lowest
    radical = case.radical(mode.branch, "0")
    return [case.formula.series(lowest(mode.part(part, radical))) for part in (False, True)]


def dispersion_errors(page: Page, cases: Sequence[Case]) -> str:
    tables: list[str] = []
    known = [case for case in cases if case.expansions]
    unknown = [case for case in cases if not case.expansions]
    for suffix, family in _families(
        known, lambda case: str(case.symbolic.exact_spectrum and case.symbolic.exact_spectrum.omega)
    ):
        groups: list[Group] = []
        remarks, exact = [], ""
        for case in family:
            assert case.expansions is not None
            fault = Missing(note(case.expansions))
            if not case.expansions.modes or case.expansions.accuracy.fault:
                groups.append([[Text(case.name), _NONE, _NONE, Text(""), fault]])
                continue
            if (courant := case.expansions.cancelling_courant) is not None:
                remarks.append(f"{case.name} at ${slashed(case.formula(courant))}$")
            mode = case.expansions.modes[-1]
            exact = slashed(case.formula(mode.exact(case.radical(mode.branch, "0"))))
            orders = [Text(str(order or "--")) for order in case.expansions.orders[1:]]
            phase, damping = leading_errors(case)
            blank = [Text("")] * 3
            groups.append(
                [[Text(case.name), *orders, Text("Re"), phase], [*blank, Text("Im"), damping]]
            )
        no_pde = Missing("the scheme has no pde to be compared with.")
        groups += [[[Text(c.name), _NONE, _NONE, Text(""), no_pde]] for c in unknown * (not tables)]
        first = family[0]
        which = f" for ${first.exact_omega} = {exact}$" if exact and width(exact) < 12 else ""
        error = f"${first.symbols['omega']} - {first.exact_omega}$"
        subject = f"The orders in space and time, and the leading terms of {error}{which}"
        meaning = "The real part is the phase error, and the imaginary part the added damping."
        cancel = f"Leading errors cancel at one Courant number: {', '.join(remarks)}."
        caption = first.caption(subject, meaning, first.convention, cancel * bool(remarks))
        header = ["Scheme", r"$\Delta x$", r"$\Delta t$", "", "Leading error"]
        tables.append(page.table(f"dispersion-errors{suffix}", caption, header, groups))
    return "\n\n".join(tables)
