"""The kernels of one derivation, with all that the templates need to print them."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Collection, Sequence
from typing import Any

from ..._formulas.derivation import Derivation
from ..._language.model import Model
from ..lowering.kernels import Domain, Kernels, KernelSpec, new_lowering, term_kernels
from ..lowering.modes import Solver
from ..lowering.schedule import Schedule
from ..lowering.tables import relation_tables, stepper_table
from . import scalars, vectors
from .formulas import formula
from .tape import Tape

Kernel = dict[str, Any]


class Variant:
    """The kernels for general parameters, or those for the still case.

    With `numeric`, they are the terms alone.
    """

    def __init__(
        self, derivation: Derivation, names: Sequence[str], public: str, tag: str, numeric: bool
    ) -> None:
        self.derivation, self.names, self.public = derivation, names, public
        self.prefix, model = f"dg_{tag}", derivation.model
        given = [name for name in names if name not in model.fixed]
        absent = [f"{name} = 0" for name in names if name not in given]
        self.about = f"Faster kernels for {', '.join(absent)}" if absent else "General kernels"
        self._arguments = [scalars.c_name(name) for name in names]
        # In a header, a parameter called g or H could meet a macro of the user's.
        self.prototype = ", ".join(f"double {'p_' * (n not in model.arguments)}{n}" for n in given)
        self.signature = ", ".join(f"double {scalars.c_name(name)}" for name in given)
        self.addresses = ", ".join(f"&{scalars.c_name(n)}" if n in given else "NULL" for n in names)
        self.usual = [_usual(model, name) for name in given]

        self._modes = None if numeric else Kernels(derivation, names, self.prefix)
        lowering = self._modes.lowering if self._modes else new_lowering(derivation, names)
        self._domain = Domain.of(derivation.symbol, lowering)
        self.domain = vectors.domain_tests(self._domain)
        named = {name: term for name, term in derivation.terms.items() if name in model.terms}
        specs = self._modes or term_kernels(named, lowering)
        self.vector_kernels = [self._vector_kernel(spec) for spec in specs]
        self._add_relations()

    def _vector_kernel(self, spec: KernelSpec) -> Kernel:
        schedule = Schedule(spec.outputs[0].program, spec.outputs, len(self.names))
        body, uses = vectors.Body(schedule), 0
        for inputs in (
            *(v.inputs for v in self._domain.values),
            *(s.inputs for s in schedule.stages),
        ):
            uses |= inputs
        has_grid_form = self.derivation.model.dimensions > 1
        return {
            "name": spec.name,
            "about": spec.about,
            "shape": spec.shape,
            "point_name": f"{self.public}_{spec.name}",
            "array_name": f"{self.public}_array_{spec.name}",
            "spec": spec,
            "complex": spec.is_complex,
            "uses": uses,
            "width": len(spec.outputs),
            "closed": scalars.is_closed_form(spec.outputs),
            "calls": scalars.calls_of(spec.outputs),
            "body_name": f"{self.prefix}{spec.name}_loops",
            "operations": schedule.operations,
            "slots": schedule.slot_count,
            "grid_name": f"{self.prefix}{spec.name}_on_a_grid" if has_grid_form else "",
            "axis_of_slot": schedule.axis_of_slot,
            "stages": body.stages,
            "memories": body.memories,
        }

    def _add_relations(self) -> None:
        """The relations whose roots the kernels follow or compare."""
        calls = [call for kernel in self.vector_kernels for call in kernel["calls"]]
        self.routines = {call.routine for call in calls}
        used = {setting.removeprefix("&") for call in calls for setting in call.settings}
        solvers = {s.name: s for s in self._modes.solvers.values()} if self._modes else {}
        used |= {s.exact.name for s in solvers.values() if s.exact and s.name in used}
        self.tapes: list[Tape] = []
        self.held = 1
        self.relations = [self._relation(s) for name, s in solvers.items() if name in used]
        if (stepper := f"{self.prefix}stepper") in used:
            self.tapes.append(Tape(stepper, stepper_table(self.derivation, self.names)))

    def _relation(self, solver: Solver) -> dict[str, Any]:
        tables = relation_tables(self.derivation, self.names, solver)
        self.tapes.append(Tape(f"{solver.name}_tape", tables.wide))
        prepare: list[str] = []
        functions: dict[str, list[str]] = {}
        if not solver.closed or (solver.is_exact and "dg_roots" in self.routines):
            groups = {"coefficients": tables.about_centres}
            if not solver.closed:
                groups["slopes"] = tables.slopes
                slopes = tables.slopes[-len(tables.wide) :]
                self.tapes.append(Tape(f"{solver.name}_slope_tape", slopes))
            prepare, functions, held = vectors.coefficient_functions(groups)
            self.held = max(self.held, held)
        return {
            "name": solver.name,
            "prepare": prepare,
            "functions": functions,
            "in_mu": int(solver.relation.in_mu),
            "physical": solver.physical,
            "followed": int(not solver.is_exact),
            "degrees": [len(factor) - 1 for factor in solver.factors],
            "neutral": [int(solver.relation.is_neutral(factor)) for factor in solver.factors],
            "exact": f"&{solver.exact.name}" if solver.exact else "NULL",
        }

    def for_people(self, chosen: Collection[str], with_formulas: bool) -> Variant:
        """Only the chosen kernels and what they need, each with its form for one point."""
        other = copy.copy(self)
        other.vector_kernels = [
            self._plain(k, with_formulas) for k in self.vector_kernels if k["name"] in chosen
        ]
        if len(other.vector_kernels) < len(self.vector_kernels):
            other._add_relations()
        return other

    def _plain(self, kernel: Kernel, with_formula: bool) -> Kernel:
        kernel = kernel | {"grid_name": ""}  # that form is for the library alone
        if not kernel["closed"]:
            return kernel
        spec = kernel["spec"]
        lines = scalars.body(self._arguments, self._domain, spec.outputs, _remarks(spec))
        comment = formula(self.derivation, spec.name) if with_formula else []
        return kernel | {"lines": lines, "formula": comment}

    @property
    def closed_forms(self) -> list[Kernel]:
        return [kernel for kernel in self.vector_kernels if kernel["closed"]]

    @property
    def open_forms(self) -> list[Kernel]:
        return [kernel for kernel in self.vector_kernels if not kernel["closed"]]


def _usual(model: Model, name: str) -> str:
    """The test for the range in which no power of an argument underflows or overflows."""
    x, reach = scalars.c_name(name), 15 if name in model.arguments[:-1] else 30
    if model.is_positive(name):
        return f"1e-{reach} < {x} && {x} < 1e{reach}"
    return f"({x} == 0 || (1e-{reach} < fabs({x}) && fabs({x}) < 1e{reach}))"


def _remarks(spec: KernelSpec) -> list[str]:
    places = itertools.product(*map(range, spec.shape))
    wording = ("", "mode {}", "row {}, column {}")[len(spec.shape)]
    wording = wording if spec.is_complex or len(spec.shape) < 2 else "mode {}, axis {}"
    parts = ("real", "imaginary") if spec.is_complex else ("",)
    return [", ".join(filter(None, (wording.format(*at), part))) for at in places for part in parts]
