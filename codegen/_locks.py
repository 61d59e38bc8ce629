"""Locks and caches that work in a forked process, whatever other threads were doing at the fork."""

from __future__ import annotations

import functools
import os
import threading
import weakref
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """As in Python 3.12. That of 3.11 has one lock for all instances, which deadlocks."""

        def __init__(self, function):
            super().__init__(function)
            self.lock = nullcontext()


class Lock:
    """Reentrant. A fork waits for no one, so `if_abandoned` mends what it guards in the child."""

    def __init__(self, if_abandoned: Callable[[], None] = lambda: None) -> None:
        self._if_abandoned = if_abandoned
        self._lock = threading.RLock()
        _all.add(self)

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def _free_from_other_threads(self) -> None:
        if self._lock.acquire(blocking=False):
            self._lock.release()
        else:
            self._lock = threading.RLock()
            self._if_abandoned()


_all: weakref.WeakSet[Lock] = weakref.WeakSet()


def _after_fork() -> None:
    for lock in list(_all):
        lock._free_from_other_threads()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
