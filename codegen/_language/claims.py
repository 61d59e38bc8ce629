"""Identities between terms, and the short names that they define for themselves."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from ..errors import SchemeError
from .source import suggestion
from .syntax import (
    DERIVATIVES,
    RESERVED,
    Equation,
    Name,
    Node,
    calls,
    grids,
    names,
)

POLYNOMIAL, EXACT = "characteristic_polynomial", "_exact"


@dataclass(frozen=True)
class Claims:
    """`inherited` come from a built-in, and need not hold once a user's file has changed it."""

    definitions: Mapping[str, Node] = field(default_factory=dict)
    own: tuple[Equation, ...] = ()
    inherited: tuple[Equation, ...] = ()

    def adding(self, lines: Iterable[Equation], known: Collection[str], inherited: bool) -> Claims:
        """A line whose left side is a new name defines it, for the lines after it."""
        definitions, claims, lines = dict(self.definitions), [], list(lines)
        for number, line in enumerate(lines):
            allowed = {*known, *definitions}
            name = line.left.name if isinstance(line.left, Name) else None
            is_used = any(name == n.name for e in lines[number + 1 :] for n in names(e.residual))
            try:
                # A new name that nothing uses is more likely a misspelt term.
                if name and name not in allowed and name not in RESERVED and (is_used or inherited):
                    _check(line.right, allowed)
                    definitions[name] = line.right
                else:
                    _check(line.residual, allowed)
                    claims.append(line)
            except SchemeError:
                if not inherited:
                    raise
        if inherited:
            return Claims(definitions, self.own, (*self.inherited, *claims))
        return Claims(definitions, (*self.own, *claims), self.inherited)


def _check(node: Node, allowed: Collection[str]) -> None:
    for part in (*grids(node), *calls(node, *DERIVATIVES)):
        raise part.at.error("an identity is between terms. Name this under [terms] first.")
    for name in names(node):
        if name.name not in allowed:
            is_unit = name.name in ("i", "I")
            hint = "The imaginary unit is 1j." if is_unit else suggestion(name.name, allowed)
            raise name.at.error(f"unknown name '{name.name}'. {hint}")
