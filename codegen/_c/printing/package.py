"""One scheme as a C source and header, with a description of their kernels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from codegen._c.lowering.kernels import Kernels, KernelSpec
from codegen._c.lowering.modes import Solver
from codegen._c.lowering.schedule import Schedule
from codegen._c.lowering.tables import relation_tables, stepper_table
from codegen._c.printing import vectors
from codegen._c.printing.tape import Tape
from codegen._formulas.derivation import Derivation
from codegen._language.model import Model
from codegen._rendering import render

_STEPS = ("k", "dx", "dt")


def c_prefix(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    return plain if plain[:1].isalpha() else f"scheme_{plain}".rstrip("_")


class _Variant:
    """The kernels for general parameters, or those for still water."""

    def __init__(self, derivation: Derivation, names: Sequence[str], public: str, tag: str) -> None:
        self.derivation, self.names, self.public = derivation, names, public
        self.prefix = f"dg_{tag}"
        given = [name for name in names if name not in derivation.model.fixed]
        absent = [f"{name} = 0" for name in names if name not in given]
        self.about = f"Faster kernels for {', '.join(absent)}" if absent else "General kernels"
        self.signature = ", ".join(f"double {_c_name(name)}" for name in given)
        self.addresses = ", ".join(f"&{_c_name(n)}" if n in given else "NULL" for n in names)
        lowered = Kernels(derivation, names, self.prefix)
        kinks = [lowered.lowering.expression(kink) for kink in derivation.symbol.kinks]
        margins = [
            lowered.lowering.expression(margin) for margin in derivation.symbol.assumed.margins
        ]
        strict = (one.is_strict for one in derivation.model.assume)
        self.domain = vectors.domain_tests(kinks, list(zip(margins, strict, strict=True)))
        self._domain_inputs = 0
        for value in (*kinks, *margins):
            self._domain_inputs |= value.inputs
        self.kernels = [self._kernel(spec) for spec in lowered]

        solvers = {solver.name: solver for solver in lowered.solvers.values()}
        self.follows = not all(solver.closed for solver in solvers.values())
        self.compares = derivation.exact is not None
        self.tapes: list[Tape] = []
        self.held = 1
        self.relations = [
            self._relation(s) for s in solvers.values() if self.compares or not s.closed
        ]
        if lowered.stepper and self.compares:
            self.tapes.append(Tape(f"{self.prefix}stepper", stepper_table(derivation, names)))

    def _kernel(self, spec: KernelSpec) -> dict[str, Any]:
        schedule = Schedule(spec.outputs[0].program, spec.outputs, len(self.names))
        body, uses = vectors.Body(schedule), self._domain_inputs
        for stage in schedule.stages:
            uses |= stage.inputs
        return {
            "name": spec.name,
            "about": spec.about,
            "shape": spec.shape,
            "complex": spec.is_complex,
            "uses": uses,
            "width": len(spec.outputs),
            "point_name": f"{self.public}_{spec.name}",
            "array_name": f"{self.public}_array_{spec.name}",
            "body_name": f"{self.prefix}{spec.name}_loops",
            "operations": schedule.operations,
            "slots": schedule.slot_count,
            "stages": body.stages,
            "memories": body.memories,
        }

    def _relation(self, solver: Solver) -> dict[str, Any]:
        tables = relation_tables(self.derivation, self.names, solver)
        self.tapes.append(Tape(f"{solver.name}_tape", tables.wide))
        prepare: list[str] = []
        functions: dict[str, list[str]] = {}
        if not solver.closed or (solver.is_exact and self.follows):
            groups = {"coefficients": tables.about_centres}
            if not solver.closed:
                groups["slopes"] = tables.slopes
                self.tapes.append(
                    Tape(f"{solver.name}_slope_tape", tables.slopes[-len(tables.wide) :])
                )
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


def emit_c(general: Derivation, still: Derivation | None) -> dict[str, Any]:
    """The package that a Kernel is made from: plain data, so that it can be cached and pickled."""
    model, prefix = general.model, c_prefix(general.model.name)
    names = (*_STEPS, *model.parameters)
    variants = [_Variant(general, names, prefix, "all_")]
    if still:
        variants.append(_Variant(still, names, f"{prefix}_still", "rest_"))
    positive = [name in ("dx", "dt", *model.positive) for name in names]
    follows, compares = any(v.follows for v in variants), variants[0].compares
    tapes = [tape for variant in variants for tape in variant.tapes]
    assumed = list(dict.fromkeys(one.text for one in model.assume))
    context = {
        "title": model.title,
        "prefix": prefix,
        "sign": model.sign,
        "assumed": assumed,
        "unknowns": model.unknowns,
        "modes": general.modes,
        "physical": general.physical,
        "arguments": [_describe(model, n, p) for n, p in zip(names, positive, strict=True)],
        "variants": variants,
        "runtime": [
            *("vectors", "driver", "elementary"),
            *("wide", "relation") * (follows or compares),
            *("compare",) * compares,
            *("solve", "label", "follow") * follows,
        ],
        "sizes": {
            "ARGUMENTS": len(names),
            "POSITIVE": hex(sum(flag << n for n, flag in enumerate(positive))),
            "WIDEST": max(kernel["width"] for v in variants for kernel in v.kernels),
            "ROOTS": max(general.modes, general.space.degree),
            "HELD": max(variant.held for variant in variants),
            "REGISTERS": max((tape.registers for tape in tapes), default=1),
            "STEPPER_TERMS": max((tape.outputs for tape in tapes), default=1),
        },
    }
    keep = ("array_name", "point_name", "shape", "complex", "uses")
    tables = [{k["name"]: {key: k[key] for key in keep} for k in v.kernels} for v in variants]
    return {
        "name": model.name,
        "files": {f"{prefix}.{end}": render(f"c/kernels.{end}.j2", **context) for end in "ch"},
        "arguments": names,
        "defaults": model.parameters,
        "fixed": {name: value for name, (_, value) in model.fixed.items()},
        "positive": positive,
        "zero_when_still": model.zero_defaults,
        "kinks": [str(kink) for kink in general.symbol.kinks],
        "assumed": assumed,
        "sign": model.sign,
        "modes": general.modes,
        "physical": general.physical,
        "general": tables[0],
        "still": {
            n: k
            for table in tables[1:]
            for n, k in table.items()
            if n in tables[0] and k["shape"] == tables[0][n]["shape"]
        },
    }


def _c_name(name: str) -> str:
    """Parameters get a prefix, since they may be called double, y1 or out."""
    return name if name in _STEPS else f"p_{name}"


def _describe(model: Model, name: str, positive: bool) -> str:
    default = f", by default {model.parameters[name]!r}" if name in model.parameters else ""
    return f"{name}{' > 0' * positive}{default}"
