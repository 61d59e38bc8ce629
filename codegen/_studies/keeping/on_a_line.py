"""The weights of one step beside an end or on a grid, from its response to pulses, in doubles."""

from __future__ import annotations

import itertools
from functools import lru_cache

import numpy as np

from ..._language.model import written_name
from ..._line.problem import LineAt
from ..._line.states import States, Step
from ..._spectrum.arrays import Reals
from ...errors import InputError, LimitError
from .faults import POSITIVE

_BESIDE = (160, 24, 10)  # cells that stand for a half line, by the axes; the nearer half is judged
_ACROSS = (1, 16, 8)  # points on each other axis, likewise
_ALL_PULSES = 500  # up to this size each value has its own pulse
_PULSES = 96  # and past it they share so many
_MOST_WEIGHTS = 4e7
_ROUNDING = 2e-14  # of a weight, times 1 plus the step in the fastest time


class LineWeights:
    """`name` is an end, or "grid".

    Pulses that share a run lie far apart, so that an explicit step keeps their responses apart.
    """

    def __init__(self, line: LineAt, name: str, keep: str) -> None:
        problem = line.problem
        axes = line.model.dimensions
        if not problem.is_real:
            raise InputError(f"the weights of {line.model.name} are complex, so they have no sign.")
        self._line = line
        self._name = name
        self._keep = keep
        self._judged = line.layer(name) + _BESIDE[axes - 1] // 2 if name != "grid" else 0
        self._layout = problem.beside(name, 2 * self._judged) if self._judged else problem.grid()
        self._shape = (_ACROSS[axes - 1],) * (axes - 1)
        angles = (2 * np.pi * np.arange(points) / points for points in self._shape)
        self._waves = list(itertools.product(*angles))
        self._states = lru_cache(maxsize=len(self._waves))(self._new_states)

    def _new_states(self, dt: float, across: tuple[float, ...]) -> States:
        """Not balanced, since a weight depends on the units of the unknowns."""
        return States(self._line.entries(self._layout, dt, across, balanced=False))

    def _weights(self, dt: float) -> tuple[States, Reals]:
        """By the offset across the line, the new value and the pulse."""
        line = self._line
        responses = []
        for across in self._waves:
            states = self._states(line.time if line.problem.has_rays else dt, across)
            step = Step(states, line.integrator, dt / line.time)
            count = step.size if step.size <= _ALL_PULSES else _PULSES
            if step.size * count * len(self._waves) > _MOST_WEIGHTS:
                raise LimitError("the weights of this grid are past the limit. Give fewer --cells.")
            responses.append(step(np.eye(count)[np.arange(step.size) % count])[: states.size])
        every = np.reshape(responses, (*self._shape, *responses[0].shape))
        weights = np.fft.fftn(every, axes=range(len(self._shape))).real if self._shape else every
        return states, weights.reshape(-1, *responses[0].shape) / len(self._waves)

    def fault(self, dt: float) -> str | None:
        """What breaks the property at this step, in words. Raises Undefined."""
        states, weights = self._weights(dt)
        if self._judged:
            is_judged = self._layout.depths(self._name)[states.values] < self._judged
            weights = np.where(is_judged[:, None], weights, 0)
        noise = _ROUNDING * (1 + dt / self._line.time)
        if self._keep != POSITIVE:
            sums = abs(weights).sum(axis=(0, 2))
            if sums.max() <= 1 + noise * weights[:, 0].size ** 0.5:
                return None
            new = self._value(states, int(sums.argmax()))
            return f"the sizes of the weights in the new {new} add up to more than 1"
        if weights.min() >= -noise:
            return None
        _, row, pulse = map(int, np.unravel_index(weights.argmin(), weights.shape))
        if states.size > _ALL_PULSES:  # of those that share the run, the nearest
            pulse += _PULSES * round((row - pulse) / _PULSES)
        old, new = (self._value(states, number % states.size) for number in (pulse, row))
        return f"the weight of {old} in the new {new} is negative"

    def _value(self, states: States, number: int) -> str:
        """One of the state, as a boundary line would write it."""
        layout = self._layout
        value = states.values[number]
        place = layout.positions[value]
        stretch = layout.stretch
        name = written_name(layout.names[layout.functions[value]])
        if self._name == "right":
            return f"{name}[N{place - (stretch.last - stretch.first):+g}]".replace("+0]", "]")
        return f"{name}[{place:g}]"
