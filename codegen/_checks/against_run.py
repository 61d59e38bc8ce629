"""The compiled analysis against a run of the scheme, and against its pde as written."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._formulas.derivation import Derivation
from .._formulas.points import usable_points
from .._formulas.symbolic import Symbolic
from .._language import evaluation
from .._language.evaluation import describe
from .._language.model import Model
from .._process import precision
from .._spectrum.kernel import Kernel
from .._spectrum.problem import eigenproblem
from ..errors import CheckError, InputError
from . import pde
from .compare import Pair, doubles, with_roots
from .measure import CELLS, WAVES, Measurement
from .mesh import STRIDES, Mesh
from .newton import Unsettled
from .run import start

TOLERANCE = 1e-6
_BITS = (768, 6144)  # the perturbation is 1e-77 at first, and 1e-616 if that does not agree
_CELL_SIZE = 0.47
Point = dict[str, float]
Pairs = Iterator[tuple[Point, Pair]]  # each with its wavenumber


class Inconclusive(CheckError):
    """The equations could not be solved, so they neither confirm nor refute the analysis."""


def run_error(symbolic: Symbolic, kernel: Kernel, given: Mapping[str, float]) -> float:
    """The worst mismatch of μ, the matrices and the terms. Raises CheckError past the tolerance."""
    pairs = partial(_run_pairs, symbolic, kernel)
    return _worst(symbolic.derivation, kernel, given, "a run of the scheme", pairs)


def pde_error(symbolic: Symbolic, kernel: Kernel, given: Mapping[str, float]) -> float:
    """The same for the exact frequencies and F_exact."""

    def pairs(point: Point) -> Pairs:
        for k in _wavenumbers(symbolic.derivation.model, point):
            omega = kernel.exact.omega(**k, **point)
            yield from ((k, pair) for pair in pde.pairs(symbolic, omega, point | k))

    return _worst(symbolic.derivation, kernel, given, "the pde as written", pairs)


def _worst(
    derivation: Derivation,
    kernel: Kernel,
    given: Mapping[str, float],
    route: str,
    pairs: Callable[[Point], Pairs],
) -> float:
    model, errors = derivation.model, []
    # The defaults may lie outside what is assumed, or on a kink.
    points = _points(model, kernel, given) or [
        next(usable_points(derivation, given, 3)) | {**given}
    ]
    for point in points:
        failure = None
        for bits in _BITS:
            try:
                with precision(bits):
                    k, pair = max(pairs(point), key=lambda found: found[1].mismatch)
            except Unsettled:
                continue
            if pair.mismatch <= TOLERANCE:
                errors.append(pair.mismatch)
                break
            failure = pair.error(model.name, route, k | point)
        else:
            raise failure or Inconclusive(
                f"{model.name}: {route} could not be solved near the base state, at "
                f"{describe(point)}, so it neither confirms nor refutes the analysis. Give the "
                "auxiliaries their values under [base], or try another dx or dt."
            )
    return max(errors)


def usual_values(model: Model, given: Mapping[str, float]) -> Point:
    """The given ones and the defaults, on cells that are unequal unless they are given."""
    values = {"dx": _CELL_SIZE, **model.parameters, **given}
    return {size: values["dx"] * 1.3**n for n, size in enumerate(model.cell_sizes)} | values


def _points(model: Model, kernel: Kernel, given: Mapping[str, float]) -> list[Point]:
    """The parameters; and each default of 0 that is not given, also as a current of either sign."""
    values = usual_values(model, given)
    speed = values["dx"] / float(evaluation.usual_step(model, values, 1))
    free, found = [name for name in model.zero_defaults if name not in given], []
    for share in (0, 0.3, -1.4) if free else (0,):
        point = values | {name: share * speed / (1 + n) for n, name in enumerate(free)}
        try:
            point.setdefault("dt", _step(model, kernel, point))
            if np.isfinite(
                kernel.mu(**dict.fromkeys(model.wavenumbers, 1 / point["dx"]), **point)
            ).all():
                found.append(point)
        except InputError:
            if given.keys() >= model.parameters.keys():
                raise
    return found


def _step(model: Model, kernel: Kernel, point: Point) -> float:
    """Long enough to set the modes apart, and short enough that none dies in one step."""
    step = float(evaluation.usual_step(model, point, 0.4))
    if "space_omega" not in kernel._names():
        return step
    k = dict.fromkeys(model.wavenumbers, np.linspace(0.3, 3, 7) / point["dx"])
    fastest = float(abs(kernel.space.omega(**k, **{"dt": step} | point)).max())
    return 0.7 / fastest if 0 < fastest < math.inf else step


def _wavenumbers(model: Model, point: Point) -> list[Point]:
    axes = list(zip(model.wavenumbers, model.cell_sizes, STRIDES, strict=False))
    return [
        {k: 2 * math.pi * count * stride / (CELLS * point[size]) for k, size, stride in axes}
        for count in WAVES
    ]


def _run_pairs(symbolic: Symbolic, kernel: Kernel, point: Point) -> Pairs:
    derivation = symbolic.derivation
    measured = Measurement(start(Mesh(derivation.symbol.unforced, point, 2 * CELLS)))
    matrices = _on_one_vector if kernel._has_numeric_modes else _whole_matrices
    yield from matrices(derivation, kernel, point, measured)
    for k, terms in (
        zip(_wavenumbers(derivation.model, point), measured.terms(), strict=True)
        if derivation.terms
        else ()
    ):
        among = max((abs(complex(value[0])) for value in terms.values()), default=0)
        for name, value in terms.items():
            yield k, Pair(f"the term {name}", kernel.term(name, **k, **point), value, among)


def _whole_matrices(
    derivation: Derivation, kernel: Kernel, point: Point, measured: Measurement
) -> Pairs:
    model, polynomials = derivation.model, measured.polynomials()
    transitions = measured.transitions(derivation.state)
    fluxes = None if model.discrete else measured.flux_matrices()
    for n, k in enumerate(_wavenumbers(model, point)):
        at, (now, later) = point | k, transitions[n]
        yield k, with_roots("mu", kernel.mu(**at), polynomials[n])
        yield k, Pair("the amplification matrix", kernel.amplification(**at) @ doubles(now), later)
        if fluxes is not None:
            cells = model.matrix_terms()
            entries = np.reshape([kernel.term(name, **at) for name in cells], fluxes[n].shape)
            yield from ((k, Pair("F", flux, fluxes[n])) for flux in (kernel.F(**at), entries))


def _on_one_vector(
    derivation: Derivation, kernel: Kernel, point: Point, measured: Measurement
) -> Pairs:
    model = derivation.model
    waves = _wavenumbers(model, point)
    at: dict[str, Any] = {**point, **{k: [wave[k] for wave in waves] for k in model.wavenumbers}}
    if model.discrete:
        scheme = eigenproblem(derivation).scheme
        state = model.levels(scheme.recurrence.state)
        if "amplification" in kernel._names():
            steps = kernel.amplification(**at)
        else:
            steps = scheme.in_doubles(point, np.array([[*wave.values()] for wave in waves])).values
    else:
        state, steps = derivation.state, kernel.amplification(**at)
        vector, rates = measured.one_rate()
        for one, flux, rate in zip(waves, kernel.F(**at), rates.T, strict=True):
            yield one, Pair("F times one vector", flux @ doubles(vector), rate)
    now, later = measured.one_transition(state)
    for n, (one, step, mu) in enumerate(zip(waves, steps, kernel.mu(**at), strict=True)):
        yield one, Pair("one step from one state", step @ doubles(now[:, n]), later[:, n])
        traces = [len(mu), *(np.trace(np.linalg.matrix_power(step, power)) for power in (1, 2, 3))]
        yield one, Pair("the sums of the powers of mu", [(mu**m).sum() for m in range(4)], traces)
