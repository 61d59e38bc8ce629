"""What a run does to small waves: its matrix of one step, its F and its terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

import flint
import numpy as np

from .._locks import cached_property
from .mesh import STRIDES, Place, Table, Values, amplitude, constant, each, wave
from .newton import as_array, product, pseudo_inverse
from .run import Lines, Run

CELLS = 11  # a prime, so that no low harmonic of a wave falls back on it
WAVES = (1, -3, 5)
State = Sequence[tuple[str, Fraction]]  # functions, each with its level


class Measurement:
    """Every result has one entry for each count in WAVES. The run takes those waves all at once."""

    def __init__(self, run: Run) -> None:
        self.run, self.mesh = run, run.mesh
        waves = np.array([wave(self.mesh.points, count) for count in WAVES])
        self._ripple = each(lambda z: z.real * amplitude(), waves.sum(axis=0))
        self._filters = each(flint.acb.conjugate, waves.T) * (2 / (amplitude() * self.mesh.points))

    def _matrices(
        self, function: Callable[[Values], Values], rest: Values, skipped: Iterable[int] = ()
    ) -> Values:
        at_rest = function(rest)
        found = np.full((len(WAVES), len(rest), len(rest)), flint.acb(0), object)
        for column in set(range(len(rest))).difference(skipped):
            state = rest.copy()
            state[column] += self._ripple
            found[:, :, column] = product(function(state) - at_rest, self._filters).T
        return found

    @cached_property
    def _steps(self) -> Values:
        run = self.run
        return self._matrices(run.step, run.rest, map(run.kept.index, run.unread))

    def polynomials(self) -> list[Values]:
        """Their roots are μ, and a 0 for each spare row of the run's state. By falling powers."""
        polys = (flint.acb_mat(step.tolist()).charpoly() for step in self._steps)
        return [np.array(poly.coeffs()[::-1], object) for poly in polys]

    def flux_matrices(self) -> Values:
        """F, for a method of lines."""
        run = self.run
        assert isinstance(run, Lines)
        return self._matrices(run.change, run.rest[: run.size]) / -self.mesh.known["dt"]

    def transitions(self, state: State) -> list[tuple[Values, Values]]:
        """Pairs of matrices whose columns are some values of a state, and those one step later.

        The first is the identity, unless a mode dies at once and so cannot be seen.
        """
        kept = self.run.kept
        top = {name: max(t for f, t in kept if f == name) for name, _ in state}
        ages = [top[name] - math.ceil(level) for name, level in state]
        # After this many steps, what was arbitrary in the run's larger state has left it.
        settled = max(len(kept) - len(state), 0) + max(*ages, 0)
        found = []
        for step in self._steps:
            matrix = flint.acb_mat(step.tolist())
            now, later = (
                np.array(
                    [
                        as_array(matrix ** (time - age))[kept.index((name, top[name]))]
                        for (name, _), age in zip(state, ages, strict=True)
                    ]
                )
                for time in (settled, settled + 1)
            )
            inverse = pseudo_inverse(now)
            found.append((product(now, inverse), product(later, inverse)))
        return found

    def _mixture(self, count: int) -> Values:
        """Weights for the ripple that no matrix has a reason to treat specially."""
        return np.array([[flint.acb(math.sin(1 + n * n))] for n in range(count)], object)

    def one_rate(self) -> tuple[Values, Values]:
        """For a method of lines: one vector v, and F v as a column for each wave."""
        run = self.run
        assert isinstance(run, Lines)
        rest, weights = run.rest[: run.size], self._mixture(run.size)
        change = run.change(rest + weights * self._ripple) - run.change(rest)
        return weights[:, 0], product(change, self._filters) / -self.mesh.known["dt"]

    def one_transition(self, state: State) -> tuple[Values, Values]:
        """One value of a state and that a step later, as a column for each wave.

        A large scheme cannot afford a run for each column of its matrix, and a wrong matrix
        would be right for this one vector only by chance.
        """
        run, places = self.run, [(name, math.ceil(level)) for name, level in state]
        levels = [level for _, level in (*run.kept, *places)]
        steps = 1 if isinstance(run, Lines) else max(levels) - min(levels) + 3
        values, history = (
            run.rest + self._mixture(len(run.kept)) * self._ripple,
            dict[Place, Values](),
        )
        for step in range(steps + 1):
            values = run.step(values) if step else values
            waves = product(values - run.rest, self._filters)
            history |= {(f, t + step): row for (f, t), row in zip(run.kept, waves, strict=True)}
        last = min(max(t for f, t in history if f == name) - level for name, level in places)
        now, later = (np.array([history[f, t + n] for f, t in places]) for n in (last - 1, last))
        return now, later

    def terms(self) -> list[dict[str, Values]]:
        """Each named term: the change in `of` as `per` alone is perturbed, or else its value."""
        model, found = self.run.model, []
        if not model.terms:
            return [{} for _ in WAVES]
        system = self.run.auxiliaries
        tables: dict[str, Table] = {
            name: system.solve({(name, 0): self.mesh.base[name] + self._ripple})
            for name in {self.mesh.place(t.per, 0)[0] for t in model.terms.values() if t.per}
        }
        for count, comb in zip(WAVES, self._filters.T, strict=True):
            angle = 2 * flint.acb.pi() * count / CELLS
            mesh, values = system.mesh.at_wave([angle * stride for stride in STRIDES]), {}
            for name, term in model.terms.items():
                values[name] = mesh.evaluate(term.of, {})
                if term.per:
                    table = tables[mesh.place(term.per, 0)[0]]
                    of, per = (
                        mesh.spread(mesh.evaluate(node, table) - mesh.evaluate(node, {})) @ comb
                        for node in (term.of, term.per)
                    )
                    values[name] = constant(of / per)
                mesh.known.setdefault(name, values[name])
            found.append(values)
        return found
