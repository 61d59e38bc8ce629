"""The condition under which a step keeps a property."""

from __future__ import annotations

from ..._formulas.derivation import Derivation
from ..._studies.conditions.formula import Formula
from ..._studies.keeping.faults import POSITIVE
from ..math import condition
from ..math.presenter import Presenter
from .case import slug
from .display import statements
from .page import Page


def fragment(page: Page, derivation: Derivation, formula: Formula, keep: str) -> tuple[str, str]:
    """Its name, and its text if there is a formula."""
    name = f"{slug(derivation.model.name)}-{keep}"
    if formula.obstacle:
        return name, ""
    what = "has no negative weight" if keep == POSITIVE else "does not raise the maximum norm"
    rows = condition.rows(Presenter(derivation), formula)
    return name, f"One step {what} if and only if\n{statements(page, f'{name}-equation', rows)}"
