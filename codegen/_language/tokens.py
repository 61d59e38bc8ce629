"""Text to tokens, including what comes from pasting out of a paper."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from .source import Spot, Text

_OPERATORS = {
    **{c: c for c in "+-*/^()[],={}_"},
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∙∗•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    "**": "^",
    **{"<": "<", ">": ">", "<=": "<=", ">=": ">=", "≤": "<=", "≥": ">=", "⩽": "<=", "⩾": ">="},
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_STEP = r"[Δ∆][xt𝑥𝑡](?![a-zA-Z0-9_])"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b\u2060\ufeff]+)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?(?:j(?![a-zA-Z0-9_]))?)
    |(?P<raised>[⁻⁺]?[{_RAISED}]+)
    |(?P<fraction>[½⅓⅔¼¾⅙⅛])
    |(?P<name>{_STEP}|√|[^\W\d_{_RAISED}](?:(?!{_STEP})[^\W{_RAISED}])*)
    |(?P<other>\*\*|[<>]=|.)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Token:
    kind: str  # "number", "name", "end", or the operator itself
    text: str
    line: Spot
    offset: int

    @property
    def at(self) -> Spot:
        return Spot(self.line.file, self.line.line, self.line.text, self.line.column + self.offset)


def plain_name(name: str) -> str:
    """The ASCII spelling of a name: ν is nu, Δx is dx, c₀ is c0."""
    if name.isascii():
        return name
    name = unicodedata.normalize("NFKC", name).replace("∆", "Δ")
    if special := {"Δx": "dx", "Δt": "dt", "√": "sqrt"}.get(name):
        return special
    return "".join(_spell(character) for character in name)


def _spell(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if len(words) != 4 or words[0] != "GREEK" or words[2] != "LETTER":
        return character
    letter = words[3].lower().replace("lamda", "lambda")
    return letter.capitalize() if words[1] == "CAPITAL" else letter


def is_name(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) is not None


def statements(text: Text) -> list[list[Token]]:
    """One token list a statement. A line goes on while a bracket is open."""
    done: list[list[Token]] = []
    current: list[Token] = []
    open_brackets: list[Token] = []
    for line, spot in text.lines():
        code = line.partition("#")[0]
        for found in _TOKEN.finditer(code):
            for token in _tokens(found, spot):
                current.append(token)
                if token.kind in ("(", "[", "{"):
                    open_brackets.append(token)
                elif token.kind in (")", "]", "}"):
                    if not open_brackets:
                        raise token.at.error(f"'{token.kind}' closes nothing. Remove it.")
                    open_brackets.pop()
        if current and not open_brackets:
            done.append([*current, Token("end", "", spot, len(code.rstrip()))])
            current = []
    if open_brackets:
        raise open_brackets[-1].at.error("this bracket is never closed.")
    return done


def _tokens(found: re.Match[str], line: Spot) -> list[Token]:
    kind, text = found.lastgroup, found.group()
    plain = unicodedata.normalize("NFKC", text).replace("−", "-")
    if kind == "space":
        pieces = []
    elif kind == "number":
        pieces = [("number", plain)]
    elif kind == "raised":
        sign = [(plain[0], plain[0])] if plain[0] in "+-" else []
        pieces = [("^", "^"), *sign, ("number", plain.lstrip("+-"))]
    elif kind == "fraction":
        pieces = [("number", plain.replace("⁄", "/"))]
    elif kind == "name" and is_name(plain_name(text)):
        pieces = [("name", plain_name(text))]
    elif operator := _OPERATORS.get(text) or _OPERATORS.get(plain):
        pieces = [(operator, operator)]
    else:
        hint = "Names are up to 40 Latin or Greek letters, digits and _, and start with a letter."
        if text in "\\$":
            hint = "Write plain expressions such as q[j+1]/2 or q_{j+1}/2, with no LaTeX commands."
        elif text == "|":
            hint = "Write abs(x) for |x|."
        raise Token("", "", line, found.start()).at.error(f"cannot read {text[:50]!r}. {hint}")
    return [Token(piece, spelling, line, found.start()) for piece, spelling in pieces]
