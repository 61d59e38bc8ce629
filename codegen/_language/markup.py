"""The check that LaTeX from a scheme file is maths markup and nothing else."""

from __future__ import annotations

import re

from .source import Text, suggestion
from .tokens import plain_name

GREEK = frozenset(
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi "
    "pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega "
    "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()
)
_ONE_ARGUMENT = frozenset(
    "sqrt hat bar tilde vec dot ddot check breve widehat widetilde overline underline mathcal "
    "mathrm mathit mathbf mathsf mathtt boldsymbol operatorname text textrm".split()
)
_TWO_ARGUMENTS = frozenset(("frac", "tfrac", "dfrac"))
_SYMBOLS = frozenset(
    "partial nabla ell infty pm mp cdot times ast star circ prime dagger langle rangle lvert rvert "
    "left right big bigl bigr sin cos tan exp log ln min max sum to leftarrow rightarrow uparrow "
    "downarrow perp parallel hbar imath jmath Re Im quad , ; : ! | { } _".split()
) | {" "}
_ALLOWED = GREEK | _ONE_ARGUMENT | _TWO_ARGUMENTS | _SYMBOLS
_LENGTH = 200


def maths_markup(text: Text) -> str:
    """An allow-list, since TeX has too many ways to spell \\input for a deny-list."""
    markup = text.value.strip(" ")
    if len(markup) > 2 and markup[0] == markup[-1] == "$":
        markup = markup[1:-1]
    if not 0 < len(markup) <= _LENGTH:
        raise text.key.error(f"LaTeX for a symbol takes 1 to {_LENGTH} characters.")
    markup = "".join(f"\\{plain_name(c)} " if plain_name(c) in GREEK else c for c in markup)
    markup = markup.replace("−", "-").strip(" ")
    if bad := re.search(r"\^\^|[^A-Za-z0-9 \\{}^_+\-*/=()\[\]|,.;:!'<>]", markup):
        hint = "" if bad[0].isprintable() else " Put LaTeX in single quotes, as in '\\beta'."
        raise text.key.error(f"{bad[0]!r} is not allowed in maths markup.{hint}")
    tokens = [t for t in re.findall(r"\\[A-Za-z]+|\\.?|.", markup) if t != " "]
    for token in tokens:
        if token[0] == "\\" and token[1:] not in _ALLOWED:
            raise text.key.error(
                f"'{token}' is refused: only maths markup is allowed here. "
                + suggestion(token[1:], _ALLOWED)
            )
    if not _well_formed(tokens):
        raise text.key.error("this LaTeX has unbalanced braces, or a missing or doubled argument.")
    return markup


def _well_formed(tokens: list[str]) -> bool:
    owed, scripts = [0], [""]  # for each open brace: arguments still due, and scripts seen
    for token in tokens:
        if token == "}":
            if owed.pop() or not owed:
                return False
            scripts.pop()
        elif token in ("^", "_"):
            if owed[-1] or token in scripts[-1]:
                return False
            owed[-1], scripts[-1] = 1, scripts[-1] + token
        else:
            scripts[-1] = scripts[-1] if owed[-1] else ""
            owed[-1] = max(owed[-1] - 1, 0)
            owed[-1] += (token[1:] in _ONE_ARGUMENT) + 2 * (token[1:] in _TWO_ARGUMENTS)
            if token == "{":
                owed.append(0)
                scripts.append("")
    return owed == [0] and tokens.count("\\left") == tokens.count("\\right")
