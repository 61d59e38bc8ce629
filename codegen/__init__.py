"""Dispersion and stability of numerical schemes, derived in SymPy and emitted as LaTeX and C.

This is the source of the package `dispgen`, and has the same public names: those in `__all__` and
in `plot`. Whatever starts with _ is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from .errors import CheckError, DispgenError, InputError, LimitError, SchemeError, ToolError

if _TYPE_CHECKING:
    from . import plot as plot
    from ._api.comparison import compare
    from ._api.loading import from_dict, load, loads
    from ._api.scheme import Scheme
    from ._spectrum.kernel import Kernel

__version__ = "1.3.0"
__all__ = [
    "CheckError",
    "DispgenError",
    "InputError",
    "Kernel",
    "LimitError",
    "Scheme",
    "SchemeError",
    "ToolError",
    "compare",
    "from_dict",
    "load",
    "loads",
]


def __getattr__(name: str) -> object:
    # SymPy and NumPy load on first use, so that the command line starts fast.
    if name == "plot":
        return _import_module(".plot", __name__)
    if name not in __all__:
        raise AttributeError(f"module 'codegen' has no attribute '{name}'")
    homes = {"Kernel": "_spectrum.kernel", "Scheme": "_api.scheme", "compare": "_api.comparison"}
    module = homes.get(name, "_api.loading")
    return getattr(_import_module(f".{module}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "plot"]
