"""Both checks of a scheme, and their result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from codegen import _pipeline
from codegen._check.measure import run_check
from codegen._input.model import Model


@dataclass(frozen=True)
class Verification:
    """Made by `Scheme.verify` when both checks have passed."""

    kernel_errors: dict[str, float]
    """The worst relative error of each kernel against SymPy."""
    run_error: float
    """The worst mismatch between the analysis and a run of the scheme."""


def verify(model: Model, values: Mapping[str, float]) -> Verification:
    kernel = _pipeline.compile_kernel(model)
    return Verification(_pipeline.cross_check(model, kernel), run_check(model, kernel, values))
