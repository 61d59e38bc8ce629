"""Which equation is solved for which function, and at which time level."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from codegen.errors import CheckError


def offsets(highest: Sequence[Mapping[str, int]]) -> tuple[list[int], dict[str, int]]:
    """Pryce's method: at which level to take each equation, and to solve for each function.

    `highest` gives, for each equation, the latest level at which it uses each function.
    """
    shifts = [-max(row.values()) for row in highest]
    for _ in range(100 * len(highest)):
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
    raise CheckError("the run cannot tell which equation advances which function.")


def first_that_suffice(choices: Sequence[Collection[str]]) -> list[int]:
    """The earliest equations that can each be solved for a different one of their choices."""
    solves: dict[str, int] = {}
    return [n for n in range(len(choices)) if _assign(n, choices, solves, set())]


def _assign(
    equation: int, choices: Sequence[Collection[str]], solves: dict[str, int], seen: set[str]
) -> bool:
    """Find a function for one more equation, if need be by moving others to their next choice."""
    for function in choices[equation]:
        if function not in seen:
            seen.add(function)
            if function not in solves or _assign(solves[function], choices, solves, seen):
                solves[function] = equation
                return True
    return False
