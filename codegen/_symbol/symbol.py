"""The symbol: a scheme and its pde, linearised, as small matrices by offset.

Nothing is eliminated here and no determinant is taken, so a symbol is cheap at any size.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from .._algebra.assumed import Assumed
from .._algebra.axes import CELL_SIZES, DT, WAVENUMBERS
from .._algebra.field import is_zero
from .._language.model import Model
from .._language.syntax import Equation, Node, Offset
from .._locks import cached_property
from .base import steady_state
from .linearise import Lineariser, Slot, scalars
from .rows import Row, linearised

Sparse = dict[tuple[int, str], sp.Expr]  # by the number of an equation and the name of a function


@dataclass(frozen=True)
class Part:
    """What multiplies one time level, or one derivative in time: a matrix for each offset."""

    level: int
    matrices: dict[Offset, Sparse]


@dataclass(frozen=True)
class Operator:
    """Linear equations. Their `kind` is "lines" (a method of lines), "discrete" or "pde"."""

    kind: str
    rows: Sequence[Row]
    unknowns: Sequence[str]
    auxiliaries: Sequence[str]
    axes: str
    in_derivatives: bool = False  # offsets count derivatives, as in a pde or a spectral scheme

    @cached_property
    def parts(self) -> dict[str, Part]:
        """A method of lines has a "mass" and an "explicit" part; the others have one a level.

        A half level counts as the whole level above it, which only rescales that function.
        """
        parts: dict[str, Part] = {}
        for number, row in enumerate(self.rows):
            for (function, time, offset), slope in row.slopes.items():
                level = math.ceil(time)
                name = ("explicit", "mass")[level] if self.kind == "lines" else f"level {level}"
                matrix = parts.setdefault(name, Part(level, {})).matrices.setdefault(offset, {})
                matrix[number, function] = matrix.get((number, function), sp.S.Zero) + slope
        return parts

    @cached_property
    def slopes(self) -> list[sp.Expr]:
        """Each distinct coefficient."""
        return list(dict.fromkeys(slope for row in self.rows for slope in row.slopes.values()))

    @cached_property
    def has_multipliers(self) -> bool:
        """Whether a coefficient holds the wavenumber."""
        return any(slope.has(*WAVENUMBERS) for slope in self.slopes)


class Symbol:
    """`known` gives each parameter, constant and step its SymPy value; `base` each function."""

    def __init__(self, model: Model) -> None:
        self.model, known = model, scalars(model)
        self.assumed = _assumed(model, known)
        self.known = {name: self.assumed.resolve(value) for name, value in known.items()}
        functions = (*model.unknowns, *model.auxiliaries)
        self.base, equations = steady_state(model, self.known, model.equations, functions)
        rows, pde = self._rows(equations, self.base), list(model.pde)
        kind = "discrete" if model.discrete else "lines"
        self.scheme = Operator(
            kind, rows, model.unknowns, model.auxiliaries, model.axes, model.is_spectral
        )
        self.pde: Operator | None = None
        if fields := model.pde_fields:
            base, pde = steady_state(model, self.known, model.pde, fields)
            rows = self._rows(pde, base)
            count = sum(name in model.unknowns for name in fields) or 1
            self.pde = Operator("pde", rows, fields[:count], fields[count:], model.axes, True)
        self.unforced = replace(model, equations=tuple(equations), pde=tuple(pde))  # for a run

    def _rows(self, equations: Sequence[Equation], base: Mapping[str, sp.Expr]) -> list[Row]:
        rows = linearised(self.model, self.known, base, equations)
        return [replace(row, slopes=self.resolved(row.slopes)) for row in rows]

    def resolved(self, slopes: Mapping[Slot, sp.Expr]) -> Mapping[Slot, sp.Expr]:
        """With each min, max and abs on the branch that the assumptions choose."""
        if not self.model.assume:
            return slopes
        resolved = {slot: self.assumed.resolve(slope) for slot, slope in slopes.items()}
        if any(slope.has(sp.zoo, sp.nan) for slope in resolved.values()):
            raise ZeroDivisionError
        return {slot: slope for slot, slope in resolved.items() if not is_zero(slope)}

    def constant(self, node: Node) -> sp.Expr:
        """The value of an expression in the parameters and the steps."""
        return self.assumed.resolve(Lineariser(self.model, self.known).value(node))

    def check_modes(self, carried: int, exact: int | None) -> None:
        """Refuse a scheme with no modes, or with fewer than its pde."""
        if not carried:
            at = self.scheme.rows[-1].at
            raise at.error("the linearised equations link no time level to another.")
        if exact == 0:
            raise self.model.pde[0].at.error("the linearised pde has no time derivative. Use ddt.")
        if exact and exact > carried:
            raise self.model.pde[0].at.error(
                f"the pde has {exact} modes, more than the scheme can carry."
            )

    @cached_property
    def weights(self) -> list[sp.Expr]:
        """The coefficients of the integrator."""
        method = self.model.integrator
        return [self.constant(entry) for entry in method.entries] if method else []

    @cached_property
    def coefficients(self) -> list[sp.Expr]:
        """Those of the scheme, of the pde and of the integrator."""
        return [*self.scheme.slopes, *(self.pde.slopes if self.pde else ()), *self.weights]

    @cached_property
    def kinks(self) -> list[sp.Expr]:
        """Expressions in the parameters at whose zeros the linearisation does not exist."""
        signs = sp.Tuple(*self.coefficients).atoms(sp.sign)
        return sorted((sign.args[0] for sign in signs), key=sp.default_sort_key)

    @cached_property
    def holds_step(self) -> bool:
        """Whether Δt is in a coefficient, as it is in the flux of Lax and Friedrichs."""
        return any(slope.has(DT) for slope in self.scheme.slopes)

    @cached_property
    def oscillates_with_step(self) -> bool:
        """Whether a coefficient is a wave in Δt, as the sin(ωΔt) of an exact rotation is."""
        atoms = sp.Tuple(*self.scheme.slopes).atoms(sp.sin, sp.cos, sp.tan, sp.exp)
        waves = (atom for atom in atoms if not isinstance(atom, sp.exp) or atom.has(sp.I))
        return any(atom.has(DT) for atom in waves)

    @property
    def has_step(self) -> bool:
        """Whether Δt matters at all. It does not in a scheme written in its Courant number."""
        return self.holds_step or not self.model.discrete

    @cached_property
    def has_cell_size(self) -> bool:
        """Whether Δx matters: in a coefficient, or as the bound π/Δx on the wavenumber."""
        slopes = self.scheme.slopes
        return self.model.is_spectral or any(s.has(*CELL_SIZES, *WAVENUMBERS) for s in slopes)

    @cached_property
    def sides(self) -> tuple[int, ...]:
        """The signs of k that must be searched. With real coefficients, -k mirrors k."""
        return (1, -1) if any(s.has(sp.I, *WAVENUMBERS) for s in self.scheme.slopes) else (1,)


def _assumed(model: Model, known: Mapping[str, sp.Expr]) -> Assumed:
    margins = [Lineariser(model, known).value(one.margin) for one in model.assume]
    for count, (one, margin) in enumerate(zip(model.assume, margins, strict=True), 1):
        if margin.has(sp.I):
            raise one.margin.at.error("an inequality needs real sides.")
        if (one.is_strict and is_zero(margin)) or not Assumed(margins[:count]).can_hold:
            raise one.margin.at.error(
                f"the assumption {one.text} cannot hold, given the other assumptions, the values "
                "that are set and the parameters that are positive."
            )
    return Assumed(margins)
