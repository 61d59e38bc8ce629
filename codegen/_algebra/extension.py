"""Exact arithmetic with one root of an irreducible polynomial."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from . import matrix
from .rational import Rational, horner


class Extension:
    """A root is `centre + W`, where W has no mean: for a quadratic, W² = `square`."""

    def __init__(self, coefficients: Sequence[Rational]) -> None:
        self.field, self.degree = coefficients[0].field, len(coefficients) - 1
        self.centre = (-coefficients[-2] / (coefficients[-1] * self.degree)).simplest()
        shifted = horner(coefficients, self.field.gen("y") + self.centre) / coefficients[-1]
        self.top_power = [(-part).simplest() for part in shifted.coefficients("y")[:-1]]

    @property
    def square(self) -> Rational:
        return self.top_power[0]

    @property
    def root(self) -> Algebraic:
        return self([self.centre, self.field(1)])

    def __call__(self, value: Any) -> Algebraic:
        if isinstance(value, Algebraic):
            return value
        parts = list(value) if isinstance(value, list) else [self.field(value)]
        while len(parts) > self.degree:
            top = parts.pop()
            for place, weight in enumerate(self.top_power, len(parts) - self.degree):
                parts[place] += top * weight
        return Algebraic(self, parts + [self.field(0)] * (self.degree - len(parts)))


class Algebraic:
    """Σ parts[n] Wⁿ."""

    def __init__(self, extension: Extension, parts: list[Rational]) -> None:
        self.extension, self.parts = extension, [part.canonical() for part in parts]

    def __add__(self, other: Any) -> Algebraic:
        pairs = zip(self.parts, self.extension(other).parts, strict=True)
        return Algebraic(self.extension, [a + b for a, b in pairs])

    def __mul__(self, other: Any) -> Algebraic:
        parts = [self.extension.field(0)] * (2 * len(self.parts) - 1)
        for m, b in enumerate(self.extension(other).parts):
            for n, a in enumerate(self.parts if b else ()):
                parts[m + n] += a * b
        return self.extension(parts)

    def __neg__(self) -> Algebraic:
        return self * -1

    def __sub__(self, other: Any) -> Algebraic:
        return self + -self.extension(other)

    def __rtruediv__(self, other: Any) -> Algebraic:
        zero = self.extension.field(0)
        columns = [self.extension([zero] * n + self.parts).parts for n in range(len(self.parts))]
        right = matrix.transposed([self.extension(other).parts])
        return self.extension([row[0] for row in matrix.solve(matrix.transposed(columns), right)])

    def __bool__(self) -> bool:
        return any(self.parts)

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    def vanishes(self) -> bool:
        return all(part.vanishes() for part in self.parts)

    def simplest(self) -> Algebraic:
        return Algebraic(self.extension, [part.simplest() for part in self.parts])
