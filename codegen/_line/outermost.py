"""The eigenvalue of a large sparse matrix that grows fastest.

A short run brings it out, and Arnoldi's method on the inverse of the shifted matrix then closes in
on it from outside. The eigenvalues of a fine grid crowd at the edge of their spectrum, where a
library's solver would go on until it had told them apart. Only the edge matters here.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._spectrum.arrays import Complexes, Reals
from .._spectrum.validity import Undefined
from .states import Operator, States, Step

Score = Callable[[Complexes], Reals]  # |μ| of some roots
_BASIS = 16  # vectors; the edge is then known to about 1/_BASIS² of its distance from the shift
_CHECKED = 3  # vectors between two tests of convergence
_MOST_SHIFTS, _NEARER = 6, 30
_FIRST_DISTANCE, _SHARP = 1e-2, 1e-10  # of the root
_AROUND = np.exp(2j * np.pi * np.arange(16) / 16).round(15)


class Pair(NamedTuple):
    """An eigenvalue, an estimate of its error, and its vector."""

    root: complex
    error: float
    vector: Complexes


def any_state(size: int) -> Reals:
    """The same random one at each call."""
    return np.random.default_rng(0).standard_normal(size)


def _ritz_pair(operator: Operator, start: Complexes, score: Score) -> Pair:
    """That with the highest score, from the Krylov space of a vector."""
    vector = start / np.linalg.norm(start)
    image = operator(vector)
    basis = np.empty((_BASIS + 1, len(start)), np.result_type(vector, image))
    hessenberg = np.zeros((_BASIS + 1, _BASIS), basis.dtype)
    basis[0] = vector
    for n in range(_BASIS):
        image = operator(basis[n]) if n else image
        if not np.isfinite(size := np.linalg.norm(image)):
            raise OverflowError
        for _ in range(2):  # the second pass takes out what rounding has left
            parts = (basis[: n + 1] @ image.conj()).conj()
            hessenberg[: n + 1, n] += parts
            image = image - parts @ basis[: n + 1]
        hessenberg[n + 1, n] = rest = np.linalg.norm(image)
        is_last = n == _BASIS - 1 or rest <= np.finfo(float).eps * size
        if is_last or n % _CHECKED == _CHECKED - 1:
            roots, vectors = np.linalg.eig(hessenberg[: n + 1, : n + 1])
            best = int(score(roots).argmax())
            own = vectors[:, best] if roots[best].imag else np.real_if_close(vectors[:, best])
            error = float(rest * abs(own[-1]))
            if is_last or error < np.finfo(float).eps * abs(roots[best]):
                break
        basis[n + 1] = image / rest
    return Pair(complex(roots[best]), error, own @ basis[: n + 1])


def brought_out(step: Step, steps: int, score: Score) -> Pair:
    """Roughly, from a run of so many steps."""
    state = any_state(step.size)
    for _ in range(steps):
        later = step(state)
        if not (size := abs(later).max()):
            break
        state = later / size
    return _ritz_pair(step.states, state[: step.states.size], score)


def nearest(states: States, shift: complex, start: Complexes | None = None) -> Pair:
    """Return the eigenvalue nearest to a shift, by Arnoldi's method on the resolvent."""
    start = any_state(states.size) if start is None else start
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            inverse = _ritz_pair(states.resolvent(shift), start, np.abs)
    except (OverflowError, Undefined):  # to within rounding, the shift is an eigenvalue
        return Pair(shift, 0.0, start)
    return Pair(shift + 1 / inverse.root, inverse.error / abs(inverse.root) ** 2, inverse.vector)


def closed_in(
    states: States,
    root: complex,
    vector: Complexes | None,
    score: Score,
    is_enough: Callable[[Pair], bool],
) -> Pair:
    """Return the eigenvalue at the edge beside a root, to rounding or until it `is_enough`.

    The shift lies on the side where growth rises.
    """
    start = any_state(states.size)
    if vector is not None and len(vector) == states.size:
        start = vector / np.linalg.norm(vector) + _SHARP**0.5 * start
    found = Pair(root, np.inf, start)
    distance = _FIRST_DISTANCE * (abs(root) or 1)
    for _ in range(_MOST_SHIFTS):
        shifts = found.root + distance * _AROUND
        shift = complex(shifts[score(shifts).argmax()])
        found = nearest(states, shift, found.vector)
        if found.error < _SHARP * abs(found.root) or is_enough(found):
            break
        distance = max(found.error, abs(found.root - shift) / _NEARER)
    return found
