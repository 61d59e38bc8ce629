"""Runs one command, prints its result, and turns errors into exit statuses."""

from __future__ import annotations

import gc
import importlib
import os
import signal
import sys
import threading
from collections.abc import Sequence

from codegen._cli.arguments import parse
from codegen.errors import DispgenError, InputError


def main(argv: Sequence[str] | None = None) -> int:
    options = parse(sys.argv[1:] if argv is None else argv)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that scratch files go
    gc.set_threshold(50_000)  # SymPy makes many objects that all stay alive
    try:
        # Each command imports only what it needs: a cached kernel runs without SymPy.
        module = importlib.import_module(f"codegen._cli.{options.module}")
        getattr(module, f"run_{options.command}")(options).show(options.json)
    except DispgenError as error:
        print(f"dispgen: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("\ndispgen: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
