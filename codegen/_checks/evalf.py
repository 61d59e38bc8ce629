"""The kernels against SymPy's own `evalf` of the public expressions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import flint
import numpy as np
import sympy as sp

from .._formulas.points import usable_points, with_angle
from .._formulas.symbolic import Symbolic
from .._language.syntax import Offset
from .._process import precision
from .._spectrum.arrays import Complexes, Reals
from .._spectrum.kernel import Kernel
from .._symbol.symbol import Operator
from .compare import Pair, with_roots

TOLERANCE = 1e-9
_ANGLES = (0.6, -1.9, 2.7)
_MANY_MODES = 32
_DETERMINANT_BITS = 320
_DIGITS = 100  # enough that a zero which only cancellation makes counts as one


def evalf_error(symbolic: Symbolic, kernel: Kernel, given: Mapping[str, float]) -> float:
    """The worst mismatch of every term, F and μ. Raises CheckError past the tolerance."""
    derivation, worst = symbolic.derivation, 0.0
    angles = _ANGLES if kernel.modes < _MANY_MODES else _ANGLES[:1]
    for angle, values in zip(angles, usable_points(derivation, given, 2), strict=False):
        point = with_angle(derivation.model, values, angle)
        for pair in _pairs(symbolic, kernel, point):
            if not pair.mismatch <= TOLERANCE:
                raise pair.error(derivation.model.name, "SymPy's evalf", point)
            worst = max(worst, pair.mismatch)
    return worst


def _pairs(symbolic: Symbolic, kernel: Kernel, point: dict[str, float]) -> Iterator[Pair]:
    numbers = {symbolic.derivation.known[n]: sp.Float(v, _DIGITS) for n, v in point.items()}

    def values(expressions: Iterable[sp.Expr]) -> list[complex]:
        # Shared parts are evaluated once: written out, a step matrix has millions of operations.
        return [complex(_evaluated(expression, numbers)) for expression in expressions]

    terms = dict(zip(symbolic.terms, values(symbolic.terms.values()), strict=True))
    among = max(map(abs, terms.values()), default=0)
    for name, value in terms.items():
        yield Pair(f"the term {name}", kernel.term(name, **point), value, among)
    model = symbolic.derivation.model
    if kernel._has_numeric_modes:
        k, sizes = (
            np.array([point[n] for n in names]) for names in (model.wavenumbers, model.cell_sizes)
        )
        roots = kernel.mu(**point) if model.discrete else 1j * kernel.space.omega(**point)
        yield _determinants(symbolic.derivation.symbol.scheme, numbers, roots, k, sizes)
        if symbolic.derivation.obstacle or model.dimensions == 1:
            return
    assert symbolic.amplification is not None
    if symbolic.F is not None:
        yield Pair("F", kernel.F(**point), values(symbolic.F))
    step = np.reshape(values(symbolic.amplification), symbolic.amplification.shape)
    yield Pair("the amplification matrix", kernel.amplification(**point), step)
    yield with_roots(
        "mu", kernel.mu(**point), np.poly(values(symbolic.mu) if symbolic.mu else step)
    )


def _determinants(
    scheme: Operator, numbers: dict[sp.Expr, sp.Expr], roots: Complexes, k: Reals, sizes: Reals
) -> Pair:
    """The determinant of the whole symbol, with nothing eliminated, must have just our roots.

    SymPy gives its entries. They are added up in FLINT, since those of a stiff scheme cancel.
    """
    trials = (1.3 * abs(roots).max() or 1) * np.exp(1j * np.array([0.4, 1.9, 3.3, 5.1]))
    columns = {name: n for n, name in enumerate((*scheme.unknowns, *scheme.auxiliaries))}
    with precision(_DETERMINANT_BITS):
        by_level = {
            part.level: flint.acb_mat(len(columns), len(columns)) for part in scheme.parts.values()
        }
        for part in scheme.parts.values():
            for offset, entries in part.matrices.items():
                wave = _wave(offset, k, sizes, scheme.in_derivatives)
                for (row, name), entry in entries.items():
                    real, imaginary = _evaluated(entry, numbers).evalf(_DIGITS).as_real_imag()
                    by_level[part.level][row, columns[name]] += wave * flint.acb(
                        str(real), str(imaginary)
                    )
        logarithms = np.empty(len(trials))
        for n, trial in enumerate(trials.tolist()):
            first, *others = (
                matrix * flint.acb(trial) ** int(level) for level, matrix in by_level.items()
            )
            logarithms[n] = float(abs(sum(others, first).mid().det().mid()).log())
    logarithms -= np.log(abs(trials[:, None] - roots)).sum(axis=1)
    name = "the determinant of the symbol, over that of the modes,"
    return Pair(name, np.ones(len(trials)), np.exp(logarithms - logarithms[0]))


def _wave(offset: Offset, k: Reals, sizes: Reals, is_a_derivative: bool) -> flint.acb:
    wave = flint.acb(1)
    for count, wavenumber, size in zip(offset, k.tolist(), sizes.tolist(), strict=True):
        ik = flint.acb(0, wavenumber)
        wave *= ik ** int(count) if is_a_derivative else (ik * size * float(count)).exp()
    return wave


def _evaluated(expression: sp.Expr, known: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    if expression not in known and expression.args:
        args = (_evaluated(arg, known) for arg in expression.args)
        known[expression] = expression.func(*args).evalf(_DIGITS)
    return known.get(expression, expression)
