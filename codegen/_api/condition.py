"""The stability condition for users."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from .._checks.condition import check_condition
from .._latex.math import condition as typeset
from .._latex.math.presenter import Presenter
from .._spectrum.spectrum import Spectrum
from .._studies.conditions.formula import Formula, formula


@dataclass(frozen=True)
class Condition:
    """When a step is stable, as a formula. `Scheme.condition` makes it.

    Attributes:
        condition: In the steps and the parameters. It is `sympy.true` for always and `sympy.false`
            for never, and None if there is no tidy formula.
        proved: Whether it is proved necessary and sufficient. Without that, there is none.
        in_groups: The same in dimensionless groups.
        groups: What each of those stands for.
        max_dt: The largest stable step where the rest of the condition holds, if it has a formula.
        necessary: If there is no formula, some conditions that every stable step meets.
        notes: Sentences that qualify it, or say why there is none.

    Example:
        >>> import dispgen
        >>> dispgen.load("heat-explicit").condition().max_dt
        dx**2/(2*kappa)
    """

    condition: Boolean | None
    proved: bool
    in_groups: Boolean | None
    groups: dict[sp.Symbol, sp.Expr]
    max_dt: sp.Expr | None
    necessary: tuple[Boolean, ...]
    notes: tuple[str, ...]
    _latex: str = field(repr=False, compare=False)
    _formula: Formula = field(repr=False, compare=False)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex}$"


def condition(spectrum: Spectrum) -> Condition:
    derivation, model = spectrum.derivation, spectrum.model
    found, notes = formula(derivation), list(model.remarks)
    if found.lines or not found.obstacle:
        check_condition(found, derivation, spectrum)
    rows = typeset.rows(Presenter(derivation), found)
    if found.obstacle:
        notes.append(
            f"{model.name} has no tidy formula: {found.obstacle}. Values given with --set may make "
            "one. `stability --over NAME` gives the stable ranges, and `plot --kind map` the limit."
        )
        rows = [
            r"\text{no tidy formula}",
            *([r"\text{necessary, but not enough:}", *rows] * bool(found.lines)),
        ]
    if zeros := [name for name in model.zero_defaults if not found.obstacle]:
        notes.append(f"For a parameter that is exactly 0, it may differ: try --set {zeros[0]}=0.")
    elif found.lines == [()]:
        notes.append("Special values, such as a speed of exactly 0, are left out.")
    if found.calm and (found.lines or not found.obstacle):
        notes.append(
            f"This is for {found.scope}. It leaves out the other parameters, at which the "
            "equation itself grows: `stability` gives their limits, or calls it ill-posed."
        )
    notes += [f"{number} is a root of {poly}." for number, poly in found.decimals.items()]
    whole, solved = not found.obstacle, found.solved() if derivation.symbol.has_step else None
    return Condition(
        sp.And(*found.booleans(), found.scope) if whole else None,
        whole,
        sp.And(*found.booleans(in_full=False)) if whole else None,
        {group.symbol: group.value for group in found.groups},
        solved[0] if solved else None,
        () if whole else tuple(found.booleans()),
        tuple(notes),
        r"\begin{aligned} " + r" \\ ".join(f"& {row}" for row in rows) + r" \end{aligned}",
        found,
    )
