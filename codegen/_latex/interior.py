"""The words by which a result of the von Neumann analysis says that it omits the boundaries.

A reader may paste any one fragment, macro, row or caption, so each must say so itself. For a
periodic scheme, every function here adds nothing.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from .._language.model import Model
from .math.condition import in_words
from .math.notation import listed
from .math.setter import AFTER_COMMA

TAG = "(interior)"


class Named(Protocol):
    """A scheme with its name in LaTeX."""

    @property
    def model(self) -> Model: ...

    @property
    def caption_name(self) -> str: ...


def tagged(model: Model, words: str) -> str:
    """Return the name of a row or of a curve, with the tag if the scheme has boundaries."""
    return f"{words} {TAG}" if model.line else words


def tagged_maths(model: Model, markup: str) -> str:
    """Return a limit or a condition in maths mode, with the tag if the scheme has boundaries."""
    return rf"{markup} {AFTER_COMMA} \;\text{{{TAG}}}" if model.line else markup


def remark(schemes: Iterable[Named], on_stability: bool = False) -> str:
    """Return the sentences that qualify a caption or a passage, or nothing if all are periodic."""
    lines = {one.caption_name: one.model.line for one in schemes if one.model.line}
    if not lines:
        return ""
    opening = f"These results for {listed(list(lines))} describe the interior scheme only"
    if not on_stability:
        return f"{opening}, away from the boundaries."
    warning = "The boundary conditions may lower the stability limit"
    if any(line.cells for line in lines.values()):  # whose limit may be higher too
        warning += ", and a finite grid has a limit of its own"
    return f"{opening} (von Neumann analysis). {warning}."


def condition_rows(model: Model) -> list[str]:
    """Return the rows that qualify a displayed stability condition that has no prose."""
    if not model.line:
        return []
    return [in_words(["for the interior scheme only", "as the boundaries may lower the limit"])]
