"""Stability as sign conditions: no root leaves the unit disc where all of them are positive.

This is the Schur-Cohn test, in the form that Miller gave it for von Neumann analysis. With
t = tan(θ/2), the conditions are polynomials with rational coefficients.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import flint
import sympy as sp

from .._algebra.axes import DT, Axis
from .._algebra.complexes import wave_span
from .._algebra.rational import Poly, Rational, horner
from .._algebra.regimes import PIECEWISE
from .._algebra.transcendentals import in_common_terms
from .._formulas.derivation import Derivation
from .._formulas.relation import Coefficients
from .._language.values import decimal
from .._spectrum.problem import eigenproblem
from .._time.stepping import resultant
from ..errors import InputError

_DIGITS = 120  # of an irrational number, once it can no longer cancel
_HUGE = sp.Integer(2) ** 3000  # a larger or smaller number would only cost digits
_AFFORDABLE = 20_000  # terms times roots, for conditions that are formed in about a second
_ROOT_DIGITS = 20  # finer than the rounding of the parameter under the root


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
        self.derivation = derivation
        field = derivation.field
        self.numbers: dict[str, flint.fmpq] = {}
        self.branches: dict[str, Rational] = {}
        self.rules: list[Poly] = [field.gens["i"] ** 2 + 1]
        self.approximations: dict[str, flint.fmpq] = {}
        exact = self._take_numbers(values)
        sample = {derivation.known[n]: value for n, value in (branches_at or {}).items()} | exact
        opaque = (field.atoms[name] for name in sorted(field.opaque))
        related = _rounded_together([a for a in opaque if a.free_symbols <= exact.keys()], exact)
        for name, atom in reversed(field.atoms.items()):
            if isinstance(atom, PIECEWISE) and atom.free_symbols <= sample.keys():
                self.branches = {name: field(field.branch(name, sample)), **self.branches}
            elif atom.free_symbols <= exact.keys():
                self._approximate(name, related.get(atom, atom.xreplace(exact)))
            elif rule := field.power_relation(name):
                self._add_rule(name, *rule)

    def _take_numbers(self, values: Mapping[str, float]) -> dict[sp.Symbol, sp.Rational]:
        """Give each generator that is a power of a given symbol its number. Gives the symbols'."""
        field = self.derivation.field
        exact = {}
        for name, meaning in field.meanings.items():
            symbol, power = meaning.as_base_exp()
            is_plain = name not in field.atoms and symbol.is_Symbol and not symbol.is_Dummy
            if is_plain and symbol.name in values:
                root = _rational_root(decimal(values[symbol.name]), power.q)
                self.numbers[name] = _fmpq(root)
                exact[symbol] = root**power.q
        return exact

    def _approximate(self, name: str, value: sp.Expr) -> None:
        """An atom that obeys a rule stays a symbol for now. Any other becomes its number."""
        field = self.derivation.field
        if not value.is_real:
            raise InputError(f"{field.atoms[name]} is not real for these parameters.")
        rule = field.power_relation(name)
        in_a_rule = isinstance(field.atoms[name], sp.sin)  # that of its cosine
        if not value.is_Rational and (in_a_rule or (rule and self._add_rule(name, *rule))):
            self.approximations[name] = _fmpq(_rounded(value))
        else:
            self.numbers[name] = _fmpq(_rounded(value))

    def _add_rule(self, name: str, order: int, value: Rational) -> bool:
        """That a power of an atom is a value, if this is a polynomial. Gives whether it is."""
        value = self(value)
        if value.den.is_one():
            self.rules.insert(0, value.field.gens[name] ** order - value.num)
        return bool(value.den.is_one())

    def __call__(self, value: Rational) -> Rational:
        """With the branches chosen and the numbers put in."""
        value = value.substitute(self.branches)
        return Rational(value.field, value.num.subs(self.numbers), value.den.subs(self.numbers))

    def reduce(self, poly: Poly) -> Poly:
        """With the rules applied, such as i² = -1."""
        return reduce(lambda rest, rule: rest % rule, self.rules, poly)

    def polynomials(self) -> Iterator[Rational]:
        """The factors of the relation, in x = μ."""
        field = self.derivation.field
        stepper = self.derivation.stepper
        x = field.gen("x")
        y = field.gen("y")
        for factor in characteristic_factors(self.derivation):
            parts = [self(part) for part in factor]
            if parts[-1].vanishes():
                raise InputError("the system is singular for these parameters.")
            if stepper:
                yield resultant(parts, self(stepper.polynomial(x, y * field(DT))).numerator)
            else:
                yield horner(parts, x).numerator


def characteristic_factors(derivation: Derivation) -> list[Coefficients]:
    """Return the factors of the dispersion relation: in ω for a method of lines, and else in μ.

    They are written in the phase angles θ of the Brillouin zone, so -π ≤ θ ≤ π is a whole period.
    """
    field = derivation.field
    factors = (derivation.space if derivation.stepper else derivation.full).factors
    if not any(_has_half_angles(factors, axis.w) for axis in field.axes):
        return factors
    periods = zip(field.axes, eigenproblem(derivation).domain.periods, strict=True)
    in_phase_angles = {axis.w: field.gen(axis.w) ** period for axis, period in periods}
    return [[part.substitute(in_phase_angles) for part in factor] for factor in factors]


def half_cell_mixed(derivation: Derivation, w: str = "w") -> bool:
    """Return whether a factor holds both whole and half angles, as on a staggered grid."""
    return _has_half_angles(characteristic_factors(derivation), w)


