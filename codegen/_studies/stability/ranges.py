"""The intervals of one parameter, or of the step, in which a scheme is stable."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import flint
import numpy as np

from codegen import _progress
from codegen._algebra.rational import Poly
from codegen._formulas.derivation import Derivation
from codegen._language import evaluation
from codegen._spectrum.engines import NumericSpectrum
from codegen._spectrum.protocol import Spectrum
from codegen._studies.stability import signs
from codegen._studies.stability.box import Box
from codegen._studies.stability.box_points import points_of
from codegen._studies.stability.conditions import Specialisation, conditions, is_costly
from codegen._studies.stability.exact import growing_angles
from codegen._studies.stability.moduli import Moduli
from codegen._studies.stability.scan import Scan
from codegen.errors import InputError

Interval = tuple[float, float]
_AFFORDABLE = 30_000  # the degree of a discriminant, times the square of that in the angle
_FAR = (14, 18, 24, 32)  # octaves from the present value
_OFF_GRID = 1.0137  # keeps the samples from round numbers, where a scheme may be special


@dataclass(frozen=True)
class Ranges:
    intervals: list[Interval]
    is_complete: bool  # else a search found them, and may have stepped over a narrow one


def stable_ranges(
    spectrum: Spectrum, values: Mapping[str, float], name: str, span: Interval, growth: float = 0.0
) -> Ranges:
    """Without a dt among the values, stable means stable for small steps.

    A single stable or unstable point, such as a speed of 0, makes no interval and breaks none.
    """
    model, (low, high) = spectrum.model, span
    low = max(low, 0.0) if name in (*model.steps, *model.positive) else low
    test = Test(spectrum, values, name, growth)
    edges = None if growth else _possible_edges(spectrum, values, name)
    if edges is not None:
        cuts = [low, *(edge for edge in edges if low < edge < high), high]
        cells = [cell for cell in itertools.pairwise(cuts) if test(_inside(*cell))]
        if not test.has_searched:
            return Ranges(_joined(cells), True)
    samples = _samples(test.scale, low, high, test.per_octave)
    found = _searched(test, samples, low, high, name)
    if model.dimensions > 1:  # so far in doubles alone, so some values are looked at again
        test.is_thorough = True
        inside = ([value for value in samples if a < value < b] for a, b in found)
        if not all(test(some[n]) for some in inside if some for n in {0, len(some) // 2, -1}):
            found = _searched(test, samples, low, high, name)
    return Ranges(found, False)


def _searched(
    test: Test, samples: list[float], low: float, high: float, name: str
) -> list[Interval]:
    verdicts = [test(value) for value in _progress.counted(f"values of {name}", samples)]
    changes = [n for n in range(1, len(samples)) if verdicts[n] != verdicts[n - 1]]
    cuts = [low, *(test.edge(samples[n - 1], samples[n], verdicts[n]) for n in changes), high]
    return list(itertools.pairwise(cuts))[not verdicts[0] :: 2]


class Test:
    """Whether the scheme is stable at one value."""

    def __init__(
        self, spectrum: Spectrum, values: Mapping[str, float], name: str, growth: float
    ) -> None:
        self._spectrum, self._values, self._name, self._growth = spectrum, values, name, growth
        self._has_step = name == "dt" or "dt" in values
        is_slow = isinstance(spectrum, NumericSpectrum) or not self._has_step
        self.per_octave = 1 if spectrum.model.dimensions > 1 else 2 if is_slow else 8
        self.has_searched, self.is_thorough, self.climbs = False, False, True
        self._hint: Any = None  # where growth was last seen
        self._scans: dict[Any, Scan] = {}
        self._limits: dict[Any, tuple[float, float]] = {}

    @property
    def scale(self) -> float:
        if self._name == "dt":
            return Moduli(self._spectrum, self._values).unit
        return abs(self._values.get(self._name, self._values["dx"])) or 1.0

    def __call__(self, value: float) -> bool:
        return self.at({**self._values, self._name: value})

    def at(self, values: Mapping[str, float]) -> bool:
        point = dict(values)
        dt = point.pop("dt", 0.0)
        if not evaluation.is_assumed(self._spectrum.model, point):
            return False
        try:
            if self._has_step and self._nothing_grows(point, dt):
                return True
            rate, limit = self._limit(point)
        except (InputError, ZeroDivisionError):  # singular, or a root of a negative number
            return False
        self.has_searched |= rate > 0
        return dt < limit and (rate > 0 or not self._has_step)

    def _nothing_grows(self, point: Mapping[str, float], dt: float) -> bool:
        spectrum, key = self._spectrum, tuple(point.values())
        if isinstance(spectrum, NumericSpectrum) and spectrum.model.dimensions > 1:
            box = Box(spectrum, point, self._growth)
            if (place := box.growing_place(dt, self._hint, self.climbs)) is not None:
                self._hint = place
            return place is None and not (self.is_thorough and box.grows_faintly(dt))
        if self._growth:
            moduli = Moduli(spectrum, point)
            return bool(moduli(moduli.angles, dt).low.max() <= self._growth)
        if not isinstance(spectrum, NumericSpectrum):
            return not growing_angles(spectrum.derivation, {**point, "dt": dt})
        if key not in self._scans:
            self._scans = {key: Scan(spectrum, point)}
        return self._scans[key].is_stable(dt)

    def _limit(self, point: Mapping[str, float]) -> tuple[float, float]:
        """The growth rate of the equation itself, and the step limit if that is needed."""
        if (key := tuple(point.values())) not in self._limits:
            points = points_of(self._spectrum, {n: np.array([v]) for n, v in point.items()})
            is_needed = not self._has_step or points.own_rates()[0] > 0
            limits, _, rates = points.limits(self._growth) if is_needed else np.zeros((3, 1))
            self._limits = {key: (float(rates[0]), float(limits[0]))}
        return self._limits[key]

    def edge(self, low: float, high: float, is_high_stable: bool) -> float:
        if low < 0 < high and high - low < 1e-8 * self.scale:
            return 0.0
        digits = 1e-9 if self._spectrum.model.dimensions == 1 else 1e-7
        smallest = 1e-3 * digits * (high - low)
        while high - low > max(digits * abs(low), smallest):
            middle = (low + high) / 2
            low, high = (low, middle) if self(middle) == is_high_stable else (middle, high)
        return 0.0 if low <= 0 <= high else float(f"{(low + high) / 2:.8g}")


def _samples(scale: float, low: float, high: float, per_octave: int) -> list[float]:
    near = np.arange(-10 * per_octave, 10 * per_octave + 1) / per_octave
    sizes = scale * _OFF_GRID * 2.0 ** np.concatenate([near, _FAR, np.negative(_FAR)])
    found = [*sizes, *-sizes]
    for end, inwards in ((low, 1), (high, -1)):
        found += [end + inwards * 1e-9 * abs(end)] if math.isfinite(end) and end else []
    if math.isfinite(high - low):
        found += [*(low + (high - low) * (np.arange(32 * per_octave) + 0.4863) / 32 / per_octave)]
    return sorted({float(value) for value in found if low < value < high}) or [_inside(low, high)]


def _inside(low: float, high: float) -> float:
    if math.isfinite(high - low):
        return low + 0.4863 * (high - low)
    if math.isfinite(low):
        return low + _OFF_GRID * (abs(low) or 1)
    return -_inside(-high, -low) if math.isfinite(high) else _OFF_GRID


def _joined(cells: Sequence[Interval]) -> list[Interval]:
    found: list[Interval] = []
    for low, high in cells:
        found.append((found.pop()[0] if found and found[-1][1] == low else low, high))
    return found


def _possible_edges(spectrum: Spectrum, values: Mapping[str, float], name: str) -> Any:
    """Every value at which a condition can begin to fail at some angle; None if out of reach.

    There a root in the angle comes in at an end, or two roots meet.
    """
    derivation = spectrum.derivation
    has_step = name == "dt" or "dt" in values
    if isinstance(spectrum, NumericSpectrum) or not has_step or spectrum.model.assume:
        return None
    if is_costly(derivation) or (generator := _plain_generator(derivation, name)) is None:
        return None
    point = Specialisation(derivation, {n: v for n, v in values.items() if n != name})
    edges = {0.0}
    for side in derivation.sides:
        for condition in conditions(point, side):
            for factor, _ in condition.factor()[1]:
                if (polys := _projected(factor, generator)) is None:
                    return None
                edges |= {root for poly in polys for root in _real_roots(poly)}
    return sorted(edges)


def _plain_generator(derivation: Derivation, name: str) -> str | None:
    """The generator that is this very symbol, unless the symbol is under a root or a function."""
    field, symbol = derivation.field, derivation.known[name]
    holders = [n for n, meaning in field.meanings.items() if meaning.has(symbol)]
    is_plain = len(holders) == 1 and field.meanings[holders[0]] == symbol
    in_atoms = any(atom.has(symbol) for atom in field.atoms.values())
    return holders[0] if is_plain and not in_atoms else None


def _projected(factor: Poly, generator: str) -> list[Any] | None:
    """Its first and last coefficients in the angle, and its discriminant."""
    t, p = (factor.context().variable_to_index(name) for name in ("s", generator))
    stride = math.gcd(*(int(powers[t]) for powers in factor.monoms())) or 1
    table = {(int(powers[t]) // stride, int(powers[p])): c for powers, c in factor.terms()}
    in_angle, in_value = (max(powers) for powers in zip(*table, strict=True))
    if 2 * in_angle**3 * in_value > _AFFORDABLE:
        return None
    ends = [
        flint.fmpq_poly([table.get((power, n), 0) for n in range(in_value + 1)])
        for power in {0, in_angle}
    ]
    if in_angle < 2 or not in_value:
        return ends
    poly = flint.fmpq_mpoly_ctx.get(("t", "p")).from_dict(table)
    meeting = {int(powers[1]): c for powers, c in poly.discriminant("t").terms()}
    return [*ends, flint.fmpq_poly([meeting.get(n, 0) for n in range(max(meeting) + 1)])]


def _real_roots(poly: Any) -> list[float]:
    simple = poly // poly.gcd(poly.derivative()) if poly.degree() > 0 else flint.fmpq_poly([1])
    return [
        sign * float(f"{float(root):.14g}")
        for sign in (1, -1)
        for root in signs.crossings(simple(flint.fmpq_poly([0, sign])))
    ]
