"""Every relation between algebraic constants, such as 8 cos³(π/18) = 6 cos(π/18) + √3.

Each constant gets its minimal polynomial over those after it. Reduced by these, a polynomial in
the constants is zero only if it is zero as written.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import flint
import sympy as sp

from .._process import precision
from .precise import Evaluator
from .rational import Poly

_LARGEST = 200  # the dimension of the linear algebra
_BITS = 2000


def prime_roots(root: sp.Expr) -> dict[sp.Expr, int] | None:
    """The root of a positive fraction as powers of the roots of its factors: √6 is √2 √3."""
    if not (root.is_Pow and root.base.is_Rational and root.base > 0 and root.exp.is_Rational):
        return None
    factors = sp.factorrat(root.base, limit=1000)
    return {
        sp.Pow(factor, sp.Rational(1, root.exp.q), evaluate=False): power * root.exp.p
        for factor, power in factors.items()
    }


def is_algebraic(atom: sp.Expr) -> bool:
    """Whether it is made of fractions, roots, and circular functions of fractions of π."""
    if isinstance(atom, sp.sin | sp.cos | sp.tan):
        return bool((atom.args[0] / sp.pi).is_Rational)
    is_arithmetic = atom.is_Add or atom.is_Mul or (atom.is_Pow and atom.exp.is_Rational)
    return bool(atom.is_Rational or (is_arithmetic and all(map(is_algebraic, atom.args))))


def are_unrelated(constants: Sequence[sp.Expr]) -> bool:
    """Roots of integers that share no factor obey their own power relations and no others."""
    if not all(root.is_Pow and root.base.is_Integer for root in constants):
        return False
    bases = [int(root.base) for root in constants]
    return math.lcm(*bases) == math.prod(bases) and not any(map(sp.perfect_power, bases))


@lru_cache(maxsize=256)
def minimal_polynomials(constants: tuple[sp.Expr, ...]) -> list[Poly] | None:
    """One for each constant, monic in it. None where that would take too long."""
    ring = flint.fmpq_mpoly_ctx.get(("c", len(constants)), "lex")
    rules: list[Poly] = []
    for place in reversed(range(len(constants))):
        if (own := _some_polynomial(constants, place, ring)) is None:
            return None
        if (rule := _factor_at(constants, place, [own, *rules])) is None:
            return None
        rules.insert(0, rule)
    return rules


def _some_polynomial(constants: Sequence[sp.Expr], place: int, ring: Poly) -> Poly | None:
    """A monic polynomial with no repeated root that vanishes at one constant."""
    constant, x = constants[place], sp.Dummy("x")
    if _degree_bound(constant) > _LARGEST:
        return None
    parts = sp.minimal_polynomial(constant, x, polys=True).monic().all_coeffs()[::-1]
    return sum(flint.fmpq(int(c.p), int(c.q)) * ring.gen(place) ** n for n, c in enumerate(parts))


def _degree_bound(constant: sp.Expr) -> int:
    angles = ((f.args[0] / sp.pi).q for f in constant.atoms(sp.sin, sp.cos, sp.tan))
    return math.prod(root.exp.q for root in constant.atoms(sp.Pow)) * math.prod(angles)


def _factor_at(constants: Sequence[sp.Expr], place: int, rules: list[Poly]) -> Poly | None:
    """The factor of the first rule, over the later constants, that vanishes at the true values.

    This is Trager's method. The rules define a product of fields. A generic sum of the constants
    has one irreducible polynomial in each, and the true values pick one of those.
    """
    ring = rules[0].context()
    degrees = [int(rule.degrees()[n]) for n, rule in enumerate(rules, place)]
    if math.prod(degrees) > _LARGEST:
        return None
    falling = itertools.product(*(reversed(range(degree)) for degree in degrees))
    basis = [(0,) * place + powers for powers in falling]

    def coordinates(poly: Poly) -> list[flint.fmpq]:
        for rule in rules:
            poly %= rule
        terms = poly.to_dict()
        return [terms.get(monomial, flint.fmpq(0)) for monomial in basis]

    for spread in itertools.count(1):
        weights = {n: spread ** (n - place) for n in range(place, len(constants))}
        generic = sum(weight * ring.gen(n) for n, weight in weights.items())
        times = flint.fmpq_mat([coordinates(generic * ring.term(1, m)) for m in basis])
        factors = times.charpoly().factor()[1]
        if all(count == 1 for _, count in factors):
            break
    with precision(_BITS):
        value = Evaluator({})(sum(weight * constants[n] for n, weight in weights.items()))
        value += flint.arb(0, flint.arb(2) ** (-_BITS // 2))
        vanishing = [f for f, _ in factors if flint.acb_poly(f)(value).contains(0)]
    if len(vanishing) != 1:
        return None
    # The rows of this matrix span everything that vanishes at the true values.
    ideal = times * 0
    for part in reversed(vanishing[0].coeffs()):
        ideal = ideal * times + times**0 * part
    echelon, rank = ideal.rref()
    if not rank:
        return rules[0]
    # The basis falls, so the last row has the least leading term: a power of the constant alone.
    return ring.from_dict(dict(zip(basis, echelon.tolist()[rank - 1], strict=True)))
