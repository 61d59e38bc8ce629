"""Stability as sign conditions: no root leaves the unit disc where all of them are positive."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import reduce

import flint
import sympy as sp

from codegen._algebra.axes import DT
from codegen._algebra.complexes import wave_span
from codegen._algebra.rational import Poly, Rational, horner
from codegen._algebra.regimes import PIECEWISE
from codegen._algebra.transcendentals import in_common_terms
from codegen._formulas.derivation import Derivation
from codegen._language.values import decimal
from codegen._time.stepping import resultant
from codegen.errors import InputError

_DIGITS = 120
_HUGE = sp.Integer(2) ** 3000
_AFFORDABLE = 20_000


class Specialisation:
    """A derivation with numbers for some of its symbols, in exact arithmetic.

    Roots such as sqrt(2) stay symbols until the conditions are formed, since a rounded one
    would break the cancellations that tell a neutral mode from a weakly growing one.
    """

    def __init__(
        self,
        derivation: Derivation,
        values: Mapping[str, float],
        branches_at: Mapping[str, float] | None = None,
    ) -> None:
        """`branches_at` settles min, max and abs of the symbols that get no value."""
        self.derivation, field = derivation, derivation.field
        self.numbers: dict[str, flint.fmpq] = {}
        self.branches: dict[str, Rational] = {}
        self.rules: list[Poly] = [field.gens["i"] ** 2 + 1]
        self.approximations: dict[str, flint.fmpq] = {}
        exact: dict[sp.Symbol, sp.Rational] = {}
        for name, meaning in field.meanings.items():
            symbol, power = meaning.as_base_exp()
            if (
                name not in field.atoms
                and symbol.is_Symbol
                and not symbol.is_Dummy
                and symbol.name in values
            ):
                root = _rational_root(decimal(values[symbol.name]), power.q)
                self.numbers[name], exact[symbol] = _fmpq(root), root**power.q
        sample = {
            derivation.known[name]: value for name, value in (branches_at or {}).items()
        } | exact
        valued = (field.atoms[name] for name in sorted(field.opaque))
        related = _rounded_together([a for a in valued if a.free_symbols <= exact.keys()], exact)
        for name, atom in reversed(field.atoms.items()):
            if isinstance(atom, PIECEWISE) and atom.free_symbols <= sample.keys():
                self.branches = {name: field(field.branch(name, sample)), **self.branches}
            elif atom.free_symbols <= exact.keys():
                self._approximate(name, related.get(atom, atom.xreplace(exact)))
            elif rule := field.power_relation(name):
                self._add_rule(name, *rule)

    def _approximate(self, name: str, value: sp.Expr) -> None:
        if not value.is_real:
            raise InputError(
                f"{self.derivation.field.atoms[name]} is not real for these parameters."
            )
        rule = self.derivation.field.power_relation(name)
        in_a_rule = isinstance(self.derivation.field.atoms[name], sp.sin)  # that of its cosine
        kept = not value.is_Rational and (in_a_rule or (rule and self._add_rule(name, *rule)))
        (self.approximations if kept else self.numbers)[name] = _fmpq(_rounded(value))

    def _add_rule(self, name: str, order: int, value: Rational) -> bool:
        value = self(value)
        if value.den.is_one():
            self.rules.insert(0, value.field.gens[name] ** order - value.num)
        return bool(value.den.is_one())

    def __call__(self, value: Rational) -> Rational:
        value = value.substitute(self.branches)
        return Rational(value.field, value.num.subs(self.numbers), value.den.subs(self.numbers))

    def reduce(self, poly: Poly) -> Poly:
        return reduce(lambda rest, rule: rest % rule, self.rules, poly)

    def polynomials(self) -> Iterator[Rational]:
        """The factors of the relation, in x = μ."""
        d = self.derivation
        x, y = d.field.gen("x"), d.field.gen("y")
        for factor in (d.space if d.stepper else d.full).factors:
            parts = [self(part) for part in factor]
            if parts[-1].vanishes():
                raise InputError("the system is singular for these parameters.")
            if d.stepper:
                yield resultant(parts, self(d.stepper.polynomial(x, y * d.field(DT))).numerator)
            else:
                yield horner(parts, x).numerator


def half_cell_mixed(derivation: Derivation, w: str = "w") -> bool:
    """Whether the relation has both whole and half angles, so that its period is 4π."""
    relation = derivation.space if derivation.stepper else derivation.full
    polys = (horner(factor, derivation.field.gen("x")) for factor in relation.factors)
    return any(any(p.coefficients(w)[wave_span(p, w)[0] + 1 :: 2]) for p in polys)


def is_costly(derivation: Derivation) -> bool:
    """Whether a method of lines has conditions too large to be formed exactly in a second or so."""
    if derivation.stepper is None:
        return False
    levels, x = derivation.stepper.levels, derivation.field.gen("x")
    stages = max(map(len, levels)) - 1
    for factor in derivation.space.factors:
        size, (low, high) = len(factor) - 1, wave_span(horner(factor, x))
        roots = size * (len(levels) - 1)
        terms = (2 * roots * stages) ** 2 * size * (high - low) // 2
        if terms * roots > _AFFORDABLE:  # the digits of each term grow with the roots too
            return True
    return False


def angle_of(t: float, mixed: bool) -> float:
    """t runs from 0 to ∞ as θ runs from 0 to π."""
    return 4 * math.atan2(1, 1 + 1 / t) if mixed and t else 2 * math.atan(t)


def conditions(
    point: Specialisation, *sides: int, polys: Iterable[Rational] | None = None
) -> list[Poly]:
    """Polynomials in dt and in s = t of each axis, for a θ of the given sign on each.

    `polys` in μ may stand in for the scheme's own.
    """
    field, found = point.derivation.field, []
    for poly in point.polynomials() if polys is None else polys:
        for axis, side in zip(field.axes, sides, strict=True):
            mixed = half_cell_mixed(point.derivation, axis.w)
            i, t = field.gens["i"], field.gens[axis.s]
            real = 1 + t * mixed
            waves = poly.coefficients(axis.w)[wave_span(poly, axis.w)[0] :: 2 - mixed]
            total, below = field.ring.constant(0), field.ring.constant(1)
            for part in reversed(waves):  # w² or w is (real + it)/(real - it)
                total = point.reduce(total * (real + i * t * side) + part.num * below)
                below = point.reduce(below * (real - i * t * side))
            poly = field(total)
        found += conditions_of(poly, point)
    return found


def region_conditions(point: Specialisation, on_axis: bool) -> list[Poly]:
    """The integrator's own conditions, as polynomials in s = Re z and c = Im z.

    The imaginary axis has its own, since a method such as leapfrog is stable only there.
    """
    field, stepper = point.derivation.field, point.derivation.stepper
    assert stepper is not None
    z = field.gen("s") * (not on_axis) + field.gen("i") * field.gen("c")
    return conditions_of(
        field(point.reduce(point(stepper.polynomial(field.gen("x"), z)).num)), point
    )


def conditions_of(poly: Rational, point: Specialisation) -> list[Poly]:
    parts = [divmod(part.num, poly.field.gens["i"])[::-1] for part in poly.coefficients("x")]
    return [condition.subs(point.approximations) for condition in _schur_cohn(parts, point)]


def _schur_cohn(parts: list[tuple[Poly, Poly]], point: Specialisation) -> Iterator[Poly]:
    """Miller's form of the test, which lets roots lie on the circle. Parts are (re, im)."""
    while len(parts) > 1:
        (a, b), (c, d) = parts[-1], parts[0]
        lower = [
            (
                point.reduce(a * p + b * q - c * r - d * s),
                point.reduce(a * q - b * p - d * r + c * s),
            )
            for (p, q), (r, s) in zip(parts[1:], parts[-2::-1], strict=True)
        ]
        margin = lower[-1][0]  # |leading coefficient|² - |constant one|²
        if not margin.is_zero():
            yield margin
        elif any(not half.is_zero() for part in lower for half in part):
            yield margin - 1  # the roots' product is on the circle, but not each root
            return
        else:
            lower = [(p * n, q * n) for n, (p, q) in enumerate(parts[1:], 1)]
        if len(lower) > 1:
            common = reduce(
                lambda one, two: one.gcd(two), (half for part in lower for half in part)
            )
            common *= next(
                h for part in lower for h in part if not h.is_zero()
            ).leading_coefficient()
            lower = [(p / common, q / common) for p, q in lower]
        parts = lower


