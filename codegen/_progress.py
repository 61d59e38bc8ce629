"""What a long command is doing, as one line on a terminal."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")
PAINTER = "dispgen progress"  # its thread, which only writes to standard error
_QUIET_SECONDS = 1.5  # quicker work is over before anyone wonders
_TICK, _LOG_SECONDS = 0.2, 10


@dataclass(eq=False)
class Stage:
    name: str
    total: int
    logged: bool
    done: int = 0
    _last_line: float = field(default_factory=time.monotonic)

    def __str__(self) -> str:
        if not self.total:
            return self.name
        bar, percent = "#" * (10 * self.done // self.total), 100 * self.done // self.total
        return f"[{bar:<10}] {percent}% of {self.total:,} {self.name}"

    def reach(self, done: int) -> None:
        self.done, now = done, time.monotonic()
        is_due = done == self.total or now - self._last_line > _LOG_SECONDS
        if self.logged and is_due and sys.stderr and not sys.stderr.isatty():
            self._last_line = now
            with suppress(OSError):
                print(self, file=sys.stderr, flush=True)


_stages: list[Stage] = []


@contextmanager
def stage(name: str, total: int = 0, logged: bool = False) -> Iterator[Stage]:
    """Names the work in the block, or what it has `total` of.

    A `logged` stage may take hours, so without a terminal it writes a line now and then.
    """
    _stages.append(current := Stage(name, total, logged))
    try:
        yield current
    finally:
        _stages.remove(current)


def counted(name: str, items: Collection[Item]) -> Iterator[Item]:
    """The items, as the steps of one stage."""
    with stage(name, len(items)) as current:
        for done, item in enumerate(items):
            current.reach(done)
            yield item


@contextmanager
def shown(command: str) -> Iterator[None]:
    """Keeps the line up to date on standard error while the block runs, and then clears it."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    start, finished = time.monotonic(), threading.Event()

    def draw() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        with suppress(OSError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            while not finished.is_set():
                work = ": ".join(map(str, _stages[-3:])) or command
                line = f"{time.monotonic() - start:.0f} s  {work}"[: columns - 1]
                print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
                finished.wait(_TICK)
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    (painter := threading.Thread(target=draw, name=PAINTER, daemon=True)).start()
    try:
        yield
    finally:
        finished.set()
        painter.join()
