"""The symbols of each axis, and the names of its generators in a Field."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from .._locks import cached_property


class AxisSymbol(sp.Symbol):
    """Never equal to a plain symbol, so a scheme in one dimension may call a parameter ky."""

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        """It is printed in its alphabetical place among the plain ones."""
        return sp.Symbol.class_key()


K = sp.Symbol("k", real=True)
DX = sp.Symbol("dx", positive=True)
DT = sp.Symbol("dt", positive=True)


@dataclass(frozen=True)
class Axis:
    """The generator w is exp(iθ/2), and s and c are sin(θ/2) and cos(θ/2), for θ = kΔx."""

    wavenumber: sp.Symbol
    step: sp.Symbol
    k: str = "k"
    d: str = "dx"
    w: str = "w"
    s: str = "s"
    c: str = "c"

    @cached_property
    def theta(self) -> sp.Expr:
        return self.wavenumber * self.step


def _further(axis: str) -> Axis:
    symbols = AxisSymbol(f"k{axis}", real=True), AxisSymbol(f"d{axis}", positive=True)
    return Axis(*symbols, *(letter + axis for letter in "kdwsc"))


_ONE = (Axis(K, DX),)
_THREE = (Axis(AxisSymbol("kx", real=True), DX), _further("y"), _further("z"))
WAVENUMBERS = (K, *(axis.wavenumber for axis in _THREE))
CELL_SIZES = tuple(axis.step for axis in _THREE)


def axes(letters: str) -> tuple[Axis, ...]:
    """Those of a scheme."""
    return _ONE if letters == "x" else tuple(_THREE["xyz".index(letter)] for letter in letters)


def axes_of(expression: sp.Expr) -> tuple[Axis, ...]:
    """The fewest that hold its symbols."""
    letters = {symbol.name[-1] for symbol in expression.atoms(AxisSymbol)}
    if not letters:
        return _ONE
    return tuple(
        axis for letter, axis in zip("xyz", _THREE, strict=True) if letter in {"x", *letters}
    )
