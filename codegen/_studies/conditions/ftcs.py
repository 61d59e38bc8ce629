"""The condition of Hindmarsh, Gresho and Griffiths (1984) for FTCS in any number of dimensions.

A consistent explicit one-step scheme on three points along each axis has the amplification factor
μ = 1 - Σ (d (1 - cos θ) + i c sin θ), with a Courant number c and a diffusion weight d for each
axis. Upwinding only adds to d. For d > 0, it is stable if and only if Σ d ≤ 1 and Σ c²/d ≤ 1.

To prove that, let P = Σ d (1 - cos θ) and Q = Σ d (1 - cos θ)². The Cauchy-Schwarz inequality gives
P² ≤ Q Σ d and (Σ c sin θ)² ≤ (2P - Q) Σ c²/d, so |μ|² ≤ 1 - 2P + Q + (2P - Q) = 1. Conversely, the
corners of the Brillouin zone need d ≥ 0 and Σ d ≤ 1, and long waves with θ ∝ c/d need the rest.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from ..._algebra import complexes
from ..._algebra.axes import CELL_SIZES, DT
from ..._algebra.rational import Rational
from ..._formulas.derivation import Derivation
from ..schur_cohn import characteristic_factors
from .cells import OutOfReach
from .extremes import can_vanish_in_a_region, is_never_negative
from .writing import NEVER, Chain, Group, Terms, Written, as_power_of_a_group, named_groups

_MOST_PARAMETERS = 9  # three for each axis; with more, the formula no longer fits on a line


class _AxisWeights(NamedTuple):
    """The numbers c and d of one axis."""

    courant: Rational
    diffusion: Rational


def ftcs_condition(derivation: Derivation) -> Written:
    """Return the stability condition of such a scheme. Raises OutOfReach for any other."""
    increment = _increment(derivation)
    meanings = sp.Tuple(*(increment.field.meanings[name] for name in increment.generators))
    names = {symbol.name for symbol in meanings.free_symbols}
    if len(names & derivation.model.parameters.keys()) > _MOST_PARAMETERS:
        raise OutOfReach
    axes = _axis_weights(increment)
    if any(not diffusion and not can_vanish_in_a_region(courant) for courant, diffusion in axes):
        return Written([NEVER], [])  # nothing damps the advection along that axis
    if any(can_vanish_in_a_region(axis.diffusion) for axis in axes):
        raise OutOfReach
    margins = _margins(axes)
    if any(margin and is_never_negative(-margin) for margin in margins):
        return Written([NEVER], [])
    return _written(derivation, axes, margins)


def _increment(derivation: Derivation) -> Rational:
    """Return μ - 1 for a scalar scheme that is fully discrete or uses Euler's method."""
    field = derivation.field
    stepper = derivation.stepper
    factor, *others = characteristic_factors(derivation)
    if len(factor) != 2 or any(other != factor for other in others):
        raise OutOfReach
    root = -factor[0] / factor[1]
    if stepper is None:
        return (root - 1).canonical()
    if not stepper.one_step or stepper.growth != 1 + field.gen("x"):
        raise OutOfReach
    return (field.gen("i") * root * field(DT)).canonical()


def _axis_weights(increment: Rational) -> list[_AxisWeights]:
    """Return c and d for each axis along which the stencil has a neighbour."""
    zero = increment.field(0)
    weights = complexes.stencil(increment)
    if weights is None or any(sum(map(abs, offset)) > 1 for offset in weights):
        raise OutOfReach
    if sum(weights.values(), zero).reduced():  # a source term is outside the theorem
        raise OutOfReach
    axes = []
    for axis in range(len(increment.field.axes)):
        along = {offset[axis]: weight for offset, weight in weights.items() if offset[axis]}
        if along:
            behind = along.get(-1, zero)
            ahead = along.get(1, zero)
            axes.append(_AxisWeights((behind - ahead).reduced(), (behind + ahead).reduced()))
    return axes


