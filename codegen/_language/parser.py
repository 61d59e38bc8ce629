"""Tokens to syntax trees, by recursive descent. No text is ever evaluated."""

from __future__ import annotations

from fractions import Fraction

from codegen._language import limits
from codegen._language.source import Text, suggestion
from codegen._language.syntax import (
    DERIVATIVES,
    FUNCTIONS,
    Equation,
    Grid,
    Inequality,
    Name,
    Node,
    Number,
    Operation,
)
from codegen._language.tokens import Token, statements
from codegen.errors import LimitError, SchemeError

_RELATIONS = ("<", ">", "<=", ">=")
_INDEX_FORM = "An index is j, or n and j, plus a whole or half number: q[j-1], q[n+1, j+1/2]."


def parse_equations(text: Text) -> list[Equation]:
    return [_Parser(tokens).equation() for tokens in statements(text)]


def parse_expression(text: Text) -> Node:
    found = statements(text)
    if len(found) != 1:
        raise text.key.error(f"expected one expression, found {len(found)}.")
    parser = _Parser(found[0])
    node = parser.sum()
    parser.expect("end")
    return node


def parse_inequalities(text: Text) -> list[Inequality]:
    """One a line. A chain such as 0 < a < 1 counts as its links."""
    found = []
    for tokens in statements(text):
        parser, spelt = _Parser(tokens), " ".join(tokens[0].line.text.split())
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


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position, self.depth = tokens, 0, 0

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
        if token.kind in ("name", "number", "("):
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
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self.next.at.error(
                f"nesting is past the limit of {limits.NESTING} levels.", LimitError
            )
        if self.next.kind in ("+", "-"):
            sign, node = self.take(), self.signed()
            node = node if sign.kind == "+" else Operation(sign.at, "neg", (node,))
        else:
            node = self.atom()
            if self.next.kind == "^":
                node = Operation(self.take().at, "^", (node, self.signed()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.next
        if token.kind == "end":
            raise self.unexpected("a value")
        self.take()
        if token.kind == "number":
            return _number(token)
        if token.kind == "(":
            inner = self.sum()
            self.expect(")")
            return inner
        if token.kind != "name":
            hint = " Group with round brackets." if token.kind == "[" else ""
            raise token.at.error(f"expected a value, found '{token.text}'.{hint}")
        if token.text in FUNCTIONS + DERIVATIVES:
            return self.call(token)
        if self.next.kind == "(":
            raise self.next.at.error(
                f"'{token.text}' is not a function. For a product, write '{token.text}*(...)'; "
                f"for a grid function, '{token.text}[j]'. "
                + suggestion(token.text, FUNCTIONS + DERIVATIVES).replace("Known", "Functions")
            )
        return self.grid(token) if self.next.kind == "[" else Name(token.at, token.text)

    def call(self, name: Token) -> Node:
        if self.next.kind != "(":
            raise name.at.error(f"'{name.text}' is a function. Write {name.text}(...).")
        self.take()
        args, tight, several = [self.sum()], None, name.text in ("min", "max")
        while several and self.next.kind == ",":
            tight = self.unexpected(")") if self.at_decimal_comma() else tight
            self.take()
            args.append(self.sum())
        self.expect(")")
        if tight and len(args) > 2:
            raise tight
        if several and len(args) < 2:
            raise name.at.error(f"{name.text} takes two or more arguments.")
        return Operation(name.at, name.text, tuple(args))

    def grid(self, name: Token) -> Grid:
        self.take()
        indices = [self.index()]
        while self.next.kind == ",":
            if self.at_decimal_comma():
                raise self.unexpected("]")
            self.take()
            indices.append(self.index())
        if self.next.kind != "]":
            raise self.next.at.error(f"cannot read this index. {_INDEX_FORM}")
        self.take()
        letters = [letter for letter, _ in indices]
        if letters[-1] == "n" or letters[:-1] not in ([], ["n"]):
            raise name.at.error(f"wrong indices on '{name.text}'. {_INDEX_FORM}")
        time = indices[0][1] if len(indices) == 2 else None
        return Grid(name.at, name.text, time, (indices[-1][1],), letters[-1])

    def index(self) -> tuple[str, Fraction]:
        start, node = self.next, self.sum()
        terms = node.args if isinstance(node, Operation) and node.op == "+" else (node,)
        letters = [term.name for term in terms if isinstance(term, Name)]
        offsets = [_rational(term) for term in terms if not isinstance(term, Name)]
        offset = sum(filter(None, offsets), Fraction())
        if letters not in (["j"], ["i"], ["n"]) or None in offsets or offset.denominator > 2:
            raise start.at.error(f"cannot use this index. {_INDEX_FORM}")
        limit = limits.TIME_OFFSET if letters == ["n"] else limits.SPACE_OFFSET
        if abs(offset) > limit:
            what = "time levels" if letters == ["n"] else "stencil width"
            raise start.at.error(
                f"this offset is past the limit on {what}, {letters[0]} ± {limit}.", LimitError
            )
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
    return Number(token.at, Fraction(digits), imaginary=digits != token.text)


def _rational(node: Node) -> Fraction | None:
    """The value of an offset such as -3/2, or None if it is no plain fraction."""
    if isinstance(node, Number):
        return None if node.imaginary else node.value
    if not isinstance(node, Operation) or len(node.args) > 2:
        return None
    match node.op, [_rational(arg) for arg in node.args]:
        case "neg", [Fraction() as value]:
            return -value
        case "inv", [Fraction() as value] if value:
            return 1 / value
        case "*", [Fraction() as left, Fraction() as right]:
            return left * right
    return None
