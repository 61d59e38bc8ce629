"""The sentences that qualify a verdict."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence

from codegen._language.model import Model
from codegen._studies.stability.kinds import PRACTICAL_GROWTH
from codegen._studies.stability.ranges import Interval
from codegen._symbol.symbol import Symbol


def intervals(name: str, found: Sequence[Interval]) -> str:
    """Such as "-1 <= mu <= 1, or mu >= 3"."""

    def one(low: float, high: float) -> str:
        if high == math.inf:
            return f"every {name}" if low == -math.inf else f"{name} >= {low:.7g}"
        return f"{low:.7g} <= " * (low > -math.inf) + f"{name} <= {high:.7g}"

    return ", or ".join(one(*interval) for interval in found) or f"no range of {name}"


def idle_steps(symbol: Symbol, given: Collection[str]) -> Iterator[str]:
    """Where a step that was given has no effect, or one that has an effect was not given."""
    has_stencil = any(any(slot.space) for row in symbol.scheme.rows for slot in row.slopes)
    missing = {"dx": has_stencil and not symbol.has_cell_size, "dt": not symbol.has_step}
    for name, example in (("dx", '{ x = "h" }'), ("dt", '{ t = "tau" }')):
        if missing[name] and name in given:
            yield (
                f"The scheme has no {name} in it, so --{name} has no effect. If that step goes by "
                f"another name, take it out of the parameters and declare it: steps = {example}."
            )
    if symbol.has_cell_size and "dx" not in given:
        yield "This is for dx = 1. --dx gives another."


def own_growth(model: Model, rate: float) -> str:
    cause = "The pde itself grows," if model.pde else "A source term makes the solution grow,"
    return (
        f"{cause} at a rate of {rate:.6g}, and that is no fault of the scheme. The modes that "
        "continue this growth may grow up to twice as fast; no other mode may grow."
    )


def weak(practical: str, vanishes: bool) -> str:
    """`practical` says where the growth stays small."""
    return (
        f"The instability is weak: no mode grows by more than {PRACTICAL_GROWTH:g} a step "
        f"{practical}. --growth sets another bound."
    ) + " The growth per unit time vanishes with dt." * vanishes


def linear_growth(angles: Sequence[Sequence[float]], is_general: bool) -> str:
    where = "" if is_general else f" at k dx = {', '.join(f'{part:.4g}' for part in angles[0])}"
    return (
        f"A root on the unit circle is defective{where}: it is repeated, but its mode is not. So "
        "the solution can grow linearly with the number of steps, although no |mu| is above 1."
    )
