"""Seeded points of parameter space, at which the checks are made."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping

import sympy as sp

from .._algebra.axes import DT
from .._algebra.precise import Evaluator, approximate
from .._language import evaluation
from .._language.model import Model
from .._process import precision
from ..errors import InputError
from .derivation import Derivation

EDGES = (1e-8, 1e-4, math.pi, -math.pi, -1e-8, -2.0, 0.0)
_OBLIQUE = 1, -0.625, 0.375
_TRIES, _BITS = 400, 64
_STIFF = 30  # an exponent past which its factor is lost beside 1
_WIDTHS = (0.3, 2, 0.03, 4, 1e-3, 10, 1e-6)


def usable_points(
    derivation: Derivation, given: Mapping[str, float], seed: int
) -> Iterator[dict[str, float]]:
    """Values of dx, dt and the parameters, at which the scheme is real and finite.

    Given parameters stay as they are. The others are drawn about their defaults, and then nearer
    and farther where the scheme or its assumptions leave no room there. A default of 0 takes
    either sign, and so does any that an assumption may want negative.
    """
    model, draw = derivation.model, random.Random(seed)
    held = {name: value for name, value in given.items() if name in model.parameters}
    while True:
        for attempt in range(_TRIES):
            width = _WIDTHS[attempt % len(_WIDTHS)] if attempt > 10 else 1
            point = {"dx": 2.0 ** draw.randint(-4, 2)}  # a power of 2 keeps kΔx exact
            for name, side in zip(model.cell_sizes[1:], (1, -1), strict=False):
                point[name] = point["dx"] * 2.0 ** (side * draw.randint(1, 2))  # no two are equal
            speed = point["dx"] / evaluation.usual_step(model, model.parameters | held | point, 1)
            for name, default in model.parameters.items():
                spread, reach = math.exp(draw.gauss(0, 0.4 * width)), 1.5 * float(speed) * width
                point[name] = default * spread if default else draw.uniform(-reach, reach)
                if model.assume and attempt > 10 and name not in model.positive:
                    point[name] *= draw.choice((-1, 1))
            point |= held
            point["dt"] = float(evaluation.usual_step(model, point, draw.uniform(0.1, 0.9)))
            point["dt"] = _short_enough(derivation, point)
            if is_usable(derivation, point):
                yield point
                break
        else:
            near = evaluation.describe(model.parameters | held)
            assumed = "".join(f", or breaks the assumption {one.text}," for one in model.assume)
            raise InputError(f"{model.name} is not real and finite{assumed} at or near {near}.")


def _short_enough(derivation: Derivation, point: Mapping[str, float]) -> float:
    """Return a step at which exp(-rΔt) or sin(rΔt) with a stiff r still has digits to check."""
    atoms = derivation.field.atoms.values()
    stiff = (atom for atom in atoms if isinstance(atom, sp.exp | sp.sin | sp.cos))
    exponents = [atom.args[0] for atom in stiff if DT in atom.free_symbols]
    values = {derivation.known[name]: value for name, value in point.items()}
    largest = max((abs(approximate(exponent, values)) for exponent in exponents), default=0)
    return point["dt"] / largest if _STIFF < largest < math.inf else point["dt"]


def is_usable(derivation: Derivation, point: Mapping[str, float]) -> bool:
    """Whether the point lies in the domain of every root and logarithm, and on no pole."""
    with precision(_BITS):
        return _is_usable(derivation, {**dict.fromkeys(derivation.model.wavenumbers, 1.0), **point})


def _is_usable(derivation: Derivation, point: Mapping[str, float]) -> bool:
    evaluate = Evaluator({derivation.known[name]: value for name, value in point.items()})
    named = derivation.terms.values() if derivation.has_matrices else ()
    fields = {derivation.field, *(term.field for term in named)}
    atoms = [evaluate(atom) for field in fields for atom in field.atoms.values()]
    symbol = derivation.symbol
    others = list(map(evaluate, (*symbol.base.values(), *symbol.scheme.slopes)))
    if not (derivation.has_matrices or symbol.model.is_complex):
        atoms += others  # the field does not know their atoms
    is_real = all(z.imag == 0 and abs(z) < 1e100 for z in atoms)
    is_assumed = evaluation.is_assumed(derivation.model, point)
    return is_real and is_assumed and all(z.is_finite() for z in (*atoms, *others))


def with_angle(model: Model, values: Mapping[str, float], angle: float) -> dict[str, float]:
    """The values, with the wave that has kΔx = angle; on several axes, an oblique one."""
    axes = zip(model.wavenumbers, model.cell_sizes, _OBLIQUE, strict=False)
    return {**{k: angle * share / values[size] for k, size, share in axes}, **values}
