"""The stability condition for users."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from .._checks.condition import check_condition
from .._formulas.derivation import Derivation
from .._latex.math import condition as typeset
from .._latex.math.presenter import Presenter
from .._line.problem import LineProblem
from .._spectrum.spectrum import Spectrum
from .._studies.conditions.formula import Formula, formula
from .._studies.conditions.necessary import formula_or_necessary
from .._studies.keeping.condition import keeping_formula
from .._studies.keeping.faults import checked_property


@dataclass(frozen=True)
class Condition:
    """When a step is stable, as a formula. `Scheme.condition` makes it.

    Attributes:
        condition: In the steps and the parameters. It is `sympy.true` for always and `sympy.false`
            for never, and None if there is no tidy formula.
        proved: Whether it is proved necessary and sufficient. Without that there is none,
            unless the scheme has ends, whose formula is only checked.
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
    derivation = spectrum.derivation
    found = formula_or_necessary(derivation)
    if found.lines or not found.obstacle:
        check_condition(found, derivation, spectrum)
    return _described(derivation, found, list(spectrum.model.remarks))


def line_condition(problem: LineProblem) -> Condition:
    """That of the interior, and that of each end which lowers the limit."""
    from .._studies.ends.condition import line_formula  # SciPy is slow to import

    if problem.interior_spectrum is None:
        raise problem.model.no_interior()
    derivation = problem.interior_spectrum.derivation
    if formula(derivation).obstacle and not problem.line.cells:
        return condition(problem.interior_spectrum)  # what the interior needs, the whole needs
    found = line_formula(problem)
    result = _described(derivation, replace(found, calm=()), list(problem.model.remarks))
    if found.obstacle or not all(found.lines):
        return result
    scope = f" It is for {found.scope}." * bool(found.calm)
    doubt = (
        f"For the ends, this is checked against `stability` at seeded points, not proved.{scope}"
    )
    whole = sp.And(result.condition, found.scope)
    presenter = Presenter(derivation)
    rows = typeset.rows(presenter, found)
    rows += [rf"\text{{for }} {typeset.scope(presenter, found)}"] * bool(found.calm)
    rows.append(typeset.in_words(["with the boundaries", "checked numerically but not proved"]))
    notes = *result.notes, doubt
    return replace(result, condition=whole, proved=False, notes=notes, _latex=_aligned(rows))


def _aligned(rows: list[str]) -> str:
    return r"\begin{aligned} " + r" \\ ".join(f"& {row}" for row in rows) + r" \end{aligned}"


def keeping_condition(spectrum: Spectrum, line: LineProblem | None, keep: str) -> Condition:
    """That a step keeps a property, from its weights in closed form."""
    from .._checks.keeping import check_keeping  # SciPy is slow to import

    derivation = spectrum.derivation
    found = keeping_formula(derivation, checked_property(keep), line)
    check_keeping(found, spectrum, line, keep)
    return _described(derivation, found, list(spectrum.model.remarks))


def _described(derivation: Derivation, found: Formula, notes: list[str]) -> Condition:
    model, rows = derivation.model, typeset.rows(Presenter(derivation), found)
    if found.obstacle:
        notes.append(
            f"{model.name} has no tidy formula: {found.obstacle}. Values given with --set may make "
            "one. `stability --over NAME` gives the stable ranges, and `plot --kind map` the limit."
        )
        rows = [
            r"\text{no tidy formula}",
            *([r"\text{necessary, but not proved sufficient:}", *rows] * bool(found.lines)),
        ]
    if found.why_none:
        notes.append(f"It gives no necessary condition either: {found.why_none}.")
    if found.is_generic and found.lines:
        notes.append("Special values, such as a parameter of exactly 0, are left out.")
    if found.lines and not found.is_scope_known:
        notes.append(
            "This is for parameters at which the equation itself does not grow. `stability` "
            "tells whether it does."
        )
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
        _aligned(rows),
        found,
    )
