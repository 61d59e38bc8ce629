"""The coefficients of a relation, lowered for the root follower and for wide arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..._algebra import complexes
from ..._algebra.axes import K
from ..._algebra.rational import Rational, horner
from ..._formulas.derivation import Derivation
from .derivative import derivatives
from .kernels import new_lowering
from .modes import Solver
from .polynomials import Lowering
from .program import Complex, Value


@dataclass(frozen=True)
class Tables:
    """Monic coefficients without the leading 1, as real and imaginary parts, factor by factor."""

    about_centres: list[Value]  # about μ = -1, 0 and 1 in turn, or about ω = 0
    slopes: list[Value]  # their derivatives in k
    wide: list[Value]  # about μ = 1 or ω = 0


def relation_tables(derivation: Derivation, names: Sequence[str], solver: Solver) -> Tables:
    lowering = new_lowering(derivation, names)
    centres = (-1, 0, 1) if solver.relation.in_mu else (0,)
    if solver.closed and not solver.is_exact:
        centres = centres[-1:]
    charts = [
        [part for factor in solver.factors for part in _flat(_monic(lowering, factor, centre))]
        for centre in centres
    ]
    values = [part for chart in charts for part in chart]
    rates = derivatives(values, {lowering.symbols[K]: lowering.program.value(1)})
    return Tables(values, rates, charts[-1])


def stepper_table(derivation: Derivation, names: Sequence[str]) -> list[Value]:
    """T_0 and T_1 of a one-step method, padded to one length."""
    assert derivation.stepper is not None
    lowering, levels = new_lowering(derivation, names), derivation.stepper.levels
    length = max(map(len, levels))
    padded = [
        part for level in levels for part in level + [derivation.field(0)] * (length - len(level))
    ]
    return _flat([lowering.complex(part) for part in padded])


def _monic(lowering: Lowering, factor: Sequence[Rational], centre: int) -> list[Complex]:
    shifted = horner(factor, factor[0].field.gen("x") + centre).coefficients("x")
    middle = complexes.middle(factor[-1])
    *lower, top = (lowering.centred(part, middle) for part in shifted)
    return [part / top for part in lower]


def _flat(values: Sequence[Complex]) -> list[Value]:
    return [part for z in values for part in (z.re, z.im)]
