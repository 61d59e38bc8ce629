"""A scheme as it was written, parsed and checked: the input of every later stage."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath

from codegen._input.integrators import Integrator
from codegen._input.source import Spot
from codegen._input.syntax import Equation, Grid, Node, Number, grids, walk

Lattice = tuple[str, bool, bool]


def written_name(function: str) -> str:
    """Without the mark, as in q@nj, that tells a function from its namesake on another lattice."""
    return function.partition("@")[0]


@dataclass(frozen=True)
class Term:
    of: Node
    per: Grid | None
    exact: Node | None
    latex: str | None


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    file: str = field(repr=False)  # as the user named it
    at: Spot = field(repr=False)
    unknowns: tuple[str, ...]
    parameters: dict[str, float]  # the free ones, with their defaults
    fixed: dict[str, tuple[Node, float]]
    positive: tuple[str, ...]
    constants: dict[str, Node]  # each after those that it uses
    equations: tuple[Equation, ...]
    functions: dict[Lattice, str]  # one name may be two functions, on two lattices
    integrator: Integrator | None
    base: dict[str, Node]
    pde: tuple[Equation, ...]
    pde_fields: tuple[str, ...]
    speed: Node | None
    terms: dict[str, Term]
    symbols: dict[str, str]
    map_axes: tuple[str, ...]

    @property
    def discrete(self) -> bool:
        return self.integrator is None

    @cached_property
    def grids(self) -> list[Grid]:
        return [grid for equation in self.equations for grid in grids(equation.residual)]

    @cached_property
    def auxiliaries(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.functions.values()) - set(self.unknowns)))

    @cached_property
    def is_complex(self) -> bool:
        roots = [*(equation.residual for equation in self.equations), *self.constants.values()]
        return any(isinstance(n, Number) and n.imaginary for root in roots for n in walk(root))

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr(self).encode(errors="replace")).hexdigest()

    @property
    def zero_defaults(self) -> tuple[str, ...]:
        """The parameters, such as a mean flow, whose absence makes a simpler special case."""
        return tuple(name for name, value in self.parameters.items() if value == 0)

    def matrix_terms(self) -> dict[str, tuple[int, int]]:
        """The names of the entries of F."""
        if self.discrete:
            return {}
        cells = [
            (i, a, j, b) for i, a in enumerate(self.unknowns) for j, b in enumerate(self.unknowns)
        ]
        glue = "" if len({a + b for _, a, _, b in cells}) == len(cells) else "__"
        return {f"F_{a}{glue}{b}": (i, j) for i, a, j, b in cells}


def distinct_names(models: Sequence[Model]) -> list[str]:
    """A name for each row or series. Namesakes are told apart by path, integrator or number."""
    names = [model.name for model in models]
    for name in dict.fromkeys(names):
        same = {n: model for n, model in enumerate(models) if model.name == name}
        choices = (
            [name] * len(same),
            [_path(model) for model in same.values()],
            [f"{name} ({m.integrator.name})" if m.integrator else name for m in same.values()],
            [f"{name} ({n + 1} of {len(models)})" for n in same],
        )
        others = {other for n, other in enumerate(names) if n not in same}
        chosen = next((c for c in choices if len(set(c) - others) == len(same)), choices[-1])
        for n, new in zip(same, chosen, strict=True):
            names[n] = new
    return names


def _path(model: Model) -> str:
    """A built-in, or a scheme that comes from no file, has only its name."""
    return model.name if model.file.startswith("<") else PurePath(model.file).as_posix()
