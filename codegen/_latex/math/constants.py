"""Results in the author's own groups, such as σ = cΔt/Δx, in place of the step."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from ..._algebra.axes import CELL_SIZES, DT


def is_a_group(value: sp.Expr) -> bool:
    """Whether it is a product of powers with the step in it."""
    powers = value.as_powers_dict()
    is_product = all(base.is_Atom and power.is_Rational for base, power in powers.items())
    return bool(is_product and powers[DT] > 0)


def in_groups(expression: sp.Expr, groups: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """`groups` has the value of each symbol. The expression stays if that would not shorten it."""
    if not (groups and expression.has(DT)):
        return expression
    return min(expression, _rewritten(expression, groups), key=sp.count_ops)


def _rewritten(part: sp.Expr, groups: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    if not part.has(DT):
        return part
    if part.is_Add:
        return sp.factor_terms(sp.Add(*(_rewritten(term, groups) for term in part.args)))
    factors = []
    for factor in sp.Mul.make_args(part):
        base, power = factor.as_base_exp()
        factors.append(_rewritten(base, groups) ** power if base.is_Add else factor)
    product = sp.Mul(*factors)
    for symbol, value in groups.items():
        while _divides(value, product):
            product *= symbol / value
    # A step in front of a sum, as in Δt(a/Δx + b/Δy), may make a group with each of its terms.
    sums = [factor for factor in sp.Mul.make_args(product) if factor.is_Add]
    step = DT ** product.as_powers_dict()[DT]
    if step == 1 or len(sums) != 1:
        return product
    inner = _rewritten(sp.Add(*(step * term for term in sums[0].args)), groups)
    return product if inner.has(DT) else sp.Mul(product / sums[0] / step, inner)


def _divides(group: sp.Expr, product: sp.Expr) -> bool:
    """Whether a product has the step and the parameters of a group. It may lack its cell sizes."""
    held = product.as_powers_dict()
    needed = group.as_powers_dict().items()
    return all(
        held[base].is_Rational and held[base] / power >= 1 if base in held else False
        for base, power in needed
        if base.is_Symbol and base not in CELL_SIZES
    )
