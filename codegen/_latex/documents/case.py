"""One scheme, in general or in a special case, with what all its fragments share."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import sympy as sp

from ..._formulas.derivation import Derivation
from ..._language.syntax import Inequality
from ..._locks import cached_property
from ..._studies.accuracy import taylor
from ..._studies.accuracy.expansions import Expansions, ModeSeries, Terms
from ...errors import InputError
from ..math import notation
from ..math.presenter import Presenter
from ..math.setter import slashed
from ..math.tree import Call, Formula, Product, Sum
from .page import Page
from .table import Cell, Missing

Result = TypeVar("Result")
_PRINTABLE = 500  # terms
_FACTOR_ORDER = 5  # shows two terms past the first error of a third-order factor
_OURS = {"F": "F", "E": "E", "S": "S", "Z": "Z", "R": "R", "i": "i", "e": "e", "I": "I"}
_GREEK = {name: f"\\{name}" for name in ("mu", "omega", "lambda")}
_RELATIONS = {"<=": r"\le", ">=": r"\ge"}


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
    """`variant` is empty in general, and else "still" or the name of a regime.

    `order` is the highest power of Δx in the series of the terms, if the user has chosen one.
    """

    def __init__(
        self, derivation: Derivation, label: str, variant: str = "", order: int | None = None
    ) -> None:
        super().__init__(derivation)
        self.order = order
        self.general = self.still = self  # replaced where the scheme has several cases
        self.slug, self.variant, self.name = slug(self.model.name), variant, notation.text(label)
        self.conditions: Sequence[Inequality] = self.model.assume
        self.symbols = {key: self.own(markup) for key, markup in (_OURS | _GREEK).items()}
        self.symbols |= {name: self.notation[name] for name in ("k", "dx", "dt")}
        self.symbols["z"] = self.own(r"\zeta" if "z" in self.notation.taken else "z")
        self.symbols["F_exact"] = notation.scripted(self.symbols["F"], above=r"\mathrm{exact}")

    @property
    def caption_name(self) -> str:
        return self.name

    @property
    def suffix(self) -> str:
        return f"-{self.variant}" * bool(self.variant)

    def key(self, kind: str, part: str = "") -> str:
        """The name of one of its fragments, or of a part of that."""
        return f"{self.slug}-{kind}{self.suffix}" + f"-{part}" * bool(part)

    def in_regime(self, name: str) -> Case:
        """The same results under the heading of a regime, for a scheme that has no branches."""
        other = copy.copy(self)
        other.variant, other.conditions = name, (*self.model.assume, *self.model.regimes[name])
        return other

    @property
    def scope(self) -> str:
        """Such as "for $U = 0$", "for any $U$" or nothing."""
        model = self.model
        values = [
            f"${self.notation[n]} = {slashed(self.written(v))}$"
            for n, (v, _) in model.fixed.items()
        ]
        for one in self.conditions:
            left, right = slashed(self.written(one.left)), slashed(self.written(one.right))
            values.append(f"${left} {_RELATIONS.get(one.relation, one.relation)} {right}$")
        if self.still is not self and not self.conditions:
            values.append("any " + ", ".join(f"${self.notation[n]}$" for n in model.zero_defaults))
        regime = f" ({notation.text(self.variant)})" * (self.variant not in ("", "still"))
        return f"for {', '.join(values)}{regime}" if values else ""

    def caption(self, subject: str, *remarks: str) -> str:
        return " ".join(
            [", ".join(filter(None, (subject, self.scope))) + ".", *filter(None, remarks)]
        )

    @property
    def wave(self) -> str:
        e, i, omega = (self.symbols[name] for name in ("e", "i", "omega"))
        kx = self.symbols["k"] + " x"[self.symbols["k"] == "k" :]
        kx = rf"{self.symbols['k']} \cdot \mathbf{{x}}" if self.model.dimensions > 1 else kx
        phase = f"{omega} t + {kx}" if self.model.sign > 0 else f"{kx} - {omega} t"
        return f"{e}^{{{i}({phase})}}"

    @property
    def convention(self) -> str:
        return f"A mode is ${self.wave}$."

    def frequency(self, mu: Formula) -> Formula:
        """ω = ln μ/(iΔt), with the sign of the convention."""
        step = Product(("1",), (self.symbols["i"], self.symbols["dt"]))
        logarithm = Product((step, Call(r"\ln", (mu,), bare=isinstance(mu, str))))
        return logarithm if self.model.sign > 0 else Sum((("-", logarithm),))

    def evolution(self, matrix: str) -> str:
        names = [self.notation[name] for name in self.model.unknowns]
        state = ", ".join(names if len(names) <= 8 else [*names[:2], r"\ldots", names[-1]])
        state = f"({state})^T" if len(self.model.unknowns) > 1 else state
        return rf"\partial_t {state} = -{self.symbols[matrix]} {state}"

    def render(self, page: Page, template: str, /, **context: Any) -> str:
        """A sentence starts with `scope`, as in "For U = 0, a", or `opening`, with "the"."""
        start = f"{self.scope[:1].upper()}{self.scope[1:]}, " * bool(self.scope)
        return page.render(
            template,
            scope=start + "a" if start else "A",
            opening=start + "the" if start else "The",
            evolution=self.evolution,
            wave=self.wave,
            **self.symbols,
            **context,
        )

    def description(self, of_scheme: bool) -> list[str]:
        return [notation.prose(p.text) for p in self.model.description if p.of_scheme == of_scheme]

    @cached_property
    def expansions(self) -> Expansions | None:
        """To the usual order, or to the leading one, or not at all, as far as a page can hold."""
        if not self.model.pde:
            return None
        power = 2 if (exact := self.derivation.exact) and exact.is_parabolic else 1
        found = Expansions(self.derivation, None, power)
        if found.size > _PRINTABLE:
            found = Expansions(self.derivation, found.orders[0], power)
        if found.size > _PRINTABLE:
            found.modes, found.obstacle = [], "the series of the errors are too long to print."
        return found

    @property
    def cited_mode(self) -> ModeSeries:
        """That of highest Re ω."""
        assert self.expansions is not None
        return self.expansions.modes[-1 if self.model.sign > 0 else 0]

    @cached_property
    def leading_errors(self) -> list[Formula]:
        """The leading terms of the cited mode's errors in phase and in damping."""
        radical = self.radical(self.cited_mode.branch, "0")
        parts: list[Terms] = [self.cited_mode.part(part, radical) for part in (False, True)]
        return [self.formula.series(Expansions.leading(terms)) for terms in parts]

    @cached_property
    def closed_forms(self) -> dict[str, Formula]:
        return {name: self.formula(value) for name, value in self.symbolic.terms.items()}

    @cached_property
    def exact_values(self) -> dict[str, Formula]:
        return {name: self.formula(value) for name, value in self.derivation.exact_terms.items()}

    @cached_property
    def series(self) -> dict[str, taylor.Taylor | Missing]:
        """Two terms, or three of the shorter special case, and at least up to the first error."""

        def make(name: str) -> taylor.Taylor:
            if self.still is not self and name not in self.differing:
                same = self.still.series[name]
                if not isinstance(same, Missing):
                    return same
            value = self.derivation.terms[name]
            if self.order is not None:
                return taylor.taylor(value, self.order)
            found = taylor.leading_terms(value, 3 if self.still is self else 2)
            power = self._first_error(name, min(found.coefficients, default=0))
            return taylor.taylor(value, power) if power >= (found.remainder or math.inf) else found

        return {name: attempt(make, name) for name in self.derivation.terms}

    def factor_series(self, name: str) -> Cell:
        """Of a factor or of its exact value, all to one order so that they can be compared."""
        order = _FACTOR_ORDER if self.order is None else self.order
        return self.series_cell(
            attempt(taylor.taylor, taylor.named_term(self.derivation, name), order)
        )

    def _first_error(self, name: str, start: int) -> int:
        """With no exact value, take the scheme's order, or by symmetry one more."""
        if isinstance(error := self.errors.get(name), taylor.Taylor):
            return max(error.coefficients, default=0)
        order = self.expansions.orders[1] if self.expansions and error is None else None
        return 0 if order is None else max(start, order + order % 2 * (order > 1))

    @cached_property
    def errors(self) -> dict[str, taylor.Taylor | Missing]:
        d = self.derivation
        return {name: attempt(taylor.term_error, d, name) for name in d.exact_terms}

    def series_cell(self, found: taylor.Taylor | Missing, start: sp.Expr = sp.S.Zero) -> Cell:
        return found if isinstance(found, Missing) else self.taylor(found, start)

    @cached_property
    def differing(self) -> list[str]:
        """The terms to list: all, or only those that the still case does not already give."""
        terms, still = self.symbolic.terms, self.still.symbolic.terms
        return [name for name in terms if self.still is self or terms[name] != still[name]]


def cases_of(
    label: str,
    general: Derivation,
    still: Derivation | None,
    regimes: dict[str, Derivation],
    order: int | None,
) -> dict[str, Case]:
    """All the cases of one scheme, by variant."""
    derivations = {"": general, **({"still": still} if still else {}), **regimes}
    found = {name: Case(one, label, name, order) for name, one in derivations.items()}
    for case in found.values():
        case.general, case.still = found[""], found.get("still", case)
    return found
