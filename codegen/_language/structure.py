"""Which grid functions a set of equations has, and whether they can determine them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import compress

from . import pairing
from .model import Model
from .source import Spot, suggestion
from .syntax import (
    Equation,
    Grid,
    Lattice,
    calls,
    grids,
    names,
    shifted,
)

VARYING = (
    "A coefficient may vary along the first axis in a file with the keys 'grid' and "
    "'coefficients'. One that is frozen at a parameter gives no guarantee, even at its extreme "
    "values. Leave out a forcing term, which has no effect."
)


def is_discrete(equations: Sequence[Equation], at: Spot, has_second_rates: bool) -> bool:
    every = [grid for equation in equations for grid in grids(equation.residual)]
    levels = [grid for grid in every if grid.time is not None]
    rates = [call for equation in equations for call in calls(equation.residual, "ddt")]
    if levels and rates:
        letter = levels[0].letters.time
        advice = f' If {letter} counts cells, add indices = {{ x = "{letter}" }}.'
        raise rates[0].at.error(
            f"ddt(...) is mixed with time levels such as {levels[0]}. Use ddt(q[j]) "
            "with a 'time' key, or q[n, j] throughout."
            + advice
            * (not any(levels[0].letters.space))
        )
    if not levels and not rates:
        q, letters = every[0].name, every[0].letters
        now, new = (q + letters.bracket(Fraction(level), letters.origin) for level in (0, 1))
        plain = q + letters.bracket(None, letters.origin)
        first, last = letters.space[0], letters.space[-1]
        choice = f' If {last} is time, add indices = {{ t = "{last}", x = "{first}" }}.' * (
            len(letters.space) == 2
        )
        raise at.error(
            f"no equation advances in time. Use ddt({plain}), or give "
            f"every {q} its level: an update in place reads {new} = {now} + ..., with the new "
            "level for any neighbour that the sweep has updated already." + choice
        )
    for grid in every if levels else ():
        if grid.time is None:
            whole = replace(grid, time=Fraction(), letters=levels[0].letters)
            advice = f" If it is given data: {VARYING[0].lower()}{VARYING[1:]}"
            is_data = all(other.name != grid.name for other in levels)
            raise grid.at.error(f"{grid} has no time level. Write {whole}.{advice * is_data}")
    for rate in () if has_second_rates else rates:
        if inner := calls(rate.args[0], "ddt"):
            raise inner[0].at.error(
                'ddt(ddt(...)) needs time = "newmark". For another integrator, add an unknown for '
                "the first derivative."
            )
    return bool(levels)


def grid_functions(
    equations: list[Equation], unknowns: Sequence[str], at: Spot
) -> tuple[list[Equation], dict[Lattice, str]]:
    """Name the functions. In Richtmyer's scheme q[n+1/2, j+1/2] is not q[n, j], shifted."""
    every = [grid for equation in equations for grid in grids(equation.residual)]
    lattices = sorted({grid.lattice for grid in every})
    written = {name for name, _, _ in lattices}
    for unknown in unknowns:
        if unknown not in written:
            raise at.error(
                f"the unknown '{unknown}' is in no equation. {suggestion(unknown, written)}"
            )
    if len(equations) == len(written):
        for grid in every:
            if grid.lattice[1] and any(
                g[0] == grid.name and g[1] < grid.lattice[1] for g in lattices
            ):
                raise grid.at.error(
                    f"too few equations: '{grid.name}' stands at whole and at half levels, or at "
                    "other fractions of a step. "
                    f"Add an equation for {grid}."
                )
        return equations, {lattice: lattice[0] for lattice in lattices}
    functions: dict[Lattice, str] = {}
    for name, fraction, half_cells in lattices:
        level = "n" if fraction.denominator == 2 else f"n{fraction}" * bool(fraction)
        halves = level + "".join(compress("jyz", half_cells))
        suffix = f"@{halves}" if name in functions.values() else ""
        functions[name, fraction, half_cells] = name + suffix
    if len(equations) < len(lattices):
        equations = equations + _carried_over(equations, lattices, unknowns)
    if len(equations) != len(lattices):
        raise _miscount(equations, every, unknowns, at)
    return equations, functions


