"""The tables: of one scheme's terms, and of schemes side by side."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ..._language.claims import EXACT
from .. import interior
from ..math.notation import listed
from ..math.setter import natural_width, slashed
from ..math.tree import Formula
from ..math.widths import width
from . import identities
from .case import Case
from .page import Page
from .table import Cell, Group, Missing, Text, is_whole, natural_span, table

_WIDEST_LABEL = 10  # ems
_WIDEST_IN_A_CAPTION = 12  # ems, of the exact frequency
_NONE = Text("--")
_ERROR = "An error is the value minus the exact one."


def _table(
    page: Page,
    family: Sequence[Case],
    name: str,
    caption: str,
    header: Sequence[str],
    groups: Sequence[Group],
) -> str:
    """Return a table of these schemes, which says if it omits the boundaries of any."""
    return table(page, name, caption, header, groups, qualifier=interior.remark(family))


def _term_table(
    page: Page,
    case: Case,
    kind: str,
    subject: str,
    columns: Mapping[str, Mapping[str, Cell]],
    without: Collection[str] = (),
) -> str:
    """A row for each term that the last column has."""
    *_, last = columns.values()
    rows: list[Group] = [
        [[case.term_symbol(name), *(cells[name] for cells in columns.values())]]
        for name in case.differing
        if name in last and name not in without
    ]
    left_out = len(case.differing) < len(case.closed_forms)
    others = f"The other terms are as {case.still.scope}." if left_out else ""
    caption = case.caption(subject, others, case.convention)
    return _table(page, [case], case.key(kind), caption, ["Term", *columns], rows)


def terms(page: Page, case: Case, without: Collection[str] = ()) -> str:
    subject, columns = f"The terms of {case.name}", {"Closed form": case.closed_forms}
    return _term_table(page, case, "terms", subject, columns, without)


def series(page: Page, case: Case, schemes: str = "", without: Collection[str] = ()) -> str:
    found = {name: case.series_cell(one) for name, one in case.series.items()}
    subject = f"The Taylor series of the terms of {schemes or case.name}"
    return _term_table(page, case, "series", subject, {"Series": found}, without)


def errors(page: Page, case: Case) -> str:
    found = {name: case.series_cell(one) for name, one in case.errors.items()}
    columns: dict[str, Mapping[str, Cell]] = {"Exact": case.exact_values, "Term minus exact": found}
    subject = f"The leading errors of the terms of {case.name}"
    return _term_table(page, case, "errors", subject, columns)


def _families(
    cases: Sequence[Case], key: Callable[[Case], Hashable]
) -> Iterator[tuple[str, list[Case]]]:
    """The schemes that can share a table, and what tells its label from the first one's."""
    found: dict[Hashable, list[Case]] = {}
    for case in cases:
        shared = key(case), case.scope, case.wave, case.symbols["F"]
        found.setdefault(shared, []).append(case)
    for number, family in enumerate(found.values()):
        first = family[0]
        yield (f"{first.suffix}-{first.slug}" if number else first.suffix), family


def _matrix_families(cases: Sequence[Case]) -> Iterator[tuple[str, list[Case]]]:
    with_flux = [case for case in cases if not case.derivation.obstacle and case.derivation.F]
    return _families(with_flux, lambda case: (case.model.unknowns, case.symbolic.F_exact))


def _comparison(
    page: Page,
    family: Sequence[Case],
    header: Sequence[str],
    leads: Mapping[str, list[Cell]],
    cell: Callable[[Case, str], Cell],
    squeeze: float = 1.0,
) -> tuple[list[str], list[Group]]:
    """The header and the rows for one cell of each scheme and term, after the lead of that term.

    Schemes stand side by side if they need at most `squeeze` times the width of a table, and else
    one below another. The last title is that of the cells, where no scheme's name takes its place.
    """
    columns: dict[tuple[Cell, ...], list[str]] = {}
    for case in family:
        columns.setdefault(tuple(cell(case, name) for name in leads), []).append(case.name)
    titles = [listed(labels) for labels in columns.values()] if len(family) > 1 else header[-1:]
    rows = [[*lead, *cells] for lead, *cells in zip(leads.values(), *columns, strict=True)]
    if len(family) == 1 or natural_span(rows) <= squeeze * page.measures.table:
        return [*header[:-1], *titles], [[row] for row in rows]
    groups: list[Group] = [
        [
            [
                *(x if case is family[0] else Text("") for x in lead),
                Text(case.name),
                cell(case, name),
            ]
            for case in family
        ]
        for name, lead in leads.items()
    ]
    return [*header[:-1], "Scheme", header[-1]], groups


