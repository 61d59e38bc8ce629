"""The report's own text: the results first, and then each step of the derivation for all schemes.

It is set for its own wider page, and reads none of the fragments. So no later build changes it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..._language.claims import POLYNOMIAL
from ..._language.syntax import Equation, names
from .. import interior
from ..math.notation import listed, text
from ..math.setter import Setter
from ..math.tree import Product
from . import identities, named, numbers, passages, tables
from .case import Case
from .fragments import FACTORS, SIDE_BY_SIDE, Fragments
from .page import REPORT, Page
from .stepping import stepping

Checks = Sequence[tuple[Case, Sequence[float | None]]]
Family = Sequence[Case]
Ends = Callable[[Page], dict[str, object]]  # what the section on ends needs; nothing with none
_FLOAT = re.compile(r"\\begin\{(table|figure)\*?\}.*?\\label\{(.*?)\}", re.DOTALL)
_MOST_CITED = 3  # floats by number; more are cited as a range


class Shown(NamedTuple):
    """A figure: the section that it belongs to, what it shows in a sentence, and its float."""

    topic: str
    point: str
    body: str


class _Part(NamedTuple):
    """Some text or tables, and the schemes or the case that they are for."""

    name: str
    body: str


def document(
    made: Fragments,
    limits: numbers.Limits,
    checks: Checks,
    figures: Sequence[Shown],
    full: bool,
    ends: Ends,
    bounded: numbers.Bounded,
) -> str:
    """`full` adds every fragment at the end."""
    page = Page(REPORT, made.page.templates, made.taken, made.page.prefix, defines_once=True)
    first, problems = made.cases[0], _by_pde(made.cases)
    families = [family for cases in problems for family in _by_equations(cases)]

    def by_family(make: Callable[[Page, Family], str]) -> list[_Part]:
        return _present(
            (tables.listed_names(one) * (len(families) > 1), make(page, one)) for one in families
        )

    def by_scheme(make: Callable[[Page, Case], str]) -> list[_Part]:
        return _present((c.name * (len(made.cases) > 1), make(page, c.still)) for c in made.cases)

    # In the order of the document, since a name is defined where it is first used.
    context: dict[str, Any] = {
        "title": _title(made.cases),
        "problems": [_problem(page, cases, bool(made.cases[1:])) for cases in problems],
        "has_elements": any(map(named.has_elements, made.cases)),
        "summary": numbers.summary(page, limits, bounded),
        "exact": _present(
            (
                tables.listed_names(cases) * (len(problems) > 1),
                passages.pde(page, cases[0], equations=False),
            )
            for cases in problems
        ),
        "figures": figures,
        "stability": numbers.stability(page, limits, bounded),
        "conditions": numbers.conditions(page, made.cases, bounded),
        "bounded": _bounded_names(made.cases),
        "interior": interior.remark(made.cases, on_stability=True),
        "ends": _ends(page, ends, figures),
        "schemes": by_family(_equations),
        "factors": {kind: _present(made.factor_tables(page, kind)) for kind in FACTORS},
        "identities": by_family(lambda page, family: "\n".join(_identities(page, family))),
        "terms": "\n".join(_terms(page, case) for case in made.cases).strip(),
        "elements": _compared(page, made, "matrix-elements"),
        "element_errors": _compared(page, made, "matrix-errors"),
        "series": "\n".join(_series(page, family) for family in families).strip(),
        "modes": by_scheme(lambda page, case: passages.modes(page, case, _shown_elsewhere(case))),
        "stepping": by_family(lambda page, family: stepping(page, family, is_brief=True)),
        "leading_errors": _compared(page, made, "dispersion-errors"),
        "errors": by_scheme(lambda page, case: "\n".join(make(page, case) for make in _ERRORS)),
        "checks": numbers.checks(page, checks),
    }
    page.prefix, page.defines_once = f"{page.prefix}full-", False
    context["appendix"] = _present(
        (cases[""].name, "\n\n".join(body for _, body in made.of_scheme(page, cases)))
        for cases in made.schemes
        if full
    )
    general = [compare(page, made.cases) for compare in SIDE_BY_SIDE.values() if full]
    context["general"] = "\n".join(general) if made.variants[2:] else ""
    sizes = [first.notation[size] for size in first.model.cell_sizes[1:]]
    settings = {"sign": first.model.sign, "prefix": made.page.prefix, "sizes": sizes}
    return first.render(page, "report", cite=_cite, **settings, **context)


def grid_document(page: Page, figures: Sequence[Shown], ends: Ends) -> str:
    """For schemes that have no constant interior."""
    return page.render("grid-report", ends=_ends(page, ends, figures))


def _ends(page: Page, ends: Ends, figures: Sequence[Shown]) -> str:
    own = [figure for figure in figures if figure.topic == "ends"]
    return page.render("ends", cite=_cite, figures=own, **found) if (found := ends(page)) else ""


def _bounded_names(cases: Sequence[Case]) -> str:
    """Return the names of the schemes that have boundaries, or nothing."""
    bounded = [case for case in cases if case.model.line]
    return tables.listed_names(bounded) if bounded else ""


def _cite(body: str, verb: str = "") -> str:
    """Such as "Tables 2 and 3 give", for the floats in some text."""
    found = _FLOAT.findall(body)
    kind, references = found[0][0].capitalize(), [rf"\ref{{{label}}}" for _, label in found]
    if len(references) == 1:
        return f"{kind}~{references[0]}" + f" {verb}s" * bool(verb)
    if len(references) > _MOST_CITED:
        references = [f"{references[0]} to~{references[-1]}"]
    return f"{kind}s~{listed(references)} {verb}".strip()


def _present(parts: Iterable[tuple[str, str]]) -> list[_Part]:
    return [_Part(name, body) for name, body in parts if body.strip()]


def _title(cases: Sequence[Case]) -> tuple[str, str]:
    """The heading, and the line under it."""
    model = cases[0].model
    if len(cases) == 1 and model.title != model.name:
        return text(model.title), "Dispersion and stability"
    if len(cases) == 1:
        return f"Dispersion and stability of {cases[0].name}", ""
    return f"Dispersion and stability of {len(cases)} schemes", tables.listed_names(cases) * (
        len(cases) <= 6
    )


def _by_pde(cases: Sequence[Case]) -> list[list[Case]]:
    found: dict[object, list[Case]] = {}
    for case in cases:
        model = case.model
        setting = str((model.parameters, model.base, case.scope, case.wave))
        found.setdefault((model.pde, model.speed, setting), []).append(case)
    return list(found.values())


def _by_equations(cases: Sequence[Case]) -> list[list[Case]]:
    """Families: each member shares more than half of the first one's lines, and its terms."""
    families: list[list[Case]] = []
    for case in cases:
        for family in families:
            first = family[0]
            shared = sum(line in case.stencils() for line in first.stencils())
            is_alike = 2 * shared > len(first.stencils()) and first.model.terms == case.model.terms
            if is_alike and named.has_elements(first) == named.has_elements(case):
                family.append(case)
                break
        else:
            families.append([case])
    return families


