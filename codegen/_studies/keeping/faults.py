"""The two properties, and what is known of the weights of one entry of a step."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import flint

from ...errors import InputError

POSITIVE, MAX_NORM = "positive", "max-norm"
BITS = 512  # far weights come from sums that cancel by many powers of the step
Halves = tuple[int, ...]  # an offset on each axis, in half cells
Stencil = dict[Halves, flint.arb]


class Signs(NamedTuple):
    """`negative` is the offset of a negative weight, or () for one too far out to be named."""

    negative: Halves | None
    deficit: Callable[[], float]  # the sum of the sizes of the negative weights
    is_argued: bool = True  # else weights past those that were tried could be negative


def checked_property(keep: object) -> str:
    """One of the two."""
    if keep not in (POSITIVE, MAX_NORM):
        raise InputError(f"a step can keep '{POSITIVE}' or '{MAX_NORM}', not {keep!r}.")
    return str(keep)
