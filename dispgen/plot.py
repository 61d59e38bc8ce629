"""`codegen.plot` under the name of the package."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from dispgen import _locating

if _TYPE_CHECKING:
    from codegen.plot import *  # noqa: F403
else:
    _source = _locating.module("plot")
    _names = "__doc__", "__all__", *_source.__all__
    vars().update({name: getattr(_source, name) for name in _names})