def _rounded(value: sp.Expr) -> sp.Rational:
    if value.is_Rational:
        return value
    rounded = sp.N(value, _DIGITS)
    if rounded and not 1 / _HUGE < abs(rounded) < _HUGE:  # exp(-r dt) for a vast step
        rounded = sp.sign(rounded) * (_HUGE if abs(rounded) > 1 else 1 / _HUGE)
    return sp.Rational(rounded)


def _rounded_together(
    atoms: list[sp.Expr], values: Mapping[sp.Symbol, sp.Rational]
) -> dict[sp.Expr, sp.Expr]:
    """Fractions near the atoms that obey their identities exactly, such as exp(2a) = exp(a)²."""
    forms, meanings = in_common_terms(atoms)
    numbers = {symbol: meaning.xreplace(values) for symbol, meaning in meanings.items()}
    rounded = {symbol: _rounded(number) for symbol, number in numbers.items() if number.is_real}
    found = {atom: form.xreplace(rounded).xreplace(values) for atom, form in forms.items()}
    return {atom: number for atom, number in found.items() if number.is_Rational}


def _rational_root(value: Fraction, order: int) -> sp.Rational:
    """Exact if it is rational. Else 20 digits, which is finer than the parameter's rounding."""
    top, bottom = (sp.integer_nthroot(abs(n), order) for n in value.as_integer_ratio())
    if top[1] and bottom[1]:
        return sp.Rational(top[0], bottom[0]) * (-1 if value < 0 else 1)
    return sp.Rational(sp.Float(sp.Rational(value), 20) ** sp.Rational(1, order))


def _fmpq(value: sp.Rational) -> flint.fmpq:
    return flint.fmpq(int(value.p), int(value.q))
