"""A build and a report in one folder share macros.tex, so each keeps the other's results in it."""

from __future__ import annotations

import re
from collections.abc import Mapping

from .._files import read
from .folder import BUILD, Folder

MACROS = "latex/macros.tex"
_DEFINITION = re.compile(
    r"^\\expandafter\\gdef\\csname dispgen/\\detokenize\{([^/]*/([^/]*)/[^}]*)\}.*$", re.MULTILINE
)


def with_shared_macros(files: Mapping[str, bytes], folder: Folder) -> dict[str, bytes]:
    """The files, with the definitions added that only the folder's other output makes."""
    old = (read(folder.path / MACROS) or b"").decode(errors="replace").replace("\r\n", "\n")
    new = list(_DEFINITION.finditer(files[MACROS].decode()))
    keys, schemes = {one[1] for one in new}, {one[2] for one in new}
    others = tuple(re.findall(r"latex/(\S+)-stencils\.tex", " ".join(folder.shared)))
    kept = [
        f"{one[0]}\n"
        for one in _DEFINITION.finditer(old)
        if one[1] not in keys and one[2].endswith(others)  # a label prefix may stand before a name
        # Of a scheme in both outputs, the report alone has the limits.
        if one[2] not in schemes or (folder.manifest == BUILD and ",dx=" in one[1])
    ]
    return {**files, MACROS: files[MACROS] + "".join(kept).encode()}
