"""The settings of the whole process that we borrow: FLINT's precision, and the threads of BLAS.

No other module changes them. Each is given back as it was, also in a process that is forked while
another thread has it.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import flint
import numpy  # noqa: F401 (its BLAS must be loaded for threadpoolctl to find it)
import threadpoolctl

from ._locks import Lock

_controller = cache(threadpoolctl.ThreadpoolController)
_blas_limits: dict[int, Any] = {}  # by the thread that set it; there is at most one
_blas_lock = Lock()
_outer_precisions: list[int] = []  # of the blocks that are open, with the user's own first


@contextmanager
def single_threaded() -> Iterator[None]:
    """BLAS on one thread, since its own slow small matrices down tenfold while the cores are busy.

    threadpoolctl lets only the thread that set a limit restore it. So the first thread to come
    holds the limit for as long as it stays, and any other leaves the setting alone.
    """
    thread = threading.get_ident()
    with _blas_lock:
        is_first = not _blas_limits
        if is_first:
            _blas_limits[thread] = _controller().limit(limits=1, user_api="blas")
    try:
        yield
    finally:
        if is_first:
            with _blas_lock:
                _restore_blas(thread)


def _restore_blas(thread: int) -> None:
    _blas_limits.pop(thread).__exit__(None, None, None)  # which also gives up control of it


def _restore_precision() -> None:
    if _outer_precisions:
        flint.ctx.prec = _outer_precisions[0]
    _outer_precisions.clear()


_precision_lock = Lock(if_abandoned=_restore_precision)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """FLINT has one precision for the whole process, so threads take turns.

    All our work in balls stands in such a block.
    """
    with _precision_lock, single_threaded():
        _outer_precisions.append(flint.ctx.prec)
        try:
            flint.ctx.prec = bits
            yield
        finally:
            flint.ctx.prec = _outer_precisions[-1]
            _outer_precisions.pop()


def _after_fork() -> None:
    for thread in _blas_limits.keys() - {threading.get_ident()}:
        _restore_blas(thread)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
