"""Which equation is solved for which function, and at which time level."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

Choice = TypeVar("Choice")


def offsets(highest: Sequence[Mapping[str, int]]) -> tuple[list[int], dict[str, int]] | None:
    """Pryce's method: at which level to take each equation, and to solve for each function.

    `highest` gives, for each equation, the latest level at which it uses each function. None
    means that the equations cannot each be solved for a function of their own.
    """
    if len(matching([list(row) for row in highest])) < len(highest):
        return None
    shifts = [-max(row.values()) for row in highest]
    while True:
        newest: dict[str, int] = {}
        for row, shift in zip(highest, shifts, strict=True):
            newest |= {f: max(t + shift, newest.get(f, t + shift)) for f, t in row.items()}
        tight = [
            [f for f in row if row[f] + shift == newest[f]]
            for row, shift in zip(highest, shifts, strict=True)
        ]
        solves: dict[str, int] = {}
        for equation in range(len(highest)):
            seen: set[str] = set()
            if not _assign(equation, tight, solves, seen):
                # These equations outnumber the functions that they could be solved for.
                for stuck in (equation, *(solves[f] for f in seen)):
                    shifts[stuck] += 1
                break
        else:
            return shifts, newest


def matching(choices: Sequence[Collection[Choice]]) -> dict[Choice, int]:
    """The earliest equations that can each be solved for a different one of their choices."""
    solves: dict[Choice, int] = {}
    for equation in range(len(choices)):
        _assign(equation, choices, solves, set())
    return solves


def _assign(
    equation: int,
    choices: Sequence[Collection[Choice]],
    solves: dict[Choice, int],
    seen: set[Choice],
) -> bool:
    """Find a function for one more equation, if need be by moving others to their next choice."""
    # A free choice comes first, which keeps the search shallow in a dense system.
    for function in sorted(choices[equation], key=solves.__contains__):
        if function not in seen:
            seen.add(function)
            if function not in solves or _assign(solves[function], choices, solves, seen):
                solves[function] = equation
                return True
    return False


def without_cycles(needs: Mapping[str, set[str]]) -> set[str]:
    """The functions that can be worked out one after another, given those that each one reads."""
    found: set[str] = set()
    while ready := {f for f in needs.keys() - found if needs[f] & needs.keys() <= found}:
        found |= ready
    return found
