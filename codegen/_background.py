"""Work on other cores, in forked copies of this process, since SymPy and FLINT hold the GIL."""

from __future__ import annotations

import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from . import _progress
from ._arrays import thread_count
from ._notes import collecting, note

Result = TypeVar("Result")
_A_CORE = 4  # copies at once; past that, work waits until its result is asked for


class Background:
    """A copy only saves time. If it fails, the work is done here, and raises its real error."""

    def __init__(self) -> None:
        self._running: dict[int, int] = {}  # the pipe from each process
        self._room = _A_CORE * (thread_count(None) - 1) + (thread_count(None) > 1)

    def start(self, work: Callable[[], Result]) -> Callable[[], Result]:
        """Gives the function that waits for the result, which must be one that pickles."""
        if len(self._running) >= self._room or _has_other_threads():
            return work
        source, sink = os.pipe()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # the copy uses no other thread
                process = os.fork()
        except (OSError, AttributeError):
            process = None
        if process == 0:
            _serve(work, sink)
        os.close(sink)
        if process is None:
            os.close(source)
            return work
        self._running[process] = source
        return partial(self._result, process, work)

    def _result(self, process: int, work: Callable[[], Result]) -> Result:
        with open(self._running[process], "rb", closefd=False) as pipe:
            sent = pipe.read()
        if self._reaped(process) != 0 or not sent:
            return work()
        result, notes = pickle.loads(sent)
        for sentence in notes:
            note(sentence)
        return result

    def _reaped(self, process: int) -> int:
        os.close(self._running.pop(process))
        return os.waitpid(process, 0)[1]

    def stop(self) -> None:
        for process in list(self._running):
            with suppress(OSError):
                os.kill(process, signal.SIGTERM)
            self._reaped(process)


def _has_other_threads() -> bool:
    """A copy would inherit any lock that one of them holds, in any library, and wait for ever."""
    others = (thread for thread in threading.enumerate() if thread.name != _progress.PAINTER)
    return sum(1 for _ in others) > 1


def _serve(work: Callable[[], Any], sink: int) -> None:
    status = 1
    try:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that scratch files go
        os.nice(10)  # the parent's own work is the longest
        with open(sink, "wb") as pipe, collecting() as notes:
            pipe.write(pickle.dumps((work(), notes)))
        status = 0
    finally:
        os._exit(status)


@contextmanager
def background() -> Iterator[Background]:
    """No copy outlives the block."""
    copies = Background()
    try:
        yield copies
    finally:
        copies.stop()
