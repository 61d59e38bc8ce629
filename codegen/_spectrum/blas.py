"""BLAS on one thread. Its own threads slow small matrices down tenfold while the cores are busy."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import threadpoolctl

_controller = cache(threadpoolctl.ThreadpoolController)
_lock, _limit, _users = threading.Lock(), ExitStack(), list[None]()


@contextmanager
def single_threaded() -> Iterator[None]:
    """The setting is for the whole process, so the last to leave restores it."""
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users.append(None)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _limit.close()