def _carried_over(
    equations: Sequence[Equation], lattices: Collection[Lattice], unknowns: Sequence[str]
) -> list[Equation]:
    """A definition such as f[n, j] = q[n, j]^2/2 also holds at the half points."""
    defined = {eq.left.lattice: eq for eq in equations if isinstance(eq.left, Grid)}
    copies = []
    for lattice in lattices:
        for home, equation in defined.items():
            if lattice in defined or home[0] != lattice[0] or home[0] in unknowns:
                continue
            time = (lattice[1] - home[1]) % 1
            space = tuple(Fraction(a != b, 2) for a, b in zip(home[2], lattice[2], strict=True))
            copy = Equation(
                shifted(equation.left, time, space), shifted(equation.right, time, space)
            )
            if all(grid.lattice in lattices for grid in grids(copy.right)):
                copies.append(copy)
                break
    return copies


def _miscount(
    equations: Sequence[Equation], every: Sequence[Grid], unknowns: Sequence[str], at: Spot
) -> Exception:
    written = sorted({grid.name for grid in every})
    count = len({grid.lattice for grid in every})
    tally = f"{len(equations)} for {count} grid functions ({', '.join(written[:30])})"
    if len(equations) > count:
        sides = Counter(eq.left for eq in equations)
        extra = next((eq for eq in reversed(equations) if sides[eq.left] > 1), equations[-1])
        return extra.at.error(f"too many equations: {tally}. Remove one, or correct a name.")
    on_left = {grid.name for equation in equations for grid in grids(equation.left)}
    uses = Counter(grid.name for grid in every)
    loose = [g for g in every if g.name not in on_left and g.name not in unknowns]
    if loose:
        grid = min(loose, key=lambda g: uses[g.name])
        return grid.at.error(
            f"too few equations: {tally}. Nothing defines '{grid.name}': add an equation for it, "
            f"or correct the name. {suggestion(grid.name, {*on_left, *unknowns})} If it is given "
            f"data: {VARYING[0].lower()}{VARYING[1:]}"
        )
    return at.error(f"too few equations: {tally}. Each grid function needs one.")


def has_constraint(model: Model) -> bool:
    """Whether the equations with no ddt outnumber the auxiliaries that they could be solved for."""
    if model.discrete:
        return False
    plain = [one for one in model.equations if not calls(one.residual, "ddt")]
    used = ({model.functions[grid.lattice] for grid in grids(one.residual)} for one in plain)
    return len(pairing.matching([sorted(f - {*model.unknowns}) for f in used])) < len(plain)


def pde_fields(
    equations: Sequence[Equation], unknowns: Sequence[str], known: Collection[str]
) -> tuple[str, ...]:
    """The names in the pde that are functions of x and t, the scheme's unknowns first."""
    loose = [n for eq in equations for n in names(eq.residual) if n.name not in known]
    fields = {name.name for name in loose}
    if len(fields) > len(equations):
        evolved = {
            name.name
            for equation in equations
            for part in (*calls(equation.residual, "ddt"), equation.left)
            if part is not equation.left or len(names(part)) == 1
            for name in names(part)
        }
        for name in loose:
            if name.name not in evolved and name.name not in unknowns:
                choices = {*known, *unknowns, *evolved}
                raise name.at.error(f"unknown name '{name.name}'. {suggestion(name.name, choices)}")
    if len(fields) != len(equations):
        amount = "few" if len(fields) > len(equations) else "many"
        raise equations[0].at.error(
            f"too {amount} equations in the pde: {len(equations)} for {', '.join(sorted(fields))}."
        )
    return (*(name for name in unknowns if name in fields), *sorted(fields - set(unknowns)))
