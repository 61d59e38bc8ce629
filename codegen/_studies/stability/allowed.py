"""The step limit where some growth is allowed: a set amount a step, or that of the equation itself.

If the equation grows at a rate σ, the band of modes that grows with it is followed as the step
rises from 0. That band may shift and widen, and may grow by 2σΔt a step. No other mode may grow.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from codegen._spectrum.engines import NumericSpectrum
from codegen._studies.climbing import climb
from codegen._studies.stability.box import Box, descend
from codegen._studies.stability.exact import Limit
from codegen._studies.stability.moduli import Excess, Moduli
from codegen._studies.stability.search import Reals
from codegen._studies.stability.sources import growing_modes

Mask = NDArray[np.bool_]  # a row for each angle, and a column for each rank of |μ|
_SHIFTS = 2.0 ** (np.arange(-16, 17) / 16)  # by which a grid may move a wavenumber
_FAINT = 1e-9  # growth that stays under this well past its onset is only leaving the rounding
_VISIBLE = 1e-6
_REFINEMENTS = 3


def allowed_limit(moduli: Moduli, rate: float, growth: float = 0.0) -> Limit:
    """`rate` is σ. Besides, every mode may have |μ| ≤ 1 + `growth`."""
    spectrum = moduli.spectrum
    if not rate and len(moduli.shape) > 1:
        assert isinstance(spectrum, NumericSpectrum)
        return Box(spectrum, moduli.values, growth).limit()
    return _Search(moduli, rate, growth).limit()


class _Search:
    def __init__(self, moduli: Moduli, rate: float, growth: float) -> None:
        self._moduli, self._rate, self._growth = moduli, rate, growth
        self._angles, self._growing = moduli.angles, np.zeros(len(moduli.angles))

    def _steps(self) -> Iterator[float]:
        """Close together near each time scale of the problem."""
        unit = self._moduli.unit
        scales = [unit, 1 / self._rate] if self._rate else [unit]
        dt = min(scales) * 2.0 ** (-20 if self._rate else -44)
        while dt < max(unit * 2.0**30, 100 * scales[-1]):
            yield dt
            octaves = min(abs(math.log2(dt / scale) - 1) for scale in scales)
            dt *= 2 ** (1 / 4 if octaves < 4 else 1 if octaves < 8 else 3)

    def _faults(self, dt: float, before: Mask, spreads: bool = True) -> tuple[Reals, Mask]:
        """By how much each angle grows more than it may, and the band at this step."""
        found = self._moduli(self._angles, dt)
        band = before
        if self._rate and spreads:
            # Rounding hides the growth of a tiny step, so until then the band only must not decay.
            is_hidden = self._rate * dt < _VISIBLE
            kept = before & (found.high >= 0) & (is_hidden | self._is_certain(found))
            shape = (*self._moduli.shape[:-1], -1, band.shape[1])
            spread = _connected((found.low > 0).reshape(shape), before.reshape(shape))
            band = kept | spread.reshape(band.shape)
        return self._past_allowance(found, band, dt), band

    def _past_allowance(self, found: Excess, band: Mask, dt: float) -> Reals:
        # Over a long step, even the true solution grows by more than 2σΔt.
        allowance = max(2 * self._rate * dt, math.expm1(min(1.25 * self._rate * dt, 700)))
        return (found.low - band * allowance).max(axis=1) - self._growth

    def _is_certain(self, found: Excess) -> Mask:
        """Where the equation grows at that very wavenumber."""
        counts = self._growing
        if len(counts) != len(self._angles):
            counts = np.interp(self._angles, self._moduli.angles, counts)
        return np.arange(found.low.shape[1]) < np.floor(counts)[:, None]

    def _first_band(self, found: Excess) -> tuple[Mask, Mask]:
        """Where the equation grows nearby, and which roots far from 1 grow where it does not."""
        ranks = np.arange(found.low.shape[1])
        if not self._rate:
            return (nowhere := np.zeros(found.low.shape, bool)), nowhere
        here, nearby = growing_modes(self._moduli, self._angles, _SHIFTS, found)
        self._growing = here * bool(self._moduli.spectrum.model.pde)
        stray = (found.low > 0) & ~found.near_one & (ranks >= here[:, None])
        return ranks < nearby[:, None], stray

    def limit(self) -> Limit:
        steps = list(self._steps())
        band, stray = self._first_band(self._moduli(self._angles, steps[0]))
        if stray.any() and not self._growth:
            return Limit(0.0, [self._angles[stray.any(axis=1)][-1]])
        good = 0.0
        while steps:
            faults, later = self._faults(bad := steps.pop(0), band & ~stray)
            # A band that leaps may have swallowed another, which began to grow by itself.
            if good and (later & ~band).sum() > 2 + len(band) / 100 and bad > 1.001 * good:
                steps[:0] = [math.sqrt(good * bad), bad]
            elif faults.max() > 0:
                break
            else:
                good, band = bad, later
        else:
            return Limit(math.inf, [])
        if not good:
            return Limit(0.0, [self._angles[faults.argmax()]])
        band &= ~stray
        is_weak = (
            not self._growth and self._faults(1.3 * bad, band, spreads=False)[0].max() < _FAINT
        )
        if is_weak:
            return Limit(0.0, [self._angles[faults.argmax()]])
        return (
            self._refined(good, bad, band) if self._angles.ndim == 1 else self._climbed(bad, band)
        )

    def _climbed(self, bad: float, band: Mask) -> Limit:
        """On several axes: from the worst point of the grid, within the cells next to it."""
        reach, place = math.pi / (self._moduli.shape[-1] // 2 - 3), self._angles[0]
        for _ in range(_REFINEMENTS):
            faults, later = self._faults(bad * (1 - 1e-7), band)
            if faults.max() <= 0:
                break
            centre, own = self._angles[faults.argmax()], later[faults.argmax()]

            def excess(angles: Reals, dt: float, centre: Reals = centre, own: Mask = own) -> Reals:
                found = self._moduli(angles.clip(centre - reach, centre + reach), dt)
                return self._past_allowance(found, own, dt)

            def ascent(start: Reals, dt: float) -> Reals:
                return climb(partial(excess, dt=dt), start[None], reach / 2, 1e-6)[1]

            bad, place = descend(excess, ascent, centre, bad, self._moduli.unit)
        return Limit(float(f"{bad:.9g}"), [place])

    def _refined(self, good: float, bad: float, band: Mask) -> Limit:
        for _ in range(_REFINEMENTS):
            low = good
            while bad - low > 1e-10 * low:
                middle = (low + bad) / 2
                is_bad = self._faults(middle, band)[0].max() > 0
                low, bad = (low, middle) if is_bad else (middle, bad)
                if is_bad and not self._rate:
                    band = self._keep_only_growing(bad, band)
            worst = int(self._faults(bad, band)[0].argmax())
            angle, old = float(self._angles[worst]), self._angles
            closer = np.linspace(old[max(worst - 1, 0)], old[min(worst + 1, len(old) - 1)], 33)
            self._angles = np.union1d(old, closer)
            band = band[np.searchsorted(old, self._angles).clip(max=len(old) - 1)]
        return Limit(float(f"{low:.9g}"), [angle])

    def _keep_only_growing(self, dt: float, band: Mask) -> Mask:
        """Only an angle that grows at this step, or its neighbour, can set a lower limit."""
        grows = self._faults(dt, band)[0] > 0
        kept = np.convolve(grows, [1, 1, 1])[1:-1] > 0
        self._angles = self._angles[kept]
        return band[kept]


def _connected(region: Mask, seeds: Mask) -> Mask:
    """Those parts of a region that touch a seed or its neighbour. The last axis is the rank."""
    axes, found = range(region.ndim - 1), seeds.copy()
    for axis in axes:
        moved, start = np.moveaxis(found, axis, 0), np.moveaxis(seeds, axis, 0)
        moved[1:] |= start[:-1]
        moved[:-1] |= start[1:]
    found, before = found & region, -1
    while before < (before := found.sum()):
        for axis in axes:  # each run along one axis has a number of its own
            lines = np.pad(
                ~np.moveaxis(region, axis, -1),
                [(0, 0)] * len(axes) + [(1, 0)],
                constant_values=True,
            )
            runs = np.moveaxis(np.cumsum(lines).reshape(lines.shape)[..., 1:], -1, axis)
            found = region & np.isin(runs, runs[found])
    return found
