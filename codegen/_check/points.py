"""Seeded points of parameter space, at which the checks are made."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator

from codegen import _numeric
from codegen._input.model import Model

EDGES = (1e-8, 1e-4, math.pi, -math.pi, -1e-8, -2.0, 0.0)


def random_points(model: Model, seed: int) -> Iterator[dict[str, float]]:
    """Values of dx, dt and the parameters, about the defaults. A default of 0 takes either sign."""
    draw = random.Random(seed)
    while True:
        point = {"dx": 2.0 ** draw.randint(-4, 2)}  # a power of 2 keeps kΔx exact
        reach = 1.5 * point["dx"] / _numeric.usual_step(model, model.parameters | point, 1)
        for name, default in model.parameters.items():
            spread = math.exp(draw.gauss(0, 0.4))
            point[name] = default * spread if default else float(draw.uniform(-reach, reach))
        yield point | {"dt": float(_numeric.usual_step(model, point, draw.uniform(0.1, 0.9)))}


def describe(point: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in point.items())
