"""The parts of the error ω - ω_exact that a figure can show."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._spectrum.arrays import Complexes, Reals


class ErrorPart(NamedTuple):
    """How it is taken from the whole error, and its name in words and on an axis."""

    take: Callable[[Complexes], Reals]
    words: str
    formula: str


ERROR_PARTS = {
    "total": ErrorPart(np.abs, "error", r"|@omega - @omega_\mathrm{exact}|"),
    "real": ErrorPart(np.real, "phase error", r"|\mathrm{Re}\,(@omega - @omega_\mathrm{exact})|"),
    "imaginary": ErrorPart(
        np.imag, "error in damping", r"|\mathrm{Im}\,(@omega - @omega_\mathrm{exact})|"
    ),
}
