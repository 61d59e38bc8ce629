"""The user's cache. An entry is named by its content, so damage shows and nothing needs a lock."""

from __future__ import annotations

import atexit
import contextlib
import hashlib
import json
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ._files import write
from ._notes import collecting, note
from ._paths import PACKAGE, TEMPLATES, cache_folder
from .errors import InputError, ToolError


def digest(*parts: str | bytes) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="replace") if isinstance(part, str) else part
        hashed.update(len(data).to_bytes(8, "little") + data)
    return hashed.hexdigest()[:32]


@cache
def generator_digest() -> str:
    """Changes with any line of the generator."""
    files = sorted([*PACKAGE.rglob("*.py"), *TEMPLATES.rglob("*.*")])
    return digest(*(path.read_bytes() for path in files))


def find(key: str) -> Path | None:
    with contextlib.suppress(OSError):
        for path in sorted((cache_folder() / key).glob("[0-9a-f]*")):
            if path.is_file() and digest(path.read_bytes()) == path.stem:
                return path
    return None


def store(key: str, content: bytes, suffix: str) -> Path:
    name = Path(key, digest(content) + suffix)
    try:
        write(path := cache_folder() / name, content)
    except InputError as error:  # a read-only home costs speed, not the result
        try:
            write(path := _scratch() / name, content)
        except (InputError, OSError):
            raise ToolError(
                f"{error} Nor is there room in the temporary folder. Set DISPGEN_CACHE or TMPDIR."
            ) from None
    return path


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="dispgen-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def recall(*key: str) -> Any:
    """Plain data that this version of the generator has stored, or None."""
    with contextlib.suppress(OSError):
        if path := find(digest(generator_digest(), *key)):
            return json.loads(path.read_bytes())
    return None


def remember(make: Callable[[], Any], *key: str) -> Any:
    """What `make` gives, made only once. The notes that it raised are raised each time."""
    if (found := recall(*key)) is None:
        try:
            with collecting() as notes:
                text = json.dumps([make(), notes])
        finally:
            for sentence in notes:
                note(sentence)
        with contextlib.suppress(ToolError):  # with no room to keep it, it is made again next time
            store(digest(generator_digest(), *key), text.encode(), ".json")
        return json.loads(text)[0]
    for sentence in found[1]:
        note(sentence)
    return found[0]
