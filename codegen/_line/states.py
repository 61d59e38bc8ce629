"""The equations of a stretch as one matrix that acts on its state: that of a step, or of rates.

The matrix is never formed unless it is small. With s the state and x the newest values, the
equations read Ks + Mx = 0, and the state one level later is a selection from s and x.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._spectrum.arrays import Complexes, Flags, Indices
from .._spectrum.validity import Undefined
from .weights import Entries

Operator = Callable[[Complexes], Complexes]
_UNREAD = -(10**6)  # the level of a value until something reads it
_MOST_SWEEPS = 700  # more than the longest chain of definitions
_SINGULAR = (
    "with their boundary lines, the equations cannot be solved for their newest level. Look for a "
    "line that repeats another, or that reads a later level than it gives."
)


class States:
    """Raises Undefined if the equations are singular.

    Attributes:
        values: For each entry of the state, the number of its value in the layout.
        ages: And how many levels it lies before the newest of that value, from 1 up.
    """

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        kept, rows, columns, levels, weights = _without_ghosts(entries)
        count = len(kept)
        newest = _newest_levels(rows, columns, levels, entries.layout.is_defined[kept])
        ages = newest[columns] - newest[rows] - levels
        depths = np.zeros(count, np.intp)
        np.maximum.at(depths, columns, ages)
        starts, self.size = np.cumsum(depths) - depths, int(depths.sum())
        owners = np.repeat(np.arange(count), depths)
        self.values, self.ages = kept[owners], np.arange(self.size) - starts[owners] + 1
        shape = count, self.size + count
        places = np.where(ages > 0, starts[columns] + ages - 1, self.size + columns)
        self._equations = sparse.csr_array((weights, (rows, places)), shape)
        sources = np.where(self.ages > 1, np.arange(self.size) - 1, self.size + owners)
        chosen = np.ones(self.size), (np.arange(self.size), sources)
        self._later = sparse.csr_array(chosen, (self.size, self.size + count))
        self._given = self._equations[:, : self.size]
        self._solve = _solver(self._equations[:, self.size :])

    def __call__(self, state: Complexes) -> Complexes:
        """One level later, or its rate. It may have several columns."""
        return self._later @ np.concatenate([state, -self._solve(self._given @ state)])

    def dense(self) -> Complexes:
        """The matrix itself."""
        return self(np.eye(self.size))

    def resolvent(self, shift: complex) -> Operator:
        """The inverse of the matrix less a shift, by one sparse factorisation."""
        moved = self._later - sparse.eye_array(*self._later.shape) * (
            shift if shift.imag else shift.real
        )
        solve = _solver(sparse.vstack([moved, self._equations]))

        def applied(state: Complexes) -> Complexes:
            rest = np.zeros((self._equations.shape[0], *state.shape[1:]))
            return solve(np.concatenate([state, rest]))[: self.size]

        return applied


def _solver(matrix: sparse.sparray) -> Operator:
    try:
        # A stencil leaves no dense blocks, so looking for supernodes would only double the time.
        factors = splu(sparse.csc_array(matrix), relax=1, panel_size=1)
    except RuntimeError:
        raise Undefined(_SINGULAR) from None
    diagonal, is_real = matrix.diagonal(), not np.iscomplexobj(matrix)
    if matrix.count_nonzero() == np.count_nonzero(diagonal):  # an explicit scheme
        return lambda right: (right.T / diagonal).T

    def solved(right: Complexes) -> Complexes:
        if is_real and np.iscomplexobj(right):
            return factors.solve(right.real) + 1j * factors.solve(right.imag)
        return factors.solve(right if is_real else right.astype(complex))

    return solved


def without_auxiliaries(entries: Entries, auxiliaries: Collection[str]) -> Entries:
    """Return the equations with each auxiliary that ties one level put in where it is read.

    No old value of it is then part of the state. Its own equation stays, and is read by nothing.
    """
    layout, rows, columns, levels, weights, _ = entries
    count = len(layout.functions)
    is_auxiliary = np.isin(layout.names, list(auxiliaries))[layout.functions]
    is_tied = is_auxiliary & (np.bincount(rows, levels != 0, count) == 0)
    own = is_tied[rows]
    ties = sparse.csr_array((weights[own], (rows[own], columns[own])), (count, count))
    if not is_tied.any() or not ties.diagonal()[is_tied].all():
        return entries
    # Jacobi's iteration follows a chain of definitions exactly, and a compact one to rounding.
    scaled = sparse.diags_array(1 / np.where(is_tied, ties.diagonal(), 1)) @ ties
    sweep = sparse.eye_array(count, format="csr") - scaled
    solution = sparse.diags_array(1.0 * ~is_tied).tocsr()
    for _ in range(_MOST_SWEEPS):
        before, solution = solution, sweep @ solution
        if _is_rounding(solution - before, solution):
            break
    else:
        return entries
    parts = [(rows[own], columns[own], levels[own], weights[own])]
    for level in np.unique(levels[~own]).tolist():
        chosen = ~own & (levels == level)
        matrix = sparse.csr_array((weights[chosen], (rows[chosen], columns[chosen])), ties.shape)
        part = (matrix @ solution).tocoo()
        parts.append((part.row, part.col, np.full(part.nnz, level), part.data))
    rows, columns, levels, weights = map(np.concatenate, zip(*parts, strict=True))
    return entries._replace(rows=rows, columns=columns, levels=levels, weights=weights)


def _is_rounding(change: sparse.csr_array, matrix: sparse.csr_array) -> bool:
    changes, sizes = (abs(one).sum(axis=1) for one in (change, matrix))
    return bool((changes <= np.finfo(float).eps * sizes).all())


def _without_ghosts(entries: Entries) -> tuple[Indices, Indices, Indices, Indices, Complexes]:
    """A boundary line with one level holds at every level, so its value is put in where it is read.

    Gives the values that are kept, and the rows, columns, levels and weights in those.
    """
    layout, rows, columns, levels, weights, _ = entries
    count = len(layout.functions)
    is_ghost = layout.is_given & (np.bincount(rows, levels != 0, count) == 0)
    ghosts, kept = np.flatnonzero(is_ghost), np.flatnonzero(~is_ghost)
    by_level = {
        n: sparse.csr_array(
            (weights[levels == n], (rows[levels == n], columns[levels == n])), (count, count)
        )
        for n in np.unique(levels).tolist()
    }
    own = by_level[0][ghosts][:, ghosts].toarray()
    if not len(ghosts) or np.linalg.matrix_rank(own) < len(ghosts):
        return np.arange(count), rows, columns, levels, weights
    ghost_values = sparse.csr_array(-np.linalg.inv(own)) @ by_level[0][ghosts][:, kept]
    parts = []
    for n, matrix in by_level.items():
        part = (matrix[kept][:, kept] + matrix[kept][:, ghosts] @ ghost_values).tocoo()
        parts.append((part.row, part.col, np.full(part.nnz, n), part.data))
    rows, columns, levels, weights = map(np.concatenate, zip(*parts, strict=True))
    return kept, rows, columns, levels, weights


def _newest_levels(rows: Indices, columns: Indices, levels: Indices, is_defined: Flags) -> Indices:
    """The level at which to solve for each value, so that no equation reads a later one."""
    advances = np.bincount(rows, levels != 0, len(is_defined)) > 0
    newest = np.where(advances & ~is_defined, 0, _UNREAD)
    for _ in range(_MOST_SWEEPS):
        before = newest.copy()
        np.maximum.at(newest, columns, newest[rows] + levels)
        if (newest == before).all():
            if (is_unread := newest < _UNREAD // 2).sum() == 0:
                return newest
            newest[is_unread] = newest[~is_unread].min(initial=0)
    raise Undefined(_SINGULAR)


class Step:
    """One step. That of a multistep integrator acts on its levels, stacked with the newest first.

    `integrator` is its polynomial in μ and z, and `ratio` is Δt in the unit of the rates.
    """

    def __init__(self, states: States, integrator: Complexes | None, ratio: float) -> None:
        self.states, self._integrator, self._ratio = states, integrator, ratio
        self.size = states.size * (1 if integrator is None else len(integrator) - 1)
        self._is_real = not np.iscomplexobj(states.entries.weights)
        if integrator is not None:
            newest = np.trim_zeros(integrator[-1].real, "b")
            self._divisor = newest[-1] * ratio ** (len(newest) - 1)
            self._poles = [states.resolvent(complex(z / ratio)) for z in np.roots(newest[::-1])]

    def __call__(self, state: Complexes) -> Complexes:
        if self._integrator is None:
            return self.states(state)
        older = np.split(state, len(self._integrator) - 1)
        weights = np.trim_zeros(abs(self._integrator[:-1]).sum(axis=0), "b")
        total = np.zeros_like(older[0])
        for power in reversed(range(len(weights))):  # Horner's rule in the matrix
            parts = zip(self._integrator[-2::-1, power].real, older, strict=True)
            total = total - sum(weight * level for weight, level in parts)
            total = self._ratio * self.states(total) if power else total
        for resolvent in self._poles:
            total = resolvent(total)
        if self._is_real and not np.iscomplexobj(state):
            total = total.real
        return np.concatenate([total / self._divisor, *older[:-1]])
