"""The errors of a cross-check in brief."""

from __future__ import annotations

from collections.abc import Mapping


def worst_errors(errors: Mapping[str, float]) -> tuple[float, float | None]:
    """Of the kernels; and apart, as it has a tolerance of its own, of the dispersion error."""
    apart = {name: error for name, error in errors.items() if name.endswith("dispersion_error")}
    rest = (error for name, error in errors.items() if name not in apart)
    return max(rest), max(apart.values(), default=None)
