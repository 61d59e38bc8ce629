"""Subscripts and superscripts, rewritten as the tokens of brackets and of derivatives."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from .tokens import Token

Tokens = list[Token]


def _made(like: Token, *kinds: str) -> Tokens:
    return [replace(like, kind=kind, text=kind) for kind in kinds]


def _split(token: Token, at: int) -> Tokens:
    """A name such as u_j as u, _ and j."""
    head, tail = token.text[:at], token.text[at + 1 :]
    rest = [replace(token, text=tail, offset=token.offset + at + 1)] * bool(tail)
    return [replace(token, text=head), *_made(token, "_"), *rest]


def _group(tokens: Sequence[Token], start: int) -> tuple[Tokens, int]:
    """What stands in braces at a place, or else the one token there; and the place after it."""
    if tokens[start].kind != "{":
        return [tokens[start]], start + 1
    end = next((n for n in range(start, len(tokens)) if tokens[n].kind == "}"), len(tokens) - 1)
    return list(tokens[start + 1 : end]), end + 1


def subscript_letters(lines: Sequence[Tokens]) -> set[str]:
    """The letters that open a subscript in braces."""
    return {
        line[n + 2].text
        for line in lines
        for n, token in enumerate(line[:-2])
        if token.text.endswith("_") and line[n + 1].kind == "{" and line[n + 2].kind == "name"
    }


def mentioned_axes(lines: Sequence[Tokens], ordinary: Collection[str]) -> set[str]:
    """Those whose step, wavenumber or derivative is written, as in dz, kz, ddz(u) and u_zz."""
    found: set[str] = set()
    for line in lines:
        for token, following in itertools.pairwise(line):
            if token.text in ordinary:
                continue
            if ending := re.search(r"(?:^(?:dd?|k|Delta)(?=.$)|_)([txyz]+)$", token.text):
                found.update(ending[1])
            if token.text.endswith("_"):
                script = line[line.index(following) + 1] if following.kind == "{" else following
                found.update(script.text if re.fullmatch("[txyz]+", script.text) else "")
    return found - {"t"}


def as_brackets(
    line: Tokens, space: Collection[str], time: Collection[str], scalars: Collection[str]
) -> Tokens:
    """u_j^{n+1} as u[n+1, j]. A superscript that is no time level stays a power."""
    tokens: Tokens = []
    for token in line:
        at = token.text.rfind("_") if token.kind == "name" and token.text not in scalars else -1
        tokens += _split(token, at) if at > 0 and token.text[at + 1 :] in ("", *space) else [token]
    found: Tokens = []
    place = 0
    while place < len(tokens):
        found.append(name := tokens[place])
        place += 1
        scripts: dict[str, Tokens] = {}
        while name.kind == "name" and (mark := tokens[place].kind) in {"_", "^"} - scripts.keys():
            script, after = _group(tokens, place + 1)
            if after >= len(tokens) or (mark == "^" and not any(t.text in time for t in script)):
                break
            scripts[mark], place = script, after
        if scripts:
            inner = [
                *scripts.get("^", ()),
                *_made(name, ",") * (len(scripts) - 1),
                *scripts.get("_", ()),
            ]
            found += [*_made(name, "["), *inner, *_made(name, "]")]
    return found


def as_derivatives(line: Tokens, ordinary: Collection[str], by_name: bool, axes: str) -> Tokens:
    """u_{xt} and (...)_xt as ddt(ddx(...)); and with `by_name`, u_xt too."""
    tokens: Tokens = []
    for token, following in zip(line, [*line[1:], line[-1]], strict=True):
        pattern = "_$" if following.kind == "{" else f"_[t{axes}]+$"
        ending = re.search(pattern, token.text) if by_name or following.kind == "{" else None
        is_script = token.kind == "name" and ending and token.text not in ordinary
        tokens += _split(token, ending.start()) if is_script and ending else [token]
    found: Tokens = []
    place = 0
    while place < len(tokens):
        token, place = tokens[place], place + 1
        script, after = _group(tokens, place) if token.kind == "_" else ([], place)
        letters = "".join(part.text for part in script)
        if not (found and re.fullmatch(f"[t{axes}]+", letters)):
            found.append(token)
            continue
        start, place = _start_of_last(found), after
        for axis in letters:
            found[start:start] = [replace(token, kind="name", text=f"dd{axis}"), *_made(token, "(")]
            found += _made(token, ")")
    return found


def _start_of_last(tokens: Sequence[Token]) -> int:
    """Where the last name, bracket or call begins."""
    depth = 0
    for n in reversed(range(len(tokens))):
        depth += {")": 1, "(": -1}.get(tokens[n].kind, 0)
        if not depth:
            return n - (tokens[n].kind == "(" and n > 0 and tokens[n - 1].kind == "name")
    return 0
