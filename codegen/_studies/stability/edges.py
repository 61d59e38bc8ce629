"""Every value of one parameter at which stability can change, from the Schur-Cohn conditions.

A condition begins to fail only where one of its roots in the angle comes in at an end, or where two
of them meet. So the value is a root of its first or last coefficient, or of its discriminant.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import flint

from ..._algebra.crossings import real_roots
from ..._algebra.rational import Poly
from ..._formulas.derivation import Derivation
from ..schur_cohn import Specialisation, conditions
from .intervals import rounded

_AFFORDABLE = 30_000  # the degree of a discriminant, times the square of that in the angle
_DIGITS = 14  # of a root, so that one which several polynomials share is one edge


def possible_edges(
    derivation: Derivation, values: Mapping[str, float], name: str
) -> list[float] | None:
    """Rising. None unless the step is given or varied, and the conditions are short polynomials."""
    generator = _plain_generator(derivation, name)
    if generator is None or derivation.model.assume or "dt" not in {*values, name}:
        return None
    point = Specialisation(derivation, {n: value for n, value in values.items() if n != name})
    edges = {0.0}
    for side in derivation.sides:
        for condition in conditions(point, side):
            for factor, _ in condition.factor()[1]:
                polys = _projected(factor, generator)
                if polys is None:
                    return None
                edges |= {rounded(float(root), _DIGITS) for p in polys for root in real_roots(p)}
    return sorted(edges)


def _plain_generator(derivation: Derivation, name: str) -> str | None:
    """The generator that is this very symbol, unless the symbol is under a root or a function."""
    field = derivation.field
    symbol = derivation.known[name]
    holders = [n for n, meaning in field.meanings.items() if meaning.has(symbol)]
    is_plain = len(holders) == 1 and field.meanings[holders[0]] == symbol
    in_atoms = any(atom.has(symbol) for atom in field.atoms.values())
    return holders[0] if is_plain and not in_atoms else None


def _projected(factor: Poly, generator: str) -> list[flint.fmpq_poly] | None:
    """Its first and last coefficients in the angle, and its discriminant."""
    t, p = (factor.context().variable_to_index(name) for name in ("s", generator))
    stride = math.gcd(*(int(powers[t]) for powers in factor.monoms())) or 1
    table = {(int(powers[t]) // stride, int(powers[p])): c for powers, c in factor.terms()}
    in_angle, in_value = (max(powers) for powers in zip(*table, strict=True))
    if 2 * in_angle**3 * in_value > _AFFORDABLE:
        return None
    ends = [
        flint.fmpq_poly([table.get((power, n), 0) for n in range(in_value + 1)])
        for power in {0, in_angle}
    ]
    if in_angle < 2 or not in_value:
        return ends
    poly = flint.fmpq_mpoly_ctx.get(("t", "p")).from_dict(table)
    meeting = {int(powers[1]): c for powers, c in poly.discriminant("t").terms()}
    return [*ends, flint.fmpq_poly([meeting.get(n, 0) for n in range(max(meeting) + 1)])]
