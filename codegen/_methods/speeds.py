"""The size of the wave speeds of a system, by which an upwind method dissipates."""

from __future__ import annotations

import math
from collections.abc import Mapping

import sympy as sp

from .._algebra.precise import approximate
from ..errors import InputError


def _speeds(matrix: sp.Matrix, defaults: Mapping[sp.Expr, float]) -> list[sp.Expr]:
    """The distinct eigenvalues."""
    atoms = {
        a: sp.Dummy()
        for a in matrix.atoms(sp.Function, sp.Pow)
        if not (a.is_Pow and a.exp.is_Integer)
    }
    variable, meanings, found = sp.Dummy(), {dummy: atom for atom, dummy in atoms.items()}, []
    polynomial = sp.numer(sp.together(matrix.xreplace(atoms).charpoly(variable).as_expr(variable)))
    for factor, _ in sp.factor_list(polynomial)[1]:
        *upper, low = (part.xreplace(meanings) for part in sp.Poly(factor, variable).all_coeffs())
        if len(upper) > 2:
            raise InputError("its wave speeds have no short formula")
        if len(upper) == 2:
            mean = sp.factor(-upper[1] / (2 * upper[0]))
            root = sp.sqrt(sp.factor(mean**2 - low / upper[0]))
            found += [mean - root, mean + root]
        found += [sp.factor(-low / upper[0])] if len(upper) == 1 else []
    defaults = dict.fromkeys(matrix.free_symbols, 1.0) | dict(defaults)  # for those that vary
    if any(approximate(speed, defaults).imag for speed in found):
        raise InputError("its wave speeds are not real at the default parameters")
    return list(dict.fromkeys(found))


def _size(speed: sp.Expr) -> sp.Expr:
    """A root is taken to be real, which SymPy cannot always tell."""
    return sp.Abs(speed, evaluate=bool(speed.is_real))


def largest_speed(matrix: sp.Matrix, defaults: Mapping[sp.Expr, float]) -> sp.Matrix:
    sizes = dict.fromkeys(map(_size, _speeds(matrix, defaults)))
    return sp.Max(*sizes, evaluate=all(size.is_real for size in sizes)) * sp.eye(matrix.rows)


def absolute(matrix: sp.Matrix, defaults: Mapping[sp.Expr, float]) -> sp.Matrix:
    """|A|, by Sylvester's formula."""
    speeds, unit = _speeds(matrix, defaults), sp.eye(matrix.rows)
    rest = math.prod((matrix - speed * unit for speed in speeds), start=unit)
    if any(sp.simplify(entry) != 0 for entry in rest):
        raise InputError("it lacks a full set of waves")
    total = sp.zeros(matrix.rows)
    for speed in speeds:
        others = ((matrix - other * unit) / (speed - other) for other in speeds if other != speed)
        total += math.prod(others, start=unit).applyfunc(sp.simplify) * _size(speed)
    return total