def _leads(case: Case, names: Iterable[str]) -> dict[str, list[Cell]]:
    """The cells that open the row of each term: its symbol, and its exact value if it has one."""
    leads: dict[str, list[Cell]] = {name: [case.term_symbol(name)] for name in names}
    for name, cells in leads.items():
        if name in case.exact_values:
            cells.append(case.exact_values[name])
    return leads


def _leading_error(case: Case, name: str) -> Cell:
    error = case.errors[name]
    return error if isinstance(error, Missing) else case.taylor(replace(error, remainder=None))


def listed_names(family: Sequence[Case]) -> str:
    return listed([case.name for case in family])


def _of(family: Sequence[Case]) -> str:
    return f" of {family[0].name}" if len(family) == 1 else ""


def matrix_elements(page: Page, cases: Sequence[Case]) -> str:
    """The entries of F, in one table for each family of schemes."""
    tables = []
    for suffix, family in _matrix_families(cases):
        first = family[0]
        exact_column = [] if first.symbolic.F_exact is None else ["Exact"]
        header = ["Entry", *exact_column, "Closed form"]
        leads = _leads(first, first.model.matrix_terms())
        caption = first.caption(f"The elements of {_flux(family)}", first.convention)
        body = _labelled(family, _row_labels(family))
        # Labels must not push rows out of a bare form that a paper already includes.
        if not (body[1] and is_whole(page, caption, *body)):
            body = _comparison(page, family, header, leads, lambda case, n: case.closed_forms[n])
        tables.append(_table(page, family, f"matrix-elements{suffix}", caption, *body))
    return "\n\n".join(tables)


def _row_labels(family: Sequence[Case]) -> dict[str, Formula]:
    """The author's own form of each entry of F, if all the schemes have the same short ones."""
    labels = {}
    for name in family[0].model.matrix_terms():
        claim, *others = (identities.own_forms(case).get(name) for case in family)
        if claim is None or any(other != claim for other in others):
            return {}
        labels[name] = identities.formula(family[0], claim.right)
    return labels if max(map(natural_width, labels.values())) <= _WIDEST_LABEL else {}


def _labelled(
    family: Sequence[Case], labels: Mapping[str, Formula]
) -> tuple[list[str], list[Group]]:
    """A group for each entry. The exact value takes a row, to leave room for the label."""
    first, groups = family[0], list[Group]()
    for name, label in labels.items():
        values = [("Exact", first.exact_values[name])] if name in first.exact_values else []
        values += [(case.name, case.closed_forms[name]) for case in family]
        rows: list[list[Cell]] = [[Text(""), Text(""), Text(title), one] for title, one in values]
        rows[0][:2] = first.term_symbol(name), label
        groups.append(rows)
    return ["Entry", "In factors", "Scheme", "Closed form"], groups


def matrix_errors(page: Page, cases: Sequence[Case]) -> str:
    """The leading error of each entry of F, for the schemes that have an exact one."""
    tables = []
    for suffix, family in _matrix_families([c for c in cases if c.symbolic.F_exact is not None]):
        first, header = family[0], ["Entry", "Exact", "Leading error"]
        leads = _leads(first, first.model.matrix_terms())
        body = _comparison(page, family, header, leads, _leading_error)
        subject = f"The leading errors of the elements of {_flux(family)}"
        tables.append(
            _table(
                page,
                family,
                f"matrix-errors{suffix}",
                first.caption(subject, _ERROR, first.convention),
                *body,
            )
        )
    return "\n\n".join(tables)


def _flux(family: Sequence[Case]) -> str:
    return f"${family[0].symbols['F']}${_of(family)} in ${family[0].evolution('F')}$"


def factor_names(case: Case) -> list[str]:
    """The terms that a stencil gives directly, and that stand for a known exact value."""
    return [name for name, term in case.model.terms.items() if term.per and term.exact]


def _factor_families(cases: Sequence[Case]) -> Iterator[tuple[str, list[Case]]]:
    def key(case: Case) -> Hashable:
        return tuple((n, case.term_symbol(n), case.exact_values[n]) for n in factor_names(case))

    return _families([case for case in cases if factor_names(case)], key)


def _factor_tables(
    page: Page,
    cases: Sequence[Case],
    name: str,
    subject: str,
    cell: Callable[[Case, str], Cell],
    *remarks: str,
) -> str:
    """A table for each family, with `cell` of each scheme beside each exact factor."""
    tables = []
    for suffix, family in _factor_families(cases):
        first = family[0]
        header = ["Term", "Exact", first.name if len(family) == 1 else "Value"]
        leads: dict[str, list[Cell]] = {
            n: [first.term_symbol(n), identities.formula(first, exact)]
            for n in factor_names(first)
            if (exact := first.model.terms[n].exact)
        }
        body = _comparison(page, family, header, leads, cell, 1.4)
        tables.append(_table(page, family, name + suffix, first.caption(subject, *remarks), *body))
    return "\n\n".join(tables)


