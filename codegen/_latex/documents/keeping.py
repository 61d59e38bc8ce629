"""The condition under which a step keeps a property."""

from __future__ import annotations

from ..._formulas.derivation import Derivation
from ..._studies.conditions.formula import Formula
from ..._studies.keeping.faults import POSITIVE
from ..math import condition
from ..math.presenter import Presenter
from .case import Case, slug
from .display import statements
from .page import Page


def fragment(page: Page, derivation: Derivation, formula: Formula, keep: str) -> tuple[str, str]:
    """Its name, and its text if there is a formula."""
    name = f"{slug(derivation.model.name)}-{keep}"
    if formula.obstacle:
        return name, ""
    what = "has no negative weight" if keep == POSITIVE else "does not raise the maximum norm"
    rows = condition.rows(Presenter(derivation), formula)
    subject, phrases = "One step", []
    if derivation.model.line:  # the formula then has the weights beside each boundary too
        scope = Case(derivation, name).scope
        phrases = list(filter(None, ["with the boundary conditions", scope]))
        subject = f"One step, {' and '.join(phrases)},"
    qualifiers = [condition.in_words(phrases)] if phrases else []
    equation = statements(page, f"{name}-equation", rows, qualifiers)
    return name, f"{subject} {what} if and only if\n{equation}"
