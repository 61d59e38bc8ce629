"""The series of a simple root of Σ εⁿ Q_n(y), about a root of Q_0."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ..._algebra.extension import Algebraic, Extension
from ..._algebra.rational import Rational, horner
from ..._algebra.series import convolution


def shifted(poly: Rational, extension: Extension, count: int) -> list[Algebraic]:
    """The first Taylor coefficients in y of a polynomial, at the extension's root."""
    parts = poly.coefficients("y")
    coefficients = []
    for order in range(1, count + 1):
        coefficients.append(horner([extension(part) for part in parts], extension.root))
        parts = [part * Fraction(n, order) for n, part in enumerate(parts)][1:]
    return coefficients


def root_series(terms: Sequence[Rational], extension: Extension) -> list[Algebraic]:
    """The coefficients of (root - its limit), as many as there are terms."""
    length = len(terms)
    zero = extension(0)
    table = [shifted(term, extension, max(2, length - n)) for n, term in enumerate(terms)]
    # Each new coefficient enters only through Q_0', so that term is solved for and not summed.
    scale = -1 / table[0][1]
    table[0][1] = zero
    change = [zero]
    powers = [[extension(1)] + [zero] * length, change]  # powers[j][m]: εᵐ in changeʲ
    for m in range(1, length):
        change.append(zero)
        powers.append([zero] * m)
        for j in range(2, len(powers)):
            powers[j].append(convolution(powers[j - 1], change, m))
        total = zero
        for n in range(m + 1):
            for j in range(m - n + 1):
                if table[n][j] and powers[j][m - n]:
                    total = total + table[n][j] * powers[j][m - n]
        change[m] = (total * scale).simplest()
    return change
