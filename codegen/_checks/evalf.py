"""The kernels against SymPy's own `evalf` of the public expressions, with no FLINT in between."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import sympy as sp

from codegen._checks.compare import Pair, with_roots
from codegen._checks.points import usable_points
from codegen._formulas.symbolic import Symbolic
from codegen._spectrum.kernel import Kernel

TOLERANCE = 1e-9
_ANGLES = (0.6, -1.9, 2.7)
_DIGITS = 100  # enough that a zero which only cancellation makes counts as one


def evalf_error(symbolic: Symbolic, kernel: Kernel, given: Mapping[str, float]) -> float:
    """The worst mismatch of every term, F and μ. Raises CheckError past the tolerance."""
    derivation, worst = symbolic.derivation, 0.0
    for angle, values in zip(_ANGLES, usable_points(derivation, given, 2), strict=False):
        point = {"k": angle / values["dx"], **values}
        for pair in _pairs(symbolic, kernel, point):
            if not pair.mismatch <= TOLERANCE:
                raise pair.error(derivation.model.name, "SymPy's evalf", point)
            worst = max(worst, pair.mismatch)
    return worst


def _pairs(symbolic: Symbolic, kernel: Kernel, point: dict[str, float]) -> Iterator[Pair]:
    numbers = {symbolic.derivation.known[n]: sp.Float(v, _DIGITS) for n, v in point.items()}

    def values(expressions: Iterable[sp.Expr]) -> list[complex]:
        # Shared parts are evaluated once: written out, a step matrix has millions of operations.
        return [complex(_evaluated(expression, numbers)) for expression in expressions]

    terms = dict(zip(symbolic.terms, values(symbolic.terms.values()), strict=True))
    among = max(map(abs, terms.values()), default=0)
    for name, value in terms.items():
        yield Pair(f"the term {name}", kernel.term(name, **point), value, among)
    if symbolic.F is not None:
        yield Pair("F", kernel.F(**point), values(symbolic.F))
    step = np.reshape(values(symbolic.amplification), symbolic.amplification.shape)
    yield Pair("the amplification matrix", kernel.amplification(**point), step)
    yield with_roots(
        "mu", kernel.mu(**point), np.poly(values(symbolic.mu) if symbolic.mu else step)
    )


def _evaluated(expression: sp.Expr, known: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    if expression not in known and expression.args:
        args = (_evaluated(arg, known) for arg in expression.args)
        known[expression] = expression.func(*args).evalf(_DIGITS)
    return known.get(expression, expression)
