"""`codegen.plot` under the name of the package."""

import codegen.plot as _source
from codegen.plot import *  # noqa: F403

__doc__ = _source.__doc__
vars()["__all__"] = _source.__all__  # a type checker takes the names from the import
