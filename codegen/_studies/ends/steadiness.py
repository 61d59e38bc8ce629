"""Whether the base state of a bounded domain is one that a linearisation can stand on."""

from __future__ import annotations

from collections.abc import Iterator

from ..._line.base_state import JITTER
from ..._line.outermost import any_state
from ..._line.states import States
from ..._line.weights import LineAt
from ..._spectrum.validity import Undefined

_JUMP = 1e-4  # of the response to a state: a jitter of the base changes a smooth scheme far less


def unsteadiness(line: LineAt, dt: float) -> Iterator[str]:
    """Yield a note with the residual, if the base state matters and is not steady."""
    if not line.problem.depends_on_base:
        return
    model = line.model
    for layout in line.layouts().values():
        base, jittered = (line.base_state(layout.stretch, dt, jitter) for jitter in (0.0, JITTER))
        noises = base.residual_changes(jittered)
        pairs = zip(base.residuals(), noises, strict=True)
        if not (unsteady := [residual for residual, noise in pairs if residual.size > noise]):
            continue
        worst = max(unsteady, key=lambda residual: residual.size)
        where = f"the {worst.end} boundary condition for {worst.function}"
        if not worst.end:
            point = worst.point
            if layout.stretch.first:
                point -= layout.stretch.last - layout.stretch.first
            origin = "N" * bool(layout.stretch.first)
            where = f"the equation for {worst.function}, at the point {origin}{point:g}"
        step = f" with dt = {dt:.4g}" * (model.discrete and not worst.end)
        yield (
            f"The base state is not steady: its largest residual is {worst.size:.4g}{step}, in "
            f"{where}. The verdict is for the scheme linearised about that state, and may change "
            "as the solution leaves it."
        )


def refuse_kinks(line: LineAt, dt: float) -> None:
    """Raise Undefined if the base state lies on a kink of a min, max or abs that matters."""
    if not line.problem.has_kinks:
        return
    across = (1.0,) * (line.model.dimensions - 1)
    for layout in line.layouts().values():
        entries = (line.entries(layout, dt, across, False, jitter) for jitter in (JITTER, -JITTER))
        one, other = map(States, entries)
        start = any_state(one.size)
        difference = abs(one(start) - other(start))
        if difference.max() > _JUMP * abs(one(start)).max():
            point = layout.positions[one.values[difference.argmax()]]
            raise Undefined(
                f"near the point {point:g}, the base state lies on a kink of a min, max or abs, so "
                "the scheme has no linearisation there. Move [base] off the kink, or write out the "
                "branch that you want to analyse."
            )
