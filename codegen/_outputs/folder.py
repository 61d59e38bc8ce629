"""An output folder, with manifests that tell our files from the user's.

A build and a report may share a folder. Each has its own manifest, which lists the digest of every
file that it wrote. A file is ours while it has the digest that either manifest gives it.

While files are being replaced, a journal lists both their old and their new digests. So after an
interrupt they are still ours.
"""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from .._files import SCRATCH, clear_leftovers, not_ours, read, replacing, write
from .._locks import cached_property
from .._notes import note
from .._paths import BANNER
from ..errors import InputError

BUILD, REPORT = "MANIFEST", "REPORT-MANIFEST"
_JOURNAL = ".dispgen-journal"
_ENTRY = re.compile(
    r"([0-9a-f]{64})  ((?:c|latex|figures)(?:/[\w-]+)+\.(?:c|h|tex|csv|pdf)|report\.(?:tex|pdf))"
)
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory")  # of file managers
_TEX_LITTER = re.compile(r"report\.(aux|log|toc|out|pdf|fls|fdb_latexmk|synctex\.gz)")

Digests = dict[str, str]  # by the file's name within the folder
Entries = list[tuple[str, str]]  # the same, where a name may have several


@dataclass(frozen=True)
class Changes:
    written: list[str]
    removed: list[str]


class Folder:
    """`manifest` is BUILD or REPORT. With `force`, any file in the way is replaced."""

    def __init__(self, path: Path, manifest: str, force: bool = False) -> None:
        self.path, self.manifest, self.force = path, manifest, force
        self._other = REPORT if manifest == BUILD else BUILD
        self._journal = path / _JOURNAL

    def _recorded(self, manifest: str) -> Digests:
        """Empty for a file that only has a manifest's name, such as the output of sha256sum."""
        return dict(_entries(self.path / manifest))

    @property
    def shared(self) -> Digests:
        """The files of the report, if this is a build, and the other way round."""
        return self._recorded(self._other)

    def _is_ours(self, name: str, records: Mapping[str, Digests]) -> bool:
        if (content := read(self.path / name)) is None:
            return False
        forms = (content, content.replace(b"\r\n", b"\n"))  # git may have changed the line ends
        if name in records:
            return _listing(records[name]) in forms
        known = {record.get(name) for record in records.values()}
        known |= {digest for other, digest in self._unfinished if other == name}
        return not known.isdisjoint(map(_digest, forms))

    @cached_property
    def _unfinished(self) -> Entries:
        """What the journal of an interrupted run lists."""
        return _entries(self._journal)

    def _may_remove(self, name: str, records: Mapping[str, Digests]) -> bool:
        path = self.path / name
        is_inside = os.path.realpath(path) == os.path.join(os.path.realpath(self.path), name)
        is_marked = path.suffix in (".csv", ".pdf") or BANNER.encode() in (read(path) or b"")
        return is_inside and is_marked and self._is_ours(name, records)

    def faults(self, files: Mapping[str, bytes]) -> list[str]:
        """How the folder differs from one that holds just these files, and perhaps a report."""
        files, shared = {**files, self.manifest: _listing(_digests(files))}, self.shared
        present = {
            p.relative_to(self.path).as_posix()
            for p in self.path.rglob("*")
            if not p.is_dir()
            and not (_LITTER.fullmatch(p.name) or SCRATCH.fullmatch(p.name) or p == self._journal)
            and not (shared and (p.name == self._other or _TEX_LITTER.fullmatch(p.name)))
        }
        states = dict.fromkeys(present - files.keys() - shared.keys(), "orphaned")
        for name, wanted in files.items():
            if (found := read(self.path / name)) != wanted:
                states[name] = "missing" if found is None else "stale"
        return [f"{states[name]}: {name}" for name in sorted(states)]

    def update(self, files: Mapping[str, bytes]) -> Changes:
        """Write the files, and remove those of ours that neither manifest still lists.

        Nothing is replaced until everything has been written.
        """
        records = {name: self._recorded(name) for name in (self.manifest, self._other)}
        digests, shared = _digests(files), records[self._other]
        wanted = {**files, self.manifest: _listing(digests)}
        if self._is_ours(self._other, records):
            wanted[self._other] = _listing({n: digests.get(n, old) for n, old in shared.items()})
        changed = [name for name in wanted if read(self.path / name) != wanted[name]]
        foreign = [
            self.path / name
            for name in changed
            if os.path.lexists(self.path / name) and not self._is_ours(name, records)
        ]
        if foreign and not self.force:
            raise not_ours(foreign)

        earlier = [*self._unfinished, *records[self.manifest].items()]
        unwanted = dict(earlier).keys() - files.keys() - shared.keys()
        spare = sorted(name for name in unwanted if os.path.lexists(self.path / name))
        removed = [name for name in spare if self._may_remove(name, records)]
        for folder in {(self.path / name).parent for name in (*wanted, *unwanted)}:
            clear_leftovers(folder)
        with ExitStack() as stack:
            for name in reversed(changed):  # so that the manifests take their places last
                stack.enter_context(replacing(self.path / name)).write_bytes(wanted[name])
            if changed:
                write(self._journal, _lines([*earlier, *digests.items()]))
        self._remove(removed)
        with suppress(OSError):
            self._journal.unlink()
        if kept := ", ".join(name for name in spare if name not in removed):
            note(f"Left in {self.path}, though no longer made or kept up to date: {kept}.")
        if self.manifest == BUILD and (outdated := shared.keys() & changed):
            note(
                f"This build changed files that the report in {self.path} shares, such as "
                f"{min(outdated)}. The report's document, figures and limits, with their macros, "
                "are still the earlier ones. Run dispgen report to renew them."
            )
        return Changes([name for name in changed if name in files], removed)

    def _remove(self, names: list[str]) -> None:
        for name in names:
            try:
                (self.path / name).unlink(missing_ok=True)
            except OSError as error:
                raise InputError(f"cannot remove {self.path / name}: {error.strerror}.") from error
        if names:
            note(
                f"Removed from {self.path}, since this run does not make them: {', '.join(names)}. "
                "To keep several schemes in one folder, name them all in one command."
            )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digests(files: Mapping[str, bytes]) -> Digests:
    return {name: _digest(content) for name, content in files.items()}


def _entries(path: Path) -> Entries:
    lines = (read(path) or b"").decode(errors="replace").splitlines()
    entries = map(_ENTRY.fullmatch, lines) if lines[:1] == [f"# {BANNER}"] else ()
    return [(entry[2], entry[1]) for entry in entries if entry]


def _lines(entries: Entries) -> bytes:
    lines = [f"# {BANNER}", *(f"{digest}  {name}" for name, digest in sorted(set(entries))), ""]
    return "\n".join(lines).encode()


def _listing(digests: Digests) -> bytes:
    return _lines(list(digests.items()))
