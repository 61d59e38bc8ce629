"""The runtime in templates/c/numeric. It is compiled once, and takes each scheme as data."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from ..._locks import Lock
from ..._paths import TEMPLATES
from ...errors import ToolError
from . import compiler

WORTH_COMPILING = 5  # the number of coupled unknowns from which a search would wait for LAPACK
FOR_MATRICES = (
    "sincos",
    *(f"numeric/{n}" for n in "tables algebra qr eigenvalues matrices".split()),
)
FOR_MODES = (
    "strides",
    *(f"numeric/{n}" for n in "family places rays lattice quantities tasks arguments".split()),
)
"""The parts of the runtime, in their order."""

_HEAD = "#define DG_WIDEST_VECTORS\n" + "".join(
    f"#include <{header}.h>\n" for header in ("math", "stddef", "stdint", "stdlib", "string")
)
_FOR_SEARCH = """
int dg_unordered_roots(const dg_system *, const double *, const double *, size_t, const double *,
                       double *, double *);
"""
_FOR_KERNELS = """
void *dg_open(const dg_scheme *, int);
void dg_close(void *);
int dg_do(void *, const double *, const dg_task *);
int dg_settled(const void *, int);
int dg_run(void *, const void *, size_t, const double *const *, const ptrdiff_t *, double *,
           double *);
"""
_compiling = Lock()  # so that no two threads do it


@cache
def _text(*parts: str) -> str:
    return "".join((TEMPLATES / f"c/{part}.c").read_text(encoding="utf-8") for part in parts)


def _load(parts: tuple[str, ...], declarations: str) -> tuple[Any, Any]:
    source = _HEAD + _text("statuses", "vectors", *FOR_MATRICES, *parts)
    with _compiling, compiler.haste(False):  # one library serves all schemes and all commands
        return compiler.load({"numeric.c": source}, _text("numeric/tables") + declarations)


def search_library() -> tuple[Any, Any]:
    """The search needs no places, so it does not wait for their part to compile."""
    return _load(("numeric/for_search",), _FOR_SEARCH)


def kernel_library() -> tuple[Any, Any]:
    """cffi's FFI and library."""
    return _load((*FOR_MODES, "numeric/for_kernels"), _FOR_KERNELS)


@contextmanager
def compiling_for_a_search(unknowns: int) -> Iterator[None]:
    """On another core, while this one imports SymPy and derives the scheme."""

    def prepare() -> None:
        with suppress(ToolError, KeyboardInterrupt):  # the search meets either again by itself
            search_library()

    if unknowns < WORTH_COMPILING or not compiler.is_present():
        yield
        return
    (helper := threading.Thread(target=prepare)).start()
    try:
        yield
    finally:
        helper.join()
