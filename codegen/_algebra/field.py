"""Rational functions over the rationals, with SymPy expressions on the way in and out.

Whatever is not rational, such as sqrt(2) or max(0, U), becomes one more generator: an atom.
FLINT does the arithmetic, since SymPy's multivariate gcd and factoring take minutes here.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint
import sympy as sp

from .._locks import cached_property
from ..errors import SchemeError
from . import radicals, zero
from .axes import DT, Axis, axes_of
from .rational import Poly, Rational
from .regimes import PIECEWISE

_VARIABLES = {"x": sp.Dummy("x"), "y": sp.Dummy("y")}  # of polynomials


class Field:
    """The smallest field of rational functions that holds the given expressions."""

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        self._sources = list(expressions)
        self.axes = axes_of(sp.Tuple(*self._sources))
        steps = (
            {a.k: a.wavenumber for a in self.axes} | {a.d: a.step for a in self.axes} | {"dt": DT}
        )
        self._root_orders: dict[sp.Symbol, int] = dict.fromkeys(steps.values(), 1)
        self._atoms: dict[sp.Expr, None] = {}
        seen: set[sp.Expr] = set()
        for expression in self._sources:
            self._scan(expression, seen)
        # An atom comes before those inside it, so that its power leads its relation.
        atoms = sorted(self._atoms, key=lambda a: (-_depth(a), str(a.func), sp.default_sort_key(a)))
        symbols = sorted(self._root_orders.keys() - {*steps.values()}, key=str)
        self.atoms = {f"a{n}": atom for n, atom in enumerate(atoms)}
        named = steps | {f"p{n}": s for n, s in enumerate(symbols)}
        # With g = r², sqrt(g) needs no relation and factoring stays unique.
        roots = {name: s ** sp.Rational(1, self._root_orders[s]) for name, s in named.items()}
        self._standing = {"i": sp.I, **_circular(self.axes), **_VARIABLES}
        self._standing |= {a.w: sp.exp(sp.I * a.theta / 2) for a in self.axes}
        self.meanings: dict[str, sp.Expr] = {**self.atoms, **self._standing, **roots}
        self.ring = flint.fmpq_mpoly_ctx.get(tuple(self.meanings), "lex")
        self.gens: dict[str, Poly] = dict(zip(self.meanings, self.ring.gens(), strict=True))
        self._name_of = {value: name for name, value in (*named.items(), *self.atoms.items())}
        self._converted: dict[sp.Expr, Rational] = {}
        self.tidied: dict[str, sp.Expr] = {}  # the same factors turn up in term after term

    def _scan(self, expression: sp.Expr, seen: set[sp.Expr]) -> None:
        if expression in seen or expression.is_Rational or expression is sp.I:
            return
        seen.add(expression)
        if expression.is_Symbol:
            self._root_orders.setdefault(expression, 1)
            return
        if _half_angles(expression, self.axes) is not None:
            return
        for arg in expression.args:
            self._scan(arg, seen)
        if expression.is_Add or expression.is_Mul:
            return
        if expression.is_Pow and expression.exp.is_Rational:
            base, order = expression.base, expression.exp.q
            if base.is_Symbol and base.is_positive:
                self._root_orders[base] = math.lcm(self._root_orders[base], order)
            if order == 1 or (base.is_Symbol and base.is_positive):
                return
            if (roots := radicals.prime_roots(expression)) is not None:
                self._atoms |= dict.fromkeys(roots)
                return
            expression = sp.Pow(base, sp.Rational(1, order), evaluate=False)
        if expression.has(sp.I) or (expression.is_number and not expression.is_real):
            raise SchemeError(
                f"cannot use {expression}: roots, logarithms, min and max take real arguments only."
            )
        self._atoms[expression] = None

    def extended(self, expressions: Iterable[sp.Expr]) -> Field:
        new = [expression for expression in expressions if expression not in self._converted]
        if not new:
            return self
        wider = Field([*self._sources, *new])
        return self if wider.meanings == self.meanings else wider

    def adopt(self, value: Rational) -> Rational:
        """The same value in this field, which must extend the value's own."""
        if value.field is self:
            return value
        images = [
            self.gens[name] if name in value.field._standing else self(meaning).num
            for name, meaning in value.field.meanings.items()
        ]
        return Rational(self, *(p.compose(*images, ctx=self.ring) for p in (value.num, value.den)))

    def wave(self, counts: Iterable[int]) -> Rational:
        """exp(i Σ count θ/2), with a count for each axis."""
        pairs = zip(self.axes, counts, strict=True)
        return math.prod((self.gen(axis.w) ** count for axis, count in pairs), start=self(1))

    def gen(self, name: str) -> Rational:
        return Rational(self, self.gens[name])

    def __call__(self, value: Any) -> Rational:
        """Convert a number, a polynomial of this field or a SymPy expression."""
        if isinstance(value, Rational):
            return value
        if isinstance(value, flint.fmpq_mpoly):
            return Rational(self, value)
        if isinstance(value, int | Fraction | flint.fmpq | sp.Rational):
            number = flint.fmpq(int(value.numerator), int(value.denominator))
            return Rational(self, self.ring.constant(number))
        if value not in self._converted:
            self._converted[value] = self._convert(value)
        return self._converted[value]

    def _convert(self, expression: sp.Expr) -> Rational:
        if expression is sp.I:
            return self.gen("i")
        if expression.is_Add:
            return sum((self(arg) for arg in expression.args), self(0))
        if expression.is_Mul:
            return math.prod((self(arg) for arg in expression.args), start=self(1))
        if (counts := _half_angles(expression, self.axes)) is not None:
            wave = self.wave(counts)
            if isinstance(expression, sp.exp):
                return wave
            cos, sin = (wave + 1 / wave) / 2, (1 / wave - wave) * self.gen("i") / 2
            return {sp.cos: cos, sp.sin: sin}.get(expression.func) or sin / cos
        base, exponent = expression.args if expression.is_Pow else (expression, sp.S.One)
        if not exponent.is_Rational:
            return self.gen(self._name_of[expression])
        if base.is_Symbol and (power := exponent * self._root_orders[base]).is_Integer:
            return self.gen(self._name_of[base]) ** int(power)
        if not expression.is_Pow:
            return self.gen(self._name_of[expression])
        if exponent.is_Integer:
            return self(base) ** int(exponent)
        roots = radicals.prime_roots(expression) or {
            sp.Pow(base, sp.Rational(1, exponent.q), evaluate=False): exponent.p
        }
        return math.prod((self.gen(self._name_of[r]) ** n for r, n in roots.items()), start=self(1))

    @property
    def polynomial_in_step(self) -> bool:
        """Whether Δt is under no root and inside no function."""
        return self.meanings["dt"] == DT and not any(atom.has(DT) for atom in self.atoms.values())

    @cached_property
    def piecewise(self) -> set[str]:
        """The generators that stand for a min, max, abs or sign."""
        return {name for name, atom in self.atoms.items() if isinstance(atom, PIECEWISE)}

    @cached_property
    def opaque(self) -> set[str]:
        """The other atoms, without the algebraic constants if all their relations are known."""
        return self.atoms.keys() - self.piecewise - (self._constants or {}).keys()

    @cached_property
    def _constants(self) -> dict[str, Rational] | None:
        """The minimal polynomial of each algebraic constant, over those after it."""
        found = {name: atom for name, atom in self.atoms.items() if radicals.is_algebraic(atom)}
        if radicals.are_unrelated(list(found.values())):
            return {name: self.gen(name) ** a.exp.q - a.base for name, a in found.items()}
        if (rules := radicals.minimal_polynomials(tuple(found.values()))) is None:
            return None
        images = [self.gens[name] for name in found]
        pairs = zip(found, rules, strict=True)
        return {name: self(rule.compose(*images, ctx=self.ring)) for name, rule in pairs}

    simplest = staticmethod(zero.simplest)

    def power_relation(self, name: str) -> tuple[int, Rational] | None:
        """(n, v) if the atom obeys atom^n = v, where v has no such power of it."""
        atom = self.atoms[name]
        if self._constants and (rule := self._constants.get(name)) is not None:
            order = rule.degree(name)
            return order, self.gen(name) ** order - rule
        if atom.is_Pow and atom.exp.is_Rational:
            return atom.exp.q, self(atom.base)
        if isinstance(atom, sp.Abs):
            return 2, self(atom.args[0]) ** 2
        if isinstance(atom, sp.cos) and sp.sin(*atom.args) in self._name_of:
            return 2, 1 - self(sp.sin(*atom.args)) ** 2
        return (2, self(1)) if isinstance(atom, sp.sign) else None

    @cached_property
    def relations(self) -> list[tuple[str, int, Rational, Poly | None]]:
        """Each rule name^n = v, and the same as a polynomial if v is one."""
        found = [(name, self.power_relation(name)) for name in self.atoms] + [("i", (2, self(-1)))]
        return [
            (
                name,
                order,
                value,
                self.gens[name] ** order - value.num if value.den.is_one() else None,
            )
            for name, rule in found
            for order, value in ([rule] if rule else [])
        ]

    def branch(self, name: str, values: Mapping[sp.Symbol, Any]) -> sp.Expr:
        """What a piecewise atom equals at the given values."""
        atom = self.atoms[name]
        numbers = [sp.re(sp.N(arg.xreplace(values), 30, chop=True)) for arg in atom.args]
        return _choose(atom, numbers)

    def expression(self, poly: Poly, forms: Mapping[sp.Expr, sp.Expr] | None = None) -> sp.Expr:
        """A polynomial as a plain SymPy sum. `forms` gives other ways to write some atoms."""
        meanings = [forms.get(m, m) if forms else m for m in self.meanings.values()]
        return sp.Add(
            *(
                sp.Mul(
                    sp.Rational(int(c.p), int(c.q)),
                    *(m ** int(e) for m, e in zip(meanings, exponents, strict=True) if e),
                )
                for exponents, c in poly.terms()
            )
        )


