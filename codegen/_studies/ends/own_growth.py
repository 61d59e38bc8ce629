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
from ..stability.equation import FINER, SAME_RATE, persists
from .look import Across, Look

LookOnMesh = Callable[[str, float], tuple[Look, float]]
"""From the name of a look and a factor of refinement to that look on the new mesh, with a step."""
_FAST = 0.25  # radians in the fastest time: such a frequency is the mesh's own
_FINE_ALREADY = 4096  # cells, past which the meshes that are compared are coarser ones


class BoundedGrowth(NamedTuple):
    """The fastest growth at a small step.

    Attributes:
        rate: Its rate on this mesh.
        own: The rate of the equations themselves, which is 0 unless finer meshes confirm one.
        name: That of the look that has it.
        across: Its tangential phase angles.
        is_broadband: Whether modes of the mesh's own frequency grow too, as at a wall that feeds
            all waves.
    """

    rate: float = 0.0
    own: float = 0.0
    name: str = ""
    across: Across = ()
    is_broadband: bool = False


def bounded_growth(
    looks: Mapping[str, Look], dt: float, of_the_pde: float, on_mesh: LookOnMesh | None
) -> BoundedGrowth:
    """Return the growth that is there at a small step `dt`.

    The rate `of_the_pde` needs no more evidence. Without `on_mesh`, nothing can be refined.
    """
    for look in looks.values():
        look.sample_fastest_wave(dt)
    growing = [
        (rate, across, name)
        for name, look in looks.items()
        for across in look.waves
        for rate in look.growing_rates(dt, across)
    ]
    if not growing:
        return BoundedGrowth()
    rate, across, name = max(growing, key=lambda found: found[0].real)
    own = rate.real if rate.real < 2 * of_the_pde else 0.0
    frequency = max(abs(one.imag) for one, _, _ in growing)
    if on_mesh and not own:
        on_mesh = cache(on_mesh)
        with suppress(InputError):  # a finer mesh has no meaning, so the evidence is unclear
            own = _converged_rate(rate, across, name, looks[name], on_mesh)
            # If the fastest mode is poorly resolved, a smoother one may be the equations' fastest.
            smooth = [one for one in growing if abs(one[0].imag) < frequency / FINER]
            if smooth and 0 < own < rate.real:
                other = max(smooth, key=lambda found: found[0].real)
                own = max(own, _converged_rate(*other, looks[other[2]], on_mesh))
    return BoundedGrowth(rate.real, own, name, across, frequency * looks[name].line.time > _FAST)


def _converged_rate(
    rate: complex, across: Across, name: str, look: Look, on_mesh: LookOnMesh
) -> float:
    """Return the growth rate of the same eigenvalue on finer meshes, or 0 if they have none.

    A closure that is not time-stable has a rate that persists too, but at an ever higher frequency.
    """
    start = FINER**-2 if (look.line.problem.line.cells or 0) > _FINE_ALREADY else 1

    def rate_near(guess: complex, angles: Across, times: float) -> float:
        other, dt = on_mesh(name, times)
        return other.rate_near(guess, dt, angles)

    @cache
    def of_the_same_wave(times: float) -> float:
        if start * times == 1:
            return rate.real
        angles = tuple(angle / (start * times) for angle in across)
        # Near its threshold, a mode may grow many times faster once it is resolved.
        guesses = (complex(rate.real * FINER**order, rate.imag) for order in range(4))
        return next(filter(None, (rate_near(g, angles, start * times) for g in guesses)), 0.0)

    if not persists(of_the_same_wave):
        return 0.0
    converged = of_the_same_wave(FINER**2)
    # An ill-posed problem resolves this mode too, but has faster ones on each finer mesh.
    finest = max(FINER, start * FINER**2)
    faster = (rate_near(rate * FINER**order, across, finest) for order in (0.75, 1, 2))
    if max(faster) > 2 * max(rate.real, converged):
        return 0.0
    return rate.real if abs(rate.real - converged) <= SAME_RATE * converged else converged
