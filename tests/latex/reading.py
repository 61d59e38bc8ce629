"""A reader of typeset maths and tables, which shares no code with the typesetter."""

import re
from functools import cache

import mpmath as mp

_LAYOUT = (
    r"\\(?:left|right|Big[lr]|cdot|times|displaystyle|allowbreak|notag)(?![a-z])|\\\*"
    r"|\\(?:begin|end)\{aligned\}(?:\[t\])?(?: &)?|\\\\\s*&\\quad"
)
_NAME = (
    r"\\Delta [xt]|a\^[+-]|[abc]_q|[A-Z]_\{[\d, hu]+\}|\\(?:omega|lambda|mu)_\{[^{}]+\}"
    r"|\\mathcal\{\w\}(?:\^[-+u]|\^\{[hu],[hu]\})?"
)
_TOKEN = re.compile(
    rf"{_NAME}|\\(?:begin|end)\{{pmatrix\}}|\\\\(?:\[2ex\])?|\\[a-zA-Z]+|\\,|\d+|\S"
)
_WAVES = {r"\sin": mp.sin, r"\cos": mp.cos}
_ENDS = ("+", "-", ")", "}", ",", "&", r"\\", r"\\[2ex]", r"\end{pmatrix}", "end")


@cache
def _tokens(markup):
    return [*_TOKEN.findall(re.sub(_LAYOUT, " ", markup)), "end"]


def value(markup, names):
    """`names` gives each symbol a number, or the markup that defines it."""
    reader = _Reader(markup, names)
    result = reader.sum()
    assert reader.tokens == ["end"], markup
    return result


class _Reader:
    def __init__(self, markup, names):
        self.tokens, self.names = list(_tokens(markup)), names

    def takes(self, *tokens):
        return self.tokens[0] in tokens and self.tokens.pop(0)

    def sum(self):
        total = -self.product() if self.takes("-") else self.product()
        while sign := self.takes("+", "-"):
            total += self.product() * (1 if sign == "+" else -1)
        return total

    def product(self):
        result = self.power()
        while self.tokens[0] not in _ENDS:
            if not self.takes(r"\,"):
                result = result / self.power() if self.takes("/") else result * self.power()
        return result

    def power(self):
        base = self.atom()
        return base ** self.exponent() if self.tokens[0] == "^" else base

    def exponent(self):
        found = self.atom() if self.takes("^") else mp.mpf(1)
        return int(found) if mp.isint(found) else found

    def angle(self):
        if self.tokens[0] in (r"\tfrac", "("):
            return self.atom()
        result = self.atom()
        while self.tokens[0] in ("k", r"\Delta x", r"\theta"):
            result *= self.atom()
        return result

    def matrix(self):
        rows = [[self.sum()]]
        while (token := self.tokens.pop(0)) != r"\end{pmatrix}":
            rows += [[]] * (token != "&")
            rows[-1].append(self.sum())
        return mp.matrix(rows)

    def atom(self):
        token = self.tokens.pop(0)
        if token in ("(", "{"):
            values = [self.sum()]
            while self.takes(","):
                values.append(self.sum())
            assert self.takes(")" if token == "(" else "}")
            return values if values[1:] else values[0]
        if token in (r"\frac", r"\tfrac"):
            return self.atom() / self.atom()
        if token in _WAVES:
            power = self.exponent()
            return _WAVES[token](self.angle()) ** power
        if token == r"\ln":
            return mp.log(self.atom())
        if token == r"\sqrt":
            return mp.sqrt(self.atom())
        if token in (r"\max", r"\min"):
            return (max if token == r"\max" else min)(self.atom())
        if token == r"\begin{pmatrix}":
            return self.matrix()
        if token.isdigit() or token in ("i", "e"):
            return mp.mpf(token) if token.isdigit() else {"i": mp.j, "e": mp.e}[token]
        meaning = self.names[token]
        return value(meaning, self.names) if isinstance(meaning, str) else meaning


def tables(text):
    """For each tabular: its header, its rows of cells, and the definitions under it."""
    for body in re.findall(r"\\toprule(.*?)\\end\{tabular\}", text, re.DOTALL):
        above, notes = body.split(r"\bottomrule")
        lines = re.sub(r"\\midrule|\\addlinespace(\[.*?\])?", "", above).split(r"\tabularnewline")
        header, *rows = (
            [_bare(cell) for cell in re.split(r"(?<!\\\\ )(?<!\[t\] )&", line)]
            for line in lines[:-1]
        )
        defined = (re.sub(_LAYOUT, " ", one).split("=") for one in re.findall(r"\$(.*?)\$", notes))
        yield header, rows, {name.strip(): markup for name, markup in defined}


def _bare(cell):
    return cell.strip().strip("$").removeprefix(r"\displaystyle ")


def macros(text):
    return dict(re.findall(r"gdef\\csname dispgen/\\detokenize\{(.*?)\}\\endcsname\{(.*)\}", text))
