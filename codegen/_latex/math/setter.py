"""Formulas to markup in which no unbreakable piece is wider than a limit.

A line can break at any operator, but never inside a fraction, a root or a pair of \\left and
\\right. So those are kept short here, and `breaking` or TeX itself then chooses the lines.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

from .tree import (
    Call,
    Formula,
    Matrix,
    Named,
    Power,
    Product,
    Root,
    Sum,
    Using,
    signed,
)
from .widths import width

_TALL = re.compile(r"\\t?frac|\\sqrt|\^")
TIMES = r"\*"  # TeX may break a product here, and then shows a multiplication sign
AFTER_COMMA = r"\allowbreak"
_SMALL = 2.5
_LETTERS = "PQWYV"


class Glossary:
    """The named factors of one set of fragments, so that a name means one thing throughout."""

    def __init__(self, taken: Collection[str]) -> None:
        free = (a for a in _LETTERS if not any(symbol.startswith(a) for symbol in taken))
        self._letter = next(free, r"\Xi")
        self._symbols: dict[Formula, str] = {}

    def symbol(self, definition: Formula) -> str:
        return self._symbols.setdefault(definition, f"{self._letter}_{{{len(self._symbols) + 1}}}")


class Setter:
    """With no glossary, a piece that is too wide is written as a power, which can break."""

    def __init__(self, glossary: Glossary | None = None) -> None:
        self.glossary = glossary
        self._used: dict[str, Formula] = {}

    def definitions(self, limit: float) -> Iterator[tuple[str, str]]:
        """The symbol and the value of each name that has been used, and of those that they use."""
        done: set[str] = set()
        while pending := [symbol for symbol in self._used if symbol not in done]:
            done.add(pending[0])
            yield pending[0], self(self._used[pending[0]], limit)

    def __call__(self, formula: Formula, limit: float = math.inf) -> str:
        match formula:
            case Sum(terms):
                text = " ".join(f"{sign} {self._factor(term, limit)}" for sign, term in terms)
                return text[2:] if text[0] == "+" else re.sub("^- ", "-", text)
            case Product(above, below):
                return self._fraction(above, below, limit) if below else self._row(above, limit)
            case Power(base, exponent):
                return f"{self._base(base, limit - width(exponent))}^{{{exponent}}}"
            case Root(radicand):
                if (fits := _fits(formula, limit)) or self.glossary:
                    return rf"\sqrt{{{self(radicand if fits else Named(None, radicand))}}}"
                return self(Power(radicand, "1/2"), limit)
            case Call(function, (angle,), True):
                return f"{function} " + self(angle).replace(r"\frac", r"\tfrac")
            case Using(inner_formula, definitions):
                self._used |= {one.symbol: one.definition for one in definitions if one.symbol}
                return self(inner_formula, limit)
            case Call(function, arguments):
                room = limit - width(function) - 1
                texts = [self(argument, room) for argument in arguments]
                inner = (
                    ", " if sum(map(width, texts)) + len(texts) <= room else f",{AFTER_COMMA} "
                ).join(texts)
                if function == "|":
                    return _enclosed(inner, limit, "||")
                return function + _enclosed(inner, room + 1)
            case Matrix(rows):
                cells = (" & ".join(map(self._entry, row)) for row in rows)
                gap = (
                    r" \\[2ex] "
                    if any(r"\frac" in self(e) for row in rows for e in row)
                    else r" \\ "
                )
                return rf"\begin{{pmatrix}} {gap.join(cells)} \end{{pmatrix}}"
            case Named(symbol, definition):
                if symbol is None or self._used.get(symbol, definition) != definition:
                    if self.glossary is None:
                        return self._factor(definition, limit)
                    symbol = self.glossary.symbol(definition)
                self._used[symbol] = definition
                return symbol
        return formula

    def _entry(self, formula: Formula) -> str:
        text = self(formula)
        return r"\displaystyle " * (r"\frac" in text) + text

    def _factor(self, formula: Formula, limit: float) -> str:
        if isinstance(formula.formula if isinstance(formula, Using) else formula, Sum):
            return _enclosed(self(formula, limit - 0.8), limit)
        return self(formula, limit)

    def _base(self, formula: Formula, limit: float) -> str:
        if isinstance(formula, Named) and formula.symbol is None and self.glossary is None:
            return self._base(formula.definition, limit)
        text = self(formula, limit - 0.8)
        simple = isinstance(formula, str | Named) and not re.search(
            r"[\^'+-]|frac|\\(sin|cos|tan)", text
        )
        return text if simple else _enclosed(text, limit)

    def _row(self, factors: Sequence[Formula], limit: float) -> str:
        breaks = len(factors) > 1 and not _fits(Product(tuple(factors)), limit)
        # A small last factor, such as Δx², stays with the one before it.
        tail = natural_width(factors[-1]) if breaks else math.inf
        room = limit - tail if tail < _SMALL else limit
        texts = [
            self._factor(factor, room if n == len(factors) - 2 else limit)
            for n, factor in enumerate(factors)
        ]
        row = texts[0] if texts else "1"
        for n, (before, text) in enumerate(itertools.pairwise(texts), 2):
            loose = breaks and not (n == len(texts) and tail < _SMALL)
            joint = _between(before, text)
            row += joint + (f" {TIMES} " if loose and joint != r" \cdot" else " ") + text
        return row

    def _side(self, factors: Sequence[Formula]) -> str:
        return self(factors[0]) if len(factors) == 1 else self._row(factors, math.inf)

    def _fraction(self, above: Sequence[Formula], below: Sequence[Formula], limit: float) -> str:
        def fits(factors: Sequence[Formula]) -> bool:
            side = factors[0] if len(factors) == 1 else Product(tuple(factors))
            return _fits(side, limit - 0.25)

        above, below = list(above), list(below)
        after: list[Formula] = []
        while above and not fits(above):
            after.insert(0, above.pop())
        while below and not fits(below):
            widest = max(range(len(below)), key=lambda n: natural_width(below[n]))
            factor = below[widest]
            base, exponent = (
                (factor.base, factor.exponent) if isinstance(factor, Power) else (factor, "1")
            )
            if self.glossary and not isinstance(base, str | Named):
                named = Named(None, base)
                below[widest] = named if exponent == "1" else Power(named, exponent)
            else:
                inverse = Power(base, f"-{exponent}") if exponent.isdigit() else Power(factor, "-1")
                after.append(inverse)
                del below[widest]
        front = [rf"\frac{{{self._side(above)}}}{{{self._side(below)}}}"] if below else above
        return self._row([*front, *after], limit)


@lru_cache(maxsize=4096)
def natural_width(formula: Formula) -> float:
    """On one line, with nothing broken."""
    return width(Setter(Glossary(()))(formula))


def slashed(formula: Formula) -> str:
    """A small fraction on one line, as in an exponent."""
    sign, rest = signed(formula)
    if isinstance(rest, Product) and len(rest.below) == 1:
        return sign.strip("+") + "/".join(
            Setter()(Product(side)) for side in (rest.above, rest.below)
        )
    return Setter()(formula)


def _fits(formula: Formula, limit: float) -> bool:
    return limit == math.inf or natural_width(formula) <= limit


def _enclosed(inner: str, limit: float, pair: str = "()") -> str:
    if width(inner) + 1.2 > limit:
        return rf"\Bigl{pair[0]} {inner} \Bigr{pair[1]}"
    if _TALL.search(inner):
        return rf"\left{pair[0]} {inner} \right{pair[1]}"
    return f"{{{pair[0]}{inner}{pair[1]}}}"


def _between(before: str, text: str) -> str:
    """What keeps two factors from reading as one."""
    if text[0].isdigit() or (before[-1].isdigit() and text.startswith(r"\frac")):
        return r" \cdot"
    spaced = re.search(r"\\(sqrt|sin|cos|tan|mathit)", before) or r"\mathit" in text
    return r" \," if spaced and not re.match(r"\\(sin|cos|tan|left)", text) else ""
