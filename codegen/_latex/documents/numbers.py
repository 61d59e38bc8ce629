"""The tables of computed numbers: stability limits, and the errors of the checks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..._studies.conditions.formula import formula
from ..._studies.stability.verdict import AtPoint
from .. import interior
from ..math import condition
from ..math.notation import text
from .case import Case
from .named import integrator_of
from .page import Page
from .table import Cell, Group, Missing, Text, table

_BLANK = Text("")


@dataclass(frozen=True)
class Limit:
    point: Mapping[str, float]
    found: AtPoint | Missing


Limits = Sequence[tuple[Case, Sequence[Limit]]]
Bounded = Mapping[str, str]  # by slug, a sentence that gives a scheme's limit with its boundaries


def number(value: float | None, digits: int) -> str:
    if value is None or math.isinf(value):
        return r"\text{--}" if value is None else r"\infty"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def setting(case: Case, point: Mapping[str, float]) -> list[str]:
    return [f"${case.notation[name]} = {number(value, 6)}$" for name, value in point.items()]


def _limit(case: Case, found: AtPoint | Missing, digits: int) -> Cell:
    if isinstance(found, Missing):
        return found
    if found.max_courant is None:
        return Text(rf"${case.symbols['dt']} \le {number(found.max_dt, digits)}$")
    return Text(f"${number(found.max_courant, digits)}$")


def _angle(found: float | list[float] | None) -> str:
    if found is not None and not any(found if isinstance(found, list) else [found]):
        return r"\to 0"
    return (
        f"({', '.join(number(a, 3) for a in found)})"
        if isinstance(found, list)
        else number(found, 4)
    )


def _growing(limits: Limits) -> str:
    """Return the sentence of a caption on the schemes whose equations grow, if there are any."""
    names = [
        case.name
        for case, found in limits
        if any(getattr(one.found, "pde_growth_rate", 0) for one in found)
    ]
    if not names:
        return ""
    return (
        f" For {', '.join(names)} the equations themselves grow at any time step, and the limit "
        "concerns only the growth that the discretisation adds."
    )


def _name(case: Case) -> Text:
    """Return the first cell of a row, which says if the row omits the boundaries."""
    return Text(interior.tagged(case.model, case.name))


def _qualifier(cases: Sequence[Case], bounded: Bounded) -> str:
    """Return the remark on limits that omit the boundaries, and then the limits with them."""
    sentences = [bounded[case.slug] for case in cases if case.slug in bounded]
    return " ".join([interior.remark(cases, on_stability=True), *sentences]).strip()


def stability(page: Page, limits: Limits, bounded: Bounded) -> str:
    """Return the table of stability limits, whose caption names those that are not proved."""
    groups: list[Group] = []
    angle_symbol = "${k} {dx}$".format(**limits[0][0].symbols)
    for case, found in limits:
        rows: list[list[Cell]] = []
        for n, limit in enumerate(found):
            result, point = limit.found, Text(", ".join(setting(case, limit.point)))
            rest: list[Cell] = [result, result] if isinstance(result, Missing) else []
            if not isinstance(result, Missing):
                angle = _angle(result.critical_kdx)
                rest = [Text(f"${angle}$"), Text(f"${number(result.growth_rate, 2)}$")]
            name = _name(case) if n == 0 or case.model.line else _BLANK
            rows.append([name, point, _limit(case, result, 7), *rest])
        groups.append(rows)
    caption = (
        f"The largest stable Courant number, and the {angle_symbol} that sets it. "
        "A limit of 0 means that every small step grows; the rate of growth is then given "
        "per unit time at Courant number $1/2$. Other parameters have their defaults."
    )
    searched = [
        case.name
        for case, found in limits
        if any(getattr(one.found, "method", "") == "numeric" for one in found)
    ]
    if searched:
        caption += (
            f" The limits of {', '.join(searched)} come from a numerical search, so stability "
            "below them is not proved."
        )
    header = ["Scheme", "At", "Limit", angle_symbol, "Rate"]
    qualifier = _qualifier([case for case, _ in limits], bounded)
    return table(page, "stability", caption + _growing(limits), header, groups, qualifier=qualifier)


def _condition(case: Case) -> list[list[Cell]]:
    """In general, or else in the still case, with what it is for. Its groups get rows below."""
    for one in (case, case.still):
        found = formula(one.derivation)
        if not found.obstacle and (one is case.still or all(found.lines)):
            calm = condition.scope(one, found)
            scopes = filter(None, [one.scope.removeprefix("for "), f"${calm}$" * bool(calm)])
            solved = condition.for_the_step(one, found)
            groups = [] if solved else condition.definitions(one, found)
            below: list[list[Cell]] = [[_BLANK, rf"\text{{with }} {g}", _BLANK] for g in groups]
            return [
                [
                    _name(case),
                    solved or condition.in_groups(one, found),
                    Text(", ".join(scopes)),
                ],
                *below,
            ]
    return [[_name(case), Missing(f"there is no tidy formula: {found.obstacle}."), _BLANK]]


def conditions(page: Page, cases: Sequence[Case], bounded: Bounded) -> str:
    """Nothing if no scheme has a formula."""
    groups = list(map(_condition, cases))
    if all(isinstance(first[1], Missing) for first, *_ in groups):
        return ""
    columns = 3 if any(first[2] != _BLANK for first, *_ in groups) else 2
    qualifier = _qualifier(cases, bounded)
    caption = "The stability conditions as formulas. Each is proved to be necessary and sufficient"
    caption += " on a periodic grid." if qualifier else "."
    shown = [[row[:columns] for row in rows] for rows in groups]
    header = ["Scheme", "Stable if", "For"][:columns]
    return table(page, "conditions", caption, header, shown, qualifier=qualifier)


def summary(page: Page, limits: Limits, bounded: Bounded) -> str:
    """Orders and limits. Schemes whose limits are at other points get another table."""
    families: dict[tuple[str, ...], list[Group]] = {}
    members: dict[tuple[str, ...], list[Case]] = {}
    for case, found in limits:
        method, expansions = integrator_of(case), case.still.expansions
        orders: list[Cell] = [Missing("the scheme has no pde to be compared with.")] * 2
        if expansions and (expansions.fault or expansions.orders[0] is None):
            orders = [Missing(expansions.note or "no error term turns up.")] * 2
        elif expansions:
            general = case.expansions.orders if case.expansions else expansions.orders
            orders = [Text(str(order or "--")) for order in general[1:]]
        stepping = Text(text(method[0]) if method else "As written")
        row = [_name(case), stepping, *orders, *(_limit(case, one.found, 4) for one in found)]
        points = tuple(r"\\".join(setting(case, one.point)) for one in found)
        families.setdefault(points, []).append([row])
        members.setdefault(points, []).append(case)
    caption = (
        f"The order of the error in ${limits[0][0].symbols['omega']}$, in space and in time, and "
        "the largest stable Courant number. A limit of 0 means that every small step grows."
        + _growing(limits)
    )
    header = [
        "Scheme",
        "Integrator",
        *(rf"Order\\in ${limits[0][0].symbols[n]}$" for n in ("dx", "dt")),
    ]
    tables = []
    for n, (points, groups) in enumerate(families.items(), 1):
        name = "summary" + f"-part{n}" * (n > 1)
        qualifier = _qualifier(members[points], bounded)
        # With the conditions in it, release 1.1.0 had up to a label for each row.
        tables.append(
            table(page, name, caption, [*header, *points], groups, len(groups), qualifier)
        )
    return "\n\n".join(tables)


def citable(limits: Limits, prefix: str) -> dict[str, str]:
    results = {}
    for case, found in limits:
        for limit in found:
            where = "".join(f",{name}={value:g}" for name, value in limit.point.items())
            for key in ("max_courant", "max_dt", "critical_kdx", "growth_rate"):
                if (value := getattr(limit.found, key, None)) is not None:
                    path = f"/{prefix}{case.slug}/{key.replace('_', '-')}{where}"
                    markup = (
                        _angle(value)
                        if isinstance(value, list)
                        else number(value, 7 if "max" in key else 4)
                    )
                    results[path] = interior.tagged_maths(case.model, markup)
    return results


def checks(page: Page, results: Sequence[tuple[Case, Sequence[float | None]]]) -> str:
    groups: list[Group] = [
        [[Text(case.name), *(Text(f"${number(error, 1)}$") for error in errors)]]
        for case, errors in results
    ]
    caption = (
        "The worst relative errors in the checks: of the compiled kernels against their formulas, "
        "with the dispersion error apart since it is a small difference; against SymPy's own "
        "evaluation; against a run of the scheme; and of the exact modes against the pde. "
        "A dash marks a check that does not apply, or that reached no verdict."
    )
    header = ["Scheme", "Kernels", "Error", "SymPy", "Run", "Pde"]
    qualifier = interior.remark(case for case, _ in results)
    return table(page, "checks", caption, header, groups, qualifier=qualifier)
