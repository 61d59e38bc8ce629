"""One scheme, in general or in its special case, with what all its fragments share."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import sympy as sp

from codegen._analysis import taylor
from codegen._analysis.derivation import Derivation
from codegen._latex.page import Cell, Missing, Page
from codegen._results.expansions import Expansions
from codegen._results.presenter import Presenter
from codegen._typeset import notation
from codegen._typeset.setter import slashed
from codegen._typeset.tree import Formula
from codegen.errors import InputError

_PRINTABLE = 500  # terms
_OURS = {"F": "F", "E": "E", "S": "S", "Z": "Z", "R": "R", "z": "z", "i": "i", "e": "e", "I": "I"}
_GREEK = {name: f"\\{name}" for name in ("mu", "omega", "lambda")}


Result = TypeVar("Result")


def attempt(make: Callable[..., Result], *arguments: Any) -> Result | Missing:
    """A result, or the reason why there is none."""
    try:
        return make(*arguments)
    except InputError as error:
        return Missing(str(error))


def slug(name: str) -> str:
    """A scheme's name as it stands in file names, labels and macro keys."""
    return re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-") or "scheme"


class Case(Presenter):
    def __init__(self, derivation: Derivation, is_still: bool = False) -> None:
        super().__init__(derivation)
        self.still = self  # replaced where the scheme has a special case
        self.slug, self.suffix = slug(self.model.name), "-still" * is_still
        self.name = notation.text(self.model.name)
        self.symbols = {key: self.own(markup) for key, markup in (_OURS | _GREEK).items()}
        self.symbols["F_exact"] = notation.scripted(self.symbols["F"], above=r"\mathrm{exact}")

    @cached_property
    def scope(self) -> str:
        """Such as "for $U = 0$", "for any $U$" or nothing."""
        model = self.model
        values = [
            f"${self.notation[n]} = {slashed(self.written(v))}$"
            for n, (v, _) in model.fixed.items()
        ]
        if self.still is not self:
            values.append("any " + ", ".join(f"${self.notation[n]}$" for n in model.zero_defaults))
        return f"for {', '.join(values)}" if values else ""

    def caption(self, subject: str, *remarks: str) -> str:
        return " ".join(
            [", ".join(filter(None, (subject, self.scope))) + ".", *filter(None, remarks)]
        )

    @property
    def convention(self) -> str:
        return "A mode is ${e}^{{{i}({omega} t + kx)}}$.".format(**self.symbols)

    def evolution(self, matrix: str) -> str:
        state = ", ".join(self.notation[name] for name in self.model.unknowns)
        state = f"({state})^T" if len(self.model.unknowns) > 1 else state
        return rf"\partial_t {state} = -{self.symbols[matrix]} {state}"

    def render(self, page: Page, template: str, /, **context: Any) -> str:
        opening = f"{self.scope[:1].upper()}{self.scope[1:]}, a" if self.scope else "A"
        return page.render(
            template, scope=opening, evolution=self.evolution, **self.symbols, **context
        )

    @cached_property
    def expansions(self) -> Expansions | None:
        """To the usual order, or to the leading one, or not at all, as far as a page can hold."""
        if self.derivation.exact is None:
            return None
        found = self.expansions_to(None)
        if found.size > _PRINTABLE:
            found = self.expansions_to(found.orders[0])
        if found.size > _PRINTABLE:
            found.modes, found.obstacle = [], "the series of the errors are too long to print."
        return found

    @cached_property
    def closed_forms(self) -> dict[str, Formula]:
        return {name: self.formula(value) for name, value in self.symbolic.terms.items()}

    @cached_property
    def exact_values(self) -> dict[str, Formula]:
        return {name: self.formula(value) for name, value in self.derivation.exact_terms.items()}

    @cached_property
    def series(self) -> dict[str, taylor.Taylor | Missing]:
        """Two terms, or three of the shorter special case, and at least up to the error."""

        def make(name: str) -> taylor.Taylor:
            count = 3 if self.still is self or name not in self.differing else 2
            value, error = self.derivation.terms[name], self.errors.get(name)
            found = taylor.leading_terms(value, count)
            power = max(error.coefficients, default=0) if isinstance(error, taylor.Taylor) else 0
            return taylor.taylor(value, power) if power >= (found.remainder or math.inf) else found

        return {name: attempt(make, name) for name in self.derivation.terms}

    @cached_property
    def errors(self) -> dict[str, taylor.Taylor | Missing]:
        d = self.derivation
        return {name: attempt(taylor.term_error, d, name) for name in d.exact_terms}

    def series_cell(self, found: taylor.Taylor | Missing, start: sp.Expr = sp.S.Zero) -> Cell:
        return found if isinstance(found, Missing) else self.taylor(found, start)

    @cached_property
    def differing(self) -> list[str]:
        """The terms to list: all, or only those that the special case does not already give."""
        terms, still = self.symbolic.terms, self.still.symbolic.terms
        return [name for name in terms if self.still is self or terms[name] != still[name]]
