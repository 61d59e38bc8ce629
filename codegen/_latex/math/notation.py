"""The LaTeX for names and for plain text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from ..._language.axes import AXES
from ..._language.markup import GREEK, maths_markup
from ..._language.model import Model
from ..._language.source import Spot, Text
from ..._language.tokens import plain_name
from ...errors import SchemeError

_SPECIAL = {
    **{c: "\\" + c for c in "_%&#${}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    '"': "''",
    "“": "``",
    "”": "''",
    "‘": "`",
    "’": "'",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "±": r"$\pm$",
    "→": r"$\to$",
    "∆": r"$\Delta$",
    **{
        c: f"\\{name}{{}}"
        for c, name in zip("ßøØłŁæÆ", ("ss", "o", "O", "l", "L", "ae", "AE"), strict=True)
    },
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_STANDING = {"dx": r"\Delta x", "dt": r"\Delta t", "pi": r"\pi"}
_LONGEST_WORD = 16


def text(plain: str) -> str:
    """Text that stays text, and needs no font or package beyond LaTeX's own."""
    words = (
        r"\allowbreak{}".join(
            "".join(map(_character, word[at : at + _LONGEST_WORD]))
            for at in range(0, len(word), _LONGEST_WORD)
        )
        for word in unicodedata.normalize("NFC", plain).split()
    )
    return " ".join(words)


def prose(paragraph: str) -> str:
    """Text, in which maths markup between dollar signs stays maths. Prices stay prices."""

    def maths(markup: str) -> str:
        try:
            return f"${maths_markup(Text(markup, Spot('description')))}$"
        except SchemeError:
            return text(f"${markup}$")

    pieces = re.split(r"\$(?=\S)([^$]*[^$\s])\$(?!\d)", paragraph)
    return "".join(
        maths(piece)
        if n % 2
        else " " * piece.startswith(" ") + text(piece) + " " * piece[1:].endswith(" ")
        for n, piece in enumerate(pieces)
    )


def listed(items: Sequence[str]) -> str:
    """A, B and C."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def sentence(message: str) -> str:
    """An error's message as text that stands alone."""
    return text(message[:1].upper() + message[1:] if message.split()[0].isalpha() else message)


def _character(character: str) -> str:
    if character in _SPECIAL or " " <= character <= "~":
        return _SPECIAL.get(character, character)
    if plain_name(character) in GREEK:
        return f"$\\{plain_name(character)}$"
    letter, *marks = list(unicodedata.normalize("NFKD", character))
    if not (letter.isascii() and letter.isalnum()):
        return "?"
    return f"\\{_ACCENTS[marks[0]]}{{{letter}}}" if marks and marks[0] in _ACCENTS else letter


def symbol(name: str) -> str:
    """nu is ν, c0 is c₀, hbar is h̄ and u_face is u with a subscript."""
    if name in _STANDING:
        return _STANDING[name]
    head, _, tail = name.partition("_")
    if numbered := re.fullmatch(r"([A-Za-z]+)(\d+)", name):
        head, tail = numbered.groups()
    elif "_" in name and (not tail or tail.isdigit()):  # c_0 must not look like c0
        head, tail = name, ""
    if head in GREEK:
        head = f"\\{head}"
    elif accented := re.fullmatch(r"([A-Za-z])(bar|hat|tilde)", head):
        head = f"\\{accented[2]}{{{accented[1]}}}"
    elif len(head) > 1:
        head = rf"\mathit{{{_escaped(head)}}}"
    return f"{head}_{{{_escaped(tail)}}}" if tail else head


def _escaped(name: str) -> str:
    return name.replace("_", r"\_")


def scripted(markup: str, below: str = "", above: str = "") -> str:
    """Add scripts to a symbol, which may have some already."""
    if (below and re.search(r"(?<!\\)_", markup)) or (above and re.search(r"[\^']", markup)):
        markup = f"({markup})"
    return markup + (f"^{{{above}}}" if above else "") + (f"_{{{below}}}" if below else "")


class Notation:
    """The symbols of a scheme. Ours give way to the scheme's, so that μ never means two things."""

    def __init__(self, names: Collection[str], chosen: Mapping[str, str], point: str = "j") -> None:
        self._chosen = chosen
        self.point = point  # the index along the first axis
        self.taken = {self[name] for name in names}

    def __getitem__(self, name: str) -> str:
        return self._chosen.get(name) or symbol(name)

    def own(self, markup: str) -> str:
        if markup not in self.taken:
            return markup
        return r"\mathrm{" + markup + "}" if markup in ("i", "e") else rf"\hat{{{markup}}}"


def notation_of(model: Model) -> Notation:
    """In the file's own letters."""
    names = {*model.parameters, *model.fixed, *model.constants, *model.pde_fields}
    # The author's ω₀ is taken to be ours, unless the presenter finds that it is not.
    names |= model.claims.definitions.keys() - {"omega0"}
    letters, steps = model.letters, dict(model.letters.steps)
    names |= {*letters.space, *[letters.time] * model.discrete, *steps}
    chosen = {ours: model.symbols.get(own) or symbol(own) for own, ours in steps.items()}
    if model.dimensions > 1:
        usual = {f"k{a}": f"k_{a}" for a in AXES} | {f"d{a}": rf"\Delta {a}" for a in AXES}
        chosen = {n: usual[n] for n in model.arguments[:-1]} | {"k": r"\mathbf{k}"} | chosen
    elif "k" in names:  # an index or a step, so the wavenumber needs another letter
        chosen["k"] = next((rf"\{g}" for g in ("kappa", "xi") if g not in names), "k_x")
    return Notation(
        names | {grid.name for grid in model.grids}, chosen | model.symbols, letters.space[0] or "j"
    )
