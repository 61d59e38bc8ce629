"""A set of equations on a mesh, solved by substitution where they are explicit, else by Newton."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from .._language.syntax import Equation, Grid
from .._locks import cached_property
from .mesh import Mesh, Place, Table, Values, amplitude, constant, largest
from .newton import Chord, Unsettled, constants

_MOST_PROBES = 32
Row = tuple[Equation, int]  # an equation, and how far its time levels are moved on


class Equations:
    """`definitions` give places in turn. Newton finds the `torn` ones from the `implicit` rows."""

    def __init__(self, mesh: Mesh, rows: Iterable[Row], unknown: Iterable[Place]) -> None:
        self.mesh, rows = mesh, list(rows)
        self.definitions: list[tuple[Place, Row]] = []
        self.torn: list[Place] = []
        read = {p for eq, shift in rows for p in mesh.places(eq.residual, shift)}
        # An implicit step is a cycle through the unknowns, which are the fewest places to tear.
        wanted = sorted(unknown, key=lambda place: place[0] not in mesh.model.unknowns)
        pending = dict.fromkeys(place for place in wanted if place in read)
        unused = {n: (self._left(r), {*mesh.places(r[0].right, r[1])}) for n, r in enumerate(rows)}
        while pending:
            defining = {n: place for n, (place, _) in unused.items() if place in pending}
            ready = next((n for n in defining if unused[n][1].isdisjoint(pending)), None)
            if ready is not None:
                place = unused.pop(ready)[0]
                self.definitions.append((place, rows[ready]))
            else:  # first what nothing defines, and then one link of a cycle
                place = min(pending, key=Counter(defining.values()).__getitem__)
                self.torn.append(place)
            del pending[place]
        self.implicit = [rows[n] for n in unused]

    def _left(self, row: Row) -> Place:
        left = row[0].left
        return self.mesh.place(left, row[1]) if isinstance(left, Grid) else ("", 0)

    def filled(self, given: Table, torn: Sequence[Values] | Values = ()) -> Table:
        table = {**given, **dict(zip(self.torn, map(_squeezed, torn), strict=True))}
        for place, (equation, shift) in self.definitions:
            assert isinstance(equation.left, Grid)
            values = self.mesh.evaluate(equation.right, table, shift)
            table[place] = self.mesh.moved(values, equation.left.space, 1)
        return table

    def residual(self, given: Table, torn: Values) -> Values:
        table, mesh = self.filled(given, torn), self.mesh
        misses = [mesh.spread(mesh.evaluate(eq.residual, table, n)) for eq, n in self.implicit]
        return np.array(misses or [mesh.spread(constant(0))])

    @cached_property
    def _chord(self) -> Chord:
        rest = np.array([self.mesh.spread(self.mesh.base[name]) for name, _ in self.torn])
        return Chord(partial(self.residual, {}), rest, self.mesh.transform())

    def solve(self, given: Table) -> Table:
        """The given values, with those of the unknown places added."""
        torn = self._chord.solve(partial(self.residual, given)) if self.torn else ()
        return {place: self.mesh.spread(row) for place, row in self.filled(given, torn).items()}


def _squeezed(values: Values) -> Values:
    """A constant as one number. Most rows of a probe are such, which saves most of its cost."""
    return values[:1] if all(z.mid() == values[0].mid() for z in values) else values


def steady(mesh: Mesh, points: int) -> Mesh:
    """The same mesh with all time levels as one."""
    other = copy.copy(mesh)
    other.steady, other.points = True, points
    return other


def find_base(mesh: Mesh, equations: Sequence[Equation], functions: Sequence[str]) -> None:
    """Give the mesh its base state: as the scheme file says, and else as the equations require."""
    model = mesh.model
    for name in functions:
        if name in model.base or name in model.unknowns:
            given = model.base.get(name)
            mesh.base[name] = constant(0) if given is None else mesh.evaluate(given, {})
    free = [(name, 0) for name in functions if name not in mesh.base]
    system = Equations(steady(mesh, 1), [(equation, 0) for equation in equations], free)
    torn = constants(partial(system.residual, {}), len(system.torn)) if system.torn else ()
    mesh.base |= {name: values for (name, _), values in system.filled({}, torn).items()}
    if not largest(np.array(list(mesh.base.values()))).is_finite():
        raise Unsettled


def felt(mesh: Mesh, equation: Equation) -> list[Place]:
    """The places to which an equation answers in first order, near the base state."""

    def response(place: Place, size: float) -> Values:
        probed = mesh.spread(mesh.base[place[0]]).copy()
        probed[0] += amplitude() * size
        return mesh.evaluate(equation.residual, {place: probed}) - at_rest

    written = sorted(set(mesh.places(equation.residual, 0)))
    if len(written) > _MOST_PROBES and len({level for _, level in written}) == 1:
        return written  # a row of a dense matrix, for which no time level is in question
    at_rest, found = mesh.evaluate(equation.residual, {}), []
    for place in written:
        # Rounding and higher orders are out of proportion to the probe.
        one, other = largest(response(place, 1)), largest(response(place, 3.7))
        if one > 0 and abs(other / one - 3.7) < 1e-9:
            found.append(place)
    return found
