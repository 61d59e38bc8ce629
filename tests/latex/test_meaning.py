"""Typeset formulas, read back by a small parser, have the value of what was typeset."""

import cmath
import re

import pytest
import sympy as sp

from codegen._typeset.setter import Glossary, Setter
from support import builtin

VALUES = {"k": 0.7, "dx": 0.9, "dt": 0.3, "g": 2.3, "H": 1.7, "U": 0.4}
TOKEN = r"\\Delta [xt]|a\^[+-]|P_\{\d+\}|\\[a-zA-Z]+|\d+|\S"
NOISE = r"\\penalty800\\relax|\\left|\\right|\\Big[lr]|\\,|\\cdot"
FUNCTIONS = {r"\sin": cmath.sin, r"\cos": cmath.cos}


class Reader:
    def __init__(self, markup, definitions):
        self.tokens, self.definitions = (
            [*re.findall(TOKEN, re.sub(NOISE, "", markup)), "end"],
            definitions,
        )

    def sum(self):
        total = 0 if self.tokens[0] == "-" else self.product()
        while self.tokens[0] in "+-":
            total += (1 if self.tokens.pop(0) == "+" else -1) * self.product()
        return total

    def product(self, ends=()):
        value = self.power()
        while self.tokens[0] not in ("+", "-", ")", "}", ",", "end", *ends):
            value *= (
                1 / self.power() if self.tokens[0] == "/" and self.tokens.pop(0) else self.power()
            )
        return value

    def power(self):
        value = self.atom()
        return value ** self.exponent()

    def exponent(self):
        return self.atom() if self.tokens[0] == "^" and self.tokens.pop(0) else 1

    def atom(self):
        token = self.tokens.pop(0)
        if token in "({":
            values = [self.sum()]
            while self.tokens.pop(0) == ",":
                values.append(self.sum())
            return values[0] if len(values) == 1 else values
        if token in (r"\frac", r"\tfrac"):
            return self.atom() / self.atom()
        if token in FUNCTIONS:
            power = self.exponent()
            angle = (
                self.atom()
                if self.tokens[0] == r"\tfrac"
                else self.product((*FUNCTIONS, "e", r"\sqrt", "(", "{"))
            )
            return FUNCTIONS[token](angle) ** power
        if token in (r"\sqrt", r"\max", r"\min"):
            return (
                cmath.sqrt(self.atom())
                if token == r"\sqrt"
                else {r"\max": max, r"\min": min}[token](z.real for z in self.atom())
            )
        if token in self.definitions:
            return Reader(self.definitions[token], self.definitions).sum()
        return (
            int(token)
            if token.isdigit()
            else (VALUES | {"i": 1j, "e": cmath.e})[token.replace(r"\Delta ", "d")]
        )


@pytest.mark.parametrize("name", ["fdvm3", "fd-lax-wendroff"])
@pytest.mark.parametrize(("limit", "named"), [(1000, True), (12, True), (12, False)])
def test_breaking_and_naming_keep_the_value(name, limit, named):
    scheme = builtin(name)
    point = {scheme.symbols[key]: value for key, value in VALUES.items()}
    expressions = [
        *scheme.terms.values(),
        *scheme.omega_exact,
        *(scheme.eigenvalues or scheme.amplification),
    ]
    for expression in expressions:
        setter = Setter(Glossary(()) if named else None)
        markup = setter(scheme._presenter.formula(expression), limit)
        definitions = dict(line.split(" = ") for line in setter.definitions(limit))
        assert Reader(markup, definitions).sum() == pytest.approx(
            complex(sp.N(expression.xreplace(point))), 1e-12
        ), markup
