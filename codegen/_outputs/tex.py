"""Running pdflatex on a set of files."""

from __future__ import annotations

import re
import subprocess
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from .. import _progress
from .._files import in_scratch_folder, read
from ..errors import ToolError

NO_TEX = (
    "To typeset it, install TeX (Debian and Ubuntu: apt install texlive-latex-recommended) "
    "and run pdflatex report.tex three times in that folder."
)
_PDFLATEX = ("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape")
_FAULTS = re.compile(
    r"^(?:Overfull \\[hv]box.*|LaTeX Warning: .*(?:undefined|multiply|too large).*)$", re.MULTILINE
)
_MOST_RUNS = 5


def typeset(files: Mapping[str, bytes], document: str) -> tuple[bytes, list[str]]:
    """The PDF and TeX's warnings. TeX works in a scratch folder, and may run no program."""
    with _progress.stage("typesetting"):
        return in_scratch_folder(partial(_typeset, files, document))


def _typeset(files: Mapping[str, bytes], document: str, folder: str) -> tuple[bytes, list[str]]:
    for name, content in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(content)
    # The contents take up room, which moves the pages that they list. So run until nothing moves.
    places = None
    for _ in range(_MOST_RUNS):
        done = subprocess.run(
            [*_PDFLATEX, document],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            cause = done.stdout[max(done.stdout.find("\n!"), 0) :][:1000]
            raise ToolError(f"pdflatex failed on {document}.tex. {NO_TEX}{cause}")
        places, earlier = read(Path(folder, f"{document}.aux")), places
        if places == earlier:
            break
    return Path(folder, f"{document}.pdf").read_bytes(), _FAULTS.findall(done.stdout)
