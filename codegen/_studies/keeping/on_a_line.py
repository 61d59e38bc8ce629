"""The weights of one step beside an end or on a grid, from its response to pulses, in doubles."""

from __future__ import annotations

import itertools
from functools import lru_cache

import numpy as np

from ..._language.model import written_name
from ..._line.states import States, Step, without_auxiliaries
from ..._line.weights import LineAt
from ..._spectrum.arrays import Indices, Reals
from ...errors import InputError, LimitError
from .faults import POSITIVE

_BESIDE = (160, 24, 10)  # cells that stand for a half line, by the axes; the nearer half is judged
_ACROSS = (1, 16, 8)  # points on each other axis, likewise
_FIRST_SPACING = 96  # cells between the pulses of one run
_MOST_WEIGHTS = 4e7
_ROUNDING = 2e-14  # of a weight, times 1 plus the step in the fastest time


class LineWeights:
    """`name` is an end, or "grid".

    Attributes:
        are_responses_apart: False once a grid was too long for its pulses to be told apart.
    """

    def __init__(self, line: LineAt, name: str, keep: str) -> None:
        problem = line.problem
        axes = line.model.dimensions
        if not problem.is_real:
            raise InputError(f"the weights of {line.model.name} are complex, so they have no sign.")
        self.line = line
        self._name = name
        self._keep = keep
        self.are_responses_apart = True
        self._judged = line.layer(name) + _BESIDE[axes - 1] // 2 if name != "grid" else 0
        self._layout = problem.beside(name, 2 * self._judged) if self._judged else problem.grid()
        self._shape = (_ACROSS[axes - 1],) * (axes - 1)
        angles = (2 * np.pi * np.arange(points) / points for points in self._shape)
        self._waves = list(itertools.product(*angles))
        self._states = lru_cache(maxsize=len(self._waves))(self._new_states)

    def _new_states(self, dt: float, across: tuple[float, ...]) -> States:
        """Not balanced, since a weight depends on the units of the unknowns."""
        entries = self.line.entries(self._layout, dt, across, balanced=False)
        return States(without_auxiliaries(entries, self.line.model.auxiliaries))

    def _responses(self, dt: float, pulses: Indices) -> Reals:
        """Return the response to each run of pulses, by tangential offset and new value."""
        line = self.line
        responses = []
        for across in self._waves:
            states = self._states(line.time if line.problem.has_rays else dt, across)
            step = Step(states, line.integrator, dt / line.time)
            responses.append(step(1.0 * (pulses[:, None] == np.arange(pulses.max() + 1))))
        every = np.reshape(responses, (*self._shape, *responses[0].shape))[..., : states.size, :]
        weights = np.fft.fftn(every, axes=range(len(self._shape))).real if self._shape else every
        return weights.reshape(-1, states.size, every.shape[-1]) / len(self._waves)

    def _weights(self, dt: float, noise: float) -> tuple[States, Indices, Reals]:
        """Return the run of each entry of the old levels, and the responses to those runs.

        Pulses share a run only if they are of one function at one level. Their spacing is doubled
        until their responses no longer meet, or have shown a fault, which their sum cannot invent.
        """
        line = self.line
        states = self._states(line.time if line.problem.has_rays else dt, self._waves[0])
        levels = 1 if line.integrator is None else len(line.integrator) - 1
        cells = np.tile(np.floor(self._layout.positions[states.values]).astype(int), levels)
        cells -= cells.min()
        kinds = self._layout.functions[states.values] * (states.ages.max() + 1) + states.ages
        kinds = np.concatenate([kinds * levels + level for level in range(levels)])
        found = None
        spacing = _FIRST_SPACING
        while True:
            # Cells that are left over have runs of their own, so that a ring closes safely.
            shared = (cells.max() + 1) // spacing * spacing
            places = np.where(cells < shared, cells % spacing, spacing + cells - shared)
            pulses = np.unique(np.array([kinds, places]), axis=1, return_inverse=True)[1].ravel()
            if len(pulses) * pulses.max() * len(self._waves) > _MOST_WEIGHTS:
                if found is None:
                    raise LimitError(
                        "the weights of this grid are past the limit. Give fewer --cells."
                    )
                self.are_responses_apart = False
                return found
            weights = self._responses(dt, pulses)
            if self._judged:
                weights[:, self._layout.depths(self._name)[states.values] >= self._judged] = 0
            found = states, pulses, weights
            if shared < 2 * spacing or self._breaks(weights, noise):
                return found
            place_of_run = np.zeros(pulses.max() + 1, int)
            place_of_run[pulses] = places
            distances = (cells[: states.size, None] - place_of_run) % spacing
            is_between = (abs(distances - spacing / 2) < spacing / 8) & (place_of_run < spacing)
            if abs(weights[:, is_between]).max(initial=0) <= noise:
                return found
            spacing *= 2

    def _breaks(self, weights: Reals, noise: float) -> bool:
        if self._keep == POSITIVE:
            return bool(weights.min() < -noise)
        return bool(abs(weights).sum(axis=(0, 2)).max() > 1 + noise * weights[:, 0].size ** 0.5)

    def fault(self, dt: float) -> str | None:
        """What breaks the property at this step, in words. Raises Undefined."""
        noise = _ROUNDING * (1 + dt / self.line.time)
        states, pulses, weights = self._weights(dt, noise)
        if not self._breaks(weights, noise):
            return None
        if self._keep != POSITIVE:
            new = self._value(states, int(abs(weights).sum(axis=(0, 2)).argmax()))
            return f"the sizes of the weights in the new {new} add up to more than 1"
        _, row, run = map(int, np.unravel_index(weights.argmin(), weights.shape))
        sharing = np.flatnonzero(pulses == run)
        positions = self._layout.positions[states.values]
        pulse = int(sharing[abs(positions[sharing % states.size] - positions[row]).argmin()])
        old, new = self._value(states, pulse % states.size), self._value(states, row)
        if earlier := pulse // states.size + int(states.ages[pulse % states.size]) - 1:
            old += f", {earlier} step{'s' * (earlier > 1)} earlier,"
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
