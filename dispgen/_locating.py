"""Finds the package `codegen`, which holds our source, even where the user has one of that name."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

_OURS = Path(__file__).resolve().parent.parent / "codegen" / "__init__.py"
_HIDDEN_NAME = "dispgen._source"


def _is_hidden() -> bool:
    if "codegen" in sys.modules:
        found = getattr(sys.modules["codegen"], "__file__", None)
    else:
        found = getattr(importlib.util.find_spec("codegen"), "origin", None)
    return found is None or Path(found).resolve() != _OURS


def _load() -> ModuleType:
    """The source imports itself only by relative names, so it works under any name."""
    if not _is_hidden():
        return importlib.import_module("codegen")
    spec = importlib.util.spec_from_file_location(_HIDDEN_NAME, _OURS)
    assert spec is not None and spec.loader is not None
    sys.modules[_HIDDEN_NAME] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


source = _load()


def module(name: str) -> ModuleType:
    """A module of the source, such as "plot"."""
    return importlib.import_module(f"{source.__name__}.{name}")
