"""Where the errors in space and in time nearly cancel, and so flatter a scheme at one step."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._spectrum.arrays import Reals
from .data import Subject
from .error_parts import ERROR_PARTS
from .lettering import lettered

RESOLVED = np.linspace(0, 0.2, 9)[1:]  # cells over wavelengths, down to five cells a wavelength
_FLATTERING = 4  # times; the two errors of an ordinary step differ by less
_ROUNDING = 1e-9  # of ω; a smaller error is none


def remark(subject: Subject, part: str, values: Mapping[str, Reals]) -> str:
    """At some values with k, if that part of the error is far smaller than for Δt → 0."""
    problem, kernel = subject.spectrum.problem, subject.kernel
    if subject.model.amplitude:
        return ""
    if subject.space_only or not (problem.pde and problem.has_view("space")):
        return ""
    take, words, _ = ERROR_PARTS[part]
    exact = kernel.exact.omega(**values)
    sizes = np.where(exact, abs(exact), np.inf)
    stepped, in_space = (
        np.nanmax(abs(take(view.omega(**values)[:, : exact.shape[1]] - exact)) / sizes)
        for view in (kernel, kernel.space)
    )
    if not in_space > max(_FLATTERING * stepped, _ROUNDING):
        return ""
    start = f"At this step the errors of {subject.caption_name} in space and in time"
    if stepped < _ROUNDING:
        return f"{start} cancel, and leave no {words}"
    ratio = f"{in_space / stepped:.0f}"
    limit = lettered([subject], r"$@dt \to 0$")
    return f"{start} nearly cancel: its {words} is {ratio} times smaller than for {limit}"
