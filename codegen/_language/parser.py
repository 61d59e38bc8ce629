"""Tokens to syntax trees, by recursive descent. No text is ever evaluated."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ..errors import LimitError, SchemeError
from . import limits
from .axes import AXES
from .indices import Index, Indexing
from .source import Text, suggestion
from .syntax import (
    DERIVATIVES,
    FUNCTIONS,
    HYPERBOLIC,
    IMPLICIT,
    RESERVED,
    Equation,
    Grid,
    Inequality,
    Known,
    Name,
    Node,
    Number,
    Operation,
    rewritten,
)
from .tokens import Token, statements

_RELATIONS = ("<", ">", "<=", ">=")
_SIGNIFICANT = 6  # a decimal of so many digits has been rounded


@dataclass(frozen=True)
class Context:
    """What a file has said of its notation."""

    steps: tuple[tuple[str, str], ...] = ()
    axes: str = "x"
    indexing: Indexing = Indexing()
    operators: Mapping[str, int] = field(default_factory=dict)  # each with its number of arguments
    respell: Callable[[list[Token]], list[Token]] = list  # turns scripts into brackets
    has_own_kx: bool = True  # else on one axis, kx is another name for k
    known: Mapping[str, str] = field(default_factory=dict)  # names of what varies along the grid
    first: str = ""  # the letter of the first axis
    end: str = ""  # in a boundary line, "left" or "right"
    here: Fraction = Fraction()  # and the point of that line


_PLAIN = Context()


def parse_equations(text: Text, context: Context = _PLAIN) -> list[Equation]:
    return [Parser(tokens, context).equation() for tokens in statements(text)]


def parse_expression(text: Text, context: Context = _PLAIN) -> Node:
    found = statements(text)
    if len(found) != 1:
        raise text.key.error(f"expected one expression, found {len(found)}.")
    parser = Parser(found[0], context)
    node = parser.sum()
    parser.expect("end")
    return node


def parse_inequalities(text: Text) -> list[Inequality]:
    """One a line. A chain such as 0 < a < 1 counts as its links."""
    found = []
    for tokens in statements(text):
        parser, spelt = Parser(tokens, _PLAIN), " ".join(tokens[0].line.text.split())
        spelt = " ".join(text.value.split()) if "\n" not in text.value.strip() else spelt
        left = parser.sum()
        if parser.next.kind not in _RELATIONS:
            raise parser.next.at.error("expected <, >, <= or >=. To give a value, use --set.")
        while parser.next.kind in _RELATIONS:
            relation, right = parser.take().kind, parser.sum()
            found.append(Inequality(left, relation, right, spelt))
            left = right
        parser.expect("end")
    return found


class Parser:
    """In the definition of an operator, its `arguments` may have an index for one axis alone."""

    def __init__(
        self, tokens: list[Token], context: Context, arguments: Collection[str] = ()
    ) -> None:
        self.tokens, self.position = context.respell(tokens), 0
        self._brackets = self._signs = 0  # that are open; a power counts as a sign
        self._is_in_index = False
        self.context, self.arguments = context, arguments
        steps = dict(context.steps)
        # Where k is a step, the wavenumber is kx.
        self._renamed = steps | ({"kx": "k"} if "k" in steps or not context.has_own_kx else {})
        if len(context.axes) > 1:
            self._renamed = {"Deltay": "dy", "Deltaz": "dz"} | steps

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, kind: str) -> None:
        if self.next.kind != kind:
            raise self.unexpected(kind)
        self.take()

    def at_decimal_comma(self) -> bool:
        around = self.tokens[self.position - 1 : self.position + 2]
        kinds = [token.kind for token in around]
        return kinds == ["number", ",", "number"] and around[2].offset == around[1].offset + 1

    def unexpected(self, wanted: str) -> SchemeError:
        token = self.next
        if self.at_decimal_comma():
            return token.at.error("this looks like a decimal comma. Write a point, as in 0.5.")
        if token.text in ("i", "I") and self.tokens[self.position - 1].kind == "number":
            return token.at.error("the imaginary unit is 1j. Write 2j for 2i; else insert '*'.")
        if token.kind in ("name", "number", "(", "{"):
            return token.at.error(f"an operator is missing before '{token.text}'. Insert '*'.")
        if token.kind == "end":
            return token.at.error(
                f"expected '{wanted}', but the line ends. To go on over several lines, "
                "put brackets round that side of the equation."
            )
        wanted = "the end of the line" if wanted == "end" else f"'{wanted}'"
        return token.at.error(f"expected {wanted}, found '{token.text}'.")

    def equation(self) -> Equation:
        left = self.sum()
        self.expect("=")
        right = self.sum()
        self.expect("end")
        return Equation(left, right)

    def sum(self) -> Node:
        first, terms = self.next, [self.product()]
        while self.next.kind in ("+", "-"):
            sign, term = self.take(), self.product()
            terms.append(term if sign.kind == "+" else Operation(sign.at, "neg", (term,)))
        return terms[0] if len(terms) == 1 else Operation(first.at, "+", tuple(terms))

    def product(self) -> Node:
        first, factors = self.next, [self.signed()]
        while self.next.kind in ("*", "/"):
            sign, factor = self.take(), self.signed()
            factors.append(factor if sign.kind == "*" else Operation(sign.at, "inv", (factor,)))
        return factors[0] if len(factors) == 1 else Operation(first.at, "*", tuple(factors))

    def signed(self) -> Node:
        if self.next.kind in ("+", "-"):
            sign, node = self.take(), self._after_a_sign()
            return node if sign.kind == "+" else Operation(sign.at, "neg", (node,))
        node = self.atom()
        if self.next.kind == "^":
            return Operation(self.take().at, "^", (node, self._after_a_sign()))
        return node

    def _after_a_sign(self) -> Node:
        self._signs += 1
        self._check_depth(self._signs - 1)  # the innermost of all the brackets may hold one more
        node = self.signed()
        self._signs -= 1
        return node

    def _in_brackets(self) -> Node:
        self._brackets += 1
        self._check_depth(self._brackets)
        node = self.sum()
        self._brackets -= 1
        return node

    def _check_depth(self, depth: int) -> None:
        if depth > limits.NESTING:
            raise self.next.at.error(
                f"nesting is past the limit of {limits.NESTING} levels.", LimitError
            )

    def atom(self) -> Node:
        token = self.next
        if token.kind == "end":
            raise self.unexpected("a value")
        self.take()
        if token.kind == "number":
            return _number(token)
        if token.kind in ("(", "{"):
            inner = self._in_brackets()
            self.expect(")" if token.kind == "(" else "}")
            return inner
        if token.kind != "name":
            hint = " Group with round brackets." if token.kind == "[" else ""
            if token.kind == "=":
                hint = " Write out the new level, as in q[n+1, j] = q[n, j] + ..."
            if token.kind == "_":
                raise token.at.error("cannot read '_' here. A name starts with a letter.")
            raise token.at.error(f"expected a value, found '{token.text}'.{hint}")
        is_operator = token.text in self.context.operators and self.next.kind == "("
        is_call = token.text in (*DERIVATIVES, IMPLICIT) and (
            token.text in RESERVED or self.next.kind == "("
        )
        if token.text in FUNCTIONS or is_call or is_operator:
            return self.call(token)
        if token.text in self.context.known and not self._is_in_index:
            return self.known(token)
        if self.next.kind == "(" and token.text == "minmod":
            return _minmod(self.call(token))
        if self.next.kind == "(" and self.context.known and token.text in (*HYPERBOLIC, "where"):
            return self.choice(token) if token.text == "where" else self.call(token)
        if self.next.kind == "(" and self.tokens[self.position + 1].text in ("t", *AXES):
            return self.at_a_point(token)
        if self.next.kind == "(":
            derivatives = [f"dd{axis}" for axis in "t" + self.context.axes]
            raise self.next.at.error(
                f"'{token.text}' is not a function. For a product, write '{token.text}*(...)'; "
                f"for a grid function, '{token.text}[{self.bracketed()}]'. "
                + suggestion(token.text, [*FUNCTIONS, *derivatives]).replace("Known", "Functions")
            )
        if self.next.kind == "[":
            return self.grid(token)
        return Name(token.at, self._renamed.get(token.text, token.text))

    def bracketed(self) -> str:
        """What stands in the round brackets that open here, if it looks like indices."""
        inside = itertools.takewhile(lambda t: t.kind != ")", self.tokens[self.position + 1 :])
        text = "".join(token.text for token in inside)
        return (
            text.replace(",", ", ") if re.fullmatch(r"([a-z]([-+][\d/]+)?,?){1,4}", text) else "j"
        )

    def call(self, name: Token) -> Operation:
        if self.next.kind != "(":
            raise name.at.error(f"'{name.text}' is a function. Write {name.text}(...).")
        self.take()
        count = self.context.operators.get(name.text)
        args, tight, several = (
            [self._in_brackets()],
            None,
            name.text in ("min", "max", "minmod") or bool(count),
        )
        while several and self.next.kind == ",":
            tight = self.unexpected(")") if self.at_decimal_comma() else tight
            self.take()
            args.append(self._in_brackets())
        self.expect(")")
        if tight and len(args) > 2:
            raise tight
        if count and len(args) != count:
            raise name.at.error(f"{name.text} takes {count} argument{'s' * (count > 1)}.")
        if several and not count and len(args) < 2:
            raise name.at.error(f"{name.text} takes two or more arguments.")
        return Operation(name.at, name.text, tuple(args))

    def choice(self, name: Token) -> Node:
        """where(a < j <= b, one, other)."""
        self.take()
        left, links = self._in_brackets(), []
        while self.next.kind in _RELATIONS:
            relation, right = self.take(), self._in_brackets()
            sides = (left, right) if "<" in relation.kind else (right, left)
            links.append(Operation(relation.at, relation.kind.replace(">", "<"), sides))
            left = right
        if not links:
            raise self.next.at.error("expected <, >, <= or >=, as in where(j < 60, 1, 2).")
        args: list[Node] = [Operation(name.at, "*", tuple(links)) if links[1:] else links[0]]
        for _ in range(2):
            self.expect(",")
            args.append(self._in_brackets())
        self.expect(")")
        return Operation(name.at, "where", tuple(args))

    def known(self, name: Token) -> Known:
        """With no index, it is at the point of the equation."""
        context, offset = self.context, self.context.here
        letter = context.first * (len(context.axes) > 1)
        if self.next.kind in ("[", "("):
            indices = self.indices() if self.next.kind == "[" else self.coordinates(name)
            spaces = [index for index in indices if not context.indexing.is_time(index[0])]
            along = [cells for own, cells in spaces if letter in ("", own)]
            if not along or along[0].denominator > 2:
                raise name.at.error(
                    f"'{name.text}' takes a whole or half index along the first axis. "
                    "Coefficients that vary along another axis, or in time, are not analysed."
                )
            offset = along[0]
        return Known(name.at, context.known[name.text], offset, letter)

    def grid(self, name: Token) -> Grid:
        is_argument = name.text in self.arguments
        return self.context.indexing.grid(name.at, name.text, self.indices(), is_argument)

    def indices(self) -> list[Index]:
        opening = self.take()
        indices = [self.index()]
        while self.next.kind == ",":
            if self.at_decimal_comma() and not self.context.end:  # u[n+1,0] is a value at an end
                raise self.unexpected("]")
            self.take()
            indices.append(self.index())
        if self.next.kind != "]":
            raise self.next.at.error(f"cannot read this index. {self.context.indexing.form}")
        self.take()
        return self._from_the_end(opening, indices) if self.context.end else indices

    def _from_the_end(self, opening: Token, indices: list[Index]) -> list[Index]:
        """In a boundary line, a number or N plus a number stands for the first letter."""
        end, first = self.context.end, self.context.first
        own, form = ("", "a number, as in u[-1]") if end == "left" else ("N", "N plus a number")
        letters = [letter for letter, _ in indices]
        spaces = [letter for letter in letters if not self.context.indexing.is_time(letter)]
        if spaces[:1] != [own] or {first, "", "N"} & {*spaces[1:]}:
            raise opening.at.error(
                f"at the {end} end, the index of the first axis is {form}. Other axes keep their "
                "letters, since corners are not analysed. For a ring, leave out the boundary."
            )
        return [(first if letter == own else letter, cells) for letter, cells in indices]

    def at_a_point(self, name: Token) -> Grid:
        is_argument = name.text in self.arguments
        return self.context.indexing.grid(name.at, name.text, self.coordinates(name), is_argument)

    def coordinates(self, name: Token) -> list[Index]:
        """u(x + dx, t) is u[x + 1, t]."""
        indices: list[Index] = []
        while not indices or self.next.kind == ",":
            self.take()
            start, terms = self.next, _summands(self._in_brackets())
            steps = f"d{start.text}", f"Delta{start.text}"
            offsets = [_in_steps(term, steps) for term in terms[1:]]
            if terms[0] != Name(start.at, start.text) or None in offsets:
                raise start.at.error(
                    "a point is a coordinate plus a multiple of its own step, as in "
                    f"{name.text}(x + dx/2, t - dt). For a product, write '{name.text}*(...)'."
                )
            indices.append((start.text, sum(filter(None, offsets), Fraction())))
        self.expect(")")
        return indices

    def index(self) -> tuple[str, Fraction]:
        renamed, self._renamed = self._renamed, {}
        outer = self._is_in_index, self._brackets, self._signs
        if self._is_in_index:
            raise self.next.at.error(f"cannot use this index. {self.context.indexing.form}")
        self._is_in_index, self._brackets, self._signs = True, 0, 0
        start, node = self.next, self.sum()
        self._renamed, (self._is_in_index, self._brackets, self._signs) = renamed, outer
        terms = _summands(node)
        letters = [term.name for term in terms if isinstance(term, Name)]
        offsets = [_rational(term) for term in terms if not isinstance(term, Name)]
        offset = sum(filter(None, offsets), Fraction())
        letters = letters or [""] * bool(self.context.end)
        if len(letters) != 1 or None in offsets:
            raise start.at.error(f"cannot use this index. {self.context.indexing.form}")
        return letters[0], offset


def _number(token: Token) -> Number:
    digits = token.text.removesuffix("j")
    exponent = digits.lower().partition("e")[2]
    if len(digits) > limits.NUMBER_LENGTH or abs(int(exponent or 0)) > limits.MAGNITUDE:
        raise token.at.error(
            f"this number is past the limit of {limits.NUMBER_LENGTH} digits "
            f"and of 10^±{limits.MAGNITUDE}.",
            LimitError,
        )
    places = len(digits.lower().partition("e")[0].partition(".")[2])
    last_place = Fraction(10) ** (int(exponent or 0) - places) if places else Fraction()
    rounding = _rounding(digits)
    if exponent and not rounding:  # 1.5e-5 is not printed to six places
        last_place = Fraction()
    return Number(token.at, Fraction(digits), digits != token.text, rounding, last_place)


def _rounding(digits: str) -> Fraction:
    """One unit of the last digit, which covers a decimal that was cut off too. 0 if it is exact."""
    mantissa, _, exponent = digits.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    count = len((whole + decimals).lstrip("0"))
    if count < _SIGNIFICANT or not decimals:
        return Fraction()
    unit = Fraction(10) ** (int(exponent or 0) - len(decimals))
    # A printed double also carries the errors of the arithmetic that made it.
    return max(unit, Fraction(digits) / 2**46) if 14 <= count <= 20 else unit


def _minmod(call: Operation) -> Node:
    """The argument nearest to 0 if all have one sign, and else 0."""
    zero = Number(call.at, Fraction())
    above = Operation(call.at, "max", (zero, replace(call, op="min")))
    below = Operation(call.at, "min", (zero, replace(call, op="max")))
    return Operation(call.at, "+", (above, below))


def _summands(node: Node) -> tuple[Node, ...]:
    return node.args if isinstance(node, Operation) and node.op == "+" else (node,)


def _in_steps(node: Node, steps: Collection[str]) -> Fraction | None:
    """How many steps a distance such as 3*dx/2 is, or None if it is no plain multiple of one."""

    def with_step(size: int) -> Fraction | None:
        def change(part: Node) -> Node:
            is_step = isinstance(part, Name) and part.name in steps
            return Number(part.at, Fraction(size)) if is_step else part

        return _rational(rewritten(node, change))

    count = with_step(1)
    return count if count is not None and with_step(2) == 2 * count else None


def _rational(node: Node) -> Fraction | None:
    """The value of an offset such as -3/2, or None if it is no plain fraction."""
    if isinstance(node, Number):
        return None if node.imaginary else node.value
    if not isinstance(node, Operation):
        return None
    match node.op, [_rational(arg) for arg in node.args]:
        case "neg", [Fraction() as value]:
            return -value
        case "inv", [Fraction() as value] if value:
            return 1 / value
        case "*", factors if None not in factors:
            return math.prod(filter(None, factors), start=Fraction(all(factors)))
    return None