def is_zero(expression: sp.Expr) -> bool:
    if expression.is_Atom:
        return bool(expression == 0)
    value = Field([expression])(expression)
    return not zero.is_plainly_nonzero(value) and value.vanishes()


def factored(expression: sp.Expr) -> sp.Expr:
    """In lowest terms and in factors, if that is shorter: so √(a² + 2a + 1) can become |a + 1|."""
    if expression.is_Atom or expression.has(sp.I):
        return expression
    field = Field([expression])
    number, factors = field(expression).reduced().factors()
    parts = (field.expression(factor.num) ** power for factor, power in factors)
    return min(expression, sp.Mul(field.expression(number.num), *parts), key=sp.count_ops)


def _choose(atom: sp.Expr, numbers: list[Any]) -> sp.Expr:
    if isinstance(atom, sp.Max | sp.Min):
        return atom.args[numbers.index((max if isinstance(atom, sp.Max) else min)(numbers))]
    sign = sp.Integer(1 if numbers[0] >= 0 else -1)
    return sign * atom.args[0] if isinstance(atom, sp.Abs) else sign


def _depth(expression: sp.Expr) -> int:
    return 1 + max((_depth(arg) for arg in expression.args), default=0)


def _circular(own: Iterable[Axis]) -> dict[str, sp.Expr]:
    return {n: f(axis.theta / 2) for axis in own for n, f in ((axis.c, sp.cos), (axis.s, sp.sin))}


def _half_angles(expression: sp.Expr, own: Sequence[Axis]) -> list[int] | None:
    """Each m, if this is a circular function of Σ mθ/2."""
    if not isinstance(expression, sp.sin | sp.cos | sp.tan | sp.exp):
        return None
    angle = 2 * expression.args[0] / (sp.I if isinstance(expression, sp.exp) else 1)
    if len(own) == 1:
        counts = [angle / own[0].theta]
    else:
        angle = sp.expand(angle)
        counts = [angle.coeff(axis.wavenumber) / axis.step for axis in own]
        if angle != sum(count * axis.theta for count, axis in zip(counts, own, strict=True)):
            return None
    return list(map(int, counts)) if all(c.is_Integer and abs(c) < 256 for c in counts) else None
