"""The combinations of branches that min, max, abs and sign can take."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import sympy as sp

from .rational import Rational
from .signs import Signs

PIECEWISE = (sp.Max, sp.Min, sp.Abs, sp.sign)
Regime = dict[str, Rational]  # what each piecewise generator equals


def regimes(field: Any, names: Collection[str], region: Signs) -> Iterator[tuple[Regime, Signs]]:
    """Every regime of the named generators not proved impossible, with its part of a region.

    The generators inside their arguments get branches too.
    """
    wanted = set(names)
    for name, atom in field.atoms.items():  # an atom comes before those inside it
        if name in wanted and isinstance(atom, PIECEWISE):
            wanted.update(*(field(arg).generators for arg in atom.args))
    inner_first = [n for n in reversed(field.atoms) if n in wanted and n in field.piecewise]
    return _completed(field, inner_first, {}, region)


def _completed(
    field: Any, names: Sequence[str], regime: Regime, region: Signs
) -> Iterator[tuple[Regime, Signs]]:
    if not names:
        yield regime, region
        return
    atom = field.atoms[names[0]]
    try:
        args = [field(arg).substitute(regime) for arg in atom.args]
    except ZeroDivisionError:
        return  # the scheme has no value in this regime
    if isinstance(atom, sp.Max | sp.Min):
        choices = _extremes(args, 1 if isinstance(atom, sp.Max) else -1, region)
    else:
        factor = args[0] if isinstance(atom, sp.Abs) else field(1)
        choices = ((factor * sign, part) for sign, part in region.cases(args[0]))
    for branch, part in choices:
        yield from _completed(field, names[1:], regime | {names[0]: branch}, part)


def _extremes(args: list[Rational], side: int, region: Signs) -> Iterator[tuple[Rational, Signs]]:
    """Each argument that can be the largest, or with a `side` of -1 the smallest."""
    if len(args) == 1:
        yield args[0], region
        return
    for sign, part in region.cases(args[0] - args[1]):
        yield from _extremes([args[0] if sign * side >= 0 else args[1], *args[2:]], side, part)
