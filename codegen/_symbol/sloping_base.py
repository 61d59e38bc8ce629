"""A base state that varies with x, such as a uniform slope, on a periodic grid or a half line.

Fourier and normal-mode analysis need constant coefficients. Where the linearisation about such a
state has them, every point is alike. The equations at x = 0, written for the departure from the
base state, then stand for all, and every later stage sees a uniform base state.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from .._algebra.field import is_zero
from .._language.line import Line
from .._language.model import Model, Sloping
from .._language.parser import parse_expression
from .._language.source import Text
from .._language.syntax import (
    POINT,
    Equation,
    Grid,
    Known,
    Name,
    Node,
    Number,
    Operation,
    knowns,
    walk,
)
from ..errors import SchemeError
from .base import Unsteady
from .linearise import Gradient, Jet, Lineariser, Slot, scalars
from .printing import as_text

_X = sp.Symbol("x", real=True)
_NEEDS_A_GRID = "Give the keys 'grid' and 'boundary', with the differences written out."


class VaryingCoefficients(SchemeError):
    """The linearisation about a base state that varies has coefficients that vary too."""


def about_sloping_base(model: Model) -> Model:
    """Return the scheme for the departure from a base state that varies with x, with a remark.

    Raises VaryingCoefficients unless the linearised coefficients are constant.
    """
    line = model.line
    known = scalars(model)
    functions = (*model.unknowns, *model.auxiliaries)
    written = line.equations if line else model.equations
    scheme = _Departures(model, known, written, functions)
    equations = scheme.steady_equations()
    pde = _Departures(model, known, model.pde, model.pde_fields).steady_equations()
    if line:
        ends = {end: tuple(map(scheme.equation, some)) for end, some in line.ends.items()}
        line = replace(line, equations=equations, ends=ends)
    sloping = [name for name, node in model.base.items() if knowns(node)]
    remark = (
        f"The base state of {' and '.join(sloping)} varies with x, but the linearised coefficients "
        "do not. The equations are analysed, and printed, for the departure from that state."
    )
    return replace(
        model,
        equations=equations,
        pde=pde,
        line=line,
        base=model.base | dict.fromkeys(sloping, Number(model.at, Fraction())),
        terms={name: replace(t, of=scheme.side(t.of)) for name, t in model.terms.items()},
        remarks=(*model.remarks, remark),
        sloping=Sloping(model.base, model.line or Line(written, {}, {})),
    )


class _AtAnyPoint(Lineariser):
    """A lineariser whose base values are functions of x."""

    def _jet(self, node: Node) -> Jet:
        if not isinstance(node, Known):
            return super()._jet(node)
        if node.name != POINT:
            raise _varying(node, "this coefficient varies, and so does the base state")
        return _X / self.known["dx"] + sp.Rational(node.offset), {}

    def _perturbed(self, slot: Slot) -> Jet:
        value, slopes = super()._perturbed(slot)
        return self.moved(value, slot.space[0]), slopes

    def moved(self, value: sp.Expr, cells: Fraction) -> sp.Expr:
        """Return a function of x, so many cells further along."""
        return value.xreplace({_X: _X + sp.Rational(cells) * self.known["dx"]})

    def _apply(self, node: Operation, jets: list[Jet]) -> Jet:
        if node.op == "where":
            raise _varying(node, "this coefficient varies, and so does the base state")
        value, slopes = super()._apply(node, jets)
        if node.op != "ddx":
            return value, slopes
        _require_constant(node, slopes)
        return jets[0][0].diff(_X), slopes


class _Departures:
    """Rewrites the equations of a scheme, or those of its pde, with these `functions`."""

    def __init__(
        self,
        model: Model,
        known: Mapping[str, sp.Expr],
        equations: Sequence[Equation],
        functions: Sequence[str],
    ) -> None:
        self._model = model
        self._equations = equations
        self._functions = functions
        self._base: dict[str, sp.Expr] = {}
        self._at_base = _AtAnyPoint(model, known, self._base)
        for name in functions:
            if name in model.base:
                self._base[name] = _plain(self._at_base.value(model.base[name]))
            elif name in model.unknowns:
                self._base[name] = sp.S.Zero
        self._add_auxiliaries()

    def _function(self, node: Node) -> str | None:
        if isinstance(node, Grid):
            return self._model.functions[node.lattice]
        return node.name if isinstance(node, Name) and node.name in self._functions else None

    def _add_auxiliaries(self) -> None:
        """Follow the chain of definitions. One that must be solved for is taken as uniform."""
        base = self._base
        while missing := [name for name in self._functions if name not in base]:
            for equation in self._equations:
                defined = self._function(equation.left)
                needs = {self._function(part) for part in walk(equation.right)} - {None}
                if defined and defined not in base and needs <= base.keys():
                    value = self._at_base.value(equation.right)
                    base[defined] = _plain(self._at_base.moved(value, -_offset(equation.left)))
            if not any(name in base for name in missing):
                defined_names = {self._function(equation.left) for equation in self._equations}
                name = min(missing, key=defined_names.__contains__)
                base[name] = sp.Dummy(name, real=True)

    def steady_equations(self) -> tuple[Equation, ...]:
        """Return the equations. Raises Unsteady if a residual would be hidden at x = 0."""
        for equation in self._equations:
            residual = _plain(self._at_base.value(equation.residual))
            if residual.has(_X):
                raise equation.at.error(
                    f"the base state is not steady: the two sides differ by {str(residual)[:200]} "
                    f"there. Give one that satisfies this equation. Or: {_NEEDS_A_GRID}",
                    Unsteady,
                )
        return tuple(map(self.equation, self._equations))

    def equation(self, equation: Equation) -> Equation:
        """Return one equation at x = 0. A function that stands alone on the left stays so."""
        _require_constant(equation.left, self._at_base.one_sided_gradient(equation.residual))
        right = self.side(equation.right)
        if self._function(equation.left):
            return replace(equation, right=self._plus(right, -self._sloping_part(equation.left)))
        return replace(equation, left=self.side(equation.left), right=right)

    def side(self, node: Node) -> Node:
        """Return an expression with each sloping function as its departure plus its base value."""
        if self._function(node):
            return self._plus(node, self._sloping_part(node))
        if isinstance(node, Known):
            return Number(node.at, node.offset)
        if not isinstance(node, Operation) or (node.op == "ddt" and self._function(node.args[0])):
            return node
        inner = replace(node, args=tuple(map(self.side, node.args)))
        return self._plus(inner, self._at_base.value(node)) if node.op == "ddx" else inner

    def _sloping_part(self, node: Node) -> sp.Expr:
        value = self._at_base.value(node)
        return value if value.has(_X) else sp.S.Zero

    @staticmethod
    def _plus(node: Node, value: sp.Expr) -> Node:
        at_origin = sp.expand(value.xreplace({_X: sp.S.Zero}))
        if at_origin.has(sp.zoo, sp.nan, sp.oo, sp.Dummy):
            raise _varying(node, "the base state has no closed form here at x = 0")
        if at_origin == 0:
            return node
        return Operation(node.at, "+", (node, parse_expression(Text(as_text(at_origin), node.at))))


def _offset(node: Node) -> Fraction:
    return node.space[0] if isinstance(node, Grid) else Fraction()


def _plain(value: sp.Expr) -> sp.Expr:
    """Return a value with no x in it, if x cancels."""
    expanded = sp.expand(value)
    if expanded.has(_X) and is_zero(expanded.diff(_X)):
        return sp.simplify(expanded)
    return expanded


def _require_constant(node: Node, slopes: Gradient) -> None:
    if any(slope.has(_X) and not is_zero(slope.diff(_X)) for slope in slopes.values()):
        raise _varying(node, "about this base state, the linearised coefficients vary with x")


def _varying(node: Node, cause: str) -> SchemeError:
    return node.at.error(f"{cause}. {_NEEDS_A_GRID}", VaryingCoefficients)
