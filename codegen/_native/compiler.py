"""From C text to a loaded library."""

from __future__ import annotations

import contextlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import cffi

from codegen._native import cache as store
from codegen.errors import ToolError

_FLAGS = ("-std=c99", "-O2", "-fPIC", "-shared", "-ffp-contract=fast", "-fno-math-errno")
_INSTALL = (
    "Install gcc or clang (Debian and Ubuntu: apt install gcc libc6-dev; "
    "macOS: xcode-select --install), or name a compiler in CC."
)


def _command() -> tuple[str, ...]:
    chosen = shlex.split(os.environ.get("CC", ""))
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if path := shutil.which(command[0]):
            return (os.path.abspath(path), *command[1:])
    named = f" (CC is '{chosen[0]}')" if chosen else ""
    raise ToolError(f"no C compiler was found{named}. {_INSTALL}")


def _run(command: list[str], folder: str | None = None) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise ToolError(f"the C compiler {command[0]} does not run: {error}. {_INSTALL}") from None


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


def _extra_flags() -> list[str]:
    return shlex.split(os.environ.get("DISPGEN_CFLAGS", ""))


def toolchain() -> str:
    """A digest of the compiler, its flags and the processor."""
    command = _command()
    return store.digest(*command, _version(command), *_FLAGS, *_extra_flags(), _processor())


def build(files: Mapping[str, str]) -> Path:
    key = store.digest(toolchain(), *files, *files.values())
    if found := store.find(key):
        return found
    with tempfile.TemporaryDirectory(prefix="dispgen-") as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        sources = [name for name in files if name.endswith(".c")]
        for tuning in (["-march=native"], []):  # not every compiler knows the host
            flags = [*_FLAGS, *tuning, *_extra_flags()]
            done = _run([*_command(), *flags, *sources, "-o", "kernels.so", "-lm"], folder)
            if not done.returncode and Path(folder, "kernels.so").is_file():
                return store.store(key, Path(folder, "kernels.so").read_bytes(), ".so")
    raise ToolError(f"the C compiler failed. {_INSTALL}\n{done.stderr[-2000:]}")


@cache
def _open(path: Path, declarations: str) -> tuple[Any, Any]:
    ffi = cffi.FFI()
    ffi.cdef(declarations)
    try:
        return ffi, ffi.dlopen(str(path))
    except OSError as error:
        path.unlink(missing_ok=True)  # so that a mended compiler gets another try
        raise ToolError(f"the compiled kernels do not load: {error}") from None


def load(files: Mapping[str, str], declarations: str) -> tuple[Any, Any]:
    """cffi's FFI and library. Calls through them release the GIL."""
    return _open(build(files), declarations)