def _margins(axes: Sequence[_AxisWeights]) -> list[Rational]:
    """Return 1 - Σ d and 1 - Σ c²/d."""
    if not axes:
        raise OutOfReach
    one = axes[0].diffusion.field(1)
    diffusive = one - sum(axis.diffusion for axis in axes)
    advective = one - sum(axis.courant**2 / axis.diffusion for axis in axes)
    return [diffusive.reduced(), advective.reduced()]


def _written(
    derivation: Derivation, axes: Sequence[_AxisWeights], margins: Sequence[Rational]
) -> Written:
    """Return the inequalities in the Courant and diffusion numbers, as textbooks have them."""
    diffusions = [_terms(axis.diffusion) for axis in axes]
    in_diffusions = [group for terms in diffusions for _, group, _ in terms]
    courants = [_unsigned(_terms(axis.courant), in_diffusions) for axis in axes]
    values = dict.fromkeys(group for terms in (*courants, *diffusions) for _, group, _ in terms)
    groups = named_groups(derivation, [value for value in values if value != 1])
    symbols = {group.value: group.symbol for group in groups}

    def total(terms: Terms) -> sp.Expr:
        return sp.Add(*(number * symbols.get(g, g) ** power for number, g, power in terms))

    pairs = [(total(c), total(d)) for c, d in zip(courants, diffusions, strict=True)]
    sums = sp.Add(*(d for _, d in pairs)), sp.Add(*(c**2 / d for c, d in pairs))
    chains: list[Chain] = []
    for left, margin in zip(sums, margins, strict=True):
        if not is_never_negative(margin):
            scale = sp.Integer(left.as_content_primitive()[0].q)
            chains.append((scale * left, scale))
    # The sums say nothing where a d is 0 or negative, so such an axis gets its own condition.
    for axis, (c, d) in zip(axes, pairs, strict=True):
        if not _is_finite(c**2 / d, groups):
            chains.append((c**2, d))
        elif not is_never_negative(axis.diffusion):
            chains.append((sp.S.Zero, d))
    chains = sorted(dict.fromkeys(chains), key=lambda chain: chain[0] != 0)
    used = sp.Tuple(*chains).free_symbols
    shown = [group for group in groups if group.symbol != group.value and group.symbol in used]
    return Written([(chain,) for chain in chains], shown)


def _is_finite(ratio: sp.Expr, groups: Sequence[Group]) -> bool:
    """Return whether the denominator of a ratio of groups is evidently positive."""
    values = {group.symbol: group.value for group in groups}
    return bool(sp.denom(ratio).xreplace(values).is_positive)


def _terms(weight: Rational) -> Terms:
    """Return the terms of a weight, each as a number times a power of a dimensionless group."""
    field = weight.field
    numerator = field.expression(weight.num)
    denominator = field.expression(weight.den)
    # Upwinding by max(a, 0) and min(a, 0) then shows as c = a and d = |a|.
    numerator = sp.expand(numerator.replace(_is_one_sided, _by_modulus))
    symbols = numerator.free_symbols | denominator.free_symbols
    terms = []
    for term in sp.Add.make_args(numerator) if numerator else ():
        coefficient, steps = (term / denominator).as_independent(DT, *CELL_SIZES, as_Add=False)
        terms.append(as_power_of_a_group(coefficient, steps, symbols))
    return terms


def _is_one_sided(value: sp.Expr) -> bool:
    """Return whether a value is max(a, 0) or min(a, 0)."""
    return isinstance(value, sp.Max | sp.Min) and len(value.args) == 2 and 0 in value.args


def _by_modulus(value: sp.Expr) -> sp.Expr:
    """Return max(a, 0) as (a + |a|)/2, and min(a, 0) as (a - |a|)/2."""
    speed = sp.Add(*value.args)
    sign = 1 if isinstance(value, sp.Max) else -1
    return (speed + sign * abs(speed)) / 2


def _unsigned(courant: Terms, signed: Sequence[sp.Expr]) -> Terms:
    """Return a Courant number of one term by its modulus, unless its sign matters elsewhere."""
    if len(courant) != 1 or courant[0][1] in signed:
        return courant
    ((number, group, power),) = courant
    return [(number, abs(group), power)]
