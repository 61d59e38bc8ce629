"""The commands to start with: list and new."""

from __future__ import annotations

import json
import re
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._files import write
from .._language.document import BUILTINS, Document, builtin_titles, from_path, locate
from .._language.space import FAMILIES, PATTERNS
from .._language.tableaux import NAMED, NEWMARK, TITLES
from .._paths import TEMPLATES
from .._rendering import render
from ..errors import InputError
from .output import Output, blocks, table


def run_list(options: Namespace) -> Output:
    titles, schemes, rows = builtin_titles(), [], []
    for line in (BUILTINS / "catalogue.txt").read_text(encoding="utf-8").splitlines():
        heading, _, names = line.partition(": ")
        equation, _, axes = heading.partition(", ")
        for n, name in enumerate(names.split()):
            about = {"title": titles[name], "equation": equation, "dimensions": int(axes[0])}
            schemes.append({"name": name, **about})
            rows.append([heading * (not n), name, titles[name]])
    schemes.sort(key=lambda scheme: str(scheme["name"]))
    space = {PATTERNS[name]: about for name, (_, about) in FAMILIES.items()}
    time = {
        name: {key: method[key] for key in ("title", "order", "source")}
        for name, method in NAMED.items()
    }
    time[NEWMARK] = {"title": TITLES[NEWMARK][0], "order": 2, "source": "Newmark (1959)"}
    text = blocks(
        table([["equation", "name", "title"], *rows]),
        table([["space", "method"], *space.items()]),
        table(
            [
                ["time", "order", "method"],
                *([n, m["order"], TITLES[n][1][4:]] for n, m in time.items()),
            ]
        ),
    )
    return Output({"schemes": schemes, "space": space, "time": time}, text)


def run_new(options: Namespace) -> Output:
    source = locate(options.source) if options.source else TEMPLATES / "scheme" / "blank.toml"
    text = _starter(from_path(source))
    if options.file is None:
        return Output({"file": None, "text": text}, text, is_source=True)
    path: Path = options.file if options.file.suffix else Path(f"{options.file}.toml")
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already. Choose another name.")
    write(path, text.encode())
    return Output(
        {"file": str(path), "text": text},
        f"Wrote {path}. Edit it, and try: dispgen stability {path} --dx 0.1",
    )


def _starter(document: Document) -> str:
    """The whole scheme in one file, with whatever it extends written out."""
    keys = {key: _toml(entry.value) for key, entry in document.keys.items()}
    keys["equations"] = _toml("\n".join(text.value.strip() + "\n" for text in document.equations))
    if document.identities:
        keys["identities"] = _toml(
            "\n".join(text.value.strip() + "\n" for text in document.identities)
        )
    if document.descriptions:
        keys["description"] = _toml(
            "\n".join(t.value.strip() + "\n" for t, _ in document.descriptions)
        )
    tables = {
        name: {key: _toml(e.value) for key, e in table.items()}
        for name, table in document.tables.items()
    }
    tables["terms"] = {
        name: _toml({k: e.value for k, e in term.items()}) for name, term in document.terms.items()
    }
    return render("scheme/starter.toml.j2", keys=keys, tables=tables)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if not isinstance(value, str) or re.fullmatch(r"-?(0|[1-9]\d*)\.\d+", value):
        return str(value)
    if "\n" in value:
        return '"""\n' + value.replace("\\", "\\\\").replace('"', '\\"') + '"""'
    return (
        f"'{value}'"
        if "\\" in value and "'" not in value
        else json.dumps(value, ensure_ascii=False)
    )
