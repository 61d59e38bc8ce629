"""The order of the modes: physical ones first, each in the place of its exact mode."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import numpy as np

from .._language.evaluation import describe
from .._spectrum.kernel import Kernel
from ..errors import CheckError
from .compare import Complexes

_CLEARLY = 8  # a mode that is this many times nearer to one aim than to any other follows it


def check_places(kernel: Kernel, point: Mapping[str, float]) -> None:
    """At a long wave, where modes get their places. Their values are checked elsewhere."""
    names, count, dt = kernel._names(), kernel.physical_modes, point["dt"]
    views = [view for view in ("exact_", "space_", "") if f"{view}omega" in names]
    guide, *others = views
    omega = {view: kernel._call(f"{view}omega", dict(point)) for view in views}
    aims = omega[guide][:count]
    wraps = not guide and abs(aims.real).max() * dt > 1  # then Re ω says nothing of the order
    if not wraps and any(map(_is_falling, aims, aims[1:])):
        raise _misplaced(kernel, guide, point)
    for view in others:
        if not view and abs(aims).max() * dt > 0.1:
            continue  # one step is too long for these modes to be recognised
        misses = np.nan_to_num(abs(omega[view][:, None] - aims), nan=np.inf)
        for mode, aim in itertools.product(range(len(misses)), range(count)):
            rivals = [*np.delete(misses[mode], aim), *np.delete(misses[:, aim], mode)]
            if mode < count and abs((aims[mode] - aims[aim]).real) <= 1e-11 * abs(aims).max():
                continue  # doubles cannot tell which of the two has the lower Re ω
            if _CLEARLY * misses[mode, aim] < min(rivals) - 1e-9 * abs(aims[aim]):
                raise _misplaced(kernel, view, point)


def _is_falling(one: Complexes, other: Complexes) -> bool:
    return bool((one - other).real > 1e-3 * abs(one - other) + 1e-9 * abs(one))


def _misplaced(kernel: Kernel, view: str, point: Mapping[str, float]) -> CheckError:
    return CheckError(
        f"{kernel._call.package['name']}: the kernel {view}omega has its modes in the wrong order, "
        f"at {describe(point)}."
    )
