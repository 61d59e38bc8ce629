"""A method of lines with constraints, such as div u = 0 with the pressure as its multiplier.

For M du/dt + Au + Gp = 0 with Cu = 0, the multiplier p is what keeps C du/dt = 0. Each stage of an
integrator then meets the constraint, as in a projection method. The rate is taken from the part
of u that meets it, u - M⁻¹Gφ, so the rest of u stands still and drives nothing.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from .._language.model import written_name
from .linear import Linear, Row, Term, fresh, summed, without_definitions

REMARK = (
    "Each constraint takes away one mode of each wave. Such a mode is still listed, with "
    "omega = 0, and has no effect on the limit."
)


def projected(linear: Linear, taken: set[str]) -> Linear | None:
    """With no constraint left on the unknowns. None if there was none."""
    advanced = {term.function for row in linear.rows for term in row if term.time}
    unknowns = [name for name in linear.unknowns if name in advanced]
    plain = without_definitions(replace(linear, unknowns=unknowns))
    advancing = [row for row in plain.rows if any(term.time for term in row)]
    others = [row for row in plain.rows if row not in advancing]
    constraints = [row for row in others if all(term.function in unknowns for term in row)]
    if not constraints:
        return None
    definitions = [row for row in others if row not in constraints]
    defined = {term.function for row in definitions for term in row}
    multipliers = [name for name in plain.functions if name not in {*unknowns, *defined}]
    if len(multipliers) != len(constraints) or not advanced <= {*unknowns}:
        raise linear.at.error(
            "the system is singular: each constraint on the unknowns needs a multiplier, such as "
            "a pressure, that stands in their rates and has no equation of its own."
        )

    def named(names: Iterable[str], ending: str) -> dict[str, str]:
        return {name: fresh(f"{written_name(name)}_{ending}", taken) for name in names}

    rates, allowed = named(unknowns, "rate"), named(unknowns, "allowed")
    potentials = named(multipliers, "potential")
    rows = [_rate_equation(plain, name, rate) for name, rate in rates.items()]
    for row in advancing:
        mass = {term._replace(time=Fraction()): slope for term, slope in row.items() if term.time}
        rest = {term: slope for term, slope in row.items() if not term.time}
        gradient = {term: slope for term, slope in rest.items() if term.function in multipliers}
        rows.append(_renamed(mass, rates) | _renamed(rest, allowed))
        lost = {term: -slope for term, slope in mass.items()}
        rows.append(_renamed(mass, allowed) | lost | _renamed(gradient, potentials))
    rows += [_renamed(row, names) for row in constraints for names in (rates, allowed)]
    rows += [_renamed(row, allowed) for row in definitions]
    return replace(plain, rows=rows)


def _renamed(row: Row, names: Mapping[str, str]) -> Row:
    return summed(
        (term._replace(function=names.get(term.function, term.function)), slope)
        for term, slope in row.items()
    )


def _rate_equation(linear: Linear, name: str, rate: str) -> Row:
    """ddt(name) = rate, at a point where that function lives."""
    own = next(term for row in linear.rows for term in row if term.function == name)
    offset = tuple(cells % 1 for cells in own.offset)
    change = Term(name, Fraction(1), offset, (0,) * len(offset))
    return {change: sp.S.One, change._replace(function=rate, time=Fraction()): -sp.S.One}
