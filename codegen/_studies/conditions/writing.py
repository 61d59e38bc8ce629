"""Clauses in the groups as a person would write them: with names, and as chains of inequalities."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

from ..._algebra.axes import CELL_SIZES, DT
from ..._algebra.field import is_zero
from ..._formulas.derivation import Derivation
from .clauses import Description, Literal
from .region import Region

Chain = tuple[sp.Expr, ...]  # a ≤ b ≤ c
Line = tuple[Chain, ...]  # it holds if any of them does, so never if there are none
NEVER: Line = ()
Terms = list[tuple[sp.Expr, sp.Expr, int]]  # each a number, times a group to a power


@dataclass(frozen=True)
class Group:
    """A dimensionless group: its letter, what that stands for, and its usual name if it has one."""

    symbol: sp.Symbol
    value: sp.Expr
    kind: str


@dataclass(frozen=True)
class Written:
    """All the `lines` must hold. Each of their chains has just two sides."""

    lines: Sequence[Line]
    groups: Sequence[Group]
    decimals: dict[sp.Float, sp.Expr] = field(default_factory=dict)  # each with its polynomial

    def in_full(self) -> list[Line]:
        """In the steps and the parameters."""
        values = {group.symbol: group.value for group in self.groups}
        return [
            tuple(tuple(side.xreplace(values) for side in chain) for chain in line)
            for line in self.lines
        ]


def written(derivation: Derivation, region: Region, found: Description) -> Written:
    """Only the groups that the clauses use get names."""
    pairs = zip(region.groups.names, region.groups.expressions, strict=True)
    values = [abs(value) if name in found.unsigned else value for name, value in pairs]
    literals = [literal for clause in found.clauses for literal in clause]
    used = [v for n, v in enumerate(values) if any(one.poly.degrees()[n] > 0 for one in literals)]
    groups = named_groups(derivation, used)
    by_value = {group.value: group.symbol for group in groups}
    symbols = [by_value.get(value, value) for value in values]
    lines = [tuple(_chain(one, symbols) for one in clause) for clause in found.clauses]
    decimals = {
        root: sp.Add(*_terms(literal, symbols))
        for literal in literals
        if literal.root is not None and (root := literal.exact_root).is_Float
    }
    return Written(lines, [group for group in groups if group.symbol != group.value], decimals)


def named_groups(derivation: Derivation, values: Sequence[sp.Expr]) -> list[Group]:
    """In the order in which they are read."""
    kinds = [_kind(derivation, value) for value in values]
    for n, value in enumerate(values):  # a multiple of the diffusion number is not that number
        ratios = (value / other for other in values if other != value)
        if kinds[n].letter == "r" and any(ratio.is_Symbol for ratio in ratios):
            kinds[n] = kinds[n]._replace(name="")
    return sorted(_named(values, kinds, {*derivation.known}), key=_in_reading_order)


def as_power_of_a_group(
    weight: sp.Expr, steps: sp.Expr, symbols: set[sp.Symbol]
) -> tuple[sp.Expr, sp.Expr, int]:
    """Return a term as a number, a group and the power of that group.

    The group has Δt once, if that takes no root of what may be negative.
    """
    number, rest = weight.as_independent(*symbols, as_Add=False)
    if rest.is_nonpositive:
        number = -number
        rest = -rest
    power = steps.as_coeff_exponent(DT)[1]
    if power.is_Integer and power > 1 and rest.is_nonnegative:
        return number, (rest * steps) ** (1 / power), int(power)
    return number, rest * steps, 1


def _in_reading_order(group: Group) -> str:
    """Those with a usual name come first."""
    name = str(group.symbol)
    return name if group.symbol != group.value and not name.startswith("sigma") else "~"


def _terms(literal: Literal, symbols: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Those of its polynomial, in the symbols of the groups."""
    return [
        sp.Rational(int(number.p), int(number.q))
        * sp.Mul(*(symbol ** int(power) for symbol, power in zip(symbols, powers, strict=False)))
        for powers, number in literal.poly.terms()
    ]


def _chain(literal: Literal, symbols: Sequence[sp.Expr]) -> Chain:
    """With each term on the side where it is positive."""
    if literal.root is not None:
        rising = literal.exact_root, symbols[literal.variable]
        return rising if literal.side > 0 else rising[::-1]
    terms = [literal.side * term for term in _terms(literal, symbols)]
    low = sp.Add(*(-term for term in terms if term.as_coeff_Mul()[0] < 0))
    high = sp.Add(*(term for term in terms if term.as_coeff_Mul()[0] > 0))
    return low, high


