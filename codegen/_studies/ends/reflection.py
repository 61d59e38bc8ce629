"""What returns from an end: the waves that must join an incident one to meet its equations."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._language import evaluation
from ..._language.axes import with_cell_sizes
from ..._line.half_line import HalfLine
from ..._line.problem import LineProblem
from ..._line.waves import Interior, Waves
from ..._line.weights import LineAt
from ..._spectrum.arrays import Complexes, Indices
from ..._spectrum.validity import Undefined
from ...errors import InputError

STANDING = 1e-7  # of Δx/Δt: a slower wave never reaches the end
_SAME_DECAY = 1e-6
_ABSENT = 1e-9  # a smaller share of a wave, or of an equation, is rounding
_MET = 1e-12  # an equation of size 1 that misses by less holds
_FREE_BLOCKS = 2  # past the interior's first, in which waves with κ = 0 may still have values


@dataclass(frozen=True)
class Wave:
    """One that an end sends back.

    Attributes:
        k: Its wavenumber along x.
        size: Over that of the incident wave, in the first unknown, at its point nearest the end.
        coefficient: The same ratio, with its phase.
        decay: The factor by which it shrinks from one cell to the next. It is 1 if it travels
            undamped.

    Example:
        >>> import dispgen
        >>> (wave,) = dispgen.load("sponge").reflection(k=0.5, dx=1, dt=0.5).waves
        >>> round(wave.k, 9), round(wave.decay, 9)
        (-0.5, 1.0)
    """

    k: float
    size: float
    coefficient: complex
    decay: float


@dataclass(frozen=True)
class Reflection:
    """What returns of a wave that runs into an end. `Scheme.reflection` makes it.

    Attributes:
        reflection: The size of the reflected wave that decays least, or the largest of those. It
            is 0 if the end sends none back.
        coefficient: That of the same wave.
        waves: All that return, with that one first.
        end: "left" or "right".
        mode: The place of the incident wave among the modes of the kernels.
        notes: Sentences that qualify it.

    Example:
        >>> import dispgen
        >>> found = dispgen.load("mur").reflection(kx=0.3, ky=0.1, dx=1, dt=0.5)
        >>> round(found.reflection, 3)
        0.023
    """

    reflection: float
    coefficient: complex
    waves: list[Wave]
    end: str
    mode: int
    notes: tuple[str, ...] = ()


class Incident(NamedTuple):
    """A physical wave that runs into an end. `z` is μ, or the rate λ of a method of lines."""

    mode: int
    mu: complex
    z: complex
    kappa: complex
    across: tuple[float, ...]
    speed: float  # towards the end, in cells a step
    others: list[int]  # the modes that run into it too


def checked_end(problem: LineProblem, end: str | None) -> str:
    """The given one, or else the first that has boundary lines."""
    ends = sorted(problem.lines)
    if not ends:
        raise InputError(f"{problem.model.name} has no ends. Give it the key 'boundary'.")
    if end is not None and end not in ends:
        raise InputError(f"the end must be {' or '.join(ends)}, which has boundary lines.")
    return end or ends[0]


def inwards(end: str) -> int:
    """The direction along x."""
    return 1 if end == "left" else -1


class End:
    """One end at given parameters and steps, for waves of any wavenumber."""

    def __init__(self, problem: LineProblem, values: Mapping[str, float], end: str) -> None:
        if problem.interior_spectrum is None:
            raise problem.model.no_interior()
        self._spectrum = problem.interior_spectrum
        self._model = problem.model
        self.end = end
        self.values = with_cell_sizes(self._model.axes, values)
        self.line = LineAt(problem, self.values)
        self.line.time = self.values["dt"]
        self._layout = problem.beside(end, self.line.layer(end))

    def incident(self, k: Mapping[str, float], mode: int | None = None) -> Incident:
        """By default, the first physical mode that runs into the end. Raises Undefined."""
        model = self._model
        kernel = self._spectrum.kernel
        point = {**self.values, **k}
        wavevector = np.array([point[name] for name in model.wavenumbers])
        along, *across = (wavevector * [point[name] for name in model.cell_sizes]).tolist()
        speeds = kernel.group_speed(**point).reshape(kernel.modes, -1)[: kernel.physical_modes, 0]
        speeds = -inwards(self.end) * speeds * point["dt"] / point["dx"]
        arriving = np.flatnonzero(speeds > STANDING).tolist()
        if not wavevector.any() or not arriving or mode not in (None, *arriving):
            choice = ""
            if arriving:
                choice = f" Of the modes, {' and '.join(map(str, arriving))} would."
            raise Undefined(
                f"no such wave of {model.name} runs into the {self.end} end at "
                f"{evaluation.describe(k)}: its group velocity does not point there.{choice}"
            )
        mode = arriving[0] if mode is None else mode
        z = mu = complex(kernel.mu(**point)[mode])
        if not model.discrete:
            (rates,) = self._spectrum.problem.scheme.rough_roots(self.values, wavevector[None])
            misses = abs(self.line.steps(rates * self.line.time, point["dt"]) - mu).min(axis=-1)
            z = complex(rates[np.nanargmin(misses)])
        kappa = cmath.exp(1j * along * inwards(self.end))
        others = [other for other in arriving if other != mode]
        return Incident(mode, mu, z, kappa, tuple(across), float(speeds[mode]), others)

    def waves(self, incident: Incident) -> list[Wave]:
        """Those that return, with the one that decays least first. Raises Undefined."""
        entries = self.line.entries(self._layout, self.values["dt"], incident.across)
        half_line = HalfLine(entries, self.end, self.line.problem.reach)
        interior = Interior(half_line)
        is_rate = not self._model.discrete
        z = incident.z * (self.line.time if is_rate else 1)
        every = interior.waves(z)
        outgoing = interior.outgoing(z, is_rate)
        own = abs(every.kappas - incident.kappa).argmin()
        kappas = np.append(outgoing.kappas, every.kappas[own])
        waves = Waves(kappas, np.column_stack([outgoing.vectors, every.vectors[:, own]]))
        functions = entries.layout.functions[interior.cell(interior.depth)].tolist()
        first = waves.vectors[functions.index(0)]
        if abs(first[-1]) < _ABSENT:
            raise Undefined(
                f"that wave has no part in '{self._model.unknowns[0]}', in which sizes are "
                "measured. Put another unknown first."
            )
        ratios = _amplitudes(half_line, interior, waves, z) * first[:-1] / first[-1]
        returning = [
            Wave(inwards(self.end) * cmath.phase(kappa) / self.values["dx"], abs(r), r, abs(kappa))
            for kappa, r in zip(outgoing.kappas.tolist(), ratios.tolist(), strict=True)
        ]
        return sorted(returning, key=lambda wave: (-round(wave.decay / _SAME_DECAY), -wave.size))


def _amplitudes(half_line: HalfLine, interior: Interior, waves: Waves, z: complex) -> Complexes:
    """Of all but the last wave, which comes in with amplitude 1, at the end itself.

    The values of the first cells are free, and those past them are sums of the waves. The fewer
    are free, the more digits a wave keeps that dies out fast.
    """
    depths = half_line.depths
    width = half_line.width
    most = interior.depth + _FREE_BLOCKS * width
    rows = np.flatnonzero(depths < most + width)

    def block(columns: Indices) -> Complexes:
        return half_line.at(half_line.matrices(rows, columns), np.array([z]))[0]

    for first in range(max(interior.depth - 2 * width, 0), most + 1):
        cells = [interior.cell(depth) for depth in range(first, most + 2 * width)]
        if any(len(cell) != len(waves.vectors) for cell in cells):
            continue
        in_cells = np.vstack([waves.vectors * waves.kappas**n for n in range(len(cells))])
        by_wave = block(np.concatenate(cells)) @ in_cells
        free = np.flatnonzero(depths < first)
        matrix = np.hstack([block(free), by_wave[:, :-1]])
        right = -by_wave[:, -1]
        solution, _, rank, _ = np.linalg.lstsq(matrix, right)
        miss = abs(matrix @ solution - right).max()
        if rank == matrix.shape[1] and miss < (_MET if first < most else math.sqrt(_ABSENT)):
            return solution[len(free) :] * (waves.kappas[-1] / waves.kappas[:-1]) ** first
    raise Undefined(
        "the end has a mode of its own at this frequency, or its lines cannot be met, so no "
        "reflection is defined. `stability` shows whether it is stable."
    )


def reflection(
    problem: LineProblem, given: Mapping[str, float], end: str | None, mode: int | None
) -> Reflection:
    """`given` has the wavenumbers, the steps and any parameters."""
    model = problem.model
    end = checked_end(problem, end)
    values = evaluation.checked_numbers(model, problem.with_cell_size(given))
    for name in (*model.wavenumbers, "dx", "dt"):
        if name not in values:
            raise InputError(f"{name} is needed. Give it, as in --{name} 1.")
    k = {name: values.pop(name) for name in model.wavenumbers}
    at_the_end = End(problem, values, end)
    incident = at_the_end.incident(k, mode)
    waves = at_the_end.waves(incident)
    notes = []
    if incident.others and mode is None:
        notes.append(
            f"This is for mode {incident.mode}. Mode {' and '.join(map(str, incident.others))} "
            "runs into the end too, and --mode chooses it."
        )
    if abs(incident.mu) > 1 + _ABSENT:
        notes.append(f"That wave grows by {abs(incident.mu) - 1:.2g} a step on its way.")
    if not waves:
        return Reflection(0.0, 0j, [], end, incident.mode, tuple(notes))
    if waves[0].decay < 1 - _SAME_DECAY:
        notes.append(
            f"What returns shrinks by the factor {waves[0].decay:.6g} a cell. Its size is that at "
            "the end itself."
        )
    return Reflection(waves[0].size, waves[0].coefficient, waves, end, incident.mode, tuple(notes))
