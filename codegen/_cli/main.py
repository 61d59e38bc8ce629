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
from collections.abc import Sequence
from contextlib import redirect_stdout

from codegen import _notes, _progress
from codegen._cli.arguments import parse
from codegen._cli.output import noted, tell, to_standard_output
from codegen.errors import DispgenError, InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, by default the process's own, and give its exit status."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that scratch files go
    gc.set_threshold(50_000)  # SymPy makes many objects that all stay alive
    os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")  # read when SymPy is first imported
    with _notes.collecting() as notes:
        try:
            options = _parsed(sys.argv[1:] if argv is None else argv)
            with _progress.shown(options.command):
                # Each command imports only what it needs: a cached kernel runs without SymPy.
                module = importlib.import_module(f"codegen._cli.{options.module}")
                output = getattr(module, f"run_{options.command}")(options)
            output.show(options.json, notes)
            return int(output.status)
        except (DispgenError, OSError, MemoryError) as error:
            cause = "there is not enough memory." if isinstance(error, MemoryError) else error
            tell(f"dispgen: error: {cause}", *map(noted, notes))
            return 2 if isinstance(error, InputError) else 1
        except KeyboardInterrupt:
            tell("\ndispgen: interrupted")
            return 130


def _parsed(argv: Sequence[str]) -> Namespace:
    """argparse prints help and exits, and would not notice if the help could not be written."""
    try:
        with redirect_stdout(io.StringIO()) as printed:
            return parse(argv)
    except SystemExit:
        to_standard_output(printed.getvalue())
        raise
