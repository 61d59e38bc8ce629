"""From C text to a loaded library."""

from __future__ import annotations

import contextlib
import errno
import os
import platform
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any

import cffi

from ... import _cache as store
from ... import _progress
from ..._files import in_scratch_folder
from ...errors import ToolError

_FLAGS = ("-std=c99", "-O2", "-fPIC", "-shared", "-ffp-contract=fast", "-fno-math-errno")
_LONGEST_OPTIMISED = 3_000_000  # characters; the optimiser would take minutes over more
_TUNING = "-march=native"
_UNKNOWN_HOST = re.compile(
    r"^(?=.*(unknown|unrecogni[sz]ed|support|bad value|invalid|illegal))(?=.*(march|native))",
    re.IGNORECASE | re.MULTILINE,
)
_UNSAFE = ("-ffast-math", "-Ofast", "-funsafe-math-optimizations", "-ffp-model=fast", "-mdaz-ftz")
_INSTALL = (
    "Install gcc or clang (Debian and Ubuntu: apt install gcc libc6-dev; "
    "macOS: xcode-select --install), or name a compiler in CC."
)
_haste: ContextVar[tuple[str, ...]] = ContextVar("haste", default=())


def _words(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""))
    except ValueError:
        raise ToolError(
            f"{variable} has an unbalanced quote or a last backslash: {os.environ[variable]}"
        ) from None


def _found_command() -> tuple[str, ...] | None:
    chosen = _words("CC")
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if path := shutil.which(command[0]):
            return (os.path.abspath(path), *command[1:])
    return None


def is_present() -> bool:
    """Whether there is a compiler. One that is there and fails is an error, not an absence."""
    return _found_command() is not None


def absence() -> str:
    """Says that there is none, and how to get one."""
    chosen = _words("CC")
    named = f" (CC is '{chosen[0]}')" if chosen else ""
    return f"no C compiler was found{named}. {_INSTALL}"


def _command() -> tuple[str, ...]:
    if command := _found_command():
        return command
    raise ToolError(absence())


def _run(command: list[str], folder: str | None = None) -> subprocess.CompletedProcess[str]:
    """Raises an error if a signal stopped the compiler, since that says nothing of its input."""
    # The compiler's own scratch files go where ours do, which is known to have room.
    environment = os.environ | {"LC_ALL": "C"} | ({"TMPDIR": folder} if folder else {})
    try:
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise ToolError(f"the C compiler {command[0]} does not run: {error}. {_INSTALL}") from None
    stopped_by = -done.returncode if done.returncode < 0 else done.returncode - 128
    if stopped_by in (signal.SIGINT, signal.SIGTERM):
        raise KeyboardInterrupt
    if done.returncode < 0:
        raise ToolError(f"the C compiler was stopped by signal {stopped_by}. Try again.")
    return done


@cache
def _version(command: tuple[str, ...]) -> str:
    return _run([*command, "--version"]).stdout


@cache
def _processor() -> str:
    """What -march=native depends on."""
    lines = [platform.machine(), platform.system()]
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as file:
        first = file.read(8192).partition("\n\n")[0].splitlines()
        return str(
            lines + [x for x in first if x.startswith(("model", "flags", "Features", "CPU "))]
        )
    return str([*lines, platform.node()])


def _flags() -> list[str]:
    extra = _words("DISPGEN_CFLAGS")
    # With these, loading the library would also make the whole process flush small numbers to 0.
    if unsafe := [flag for flag in (*_command(), *extra) if flag in _UNSAFE]:
        raise ToolError(
            f"the kernels rely on IEEE arithmetic, which {unsafe[0]} gives up as fast-math does. "
            "Remove it from CC or DISPGEN_CFLAGS."
        )
    return [*_FLAGS, _TUNING, *_haste.get(), *extra]


@contextlib.contextmanager
def haste(is_wanted: bool) -> Iterator[None]:
    """For work with few points: the kernels compile in a third of the time, and run slower."""
    token = _haste.set(("-Og",) if is_wanted else ())
    try:
        yield
    finally:
        _haste.reset(token)


def toolchain() -> str:
    """A digest of the compiler, its flags and the processor."""
    command = _command()
    return store.digest(*command, _version(command), *_flags(), _processor())


def build(files: Mapping[str, str], *more_flags: str) -> Path:
    """The shared library of some C files, by name and text, from the cache if it is there."""
    if sum(map(len, files.values())) > _LONGEST_OPTIMISED:
        more_flags = (*more_flags, "-O0")
    key = store.digest(toolchain(), *more_flags, *files, *files.values())
    if found := store.find(key):
        return found
    with _progress.stage("compiling"):
        return store.store(key, in_scratch_folder(partial(_compile, files, more_flags)), ".so")


def _compile(files: Mapping[str, str], more_flags: Sequence[str], folder: str) -> bytes:
    for name, text in files.items():
        Path(folder, name).write_text(text)
    sources, flags = [name for name in files if name.endswith(".c")], [*_flags(), *more_flags]

    def attempt(*flags: str) -> subprocess.CompletedProcess[str]:
        return _run([*_command(), *flags, *sources, "-o", "kernels.so", "-lm"], folder)

    done = attempt(*flags)
    # Not every compiler knows the host. No other failure may cost the library its tuning.
    if done.returncode and _UNKNOWN_HOST.search(done.stderr):
        done = attempt(*(flag for flag in flags if flag != _TUNING))
    if not done.returncode and Path(folder, "kernels.so").is_file():
        return Path(folder, "kernels.so").read_bytes()
    for number in (errno.ENOSPC, errno.EDQUOT):
        if os.strerror(number) in done.stderr:
            raise OSError(number, os.strerror(number))
    raise ToolError(f"the C compiler failed. {_INSTALL}\n{done.stderr[-2000:]}")


def _runnable_copies(path: Path) -> Iterator[str]:
    """The library, and then copies of it, for a cache on a disk that may run no code."""
    yield str(path)
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(prefix="dispgen-") as folder:
        yield shutil.copy(path, folder)
    with contextlib.suppress(OSError, AttributeError):  # Linux can load a file that is in memory
        descriptor = os.memfd_create(
            path.name
        )  # stays open, so that no other library gets its path
        Path(copy := f"/proc/self/fd/{descriptor}").write_bytes(path.read_bytes())
        yield copy


@cache
def _open(path: Path, declarations: str) -> tuple[Any, Any]:
    ffi, failures = cffi.FFI(), []
    ffi.cdef(declarations)
    for copy in _runnable_copies(path):
        try:
            return ffi, ffi.dlopen(copy)
        except OSError as error:
            failures.append(error)
    with contextlib.suppress(OSError):
        path.unlink()  # so that a mended compiler gets another try
    raise ToolError(
        f"the compiled kernels do not load: {failures[0]}\nIf that folder is mounted noexec, "
        "name another in DISPGEN_CACHE."
    )


def load(files: Mapping[str, str], declarations: str, *more_flags: str) -> tuple[Any, Any]:
    """cffi's FFI and library. Calls through them release the GIL."""
    return _open(build(files, *more_flags), declarations)