def _problem(page: Page, cases: Sequence[Case], with_titles: bool) -> dict[str, Any]:
    """A lone scheme has its title in the heading."""
    first, model = cases[0], cases[0].model
    values = {**model.parameters, **{name: value for name, (_, value) in model.fixed.items()}}
    return {
        "equations": passages.pde(page, first, solution=False),
        "values": ", ".join(numbers.setting(first, values)),
        "speed": model.speed
        and Setter()(Product((first.written(model.speed), first.symbols["dt"]))),
        "constants": [
            f"${first.notation[name]} = {Setter()(first.formula(first.derivation.known[name]))}$"
            for name in model.constants
            if model.speed and name in {used.name for used in names(model.speed)}
        ],
        "schemes": [(case.name, _about(case, with_titles)) for case in cases],
    }


def _about(case: Case, with_title: bool) -> str:
    """Its title, and its methods if it has them by name."""
    has_title = with_title and case.model.title != case.model.name
    title = f": {text(case.model.title)}" if has_title else ""
    methods = named.description(case)
    return f"{title}. It uses {methods}" if methods else title


def _compared(page: Page, made: Fragments, kind: str) -> list[_Part]:
    """In the still case, and then for each regime or else in general. Elements show no F."""
    variants = [variant for variant in made.variants if variant not in ("", "still")]
    unresolved = [case for case in made.cases if not any(v in case.model.regimes for v in variants)]
    parts = []
    for cases in (*map(made.in_variant, ["still", *variants]), unresolved):
        if kind.startswith("matrix"):
            cases = [case for case in cases if not named.has_elements(case)]
        scopes = {case.scope for case in cases}
        parts.append((scopes.pop() if len(scopes) == 1 else "", SIDE_BY_SIDE[kind](page, cases)))
    return _present(parts)


