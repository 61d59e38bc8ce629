"""The tables of a scheme, and the kernels that work from them, as the templates print them."""

from __future__ import annotations

import cmath
import copy
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from ..._algebra.precise import approximate
from ..._formulas.derivation import Derivation
from ..._language.model import written_name
from ..._locks import cached_property
from ..lowering.kernels import Domain, new_lowering
from ..lowering.systems import System, TabledScheme
from . import scalars
from .vectors import literal

Kernel = dict[str, Any]
_PREFIXES = {"full": "", "space": "space_", "exact": "exact_"}
_SCOPES = {"full": "", "space": " as dt tends to 0", "exact": " of the pde"}
_ABOUT = {
    "mu": "The amplification factor of each mode",
    "omega": "The frequency of each mode",
    "damping": "The damping of each mode",
    "phase_speed": "The phase speed of each mode",
    "group_speed": "The group speed of each mode",
    "dispersion_error": "|omega - exact| / |exact| of each physical mode",
}


class TableKernels:
    """Those of the matrix and the modes that are not among the `closed` forms."""

    def __init__(
        self, derivation: Derivation, scheme: TabledScheme, prefix: str, closed: Collection[str]
    ) -> None:
        self._derivation, self.scheme, self._prefix = derivation, scheme, prefix
        model = derivation.model
        self._names = (*model.arguments, *model.parameters)
        self.kernels = [kernel for kernel in self._all_kernels() if kernel["name"] not in closed]

    def only(self, chosen: Collection[str]) -> TableKernels:
        """With just the kernels of those names."""
        other = copy.copy(self)
        other.kernels = [kernel for kernel in self.kernels if kernel["name"] in chosen]
        return other

    @property
    def has_modes(self) -> bool:
        """Whether any kernel needs more than the matrix."""
        return any(kernel["quantity"] != "matrix" for kernel in self.kernels)

    def _all_kernels(self) -> Iterator[Kernel]:
        scheme, size = self.scheme, self.scheme.system.stages.state_size
        if scheme.levels:
            about = "The matrix F in dq/dt = -F q, row by row"
            yield self._kernel("F", about, "space", "matrix", (size, size))
        else:
            about = "The amplification matrix, row by row"
            yield self._kernel("amplification", about, "full", "matrix", (size, size))
        counts = {"full": scheme.modes}
        if scheme.levels:
            counts["space"] = size
        if scheme.pde:
            counts["exact"] = scheme.physical
        for view, count in counts.items():
            for quantity, shape in self._shapes(view, count).items():
                about = _ABOUT[quantity] + _SCOPES[view]
                yield self._kernel(_PREFIXES[view] + quantity, about, view, quantity, shape)

    def _shapes(self, view: str, count: int) -> dict[str, tuple[int, ...]]:
        shapes: dict[str, tuple[int, ...]] = dict.fromkeys(_ABOUT, (count,))
        shapes["dispersion_error"] = (self.scheme.physical,)
        if (axes := self._derivation.model.dimensions) > 1:
            shapes["group_speed"] += (axes,)
        if view != "full":
            del shapes["mu"]
        if view == "exact" or not self.scheme.pde:
            del shapes["dispersion_error"]
        return shapes

    def _kernel(
        self, name: str, about: str, view: str, quantity: str, shape: tuple[int, ...]
    ) -> Kernel:
        is_complex = quantity in ("matrix", "mu", "omega")
        return {
            "name": name,
            "about": about,
            "view": view,
            "quantity": quantity,
            "shape": shape,
            "complex": is_complex,
            "closed": False,
            "width": int(sp.prod(shape)) * (2 if is_complex else 1),
            "uses": self._uses(view, quantity),
            "point_name": f"{self._prefix}_{name}",
            "array_name": f"{self._prefix}_array_{name}",
        }

    def _uses(self, view: str, quantity: str) -> int:
        """A bit for each argument that a kernel reads."""
        model, symbol = self._derivation.model, self._derivation.symbol
        factors = self.scheme.system.stages.factors if quantity == "matrix" else self.scheme.factors
        domain = sp.Tuple(*symbol.kinks, *symbol.assumed.margins)
        used = {one.name for one in sp.Tuple(*factors, domain).free_symbols}
        used |= {*model.wavenumbers, *model.cell_sizes}
        if view == "exact":
            used -= set(model.steps)
        elif view == "full" and quantity != "matrix":
            used.add("dt")
        return sum(1 << n for n, name in enumerate(self._names) if name in used)

    @property
    def systems(self) -> dict[str, dict[str, Any]]:
        """By their names in the C."""
        found = {"dg_of_scheme": self.scheme.system, "dg_of_pde": self.scheme.pde}
        return {name: _printed(system) for name, system in found.items() if system}

    @cached_property
    def setting_lines(self) -> list[str]:
        """The body of the function that works out a setting from the arguments."""
        derivation, arguments = self._derivation, list(map(scalars.c_name, self._names))
        lowering = new_lowering(derivation, self._names)
        domain = Domain.of(derivation.symbol, lowering)
        steps = [derivation.known[name] for name in (*derivation.model.cell_sizes, "dt")]
        setting = [lowering.expression(value) for value in (*steps, *self.scheme.factors)]
        names = [
            f"const double {name} = arguments[{n}];"
            for n, name in enumerate(arguments)
            if any(value.inputs >> n & 1 for value in (*setting, *domain.values))
        ]
        return [*names, *filter(None, scalars.body(arguments, domain, setting))]


def _printed(system: System) -> dict[str, Any]:
    defined = [place for group in system.stages.groups[1:] for place in group]
    headings = [f"Defines {written_name(name)} at level {level}" for name, level in defined]
    headings += ["Closing"] * (len(system.equations) - len(defined))
    rows = [
        [f"{{{term.place}, {term.factor}, {term.wave}, {_pair(term.number)}}}," for term in terms]
        for terms in system.equations
    ]
    return {
        "equations": list(zip(headings, rows, strict=True)),
        "counts": system.counts,
        "indices": {name: _not_empty(indices) for name, indices in system.indices.items()},
        "offsets": system.offsets,
    }


def _not_empty(indices: Sequence[int]) -> Sequence[int]:
    """C has no empty arrays, and a pde that stands still may have no state."""
    return indices or [0]


def _pair(number: sp.Expr) -> str:
    """Its real and imaginary part, each rounded once."""
    if number.is_Rational:
        parts = [Fraction(number.p, number.q), Fraction()]
    else:
        value = approximate(number, {})
        value = value if cmath.isfinite(value) else complex(1e308)  # which `literal` refuses
        parts = [Fraction(value.real), Fraction(value.imag)]
    return ", ".join("-" * (part < 0) + literal(abs(part)) for part in parts)