def _has_half_angles(factors: Iterable[Coefficients], w: str) -> bool:
    """Return whether a factor has both even and odd powers of w = exp(iθ/2)."""
    polys = (horner(factor, factor[0].field.gen("x")) for factor in factors)
    return any(any(p.coefficients(w)[wave_span(p, w)[0] + 1 :: 2]) for p in polys)


def is_costly(derivation: Derivation) -> bool:
    """Whether the conditions are too large to be formed exactly in a second or so."""
    stepper = derivation.stepper
    x = derivation.field.gen("x")
    for factor in characteristic_factors(derivation):
        size = len(factor) - 1
        poly = horner(factor, x)
        roots = size
        in_step = poly.degree("dt")
        if stepper:
            roots = size * (len(stepper.levels) - 1)
            in_step = roots * (max(map(len, stepper.levels)) - 1)
        low, high = wave_span(poly)
        terms = (2 * in_step) ** 2 * size * (high - low) // 2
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
    every = []
    if polys is None:
        polys = point.polynomials()
    for poly in polys:
        for axis, side in zip(point.derivation.field.axes, sides, strict=True):
            poly = _in_tangents(poly, axis, side, point)
        every += conditions_of(poly, point)
    return every


def _in_tangents(poly: Rational, axis: Axis, side: int, point: Specialisation) -> Rational:
    """exp(iθ) is (1 + it)/(1 - it). With half angles, exp(iθ/2) is (1 + t + it)/(1 + t - it)."""
    field = poly.field
    is_mixed = half_cell_mixed(point.derivation, axis.w)
    t = field.gens[axis.s]
    real = 1 + t if is_mixed else t**0
    imaginary = field.gens["i"] * t * side
    lowest, _ = wave_span(poly, axis.w)
    total = field.ring.constant(0)
    below = field.ring.constant(1)
    for part in reversed(poly.coefficients(axis.w)[lowest :: 1 if is_mixed else 2]):
        total = point.reduce(total * (real + imaginary) + part.num * below)
        below = point.reduce(below * (real - imaginary))
    return field(total)


def region_conditions(point: Specialisation, on_axis: bool) -> list[Poly]:
    """The integrator's own conditions, as polynomials in s = Re z and c = Im z.

    The imaginary axis has its own, since a method such as leapfrog is stable only there.
    """
    field = point.derivation.field
    stepper = point.derivation.stepper
    assert stepper is not None
    z = field.gen("i") * field.gen("c")
    if not on_axis:
        z += field.gen("s")
    poly = point(stepper.polynomial(field.gen("x"), z))
    return conditions_of(field(point.reduce(poly.num)), point)


class _Complex(NamedTuple):
    """A coefficient, as two real polynomials."""

    real: Poly
    imaginary: Poly


def conditions_of(poly: Rational, point: Specialisation) -> list[Poly]:
    """Those of one polynomial in x = μ, whose generators other than i are real."""
    parts = []
    for part in poly.coefficients("x"):
        imaginary, real = divmod(part.num, poly.field.gens["i"])
        parts.append(_Complex(real, imaginary))
    return [condition.subs(point.approximations) for condition in _schur_cohn(parts, point)]


def _schur_cohn(parts: list[_Complex], point: Specialisation) -> Iterator[Poly]:
    """Lower the degree by one at a time. Roots may lie on the circle.

    With p* the polynomial mirrored in the circle, the next one is (p*(0) p - p(0) p*)/μ. If that is
    0, the roots come in mirror pairs, and the derivative of p is the next one.
    """
    while len(parts) > 1:
        a, b = parts[-1]
        c, d = parts[0]
        lower = [
            _Complex(
                point.reduce(a * p + b * q - c * r - d * s),
                point.reduce(a * q - b * p - d * r + c * s),
            )
            for (p, q), (r, s) in zip(parts[1:], parts[-2::-1], strict=True)
        ]
        margin = lower[-1].real  # |leading coefficient|² - |constant one|²
        if not margin.is_zero():
            yield margin
        elif any(not half.is_zero() for part in lower for half in part):
            yield margin - 1  # the roots' product is on the circle, but not each root
            return
        else:
            lower = [_Complex(p * n, q * n) for n, (p, q) in enumerate(parts[1:], 1)]
        parts = _primitive(lower) if len(lower) > 1 else lower


def _primitive(parts: list[_Complex]) -> list[_Complex]:
    """Without their common factor, which would double in length at each stage."""
    halves = [half for part in parts for half in part if not half.is_zero()]
    common = reduce(lambda one, two: one.gcd(two), halves, halves[0] * 0)
    common *= halves[0].leading_coefficient()
    return [_Complex(real / common, imaginary / common) for real, imaginary in parts]


def _rounded(value: sp.Expr) -> sp.Rational:
    """A fraction near a real number."""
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
    numbers_of_atoms = {
        atom: form.xreplace(rounded).xreplace(values) for atom, form in forms.items()
    }
    return {atom: number for atom, number in numbers_of_atoms.items() if number.is_Rational}


def _rational_root(value: Fraction, order: int) -> sp.Rational:
    """Exact if it is rational, and else rounded."""
    top, bottom = (sp.integer_nthroot(abs(n), order) for n in value.as_integer_ratio())
    if top[1] and bottom[1]:
        return sp.Rational(top[0], bottom[0]) * (-1 if value < 0 else 1)
    return sp.Rational(sp.Float(sp.Rational(value), _ROOT_DIGITS) ** sp.Rational(1, order))


def _fmpq(value: sp.Rational) -> flint.fmpq:
    """The same fraction in FLINT."""
    return flint.fmpq(int(value.p), int(value.q))
