"""The wavenumber in an equation. What holds it multiplies each Fourier mode of a grid function."""

from __future__ import annotations

from collections.abc import Collection

from .syntax import Node, Operation, grids, names, walk


def is_multiplier(node: Node, in_k: Collection[str]) -> bool:
    """Whether it holds one of the names `in_k`, and no grid function."""
    return any(name.name in in_k for name in names(node)) and not grids(node)


def check_multipliers(node: Node, in_k: Collection[str]) -> None:
    """In k*u*v it is not clear what k acts on, and k + u has no meaning."""
    for part in walk(node):
        if not isinstance(part, Operation):
            continue
        varying = sum(bool(grids(arg)) for arg in part.args)
        multipliers = [arg for arg in part.args if is_multiplier(arg, in_k)]
        if multipliers and varying and (part.op != "*" or varying > 1):
            raise multipliers[0].at.error(
                "what holds the wavenumber must multiply just one factor with grid functions. "
                "Show which by brackets, as in u[j]*(1j*k*u[j]) or 1j*k*(u[j]^2)."
            )
