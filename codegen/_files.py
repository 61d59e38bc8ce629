"""Writing files so that a failure or an interrupt leaves the old ones whole."""

from __future__ import annotations

import errno
import os
import re
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ._paths import cache_folder
from .errors import InputError, ToolError

Result = TypeVar("Result")
SCRATCH = re.compile(r"\..*\.([0-9a-f]{6})[0-9a-f]{6}\.part")  # with the number of its process


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path, whose content goes to `path` if the block succeeds.

    As with a shell's redirection, a link is written through, and a file keeps its permissions.
    """
    try:
        target = Path(os.path.realpath(path))
        old = _replaceable(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        clear_leftovers(target.parent)
        mark = f"{os.getpid() % 16**6:06x}{os.urandom(3).hex()}"
        scratch = target.with_name(f".{target.name[:100]}.{mark}.part")
        try:
            scratch.touch(0o600 if old else 0o666, exist_ok=False)
            yield scratch
            _move(scratch, target, old)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from error


def clear_leftovers(folder: Path) -> None:
    """Remove the scratch files of processes that were killed."""
    with suppress(OSError):
        for found in filter(None, map(SCRATCH.fullmatch, os.listdir(folder))):
            if not _is_running(int(found[1], 16)):
                with suppress(OSError):
                    (folder / found[0]).unlink()


def _is_running(process: int) -> bool:
    """Windows has no harmless way to ask, so there only this process is known to be."""
    if os.name != "posix" or not process:
        return process == os.getpid() % 16**6
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True


def _replaceable(target: Path) -> os.stat_result | None:
    """The status of the file that is there already, if there is one."""
    try:
        old = target.stat()
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(old.st_mode):
        raise OSError(0, "it is a folder" if stat.S_ISDIR(old.st_mode) else "it is no plain file")
    if not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return old


def _move(scratch: Path, target: Path, old: os.stat_result | None) -> None:
    if old and old.st_nlink > 1:  # a rename would part the file from its other names
        shutil.copyfile(scratch, target)
        return
    if old:
        for owner in (-1, old.st_uid):  # anyone may keep the group, and root the owner too
            with suppress(OSError, AttributeError):  # Windows has no owners of this kind
                os.chown(scratch, owner, old.st_gid)
        with suppress(OSError):  # some file systems have no permissions
            scratch.chmod(stat.S_IMODE(old.st_mode))
    os.replace(scratch, target)


def write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def read(path: Path) -> bytes | None:
    """The content of a plain file; None if there is none, or if it cannot be read."""
    with suppress(OSError):
        if path.is_file():
            return path.read_bytes()
    return None


def in_scratch_folder(work: Callable[[str], Result]) -> Result:
    """Do some work in a temporary folder; if there is no room there, in the cache."""
    failures = []
    for parent in (None, cache_folder()):
        try:
            if parent:
                parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix="dispgen-", dir=parent) as folder:
                return work(folder)
        except OSError as error:
            failures.append(f"{parent or 'the temporary folder'} ({error.strerror})")
    raise ToolError(
        f"cannot write scratch files to {' or to '.join(failures)}. Make room, or set TMPDIR."
    )


def not_ours(paths: Sequence[Path]) -> InputError:
    """The refusal to replace files that hold, or may hold, someone's own work."""
    verb, them = ("is", "it") if len(paths) == 1 else ("are", "them")
    return InputError(
        f"{', '.join(map(str, paths))} {verb} not as dispgen wrote {them}, so nothing was written. "
        f"Move {them}, choose another --out, or replace {them} with --force."
    )