def factors(page: Page, cases: Sequence[Case]) -> str:
    def cell(case: Case, name: str) -> Cell:
        own = identities.own_forms(case).get(name)
        return identities.formula(case, own.right) if own else case.closed_forms[name]

    return _factor_tables(page, cases, "factors", "The factors, beside the exact ones", cell)


def factor_errors(page: Page, cases: Sequence[Case]) -> str:
    subject = "The leading errors of the factors"
    return _factor_tables(page, cases, "errors-of-factors", subject, _leading_error, _ERROR)


def factor_series(page: Page, cases: Sequence[Case]) -> str:
    """Each factor's exact series, with those of the schemes under it."""
    tables = []
    for suffix, family in _factor_families(cases):
        first, groups = family[0], list[Group]()
        for name in factor_names(first):
            schemes: dict[Cell, list[str]] = {}
            for case in family:
                schemes.setdefault(case.factor_series(name), []).append(case.name)
            exact = first.factor_series(name + EXACT)
            rows: list[list[Cell]] = [[first.term_symbol(name), Text("Exact"), exact]]
            for cell, names in schemes.items():
                title = "All" if len(names) == len(family) > 1 else ", ".join(names)
                rows.append([Text(""), Text(title), cell])
            groups.append(rows)
        caption = first.caption(f"The Taylor series of the factors of {listed_names(family)}")
        header = ["Term", "Scheme", "Series"]
        tables.append(_table(page, family, f"series-of-factors{suffix}", caption, header, groups))
    return "\n\n".join(tables)


def _error_rows(case: Case) -> Group:
    """The orders with the phase error and the damping, or why they are missing."""
    name, expansions = Text(interior.tagged(case.model, case.name)), case.expansions
    if expansions and not expansions.fault and expansions.orders[0] and not expansions.modes:
        orders = [Text(str(order or "--")) for order in expansions.orders[1:]]
        return [[name, *orders, Text(""), Missing(expansions.note)]]
    if expansions is None or not expansions.modes or expansions.fault:
        reason = expansions.note if expansions else "the scheme has no pde to be compared with."
        return [[name, _NONE, _NONE, Text(""), Missing(reason)]]
    orders = [Text(str(order or "--")) for order in expansions.orders[1:]]
    (phase, damping), blank = case.leading_errors, [Text("")] * 3
    real, imaginary = (Text(f"${part}$") for part in case.parts)
    return [[name, *orders, real, phase], [*blank, imaginary, damping]]


def dispersion_errors(page: Page, cases: Sequence[Case]) -> str:
    """A table of ω - ω_exact for each family with the same exact modes."""

    def exact_modes(case: Case) -> Hashable:
        return str(case.symbolic.exact_spectrum and case.symbolic.exact_spectrum.omega)

    tables: list[str] = []
    for suffix, family in _families([case for case in cases if case.expansions], exact_modes):
        first, cancelling, which = family[0], [], ""
        for case in family:
            if case.expansions and case.expansions.modes and not case.expansions.fault:
                if courants := case.expansions.cancelling_courants:
                    numbers = [f"${slashed(case.formula(courant))}$" for courant in courants]
                    cancelling.append(f"{case.name} at {listed(numbers)}")
                mode = case.cited_mode
                exact = slashed(case.formula(mode.exact(case.radical(mode.branch, "0"))))
                which = (
                    f" for ${first.exact_omega} = {exact}$"
                    if width(exact) < _WIDEST_IN_A_CAPTION
                    else ""
                )
        error = f"${first.symbols['omega']} - {first.exact_omega}$"
        remark = f"Leading errors cancel at these Courant numbers: {'; '.join(cancelling)}."
        caption = first.caption(
            f"The orders in space and time, and the leading terms of {error}{which}",
            "${}$ is the phase error, and ${}$ the added damping.".format(*first.parts),
            first.convention,
            remark if cancelling else "",
        )
        without_pde = [case for case in cases if not case.expansions and not tables]
        groups = [_error_rows(case) for case in (*family, *without_pde)]
        header = [
            "Scheme",
            *(f"${first.symbols[step]}$" for step in ("dx", "dt")),
            "",
            "Leading error",
        ]
        tables.append(
            _table(
                page, [*family, *without_pde], f"dispersion-errors{suffix}", caption, header, groups
            )
        )
    return "\n\n".join(tables)
