"""A report: the fragments, the figures, and one document of the results and their derivation."""

from __future__ import annotations

import base64
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .. import _cache
from .._c.running import compiler
from .._language.model import Model
from .._notes import note
from ..errors import ToolError
from .build import Layout, check_names
from .folder import REPORT, Changes, Folder
from .macros import with_shared_macros
from .report_files import report_files
from .tex import NO_TEX, typeset


@dataclass(frozen=True)
class Request:
    dx: float
    courant: float
    full: bool  # with every table and formula of every scheme
    force: bool  # replace files that are not ours


def report(
    models: Sequence[Model], out: Path, layout: Layout, request: Request
) -> tuple[list[str], Changes]:
    """The names of the files, and what changed."""
    check_names(models)
    files = _remembered_files(models, layout, request)
    folder = Folder(out, REPORT, request.force)
    files = with_shared_macros(files, folder)
    if not shutil.which("pdflatex"):
        note(NO_TEX)
    else:
        try:
            files["report.pdf"], warnings = typeset(files, "report")
        except ToolError:
            folder.update(files)  # so that the fault can be looked into
            raise
        for warning in warnings:
            note(warning)
    return sorted(files), folder.update(files)


def _remembered_files(
    models: Sequence[Model], layout: Layout, request: Request
) -> dict[str, bytes]:
    """Made only once for the same schemes, options and tools."""

    def make() -> dict[str, str]:
        with compiler.haste(True):
            files = report_files(models, layout, request.dx, request.courant, request.full)
        return {name: base64.b64encode(content).decode() for name, content in files.items()}

    # A default Courant number may give way where the same number, if it was asked for, may not.
    options = f"{request.dx!r} {type(request.courant)} {request.courant!r} {request.full}"
    tools = compiler.toolchain() if compiler.is_present() else "", _drawing_tool()
    key = "report", layout.key(), options, *tools, *(model.fingerprint for model in models)
    return {name: base64.b64decode(text) for name, text in _cache.remember(make, *key).items()}


def _drawing_tool() -> str:
    """Changes with Matplotlib, and with the user's settings for it."""
    try:
        import matplotlib
    except ImportError:
        return ""
    return _cache.digest(matplotlib.__version__, Path(matplotlib.matplotlib_fname()).read_bytes())
