"""Every compiled kernel against high-precision evaluation of the SymPy expressions."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .. import _progress
from .._formulas.points import EDGES, usable_points, with_angle
from .._formulas.symbolic import Symbolic
from .._language import evaluation
from .._language.evaluation import describe
from .._locks import cached_property
from .._spectrum.kernel import Kernel
from .._spectrum.problem import eigenproblem
from ..errors import CheckError
from .one_point import OnePointForms
from .places import check_places
from .reference import Mode, NumericReference, Reference, Values
from .tables import Estimated, TableForms

TOLERANCE = 1e-12
_LOOSER = {"group_speed": 1e-10, "dispersion_error": 1e-6}
_NUMERIC_TOLERANCE = 1e-8
_NUMERIC_ANGLES = (-2.0, 4e-4, math.pi, 0.03)
_RANDOM_POINTS = 9
_LONG_WAVE = 5e-4
_NUDGE = 2.0**-50
_ZERO, _POLE = 1e-75, 1e50
_ZERO_AT_REST = 1e-10  # a small k stands in for 0, and leaves up to its square root of a zero
_OVER_ESTIMATE = 100  # times the error that the generated C estimates, which is no bound
_QUANTITIES = ("mu", "omega", "damping", "phase_speed")


@dataclass(frozen=True)
class Comparison:
    kernel: str
    found: complex
    wanted: complex
    scale: float  # the error is relative to this
    place: int  # among the results of the kernel


def cross_check(
    general: Symbolic,
    kernel: Kernel,
    given: Mapping[str, float],
    one_point: OnePointForms,
    tables: TableForms,
) -> dict[str, float]:
    """The worst relative error of each kernel. Raises CheckError past the tolerance."""
    model, names = general.derivation.model, kernel._names()
    is_exact = kernel.method == "exact"
    reference = (NumericReference if kernel._has_numeric_modes else Reference)(general, names)
    worst: dict[str, float] = {}
    draw, zeros = random.Random(1), dict.fromkeys(model.zero_defaults, 0.0)
    # The special kernels answer to the general expressions, which checks the special case too.
    has_still = kernel._call.package["still"] and not any(given.get(name) for name in zeros)
    has_still = has_still and evaluation.is_assumed(model, {**model.parameters, **given, **zeros})
    for seed, held in enumerate([given, {**given, **zeros}] if has_still else [given]):
        angles = [*EDGES, *(draw.uniform(-math.pi, math.pi) for _ in range(_RANDOM_POINTS))]
        if not is_exact:  # the reference then costs the cube of the size at each point
            size = eigenproblem(general.derivation).scheme.size
            angles = [angles[-1], *_NUMERIC_ANGLES][: max(1, 192 // size)]
        points = usable_points(general.derivation, held, seed)
        for angle, values in zip(_progress.counted("points", angles), points, strict=False):
            point = with_angle(model, values, angle)
            check = _PointCheck(reference, kernel, point)
            for name, error in check.errors(one_point(point), tables(point)):
                worst[name] = max(worst.get(name, 0.0), error)
            if 0 < abs(angle) < _LONG_WAVE:
                check_places(kernel, point | {"dt": point["dt"] / 16})
    # The dispersion error alone may have no value anywhere, as when the pde stands still.
    if unseen := [n for n in names if n not in worst and not n.endswith("dispersion_error")]:
        raise CheckError(f"{model.name}: SymPy gives no finite value for the kernel {unseen[0]}.")
    return {name: worst[name] for name in names if name in worst}


class _PointCheck:
    def __init__(self, reference: Reference, kernel: Kernel, point: dict[str, float]) -> None:
        self.reference, self.kernel, self.point = reference, kernel, point
        self.found = {
            name: np.ravel(kernel._call(name, point)).tolist() for name in kernel._names()
        }
        self._is_exact, model = not kernel._has_numeric_modes, reference.derivation.model
        self._wavenumbers, self._k = (
            model.wavenumbers,
            math.hypot(*map(point.__getitem__, model.wavenumbers)),
        )

    def errors(
        self, at_one_point: dict[str, list[complex]], from_tables: dict[str, Estimated]
    ) -> Iterator[tuple[str, float]]:
        """Of the kernels in Python, of the plain functions for one point, and of the tables."""
        values = self.reference.at(self.point)
        if not all(abs(entry) < _POLE for entry in values.entries.get("F", ())):
            return  # as at k = 0 where a potential is solved for: the scheme has no value
        if not self._k and self._hangs_on_direction(values):
            return  # as a projection does at k = 0
        yield from self._errors(values, "", {})
        if at_one_point:
            self.found |= at_one_point
            vars(self).pop("_nudged", None)
            yield from self._errors(values, " for one point", {})
        if from_tables:
            self.found |= {name: one.values for name, one in from_tables.items()}
            vars(self).pop("_nudged", None)
            yield from self._errors(values, " in C", from_tables)

    def _hangs_on_direction(self, values: Values) -> bool:
        """The reference comes to k = 0 along the first axis. Compare that with the last."""
        other = self.reference.at(self.point | {self._wavenumbers[-1]: _ZERO}).entries.get("F", ())
        pairs = zip(values.entries.get("F", ()), other, strict=True)
        return any(abs(a - b) > _ZERO_AT_REST * max(map(abs, other)) + _ZERO**0.5 for a, b in pairs)

    def _errors(
        self, values: Values, form: str, estimated: dict[str, Estimated]
    ) -> Iterator[tuple[str, float]]:
        for place, one in enumerate(self._comparisons(values)):
            if not (abs(one.wanted) < _POLE and one.scale < _POLE):
                continue  # a pole, or a quantity that this mode does not have
            tolerance = next(
                (t for end, t in _LOOSER.items() if one.kernel.endswith(end)), TOLERANCE
            )
            spec = self.kernel._call.kernels[one.kernel]
            is_closed = spec.get("closed") or (self._is_exact and "view" not in spec)
            tolerance = tolerance if is_closed else max(tolerance, _NUMERIC_TOLERANCE)
            miss = abs(one.found - one.wanted)
            if one.kernel in estimated:
                allowed = _OVER_ESTIMATE * estimated[one.kernel].errors[one.place]
                if allowed == math.inf or (math.isnan(allowed) and cmath.isfinite(one.found)):
                    continue  # doubles have no digit of it, as the header warns
                miss = 0 if miss <= allowed else miss
            if miss < _ZERO or (not self._k and max(miss, one.scale) < _ZERO_AT_REST):
                miss = 0
            if not miss <= tolerance * one.scale:
                leeway = sum(abs(nearby[place].wanted - one.wanted) for nearby in self._nudged)
                if leeway > one.scale / 8 > 0:
                    continue  # the rounding of the inputs alone changes every digit
                miss = 0 if miss <= leeway else miss - leeway
            if not miss <= tolerance * one.scale:
                raise CheckError(
                    f"{self.reference.derivation.model.name}: the kernel {one.kernel}{form} gives "
                    f"{one.found!r}, but SymPy gives {one.wanted!r}, at {describe(self.point)}."
                )
            yield one.kernel, miss and miss / one.scale

    @cached_property
    def _nudged(self) -> list[list[Comparison]]:
        """The same with the inputs moved by a few roundings: k alone, and then all of them."""
        draw = random.Random(2)
        shifts = [
            *({name: 1} for name in self._wavenumbers),
            *({name: draw.choice((-1, 1)) for name in self.point} for _ in range(3)),
        ]
        points = (
            {n: v * (1 + _NUDGE * shift.get(n, 0)) for n, v in self.point.items()}
            for shift in shifts
        )
        return [list(self._comparisons(self.reference.at(point))) for point in points]

    def _comparisons(self, values: Values) -> Iterator[Comparison]:
        terms = [entries[0] for name, entries in values.entries.items() if name.startswith("term_")]
        in_matrix = {"F", *(f"term_{n}" for n in self.reference.derivation.model.matrix_terms())}
        for name, entries in values.entries.items():
            beside = values.entries["F"] if name in in_matrix else terms
            largest = max(map(abs, entries))
            for place, (found, wanted) in enumerate(zip(self.found[name], entries, strict=True)):
                # An entry of a product is a sum that may cancel, and so is one from a table.
                if name == "amplification" or (name == "F" and not self._is_exact):
                    scale = largest
                else:  # an exact zero has no size of its own
                    scale = abs(wanted) if abs(wanted) > _ZERO else max(map(abs, beside))
                yield Comparison(name, found, wanted, scale, place)
        for view, modes in values.modes.items():
            count = len(self.found[view + "omega"])
            pairs = {
                (n, m): list(self._mode(view, n, mode))
                for n in range(count)
                for m, mode in enumerate(modes)
            }
            partners: dict[int, int] = {}
            for n, m in sorted(pairs, key=lambda pair: sum(map(_distance, pairs[pair]))):
                if n not in partners and m not in partners.values():
                    partners[n] = m
            for n in range(count):
                if self._k:
                    yield from pairs[n, partners[n]]
                else:  # the exact modes meet here, so they cannot tell the scheme's apart
                    choices = zip(*(pairs[n, m] for m in range(len(modes))), strict=True)
                    yield from (min(choice, key=_miss) for choice in choices)

    def _mode(self, view: str, n: int, mode: Mode) -> Iterator[Comparison]:
        k, size = self._k, abs(mode["omega"])
        speed = size / abs(k) if k else abs(mode["slope"])
        floors = {
            "mu": 0 if self._is_exact else 1,
            "damping": size,
            "phase_speed": speed,
            "group_speed": max(speed, abs(mode["slope"])),
        }
        zero = _ZERO if k else _ZERO_AT_REST
        padding = "mu" in mode and not abs(mode["mu"]) > zero
        # On the cut of the logarithm, Re ω may take either sign.
        on_cut = not view and abs(abs(mode["omega"].real) * self.point["dt"] - math.pi) < 1e-9
        axes = len(self._wavenumbers)
        parts = [(name, n, mode[name]) for name in _QUANTITIES if name in mode]
        parts += [("group_speed", n * axes + a, mode[f"group_speed {a}"]) for a in range(axes)]
        for name, place, wanted in parts:
            found = self.found[view + name][place]
            if on_cut and name in ("omega", "phase_speed"):
                wanted = min(wanted, -wanted.conjugate(), key=lambda z: abs(z - found))
            unbounded = not k and name.endswith("speed") and max(abs(wanted), floors[name]) > 1e20
            if unbounded or (padding and name != "mu"):
                wanted = complex("nan")
            yield Comparison(
                view + name, found, wanted, max(abs(wanted), floors.get(name, 0)), place
            )
        errors = self.found.get(view + "dispersion_error", ())
        if n < len(errors) and k:
            wanted = complex("nan") if padding or on_cut else _nearest(mode, errors, n)
            yield Comparison(view + "dispersion_error", errors[n], wanted, abs(wanted) + 1e-50, n)


def _nearest(mode: Mapping[str, complex], found: list[float], n: int) -> complex:
    """The error against whichever exact mode the kernel has taken; NaN if that one stands still."""
    errors = [value for name, value in mode.items() if name.startswith("dispersion_error")]
    standing = len(found) - len(errors)  # only these exact modes can leave an error undefined
    if not math.isfinite(found[n]):
        excused = sum(not math.isfinite(error) for error in found) <= standing
        return complex("nan") if excused else min(errors, key=abs)
    if standing and (not errors or (found[n] == 0 and abs(mode["omega"]) < _ZERO)):
        return complex("nan")
    return min(errors, key=lambda error: abs(error - found[n]))


def _miss(one: Comparison) -> float:
    """A reference with no value counts as near, though not as near as a match."""
    if not cmath.isfinite(one.wanted):
        return _ZERO_AT_REST
    return abs(one.found - one.wanted) if cmath.isfinite(one.found) else math.inf


def _distance(one: Comparison) -> float:
    miss = abs(one.found - one.wanted)
    return miss / (miss + one.scale + _ZERO) if math.isfinite(miss) else 0.5
