"""Dispersion and stability of numerical schemes, derived in SymPy and emitted as LaTeX and C.

Start with `load`, `loads` or `from_dict`, which make a `Scheme`. Figures are in `dispgen.plot`.

Example:
    >>> import dispgen
    >>> round(dispgen.load("upwind3").stability(dx=1).max_courant, 3)
    1.626
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from dispgen._locating import source as _codegen

__version__: str = _codegen.__version__

if _TYPE_CHECKING:
    from codegen import *  # noqa: F403
    from dispgen import plot as plot
else:
    __all__ = _codegen.__all__

    def __getattr__(name: str) -> object:
        # As in codegen, SymPy and NumPy load on first use.
        if name in ("plot", "errors"):
            return _import_module(f"dispgen.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'dispgen' has no attribute '{name}'")
        return getattr(_codegen, name)

    __dir__ = _codegen.__dir__
