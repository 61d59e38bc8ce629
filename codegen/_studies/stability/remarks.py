"""The sentences that qualify a verdict."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from ..._language.model import Model
from ..._symbol.symbol import Symbol
from .defects import Defect
from .intervals import EVERYWHERE, Interval
from .kinds import PRACTICAL_GROWTH
from .ranges import Ranges

ILL_POSED = (
    "The pde is ill-posed: its growth has no bound as the waves get shorter, so a finer grid only "
    "grows faster, and no step helps. Look for a slip of sign, as in a negative diffusion."
)


NEAR_ROUNDING = (
    "The limit is set by a thin resonance whose growth is near rounding error. A still fainter one "
    "at a smaller step could have been missed. --growth sets a bound that ignores both."
)


def intervals(name: str, parts: Sequence[Interval]) -> str:
    """Such as "-1 <= mu <= 1, or mu >= 3"."""

    def one(low: float, high: float) -> str:
        if (low, high) == EVERYWHERE:
            return f"every {name}"
        if high == math.inf:
            return f"{name} >= {low:.7g}"
        if low == -math.inf:
            return f"{name} <= {high:.7g}"
        return f"{low:.7g} <= {name} <= {high:.7g}"

    return ", or ".join(one(*interval) for interval in parts) or f"no range of {name}"


def idle_steps(symbol: Symbol, given: Collection[str], has_cell_size: bool) -> Iterator[str]:
    """Where a step that was given has no effect, or one that has an effect was not given."""
    has_stencil = any(any(slot.space) for row in symbol.scheme.rows for slot in row.slopes)
    missing = {"dx": has_stencil and not has_cell_size, "dt": not symbol.has_step}
    for name, example in (("dx", '{ x = "h" }'), ("dt", '{ t = "tau" }')):
        if missing[name] and name in given:
            yield (
                f"The scheme has no {name} in it, so --{name} has no effect. If that step goes by "
                f"another name, take it out of the parameters and declare it: steps = {example}."
            )
    if has_cell_size and "dx" not in given:
        yield "This is for dx = 1. --dx gives another."


def own_growth(model: Model, rate: float, is_bounded: bool = False) -> str:
    """Return the note that the equations themselves grow, and what the limit then means."""
    cause = "The pde itself grows" if model.pde else "The equations themselves grow"
    others = "so may other modes that a step resolves" if is_bounded else "no other mode may grow"
    return (
        f"{cause}, like exp({rate:.6g} t), and no time step cures that. Unless you intend this "
        "growth, look for its cause in the equations and their parameters. The verdict is only on "
        f"what the discretisation adds: these modes may grow up to twice as fast, and {others}."
    )


def unresolved(dt: float, has_step: bool) -> str:
    """Return the note that the search for thin unstable bands was cut short."""
    where = f" from dt = {dt:.4g} on" if has_step else ""
    return (
        f"The amplification factors turn so fast{where} that not every collision between two of "
        "them was examined. A thin unstable band could have been missed, there above all. "
        "--dt searches your own step closely."
    )


def weak(practical_dt: float, courant: float | None, vanishes: bool) -> str:
    """Up to which step the growth stays small, and whether it `vanishes` per unit time."""
    bound = f"up to Courant number {courant:.4g}" if courant else f"up to dt = {practical_dt:.4g}"
    if practical_dt == math.inf:
        bound = "at any dt"
    sentence = (
        f"The instability is weak: no mode grows by more than {PRACTICAL_GROWTH:g} a step "
        f"{bound}. --growth sets another bound."
    )
    return f"{sentence} The growth per unit time vanishes with dt." if vanishes else sentence


def linear_growth(defect: Defect) -> str:
    """That a root is defective, and where."""
    where = f" at k dx = {', '.join(f'{angle:.4g}' for angle in defect.kdx)}"
    return (
        f"A root on the unit circle is defective{'' if defect.is_general else where}: it is "
        "repeated, but its mode is not. So the solution can grow linearly with the number of "
        "steps, although no |mu| is above 1."
    )


def on_ranges(ranges: Mapping[str, Ranges], has_step: bool) -> Iterator[str]:
    """What the intervals of each name do not show."""
    if searched := [name for name, one in ranges.items() if not one.is_complete]:
        yield (
            f"A search found the ranges of {', '.join(searched)}, and could miss one between two "
            "of its samples, which may be a factor of 2 apart or more. A span, as in --over "
            "NAME=LOW:HIGH, is searched more closely."
        )
    if growing := [name for name, one in ranges.items() if one.has_own_growth and name != "dt"]:
        yield (
            f"In part of the range of {', '.join(growing)} the equations themselves grow, which no "
            "time step cures. Those values count as stable if the discretisation adds no "
            "instability."
        )
    for name, one in ranges.items():
        if one.searched_span:
            yield (
                f"Resonances recur along {name}, so its list covers only "
                f"{intervals(name, [one.searched_span])}. --over {name}=LOW:HIGH goes further."
            )
    if undefined := [name for name, one in ranges.items() if one.has_undefined]:
        yield (
            f"At some values of {', '.join(undefined)} the scheme is singular or not real. It is "
            "neither stable nor unstable there, and they are in no range."
        )
    if not has_step and ranges.keys() - {"dt"}:
        yield "With no --dt, a value counts as stable if small enough steps are."
