"""One scheme as C: the library that Python calls, and the files that people read and link."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any

from ..._formulas.derivation import Derivation
from ..._language.model import Model
from ..._rendering import render
from ..._symbol.recurrence import Recurrence
from ..lowering.systems import TabledScheme
from ..running.runtime import FOR_MATRICES, FOR_MODES
from .systems import TableKernels
from .variants import Variant

# The parts of the runtime, in their order, and the routines that need each.
_RUNTIME = {
    "sincos": ("dg_sincos", "dg_atan2", "dg_log", "dg_roots"),
    "elementary": ("dg_sincos", "dg_atan2", "dg_log", "dg_roots"),
    "wide": ("dg_roots", "dg_compare"),
    "relation": ("dg_roots", "dg_compare"),
    "compare": ("dg_compare",),
    "solve": ("dg_roots",),
    "strides": ("dg_roots",),
    "label": ("dg_roots",),
    "follow": ("dg_roots",),
}
# This ends the comment of each kernel of a scheme with boundaries, since one may be copied alone.
_INTERIOR = " Interior only: it omits the boundary conditions."


def c_prefix(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    return plain if plain[:1].isalpha() else f"scheme_{plain}".rstrip("_")


class Source:
    """Lowers every kernel once. With `numeric`, the modes have no closed forms.

    A `tabled` scheme gets its matrix and its modes from tables, where no closed form gives them.
    """

    def __init__(
        self,
        general: Derivation,
        still: Derivation | None,
        tabled: TabledScheme | None,
        numeric: bool,
        counted: tuple[int, int] | None = None,
    ) -> None:
        """Modes with neither tables nor closed forms are `counted`: all, and the physical ones."""
        self._counted = (tabled.modes, tabled.physical) if tabled else counted
        self._general, self._numeric, model = general, numeric, general.model
        self._prefix, self._names = c_prefix(model.name), (*model.arguments, *model.parameters)
        self._positive = [model.is_positive(name) for name in self._names]
        self._assumed = list(dict.fromkeys(one.text for one in model.assume))
        self._variants = [Variant(general, self._names, self._prefix, "all_", numeric)]
        if still:
            self._variants.append(
                Variant(still, self._names, f"{self._prefix}_still", "rest_", numeric)
            )
        closed = [kernel["name"] for kernel in self._variants[0].vector_kernels]
        self._tables = TableKernels(general, tabled, self._prefix, closed) if tabled else None

    def package(self) -> dict[str, Any]:
        """What a Kernel is made from: plain data, so that it can be cached and pickled."""
        model, keep = self._general.model, ("array_name", "point_name", "shape", "complex", "uses")
        general, *still = (
            {
                k["name"]: {key: k[key] for key in ("name", *keep, "closed", "grid_name")}
                for k in variant.vector_kernels
            }
            for variant in self._variants
        )
        context = self._context(self._variants, None)
        return {
            "name": model.name,
            "method": "numeric" if self._numeric else "exact",
            "has_tables": self._tables is not None,
            "has_numeric_modes": self._counted is not None,
            "needs_numpy": self._counted is not None or self._has_a_limit_with_no_formula(),
            "axes": model.axes,
            "idle_axes": model.idle_axes,
            "library": render("c/arrays.c.j2", **context),
            "follows": "follow" in context["runtime"],
            "arguments": self._names,
            "defaults": model.parameters,
            "fixed": {name: value for name, (_, value) in model.fixed.items()},
            "positive": self._positive,
            "zero_when_still": model.zero_defaults,
            "kinks": [str(kink) for kink in self._general.symbol.kinks],
            "assumed": self._assumed,
            "sign": model.sign,
            "modes": context["modes"],
            "physical": context["physical"],
            "general": general,
            "tabled": {k["name"]: k for k in self._tables.kernels} if self._tables else {},
            "still": {
                name: kernel
                for table in still
                for name, kernel in table.items()
                if name in general and kernel["shape"] == general[name]["shape"]
            },
        }

    def _has_a_limit_with_no_formula(self) -> bool:
        """With Δt inside a function, only numbers give the view Δt → 0."""
        return self._general.model.discrete and not self._general.field.polynomial_in_step

    def files(self, chosen: Collection[str], limits: Sequence[dict[str, str]]) -> dict[str, str]:
        """The source and the header of the chosen kernels."""
        tables = self._tables.only(chosen) if self._tables else None
        variants = [variant.for_people(chosen, with_formulas=True) for variant in self._variants]
        context = self._context(variants, tables if tables and tables.kernels else None)
        context["limits"] = limits
        return {f"{self._prefix}.{end}": render(f"c/kernels.{end}.j2", **context) for end in "ch"}

    def parts(self) -> dict[str, str]:
        """For the checks: all the closed forms as "points", and the tables as "tables"."""
        every = [kernel["name"] for variant in self._variants for kernel in variant.vector_kernels]
        variants = [variant.for_people(every, with_formulas=False) for variant in self._variants]
        context = self._context(variants, self._tables)
        points = "#include <math.h>\n" + render("c/points.c.j2", **context)
        tables = render("c/tables_alone.c.j2", **context) if self._tables else ""
        return {"points": points, "tables": tables}

    def _context(self, variants: Sequence[Variant], tables: TableKernels | None) -> dict[str, Any]:
        general, model = self._general, self._general.model
        modes, physical = self._counted or (general.modes, general.physical)
        routines = {routine for variant in variants for routine in variant.routines}
        widths = [kernel["width"] for variant in variants for kernel in variant.vector_kernels]
        tapes = [tape for variant in variants for tape in variant.tapes]
        sizes = {
            "AXES": model.dimensions,
            "ARGUMENTS": len(self._names),
            "POSITIVE": hex(sum(flag << n for n, flag in enumerate(self._positive))),
            "WIDEST": max(widths, default=0),
        }
        if tapes:
            sizes |= {
                "ROOTS": max(modes, general.space.degree),
                "HELD": max(variant.held for variant in variants),
                "REGISTERS": max(tape.registers for tape in tapes),
                "STEPPER_TERMS": max(tape.outputs for tape in tapes),
            }
        return {
            "title": model.title,
            "prefix": self._prefix,
            "interior": _INTERIOR if model.line else "",
            "sign": model.sign,
            "assumed": self._assumed,
            "unknowns": model.unknowns,
            "state": self._state() if self._tables else [],
            "tables": tables,
            "numeric": self._numeric,
            "axes": model.dimensions,
            "modes": modes,
            "physical": physical,
            "arguments": [
                _describe(model, *pair) for pair in zip(self._names, self._positive, strict=True)
            ],
            "variants": variants,
            "sizes": sizes,
            "runtime": _runtime(routines, bool(widths), tables),
        }

    def _state(self) -> list[str]:
        model = self._general.model
        places: Sequence[tuple[str, Fraction | None]] = [(name, None) for name in model.unknowns]
        if model.discrete:
            places = model.levels(Recurrence(self._general.symbol.scheme).state)
        return [str(model.grid(name, level)) for name, level in places]


def _runtime(routines: set[str], has_formulas: bool, tables: TableKernels | None) -> list[str]:
    """The parts of it that some kernels need, in their order."""
    parts = ["statuses"]
    if has_formulas:
        parts += ["vectors", "driver"]
    parts += [part for part, users in _RUNTIME.items() if routines.intersection(users)]
    if tables:
        parts += ["vectors", *FOR_MATRICES, *FOR_MODES]
    return list(dict.fromkeys(parts))


def _describe(model: Model, name: str, positive: bool) -> str:
    default = f", by default {model.parameters[name]!r}" if name in model.parameters else ""
    return f"{name}{' > 0' * positive}{default}"
