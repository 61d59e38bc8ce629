"""A verdict as text."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from .._language.model import Model
from .._studies.stability.remarks import ILL_POSED, intervals
from .._studies.stability.verdict import AtPoint
from .._studies.stability.witness import Witness
from .output import cell, table

Row = tuple[str, Any]

_MEANINGS = {
    "conditional": "stable up to a limit",
    "stable": "for every step",
    "unstable": "for every small step",
}
_BESIDES_GROWTH = {
    "conditional": "it adds no instability, up to a limit",
    "stable": "it adds no instability",
    "unstable": "it adds an instability, at every small step",
}
_KEPT = {
    "conditional": "steps up to a limit keep {}",
    "stable": "every step keeps {}",
    "unstable": "small steps do not keep {}",
}


def verdict_table(
    found: AtPoint, model: Model, given: Mapping[str, float], physical: int, keep: str | None
) -> str:
    """`physical` is the number of physical modes, and `keep` any property that it is about."""
    meaning = (_KEPT if keep else _MEANINGS)[found.verdict].format(keep)
    if found.max_dt is None:
        present = (f"{n} = {cell(given.get(n, v))}" for n, v in model.parameters.items())
        meaning = f"at {', '.join(present)}" if model.parameters else "as it is written"
    is_unproved = found.verdict == "stable" and found.method == "numeric" and keep is None
    doubt = ", as far as a search shows" if is_unproved else ""
    rows: list[Row] = [("verdict", f"{found.verdict}: {meaning}{doubt}")]
    if ILL_POSED in found.notes and found.verdict == "unstable":
        rows = [("verdict", "unstable: the pde is ill-posed; no time step cures that")]
    elif found.pde_growth_rate > 0:  # it is NaN for a property that is kept
        growth = f"the equations themselves grow, at a rate of {found.pde_growth_rate:.6g}"
        rows = [
            ("verdict", f"{growth}; no time step cures that"),
            ("discretisation", f"{found.verdict}: {_BESIDES_GROWTH[found.verdict]}{doubt}"),
        ]
    if found.verdict != "stable":
        rows += _limit(found, model, physical)
    optional = [
        ("practical dt", found.practical_dt),
        ("practical Courant number", found.practical_courant),
        ("at dt", found.dt),
        ("growth a step", found.growth_per_step),
        ("growth per unit time", found.growth_rate),
    ]
    rows += [row for row in optional if row[1] is not None]
    if found.witness:
        rows.append(("witness", _witness(found.witness, model, found.max_dt)))
    heading = "kept for" if keep else "stable for"
    rows += [(heading, intervals(name, one)) for name, one in found.ranges.items()]
    if keep is None:
        rows.append(("method", f"{found.method}: {_evidence(found)}"))
    elif found.method == "numeric":
        rows.append(("method", "numeric: by a search"))
    return table(rows, 7)


def _evidence(found: AtPoint) -> str:
    """Return in plain words whether the verdict is proved, or was only searched for."""
    if found.verdict == "unstable":
        if found.method == "exact":
            return "the instability is proved"
        if found.limits and found.witness and not found.witness.growth_per_step:
            return "a search found a mode that fails Kreiss's condition"
        is_proved = found.witness and not found.limits  # a boundary's mode has no such proof
        return "a search found growth, and proved it" if is_proved else "a search found growth"
    claim = "stability below the limit" if found.verdict == "conditional" else "stability"
    if found.method == "exact":
        return f"{claim} is proved"
    return f"{claim} is not proved; a search found no instability"


def _limit(found: AtPoint, model: Model, physical: int) -> Iterator[Row]:
    if found.max_dt is not None:
        yield "largest dt", found.max_dt
        yield "largest Courant number", found.max_courant
    if found.set_by:
        yield "set by", found.set_by
    for name, limit in found.limits.items():
        is_frozen = name == "interior" and "grid" in found.limits
        if is_frozen and not (limit or model.has_interior or found.set_by == name):
            continue  # frozen coefficients can grow where the scheme conserves energy
        yield "frozen estimate" if is_frozen else f"limit of the {name}", limit
    if found.critical_mode is None:
        return
    if found.critical_kdx is not None:
        yield "critical k dx", cell(found.critical_kdx or "0 (the limit of long waves)", 4)
    if found.critical_direction:
        yield "as the limit along", cell(found.critical_direction, 4)
    kind = "physical" if found.critical_mode < physical else "spurious"
    yield "critical mode", f"{found.critical_mode} ({kind})"


def _witness(witness: Witness, model: Model, limit: float | None) -> str:
    """Return a witness as text, with enough digits to lie inside a thin unstable band."""
    digits = 7
    if limit and witness.growth_per_step > 0:  # such a band is about as wide as its growth
        digits = min(max(digits, 4 - round(math.log10(witness.growth_per_step))), 17)
    parts = []
    if model.has_space:
        parts.append(f"k dx = {cell(witness.kdx, digits)}")
    if limit is not None:
        parts.append(f"dt = {witness.dt:.{digits}g}")
    if witness.decay is not None:
        parts.append(f"decay {witness.decay:.4g} a cell")
    if witness.position is not None:
        parts.append(f"largest at the point {witness.position:g}")
    growth = f"|mu| = 1 + {witness.growth_per_step:.4g}"
    return f"{growth} at {', '.join(parts)}" if parts else growth
