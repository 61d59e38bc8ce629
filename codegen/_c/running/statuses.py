"""What a function of the C returns, as in templates/c/statuses.c."""

from __future__ import annotations

from ...errors import ToolError

_NOT_IEEE, OUT_OF_RANGE, NOT_ASSUMED, _NO_MEMORY = -2, -3, -4, -5


def check_runtime(status: int) -> None:
    """Raise the error for a status that does not depend on the arguments."""
    if status == _NO_MEMORY:
        raise MemoryError
    if status == _NOT_IEEE:
        raise ToolError(
            "the kernels rely on IEEE arithmetic, which a flag in CC or DISPGEN_CFLAGS gives "
            "up as fast-math does. Remove it, or restore the usual rounding mode."
        )
