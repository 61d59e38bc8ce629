"""The results of one derivation as formulas, in the scheme's own notation."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import sympy as sp

from ..._algebra.axes import DX, axes
from ..._algebra.field import is_zero
from ..._formulas.branches import EXACT_ROOT, Branch
from ..._formulas.derivation import Derivation
from ..._formulas.prover import Prover
from ..._formulas.symbolic import Symbolic
from ..._language.syntax import Equation, Node, Offset
from ..._locks import cached_property
from ..._studies.accuracy.expansions import Expansions, ModeSeries
from ..._studies.accuracy.modified import Terms
from ..._studies.accuracy.taylor import Taylor, exact_stem
from .constants import in_groups, is_a_group
from .convert import Converter
from .notation import notation_of, scripted, symbol
from .setter import Setter, slashed
from .tree import Formula, Named, added, times
from .written import written

Line = tuple[Formula, ...]  # the sides of a chain of equalities


class Presenter:
    def __init__(self, derivation: Derivation) -> None:
        self.derivation, self.model = derivation, derivation.model
        self.symbolic, model = Symbolic(derivation), derivation.model
        self.notation = notation_of(model)
        self.formula = Converter(self.notation, {n: derivation.known[n] for n in model.constants})
        self.own = self.notation.own
        self._expansions: dict[int | None, Expansions] = {}
        self._radicals: dict[tuple[str, sp.Expr], sp.Expr] = {}

    def expansions_to(self, order: int | None) -> Expansions:
        if order not in self._expansions:
            self._expansions[order] = Expansions(self.derivation, order)
        return self._expansions[order]

    def stand_in(self, name: str, formula: Formula) -> sp.Expr:
        """A symbol for SymPy that prints as the given formula."""
        dummy = sp.Dummy(name)
        self.formula.names[dummy] = formula
        return dummy

    @cached_property
    def _groups(self) -> dict[sp.Expr, sp.Expr]:
        groups = {}
        for name in self.model.constants:
            if is_a_group(value := self.derivation.known[name]):
                groups[self.stand_in(name, Named(self.notation[name], self.formula(value)))] = value
        return groups

    def in_own_groups(self, expression: sp.Expr) -> Formula:
        """With the file's own constants, such as σ = cΔt/Δx, where they make it shorter."""
        return self.formula(in_groups(expression, self._groups))

    def radical(self, branch: Branch, tag: str) -> sp.Expr:
        """ω with that subscript for the square root in a branch; else the root of its relation."""
        key = tag, branch.radical
        if key not in self._radicals:
            primes = "'" * sum(other == tag for other, _ in self._radicals)
            markup = scripted(self.own(r"\omega"), tag) + primes
            while markup in self.notation.taken or self._is_other_omega(markup, branch):
                markup += "'"
            if branch.extension.degree == 2:
                named = Named(markup, self.formula(branch.radical))
                self._radicals[key] = self.stand_in(f"omega{tag}{primes}", named)
            else:
                exact = self.stand_in("exact", self.exact_omega)
                self._radicals[key] = branch.radical.xreplace({EXACT_ROOT: self.model.sign * exact})
        return self._radicals[key]

    def _is_other_omega(self, markup: str, branch: Branch) -> bool:
        claims = self.model.claims
        if "omega0" not in claims.definitions or markup != self.notation["omega0"]:
            return False
        own = Prover(self.symbolic, claims).value(claims.definitions["omega0"])
        return not is_zero(own - branch.radical)

    @property
    def parts(self) -> tuple[str, str]:
        """The operators that take the phase and the damping from a frequency."""
        return r"\operatorname{Re}", "-" * (self.model.sign < 0) + r"\operatorname{Im}"

    @property
    def exact_omega(self) -> str:
        return scripted(self.own(r"\omega"), r"\mathrm{exact}")

    def term_symbol(self, name: str) -> str:
        if stem := exact_stem(self.derivation, name):
            return scripted(self.term_symbol(stem), above=r"\mathrm{exact}")
        if name in self.model.terms:
            return self.model.terms[name].latex or symbol(name)
        return self.entry(self.own("F"), *self.model.matrix_terms()[name])

    def entry(self, matrix: str, row: int, column: int) -> str:
        first, second = (self.notation[self.model.unknowns[n]] for n in (row, column))
        return scripted(matrix, f"{first}{' ' if len(first + second) == 2 else ','}{second}")

    def grid(self, function: str, time: Fraction | None, space: Offset = ()) -> Formula:
        return self.written(self.model.grid(function, time, space))

    def written(self, node: Node) -> Formula:
        return written(node, self.notation)

    def equations(self, equations: Iterable[Equation]) -> list[Line]:
        return [(self.written(e.left), self.written(e.right)) for e in equations]

    def stencils(self) -> list[Line]:
        """The scheme as it was written: its constants, and then its equations."""
        constants = self.model.constants.items()
        lines: list[Line] = [(self.notation[name], self.written(node)) for name, node in constants]
        return lines + self.equations(self.model.equations)

    def taylor(self, series: Taylor, start: sp.Expr = sp.S.Zero) -> Formula:
        terms = [(c, DX**n) for n, c in series.coefficients.items()]
        total = added(self.formula(start), self.formula.series(terms))
        if series.remainder is None:
            return total
        # All the cell sizes shrink together, so any of them may be what is left.
        sizes = [axis.step for axis in axes(self.model.axes if series.remainder else "x")]
        rest = " + ".join(slashed(self.formula(size**series.remainder)) for size in sizes)
        return added(total, f"O({rest})")

    def modified(self, rank: int, terms: Terms, order: int) -> Line:
        def derivative(*counts: int) -> str:
            powers = (
                rf"\partial_{a}" + f"^{{{n}}}" * (n > 1)
                for a, n in zip("t" + self.model.axes, counts, strict=False)
                if n
            )
            return " ".join([*powers, self.notation[self.model.main_field]])

        found = (times(self.in_own_groups(c), derivative(*key)) for key, c in terms.items())
        rest = derivative(0, order + 1)
        rest = rest.replace(r"\partial_x", r"\nabla") if self.model.dimensions > 1 else rest
        return derivative(rank, 0), added(*found, f"O({rest})")


def mode_lines(presenter: Presenter, mode: ModeSeries) -> list[Line]:
    radical, series = presenter.radical(mode.branch, "0"), presenter.formula.series
    omega, exact = presenter.own(r"\omega"), presenter.exact_omega
    lines: list[Line] = [(exact, presenter.formula(mode.exact(radical)))]
    for operator, imaginary in zip(presenter.parts, (False, True), strict=True):
        left = f"{operator}({omega} - {exact})"
        lines.append((left, series(mode.part(imaginary, radical), more=True)))
    return lines[mode.branch.extension.degree > 2 :]


def markup(lines: Iterable[Line]) -> list[str]:
    """Each line unbroken, and then the definitions of the names in them."""
    setter = Setter()
    rows = [" = ".join(map(setter, line)) for line in lines]
    rows += [" = ".join(definition) for definition in setter.definitions(math.inf)]
    return [row.replace(r"\allowbreak ", "") for row in rows]


def for_notebook(lines: Iterable[Line]) -> str:
    body = r" \\ ".join(f"& {row}" for row in markup(lines))
    return rf"$\displaystyle \begin{{aligned}} {body} \end{{aligned}}$"
