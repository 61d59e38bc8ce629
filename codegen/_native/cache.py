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

from codegen._files import write
from codegen._paths import PACKAGE, TEMPLATES, cache_folder
from codegen.errors import InputError


def digest(*parts: str | bytes) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="replace") if isinstance(part, str) else part
        hashed.update(len(data).to_bytes(8, "little") + data)
    return hashed.hexdigest()[:32]


@cache
def generator_digest() -> str:
    """Changes with any line of the generator."""
    files = sorted([*PACKAGE.rglob("*.py"), *TEMPLATES.glob("*/*")])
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
    except InputError:  # a read-only home costs speed, not the result
        write(path := _scratch() / name, content)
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
    if (found := recall(*key)) is None:
        text = json.dumps(make())
        store(digest(generator_digest(), *key), text.encode(), ".json")
        found = json.loads(text)
    return found
