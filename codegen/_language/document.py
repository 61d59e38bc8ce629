"""The keys of a scheme file, with `extends` followed and merged."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from .._notes import note
from ..errors import InputError, LimitError
from . import limits
from .decoding import check_size, parse_toml, read_text
from .source import Source, Spot, Text, suggestion
from .tokens import is_name, plain_name

BUILTINS = Path(__file__).parent.parent / "schemes"
LINE_TABLES = ("boundary", "grid", "coefficients")
_TABLES = ("parameters", "base", "symbols", "regimes", *LINE_TABLES)
_FIRST_KEYS = (
    "title pde speed unknowns positive map parameters base symbols equations time terms extends"
).split()
# Inside a table these are ordinary names, since files of the first format may use them so.
_LATER_KEYS = (
    "label description identities assume regimes convention indices steps space march"
).split()
_KEYS = (*_FIRST_KEYS, *_LATER_KEYS, *LINE_TABLES)
_TERM_KEYS = ("of", "per", "exact", "latex")


@dataclass(frozen=True)
class Entry:
    """A raw value, its dotted key and its file."""

    value: Any
    path: tuple[str, ...]
    source: Source

    @property
    def at(self) -> Spot:
        return self.source.key(*self.path)

    def wrong(self, wanted: str) -> Exception:
        return self.at.error(f"'{'.'.join(self.path) or 'the scheme'}' must be {wanted}.")

    def text(self) -> Text:
        if isinstance(self.value, bool | Mapping | list | tuple | type(None)):
            raise self.wrong("text in quotes or a number")
        if isinstance(self.value, int) and abs(self.value) > 10**limits.MAGNITUDE:
            raise self.at.error("this number is past the limit on size.", LimitError)
        check_size(len(str(self.value)), self.source.file)
        return Text(str(self.value), self.at, self.source)

    def items(self) -> list[Entry]:
        items = self.value.tolist() if hasattr(self.value, "tolist") else self.value
        if not isinstance(items, list | tuple):
            raise self.wrong("a list in [square brackets]")
        if len(items) > limits.EQUATIONS:
            raise self.at.error(f"a list is past the limit of {limits.EQUATIONS}.", LimitError)
        return [Entry(item, self.path, self.source) for item in items]

    def texts(self) -> list[Text]:
        return [self.text()] if isinstance(self.value, str) else [e.text() for e in self.items()]

    def table(self, keys: Sequence[str] | None = None) -> dict[str, Entry]:
        """Entries under fixed `keys`, in any letter case, or else under names of any choice."""
        if not isinstance(self.value, Mapping):
            raise self.wrong("a table")
        if len(self.value) > limits.EQUATIONS:
            raise self.at.error(f"a table is past the limit of {limits.EQUATIONS}.", LimitError)
        entries: dict[str, Entry] = {}
        for written, value in self.value.items():
            entry = Entry(value, (*self.path, str(written)), self.source)
            key = str(written).strip().lower() if keys else plain_name(str(written).strip())
            if keys and key not in keys:
                raise entry.at.error(f"unknown key '{written}'. {suggestion(key, keys)}")
            if not is_name(key):
                raise entry.at.error(f"'{written}' is no name. Use letters, digits and _.")
            if key in entries:
                raise entry.at.error(f"'{key}' is given twice. Keep one.")
            if not keys and key in _KEYS and isinstance(value, list | str) and _misplaced(entry):
                fallen = f"'{key}' has fallen inside [{self.path[0]}]"
                if key in _FIRST_KEYS or isinstance(value, list) or "\n" in value.strip():
                    raise entry.at.error(f"{fallen}. Move it above the first table.")
                note(f"If {fallen} by mistake, move it above the first table.")
            entries[key] = entry
        return entries


def _misplaced(entry: Entry) -> bool:
    return isinstance(entry.value, list) or any(c.isalpha() and c != "e" for c in entry.value)


@dataclass
class Document:
    name: str
    file: str
    keys: dict[str, Entry] = field(default_factory=dict)
    equations: list[Text] = field(default_factory=list)
    identities: list[Text] = field(default_factory=list)
    descriptions: list[tuple[Text, bool]] = field(default_factory=list)  # and if it has equations
    tables: dict[str, dict[str, Entry]] = field(default_factory=lambda: {t: {} for t in _TABLES})
    terms: dict[str, dict[str, Entry]] = field(default_factory=dict)
    has_derivatives: bool = False  # the equations may hold ddx: it is spectral, or awaits a method
    is_draft: bool = False  # it awaits a method by name, so implicit(...) stays in its trees
    has_second_rates: bool = False  # ddt(ddt(...)) may stand in the equations, for newmark
    is_written_out: bool = False  # its equations come from a method by name, and step forwards

    @property
    def has_line(self) -> bool:
        """Whether it has ends, a grid or coefficients that vary."""
        return any(self.tables[key] for key in LINE_TABLES)


@cache
def builtin_titles() -> dict[str, str]:
    """The built-in schemes, without the files that are only there to be extended."""
    tables = {
        p.stem: parse_toml(read_text(p)[0], p.name)[0] for p in sorted(BUILTINS.glob("*.toml"))
    }
    parents = {table.get("extends") for table in tables.values()}
    return {name: tables[name]["title"] for name in sorted(tables) if name not in parents}


def _first_file(candidates: Sequence[Path]) -> Path | None:
    for path in candidates:
        try:
            if path.is_file():
                return path
        except (OSError, ValueError):
            continue
    return None


def _builtin(name: str) -> list[Path]:
    return [BUILTINS / f"{name.lower()}.toml"] if is_name(name.replace("-", "_")) else []


def locate(scheme: str | Path) -> Path:
    builtin = _builtin(scheme) if isinstance(scheme, str) else []
    local = _first_file([Path(scheme), Path(f"{scheme}.toml")])
    if (found := _first_file(builtin)) and local and not local.samefile(found):
        note(f"'{scheme}' is the built-in scheme. For the file of that name, write ./{local}.")
    if found := found or local:
        return found
    raise InputError(
        f"no scheme file or built-in named '{str(scheme)[:200]}'. "
        + suggestion(Path(scheme).stem, builtin_titles())
    )


def from_path(path: Path) -> Document:
    document = Document(path.stem, str(path))
    _merge_file(document, path, ())
    return document


def from_table(table: Mapping[str, Any], source: Source, name: str) -> Document:
    document = Document(name, source.file)
    _merge(document, Entry(table, (), source), Path.cwd(), ())
    return document


def _merge_file(document: Document, path: Path, chain: tuple[Path, ...]) -> None:
    text, is_guessed = read_text(path)
    if is_guessed:
        note(f"{path} is not in UTF-8, so it was read as Windows-1252. Save it as UTF-8.")
    table, source = parse_toml(
        text, path.name if path.parent == BUILTINS else str(path), is_guessed
    )
    source = replace(source, is_builtin=path.parent == BUILTINS)
    _merge(document, Entry(table, (), source), path.parent, (*chain, path.resolve()))


def _merge(document: Document, top: Entry, folder: Path, chain: tuple[Path, ...]) -> None:
    entries = top.table(_KEYS)
    if "extends" in entries:
        _merge_file(document, _parent(entries.pop("extends").text(), folder, chain), chain)
        document.keys.pop("label", None)  # it names the parent, and this is another scheme
    for key, entry in entries.items():
        if key == "equations":
            document.equations += entry.texts()
        elif key == "identities":
            document.identities += entry.texts()
        elif key == "description":
            document.descriptions.append(
                (entry.text(), bool(document.equations or "equations" in entries))
            )
        elif key == "terms":
            for name, term in entry.table().items():
                if isinstance(term.value, str):
                    term = Entry({"of": term.value}, term.path, term.source)
                if not (given := term.table(_TERM_KEYS)):
                    raise term.wrong("a table with the key 'of'")
                document.terms.setdefault(name, {}).update(given)
        elif key in _TABLES:
            document.tables[key].update(entry.table())
        else:
            document.keys[key] = entry


def _parent(extends: Text, folder: Path, chain: tuple[Path, ...]) -> Path:
    name = extends.value.strip().replace("\\", "/")
    # A neighbour wins over a built-in, so that a new built-in cannot change an old file.
    parent = _first_file([folder / name, folder / f"{name}.toml"])
    if parent is None or parent.resolve() in chain[-1:]:
        parent = _first_file(_builtin(name)) or parent
    if parent is None:
        known = [path.stem for path in BUILTINS.glob("*.toml")]
        raise extends.key.error(f"cannot find '{name}' to extend. {suggestion(name, known)}")
    if parent.resolve() in chain:
        cycle = " -> ".join(path.name for path in (*chain, parent))
        raise extends.key.error(f"'extends' goes round in a cycle: {cycle}. Remove one link.")
    if len(chain) >= limits.EXTENDS_DEPTH:
        raise extends.key.error(
            f"'extends' is past the limit of {limits.EXTENDS_DEPTH} files.", LimitError
        )
    return parent
