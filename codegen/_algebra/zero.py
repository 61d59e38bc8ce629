"""The zero test for values that hold atoms. Zero is only ever concluded from a proof."""

from __future__ import annotations

import itertools
import math
import random
from functools import lru_cache
from typing import Any

import flint
import sympy as sp

from .._notes import note
from .._process import precision
from ..errors import LimitError
from .precise import Evaluator, Number
from .rational import Rational
from .regimes import regimes
from .signs import Signs
from .transcendentals import in_common_terms

_MOST_REGIMES = 5000
_BITS, _DOUBTFUL_BITS = (
    400,
    100,
)  # the working precision, and how many of its last bits may be noise
_POINTS = 3


def simplest(value: Rational) -> Rational:
    """As `Rational.simplest`."""
    value = value.canonical()
    if not value.field.atoms or not value:
        return value
    value = _with_sizes_above(value)
    if not (names := value.generators & value.field.piecewise):
        return value * 0 if _is_hidden_zero(value) else value
    first = None
    for count, (regime, _) in enumerate(regimes(value.field, names, Signs())):
        try:
            branch = simplest(value.substitute(regime))
        except ZeroDivisionError:
            return value
        if first is not None and simplest(branch - first):
            return value
        if count == _MOST_REGIMES:
            note(
                f"A coefficient is the same on {count} combinations of branches of min, max and "
                "abs, and there are too many to try. It is kept, so an order may be too low."
            )
            return value
        first = branch if first is None else first
    return value if first is None else first


def _with_sizes_above(value: Rational) -> Rational:
    """With no |a| in the denominator, if that is shorter: a factor may cancel only by |a|² = a²."""
    field, result = value.field, value
    for name, atom in field.atoms.items():
        if isinstance(atom, sp.Abs) and result.denominator.degree(name):
            mirror = result.denominator.substitute({name: -field.gen(name)})
            try:
                result = (result.numerator * mirror).reduced() / (
                    result.denominator * mirror
                ).reduced()
            except (ZeroDivisionError, LimitError):  # as for a + |a|
                return value
    return min(value, result, key=lambda one: one.size)


def is_plainly_nonzero(value: Rational) -> bool:
    """A value at one point settles this, far sooner than the relations between many roots do."""
    field = value.field
    if not field.atoms or field.piecewise:
        return False
    return _shows(value.numerator, _BITS) and _shows(value.denominator, _BITS)


def _is_hidden_zero(value: Rational) -> bool:
    """Whether identities between functions, which the field's relations lack, make it zero."""
    field, poly = value.field, value.numerator
    atoms = [field.atoms[name] for name in sorted(poly.generators & field.opaque)]
    if not _may_be_related(atoms) or _shows(poly, _BITS):
        return False
    forms = in_common_terms(atoms)[0] | _split_roots(atoms)
    plain = field.expression(poly.num, forms)
    if not type(field)([plain])(plain).reduced():
        return True
    if not _shows(poly, 10 * _BITS):
        note(
            f"{str(field.expression(poly.num))[:200]} is zero to 1000 digits at each point tried, "
            "but that is not proved. It is taken as not zero, so an order or a limit may be too "
            "low. Write the coefficients in a simpler form."
        )
    return False


def _split_roots(atoms: list[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """√(ab) as √a √b, where √a is an atom too: then a is not negative where they are real."""
    roots = [atom for atom in atoms if atom.is_Pow and atom.exp == sp.S.Half]
    forms = {}
    for root in roots:
        outside, rest = sp.S.One, root.base
        for other in roots:
            quotient = sp.cancel(rest / other.base)
            if sp.count_ops(other.base) < sp.count_ops(root.base) and sp.denom(quotient).is_number:
                outside, rest = outside * other, quotient
        forms[root] = outside * sp.sqrt(rest)
    return forms


def _may_be_related(atoms: list[sp.Expr]) -> bool:
    """One function of the parameters is not, and neither are the sine and cosine of one angle."""
    if any(arg.atoms(sp.Function) for atom in atoms for arg in atom.args):
        return True
    return len({a.args if isinstance(a, sp.sin | sp.cos) else a for a in atoms}) > 1


@lru_cache(maxsize=64)
def _points(field: Any, bits: int) -> list[list[Number]]:
    """The generators at a few seeded points: inside the domain of the atoms, if one is found."""
    draw, meanings = random.Random(0), list(field.meanings.values())
    symbols = sorted({s for meaning in meanings for s in meaning.free_symbols}, key=str)

    def point(attempt: int) -> tuple[bool, list[Number]]:
        signs = (1 if s.is_positive or not attempt % 4 else draw.choice((-1, 1)) for s in symbols)
        values = (sign * math.exp(draw.gauss(0, 1)) for sign in signs)
        evaluate = Evaluator(dict(zip(symbols, values, strict=True)))
        is_real = all(evaluate(atom).imag == 0 for atom in field.atoms.values())
        return is_real, [evaluate(meaning) for meaning in meanings]

    with precision(bits):
        inside = (numbers for is_real, numbers in map(point, range(100)) if is_real)
        return list(itertools.islice(inside, _POINTS)) or [point(0)[1]]


def _shows(poly: Rational, bits: int) -> bool:
    """False only if a polynomial looks like zero at each of the points."""
    with precision(bits):
        for point in _points(poly.field, bits):
            terms = [
                math.prod(x**e for x, e in zip(point, powers, strict=True) if e) * flint.acb(c)
                for powers, c in poly.num.terms()
            ]
            noise = sum(map(abs, terms)) * flint.arb(2) ** (_DOUBTFUL_BITS - bits)
            if not noise.is_finite() or abs(sum(terms)) > noise:
                return True
    return False
