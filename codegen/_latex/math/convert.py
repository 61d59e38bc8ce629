"""SymPy expressions to formulas: factors in the usual order, and sums by rising powers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from ..._algebra.axes import CELL_SIZES, DT, DX, WAVENUMBERS, K
from .notation import Notation
from .setter import Setter, natural_width, slashed
from .tree import (
    Call,
    Formula,
    Named,
    Power,
    Product,
    Root,
    Sum,
    added,
    terms_of,
    times,
)

_CIRCULAR = {sp.sin: r"\sin", sp.cos: r"\cos", sp.tan: r"\tan"}
_CALLS = {
    **_CIRCULAR,
    sp.exp: r"\exp",
    sp.log: r"\log",
    sp.Max: r"\max",
    sp.Min: r"\min",
    sp.Abs: "|",
    sp.sign: r"\operatorname{sgn}",
    sp.re: r"\operatorname{Re}",
    sp.im: r"\operatorname{Im}",
}
_SHORT = 6  # ems: what may stand in an exponent, or after sin without brackets
_LONGEST_NUMBER = 15

_OURS = {**dict.fromkeys(WAVENUMBERS, 0), **dict.fromkeys(CELL_SIZES, 1), DT: 2}


class Converter:
    """`names` has the formula of each expression met so far, and of each symbol of ours."""

    def __init__(self, notation: Notation, constants: Mapping[str, sp.Expr]) -> None:
        self.notation = notation
        self.names: dict[sp.Expr, Formula] = {}
        self._constants = {
            value: name for name, value in constants.items() if isinstance(value, sp.Max | sp.Min)
        }

    def __call__(self, expression: sp.Expr) -> Formula:
        if expression not in self.names:
            self.names[expression] = self._converted(expression)
        return self.names[expression]

    def _converted(self, expression: sp.Expr) -> Formula:
        if expression.is_Add:
            terms = [term for term in expression.args if term != 0]
            return added(*map(self, _positive_first(sorted(terms, key=_term_order))))
        if expression.is_Mul or expression.is_Rational or _is_rational_power(expression):
            return self._product(expression)
        return self._atom(expression)

    def series(self, terms: Sequence[tuple[sp.Expr, sp.Expr]], more: bool = False) -> Formula:
        """Coefficients and their powers in the given order, and if there is `more`, dots."""
        formulas = [
            self(c * power)
            if power == 1 or c.has(*CELL_SIZES[1:])
            else times(self(c), *self._steps(power))
            for c, power in terms
        ]
        total = added(*formulas)
        return Sum((*terms_of(total), ("+", r"\cdots"))) if more else total

    def _steps(self, power: sp.Expr) -> list[Formula]:
        """Δx² Δt⁻¹, so that no second fraction follows a coefficient."""
        exponents = power.as_powers_dict()
        return [self._power(step, exponents[step]) for step in (DX, DT) if step in exponents]

    def _atom(self, expression: sp.Expr) -> Formula:
        if expression.is_Symbol:
            return self.notation[expression.name]
        if expression.is_Atom:
            spelling = {sp.I: "i", sp.E: "e", sp.pi: r"\pi"}.get(expression)
            return self.notation.own(spelling) if spelling else sp.latex(expression)
        if expression.is_Pow or isinstance(expression, sp.exp):
            base, exponent = expression.as_base_exp()
            if natural_width(self(exponent)) <= _SHORT:
                return Power(self(base), slashed(self(exponent)))
            return Call(r"\exp", (self(exponent * sp.log(base)),))
        if expression.func in _CIRCULAR:
            return self._circular(expression, "")
        function = _CALLS.get(expression.func, rf"\operatorname{{{expression.func}}}")
        call = Call(function, tuple(map(self, sorted(expression.args, key=_term_order))))
        if expression in self._constants:
            return Named(self.notation[self._constants[expression]], call)
        return Named(None, call) if isinstance(expression, sp.Max | sp.Min) else call

    def _circular(self, expression: sp.Expr, power: str) -> Formula:
        function, (angle,) = _CIRCULAR[expression.func] + power, expression.args
        if angle.is_Add or natural_width(self(angle)) > _SHORT or angle.atoms(sp.Function):
            return Call(function, (self(angle),))
        return f"{function} " + Setter()(self(angle)).replace(r"\frac", r"\tfrac")

    def _product(self, expression: sp.Expr) -> Formula:
        number, factors = sp.S.One, []
        for factor in _factors(expression):
            if factor.is_Rational:
                number *= factor
            else:
                factors.append(factor.args if _is_rational_power(factor) else (factor, sp.S.One))
        # With a sum under a root below the bar, all the roots become one: k √(3gH/(3 + H²k²)).
        roots = [(base, e) for base, e in factors if e.q == 2 and base.is_positive]
        after: list[Formula] = []
        if any(base.is_Add and e < 0 for base, e in roots):
            factors = [(b, e - sp.sign(e) / 2 if (b, e) in roots else e) for b, e in factors]
            sides = (
                self._side(1, [(b, sp.S.One) for b, e in roots if e * sign > 0]) for sign in (1, -1)
            )
            after = [Root(Product(*map(tuple, sides)))]
        # √g/√H is √(gH)/H, so that a speed such as √(gH) keeps its look.
        halves = [(b, e) for b, e in factors if e.q == 2 and b.is_positive and b.is_Symbol]
        if any(e > 0 for _, e in halves):
            for base, e in (pair for pair in halves if pair[1] < 0):
                factors.remove((base, e))
                factors += [(base, sp.S.Half), (base, e - sp.S.Half)]
        tall = [
            (b, e)
            for b, e in factors
            if e == sp.S.Half and b.as_numer_denom()[1] != 1 and not b.is_Add
        ]
        after += [Root(self(base)) for base, _ in tall]
        factors = [factor for factor in factors if factor not in tall]
        above, below = (
            self._side(abs(whole), [(base, e * sign) for base, e in factors if e * sign > 0])
            for whole, sign in ((number.p, 1), (number.q, -1))
        )
        if after and below:
            above, below = [Product(tuple(above), tuple(below)), *after], []
        elif after:  # a root behind sin kΔx would read as part of the angle
            waves = [
                f for f in above if isinstance(f, str) and f.startswith(tuple(_CIRCULAR.values()))
            ]
            above = [*(f for f in above if f not in waves), *after, *waves]
        formula = Product(tuple(above), tuple(below))
        plain = formula if below or len(above) > 1 else above[0] if above else "1"
        return Sum((("-", plain),)) if number < 0 else plain

    def _side(self, number: int, factors: list[tuple[sp.Expr, sp.Rational]]) -> list[Formula]:
        ranked: list[tuple[tuple[Any, ...], Formula]] = []
        rooted = []
        for base, exponent in sorted(factors, key=lambda pair: _factor_order(pair[0])):
            order = _factor_order(base)
            if exponent.q == 2:
                exponent -= sp.S.Half
                if base.is_positive and not base.is_Add:
                    rooted.append(self(base))
                else:
                    ranked.append(((max(order[0], 6), 1e9), Root(self(base))))
            if exponent:
                ranked.append((order, self._power(base, exponent)))
        if rooted:
            ranked.append(((3,), Root(rooted[0] if len(rooted) == 1 else Product(tuple(rooted)))))
        ranked.sort(key=lambda pair: pair[0][:2])
        return [*([_integer(number)] if number != 1 else []), *(formula for _, formula in ranked)]

    def _power(self, base: sp.Expr, exponent: sp.Rational) -> Formula:
        if exponent == 1:
            return self(base)
        if base.func in _CIRCULAR and exponent.is_Integer:
            return self._circular(base, f"^{{{exponent}}}")
        return Power(self(base), str(exponent))


def _factors(expression: sp.Expr) -> list[sp.Expr]:
    if not expression.is_Mul:
        return [expression]
    return [factor for arg in expression.args for factor in _factors(arg)]


def _is_rational_power(expression: sp.Expr) -> bool:
    return bool(expression.is_Pow and expression.exp.is_Rational)


def _integer(number: int) -> Formula:
    digits = str(number)
    head = digits.rstrip("0")
    if len(digits) - len(head) > 6:
        power = f"10^{{{len(digits) - len(head)}}}"
        return power if head == "1" else Product((_integer(int(head)), power))
    if len(digits) <= _LONGEST_NUMBER:
        return digits
    pieces = (digits[at : at + 5] for at in range(0, len(digits), 5))
    return r"\allowbreak ".join(pieces)


@lru_cache(maxsize=4096)
def _factor_order(base: sp.Expr) -> tuple[Any, ...]:
    """i, parameters, k, Δx, Δt, brackets, sines and cosines, and last the phase: g before H."""
    if base is sp.I:
        return 0, 0, ""
    if base in _OURS:
        return 4, _OURS[base], base.name
    if base.is_Dummy:  # a frequency or another symbol of ours
        return 4, 0.5, base.name
    if base.is_Atom:
        name = getattr(base, "name", "")
        return 2, bool(name) + name[:1].isupper(), name or str(base)
    if isinstance(base, sp.Max | sp.Min | sp.Abs | sp.sign):
        return 5, 0, sp.default_sort_key(base)
    if base.func in _CIRCULAR:
        return 7, base.func != sp.sin, sp.default_sort_key(base)
    return (
        (6, sp.count_ops(base), sp.default_sort_key(base))
        if base.is_Add
        else (8, 0, sp.default_sort_key(base))
    )


@lru_cache(maxsize=4096)
def _term_order(term: sp.Expr) -> tuple[Any, ...]:
    powers = {base: e for base, e in term.as_powers_dict().items() if e.is_Rational}
    waves = [wave for wave in term.atoms(*_CIRCULAR) if wave.has(*WAVENUMBERS)]
    angles = sorted(abs(wave.args[0].as_coeff_Mul()[0]) for wave in waves)
    steps = [powers.get(step, 0) for step in (DT, K, DX)]
    degree = sum(e for base, e in powers.items() if not base.is_number)
    rooted = any(not e.is_Integer for e in powers.values())
    names = [
        _factor_order(base) for base in sorted(powers, key=_factor_order) if not base.is_number
    ]
    return (
        term.has(sp.I),
        bool(waves),
        *steps,
        angles,
        rooted,
        degree,
        str(names),
        sp.default_sort_key(term),
    )


def _positive_first(terms: list[sp.Expr]) -> list[sp.Expr]:
    """a - b, not -b + a."""
    negative = [term.as_coeff_Mul()[0] < 0 for term in terms]
    return terms[::-1] if negative == [True, False] and not terms[1].has(sp.I) else terms
