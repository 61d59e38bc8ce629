"""A scheme as it was written, parsed and checked: the input of every later stage."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import PurePath

from .._locks import cached_property
from ..errors import InputError
from . import axes
from .claims import EXACT, POLYNOMIAL, Claims
from .integrators import Integrator
from .line import Line
from .source import Spot
from .space import NamedMethod
from .syntax import (
    Equation,
    Grid,
    Inequality,
    Lattice,
    Letters,
    Node,
    Number,
    Offset,
    calls,
    grids,
    knowns,
    names,
    rewritten,
    walk,
)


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
class Paragraph:
    text: str
    of_scheme: bool  # else it is from a file with no equations, and so about the pde


@dataclass(frozen=True)
class Sloping:
    """A base state that varies with x, and the equations as they were written about it."""

    base: dict[str, Node]
    line: Line


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    file: str = field(repr=False)  # as the user named it
    at: Spot = field(repr=False)
    unknowns: tuple[str, ...]
    parameters: dict[str, float]  # the free ones, with their defaults
    fixed: dict[str, tuple[Node, float]]
    still_names: tuple[str, ...]  # the parameters whose default is 0, fixed or not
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
    label: str = ""  # for tables and legends, in place of the name
    description: tuple[Paragraph, ...] = ()
    claims: Claims = field(default_factory=Claims)
    assume: tuple[Inequality, ...] = ()
    regimes: dict[str, tuple[Inequality, ...]] = field(default_factory=dict)
    sign: int = 1  # of ω in every output: 1 for exp(i(ωt + kx)), and -1 for exp(i(kx - ωt))
    letters: Letters = Letters()
    is_spectral: bool = False  # its equations hold ddx, which is exact, in place of differences
    exact_defaults: tuple[str, ...] = ()  # parameters whose default is typed with no long decimal
    exact_decimals: bool = False  # long decimals are not taken as rounded
    is_intended: bool = False  # this is the scheme that its rounded decimals stand for
    engine: str = ""  # "exact" or "numeric", if the user has chosen
    method: NamedMethod | None = None
    line: Line | None = None  # with one, `equations` are those of the interior, if it has one
    amplitude: float | None = None  # of the cosine whose response stands in for a linearisation
    keep: str = ""  # a property whose condition a build writes too
    is_backward: bool = False  # its equations and its pde have been reflected in time
    sloping: Sloping | None = None  # what the file says, if `equations` are for a departure from it
    is_frozen: bool = False  # it stands for one point of a grid, so its base need not be steady
    remarks: tuple[str, ...] = ()  # sentences that qualify each of its results

    @property
    def discrete(self) -> bool:
        return self.integrator is None

    @property
    def has_interior(self) -> bool:
        """Whether it has constant coefficients, at least far from its ends."""
        return self.line is None or self.line.has_interior

    @property
    def has_varying_base(self) -> bool:
        """Whether `base` depends on the point."""
        return any(map(knowns, self.base.values()))

    def no_interior(self) -> InputError:
        """The error of a question that needs one."""
        return InputError(
            f"{self.name} has no constant interior, since its coefficients vary, and so no single "
            "waves to analyse. `stability`, `verify`, `report` and `plot --kind grid-mode` take "
            "it. For the reflection of a layer at an end, leave out the grid."
        )

    def only_approximate(self) -> InputError:
        """The error of a question that needs a linearisation, asked at an amplitude."""
        return InputError(
            f"at an amplitude, {self.name} has only approximate modes: no formulas, and no limit "
            "of stability. They serve eval, sweep, resolution and the curves of plot."
        )

    @property
    def dimensions(self) -> int:
        return len(self.letters.space)

    @property
    def axes(self) -> str:
        """Their letters."""
        return "xz" if self.letters.is_slice else axes.AXES[: self.dimensions]

    @property
    def has_space(self) -> bool:
        """Whether the wavenumber matters. It does not for ordinary differential equations."""
        return self.idle_axes != tuple(self.axes)

    @cached_property
    def idle_axes(self) -> tuple[str, ...]:
        """Those that have no index, or whose index is never shifted and whose step is not used."""
        used = {name.name for node in self._expressions for name in names(node)}
        used |= {call.op for node in self._expressions for call in calls(node, *self.derivatives)}
        own = zip(self.axes, self.wavenumbers, self.letters.space, strict=True)
        return tuple(
            axis
            for n, (axis, k, letter) in enumerate(own)
            if not (letter and self.dimensions == 1)
            and used.isdisjoint((k, f"d{axis}", f"dd{axis}"))
            and not any(grid.space[n] for grid in self.grids)
        )

    @property
    def derivatives(self) -> tuple[str, ...]:
        """That in time, and then those along its axes."""
        return tuple(f"dd{axis}" for axis in "t" + self.axes)

    def holding(self, wanted: Iterable[str]) -> set[str]:
        """These names, and the constants that hold one of them, directly or through others."""
        found = set(wanted)
        for name, node in self.constants.items():
            if any(used.name in found for used in names(node)):
                found.add(name)
        return found

    @cached_property
    def in_k(self) -> frozenset[str]:
        """The wavenumbers and the constants that hold them; or nothing, if no equation has one."""
        found = self.holding(self.wavenumbers)
        used = {name.name for node in self._expressions for name in names(node)}
        return frozenset(found if found & used else ())

    @property
    def _expressions(self) -> list[Node]:
        return [*(equation.residual for equation in self.equations), *self.constants.values()]

    @property
    def origin(self) -> Offset:
        return self.letters.origin

    @property
    def wavenumbers(self) -> tuple[str, ...]:
        return axes.wavenumbers(self.axes)

    @property
    def cell_sizes(self) -> tuple[str, ...]:
        return axes.cell_sizes(self.axes)

    @property
    def steps(self) -> tuple[str, ...]:
        return (*self.cell_sizes, "dt")

    def is_positive(self, name: str) -> bool:
        """A step is above 0, and so is a parameter that the file lists as positive."""
        return name in self.steps or name in self.positive

    @property
    def arguments(self) -> tuple[str, ...]:
        """Those of every kernel, in their order and before the parameters."""
        return (*self.wavenumbers, *self.steps)

    @cached_property
    def grids(self) -> list[Grid]:
        return [grid for equation in self.equations for grid in grids(equation.residual)]

    @cached_property
    def auxiliaries(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.functions.values()) - set(self.unknowns)))

    @cached_property
    def is_complex(self) -> bool:
        parts = (part for node in self._expressions for part in walk(node))
        return any(isinstance(part, Number) and part.imaginary for part in parts)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr(self).encode(errors="replace")).hexdigest()

    @property
    def main_field(self) -> str:
        """The unknown that a single equation is about, where the others only help."""
        return next((name for name in self.unknowns if name in self.pde_fields), self.unknowns[0])

    @property
    def zero_defaults(self) -> tuple[str, ...]:
        """The parameters, such as a mean flow, whose absence makes a simpler special case."""
        return tuple(name for name, value in self.parameters.items() if value == 0)

    @property
    def stepless(self) -> set[str]:
        """The parameters, and the constants that depend on neither dx nor dt."""
        found = {*self.parameters, *self.fixed, "pi"}
        for name, node in self.constants.items():
            if all(used.name in found for used in names(node)):
                found.add(name)
        return found

    @property
    def variable(self) -> str:
        """The name of the characteristic polynomial's variable."""
        name = "mu" if self.discrete else "lambda"
        while name in (*self.parameters, *self.fixed, *self.constants, *self.terms):
            name += "_"
        return name

    @property
    def claim_names(self) -> set[str]:
        """What an identity may be about."""
        cells = self.matrix_terms()
        exact = [*(name for name, t in self.terms.items() if t.exact), *(cells if self.pde else ())]
        scalars = {*self.parameters, *self.fixed, *self.constants, "pi", *self.arguments}
        terms = {*self.terms, *cells, *(name + EXACT for name in exact)}
        return {*scalars, *terms, self.variable, POLYNOMIAL}

    def grid(self, function: str, time: Fraction | None, space: Offset = ()) -> Grid:
        """In the file's own letters."""
        return Grid(self.at, written_name(function), time, space or self.origin, self.letters)

    def rewritten(self, change: Callable[[Node], Node]) -> Model:
        """With `change` applied to each part of each expression that the analysis reads."""

        def each(nodes: Mapping[str, Node]) -> dict[str, Node]:
            return {name: rewritten(node, change) for name, node in nodes.items()}

        return replace(
            self,
            fixed={name: (rewritten(node, change), v) for name, (node, v) in self.fixed.items()},
            constants=each(self.constants),
            equations=tuple(equation.rewritten(change) for equation in self.equations),
            integrator=self.integrator and self.integrator.rewritten(change),
            base=each(self.base),
            pde=tuple(equation.rewritten(change) for equation in self.pde),
            line=self.line and self.line.rewritten(change),
            terms={name: replace(t, of=rewritten(t.of, change)) for name, t in self.terms.items()},
        )

    def levels(self, places: Iterable[tuple[str, int]]) -> list[tuple[str, Fraction]]:
        """As they were written: the analysis counts n + 1/2 as the whole level above it."""
        lags = {name: -fraction % 1 for (_, fraction, _), name in self.functions.items()}
        return [(name, level - lags.get(name, Fraction())) for name, level in places]

    def matrix_terms(self) -> dict[str, tuple[int, int]]:
        """The names of the entries of F."""
        if self.discrete:
            return {}
        cells = [
            (i, a, j, b) for i, a in enumerate(self.unknowns) for j, b in enumerate(self.unknowns)
        ]
        glue = "" if len({a + b for _, a, _, b in cells}) == len(cells) else "__"
        return {f"F_{a}{glue}{b}": (i, j) for i, a, j, b in cells}


def distinct_names(models: Sequence[Model], labelled: bool = False) -> list[str]:
    """A name for each row or series. Namesakes are told apart by path, integrator or number."""
    given = [(labelled and model.label) or model.name for model in models]
    found = list(given)
    for name in dict.fromkeys(given):
        same = {n: model for n, model in enumerate(models) if given[n] == name}
        choices = (
            [name] * len(same),
            [_path(model) for model in same.values()],
            [f"{name} ({m.integrator.name})" if m.integrator else name for m in same.values()],
            [f"{name} ({n + 1} of {len(models)})" for n in same],
        )
        others = {other for n, other in enumerate(found) if n not in same}
        chosen = next((c for c in choices if len(set(c) - others) == len(same)), choices[-1])
        for n, new in zip(same, chosen, strict=True):
            found[n] = new
    return found


def _path(model: Model) -> str:
    """A built-in, or a scheme that comes from no file, has only its name."""
    return model.name if model.file.startswith("<") else PurePath(model.file).as_posix()
