"""The order of the modes: settled where waves are long, and followed from there.

This is the method of templates/c/label.c and follow.c, so that both engines give the same places.
Everything here takes a root as its offset: iω itself, or μ - 1.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cmp_to_key

import numpy as np

from codegen._spectrum.numeric.doubles import Complexes, Indices, Reals, paired

START = 2.0**-10  # the kΔx at which modes get their places
_PERIOD = 4 * np.pi  # of the roots as a set, since offsets may be half cells
_NODES = 600
_CLOSEST = 2.0**-14  # the shortest step, as a share of the angle


def precedes(a: complex, b: complex, noise: float) -> bool:
    """By Re ω; and by Im ω where the real parts differ only by rounding."""
    re, im = (a - b).imag, (b - a).real
    rounding = 1e-13 * (abs(a) + abs(b)) + 100 * noise
    return re < 0 if abs(re) > min(1e-6 * abs(im), rounding) else im < 0


def rising(offsets: Complexes, noise: Reals, among: Indices) -> Indices:
    def compare(m: int, n: int) -> int:
        return -1 if precedes(offsets[m], offsets[n], noise[m] + noise[n]) else 1

    return np.array(sorted(among, key=cmp_to_key(compare)), np.intp)


def labelled(offsets: Complexes, noise: Reals, physical: int, aims: Complexes | None) -> Indices:
    """The physical roots, in the order of the exact ones if there are any; then the others."""
    if aims is None:
        first = rising(offsets, noise, np.argsort(abs(offsets), kind="stable")[:physical])
    else:
        first = paired(aims[None], offsets[None])[0]
    return np.concatenate(
        [first, rising(offsets, noise, np.delete(np.arange(len(offsets)), first))]
    )


class Path:
    """The modes at some angles from START outwards, close enough for a guess in between.

    `roots` gives the offsets and their noise at an angle. The path is walked as far as it is asked.
    """

    def __init__(
        self,
        roots: Callable[[float], tuple[Complexes, Reals]],
        start: Complexes,
        physical: int,
        stride: float,
    ) -> None:
        self._roots, self._physical, self._longest = roots, physical, stride
        self._angles, self._nodes, self._stride = [START], [start], START / 64
        self._lock = threading.Lock()

    def guess(self, angles: Reals) -> Complexes:
        turns = np.floor((angles - START) / _PERIOD)
        with self._lock:
            while self._angles[-1] < min(angles.max(), START + _PERIOD) or len(self._angles) < 2:
                self._advance()
            known, nodes = np.array(self._angles), np.array(self._nodes)
        within = angles - turns * _PERIOD
        after = np.searchsorted(known, within).clip(1, len(known) - 1)
        share = ((within - known[after - 1]) / (known[after] - known[after - 1]))[:, None]
        guess = nodes[after - 1] * (1 - share) + nodes[after] * share
        # After each period, the modes go on as one another.
        for count in np.unique(turns[turns > 0]):
            successor = _repeated(paired(nodes[-1:], nodes[:1])[0], int(count))
            guess[turns == count] = guess[turns == count][:, successor]
        return guess

    def _advance(self) -> None:
        """Try one step. It stands if no two roots stray by much of their distance apart."""
        angles, here = self._angles, self._nodes[-1]
        spare = _NODES - len(angles)
        shortest = _CLOSEST * angles[-1] if spare > 200 else (_PERIOD + 1 - angles[-1]) / spare
        stride = max(self._stride, shortest)
        angle, guess = min(angles[-1] + stride, START + _PERIOD), here
        if len(angles) > 1:
            guess = here + (here - self._nodes[-2]) * (angle - angles[-1]) / (
                angles[-1] - angles[-2]
            )
        found, noise = self._roots(angle)
        order = paired(guess[None], found[None])[0]
        found, noise = np.where(np.isfinite(found[order]), found[order], guess), noise[order]
        before, after, doubt = _apart(here), _apart(found), 100 * (noise[:, None] + noise)
        with np.errstate(all="ignore"):
            moved = after - before
            share = np.nan_to_num(-(before * moved.conj()).real / abs(moved) ** 2).clip(0, 1)
            allowed = 0.2 * abs(before + share * moved) + 2.0**-10 * abs(moved) + doubt
            strain = np.nan_to_num(abs(after - _apart(guess)) / allowed)
        if strain.max() <= 1 or stride <= shortest:
            parted = (abs(before) <= doubt) & (abs(after) > doubt)
            self._untangle(found, noise, (strain > 1) | parted)
            angles.append(angle)
            self._nodes.append(found)
        growth = np.clip(np.sqrt(0.4 / (strain.max() + 1e-9)), 0.2, 16)
        self._stride = min(growth * stride, 8 * angles[-1], self._longest)

    def _untangle(self, found: Complexes, noise: Reals, met: Reals) -> None:
        """Where two modes of one kind have met, either may be either: put them in order."""
        for m, n in np.argwhere(np.triu(met, 1)):
            alike = (m < self._physical) == (n < self._physical)
            if alike and not precedes(found[m], found[n], noise[m] + noise[n]):
                found[[m, n]] = found[[n, m]]


def _apart(roots: Complexes) -> Complexes:
    return roots[:, None] - roots


def _repeated(permutation: Indices, count: int) -> Indices:
    if count == 1:
        return permutation
    half = _repeated(permutation, count // 2)
    return permutation[half[half]] if count % 2 else half[half]
