"""The describing function: what takes the place of the symbol at a finite amplitude.

One function at one level is the base state plus A cos(kx + φ), and all else is at rest. The part
of each equation that varies as exp(iφ), over that of the cosine, is one entry of a matrix.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._language import evaluation
from .._language.model import Model
from .._spectrum.arrays import Complexes, Reals
from .._spectrum.multipliers import Multipliers
from .._symbol.base import steady_state
from .._symbol.linearise import scalars
from .program import Program

PHASES = 4096  # a kink leaves an error of about the inverse square of their number
_OFF_ROUND = 0.381966  # of their spacing, so that no two values are ever exactly equal
Point = Mapping[str, Reals]  # every argument, with one entry for each point


class Describing:
    """Of a model with an amplitude.

    Attributes:
        program: Its equations.
        levels: Those that they read. For a method of lines, 1 stands for the rates.
    """

    def __init__(self, model: Model) -> None:
        self._model, self.program = model, Program(model)
        read = [leaf.level for leaf in self.program.leaves if leaf.level is not None]
        self.levels = range(min(read), max(read) + 1)
        self._solved_base = {}
        if solved := [f for f in self.program.functions if f not in (*model.unknowns, *model.base)]:
            every = (*model.unknowns, *model.auxiliaries)
            base, _ = steady_state(model, scalars(model), model.equations, every)
            self._solved_base = {function: base[function] for function in solved}

    def matrices(self, point: Point, phases: int = PHASES) -> Complexes:
        """By level, point, equation and function."""
        model, program, count = self._model, self.program, len(point["dx"])
        assert model.amplitude is not None
        known, at_base = evaluation.with_constants(model, point), Multipliers({}, point)
        base = {name: evaluation.evaluate(node, known) for name, node in model.base.items()}
        base |= {name: at_base(value).value for name, value in self._solved_base.items()}
        with np.errstate(all="ignore"):
            numbers = [evaluation.evaluate(node, known) for node in program.scalars]
        constants = np.array([np.broadcast_to(n, count) for n in numbers]).reshape(-1, count).T
        axes = zip(model.wavenumbers, model.cell_sizes, strict=True)
        angles = np.array([point[k] * point[size] for k, size in axes])
        rest = np.zeros((count, len(program.leaves), 3), np.result_type(float, *base.values()))
        for n, leaf in enumerate(program.leaves):
            rest[:, n, 0] = base.get(leaf.function, 0)
        turns = 2 * np.pi * (np.arange(phases) + _OFF_ROUND) / phases
        size = len(program.functions)
        found = np.zeros((len(self.levels), count, size, size), complex)
        moved = {(one.function, one.level) for one in program.leaves if one.level is not None}
        for function, level in moved:
            leaves = rest.copy()
            for n, leaf in enumerate(program.leaves):
                if leaf[:2] == (function, level):
                    shift = np.array(leaf.offset, float) @ angles
                    leaves[:, n, 1:] = model.amplitude * np.transpose(
                        [np.cos(shift), -np.sin(shift)]
                    )
            response = program.fundamentals(leaves, constants, turns) / (model.amplitude / 2)
            found[self.levels.index(level), :, :, program.functions.index(function)] = response
        return found
