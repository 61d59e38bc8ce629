"""The growth that belongs to the problem on a bounded domain, and so is no fault of the scheme.

As on the periodic grid, it is that of an eigenvalue whose rate persists as the mesh is refined.
Frozen coefficients grant none: those of sound in a cylinder grow, though its energy is conserved.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from ...errors import InputError
from ..stability.equation import FINER, persists
from .look import Across, Look

LookOnMesh = Callable[[str, float], tuple[Look, float]]
"""From the name of a look and a factor of refinement to that look on the new mesh, with a step."""
_FINE_ALREADY = 4096  # cells, past which the meshes that are compared are coarser ones


class BoundedGrowth(NamedTuple):
    """The fastest growth rate at a small step, and whether it is the equations' own."""

    rate: float = 0.0
    is_own: bool = False
    name: str = ""  # of the look that has it
    across: Across = ()


def bounded_growth(
    looks: Mapping[str, Look], dt: float, of_the_pde: float, on_mesh: LookOnMesh | None
) -> BoundedGrowth:
    """Return the growth that is there at a small step `dt`.

    The rate `of_the_pde` needs no more evidence. Without `on_mesh`, nothing can be refined.
    """
    growing = [
        (rate, across, name)
        for name, look in looks.items()
        for across in look.waves
        for rate in look.growing_rates(dt, across)
    ]
    if not growing:
        return BoundedGrowth()
    rate, across, name = max(growing, key=lambda found: found[0].real)
    is_own = rate.real < 2 * of_the_pde
    if on_mesh and not is_own:
        with suppress(InputError):  # a finer mesh has no meaning, so the evidence is unclear
            is_own = _converges(rate, across, name, looks[name], cache(on_mesh))
    return BoundedGrowth(rate.real, is_own, name, across)


def _converges(rate: complex, across: Across, name: str, look: Look, on_mesh: LookOnMesh) -> bool:
    """Return whether finer meshes have the same eigenvalue, and no faster one at their own scale.

    A closure that is not time-stable has a rate that persists too, but at an ever higher frequency.
    """
    start = FINER**-2 if (look.line.problem.line.cells or 0) > _FINE_ALREADY else 1

    def rate_near(guess: complex, angles: Across, times: float) -> float:
        other, dt = on_mesh(name, start * times)
        return other.rate_near(guess, dt, angles)

    @cache
    def of_the_same_wave(times: float) -> float:
        return rate_near(rate, tuple(angle / (start * times) for angle in across), times)

    if not (persists(of_the_same_wave) and of_the_same_wave(FINER) > rate.real / FINER):
        return False
    # An ill-posed problem resolves this mode too, but has faster ones on each finer mesh.
    finer = FINER / start
    faster = (rate_near(rate * FINER**order, across, finer) for order in (1, 2))
    return max(faster) < 2 * max(rate.real, of_the_same_wave(FINER))
