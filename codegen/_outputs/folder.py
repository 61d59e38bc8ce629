"""An output folder, with a manifest that tells our files from the user's."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from codegen._files import replacing
from codegen._paths import BANNER
from codegen.errors import InputError


@dataclass(frozen=True)
class Changes:
    written: list[str]
    removed: list[str]


class Folder:
    def __init__(self, path: Path, manifest: str) -> None:
        self.path, self.manifest = path, manifest

    def _read(self, name: str) -> bytes | None:
        try:
            return (self.path / name).read_bytes()
        except OSError:
            return None

    def _recorded(self) -> dict[str, str]:
        """The digest of each file that the last build wrote."""
        lines = (self._read(self.manifest) or b"").decode(errors="replace").splitlines()
        entries = (line.partition("  ") for line in lines if not line.startswith("#"))
        return {name: digest for digest, _, name in entries if self._is_inside(name)}

    def _is_inside(self, name: str) -> bool:
        plain = bool(name) and name.isprintable() and ".." not in PurePosixPath(name).parts
        return plain and (self.path / name).resolve().is_relative_to(self.path.resolve())

    def _with_manifest(self, files: Mapping[str, bytes]) -> dict[str, bytes]:
        lines = [f"# {BANNER}", *(f"{_digest(files[name])}  {name}" for name in sorted(files)), ""]
        return {**files, self.manifest: "\n".join(lines).encode()}

    def faults(self, files: Mapping[str, bytes]) -> list[str]:
        files = self._with_manifest(files)
        present = {
            p.relative_to(self.path).as_posix() for p in self.path.rglob("*") if not p.is_dir()
        }
        states = dict.fromkeys(files.keys() - present, "missing")
        states |= dict.fromkeys(present - files.keys(), "orphaned")
        states |= {
            name: "stale" for name in present & files.keys() if self._read(name) != files[name]
        }
        return [f"{states[name]}: {name}" for name in sorted(states)]

    def update(self, files: Mapping[str, bytes]) -> Changes:
        """Nothing is replaced until everything has been written."""
        recorded, files = self._recorded(), self._with_manifest(files)
        changed = {name: old for name in files if (old := self._read(name)) != files[name]}
        for name, old in changed.items():
            if (
                old
                and name not in recorded
                and BANNER.encode() not in old[:400]
                and not (name == self.manifest and recorded)
            ):
                raise InputError(
                    f"{self.path / name} is not a file of ours. Move it, or choose another --out."
                )
        with ExitStack() as stack:
            for name in reversed(changed):
                stack.enter_context(replacing(self.path / name)).write_bytes(files[name])
        old_files = recorded.keys() - files.keys()
        removed = sorted(
            name for name in old_files if _digest(self._read(name) or b"") == recorded[name]
        )
        for name in removed:
            (self.path / name).unlink(missing_ok=True)
        return Changes([name for name in changed if name != self.manifest], removed)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
