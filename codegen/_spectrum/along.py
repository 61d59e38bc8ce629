"""A scheme on several axes seen along one direction, where it takes a k as in one dimension."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._c.running.caller import Caller
from .._language.axes import wavenumbers
from .kernel import Kernel


def unit_vector(degrees: Sequence[float], dimensions: int) -> list[float]:
    """From the angle to the x axis in the x-y plane, and the elevation above that plane."""
    azimuth, elevation, *_ = map(math.radians, (*degrees, 0, 0))
    level = math.cos(elevation)
    parts = level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation)
    return [round(part, 15) for part in parts[:dimensions]]


class _Along(Caller):
    """Passes each call on, with k along a unit vector."""

    def __init__(self, call: Caller, direction: Sequence[float]) -> None:
        vars(self).update(vars(call))
        self._whole = call
        self._direction = direction

    def __call__(self, name: str, given: dict[str, Any]) -> Any:
        others = dict(given)
        k = np.asarray(others.pop("k"))
        axes = wavenumbers(self.letters)
        waves = {axis: k * share for axis, share in zip(axes, self._direction, strict=True)}
        result = self._whole(name, others | waves)
        if name.endswith("group_speed"):
            return result @ self._direction
        if name.endswith("phase_speed"):  # it is along the wavevector, which turns round with k
            return result * np.where(k < 0, -1, 1)[..., None]
        return result


def along(kernel: Kernel, direction: Sequence[float]) -> Kernel:
    """Its speeds are those along the direction."""
    return Kernel(_Along(kernel._call, direction))
