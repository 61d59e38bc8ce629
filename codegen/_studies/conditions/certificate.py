"""A proof that a polynomial keeps its sign in a box, for when its discriminant is too long."""

from __future__ import annotations

from collections.abc import Mapping

import flint

from ..._algebra.rational import Poly
from .cells import degree

_MOST_BOXES = 400  # a polynomial that touches 0 inside the box would be halved for ever


def _inverted(poly: Poly, name: str) -> Poly:
    """In the reciprocal of a variable, times a power of it."""
    at = poly.context().variable_to_index(name)
    top = degree(poly, name)
    return poly.context().from_dict(
        {(*m[:at], top - m[at], *m[at + 1 :]): c for m, c in poly.terms()}
    )


def _replaced(poly: Poly, name: str, scale: flint.fmpq | int, shift: int) -> Poly:
    """With a variable scaled, and then shifted."""
    ring = poly.context()
    pairs = zip(ring.names(), ring.gens(), strict=True)
    return poly.compose(*(gen * scale + shift if own == name else gen for own, gen in pairs))


def _below(poly: Poly, name: str, bound: flint.fmpq) -> Poly:
    """As the new variable runs over all positive values, the old one runs from the bound to 0."""
    return _replaced(_inverted(_replaced(poly, name, bound, 0), name), name, 1, 1)


def keeps_its_sign(poly: Poly, bounds: Mapping[str, flint.fmpq]) -> bool:
    """For positive variables, some with an upper bound. False means only that it is not proved.

    It is plain where all coefficients have one sign. Elsewhere the box is halved, axis by axis.
    """
    for name, bound in bounds.items():
        poly = _below(poly, name, bound)
    names = [name for name in poly.context().names() if degree(poly, name)]
    pending = [(poly, 0)]
    seen = set()
    for _ in range(_MOST_BOXES):
        part, depth = pending.pop(0)
        if len(signs := {number > 0 for number in part.coeffs()}) == 1:
            seen |= signs
        else:
            name = names[depth % len(names)]
            pending += [
                (_replaced(part, name, 1, 1), depth + 1),
                (_below(part, name, 1), depth + 1),
            ]
        if len(seen) > 1 or not pending:
            break
    return not pending and len(seen) == 1
