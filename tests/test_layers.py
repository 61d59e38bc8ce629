"""Imports run one way, down the table of docs/development.md."""

import re

from support import ROOT


def test_no_module_imports_from_a_layer_above_its_own():
    table = (ROOT / "docs" / "development.md").read_text().partition("## Layout")[2]
    rows = [
        re.findall(r"`(\w+)`", line.split("|")[1])
        for line in table.splitlines()
        if line[:3] == "| `"
    ]
    depth = {name: n for n, names in enumerate(rows) for name in names}
    upward = []
    for path in (ROOT / "codegen").rglob("*.py"):
        own = path.relative_to(ROOT / "codegen").parts[0].removesuffix(".py")
        up = len(path.relative_to(ROOT / "codegen").parts)
        text = path.read_text()
        assert not re.search(r"^ *(from|import) codegen", text, re.MULTILINE), path  # may be hidden
        imports = re.findall(rf"from \.{{{up}}}(?:(\w+)| import ([\w, ]+))", text)
        used = {name.split()[0] for one, some in imports for name in (one or some).split(",")}
        if not own.startswith("__"):
            upward += [(own, name) for name in used - {"__version__"} if depth[name] < depth[own]]
    assert upward == []


def test_the_simulation_shares_only_the_parser_with_the_analysis():
    sources = [path.read_text() for path in (ROOT / "codegen/_checks/simulation").glob("*.py")]
    outside = {name for text in sources for name in re.findall(r"from (\.\.+\w*)", text)}
    assert outside == {"..._language"}
