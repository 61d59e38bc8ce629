"""The report's own text: the results first, and then each derivation once for all that share it.

It is set for its own wider page, and reads none of the fragments. So no later build changes it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from codegen._language.claims import POLYNOMIAL
from codegen._language.syntax import Equation, names
from codegen._latex.documents import identities, numbers, passages, tables
from codegen._latex.documents.case import Case
from codegen._latex.documents.fragments import SIDE_BY_SIDE, Fragments
from codegen._latex.documents.page import REPORT, Page
from codegen._latex.documents.stepping import stepping
from codegen._latex.math.notation import listed, text
from codegen._latex.math.setter import Setter
from codegen._latex.math.tree import Product

Checks = Sequence[tuple[Case, Sequence[float | None]]]


def document(
    made: Fragments, limits: numbers.Limits, checks: Checks, figures: Mapping[str, str], full: bool
) -> str:
    """`figures` has the float of each figure by name. `full` adds every fragment at the end."""
    page = Page(REPORT, made.page.templates, made.taken, made.page.prefix, defines_once=True)
    problems = _by_pde(made.cases)
    context: dict[str, Any] = {
        "title": _title(made.cases),
        "problems": [_problem(page, cases) for cases in problems],
        "summary": numbers.summary(page, limits),
        "results": list(filter(None, _results(page, made))),
        "stability": numbers.stability(page, limits),
        "figures": figures,
        "exact": [
            (_listed(cases) * (len(problems) > 1), passages.pde(page, cases[0], equations=False))
            for cases in problems
            if cases[0].model.pde
        ],
        "families": [
            _family(page, family) for cases in problems for family in _by_equations(cases)
        ],
        "checks": numbers.checks(page, checks),
    }
    page.prefix, page.defines_once = f"{page.prefix}full-", False
    context["appendix"] = [
        (cases[""].name, [body for _, body in made.of_scheme(page, cases) if body.strip()])
        for cases in made.schemes
        if full
    ]
    general = [compare(page, made.cases) for compare in SIDE_BY_SIDE.values() if full]
    context["general"] = list(filter(None, general)) if made.variants[2:] else []
    first = made.cases[0]
    return first.render(page, "report", sign=first.model.sign, prefix=made.page.prefix, **context)


def _listed(cases: Sequence[Case]) -> str:
    return listed([case.name for case in cases])


def _title(cases: Sequence[Case]) -> str:
    return _listed(cases) if len(cases) <= 6 else f"{len(cases)} schemes"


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
            if 2 * shared > len(first.stencils()) and first.model.terms == case.model.terms:
                family.append(case)
                break
        else:
            families.append([case])
    return families


def _problem(page: Page, cases: Sequence[Case]) -> dict[str, Any]:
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
        "schemes": [(c.name, text(c.model.title) * (c.model.title != c.model.name)) for c in cases],
    }


def _results(page: Page, made: Fragments) -> Iterator[str]:
    """Each comparison in the still case, and then for each regime or else in general."""
    variants = [variant for variant in made.variants if variant not in ("", "still")]
    unresolved = [case for case in made.cases if not any(v in case.model.regimes for v in variants)]

    def compared(kind: str) -> Iterator[str]:
        for variant in ["still", *variants]:
            yield SIDE_BY_SIDE[kind](page, made.in_variant(variant))
        yield SIDE_BY_SIDE[kind](page, unresolved)

    yield from (body for _, body in made.factor_tables(page))
    for kind in SIDE_BY_SIDE:
        yield from compared(kind)


def _family(page: Page, family: Sequence[Case]) -> dict[str, Any]:
    several = len(family) > 1
    parts = [passages.stencils(page, family)]
    for case in family:
        covered = {
            *identities.own_forms(case),
            *tables.factor_names(case),
            *case.model.matrix_terms(),
        }
        covered |= {name for name, term in case.model.terms.items() if not term.per}
        for one in dict.fromkeys((case.still, case)):
            parts.append(tables.terms(page, one, without=covered))
    parts += [*_identities(page, family), _series(page, family)]
    modes = [
        (case.name * several, passages.modes(page, case.still, _shown_elsewhere(case.still)))
        for case in family
    ]
    errors = [
        (case.name * several, "\n".join(make(page, case.still) for make in _ERRORS))
        for case in family
    ]
    sections = {
        "The equations and their terms": [("", "\n".join(filter(str.strip, parts)))],
        "Modes": modes,
        "Time stepping": [("", stepping(page, family, with_stages=not several))],
        "Errors": errors,
    }
    present = {t: [p for p in found if p[1].strip()] for t, found in sections.items()}
    return {"title": _listed(family), "sections": {t: p for t, p in present.items() if p}}


_ERRORS = (passages.dispersion, passages.modified)


def _series(page: Page, family: Sequence[Case]) -> str:
    """One table for the schemes whose terms are the same."""
    alike: dict[str, list[Case]] = {}
    for case in family:
        alike.setdefault(str(case.still.closed_forms), []).append(case.still)
    return "\n".join(tables.series(page, cases[0], _listed(cases)) for cases in alike.values())


def _shown_elsewhere(case: Case) -> list[str]:
    """F is in the table of matrix elements, and the author's polynomial among the identities."""
    return ["matrix"] * (not case.model.discrete) + ["polynomial"] * (
        POLYNOMIAL in identities.own_forms(case)
    )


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
