"""Sentences that qualify a result. A command prints them with it; in Python they are warnings."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(sentence: str) -> None:
    """Tell the user something that the result alone would hide."""
    if (notes := _collector.get()) is None:
        warnings.warn(sentence, stacklevel=2)
    elif sentence not in notes:
        notes.append(sentence)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Within this block, notes go to the list that it yields and raise no warning."""
    notes: list[str] = []
    token = _collector.set(notes)
    try:
        yield notes
    finally:
        _collector.reset(token)
