"""Terms and matrices from their formulas, by FLINT, for when there is no C compiler."""

from __future__ import annotations

import math
from collections.abc import Mapping

import flint
import numpy as np
import sympy as sp

from .._algebra.precise import Evaluator
from .._formulas.derivation import Derivation
from .._formulas.symbolic import Symbolic
from .._process import precision
from .arrays import Complexes, Reals

_BITS = 1200  # the formulas are not arranged against cancellation, as the C is
_FOR_ZERO = flint.arb(2) ** -200  # stands in for kΔx = 0, where a formula may be 0/0
_ZERO = 1e-50  # of the value at a short wave: what that leaves of a zero
_POLE = 1e50  # and of a pole


class ClosedForms:
    """Each by the name of its kernel."""

    def __init__(self, derivation: Derivation) -> None:
        self._derivation = derivation
        self._symbolic = Symbolic(derivation)

    def __call__(self, name: str, values: Mapping[str, float], k: Reals) -> Complexes:
        """A flat row of entries for each row of k."""
        if name.startswith("term_"):
            entries = [self._symbolic.terms[name.removeprefix("term_")]]
        else:
            entries = list(getattr(self._symbolic, name))
        with precision(_BITS):
            return np.array([self._at(entries, values, row) for row in k.tolist()])

    def _at(self, entries: list[sp.Expr], values: Mapping[str, float], k: list[float]) -> Complexes:
        """At one wave. At k = 0, an entry that is 0/0 takes its limit."""
        plain = self._evaluated(entries, values, k)
        if any(k) or np.isfinite(plain).all():
            return plain
        zeros = k[1:]
        near = self._evaluated(entries, values, [_FOR_ZERO / values["dx"], *zeros])
        usual = abs(self._evaluated(entries, values, [1 / values["dx"], *zeros]))
        near[abs(near) < _ZERO * usual] = 0
        near[abs(near) > _POLE * usual] = math.nan
        return np.where(np.isfinite(plain), plain, near)

    def _evaluated(
        self, entries: list[sp.Expr], values: Mapping[str, float], k: list[flint.arb]
    ) -> Complexes:
        """As they are written, at the current precision."""
        known = self._derivation.known
        model = self._derivation.model
        point = {**values, **dict(zip(model.wavenumbers, k, strict=True))}
        evaluate = Evaluator({known[name]: value for name, value in point.items()})
        return np.array([complex(evaluate(entry)) for entry in entries])
