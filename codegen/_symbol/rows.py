"""The equations, linearised, without the auxiliaries whose kinks do no harm."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from .._language.model import Model
from .._language.source import Spot
from .._language.syntax import Equation, Grid, Name, grids
from .linearise import Gradient, Lineariser, Slot, smooth


@dataclass(frozen=True)
class Row:
    """One linearised equation: Σ slopes[slot] · slot = 0."""

    slopes: Mapping[Slot, sp.Expr]
    defines: str | None  # the function that stands alone on the left
    at: Spot
    is_idle: bool = False  # stands in for a definition that nothing depends on


def linearised(
    model: Model,
    known: Mapping[str, sp.Expr],
    base: Mapping[str, sp.Expr],
    equations: Sequence[Equation],
) -> list[Row]:
    """A wave speed such as max(c[j], c[j+1]) multiplies a jump, so its slope is never needed."""
    at_base = Lineariser(model, known, base)
    gradients = [at_base.one_sided_gradient(equation.residual) for equation in equations]
    defined = [_defined(model, equation) for equation in equations]
    wanted = {
        model.functions.get(grid.lattice, grid.name)
        for term in model.terms.values()
        for grid in grids(term.of)
    }
    idle = _idle(gradients, defined, wanted | set(model.unknowns))
    if not any(_has_kink(gradients[n]) for n in idle):
        idle = set()
    return [
        Row({Slot(name, Fraction(), model.origin): sp.S.One}, name, equation.at, is_idle=True)
        if n in idle and name
        else Row(smooth(gradient), name, equation.at)
        for n, (equation, name, gradient) in enumerate(
            zip(equations, defined, gradients, strict=True)
        )
    ]


def _defined(model: Model, equation: Equation) -> str | None:
    if isinstance(equation.left, Grid):
        return model.functions[equation.left.lattice]
    return equation.left.name if isinstance(equation.left, Name) else None


def _idle(
    gradients: Sequence[Gradient], defined: Sequence[str | None], wanted: set[str]
) -> set[int]:
    """The explicit definitions that no other linearised equation depends on."""
    idle: set[int] = set()
    while True:
        used = [[key.function for key in g if isinstance(key, Slot)] for g in gradients]
        uses = Counter(name for n, names in enumerate(used) if n not in idle for name in names)
        found = {
            n
            for n, name in enumerate(defined)
            if name and name not in wanted and name in used[n] and uses[name] == 1
        }
        if found <= idle:
            return idle
        idle |= found


def _has_kink(gradient: Gradient) -> bool:
    return any(not isinstance(key, Slot) or slope.has(sp.sign) for key, slope in gradient.items())