def _equations(page: Page, family: Family) -> str:
    """Elements by name are given by their matrices, and all others as they are written."""
    methods = [named.passage(page, case) for case in family]
    if not named.has_elements(family[0]):
        return "\n".join([*methods, passages.stencils(page, family)])
    terms = passages.definitions(page, family)
    return "\n".join([*methods, *(["The terms are defined by", terms] if terms else [])])


def _terms(page: Page, case: Case) -> str:
    """Those that no other table or identity gives."""
    covered = {*identities.own_forms(case), *tables.factor_names(case), *case.model.matrix_terms()}
    covered |= {name for name, term in case.model.terms.items() if not term.per}
    cases = dict.fromkeys((case.still, case))
    return "\n".join(tables.terms(page, one, without=covered) for one in cases)


_ERRORS = (passages.dispersion, passages.modified)


def _series(page: Page, family: Family) -> str:
    """One table for the schemes whose terms are the same. The factors have their own.

    An entry of F is left out if it is a named term, or has no exact value to be compared with.
    """
    alike: dict[str, list[Case]] = {}
    for case in family:
        alike.setdefault(str(case.still.closed_forms), []).append(case.still)
    found = []
    for cases in alike.values():
        first = cases[0]
        named_forms = [
            form for name, form in first.closed_forms.items() if name in first.model.terms
        ]
        without = set(tables.factor_names(first))
        for name in first.model.matrix_terms():
            if name not in first.exact_values or first.closed_forms[name] in named_forms:
                without.add(name)
        found.append(tables.series(page, first, tables.listed_names(cases), without))
    return "\n".join(found)


def _shown_elsewhere(case: Case) -> list[str]:
    """F is in the table of matrix elements, and the author's polynomial among the identities."""
    parts = [] if case.model.discrete else ["matrix"]
    if POLYNOMIAL in identities.own_forms(case) or (case.model.discrete and _is_scalar(case)):
        parts.append("polynomial")
    if named.has_elements(case):
        parts.append("linearised")
    return parts


def _is_scalar(case: Case) -> bool:
    """Its amplification matrix is then μ itself."""
    return not case.derivation.obstacle and len(case.derivation.state) == 1


def _links_terms(case: Case, claim: Equation, family: Sequence[Case]) -> bool:
    """Whether it gives one term by another for the whole family, and so is a step on the way."""
    uses_term = any(name.name in case.model.terms for name in names(claim.right))
    return uses_term and all(claim in identities.proved(other) for other in family)


def _identities(page: Page, family: Sequence[Case]) -> Iterator[str]:
    """What all share and what each adds: in general, and then what is new in the still case."""
    shown: list[Equation | None] = []
    for cases in (family, [case.still for case in family]):
        new = []
        for case in cases:
            # The table of factors has these, and F is shown whole if any of its entries is new.
            forms = [identities.own_forms(case).get(name) for name in tables.factor_names(case)]
            tabled = [form for form in forms if form and not _links_terms(case, form, family)]
            claims = [claim for claim in identities.proved(case) if claim not in tabled]
            entries = [identities.own_forms(case).get(n) for n in case.model.matrix_terms()]
            keep = entries if any(entry not in shown for entry in entries) else []
            new.append([claim for claim in claims if claim not in shown or claim in keep])
        shared = [claim for claim in new[0] if all(claim in claims for claims in new)]
        yield identities.passage(page, cases[0], shared)
        for case, claims in zip(cases, new, strict=True):
            yield identities.passage(page, case, [c for c in claims if c not in shared], case.name)
        shown += [claim for claims in new for claim in claims]
        if all(case.still is case for case in family):
            return
