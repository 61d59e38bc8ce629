"""The orders of a large scheme, from its errors at very small steps in high precision.

There the error is one power of Δx times one of Δt, so halving a step shows its exponent.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import flint
import numpy as np
import sympy as sp

from ..._algebra.regimes import PIECEWISE
from ..._formulas.derivation import Derivation
from ..._formulas.points import usable_points
from ..._locks import cached_property
from ..._process import precision
from ..._spectrum.balls import Exact
from ..._spectrum.integrator import step_matrix
from ..._spectrum.problem import eigenproblem
from ..._spectrum.refinement import never
from ...errors import InputError

Powers = tuple[int, int]  # of Δx and of Δt
Orders = tuple[int | None, int | None, int | None]  # overall, in space and in time
_POINTS = 4  # drawn about the defaults, where branches of min, max and abs may differ in order
_OCTAVES = 16  # by which the larger step is small, at first
_RATIOS = (1.25, 2.75, 6.75, 13.75, 27.75, 97.75)  # of the octaves of the two; few terms tie there
_ALONE = ((1, np.inf), (np.inf, 1))  # the same for the error in space alone, and in time alone
_CONVERGING = (24, 28)  # octaves, between which the error of a consistent scheme halves at least
_LEAST_BITS = 160
_MOST_BITS = 4000  # an error that is smaller still counts as none
_WHOLE = 0.02  # a measured exponent this near to a whole number is that number
_UNEVEN = 1e-4  # of an error: it has a part that keeps its sign with -Δt, if it changes by more
_WAVEVECTOR = 0.8371, 0.5213, -0.3119  # one at which nothing special happens
_LARGE_ENTRY = 2**32  # past this, powers of Δt/Δx cancel in the matrix, which takes more digits


class _Problem(NamedTuple):
    """A matrix, the eigenvalues that it should have, and the unit of their errors."""

    matrix: flint.acb_mat
    aims: list[flint.acb]
    unit: flint.arb


class MeasuredAccuracy:
    """As `Accuracy`, with Δt shrinking like Δx^step_power, but with no series."""

    def __init__(self, derivation: Derivation) -> None:
        self._eigenproblem = eigenproblem(derivation)
        self._apart = self._eigenproblem.has_rays
        has_branches = sp.Tuple(*derivation.symbol.scheme.slopes).has(*PIECEWISE)
        count = _POINTS if has_branches else 1
        self._points = list(itertools.islice(usable_points(derivation, {}, 4), count))
        self._bits = _LEAST_BITS  # what the last error needed
        powers = (1, 2, 3, 4) if derivation.model.discrete else (1,)
        self.step_power = next((p for p in powers if self._converges(p)), 0)
        self.fault = ""
        if self.step_power != 1:
            self.fault = "a term that keeps its modes from tending to the exact ones"
        if self.step_power > 1:
            self.fault += f"; it is consistent only if dt shrinks like dx^{self.step_power}"

    def _converges(self, power: int) -> bool:
        """Whether the error falls as Δx shrinks, with Δt as that power of it."""
        for point, (x, t) in itertools.product(
            self._points, _ALONE if self._apart else [(1, power)]
        ):
            coarse, fine = (self._error(point, n * x, n * t, _LEAST_BITS) for n in _CONVERGING)
            if coarse is not None and fine is not None and not _ratio(fine, coarse) < 1 / 2:
                return False
        return True

    @cached_property
    def orders(self) -> Orders:
        """Overall, in space and in time. None where no error turns up."""
        if not self.step_power:
            raise InputError(f"the scheme is inconsistent with its pde. At fault is {self.fault}.")
        seen = {powers for point in self._points for powers in self._leading_terms(point)}
        return (
            min((a + self.step_power * b for a, b in seen), default=None),
            min((a for a, b in seen if b <= 0), default=None),
            min((b for a, b in seen if a <= 0), default=None),
        )

    def _leading_terms(self, point: Mapping[str, float]) -> Iterator[Powers]:
        """Those that lead as Δt shrinks faster than Δx, and then as it shrinks more slowly."""
        power = self.step_power
        for axis in (1, 0):  # the step that shrinks faster: Δt, and then Δx
            self._bits = _LEAST_BITS
            ratios = (np.inf,) if self._apart else _RATIOS
            for ratio in ratios:
                shares = (1, ratio * power) if axis else (ratio, power)
                try:
                    powers = self._exponents(point, *shares)
                except InputError:
                    if ratio >= _RATIOS[-2]:
                        raise
                    continue  # two terms tie, and the next ratio parts them
                if powers is None:
                    break
                yield powers
                if powers[1] == -1 and self._has_even_part(point):
                    yield powers[0] - 1, 0
                if powers[axis] <= 0:
                    break

    def _has_even_part(self, point: Mapping[str, float]) -> bool:
        """Whether a term in Δx hides between Δx²/Δt and Δt. It alone keeps its sign with -Δt."""
        steps = 2 * _OCTAVES, 2 * _OCTAVES, _MOST_BITS
        forth, back = (self._error({**point, "dt": sign}, *steps) for sign in (1, -1))
        return bool(forth and back and abs(_ratio(forth, back) - 1) > _UNEVEN)

    def _exponents(self, point: Mapping[str, float], x: float, t: float) -> Powers | None:
        """Those of the leading term as Δx and Δt shrink by these shares of some octaves."""
        for octaves in (_OCTAVES, 2 * _OCTAVES, 4 * _OCTAVES):
            steps = x * octaves, t * octaves
            if (start := self._error(point, *steps, _MOST_BITS)) is None:
                return None
            slopes = []
            for more in ((1, 0), (0, 1)):
                moved = steps[0] + more[0], steps[1] + more[1]
                error = start if moved == steps else self._error(point, *moved, 2 * _MOST_BITS)
                slopes.append(np.log2(_ratio(start, error)) if error else np.nan)
            if np.allclose(slopes, np.round(slopes), 0, _WHOLE):
                return round(slopes[0]), round(slopes[1])
        raise InputError("its error is no whole power of the steps, so it has no order.")

    def _error(self, point: Mapping[str, float], x: float, t: float, most: int) -> flint.arb | None:
        """The largest error of a physical mode, at Δx = 2^-x and |ω|Δt = 2^-t.

        An infinite x or t leaves that error out. None means that it is below 2^-most.
        """
        margin = 96 + 3 * int(sum(n for n in (x, t) if n < np.inf))
        bits = min(self._bits, most)
        while True:
            with precision(margin + bits):
                matrix, aims, unit = self._problem(point, x, t)
                size = max(1, *(entry.abs_upper() for entry in matrix.entries()))
            with precision(margin + bits + 2 * int(float(flint.arb(size).log()) / np.log(2))):
                if size > _LARGE_ENTRY:
                    matrix, aims, unit = self._problem(point, x, t)
                error = max(_miss(matrix, aim, aims) for aim in aims) / unit
                if error > flint.arb(2) ** -bits:
                    self._bits = bits
                    return error
            if bits >= most:
                return None
            bits = min(3 * bits, most)

    def _problem(self, given: Mapping[str, float], x: float, t: float) -> _Problem:
        """At the steps of `_error`, with the sign of the given Δt."""
        problem = self._eigenproblem
        model = self._eigenproblem.model
        point: dict[str, Exact] = {
            **given,
            **dict(zip(model.wavenumbers, _WAVEVECTOR, strict=False)),
        }
        rates = [root.value for root in problem.roots("exact", point, never)]
        fastest = max(abs(rate).mid() for rate in rates)
        if not fastest > 2**-100:  # the pde stands still
            fastest = flint.arb(1)
        dt = (_power_of_a_half(t) / fastest * int(np.sign(given["dt"]))).mid()
        finer = _power_of_a_half(x) / given["dx"]
        point |= {name: (finer * given[name]).mid() for name in model.cell_sizes} | {"dt": dt}
        if x == np.inf:  # the integrator alone, on the exact rates
            matrix = flint.acb_mat(len(rates), len(rates))
            for n, rate in enumerate(rates):
                matrix[n, n] = rate
        else:
            matrix = problem.scheme.in_balls(point).mid()
        if t == np.inf:
            return _Problem(matrix, rates, fastest)
        if not model.discrete:
            matrix = step_matrix(problem.levels(point), matrix * dt).mid()
        return _Problem(matrix, [(rate * dt).exp().mid() for rate in rates], fastest * abs(dt))


def _ratio(one: flint.arb, other: flint.arb) -> float:
    """Of two errors, which may each be too small for a double."""
    with precision(_LEAST_BITS):
        return float(one / other)


def _power_of_a_half(octaves: float) -> flint.arb:
    """A step that is left out has infinitely many, and may then have any value."""
    return flint.arb(2) ** -int(octaves) if octaves < np.inf else flint.arb(1)


def _miss(matrix: flint.acb_mat, aim: flint.acb, aims: Sequence[flint.acb]) -> flint.arb:
    """How far the eigenvalues that belong to an aim lie from it, by inverse iteration.

    They are far nearer to it than any other is, so two steps give the first digits.
    """
    rounding = flint.arb(2) ** (32 - flint.ctx.prec)  # which keeps an exact mode from a pole
    count = sum(bool(abs(other - aim) < rounding) for other in aims)
    size = matrix.nrows()
    shifted = (matrix - (aim + rounding)).mid()
    scattered = np.sin(np.arange(1, size * count + 1) ** 2.0)
    start = flint.acb_mat(scattered.reshape(size, count).tolist())
    # Of several, an exact one would swamp the others unless there were digits to spare.
    with precision(flint.ctx.prec * (3 if count > 1 else 1)):
        once = shifted.solve(start, algorithm="approx")
        twice = shifted.solve(once, algorithm="approx")
        small = (start.transpose() * twice).solve(start.transpose() * once, algorithm="approx")
    return max(abs(z).mid() for z in small.mid().eig(algorithm="approx"))
