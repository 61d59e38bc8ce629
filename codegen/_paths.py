"""Where the package's own files and the user's cache lie."""

from __future__ import annotations

import os
import sys
from pathlib import Path

PACKAGE = Path(__file__).parent
# A wheel carries the templates inside the package; a checkout keeps them beside it.
TEMPLATES = PACKAGE / "_templates"
if not TEMPLATES.is_dir():
    TEMPLATES = PACKAGE.parent / "templates"


def cache_folder() -> Path:
    if chosen := os.environ.get("DISPGEN_CACHE"):
        return Path(chosen).absolute()
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual), "dispgen").absolute()
