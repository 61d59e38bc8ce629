"""A recurrence as the tables that templates/c/matrices.c works through."""

from __future__ import annotations

import cmath
import itertools
from collections.abc import Sequence
from fractions import Fraction

import sympy as sp

from codegen._algebra.precise import approximate
from codegen._c.lowering.kernels import Domain
from codegen._c.lowering.polynomials import Lowering
from codegen._c.printing import scalars
from codegen._c.printing.vectors import literal
from codegen._language.model import written_name
from codegen._language.syntax import Offset
from codegen._symbol.recurrence import Equation, Place, Recurrence
from codegen._symbol.stages import multiples


class System:
    """Coefficients are numbers times a few shared factors, so a large scheme compiles at once."""

    def __init__(
        self,
        name: str,
        recurrence: Recurrence,
        lowering: Lowering,
        domain: Domain,
        arguments: Sequence[str],
    ) -> None:
        self.name = name
        self.is_spectral = int(recurrence.operator.in_derivatives)
        self.sign = -1 if recurrence.operator.kind == "lines" else 1
        self.state, self.free = len(recurrence.state), len(recurrence.free)
        self.kernels: list[dict[str, object]] = []
        self._places = {place: n for n, place in enumerate(recurrence.places)}
        self._factors: dict[sp.Expr, int] = {}
        self._waves: dict[Offset, int] = {}
        defined = [item for layer in recurrence.layers for item in layer.items()]
        self.equations = [
            *((f"Defines {_place(place)}", self._terms(terms)) for place, terms in defined),
            *(("Closing", self._terms(terms)) for terms in recurrence.closing),
        ]
        self.definitions, self.factors = len(defined), len(self._factors)
        self.first_term = [0, *itertools.accumulate(len(terms) for _, terms in self.equations)]
        self.later = [self._places[place] for place in recurrence.later]
        self.offsets = [float(cells) for offset in self._waves for cells in offset]
        self.waves, axes = len(self._waves), lowering.program.axes

        factors = [lowering.expression(factor) for factor in self._factors]
        self.uses = (1 << 2 * axes) - 1  # a bit for each wavenumber and cell size
        for value in (*factors, *domain.values):
            self.uses |= value.inputs
        lines = scalars.body(arguments, domain, factors)
        read = [
            n
            for n in range(len(arguments))
            if any(v.inputs >> n & 1 for v in (*factors, *domain.values))
        ]
        names = [f"const double {arguments[n]} = arguments[{n}];" for n in read]
        self.factor_lines = [*(names or ["(void)arguments;"]), *filter(None, lines)]

    def _terms(self, equation: Equation) -> list[str]:
        terms = []
        for place, offset, slope in equation:
            wave = self._waves.setdefault(offset, len(self._waves))
            for factor, number in multiples(slope).items():
                column = self._factors.setdefault(factor, len(self._factors))
                terms.append(f"{{{self._places[place]}, {column}, {wave}, {_pair(number)}}},")
        return terms


def _place(place: Place) -> str:
    return f"{written_name(place[0])} at level {place[1]}"


def _pair(number: sp.Expr) -> str:
    """Its real and imaginary part, each rounded once."""
    if number.is_Rational:
        parts = [Fraction(number.p, number.q), Fraction()]
    else:
        value = approximate(number, {})
        value = value if cmath.isfinite(value) else complex(1e308)  # which `literal` refuses
        parts = [Fraction(value.real), Fraction(value.imag)]
    return ", ".join("-" * (part < 0) + literal(abs(part)) for part in parts)
