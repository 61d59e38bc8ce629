"""The roots of a relation in closed form, and their order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from .._algebra.axes import CELL_SIZES, DT, WAVENUMBERS
from .._algebra.extension import Algebraic, Extension
from .._algebra.precise import approximate
from .._algebra.rational import Rational
from .._algebra.tidy import readable, square_root, tidy
from .derivation import Derivation

EXACT_ROOT = sp.Symbol("omega_exact")
_HIGHEST_POWER = 9
_SMALL = 100  # terms


@dataclass(frozen=True)
class Branch:
    """One root of a linear or quadratic factor, or any root of a higher one."""

    extension: Extension
    sign: int

    @property
    def radical(self) -> sp.Expr:
        """W, in root = centre + sign W."""
        return self.radical_for(1)

    def radical_for(self, convention: int) -> sp.Expr:
        """The same where EXACT_ROOT stands for the root times the sign of a convention."""
        if self.extension.degree == 2:
            return square_root(tidy(self.extension.square))
        return convention * EXACT_ROOT - tidy(self.extension.centre)

    @property
    def root(self) -> sp.Expr:
        return self.expression(self.extension.root)

    def expression(
        self, value: Algebraic, radical: sp.Expr | None = None, convention: int = 1
    ) -> sp.Expr:
        """With a symbol for the radical, each part takes the power of it that reads shortest."""
        symbolic = radical is not None
        radical = self.radical_for(convention) if radical is None else radical
        if symbolic and self.extension.degree == 2 and all(value.parts):
            # Errors in time are powers of the whole frequency, Doppler shift included.
            whole = tidy(self.extension.centre * convention) + self.sign * convention * radical
            for power, (part, rest) in _quotients(value, self.extension.root):
                if power > 1 and rest.vanishes():
                    return readable(part * convention**power) * whole**power
        terms = []
        for power, part in enumerate(value.parts):
            if part and symbolic and self.extension.degree == 2:
                shift, part = _shortest(part, self.extension.square)
                power += 2 * shift
            terms.append(readable(part) * self.sign ** (power % 2) * radical**power)
        return sp.Add(*terms)


def _is_small(square: Rational) -> bool:
    """Whether powers of it are cheap enough to try."""
    return square.size < 10 and square.generators.isdisjoint(a.w for a in square.field.axes)


def _quotients(value: Algebraic, root: Algebraic) -> Iterator[tuple[int, list[Rational]]]:
    if root.parts[0] and value.size < _SMALL and _is_small(root.extension.square):
        inverse = 1 / root
        for power in range(1, _HIGHEST_POWER):
            value = value * inverse
            yield power, value.parts


def _shortest(part: Rational, square: Rational) -> tuple[int, Rational]:
    def length(shift: int) -> tuple[int, int]:
        factors = (part / square**shift).reduced().factors()[1]
        return sum(len(f.num) ** 2 * (4 + abs(e)) for f, e in factors), abs(shift)

    shift = min(range(-1, _HIGHEST_POWER if _is_small(square) else 1), key=length)
    return shift, (part / square**shift).reduced()


def branches(factors: Sequence[Sequence[Rational]]) -> list[Branch]:
    extensions = [Extension(factor) for factor in factors]
    return [Branch(e, sign) for e in extensions for sign in ((-1, 1) if e.degree == 2 else (1,))]


def at_defaults(derivation: Derivation, expression: sp.Expr, k: float = 0.125) -> complex:
    """For a well-resolved wave and the default parameters, which is where modes are ordered."""
    values = {derivation.known[name]: v for name, v in derivation.model.parameters.items()}
    values |= dict(zip(WAVENUMBERS, (k, k, 0.62 * k, 0.37 * k), strict=True))
    return approximate(expression, values | dict.fromkeys(CELL_SIZES, 1e-6) | {DT: 1e-7})


def rising(omega: complex) -> tuple[float, float]:
    return float(f"{omega.real:.10g}") if abs(omega.real) > 1e-20 else 0.0, omega.imag


def mode_order(derivation: Derivation, omegas: Sequence[sp.Expr]) -> list[int]:
    """Physical modes by rising Re ω, then the spurious ones, which run off to infinity."""
    numbers = [at_defaults(derivation, omega) for omega in omegas]
    by_size = sorted(range(len(numbers)), key=lambda n: abs(numbers[n]))
    physical = len(numbers) if derivation.obstacle else derivation.physical  # only the pde's, then
    groups = by_size[:physical], by_size[physical:]
    return [n for group in groups for n in sorted(group, key=lambda n: rising(numbers[n]))]