class _Kind(NamedTuple):
    """The usual letter of a group, its usual name if it has one, and its axis."""

    letter: str
    name: str = ""
    axis: str = ""


def _kind(derivation: Derivation, value: sp.Expr) -> _Kind:
    """Δt over the square of a cell size is a diffusion number.

    Over one cell size, it is the Courant number only with the `speed` of the file.
    """
    powers = value.as_powers_dict()
    speed = derivation.model.speed
    sizes = [size for size in CELL_SIZES if size in powers]
    if powers.get(DT) != 1 or len(sizes) != 1 or powers[sizes[0]] not in (-1, -2):
        return _Kind("sigma")
    axis = sizes[0].name[1]
    if powers[sizes[0]] == -2:
        return _Kind("r", "the diffusion number", axis)
    own = derivation.symbol.constant(speed) * DT / sizes[0] if speed else sp.S.Zero
    return _Kind("nu", "the Courant number" if is_zero(value**2 - own**2) else "", axis)


def _named(values: Sequence[sp.Expr], kinds: Sequence[_Kind], taken: set[str]) -> Iterator[Group]:
    """A lone parameter keeps its own name. The others get letters that are not `taken`."""
    for value, kind in zip(values, kinds, strict=True):
        if value.is_Symbol or (isinstance(value, sp.Abs) and value.args[0].is_Symbol):
            yield Group(value, value, "")
            continue
        letter = kind.letter
        name = kind.name
        if kinds.count(kind) > 1:
            letter += str(1 + len(taken & {f"{letter}{n}" for n in range(9)}))
        spellings = [letter, *(f"{letter}{n}" for n in range(2, 40))]
        if letter == "nu":
            spellings.insert(1, "C")
        if len({other.axis for other in kinds if other.letter == kind.letter}) > 1:
            spellings[0] = f"{letter}_{kind.axis}"
            name = name and f"{name} along {kind.axis}"
        spelling = next(one for one in spellings if one not in taken)
        taken.add(spelling)
        yield Group(sp.Symbol(spelling, real=True), value, name)


def chained(lines: Sequence[Line]) -> list[Line]:
    """Return the lines with common factors taken out, and joined into chains where they meet."""
    return _joined([tuple(_factored(*chain) for chain in line) for line in lines])


def _factored(low: sp.Expr, high: sp.Expr) -> Chain:
    """Return an inequality as a product against a number, if it then names each group once.

    So 2r ≤ 4rθ + 1 becomes r(1 - 2θ) ≤ 1/2. One with groups on one side only stays as it is.
    """
    if low.is_number or high.is_number:
        return low, high
    number, rest = (high - low).as_independent(*low.free_symbols, *high.free_symbols, as_Add=True)
    if not number or not rest.is_polynomial() or rest.has(sp.Float):
        return low, high
    product = sp.factor(rest)
    if any(product.count(symbol) > 1 for symbol in product.free_symbols):
        return low, high
    scale, factors = product.as_coeff_mul(*product.free_symbols)
    differences = [factor for factor in factors if is_a_difference(factor)]
    if len(factors) < 2 or not differences:
        return low, high
    product = sp.Mul(*factors)
    if scale * number > 0:  # the sign goes into a difference, so that the bound is positive
        product = product.xreplace({differences[0]: -differences[0]})
    bound = abs(number / scale)
    return (product, bound) if number > 0 else (bound, product)


def is_a_difference(factor: sp.Expr) -> bool:
    """Return whether it is a sum with a negative term."""
    return factor.is_Add and any(map(reads_as_negative, factor.args))


def reads_as_negative(term: sp.Expr) -> bool:
    """Return whether a product begins with a minus sign."""
    return bool(term.as_coeff_Mul()[0] < 0)


def _joined(lines: Sequence[Line]) -> list[Line]:
    """Return a ≤ 2r and r ≤ 1/2 as a ≤ 2r ≤ 1."""
    for one, other in itertools.permutations((line for line in lines if len(line) == 1), 2):
        (first,) = one
        (second,) = other
        if second[0].is_number:
            continue
        ratio = first[-1] / second[0]
        if ratio.is_Rational and ratio > 0 and (ratio == 1 or not second[-1].is_Float):
            joined = (*first, *(ratio * side for side in second[1:]))
            rest = [line for line in lines if line is not one and line is not other]
            return _joined([(joined,), *rest])
    return list(lines)
