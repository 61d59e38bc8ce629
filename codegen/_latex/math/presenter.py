"""The results of one derivation as formulas, in the scheme's own notation."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import sympy as sp

from codegen._algebra.axes import DX
from codegen._algebra.field import is_zero
from codegen._formulas.branches import EXACT_ROOT, Branch
from codegen._formulas.derivation import Derivation
from codegen._formulas.prover import Prover
from codegen._formulas.symbolic import Symbolic
from codegen._language.axes import AXES
from codegen._language.syntax import Equation, Node, Offset
from codegen._latex.math.convert import Converter
from codegen._latex.math.notation import Notation, scripted, symbol
from codegen._latex.math.setter import Setter
from codegen._latex.math.tree import Formula, Named, added, times
from codegen._latex.math.written import written
from codegen._studies.accuracy.expansions import Expansions, ModeSeries
from codegen._studies.accuracy.modified import Terms
from codegen._studies.accuracy.taylor import Taylor

Line = tuple[Formula, ...]  # the sides of a chain of equalities


class Presenter:
    def __init__(self, derivation: Derivation) -> None:
        self.derivation, self.model = derivation, derivation.model
        self.symbolic, model = Symbolic(derivation), derivation.model
        names = {*model.parameters, *model.fixed, *model.constants, *model.pde_fields}
        # The author's ω₀ is taken to be ours, unless `radical` finds that it is not.
        names |= model.claims.definitions.keys() - {"omega0"}
        letters, steps = model.letters, dict(model.letters.steps)
        names |= {*letters.space, *[letters.time] * model.discrete, *steps}
        chosen = {ours: model.symbols.get(own) or symbol(own) for own, ours in steps.items()}
        if model.dimensions > 1:
            usual = {f"k{a}": f"k_{a}" for a in AXES} | {f"d{a}": rf"\Delta {a}" for a in AXES}
            chosen = {n: usual[n] for n in model.arguments[:-1]} | {"k": r"\mathbf{k}"} | chosen
        elif "k" in names:  # an index or a step, so the wavenumber needs another letter
            chosen["k"] = next((rf"\{g}" for g in ("kappa", "xi") if g not in names), "k_x")
        self.notation = Notation(
            names | {grid.name for grid in model.grids}, chosen | model.symbols
        )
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
        remainder = None if series.remainder is None else DX**series.remainder
        return added(self.formula(start), self.formula.series(terms, remainder))

    def modified(self, rank: int, terms: Terms, order: int) -> Line:
        def derivative(*counts: int) -> str:
            powers = (
                rf"\partial_{a}" + f"^{{{n}}}" * (n > 1)
                for a, n in zip("t" + AXES, counts, strict=False)
                if n
            )
            return " ".join([*powers, self.notation[self.model.main_field]])

        found = (times(self.formula(c), derivative(*key)) for key, c in terms.items())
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
