"""The tables of computed numbers: stability limits, and the errors of the checks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from codegen._latex.case import Case
from codegen._latex.page import Cell, Group, Missing, Page, Text
from codegen._stability.verdict import Stability


@dataclass(frozen=True)
class Limit:
    point: Mapping[str, float]
    found: Stability | Missing


def number(value: float | None, digits: int) -> str:
    if value is None or math.isinf(value):
        return r"\text{--}" if value is None else r"\infty"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def stability(page: Page, limits: Sequence[tuple[Case, Sequence[Limit]]]) -> str:
    groups: list[Group] = []
    for case, found in limits:
        rows: list[list[Cell]] = []
        for n, limit in enumerate(found):
            point = ", ".join(
                f"${case.notation[name]} = {value:g}$" for name, value in limit.point.items()
            )
            lead, result = [Text(case.name * (n == 0)), Text(point)], limit.found
            if isinstance(result, Missing):
                rows.append([*lead, result, result, result])
                continue
            angle = r"\to 0" if result.critical_kdx == 0 else number(result.critical_kdx, 4)
            step = rf"\Delta t \le {number(result.max_dt, 7)}"
            shown = [
                step if result.max_courant is None else number(result.max_courant, 7),
                angle,
                number(result.growth_rate, 2),
            ]
            rows.append([*lead, *(Text(f"${one}$") for one in shown)])
        groups.append(rows)
    growing = [
        case.name
        for case, found in limits
        if any(getattr(one.found, "pde_growth_rate", 0) for one in found)
    ]
    caption = (
        r"The largest stable Courant number, and the $k \Delta x$ that sets it. "
        "A limit of 0 means that every small step grows; the rate of growth is then given "
        "per unit time at Courant number $1/2$. Other parameters have their defaults."
    )
    if growing:
        caption += f" The equations themselves grow for {', '.join(growing)}; that is allowed for."
    return page.table(
        "stability",
        caption,
        ["Scheme", "At", "Limit", r"$k \Delta x$", "Rate"],
        groups,
    )


def citable(limits: Sequence[tuple[Case, Sequence[Limit]]]) -> dict[str, str]:
    results = {}
    for case, found in limits:
        for limit in found:
            where = "".join(f",{name}={value:g}" for name, value in limit.point.items())
            for key in ("max_courant", "max_dt", "critical_kdx", "growth_rate"):
                if (value := getattr(limit.found, key, None)) is not None:
                    results[f"/{case.slug}/{key.replace('_', '-')}{where}"] = number(
                        value, 7 if "max" in key else 4
                    )
    return results


def checks(page: Page, results: Sequence[tuple[Case, Sequence[float | None]]]) -> str:
    groups: list[Group] = [
        [[Text(case.name), *(Text(f"${number(error, 2)}$") for error in errors)]]
        for case, errors in results
    ]
    caption = (
        "The worst relative errors in the checks: of the compiled kernels against their formulas, "
        "with the dispersion error apart since it is a small difference; against SymPy's own "
        "evaluation; against a run of the scheme; and of the exact modes against the pde. "
        "A dash marks a check that does not apply, or that reached no verdict."
    )
    header = ["Scheme", "Kernels", "Error", "SymPy", "Run", "Pde"]
    return page.table("checks", caption, header, groups)
