"""Runs one command, prints its result, and turns errors into exit statuses."""

from __future__ import annotations

import gc
import importlib
import io
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout

from .. import _notes, _progress
from ..errors import DispgenError, InputError
from .arguments import parse
from .output import noted, tell, to_standard_output


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, by default the process's own, and give its exit status."""
    with _own_settings(), _notes.collecting() as notes:
        try:
            options = _parsed(sys.argv[1:] if argv is None else argv)
            with _progress.shown(options.command):
                # Each command imports only what it needs: a cached kernel runs without SymPy.
                module = importlib.import_module(f".{options.module}", __package__)
                output = getattr(module, f"run_{options.command}")(options)
            output.show(options.json, notes)
            return int(output.status)
        except (DispgenError, OSError, MemoryError) as error:
            cause = "there is not enough memory." if isinstance(error, MemoryError) else error
            tell(f"dispgen: error: {cause}", *map(noted, notes))
            return 2 if isinstance(error, InputError) else 1
        except RecursionError:
            tell("dispgen: error: an expression is past the limit on the depth of nesting.")
            return 2
        except KeyboardInterrupt:
            tell("\ndispgen: interrupted")
            return 130


@contextmanager
def _own_settings() -> Iterator[None]:
    """Those of the process that suit a command. A program that calls `main` gets its own back."""
    with ExitStack() as restoring:
        handler = signal.getsignal(signal.SIGTERM)  # None if it was not set from Python
        if handler is not None and threading.current_thread() is threading.main_thread():
            restoring.callback(signal.signal, signal.SIGTERM, handler)
            signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that scratch files go
        restoring.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(50_000)  # SymPy makes many objects that all stay alive
        if "SYMPY_CACHE_SIZE" not in os.environ:
            restoring.callback(os.environ.pop, "SYMPY_CACHE_SIZE", None)
            os.environ["SYMPY_CACHE_SIZE"] = "20000"  # read when SymPy is first imported
        yield


def _parsed(argv: Sequence[str]) -> Namespace:
    """argparse prints help and exits, and would not notice if the help could not be written."""
    try:
        with redirect_stdout(io.StringIO()) as printed:
            return parse(argv)
    except SystemExit:
        to_standard_output(printed.getvalue())
        raise
