"""Names for the kinds of NumPy array that pass between the modules."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[Any]  # NumPy's annotations lose the complex type in most of its functions
Reals = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
