"""A proof in ball arithmetic that a matrix has an eigenvalue outside the unit circle.

The trace of (z - G)⁻¹ is the sum of 1/(z - μ) over the n eigenvalues μ of G. So one of them lies
within n/|trace| of z, for any z. This holds for repeated and defective eigenvalues too.
"""

from __future__ import annotations

import flint

from .balls import NoValue, identity, solve
from .refinement import Root, balanced, roots_of

_SHARP = flint.arb(2) ** -40  # of the growth: how well it is enclosed, for the digits that we print


def proved_growth(step: flint.acb_mat) -> flint.arb | None:
    """A ball that holds |μ| - 1 of the largest eigenvalue; None unless that is proved positive."""
    size = step.nrows()
    largest = max(roots_of(step, _is_sharp), key=lambda root: abs(root.value).mid()).value
    growth = abs(largest) - 1
    if not growth > 0:
        return None
    beside = (largest * (1 + _SHARP * growth / abs(largest))).mid()
    try:
        resolvent = solve(identity(size) * beside - balanced(step), identity(size))
    except NoValue:
        return None
    radius = size / resolvent.trace().abs_lower()
    if not radius < growth * _SHARP.sqrt():
        return None
    return abs(beside) - 1 + flint.arb(0, radius.upper())


def _is_sharp(root: Root) -> bool:
    """Whether a root surely decays, or has its growth to the digits that we print."""
    growth = abs(root.value) - 1
    return bool(growth + root.error < 0 or root.error < growth * _SHARP)
